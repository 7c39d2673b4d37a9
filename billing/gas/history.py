"""Thirteen months of a contract's usage, for charts."""

from billing.models.charges import Charge, Kind, State
from tariffs.engine.periods import Month


def usage_by_month(charge: Charge) -> dict[Month, int | None]:
    """Up to and including the charge itself. A month without a bill has None."""
    usage: dict[Month, int | None] = dict.fromkeys((charge.month - 12).through(charge.month))
    earlier = Charge.objects.filter(
        contract=charge.contract_id,
        kind=Kind.GAS,
        state__in=(State.DRAFT, State.APPROVED),
        month__range=(charge.month - 12, charge.month),
        end__lt=charge.start,
    )
    for month, used in [*earlier.values_list("month", "usage"), (charge.month, charge.usage)]:
        if used is not None:
            usage[month] = (usage[month] or 0) + used
    return usage
