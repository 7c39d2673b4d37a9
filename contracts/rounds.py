"""Reading rounds. A round is the meters that one supplier reads on one day of the month."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date

from django.db import transaction
from django.db.models import Case, Count, DateField, Exists, ExpressionWrapper, F, OuterRef, Q, QuerySet, When
from django.db.models.functions import Coalesce, ExtractDay
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from contracts.billing_data import lock_sites
from contracts.hooks import readings_changed
from contracts.models import Contract, Meter, Reading, Route, Suspension
from contracts.reading_calendar import ReadingCalendar
from contracts.readings import store_reading
from office import audit
from office.access import Actor, require
from office.batches import batched
from office.db import in_lists
from office.errors import Refused
from office.local_dates import local
from tariffs.engine.periods import DAY, Month
from tariffs.models import Supplier

# The round of sites whose reading day is not known. It is read by the end of the month.
NO_DAY = 0
REGULAR = Reading.REGULAR
# Meters as the paper routes list them, and then those on no route.
WALKING_ORDER = (
    F("supply_point__route__code").asc(nulls_last=True),
    F("supply_point__route_order").asc(nulls_last=True),
    "supply_point__number",
    "number",
)


class RoundRefused(Refused):
    def __init__(self, by_meter: dict[int, str]) -> None:
        super().__init__(_("Nothing was saved. Correct the marked readings, or leave them blank."))
        self.by_meter = by_meter


def _with_round_day(calendar: ReadingCalendar, month: Month) -> QuerySet[Contract]:
    """`ReadingCalendar.round_day`, worked out by the database."""
    by_tariff = [When(tariff=pk, then=day) for pk in calendar.book.tariffs if (day := calendar.tariff_day(pk, month))]
    eve = ExtractDay(ExpressionWrapper(F("start_date") - DAY, output_field=DateField()))
    otherwise = Case(*by_tariff, When(move_in=False, then=eve), default=NO_DAY)
    return Contract.objects.running(month.first_day, month.last_day).annotate(
        round_day=Coalesce("supply_point__reading_day", otherwise, output_field=eve.output_field)
    )


@dataclass(frozen=True)
class Round:
    calendar: ReadingCalendar
    supplier: Supplier
    reading_day: int
    month: Month
    # The ids of the contracts with this reading day, if already known. It speeds up the query.
    candidates: Sequence[int] | None = field(default=None, compare=False, repr=False)

    @property
    def planned(self) -> date:
        if self.reading_day == NO_DAY:
            return self.month.last_day
        return self.calendar.date_of(self.supplier.pk, self.reading_day, self.month)

    def contracts(self) -> QuerySet[Contract]:
        day = self.planned
        stopped = Suspension.objects.filter(
            Q(resumed_on__isnull=True) | Q(resumed_on__gt=day), contract=OuterRef("pk"), stopped_on__lt=day
        )
        return _with_round_day(self.calendar, self.month).filter(  # type: ignore[misc]
            Q() if self.candidates is None else Q(pk__in=in_lists.keys(self.candidates)),
            Q(end_date__isnull=True) | Q(end_date__gte=day),
            ~Exists(stopped),
            # One that started after this month's reading is first read next month, however far holidays move it.
            Q(start_date__lte=self.month.day(self.reading_day or 31)) | Q(move_in=True),
            start_date__lte=day,
            tariff__supplier=self.supplier,
            round_day=self.reading_day,
        )

    def meters(self) -> QuerySet[Meter]:
        return Meter.objects.filter(
            Q(removed_on__isnull=True) | Q(removed_on__gt=self.planned),
            installed_on__lte=self.planned,
            supply_point__in=self.contracts().values("supply_point"),
        ).order_by(*WALKING_ORDER)

    def _readings(self) -> QuerySet[Reading]:
        closing = Q(kind=Reading.Kind.CLOSING, date__gte=self.planned)
        return Reading.objects.filter(
            Q(kind__in=REGULAR) | closing, date__range=(self.month.first_day, self.month.last_day)
        )

    def _is_read(self) -> Q:
        # A meter installed after its site was read, or removed before, needs no reading of its own.
        others = Q(date__lte=OuterRef("installed_on")) | Q(date__gte=OuterRef("removed_on"))
        own = self._readings().filter(meter=OuterRef("pk"))
        return Q(Exists(own)) | Q(Exists(self._readings().filter(others, meter__supply_point=OuterRef("supply_point"))))

    def unread(self) -> QuerySet[Meter]:
        return self.meters().filter(~self._is_read())

    def progress(self) -> dict[str, int]:
        return self.meters().aggregate(meters=Count("pk"), read=Count("pk", filter=self._is_read()))

    def days_read(self, site_ids: list[int]) -> dict[int, date]:
        found = self._readings().filter(meter__supply_point__in=site_ids)
        return dict(found.values_list("meter__supply_point", "date"))


def rounds_in(month: Month, calendar: ReadingCalendar, route: Route | None = None) -> list[Round]:
    """With `route`, each has only the sites on it."""
    suppliers = {tariff.supplier_id: tariff.supplier for tariff in calendar.book.tariffs.values()}
    rows = _with_round_day(calendar, month).order_by().values_list("pk", "tariff__supplier", "round_day")  # type: ignore[misc]
    rows, members = rows.filter(supply_point__route=route) if route else rows, defaultdict(list)
    for pk, supplier_id, day in rows.iterator(10_000):
        members[supplier_id, day].append(pk)
    found = [Round(calendar, suppliers[supplier_id], day, month, ids) for (supplier_id, day), ids in members.items()]
    return sorted(found, key=lambda each: (each.planned, each.supplier.code, each.reading_day))


def _check_day(day: date, today: date) -> None:
    if day > today:
        raise Refused(_("%(day)s is in the future.") % {"day": local(day)})


@transaction.atomic
def save_round(readings: Sequence[Reading], *, today: date, actor: Actor) -> int:
    """Add all of the readings, or none of them. Raises RoundRefused with what is wrong with each."""
    require(actor, "contracts.add_reading")
    if not readings:
        raise Refused(_("No reading was typed."))
    _check_day(max(reading.date for reading in readings), today)
    lock_sites(reading.meter.supply_point_id for reading in readings)
    # Before each reading says so, so that the holds of the whole round are worked out together.
    readings_changed.send([reading.meter.supply_point_id for reading in readings])
    refused = {}
    for reading in readings:
        month = Month.of(reading.date)
        taken = reading.meter.readings.filter(kind__in=REGULAR, date__range=(month.first_day, month.last_day)).first()
        try:
            if taken:
                raise Refused(
                    _("Meter %(meter)s was read on %(day)s.") % {"meter": reading.meter, "day": local(taken.date)}
                )
            store_reading(reading, actor)
        except Refused as refusal:
            refused[reading.meter_id] = str(refusal)
    if refused:
        raise RoundRefused(refused)
    return len(readings)


@transaction.atomic
def estimate_unread(round_: Round, *, expected: int, today: date, actor: Actor) -> int:
    """Mark every unread meter as estimated, provided that there are as many as the user was shown."""
    require(actor, "contracts.add_reading")
    day = round_.planned
    _check_day(day, today)
    lock_sites(round_.unread().values_list("supply_point_id", flat=True))
    unread = list(round_.unread().values_list("pk", "supply_point_id"))
    if len(unread) != expected:
        raise Refused(_("The number of unread meters is now %(count)s. Check it again.") % {"count": len(unread)})
    for some in batched(unread, 2000):
        # Use the day on which the site's other meters were read, so that they all end the period together.
        read_on = round_.days_read([site for _meter, site in some])
        Reading.objects.bulk_create(
            Reading(meter_id=meter, date=read_on.get(site, day), kind=Reading.Kind.ESTIMATED, entered_by=actor)
            for meter, site in some
        )
    if unread:
        readings_changed.send([site for _meter, site in unread])
        action = gettext_noop("Estimated unread meters")
        audit.record(actor, action, round_.supplier, day=day, reading_day=round_.reading_day, meters=len(unread))
    return len(unread)
