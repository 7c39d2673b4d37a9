"""Files of further or exchanged meters, and of curtailments."""

from collections.abc import Container, Iterator
from typing import Any

from django.core.exceptions import ValidationError
from django.db.models import OuterRef, QuerySet, Subquery
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from contracts.billing_data import lock_sites
from contracts.concessions.losses import Part
from contracts.eligibility import meter_warnings
from contracts.imports.giving_up import GuardedImport
from contracts.imports.lookups import lost_zeros, parse_contract, parse_meter, refusals_of, unknown
from contracts.models import Contract, Curtailment, Meter
from contracts.readings import remove_meter, rollover_warnings
from contracts.records import check_meter
from contracts.sub_meters import hand_over
from office.files.values import parse_code, parse_date, parse_decimal, parse_integer
from office.imports.resource import Cells, Column, OfficeResource
from office.imports.spool import Spool
from tariffs.fields import parse_seal_month
from tariffs.pricebook import PriceBook


class MeterResource(GuardedImport):
    kind, title, model, key = "meters", _("meters"), Meter, ("meter_no",)
    columns = (
        Column(
            "contract_no",
            "契約番号",
            lambda cell: parse_contract(cell).supply_point,
            attribute="supply_point",
            required=True,
            may_be_blank=True,
            fixed=True,
        ),
        Column("meter_no", "メーター番号", parse_code, attribute="number", required=True),
        Column("meter_size", "メーター号数", parse_decimal, attribute="size", required=True),
        Column("installed_on", "取付日", parse_date, required=True, fixed=True),
        Column("initial_reading", "取付指針", parse_decimal, required=True),
        Column("meter_digits", "メーター桁数", parse_integer, attribute="digits"),
        Column("seal_until", "検定有効期限", parse_seal_month),
        Column("replaces", "取外メーター番号", parse_meter),
        Column("final_reading", "取外指針", parse_decimal),
        Column("main_meter", "親メーター番号", parse_meter),
    )

    @classmethod
    def exported(cls, records: QuerySet[Meter]) -> Iterator[Meter]:
        latest = Contract.objects.filter(supply_point=OuterRef("supply_point")).order_by("-start_date")
        records = records.select_related("main_meter")
        return records.annotate(contract_no=Subquery(latest.values("number")[:1])).iterator(2000)

    @classmethod
    def export_cell(cls, column: Column, instance: Any) -> Any:
        return instance.contract_no if column.column_name == "contract_no" else super().export_cell(column, instance)

    def begin(self, spool: Spool) -> None:
        # By site, the last row that added or resized a meter there.
        self._sized: dict[int, int] = {}

    def import_field(self, field: Column, instance: Meter, row: Cells, is_m2m: bool = False, **kwargs: object) -> None:
        # A stored meter's site may have no contract yet.
        if self.is_new and field.column_name == "contract_no" and row["contract_no"] is None:
            raise ValueError(gettext("A value is needed."))
        # An exchange happens once, as its new meter is added.
        if self.is_new or field.column_name not in ("replaces", "final_reading"):
            super().import_field(field, instance, row)

    def at_stake(self, instance: Meter, replaced: set[str]) -> tuple[int, Container[Part]] | None:
        main = instance.main_meter
        joins = "main_meter" in replaced or (self.is_new and not getattr(instance, "replaces", None))
        return (main.supply_point_id, frozenset(Part)) if main and joins else None

    def store(self, instance: Meter) -> None:
        lock_sites([instance.supply_point_id])
        if not instance.pk and lost_zeros(Meter, instance.number):
            raise ValidationError({"number": str(unknown(Meter, instance.number))})
        old, final = getattr(instance, "replaces", None), getattr(instance, "final_reading", None)
        if (old is None) != (final is None):
            raise ValidationError(
                {"final_reading": gettext("An exchange needs both the old meter and its final reading.")}
            )
        if old and final is not None:
            if old.supply_point_id != instance.supply_point_id:
                raise ValidationError({"replaces": gettext("That meter is at another supply point.")})
            removable = not (old.removed_on or old.readings.filter(date__gt=instance.installed_on).exists())
            with refusals_of("final_reading" if removable else "replaces"):
                remove_meter(old, instance.installed_on, final, actor=self.actor)
            instance.main_meter = instance.main_meter or old.main_meter
        with refusals_of("initial_reading"):
            check_meter(instance)
        super().store(instance)
        if old:
            hand_over(old, instance)
        replaced = self.replaced.get(self.row_number, {})
        if self.is_new or "meter_size" in replaced:
            self._sized[instance.supply_point_id] = self.row_number
        if old or "initial_reading" in replaced:
            for warning in rollover_warnings([old or instance], instance.installed_on):
                self.warn("final_reading" if old else "initial_reading", warning)

    def finish(self) -> None:
        """Checks the meters against the tariff's conditions only now, since a later row may remove a meter again."""
        book = PriceBook()
        for site_id, row in self._sized.items():
            self.row_number = row
            for warning in meter_warnings(site_id, book):
                self.warn("meter_size", warning)


class CurtailmentResource(OfficeResource):
    kind, title, model, key = "curtailments", _("curtailments"), Curtailment, ("contract_no", "date")
    columns = (
        Column("contract_no", "契約番号", parse_contract, attribute="contract", required=True),
        Column("date", "日付", parse_date, required=True),
        Column("hours", "調整時間", parse_decimal, required=True),
        Column("average", "平均調整量", parse_decimal, required=True),
    )

    def store(self, instance: Curtailment) -> None:
        lock_sites([instance.contract.supply_point_id])
        super().store(instance)
