"""`verify` in several processes, and for one month."""

import os
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from io import StringIO

import pytest
from django.contrib.auth.models import User
from django.core.files.storage import default_storage
from django.core.management import CommandError, call_command
from django.db import connection, transaction

from billing import verification
from billing.documents import hashed_files
from billing.models import Charge, Invoice, InvoiceFile
from office import parallel_reading
from office.db import guards, parts
from operations.verification import differences
from payments.models import LedgerEntry, OpenItem
from payments.receipts import payment, post_payments
from tests.billing.making import day, home, invoice_months, month

MAY, JUNE, JULY = map(month, ("2025-05", "2025-06", "2025-07"))


def test_equal_bills_are_priced_once_and_each_month_finds_its_own_faults(office_in_june, monkeypatch):
    for _ in range(4):
        home(30, 30, 30)
    may, june, july = (invoice_months(str(each)) for each in (MAY, JUNE, JULY))
    post_payments([payment(may[0].account, 10**6, day("2025-07-20"), LedgerEntry.Method.CASH)])
    name, sha256 = hashed_files.store("june.pdf", b"as issued")
    InvoiceFile.objects.create(invoice=june[0], name=name, sha256=sha256)
    priced, explain, output = [], verification.explain, StringIO()
    monkeypatch.setattr(verification, "explain", lambda *given: priced.append(given) or explain(*given))
    monkeypatch.setattr(parts, "ROWS", 3)
    call_command("verify", "--month", "2025-06", stdout=output)
    assert ("No difference in the 4 invoices of 2025-06" in output.getvalue(), len(priced)) == (True, 1)

    default_storage.delete(name)
    inputs = june[2].charge.inputs
    connection.check_constraints()
    with guards.lifted():
        Charge.objects.filter(pk=june[1].charge_id).update(late=1)
        Charge.objects.filter(pk=june[2].charge_id).update(inputs=inputs | {"bill": inputs["bill"] | {"usage": 31}})
        Charge.objects.filter(pk=june[3].charge_id).update(inputs=inputs | {"dials": [["M"]]})
        Invoice.objects.filter(pk=may[1].pk).update(number="X-1")
        Invoice.objects.filter(pk=july[3].pk).update(total=1)
        OpenItem.objects.filter(remaining__lt=0).update(remaining=-1)
        connection.check_constraints()

    found = {each: list(differences(each)) for each in (MAY, JUNE, JULY)}
    assert sorted(line for lines in found.values() for line in lines) == sorted(differences())
    assert found[MAY] == ["Invoice X-1 is outside its series.", f"Invoice {may[1]} is missing from its series."]
    for when, texts in {
        JUNE: ("late is 1,", "usage is 30, but its inputs give 31", "cannot be worked out", "june.pdf cannot be read"),
        JULY: ("shows 1 yen", "is not in the ledger", "the balance has -1 yen"),
    }.items():
        assert [text for text in texts if text not in "\n".join(found[when])] == []
    with pytest.raises(CommandError, match="Differences found: 2"):
        call_command("verify", "--month", "2025-05", stderr=StringIO())


def test_several_processes_find_what_one_does_in_the_same_order(transactional_db, office_in_june, monkeypatch):
    for _ in range(5):
        home(30)
    invoice_months("2025-05")
    with guards.lifted():
        Charge.objects.update(amount=1)
        LedgerEntry.objects.update(amount=2)
    with transaction.atomic():
        alone = list(differences())
    monkeypatch.setattr(parts, "ROWS", 1)
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: {0, 1}, raising=False)
    monkeypatch.setattr(parallel_reading, "islice", _only_in_children(os.getpid(), parallel_reading.islice))
    assert (len(alone), list(differences()), list(differences(MAY))) == (20, alone, alone)


def _only_in_children(parent, function):
    def checked(*arguments):
        assert os.getpid() != parent, "The command did a child's share."
        return function(*arguments)

    return checked


def _add_a_user():
    def add():
        User.objects.create(username="late")
        connection.close()

    with ThreadPoolExecutor() as elsewhere:
        elsewhere.submit(add).result()


def test_no_process_sees_what_is_committed_while_they_join(transactional_db, monkeypatch):
    invite, parent = parallel_reading._invite, os.getpid()
    monkeypatch.setattr(parallel_reading, "_invite", lambda *given: (_add_a_user(), invite(*given)))

    def look():
        yield f"{User.objects.filter(username='late').count()} {'parent' if os.getpid() == parent else 'child'}"

    who = "child" if connection.vendor == "postgresql" else "parent"
    assert list(parallel_reading.lines_of(lambda: [look] * 4, 2)) == [f"0 {who}"] * 4


def test_the_pieces_of_a_child_that_dies_are_done_and_no_line_comes_twice(transactional_db):
    parent = os.getpid()

    def count(number):
        yield f"{number}a"
        if number == 1 and os.getpid() != parent:
            os._exit(1)
        yield f"{number}b"

    lines = parallel_reading.lines_of(lambda: (partial(count, number) for number in range(4)), 2)
    assert " ".join(lines) == "0a 0b 1a 1b 2a 2b 3a 3b"
