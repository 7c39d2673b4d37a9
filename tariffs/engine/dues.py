"""An amount of compensation that is due, and its tax."""

from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from tariffs.engine.exact import CUT_TO_YEN, exactly
from tariffs.engine.payment import included_tax
from tariffs.engine.periods import Month
from tariffs.engine.text import say
from tariffs.engine.text import translatable as _
from tariffs.engine.working import Working
from tariffs.engine.yearly_rules import TaxTreatment


class Taxed(NamedTuple):
    payable: int
    tax: int


@dataclass(frozen=True)
class Due:
    """`amount` is the most that may be charged, before any added tax. A refund is negative."""

    month: Month
    kind: str
    amount: int
    clause: str
    treatment: TaxTreatment
    tax_rate: Decimal

    @property
    def payable(self) -> int:
        return self.taxed(self.amount, Working()).payable

    @exactly
    def taxed(self, amount: int, work: Working) -> Taxed:
        """Applies the tax to `amount`, which is the ceiling or what staff lowered it to."""
        if self.treatment is TaxTreatment.OUTSIDE:
            return Taxed(amount, 0)
        if self.treatment is TaxTreatment.INCLUDED:
            return Taxed(amount, included_tax(_("Included tax"), self.clause, amount, self.tax_rate, work))
        formula = say("{amount} × {rate}", amount=amount, rate=self.tax_rate)
        tax = work.rounded(_("Added tax"), self.clause, formula, amount * self.tax_rate, CUT_TO_YEN)
        return Taxed(int(work.total(_("With tax"), self.clause, [Decimal(amount), tax])), int(tax))
