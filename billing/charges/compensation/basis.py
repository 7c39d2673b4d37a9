"""The inputs stored on a compensation charge, and recalculating its amount from them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TypeVar

from billing.models import Charge
from tariffs.engine.definition import Version
from tariffs.engine.dues import Due
from tariffs.engine.editions import StoredInputs
from tariffs.engine.ending import back_bill, settle_ending
from tariffs.engine.excess import excess_so_far
from tariffs.engine.shortfall import YearEnd, settle_year
from tariffs.engine.text import say
from tariffs.engine.text import translatable as _
from tariffs.engine.working import YEN, Step, Working
from tariffs.engine.year_inputs import BackBillingInputs, EndingInputs, ExcessInputs, YearInputs
from tariffs.engine.yearly_rules import ExcessKind, TaxTreatment

Months = TypeVar("Months", YearInputs, EndingInputs)


@dataclass
class Reckoning:
    dues: list[Due]
    steps: list[Step] = field(default_factory=list)
    year_end: YearEnd | None = None

    def due(self, kind: str) -> Due:
        return next(due for due in self.dues if due.kind == kind)


class CompensationBasis(StoredInputs):
    """Exactly one of the four fields is set."""

    excess: ExcessInputs | None = None
    year: YearInputs | None = None
    ending: EndingInputs | None = None
    back_billing: BackBillingInputs | None = None

    def reckon(self, versions: Mapping[int, Version], kind: str = "") -> Reckoning:
        """Calculates the amounts due. `kind` says which excess to calculate, and is ignored for other inputs."""
        if self.excess:
            work, months = Working(), [each.under(self.edition) for each in self.excess.months]
            dues = excess_so_far(ExcessKind(kind), versions, self.excess.contract, months, work).dues
            return Reckoning([due for due in dues if due.month == months[-1].month], work.steps)
        if self.year:
            year_end = settle_year(versions, self._with_months(self.year))
            return Reckoning(year_end.shortfalls, year_end.steps, year_end)
        if self.ending:
            return Reckoning(*settle_ending(versions, self._with_months(self.ending)))
        assert self.back_billing
        return Reckoning(*back_bill(versions, self.back_billing.under(self.edition)))

    def _with_months(self, inputs: Months) -> Months:
        """Copies the rules edition to the inputs and to each month, since excesses only see the months."""
        months = tuple(each.under(self.edition) for each in inputs.months)
        return inputs.model_copy(update={"edition": self.edition, "months": months})


def stored_basis(charge: Charge) -> CompensationBasis:
    return CompensationBasis.model_validate(charge.inputs)


def apply_due(charge: Charge, due: Due) -> list[Step]:
    """Sets the charge's amounts from `due`, or from what staff lowered it to. Returns the calculation steps."""
    work, charged = Working(), due.amount if charge.lowered_to is None else charge.lowered_to
    work.section = say(_("Amount charged"))
    if charged == due.amount:
        work.note(_("Amount"), due.clause, say(""), charged, YEN)
    else:
        work.note(_("Amount"), due.clause, say(_("lowered from {ceiling} yen"), ceiling=due.amount), charged, YEN)
    charge.ceiling = due.amount
    charge.amount, charge.tax = due.taxed(charged, work)
    charge.tax_rate = None if due.treatment is TaxTreatment.OUTSIDE else due.tax_rate
    return work.steps
