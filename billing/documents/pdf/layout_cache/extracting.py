"""Extracts the text and the bars from a laid-out document, with their positions.

A placeholder becomes a slot only if other text of as many lines would move nothing else, and if filling the slot
reproduces what WeasyPrint did. A doubtful one stays in the background: slower, but still correct.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

from weasyprint import Document
from weasyprint.formatting_structure import boxes
from weasyprint.layout.replaced import replacedbox_layout

from billing.documents.pdf.layout_cache import placeholders
from billing.documents.pdf.layout_cache.placeholders import Bars, Text
from billing.documents.pdf.layout_cache.slots import PIXELS, BarsSlot, Colour, LinePlace, PlacedText, TextSlot
from billing.documents.pdf.layout_cache.typesetting import shape, text_style

ALIGNMENTS = {"start": 0.0, "left": 0.0, "center": 0.5, "end": 1.0, "right": 1.0}
PLAIN_TEXT = {
    "visibility": "visible",
    "text_decoration_line": "none",
    "text_overflow": "clip",
    "block_ellipsis": "none",
    "direction": "ltr",
}
PLAIN_PLACEHOLDER = {"text_transform": "none", "max_lines": "none"}
TOLERANCE = 0.01  # pixels


class LocatedBox(NamedTuple):
    """A run of text or an image."""

    page: int
    box: Any
    ancestors: tuple[Any, ...]  # the page first


def extract(document: Document, values: list[Text | Bars]) -> list[PlacedText | TextSlot | BarsSlot]:
    """In reading order. Afterwards the document paints only what is not in the result."""
    leaves, floats = [], []
    for number, page in enumerate(document.pages):
        for found in _walk(number, page._page_box, ()):
            if found.box.is_floated():
                floats.append(found)
            if isinstance(found.box, boxes.TextBox | boxes.ReplacedBox):
                leaves.append(found)
    by_placeholder = defaultdict(list)
    for leaf in leaves:
        if (placeholder := _placeholder(leaf)) is not None and placeholder < len(values):
            by_placeholder[placeholder].append(leaf)
    slots = {
        placeholder: _slot(placeholder, values[placeholder], parts, floats)
        for placeholder, parts in by_placeholder.items()
    }

    extracted: list[PlacedText | TextSlot | BarsSlot] = []
    for leaf in leaves:
        if (placeholder := _placeholder(leaf)) is not None and (slot := slots.get(placeholder)):
            if leaf is by_placeholder[placeholder][0]:
                extracted.append(slot)
            _erase(leaf)
        elif placed := _placed_text(leaf):
            extracted.append(placed)
            _erase(leaf)
    return extracted


def _walk(page: int, box: Any, ancestors: tuple[Any, ...]) -> Iterator[LocatedBox]:
    box = getattr(box, "_box", box)  # positioned boxes are wrapped
    yield LocatedBox(page, box, ancestors)
    for child in getattr(box, "children", ()):
        yield from _walk(page, child, (*ancestors, box))


def _placeholder(leaf: LocatedBox) -> int | None:
    element = leaf.box.element
    return (
        int(element.get(placeholders.ATTRIBUTE))
        if element is not None and element.get(placeholders.ATTRIBUTE)
        else None
    )


def _erase(leaf: LocatedBox) -> None:
    if isinstance(leaf.box, boxes.ReplacedBox):
        leaf.box.replacement.draw = lambda *_: None
        return
    parent = leaf.ancestors[-1]
    parent.children = [child for child in parent.children if child is not leaf.box]
    leaf.ancestors[-2].transformation_matrix = None  # the slot applies the translateY from now on


def _placed_text(leaf: LocatedBox) -> PlacedText | None:
    """Text that never changes. It is extracted too, so that it shares the embedded fonts and the reading order."""
    box = leaf.box
    if not isinstance(box, boxes.TextBox) or not _is_painted_plainly(leaf.ancestors) or not (colour := _colour(box)):
        return None
    runs = shape(box.pango_layout.text, text_style(box.style))
    return (
        PlacedText(leaf.page, box.position_x, box.position_y + box.baseline, box.width, colour, runs) if runs else None
    )


def _slot(
    placeholder: int, value: Text | Bars, parts: list[LocatedBox], floats: list[LocatedBox]
) -> TextSlot | BarsSlot | None:
    if isinstance(value, Text):
        replaceable = all(_is_replaceable(part, value, floats) for part in parts)
        return _text_slot(placeholder, value, parts) if replaceable else None
    page, box, ancestors = parts[0]
    if len(parts) > 1 or not isinstance(box, boxes.ReplacedBox) or box.style["visibility"] != "visible":
        return None
    slot = BarsSlot(placeholder, page, replacedbox_layout(box))
    return slot if _is_painted_plainly((*ancestors, box)) and slot.fill(value) else None


def _text_slot(placeholder: int, value: Text, lines: list[LocatedBox]) -> TextSlot | None:
    block, colour = lines[0].ancestors[-2], _colour(lines[0].box)
    alignment, indent = ALIGNMENTS.get(block.style["text_align_all"]), block.style["text_indent"]
    if not colour or alignment is None or getattr(indent, "unit", "") != "px":
        return None
    if ALIGNMENTS.get(block.style["text_align_last"]) != alignment and block.style["text_align_last"] != "auto":
        return None
    style = text_style(lines[0].box.style)
    if any((text_style(box.style), _colour(box), up[-2].width) != (style, colour, block.width) for _, box, up in lines):
        return None
    places = tuple(
        LinePlace(page, ancestors[-2].content_box_x(), box.position_y + box.baseline, _extent(box))
        for page, box, ancestors in lines
    )
    slot = TextSlot(placeholder, style, colour, block.width, indent.value, alignment, places)
    filled = slot.fill(value)
    if not filled or any(
        abs(placed.left - line.box.position_x) > TOLERANCE or abs(placed.width - line.box.width) > TOLERANCE
        for placed, line in zip(filled, lines, strict=True)
    ):
        return None
    return slot


def _extent(text: Any) -> tuple[float, float]:
    return text.height, round((text.baseline - text.margin_top) * 1024) / 1024  # Pango's own units


def _is_replaceable(leaf: LocatedBox, value: Text, floats: list[LocatedBox]) -> bool:
    """Whether the text has its line to itself, in a box whose width does not depend on it."""
    *outer, block, line = leaf.ancestors
    if not isinstance(leaf.box, boxes.TextBox) or not isinstance(line, boxes.LineBox) or len(line.children) > 1:
        return False
    if block.element is not leaf.box.element or "::" in block.element_tag:
        return False
    # The transform of a shifted placeholder is the shift, which would also move any background or border.
    shifted = "translateY" in block.element.get("style", "") and _is_shift(block, value.shift)
    return (
        (shifted or not value.shift)
        and _is_painted_plainly(tuple(outer))
        and _is_painted_plainly((block,), transformed=shifted)
        and all(block.style[name] == plain for name, plain in PLAIN_PLACEHOLDER.items())
        and all(_has_own_width(box) for box in leaf.ancestors)
        and not any(_is_beside(leaf, floated) for floated in floats)
    )


def _is_shift(block: Any, millimetres: float) -> bool:
    bare = not block.background and block.border_width() == block.padding_width()
    bare = bare and block.border_height() == block.padding_height() and not block.style["outline_width"]
    expected = (1, 0, 0, 1, 0, millimetres * PIXELS)
    actual = block.transformation_matrix.values if block.transformation_matrix else (1, 0, 0, 1, 0, 0)
    return bare and all(abs(one - other) < TOLERANCE for one, other in zip(actual, expected, strict=True))


def _has_own_width(box: Any) -> bool:
    if isinstance(box, boxes.FlexContainerBox | boxes.GridContainerBox | boxes.InlineBox | boxes.MarginBox):
        return False
    stated = hasattr(box.style["width"], "unit")
    if isinstance(box, boxes.TableBox):
        return stated and box.style["table_layout"] == "fixed"
    return stated or not (box.is_floated() or box.is_absolutely_positioned() or isinstance(box, boxes.InlineBlockBox))


def _is_beside(leaf: LocatedBox, floated: LocatedBox) -> bool:
    if floated.page != leaf.page or any(box is floated.box for box in leaf.ancestors):
        return False
    block, other = leaf.ancestors[-2], floated.box
    left, top = block.content_box_x(), block.content_box_y()
    across = min(left + block.width, other.position_x + other.margin_width()) - max(left, other.position_x)
    down = min(top + block.height, other.position_y + other.margin_height()) - max(top, other.position_y)
    return bool(across > TOLERANCE and down > TOLERANCE)


def _is_painted_plainly(chain: tuple[Any, ...], transformed: bool = False) -> bool:
    return all(
        box.style["opacity"] == 1
        and box.style["overflow"] == "visible"
        and box.style["z_index"] == "auto"
        and not box.style["clip"]
        and (transformed or not box.transformation_matrix)
        for box in chain
    )


def _colour(text: Any) -> Colour | None:
    """None for text that is more than glyphs in one solid colour."""
    colour = text.style["color"]
    if colour.space != "srgb" or colour.alpha != 1 or text.pango_layout.justification_spacing:
        return None
    return tuple(colour.coordinates) if all(text.style[name] == plain for name, plain in PLAIN_TEXT.items()) else None
