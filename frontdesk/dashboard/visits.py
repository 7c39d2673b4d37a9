"""Today's visits, and the seals that are about to run out."""

from collections.abc import Iterator
from datetime import date
from typing import Any

from django.db.models import Q
from django.utils.translation import gettext as _

from contracts.models import Meter
from fieldwork.admin.visit_blocks import RELATED, visit_table
from fieldwork.models import Visit
from fieldwork.seals import MONTHS_AHEAD
from fieldwork.visits import open_visits
from office.admin.blocks import Block, Button, Notice, admin_url, first_of, link

LISTED = 6


def visit_blocks(user: Any, today: date) -> Iterator[Block]:
    """Never from the stored figures: a stop that was paid a minute ago must say so."""
    due = open_visits().filter(Q(day__lte=today) | Q(state=Visit.State.REFERRED))
    first = due.select_related(*RELATED).order_by("-state", *Visit._meta.ordering or ())[:LISTED]
    if user.has_perm("fieldwork.view_visit") and first:
        buttons = [Button(_("The day's visits"), admin_url(Visit, "day"))]
        yield visit_table(_("Visits"), first, user, note=first_of(len(first), due.count()), buttons=buttons)


def seal_blocks(counts: dict[str, int]) -> Iterator[Block]:
    texts = {
        "expired": _("Meters in place whose seal has expired: %(count)s"),
        "to_book": _("Seals that run out within %(months)s months, with no exchange booked: %(count)s"),
    }
    lines = [text % {"count": f"{counts[n]:,}", "months": MONTHS_AHEAD} for n, text in texts.items() if counts[n]]
    if lines:
        links = [link(admin_url(Meter, "seals"), line) for line in lines]
        yield Notice(_("Seal expiry"), links, "bad" if counts["expired"] else "warning")
