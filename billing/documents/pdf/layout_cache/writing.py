"""A PDF from a background that WeasyPrint painted once, and the text and bars that go on top."""

import io
from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Any

import pydyf  # type: ignore[import-untyped]
from weasyprint import Document

from billing.documents.pdf.layout_cache.embedding import Face, Glyph, deflated
from billing.documents.pdf.layout_cache.placeholders import RECTANGLE
from billing.documents.pdf.layout_cache.slots import Colour, Drawing, PlacedText


class SerializedObject(pydyf.Object):
    """A PDF object whose bytes are ready."""

    def __init__(self, number: int, source: pydyf.Object) -> None:
        super().__init__()
        self.number, self._data, self._compressible = number, source.data, source.compressible

    @property
    def compressible(self) -> bool:
        return bool(self._compressible)

    @property
    def data(self) -> bytes:
        return self._data


class Codes(dict[Glyph, str]):
    """A font's codes within one document, given out in order of first use."""

    def __missing__(self, glyph: Glyph) -> str:
        code = self[glyph] = f"{len(self) + 1:04x}"
        return code


class Background:
    """The objects of a document's PDF, with an empty stream on top of each page."""

    def __init__(self, document: Document) -> None:
        self._heights = [page.height for page in document.pages]
        document.write_pdf(finisher=self._capture)

    def _capture(self, document: Document, pdf: pydyf.PDF) -> None:
        self._overlays = []
        for number in pdf.pages["Kids"][::3]:
            page, overlay = pdf.objects[number], pydyf.Stream()
            painted = _target(pdf, page["Contents"])
            painted.stream = [b"q", *painted.stream, b"Q"]
            pdf.add_object(overlay)
            page["Contents"] = pydyf.Array([painted.reference, overlay.reference])
            self._overlays.append(overlay.number)
        fonts = _target(pdf, _target(pdf, page["Resources"])["Font"])  # all pages share them
        self._fonts_number, self._fonts, self._info = fonts.number, dict(fonts), dict(pdf.info)
        self._objects = [SerializedObject(each.number, each) for each in pdf.objects[1:]]

    def write_pdf(self, contents: Iterable[PlacedText | Drawing], info: Mapping[str, str]) -> bytes:
        pdf = pydyf.PDF()
        pdf.objects[1:] = self._objects
        pdf.info.update(self._info, **{key: pydyf.String(value) for key, value in info.items()})
        faces: dict[Face, tuple[str, Codes]] = {}
        bars, texts = defaultdict(list), defaultdict(list)
        for content in contents:
            if isinstance(content, Drawing):
                bars[content.page].append(_drawing(content))
            else:
                texts[content.page].append(_placed_text(content, faces))
        for page, (number, height) in enumerate(zip(self._overlays, self._heights, strict=True)):
            in_pixels_from_the_top = f"0.75 0 0 -0.75 0 {0.75 * height:.4f} cm"
            operators = "\n".join(["q", in_pixels_from_the_top, *bars[page], "BT", *texts[page], "ET", "Q"])
            pdf.objects[number] = SerializedObject(number, deflated(operators.encode()))
        fonts = {name: face.embed(pdf, list(codes)) for face, (name, codes) in faces.items()}
        pdf.objects[self._fonts_number] = SerializedObject(self._fonts_number, pydyf.Dictionary(self._fonts | fonts))
        output = io.BytesIO()
        pdf.write(output, compress=True)
        return output.getvalue()


def _target(pdf: pydyf.PDF, reference: bytes) -> Any:
    return pdf.objects[int(reference.split()[0])]


def _placed_text(placed: PlacedText, faces: dict[Face, tuple[str, Codes]]) -> str:
    operators = f"{_colour(placed.colour)} 1 0 0 -1 {placed.left:.3f} {placed.baseline:.3f} Tm"
    for run in placed.runs:
        if run.face not in faces:
            faces[run.face] = f"F{len(faces)}", Codes()
        name, codes = faces[run.face]
        operators += f"/{name} {run.size:g} Tf{run.spacing % tuple(map(codes.__getitem__, run.glyphs))}TJ"
    return operators


def _drawing(drawing: Drawing) -> str:
    (width, height, left, top), bars = drawing.frame, drawing.bars
    operators = [f"q {width / bars.width:.7f} 0 0 {height / bars.height:.7f} {left:.5f} {top:.5f} cm"]
    for colour, path in bars.paths:
        if rectangles := RECTANGLE.findall(path):
            operators.append(_colour(tuple(channel / 255 for channel in bytes.fromhex(colour))))
            operators += map(_rectangle, rectangles)
            operators.append("f")
    return "\n".join([*operators, "Q"])


@lru_cache(maxsize=2048)
def _rectangle(sides: tuple[str, str, str, str]) -> str:
    x, y, x2, y2 = sides
    return f"{x} {y} {float(x2) - float(x):.3f} {float(y2) - float(y):.3f} re"


@lru_cache(maxsize=64)
def _colour(colour: Colour) -> str:
    return " ".join(f"{channel:.4f}" for channel in colour) + " rg"
