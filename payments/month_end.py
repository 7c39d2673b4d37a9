"""A calendar month's figures, by the dates of the ledger: sales, tax, movement and receivables by age."""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import Any, NamedTuple

from django.db.models import Case, Count, F, Q, QuerySet, Sum, When
from django.utils.translation import gettext as _

from billing.documents.content.wording import percent
from billing.invoices.shares import with_shares
from billing.invoices.snapshot import rate_text
from billing.models import Invoice, Item
from billing.models.charges import Kind
from office.batches import batched
from office.db import in_lists
from office.db.snapshots import snapshot
from office.db.usage_field import UsageField
from office.files.spreadsheets import write_xlsx
from payments.models import Allocation, LedgerEntry, OpenItem, Transfer
from payments.models.ledger import BOOKING_DAY, booked_in
from tariffs.engine.periods import Month
from tariffs.models import Supplier, Tariff

AGES = (0, 30, 60, 90)
# A key used instead of a charge kind or a tax rate, to report late interest separately.
INTEREST = "interest"
# The invoices that SQL cannot sum by their first charge alone.
SHARED_OUT = Q(printed__has_key="further") | Q(charge__kind=Kind.ITEM)


@dataclass
class Sheet:
    title: str
    columns: list[str]
    rows: list[list[Any]]
    # The columns before this one are names, and have no total.
    first_figure: int

    @property
    def totals(self) -> list[Any]:
        sums = [sum(row[index] for row in self.rows) for index in range(self.first_figure, len(self.columns))]
        return [_("Total"), *[""] * (self.first_figure - 1), *sums]


class Taxed(NamedTuple):
    supplier_id: int
    day: date
    kind: str
    rate: str
    total: int
    tax: int

    @property
    def is_interest(self) -> bool:
        return _is_interest(self.kind, self.rate)


def _is_interest(kind: str, rate: str) -> bool:
    """Gas and its surcharge are always taxed, so whatever has no rate on their invoices is late interest."""
    return kind in (Kind.GAS, Kind.SURCHARGE) and not rate


def with_interest(invoices: QuerySet[Invoice], *columns: str) -> Iterator[tuple[Any, ...]]:
    """For each invoice that charges or refunds late interest: the values of `columns`, and then the interest."""
    likely = invoices.filter(Q(printed__has_key="carried") | Q(charge__kind=Kind.SURCHARGE))
    for *values, kind, taxes in likely.values_list(*columns, "charge__kind", "printed__taxes"):
        if interest := sum(total for rate, total, _tax in taxes if _is_interest(kind, rate)):
            yield *values, interest


def _issued(month: Month) -> QuerySet[Invoice]:
    return Invoice.objects.filter(issued_on__range=(month.first_day, month.last_day)).order_by()


def taxed_sales(month: Month) -> Iterator[Taxed]:
    return (sale for sale, _account in sales_with_accounts(month))


def sales_with_accounts(month: Month) -> Iterator[tuple[Taxed, str]]:
    """The account is an item's own, and otherwise blank."""
    keys, carrying = ("supplier", "issued_on", "charge__kind"), Q(printed__has_key="carried")
    simple = _issued(month).exclude(SHARED_OUT)
    # Invoices and credit notes are summed apart, so that a sum and its tax always have one sign.
    for side in (Q(total__gte=0), Q(total__lt=0)):
        groups = simple.filter(side).exclude(carrying).values_list(*keys, "charge__tax_rate")
        for supplier, day, kind, rate, total, tax in groups.annotate(Sum("total"), Sum("tax")):
            yield Taxed(supplier, day, kind, rate_text(rate), int(total), int(tax)), ""
    for supplier, day, kind, taxes in simple.filter(carrying).values_list(*keys, "printed__taxes"):
        yield from ((Taxed(supplier, day, kind, *each), "") for each in taxes)
    for invoice, shares in with_shares(_issued(month).filter(SHARED_OUT)):
        for charge, rate, total, tax, _carried in shares:
            sale = Taxed(invoice.supplier_id, invoice.issued_on, charge.kind, rate, total, tax)
            yield sale, charge.inputs.get("account", "")


def month_end(month: Month) -> list[Sheet]:
    names = {supplier.pk: supplier.name for supplier in Supplier.in_use()}
    with snapshot():
        return [_sales(month, names), _tax(month, names), _movement(month, names), _ages(month, names)]


def _sales(month: Month, names: dict[int, str]) -> Sheet:
    tariffs = Tariff.objects.in_bulk()
    usage = F("charge__usage")
    volume = Sum(Case(When(cancels__isnull=True, then=usage), default=-usage, output_field=UsageField()), default=0)
    keys = ("supplier", "charge__contract__tariff", "charge__kind")
    simple = _issued(month).exclude(SHARED_OUT)
    groups = simple.values_list(*keys).annotate(Count("id"), used=volume, sum=Sum("total"), taxes=Sum("tax"))
    sums: defaultdict[tuple[int, int, str], Counter[str]] = defaultdict(Counter)
    for supplier, tariff, kind, count, used, total, tax in groups:
        sums[supplier, tariff, kind].update(count=count, used=used, total=int(total), tax=int(tax))
    for invoice, shares in with_shares(_issued(month).filter(SHARED_OUT)):
        sums[invoice.supplier_id, invoice.charge.contract.tariff_id, invoice.charge.kind].update(count=1)
        for charge, _rate, total, tax, carried in shares:
            used = 0 if carried else (charge.usage or 0) * (-1 if invoice.cancels_id else 1)
            figures: dict[str, Any] = {"used": used, "total": total, "tax": tax}
            sums[invoice.supplier_id, charge.contract.tariff_id, charge.kind].update(figures)
    for supplier, tariff, kind, interest in with_interest(_issued(month), *keys):
        # A gas invoice that carries interest still counts as one document, of gas.
        moved = {"total": interest, "count": int(kind == Kind.SURCHARGE)}
        sums[supplier, tariff, kind].subtract(moved)
        sums[supplier, tariff, INTEREST].update(moved)
    labels = {**dict(Kind.choices), INTEREST: _("Late interest")}
    rows = [
        [names[supplier], tariffs[tariff].name, str(labels[kind]), s["count"], s["used"], *_amounts(s)]
        for (supplier, tariff, kind), s in sorted(sums.items())
        if s["count"] or kind != Kind.SURCHARGE
    ]
    columns = [
        _("Supplier"),
        _("Tariff"),
        _("Kind"),
        _("Documents"),
        _("Volume (m³)"),
        _("Before tax"),
        _("Tax"),
        _("With tax"),
    ]
    return Sheet(_("Sales"), columns, rows, 3)


def _amounts(sums: Counter[str]) -> tuple[int, int, int]:
    return sums["total"] - sums["tax"], sums["tax"], sums["total"]


def _tax(month: Month, names: dict[int, str]) -> Sheet:
    sums: defaultdict[tuple[int, str], Counter[str]] = defaultdict(Counter)
    for each in taxed_sales(month):
        rate = INTEREST if each.is_interest else "" if each.rate == Item.Tax.OUTSIDE else each.rate
        sums[each.supplier_id, rate].update(total=each.total, tax=each.tax)
    untaxed = {"": _("Outside the tax"), INTEREST: _("Exempt (late interest)"), Item.Tax.EXEMPT.value: _("Exempt")}
    rows = [
        [names[supplier], untaxed.get(rate) or percent(rate), *_amounts(s)]
        for (supplier, rate), s in sorted(sums.items())
    ]
    return Sheet(_("Consumption tax"), [_("Supplier"), _("Rate"), _("Before tax"), _("Tax"), _("With tax")], rows, 2)


def _movement(month: Month, names: dict[int, str]) -> Sheet:
    entries, kinds = LedgerEntry.objects.order_by(), list(LedgerEntry.Kind)
    before = entries.alias(day=BOOKING_DAY).filter(day__lt=month.first_day)
    opening = dict(before.values_list("supplier").annotate(Sum("amount")))
    within = entries.filter(booked_in(month)).values_list("supplier", "kind").annotate(Sum("amount"))
    moved = {(supplier, kind): int(amount) for supplier, kind, amount in within}
    if all(kind != LedgerEntry.Kind.OPENING for _supplier, kind in moved):
        kinds.remove(LedgerEntry.Kind.OPENING)
    waiting = Transfer.objects.filter(state=Transfer.State.WAITING, paid_on__lte=month.last_day).order_by()
    unmatched = dict(waiting.values_list("supplier").annotate(Sum("amount")))
    rows = []
    for pk, name in names.items():
        figures = [int(opening.get(pk, 0)), *(moved.get((pk, kind), 0) for kind in kinds)]
        rows.append([name, *figures, sum(figures), int(unmatched.get(pk, 0))])
    columns = [
        _("Supplier"),
        _("Opening balance"),
        *(str(kind.label) for kind in kinds),
        _("Closing balance"),
        _("Unmatched transfers"),
    ]
    return Sheet(_("Movement of receivables"), columns, rows, 1)


def _open_on(day: date) -> Counter[int]:
    """Each entry's remainder on that day: today's, with the later allocations undone."""
    remaining = Counter(dict(OpenItem.objects.values_list("entry", "remaining")))
    for debt, credit, amount in (
        Allocation.objects.filter(date__gt=day).values_list("debt", "credit", "amount").iterator(10_000)
    ):
        remaining[debt] += amount
        remaining[credit] -= amount
    return remaining


def _ages(month: Month, names: dict[int, str]) -> Sheet:
    day, remaining = month.last_day, _open_on(month.last_day)
    sums = {pk: [0] * (len(AGES) + 2) for pk in names}
    for some in batched(sorted(pk for pk, left in remaining.items() if left), 20_000):
        entries = LedgerEntry.objects.alias(day=BOOKING_DAY).filter(pk__in=in_lists.keys(some), day__lte=day)
        for pk, supplier, posted, due in entries.values_list("pk", "supplier", "date", "invoice__due_on"):
            age = (day - (due or posted)).days
            sums[supplier][-1 if remaining[pk] < 0 else bisect_left(AGES, age)] += remaining[pk]
    overdue = [_("1–30 days overdue"), _("31–60 days"), _("61–90 days"), _("Over 90 days")]
    columns = [_("Supplier"), _("Not yet due"), *overdue, _("Credits"), _("Balance")]
    return Sheet(_("Receivables by age"), columns, [[names[pk], *ages, sum(ages)] for pk, ages in sums.items()], 1)


def month_end_workbook(month: Month) -> bytes:
    return write_xlsx((sheet.title, sheet.columns, [*sheet.rows, sheet.totals]) for sheet in month_end(month))
