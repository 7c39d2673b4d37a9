"""A month's post in one action."""

import io
import zipfile

import pytest
import time_machine
from django.core.exceptions import PermissionDenied
from django.core.files.storage import default_storage
from django.utils import timezone

from billing import tasks
from billing.documents import hashed_files, print_batches, print_runs, stored_pdfs
from billing.invoices import reissues
from billing.models import Delivery, PrintBatch, ReissueRun
from billing.models.reissues import Particular
from contracts.models import Customer
from office.admin.blocks import admin_url
from office.errors import Refused
from office.files.storage import storage, stored_names
from tests.billing.admin_pages import read, submit
from tests.billing.making import TODAY, home, invoice_months, text_of


@pytest.fixture
def invoices(office_in_june, monkeypatch):
    """Three that wait to be printed, which makes two batches."""
    monkeypatch.setattr(print_batches, "BATCH_SIZE", 2)
    home(30), home(30), home(30)
    issued = invoice_months("2025-05")
    stored_pdfs.render_missing(each.pk for each in issued)
    return issued


def merge_all():
    while print_runs.merge_next():
        pass


def numbers_in(parts, invoices):
    with zipfile.ZipFile(io.BytesIO(b"".join(parts))) as archive:
        texts = [text_of(archive.read(name)) for name in archive.namelist()]
    return [[each for each in invoices if each.number in text] for text in texts]


def test_the_post_is_merged_downloaded_and_posted_together(client, clerk, auditor, invoices):
    client.force_login(clerk)
    assert "0 / 2" in submit(client, admin_url(PrintBatch, "make"))
    batch = PrintBatch.objects.first()
    run, archive, posted = (admin_url(batch, page) for page in ("run", "run_zip", "run_posted"))
    tasks.merge_print_batch()
    assert "1 / 2" in read(client, run)
    assert "still being made" in submit(client, posted)
    merge_all()
    assert "Download all" in read(client, run)
    assert numbers_in(client.get(archive).streaming_content, invoices) == [invoices[:2], invoices[2:]]

    Customer.objects.filter(pk=invoices[0].customer_id).update(address="見本町9-9")
    correction = ReissueRun(particulars=Particular.values, invoice=invoices[0])
    reissues.correct_particulars(correction, reason="Mistyped", actor=None, today=TODAY)
    assert "out of date" in client.get(archive, follow=True).content.decode()
    merge_all()
    assert numbers_in(client.get(archive).streaming_content, invoices) == [invoices[1:2], invoices[2:]]

    with pytest.raises(PermissionDenied):
        print_runs.mark_posted(batch, day=TODAY, actor=auditor)
    print_runs.sweep()
    assert len(list(stored_names(storage, print_runs.FOLDER))) == 2
    assert "Batches marked as posted: 2." in submit(client, posted)
    assert list(Delivery.objects.order_by("pk").values_list("state", flat=True)) == ["rendering", "posted", "posted"]
    print_runs.sweep()
    assert list(stored_names(storage, print_runs.FOLDER)) == []


def test_nothing_that_failed_is_taken_for_printed(client, clerk, invoices, monkeypatch):
    first, second = print_runs.start(actor=clerk)
    with monkeypatch.context() as patch:
        patch.setattr(default_storage, "save", lambda *given: 1 / 0)
        merge_all()
    client.force_login(clerk)
    assert "The file storage failed" in read(client, admin_url(first, "run"))
    default_storage.delete(invoices[2].file.name)
    woken = []
    monkeypatch.setattr(print_runs, "wake", lambda *given: woken.append(given))
    print_runs.sweep()
    assert woken == []
    with time_machine.travel(timezone.now() + print_runs.RETRY_AFTER):
        print_runs.sweep()
        assert len(woken) == 1
        merge_all()
        assert "Left out of the PDF: 1" in read(client, admin_url(first, "run"))

        hashed_files.store(f"{print_runs.FOLDER}{first.pk}.pdf", b"altered")
        with pytest.raises(Refused, match="altered"):
            list(print_runs.download(first, actor=clerk))
        merge_all()
    assert numbers_in(print_runs.download(second, actor=clerk), invoices) == [invoices[:2]]
    assert print_runs.mark_posted(second, day=TODAY, actor=clerk) == 1
    assert list(Delivery.objects.order_by("pk").values_list("state", flat=True)) == ["posted", "posted", "unprintable"]
