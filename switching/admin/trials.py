"""The steps of a change of systems, starting a trial, and going live."""

from collections.abc import Iterator
from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from billing.models import OpeningBalance
from contracts.models import Contract, OldBill, Reading
from office.admin.blocks import Block, Button, Notice, Table, admin_url, badge, link
from office.admin.forms import ReasonForm
from office.admin.pages import FormPage, Page
from office.local_dates import local
from switching import going_live, trials
from switching.admin.sign_off import lacks_of, suppliers_in_use
from switching.models import Comparison
from switching.records import real_records
from switching.sign_off import SignOff
from tariffs.fields import MonthFormField
from tariffs.models import Supplier


class SupplierPage(FormPage):
    """An action on some of the suppliers."""

    of_record, has_button, permissions = False, False, (trials.PERMISSION,)

    @classmethod
    def candidates(cls) -> list[Supplier]:
        raise NotImplementedError

    def get(self, request: HttpRequest) -> HttpResponseBase:
        if self.candidates():
            return super().get(request)
        blocks = [Notice("", [_("This does not apply to any supplier now.")], "warning"), *self.blocks()]
        return self.show(blocks=blocks, buttons=[Button(_("Back"), self.back_url())])

    def make_form(self, **kwargs: Any) -> forms.Form:
        ids = [each.pk for each in self.candidates()]
        form = forms.Form(**kwargs)
        form.fields["suppliers"] = forms.ModelMultipleChoiceField(
            Supplier.objects.filter(pk__in=ids),
            label=_("Suppliers"),
            initial=[each.pk for each in suppliers_in_use()],
            widget=forms.CheckboxSelectMultiple,
        )
        return form

    def back_url(self) -> str:
        return admin_url(Comparison, "overview")


class StartPage(SupplierPage):
    slug, title = "start", gettext_lazy("Start a trial")

    @classmethod
    def candidates(cls) -> list[Supplier]:
        return [each for each in Supplier.objects.filter(trial_since=None) if not real_records(each)]

    def blocks(self) -> Iterator[Block]:
        lines = [
            _("You bill as you will later, but every PDF is marked, no email is sent and no bank file is made."),
            _("Going live removes all that the trial issued and took in. Record no real payment in it."),
            _("A supplier that has really issued an invoice or taken a payment cannot start one."),
        ]
        yield Notice("", lines)

    def perform(self, form: forms.Form) -> HttpResponse:
        trials.start_trial(form.cleaned_data["suppliers"], actor=self.user)
        return self.done(_("The trial has begun."))


class GoLivePage(SupplierPage):
    slug, title = "go_live", gettext_lazy("Go live")

    @classmethod
    def candidates(cls) -> list[Supplier]:
        return list(Supplier.in_trial())

    def make_form(self, **kwargs: Any) -> forms.Form:
        form, suppliers = super().make_form(**kwargs), self.candidates()
        form.fields["until"] = MonthFormField(
            label=_("last usage month billed by the old system"),
            initial=going_live.last_trial_month(suppliers),
            help_text=_(
                "Kenshin bills from the month after. Earlier months are held until they are loaded as history."
            ),
        )
        if going_live.has_balances(suppliers):
            form.fields["balances"] = forms.ChoiceField(
                label=_("Opening balances"),
                widget=forms.RadioSelect,
                choices=[("remove", _("Remove them, and load them anew")), ("keep", _("Keep them, as they are final"))],
                help_text=_("If the old system has collected since they were loaded, they are out of date."),
            )
        form.fields["sure"] = forms.BooleanField(label=_("I have a backup, and know that this cannot be undone"))
        return form

    def blocks(self) -> Iterator[Block]:
        kept = _("Settings, tariffs, prices, customers, contracts, readings, history and comparisons are kept.")
        yield Notice(
            "", [kept, _("Invoice numbers start afresh. From now on, mail and bank files are real.")], "warning"
        )
        for each in self.candidates():
            if lacks := lacks_of(SignOff(each, timezone.localdate())):
                yield Notice(f"{each.name}: {_('Still missing')}", lacks, "warning")
        for each in self.candidates():
            title = _("To be removed: %(supplier)s") % {"supplier": each.name}
            yield Table(title, ["", _("count")], going_live.to_be_removed([each]), half=True)

    def perform(self, form: forms.Form) -> HttpResponse:
        typed = form.cleaned_data
        keep = typed["balances"] == "keep" if "balances" in typed else None
        going_live.go_live(
            typed["suppliers"], typed["until"], keep_balances=keep, actor=self.user, today=timezone.localdate()
        )
        message = _("The trial is over. Load the last history and the balances, and check the sign-off.")
        return self.done(message, admin_url(Comparison, "sign_off", supplier=typed["suppliers"][0].code))


class ReleasePage(SupplierPage):
    slug, title = "release", gettext_lazy("Bill what the old system left")

    @classmethod
    def candidates(cls) -> list[Supplier]:
        return list(Supplier.objects.exclude(old_system_until=None))

    def make_form(self, **kwargs: Any) -> forms.Form:
        form = super().make_form(**kwargs)
        form.fields["reason"] = ReasonForm.base_fields["reason"]
        return form

    def blocks(self) -> Iterator[Block]:
        text = _(
            "Gas of the old system's months that has no history is drafted from the next run on. "
            "Load all its history first, or customers are billed twice."
        )
        yield Notice("", [text], "warning")

    def perform(self, form: forms.Form) -> HttpResponse:
        typed = form.cleaned_data
        going_live.bill_what_is_left(typed["suppliers"], reason=typed["reason"], actor=self.user)
        return self.done(_("Those months are no longer held. Draft them again."))


class OverviewPage(Page):
    slug, title, of_record = "overview", gettext_lazy("Changing systems"), False
    permissions = ("switching.view_comparison",)

    def buttons(self) -> Iterator[Button]:
        for page in (StartPage, GoLivePage, ReleasePage):
            if page.allows(self.user) and page.candidates():
                yield Button(page.title, admin_url(Comparison, page.slug))

    def blocks(self) -> Iterator[Block]:
        rows = [(each.name, _state(each)) for each in suppliers_in_use()]
        yield Table(_("Suppliers"), [_("supplier"), _("state")], rows)
        steps = [
            (_("Start a trial"), _("An approver does this first, so that nothing reaches a customer or a bank.")),
            (
                link(admin_url(Contract), _("Bring in your contracts")),
                _("The old system's own files will do. The import asks which column is which."),
            ),
            (
                link(admin_url(OldBill), _("Load the history")),
                _("What the old system billed before the trial's first month. A year or more."),
            ),
            (
                link(admin_url(Reading), _("Bill beside the old system")),
                _("Load the same readings and prices, and draft each month as usual."),
            ),
            (
                link(admin_url(Comparison), _("Compare")),
                _("Load the old system's bills for those months, and mend each cause of a difference."),
            ),
            (_("Go live"), _("An approver ends the trial. Its invoices go, and the set-up and master data stay.")),
            (
                link(admin_url(OpeningBalance), _("Load the balances")),
                _("What the old system left open at its end. Load the trial's months as history too."),
            ),
            (
                link(admin_url(Comparison, "sign_off"), _("Sign-off")),
                _("Hold the counts, volumes and balances against the old system's, before and after going live."),
            ),
        ]
        yield Table(_("Steps"), ["", _("Step"), ""], [(str(place), *step) for place, step in enumerate(steps, 1)])


def _state(supplier: Supplier) -> str:
    if supplier.trial_since:
        return badge(_("In a trial since %(day)s") % {"day": local(timezone.localdate(supplier.trial_since))}, "bad")
    if supplier.old_system_until:
        return badge(
            _("Live. The old system billed up to %(month)s") % {"month": local(supplier.old_system_until)}, "good"
        )
    return badge(_("Not in a trial"))
