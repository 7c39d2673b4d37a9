"""The early and the late price. May's invoice is 8,000 yen, so its surcharge is 240."""

import pytest

from billing.charges import approval
from billing.charges.surcharges import waive_surcharge
from billing.invoices.issuing import locked_customers
from billing.models import Charge, Surcharge
from payments import receipts
from tests.contracts.making import YUGAWARA, contract, day, end
from tests.payments.making import approve_drafts, balance, bill, correct, home, issue, left, pay, reverse, surcharges

pytestmark = pytest.mark.usefixtures("supplier")
LATE = "2025-06-22"


@pytest.mark.parametrize(
    ("start", "read_on", "early_until", "last_day", "too_late"),
    [
        # A Sunday, and then Marine Day.
        ("2025-05-21", "2025-06-20", "2025-07-22", "2025-08-01", "2025-08-02"),
        # The New Year, and then a Sunday.
        ("2025-11-01", "2025-12-01", "2026-01-05", "2026-01-15", "2026-01-16"),
        # The grace days end on a Saturday, and are not moved.
        ("2025-04-11", "2025-05-12", "2025-06-11", "2025-06-21", LATE),
    ],
)
def test_the_day_of_payment_decides(start, read_on, early_until, last_day, too_late):
    punctual, tardy = bill(home(start), read_on), bill(home(start), read_on)
    pay(punctual, 8000, last_day)
    pay(tardy, 8000, too_late)
    assert (punctual.due_on, surcharges(punctual), surcharges(tardy)) == (day(early_until), [], [(240, "pending")])


def test_yugawara_gives_twenty_days_with_no_grace_and_no_excuse():
    punctual, tardy = bill(contract(YUGAWARA), usage=100), bill(contract(YUGAWARA), usage=100)
    pay(punctual, 26_459, "2025-06-02")
    pay(tardy, 26_459, "2025-06-03", method="card", own_delay=True)
    assert (surcharges(punctual), surcharges(tardy)) == ([], [(793, "pending")])


def test_the_suppliers_own_delay_counts_as_early():
    excused, plain = bill(home()), bill(home())
    pay(excused, 8000, LATE, method="card", own_delay=True)
    pay(plain, 8000, LATE, method="card")
    assert (surcharges(excused), surcharges(plain)) == ([], [(240, "pending")])


def test_the_surcharge_is_billed_once_and_bears_none_itself():
    may = bill(owner := home())
    pay(may, 7999, "2025-06-01")
    assert surcharges(may) == []
    bill_of_june = bill(owner, "2025-06-10", 0)
    pay(bill_of_june, 1000, "2025-06-10")
    pay(may, 1, LATE)
    july = bill(owner, "2025-07-10")
    assert (july.total, july.tax, surcharges(may)) == (8240, 749, [(240, "billed")])
    pay(july, 8000, "2025-07-20")
    pay(july, 240, "2025-12-01")
    assert (surcharges(july), bill(owner, "2025-08-10").total) == ([], 8000)


def test_several_late_payments_bring_one_surcharge_on_the_gas_charge_alone():
    pay(may := bill(owner := home()), 4000, LATE)
    june = bill(owner, "2025-06-10")
    pay(may, 4000, "2025-06-25")
    pay(june, 8240, "2025-09-01")
    assert (june.total, surcharges(may), surcharges(june)) == (8240, [(240, "billed")], [(240, "pending")])


def test_the_late_price_paid_at_once_settles_the_surcharge_when_it_is_billed():
    pay(bill(owner := home()), 8240, LATE)
    june = bill(owner, "2025-06-10")
    assert (june.total, left(june), balance(june)) == (8240, [8000], 8000)


def test_a_waiver_stands_through_a_reversal_and_a_correction():
    payment = pay(may := bill(owner := home()), 8000, LATE)
    waive_surcharge(Surcharge.objects.get(), reason="In hospital", actor=None)
    reverse(payment, "2025-06-23")
    pay(may, 8000, "2025-06-24")
    assert surcharges(correct(may, 5, "2025-06-25")) == [(240, "waived")]
    assert bill(owner, "2025-06-10").total == 8000


@pytest.mark.postgresql_too
def test_a_surcharge_that_proves_not_due_is_dropped_or_given_back():
    reverse(pay(may := bill(owner := home()), 8000, LATE), "2025-06-23")
    assert surcharges(may) == []
    misdated = pay(may, 8000, LATE)
    bill(owner, "2025-06-10")
    reverse(misdated, "2025-06-24")
    pay(may, 8000, "2025-06-02")
    assert (surcharges(may), bill(owner, "2025-07-10").total) == ([(240, "billed"), (-240, "pending")], 7760)


@pytest.mark.parametrize("named", [True, False])
def test_a_payment_made_in_time_but_reported_late_is_in_time(named):
    may, june = bill(owner := home()), bill(owner, "2025-06-10")
    pay(june, 8000, "2025-06-25", named=False)
    assert surcharges(may) == [(240, "pending")]
    pay(may, 8000, "2025-06-20", named=named, method="slip")
    assert (surcharges(may), surcharges(june), left(may, june), balance(may)) == ([], [], [0, 0], 0)


def test_a_write_off_is_no_late_payment():
    receipts.write_off(may := bill(home()), 8000, reason="Gone", actor=None, today=day("2025-12-01"))
    assert surcharges(may) == []


def test_a_correction_keeps_a_late_payment_late_and_gives_new_days_for_an_undercharge():
    pay(tardy := bill(home()), 8000, LATE)
    assert surcharges(correct(tardy, -5, "2025-07-01")) == [(210, "pending")]
    pay(punctual := bill(home()), 8000, "2025-06-02")
    pay(corrected := correct(punctual, 5, "2025-07-01"), 1000, "2025-08-10")
    assert (left(corrected), surcharges(corrected)) == ([0], [])


@pytest.mark.postgresql_too
def test_with_no_bill_to_follow_the_surcharge_gets_its_own():
    end(owner := home(), "2025-05-12", 135)
    closing = issue(owner, "2025-05-12")
    reverse(pay(closing, 8000, LATE), "2025-06-23")
    assert not Charge.objects.filter(kind="surcharge").exists()
    pay(closing, 8000, "2025-06-24")
    own = approve_drafts(owner, "2025-06-25")
    assert (own.charge.kind, own.total, own.tax, surcharges(closing)) == ("surcharge", 240, 21, [(240, "billed")])
    pay(own, 240, "2026-01-05")
    assert (Surcharge.objects.count(), balance(own)) == (1, 0)


def test_a_surcharge_waived_while_its_approval_waits_for_the_customer_is_not_billed(monkeypatch):
    end(owner := home(), "2025-05-12", 135)
    pay(closing := issue(owner, "2025-05-12"), 8000, LATE)
    seen = dict(Charge.objects.filter(kind="surcharge").values_list("pk", "revision"))

    def waived_first(ids, *columns):
        waive_surcharge(Surcharge.objects.get(), reason="Goodwill", actor=None)
        return locked_customers(ids, *columns)

    monkeypatch.setattr(approval, "locked_customers", waived_first)

    outcome = approval.approve(seen, actor=None, today=day("2025-06-25"))

    assert (len(seen), outcome.invoices, surcharges(closing)) == (1, [], [(240, "waived")])
