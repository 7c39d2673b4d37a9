"""The follow-ups of calls that are due."""

from collections.abc import Iterator
from datetime import date
from typing import Any

from django.utils.text import Truncator
from django.utils.translation import gettext as _

from contracts.admin.notes import follow_up
from contracts.models import Note
from office.admin.blocks import Button, Table, admin_url, first_of, unbroken

LISTED = 8


def follow_up_blocks(user: Any, today: date) -> Iterator[Table]:
    """Never from the stored figures: one that is marked done must go at once."""
    due = Note.objects.due(today).select_related("customer", "entered_by")
    if not (user.has_perm("contracts.view_note") and (listed := list(due[:LISTED]))):
        return
    rows = [
        (
            each.customer,
            unbroken(each.customer.phone),
            Truncator(each.text).chars(60),
            str(each.entered_by or ""),
            follow_up(each, user),
        )
        for each in listed
    ]
    yield Table(
        _("Calls to follow up"),
        [_("customer"), _("phone"), _("what was said"), _("entered by"), ""],
        rows,
        note=first_of(len(listed), due.count()),
        buttons=[Button(_("All follow-ups"), admin_url(Note, follow_up="open"))],
    )
