"""Caches page layouts, so that WeasyPrint lays out only the first of the documents that share one.

Only this package imports WeasyPrint's internals, and `lay_out` is its whole interface.
"""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from billing.documents.pdf.weasyprint_setup import LaidOut


def lay_out(html: str, css: str) -> "LaidOut":
    """With another version of WeasyPrint this may raise anything, and so may writing the result."""
    # Imported here, so that the caller can fall back if the internals have moved.
    from billing.documents.pdf.layout_cache import layouts

    return layouts.fill_in(html, css)
