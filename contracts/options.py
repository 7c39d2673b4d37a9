"""A contract's options. One counts for a bill if it is in force on the period's last day."""

from collections.abc import Iterable, Sequence
from datetime import date
from itertools import combinations
from typing import Any

from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from contracts.billing_data import locked_contract
from contracts.concessions.actions import may_give_up
from contracts.concessions.losses import LossSince, watch
from contracts.hooks import billed_until, contracts_changed, terms_changed
from contracts.models import Contract, ContractOption
from contracts.models.options import Choice, choices_in
from office import audit
from office.access import Actor, require
from office.errors import Refused
from office.local_dates import local
from tariffs.engine.line_rules import PAYMENT_METHODS, Option
from tariffs.engine.periods import DAY, Month
from tariffs.pricebook import PriceBook


def offered(tariff_id: int, book: PriceBook, day: date = date.max) -> dict[str, Option]:
    """By code, the options of any published version. Each is as it stood on that day, if it was offered by then."""
    options: dict[str, Option] = {}
    for version in book.versions_of(tariff_id):
        theirs = {option.code: option for option in version.definition.options}
        options = options | theirs if version.effective_from <= day else theirs | options
    return options


def first_unbilled_days(contracts: Sequence[Contract]) -> dict[int, date]:
    """By contract, the day after its last approved gas bill, or else the first that Kenshin bills."""
    billed_until.require()
    ids = [contract.pk for contract in contracts]
    last = {pk: day for source in billed_until for pk, day in source(ids).items()}
    return {each.pk: last[each.pk] + DAY if each.pk in last else each.billed_from for each in contracts}


def first_unbilled_day(contract: Contract) -> date:
    return first_unbilled_days([contract])[contract.pk]


def latest_end(option: Option, first_day: date) -> date | None:
    if not option.months:
        return None
    same_day = (Month.of(first_day) + option.months).day(first_day.day)
    return same_day - DAY if same_day.day == first_day.day else same_day


def checked(
    contract: Contract, choices: Iterable[Choice], stored: Sequence[Choice], unbilled: date, book: PriceBook
) -> list[Choice]:
    """With their days filled in. Those that are `stored` already are not judged again."""
    done = [each if each in stored else _completed(contract, each, unbilled, book) for each in choices]
    done.sort(key=lambda each: (each.first_day, each.code))
    for earlier, later in combinations(done, 2):
        assert later.first_day
        if not earlier.reaches(later.first_day):
            continue
        options = offered(contract.tariff_id, book, later.first_day)
        one, other = options[earlier.code], options[later.code]
        names = {"option": one.name, "other": other.name, "day": local(later.first_day)}
        if one is other:
            raise Refused(_("The dates of “%(option)s” overlap on %(day)s.") % names)
        if one.group and one.group == other.group and not (earlier in stored and later in stored):
            raise Refused(
                _("Only one of “%(option)s” and “%(other)s” can be chosen, but both would apply on %(day)s.") % names
            )
    return done


def _completed(contract: Contract, choice: Choice, unbilled: date, book: PriceBook) -> Choice:
    first = choice.first_day or unbilled
    options = offered(contract.tariff_id, book, first)
    if choice.code in PAYMENT_METHODS:
        raise Refused(_("“%(code)s” follows from the contract's payment method. Change that instead.") % vars(choice))
    if not (option := options.get(choice.code)):
        known = {"code": choice.code, "known": ", ".join(options) or "-"}
        raise Refused(_("The tariff has no option “%(code)s”. It has: %(known)s.") % known)
    limit = latest_end(option, first)
    last, names = choice.last_day or limit, {"option": option.name, "day": local(first)}
    if not contract.start_date <= first <= (contract.end_date or first):
        raise Refused(_("“%(option)s” would start on %(day)s, when the contract does not run.") % names)
    if last and last < first:
        raise Refused(_("“%(option)s” would end before it starts on %(day)s.") % names)
    if last and limit and last > limit:
        text = _("“%(option)s” lasts %(months)s months, so it ends by %(day)s. Leave its last day blank.")
        raise Refused(text % (names | {"months": option.months, "day": local(limit)}))
    return Choice(choice.code, first, last)


def reaches_back(stored: Iterable[Choice], wanted: Iterable[Choice], unbilled: date) -> bool:
    """Whether the two differ on any day that is billed already."""
    before, after = ({part for each in side for part in each.ended_before(unbilled)} for side in (stored, wanted))
    return before != after


def _turning_days(choices: Iterable[Choice]) -> set[tuple[str, date]]:
    """Each option's code with the day on which it starts, and with the first day without it."""
    ends = ((each.code, each.first_day, each.last_day and min(each.last_day, date.max - DAY) + DAY) for each in choices)
    return {(code, day) for code, *days in ends for day in days if day}


def changed_rows(
    contract: Contract, rows: Sequence[ContractOption], wanted: Sequence[Choice], actor: Actor
) -> tuple[list[ContractOption], list[ContractOption]]:
    """The rows to add, and those to delete. The caller saves the contract too."""
    stored = choices_in(rows)
    gone = [row for row in rows if row.code not in PAYMENT_METHODS and Choice.of(row) not in wanted]
    new = [ContractOption(contract=contract, entered_by=actor, **vars(each)) for each in wanted if each not in stored]
    # With no row left to name them, the contract keeps its editor from approving the next bill.
    if gone and not new:
        contract.entered_by = actor
    return new, gone


def _watch_billed(contract: Contract, options: Sequence[Choice], **_arguments: Any) -> LossSince | None:
    """A change to bills still to come is seen by their approver."""
    contract = locked_contract(contract)
    stored, unbilled = choices_in(contract.options.all()), first_unbilled_day(contract)
    wanted = checked(contract, options, stored, unbilled, PriceBook())
    return watch(contract.supply_point_id) if reaches_back(stored, wanted, unbilled) else None


@may_give_up(gettext_noop("Change the options"), _watch_billed)
def set_options(contract: Contract, options: Sequence[Choice], *, actor: Actor, reason: str = "") -> Contract:
    """`options` are all that the contract has or had. One that is left out is removed, also from billed periods."""
    require(actor, "contracts.change_contract")
    contract = locked_contract(contract)
    rows = list(contract.options.all())
    stored = choices_in(rows)
    wanted = checked(contract, options, stored, first_unbilled_day(contract), PriceBook())
    new, gone = changed_rows(contract, rows, wanted, actor)
    if not (new or gone):
        return contract
    for row in gone:
        row.delete()
    for row in new:
        row.save()
    if not new:
        contract.save()
    before, after = (" ".join(map(str, side)) for side in (stored, wanted))
    audit.record(actor, gettext_noop("Changed the options"), contract, reason.strip(), before=before, after=after)
    contracts_changed.send([contract.pk])
    if moved := _turning_days(stored) ^ _turning_days(wanted):
        terms_changed.send(contract, min(day for _code, day in moved))
    return contract


def follow_start(contract: Contract, was: date) -> None:
    """After the start has moved, the options that began with the contract still do. A limited one moves as a whole."""
    start = contract.start_date
    for row in contract.options.filter(first_day__lte=max(was, start)) if start != was else ():
        option = offered(contract.tariff_id, PriceBook(), start).get(row.code)
        if option and row.last_day and (limit := latest_end(option, start)):
            row.last_day = limit if row.last_day == latest_end(option, row.first_day) else min(row.last_day, limit)
        row.first_day = start
        if row.last_day and row.last_day < start:
            row.delete()
        else:
            row.save()


def goes_by_payment(tariff_id: int, book: PriceBook) -> bool:
    return any(each.options_that_matter(PAYMENT_METHODS) for each in book.definitions_pricing(tariff_id))


def keep_payment_method(contract: Contract, former: str, book: PriceBook, actor: Actor) -> None:
    """Where bills go by it, those that are approved keep the former method. The caller saves the contract."""
    if former == contract.payment_method or not goes_by_payment(contract.tariff_id, book):
        return
    contract.entered_by = actor
    ends = contract.options.filter(code__in=PAYMENT_METHODS).values_list("last_day", flat=True)
    first = max((day + DAY for day in ends if day), default=contract.start_date)
    if first < (unbilled := first_unbilled_day(contract)):
        contract.options.create(code=former, first_day=first, last_day=unbilled - DAY)
