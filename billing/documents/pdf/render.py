"""A sheet as PDF bytes."""

import re
import threading
from types import ModuleType

from django.template.loader import render_to_string
from django.utils.translation import gettext as _

from billing.documents.pdf import fonts, layout
from billing.documents.pdf.page import Sheet
from office.errors import Refused
from office.garbage_collection import collector_paused
from office.printable import name_unprintable

PACKAGES = "libpango-1.0-0 libpangoft2-1.0-0 libharfbuzz-subset0 fonts-morisawa-bizud-gothic"
VARIANT = re.compile("[^\x00-\x7f][\ufe00-\ufe0f\U000e0100-\U000e01ef]")

_one_at_a_time = threading.Lock()  # the kept Pango font map is not thread-safe


def render_sheet(sheet: Sheet) -> bytes:
    """The same sheet, templates and fonts always give the same bytes."""
    layouts = _load_forms()
    with _one_at_a_time, collector_paused():
        return _fit_and_write(sheet, layouts)


def render_freely(html: str, css: str) -> bytes:
    """Any other document, under the same guards as a sheet."""
    _load_forms()  # refuses if Pango is missing, which the import below would crash on
    from billing.documents.pdf import weasyprint_setup

    with _one_at_a_time:
        _refuse_unprintable(html)
        pdf: bytes = weasyprint_setup.lay_out(html, css).write_pdf()
    return pdf


def _fit_and_write(sheet: Sheet, layouts: ModuleType) -> bytes:
    css = render_to_string("pdf/sheet.css", {"families": list(fonts.installed())})
    context = layout.context(sheet)
    for fit in layout.fits(sheet):
        html = render_to_string("pdf/sheet.html", {**context, "fit": fit})
        _refuse_unprintable(html)
        filled = layouts.fill_in(_mark_variants(html), css)
        anchors_by_page = filled.form.anchors
        if len(anchors_by_page) == 1 or "statement" in anchors_by_page[1]:
            break
    info = {
        "Title": f"{sheet.title} {sheet.number}",
        "Author": sheet.issuer.name,
        "CreationDate": f"D:{sheet.issued_on:%Y%m%d}",
    }
    pdf: bytes = filled.pdf(info)
    return pdf


def _load_forms() -> ModuleType:
    try:
        from billing.documents.pdf.layout_cache import layouts
    except OSError as error:
        message = _("PDFs need the Pango library. On Debian or Ubuntu, install these packages: %(packages)s")
        raise Refused(message % {"packages": PACKAGES}) from error
    return layouts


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
