"""The excess compensation that the old system charged, as Kenshin counts it."""

import math
from collections import Counter
from collections.abc import Iterable
from datetime import date
from fractions import Fraction

from contracts.models import Contract, OldBill
from tariffs.engine.periods import MONTHS_IN_YEAR, Month
from tariffs.engine.yearly_rules import TaxTreatment
from tariffs.pricebook import PriceBook


def old_excesses(contract: Contract, rows: Iterable[OldBill], book: PriceBook) -> dict[tuple[str, Month], int]:
    """Yen before any added tax, by kind and the peak month in which it arose.

    An excess is billed a month later, so a row that is dated after the peak season or the history counts for the last
    peak month before.
    """
    charged: Counter[tuple[str, Month]] = Counter()
    for row in rows:
        day = min(row.end, contract.history_until or date.max)
        definition = book.nearest_definition(contract.tariff_id, day)
        if definition and (rule := next((each for each in definition.excesses if each.kind.value == row.kind), None)):
            months = (Month.of(day) - count for count in range(MONTHS_IN_YEAR))
            month = next(each for each in months if each.month in definition.term.peak_months)
            rate = definition.tax_rate if rule.tax is TaxTreatment.ADDED else 0
            # Added tax was cut to 1 yen, so rounding up gives the exact amount back.
            charged[row.kind, month] += math.ceil(row.amount / (1 + Fraction(rate)))
    return charged
