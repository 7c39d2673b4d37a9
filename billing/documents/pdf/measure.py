"""Generous estimates of how much room a text takes, so that type can be sized without laying it out."""

import math

# BIZ UDPGothic Bold, the widest of the fonts. Anything else is taken as a full em.
WIDTHS = {**dict.fromkeys("0123456789abcdefghijklnopqrstuvxyz", 0.77), **dict.fromkeys(",. ", 0.35), "-": 0.6, "³": 0.5}


def ems(text: str) -> float:
    return sum(WIDTHS.get(character, 1) for character in text)


def millimetres(length: float, size: float) -> float:
    """A length in ems, at a type size in points."""
    return length * size * 25.4 / 72


def lines(text: str, size: float, width: float) -> int:
    """Lines taken in a box of that width in millimetres, allowing for the line-breaking rules."""
    per_line = width / millimetres(1, size) - 1.5
    return sum(max(1, math.ceil(ems(line) / per_line)) for line in text.split("\n"))
