"""The sample customers pay, through the same bank files as real ones."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date, timedelta
from typing import Any

from django.db.models import Sum

from billing.models import Invoice
from office.access import Actor
from office.files.tables import write_csv
from operations.demo import stores
from operations.demo.sites import Calendar, Site
from payments import cards, debits, transfers
from payments.bank_files import account_of
from payments.collectors import Consignors
from payments.formats.debit import DebitGroup, Result, debits_in, write_result
from payments.formats.kana import bank_name
from payments.formats.stores import Kind
from payments.formats.transfers import Transfer, TransferGroup, write_notice
from payments.matching import payer_code
from payments.models import DebitRequest, OpenItem
from tariffs.engine.payment import next_working_day
from tariffs.engine.periods import Month
from tariffs.models import Supplier
from tariffs.pricebook import PriceBook

NOT_PAYING = ("stops_paying", "falls_behind", "ignores_bills")


class Paying:
    def __init__(self, sites: list[Site], calendar: Calendar, clerk: Actor) -> None:
        self.sites, self.calendar, self.clerk = {site.customer_no: site for site in reversed(sites)}, calendar, clerk

    def _story(self, invoice: Invoice) -> str:
        site = self.sites[invoice.customer.number]
        lasting = site.story in NOT_PAYING and site.when and site.when <= invoice.month
        return site.story if lasting or site.when == invoice.month else ""

    def collect(self, month: Month) -> None:
        day = next_working_day(self.calendar.read_on(month) + timedelta(14), ())
        consignors, book = Consignors(), PriceBook()
        for each in consignors.all:
            if debits.waiting_for(each, consignors).exists():
                debit_day = next(each.days_from(self.calendar.read_on(month) + timedelta(8), book))
                request = debits.request_debits(each.supplier, debit_day, actor=self.clerk, collector=each.collector)
                debits.load_results(self._answer(request), name=f"見本-result-{request.pk}.txt", actor=self.clerk)
        for supplier in Supplier.objects.all():
            if cards.to_charge(supplier).exists():
                self._charge_cards(supplier, day)
            if paid := list(self._others(supplier, month, day)):
                days: dict[str, Any] = {"created_on": day, "first_day": day, "last_day": day}
                notice = TransferGroup(
                    account=account_of(supplier), account_name="ﾐﾎﾝｶﾞｽ(ｶ", transfers=tuple(paid), **days
                )
                transfers.load_transfers(
                    write_notice([notice]), name=f"見本-{supplier.code}-{month}.txt", actor=self.clerk
                )

    def _answer(self, request: DebitRequest) -> bytes:
        items, terms = request.items.select_related("invoice__customer"), request.collector or request.supplier
        short = {item.number for item in items if self._story(item.invoice) == "no_funds"}
        group = DebitGroup(
            consignor_code=terms.consignor_code,
            consignor_name=terms.consignor_name,
            month_day=f"{request.date:%m%d}",
            account=account_of(terms),
            debits=tuple(
                replace(debit, result=Result.NO_FUNDS if debit.reference in short else Result.COLLECTED)
                for debit in debits_in(bytes(request.content))
            ),
        )
        return write_result([group])

    def _others(self, supplier: Supplier, month: Month, day: date) -> Iterator[Transfer]:
        """Reports the slips that were paid, and yields the transfers."""
        items = OpenItem.objects.filter(supplier=supplier, remaining__gt=0).select_related("entry__invoice__customer")
        slips = []
        for item in list(items):
            invoice = item.entry.invoice
            assert invoice
            customer, story = invoice.customer, self._story(invoice)
            site = self.sites[customer.number]
            if invoice.opening_id:
                continue
            if site.method == "debit" or story in NOT_PAYING or (story == "pays_late" and invoice.month == month):
                continue
            if site.method == "transfer":
                known = story != "unknown_payer"
                name, code = (
                    (site.kana, payer_code(customer.number)) if known else (f"{site.kana.split()[0]} ミホン", "")
                )
                amount = item.remaining * (2 if story == "pays_twice" else 1)
                yield Transfer(booked_on=day, value_on=day, amount=amount, payer_name=bank_name(name), payer_code=code)
            elif story == "pays_yesterday":
                stores.report([invoice], self.calendar.today - timedelta(1), [Kind.NOTICE], self.clerk)
            elif site.method == "slip":
                slips.append(invoice)
        stores.report(slips, day, [Kind.NOTICE, Kind.CONFIRMATION], self.clerk)

    def _charge_cards(self, supplier: Supplier, day: date) -> None:
        made = cards.make_list(supplier, day, actor=self.clerk)
        charges = made.items.order_by().values_list("reference").annotate(Sum("amount"))
        rows = [(made.pk, reference, amount, "approved") for reference, amount in charges]
        content = "".join(write_csv(["list_no", "card_ref", "amount", "result"], rows)).encode()
        cards.load_card_results(content, name=f"見本-cards-{made.pk}.csv", actor=self.clerk)
