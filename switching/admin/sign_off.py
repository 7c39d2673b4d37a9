"""The sign-off page."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

from django.db.models import Exists, OuterRef
from django.utils import timezone
from django.utils.html import format_html
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from billing.admin.charge_blocks import fix_url
from billing.models import Charge
from contracts.models import Contract
from office.admin.blocks import Block, Button, Notice, Table, admin_url, link, yen
from office.admin.pages import Page
from office.local_dates import local
from switching.models import Comparison
from switching.sign_off import Billed, SignOff
from tariffs.engine.periods import Month
from tariffs.models import Supplier


def fix_link(fix: list[Any] | None) -> str:
    return link(fix_url(Charge(fix=fix)), _("Check it")) if fix else ""


def lacks_of(figures: SignOff) -> list[str]:
    return [format_html("{} {}", each.text, fix_link(each.fix)) for each in figures.lacks()]


def suppliers_in_use() -> list[Supplier]:
    has_contracts = Exists(Contract.objects.filter(tariff__supplier=OuterRef("pk")))
    return list(Supplier.objects.filter(has_contracts) | Supplier.in_trial()) or list(Supplier.objects.all())


class SignOffPage(Page):
    slug, title, of_record = "sign_off", gettext_lazy("Sign-off"), False
    permissions = ("switching.view_comparison",)

    @cached_property
    def suppliers(self) -> list[Supplier]:
        return suppliers_in_use()

    @cached_property
    def supplier(self) -> Supplier | None:
        asked = [each for each in self.suppliers if each.code == self.request.GET.get("supplier")]
        return next(iter(asked or sorted(self.suppliers, key=lambda each: not each.trial_since)), None)

    def buttons(self) -> Iterator[Button]:
        for each in self.suppliers if len(self.suppliers) > 1 else ():
            yield Button(each.name, admin_url(Comparison, self.slug, supplier=each.code), each == self.supplier)

    def blocks(self) -> Iterator[Block]:
        if not self.supplier:
            return
        figures = SignOff(self.supplier, today := timezone.localdate())
        title = _("%(supplier)s, on %(day)s") % {"supplier": self.supplier.name, "day": local(today)}
        if lacks := lacks_of(figures):
            yield Notice(title + ": " + _("Still missing"), lacks, "warning")
        else:
            yield Notice(title, [_("Nothing is missing. Hold these figures against the old system's totals.")], "good")
        yield Table(_("Counts"), ["", _("count")], figures.counts(), half=True)
        yield _balances(figures)
        yield Table(_("Running contracts by tariff"), [_("tariff"), _("count")], figures.by_tariff(), half=True)
        columns = [_("payment method"), _("count")]
        yield Table(_("Running contracts by payment method"), columns, figures.by_payment_method(), half=True)
        yield _months(_("Gas billed by the old system (history)"), figures.history())
        yield _months(_("Gas charges in Kenshin, drafts included"), figures.drafted())
        rows = [
            (month, it.their_bills, yen(it.theirs), it.our_bills, yen(it.ours), it.differing, comparison)
            for month, (comparison, it) in sorted(figures.compared().items(), reverse=True)
        ]
        columns = [_("usage month"), _("Old system's bills"), _("amount"), _("Kenshin's bills"), _("amount")]
        yield Table(_("comparisons with the old system"), [*columns, _("Differing bills"), ""], rows)


def _balances(figures: SignOff) -> Table:
    brought, (debts, credits) = figures.brought_over(), figures.open_now()
    rows = [
        (_("Open invoices"), yen(brought.debts), yen(debts)),
        (_("Credits"), yen(brought.credits), yen(credits)),
        (_("Surcharges not yet billed"), yen(brought.surcharges), ""),
        (_("count"), brought.rows, ""),
    ]
    note = _("The ledger includes the trial's invoices and payments.") if figures.supplier.trial_since else ""
    return Table(_("Balances"), ["", _("Brought over"), _("In the ledger now")], rows, half=True, note=note)


def _months(title: str, months: dict[Month, Billed]) -> Table:
    rows = [(month, it.bills, it.usage, yen(it.amount)) for month, it in months.items()]
    bills, usage, amount = (sum(each[place] for each in months.values()) for place in range(3))
    columns = [_("usage month"), _("count"), _("usage (m³)"), _("amount")]
    return Table(title, columns, rows, [_("Total"), bills, usage, yen(int(amount))], half=True)
