"""Uploaded files outlast a storage whose library raises errors of its own."""

from contextlib import contextmanager

import pytest
from botocore.exceptions import EndpointConnectionError
from django.core.files.storage import FileSystemStorage

from office.errors import Refused
from office.imports import uploads
from office.models import Upload
from payments import previews
from tariffs.imports import SubsidyResource
from tariffs.models import Subsidy
from tests.pages import upload


@contextmanager
def outage():
    def fail(*_arguments):
        raise EndpointConnectionError(endpoint_url="the bucket")

    with pytest.MonkeyPatch.context() as patch:
        for name in ("open", "save", "exists", "delete"):
            patch.setattr(FileSystemStorage, name, fail)
        yield


def test_an_import_waits_for_the_storage(clerk):
    file = "month,yen_per_m3\n2026-02,8\n"
    with outage(), pytest.raises(Refused, match="could not be stored: Could not connect"):
        uploads.submit(SubsidyResource, upload(file), user=clerk)
    made = uploads.submit(SubsidyResource, upload(file), user=clerk)
    with outage():
        uploads.confirm(SubsidyResource, made.ticket, user=clerk)
        for _each in range(uploads.ATTEMPTS):
            uploads.work_on(made.pk)
    uploads.work_on(made.pk)
    assert (Upload.objects.get().state, Subsidy.objects.count()) == ("saved", 1)


def test_a_bank_files_preview_can_be_confirmed_afterwards(clerk):
    ticket = previews.keep("bank.txt", b"records", "outcome", kind="transfers", user=clerk)
    with outage(), pytest.raises(Refused, match="The file storage failed"):
        previews.redeem(ticket, kind="transfers", user=clerk)
    assert previews.redeem(ticket, kind="transfers", user=clerk) == ("bank.txt", b"records", "outcome")
