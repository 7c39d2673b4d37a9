"""A character that no font has is named by its code, from its entry on."""

import pytest

from billing.invoices.snapshot import obstacles
from contracts.imports.contract_list import ContractResource
from office.admin.blocks import admin_url
from tests.billing.making import bill, charge_of, home
from tests.contracts.making import customer, site
from tests.contracts.test_imports import LEDGER, entry, run
from tests.pages import fields_of, text_of

# Where Windows keeps an office's own characters (外字).
ODD, CODE = "見本\ue000", "U+E000"


def test_a_ledger_loads_with_a_warning_for_each_cell(office):
    report = run(ContractResource, f"{LEDGER},billing_address", f"{entry(customer_name=ODD, address=ODD)},{ODD}")
    warned = [warning.column.split()[0] for warning in report.warnings if CODE in warning.text]
    assert (report.new, warned) == (1, ["customer_name", "address", "billing_address"])


@pytest.mark.parametrize("button", ["_save", "_continue", "_addanother"])
@pytest.mark.parametrize(("make", "field"), [(customer, "name"), (site, "address")])
def test_a_form_saves_it_with_a_warning(client, clerk, make, field, button):
    client.force_login(clerk)
    url = admin_url(make())
    assert "No font" not in text_of(page := client.get(url))
    # A customer's own page has a warning in short at its top, and in full under a tab.
    times = 2 if make is customer and button != "_addanother" else 1
    assert text_of(client.post(url, fields_of(page) | {field: ODD, button: "1"}, follow=True)).count(CODE) == times


def test_approval_gives_the_code(priced):
    owner = home(30, customer=customer(name=ODD))
    bill("2025-05")
    (obstacle,) = obstacles(charge_of(owner, "2025-05"), owner.tariff.supplier)
    assert CODE in obstacle
