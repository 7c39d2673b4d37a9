"""Notes of calls, and their follow-ups."""

import re
import unicodedata
from datetime import date

from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from contracts.models import Customer, Note
from office import audit
from office.access import Actor, require
from office.card_numbers import holds_card_number
from office.errors import Refused
from office.validation import validate

# Grouped as on a card. One in ten supply-point numbers, or pairs of phone numbers, would pass the check digit alone.
CARD_SHAPE = re.compile(r"(?<![0-9])[2-6][0-9]{3}([ -]?)(?:[0-9]{4}\1[0-9]{4}\1[0-9]{4}|[0-9]{6}\1[0-9]{4,5})(?![0-9])")


@transaction.atomic
def add_note(customer: Customer, text: str, follow_up_on: date | None = None, *, actor: Actor, today: date) -> Note:
    """With `follow_up_on`, it is on the dashboard from that day until it is marked done."""
    require(actor, "contracts.add_note")
    if follow_up_on and follow_up_on < today:
        raise Refused(_("A follow-up is for today or a later day."))
    if any(holds_card_number(found[0]) for found in CARD_SHAPE.finditer(unicodedata.normalize("NFKC", text))):
        raise Refused(_("The note seems to hold a card number, which is never stored. Take it out."))
    note = Note(customer=customer, text=text.strip(), follow_up_on=follow_up_on, entered_by=actor)
    validate(note)
    note.save()
    audit.record(actor, gettext_noop("Wrote a call note"), note, customer=customer)
    return note


@transaction.atomic
def finish_follow_up(
    note: Note, text: str = "", follow_up_on: date | None = None, *, actor: Actor, today: date
) -> None:
    """`text` becomes a new note, which may have a follow-up of its own."""
    require(actor, "contracts.change_note")
    if not Note.objects.open().filter(pk=note.pk).update(done_at=timezone.now(), done_by=actor):
        raise Refused(_("The note has no follow-up, or someone has already marked it done."))
    audit.record(actor, gettext_noop("Marked a follow-up done"), note, customer=note.customer)
    if text.strip() or follow_up_on:
        add_note(note.customer, text.strip() or note.text, follow_up_on, actor=actor, today=today)
