"""Measures Python's own memory. What a C library leaks is met by replacing the process; see tests/faults."""

import gc
import sys

from billing.documents.content.invoice import sheet_for
from billing.documents.pdf.render import render_sheet
from tariffs.pricebook import PriceBook
from tests.operations.issued import issue

PDFS = 20


def test_incident_a_run_of_pdfs_keeps_almost_nothing(office):
    invoice, versions = issue(), PriceBook().versions

    def blocks_after(serials):
        for serial in serials:
            invoice.number = f"HNGAS-2026-{serial:06d}"
            invoice.printed["recipient"]["name"] = f"見本 {serial}郎"
            render_sheet(sheet_for(invoice, versions))
        gc.collect()
        return sys.getallocatedblocks()

    warm = blocks_after(range(3))
    kept = blocks_after(range(3, 3 + PDFS)) - warm

    # About 140 blocks a PDF go to the cache of set text, until that is full.
    assert kept / PDFS < 400
