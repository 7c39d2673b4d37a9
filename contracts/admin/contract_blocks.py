"""What a contract's page shows above its form."""

from collections.abc import Iterator
from typing import Any

from django.http import HttpRequest
from django.utils import timezone
from django.utils.html import format_html, format_html_join
from django.utils.translation import gettext as _

from contracts.admin.base import add_button
from contracts.admin.contract_forms import label_of
from contracts.admin.contract_options import option_blocks
from contracts.billing_data import BillingData, load_billing_data
from contracts.eligibility import assess, cautions
from contracts.lapses import lapsed_contracts
from contracts.models import AgreedFigure, Contract, ContractYear, Curtailment, Inspection, Meter, Reading, Suspension
from contracts.models.contracts import MONTH_FIELDS, QUANTITY_FIELDS
from contracts.starting import start_date_after
from contracts.supply import Supply, supply_of
from contracts.timeline import MeteredPeriod, ReadingProblem
from contracts.years import terms_for, year_of
from office import audit
from office.admin.blocks import Block, Facts, Notice, Table, Tone, admin_url, badge, figure, link
from office.errors import Refused
from office.local_dates import local, local_span
from tariffs.engine.errors import CannotPrice
from tariffs.engine.periods import Month
from tariffs.pricebook import PriceBook

SHOWN_PERIODS = 14
TONES: dict[str, Tone] = {
    Supply.CUT_OFF: "bad",
    Supply.SUSPENDED: "warning",
    Supply.APPLIED: "warning",
    Supply.RUNNING: "good",
    Supply.ENDED: "plain",
}


def status(contract: Contract) -> str:
    """For many contracts, load them `with_supply`."""
    supply = supply_of(contract, timezone.localdate())
    return badge(supply.label, TONES.get(supply, "info"))


def contract_blocks(request: HttpRequest, contract: Contract) -> Iterator[Block]:
    book, billing_data = PriceBook(), load_billing_data([contract])[0]
    active = contract.state == Contract.State.ACTIVE
    if not any(meter.removed_on is None for meter in billing_data.timeline.meters) and not contract.end_date:
        add = add_button(request, Meter, _("Add a meter"), supply_point=contract.supply_point_id)
        yield Notice(_("The supply point has no meter"), tone="warning", buttons=add)
    for inspection in contract.inspections.all() if not contract.end_date else ():
        if inspection.calls_for_ending:
            found = link(inspection, f"{local(inspection.date)} {inspection.get_outcome_display()}")
            yield Notice(_("An inspection calls for an ending"), [found], "bad")
    if not active:
        yield from caution_blocks(contract, book)
    yield from _summary(billing_data)
    yield from option_blocks(request, contract, book)
    if active:
        yield _periods(request, billing_data)
    today = Month.of(timezone.localdate())
    yield from eligibility_blocks(contract, terms_for(billing_data.years, today), book)
    if billing_data.years:
        yield _years(request, billing_data)
    if active:
        yield _events(request, billing_data)
        yield _trail(contract)


def caution_blocks(contract: Contract, book: PriceBook) -> Iterator[Block]:
    if found := list(cautions(contract, book, timezone.localdate())):
        yield Notice(_("The supplier may refuse this application"), found, "warning")


def _summary(billing_data: BillingData) -> Iterator[Block]:
    contract = billing_data.contract
    meters = [(_("meter"), meter) for meter in billing_data.timeline.meters if not meter.removed_on]
    parties = [(_("customer"), contract.customer), (_("supply point"), contract.supply_point), *meters]
    yield Facts(
        contract.number, [*parties, (_("tariff"), contract.tariff), (_("district"), contract.district)], half=True
    )
    first = year_of(contract, billing_data.years, Month.of(contract.start_date))
    renews = contract.renews and not lapsed_contracts().filter(pk=contract.pk).exists()
    renewal = _("renews by itself") if renews else _("does not renew")
    facts: list[tuple[Any, Any]] = [(_("state"), status(contract)), (_("start date"), contract.start_date)]
    if contract.end_date:
        facts += [(_("end date"), contract.end_date), (_("cause"), contract.get_end_cause_display())]
        facts.append((_("successor"), billing_data.successor))
    elif contract.term_ends:
        facts.append((_("last usage month of the term"), f"{local(contract.term_ends)} ({renewal})"))
    else:
        facts += [
            (_("start date by the rule"), _proposed(contract)),
            (_("first year"), local_span(first.first, first.last)),
        ]
    yield Facts(_("Term"), facts, half=True)


def _proposed(contract: Contract) -> Any:
    """Shown only where it differs from the date that was entered."""
    if contract.move_in or not contract.accepted_on:
        return None
    try:
        day = start_date_after(contract, contract.accepted_on)
    except Refused:
        return None
    return None if day == contract.start_date else badge(local(day), "warning")


def eligibility_blocks(contract: Contract, terms: ContractYear | None, book: PriceBook) -> Iterator[Block]:
    try:
        eligibility = assess(contract, terms, book)
    except CannotPrice as error:
        yield Notice(_("The conditions cannot be checked"), [error.message.render(_)], "bad")
        return
    marks = {True: badge(_("Met"), "good"), False: badge(_("Not met"), "bad"), None: badge(_("Not known"), "warning")}
    yield Table(
        _("Conditions of the tariff"),
        [_("condition"), _("clause"), _("required"), _("actual"), ""],
        [
            (_(condition.kind.label), condition.clause, required.render(_), actual.render(_), marks[met])
            for condition, required, actual, met in eligibility.findings
        ],
        empty=_("The tariff has no conditions."),
    )
    if steps := [step.describe(_) for step in eligibility.steps]:
        yield Table(
            _("Derived quantities"),
            [_("quantity"), _("clause"), _("worked out as"), _("value")],
            [(s["label"], s["clause"], s["formula"], figure(f"{s['value']} {s['unit']}")) for s in steps],
        )


def _years(request: HttpRequest, billing_data: BillingData) -> Table:
    contract, rows = billing_data.contract, []
    used = [name for name in QUANTITY_FIELDS if any(getattr(each, name) is not None for each in billing_data.years)]
    permissions = ("contracts.change_contract", "contracts.override_eligibility")
    may_correct = contract.state == Contract.State.ACTIVE and any(map(request.user.has_perm, permissions))
    for terms in reversed(billing_data.years):
        monthly = [getattr(terms, name) for name in MONTH_FIELDS]
        rows.append(
            [
                link(
                    terms, local_span(terms.first_month, year_of(contract, billing_data.years, terms.first_month).last)
                ),
                terms.get_origin_display(),
                *(getattr(terms, name) for name in used),
                None if None in monthly else sum(monthly),
                link(admin_url(terms, "correct"), _("Correct a typing mistake")) if may_correct else "",
            ]
        )
    return Table(_("contract years"), [_("months"), _("origin"), *map(label_of, used), _("annual volume"), ""], rows)


def _remarks(request: HttpRequest, metered: MeteredPeriod) -> str:
    if problem := metered.problem:
        fix: Any = ""
        if isinstance(problem, ReadingProblem) and request.user.has_perm("contracts.add_reading"):
            if problem.reading:
                fix = link(problem.reading, _("Open the reading"))
            elif problem.meter:
                fix = link(admin_url(Reading, "add", **_wanted(problem, metered)), _("Enter a reading"))
        return format_html("{} {} {}", badge(_("Cannot be billed"), "bad"), problem.message.render(_), fix)
    flags = [
        (metered.opening, _("Opening")),
        (metered.estimated, _("Estimated")),
        (metered.suspended, _("Suspension")),
        (metered.final, _("Closing")),
    ]
    flags.append((bool(metered.estimated_before), _("Less %(m3)s m³ estimated") % {"m3": metered.estimated_before}))
    taken_off = sum(each.taken_off for each in metered.sub_dials)
    flags.append((bool(taken_off), _("Less %(m3)s m³ of sub-meters") % {"m3": taken_off}))
    return format_html_join("", "{}", ((badge(text, "info"),) for holds, text in flags if holds))


def _wanted(problem: ReadingProblem, metered: MeteredPeriod) -> dict[str, Any]:
    assert problem.meter
    kind = Reading.Kind.ACTUAL
    if metered.first and problem.day == metered.period.start:
        kind = Reading.Kind.OPENING
    elif problem.meter in metered.meters and problem.day == metered.period.end and (metered.final or metered.suspended):
        kind = Reading.Kind.CLOSING
    return {"meter": problem.meter.pk, "date": problem.day, "kind": kind}


def _periods(request: HttpRequest, billing_data: BillingData) -> Table:
    timeline = billing_data.timeline
    rows = [
        (
            each.period.month,
            local_span(each.period.start, each.period.end),
            each.period.days,
            " / ".join(f"{d.previous:,} → {'…' if d.current is None else f'{d.current:,}'}" for d in each.dials),
            None if each.problem else each.usage,
            _remarks(request, each),
        )
        for each in reversed(timeline.periods[-SHOWN_PERIODS:])
    ]
    return Table(
        _("Latest periods"),
        [_("usage month"), _("period"), _("days"), _("dials"), _("usage (m³)"), ""],
        rows,
        empty=_("No period has been read yet."),
        note=_("The period from %(day)s waits for its reading.") % {"day": local(timeline.open_from)}
        if timeline.open_from
        else "",
    )


def _events(request: HttpRequest, billing_data: BillingData) -> Table:
    contract = billing_data.contract
    curtailed = _("%(hours)s hours, %(average)s m³ an hour")
    events: list[tuple[Any, Any, str]] = [
        *((each.stopped_on, each, each.reason) for each in billing_data.timeline.suspensions),
        *((each.date, each, curtailed % vars(each)) for each in billing_data.curtailments),
        *((each.month, each, each.reason) for each in contract.agreedfigures.all()),
        *((each.date, each, each.get_outcome_display()) for each in contract.inspections.all()),
    ]
    labels = {
        Suspension: _("Add a suspension"),
        Curtailment: _("Add a curtailment"),
        AgreedFigure: _("Add an agreed figure"),
        Inspection: _("Add an inspection"),
    }
    return Table(
        _("Events"),
        [_("date"), _("event"), _("details")],
        [
            (when, link(event, event._meta.verbose_name.capitalize()), details)
            for when, event, details in sorted(events, key=lambda each: str(each[0]), reverse=True)
        ],
        buttons=[b for model, label in labels.items() for b in add_button(request, model, label, contract=contract.pk)],
    )


def _trail(contract: Contract) -> Table:
    rows = [
        (entry.at, str(entry.actor or _("System")), _(entry.action), entry.reason)
        for entry in audit.trail(contract).reverse()
    ]
    return Table(_("audit trail"), [_("time"), _("user"), _("action"), _("reason")], rows)
