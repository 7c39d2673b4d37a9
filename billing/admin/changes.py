"""“Why is it higher?”: a gas bill's change from the one before and from last year's."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from django.utils.html import format_html
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from billing.charges.gas.comparison import Comparison, GasBill, compare, earlier_bills
from billing.models import Charge, Invoice
from billing.models.charges import Kind
from contracts.models import Contract, OldBill
from office.admin.blocks import Block, Button, Notice, Table, admin_url, figure, link, shown, yen, yen_text
from office.admin.pages import Page
from office.local_dates import local
from tariffs.engine.changes import Factor, Priced
from tariffs.engine.definition import Version
from tariffs.engine.line_rules import PAYMENT_METHODS
from tariffs.engine.text import show
from tariffs.pricebook import PriceBook

# Shown even when they are 0, since callers ask about them.
USUAL = (Factor.USAGE, Factor.DAYS, Factor.SEASON, Factor.FUEL, Factor.SUBSIDY, Factor.REVISION)


def signed(amount: int) -> str:
    return figure(f"+{yen_text(amount)}" if amount > 0 else yen_text(amount))


def _days(count: int) -> str:
    return _("%(count)s days") % {"count": count}


def _value(factor: Factor, priced: Priced) -> str:
    """What one bill had of a factor."""
    inputs, bill = priced
    match factor:
        case Factor.USAGE:
            return f"{inputs.usage:,} m³"
        case Factor.DAYS:
            return _days(inputs.period.days) + (f" ({_('prorated')})" if bill.prorated else "")
        case Factor.SEASON:
            away = (inputs.out_of_season.priced_by or _("general tariff")) if inputs.out_of_season else ""
            return " ".join(filter(None, (away, bill.rates.season, bill.rates.table.name)))
        case Factor.FUEL:
            return _("%(yen)s yen/m³") % {"yen": show(bill.rates.adjustment)}
        case Factor.SUBSIDY:
            return _("%(yen)s yen/m³") % {"yen": show(inputs.subsidy)} if inputs.subsidy else ""
        case Factor.OPTIONS:
            names = {code: str(Contract.PaymentMethod(code).label) for code in PAYMENT_METHODS}
            names |= {each.code: each.name for each in bill.version.definition.options}
            return ", ".join(names.get(code, code) for code in inputs.options)
        case Factor.REVISION:
            return " / ".join(local(each.span.version.effective_from) for each in bill.portions)
    return ""


def _from_to(old: object, new: object) -> str:
    return str(new) if old == new else f"{old or '—'} → {new or '—'}"


def _detail(factor: Factor, found: Comparison, charge: Charge) -> str:
    earlier = found.earlier
    if factor is Factor.TARIFF:
        return _from_to(earlier.contract.tariff.name, charge.contract.tariff.name)
    if found.before:
        old = _value(factor, found.before)
    else:
        old = f"{earlier.usage:,} m³" if factor is Factor.USAGE else _days((earlier.end - earlier.start).days + 1)
    return _from_to(old, _value(factor, found.after))


def _rows(found: Comparison, charge: Charge) -> Iterator[tuple[str, str, str]]:
    for factors, amount in found.parts.items():
        if amount or any(each in USUAL for each in factors):
            details = filter(None, (_detail(each, found, charge) for each in factors))
            yield " + ".join(_(each.label) for each in factors), ", ".join(details), signed(amount)
    if isinstance(found.earlier, OldBill):
        price = found.earlier.unit_price
        detail = _("Its unit price was %(yen)s yen/m³.") % {"yen": show(price)} if price else ""
        yield _("Prices and all else") if found.parts else _("Gas, not split"), detail, signed(found.rest)
    elif found.rest:
        yield _("The stored figures differ from their working"), "", signed(found.rest)
    for name, (old, new) in found.extras.items():
        yield name, _from_to(old and yen_text(old), new and yen_text(new)), signed(new - old)


def _table(title: str, charge: Charge, earlier: GasBill, versions: Mapping[int, Version]) -> Table:
    found, month = compare(charge, earlier, versions), local(earlier.month)
    note = _("Usage is priced as on the earlier bill, and each change of price on this bill's usage.")
    if not found.before:
        note = _(
            "The earlier bill is the old system's, which kept no working and no items. "
            "Usage and days, if known, are priced as on this bill."
        )
    return Table(
        format_html("{} ({})", title, link(earlier, month) if found.before else month),
        [_("cause"), "", _("Change")],
        list(_rows(found, charge)),
        [_("Total"), f"{yen_text(found.then)} → {yen_text(found.now)}", signed(found.now - found.then)],
        note=note,
        half=True,
    )


def change_blocks(charge: Charge, versions: Mapping[int, Version]) -> Iterator[Table]:
    """For a gas charge that has an amount. A first bill has none."""
    (earlier,) = earlier_bills([charge])
    for title, bill in zip((_("Change from the bill before"), _("Change from last year")), earlier, strict=True):
        if bill:
            yield _table(title, charge, bill, versions)
        elif any(earlier):
            yield Table(title, empty=_("The customer has no bill here for that month."), half=True)


def _sites_table(charges: Sequence[Charge]) -> Table:
    def rise(charge: Charge, earlier: GasBill | None) -> int | None:
        return (charge.amount or 0) - (earlier.amount or 0) if earlier else None

    rises = [
        (each, [rise(each, bill) for bill in bills])
        for each, bills in zip(charges, earlier_bills(charges), strict=True)
    ]
    rows = [
        (
            link(admin_url(each, ChangesPage.slug), f"{each.contract} {each.contract.supply_point.address}"),
            each.usage,
            yen(each.amount),
            *("" if amount is None else signed(amount) for amount in amounts),
        )
        for each, amounts in sorted(rises, key=lambda pair: -(pair[1][0] or 0))
    ]
    columns = [_("contract"), _("usage (m³)"), _("Gas charge"), _("Change from the bill before")]
    note = _("The largest rise comes first. Open a site for its causes and its items.")
    return Table(_("Sites"), [*columns, _("Change from last year")], rows, note=note)


class ChangesPage(Page):
    """A charge's own page has the same tables, further down."""

    slug, title, permissions = "changes", gettext_lazy("Why is it higher?"), ("billing.view_charge",)
    has_button = False

    def charges(self) -> list[Charge]:
        return [self.record]

    def buttons(self) -> list[Button]:
        return [Button(_("Back"), self.back_url())]

    def blocks(self) -> Iterator[Block]:
        gas = [each for each in self.charges() if each.kind == Kind.GAS and each.amount is not None]
        if len(gas) > 1:
            yield _sites_table(gas)
        elif gas and (tables := list(change_blocks(gas[0], PriceBook().versions))):
            parts: list[Any] = [gas[0].contract.customer, gas[0].contract.supply_point.address, gas[0]]
            yield Notice("", [format_html("{} / {} / {}", *map(shown, parts))], "plain")
            yield from tables
        else:
            yield Notice("", [_("There is no earlier gas bill to compare it with.")])


class InvoiceChangesPage(ChangesPage):
    has_button = True

    @classmethod
    def offered(cls, record: Invoice) -> bool:
        return record.charge.kind == Kind.GAS and not record.cancels_id

    def charges(self) -> list[Charge]:
        return list(self.record.charges)
