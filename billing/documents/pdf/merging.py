"""Several documents as one file, for a print batch."""

import io
from collections.abc import Iterable, Mapping

from django.utils.translation import gettext as _
from pypdf import PdfReader, PdfWriter
from pypdf.generic import NameObject

from office.errors import Refused


def merge(pdfs: Iterable[bytes], info: Mapping[str, str] | None = None) -> bytes:
    """Every page, in the order given and as it was issued."""
    writer = PdfWriter()
    for number, pdf in enumerate(pdfs, 1):
        try:
            added = [writer.add_page(page) for page in PdfReader(io.BytesIO(pdf), strict=True).pages]
        # On a damaged file pypdf raises built-in errors of many kinds besides its own.
        except Exception as error:
            raise _unreadable(number) from error
        if not added:
            raise _unreadable(number)
    if not writer.pages:
        raise Refused(_("There is nothing to print."))
    # Shrinking to fit would move the address out of the envelope's window and narrow the barcode's bars.
    writer.create_viewer_preferences()[NameObject("/PrintScaling")] = NameObject("/None")
    if info:
        writer.add_metadata({f"/{name}": value for name, value in info.items()})
    merged = io.BytesIO()
    writer.write(merged)
    return merged.getvalue()


def _unreadable(number: int) -> Refused:
    return Refused(_("Document %(number)s of the batch is not a readable PDF.") % {"number": number})
