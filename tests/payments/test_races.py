"""Two clerks do the same thing at the same moment, each on a connection of their own."""

from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

import pytest
from django.db import connection

from office.errors import Refused
from payments import debits, receipts
from payments.models import DebitRequest
from tests.payments.making import DEBIT, TODAY, balance, bill, home, pay, result_file


def successes(action):
    start = Barrier(2)

    def attempt(_number):
        try:
            connection.ensure_connection()
            start.wait(30)
            return bool(action())
        except Refused:
            return False
        finally:
            connection.close()

    with ThreadPoolExecutor(2) as pool:
        return sum(pool.map(attempt, range(2)))


@pytest.mark.django_db(transaction=True)
def test_money_moves_once(supplier):
    may = bill(home(**DEBIT))
    assert successes(lambda: debits.request_debits(supplier, may.due_on, actor=None)) == 1
    content = result_file(DebitRequest.objects.get())
    assert successes(lambda: debits.load_results(content, name="result", actor=None)) == 1
    assert successes(lambda: pay(may, 500, "2025-06-12", reference="A1")) == 1
    why = {"method": "cash", "reason": "Paid twice", "actor": None, "today": TODAY}
    assert successes(lambda: receipts.refund(may.customer, supplier, 400, **why)) == 1
    assert balance(may) == -100
