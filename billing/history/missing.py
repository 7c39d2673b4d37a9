"""What history still lacks for the first bill, and for the compensation of the running contract year."""

from collections.abc import Hashable, Iterator
from contextlib import suppress
from datetime import date
from typing import Any, NamedTuple

from django.db.models import Exists, F, OuterRef, Q, QuerySet
from django.utils.translation import gettext as _

from billing.charges.compensation.drafter import SHORTFALLS
from billing.charges.compensation.facts import ContractFacts, load_facts
from billing.charges.compensation.proposing import HISTORIES_AT_ONCE, arising_in, with_compensation
from billing.models.charges import Kind
from contracts.models import Contract, Meter, Reading
from contracts.years import Year
from office.batches import batched
from office.local_dates import local
from tariffs.engine.definition import Definition
from tariffs.engine.errors import CannotPrice
from tariffs.engine.excess import excess_so_far
from tariffs.engine.periods import Month
from tariffs.engine.text import DATED, Message
from tariffs.engine.working import Working
from tariffs.pricebook import PriceBook


class Missing(NamedTuple):
    contract_id: int
    contract_no: str
    # The usage month that it concerns.
    month: Month
    text: str
    # Equal for the months that lack the same thing.
    cause: Hashable = None


def missing_from_history(
    contracts: QuerySet[Contract] | None = None, book: PriceBook | None = None
) -> Iterator[Missing]:
    """What would hold a contract's first bill or its year's settlement. It is lazy, so take only what you show."""
    contracts = Contract.objects.all() if contracts is None else contracts
    yield from missing_dials(contracts)
    for facts in switched_facts(contracts, book or PriceBook()):
        yield from missing_figures(facts)


def _supplied_after_history(contracts: QuerySet[Contract]) -> QuerySet[Contract]:
    goes_on = Q(end_date__isnull=True) | Q(end_date__gt=F("history_until"))
    return contracts.filter(goes_on, history_until__isnull=False, state=Contract.State.ACTIVE)


def missing_dials(contracts: QuerySet[Contract]) -> Iterator[Missing]:
    """Each meter needs a reading on the last day of history. A sub-meter at the same site only shows a part."""
    day, site = F("history_until"), "supply_point__meters"
    read = Reading.objects.filter(meter=OuterRef("meter_id"), date=OuterRef("history_until"), value__isnull=False)
    only_shown = Meter.objects.filter(pk=OuterRef("main_id"), supply_point=OuterRef("supply_point"))
    columns = {"meter_id": "pk", "meter_no": "number", "main_id": "main_meter", "since": "installed_on"}
    meters: QuerySet[Any] = _supplied_after_history(contracts).annotate(
        removed=F(f"{site}__removed_on"), **{name: F(f"{site}__{field}") for name, field in columns.items()}
    )
    unread = meters.filter(
        Q(removed__isnull=True) | Q(removed__gt=day),
        ~Exists(read.exclude(kind=Reading.Kind.OPENING)),
        ~Exists(only_shown),
        since__lt=day,
        start_date__lte=day,
    )
    text = _("Meter %(meter)s has no reading on %(day)s, where Kenshin's first period starts. Load it as a reading.")
    for pk, number, until, meter in unread.values_list("pk", "number", "history_until", "meter_no").iterator():
        yield Missing(pk, number, Month.of(until), text % {"meter": meter, "day": local(until)})


def switched_facts(contracts: QuerySet[Contract], book: PriceBook) -> Iterator[ContractFacts]:
    """Of those that have history, go on after it, and can owe compensation."""
    for some in batched(with_compensation(_supplied_after_history(contracts), book).iterator(), HISTORIES_AT_ONCE):
        yield from load_facts(some, book)


def _running_year(facts: ContractFacts) -> tuple[Year, list[Month], Definition | None]:
    """The contract year of Kenshin's first month, those of its months that are history, and its rules."""
    assert facts.contract.history_until
    last = Month.of(facts.contract.history_until)
    year = facts.year(last + 1)
    return year, year.first.through(last), facts.book.nearest_definition(facts.contract.tariff_id, year.last.last_day)


def missing_figures(facts: ContractFacts) -> Iterator[Missing]:
    """Gathers each month as the settlement will."""
    (year, months, rules), contract = _running_year(facts), facts.contract
    if not (rules and (rules.shortfalls or rules.excesses or rules.termination)):
        return
    is_limited, said = any(rule.limit_percent for rule in rules.shortfalls), set()
    for month in months:
        errors = []
        try:
            facts.month_facts(month, general=is_limited)
        except CannotPrice as error:
            errors.append(error)
        for rule in rules.excesses:
            try:
                peaks, quantities = [facts.peak_facts(month)], facts.quantities(year, month)
                excess_so_far(rule.kind, facts.book.versions, quantities, peaks, Working())
            except CannotPrice as error:
                errors.append(error)
        for message in (each.message for each in errors):
            if (why := message.render(_)) not in said:
                said.add(why)
                text = _("The contract year that ends in %(month)s cannot be settled yet. %(why)s")
                text %= {"month": local(year.last), "why": why}
                yield Missing(contract.pk, contract.number, month, text, _cause(message))


def _cause(message: Message) -> Hashable:
    """What it says, without its dates and figures."""
    values = (value for name, value in message.values.items() if name not in DATED and isinstance(value, Message | str))
    return message.template, *(_cause(value) if isinstance(value, Message) else value for value in values)


def doubts(facts: ContractFacts) -> Iterator[tuple[Month, str, str, Hashable]]:
    """Where the history differs from what Kenshin would have charged: the month, the column, the text and its cause."""
    year, months, rules = _running_year(facts)
    for row in facts.old_charges:
        # A shortfall is billed in the month after its year.
        if row.kind in SHORTFALLS and year.first < row.month and facts.in_history(row.month):
            text = _("A shortfall was charged for %(month)s, but the contract's year runs to %(last)s. Check its year.")
            yield row.month, "kind", text % {"month": local(row.month), "last": local(year.last)}, "year"
    for metered in (each for month in months for each in facts.periods(month)):
        if metered.old_bill and rules and rules.shortfalls:
            with suppress(CannotPrice):  # `missing_figures` names it
                billed, month = facts.billed(metered), metered.period.month
                if billed.early != billed.bill.early:
                    text = _(
                        "Kenshin would have billed %(yen)s yen. The row's amount counts as paid. "
                        "If a subsidy was taken off it, enter that month's subsidy."
                    )
                    yield month, "amount", text % {"yen": f"{billed.bill.early:,}"}, "amount"
    if rules and (rules.shortfalls or rules.excesses):
        yield from _not_charged(facts, months or [year.first - 1], rules)


def _not_charged(
    facts: ContractFacts, months: list[Month], rules: Definition
) -> Iterator[tuple[Month, str, str, Hashable]]:
    for month in months:
        year_ended = month == facts.year(month).last
        if not (facts.in_history(month) and (year_ended or month.month in rules.term.peak_months)):
            continue
        for charge in (each.charge for each in arising_in(facts, month, date.max)):
            has_row = any(each.kind == charge.kind and each.month >= month for each in facts.old_charges)
            if not charge.amount or has_row:
                continue
            if year_ended:
                text = _(
                    "%(kind)s of %(yen)s yen has no row. Its year ended in the old system, and is not settled again."
                )
            elif facts.in_history(month + 1):
                text = _("%(kind)s of %(yen)s yen has no row, so it counts as not charged.")
            else:
                text = _("%(kind)s of %(yen)s yen has no row, so Kenshin drafts it when this month is settled.")
            # The file may have no row of that month, and then the warning stands at another.
            said = text % {"kind": Kind(charge.kind).label, "yen": f"{charge.amount:,}"}
            yield month, "kind", f"{local(month)}: {said}", (charge.kind, text)
