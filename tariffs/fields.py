"""Usage months and unit prices in the database and in forms."""

from decimal import Decimal
from functools import lru_cache
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.db import models

from office.files import dates, values
from tariffs.engine.periods import Month


def parse_month(cell: values.Cell) -> Month:
    return Month(*values.parse_month(cell))


def parse_seal_month(cell: values.Cell) -> Month:
    return Month(*dates.parse_seal_month(cell))


def _to_month(value: Any) -> Month | None:
    if value is None or value == "":
        return None
    try:
        return value if isinstance(value, Month) else parse_month(value)
    except ValueError as error:
        raise ValidationError(str(error)) from error


@lru_cache(maxsize=512)
def _stored_month(text: str) -> Month:
    return Month(int(text[:4]), int(text[5:]))


class UnitPriceField(models.DecimalField):
    """Comes back with two decimals unless it needs more, as a supplier writes it."""

    def from_db_value(self, value: Decimal | None, expression: Any, connection: Any) -> Decimal | None:
        if value is None:
            return None
        return in_sen if (in_sen := value.quantize(Decimal("0.01"))) == value else value.normalize()


class MonthFormField(forms.Field):
    def to_python(self, value: Any) -> Month | None:
        return _to_month(value)

    def widget_attrs(self, widget: forms.Widget) -> dict[str, Any]:
        return {"placeholder": "YYYY-MM"}

    def has_changed(self, initial: Any, data: Any) -> bool:
        return super().has_changed(_to_month(initial), data)


class MonthField(models.Field):
    """Stored as YYYY-MM, which sorts and reads well in any database."""

    empty_strings_allowed = False

    def db_type(self, connection: Any) -> str:
        return "varchar(7)"

    def from_db_value(self, value: str | None, expression: Any, connection: Any) -> Month | None:
        return None if value is None else _stored_month(value)

    def to_python(self, value: Any) -> Month | None:
        return _to_month(value)

    def get_prep_value(self, value: Any) -> str | None:
        month = _to_month(value)
        return None if month is None else str(month)

    def value_to_string(self, obj: models.Model) -> str:
        return self.get_prep_value(self.value_from_object(obj)) or ""

    def formfield(self, form_class: Any = None, choices_form_class: Any = None, **kwargs: Any) -> Any:
        return super().formfield(
            form_class=form_class or MonthFormField, choices_form_class=choices_form_class, **kwargs
        )
