"""The geometry of the usage chart, in the millimetres of chart.html."""

import math
from typing import Any

from billing.documents.pdf.measure import ems
from billing.documents.pdf.page import Bar
from billing.documents.pdf.svg import rectangle

WIDTH = 180
BASELINE = 25
TALLEST = 20
LARGEST_TYPE = 2.6
SMALLEST_TYPE = 1.7


def chart(bars: tuple[Bar, ...]) -> dict[str, Any] | None:
    """None when there is nothing to draw, or the figures are too long to be read above their bars."""
    known = [bar.value for bar in bars if bar.value is not None]
    if not known:
        return None
    step = WIDTH / len(bars)
    widest = max(ems(f"{value:,}") for value in known)
    size = min(LARGEST_TYPE, math.floor(10 * (step - 1.5) / widest) / 10)
    if size < SMALLEST_TYPE:
        return None
    outlines, columns = [], []
    for index, bar in enumerate(bars):
        middle = step * (index + 0.5)
        top = BASELINE - TALLEST * float(max(bar.value or 0, 0)) / float(max(*known, 1))
        outlines.append(rectangle(middle - 3.5, round(top, 2), middle + 3.5, BASELINE))
        value = "－" if bar.value is None else f"{bar.value:,}"
        columns.append({"bar": bar, "value": value, "middle": f"{middle:.2f}", "top": f"{top:.2f}"})
    return {
        "size": str(size),
        "earlier": "".join(outlines[:-1]),
        "current": outlines[-1] + rectangle(0, BASELINE - 0.2, WIDTH, BASELINE),
        "columns": columns,
    }
