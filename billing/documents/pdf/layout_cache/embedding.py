"""Embeds a font's glyphs in a PDF. Each outline is converted once, so making a subset only concatenates bytes."""

import hashlib
import io
import struct
import zlib
from itertools import accumulate
from typing import NamedTuple

import pydyf  # type: ignore[import-untyped]
from fontTools.pens.cu2quPen import Cu2QuPen
from fontTools.pens.recordingPen import DecomposingRecordingPen
from fontTools.pens.transformPen import TransformPen
from fontTools.pens.ttGlyphPen import TTGlyphPen
from fontTools.ttLib import TTFont
from fontTools.ttLib.sfnt import SFNTWriter

Glyph = tuple[int, str]  # its number in the font, and the text that it stands for

EM = 1000  # units, as in PostScript fonts. A finer grid looks the same and makes a larger file
VERSION, HEAD_MAGIC, LONG_OFFSETS = 0x10000, 0x5F0F3CF5, 1  # of TrueType's tables
TO_UNICODE = (
    "/CIDInit/ProcSet findresource begin 12 dict begin begincmap\n"
    "/CIDSystemInfo<</Registry(Adobe)/Ordering(UCS)/Supplement 0>>def/CMapName/Adobe-Identity-UCS def/CMapType 2 def\n"
    "1 begincodespacerange\n<0000> <ffff>\nendcodespacerange\n%s"
    "endcmap CMapName currentdict/CMap defineresource pop end end"
)


class Outline(NamedTuple):
    data: bytes  # an entry of TrueType's glyf table
    metrics: bytes  # an entry of its hmtx table
    width: int
    points: int
    contours: int


class Face:
    """One font file, TrueType or PostScript. It is embedded as TrueType either way."""

    def __init__(self, name: str, content: bytes, index: int) -> None:
        self.name = name
        font = self._font = TTFont(io.BytesIO(content), fontNumber=index, lazy=True)
        if "glyf" in font:
            # Working out the glyphs' real names is most of the cost of opening a font.
            font.setGlyphOrder([str(number) for number in range(font["maxp"].numGlyphs)])
        self._glyphs = font.getGlyphSet()
        self._outlines: dict[int, Outline] = {}
        self._per_unit = EM / font["head"].unitsPerEm
        head, line = font["head"], font["hhea"]
        self._bounds = [round(side * self._per_unit) for side in (head.xMin, head.yMin, head.xMax, head.yMax)]
        self._ascent, self._descent = round(line.ascent * self._per_unit), round(line.descent * self._per_unit)

    def outline(self, number: int) -> Outline:
        if number not in self._outlines:
            source = self._glyphs[self._font.getGlyphName(number)]
            strokes, pen = DecomposingRecordingPen(self._glyphs), TTGlyphPen(None)
            source.draw(strokes)
            quadratic = pen if "glyf" in self._font else Cu2QuPen(pen, max_err=0.5, reverse_direction=True)
            strokes.replay(TransformPen(quadratic, (self._per_unit, 0, 0, self._per_unit, 0, 0)))
            glyph, width = pen.glyph(), source.width * self._per_unit
            data = glyph.compile(None)
            self._outlines[number] = Outline(
                data + bytes(len(data) % 2),
                struct.pack(">Hh", round(width), getattr(glyph, "xMin", 0)),
                round(width),
                len(glyph.coordinates),
                glyph.numberOfContours,
            )
        return self._outlines[number]

    def embed(self, pdf: pydyf.PDF, glyphs: list[Glyph]) -> bytes:
        """Adds a font whose codes 1, 2, 3 ... are these glyphs, and returns its reference."""
        outlines = [self.outline(0), *(self.outline(number) for number, _ in glyphs)]
        program = self._program(outlines)
        tag = "".join(chr(ord("A") + byte % 26) for byte in hashlib.sha256(program).digest()[:6])
        name = f"/{tag}+{self.name}"
        descriptor = {
            "Type": "/FontDescriptor",
            "FontName": name,
            "Flags": 4,
            "FontBBox": pydyf.Array(self._bounds),
            "ItalicAngle": 0,
            "Ascent": self._ascent,
            "Descent": self._descent,
            "CapHeight": self._ascent,
            "StemV": 80,
            "FontFile2": _add(pdf, deflated(program, Length1=len(program))),
        }
        descendant = {
            "Type": "/Font",
            "Subtype": "/CIDFontType2",
            "BaseFont": name,
            "CIDSystemInfo": "<</Registry(Adobe)/Ordering(Identity)/Supplement 0>>",
            "CIDToGIDMap": "/Identity",
            "W": f"[0[{' '.join(str(outline.width) for outline in outlines)}]]",
            "FontDescriptor": _add(pdf, pydyf.Dictionary(descriptor)),
        }
        font = {
            "Type": "/Font",
            "Subtype": "/Type0",
            "BaseFont": name,
            "Encoding": "/Identity-H",
            "DescendantFonts": pydyf.Array([_add(pdf, pydyf.Dictionary(descendant))]),
            "ToUnicode": _add(pdf, deflated(_to_unicode(glyphs))),
        }
        return _add(pdf, pydyf.Dictionary(font))

    def _program(self, outlines: list[Outline]) -> bytes:
        """The six tables that a PDF reader needs of an unhinted font."""
        count, widest = len(outlines), max(each.width for each in outlines)
        points, contours = max(each.points for each in outlines), max(each.contours for each in outlines)
        tables = {
            "glyf": b"".join(each.data for each in outlines),
            "head": struct.pack(">I8xIHH16x4h2x4h", VERSION, HEAD_MAGIC, 3, EM, *self._bounds, 8, 2, LONG_OFFSETS, 0),
            "hhea": struct.pack(">I3hH6xh14xH", VERSION, self._ascent, self._descent, 0, widest, 1, count),
            "hmtx": b"".join(each.metrics for each in outlines),
            "loca": struct.pack(f">{count + 1}I", 0, *accumulate(len(each.data) for each in outlines)),
            "maxp": struct.pack(">I6H16x", VERSION, count, points, contours, 0, 0, 1),
        }
        program = io.BytesIO()
        writer = SFNTWriter(program, len(tables), "\0\1\0\0")
        for tag, table in tables.items():
            writer[tag] = table
        writer.close()
        return program.getvalue()


def deflated(content: bytes, **entries: int) -> pydyf.Stream:
    """pydyf's own compression is always the slowest level, for a file that is hardly smaller."""
    return pydyf.Stream([zlib.compress(content, 1)], {"Filter": "/FlateDecode", **entries})


def _add(pdf: pydyf.PDF, entry: pydyf.Object) -> bytes:
    pdf.add_object(entry)
    reference: bytes = entry.reference
    return reference


def _to_unicode(glyphs: list[Glyph]) -> bytes:
    pairs = [f"<{code:04x}> <{text.encode('utf-16-be').hex()}>\n" for code, (_, text) in enumerate(glyphs, 1)]
    blocks = (pairs[start : start + 100] for start in range(0, len(pairs), 100))  # the format's limit
    return (TO_UNICODE % "".join(f"{len(block)} beginbfchar\n{''.join(block)}endbfchar\n" for block in blocks)).encode()
