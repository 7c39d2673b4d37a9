"""The inputs stored on a gas charge, and recalculating its price from them."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from pydantic import StrictBool

from billing.models import Charge
from contracts.timeline import Dial, SubDial
from tariffs.engine.bill import Bill, price_bill
from tariffs.engine.bill_inputs import BillInputs
from tariffs.engine.definition import Version
from tariffs.engine.editions import StoredInputs
from tariffs.engine.payment import Deadlines
from tariffs.engine.rates import Rates
from tariffs.engine.schema import Usage


class GasBasis(StoredInputs):
    bill: BillInputs
    # In order of date.
    versions: tuple[int, ...]
    # Those that moved the end of the early period.
    holidays: tuple[date, ...] = ()
    dials: tuple[Dial, ...] = ()
    sub_dials: tuple[SubDial, ...] = ()
    estimated: StrictBool = False
    estimated_before: Usage = 0

    def price(self, versions: Mapping[int, Version]) -> Bill:
        return price_bill([versions[pk] for pk in self.versions], self.bill.under(self.edition), self.holidays)

    def figures(self, versions: Mapping[int, Version], usage: int | Decimal) -> "Figures":
        """At another usage."""
        inputs = self.bill.model_copy(update={"usage": usage, "edition": self.edition})
        return Figures.of(price_bill([versions[pk] for pk in self.versions], inputs, self.holidays, payable_only=True))


def stored_basis(charge: Charge) -> GasBasis:
    return GasBasis.model_validate(charge.inputs)


class Figures(NamedTuple):
    """A bill's results without the calculation steps, small enough to cache thousands."""

    early: int
    tax: int
    late: int
    deadlines: Deadlines
    version: Version
    rates: Rates

    @classmethod
    def of(cls, bill: Bill) -> "Figures":
        return cls(bill.early, bill.early_tax, bill.late, bill.deadlines, bill.version, bill.rates)

    def fill(self, charge: Charge) -> None:
        usage = charge.inputs["bill"]["usage"]
        # Tenths are stored as text.
        charge.usage = Decimal(usage) if isinstance(usage, str) else usage
        charge.tax_rate = self.version.definition.tax_rate
        charge.amount, charge.tax, charge.late = self.early, self.tax, self.late
        charge.early_until, charge.grace_until = self.deadlines.early_until, self.deadlines.grace_until
