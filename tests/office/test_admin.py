import pytest
from django.contrib.auth.models import Group, User
from django.db import IntegrityError, connection, transaction

from office import audit, roles
from office.admin import history
from office.admin.blocks import admin_url
from office.imports.loading import load
from office.models import AuditEntry, OfficeSettings
from tariffs.imports import SubsidyResource
from tariffs.models import Holiday, Subsidy, Supplier
from tests.pages import fields_of, text_of

pytestmark = pytest.mark.usefixtures("office")
PASSWORD = "a long sample phrase"


def test_a_new_user_can_log_in_and_the_trail_has_no_password(admin_client, client):
    role = Group.objects.get(name=roles.CLERK)
    form = {"username": "new", "password1": PASSWORD, "password2": PASSWORD, "groups": [role.pk]}
    admin_client.post(admin_url(User, "add"), form)
    assert client.post("/admin/login/", {"username": "new", "password": PASSWORD}).status_code == 302
    assert audit.trail(User.objects.get(username="new")).first().details == {
        "after": {"username": "new", "groups": ["clerk"]}
    }


def test_changes_of_role_and_password_are_audited(admin_client, clerk):
    role = Group.objects.get(name=roles.APPROVER)
    admin_client.post(admin_url(clerk), fields_of(admin_client.get(admin_url(clerk))) | {"groups": [role.pk]})
    admin_client.post(f"/admin/auth/user/{clerk.pk}/password/", {"password1": PASSWORD, "password2": PASSWORD})
    changed, password = audit.trail(clerk)
    assert "clerk → approver" in text_of(admin_client.get(admin_url(changed)))
    assert password.action == "Set a password"
    assert admin_client.get(admin_url(clerk, "delete")).status_code == 403


def test_settings_open_on_their_form_before_a_row_exists(admin_client):
    form = fields_of(admin_client.get(admin_url(OfficeSettings), follow=True))
    assert (form["mails_a_minute"], OfficeSettings.objects.count()) == (["300"], 0)
    del form["second_person"]
    admin_client.post(admin_url(OfficeSettings(id=1)), form)
    stored = OfficeSettings.objects.get()
    assert not stored.second_person
    assert "A second person approves Yes → No" in text_of(admin_client.get(admin_url(audit.trail(stored).get())))


def test_a_clerk_cannot_change_the_settings(client, clerk):
    client.force_login(clerk)
    assert client.post(admin_url(OfficeSettings(id=1)), {}).status_code == 403


def test_the_trail_is_searched_and_filtered(admin_client, clerk):
    audit.record(clerk, "Did one thing", "first", "a leak")
    audit.record(None, "Did another", "second")

    def found(**query):
        return [entry.subject for entry in admin_client.get(admin_url(AuditEntry, **query)).context["cl"].result_list]

    assert found(q="leak") == found(q="one thing") == found(actor__id__exact=clerk.pk) == ["first"]
    assert found(did="Did another") == ["second"]
    assert found(did="Did another", q="one thing") == []


def test_an_import_shows_in_the_trail_and_in_the_history(admin_client, clerk):
    for yen in (8, 9):
        load(SubsidyResource, f"month,yen_per_m3\n2026-01,{yen}\n".encode(), name="s.csv", actor=clerk)
    assert "2026-01 8.00 → 9" in text_of(admin_client.get(admin_url(AuditEntry.objects.latest("id"))))
    text = text_of(admin_client.get(admin_url(Subsidy.objects.get(), "history")))
    assert "clerk Subsidy (yen/m³): 8.00 → 9.00" in text
    assert "clerk Added" in text


def test_history_pages_compare_across_their_ends(admin_client, monkeypatch):
    monkeypatch.setattr(history, "PER_PAGE", 1)
    holiday = Holiday.objects.create(date="2026-08-14", name="盆")
    holiday.supplier = Supplier.objects.get(code="tosai")
    holiday.save()
    assert "(blank) → 東彩ガス株式会社" in text_of(admin_client.get(admin_url(holiday, "history")))
    assert "Added" in text_of(admin_client.get(admin_url(holiday, "history", p=2)))


def test_deleted_master_data_leaves_its_values_in_the_trail(admin_client):
    subsidy = Subsidy.objects.create(month="2026-01", yen_per_m3=8)
    admin_client.post(admin_url(subsidy, "delete"), {"post": "yes"})
    assert not Subsidy.objects.exists()
    assert "Subsidy (yen/m³) 8.00" in text_of(admin_client.get(admin_url(audit.trail(subsidy).get())))


def test_not_even_an_administrator_changes_the_trail(admin_client):
    entry = AuditEntry.objects.first()
    urls = (admin_url(entry), admin_url(entry, "delete"), admin_url(AuditEntry, "add"))
    assert {admin_client.post(url, {"post": "yes"}).status_code for url in urls} == {403}


@pytest.mark.parametrize("sql", ["UPDATE office_auditentry SET reason = 'x'", "DELETE FROM office_auditentry"])
def test_the_database_guards_the_trail(sql):
    with pytest.raises(IntegrityError, match="cannot be changed"), transaction.atomic(), connection.cursor() as cursor:
        cursor.execute(sql)


@pytest.mark.parametrize(("year", "status"), [("2026", 200), ("1", 400), ("9" * 30, 400)])
def test_a_list_is_filtered_only_by_a_likely_year(admin_client, year, status):
    assert admin_client.get("/admin/office/auditentry/", {"at__year": year}).status_code == status
