"""The mark of a trial. It is laid over the finished PDF, so no template can leave it out."""

import io
from collections.abc import Iterable
from typing import Any

from pypdf import PdfReader, PdfWriter
from pypdf.generic import ArrayObject, DecodedStreamObject, DictionaryObject, NameObject

HTML = '<html lang="ja"><body><div><p class="large">試行 TRIAL</p><p>無効・送付しないでください</p></div></body></html>'
NAME = "/TrialMark"


def css(families: Iterable[str]) -> str:
    """A square, which is scaled to each page. It leaves the foot of an upright page, with its 払込票, clear."""
    return f"""
        @page {{ size: 200mm 200mm; margin: 0 }}
        div {{
            display: block; position: absolute; top: 72mm; left: 20mm; width: 160mm; padding: 6mm 0;
            transform: rotate(-25deg); border: 1.5mm solid; color: rgb(200 20 20 / 0.3);
            font: bold 26pt {", ".join(f'"{family}"' for family in families)}; text-align: center;
        }}
        p {{ display: block }}
        .large {{ font-size: 64pt }}
    """


def stamped(pdf: bytes, stamp: bytes) -> bytes:
    """As a form that each page draws last. `merge_page` would parse and rewrite every page, which is slow."""
    writer: Any = PdfWriter(clone_from=PdfReader(io.BytesIO(pdf)))
    source: Any = PdfReader(io.BytesIO(stamp)).pages[0]

    def stream(content: bytes, **entries: Any) -> Any:
        made = DecodedStreamObject()
        made.set_data(content)
        made.update({NameObject(f"/{name}"): value for name, value in entries.items()})
        return writer._add_object(made)

    form = stream(
        source.get_contents().get_data(),
        Subtype=NameObject("/Form"),
        BBox=source.mediabox,
        Resources=source["/Resources"].clone(writer),
    )
    for page in writer.pages:
        box, contents = page.mediabox, page.raw_get("/Contents")
        side = min(box.width, box.height)
        scale, left, bottom = side / source.mediabox.width, box.left + (box.width - side) / 2, box.top - side
        drawing = f"Q q {scale:.4f} 0 0 {scale:.4f} {left:.2f} {bottom:.2f} cm {NAME} Do Q"
        own = contents.get_object() if isinstance(contents.get_object(), ArrayObject) else [contents]
        page[NameObject("/Contents")] = ArrayObject([stream(b"q\n"), *own, stream(b"\n" + drawing.encode())])
        page["/Resources"].setdefault(NameObject("/XObject"), DictionaryObject()).get_object()[NameObject(NAME)] = form
    marked = io.BytesIO()
    writer.write(marked)
    return marked.getvalue()
