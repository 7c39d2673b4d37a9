"""A charge worked out again from its stored inputs. Pages, PDFs, the API and `verify` all use this one result."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass

from billing.compensation import basis as compensation
from billing.gas import basis as gas
from billing.models.charges import ONE_OFF, Charge, Kind
from billing.one_offs import OneOffBasis
from tariffs.engine.bill import Bill
from tariffs.engine.definition import Version
from tariffs.engine.dues import Due
from tariffs.engine.shortfall import YearEnd
from tariffs.engine.working import Step

FIGURES = ("usage", "amount", "tax", "tax_rate", "late", "early_until", "grace_until", "ceiling")


@dataclass
class Explanation:
    # A copy of the charge, with the figures that its inputs give.
    worked: Charge
    steps: list[Step]
    bill: Bill | None = None
    due: Due | None = None
    year_end: YearEnd | None = None


def explain(charge: Charge, versions: Mapping[int, Version]) -> Explanation:
    """For a charge that has inputs, which a held one may not."""
    worked = copy.copy(charge)
    if charge.kind == Kind.GAS:
        bill = gas.stored_basis(charge).price(versions)
        gas.Figures.of(bill).fill(worked)
        return Explanation(worked, bill.steps, bill=bill)
    if charge.kind in ONE_OFF:
        reckoning = compensation.Reckoning([OneOffBasis.model_validate(charge.inputs).due(charge)])
    else:
        reckoning = compensation.stored_basis(charge).reckon(versions, charge.kind)
    due = reckoning.due(charge.kind)
    return Explanation(
        worked, reckoning.steps + compensation.apply_due(worked, due), due=due, year_end=reckoning.year_end
    )
