"""PDFs in a bucket of a real S3 server, which stops answering for a while."""

import io
import json
from contextlib import closing
from types import SimpleNamespace

import pytest
from django.core.files.base import ContentFile
from pypdf import PdfReader

from billing.documents import hashed_files, mailing, print_batches, stored_pdfs
from billing.models import Delivery
from office.errors import Refused
from office.files import storage as office_storage
from office.files.storage import OfficeStorage, retrying_storage, stored_names
from operations.backup.folder import Writer
from operations.home import storage_setting
from tests.billing.making import faults, home, invoice_months, open_for_business
from tests.contracts.making import customer
from tests.faults.services import Bucket

pytestmark = pytest.mark.same_on_both


@pytest.fixture
def bucket(office, settings, tmp_path, monkeypatch):
    open_for_business()
    with closing(Bucket(tmp_path / "s3")) as server:
        impatient = {"client_config": {"read_timeout": 0.7, "retries": {"total_max_attempts": 1}}}
        setting = {"BACKEND": "storages.backends.s3.S3Storage", "OPTIONS": server.options | impatient}
        monkeypatch.setenv("KENSHIN_STORAGE", json.dumps(setting))
        monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")
        settings.STORAGES = {**settings.STORAGES, "default": storage_setting(tmp_path)}
        settings.KENSHIN_HOME = tmp_path
        yield server


def states():
    return list(Delivery.objects.order_by("pk").values_list("state", flat=True))


def test_a_bucket_gets_timeouts_and_keeps_its_options(tmp_path, monkeypatch):
    setting = {"BACKEND": "storages.backends.s3boto3.S3Boto3Storage", "OPTIONS": {"addressing_style": "path"}}
    monkeypatch.setenv("KENSHIN_STORAGE", json.dumps(setting))
    config = storage_setting(tmp_path)["OPTIONS"]["client_config"]
    assert (config.connect_timeout, config.read_timeout, config.s3) == (5, 5, {"addressing_style": "path"})


def test_an_outage_only_delays_pdfs_mail_and_print_batches(bucket, client, clerk):
    home(30, customer=customer(email="taro@example.test"), delivery="email"), home(30), home(30)
    ids = [each.pk for each in invoice_months("2025-05")]
    with bucket.paused():
        assert (stored_pdfs.render_missing(ids), states()) == (0, ["rendering"] * 3)
        assert client.get("/health/").json()["storage"] == "failing"
    assert Delivery.objects.filter(problem__contains="Read timeout").count() == 3
    assert stored_pdfs.render_missing(ids) == 3

    (batch,) = print_batches.make_batches(actor=clerk)
    with bucket.paused():
        mailing.mail(ids[0])
        with pytest.raises(Refused, match="cannot be read: Read timeout"):
            print_batches.batch_pdf(batch, actor=clerk)
    assert states() == ["to_mail", "printed", "printed"]

    Delivery.objects.update(at=None)
    mailing.mail(ids[0])
    assert len(PdfReader(io.BytesIO(print_batches.batch_pdf(batch, actor=clerk))).pages) == 2
    assert (states()[0], faults(), client.get("/health/").json()["storage"]) == ("written", [], "ok")


def test_a_backup_waits_for_the_bucket(bucket, tmp_path, monkeypatch):
    retrying_storage.save("invoices/a.pdf", ContentFile(b"a"))
    (name,) = stored_names(retrying_storage)
    outage = bucket.paused()
    outage.__enter__()
    monkeypatch.setattr(office_storage, "time", SimpleNamespace(sleep=lambda _: outage.__exit__(None, None, None)))

    Writer(tmp_path, io.StringIO()).copy(retrying_storage, name, "copy/")

    assert (tmp_path / "copy/invoices/a.pdf").read_bytes() == b"a"


def test_a_file_that_cannot_be_read_just_now_is_not_replaced(office, monkeypatch):
    name, sha256 = hashed_files.store("a.pdf", b"recorded")
    with monkeypatch.context() as patch:
        patch.setattr(office_storage.default_storage, "open", lambda *_: 1 / 0)
        with pytest.raises(Refused, match="The file storage failed"):
            hashed_files.store(name, b"another")
    assert hashed_files.read_stored(name, sha256) == b"recorded"
    with pytest.raises(FileNotFoundError):
        OfficeStorage().open("none.pdf")
