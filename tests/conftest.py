import asyncio
import gc
import os
import shutil

import pytest
import time_machine
from django.contrib import admin
from django.contrib.auth.models import Group, User
from django.db import connections

from office import roles
from tests import shipped, speedups
from tests.billing.making import open_for_business

# The product does this with its URLs, but some tests read the registry first.
admin.autodiscover()

# The first has the same engine without the windows and menus, and is quicker.
BROWSERS = ("chromium-headless-shell", "chromium", "chromium-browser")
VIEWPORT = {"width": 1400, "height": 900}
# These try rules with many inputs, through queries that other tests also send to PostgreSQL. The few of their tests
# that send a query of their own are marked `postgresql_too`.
SAME_ON_BOTH = {
    "tests/access/test_text_stays_text.py",
    "tests/api/test_access.py",
    "tests/billing/bills/test_editing_items.py",
    "tests/billing/bills/test_group_pages.py",
    "tests/billing/bills/test_groups.py",
    "tests/billing/bills/test_items.py",
    "tests/billing/bills/test_membership.py",
    "tests/billing/bills/test_printed_group.py",
    "tests/billing/bills/test_printed_home.py",
    "tests/billing/bills/test_with_collecting.py",
    "tests/billing/history/test_same_year.py",
    "tests/billing/price_tools/test_impact.py",
    "tests/billing/price_tools/test_notice.py",
    "tests/billing/price_tools/test_price_table.py",
    "tests/billing/test_compensation.py",
    "tests/billing/test_concessions.py",
    "tests/billing/test_corrections.py",
    "tests/billing/test_endings.py",
    "tests/billing/test_flags.py",
    "tests/billing/test_gas.py",
    "tests/billing/test_holds.py",
    "tests/billing/test_options.py",
    "tests/billing/test_plan_invoices.py",
    "tests/billing/test_sheets.py",
    "tests/billing/test_unprintable.py",
    "tests/billing/unbilled/test_finding.py",
    "tests/billing/unbilled/test_settling.py",
    "tests/contracts/test_billing_data.py",
    "tests/contracts/test_ending.py",
    "tests/contracts/test_imports_in_parts.py",
    "tests/contracts/test_ordinary_files.py",
    "tests/frontdesk/test_first_day.py",
    "tests/incidents/test_pdf_memory.py",
    "tests/payments/stores/test_store_reports.py",
    "tests/payments/test_arrears.py",
    "tests/payments/test_collectors.py",
    "tests/payments/test_interest.py",
    "tests/payments/test_lateness.py",
    "tests/payments/test_ledger_machine.py",
    "tests/payments/test_mandates.py",
    "tests/payments/test_matching.py",
    "tests/payments/test_names_and_fees.py",
    "tests/payments/test_slips.py",
    "tests/signin/test_passwords.py",
    "tests/tariffs/test_other_plans_stored.py",
}
# Each case of a parametrized test sends much the same queries, except in these.
EVERY_CASE_ON_BOTH = (
    "tests/access/",
    "tests/faults/",
    "tests/office/test_file_limits.py",
    "tests/payments/test_races.py",
)


def pytest_configure(config):
    config.addinivalue_line("markers", "postgresql_too: CI runs it on both databases, whatever its file")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    first_cases = {}
    for item in items:
        fixtures = set(item.fixturenames)
        uses_services = fixtures & {"db", "transactional_db", "site"} or item.get_closest_marker("django_db")
        repeats_queries = item.nodeid.partition("::")[0] in SAME_ON_BOTH
        if not (item.nodeid.startswith(EVERY_CASE_ON_BOTH) or item.get_closest_marker("same_on_both")):
            repeats_queries |= first_cases.setdefault(item.nodeid.partition("[")[0], item) is not item
        if item.get_closest_marker("postgresql_too"):
            continue
        # tests/access opens the admin's pages on both.
        if "page" in fixtures or item.path.name.startswith("test_admin") or not uses_services or repeats_queries:
            item.add_marker("same_on_both")
        elif item.nodeid.startswith("tests/faults/"):
            item.add_marker("postgresql_too")


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_make_scheduler(config, log):
    return speedups.FaultsTogether(config, log) if config.getoption("dist") == "loadfile" else None


def pytest_collection_finish():
    gc.freeze()  # what is imported by now lasts, so no collection need search it


@pytest.fixture(scope="session", autouse=True)
def _speedups(django_test_environment):
    with pytest.MonkeyPatch.context() as patch:
        speedups.use_plain_thread_locals(patch)
        speedups.leave_static_files_to_whitenoise(patch)
        speedups.record_only_whole_templates(patch)
        speedups.delete_only_what_was_committed(patch)
        yield


@pytest.fixture
def office(db, settings, tmp_path):
    """What `init` leaves, with files kept apart from other tests'."""
    storage = {**settings.STORAGES["default"], "OPTIONS": {"location": tmp_path / "files"}}
    settings.STORAGES = {**settings.STORAGES, "default": storage}
    shipped.install()


@pytest.fixture
def office_in_june(office):
    """An office that can invoice, on 16 June 2025."""
    with time_machine.travel("2025-06-16 03:00 +0000"):
        open_for_business()
        yield


@pytest.fixture
def staff(office):
    """Makes a user with the given roles. The password is the name."""

    def make(name, *names):
        user = User.objects.create_user(name, password=name, is_staff=True)
        user.groups.set(Group.objects.filter(name__in=names))
        return user

    return make


@pytest.fixture
def clerk(staff):
    return staff("clerk", roles.CLERK)


@pytest.fixture
def approver(staff):
    return staff("approver", roles.APPROVER)


@pytest.fixture
def manager(staff):
    return staff("manager", roles.TARIFF_MANAGER)


@pytest.fixture
def auditor(staff):
    return staff("auditor", roles.AUDITOR)


@pytest.fixture(scope="session")
def launch_options():
    chromium = os.environ.get("KENSHIN_CHROMIUM") or next(filter(None, map(shutil.which, BROWSERS)), None)
    assert chromium, "Browser tests need Chromium on PATH, or its path in KENSHIN_CHROMIUM."
    return {"executable_path": chromium, "args": ["--disable-gpu", "--disable-quic"]}


@pytest.fixture(scope="session")
def _chromium(launch_options):
    """The browser, and Playwright's event loop. Other tests must not find that loop running."""
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(**launch_options)
        loop = asyncio.get_running_loop()
        asyncio._set_running_loop(None)
        yield browser, loop
        asyncio._set_running_loop(loop)
        browser.close()


@pytest.fixture
def page(_chromium, live_server, monkeypatch):
    """A real browser's tab with no cookies, with relative addresses pointing at a live server."""
    browser, loop = _chromium
    # Playwright runs its event loop in this thread, which Django takes for async code.
    monkeypatch.setenv("DJANGO_ALLOW_ASYNC_UNSAFE", "1")
    asyncio._set_running_loop(loop)
    try:
        with browser.new_context(base_url=live_server.url, locale="en-US", viewport=VIEWPORT) as context:
            yield context.new_page()
    finally:
        # Inside that loop Django has opened a second connection, which would keep the database from being dropped.
        connections.close_all()
        asyncio._set_running_loop(None)


@pytest.fixture
def log_in(page):
    def log_in(user):
        page.context.clear_cookies()
        page.goto("/admin/login/?next=/admin/")
        page.fill("[name=username]", user.username)
        page.fill("[name=password]", user.username)
        page.press("[name=password]", "Enter")
        page.wait_for_url("/admin/")

    return log_in
