"""Past usage as Kenshin or the old system invoiced it, to be priced again."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from django.db.models import Max

from billing.charges.gas.basis import GasBasis
from billing.history.pricing import inputs_of
from billing.models.charges import Charge, Kind, State
from contracts.billing_data import load_billing_data
from contracts.models import Contract, Meter
from tariffs.engine.bill_inputs import BillInputs
from tariffs.engine.periods import MONTHS_IN_YEAR, Month
from tariffs.pricebook import KnownFuel, PriceBook


class PastBill(NamedTuple):
    contract_id: int
    inputs: BillInputs
    invoiced: int
    # For a month of history whose prices the office lacks.
    known_fuel: KnownFuel | None = None

    @property
    def month(self) -> Month:
        return self.inputs.period.month


def last_twelve_months(contract_ids: Sequence[int]) -> list[PastBill]:
    """The last twelve months' bills in date order, up to the latest month invoiced for any of the contracts."""
    issued = Charge.objects.filter(contract__in=contract_ids, kind=Kind.GAS, state=State.APPROVED)
    switched = list(Contract.objects.filter(pk__in=contract_ids, history_until__isnull=False))
    months = [Month.of(each.history_until) for each in switched if each.history_until]
    if not (latest := max(filter(None, [issued.aggregate(month=Max("month"))["month"], *months]), default=None)):
        return []
    rows = issued.filter(month__gt=latest - MONTHS_IN_YEAR).order_by("end").values_list("contract", "inputs", "amount")
    bills = [PastBill(pk, GasBasis.model_validate(inputs).bill, amount or 0) for pk, inputs, amount in rows]
    if switched:
        bills += _from_history(switched, latest - MONTHS_IN_YEAR)
    return sorted(bills, key=lambda each: each.inputs.end)


def _from_history(contracts: Sequence[Contract], after: Month) -> Iterator[PastBill]:
    book = PriceBook()
    for billing_data in load_billing_data(contracts):
        for metered in billing_data.timeline.old_periods:
            if metered.old_bill and metered.period.month > after and not metered.problem:
                inputs, known = inputs_of(billing_data, metered, book)
                yield PastBill(billing_data.contract.pk, inputs, metered.old_bill.amount, known)


def meter_size_on(day: date, meters: Iterable[Meter]) -> Decimal | None:
    """Of the site's meters together. One that is removed on that day counts only if none stays."""
    begun = [meter for meter in meters if meter.in_place(day)]
    staying = [meter for meter in begun if meter.removed_on != day]
    return sum((meter.size for meter in staying or begun), Decimal(0)) or None
