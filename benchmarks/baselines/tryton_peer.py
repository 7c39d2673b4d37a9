# ruff: noqa: DTZ011
"""tryton_peer.py COUNT: invoices a second that Tryton creates and posts on the local PostgreSQL.

Run it in its own environment, with trytond, trytond-account-invoice, proteus and psycopg[binary,pool].
Tryton's test tools make the scratch database `peer_bench`; drop it afterwards. Set-up is not timed.
"""

import os
import sys
import time
from datetime import date
from decimal import Decimal

os.environ.update(TRYTOND_DATABASE__URI="postgresql:///", DB_NAME="peer_bench")

from trytond.modules.account.tests.tools import create_chart, create_fiscalyear, create_tax, get_accounts
from trytond.modules.account_invoice.tests.tools import set_fiscalyear_invoice_sequences
from trytond.modules.company.tests.tools import create_company, get_company
from trytond.pool import Pool
from trytond.tests.tools import activate_modules
from trytond.transaction import Transaction, TransactionError

count = int(sys.argv[1])
config = activate_modules("account_invoice", create_company, create_chart)
set_fiscalyear_invoice_sequences(create_fiscalyear()).click("create_period")
(tax := create_tax(Decimal("0.10"))).save()
receivable, revenue = (get_accounts()[name].id for name in ("receivable", "revenue"))
owner = {"company": get_company().id, "currency": get_company().currency.id}


def timed(step):
    """Tryton asks for the locks that it needs by failing; only the try that succeeds is timed."""
    locks = {}
    while True:
        try:
            with Transaction().start(
                config.database_name, 0, context={"company": owner["company"], "_skip_warnings": True}, **locks
            ):
                began = time.perf_counter()
                result = step(Pool())
            return result, time.perf_counter() - began
        except TransactionError as error:
            error.fix(locks)


def add_parties(pool):
    values = [{"name": f"c{i}", "addresses": [("create", [{}])]} for i in range(count)]
    return [(party.id, party.addresses[0].id) for party in pool.get("party.party").create(values)]


def create(pool):
    (journal,) = pool.get("account.journal").search([("type", "=", "revenue")], limit=1)
    line = dict(owner, type="line", account=revenue, unit_price=Decimal("91.19"), taxes=[("add", [tax.id])])
    values = [
        dict(
            owner,
            type="out",
            party=party,
            invoice_address=address,
            account=receivable,
            journal=journal.id,
            invoice_date=date.today(),
            lines=[("create", [dict(line, quantity=k) for k in (1, 2, 3)])],
        )
        for party, address in parties
    ]
    return [invoice.id for invoice in pool.get("account.invoice").create(values)]


def post(pool):
    invoices = pool.get("account.invoice")
    invoices._post(invoices.browse(ids))
    return invoices.search_count([("state", "=", "posted")])


parties, _ = timed(add_parties)
ids, creating = timed(create)
posted, posting = timed(post)
assert posted == count
print(round(count / (creating + posting), 1))
