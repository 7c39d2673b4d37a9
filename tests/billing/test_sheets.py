"""What each kind of document says, read back from its PDF."""

import pytest

from billing.charges import review
from billing.documents import stored_pdfs
from billing.models import Delivery, Invoice, Surcharge
from contracts.models import Customer
from tariffs.models import Subsidy
from tests.billing.making import (
    TODAY,
    adjust,
    approve_all,
    bill,
    charge_of,
    correct,
    draft_months,
    general_tariff,
    home,
    invoice_months,
    printed_text,
    reread,
    settle,
    text_of,
    use,
)
from tests.contracts.making import TIME_OF_DAY, contract, customer, end, month

pytestmark = pytest.mark.usefixtures("priced")


def lacks(text, words):
    return [word for word in words.split() if word not in text]


def test_a_gas_invoice():
    owner = home(30, 40, customer=customer(name="髙橋 𠮷﨑"))
    adjust("2025-06", "-2.50")
    Subsidy.objects.create(month=month("2025-06"), yen_per_m3=8)
    Surcharge.objects.create(invoice=invoice_months("2025-05")[0], amount=191)
    (invoice,) = invoice_months("2025-06")
    Customer.objects.update(name="別の 名前")

    text = printed_text(invoice)

    parties = f"ガス料金請求書 HNGAS-2025-000002 T8000000000001 髙橋𠮷﨑 様 100-0001 {owner.number}"
    usage = "2025年5月11日～2025年6月10日（31日間） 40m³ 130 170"
    # 1,202.87 + 6,908 − 100 − 320 is 7,690. The 3% is on that alone, and the 191 yen is carried either way.
    sums = "1,202.87 6,908.00 ▲100.00 ▲320.00 7,690 遅収加算額 191 7,881 716 8,111 10%対象"
    days = "2025年7月10日まで 2025年7月20日までのお支払い 猶予後2025年7月21日以降"
    assert lacks(text, f"{parties} {usage} {sums} {days}") == []
    assert "プレビュー" not in text


def test_a_preview_is_marked_and_stores_nothing():
    owner = home(30)
    bill("2025-05")

    text = text_of(stored_pdfs.preview(charge_of(owner, "2025-05"), TODAY))

    assert lacks(text, "プレビュー（未承認） 未発行 6,383") == []
    assert not Invoice.objects.exists()


def test_a_credit_note_and_a_corrected_invoice_name_the_original():
    owner = home(30)
    invoice_months("2025-05")
    reread(owner, "2025-05-10", value=140)

    note, corrected, waiver = map(printed_text, correct(owner, waive_undercharge=True))

    original = "No.HNGAS-2025-000001"
    assert lacks(note, f"適格返還請求書 {original} 2025年5月16日発行 2025年4月11日～2025年5月10日 6,383 580") == []
    assert lacks(corrected, f"ガス料金請求書（訂正） {original}（6,383円） 8,110 2026年7月15日まで") == []
    assert lacks(waiver, "適格返還請求書 不足額の免除 1,727 157") == []


def test_compensation_comes_with_a_statement_that_can_be_checked():
    general_tariff()
    owner = use(contract(TIME_OF_DAY, figures={"max_hourly": 20}), [800] * 12)
    draft_months("2025-05", "2026-04"), settle("2026-04")
    review.lower(charge_of(owner, "2026-04", "multiple"), 300000, reason="unavoidable", actor=None)

    text = printed_text(approve_all()[-1])

    months = "2025年5月1,00080091.19136,186161,000 2026年4月1,000800 12,0009,60091.191,634,2321,932,000"
    working = "7(1) 656,568 1,989,960 355,728"
    assert lacks(text, f"補償料請求書 減額 ▲55,728 30,000 330,000 2026年7月15日 {months} {working}") == []


def test_a_refund_is_a_credit_note_with_its_working():
    owner = use(contract(TIME_OF_DAY, "2025-11-11"), [1000, 1000], "2025-12", {"2025-12": (14, 100)})
    end(owner, "2026-01-10", cause="supplier")
    draft_months("2025-12", "2026-01"), settle("2025-12"), settle("2026-01")

    text = printed_text(approve_all()[-1])

    assert lacks(text, "適格返還請求書 返還金額 29,581 2,689 5,378 32,270 2025年11月11日～2026年1月10日") == []
    assert "お支払期限" not in text


def test_incident_a_character_that_no_font_has_stops_only_its_own_pdf():
    odd, _plain = home(30), home(30)
    odd.supply_point.meters.update(number="M\U000f0000")
    ids = [each.pk for each in invoice_months("2025-05")]

    assert (stored_pdfs.render_missing(ids), stored_pdfs.render_missing(ids)) == (1, 0)
    stopped = Delivery.objects.get(state="unprintable")
    assert (stopped.invoice.charge.contract, "U+F0000" in stopped.problem) == (odd, True)
