"""Past usage as it was invoiced, to be priced again."""

from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from django.db.models import Max

from billing.charges.gas.basis import GasBasis
from billing.models.charges import Charge, Kind, State
from contracts.models import Meter
from tariffs.engine.bill_inputs import BillInputs
from tariffs.engine.periods import MONTHS_IN_YEAR, Month


class PastBill(NamedTuple):
    contract_id: int
    inputs: BillInputs
    invoiced: int

    @property
    def month(self) -> Month:
        return self.inputs.period.month


def last_twelve_months(contract_ids: Sequence[int]) -> list[PastBill]:
    """The last twelve months' bills in date order, up to the latest month invoiced for any of the contracts."""
    issued = Charge.objects.filter(contract__in=contract_ids, kind=Kind.GAS, state=State.APPROVED)
    if not (latest := issued.aggregate(month=Max("month"))["month"]):
        return []
    rows = issued.filter(month__gt=latest - MONTHS_IN_YEAR).order_by("end").values_list("contract", "inputs", "amount")
    return [PastBill(pk, GasBasis.model_validate(inputs).bill, amount or 0) for pk, inputs, amount in rows]


def meter_size_on(day: date, meters: Iterable[Meter]) -> Decimal | None:
    """Of the site's meters together. One that is removed on that day counts only if none stays."""
    begun = [meter for meter in meters if meter.in_place(day)]
    staying = [meter for meter in begun if meter.removed_on != day]
    return sum((meter.size for meter in staying or begun), Decimal(0)) or None
