"""SVG path data for the chart and the barcode."""

from functools import lru_cache


@lru_cache(maxsize=2048)
def rectangle(left: float, top: float, right: float, bottom: float) -> str:
    """The layout cache recognises this notation, and redraws such bars without a new layout."""
    return f"M{left:g} {top:g}H{right:g}V{bottom:g}H{left:g}z"
