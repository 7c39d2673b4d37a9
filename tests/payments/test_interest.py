import pytest

from billing.models import Surcharge
from billing.verification import check_charges, check_invoices
from payments import receipts
from payments.journal import journal
from payments.models import CollectionSettings
from payments.month_end import month_end
from tests.billing.making import printed_text
from tests.billing.price_tools.history import flat, tariff
from tests.contracts.making import contract, day, end, month
from tests.payments.making import approve_drafts, bill, correct, issue, pay, reverse
from tests.tariffs.plans import INTEREST


def test_interest_by_the_day_goes_onto_the_next_invoice_outside_the_tax(supplier):
    tariff("interest", flat(1000, 200, payment=INTEREST))
    owner = contract("interest")
    late = bill(owner, usage=50)
    pay(late, late.total, "2025-07-11")
    # Due on 11 June: 10,000 yen before tax × 30 days × 0.0274%.
    assert (late.total, Surcharge.objects.get().amount) == (11_000, 82)
    following = bill(owner, "2025-06-12", 50)
    assert (following.total, following.tax) == (11_082, 1000)
    text = printed_text(following)
    assert "延滞利息" in text
    assert "遅収" not in text
    assert [*check_charges(), *check_invoices()] == []


@pytest.fixture
def owner(supplier):
    tariff("interest", flat(1000, 200, payment=INTEREST))
    return contract("interest")


@pytest.fixture
def carrying(owner):
    """June's invoice: 11,000 yen of gas and 82 of interest."""
    pay(bill(owner, usage=50), 11_000, "2025-07-11")
    invoice = bill(owner, "2025-06-12", 50)
    CollectionSettings(id=1, late_interest="延滞利息収入").save()
    return invoice


def lines(supplier, when):
    return [(each.credit.account, each.credit.tax_class, each.amount) for each in journal(supplier, month(when))]


def sales_and_tax(when):
    sales, tax, *_others = month_end(month(when))
    return [row[2:] for row in sales.rows], [row[1:] for row in tax.rows]


def test_interest_is_an_exempt_sale_with_an_account_of_its_own(supplier, carrying):
    assert lines(supplier, "2025-06") == [("売上高", "課税売上込10%", 11_000), ("延滞利息収入", "非課売上", 82)]
    assert sales_and_tax("2025-06") == (
        [["Gas charge", 1, 50, 10_000, 1000, 11_000], ["Late interest", 0, 0, 82, 0, 82]],
        [["10%", 10_000, 1000, 11_000], ["Exempt (late interest)", 82, 0, 82]],
    )


def test_a_credit_note_takes_interest_back_from_the_same_account(supplier, carrying):
    correct(carrying, -5, "2025-08-01")
    assert [line for line in lines(supplier, "2025-08") if line[0] != "売上高"] == [
        ("延滞利息収入", "非課売上", 82),
        ("延滞利息収入", "非課売上", -82),
    ]
    assert sales_and_tax("2025-08")[1] == [["10%", -909, -91, -1000], ["Exempt (late interest)", 0, 0, 0]]


@pytest.mark.postgresql_too
def test_interest_that_is_written_off_has_a_line_of_its_own(supplier, carrying):
    def write_off(amount, on):
        return receipts.write_off(carrying, amount, reason="Gone", actor=None, today=day(on))

    first = write_off(50, "2025-08-01")
    write_off(1000, "2025-08-02")
    reverse(first, "2025-08-03")
    write_off(10_082, "2025-08-04")
    assert [(each.day.day, each.summary, each.amount) for each in journal(supplier, month("2025-08"))] == [
        (1, "貸倒れ 延滞利息", -50),
        (2, "貸倒れ", -968),
        (2, "貸倒れ 延滞利息", -32),
        (3, "貸倒れ 取消 延滞利息", 50),
        (4, "貸倒れ", -10_032),
        (4, "貸倒れ 延滞利息", -50),
    ]


def test_interest_on_a_bill_of_its_own(supplier, owner):
    end(owner, "2025-05-12", 150)
    last = issue(owner, "2025-05-12")
    pay(last, last.total, "2025-07-11")
    approve_drafts(owner, "2025-08-01")
    assert lines(supplier, "2025-08") == [("受取利息", "非課売上", 82)]
    assert sales_and_tax("2025-08") == ([["Late interest", 1, 0, 82, 0, 82]], [["Exempt (late interest)", 82, 0, 82]])
