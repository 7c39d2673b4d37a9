"""What a comparison adds up for each supplier and usage month."""

from dataclasses import dataclass

from switching.models import Comparison
from tariffs.engine.periods import Month


@dataclass
class Totals:
    their_bills: int = 0
    theirs: int = 0
    our_bills: int = 0
    ours: int = 0
    differing: int = 0


def stored_totals(comparison: Comparison) -> dict[tuple[str, Month], Totals]:
    """By the supplier's code, which is blank for contracts that Kenshin does not have."""
    return {(code, Month.parse(month)): Totals(*sums) for code, month, *sums in comparison.totals}
