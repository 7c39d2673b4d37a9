"""Whether gas is on at each of a customer's sites, and how it is paid for."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from django.utils import timezone
from django.utils.html import format_html, format_html_join
from django.utils.translation import gettext as _

from billing.admin.item_pages import NewItemPage
from billing.models import Item
from contracts import banks
from contracts.admin.contract_blocks import TONES, status
from contracts.admin.payment_method import PaymentMethodPage
from contracts.models import Contract, Customer
from contracts.supply import Supply, supply_of, with_supply
from fieldwork.models import Visit
from frontdesk.moving_pages import MovePage
from office.admin.blocks import Button, Table, admin_url, badge, link
from office.batches import grouped
from office.fields import masked
from office.local_dates import local

LISTED = 3


@dataclass
class Sites(Table):
    """Its actions are for the site that is chosen from `choices`: a label, and each action's address or ""."""

    template = "desk/sites.html"
    actions: Sequence[Any] = ()
    choices: Sequence[tuple[str, Sequence[str]]] = ()

    def first_links(self) -> list[tuple[Any, str]]:
        return list(zip(self.actions, self.choices[0][1], strict=True))


def site_blocks(user: Any, customer: Customer) -> Iterator[Table]:
    if not user.has_perm("contracts.view_contract"):
        return
    today = timezone.localdate()
    theirs = with_supply(customer.contracts.select_related("supply_point", "tariff"), today)
    if not (supply := {each: supply_of(each, today) for each in theirs.order_by("-start_date", "number")}):
        yield _no_contract(user, customer)
        return
    visits = _visits(user, customer)

    def urgency(contract: Contract) -> tuple[bool, bool, int]:
        awaited = contract.pk in visits and visits[contract.pk].is_open
        # On the day of a move, the buttons must act on the new home.
        rank = Supply.ENDED if contract.end_date == today else supply[contract]
        return supply[contract] != Supply.CUT_OFF, not awaited, list(Supply).index(rank)

    contracts = sorted(supply, key=urgency)
    rows = [
        (
            _two_lines(each.supply_point.address, format_html("{} {}", link(each), each.tariff.name)),
            _two_lines(_state(each, supply[each]), _visit(visits.get(each.pk))),
            _how_paid(each),
        )
        for each in contracts[:LISTED]
    ]
    counts = Counter(supply[each] for each in contracts) if contracts[LISTED:] else {}
    totals = (badge(f"{each.label} {count}", TONES.get(each, "info")) for each, count in counts.items())
    actions = _actions(user)
    yield Sites(
        format_html("{} {}", _("Gas supply"), format_html_join("", "{}", zip(totals))),
        [_("supply point"), _("state"), _("payment method")],
        rows,
        buttons=[Button(_("All contracts"), admin_url(Contract, customer=customer.pk))] if counts else [],
        actions=list(actions),
        choices=[
            (f"{each} {each.supply_point.address} ({supply[each].label})", [url(each) for url in actions.values()])
            for each in contracts
        ],
    )


def _actions(user: Any) -> dict[Any, Any]:
    """Those that the user may take, each with what gives its address for a contract."""
    actions: dict[Any, Any] = {}
    if MovePage.allows(user):
        actions[MovePage.title] = lambda each: admin_url(each, MovePage.slug) if _may_move(each) else ""
    if PaymentMethodPage.allows(user):
        actions[PaymentMethodPage.title] = lambda each: admin_url(each, PaymentMethodPage.slug)
    if NewItemPage.allows(user):
        new = admin_url(Item, NewItemPage.slug)
        actions[NewItemPage.title] = lambda each: f"{new}?contract={each.pk}" if each.state == "active" else ""
    return actions


def _may_move(contract: Contract) -> bool:
    """The rare closing of a contract that already has its end is on the contract's own page."""
    return contract.state == Contract.State.ACTIVE and not contract.end_date


def _visits(user: Any, customer: Customer) -> dict[int, Visit]:
    """By contract: the next visit, or else the last that was finished."""
    visits = Visit.objects.filter(contract__customer=customer).exclude(state=Visit.State.CALLED_OFF)
    by_contract = grouped(visits if user.has_perm("fieldwork.view_visit") else (), "contract_id")
    return {pk: next((each for each in theirs if each.is_open), theirs[-1]) for pk, theirs in by_contract.items()}


def _two_lines(first: Any, second: Any) -> str:
    return format_html('<span class="k-line">{}</span><small class="k-line">{}</small>', first, second)


def _state(contract: Contract, supply: Supply) -> str:
    is_ahead = supply in (Supply.APPLIED, Supply.NOT_STARTED)
    return format_html("{}{}", status(contract), local(contract.start_date if is_ahead else contract.end_date))


def _visit(visit: Visit | None) -> str:
    if not visit:
        return ""
    when = visit.when if visit.is_open else local(visit.visited_on)
    return link(visit, f"{visit.get_kind_display()} {when} ({visit.get_state_display()})")


def _how_paid(contract: Contract) -> str:
    method = contract.get_payment_method_display()
    if contract.pays_by != contract.payment_method:
        return _two_lines(method, _("Applied for. Slips until then."))
    if contract.payment_method == Contract.PaymentMethod.DEBIT:
        bank = banks.describe(contract.bank_code, contract.branch_code)[0]
        return _two_lines(f"{method} {masked(contract.account_no)}", bank)
    return _two_lines(method, f"{_('Delivery')}: {contract.get_delivery_display()}")


def _no_contract(user: Any, customer: Customer) -> Table:
    """Says where their contracts went, since a caller may know only the former holder's name."""
    held = Contract.history.filter(customer=customer, state=Contract.State.ACTIVE).values("id")
    passed = Contract.objects.filter(pk__in=held).select_related("customer", "supply_point")[:LISTED]
    apply = Button(_("New application"), admin_url(Contract, "add", customer=customer.pk))
    return Table(
        _("Gas supply"),
        [_("contract"), _("supply point"), _("Passed to")],
        [(each, each.supply_point.address, each.customer) for each in passed],
        empty=_("No contract yet."),
        buttons=[apply] if user.has_perm("contracts.add_contract") else [],
    )
