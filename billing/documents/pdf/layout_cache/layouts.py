"""The cached layouts. One is reused when the skeleton and the CSS are the same and every text takes as many lines."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from billing.documents.pdf import weasyprint_setup
from billing.documents.pdf.layout_cache import placeholders
from billing.documents.pdf.layout_cache.extracting import extract
from billing.documents.pdf.layout_cache.placeholders import Bars, SplitHtml, Text
from billing.documents.pdf.layout_cache.slots import Drawing, PlacedText
from billing.documents.pdf.layout_cache.writing import Background

MAX_LAYOUTS = 200
# With these, CSS repeats an element's text elsewhere, where the cache would leave it on the next customer's page.
COPIES_TEXT = re.compile(r"content\(|target-text|bookmark-|running\(|@import|<link", re.IGNORECASE)

_layouts: list["CachedLayout"] = []  # the most recently used first


class CachedLayout:
    def __init__(self, html: str, css: str, split: SplitHtml) -> None:
        self.source = (split.skeleton, css, weasyprint_setup.font_config())
        document = weasyprint_setup.lay_out(
            html if COPIES_TEXT.search(css + html) else placeholders.numbered(html), css
        )
        self.anchors = [frozenset(page.anchors) for page in document.pages]
        self._parts = extract(document, split.values)
        replaceable = {part.placeholder for part in self._parts if not isinstance(part, PlacedText)}
        self.fixed = {
            placeholder: value for placeholder, value in enumerate(split.values) if placeholder not in replaceable
        }
        self.background = Background(document)
        # Each slot's last value and its contents, since most are the same from one document to the next.
        self._last: dict[int, tuple[Text | Bars, Sequence[PlacedText | Drawing] | None]] = {}

    def fill(self, split: SplitHtml) -> list[PlacedText | Drawing] | None:
        """None if these values need another layout."""
        if any(split.values[placeholder] != value for placeholder, value in self.fixed.items()):
            return None
        contents: list[PlacedText | Drawing] = []
        for index, part in enumerate(self._parts):
            if isinstance(part, PlacedText):
                contents.append(part)
                continue
            value, last = split.values[part.placeholder], self._last.get(index)
            if not last or last[0] != value:
                last = self._last[index] = value, part.fill(value)
            if not last[1]:
                return None
            contents += last[1]
        return contents


class FilledLayout(NamedTuple):
    layout: CachedLayout
    contents: list[PlacedText | Drawing]

    @property
    def anchors(self) -> list[frozenset[str]]:
        return self.layout.anchors

    def pdf(self, info: Mapping[str, str]) -> bytes:
        return self.layout.background.write_pdf(self.contents, info)


def fill_in(html: str, css: str) -> FilledLayout:
    """The document as WeasyPrint would lay it out."""
    split = placeholders.split_html(html)
    source = (split.skeleton, css, weasyprint_setup.font_config())
    for index, layout in enumerate(_layouts):
        if layout.source == source and (contents := layout.fill(split)) is not None:
            _layouts.insert(0, _layouts.pop(index))
            return FilledLayout(layout, contents)
    layout = CachedLayout(html, css, split)
    _layouts[:] = [layout, *_layouts[: MAX_LAYOUTS - 1]]
    contents = layout.fill(split)
    assert contents is not None, "A slot is made only if its first value fits it."
    return FilledLayout(layout, contents)
