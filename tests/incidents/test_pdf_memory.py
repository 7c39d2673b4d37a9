"""Measures Python's own memory. What a C library leaks is met by replacing the process; see tests/faults."""

import gc
import sys
import tracemalloc

from billing.documents.content.invoice import Sheets
from billing.documents.pdf.layout_cache.typesetting import _line, set_text
from billing.documents.pdf.render import render_sheet
from tariffs.pricebook import PriceBook
from tests.operations.issued import issue

PDFS = 10
MOST_BYTES_A_PDF = 64


def bytes_kept_a_pdf(render, invoice):
    sheets = Sheets([invoice], PriceBook().versions)

    def traced_after(serials):
        for serial in serials:
            invoice.number = f"HNGAS-2026-{serial:06d}"
            invoice.printed["recipient"]["name"] = f"見本 {serial}郎"
            render(sheets.of(invoice))
        # These caches are bounded, but take thousands of PDFs to fill.
        for cached in (set_text, _line):
            assert cached.cache_info().maxsize
            cached.cache_clear()
        sys._clear_type_cache()
        gc.collect()
        return tracemalloc.get_traced_memory()[0]

    traced_after(range(10))  # the layout, and each digit's glyph
    tracemalloc.start()
    try:
        before = traced_after(range(10, 12))
        return (traced_after(range(12, 12 + PDFS)) - before) / PDFS
    finally:
        tracemalloc.stop()


def test_incident_a_run_of_pdfs_keeps_almost_nothing(office):
    assert bytes_kept_a_pdf(render_sheet, issue()) < MOST_BYTES_A_PDF


def test_the_bound_catches_a_leak_of_one_short_string_a_pdf(office):
    leaked = []

    def leaking(sheet):
        leaked.append(sheet.recipient.name + sheet.number)

    assert bytes_kept_a_pdf(leaking, issue()) > MOST_BYTES_A_PDF
