"""The list of contracts at risk. It is worked out each day, so that pages need not."""

from datetime import date

from django.db import transaction

from billing.charges.compensation.forecast import forecasts
from billing.models import Risk


def assess_risks(today: date) -> int:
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
        for each in forecasts(today)
        if each.payable
    ]
    with transaction.atomic():
        Risk.objects.all().delete()
        Risk.objects.bulk_create(risks, ignore_conflicts=True)
    return len(risks)
