"""Files of readings. They can be large, so they are read and written in bulk."""

from collections import defaultdict
from datetime import date, timedelta
from decimal import Decimal
from typing import Any

from django.core.exceptions import ValidationError
from django.db.models.expressions import RawSQL
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from import_export.results import RowResult

from contracts.dials import rollovers
from contracts.ending import EndingRequest, end_contract
from contracts.hooks import readings_changed
from contracts.imports.lookups import ByMeter, refusals_of
from contracts.models import Contract, Reading
from contracts.readings import check_estimate, closes_something, nothing_to_close, reversals
from contracts.routes import FILE_COLUMNS
from contracts.units import Units
from office.db import in_lists
from office.errors import Refused
from office.files.values import Cell, parse_bool, parse_code, parse_date, parse_decimal
from office.imports.resource import Cells, Column, one_of
from office.imports.saving import save_all
from office.imports.spool import Spool
from tariffs.engine.schema import Usage

Kind = Reading.Kind
KINDS = {
    "actual": ("実測", "通常"),
    "estimated": ("推定",),
    "closing": ("閉栓",),
    "opening": ("開栓",),
    "removal": ("取外",),
}
# Far enough back to include the reading before a file's first one.
LOOK_BACK = timedelta(days=40)
STORED = [field.attname for field in Reading._meta.concrete_fields]
# Skipped by model validation, because their parsers return only valid values.
VALID_ONCE_PARSED = {"id", "meter", "entered_by", "date", "kind", "lengthened"}


def _parse_usage(cell: Cell) -> Usage:
    number = parse_decimal(cell)
    return number.normalize() if number % 1 else int(number)


class ReadingResource(ByMeter):
    kind, title, model, key = "readings", _("readings"), Reading, ("meter_no", "date", "kind")
    columns = (
        Column("meter_no", "メーター番号", parse_code, attribute="meter", required=True),
        Column("date", "検針日", parse_date, required=True),
        Column("reading", "指針", parse_decimal, attribute="value", required=True, may_be_blank=True),
        Column("max_hourly", "最大使用量", parse_decimal),
        Column("daytime", "昼間使用量", parse_decimal),
        Column("kind", "区分", one_of(KINDS)),
        Column("estimated_usage", "推定使用量", _parse_usage),
        Column("lengthened", "当社都合の延長", parse_bool),
    )
    guidance = _("For a meter that was not read, leave both the date and the reading blank. Its row is passed over.")
    own_files = (frozenset(FILE_COLUMNS), frozenset(FILE_COLUMNS.values()))

    def begin(self, spool: Spool) -> None:
        super().begin(spool)
        self._today, self._units = timezone.localdate(), Units()
        self._closings: list[tuple[int, int]] = []
        self._unread = 0

    def before_import(self, dataset: Any, **kwargs: Any) -> None:
        first = min(filter(None, (self.value(row.cells, "date") for row in self.table.rows)), default=date.max)
        # Stored readings are kept as named tuples for speed, and become Readings only if the file names them.
        self._known: defaultdict[int, dict[tuple[date, bool], Any]] = defaultdict(dict)
        self._read(list(self.meters), date__gte=first - LOOK_BACK)
        self._read([pk for pk in self.meters if not self._measured_before(pk, first)], date__lt=first - LOOK_BACK)
        self._touched: list[tuple[int, Reading]] = []

    def _read(self, meter_ids: list[int], **filters: date) -> None:
        # The subquery hides the date from the query planner, so that it uses the (meter, date) index. It does not know
        # how many rows this file has added, and would otherwise choose the index on date alone.
        hidden = {lookup: RawSQL("SELECT %s", [day]) for lookup, day in filters.items()}
        found = Reading.objects.filter(meter__in=in_lists.keys(meter_ids), **hidden)
        for stored in found.order_by().values_list(*STORED, named=True):
            self._known[stored.meter_id][stored.date, stored.kind == Kind.OPENING] = stored

    def _measured_before(self, meter_id: int, day: date) -> bool:
        return any(each.date < day and each.value is not None for each in self._known[meter_id].values())

    def import_row(self, row: Cells, instance_loader: object, **kwargs: Any) -> RowResult:
        """Passes over a row that only names a meter, as a route's file does until the meter is read."""
        filled = any(cell is not None for name, cell in row.items() if name != "meter_no")
        if filled or not (meter := self.value(row, "meter_no")):
            return super().import_row(row, instance_loader, **kwargs)
        self.row_number = self.table.rows[kwargs["row_number"] - 1].number
        self.warn("meter_no", gettext("Meter %(meter)s was not read, so its row is passed over.") % {"meter": meter})
        self._unread += 1
        return RowResult()

    def summary(self) -> list[str]:
        unread = gettext("Rows passed over as not read: %(count)s.") % {"count": self._unread}
        return super().summary() + [unread] * bool(self._unread)

    def key_of(self, row: Cells) -> tuple[Any, ...]:
        meter, day, kind = super().key_of(row)
        return meter, day, kind == Kind.OPENING

    def find(self, row: Cells, *key: Any) -> Reading | None:
        meter, day, opening = key
        if not (stored := self._known[meter.pk].get((day, opening))):
            return None
        reading = Reading.from_db("default", STORED, stored)
        reading.meter = meter
        return reading

    def init_instance(self, row: Any = None) -> Reading:
        return Reading.new()

    def import_instance(self, instance: Reading, row: Cells, **kwargs: Any) -> None:
        super().import_instance(instance, row, **kwargs)
        if row["reading"] is None and instance.kind != Kind.ESTIMATED and not instance.pk:
            raise ValidationError({"value": gettext("A value is needed, unless the reading is an estimate.")})
        if instance.pk and row["reading"] is not None and row.get("kind") is None and instance.kind == Kind.ESTIMATED:
            instance.kind = Kind.ACTUAL
        if instance.pk and instance.kind != Kind.ESTIMATED and row.get("estimated_usage") is None:
            instance.estimated_usage = None

    def check(self, instance: Reading) -> None:
        instance.clean_fields(exclude=VALID_ONCE_PARSED)
        instance.clean()
        if instance.estimated_usage:
            with refusals_of("estimated_usage"):
                check_estimate(instance, self._units)

    def store(self, instance: Reading) -> None:
        self._known[instance.meter_id][instance.date, instance.kind == Kind.OPENING] = instance
        self._touched.append((self.row_number, instance))
        if instance.date > self._today:
            self.warn("date", gettext("The date is in the future."))
        if (before := self.replaced.get(self.row_number, {}).get("reading")) is not None:
            value = f"{Decimal(before).normalize():f}"
            self.warn("reading", gettext("This replaces the stored reading of %(value)s.") % {"value": value})

    def after_import(self, dataset: Any, result: Any, **kwargs: Any) -> None:
        self._check_dials()
        save_all((reading for _row, reading in self._touched), self.actor)
        self._closings += [(row, reading.pk) for row, reading in self._touched if reading.kind == Kind.CLOSING]

    def finish(self) -> None:
        """Ends contracts for closing readings only now, since a site's meters may be in different batches."""
        for row, pk in sorted(self._closings):
            self.row_number = row
            if not closes_something(reading := Reading.objects.select_related("meter").get(pk=pk)):
                self._move_out(reading)
        readings_changed.send(None)

    def _check_dials(self) -> None:
        rows = {id(reading): row for row, reading in self._touched}
        for meter_id in dict.fromkeys(reading.meter_id for _row, reading in self._touched):
            meter, known = self.meters[meter_id], self._known[meter_id].values()
            for earlier, later, why in reversals(meter, known, self._units):
                if row := rows.get(id(later)) or rows.get(id(earlier)):
                    self.refuse(row, "reading", why)
            for high, low, message in rollovers(meter, known, self._units):
                if row := rows.get(id(low.reading)) or rows.get(id(high.reading)):
                    self.row_number = row
                    self.warn("reading", message.render(gettext))

    def _move_out(self, reading: Reading) -> None:
        contract = (
            Contract.objects.filter(supply_point=reading.meter.supply_point_id)
            .running(reading.date, reading.date)
            .first()
        )
        try:
            if not contract:
                raise nothing_to_close()
            end_contract(contract, EndingRequest(day=reading.date, cause=Contract.EndCause.CUSTOMER), actor=self.actor)
            self.warn(
                "kind", gettext("This ends contract %(contract)s at the customer's wish.") % {"contract": contract}
            )
        except Refused as refusal:
            self.refuse(self.row_number, "kind", str(refusal))
