"""The list of contracts at risk. It is stored each morning and when a contract changes, so that pages are quick."""

from collections.abc import Sequence
from datetime import date

from django.db import transaction
from django.utils import timezone

from billing.charges.compensation.forecast import forecasts
from billing.models import Risk
from office.db import in_lists


def assess_risks(today: date, contract_ids: Sequence[int] | None = None) -> int:
    """Of every contract, or only of those given. Returns how many are at risk."""
    risks = [
        Risk(
            contract=each.contract,
            assessed_on=today,
            year_ends=each.year.last,
            months_left=len(each.assumed),
            contract_volume=sum(each.volumes.values()),
            expected_volume=each.expected,
            further_volume=each.further_volume,
            payable=each.payable,
            limited=each.limited,
        )
        for each in forecasts(today, contract_ids)
        if each.payable
    ]
    old = Risk.objects.all() if contract_ids is None else Risk.objects.filter(pk__in=in_lists.keys(contract_ids))
    with transaction.atomic():
        old.delete()
        Risk.objects.bulk_create(risks, ignore_conflicts=True)
    return len(risks)


def reassess_after_commit(contract_ids: list[int]) -> None:
    """A forecast that fails is logged and does not undo the change. The morning's assessment tries it again."""
    if contract_ids:
        transaction.on_commit(lambda: assess_risks(timezone.localdate(), contract_ids), robust=True)
