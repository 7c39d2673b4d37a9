"""The actions on a contract, a page each."""

from collections.abc import Iterable
from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from contracts.admin.base import DialsForm
from contracts.admin.contract_blocks import caution_blocks, eligibility_blocks
from contracts.admin.contract_forms import ChangeForm, CorrectionForm, override_field, reason_field
from contracts.admin.customer_pages import RenamePage
from contracts.admin.giving_up import GuardedPage
from contracts.admin.meters import latest_readings, warn
from contracts.backdating import backdate, predecessor_of
from contracts.concessions.actions import attempt
from contracts.eligibility import assess
from contracts.ending import undo_ending
from contracts.models import Contract, ContractYear
from contracts.readings import rollover_warnings
from contracts.starting import activate, change_terms, correct_terms, succeed
from office.admin.blocks import Block, Button, Facts, Notice, admin_url
from office.admin.forms import ReasonForm, autocomplete
from office.local_dates import local
from tariffs.engine.errors import CannotPrice
from tariffs.engine.periods import DAY, Month
from tariffs.pricebook import PriceBook

CHANGE, OVERRIDE = "contracts.change_contract", "contracts.override_eligibility"


def is_running(contract: Contract) -> bool:
    return contract.state == Contract.State.ACTIVE and not contract.end_date


class ActivatePage(GuardedPage):
    slug, title, permissions, primary = "activate", gettext_lazy("Activate"), (CHANGE, OVERRIDE), True

    @classmethod
    def offered(cls, record: Contract) -> bool:
        return record.state == Contract.State.APPLIED

    def _fails(self) -> bool:
        try:
            return bool(assess(self.record, self.record.years.first(), PriceBook()).unmet)
        except CannotPrice:
            return False  # activating it says why

    def _meters(self) -> list[Any]:
        contract = self.record
        return [m for m in contract.supply_point.meters.all() if contract.move_in and m.in_place(contract.start_date)]

    def blocks(self) -> Iterable[Block]:
        contract, book = self.record, PriceBook()
        facts = [(_("customer"), contract.customer), (_("tariff"), contract.tariff)]
        yield Facts("", [*facts, (_("start date"), contract.start_date)])
        yield from caution_blocks(contract, book)
        yield from eligibility_blocks(contract, contract.years.first(), book)
        for meter in self._meters():
            yield latest_readings(meter, 1)

    def get(self, request: HttpRequest) -> HttpResponseBase:
        if self._fails() and not self.user.has_perm(OVERRIDE):
            advice = _("Correct the application, or ask an approver to activate it with a reason.")
            notice = Notice(_("A condition is not met"), [advice], "bad")
        elif not self._fails() and not self.user.has_perm(CHANGE):
            notice = Notice(_("Nothing to override"), [_("A clerk activates an application like this one.")])
        else:
            return super().get(request)
        notice.buttons = [Button(_("Back"), self.back_url())]
        return self.show(blocks=[notice, *self.blocks()])

    def make_form(self, **kwargs: Any) -> DialsForm:
        form = DialsForm(**kwargs)
        form.ask_dials(self._meters(), _("At the move-in. Leave it blank if it has not been read yet."), required=False)
        if self._fails() and self.user.has_perm(OVERRIDE):
            form.fields["override_reason"] = override_field(required=True)
        return form

    def perform(self, form: DialsForm) -> HttpResponse:
        reason = form.cleaned_data.get("override_reason", "")
        attempt(activate, self.record, actor=self.user, opening=form.dials(), override_reason=reason)
        warn(self.request, rollover_warnings(form.dials(), self.record.start_date))
        return self.done(_("The contract is activated."))


class QuantitiesPage(GuardedPage):
    permissions, submit = (CHANGE, OVERRIDE), gettext_lazy("Save")
    template_name = "contracts/quantities.html"

    def initial(self) -> dict[str, Any]:
        raise NotImplementedError

    def make_form(self, **kwargs: Any) -> forms.BaseForm:
        form = self.form_class(initial=self.initial(), **kwargs)
        if self.user.has_perm(OVERRIDE):
            form.fields["override_reason"] = override_field(required=not self.user.has_perm(CHANGE))
        return form


class ChangePage(QuantitiesPage):
    slug, title, form_class = "change_terms", gettext_lazy("Change the quantities"), ChangeForm

    @classmethod
    def offered(cls, record: Contract) -> bool:
        return is_running(record) and record.years.exists()

    def blocks(self) -> Iterable[Block]:
        what = _("For a change agreed with the customer. The present contract year ends with the month before it.")
        yield Notice(
            "",
            [
                what,
                _("A year that is cut short owes no shortfall, however small the change."),
                _("A typing mistake is corrected in the contract's list of years instead."),
            ],
        )

    def initial(self) -> dict[str, Any]:
        terms = self.record.years.last()
        return {**(terms.figures() if terms else {}), "first_month": Month.of(timezone.localdate()) + 1}

    def perform(self, form: ChangeForm) -> HttpResponse:
        data = form.cleaned_data
        attempt(
            change_terms,
            self.record,
            data["first_month"],
            form.figures(),
            unavoidable=data["unavoidable"],
            reason=data["reason"],
            override_reason=data.get("override_reason", ""),
            actor=self.user,
        )
        return self.done(_("The new quantities apply from %(month)s.") % {"month": local(data["first_month"])})


class CorrectPage(QuantitiesPage):
    """Its record is a contract year, not a contract."""

    slug, title, form_class = "correct", gettext_lazy("Correct a typing mistake"), CorrectionForm
    record: ContractYear

    def back_url(self) -> str:
        return admin_url(self.record.contract)

    def blocks(self) -> Iterable[Block]:
        what = _("This changes contract %(contract)s back to %(month)s, also for months that were billed.")
        yield Notice(
            "", [what % {"contract": self.record.contract, "month": local(self.record.first_month)}], "warning"
        )

    def initial(self) -> dict[str, Any]:
        return self.record.figures()

    def perform(self, form: CorrectionForm) -> HttpResponse:
        reason, override = form.cleaned_data["reason"], form.cleaned_data.get("override_reason", "")
        attempt(correct_terms, self.record, form.figures(), reason=reason, override_reason=override, actor=self.user)
        return self.done(_("The quantities are corrected."))


class SucceedPage(GuardedPage):
    slug, title, permissions = "succeed", gettext_lazy("Pass to a successor"), (CHANGE,)

    @classmethod
    def offered(cls, record: Contract) -> bool:
        return is_running(record)

    def blocks(self) -> Iterable[Block]:
        customer = self.record.customer
        same = _("If it is the same person or company under a new name, change the customer's name instead.")
        buttons = RenamePage.button(self.user, customer)
        yield Notice(_("For an heir, or a company that takes over"), [same], "warning", buttons=buttons)
        yield Facts("", [(_("present customer"), customer)])
        passes = _("The contract, its year and whatever is not yet invoiced pass to the new name.")
        yield Notice("", [passes, _("The bank account is removed. For a new occupant, end the contract instead.")])

    def make_form(self, **kwargs: Any) -> forms.BaseForm:
        form = ReasonForm(**kwargs)
        hint = _("Add the customer first if they are new.")
        form.fields = {"customer": autocomplete(Contract, "customer", help_text=hint), **form.fields}
        return form

    def perform(self, form: ReasonForm) -> HttpResponse:
        customer = form.cleaned_data["customer"]
        attempt(succeed, self.record, customer, reason=form.cleaned_data["reason"], actor=self.user)
        return self.done(_("The contract is now in the name of %(name)s.") % {"name": customer.name})


class UndoEndingPage(GuardedPage):
    slug, title, permissions = "undo_ending", gettext_lazy("Take back the ending"), (CHANGE,)
    form_class = ReasonForm

    @classmethod
    def offered(cls, record: Contract) -> bool:
        return bool(record.end_date)

    def blocks(self) -> Iterable[Block]:
        yield Facts("", [(_("end date"), self.record.end_date), (_("cause"), self.record.get_end_cause_display())])
        what = _("The contract runs on, and its closing readings are deleted.")
        yield Notice("", [what, _("A successor that has no reading yet becomes an application again.")], "warning")

    def perform(self, form: ReasonForm) -> HttpResponse:
        attempt(undo_ending, self.record, reason=form.cleaned_data["reason"], actor=self.user)
        return self.done(_("The contract is running again."))


class BackdatePage(GuardedPage):
    slug, title, permissions = "backdate", gettext_lazy("Back-date the start"), (CHANGE,)

    @classmethod
    def offered(cls, record: Contract) -> bool:
        return record.state == Contract.State.ACTIVE

    def blocks(self) -> Iterable[Block]:
        lines = [_("For a contract that was registered too late. Periods that were billed may change.")]
        if before := predecessor_of(self.record):
            lines.append(_("Contract %(other)s, which it followed, will end earlier too.") % {"other": before})
        yield Facts("", [(_("present start date"), self.record.start_date)])
        yield Notice("", lines, "warning")

    def make_form(self, **kwargs: Any) -> DialsForm:
        form = DialsForm(**kwargs)
        form.fields["start_date"] = forms.DateField(label=_("Correct start date"))
        hint = _("As that day began. Leave it blank if the meter was read the day before, or only the date was wrong.")
        there = [m for m in self.record.supply_point.meters.all() if m.in_place(self.record.start_date)]
        form.ask_dials(there, hint, required=False)
        if before := predecessor_of(self.record):
            label = _("Why contract %(other)s ended") % {"other": before}
            form.fields["cause"] = forms.ChoiceField(label=label, choices=Contract.EndCause, initial=before.end_cause)
        form.fields["reason"] = reason_field()
        return form

    def perform(self, form: DialsForm) -> HttpResponse:
        data = form.cleaned_data
        day, cause = data["start_date"], data.get("cause", "")
        attempt(backdate, self.record, day, reason=data["reason"], dials=form.dials(), cause=cause, actor=self.user)
        for read_on in (day - DAY, day):
            warn(self.request, rollover_warnings(form.dials(), read_on))
        return self.done(_("The contract now starts on %(day)s.") % {"day": local(day)})
