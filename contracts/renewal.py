"""At the end of its term a contract renews on the same terms, unless someone objected or a condition is unmet."""

from datetime import date

from django.db import transaction
from django.db.models import QuerySet
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from contracts.billing_data import locked
from contracts.ending import EndingRequest, end_contract, regular_reading_day
from contracts.hooks import contracts_renewed
from contracts.lapses import Lapse, lapses_of
from contracts.models import Contract, ContractYear
from contracts.reading_calendar import ReadingCalendar
from contracts.years import year_of
from office import audit
from office.batches import batched
from tariffs.engine.periods import DAY, Month
from tariffs.pricebook import PriceBook


def terms_ending_by(month: Month) -> QuerySet[Contract]:
    return Contract.objects.filter(state=Contract.State.ACTIVE, end_date__isnull=True, term_ends__lte=month)


def renew_due(today: date) -> int:
    """Renew, or end, each contract whose term is over. Returns how many."""
    calendar, changed = ReadingCalendar(PriceBook()), 0
    due = terms_ending_by(Month.of(today))
    for ids in batched(list(due.values_list("pk", flat=True)), 200):
        with transaction.atomic():
            contracts = locked(due.filter(pk__in=ids).select_related("supply_point").prefetch_related("years"))
            lapses, terms = lapses_of(contracts), list[tuple[Contract, date]]()
            for contract in contracts:
                changed += _renew(contract, lapses[contract.pk], calendar, today, terms)
            contracts_renewed.send(terms)
    return changed


def _renew(
    contract: Contract, lapses: list[Lapse], calendar: ReadingCalendar, today: date, terms: list[tuple[Contract, date]]
) -> bool:
    """Adds each new term's first day to `terms`."""
    rows, renewed = list(contract.years.all()), False
    while month := contract.term_ends:
        read_on = regular_reading_day(contract, month)
        if today <= (last_day := read_on or calendar.date_in(contract, month) or month.last_day):
            break
        # Renewals may be catching up, and a later lapse does not end an earlier term.
        lapsed = any(not each.met_again_on and (each.since or date.min) <= last_day for each in lapses)
        if lapsed or not contract.renews:
            # It ends on the day of the month's reading, so it waits until that is in.
            if read_on and month >= Month.of(contract.start_date) and not year_of(contract, rows, month).changed_by:
                note = _("It no longer meets the conditions of its tariff.") if lapsed else ""
                end_contract(
                    contract, EndingRequest(day=read_on, cause=Contract.EndCause.EXPIRY, note=note), actor=None
                )
                return True
            break
        year = year_of(contract, rows, month + 1)
        if year.terms and year.terms.first_month != year.first:
            figures = year.terms.figures()
            ContractYear.objects.create(
                contract=contract, first_month=year.first, origin=ContractYear.Origin.RENEWAL, **figures
            )
        contract.term_ends, renewed = year.last, True
        contract.save(update_fields=["term_ends"])
        terms.append((contract, last_day + DAY))
        audit.record(None, gettext_noop("Renewed a contract"), contract, first_month=year.first, last_month=year.last)
    return renewed
