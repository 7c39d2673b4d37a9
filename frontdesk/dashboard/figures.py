"""What the dashboard counts, as plain values that can be stored."""

from collections.abc import Iterator
from datetime import date
from typing import Any

from django.db.models import Count, Exists, OuterRef, Q, QuerySet, Sum

from billing.charges.gas.history import old_totals
from billing.charges.proposals import blank, hold_for
from billing.charges.selection import whole_bills
from billing.charges.waiting import waiting_groups
from billing.models import Charge, ContractNotice, Correction, Delivery, GasSettlement, Risk, UnbilledGas
from billing.models.charges import COMPENSATION, FLAGGED, OPEN, Kind, State
from billing.unbilled.listing import refresh_if_quick
from billing.unbilled.screening import meters_unread_since_expiry
from contracts.lapses import lapsed_contracts
from contracts.models import Concession, Contract, Meter, OldBill, Reading
from contracts.models.contracts import ContractQuerySet
from contracts.reading_calendar import ReadingCalendar
from contracts.renewal import terms_ending_by
from fieldwork.seals import count_seals
from payments import refunds, stops
from payments.collectors import Consignors
from payments.debits import to_request
from payments.left_out import left_out
from payments.models import DebitRequest, OpenItem, RefundRequest, Reminder, StorePayment, Transfer
from payments.overdue import overdue
from payments.stores.remittances import unreconciled
from tariffs.engine.errors import CannotPrice
from tariffs.engine.periods import Month, Period
from tariffs.pricebook import PriceBook

Figures = dict[str, Any]
# The version of the figures' structure. Raise it when adding one, so that an older stored snapshot is not used.
LAYOUT = 4
CONTRACTS_NAMED, STARTS_TRIED = 10, 200
WAITING = (Delivery.State.RENDERING, Delivery.State.TO_MAIL, Delivery.State.TO_PRINT, Delivery.State.PRINTED)


def count_figures(today: date) -> Figures:
    month = Month.of(today)
    running = Contract.objects.running(month.first_day, month.last_day).order_by()
    read = Reading.objects.filter(date__range=(month.first_day, month.last_day), kind__in=Reading.ENDS_A_PERIOD)
    in_place = Q(removed_on__isnull=True) | Q(removed_on__gte=month.last_day)
    charged = Charge.objects.filter(month=month, kind=Kind.GAS, state__in=(State.DRAFT, State.APPROVED))
    open_charges = Charge.objects.filter(state__in=OPEN)
    deliveries = Delivery.objects.filter(state__in=(*WAITING, *Delivery.TROUBLE))
    notices = ContractNotice.objects.filter(state__in=(ContractNotice.DUE, *WAITING, *Delivery.TROUBLE))
    debiting = {each.supplier for each in Consignors().all if each.terms.consignor_code}
    return {
        "layout": LAYOUT,
        "month": str(month),
        "missing_prices": list(_missing_prices(running.values_list("tariff", "district").distinct(), month)),
        "meters": Meter.objects.filter(in_place, supply_point__in=running.values("supply_point")).count(),
        "running": running.count(),
        "read_sites": read.values("meter__supply_point").distinct().count(),
        "read": read.values("meter").distinct().count(),
        "charged": charged.count() + running.filter(history_until__gte=month.first_day).count(),
        "held": dict(open_charges.filter(state=State.HELD).values_list("hold").annotate(Count("id"))),
        "drafts": open_charges.filter(state=State.DRAFT).aggregate(
            count=Count("id"),
            total=Sum("amount", default=0),
            flagged=Count("id", filter=FLAGGED),
            compensation=Count("id", filter=Q(kind__in=COMPENSATION)),
            compensation_total=Sum("amount", filter=Q(kind__in=COMPENSATION), default=0),
        ),
        "ready": _ready(open_charges.exclude(kind__in=COMPENSATION)),
        "waiting_groups": [each.group.pk for each in waiting_groups(open_charges)],
        "concessions": Concession.objects.filter(state=Concession.State.WAITING).count(),
        "corrections": Correction.objects.filter(state=Correction.State.DRAFT).count(),
        "deliveries": dict(deliveries.values_list("state").annotate(Count("pk"))),
        "notices": dict(notices.values_list("state").annotate(Count("pk"))),
        "to_debit": sum(to_request(supplier).count() for supplier in debiting),
        "left_out": len(left_out()),
        "mandates": Contract.objects.filter(mandate_state=Contract.MandateState.APPLIED).count(),
        "open_requests": DebitRequest.objects.filter(state=DebitRequest.State.OPEN).count(),
        "transfers": Transfer.objects.filter(state=Transfer.State.WAITING).count(),
        "store_payments": StorePayment.objects.to_check(today).count(),
        "remittances": sum(each.day <= today for each in unreconciled()),
        "letters": Reminder.objects.filter(state=Reminder.State.DRAFT).count(),
        "stoppable": len(stops.stoppable(today)),
        "visits": {name: len(checks) for name, checks in stops.visits(today)._asdict().items()},
        "refunds": RefundRequest.objects.filter(state=RefundRequest.State.WAITING).count(),
        "refunds_to_pay": refunds.to_pay_out().count(),
        "owed": OpenItem.objects.filter(remaining__gt=0).aggregate(total=Sum("remaining", default=0))["total"],
        "overdue": overdue(today).aggregate(count=Count("pk"), total=Sum("remaining", default=0)),
        "risks": Risk.objects.aggregate(count=Count("pk"), total=Sum("payable", default=0)),
        "renewals": terms_ending_by(month + 1).count(),
        "applications": Contract.objects.filter(state=Contract.State.APPLIED).count(),
        "sales": _sales(month),
        "gas": _gas(today),
        "seals": count_seals(today),
    }


def _ready(charges: QuerySet[Charge]) -> int:
    """Drafts with no flag on their bill, whose group does not wait."""
    drafts = whole_bills(charges, flagged_too=False)
    return drafts.count() - sum(len(each.drafts) for each in waiting_groups(drafts))


def _missing_prices(in_use: Any, month: Month) -> Iterator[list[Any]]:
    """The prices missing for last month's and this month's bills: each message once, with a link to enter the price."""
    book, seen = PriceBook(), []
    for tariff_id, district in sorted(in_use):
        for each in (month - 1, month):
            try:
                book.sources(tariff_id, district, Period(each.last_day, each.last_day), opening=True)
            except CannotPrice as error:
                if not (
                    contract := _to_be_billed(Contract.objects.filter(tariff=tariff_id, district=district), each, book)
                ):
                    continue
                held = hold_for(blank(contract, Kind.GAS, each, each.first_day, each.last_day), error, book).charge
                if held.notes not in seen:
                    seen.append(held.notes)
                    yield [held.notes[0], held.fix]


def _to_be_billed(contracts: ContractQuerySet, month: Month, book: PriceBook) -> Contract | None:
    """One that is still to have a bill for that usage month. One that starts after the month's reading has none."""
    charges = Charge.objects.filter(contract=OuterRef("pk"), kind=Kind.GAS, month=month)
    not_history = Q(history_until__isnull=True) | Q(history_until__lt=month.first_day)
    unbilled = contracts.running(month.first_day, month.last_day).filter(
        not_history, ~Exists(charges.filter(state=State.APPROVED))
    )
    calendar = ReadingCalendar(book)
    first = unbilled.annotate(drafted=Exists(charges)).select_related("supply_point").order_by("start_date")
    for contract in first[:STARTS_TRIED]:
        read_on = calendar.date_in(contract, month)
        if contract.drafted or contract.start_date < (read_on or month.first_day):
            return contract
    return None


def _sales(month: Month) -> list[list[Any]]:
    """Thirteen usage months of approved gas charges and history: month, whole m³ and yen."""
    approved = Charge.objects.filter(kind=Kind.GAS, state=State.APPROVED, month__range=(month - 12, month))
    sums = approved.values_list("month").annotate(Sum("usage"), Sum("amount"))
    totals = {each: (int(usage), amount) for each, usage, amount in sums}
    # History has no index by day, so it is read only while the chart reaches back to it.
    if Contract.objects.filter(history_until__gte=(since := (month - 12).first_day)).exists():
        for each, (usage, amount) in old_totals(OldBill.objects.filter(end__gte=since)).items():
            used, billed = totals.get(each, (0, 0))
            totals[each] = used + int(usage), billed + amount
    return [[str(each), *totals.get(each, (None, None))] for each in (month - 12).through(month)]


def _gas(today: date) -> dict[str, Any]:
    refresh_if_quick()
    lapsed = lapsed_contracts()
    volumes = UnbilledGas.objects.aggregate(
        short=Sum("usage", filter=Q(usage__gt=0), default=0), excess=Sum("usage", filter=Q(usage__lt=0), default=0)
    )
    return {
        **{name: volume if isinstance(volume, int) else str(volume) for name, volume in volumes.items()},
        "write_offs": GasSettlement.objects.filter(state=GasSettlement.State.DRAFT).count(),
        "unwatched": meters_unread_since_expiry(today).count(),
        "lapsed": lapsed.count(),
        "first_lapsed": list(lapsed.values_list("pk", "number", "customer__name")[:CONTRACTS_NAMED]),
    }
