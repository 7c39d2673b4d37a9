"""An approved charge may be cancelled, but nothing else may change with it."""

import pytest
from django.db import IntegrityError, connection, models, transaction

from billing.models import Charge
from office.db import guards
from tests.operations.issued import issue


def test_every_column_but_the_state_is_guarded(db):
    (update,) = (guard for guard in Charge.guards if "UPDATE" in guard.events)
    with connection.cursor() as cursor:
        columns = connection.introspection.get_table_description(cursor, Charge._meta.db_table)
    assert [each.name for each in columns if f'NEW."{each.name}" = OLD."{each.name}"' not in update.when] == ["state"]


def test_a_new_field_is_guarded_without_being_listed(office, monkeypatch):
    charge = issue().charge
    field = models.IntegerField(null=True)
    field.set_attributes_from_name("discount")
    cancel = "UPDATE billing_charge SET state = 'cancelled', discount = %s WHERE id = %s"
    with connection.cursor() as cursor:
        connection.check_constraints()  # PostgreSQL alters no table that has checks pending
        cursor.execute("ALTER TABLE billing_charge ADD COLUMN discount integer")
        with monkeypatch.context() as patch:
            patch.setattr(Charge._meta, "concrete_fields", (*Charge._meta.concrete_fields, field))
            guards.install()

        with pytest.raises(IntegrityError, match="An approved charge cannot be changed"), transaction.atomic():
            cursor.execute(cancel, [100, charge.pk])
        cursor.execute(cancel, [None, charge.pk])

    assert Charge.objects.get().state == "cancelled"
