"""Text as lines of glyphs, by WeasyPrint's own line breaker and Pango."""

import re
from functools import lru_cache
from itertools import pairwise
from typing import Any, NamedTuple

from weasyprint.pdf.fonts import Font
from weasyprint.text.ffi import FROM_UNITS, ffi, pango
from weasyprint.text.fonts import FontConfiguration, get_pango_font_key
from weasyprint.text.line_break import Layout, line_size, split_first_line

from billing.documents.pdf.layout_cache.embedding import EM, Face, Glyph

# All that WeasyPrint reads of a style to shape and break text.
PROPERTIES = (
    *("direction", "lang", "font_family", "font_size", "font_stretch", "font_style", "font_weight", "font_kerning"),
    *("font_feature_settings", "font_language_override", "font_variation_settings", "font_variant_alternates"),
    *("font_variant_caps", "font_variant_east_asian", "font_variant_ligatures", "font_variant_numeric"),
    *("font_variant_position", "letter_spacing", "word_spacing", "tab_size", "text_decoration_line", "white_space"),
    *("overflow_wrap", "word_break", "hyphens", "hyphenate_character", "hyphenate_limit_chars", "hyphenate_limit_zone"),
)
# Pango breaks a line at these too, or sets them by their place in it.
CONTROLS = re.compile("[\t-\r\x85\u2028\u2029]")


class Run(NamedTuple):
    """Glyphs of one font."""

    face: Face
    size: float
    glyphs: tuple[Glyph, ...]
    spacing: str  # the operand of the PDF operator TJ, with %s for each glyph's code


class Line(NamedTuple):
    """Lengths are CSS pixels."""

    width: float
    extent: tuple[float, float]  # height and baseline, which a glyph from the fallback font can change
    runs: tuple[Run, ...]


class TextStyle(dict[str, Any]):
    """The typographic part of a computed style. The whole would keep its document in memory."""

    font_config: FontConfiguration

    def __hash__(self) -> int:  # type: ignore[override]
        return id(self)


def text_style(style: Any) -> TextStyle:
    return _shared_style(style.font_config, tuple(style[name] for name in PROPERTIES))


@lru_cache(maxsize=512)
def _shared_style(font_config: FontConfiguration, values: tuple[Any, ...]) -> TextStyle:
    shared = TextStyle(zip(PROPERTIES, values, strict=True))
    shared.font_config = font_config
    return shared


@lru_cache(maxsize=4096)
def set_text(text: str, style: TextStyle, width: float, indent: float) -> tuple[Line, ...] | None:
    """An element's text in a box of that width. None if it overflows, or is more than plain lines."""
    collapses = style["white_space"] in ("normal", "nowrap", "pre-line")
    text = re.sub("\r\n?", "\n", text)
    if collapses:
        text = re.sub("[ \t]*\n[ \t]*", "\n", text)
        text = re.sub("[ \t]+" if style["white_space"] == "pre-line" else "[ \t\n]+", " ", text).strip(" ")
    if collapses and (whole := _unwrapped(text, style, width, indent)):
        return whole
    lines: list[Line] = []
    while True:
        room = (width - (0 if lines else indent)) * (1 + 1e-9)
        layout, _, resume_at, line_width, *extent = split_first_line(text, style, None, room, 0)
        runs = shape(layout.text, style)
        if not runs or line_width > room:
            return None
        lines.append(Line(line_width, (extent[0], extent[1]), runs))
        if resume_at is None:
            return tuple(lines)
        text = text.encode()[resume_at:].decode().lstrip(" " if collapses else "")


def _unwrapped(text: str, style: TextStyle, width: float, indent: float) -> tuple[Line, ...] | None:
    """Most texts fit as they are written, and need no line breaker."""
    lines: list[Line] = []
    for part in text.split("\n"):
        line = None if CONTROLS.search(part) else _line(part, style)
        if not line or line.width > width - (0 if lines else indent):
            return None
        lines.append(line)
    return tuple(lines)


def shape(text: str, style: TextStyle) -> tuple[Run, ...] | None:
    """One line's glyphs. None for what only WeasyPrint can draw: stacked marks, right-to-left text, special fonts."""
    line = _line(text, style)
    return line.runs if line else None


@lru_cache(maxsize=4096)
def _line(text: str, style: TextStyle) -> Line | None:
    if not text:
        return None
    # Word spacing is set by position, and would stay for the next text.
    layout = Layout(style) if style["word_spacing"] else _kept_layout(style)
    layout.set_text(text)
    pango.pango_layout_set_single_paragraph_mode(layout.layout, True)
    line = layout.get_first_line()[0]
    runs, link = [], line.runs[0]
    while link != ffi.NULL:
        if not (run := _run(link.data, text.encode(), style.font_config)):
            return None
        runs.append(run)
        link = link.next
    width, height = line_size(line, style)
    return Line(width, (height, pango.pango_layout_get_baseline(layout.layout) * FROM_UNITS), tuple(runs))


@lru_cache(maxsize=512)
def _kept_layout(style: TextStyle) -> Layout:
    return Layout(style)


def _run(shaped: Any, text: bytes, font_config: FontConfiguration) -> Run | None:
    item, count = shaped.item, shaped.glyphs.num_glyphs
    face, size = _face(item.analysis.font, font_config)
    if not face or not size or item.analysis.level % 2:
        return None
    starts = list(shaped.glyphs.log_clusters[0:count])
    ends = dict(pairwise([*sorted(set(starts)), item.length]))
    glyphs, spacing, pending, scale = [], "", 0.0, EM * FROM_UNITS / size
    for info, start in zip(shaped.glyphs.glyphs[0:count], starts, strict=True):
        place = info.geometry
        if info.glyph != pango.PANGO_GLYPH_EMPTY:
            if info.glyph & pango.PANGO_GLYPH_UNKNOWN_FLAG or place.y_offset:
                return None
            step = round(pending + place.x_offset * scale)
            spacing += f">{-step}<%s" if step else "%s"
            pending -= step + face.outline(info.glyph).width
            # The first glyph of a cluster stands for all its text.
            glyphs.append((info.glyph, text[item.offset + start : item.offset + ends.pop(start, start)].decode()))
        pending += place.width * scale
    return Run(face, size, tuple(glyphs), f"[<{spacing}>{-round(pending) or ''}]".replace("<>", ""))


def _face(pango_font: Any, font_config: FontConfiguration) -> tuple[Face | None, float]:
    key, description, size = get_pango_font_key(pango_font)
    faces = _faces(font_config)
    if key not in faces:
        font = Font(pango_font, description, size)
        special = font.bitmap or font.png or font.svg or font.colr or "fvar" in font.tables
        name = re.sub("[^A-Za-z0-9-]", "", font.name.decode().partition("+")[2])
        faces[key] = None if special else Face(name, font.file_content, font.index)
    return faces[key], size


@lru_cache(maxsize=1)
def _faces(font_config: FontConfiguration) -> dict[int, Face | None]:
    return {}
