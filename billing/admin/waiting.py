"""Showing what a billing group waits for, with links to what resolves it."""

from collections.abc import Iterator, Sequence
from typing import Any

from django.utils.html import format_html
from django.utils.translation import gettext as _

from billing.admin import shared
from billing.admin.charge_blocks import fix_url
from billing.charges.waiting import Waiting, missing_sites
from billing.models import Run
from contracts.models import BillingGroup, Contract, Meter, Reading
from office.admin.blocks import Block, Button, Notice, admin_url, link
from office.db import in_lists
from office.local_dates import local
from tariffs.engine.periods import Month

GROUPS_NAMED, SITES_NAMED = 10, 10


def missing_lines(contracts: Sequence[Contract], month: Month) -> Sequence[str]:
    sites = in_lists.keys(each.supply_point_id for each in contracts)
    in_place = Meter.objects.filter(supply_point__in=sites, removed_on=None).select_related("supply_point")
    meters, lines = {each.supply_point_id: each for each in in_place}, []
    for missing in missing_sites(contracts, month):
        contract, meter = missing.contract, meters.get(missing.contract.supply_point_id)
        if missing.charge:
            url = fix_url(missing.charge) or admin_url(missing.charge)
        elif missing.is_read:
            url = admin_url(Run, "start", month=month)
        else:
            url = admin_url(Reading, "add", meter=meter.pk) if meter else admin_url(contract)
        address = meter.supply_point.address if meter else ""
        lines.append(format_html("{} {}: {}", link(contract), address, link(url, missing.cause)))
    return lines


def waiting_notice(user: Any, waiting: Waiting, *, on_its_page: bool = False) -> Notice:
    group, sites = waiting.group, waiting.sites
    names = {"group": group, "month": local(waiting.month), "count": len(sites)}
    title = _("The invoice of %(group)s for %(month)s waits for sites: %(count)s") % names
    buttons = [] if on_its_page else [Button(_("See the group"), admin_url(group))]
    if user.has_perm(shared.APPROVE):
        buttons.append(Button(_("Issue without it"), admin_url(group, "approve", month=waiting.month)))
    named = len(sites) if on_its_page else SITES_NAMED
    lines, note = missing_lines(sites[:named], waiting.month), shared.first_of(named, len(sites))
    return Notice(title, lines, "warning", note=note, buttons=buttons)


def waiting_notices(user: Any, waiting: Sequence[Waiting], total: int = 0) -> Iterator[Block]:
    """`total` is how many wait, if `waiting` holds only some of them."""
    yield from (waiting_notice(user, each) for each in waiting[:GROUPS_NAMED])
    if (more := max(total, len(waiting)) - GROUPS_NAMED) > 0:
        buttons = [Button(_("Billing groups"), admin_url(BillingGroup))]
        yield Notice(_("More billing groups that wait: %(count)s") % {"count": more}, [], "warning", buttons=buttons)
