"""Past usage as it was invoiced, to be priced again."""

from collections.abc import Sequence
from typing import NamedTuple

from django.db.models import Max

from billing.charges.gas.basis import GasBasis
from billing.models.charges import Charge, Kind, State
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
