"""One page for the path of arrears: today's visits, the stops to decide, and where each debtor stands."""

from collections.abc import Iterator
from datetime import date
from typing import Any

from django.core.paginator import Paginator
from django.db.models import Min
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from contracts.models import Contract, Customer
from office.admin.blocks import Block, Button, Table, admin_url, badge, link, shown, unbroken, yen
from office.admin.pages import Page
from office.batches import grouped
from payments import stops
from payments.debts import Debt, debts_of
from payments.models import InstalmentPlan, Reminder, Stop
from payments.overdue import past_due

ON_A_PAGE = 100


def stage(debts: list[Debt], open_stops: list[Stop], today: date) -> str:
    """The furthest step that an account has reached."""
    if open_stops:
        stop = max(open_stops, key=lambda each: each.state == Stop.State.STOPPED)
        return link(stop, badge(stop.get_state_display(), "bad"))
    if any(each.sites and each.allows_stop(today) for each in debts):
        return badge(_("A stop may be ordered"), "bad")
    sent = [each for debt in debts for each in debt.letters if each.state == Reminder.State.RELEASED]
    if not sent:
        return badge(_("No letter yet"))
    letter = max(sent, key=lambda each: (Reminder.Kind.values.index(each.kind), each.pk))
    text = _("%(letter)s, to pay by %(day)s") % {"letter": letter.get_kind_display(), "day": shown(letter.pay_by)}
    return link(letter, badge(text, "warning"))


def held_by(debts: list[Debt]) -> str:
    return " / ".join(dict.fromkeys(label for each in debts for label in each.holds))


def _site(contract: Contract, customer: Customer) -> list[Any]:
    site = contract.supply_point
    return [customer, contract, f"〒{site.postal_code} {site.address}", unbroken(customer.phone)]


def _site_columns() -> list[str]:
    return [_("customer"), _("contract"), _("address"), _("phone"), _("overdue")]


class VisitsPage(Page):
    slug, title, permissions = "visits", gettext_lazy("Today's visits, to print"), ("payments.view_stop",)
    of_record, has_button, template_name = False, False, "payments/visits.html"

    def visit_table(self, title: str, checks: list[stops.Check], action: str, label: str, **more: Any) -> Table:
        acts = self.slug != VisitsPage.slug and self.user.has_perm("payments.change_stop")
        rows = [
            [
                *_site(stop.contract, stop.customer),
                yen(overdue),
                cause,
                unbroken(link(admin_url(stop, action), label)) if acts else "",
            ]
            for stop, overdue, cause in checks
        ]
        why = _("Why") if any(each.cause for each in checks) else ""
        return Table(title, [*_site_columns(), why, ""], rows, empty=_("Nobody today."), **more)

    def blocks(self) -> Iterator[Block]:
        found = stops.visits(timezone.localdate())
        yield self.visit_table(_("Reconnect today"), found.to_reconnect, "resumed", _("Record as resumed"))
        note = _("Checked at %(time)s. Check again before shutting a valve.") % {"time": shown(timezone.now())}
        yield self.visit_table(_("Stop today"), found.to_stop, "stopped", _("Record as stopped"), note=note)
        if found.not_to_stop:
            note = _("If a hold ends, the visit comes back. Call off the orders that are no longer wanted.")
            yield self.visit_table(
                _("Ordered, but do not stop"), found.not_to_stop, "call_off", _("Call off"), note=note
            )


class ArrearsPage(VisitsPage):
    slug, title, has_button, template_name = "arrears", gettext_lazy("Arrears"), True, Page.template_name

    def buttons(self) -> list[Button]:
        return [
            Button(VisitsPage.title, admin_url(Stop, VisitsPage.slug), primary=True),
            Button(_("All stops"), admin_url(Stop)),
        ]

    def blocks(self) -> Iterator[Block]:
        today = timezone.localdate()
        yield from super().blocks()
        orders = self.user.has_perm("payments.add_stop")
        rows = [
            [
                *_site(contract, contract.customer),
                yen(sum(each.item.remaining for each in debts)),
                unbroken(link(admin_url(contract.customer, "order_stop"), _("Order a stop"))) if orders else "",
            ]
            for contract, debts in stops.stoppable(today).items()
        ]
        if rows:
            note = _("Both notices have run out, and nothing holds them. An approver decides.")
            yield Table(_("Stops to decide"), [*_site_columns(), ""], rows, note=note)
        yield self.debtors(today)

    def debtors(self, today: date) -> Table:
        accounts = past_due(today).values_list("customer", "supplier__name", "supplier")
        oldest_first = accounts.annotate(since=Min("entry__invoice__grace_until")).order_by(
            "since", "customer", "supplier"
        )
        page = Paginator(oldest_first, ON_A_PAGE).get_page(self.request.GET.get("page"))
        ids = [row[0] for row in page]
        debts, customers = debts_of(ids, today), Customer.objects.in_bulk(ids)
        open_stops = grouped(Stop.objects.filter(customer__in=ids, state__in=Stop.OPEN), "account")
        plans = InstalmentPlan.unpaid(today).filter(customer__in=ids)
        broken = {each.account for each in plans if each.behind > 0}
        rows = []
        for customer_id, supplier, supplier_id, since in page:
            theirs, customer = debts[account := (customer_id, supplier_id)], customers[customer_id]
            rows.append(
                [
                    *(customer, unbroken(customer.phone), supplier, unbroken(shown(since))),
                    yen(sum(each.item.remaining for each in theirs)),
                    stage(theirs, open_stops[account], today),
                    held_by(theirs) or (badge(_("Instalments are broken"), "bad") if account in broken else ""),
                ]
            )
        turns = [(_("Previous"), page.number - 1, page.has_previous()), (_("Next"), page.number + 1, page.has_next())]
        return Table(
            _("Debtors, oldest first (%(count)s)") % {"count": f"{page.paginator.count:,}"},
            [_("customer"), _("phone"), _("supplier"), _("last day to pay"), _("overdue"), _("state"), _("Held by")],
            rows,
            empty=_("Nobody is overdue."),
            buttons=[Button(label, f"?page={number}") for label, number, exists in turns if exists],
        )
