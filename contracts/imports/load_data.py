"""Files of a load meter's hourly or half-hourly values."""

from collections import defaultdict
from datetime import date, timedelta
from itertools import pairwise
from typing import Any

from django.core.exceptions import ValidationError
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from contracts.imports.lookups import ByMeter
from contracts.load_profile import gaps_in, starts_at
from contracts.models import LoadValue
from office.files.values import Cell, parse_code, parse_date, parse_decimal, parse_integer, parse_time
from office.imports.resource import Cells, Column
from office.imports.saving import save_all


def parse_start(cell: Cell) -> int:
    minute, rest = divmod(parse_time(cell), timedelta(minutes=1))
    if rest or minute % 30 or minute >= 24 * 60:
        message = gettext(
            "“%(value)s” is not the start of a half hour. Give each interval's start, from 0:00 to 23:30."
        )
        raise ValueError(message % {"value": cell})
    return minute


class LoadResource(ByMeter):
    kind, title, model, key = "load-data", _("load data"), LoadValue, ("meter_no", "date", "time")
    columns = (
        Column("meter_no", "メーター番号", parse_code, attribute="meter", required=True),
        Column("date", "日付", parse_date, required=True),
        Column("time", "開始時刻", parse_start, attribute="minute", required=True),
        Column("volume", "使用量", parse_decimal, required=True),
        Column("minutes", "計測間隔", parse_integer),
    )

    @classmethod
    def export_cell(cls, column: Column, instance: LoadValue) -> Any:
        return instance.time if column.column_name == "time" else super().export_cell(column, instance)

    def before_import(self, dataset: Any, **kwargs: Any) -> None:
        keys = [key for row in self.table.rows if None not in (key := self.key_of(row.cells))]
        days = [day for _meter, day, _minute in keys] or [date.max]
        self._known: defaultdict[int, dict[tuple[date, int], LoadValue]] = defaultdict(dict)
        for value in LoadValue.objects.filter(meter__in=self.meters, date__range=(min(days), max(days))):
            value.meter = self.meters[value.meter_id]
            self._known[value.meter_id][value.date, value.minute] = value
        self._half_hourly = {meter.pk for meter, _day, minute in keys if minute % 60}
        self._half_hourly |= {pk for pk, known in self._known.items() if any(v.minutes == 30 for v in known.values())}
        self._touched: list[tuple[int, LoadValue]] = []

    def find(self, row: Cells, *key: Any) -> LoadValue | None:
        meter, day, minute = key
        return self._known[meter.pk].get((day, minute))

    def check(self, instance: LoadValue) -> None:
        instance.minutes = instance.minutes or (30 if instance.meter_id in self._half_hourly else 60)
        instance.clean_fields(exclude=["meter"])
        if instance.minute % instance.minutes:
            raise ValidationError({"minute": gettext("An hourly value starts on the hour.")})
        if not instance.meter.in_place(instance.date):
            raise ValidationError({"date": gettext("The meter is not in place on that day.")})

    def store(self, instance: LoadValue) -> None:
        self._known[instance.meter_id][instance.date, instance.minute] = instance
        self._touched.append((self.row_number, instance))

    def after_import(self, dataset: Any, result: Any, **kwargs: Any) -> None:
        rows = {id(value): row for row, value in self._touched}
        for meter_id in sorted({value.meter_id for _row, value in self._touched}):
            values = sorted(self._known[meter_id].values(), key=starts_at)
            after = {}
            for earlier, later in pairwise(values):
                after[starts_at(later)] = row = rows.get(id(later)) or rows.get(id(earlier))
                if row and starts_at(earlier) + timedelta(minutes=earlier.minutes) > starts_at(later):
                    self.refuse(
                        row, "time", gettext("This overlaps the hourly value of %(value)s.") % {"value": earlier}
                    )
            for gap in gaps_in(self.meters[meter_id], values, starts_at(values[0]), starts_at(values[-1])):
                if row := after[gap.end]:
                    self.row_number = row
                    self.warn("time", gettext("Values are missing: %(gap)s.") % {"gap": gap})
        save_all((value for _row, value in self._touched), self.actor)
