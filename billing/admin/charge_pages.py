"""The actions on one charge, other than approval."""

from collections.abc import Iterable
from typing import Any, ClassVar

from django import forms
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy, gettext_noop

from billing.admin import shared
from billing.admin.lists import QueryForm, key_in
from billing.charges import review
from billing.charges.explanation import explain
from billing.charges.items.editing import add_to_next_bill
from billing.charges.one_offs import add_manual_charge
from billing.documents import stored_pdfs
from billing.models.charges import ONE_OFF, OPEN, Charge, Kind, State
from contracts.admin.giving_up import GuardedPage
from contracts.concessions.actions import attempt
from office import audit
from office.admin.blocks import Block, Facts, Notice, admin_url, yen, yen_text
from office.admin.forms import ReasonForm, autocomplete
from office.admin.pages import FormPage, Page, download
from office.errors import Refused
from office.models import OfficeSettings
from tariffs.engine.yearly_rules import TaxTreatment
from tariffs.pricebook import PriceBook


class PreviewPage(Page):
    slug, title, permissions = "preview", gettext_lazy("Preview the PDF"), ("billing.view_charge",)

    @classmethod
    def offered(cls, record: Charge) -> bool:
        return record.state in (State.DRAFT, State.PROPOSED)

    def get(self, request: HttpRequest) -> HttpResponse:
        if not self.offered(self.record):
            raise Refused(_("Only a draft has a preview."))
        content = stored_pdfs.preview(self.record, timezone.localdate())
        audit.record(self.user, gettext_noop("Downloaded a draft's preview"), self.record)
        return download(content, f"preview-{self.record.pk}.pdf", "application/pdf", inline=True)


class ChargePage(GuardedPage):
    permissions: ClassVar[tuple[str, ...]] = (shared.APPROVE,)
    form_class = ReasonForm
    record: Charge

    def advice(self) -> list[str]:
        return []

    def blocks(self) -> Iterable[Block]:
        charge = self.record
        facts = [(_("customer"), charge.contract.customer), (_("period"), shared.period(charge))]
        yield Facts(charge, [*facts, (_("amount"), None if charge.amount is None else yen(charge.amount))])
        if lines := self.advice():
            yield Notice("", lines)

    def make_form(self, **kwargs: Any) -> forms.BaseForm:
        shared.ask_revision(form := super().make_form(**kwargs), self.record)
        return form

    def seen(self, form: forms.Form) -> Charge:
        self.record.revision = form.cleaned_data["revision"]
        return self.record


class RejectPage(ChargePage):
    slug, title = "reject", gettext_lazy("Reject")

    @classmethod
    def offered(cls, record: Charge) -> bool:
        return record.state in OPEN

    def advice(self) -> list[str]:
        if self.record.kind == Kind.SURCHARGE:
            return [_("Rejecting it waives the late surcharge.")]
        if self.record.kind == Kind.ITEM:
            return [
                _("These months of the item are not billed, and cannot be reopened. Later months still are."),
                _("If the item is wrong, have it changed or ended instead."),
            ]
        if self.record.kind in ONE_OFF:
            return [_("A rejected one-off charge cannot be reopened.")]
        return [_("It is not billed, and no run drafts it again until its inputs change or it is reopened.")]

    def perform(self, form: ReasonForm) -> HttpResponse:
        attempt(review.reject, self.seen(form), reason=form.cleaned_data["reason"], actor=self.user)
        return self.done(_("The charge is rejected."))


class ReopenPage(ChargePage):
    slug, title = "reopen", gettext_lazy("Reopen")

    @classmethod
    def offered(cls, record: Charge) -> bool:
        return review.can_reopen(record)

    def perform(self, form: ReasonForm) -> HttpResponse:
        review.reopen(self.seen(form), reason=form.cleaned_data["reason"], actor=self.user)
        return self.done(_("The charge is open again."))


class ReleasePage(ChargePage):
    slug, title = "release", gettext_lazy("Release the flags")

    @classmethod
    def offered(cls, record: Charge) -> bool:
        return record.state == State.DRAFT and record.needs_release

    def advice(self) -> list[str]:
        return [*self.record.note_texts(), _("Once released, it is approved together with the unflagged drafts.")]

    def perform(self, form: ReasonForm) -> HttpResponse:
        review.release(self.seen(form), reason=form.cleaned_data["reason"], actor=self.user)
        return self.done(_("The flags are released."))


TAX_HINTS = {
    TaxTreatment.ADDED: gettext_lazy("Before tax, which is added to it. 0 waives it."),
    TaxTreatment.INCLUDED: gettext_lazy("Tax included. 0 waives it."),
    TaxTreatment.OUTSIDE: gettext_lazy("It is outside the tax. 0 waives it."),
}


class LowerForm(ReasonForm):
    amount = forms.IntegerField(
        label=gettext_lazy("Amount to charge (yen)"),
        min_value=0,
    )
    field_order = ("amount", "reason")


class LowerPage(ChargePage):
    slug, title, permissions = "lower", gettext_lazy("Lower or waive"), ("billing.lower_charge",)
    form_class, submit = LowerForm, gettext_lazy("Save")

    @classmethod
    def offered(cls, record: Charge) -> bool:
        return review.can_lower(record) and record.state == State.DRAFT

    def make_form(self, **kwargs: Any) -> forms.BaseForm:
        form = super().make_form(**kwargs)
        due = explain(self.record, PriceBook().versions).due if self.record.amount is not None else None
        form.fields["amount"].help_text = TAX_HINTS[due.treatment] if due else ""
        return form

    def advice(self) -> list[str]:
        most = _("The tariff allows at most %(ceiling)s.") % {"ceiling": yen_text(self.record.ceiling or 0)}
        lines = [*self.record.note_texts(), most, _("The new amount is a draft, and still has to be approved.")]
        if self.user.has_perm(shared.APPROVE) and OfficeSettings.load().second_person:
            lines.append(
                _("You cannot approve an amount that you enter. If you are to approve it, let a clerk enter it.")
            )
        return lines

    def perform(self, form: LowerForm) -> HttpResponse:
        data = form.cleaned_data
        charge = review.lower(self.seen(form), data["amount"], reason=data["reason"], actor=self.user)
        figures = {"amount": yen_text(charge.amount or 0), "given_up": yen_text(review.given_up(charge))}
        return self.done(
            _("It now comes to %(amount)s, which gives up %(given_up)s, and waits for approval.") % figures
        )


class AgreePage(LowerPage):
    slug, title, primary = "agree", gettext_lazy("Enter the agreed amount"), True

    @classmethod
    def offered(cls, record: Charge) -> bool:
        return review.can_lower(record) and record.state == State.HELD


class RedraftPage(ChargePage):
    slug, title, permissions = "redraft", gettext_lazy("Work it out again"), (shared.DRAFT_CHARGES,)
    form_class = forms.Form  # type: ignore[assignment]

    @classmethod
    def offered(cls, record: Charge) -> bool:
        return record.state in OPEN and record.kind not in ONE_OFF

    def advice(self) -> list[str]:
        return [_("This drafts the contract's month from the readings and prices as they are now.")]

    def perform(self, form: forms.Form) -> HttpResponse:
        if not self.offered(self.record):
            raise Refused(_("Only a held or draft charge of a run can be worked out again."))
        now = review.redraft(self.record, actor=self.user, today=timezone.localdate())
        if now is None:
            return self.done(_("Nothing is due for that month now."), admin_url(self.record.contract))
        if now.state == State.HELD:
            return self.done(_("It was worked out again, and is still held."), admin_url(now))
        return self.done(_("It was worked out again."), admin_url(now))


NEXT_BILL, APART = "next_bill", "apart"


class OneOffForm(QueryForm):
    contract = autocomplete(Charge, "contract", label=gettext_lazy("Contract"))
    billed = forms.ChoiceField(
        label=gettext_lazy("How it is billed"),
        choices=[(NEXT_BILL, gettext_lazy("On the next bill")), (APART, gettext_lazy("On an invoice of its own"))],
        required=False,
    )
    direction = forms.TypedChoiceField(
        label=gettext_lazy("Kind"),
        choices=[(1, gettext_lazy("A charge to the customer")), (-1, gettext_lazy("A credit to the customer"))],
        coerce=int,
    )
    description = forms.CharField(
        label=gettext_lazy("Description"), help_text=gettext_lazy("It is printed on the invoice."), max_length=60
    )
    amount = forms.IntegerField(label=gettext_lazy("Amount (yen)"), min_value=1)
    treatment = forms.ChoiceField(
        label=gettext_lazy("Consumption tax"),
        choices=[
            (TaxTreatment.INCLUDED.value, gettext_lazy("Included in the amount")),
            (TaxTreatment.ADDED.value, gettext_lazy("Added to the amount")),
            (TaxTreatment.OUTSIDE.value, gettext_lazy("Outside the tax")),
        ],
    )
    day = forms.DateField(
        label=gettext_lazy("Date of supply"),
        help_text=gettext_lazy(
            "It sets the tax rate of an invoice of its own. For a credit, the day of the original supply."
        ),
        initial=timezone.localdate,
    )
    reason = forms.CharField(label=gettext_lazy("Reason"), help_text=gettext_lazy("Only staff see it."), max_length=500)


class OneOffPage(FormPage):
    slug, title, permissions = "one_off", gettext_lazy("One-off charge or credit"), ("billing.add_charge",)
    of_record, submit = False, gettext_lazy("Save")

    def make_form(self, **kwargs: Any) -> OneOffForm:
        form = OneOffForm(initial={"contract": key_in(self.request, "contract")}, **kwargs)
        if not self.user.has_perm("billing.add_item"):
            del form.fields["billed"]
        return form

    def perform(self, form: OneOffForm) -> HttpResponse:
        data = dict(form.cleaned_data)
        data["amount"] *= data.pop("direction")
        if data.pop("billed", APART) == NEXT_BILL:
            del data["day"]
            item = add_to_next_bill(data.pop("contract"), actor=self.user, today=timezone.localdate(), **data)
            return self.done(_("It goes on the next bill, and is approved with it."), admin_url(item))
        charge = add_manual_charge(data.pop("contract"), actor=self.user, **data)
        return self.done(_("It is drafted, and waits for approval."), admin_url(charge))


class WithdrawPage(ChargePage):
    slug, title, permissions = "withdraw", gettext_lazy("Withdraw the draft"), OneOffPage.permissions

    @classmethod
    def offered(cls, record: Charge) -> bool:
        return review.can_withdraw(record)

    def perform(self, form: Any) -> HttpResponse:
        review.withdraw(self.seen(form), reason=form.cleaned_data["reason"], actor=self.user)
        return self.done(_("The draft is withdrawn."))


class EditOneOffPage(WithdrawPage):
    """A new draft takes its place, so that nobody can approve figures that they did not see."""

    slug, title, submit = "edit", gettext_lazy("Edit the draft"), gettext_lazy("Save")

    def make_form(self, **kwargs: Any) -> OneOffForm:
        charge = self.record
        if charge.kind != Kind.MANUAL:
            raise Refused(_("Only the draft of a one-off charge can be changed or withdrawn."))
        typed = {name: charge.inputs.get(name) for name in ("description", "treatment")}
        amount = charge.inputs.get("amount", 0)
        typed |= {"amount": abs(amount), "direction": -1 if amount < 0 else 1}
        form = OneOffForm(initial=typed | {"contract": charge.contract_id, "day": charge.end}, **kwargs)
        del form.fields["billed"]
        shared.ask_revision(form, charge)
        return form

    def perform(self, form: Any) -> HttpResponse:
        data = {name: value for name, value in form.cleaned_data.items() if name != "revision"}
        data["amount"] *= data.pop("direction")
        with transaction.atomic():
            # The new one first, as the two may be at different sites, which are locked before any customer.
            charge = add_manual_charge(data.pop("contract"), actor=self.user, **data)
            review.withdraw(self.seen(form), reason=data["reason"], actor=self.user)
        return self.done(_("It is drafted, and waits for approval."), admin_url(charge))
