"""What billing adds to the pages of a contract and of a customer."""

from collections.abc import Iterator

from django.db.models import Q, Sum
from django.http import HttpRequest
from django.utils.translation import gettext as _

from billing.admin import shared
from billing.admin.forecasts import forecast_blocks
from billing.admin.item_blocks import contract_items
from billing.charges.gas.history import old_totals
from billing.charges.items.standing import Standings
from billing.models import Invoice, Item
from billing.models.charges import LIVE, Charge, Kind, State
from billing.models.items import UNFINISHED
from contracts.models import Contract, Customer, OldBill
from office.admin.blocks import Block, Button, Facts, admin_url, yen
from office.hooks import record_blocks

LATEST = 14


def _usage(whose: Q) -> Iterator[Block]:
    gas = Charge.objects.filter(whose, kind=Kind.GAS, state__in=(State.DRAFT, State.APPROVED))
    used = dict(gas.values_list("month").annotate(Sum("usage")).order_by("-month")[:13])
    for month, (usage, _amount) in old_totals(OldBill.objects.filter(whose).exclude(usage=None)).items():
        used[month] = (used.get(month) or 0) + usage
    if used:
        last = max(used)
        yield shared.usage_chart({month: used.get(month) for month in (last - 12).through(last)})


@record_blocks(Contract).connect
def _on_a_contract(request: HttpRequest, contract: Contract) -> Iterator[Block]:
    yield from contract_items(request, contract)
    if contract.state != Contract.State.ACTIVE or not request.user.has_perm("billing.view_charge"):
        return
    one_off = admin_url(Charge, "one_off", contract=contract.pk)
    buttons = [
        Button(_("All its charges"), admin_url(Charge, contract=contract.pk)),
        *shared.button_if(request, "billing.add_item", _("Add an item"), admin_url(Item, "new", contract=contract.pk)),
        *shared.button_if(request, "billing.add_charge", _("One-off charge or credit"), one_off),
    ]
    latest = contract.charges.filter(state__in=LIVE).order_by("-month", "-end", "-pk")[:LATEST]
    yield shared.charges_table(_("Latest charges"), latest, buttons=buttons, empty=_("Nothing has been charged yet."))
    yield from _usage(Q(contract=contract))
    yield from forecast_blocks(contract)


@record_blocks(Customer).connect
def _on_a_customer(request: HttpRequest, customer: Customer) -> Iterator[Block]:
    if request.user.has_perm("billing.view_charge"):
        yield from _usage(Q(contract__customer=customer))
        credits = list(Item.objects.filter(UNFINISHED, contract__customer=customer, amount__lt=0))
        standings = Standings(credits)
        if rows := [(str(each), yen(-left)) for each in credits if (left := standings.of(each).decided.unused_credit)]:
            yield Facts(_("Credit left for the next bill"), rows, half=True)
    if request.user.has_perm("billing.view_invoice"):
        latest = shared.for_table(Invoice.objects.filter(customer=customer).order_by("-pk"))[:LATEST]
        buttons = [Button(_("All their invoices"), admin_url(Invoice, customer=customer.pk))]
        yield shared.invoices_table(_("Latest invoices"), latest, buttons=buttons, empty=_("No invoice yet."))
