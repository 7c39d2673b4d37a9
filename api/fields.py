"""Serializer fields for ids, dates, months, usage and meter readings."""

import re
from datetime import date
from typing import Any

from django.utils.translation import gettext as _
from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from tariffs.engine.periods import Month
from tariffs.engine.schema import TENTH

LARGEST_ID = 10**18 - 1
# The years for which the engine knows the holidays.
FIRST_YEAR, LAST_YEAR = 1950, 2098
MONTH_PATTERN = "[0-9]{4}-[0-9]{2}"
MONTH_SCHEMA = {"type": "string", "pattern": f"^{MONTH_PATTERN}$", "example": "2026-04"}
USAGE_SCHEMA = {
    "oneOf": [
        {"type": "integer", "description": "Where the tariff reads whole m³."},
        {"type": "string", "pattern": r"^-?[0-9]+\.[0-9]$", "description": "Where it reads tenths.", "example": "12.3"},
    ]
}


def _check_year(year: int) -> None:
    if not FIRST_YEAR <= year <= LAST_YEAR:
        years = {"first": FIRST_YEAR, "last": LAST_YEAR}
        raise serializers.ValidationError(_("The year must be from %(first)s to %(last)s.") % years)


class DayField(serializers.DateField):
    def to_internal_value(self, value: Any) -> date:
        if not re.fullmatch(f"{MONTH_PATTERN}-[0-9]{{2}}", str(value)):
            raise serializers.ValidationError(_("Write a date as YYYY-MM-DD."))
        day = super().to_internal_value(value)
        _check_year(day.year)
        return day


@extend_schema_field(MONTH_SCHEMA)
class MonthField(serializers.Field):
    def to_internal_value(self, data: Any) -> Month:
        try:
            month = Month.parse(data)
        except ValueError as error:
            raise serializers.ValidationError(_("Write a month as YYYY-MM.")) from error
        _check_year(month.year)
        return month

    def to_representation(self, value: Month) -> str:
        return str(value)


def id_field(**options: Any) -> serializers.IntegerField:
    return serializers.IntegerField(min_value=1, max_value=LARGEST_ID, **options)


class Reference(serializers.PrimaryKeyRelatedField):
    """Another record's id, validated as an integer: the database would match 1.5 to record 1."""

    def __init__(self, **options: Any) -> None:
        super().__init__(**{"pk_field": id_field(), **options})

    def to_representation(self, value: Any) -> Any:
        return value.pk


@extend_schema_field(USAGE_SCHEMA)
class UsageField(serializers.DecimalField):
    """An integer for whole m³, and a string for tenths."""

    def __init__(self, **options: Any) -> None:
        options.update(max_digits=None, decimal_places=None)
        super().__init__(**options)

    def to_internal_value(self, data: Any) -> Any:
        number = super().to_internal_value(data)
        # Before any arithmetic, which 1e99999999 would overflow.
        self.run_validators(number)
        if number != number.quantize(TENTH):
            raise serializers.ValidationError(_("A volume has at most one decimal."))
        return int(number) if number == int(number) else number.normalize()

    def to_representation(self, value: Any) -> Any:
        return value if isinstance(value, int) else str(value)


def dial_field(**options: Any) -> serializers.DecimalField:
    return serializers.DecimalField(max_digits=14, decimal_places=4, min_value=0, **options)


def reason_field(**options: Any) -> serializers.CharField:
    return serializers.CharField(max_length=500, **options)


def text_of(source: str, **options: Any) -> serializers.CharField:
    """A related record's number or name, which saves the caller a request."""
    return serializers.CharField(source=source, read_only=True, **options)


def user_field(name: str) -> serializers.CharField:
    return text_of(f"{name}.username", allow_null=True)
