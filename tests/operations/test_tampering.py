"""What is issued resists raw SQL, and `verify` names what was changed past the guards."""

from io import StringIO
from pathlib import Path

import pytest
from django.core.files.storage import default_storage
from django.core.management import CommandError, call_command
from django.db import IntegrityError, connection, transaction

from office.db import guards
from operations.verification import differences
from tariffs.models import Supplier
from tests.operations.issued import issue

CHANGES = {
    "billing_invoice": "total = total + 1",
    "billing_invoicefile": "sha256 = 'x'",
    "billing_charge": "amount = amount + 1",
    "tariffs_tariffversion": "definition = '{}'",
    "payments_ledgerentry": "amount = amount + 1",
    "office_auditentry": "reason = 'x'",
}
INVOICE_GUARD = "guard_billing_invoice_immutable_update"


def execute(*statements):
    with transaction.atomic(), connection.cursor() as cursor:
        for sql in statements:
            cursor.execute(sql)
        return cursor.fetchall() if cursor.description else None


def past_the_guards(sql):
    connection.check_constraints()  # PostgreSQL drops no trigger while checks are waiting
    with guards.lifted():
        execute(sql)
        connection.check_constraints()


def test_raw_sql_changes_nothing_that_is_issued(office):
    issue(pdf=True)
    connection.check_constraints()
    wholesale = {"postgresql": "TRUNCATE {0} CASCADE", "sqlite": "REPLACE INTO {0} SELECT * FROM {0}"}
    attempts = [
        (table, sql.format(table, change))
        for table, change in CHANGES.items()
        for sql in ("UPDATE {0} SET {1}", "DELETE FROM {0}", wholesale[connection.vendor])
    ]
    attempts += [
        ("billing_charge", "UPDATE billing_charge SET state = 'draft'"),
        ("billing_charge", "UPDATE billing_charge SET state = 'cancelled', amount = 1"),
        ("tariffs_tariffversion", "UPDATE tariffs_tariffversion SET state = 'draft'"),
    ]
    for table, sql in attempts:
        before = execute(f"SELECT * FROM {table} ORDER BY 1")
        with pytest.raises(IntegrityError, match=r"cannot be (changed|deleted)"):
            execute(sql)
        assert execute(f"SELECT * FROM {table} ORDER BY 1") == before, sql
    assert list(differences()) == []


@pytest.mark.parametrize(
    ("table", "named"),
    [
        ("billing_invoice", "Invoice {invoice} shows {more} yen"),
        ("billing_charge", "{invoice.charge}: amount is {more}, but its inputs give {invoice.total}."),
        ("payments_ledgerentry", "Invoice {invoice} is not in the ledger as it was issued."),
    ],
)
def test_verify_names_an_altered_amount(office, table, named):
    invoice = issue()
    assert list(differences()) == []
    past_the_guards(f"UPDATE {table} SET {CHANGES[table]}")
    errors = StringIO()
    with pytest.raises(CommandError):
        call_command("verify", stderr=errors)
    assert named.format(invoice=invoice, more=invoice.total + 1) in "\n".join(differences())
    assert len(errors.getvalue().splitlines()) == len(list(differences()))


@pytest.mark.parametrize("change", ["invoice_id = NULL", "date = '2020-01-01'", "supplier_id = {other}"])
def test_verify_names_an_invoice_whose_entry_is_lost_or_moved(office, change):
    invoice = issue()
    other = Supplier.objects.exclude(pk=invoice.supplier_id).first()
    past_the_guards(f"UPDATE payments_ledgerentry SET {change.format(other=other.pk)}")
    assert f"Invoice {invoice} is not in the ledger as it was issued." in differences()


@pytest.mark.parametrize("number", ["{prefix}-000002", "{prefix}-000000", "{prefix}-x", "OTHER-2026-000001"])
def test_verify_names_a_number_outside_its_series_and_the_gap(office, number):
    issued = issue().number
    number = number.format(prefix=issued.rpartition("-")[0])
    past_the_guards(f"UPDATE billing_invoice SET number = '{number}'")
    assert list(differences()) == [
        f"Invoice {number} is outside its series.",
        f"Invoice {issued} is missing from its series.",
    ]


def test_verify_names_an_altered_or_lost_pdf(office):
    name = issue(pdf=True).file.name
    path = Path(default_storage.path(name))
    path.write_bytes(path.read_bytes() + b" ")
    assert [f"{name} was altered" in each for each in differences()] == [True]
    path.unlink()
    assert [f"{name} cannot be read" in each for each in differences()] == [True]


@pytest.mark.parametrize("how", ["dropped", "emptied", "switched off"])
def test_verify_names_a_guard_that_does_not_guard_and_init_mends_it(db, how):
    if connection.vendor == "postgresql":
        nothing = "RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RETURN NEW; END $$"
        statements = {
            "dropped": [f"DROP TRIGGER {INVOICE_GUARD} ON billing_invoice"],
            "emptied": [f"CREATE OR REPLACE FUNCTION {INVOICE_GUARD}() {nothing}"],
            "switched off": [f"ALTER TABLE billing_invoice ENABLE REPLICA TRIGGER {INVOICE_GUARD}"],
        }
    else:
        drop, create = f"DROP TRIGGER {INVOICE_GUARD}", f"CREATE TRIGGER {INVOICE_GUARD} UPDATE ON billing_invoice"
        statements = {
            "dropped": [drop],
            "emptied": [drop, f"{create} BEGIN SELECT 1; END"],
            "switched off": [drop, f"{create} WHEN 0 BEGIN SELECT RAISE(ABORT, 'no'); END"],
        }
    execute(*statements[how])
    assert list(differences()) == [f"The database guard {INVOICE_GUARD} is missing. Run `kenshin init`."]
    guards.restore_after_migration()
    assert list(differences()) == []
