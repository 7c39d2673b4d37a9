"""Slots: the positions on a laid-out page that can take another document's values. Lengths are CSS pixels."""

from typing import NamedTuple

from billing.documents.pdf.layout_cache.placeholders import RECTANGLE, Bars, Text
from billing.documents.pdf.layout_cache.typesetting import Line, Run, TextStyle, set_text

PIXELS = 96 / 25.4  # in a millimetre
Colour = tuple[float, ...]  # red, green and blue, from 0 to 1


class PlacedText(NamedTuple):
    """A line, or a part of one, ready to be written."""

    page: int
    left: float
    baseline: float
    width: float
    colour: Colour
    runs: tuple[Run, ...]


class Drawing(NamedTuple):
    page: int
    frame: tuple[float, float, float, float]  # width, height, left and top
    bars: Bars


class LinePlace(NamedTuple):
    page: int
    left: float
    baseline: float
    extent: tuple[float, float]


class TextSlot(NamedTuple):
    placeholder: int
    style: TextStyle
    colour: Colour
    width: float
    indent: float
    alignment: float  # the share of the spare width that is on the left
    places: tuple[LinePlace, ...]

    def fill(self, value: Text | Bars) -> list[PlacedText] | None:
        """None unless the text takes as many lines, as high, as the layout left room for."""
        if not isinstance(value, Text):
            return None
        lines = set_text(value.text, self.style, self.width, self.indent)
        if not lines or [line.extent for line in lines] != [place.extent for place in self.places]:
            return None
        return [self._placed_text(number, line, value.shift * PIXELS) for number, line in enumerate(lines)]

    def _placed_text(self, number: int, line: Line, shift: float) -> PlacedText:
        place, indent = self.places[number], 0 if number else self.indent
        left = place.left + indent + self.alignment * (self.width - indent - line.width)
        return PlacedText(place.page, left, place.baseline + shift, line.width, self.colour, line.runs)


class BarsSlot(NamedTuple):
    placeholder: int
    page: int
    frame: tuple[float, float, float, float]

    def fill(self, value: Text | Bars) -> list[Drawing] | None:
        if not isinstance(value, Bars) or any(RECTANGLE.sub("", path) for _, path in value.paths):
            return None
        return [Drawing(self.page, self.frame, value)]
