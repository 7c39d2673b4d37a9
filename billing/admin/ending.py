"""The guided ending of a contract: it shows what the ending owes before anything is saved."""

import hashlib
from collections.abc import Iterable, Iterator
from typing import Any

from django import forms
from django.http import HttpResponse, HttpResponseBase
from django.utils import timezone
from django.utils.html import format_html_join
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from billing.admin import shared
from billing.admin.working import steps_table
from billing.charges.endings import end_and_draft, end_with_charges
from billing.charges.explanation import explain
from billing.models.charges import MONTHLY, Charge
from contracts.admin.base import DialsForm
from contracts.admin.contract_forms import override_field
from contracts.admin.contract_pages import CHANGE, OVERRIDE, is_running
from contracts.admin.giving_up import GuardedPage
from contracts.admin.meters import latest_readings
from contracts.concessions.actions import attempt
from contracts.ending import EndingRequest
from contracts.models import Contract, Meter
from office.admin.blocks import Block, Facts, Notice, Table, admin_url, yen
from office.hooks import admin_pages
from office.local_dates import local
from tariffs.models import Tariff
from tariffs.pricebook import PriceBook


class EndingForm(DialsForm):
    def __init__(self, contract: Contract, meters: list[Meter], **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.fields["day"] = forms.DateField(
            label=_("Last day of supply"),
            help_text=_("Where the tariff ends a contract on notice, the day the notice arrived."),
        )
        self.ask_dials(meters, _("The closing reading. Leave it blank if it has not been read yet."), required=False)
        self.fields["cause"] = forms.ChoiceField(
            label=_("Cause of the ending"),
            choices=[("", "---------"), *Contract.EndCause.choices],
            help_text=_("It decides whether compensation is owed."),
        )
        applied = contract.supply_point.contracts.filter(state=Contract.State.APPLIED, customer=contract.customer_id)
        tariffs = Tariff.objects.filter(supplier=contract.tariff.supplier_id)
        self.successors: dict[str, Contract | Tariff] = {f"application-{each.pk}": each for each in applied}
        self.successors |= {f"tariff-{each.pk}": each for each in tariffs}
        labels = {Contract: _("Application %(name)s"), Tariff: _("A new contract under %(name)s")}
        choices = [(key, labels[type(each)] % {"name": each}) for key, each in self.successors.items()]
        self.fields["successor"] = forms.ChoiceField(
            label=_("Successor"),
            choices=[("", _("None: the customer stops using gas here")), *choices],
            help_text=_("For a successor with contract quantities, enter its application first."),
            required=False,
        )
        self.fields["temporary_disuse"] = forms.BooleanField(
            label=_("It ends only for rebuilding or new equipment"), required=False
        )
        self.fields["note"] = forms.CharField(label=_("Note"), max_length=500, required=False)
        self.fields["seen"] = forms.CharField(widget=forms.HiddenInput, required=False)

    def request(self) -> EndingRequest:
        data = self.cleaned_data
        return EndingRequest(
            day=data["day"],
            cause=data["cause"],
            dials=self.dials(),
            successor=self.successors.get(data["successor"]),
            override_reason=data.get("override_reason", ""),
            temporary_disuse=data["temporary_disuse"],
            note=data["note"],
        )


@admin_pages(Contract).connect
class EndingPage(GuardedPage):
    slug, title, permissions = "end", gettext_lazy("End the contract"), (CHANGE, OVERRIDE)
    record: Contract

    @classmethod
    def allows(cls, user: Any) -> bool:
        return super().allows(user) and bool(user.has_perm(shared.DRAFT_CHARGES))

    @classmethod
    def offered(cls, record: Contract) -> bool:
        return is_running(record)

    def _meters(self) -> list[Meter]:
        return list(self.record.supply_point.meters.filter(removed_on__isnull=True))

    def blocks(self) -> Iterable[Block]:
        contract = self.record
        facts = [
            (_("customer"), contract.customer),
            (_("tariff"), contract.tariff),
            (_("start date"), contract.start_date),
        ]
        yield Facts(contract.number, [*facts, (_("last usage month of the term"), contract.term_ends)], half=True)
        for meter in self._meters():
            (latest := latest_readings(meter, 2)).half = True
            yield latest
        if not self.user.has_perm(CHANGE):
            yield Notice(
                "", [_("A clerk enters an ending. An approver does so only to override a successor's conditions.")]
            )

    def make_form(self, **kwargs: Any) -> EndingForm:
        form = EndingForm(self.record, self._meters(), **kwargs)
        if self.user.has_perm(OVERRIDE):
            form.fields["override_reason"] = override_field(required=not self.user.has_perm(CHANGE))
        return form

    def show_form(self, form: forms.BaseForm, **context: Any) -> HttpResponse:
        return super().show_form(form, **{"preview": _("Preview"), "submit": None, **context})

    def perform(self, form: EndingForm) -> HttpResponseBase:
        today = timezone.localdate()
        ended, charges = end_and_draft(self.record, form.request(), actor=self.user, today=today, dry_run=True)
        outcome = [ended.end_date, ended.end_cause, form.cleaned_data["successor"], *form.dials().values()]
        outcome += [(each.kind, each.end, each.amount, each.hold) for each in charges]
        digest = hashlib.sha256(repr(outcome).encode()).hexdigest()
        confirmed = "confirm" in self.request.POST
        if confirmed and form.cleaned_data["seen"] == digest:
            ended, charges = attempt(end_with_charges, self.record, form.request(), actor=self.user, today=today)
            text = _("The contract ends on %(day)s. Charges waiting for review: %(count)s.")
            url = admin_url(Charge, contract=ended.pk) if charges else ""
            return self.done(text % {"day": local(ended.end_date), "count": len(charges)}, url)
        shared.refill(form, seen=digest)
        changed = [Notice(_("This differs from your preview, so nothing was saved. Check it again."), tone="warning")]
        book = PriceBook()
        workings = [
            steps_table(each.get_kind_display(), explain(each, book.versions).steps)
            for each in charges
            if each.amount is not None and each.kind not in MONTHLY
        ]
        blocks = [*(changed if confirmed else ()), *_preview(ended, charges)]
        return self.show_form(form, blocks=blocks, results=workings, submit=_("End it and draft the charges"))


def _preview(ended: Contract, charges: list[Charge]) -> Iterator[Block]:
    facts = [
        (_("customer"), ended.customer),
        (_("end date"), ended.end_date),
        (_("cause"), ended.get_end_cause_display()),
    ]
    yield Facts(_("Preview"), facts, note=_("Nothing is saved yet."))
    rows = [
        (
            shared.kind_of_charge(each),
            shared.period(each),
            each.usage,
            shared.state_badge(each) if each.amount is None else yen(each.amount),
            format_html_join("", "<p>{}</p>", ([text] for text in each.note_texts())),
        )
        for each in charges
    ]
    yield Table(
        _("What will wait for review"),
        [_("kind"), _("period"), _("usage (m³)"), _("amount"), ""],
        rows,
        [_("Total"), "", "", yen(sum(each.amount or 0 for each in charges)), ""],
        empty=_("Nothing yet. The closing bill is drafted once the meter has been read."),
    )
