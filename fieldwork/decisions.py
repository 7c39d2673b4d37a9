"""What the office decides about a phone's entry that conflicts, or a meter that could not be read."""

from datetime import date

from django.db import transaction
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from contracts.billing_data import lock_sites
from contracts.models import Reading
from contracts.readings import save_reading
from fieldwork.entries import as_reading, read_with_others
from fieldwork.models import PhoneEntry
from fieldwork.route_lines import readings_in
from office import audit
from office.access import Actor, require, require_reason
from office.errors import Refused
from office.local_dates import local
from tariffs.engine.periods import Month
from tariffs.engine.schema import Usage

DECIDE = "fieldwork.change_phoneentry"
State = PhoneEntry.State


@transaction.atomic
def accept_entry(entry: PhoneEntry, day: date, *, actor: Actor, today: date) -> Reading:
    """Makes its dial the reading of `day`, in place of any other of that month."""
    entry = _locked(entry, actor)
    if not entry.meter or entry.value is None:
        raise Refused(_("The entry has no dial of a meter."))
    if day > today:
        raise Refused(_("%(day)s is in the future.") % {"day": local(day)})
    reading = as_reading(entry, readings_in(Month.of(day)).filter(meter=entry.meter).first())
    reading.date = day
    save_reading(reading, actor=actor)
    _decide(entry, State.SAVED, gettext_noop("Accepted a phone entry"), actor)
    return reading


@transaction.atomic
def estimate_entry(entry: PhoneEntry, usage: Usage | None = None, *, actor: Actor) -> Reading:
    """Without `usage`, the previous period's is billed."""
    entry = _locked(entry, actor)
    if not entry.meter or entry.state == State.CONFLICT:
        raise Refused(_("Only a meter that could not be read is estimated here."))
    day = read_with_others(entry.meter, entry.date) or entry.date
    reading = Reading(meter=entry.meter, date=day, kind=Reading.Kind.ESTIMATED, estimated_usage=usage)
    save_reading(reading, actor=actor)
    _decide(entry, State.ESTIMATED, gettext_noop("Estimated unread meters"), actor)
    return reading


@transaction.atomic
def read_again(entry: PhoneEntry, note: str = "", *, actor: Actor) -> None:
    """The reader's phone shows the meter as still to be read, with the note."""
    entry = _locked(entry, actor)
    if not entry.meter or readings_in(Month.of(entry.date)).filter(meter=entry.meter).exists():
        raise Refused(_("Only a meter that has no reading in that month can be read again."))
    _decide(entry, State.AGAIN, gettext_noop("Sent a reader again"), actor, note.strip())


@transaction.atomic
def discard_entry(entry: PhoneEntry, *, reason: str, actor: Actor) -> None:
    """The office's records stay as they are."""
    _decide(
        _locked(entry, actor), State.DISCARDED, gettext_noop("Set a phone entry aside"), actor, require_reason(reason)
    )


def _locked(entry: PhoneEntry, actor: Actor) -> PhoneEntry:
    require(actor, DECIDE)
    lock_sites([entry.meter.supply_point_id] if entry.meter else [])
    if not (current := PhoneEntry.objects.waiting().select_for_update().filter(pk=entry.pk).first()):
        raise Refused(_("This entry no longer waits for a decision."))
    return current


def _decide(entry: PhoneEntry, state: str, action: str, actor: Actor, reason: str = "") -> None:
    entry.state, entry.decided_by, entry.reason = state, actor, reason
    entry.save()
    audit.record(actor, action, entry, reason)
