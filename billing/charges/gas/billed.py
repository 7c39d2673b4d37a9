"""How far contracts have been billed."""

from collections.abc import Sequence
from datetime import date

from django.db.models import Max

from billing.models.charges import Charge, Kind, State, state_in
from office.db import in_lists


def last_billed_days(contract_ids: Sequence[int]) -> dict[int, date]:
    approved = Charge.objects.filter(state_in(State.APPROVED), contract__in=in_lists.keys(contract_ids), kind=Kind.GAS)
    return dict(approved.order_by().values_list("contract").annotate(Max("end")))
