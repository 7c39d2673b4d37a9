"""Recording readings, and exchanging a meter."""

from collections.abc import Iterable, Iterator
from datetime import date
from decimal import Decimal
from typing import Any

from django.db import transaction
from django.forms import model_to_dict
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from contracts.billing_data import lock_sites
from contracts.concessions.actions import may_give_up
from contracts.concessions.losses import Loss, LossSince, Part, watch
from contracts.dials import rollovers
from contracts.hooks import readings_changed
from contracts.models import Contract, Meter, Reading
from contracts.sub_meters import hand_over
from contracts.units import Units
from office import audit
from office.access import Actor, require
from office.batches import grouped
from office.errors import Refused
from office.local_dates import local
from office.validation import validate
from tariffs.engine.errors import CannotPrice
from tariffs.engine.usage import advance


def reversals(
    meter: Meter, readings: Iterable[Reading], units: Units | None = None
) -> Iterator[tuple[Reading | None, Reading, str]]:
    """Each place where the dial runs backwards: the reading before (None at installation), the lower one, and why."""
    earlier, previous = None, meter.initial_reading
    for reading in sorted(readings, key=lambda each: (each.date, each.kind != Reading.Kind.OPENING)):
        if reading.value is None:
            continue
        try:
            if reading.value < previous:
                tenths = (units := units or Units()).at_meter(meter, reading.date)
                advance(meter.number, previous, reading.value, meter.digits, tenths=tenths)
        except CannotPrice as error:
            since = earlier.date if earlier else meter.installed_on
            yield earlier, reading, f"{error.message.render(_)} ({local(since)} → {local(reading.date)})"
        earlier, previous = reading, reading.value


def rollover_warnings(meters: Iterable[Meter], day: date) -> list[str]:
    """Warnings about each roll-over that starts or ends with these meters' readings on `day`."""
    meters = list(meters)
    readings = grouped(Reading.objects.filter(meter__in=[each.pk for each in meters if each.digits]), "meter_id")
    return [
        message.render(_)
        for meter in meters
        for earlier, later, message in rollovers(meter, readings[meter.pk])
        if day in (earlier.day, later.day)
    ]


def check_estimate(reading: Reading, units: Units) -> None:
    """Refuses an estimate in tenths where the tariff reads whole m³."""
    if (usage := reading.estimated_usage) and usage % 1 and not units.at_meter(reading.meter, reading.date):
        raise Refused(_("The tariff reads whole m³, but the usage is {usage} m³.").format(usage=usage))


def check_reading(reading: Reading) -> None:
    """Refuses a reading that is out of order with the meter's others, or a closing reading with nothing to close."""
    check_estimate(reading, Units())
    others = Reading.objects.filter(meter=reading.meter).exclude(pk=reading.pk)
    for earlier, later, why in reversals(reading.meter, [*others, reading]):
        if reading is earlier or reading is later:
            raise Refused(why)
    if reading.kind == Reading.Kind.CLOSING and not closes_something(reading):
        if not Contract.objects.filter(supply_point=reading.meter.supply_point_id).running(reading.date, reading.date):
            raise nothing_to_close()
        raise Refused(
            _("No contract ends and no suspension starts on that day. Record that first, on the contract's page.")
        )


def nothing_to_close() -> Refused:
    advice = _("Enter it as an actual reading: gas that has passed is then listed as unbilled.")
    return Refused(" ".join([_("No contract runs at this meter on that day."), advice]))


def closes_something(reading: Reading) -> bool:
    contracts = Contract.objects.filter(supply_point=reading.meter.supply_point_id)
    return (
        contracts.filter(end_date=reading.date).exists()
        or contracts.filter(suspensions__stopped_on=reading.date).exists()
    )


def _watch_peaks(reading: Reading, **_arguments: Any) -> LossSince | None:
    """Measures how much editing a stored reading lowers excess charges. Filling in a missing figure is no loss."""
    if not reading.pk:
        return None
    loss_since = watch(reading.meter.supply_point_id, [Part.EXCESS])
    return lambda: loss if (loss := loss_since()).yen else Loss()


@may_give_up(gettext_noop("Save a record"), _watch_peaks, edited="reading")
def save_reading(reading: Reading, *, actor: Actor) -> Reading:
    require(actor, "contracts.change_reading" if reading.pk else "contracts.add_reading")
    lock_sites([reading.meter.supply_point_id])
    return store_reading(reading, actor)


def store_reading(reading: Reading, actor: Actor) -> Reading:
    """Validates and saves. The caller must have checked permission and locked the site."""
    validate(reading)
    check_reading(reading)
    stored = Reading.objects.filter(pk=reading.pk).first()
    before, after = model_to_dict(stored) if stored else None, model_to_dict(reading)
    if before != after:
        reading.entered_by = actor
        reading.save()
        action = gettext_noop("Changed a reading") if stored else gettext_noop("Entered a reading")
        audit.record(actor, action, reading, before=before, after=after)
        readings_changed.send([reading.meter.supply_point_id])
    return reading


@may_give_up(gettext_noop("Delete a record"), _watch_peaks)
def delete_reading(reading: Reading, *, actor: Actor) -> None:
    require(actor, "contracts.delete_reading")
    lock_sites([reading.meter.supply_point_id])
    discard_reading(reading, actor)


def discard_reading(reading: Reading, actor: Actor) -> None:
    audit.record(actor, gettext_noop("Deleted a reading"), reading, before=model_to_dict(reading))
    reading.delete()
    readings_changed.send([reading.meter.supply_point_id])


def record_dial(meter: Meter, day: date, value: Decimal, kind: str, *, actor: Actor) -> None:
    """Add the reading, unless the meter was already read that day with the same result."""
    same_day = Reading.objects.filter(meter=meter, date=day)
    opening = Reading.Kind.OPENING
    reading = (same_day.filter(kind=opening) if kind == opening else same_day.exclude(kind=opening)).first()
    if reading and reading.value == value:
        return
    if reading and reading.value is not None:
        raise Refused(
            _("Meter %(meter)s was already read as %(value)s on %(day)s.")
            % {"meter": meter, "value": f"{reading.value.normalize():f}", "day": local(day)}
        )
    reading = reading or Reading(meter=meter, date=day)
    # An estimate on that day ended a billing period, so its replacement must be a kind that does too.
    reading.kind = Reading.Kind.ACTUAL if reading.pk and kind == Reading.Kind.REMOVAL else kind
    reading.value, reading.estimated_usage = value, None
    store_reading(reading, actor)


@transaction.atomic
def remove_meter(
    meter: Meter, day: date, final_reading: Decimal, *, actor: Actor, replacement: Meter | None = None
) -> None:
    """Take a meter out, and put the unsaved `replacement` in its place on the same day."""
    require(actor, "contracts.change_meter", *(["contracts.add_meter"] if replacement else []))
    lock_sites([meter.supply_point_id])
    meter = Meter.objects.get(pk=meter.pk)
    if meter.removed_on:
        raise Refused(_("Meter %(meter)s was removed on %(day)s.") % {"meter": meter, "day": local(meter.removed_on)})
    if later := meter.readings.filter(date__gt=day).order_by("date").first():
        raise Refused(_("Meter %(meter)s was still read on %(day)s.") % {"meter": meter, "day": local(later.date)})
    meter.removed_on, meter.entered_by = day, actor
    validate(meter)
    meter.save()
    record_dial(meter, day, final_reading, Reading.Kind.REMOVAL, actor=actor)
    if replacement:
        replacement.supply_point, replacement.installed_on, replacement.entered_by = meter.supply_point, day, actor
        replacement.main_meter = meter.main_meter
        validate(replacement)
        replacement.save()
        hand_over(meter, replacement)
    audit.record(actor, gettext_noop("Removed a meter"), meter, day=day, final=final_reading, replacement=replacement)
