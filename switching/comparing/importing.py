"""The file of the old system's bills."""

from decimal import Decimal
from typing import Any

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from billing.models.charges import Kind
from office.db import bulk
from office.errors import Refused
from office.files.cells import invalid
from office.files.dates import parse_date
from office.files.values import Cell, parse_code, parse_decimal, parse_integer
from office.imports.resource import Cells, Column, InParts, one_of
from office.imports.spool import Spool
from switching.comparing.comparisons import queue
from switching.models import ComparedBill, Comparison
from tariffs.fields import parse_month

LARGEST = {"amount": 10**12, "usage": 10**10, "days": 10**4, "adjustment": 10**4, "subsidy": 10**4}
KINDS = {kind.value: ("ガス", "ガス料金") if kind == Kind.GAS else () for kind in Kind}


def _parse_usage(cell: Cell) -> int | Decimal:
    if (usage := parse_decimal(cell)) * 10 % 1:
        raise invalid(cell, _("“%(value)s” has more than %(places)s decimal places. Check it, or round it."), places=1)
    return usage.quantize(Decimal("0.1")) if usage % 1 else int(usage)


class ComparedBillResource(InParts):
    """Each file makes a comparison of its own. Rows of one contract and month are added up."""

    kind, title, model = "compare", gettext_lazy("bills to compare"), ComparedBill
    key, grouped_by = ("contract_no", "month"), "contract_no"
    guidance = gettext_lazy(
        "One row for each gas bill of the old system, at the early price with tax. The rows are only compared, "
        "and change no charge. The optional columns make the causes surer."
    )
    columns = (
        Column("contract_no", "契約番号", parse_code, required=True),
        Column("month", "使用月", parse_month, required=True),
        Column("amount", "金額", parse_integer, required=True),
        Column("usage", "使用量", _parse_usage),
        Column("days", "日数", parse_integer),
        Column("start", "開始日", parse_date),
        Column("end", "終了日", parse_date),
        Column("adjustment", "調整額", parse_decimal),
        Column("subsidy", "支援単価", parse_decimal),
        Column("kind", "種別", one_of(KINDS)),
    )

    @classmethod
    def permissions(cls) -> list[str]:
        return ["switching.add_comparison"]

    def begin(self, spool: Spool) -> None:
        self.comparison, self.left_out = Comparison.objects.create(made_by=self.actor), 0
        self.bills: list[ComparedBill] = []
        self.refused = False

    def get_instance(self, instance_loader: object, row: Cells) -> None:
        return None

    def init_instance(self, row: Cells) -> ComparedBill:
        return ComparedBill.new(comparison_id=self.comparison.pk)

    def check(self, instance: Any) -> None:
        start, end = getattr(instance, "start", None), getattr(instance, "end", None)
        if instance.days is None and start and end:
            instance.days = (end - start).days + 1
        if instance.days is not None and instance.days < 1:
            raise ValidationError(_("A period has at least one day."))
        for name, limit in LARGEST.items():
            if abs(getattr(instance, name) or 0) >= limit:
                raise ValidationError({name: _("The number is too large.")})

    def store(self, instance: Any) -> None:
        if getattr(instance, "kind", Kind.GAS) == Kind.GAS:
            self.bills.append(instance)
        else:
            self.left_out += 1

    def after_import(self, dataset: Any, result: Any, **kwargs: Any) -> None:
        self.refused |= result.has_validation_errors()
        bulk.insert(self.bills)
        self.bills = []

    def finish(self) -> None:
        if self.left_out and not (self.refused or self.comparison.bills.exists()):
            raise Refused(_("The file has no gas bills."))
        self.hand_over()

    def hand_over(self) -> None:
        queue(self.comparison)

    def summary(self) -> list[str]:
        text = _("Rows of other kinds than gas, which are not compared: %(count)s.")
        return [text % {"count": self.left_out}] if self.left_out else []
