from datetime import date

import pytest
from django.core.exceptions import PermissionDenied
from django.db import IntegrityError, connection, transaction

from office import audit, roles
from office.errors import Refused
from office.models import OfficeSettings
from tariffs.files import shipped_versions
from tariffs.models import TariffVersion
from tariffs.publishing import delete_draft, install_shipped, publish
from tests.tariffs.drafts import edit, make_draft, shipped

pytestmark = pytest.mark.usefixtures("office")


@pytest.fixture
def second(staff):
    return staff("second", roles.TARIFF_MANAGER)


def test_installing_again_adds_nothing():
    assert install_shipped() == 0
    assert TariffVersion.objects.filter(state="published").count() == len(shipped_versions())


def test_a_second_person_publishes(manager, second):
    draft = make_draft(manager)
    with pytest.raises(Refused, match="second person"):
        publish(draft, actor=manager)
    assert publish(draft, actor=second).published_by == audit.trail(draft).get().actor == second


def test_a_colleagues_edit_does_not_clear_the_first_editor(manager, second):
    draft = edit(make_draft(manager), second, price="161")
    with pytest.raises(Refused, match="second person"):
        publish(draft, actor=manager)


def test_a_note_does_not_make_its_writer_an_editor(manager, second):
    draft = edit(make_draft(manager), second, note="Checked")
    assert publish(draft, actor=second).note == "Checked"


def test_a_one_person_office_publishes_its_own_draft(manager):
    OfficeSettings.objects.create(id=1, second_person=False)
    assert publish(make_draft(manager), actor=manager).is_published


@pytest.mark.parametrize("action", [publish, delete_draft, edit])
def test_an_action_needs_its_permission_and_the_draft_as_it_was_read(action, clerk):
    draft = make_draft()
    with pytest.raises(PermissionDenied):
        action(draft, actor=clerk)
    current = edit(draft, price="170")
    with pytest.raises(Refused, match="changed in the meantime"):
        action(draft, actor=None)
    delete_draft(current, actor=None)
    with pytest.raises(Refused, match="deleted in the meantime"):
        action(current, actor=None)
    with pytest.raises(Refused, match="is published"):
        action(shipped(), actor=None)


def test_one_version_for_each_date():
    with pytest.raises(Refused, match="already has a version"):
        make_draft(day=shipped().effective_from)


def test_a_change_of_tax_rate_is_never_split_by_days():
    with pytest.raises(Refused, match="one tax rate"):
        publish(make_draft(tax_rate="0.12", revision={"rule": "split"}), actor=None)
    publish(make_draft(day=date(2092, 1, 1), revision={"rule": "split"}), actor=None)
    with pytest.raises(Refused, match="one tax rate"):
        publish(make_draft(day=date(2091, 1, 1), tax_rate="0.12"), actor=None)


def test_a_window_that_has_closed_before_the_version_starts_is_refused():
    with pytest.raises(Refused, match="window"):
        publish(make_draft(revision={"rule": "first_bill_old", "window_until": "2090-03-31"}), actor=None)


@pytest.mark.parametrize(
    "sql",
    [
        "UPDATE tariffs_tariffversion SET definition = '{}' WHERE id = %s",
        "UPDATE tariffs_tariffversion SET state = 'draft' WHERE id = %s",
        "DELETE FROM tariffs_tariffversion WHERE id = %s",
    ],
)
def test_the_database_guards_published_versions_only(sql):
    with connection.cursor() as cursor:
        cursor.execute(sql, [make_draft().pk])
        assert cursor.rowcount == 1
        with pytest.raises(IntegrityError, match="cannot be changed"), transaction.atomic():
            cursor.execute(sql, [shipped().pk])
