"""Print batches."""

import io

import pytest
from pypdf import PdfReader

from billing.documents.pdf.merging import merge
from billing.documents.pdf.render import render_sheet
from office.errors import Refused
from tests.billing.specimens import COMPENSATION, REMINDER, pages


@pytest.fixture(scope="module")
def letter():
    return render_sheet(REMINDER)


def test_a_batch_has_every_page_in_order_and_asks_for_actual_size(letter):
    pdfs = [letter, render_sheet(COMPENSATION), letter]
    batch = merge(iter(pdfs))
    assert pages(batch) == [page for pdf in pdfs for page in pages(pdf)]
    assert PdfReader(io.BytesIO(batch)).viewer_preferences.print_scaling == "/None"


def test_an_empty_batch_is_refused():
    with pytest.raises(Refused, match="nothing to print"):
        merge([])


@pytest.mark.parametrize("kept", [0, 5, 5_000, -40])
def test_a_damaged_document_is_named_by_its_place(letter, kept):
    with pytest.raises(Refused, match="Document 2 "):
        merge([letter, letter[:kept]])
