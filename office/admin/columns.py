"""Columns for the admin's lists."""

from collections.abc import Callable
from typing import Any

from django.contrib import admin
from django.db.models import Model

from office.admin.blocks import shown


def month_column(model: type[Model], name: str) -> Callable[[Model], Any]:
    """The admin knows how to write a date field in the reader's language, but not a month field."""
    field: Any = model._meta.get_field(name)

    @admin.display(description=field.verbose_name, ordering=name)
    def column(record: Model) -> Any:
        return shown(getattr(record, name))

    column.__name__ = name
    return column
