"""Splits a page of HTML into its fixed markup (the skeleton) and the values of its placeholders.

A placeholder is the text of an element that holds nothing else, or the bars of an SVG that holds only rectangles.
"""

import re
from html import unescape
from typing import NamedTuple

ATTRIBUTE = "data-placeholder"
NUMBER = r"-?\d+(?:\.\d+)?"
# As svg.rectangle writes it.
RECTANGLE = re.compile(rf"M({NUMBER}) ({NUMBER})H({NUMBER})V({NUMBER})H\1z")
PATH = re.compile(r'<path fill="#([0-9a-f]{6})" d="([^"]*)"/>')
PLACEHOLDER = re.compile(
    rf'<(?P<tag>p|td|th|h[1-6]|div|li)(?P<attributes>(?: [a-z-]+="[^"<>]*")*?)'
    rf'(?: style="transform: translateY\((?P<shift>{NUMBER})mm\)")?>(?P<text>[^<]+)</(?P=tag)>'
    rf'|(?P<svg><svg(?: class="[^"<>]*")? viewBox="0 0 (?P<width>[1-9]\d*) (?P<height>[1-9]\d*)"'
    rf' preserveAspectRatio="none")>(?P<paths>(?:\s*{PATH.pattern})+)\s*</svg>'
)


class Text(NamedTuple):
    text: str
    shift: float  # downwards, in millimetres


class Bars(NamedTuple):
    width: int
    height: int
    paths: tuple[tuple[str, str], ...]  # a colour in hex, and rectangles as SVG path data


class SplitHtml(NamedTuple):
    skeleton: str
    values: list[Text | Bars]


def split_html(html: str) -> SplitHtml:
    values: list[Text | Bars] = []

    def take(found: re.Match[str]) -> str:
        if found["tag"]:
            values.append(Text(unescape(found["text"]), float(found["shift"] or 0)))
            return f"<{found['tag']}{found['attributes']}{' shifted' if found['shift'] else ''}>\0"
        paths = tuple(PATH.findall(found["paths"]))
        values.append(Bars(int(found["width"]), int(found["height"]), paths))
        return f"{found['svg']}>\0"

    return SplitHtml(PLACEHOLDER.sub(take, html), values)


def numbered(html: str) -> str:
    """The same page, with each placeholder's element carrying the index of its value."""
    indexes = iter(range(len(html)))

    def number(found: re.Match[str]) -> str:
        end = len(found["tag"] or "svg") + 1
        return f'{found[0][:end]} {ATTRIBUTE}="{next(indexes)}"{found[0][end:]}'

    return PLACEHOLDER.sub(number, html)
