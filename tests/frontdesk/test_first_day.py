"""A new office, from `init` to its first invoice, by following the buttons."""

import pytest
import time_machine

from billing.models import Invoice
from contracts.models import Contract, Customer
from office.admin.blocks import admin_url
from payments.models import LedgerEntry
from tariffs.files import shipped_suppliers
from tariffs.models import Adjustment, Supplier, Tariff, TariffVersion
from tests.billing import making
from tests.billing.admin_pages import href, listed, read, submit
from tests.pages import fields_of, text_of

COMPANY = {
    "registration_no": "T8000000000001",
    "postal_code": "100-0001",
    "address": "見本町1",
    "phone": "03-0000-0000",
}
TARIFF = {"since": "2025-04-01", "early_days": 30, "late_percent": 3, "A_up_to": 20, "A_basic": "759"}
TARIFF |= {"A_unit_price": "200.50", "B_basic": "1056", "B_unit_price": "185.65"}
HOME = {"name": "見本 太郎", "postal_code": "100-0002", "address": "見本町2", "number": "M1", "size": 4}
HOME |= {"previous_on": "2025-05-12", "previous": 100, "read_on": "2025-06-12", "dial": 130}


@pytest.fixture(autouse=True)
def _in_june(office):
    with time_machine.travel("2025-06-16 03:00 +0000"):
        yield


class Walk:
    """Keeps every page that it is shown."""

    def __init__(self, client):
        self.client, self.pages = client, [client.get("/admin/")]

    def click(self, label):
        self.pages.append(self.client.get(href(self.pages[-1], label), follow=True))

    def send(self, **typed):
        page = self.pages[-1]
        return self.client.post(page.request["PATH_INFO"], fields_of(page) | typed, follow=True)

    def fill(self, **typed):
        self.pages.append(response := self.send(**typed))
        assert response.redirect_chain, text_of(response)


def test_one_person_reaches_a_first_invoice_in_ten_pages_and_sees_no_other_company(admin_client):
    walk = Walk(admin_client)
    walk.click("Name your company")
    walk.fill(name="見本ガス株式会社", alone="on", **COMPANY)
    assert "last one must have no upper bound" in text_of(walk.send(**TARIFF, B_up_to=80))
    walk.fill(**TARIFF)
    walk.fill()
    assert "adjustment" in text_of(refused := walk.send(**HOME))
    assert refused.context["form"].fields["adjustment"].required
    assert (refused.redirect_chain, Customer.objects.count()) == ([], 0)
    walk.fill(**HOME, adjustment="-2.15")
    assert "Missing prices" not in read(admin_client, "/admin/")
    walk.click("Approve")
    walk.fill(release="First bill")
    invoice = Invoice.objects.get()
    walk.click(invoice.number)

    assert len(walk.pages) <= 10
    # 1,056 + 30 × (185.65 − 2.15)
    assert (invoice.total, invoice.charge.contract.tariff.is_general) == (6561, True)
    assert "見本ガス株式会社" in making.printed_text(invoice)
    lists = [admin_url(model) for model in (Supplier, Tariff, TariffVersion, Adjustment, Contract, LedgerEntry)]
    lists += [admin_url(LedgerEntry, "month_end"), admin_url(Tariff, "price_notice"), admin_url(Contract, "add")]
    lists.append("/admin/autocomplete/?app_label=contracts&model_name=contract&field_name=tariff")
    seen = "".join(each.content.decode() for each in [*walk.pages, *map(admin_client.get, lists)])
    others = [*shipped_suppliers().values(), *Tariff.objects.filter(is_general=False).values_list("name", flat=True)]
    assert ([name for name in others if name in seen], len(others)) == ([], 8)


def test_a_shipped_company_gets_its_tariffs_and_an_only_user_is_led_to_the_setting(admin_client):
    submit(admin_client, admin_url(Supplier, "company"), name="湯河原ガス（株）", **COMPANY)
    (supplier,) = listed(admin_client, admin_url(Supplier))
    assert [each.code for each in listed(admin_client, admin_url(Tariff))] == ["yugawara-commercial"]
    text = submit(admin_client, admin_url(supplier, "general_tariff"), **TARIFF)
    assert "You cannot publish this draft Add your staff Office settings" in text
