"""Renders a document as PDF bytes: through the layout cache, or else by plain WeasyPrint."""

import gc
import logging
import re
import threading
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from types import ModuleType
from typing import TYPE_CHECKING, Any

from django.conf import settings
from django.template.loader import render_to_string
from django.utils.translation import gettext as _

from billing.documents.pdf import fonts, layout, layout_cache, trial_mark
from billing.documents.pdf.merging import merge
from billing.documents.pdf.page import Sheet
from office.batches import batched
from office.errors import Refused
from office.garbage_collection import collector_paused
from office.printable import name_unprintable

if TYPE_CHECKING:
    from billing.documents.pdf.weasyprint_setup import LaidOut

PACKAGES = "libpango-1.0-0 libpangoft2-1.0-0 libharfbuzz-subset0 fonts-morisawa-bizud-gothic"
VARIANT = re.compile("[^\x00-\x7f][\ufe00-\ufe0f\U000e0100-\U000e01ef]")
# WeasyPrint holds every page of a document in memory, so a large group is laid out in parts.
SITES_A_PART = 40

logger = logging.getLogger(__name__)
_one_at_a_time = threading.Lock()  # the shared Pango font map is not thread-safe
_warned = False


def render_sheet(sheet: Sheet) -> bytes:
    """The same sheet, templates, fonts and settings always give the same bytes."""
    pdf = _render_sheet(sheet)
    return _marked_as_trial(pdf) if sheet.issuer.trial else pdf


def _render_sheet(sheet: Sheet) -> bytes:
    plain = _weasyprint().PlainLayout
    # Collecting garbage during a layout would add a tenth to its time.
    with _one_at_a_time, collector_paused():
        if sheet.by_site:
            return _write_in_parts(sheet, plain)
        if not settings.KENSHIN_PDF_LAYOUT_CACHE:
            return _fit_and_write(sheet, plain)
        try:
            return _fit_and_write(sheet, layout_cache.lay_out)
        except Refused:
            raise
        except Exception:
            pdf = _fit_and_write(sheet, plain)  # if the template is at fault, this raises too
            _warn_of_fallback()
            return pdf


def render_html(html: str, css: str, *, trial: bool | None = None) -> bytes:
    """Any other document, by plain WeasyPrint, with the same fonts and checks as a sheet.

    `trial` says whether its supplier is in one. If that is not given, it is marked while any supplier is.
    """
    weasyprint = _weasyprint()
    with _one_at_a_time:
        _refuse_unprintable(html)
        pdf: bytes = weasyprint.lay_out(html, css).write_pdf()
    if trial is None:
        from tariffs.models import Supplier  # here, since the rest of this module needs no database

        trial = Supplier.in_trial().exists()
    return _marked_as_trial(pdf) if trial else pdf


def render_slip(sheet: Sheet) -> bytes:
    """Only the page with its 払込票."""
    html = render_to_string("pdf/slip_alone.html", layout.context(sheet))
    return render_html(html, _css(), trial=bool(sheet.issuer.trial))


def _marked_as_trial(pdf: bytes) -> bytes:
    return trial_mark.stamped(pdf, _trial_stamp())


@cache
def _trial_stamp() -> bytes:
    return render_html(trial_mark.HTML, trial_mark.css(fonts.installed()), trial=False)


def _fit_and_write(sheet: Sheet, lay_out: Callable[[str, str], "LaidOut"]) -> bytes:
    css, context = _css(), layout.context(sheet)
    if sheet.template != Sheet.template:
        # Only an invoice is squeezed onto one page.
        return lay_out(_html(sheet.template, context, ""), css).pdf(_info(sheet))
    for fit in layout.fits(sheet):
        document = lay_out(_html("pdf/sheet.html", context, fit), css)
        if len(document.anchors) == 1 or "statement" in document.anchors[1] or "slip" in document.anchors[1]:
            break
    return document.pdf(_info(sheet))


def _write_in_parts(sheet: Sheet, lay_out: Callable[[str, str], "LaidOut"]) -> bytes:
    """Not through the cache, which would keep pages that no other invoice shares."""
    sites, parts, pages = sheet.workings, [], 0
    if len(sites) <= SITES_A_PART:
        return lay_out(_html("pdf/sheet.html", layout.context(sheet), "snug"), _css()).pdf(_info(sheet))
    later = (
        ("pdf/continued.html", replace(sheet, grids=(), workings=tuple(some))) for some in batched(sites, SITES_A_PART)
    )
    for template, part in (("pdf/sheet.html", replace(sheet, workings=())), *later):
        # The number of pages is not known until the last part.
        numbering = "@page paged { @bottom-right { content: counter(page) } }"
        numbering += f"@page :first {{ counter-reset: page {pages + 1} }}"
        document = lay_out(_html(template, layout.context(part), "snug"), _css() + numbering)
        parts.append(document.pdf(_info(sheet)))
        pages += len(document.anchors)
        del document
        gc.collect()
    return merge(parts, _info(sheet))


def _css() -> str:
    return render_to_string("pdf/sheet.css", {"families": list(fonts.installed())}) + render_to_string("pdf/slip.css")


def _html(template: str, context: dict[str, Any], fit: str) -> str:
    html = render_to_string(template, {**context, "fit": fit})
    _refuse_unprintable(html)
    return _mark_variants(html)


def _info(sheet: Sheet) -> dict[str, str]:
    return {
        "Title": f"{sheet.title} {sheet.number}",
        "Author": sheet.issuer.name,
        "CreationDate": f"D:{sheet.issued_on:%Y%m%d}",
    }


def _warn_of_fallback() -> None:
    """Once a process, or a run would log it for every invoice."""
    global _warned
    if not _warned:
        _warned = True
        logger.warning(
            "The PDF layout cache failed. Plain WeasyPrint, which is slower, is used instead.", exc_info=True
        )


def _weasyprint() -> ModuleType:
    try:
        from billing.documents.pdf import weasyprint_setup
    except OSError as error:
        message = _("PDFs need the Pango library. On Debian or Ubuntu, install these packages: %(packages)s")
        raise Refused(message % {"packages": PACKAGES}) from error
    return weasyprint_setup


def _refuse_unprintable(html: str) -> None:
    if missing := fonts.unprintable(html):
        raise Refused(name_unprintable(missing))


def _mark_variants(html: str) -> str:
    """Send a kanji variant to the fallback font when only that has it: a name's shape matters to its owner."""
    head, start, body = html.partition("<body")
    body = VARIANT.sub(
        lambda found: f'<span class="variant">{found[0]}</span>' if found[0] in fonts.fallback_variants() else found[0],
        body,
    )
    return head + start + body
