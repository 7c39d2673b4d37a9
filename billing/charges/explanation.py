"""Recalculates a charge from its stored inputs. Pages, PDFs, the API and `verify` all use this one result."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass

from billing.charges.compensation import basis as compensation
from billing.charges.gas import basis as gas
from billing.charges.items import basis as items
from billing.charges.one_offs import OneOffBasis
from billing.models.charges import ONE_OFF, Charge, Kind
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


def explain(charge: Charge, versions: Mapping[int, Version], *, edition: int | None = None) -> Explanation:
    """Needs stored inputs, which a held charge may lack. Uses the charge's own rules edition unless one is given."""
    worked = copy.copy(charge)
    if edition:
        worked.inputs = worked.inputs | {"edition": edition}
    if charge.kind == Kind.GAS:
        bill = gas.stored_basis(worked).price(versions)
        gas.Figures.of(bill).fill(worked)
        return Explanation(worked, bill.steps, bill=bill)
    if charge.kind == Kind.ITEM:
        basis = items.stored_basis(worked)
        reckoning = compensation.Reckoning([basis.due(charge)], basis.steps())
    elif charge.kind in ONE_OFF:
        reckoning = compensation.Reckoning([OneOffBasis.model_validate(worked.inputs).due(charge)])
    else:
        reckoning = compensation.stored_basis(worked).reckon(versions, charge.kind)
    due = reckoning.due(charge.kind)
    return Explanation(
        worked, reckoning.steps + compensation.apply_due(worked, due), due=due, year_end=reckoning.year_end
    )
