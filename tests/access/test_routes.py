"""Every route, for strangers and under every role. A new page fails here until routes.py says who may open it."""

import logging
import re
from contextlib import contextmanager
from functools import cache

import pytest
from django.contrib import admin
from django.contrib.auth.backends import ModelBackend
from django.contrib.auth.models import Group, User
from django.core.files.storage import default_storage
from django.db import connection

from billing.models import InvoiceFile
from contracts.models import Contract
from office import roles
from office.admin.blocks import admin_url
from office.models import AuditEntry
from payments.models import DebitItem, DebitRequest, Reminder
from tests.access.responses import text_and_unescaped
from tests.access.routes import AFTER_THE_PASSWORD, NEVER, OWN, PAGES, PUBLIC, READING, Route, all_routes, record_of
from tests.access.stocked import ACCOUNTS, ADMINISTRATOR, NOBODY
from tests.api.calling import Program

WRITE = re.compile(r'(?:INSERT INTO|UPDATE|DELETE FROM) "?(\w+)')
# Pages that only lead to a list or another record. Any other redirect is a page that would not open.
REDIRECTS = {f"{name}settings_changelist" for name in ("office", "billing", "collection")} | {"openitem_change"}
REDIRECTS |= {"debititem_failed", "openitem_overdue", "transfer_queue", "concession_request", "invoice_messages"}
# No debt here has had both its notices. tests/payments opens the page.
REDIRECTS.add("customer_order_stop")
# The charge here is gas, and only a one-off can be edited. tests/billing opens the page.
REDIRECTS.add("charge_edit")
WITH_ACCOUNTS = {"contract_change", "contract_payment_method", "contract_export_csv", "contract_export_xlsx"}
WITH_ACCOUNTS |= {"debitrequest_change", "debitrequest_file", "debititem_change"}
WITH_ACCOUNTS |= {"refundrequest_change", "refundrequest_paid", "refundrequest_refuse"}


@pytest.fixture(autouse=True)
def _quickly(monkeypatch):
    """Logging each refusal, and working out the same user's permissions and menu again, would take most of the time."""
    each_context, contexts = admin.site.each_context, {}

    def with_one_menu(request):
        if request.user.pk in contexts:
            return dict(contexts[request.user.pk])
        context = each_context(request)
        contexts[request.user.pk] = context | {"is_nav_sidebar_enabled": False}
        return context

    monkeypatch.setattr(admin.site, "each_context", with_one_menu)
    monkeypatch.setattr(ModelBackend, "get_user", staticmethod(cache(ModelBackend().get_user)))
    logging.disable(logging.WARNING)
    yield
    logging.disable(logging.NOTSET)


@contextmanager
def tables_written():
    tables = set()

    def note(execute, sql, *more):
        tables.update(WRITE.findall(sql))
        return execute(sql, *more)

    with connection.execute_wrapper(note):
        yield tables


def pages_of(stocked):
    return [route for route in all_routes(stocked) if route.model]


def test_the_table_of_pages_names_only_those_that_exist(stocked):
    listed = {(model, page) for model, rights in PAGES.items() for pages in rights.values() for page in pages.split()}
    assert listed == {
        (each.model._meta.model_name, each.page) for each in pages_of(stocked) if each.page not in READING
    }


@pytest.mark.same_on_both
def test_a_stranger_is_sent_to_log_in(stocked, client):
    def is_refused(response):
        # From logging out, the admin leads to its front page, and from there to the login.
        target = response.get("Location", "").partition("?")[0]
        return response.status_code == 401 or target in ("/admin/login/", "/admin/")

    with tables_written() as written:
        let_in = {
            route.url
            for route in all_routes(stocked)
            if not (is_refused(client.get(route.url)) and is_refused(client.post(route.url)))
        }
    assert (let_in | {"/"}, written) == (PUBLIC, set())


@pytest.mark.same_on_both
def test_staff_without_a_permission_see_nothing(stocked, client):
    client.force_login(stocked.users[NOBODY])
    User.objects.update(last_name="")
    opened = set()
    with tables_written() as written:
        for route in all_routes(stocked):
            if route.url in PUBLIC or route.name == "admin:logout":
                continue
            for send in (client.get, client.post):
                response = send(route.url, follow=True)
                if response.status_code not in ((403,) if route.model else (401, 403, 404, 405)):
                    opened.add(route.name)
                    assert response.status_code == 200, route
                    assert "k~&" not in text_and_unescaped(response)[0], route
    assert (opened, written) == (OWN | AFTER_THE_PASSWORD, set())


@pytest.mark.same_on_both
def test_a_reader_sees_no_customer_outside_their_routes(stocked, client):
    """Every customer here is on another's route or on none."""
    (reader := User.objects.create_user("reader", is_staff=True)).groups.add(Group.objects.get(name=roles.READER))
    client.force_login(reader)
    program, opened = Program(reader), set()
    for route in all_routes(stocked):
        if route.url in PUBLIC or route.name == "admin:logout":
            continue
        response = program.get(route.url) if route.url.startswith("/api/") else client.get(route.url, follow=True)
        if response.status_code not in (401, 403, 404, 405):
            opened.add(route.name)
        assert not re.search(r"k~(?:&|>|\\u003)", text_and_unescaped(response)[0]), route
    assert opened - OWN - AFTER_THE_PASSWORD == {"phone:page", "phone:worker", "phone:day", "api:me"}


@pytest.mark.parametrize(
    "role",
    [
        # Between them these two open most pages on each database.
        roles.APPROVER,
        ADMINISTRATOR,
        *(pytest.param(role, marks=pytest.mark.same_on_both) for role in roles.ACTIONS if role != roles.APPROVER),
    ],
)
def test_each_role_opens_its_pages_and_no_others(stocked, client, role):
    """In each of them users' text stays text, only clerks see bank accounts, and only a download writes: its entry."""
    client.force_login(stocked.users[role])
    faults, with_accounts, with_text = {}, set(), set()
    for route in all_routes(stocked):
        if route.name in (*OWN, "admin:app_list"):
            allowed = True
        elif route.model and (role != ADMINISTRATOR or not route.roles):
            allowed = route.roles is not NEVER and role in (*route.roles, ADMINISTRATOR)
        else:
            continue
        # One role searches each list, where the others see all of it.
        search = "?q=2025" if (role, route.page) == (roles.APPROVER, "changelist") else ""
        with tables_written() as written:
            response, page = client.get(route.url + search), route.name.partition("_")[2]
        is_download = "Content-Disposition" in response and not route.page.startswith("template_")
        text, unescaped = text_and_unescaped(response)
        if response.status_code != (403 if not allowed else 302 if page in REDIRECTS else 200) or unescaped:
            faults[route.url] = response.status_code, unescaped
        elif written != ({AuditEntry._meta.db_table} if is_download else set()):
            faults[route.url] = written
        with_text |= {response["Content-Type"]} if "k~" in text else set()
        with_accounts |= {page} if any(account in text for account in ACCOUNTS) else set()
    assert faults == {}
    assert with_accounts == (WITH_ACCOUNTS if role == roles.CLERK else set())
    assert len(with_text) >= 3  # pages, CSV and Excel


@pytest.mark.same_on_both
def test_an_auditor_changes_nothing(stocked, client):
    client.force_login(stocked.users[roles.AUDITOR])
    with tables_written() as written:
        for route in pages_of(stocked):
            if route.page not in ("changelist", "history"):
                status = client.post(route.url, {"post": "yes"}).status_code
                assert status in (403, 405) or route.name.endswith(
                    ("price_notice", "price_table", "openitem_change", "concession_request")
                ), route
    assert written == set()


def test_a_lists_actions_are_for_those_who_may_do_them(stocked, client, rf):
    request = rf.get("/")
    request.user, tried = stocked.users[ADMINISTRATOR], set()
    for role in (*roles.ACTIONS, NOBODY):
        client.force_login(stocked.users[role])
        for model, model_admin in admin.site._registry.items():
            for action in model_admin.get_actions(request):
                tried.add(action)
                page = {"delete_selected": "delete", "approve_ticked": "approve"}[action]
                allowed = role in (Route("", "", model, page).roles or ())
                record = stocked.application if model is Contract else record_of(stocked, model)
                # Whoever may is asked to confirm. Whoever may not confirms at once, to no effect.
                form = {"action": action, "_selected_action": record.pk} | ({} if allowed else {"post": "yes"})
                with tables_written() as written:
                    response = client.post(admin_url(model), form)
                asked = "approve_many" in response.get("Location", "") or "deletable_objects" in (
                    response.context or ()
                )
                assert (asked, written, text_and_unescaped(response)[1]) == (allowed, set(), []), (role, model, action)
    assert tried == {"delete_selected", "approve_ticked"}


def test_only_an_application_can_be_deleted_and_not_a_contract(stocked, client):
    client.force_login(stocked.users[ADMINISTRATOR])
    assert client.post(admin_url(stocked.records[Contract], "delete"), {"post": "yes"}).status_code == 403


def test_a_filter_cannot_be_used_to_guess_an_account(stocked, client):
    client.force_login(stocked.users[roles.AUDITOR])
    guesses = {Contract: "account_no__startswith", DebitItem: "account__contains", DebitRequest: "content__gt"}
    for model, lookup in guesses.items():
        for page in ("", "export_csv"):
            assert client.get(admin_url(model, page, **{lookup: "8"})).status_code == 400, (model, page)


def test_neither_the_trail_nor_the_api_shows_an_auditor_an_account(stocked):
    program = Program(stocked.users[roles.AUDITOR])
    lists = [route.url for route in all_routes(stocked) if re.fullmatch("api:.*-list", route.name)]
    for text in (str(list(AuditEntry.objects.values())), "".join(program.get(url).text for url in lists)):
        assert "****432" in text
        assert not any(account in text for account in ACCOUNTS)


def test_no_address_leads_to_a_stored_file(stocked, client, settings):
    settings.WHITENOISE_AUTOREFRESH = False  # as in production
    names = [InvoiceFile.objects.first().name, Reminder.objects.exclude(file="").get().file]
    assert all(map(default_storage.exists, names))
    client.force_login(stocked.users[ADMINISTRATOR])
    places = ("/", "/media/", "/files/", "/static/", "/static/../files/", "/admin/")
    assert {client.get(place + name).status_code for place in places for name in names} == {404}
