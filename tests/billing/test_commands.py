"""The sample office through the commands, in this process."""

import csv
import io
from contextlib import redirect_stdout
from pathlib import Path

import pytest
from django.core.management import CommandError, call_command

from billing.models import Correction, Invoice
from office.models import AuditEntry
from tariffs.models import Adjustment
from tests.billing.making import adjust, home, invoice_months
from tests.contracts.making import month

SAMPLES = Path(__file__).parent.parent / "samples"
KINDS = ("suppliers", "contracts", "readings", "fuel-prices", "adjustments", "subsidies")


@pytest.fixture(autouse=True)
def _in_english(monkeypatch):
    monkeypatch.setenv("LC_ALL", "C.UTF-8")


def command(*arguments):
    with redirect_stdout(io.TextIOWrapper(io.BytesIO(), encoding="utf-8", write_through=True)) as output:
        call_command(*map(str, arguments))
    return output.buffer.getvalue().decode()


def rows(text):
    return list(csv.DictReader(io.StringIO(text.removeprefix("\ufeff"))))


def charges(text, only=None):
    found = (tuple(row[name] for name in ("contract_no", "kind", "month", "amount")) for row in rows(text))
    return sorted(each for each in found if only in (None, each[2]))


def expected(only=None):
    return charges((SAMPLES / "expected-charges.csv").read_text(), only)


def test_the_samples_give_every_expected_charge_and_a_second_run_changes_nothing(approver):
    def run(months):
        for kind in KINDS:
            command("load", kind, SAMPLES / f"{kind}.csv")
        for when in months:
            command("bill", when), command("settle", when)
            command("approve", when, "--user", "approver", "--release", "checked")
        return command("export", "charges"), command("export", "invoices")

    first = run(month("2025-05").through(month("2026-04")))

    assert charges(first[0]) == expected()
    assert {(row["state"], bool(row["invoice_no"])) for row in rows(first[0])} == {("approved", True)}
    assert run(["2025-05", "2025-12", "2026-02", "2026-04"]) == first
    assert "No difference in 178 invoices" in command("verify")


def test_bill_reports_holds_without_failing_and_approve_leaves_flags(priced, approver):
    home(30), home(13, district="62.8MJ")
    Adjustment.objects.filter(district="62.8MJ").delete()

    assert "62.8MJ for 2025-05 is missing" in command("bill", "2025-05")
    assert "1 flagged drafts are left" in command("approve", "2025-05", "--user", "approver")
    assert not Invoice.objects.exists()


def test_a_command_that_fails_names_the_cause(priced, clerk, approver):
    home(30)
    command("bill", "2025-05")
    adjust("2025-05", 1)

    for arguments, cause in (
        ("bill 2025-13", "YYYY-MM"),
        ("approve 2025-05 --user nobody", "no active user"),
        ("approve 2025-05 --user clerk", "lacks the permission"),
        ("approve 2025-05 --user approver --release=", "reason is needed"),
        ("approve 2025-05 --user approver --release ok", "1 drafts could not be approved"),
        ("correct --contract K0 --user clerk --reason why", "no contract “K0”"),
        ("correct --month 2025-05 --user clerk --reason why", "No issued invoice"),
        ("correct --approve 99 --user approver", "no correction"),
    ):
        with pytest.raises(CommandError, match=cause):
            command(*arguments.split())


def test_a_month_is_corrected_from_the_shell(priced, clerk, approver):
    home(30), home(40)
    invoice_months("2025-05")
    adjust("2025-05", -1)

    drafted = command("correct", "--month", "2025-05", "--user", "clerk", "--reason", "a mistyped adjustment")

    assert "cancels 2 charges of 14,493 yen and bills 14,423 yen" in drafted
    assert "4 documents" in command("correct", "--approve", Correction.objects.get().pk, "--user", "approver")


def test_a_refused_export_is_not_in_the_audit_trail(office):
    with pytest.raises(CommandError, match="nope"):
        command("export", "journal", "--supplier", "nope", "--month", "2025-05")
    assert not AuditEntry.objects.filter(action="Exported a list").exists()
