"""How a customer is addressed, and what is said at entry of a name or an address that cannot be used."""

import pytest
from django.template.loader import render_to_string

from billing.documents.content.invoice import sheet_for
from contracts.models import Customer
from office.admin.blocks import admin_url
from tariffs.pricebook import PriceBook
from tests.billing.making import home, invoice_months, printed_text
from tests.contracts.making import customer
from tests.pages import fields_of, text_of

ADDRESSED = {
    "": ["見本 太郎 様", "見本太郎様", "見本 太郎　殿", "見本太郎殿", "株式会社見本 御中", "見本 太郎 さま"],
    "様": [
        *("見本 太郎", "鵜殿", "株式会社見本商事 代表取締役 例示 次郎", "見本株式会社代表取締役例示次郎"),
        *("㈱見本 例示 次郎", "見本株式会社 経理部 阿部", "医療法人見本会 理事長 例示 花園", "有限会社見本 ご担当者"),
        *("株式会社見本（担当 例示）", "見本マンション管理組合 理事長"),
    ],
    "御中": [
        *("株式会社 見本", "見本 株式会社", "株式会社 見本 商事", "見本食品工業株式会社 第二工場 経理部", "見本病院"),
        *("株式会社見本 社長室", "医療法人 見本会 みほんクリニック", "医療法人社団 見本会", "株式会社見本 東京支店"),
    ],
}


@pytest.mark.parametrize(("name", "honorific"), [(name, key) for key, names in ADDRESSED.items() for name in names])
def test_the_honorific_follows_the_name(name, honorific):
    assert Customer(name=name).addressed_as == honorific


def test_a_chosen_honorific_is_never_a_second_one():
    assert [Customer(name=name, honorific="御中").addressed_as for name in ("見本", "見本 様")] == ["御中", ""]


def test_an_invoice_and_its_mail_say_sama_once(priced):
    home(30, customer=customer(name="見本 太郎 様"))
    (invoice,) = invoice_months("2025-05")
    assert printed_text(invoice).count("太郎様") == 1
    assert "様様" not in printed_text(invoice)
    # As release 0.1 copied it.
    invoice.printed["recipient"]["honorific"] = "様"
    assert sheet_for(invoice, PriceBook().versions).recipient.honorific == ""
    assert render_to_string("mail/invoice.txt", invoice.printed).startswith("見本 太郎 様\n")


def test_the_form_refuses_an_address_that_cannot_be_mailed(client, clerk):
    client.force_login(clerk)
    url = admin_url(customer())
    for email, stored in (("taro@example.。jp", ""), ("taro@見本.jp", "taro@見本.jp")):
        answer = text_of(client.post(url, fields_of(client.get(url)) | {"email": email}, follow=True))
        assert (Customer.objects.get().email, "valid email" in answer) == (stored, not stored)
