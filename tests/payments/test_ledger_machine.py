"""Random billing, paying, correcting and reversing, against a model that knows only sums and days."""

import random
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import accumulate

import pytest
from django.db import transaction
from django.db.models import Sum

from billing.models import Invoice, Surcharge
from office.errors import Refused
from payments import receipts
from payments.accounts import balances, set_against
from payments.journal import journal
from payments.models import OpenItem
from payments.month_end import month_end
from payments.verification import check_ledger
from tariffs.engine.periods import Month
from tests.billing.bills.making import group_of, item, one_off
from tests.billing.making import faults
from tests.payments import making


@dataclass
class Bill:
    invoice: Invoice
    # One for each site.
    usages: list[int]
    lease: int
    # The surcharges of earlier bills that it carries.
    carried: int
    credit: int = 0

    @property
    def prices(self):
        return [1000 + 200 * usage for usage in self.usages]

    @property
    def gas(self):
        return sum(self.prices)

    @property
    def total(self):
        return self.gas + self.lease - self.credit + self.carried


class Ledger:
    """The model decides every amount but the surcharges. Those it takes as announced, and checks by their own rule."""

    def __init__(self, reached, sites):
        self.reached = reached
        self.today, self.bills = date(2025, 5, 12), []
        # What can still be reversed: each entry, what it did to the balance, and the bill that it wrote off.
        self.money = {}
        self.owner, self.bystander = making.home(), making.bill(making.home())
        self.sites = [self.owner, *(making.home(customer=self.owner.customer) for _ in range(sites - 1))]
        # What is left of the credits that were given.
        self.credit, self.lease = 0, 0
        if sites > 1:
            group_of(*self.sites)
            self.lease = item(self.sites[-1]).amount
        self.bill(35)

    @property
    def balance(self):
        return sum(each.total for each in self.bills) + sum(amount for amount, _ in self.money.values())

    @property
    def why(self):
        return {"reason": "Agreed", "actor": None, "today": self.today}

    def waiting(self, *, but=None):
        return sum(each.amount for each in Surcharge.objects.filter(state="pending") if each.invoice != but)

    def step(self, rng):
        which, between = rng.randrange(100), rng.randint
        moves = [
            lambda: self.pay(which, rng.choice([None, between(1, 20_000)]), rng.random() < 0.5, between(-40, 50)),
            lambda: self.correct(which, rng.choice([-15, -1, 2, 9])),
            lambda: self.refund(between(1, 3000)),
            lambda: self.write_off(which, between(1, 9000)),
            self.close_the_month,
        ]
        if len(self.bills) < 6:
            moves += [lambda: self.bill(between(20, 60)), lambda: self.give_credit(between(1, 30_000))]
        moves += [lambda: self.reverse(which)] if self.money else []
        rng.choice([moves[0], *moves])()
        self.the_balance_is_the_models()
        self.no_credit_lies_beside_a_debt_and_nothing_undone_is_open()
        self.a_surcharge_is_three_percent_once_and_only_for_a_late_payment()

    def bill(self, usage):
        read_on, carried = date(2025, 5 + len(self.bills), 12), self.waiting()
        self.today = max(self.today, read_on)
        usages = [usage + 3 * index for index in range(len(self.sites))]
        for site, used in zip(self.sites, usages, strict=True):
            making.read_on(site, str(read_on), used)
        self.bills.append(bill := Bill(making.issue_together(self.sites, str(read_on)), usages, self.lease, carried))
        bill.credit = min(self.credit, bill.gas + bill.lease)
        self.credit -= bill.credit
        self.reached |= {"credit left"} if self.credit else set()
        self.reached.add("carried" if carried else "billed")

    def give_credit(self, amount):
        one_off(self.owner, -amount, str(Month(2025, 5) + len(self.bills)))
        self.credit += amount

    def pay(self, which, amount, named, days):
        """Days pass first, or else the payment is reported so many days after it was made."""
        bill, paid_on = self.bills[which % len(self.bills)], self.today + timedelta(days)
        self.today, amount = max(self.today, min(paid_on, making.TODAY)), amount or bill.gas
        entry = making.pay(bill.invoice, amount, str(min(paid_on, self.today)), named=named)
        self.money[entry] = (-amount, None)

    def correct(self, which, more):
        bill = self.bills[which % len(self.bills)]
        site = which // 10 % len(self.sites)
        if bill.usages[site] + more >= 0:
            bill.carried += self.waiting(but=bill.invoice)
            bill.invoice = making.correct(bill.invoice, more, str(self.today), site=self.sites[site])
            bill.usages[site] += more
            if (unusable := bill.credit - bill.gas - bill.lease) > 0:
                bill.credit, self.credit = bill.credit - unusable, self.credit + unusable
                self.reached.add("credit cut")
            self.money = {entry: effect for entry, effect in self.money.items() if effect[1] is not bill}
            self.reached.add("corrected")

    def refund(self, amount):
        parties = self.owner.customer, self.owner.tariff.supplier
        if amount > -self.balance:
            with pytest.raises(Refused):
                receipts.refund(*parties, amount, method="cash", **self.why)
        else:
            self.money[receipts.refund(*parties, amount, method="cash", **self.why)] = (amount, None)
            self.reached.add("refunded")

    def write_off(self, which, amount):
        bill = self.bills[which % len(self.bills)]
        if amount := min(amount, *making.left(bill.invoice)):
            self.money[receipts.write_off(bill.invoice, amount, **self.why)] = (-amount, bill)
            self.reached.add("written off")

    def reverse(self, which):
        entry = list(self.money)[which % len(self.money)]
        receipts.reverse(entry, **self.why)
        del self.money[entry]
        self.reached.add("reversed")

    def the_balance_is_the_models(self):
        assert [each.invoice.total for each in self.bills] == [each.total for each in self.bills]
        assert sum(balances(self.owner.customer).values()) == self.balance
        assert (making.left(self.bystander), list(check_ledger())) == ([8000], [])

    def no_credit_lies_beside_a_debt_and_nothing_undone_is_open(self):
        items = list(OpenItem.objects.filter(customer=self.owner.customer).select_related("entry"))
        assert len({each.remaining > 0 for each in items}) <= 1
        standing = {each.invoice.pk for each in self.bills}
        assert all(each.entry in self.money or each.entry.invoice_id in standing for each in items)

    def a_surcharge_is_three_percent_once_and_only_for_a_late_payment(self):
        owed = dict(Surcharge.objects.order_by().values_list("invoice").annotate(Sum("amount")))
        for bill in self.bills:
            surcharge, invoice = owed.pop(bill.invoice.pk, 0), bill.invoice
            late = [price * 3 // 100 for price in bill.prices]
            assert surcharge in {sum(late[first:last]) for first in range(4) for last in range(4)}
            if not invoice.replaces_id:
                settled = set_against(invoice.entry)
                in_time = sum(amount for entry, amount in settled.items() if entry.date <= invoice.grace_until)
                after = sum(
                    amount
                    for entry, amount in settled.items()
                    if entry.kind == "payment" and entry.date > invoice.grace_until
                )
                # Money pays the sites in order, after whatever part of the gas the credit has met.
                paid, ends = in_time + max(bill.gas - bill.total, 0), list(accumulate(bill.prices))
                reached = zip(late, bill.prices, ends, strict=True)
                assert surcharge == sum(
                    extra for extra, price, end in reached if after and paid < end and end - price < paid + after
                )
                self.reached |= {"some sites late"} if 0 < surcharge < sum(late) else set()
        assert not any(owed.values())
        billed = sum(Surcharge.objects.filter(state="billed").values_list("amount", flat=True))
        assert billed == sum(each.carried for each in self.bills)

    def close_the_month(self):
        *_sales, movement, ages = month_end(last := Month.of(self.today))
        lines = [line for when in Month(2025, 3).through(last) for line in journal(self.bystander.supplier, when)]
        assert movement.totals[-2] == ages.totals[-1] == sum(line.amount for line in lines) == self.balance + 8000
        self.reached.add("closed")


def test_the_ledger_stays_right_whatever_is_done(supplier):
    reached = set()
    # Plain seeds, since Hypothesis also draws on the constants in the source, and any edit would change its steps.
    for seed in (1, 4, 9, 12, 27):
        with transaction.atomic():
            ledger, rng = Ledger(reached, sites=1 + 2 * (seed % 2)), random.Random(seed)
            for _ in range(30):
                ledger.step(rng)
            assert faults() == []
            transaction.set_rollback(True)
    assert reached == {
        "billed",
        "carried",
        "corrected",
        "refunded",
        "written off",
        "reversed",
        "closed",
        "credit left",
        "credit cut",
        "some sites late",
    }
