"""A supplier's figures, to hold against the old system's totals, and what is still missing."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from itertools import islice
from typing import Any, NamedTuple

from django.db.models import Count, Exists, OuterRef, Q, QuerySet, Sum
from django.db.models.functions import TruncMonth
from django.utils.translation import gettext as _

from billing.charges.proposals import fix
from billing.history.missing import missing_from_history
from billing.models import Charge, Item
from billing.models.charges import Hold, Kind, State
from contracts.models import Contract, Meter, OldBill
from office.local_dates import local
from payments import openings
from payments.collectors import Consignors
from payments.models import OpenItem
from switching.models import Comparison
from switching.records import OF_CONTRACT
from switching.totals import Totals, stored_totals
from tariffs.engine.periods import Month
from tariffs.models import Supplier

MONTHS_SHOWN, MONTHS_TO_COMPARE, LACKS_COUNTED = 24, 2, 100


class Billed(NamedTuple):
    bills: int
    usage: int | Decimal
    amount: int


class Lack(NamedTuple):
    text: str
    # As `Charge.fix`.
    fix: list[Any]


class SignOff:
    def __init__(self, supplier: Supplier, today: date) -> None:
        self.supplier, self.today = supplier, today
        self.contracts = Contract.objects.filter(tariff__supplier=supplier).order_by()
        self.running = self.contracts.running(today, today)
        self.charges = Charge.objects.filter(**{OF_CONTRACT: supplier}).order_by()

    def counts(self) -> list[tuple[str, int]]:
        fitted = Meter.objects.filter(Q(removed_on=None) | Q(removed_on__gt=self.today), installed_on__lte=self.today)
        theirs = self.contracts.filter(supply_point=OuterRef("supply_point"))
        items = Item.objects.filter(Q(last_month=None) | Q(last_month__gte=Month.of(self.today)))
        return [
            (_("Customers with a running contract"), self.running.values("customer").distinct().count()),
            (_("Running contracts"), self.running.count()),
            (_("Ended contracts"), self.contracts.filter(end_date__lt=self.today).count()),
            (_("Meters in place"), fitted.filter(Exists(theirs)).count()),
            (_("Running items"), items.filter(**{OF_CONTRACT: self.supplier}).count()),
        ]

    def by_tariff(self) -> list[tuple[str, int]]:
        counted = self.running.values_list("tariff__name", "tariff").annotate(count=Count("pk"))
        return [(name, count) for name, _pk, count in counted.order_by("tariff")]

    def by_payment_method(self) -> list[tuple[str, int]]:
        counted = dict(self.running.values_list("payment_method").annotate(Count("pk")))
        return [(str(each.label), counted[each]) for each in Contract.PaymentMethod if each in counted]

    def history(self) -> dict[Month, Billed]:
        bills = OldBill.objects.filter(kind=OldBill.GAS, **{OF_CONTRACT: self.supplier})
        return {
            Month.of(day): sums for day, sums in _billed(bills.annotate(usage_month=TruncMonth("end")), "usage_month")
        }

    def drafted(self) -> dict[Month, Billed]:
        return dict(_billed(self.charges.filter(kind=Kind.GAS, state__in=(State.DRAFT, State.APPROVED)), "month"))

    def brought_over(self) -> openings.Totals:
        return openings.totals().get(self.supplier.pk, openings.Totals(0, 0, 0, 0))

    def open_now(self) -> tuple[int, int]:
        """Debts, and credits as a negative amount."""
        sums = OpenItem.objects.filter(supplier=self.supplier).aggregate(
            debts=Sum("remaining", filter=Q(remaining__gt=0), default=0),
            credits=Sum("remaining", filter=Q(remaining__lt=0), default=0),
        )
        return int(sums["debts"]), int(sums["credits"])

    def compared(self) -> dict[Month, tuple[Comparison, Totals]]:
        """Each month by the comparison that was last worked out for it."""
        done = Comparison.objects.exclude(compared_at=None).order_by("compared_at", "pk")
        return {
            month: (each, sums)
            for each in done
            for (code, month), sums in stored_totals(each).items()
            if code == self.supplier.code and sums.their_bills
        }

    def lacks(self) -> Iterator[Lack]:
        yield from self._set_up()
        yield from self._brought_in()
        yield from self._comparing()

    def _set_up(self) -> Iterator[Lack]:
        own_page = fix("tariffs_supplier_change", self.supplier.pk)
        if not self.supplier.can_invoice:
            yield Lack(_("Invoices need the supplier's registration number and address."), own_page)
        if not self.running.exists():
            yield Lack(_("No contract is running."), fix("contracts_contract_changelist"))
        banks = self.running.filter(payment_method=Contract.PaymentMethod.DEBIT).values_list("bank_code")
        consignors = Consignors()
        without = (
            n for bank, n in banks.annotate(Count("pk")) if not consignors.taking(self.supplier.pk, bank).is_complete
        )
        if count := sum(without):
            text = _("Contracts that pay by debit, with no consignor code or account to collect into: %(count)s.")
            yield Lack(text % {"count": f"{count:,}"}, own_page)

    def _brought_in(self) -> Iterator[Lack]:
        until, history = self.supplier.old_system_until, fix("contracts_oldbill_changelist")
        if until:
            behind = Q(history_until=None) | Q(history_until__lt=until.first_day)
            if (
                count := self.contracts.running(until.first_day, None)
                .filter(behind, start_date__lt=until.first_day)
                .count()
            ):
                text = _("Contracts whose history does not reach %(month)s: %(count)s.")
                yield Lack(text % {"month": local(until), "count": f"{count:,}"}, history)
        elif count := self.running.filter(history_until=None).count():
            yield Lack(_("Running contracts with no history: %(count)s.") % {"count": f"{count:,}"}, history)
        if count := len(list(islice(missing_from_history(self.contracts), LACKS_COUNTED))):
            text = _("Figures that the history lacks for a first bill or for compensation: %(count)s.")
            yield Lack(
                text % {"count": f"{count}+" if count == LACKS_COUNTED else count}, fix("contracts_oldbill_missing")
            )
        if not self.brought_over().rows:
            text = _("No opening balances are loaded. That is right only if nothing was left open.")
            yield Lack(text, fix("billing_openingbalance_changelist"))
        if count := openings.waiting().filter(customer__in=self.contracts.values("customer")).count():
            text = _("Rows that give a credit or lower an amount, and wait for a second person: %(count)s.")
            yield Lack(text % {"count": f"{count:,}"}, fix("billing_openingbalance_changelist"))
        for cause, count in self.charges.filter(state=State.HELD).values_list("hold").annotate(Count("pk")):
            text = _("Held charges (%(cause)s): %(count)s.") % {"cause": Hold(cause).label, "count": f"{count:,}"}
            yield Lack(text, fix("billing_charge_changelist", state=State.HELD, hold=cause))

    def _comparing(self) -> Iterator[Lack]:
        compared = self.compared()
        if len(compared) < MONTHS_TO_COMPARE:
            text = _("Months compared with the old system: %(count)s. Compare at least %(wanted)s.")
            yield Lack(
                text % {"count": len(compared), "wanted": MONTHS_TO_COMPARE}, fix("switching_comparison_changelist")
            )
        for month, (comparison, sums) in sorted(compared.items()):
            unknown = stored_totals(comparison).get(("", month), Totals())
            for text, count in (
                (_("Differences left in %(month)s: %(count)s."), sums.differing),
                (_("Old bills of %(month)s whose contract is not in Kenshin: %(count)s."), unknown.differing),
            ):
                if count:
                    values = {"month": local(month), "count": f"{count:,}"}
                    yield Lack(text % values, fix("switching_comparison_change", comparison.pk))


def _billed(rows: QuerySet[Any], month: str) -> Iterator[tuple[Any, Billed]]:
    sums = rows.values_list(month).annotate(Count("pk"), Sum("usage"), Sum("amount")).order_by(f"-{month}")
    for key, count, usage, amount in sums[:MONTHS_SHOWN]:
        yield key, Billed(count, usage or 0, int(amount or 0))
