"""What a home's bill prints: its items, the answers to the usual calls, and the office's message."""

import pytest

from billing.documents import stored_pdfs
from billing.models import Invoice, InvoiceMessage, Surcharge
from payments import slips
from tariffs.models import Adjustment, Supplier
from tests.billing import making as billing
from tests.billing import plans
from tests.billing.bills.making import close, home, item, one_off
from tests.billing.bills.reading import added, lacks, pages, references, sheet, shown, taxes
from tests.contracts.making import HEATING, contract, day, end, month
from tests.payments import making as payments

pytestmark = pytest.mark.usefixtures("supplier")


def full_bill():
    owner = home(35, 35, **payments.DEBIT)
    (may,) = close("2025-05")
    payments.pay(may, 5000, "2025-06-02")
    Surcharge.objects.create(invoice=may, amount=240)
    item(owner), one_off(owner, 1080, "2025-06", name="見本の水", tax="reduced")
    Adjustment.objects.filter(month=month("2025-07")).update(adjustment="-2.50")
    InvoiceMessage.objects.create(month=month("2025-06"), text="見本の点検のお知らせです。" * 9)
    return may, *close("2025-06")


def test_a_full_bill_is_one_page_with_its_chart(monkeypatch):
    _may, invoice = full_bill()
    monkeypatch.setattr(slips, "debit_days", lambda invoices: {invoice.pk: day("2025-06-27")})

    printed, (text,) = sheet(invoice), pages(invoice)

    assert shown(printed.rows[-4:]) == [
        "ガス料金（早収料金） 8,000",
        "見本警報器リース 330円 × 2か月（5月～6月分） 660",
        "見本の水※ 1,080",
        "遅収加算額 2025年5月分 240",
    ]
    assert (added(printed.rows), taxes(printed)) == (9980, [("10%対象", 8900, 809), ("8%対象", 1080, 80)])
    # Only the gas gains 3%, and 9,140 yen includes 830.
    assert [(each.amount, each.tax) for each in printed.deadlines] == [(9980, 889), (10220, 910)]
    assert references(invoice) == {
        "前回のお支払い": "5,000円 2025年6月2日 領収",
        "前回までの未入金額": "3,000円 今回のご請求金額には含みません",
        "次回の検針予定日": "2025年7月10日",
        "7月分の単位料金": "197.50円/m³ 今回と同じご使用量の場合",
    }
    number = invoice.charge.contract.supply_point.number
    words = f"ご使用量の推移 軽減税率（8%） 2025年6月27日に、ご指定 3,000円 197.50 供給地点番号{number} 見本の点検"
    assert lacks(text, words) == []


def test_a_late_rendering_says_the_same_of_the_account():
    may, invoice = full_bill()
    before = sheet(invoice)
    payments.reverse(may.entry.settled_by.get().credit, "2025-06-16")
    payments.pay(may, 8000, "2025-06-10")
    assert sheet(invoice) == before


def test_arrears_stay_out_of_the_barcode_and_a_reversed_payment_is_no_receipt():
    Supplier.objects.update(slip_issuer="912345")
    home(35, 35, payment_method="slip")
    (may,) = close("2025-05")
    payments.reverse(payments.pay(may, 8000, "2025-05-20"), "2025-05-21")
    (june,) = close("2025-06")
    found = references(june)
    assert ("前回のお支払い" in found, found["前回までの未入金額"][:6]) == (False, "8,000円")
    assert sheet(june).barcode[37:43] == "008000"


def test_another_sites_bill_of_the_same_round_is_not_called_unpaid():
    home(10, 10, customer=home(35, 35).customer)
    assert [references(each).get("前回までの未入金額") for each in close("2025-05")] == [None, None]
    assert [references(each)["前回までの未入金額"][:7] for each in close("2025-06")] == ["11,000円"] * 2


def test_what_is_not_known_is_left_out():
    home(35)
    Adjustment.objects.filter(month=month("2025-06")).delete()
    (invoice,) = close("2025-05")
    assert list(references(invoice)) == ["次回の検針予定日"]


def test_late_interest_is_exempt_and_shares_a_row_with_exempt_items():
    owner = home(35, 35)
    Surcharge.objects.create(invoice=close("2025-05")[0], amount=20, interest=True)
    one_off(owner, 500, "2025-06", name="見本保険料", tax="exempt")
    one_off(owner, 70, "2025-06", name="見本立替金", tax="outside")
    printed = sheet(*close("2025-06"))
    assert taxes(printed) == [("10%対象", 8000, 727), ("非課税", 520, 0), ("対象外", 70, 0)]
    assert [row.label for row in printed.rows[-3:]] == [
        "見本保険料（非課税）",
        "見本立替金（対象外）",
        "延滞利息（非課税）",
    ]


def test_a_credit_says_what_it_carries_forward():
    one_off(home(5, 35), -5000, name="見本支援金")
    may, june = sheet(*close("2025-05")), sheet(*close("2025-06"))
    assert (shown(may.rows)[-1], may.total, may.deadlines) == ("見本支援金 ▲5,000円、次回へ繰越 ▲3,000円 ▲2,000", 0, ())
    assert (shown(june.rows)[-1], added(june.rows)) == ("見本支援金 前回からの繰越 ▲3,000円 ▲3,000", 5000)


@pytest.mark.parametrize(("amount", "title"), [(2200, "請求書"), (-2200, "適格返還請求書")])
def test_a_final_bill_and_then_items_alone(amount, title):
    owner = home()
    end(owner, "2025-05-10", 135)
    final = sheet(*close("2025-05"))
    assert (final.title, dict(final.facts)["ご使用終了日"]) == ("ガス料金請求書（最終）", "2025年5月10日")
    assert (final.references, "ありがとうございました" in final.notes[0]) == ((), True)
    assert ("次回" in "".join(final.notes), "差額は、別途ご請求" in "".join(final.notes)) == (False, True)

    one_off(owner, amount, "2025-06"), one_off(owner, amount // 2, "2025-06", name="見本部品代")
    printed = sheet(*close("2025-06"))
    assert (printed.title, printed.subject) == (title, "2025年6月分 見本修理代 ほか")
    assert (added(printed.rows), "お支払期限" in dict(printed.facts)) == (amount * 3 // 2, amount > 0)


def test_a_change_of_tariff_is_no_final_bill():
    owner = home(35)
    type(owner).objects.filter(pk=owner.pk).update(end_date=day("2025-05-10"), end_cause="customer")
    contract(HEATING, "2025-05-11", at=owner.supply_point, customer=owner.customer)
    assert sheet(*close("2025-05")).title == "ガス料金請求書"


def test_a_preview_and_a_cancellation_show_every_charge():
    item(owner := home(35))
    billing.bill("2025-05")
    text = billing.text_of(stored_pdfs.preview(billing.charge_of(owner, "2025-05"), day("2025-05-16")))
    assert lacks(text, "プレビュー 見本警報器リース330 8,330 8,570 次回の検針予定日") == []

    (invoice,) = close("2025-05")
    payments.correct(invoice, 5, "2025-05-20")
    note = sheet(Invoice.objects.get(cancels=invoice))
    assert shown(note.rows) == ["ガス料金（都市ガス）の取消 ▲8,000", "見本警報器リースの取消 ▲330"]


@pytest.mark.parametrize(("of", "base"), [((), "小計 3,000"), (("basic",), "対象額（基本料金） 1,000")])
def test_a_percent_discount_follows_its_base(of, base):
    Supplier.objects.update(registration_no="T8000000000001", postal_code="100-0001", address="見本町1-1")
    line = {"code": "set", "name": "セット割", "kind": "percent", "effect": "deduct", "percent": 3, "of": of}
    Adjustment.objects.create(supplier=plans.plan(lines=[line]).supplier, month=month("2025-05"), adjustment=0)
    plans.household(10)
    printed = sheet(*close("2025-05"))
    assert (shown(printed.rows)[-2].removesuffix(".00"), added(printed.rows)) == (base, printed.total)


def test_a_clerk_writes_a_message_for_one_supplier_and_month(client, clerk, supplier):
    client.force_login(clerk)
    url, other = "/admin/billing/invoicemessage/add/", Supplier.objects.get(code="yugawara")

    def write(text, **fields):
        return client.post(url, {"month": "2025-05", "text": text, **fields})

    assert "/admin/billing/invoice/messages/" in client.get("/admin/billing/invoice/").text
    assert "U+E000" in write("\ue000").text
    assert list(write("あ" * 121).context["adminform"].form.errors) == ["text"]
    write("全社の見本"), write("当社の見本", supplier=supplier.pk), write("他社の見本", supplier=other.pk)
    assert write("二つ目の見本").context["adminform"].form.non_field_errors()
    assert [each.history_user for each in InvoiceMessage.history.all()] == [clerk] * 3
    home(35, 35)
    assert sheet(*close("2025-05")).notes[-2:] == ("全社の見本", "当社の見本")
    assert "見本" not in "".join(sheet(*close("2025-06")).notes)
