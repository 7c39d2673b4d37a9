"""Query-string filters for lists. Their values are parsed and validated like those in a request body."""

import unicodedata
from typing import Any

from django import forms
from django.utils.translation import gettext as _
from django_filters import rest_framework as filters
from rest_framework import serializers
from rest_framework.exceptions import ValidationError
from rest_framework.request import Request

from api.fields import LARGEST_ID, DayField, MonthField, id_field
from api.paging import Pages


class _FormField(forms.Field):
    def __init__(self, *, value: serializers.Field, **options: Any) -> None:
        super().__init__(**options)
        self.value = value

    def to_python(self, value: Any) -> Any:
        try:
            return None if value is None else self.value.run_validation(value)
        except ValidationError as error:
            raise forms.ValidationError([str(text) for text in error.detail]) from error


class By(filters.Filter):
    field_class = _FormField

    def __init__(self, value: serializers.Field, field_name: str | None = None, lookup: str = "exact", **more: Any):
        super().__init__(field_name, lookup, value=value, **more)


class _Code(serializers.CharField):
    def to_internal_value(self, data: Any) -> str:
        return unicodedata.normalize("NFKC", super().to_internal_value(data))


def by_id(*where: Any) -> By:
    return By(id_field(), *where)


def by_code(*where: Any) -> By:
    return By(_Code(), *where)


def by_day(*where: Any) -> By:
    return By(DayField(), *where)


def by_month(*where: Any) -> By:
    return By(MonthField(), *where)


def by_yen(*where: Any) -> By:
    return By(serializers.IntegerField(min_value=-LARGEST_ID, max_value=LARGEST_ID), *where)


def by_choice(choices: Any, *where: Any) -> By:
    return By(serializers.ChoiceField(choices.choices), *where)


def by_test(method: str, text: str) -> By:
    return By(serializers.BooleanField(help_text=text), method=method)


Filters: Any = filters.FilterSet


def check_parameters(request: Request, known: Any) -> None:
    """Rejects unknown parameters, because ignoring a misspelt filter would return every row."""
    faults = {}
    for name, values in request.query_params.lists():
        if name not in known:
            faults[name] = [_("There is no such parameter.")]
        elif len(values) > 1:
            faults[name] = [_("Give this parameter once.")]
    if faults:
        raise ValidationError(faults)


def declared_filters(view: Any) -> dict[str, By]:
    return view.filterset_class.base_filters if view.filterset_class else {}


def list_parameters(view: Any) -> list[str]:
    return [*declared_filters(view), *Pages.PARAMETERS]
