"""Layouts kept as printed forms are: WeasyPrint lays out the first document of a shape, and the rest are filled in.

Importing this module needs Pango.
"""

import re
from collections.abc import Mapping
from typing import NamedTuple

from billing.documents.pdf import weasyprint_setup
from billing.documents.pdf.layout_cache import placeholders
from billing.documents.pdf.layout_cache.extracting import lift
from billing.documents.pdf.layout_cache.placeholders import Parted
from billing.documents.pdf.layout_cache.slots import Drawing, Words
from billing.documents.pdf.layout_cache.writing import Background

MOST_FORMS = 200
# With these, CSS repeats an element's text elsewhere, where it would stay for the next customer to read.
COPIES_TEXT = re.compile(r"content\(|target-text|bookmark-|running\(|@import|<link", re.IGNORECASE)

_forms: list["Form"] = []  # the most recently used first


class Form:
    def __init__(self, html: str, css: str, parted: Parted) -> None:
        self.source = (parted.skeleton, css, weasyprint_setup.font_config())
        document = weasyprint_setup.lay_out(
            html if COPIES_TEXT.search(css + html) else placeholders.numbered(html), css
        )
        self.anchors = [frozenset(page.anchors) for page in document.pages]
        self._parts = lift(document, parted.values)
        open_blanks = {part.blank for part in self._parts if not isinstance(part, Words)}
        self.fixed = {blank: value for blank, value in enumerate(parted.values) if blank not in open_blanks}
        self.background = Background(document)

    def fill(self, parted: Parted) -> list[Words | Drawing] | None:
        """None if these values need another layout."""
        if any(parted.values[blank] != value for blank, value in self.fixed.items()):
            return None
        marks: list[Words | Drawing] = []
        for part in self._parts:
            if isinstance(part, Words):
                marks.append(part)
            elif filled := part.fill(parted.values[part.blank]):
                marks += filled
            else:
                return None
        return marks


class Filled(NamedTuple):
    form: Form
    marks: list[Words | Drawing]

    def pdf(self, info: Mapping[str, str]) -> bytes:
        return self.form.background.with_marks(self.marks, info)


def fill_in(html: str, css: str) -> Filled:
    """The document as WeasyPrint would lay it out."""
    parted = placeholders.part(html)
    source = (parted.skeleton, css, weasyprint_setup.font_config())
    for place, form in enumerate(_forms):
        if form.source == source and (marks := form.fill(parted)) is not None:
            _forms.insert(0, _forms.pop(place))
            return Filled(form, marks)
    form = Form(html, css, parted)
    _forms[:] = [form, *_forms[: MOST_FORMS - 1]]
    marks = form.fill(parted)
    assert marks is not None, "A slot is made only if it takes its first value."
    return Filled(form, marks)
