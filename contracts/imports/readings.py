"""Files of readings. They can be large, so they are read and written in bulk."""

from collections import defaultdict
from datetime import date, timedelta
from typing import Any

from django.core.exceptions import ValidationError
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from contracts.dossiers import lock_sites
from contracts.ending import EndingRequest, end_contract
from contracts.imports.lookups import MeterBook
from contracts.models import Contract, Reading
from contracts.readings import closes_something, reversals
from office.batches import batched
from office.errors import Refused
from office.imports.resource import Cells, Column, OfficeResource, one_of
from office.values import parse_bool, parse_date, parse_decimal, parse_integer

Kind = Reading.Kind
KINDS = {
    "actual": ("実測", "通常"),
    "estimated": ("推定",),
    "closing": ("閉栓",),
    "opening": ("開栓",),
    "removal": ("取外",),
}
# Far enough back to hold the reading before a file's first.
LOOK_BACK = timedelta(days=70)


class ReadingResource(OfficeResource):
    kind, title, model, key = "readings", _("readings"), Reading, ("meter_no", "date", "kind")
    columns = (
        Column("meter_no", "メーター番号", attribute="meter", required=True),
        Column("date", "検針日", parse_date, required=True),
        Column("reading", "指針", parse_decimal, attribute="value", required=True, may_be_blank=True),
        Column("max_hourly", "最大使用量", parse_decimal),
        Column("daytime", "昼間使用量", parse_decimal),
        Column("kind", "区分", one_of(KINDS)),
        Column("estimated_usage", "推定使用量", parse_integer),
        Column("lengthened", "当社都合の延長", parse_bool),
    )

    def before_import(self, dataset: Any, **kwargs: Any) -> None:
        book = MeterBook(row.cells["meter_no"] for row in self.table.rows)
        self.fields["meter_no"].parse = book.parse
        self._meters = {meter.pk: meter for meter in book.meters.values()}
        lock_sites(meter.supply_point_id for meter in self._meters.values())
        first = min(filter(None, (self.value(row.cells, "date") for row in self.table.rows)), default=date.max)
        self._known: defaultdict[int, dict[tuple[date, bool], Reading]] = defaultdict(dict)
        self._read(list(self._meters), date__gte=first - LOOK_BACK)
        self._read([pk for pk in self._meters if not self._measured_before(pk, first)], date__lt=first - LOOK_BACK)
        self._touched: list[tuple[int, Reading]] = []
        self._today = timezone.localdate()

    def _read(self, meter_ids: list[int], **filters: date) -> None:
        for some in batched(meter_ids, 5000):
            for reading in Reading.objects.filter(meter__in=some, **filters):
                reading.meter = self._meters[reading.meter_id]
                self._known[reading.meter_id][reading.date, reading.kind == Kind.OPENING] = reading

    def _measured_before(self, meter_id: int, day: date) -> bool:
        return any(each.date < day and each.value is not None for each in self._known[meter_id].values())

    def key_of(self, row: Cells) -> tuple[Any, ...]:
        meter, day, kind = super().key_of(row)
        return meter, day, kind == Kind.OPENING

    def find(self, row: Cells, *key: Any) -> Reading | None:
        meter, day, opening = key
        return self._known[meter.pk].get((day, opening))

    def import_instance(self, instance: Reading, row: Cells, **kwargs: Any) -> None:
        super().import_instance(instance, row, **kwargs)
        if row["reading"] is None and instance.kind != Kind.ESTIMATED and not instance.pk:
            raise ValidationError({"value": gettext("A value is needed, unless the reading is an estimate.")})
        if instance.pk and row["reading"] is not None and row.get("kind") is None and instance.kind == Kind.ESTIMATED:
            instance.kind = Kind.ACTUAL
        if instance.pk and instance.kind != Kind.ESTIMATED and row.get("estimated_usage") is None:
            instance.estimated_usage = None

    def check(self, instance: Reading) -> None:
        instance.clean_fields(exclude=["meter", "entered_by"])
        instance.clean()

    def store(self, instance: Reading) -> None:
        self._known[instance.meter_id][instance.date, instance.kind == Kind.OPENING] = instance
        self._touched.append((self.row_number, instance))
        if instance.date > self._today:
            self.warn("date", gettext("The date is in the future."))
        if (before := self.replaced.get(self.row_number, {}).get("reading")) is not None:
            self.warn("reading", gettext("This replaces the stored reading of %(value)s.") % {"value": int(before)})

    def after_import(self, dataset: Any, result: Any, **kwargs: Any) -> None:
        self._check_dials()
        for _row, reading in self._touched:
            if reading.pk:
                self.save_record(reading)
        Reading.objects.bulk_create([reading for _row, reading in self._touched if not reading.pk], batch_size=2000)
        for row, reading in self._touched:
            self.row_number = row
            if reading.kind == Kind.CLOSING and not closes_something(reading):
                self._move_out(reading)

    def _check_dials(self) -> None:
        rows = {id(reading): row for row, reading in self._touched}
        for meter_id in {reading.meter_id for _row, reading in self._touched}:
            for earlier, later, why in reversals(self._meters[meter_id], self._known[meter_id].values()):
                if row := rows.get(id(later)) or rows.get(id(earlier)):
                    self.refuse(row, "reading", why)

    def _move_out(self, reading: Reading) -> None:
        contract = (
            Contract.objects.filter(supply_point=reading.meter.supply_point_id)
            .running(reading.date, reading.date)
            .first()
        )
        try:
            if not contract:
                raise Refused(gettext("No contract runs at this meter on that day."))
            end_contract(contract, EndingRequest(day=reading.date, cause=Contract.EndCause.CUSTOMER), actor=self.actor)
            self.warn(
                "kind", gettext("This ends contract %(contract)s at the customer's wish.") % {"contract": contract}
            )
        except Refused as refusal:
            self.refuse(self.row_number, "kind", str(refusal))
