"""The inputs stored on an item's charge, and its amount."""

from collections.abc import Mapping
from decimal import Decimal
from typing import Any

from billing.invoices.snapshot import included, rate_text
from billing.models import Charge, Item
from billing.models.charges import State
from tariffs.engine.dues import Due
from tariffs.engine.editions import StoredInputs
from tariffs.engine.periods import Month
from tariffs.engine.schema import Rate
from tariffs.engine.text import say
from tariffs.engine.text import translatable as _
from tariffs.engine.working import YEN, Step, Working
from tariffs.engine.yearly_rules import TaxTreatment

# 軽減税率, as the Consumption Tax Act sets it.
REDUCED_RATE = Decimal("0.08")


class ItemBasis(StoredInputs):
    description: str
    monthly: int
    # The usage months that it bills. Empty if it only uses up a credit from earlier ones.
    months: tuple[Month, ...]
    # Of a credit, both negative: what earlier bills could not use, and what this one cannot.
    brought_forward: int = 0
    carried_forward: int = 0
    tax: Item.Tax
    # None if it bears no tax.
    tax_rate: Rate | None = None
    account: str = ""

    @property
    def amount(self) -> int:
        return self.monthly * len(self.months) + self.brought_forward - self.carried_forward

    def due(self, charge: Charge) -> Due:
        treatment = TaxTreatment.OUTSIDE if self.tax_rate is None else TaxTreatment.INCLUDED
        return Due(charge.month, charge.kind, self.amount, "", treatment, self.tax_rate or Decimal(0))

    def steps(self) -> list[Step]:
        work = Working()
        work.section = say(_("Item"))
        formula = say(_("{amount} yen × {count} months"), amount=self.monthly, count=len(self.months))
        if self.months:
            work.note(_("Amount"), "", formula, self.monthly * len(self.months), YEN)
        if self.brought_forward:
            work.note(_("Credit left from earlier bills"), "", say(""), self.brought_forward, YEN)
        if self.carried_forward:
            work.note(_("Credit left for the next bill"), "", say(""), self.carried_forward, YEN)
        return work.steps


def stored_basis(charge: Charge) -> ItemBasis:
    return ItemBasis.model_validate(charge.inputs)


def unused(inputs: Mapping[str, Any], amount: int | None, state: str) -> int:
    """What a charge adds to its item's unused credit. Rejecting one gives up all that it had, not only its amount."""
    if state == State.REJECTED:
        return -int(inputs.get("brought_forward", 0))
    return int(inputs.get("monthly", 0)) * len(inputs.get("months", ())) - (amount or 0)


def set_amount(charge: Charge, amount: int) -> None:
    """What a credit has beyond `amount` is carried forward."""
    inputs = charge.inputs
    rest = inputs["monthly"] * len(inputs["months"]) + inputs.get("brought_forward", 0) - amount
    if rest or "carried_forward" in inputs:
        charge.inputs = inputs | {"carried_forward": rest}
    charge.amount = charge.ceiling = amount
    charge.tax = included(amount, rate_text(charge.tax_rate))


def cuts_to_fit(bill: list[Charge]) -> list[tuple[Charge, int]]:
    """The credits that would make the bill negative, the newest item first, each with the amount that fits."""
    excess, cuts = -sum(each.amount or 0 for each in bill), []
    for credit in sorted((each for each in bill if each.item_id), key=lambda each: -(each.item_id or 0)):
        if excess > 0 and (amount := credit.amount or 0) < 0:
            cuts.append((credit, min(amount + excess, 0)))
            excess += amount
    return cuts
