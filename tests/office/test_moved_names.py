"""A program written against an earlier release keeps working, and is told what has moved."""

import subprocess
import sys
from importlib import import_module

import pytest
from django.contrib import admin

from billing.charges import approval, proposals
from billing.hooks import invoices_issued
from billing.models import Charge
from contracts.models import Customer
from office.admin.blocks import Notice, admin_url
from office.admin.pages import Page
from office.db import locks
from office.files import file_limits
from office.hooks import admin_pages, record_blocks
from office.moved_names import MOVED, MovedWarning
from operations.home import SOURCE_ROOT
from tests.connecting import restored
from tests.contracts.making import customer
from tests.pages import text_of


@pytest.mark.filterwarnings("ignore::office.moved_names.MovedWarning")
def test_every_old_module_and_name_leads_to_the_new_one():
    for old, new in MOVED.items():
        (old_module, _colon, old_name), (new_module, _colon, new_name) = old.partition(":"), new.partition(":")
        if new_name:
            assert getattr(import_module(old_module), old_name) is getattr(import_module(new_module), new_name), old
        elif not old_name:
            was, now = import_module(old_module), import_module(new_module)
            defined = [name for name, thing in vars(now).items() if getattr(thing, "__module__", "") == new_module]
            assert all(getattr(was, name) is getattr(now, name) for name in defined), old


def test_the_warning_names_the_new_place_and_the_callers_line():
    with pytest.warns(MovedWarning, match="billing.approval.approve is now billing.charges.approval.approve") as caught:
        from billing.approval import approve
    assert (approve, caught[0].filename) == (approval.approve, __file__)


def test_a_module_of_a_moved_package_and_a_name_that_went_its_own_way():
    with pytest.warns(MovedWarning):
        from billing.gas.basis import GasBasis
    with pytest.warns(MovedWarning):
        from office.among import lock
    assert (GasBasis.__module__, lock) == ("billing.charges.gas.basis", locks.lock)


def test_what_never_existed_is_still_an_error():
    with pytest.raises(ImportError):
        import_module("billing.gas.nothing")
    with pytest.raises(ImportError):
        from billing.approval import nothing  # noqa: F401


def test_old_attributes_and_keywords():
    with pytest.warns(MovedWarning, match="hands is now editor_ids"):
        proposal = proposals.Proposal(Charge(), hands={1})
    with pytest.warns(MovedWarning, match="hands is now editor_ids"):
        assert proposal.hands == proposal.editor_ids == {1}
    with pytest.warns(MovedWarning, match="knowing is now with_related"):
        assert proposal.charge.knowing() is proposal.charge


def test_setting_a_constant_under_its_old_name_sets_the_real_one(monkeypatch):
    monkeypatch.setattr(file_limits, "MEGABYTES", 1)
    import_module("office.file_limits").MEGABYTES = 2
    assert file_limits.MEGABYTES == 2


def test_it_needs_no_django_to_be_set_up():
    program = "from office.dates import *; from billing.pdf.measure import ems; print(parse_date('R7.5.12'))"
    result = subprocess.run([sys.executable, "-c", program], cwd=SOURCE_ROOT, capture_output=True, text=True)
    assert (result.stdout, "MovedWarning" in result.stderr) == ("2025-05-12\n", True), result.stderr


def test_a_program_that_took_part_as_in_the_first_release(admin_client):
    with pytest.warns(MovedWarning):
        from billing.issuing import AFTER_ISSUE
    with pytest.warns(MovedWarning):
        from office.admin.base import extends, page_of

    url = admin_url(record := customer())  # builds the routes, which must not keep the page below
    with restored(invoices_issued), restored(record_blocks(Customer)), restored(admin_pages(Customer)):
        AFTER_ISSUE.append(print)
        extends(Customer)(lambda request, record: [Notice(f"About {record.number}")])
        page = page_of(Customer)(type("Own", (Page,), {"slug": "own", "has_button": False}))
        assert f"About {record.number}" in text_of(admin_client.get(url))
        assert page in admin.site.get_model_admin(Customer).all_pages()
        assert invoices_issued[-1] is print
