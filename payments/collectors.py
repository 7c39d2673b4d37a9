"""Who takes which bank's debits, and on which days."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from itertools import count

from django.db import transaction
from django.db.models import QuerySet

from billing.models.invoices import of_payer
from office.access import Actor, require
from office.validation import validate
from payments.bank_files import account_of, account_text, lock_suppliers
from payments.models import Collector, OpenItem
from tariffs.engine.payment import next_working_day
from tariffs.engine.periods import Month
from tariffs.models import Supplier
from tariffs.pricebook import PriceBook


@dataclass(frozen=True)
class Consignor:
    """What a request is made under: a collector's consignor code, or the supplier's own."""

    supplier: Supplier
    collector: Collector | None = None

    def __str__(self) -> str:
        return f"{self.supplier} / {self.collector}" if self.collector else str(self.supplier)

    @property
    def terms(self) -> Collector | Supplier:
        return self.collector or self.supplier

    @property
    def is_complete(self) -> bool:
        return bool(self.terms.has_account and self.terms.consignor_code and self.terms.consignor_name)

    @property
    def header(self) -> list[str]:
        return [self.terms.consignor_code, account_text(account_of(self.terms))]

    def days_from(self, first: date, book: PriceBook) -> Iterator[date]:
        """Its debit days from `first` on, each then moved past holidays. Without end, unless it has none."""
        days, days_off = sorted(map(int, self.terms.debit_days.split())), book.days_off(self.supplier.pk)
        for later in count() if days else ():
            last = (Month.of(first) + later).last_day
            agreed = (last.replace(day=min(day, last.day)) for day in days)
            yield from (next_working_day(day, days_off) for day in agreed if day >= first)


class Consignors:
    """All that are in use."""

    def __init__(self) -> None:
        suppliers = Supplier.objects.in_bulk()
        self.all = [Consignor(each) for each in suppliers.values()]
        self.all += [Consignor(suppliers[each.supplier_id], each) for each in Collector.objects.filter(in_use=True)]
        # By supplier and bank. The blank bank stands for all the others, and a collector takes it from the supplier.
        self._takers = {
            (each.supplier.pk, bank): each
            for each in self.all
            for bank in (each.collector and each.collector.banks.split()) or [""]
        }

    def taking(self, supplier_id: int, bank_code: str) -> Consignor:
        return self._takers.get((supplier_id, bank_code)) or self._takers[supplier_id, ""]

    def share(self, consignor: Consignor, items: QuerySet[OpenItem]) -> QuerySet[OpenItem]:
        """Those of its supplier's items whose payer banks where it collects."""
        takers = {bank: each for (pk, bank), each in self._takers.items() if pk == consignor.supplier.pk}
        items = items.alias(bank=of_payer("entry__invoice", "bank_code"))
        if takers[""] == consignor:
            return items.exclude(bank__in=[bank for bank, each in takers.items() if each != consignor])
        return items.filter(bank__in=[bank for bank, each in takers.items() if each == consignor])


@transaction.atomic
def save_collector(collector: Collector, *, actor: Actor) -> None:
    require(actor, f"payments.{'change' if collector.pk else 'add'}_collector")
    lock_suppliers()
    validate(collector)
    vars(collector)["_history_user"] = actor
    collector.save()
