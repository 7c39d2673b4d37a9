import pytest
from django.contrib.auth.models import Permission

from contracts.models import Customer
from frontdesk.search import SHOWN
from office.admin.blocks import admin_url
from tests.billing.admin_pages import (
    invoiced_home,
)
from tests.contracts.making import contract, customer, meter, site
from tests.pages import text_of


def search(client, words):
    return client.get(admin_url(Customer, "find", words=words))


def found(client, words):
    """The addresses of what was found. A single find is opened at once."""
    response = search(client, words)
    if response.status_code == 302:
        return [response.url]
    return [admin_url(row[0]) for block in response.context["blocks"] for row in getattr(block, "rows", ())]


def test_a_customer_is_found_however_it_is_typed(client, clerk):
    wanted = customer(
        number="C7700",
        name="髙橋 京子",
        kana="タカハシ キョウコ",
        phone="03-1234-5678",
        address="見本市本町2丁目3番4号",
    )
    other = customer(name="高橋 太郎", kana="タカハシ タロウ", phone="03-1234-0000")
    client.force_login(clerk)
    names = ("髙橋京子", "高橋　京子", "京子 高橋", "キョウコ", "ｷｮｳｺ", "ｷﾖｳｺ", "たかはし きょうこ")
    for words in (*names, "0312345678", "１２３４－５６７８", "本町2-3-4", "C7700", "ｃ７７００"):
        assert found(client, words) == [admin_url(wanted)], words
    assert set(found(client, "たかはし")) == {admin_url(wanted), admin_url(other)}
    for words in ("鈴木", "", "-", "%", "_", "9" * 300):
        assert "Nothing was found." in text_of(search(client, words)), words


@pytest.mark.usefixtures("office_in_june")
def test_contracts_meters_and_invoices_are_found_by_number(client, clerk):
    dial = meter(at := site(address="湯の街8-1"), number="MX-550")
    shop, invoice = contract(at=at, number="KX-31"), invoiced_home(30).charges.get().invoices.get()
    client.force_login(clerk)
    for words, record in (
        ("kx-31", shop),
        ("湯の街８－１", shop),
        ("ＭＸ－５５０", dial),
        (invoice.number.lower(), invoice),
    ):
        assert found(client, words) == [admin_url(record)], words
    assert admin_url(invoice) in found(client, "000001")


def test_it_finds_only_what_the_user_may_see(client, staff):
    person, user = customer(number="X1"), staff("temp")
    meter(site(), number="X1")
    client.force_login(user)
    assert search(client, "X1").status_code == 403
    user.user_permissions.add(Permission.objects.get(codename="view_customer"))
    assert found(client, "X1") == [admin_url(person)]


def test_many_finds_are_cut_short(client, clerk):
    for _ in range(SHOWN + 1):
        customer()
    client.force_login(clerk)
    assert len(found(client, "見本")) == SHOWN
    assert "There are more." in text_of(search(client, "見本"))
