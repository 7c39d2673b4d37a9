"""Random billing, paying, correcting and reversing, against a model that knows only sums and days."""

import random
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import accumulate, count

import pytest
import time_machine
from django.db import transaction
from django.db.models import Sum

from billing.models import Invoice, Surcharge
from contracts.models import Contract
from office.errors import Refused
from payments import cards, debits, receipts, refunds, transfers
from payments.accounts import balances, set_against
from payments.bank_fees import book_fee, left_short
from payments.bank_statements import load_statement
from payments.closing import close_month
from payments.journal import journal, open_journal
from payments.models import CollectionSettings, LedgerEntry, OpenItem, Transfer
from payments.month_end import month_end
from payments.stores.barcodes import invoice_barcodes
from payments.verification import check_ledger, check_openings
from tariffs.engine.periods import Month
from tests.billing.bills.making import group_of, item, one_off
from tests.billing.making import faults
from tests.payments import bank_statements as statements
from tests.payments import making
from tests.payments.chasing import ACCOUNT
from tests.payments.stores import making as stores
from tests.payments.test_openings import bring, old, row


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
        # The amount of each opening balance, by its number.
        self.brought = {}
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
        owed = sum(each.total for each in self.bills) + sum(self.brought.values())
        return owed + sum(amount for amount, _ in self.money.values())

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
        rng.choice([moves[0], *moves, *self.further_moves(rng)])()
        self.the_balance_is_the_models()
        self.no_credit_lies_beside_a_debt_and_nothing_undone_is_open()
        self.a_surcharge_is_three_percent_once_and_only_for_a_late_payment()

    def further_moves(self, rng):
        return []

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
        standing = {each.invoice.pk for each in self.bills} | {each.pk for each in old(*self.brought)}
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
        journalled = sum(line.amount for line in lines) + sum(self.brought.values())
        assert movement.totals[-2] == ages.totals[-1] == journalled == self.balance + 8000
        self.reached.add("closed")


class Collecting(Ledger):
    """Money also comes through every kind of file, and months are closed."""

    def __init__(self, reached, sites):
        self.supplier, self.serial = stores.with_an_agent(), count(1)
        self.request = self.card_list = None
        # Each transfer's fee, and each closed month's journal.
        self.fees, self.closed = {}, {}
        CollectionSettings(id=1, bank_fee_limit=880, debit_failures=0).save()
        statements.set_up(self.supplier)
        super().__init__(reached, sites)

    def further_moves(self, rng):
        bill, collected = rng.choice(self.bills), rng.random() < 0.7
        kinds = rng.choice([["01"], ["03", "01"], ["02", "01", "02"], ["12"]])
        return [
            lambda: self.debit(collected),
            lambda: self.charge_the_card(collected),
            lambda: self.pay_at_a_store(kinds),
            lambda: self.transfer(bill, rng.choice([0, 440])),
            self.ask_for_a_refund,
            self.close_last_month,
        ] * 2

    def pay_by(self, method):
        Contract.objects.filter(customer=self.owner.customer).update(
            **making.DEBIT | {"payment_method": method, "card_ref": "M1"}
        )

    def bill(self, usage):
        self.pay_by(("slip", "debit", "card")[len(self.bills) % 3])
        super().bill(usage)

    def arrived(self, total, way):
        """The ledger took just what the file said."""
        entries = LedgerEntry.objects.filter(customer=self.owner.customer, kind="payment", reversals=None)
        new = {entry: (entry.amount, None) for entry in entries if entry not in self.money}
        assert -sum(entry.amount for entry in new) == total
        self.money |= new
        self.reached |= {way} if total else set()
        return list(new)

    def debit(self, collected):
        """The result comes a step or more after the request."""
        if request := self.request:
            debits.load_results(making.result_file(request, 0 if collected else 1), name="result", actor=None)
            self.request = None
            self.arrived(request.total * collected, "debited")
        elif self.pay_by("debit") or debits.to_request(self.supplier):
            self.request = debits.request_debits(self.supplier, self.today, actor=None)

    def charge_the_card(self, approved):
        if made := self.card_list:
            row = f"{made.pk},M1,{made.total},{'approved' if approved else 'declined'}"
            cards.load_card_results(f"list_no,card_ref,amount,result\n{row}".encode(), name="result", actor=None)
            self.card_list = None
            self.arrived(made.total * approved, "charged")
        elif self.pay_by("card") or cards.to_charge(self.supplier):
            self.card_list = cards.make_list(self.supplier, self.today, actor=None)

    def pay_at_a_store(self, kinds):
        """With any slip that was ever printed, even of an invoice since corrected."""
        printed = Invoice.objects.filter(customer=self.owner.customer, cancels=None).values_list("pk", flat=True)
        codes, shop = [code for code in invoice_barcodes(printed).values() if code], next(self.serial)
        code = codes[shop % len(codes)]
        for kind in kinds:
            stores.load(stores.row(kind, code, f"{self.today:%Y%m%d}", shop=f"{shop:07d}"))
        self.arrived(int(code[37:43]) if kinds[0] in ("02", "12") else 0, "paid at a store")

    def transfer(self, bill, fee):
        if (amount := making.left(bill.invoice)[0] - fee) <= 0:
            return
        row = f"{self.today:%Y/%m/%d},ﾀﾞﾚｶ,,{amount},{next(self.serial) * 10**6}"
        load_statement(f"{statements.HEADINGS}\r\n{row}".encode("cp932"), name="statement", actor=None)
        transfer = Transfer.objects.latest("pk")
        entry = transfers.assign(transfer, self.owner.customer, actor=None)
        self.arrived(amount, "transferred")
        if short := next(left_short([Transfer.objects.get(pk=transfer.pk)]), None):
            book_fee(transfer, actor=None)
            (self.fees[entry],) = self.arrived(short.amount, "fee")

    def reverse(self, which):
        entry = list(self.money)[which % len(self.money)]
        super().reverse(which)
        self.money.pop(self.fees.get(entry), None)

    def ask_for_a_refund(self):
        if (credit := -self.balance) > 0:
            asked = refunds.request_refund(self.owner.customer, self.supplier, credit, ACCOUNT, reason="ok", actor=None)
            refunds.grant_refund(asked, actor=None, today=self.today)
            self.money[LedgerEntry.objects.filter(kind="refund").latest("pk")] = (credit, None)
            self.reached.add("refund granted")

    def close_last_month(self):
        # The model dates each bill on its reading day, which must not be in a closed month.
        if (last := min(Month.of(self.today), Month(2025, 5) + len(self.bills)) - 1) not in self.closed:
            for each in close_month(self.supplier, last, actor=None, today=self.today):
                self.closed[each.month] = journal(self.supplier, each.month), month_end(each.month)[2].totals[:-1]

    def close_the_month(self):
        super().close_the_month()
        for when, kept in self.closed.items():
            assert (open_journal(self.supplier, when), month_end(when)[2].totals[:-1]) == kept
        self.reached |= {"booked late"} if LedgerEntry.objects.exclude(booked_on=None) else set()


class Switched(Collecting):
    """The old system's debts and credits come in, and are corrected, paid and written off among the rest."""

    def further_moves(self, rng):
        number, amount = rng.choice("AB"), rng.choice([-1, 1, 1, 1]) * rng.randint(1, 20_000)
        moves = [lambda: self.bring_over(number, amount)]
        if self.brought.get(number, 0) > 0:
            moves += [lambda: self.pay_old(number, abs(amount) // 4 + 1), lambda: self.write_off_old(number)]
        return super().further_moves(rng) + moves * 4

    def bring_over(self, number, amount):
        self.pay_by("debit")
        with time_machine.travel(f"{self.today} 03:00 +0000"):
            assert bring(row(self.owner, number, amount, contract=self.owner.number)).errors == []
        self.reached.add("old corrected" if number in self.brought else "brought over")
        self.brought[number] = amount
        self.money = {entry: effect for entry, effect in self.money.items() if effect[1] != number}
        assert list(check_openings()) == []

    def pay_old(self, number, amount):
        self.money[making.pay(*old(number), amount, str(self.today))] = (-amount, None)
        self.reached.add("old paid")

    def write_off_old(self, number):
        if amount := min(500, *making.left(*old(number))):
            self.money[receipts.write_off(*old(number), amount, **self.why)] = (-amount, number)
            self.reached.add("old written off")


def play(kind, seeds):
    """Returns what happened in any of the lives."""
    reached = set()
    # Plain seeds, since Hypothesis also draws on the constants in the source, and any edit would change its steps.
    for seed in seeds:
        with transaction.atomic():
            ledger, rng = kind(reached, sites=1 + 2 * (seed % 2)), random.Random(seed)
            for _ in range(30):
                ledger.step(rng)
            ledger.close_the_month()
            assert faults() == []
            transaction.set_rollback(True)
    return reached


def test_it_stays_right_through_every_way_in(supplier):
    ways = {"debited", "charged", "paid at a store", "transferred", "fee", "refund granted", "booked late"}
    assert play(Collecting, (3, 5, 8)) >= ways | {"corrected", "reversed"}


def test_it_stays_right_with_opening_balances(supplier):
    assert play(Switched, (0, 1)) >= {"old corrected", "old paid", "old written off", "charged", "booked late"}


def test_the_ledger_stays_right_whatever_is_done(supplier):
    assert play(Ledger, (1, 4, 9, 12, 27)) == {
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
