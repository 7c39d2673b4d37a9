"""What the invoice shows of each shape of plan."""

from decimal import Decimal

import pytest

from billing.documents.content.invoice import sheet_for
from billing.models import Invoice
from contracts.models import ContractYear
from contracts.starting import activate
from tariffs.files import example_versions
from tariffs.models import Adjustment, Subsidy, Supplier, Tariff
from tariffs.pricebook import PriceBook
from tariffs.publishing import publish, save_draft
from tests.billing.making import (
    amounts,
    bill,
    charge_of,
    correct,
    faults,
    invoice_months,
    printed_text,
    reread,
    use,
)
from tests.billing.plans import DEBIT, choose, household, off, plan
from tests.billing.unbilled.making import listed
from tests.contracts.making import application, month

pytestmark = pytest.mark.usefixtures("office_in_june")
# For 20 m³ at an adjustment of 0, paid by debit: any options, the usage month and the total.
EXAMPLES = {
    "tomakomai-estate": ("", "2025-06", 11937),
    "geyabuta-standard": ("", "2025-06", 11935),
    "takayama-standard": ("", "2025-06", 17050),
    "sugai-standard": ("", "2025-06", 16918),
    "takako-three-part": ("", "2019-06", 12204),
    "tokyo-table-b": ("", "2025-06", 3610),
    "komatsu-heating": ("dryer floor", "2019-06", 4926),
    "kanden-nattoku": ("electricity", "2025-06", 3815),
    "mizusawa-general": ("", "2025-06", 4964),
    "matsue-efficient": ("", "2025-06", 5593),
    "keiyo-utilisation": ("ten", "2016-08", 7795),
    "tomakomai-summer": ("", "2025-06", 11137),
    "revision-2016": ("", "2016-10", 2796),
}


def example_invoice(code, usage=20):
    options, when, _total = EXAMPLES[code]
    supplier = Supplier.objects.get(code="tosai")
    files = [file for file in example_versions() if file.tariff == code]
    tariff = Tariff.objects.create(supplier=supplier, code=code, name=files[0].name)
    for file in files:
        publish(save_draft(tariff, file.effective_from, file.definition, actor=None), actor=None)
    pricing = files[0].definition.pricing
    series = {"series": pricing.adjustment_series, "before_tax": pricing.before_tax}
    Adjustment.objects.get_or_create(supplier=supplier, month=month(when), **series, defaults={"adjustment": 0})
    owner = application(code, str((month(when) - 1).day(11)), **DEBIT)
    ContractYear.objects.create(contract=owner, first_month=month(when), capacity=5)
    use(choose(activate(owner, actor=None), *options.split()), [usage], when)
    (invoice,) = invoice_months(when)
    return invoice


def sheet(invoice):
    return sheet_for(invoice, PriceBook().versions)


def rows(invoice):
    return [(row.label, row.amount) for row in sheet(invoice).rows if not row.subtotal]


@pytest.mark.parametrize("code", sorted({file.tariff for file in example_versions()}))
def test_every_example_is_billed_to_an_invoice_whose_rows_add_up(code):
    invoice = example_invoice(code)
    printed = sum(Decimal(amount.replace(",", "").replace("▲", "-")) for _label, amount in rows(invoice))
    assert (invoice.total, printed, faults()) == (EXAMPLES[code][2], invoice.total, [])


def test_an_lp_gas_invoice_shows_its_three_parts_and_its_rounded_tax():
    invoice = example_invoice("sugai-standard", 12)
    labels, shown = zip(*rows(invoice), strict=True)
    assert (labels[0], *labels[3:]) == ("基本料金", "設備料金", "消費税")
    assert [each.partition(".")[0] for each in shown] == ["2,000", "6,740", "1,328", "0", "1,007"]
    assert (invoice.total, invoice.tax) == (11075, 1007)
    text = printed_text(invoice)
    assert ("設備料金0" in text, "従量料金の計税抜8,068" in text, "都市ガス" in text) == (True, True, False)


def test_each_discount_is_named_and_a_shown_amount_stands_apart():
    wheeling = {"code": "wheeling", "name": "託送料金相当額", "kind": "fixed", "effect": "show", "price": 777}
    plan(lines=[off("dryer", "乾燥機割引", 100, options=["dryer"]), off("debit", "口座振替割引", 55), wheeling])
    choose(household(10), "dryer")
    (invoice,) = invoice_months("2025-05")
    assert (invoice.total, rows(invoice)[-2:]) == (2845, [("乾燥機割引", "▲100"), ("口座振替割引", "▲55")])
    assert "参考：託送料金相当額 777円（ご請求金額には加算していません）" in sheet(invoice).notes


def test_a_subsidy_inside_the_unit_price_and_a_line_after_tax():
    plan(lines=[off("debit", "口座振替割引", 55, after_tax=True)], pricing={"before_tax": True})
    Adjustment.objects.filter(supplier__code="tosai").update(before_tax=True, adjustment=2)
    Subsidy.objects.create(month=month("2025-05"), yen_per_m3=15)
    household(10)
    (invoice,) = invoice_months("2025-05")
    # 1,000 + 188.36 × 10 is cut to 2,883. With 288 of tax and 55 off it is 3,116, which includes 283.
    assert dict(sheet(invoice).facts)["単位料金"] == "税抜 188.36円/m³（うち原料費調整 2.00円、国の料金支援 ▲13.64円）"
    assert (rows(invoice)[-1], invoice.total, invoice.tax) == (("口座振替割引（税込）", "▲55"), 3116, 283)


def test_no_bill_at_zero_use_is_accounted_for_without_an_invoice():
    plan(pricing={"no_bill_at_zero_usage": True})
    owner = household(0, 10)
    assert [each.total for each in invoice_months("2025-05", "2025-06")] == [3000]
    assert (charge_of(owner, "2025-05").state, bill("2025-05")["issued"], faults()) == ("approved", 1, [])
    assert listed() == []
    # The gas turns out to have been used in May.
    reread(owner, "2025-05-10", value=110)
    credit, corrected = correct(owner)
    assert (amounts(owner), credit.total, corrected.total, Invoice.objects.count()) == ([3000, 0], -3000, 3000, 3)
    assert (corrected.due_on > corrected.issued_on, faults()) == (True, [])
