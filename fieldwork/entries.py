"""Taking in what a reader's phone sends. An entry counts once, and one that cannot be recorded waits for a person."""

import json
import logging
from collections.abc import Mapping
from datetime import date
from typing import Any

from django import forms
from django.conf import settings
from django.contrib.auth.models import User
from django.core.exceptions import PermissionDenied
from django.db import InterfaceError, OperationalError, transaction
from django.utils import timezone, translation
from django.utils.translation import gettext as _

from contracts.billing_data import lock_sites
from contracts.hooks import billed_until
from contracts.models import Contract, Meter, Reading
from contracts.readings import store_reading
from fieldwork.models import PhoneEntry
from fieldwork.phone.visits import complaints, report_visit
from fieldwork.route_lines import readings_in
from office.access import require
from office.errors import Refused
from office.local_dates import local
from office.roles import READ_METERS
from tariffs.engine.periods import Month

State = PhoneEntry.State
LONGEST = 5000


class EntryForm(forms.ModelForm):
    key = forms.UUIDField()
    # Another user may have signed in on the phone since.
    reader = forms.CharField()
    # Of the route that the phone showed.
    month = forms.CharField(required=False)

    class Meta:
        model = PhoneEntry
        fields = ("made_at", "date", "meter", "visit", *PhoneEntry.FIGURES, "cause", "note")

    def clean(self) -> None:
        data = self.cleaned_data
        if self.errors or (data["visit"] and not data["meter"]):
            return
        if data["visit"] or not data["meter"] or (data["value"] is None) != bool(data["cause"]):
            raise forms.ValidationError(_("It needs a meter, and either a dial or a cause."))


@transaction.atomic
def receive_entry(sent: Mapping[str, Any], *, actor: User, today: date) -> PhoneEntry:
    """Safe to repeat. Raises Refused only for what no phone sends: an entry without a key, or a huge one."""
    require(actor, READ_METERS)
    # The office reads the problems, whatever the language of the phone.
    with translation.override(settings.LANGUAGE_CODE):
        form = EntryForm({name: str(value) for name, value in sent.items() if value is not None})
        text = json.dumps(sent)
        if "key" in form.errors or len(text) > LONGEST:
            raise Refused(_("This is not an entry from a reader's phone."))
        entry: PhoneEntry = form.instance
        # One reader's requests take turns, so a repeat finds the first.
        list(User.objects.select_for_update(no_key=True).filter(pk=actor.pk))
        if known := PhoneEntry.objects.filter(key=form.cleaned_data["key"]).first():
            return known
        entry.key, entry.reader, entry.sent = form.cleaned_data["key"], actor, text
        entry.made_at, entry.date = (
            form.cleaned_data.get("made_at", timezone.now()),
            form.cleaned_data.get("date", today),
        )
        try:
            with transaction.atomic():
                _check(form, actor, today)
                entry.state = report_visit(entry, sent, today) if entry.visit else _record(entry)
        except (Refused, PermissionDenied) as refusal:
            entry.state, entry.problem = State.CONFLICT, str(refusal)
        except (OperationalError, InterfaceError):
            raise  # the phone sends it again
        except Exception:
            # It would fail each time, and hold up the entries behind it.
            logging.getLogger(__name__).exception("A phone's entry could not be recorded")
            entry.state, entry.problem = State.CONFLICT, _("An unexpected error kept it from being recorded.")
    entry.save()
    return entry


def _check(form: EntryForm, actor: User, today: date) -> None:
    if form.errors:
        raise complaints(form)
    if (maker := form.cleaned_data["reader"]) != actor.username:
        text = _("%(maker)s entered it, and %(sender)s sent it from the same phone.")
        raise Refused(text % {"maker": maker, "sender": actor})
    if (day := form.cleaned_data["date"]) > today:
        raise Refused(_("%(day)s is in the future.") % {"day": local(day)})
    if (month := form.cleaned_data["month"]) not in ("", str(Month.of(day))):
        raise Refused(_("It was read on %(day)s for the route of %(month)s.") % {"day": local(day), "month": month})


def _record(entry: PhoneEntry) -> str:
    """Returns the entry's state, or refuses it as a conflict."""
    assert entry.meter
    lock_sites([entry.meter.supply_point_id])
    entry.meter = meter = Meter.objects.select_related("supply_point__route").get(pk=entry.meter.pk)
    if not ((route := meter.supply_point.route) and route.reader_id == entry.reader_id):
        raise Refused(_("The meter is not on a route of this reader's."))
    month = Month.of(entry.date)
    stored = readings_in(month).filter(meter=meter).first()
    earlier = PhoneEntry.objects.filter(meter=meter, date__range=(month.first_day, month.last_day))
    own = earlier.filter(reader=entry.reader, made_at__lte=entry.made_at)
    last = own.filter(state=State.SAVED).first()
    # A reader may correct their own reading, as long as the office has not touched it.
    corrects = bool(stored and last and (stored.entered_by_id, stored.value) == (entry.reader_id, last.value))
    if entry.cause:
        if corrects:
            raise _already_read(stored)
    elif not (stored and all(getattr(stored, name) == figure for name, figure in entry.figures().items())):
        if stored and not corrects:
            raise _already_read(stored)
        if stored and any(
            getattr(stored, name) not in (None, getattr(entry, name)) for name in ("max_hourly", "daytime")
        ):
            raise Refused(_("Only the office may change an hourly maximum or a daytime volume."))
        _check_site(meter, entry.date)
        store_reading(as_reading(entry, stored), entry.reader)
        own.filter(state=State.SAVED).update(state=State.REPLACED)
    earlier.filter(state__in=(State.UNREAD, State.AGAIN)).update(state=State.REPLACED)
    if not entry.cause:
        own.filter(state=State.CONFLICT).update(state=State.REPLACED)
    return State.UNREAD if entry.cause else State.SAVED


def as_reading(entry: PhoneEntry, stored: Reading | None) -> Reading:
    """Unsaved. It takes the place of the month's stored one."""
    reading = stored or Reading(meter=entry.meter)
    reading.date, reading.kind, reading.estimated_usage = entry.date, Reading.Kind.ACTUAL, None
    for name, figure in entry.figures().items():
        setattr(reading, name, figure)
    return reading


def _already_read(stored: Reading) -> Refused:
    if stored.value is None:
        return Refused(_("The office has estimated it on %(day)s.") % {"day": local(stored.date)})
    facts = {"meter": stored.meter, "value": f"{stored.value.normalize():f}", "day": local(stored.date)}
    return Refused(_("Meter %(meter)s was already read as %(value)s on %(day)s.") % facts)


def _check_site(meter: Meter, day: date) -> None:
    """Refuses a reading that would end a period where the office expects none."""
    contract = Contract.objects.filter(supply_point=meter.supply_point_id).running(day, day).first()
    if not contract or any(each.covers(day) for each in contract.suspensions.all()):
        raise Refused(_("No contract runs at this meter on that day."))
    billed_until.require()
    if any(day <= last for source in billed_until for last in source([contract.pk]).values()):
        raise Refused(_("That day is on an issued invoice."))
    if (other := read_with_others(meter, day)) not in (None, day):
        raise Refused(_("The site's other meter was read on %(day)s.") % {"day": local(other)})


def read_with_others(meter: Meter, day: date) -> date | None:
    """The day in that month on which the site's other meters were read. They must all end a period together."""
    others = readings_in(Month.of(day)).filter(meter__supply_point=meter.supply_point_id).exclude(meter=meter)
    return others.values_list("date", flat=True).first()
