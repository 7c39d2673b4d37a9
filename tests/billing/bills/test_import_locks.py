"""An import that changes a billing group runs beside an approval."""

import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from django.db import connection, transaction

from billing.invoices.issuing import lock_customers
from contracts.billing_data import lock_sites
from contracts.imports.contract_list import ContractResource
from office.imports.loading import load
from tests.billing.bills.making import home, shops
from tests.contracts.making import fresh, meter_of


def is_waited_for():
    with connection.cursor() as cursor:
        cursor.execute("SELECT 1 FROM pg_locks WHERE NOT granted AND pg_backend_pid() = ANY(pg_blocking_pids(pid))")
        return cursor.fetchone()


@pytest.mark.postgresql_too
@pytest.mark.django_db(transaction=True)
def test_it_takes_the_groups_sites_before_any_customer(supplier):
    if connection.vendor != "postgresql":
        pytest.skip("SQLite has one writer at a time")
    first, _second = shops([], [])
    joining = home(customer=first.customer)
    row = {"contract_no": joining.number, "customer_no": first.customer.number, "customer_name": first.customer.name}
    row |= {"postal_code": "100-0001", "address": "見本町1", "tariff": joining.tariff.code, "start_date": "2025-04-11"}
    row |= {"meter_no": meter_of(joining).number, "meter_size": "6", "initial_reading": "100"}
    row |= {"phone": "03-0000-0001", "billing_group": first.billing_group.name}
    content = f"{','.join(row)}\n{','.join(row.values())}"

    def importing():
        try:
            return load(ContractResource, content.encode(), name="contracts.csv", actor=None)
        finally:
            connection.close()

    with ThreadPoolExecutor(1) as pool, transaction.atomic():
        # As approval does, with the import arriving between its two locks.
        lock_sites([first.supply_point_id])
        imported = pool.submit(importing)
        while not (is_waited_for() or imported.done()):
            time.sleep(0.02)
        lock_customers([first.customer_id])
    assert (imported.result().errors, fresh(joining).billing_group) == ([], first.billing_group)
