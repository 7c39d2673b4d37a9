import pytest

from billing.imports import ItemResource
from billing.models import Charge, Item
from office.admin.blocks import admin_url
from office.imports.loading import load
from tests.billing import making as billing
from tests.billing.admin_pages import href, listed, queries, read, submit
from tests.billing.bills.making import close, fee, home, item, lines, one_off
from tests.contracts.making import fresh, month

pytestmark = pytest.mark.usefixtures("in_june", "supplier")


def test_a_lease_and_a_repair_typed_by_a_clerk_land_on_one_invoice(client, clerk):
    owner = home(10, 10)
    billing.bill("2025-05")
    client.force_login(clerk)
    assert "still to be billed" not in read(client, admin_url(owner)).lower()
    url = href(client.get(admin_url(owner)), "Add an item")
    assert "leave the months blank" in submit(client, url, name="見本リース", amount="330", last_month="2025-09")
    submit(client, url, name="見本リース", amount="330", how_often="monthly")
    one_off_url = href(client.get(admin_url(owner)), "One-off charge or credit")
    submit(client, one_off_url, description="見本修理代", amount="5000", treatment="added", reason="Valve")
    gas = billing.charge_of(owner, "2025-05")
    text = read(client, admin_url(gas))
    assert all(each in text for each in ("On the same bill", "見本リース", "見本修理代", "¥8,830"))
    (invoice,) = close("2025-05")
    assert lines(invoice) == [("gas", 3000), ("item", 330), ("item", 5500)]
    assert lines(close("2025-06")[0]) == [("gas", 3000), ("item", 330)]

    repair = invoice.charges[2]
    page = client.get(admin_url(repair))
    assert href(page, "Download the PDF") == admin_url(invoice, "pdf")
    assert href(page, str(repair.item)) == admin_url(repair.item)
    assert ">Correct<" not in page.content.decode()
    assert "Delete the item" not in read(client, admin_url(repair.item))
    assert "still to be billed" in read(client, admin_url(owner)).lower()

    submit(client, one_off_url, billed="apart", description="見本工事", amount="700", reason="Asked for")
    assert Charge.objects.get(kind="manual").amount == 700


def test_an_item_is_changed_ended_and_deleted_on_its_page(client, clerk):
    owner = home(10)
    later, due = item(owner, first="2025-07"), item(owner)
    client.force_login(clerk)
    submit(client, admin_url(later, "edit"), amount="440")
    submit(client, admin_url(later, "end"), last_month="2025-09")
    assert (fresh(later).amount, fresh(later).last_month) == (440, month("2025-09"))
    assert "¥1,320" in read(client, admin_url(later))
    assert "330 → 440" in read(client, admin_url(later, "history"))
    submit(client, admin_url(later, "remove"))
    assert "¥330" in submit(client, admin_url(due, "remove"))
    assert list(Item.objects.all()) == [due]


def test_the_manager_sets_a_fee(client, manager, supplier):
    client.force_login(manager)
    typed = {"supplier": supplier.pk, "fee_for": "slip", "name": "見本手数料", "amount": "220"}
    submit(client, admin_url(Item, "fee"), first_month="2025-07", **typed)
    submit(client, admin_url(Item.objects.get(), "edit"), amount="110")
    assert list(Item.objects.values_list("fee_for", "amount", "entered_by")) == [("slip", 110, manager.pk)]


def test_the_list_is_filtered_and_its_export_loads_back_unchanged(client, clerk, supplier):
    owner, url = home(10), admin_url(Item)
    lease, paper = item(owner, account="見本収益", tax="reduced"), fee(supplier, "post", 110, "2025-09")
    client.force_login(clerk)
    read(client, url)
    few = queries(client, url)
    credit, repair = one_off(owner, -5000, name="見本お詫び"), one_off(home(10), 700)
    close("2025-05")
    assert queries(client, url) == few
    assert "▲¥1,670" in read(client, url)
    expected = {"kind=monthly": [lease], "kind=fee": [paper], "state=finished": [repair], "q=お詫び": [credit]}
    assert {query: listed(client, f"{url}?{query}") for query in expected} == expected
    content = b"".join(client.get(admin_url(Item, "export_csv")).streaming_content)
    report = load(ItemResource, content, name="items.csv", actor=clerk)
    assert (report.errors, report.unchanged) == ([], 3)
