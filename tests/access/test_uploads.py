"""How much of an upload reaches the disk."""

import pytest
from django.contrib.auth.models import AnonymousUser, User
from django.core.exceptions import TooManyFilesSent

from office.admin.blocks import admin_url
from office.files import file_limits
from payments.models import Transfer
from tariffs.models import Subsidy
from tests.pages import text_of, upload

MEGABYTE = 2**20


@pytest.fixture(autouse=True)
def _up_to_a_megabyte(monkeypatch):
    monkeypatch.setattr(file_limits, "MEGABYTES", 1)


def kept(rf, user, *sizes):
    request = rf.post("/", {"file": [upload(b"x" * size) for size in sizes]})
    request.user = user
    return [len(file.read()) for file in request.FILES.getlist("file")]


def test_only_so_much_of_one_file_from_staff_is_kept(rf):
    staff = User(is_staff=True)
    assert kept(rf, staff, MEGABYTE) == [MEGABYTE]
    assert MEGABYTE < kept(rf, staff, 3 * MEGABYTE)[0] < MEGABYTE + 2**17
    assert kept(rf, AnonymousUser(), 1) == []
    with pytest.raises(TooManyFilesSent):
        kept(rf, staff, 1, 1)


@pytest.mark.parametrize(("model", "page"), [(Subsidy, "import_subsidies"), (Transfer, "load")])
@pytest.mark.parametrize("size", [MEGABYTE + 1, 3 * MEGABYTE])
def test_a_file_that_was_cut_is_refused_for_its_size(client, clerk, model, page, size):
    client.force_login(clerk)
    assert "larger than 1 MB" in text_of(client.post(admin_url(model, page), {"file": upload(b"x" * size)}))
