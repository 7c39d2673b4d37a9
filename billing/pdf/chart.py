"""The geometry of the usage chart, in the millimetres of chart.svg."""

import math
from typing import Any

from billing.pdf.measure import ems
from billing.pdf.sheet import Bar

WIDTH = 180
BASELINE = 24
TALLEST = 19
LARGEST_TYPE = 2.6
SMALLEST_TYPE = 1.7


def chart(bars: tuple[Bar, ...]) -> dict[str, Any] | None:
    """None when there is nothing to draw, or the figures are too long to be read above their bars."""
    values = [bar.value for bar in bars if bar.value is not None]
    if not values:
        return None
    step = WIDTH / len(bars)
    widest = max(ems(f"{value:,}") for value in values)
    size = min(LARGEST_TYPE, math.floor(10 * (step - 0.8) / widest) / 10)
    if size < SMALLEST_TYPE:
        return None
    columns = []
    for index, bar in enumerate(bars):
        middle = step * (index + 0.5)
        top = BASELINE - TALLEST * max(bar.value or 0, 0) / max(*values, 1)
        columns.append(
            {
                "month": bar.label,
                "year": bar.year.removesuffix("年"),
                "value": "－" if bar.value is None else f"{bar.value:,}",
                "x": f"{middle:.2f}",
                "y": f"{top - 1.2:.2f}",
                "outline": f"M{middle - step / 4:.2f} {BASELINE}V{top:.2f}h{step / 2:.2f}V{BASELINE}z",
            }
        )
    return {"size": str(size), "columns": columns, "earlier": columns[:-1], "current": columns[-1]}
