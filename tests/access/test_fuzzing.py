"""Bad input all the way in. The parsers' own fuzzing is in tests/office and tests/payments/formats."""

import random
import re

import pytest

from office.admin.blocks import admin_url
from office.errors import Refused
from payments import debits, transfers
from payments.models import LedgerEntry
from tariffs.models import Holiday
from tests.contracts.making import contract, day
from tests.pages import text_of
from tests.payments import making

SCRAPS = [b"0", b"1", b"9", b" ", b"-", b"\0", b"\xb1", b"\x82\xa0", b"\r\n", b"9" * 6, b"0" * 10, b"9" * 12, b" " * 20]


def damaged(chance, content):
    scrap = chance.choice(SCRAPS)
    # Mostly where something is written, since half of a record is filler.
    place = chance.choice([found.start() for found in re.finditer(rb"\S", content)])
    return content[:place] + scrap + content[place + len(scrap) :]


@pytest.mark.parametrize("load", [debits.load_results, transfers.load_transfers])
def test_a_damaged_bank_file_is_previewed_or_refused_at_a_named_record(office, load):
    supplier = making.prepare()
    invoice = making.bill(making.home(**making.DEBIT))
    paid = making.transfer("ﾐﾎﾝ", 8000, payer_code=invoice.customer.number[1:])
    content = making.result_file(debits.request_debits(supplier, day("2025-05-27"), actor=None))
    if load is transfers.load_transfers:
        content = making.notice(supplier, paid)
    chance, totals, refusals = random.Random(1), set(), []
    for _each in range(150):
        try:
            report = load(damaged(chance, content), name="bank.txt", actor=None, dry_run=True)
            totals.add(sum(map(sum, report.amounts.values())))
        except Refused as refusal:
            refusals.append(str(refusal))
    assert (totals, LedgerEntry.objects.count()) == ({8000}, 1)
    assert len(refusals) > 50
    assert [each for each in refusals if not re.search(r"[Rr]ecord \d", each)] == []


@pytest.mark.parametrize("typed", ["0001-01-01", "9999-12-31"])
def test_a_form_refuses_a_year_that_a_file_may_not_have(office, admin_client, typed):
    for url, name in ((admin_url(contract(), "backdate"), "start_date"), (admin_url(Holiday, "add"), "date")):
        response = admin_client.post(url, {name: typed, "reason": "Late", "name": "見本"})
        assert f"“{typed}” is not between 1950 and 2099" in text_of(response)


def test_an_address_that_the_database_could_not_take_is_a_bad_request(admin_client):
    assert admin_client.get(admin_url(Holiday, "export_csv", q="a\0")).status_code == 400
