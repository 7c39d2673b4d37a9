"""A charge as it should be today, before it is compared with what is stored."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any

from django.db import InterfaceError, OperationalError

from billing.models.charges import Charge, Hold, State
from contracts.models import Contract, Reading
from contracts.timeline import ReadingProblem
from tariffs.engine.errors import CannotPrice, Cause
from tariffs.engine.fuel import price_window
from tariffs.engine.periods import Month
from tariffs.engine.text import Message, say
from tariffs.engine.text import translatable as _
from tariffs.pricebook import PriceBook

logger = logging.getLogger(__name__)


@dataclass(slots=True)
class Proposal:
    charge: Charge
    # Those who typed in or changed its inputs.
    editor_ids: set[int | None] = field(default_factory=set)
    # The drafts that must be approved before it, or with it.
    waits_for: frozenset[int] = frozenset()


def fix(page: str, record: int | None = None, **query: object) -> list[Any]:
    """The admin page that resolves a hold, as `Charge.fix` stores it."""
    return [page, record, {name: str(value) for name, value in query.items()}]


def hold(charge: Charge, cause: str, message: Message, fix_link: list[Any] | None) -> Proposal:
    charge.state, charge.hold, charge.flags = State.HELD, cause, ""
    charge.notes, charge.fix = [message.to_json()], fix_link
    return Proposal(charge)


def hold_for_old_system(charge: Charge, last: Month) -> Proposal:
    text = _("The old system billed the months up to {month}. Load its bills as history.")
    return hold(charge, Hold.OLD_SYSTEM, say(text, month=last), fix("switching_comparison_overview"))


def blank(contract: Contract, kind: str, month: Month, start: date, end: date) -> Charge:
    return Charge.new(contract_id=contract.id, kind=kind, month=month, start=start, end=end).with_related(
        contract=contract
    )


def hold_for(charge: Charge, error: Exception, book: PriceBook) -> Proposal:
    """An error puts this one charge on hold, and does not stop the run."""
    if isinstance(error, OperationalError | InterfaceError):
        raise error  # not this contract's fault; the chunk is tried again
    if isinstance(error, CannotPrice):
        return hold(charge, error.cause.value, error.message, _fix_for(error, charge, book))
    logger.error("Contract %s could not be priced.", charge.contract_id, exc_info=error)
    message = say(
        _("Kenshin failed on this contract ({error}). The server's log has more."), error=type(error).__name__
    )
    return hold(charge, Hold.FAULT, message, None)


def isolating_failures(
    propose: Callable[[Sequence[Contract]], list[Proposal]],
    contracts: Sequence[Contract],
    kind: str,
    month: Month,
    book: PriceBook,
) -> list[Proposal]:
    """If some contract's records break the whole batch, find it and hold it under `kind`."""
    try:
        return propose(contracts)
    except (ArithmeticError, AssertionError, CannotPrice, LookupError, TypeError, ValueError) as error:
        if len(contracts) == 1:
            return [hold_for(blank(contracts[0], kind, month, month.first_day, month.last_day), error, book)]
    half = len(contracts) // 2
    halves = (contracts[:half], contracts[half:]) if half else ()
    return [proposal for some in halves for proposal in isolating_failures(propose, some, kind, month, book)]


def _fix_for(error: CannotPrice, charge: Charge, book: PriceBook) -> list[Any]:
    contract, tariff = charge.contract, book.tariffs[charge.contract.tariff_id]
    month = error.message.values.get("month", charge.month)
    if isinstance(error, ReadingProblem) and error.reading:
        return fix("contracts_reading_change", error.reading.pk)
    if isinstance(error, ReadingProblem) and error.meter:
        return fix("contracts_reading_add", meter=error.meter.pk, date=error.day, kind=_missing_kind(error, charge))
    if error.message.values.get("name") == "meter_size":
        return fix("contracts_supplypoint_change", contract.supply_point_id)
    if index := error.message.values.get("index"):
        return fix("tariffs_priceindex_add", code=index, month=month)
    first, last = price_window(month)
    series = {name: value for name in ("series", "before_tax") if (value := error.message.values.get(name))}
    fixes = {
        Cause.READING: fix("contracts_supplypoint_change", contract.supply_point_id),
        Cause.FUEL_PRICE: fix("tariffs_fuelprice_add", from_month=first, to_month=last),
        Cause.ADJUSTMENT: fix(
            "tariffs_adjustment_add", supplier=tariff.supplier_id, district=contract.district, month=month, **series
        ),
        Cause.VERSION: fix("tariffs_tariff_change", tariff.pk),
        Cause.TAX_RATE: fix("tariffs_taxrate_add"),
        Cause.MONTH: fix("billing_charge_changelist", contract=contract.pk),
        Cause.PEAK_FIGURE: fix("contracts_agreedfigure_add", contract=contract.pk, month=month),
        Cause.GENERAL_TARIFF: fix("tariffs_tariff_changelist"),
    }
    return fixes.get(error.cause) or fix("contracts_contract_change", contract.pk)


def _missing_kind(error: ReadingProblem, charge: Charge) -> str:
    contract, day = charge.contract, error.day or charge.end
    if "opening" in error.message.template:
        return Reading.Kind.OPENING
    if error.meter and error.meter.supply_point_id != contract.supply_point_id:
        return Reading.Kind.ACTUAL  # a sub-meter, whose own contract goes on
    if day == contract.end_date or contract.suspensions.filter(stopped_on=day).exists():
        return Reading.Kind.CLOSING
    taken_out = error.meter and day == error.meter.removed_on and charge.start <= day < charge.end
    return Reading.Kind.REMOVAL if taken_out else Reading.Kind.ACTUAL
