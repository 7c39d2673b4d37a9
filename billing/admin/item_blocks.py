"""How items are shown, on their own pages and on a contract's."""

from collections.abc import Iterator, Sequence
from typing import Any

from django.http import HttpRequest
from django.utils import timezone
from django.utils.translation import gettext as _

from billing.admin import shared
from billing.charges.items.standing import Standing, Standings
from billing.models import Item
from contracts.models import Contract
from office.admin.blocks import Block, Button, Facts, Table, admin_url, link, unbroken, yen
from office.local_dates import local

LISTED = 20


def months_text(item: Item) -> str:
    if item.is_one_off:
        return unbroken(_("Once, %(month)s") % {"month": local(item.first_month)})
    return unbroken(f"{local(item.first_month)} – {local(item.last_month) if item.last_month else ''}")


def still_to_bill(standing: Standing) -> str:
    return yen(standing.left(timezone.localdate())) if standing.contracts else ""


def owner_text(item: Item) -> str:
    return item.contract.number if item.contract else f"{item.supplier} / {item.get_fee_for_display()}"


def item_facts(standing: Standing) -> Facts:
    item, credit = standing.item, standing.decided.unused_credit
    facts = [
        (_("item number"), item.number),
        (_("customer"), item.contract and item.contract.customer),
        (_("contract"), item.contract),
        (_("now billed on"), standing.contracts[-1] if len(standing.contracts) > 1 else None),
        (_("supplier"), item.supplier),
        (_("charged for"), item.get_fee_for_display()),
        (_("amount") if item.is_one_off or item.fee_for else _("amount a month"), yen(item.amount)),
        (_("usage months"), months_text(item)),
        (_("tax"), item.get_tax_display()),
        (_("journal account"), item.account),
        (_("invoiced up to"), standing.decided.invoiced_until),
        (_("still to be billed"), still_to_bill(standing)),
        (_("of which unused credit"), yen(credit) if credit else None),
        (_("entered by"), str(item.entered_by or "")),
    ]
    return Facts(item.name, facts)


def items_table(title: str, items: Sequence[Item], **options: Any) -> Table:
    """Of fees alone, or of contracts' items alone."""
    standings, are_fees = Standings(items), bool(items[0].fee_for)
    rows = [
        (
            link(each, each.name),
            months_text(each),
            yen(each.amount),
            owner_text(each) if are_fees else still_to_bill(standings.of(each)),
        )
        for each in items
    ]
    last = _("charged for") if are_fees else _("still to be billed")
    return Table(title, [_("name on the invoice"), _("usage months"), _("amount"), last], rows, **options)


def contract_items(request: HttpRequest, contract: Contract) -> Iterator[Block]:
    """Its own, and those that it took over from an earlier contract at the site."""
    if not request.user.has_perm("billing.view_item"):
        return
    found = list(Item.objects.filter(contract__supply_point=contract.supply_point_id))
    standings = Standings(found)
    if items := [each for each in found if contract in standings.of(each).contracts]:
        items.sort(key=lambda each: each.is_one_off)
        more = [Button(_("All its items"), admin_url(Item, q=contract.customer.number))] if len(items) > LISTED else []
        yield items_table(_("Items"), items[:LISTED], note=shared.first_of(LISTED, len(items)), buttons=more)
