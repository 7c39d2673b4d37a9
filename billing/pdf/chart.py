"""The geometry of the usage chart, in the millimetres of chart.html."""

import math
from typing import Any

from billing.pdf.measure import ems
from billing.pdf.sheet import Bar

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
    outlines, values = [], []
    for index, bar in enumerate(bars):
        middle = step * (index + 0.5)
        top = BASELINE - TALLEST * max(bar.value or 0, 0) / max(*known, 1)
        outlines.append(f"M{middle - 3.5:.2f} {BASELINE}V{top:.2f}h7V{BASELINE}z")
        values.append(("－" if bar.value is None else f"{bar.value:,}", f"{middle:.2f}", f"{top:.2f}"))
    return {
        "size": str(size),
        "step": f"{step:.3f}",
        "half_step": f"{step / 2:.3f}",
        "earlier": "".join(outlines[:-1]),
        "current": outlines[-1],
        "values": values,
        # One line each, set on tab stops. A space is about half a digit wide, so padding centres the months.
        "months": "\t".join(f"{bar.label:>2}月".rjust(4) for bar in bars),
        "years": "\t".join(bar.year.removesuffix("年") for bar in bars).rstrip(),
    }
