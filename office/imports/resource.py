"""The base of every import: its columns, and how one row becomes a record."""

import copy
import functools
import unicodedata
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from decimal import Decimal
from typing import Any, ClassVar, NamedTuple

from django.core.exceptions import NON_FIELD_ERRORS, ValidationError
from django.db.models import Model
from django.utils.translation import gettext as _
from import_export import fields, resources
from import_export.instance_loaders import BaseInstanceLoader

from office.access import Actor
from office.errors import Refused
from office.models import HandEntered
from office.tables import Heading, Table
from office.values import Cell, parse_text

Cells = Mapping[str, Cell | None]


class Column(fields.Field):
    """`attribute` may lead through parts of the record, as in `customer__name`."""

    def __init__(
        self,
        name: str,
        heading: str,
        parse: Callable[[Cell], Any] = parse_text,
        *,
        attribute: str = "",
        required: bool = False,
        may_be_blank: bool = False,
        fixed: bool = False,
    ) -> None:
        super().__init__(attribute=attribute or name, column_name=name)
        self.heading = Heading(name, (heading,), required)
        self.parse = parse
        self.needs_value = required and not may_be_blank
        # A file may set it on a new record, but not change it on a stored one.
        self.fixed = fixed
        *self.path, self.leaf = self.attribute.split("__")

    @property
    def label(self) -> str:
        return f"{self.column_name} ({self.heading.aliases[0]})"

    def clean(self, row: Cells, **kwargs: Any) -> Any:
        cell = row.get(self.column_name)
        return None if cell is None else self.parse(cell)


def one_of(choices: Mapping[str, tuple[str, ...]]) -> Callable[[Cell], str]:
    """A parser for a code, which also takes the words listed beside it."""
    words = {word: code for code, others in choices.items() for word in (code, *others)}

    def parse(cell: Cell) -> str:
        word = unicodedata.normalize("NFKC", parse_text(cell)).lower().removesuffix(".0")
        if word not in words:
            raise ValueError(
                _("“%(value)s” is not one of: %(choices)s.") % {"value": cell, "choices": ", ".join(words)}
            )
        return words[word]

    return parse


def _without_spare_zeros(number: Decimal) -> Decimal:
    """A cell formatted as 17.5000 has one decimal place, but a field's validator would count four."""
    return Decimal(f"{number.normalize():f}")


class Remark(NamedTuple):
    row: int
    column: str
    text: str

    def __str__(self) -> str:
        place = _("row %(row)s, column %(column)s") if self.column else _("row %(row)s")
        return f"{place % self._asdict()}: {self.text}"


class OfficeResource(resources.Resource):
    """A blank cell leaves the stored value as it is, so a file with fewer columns loses nothing."""

    kind: ClassVar[str]
    title: ClassVar[Any]
    model: ClassVar[type[Model]]
    columns: ClassVar[tuple[Column, ...]]
    key: ClassVar[tuple[str, ...]]

    class Meta:
        skip_diff = True
        using_db = "default"
        instance_loader_class = BaseInstanceLoader  # the library wants one, though `find` does its work

    def __init__(self, table: Table, actor: Actor) -> None:
        super().__init__()
        self.fields = {column.column_name: copy.copy(column) for column in self.columns}
        self.table, self.actor = table, actor
        self.errors: list[Remark] = []
        self.warnings: list[Remark] = []
        # By row number: the stored values that the row replaces.
        self.replaced: dict[int, dict[str, Any]] = {}
        self.row_number, self.is_new = 0, True
        self._rows_by_key: dict[tuple[Any, ...], int] = {}
        self._present = [column for name, column in self.fields.items() if name in table.columns]

    @classmethod
    def permissions(cls) -> list[str]:
        return [f"{cls.model._meta.app_label}.{verb}_{cls.model._meta.model_name}" for verb in ("add", "change")]

    # What an import may override.

    def key_of(self, row: Cells) -> tuple[Any, ...]:
        return tuple(self.value(row, name) for name in self.key)

    def find(self, row: Cells, *key: Any) -> Any:
        lookup = {self.fields[name].attribute: value for name, value in zip(self.key, key, strict=True)}
        return self.model._default_manager.filter(**{k: "" if v is None else v for k, v in lookup.items()}).first()

    def init_instance(self, row: Cells) -> Any:
        return self.model()

    def check(self, instance: Any) -> None:
        instance.full_clean()

    def store(self, instance: Any) -> None:
        self.save_record(instance)

    # What they may call.

    def value(self, row: Cells, name: str) -> Any:
        """A cell's value, or None if it is blank or bad. The bad one is reported when its column's turn comes."""
        try:
            return self.fields[name].clean(row)
        except ValueError:
            return None

    def warn(self, column: str, text: str) -> None:
        self.warnings.append(Remark(self.row_number, self.fields[column].label if column else "", text))

    def refuse(self, row_number: int, column: str, text: str) -> None:
        """For a fault that shows only once all rows are read."""
        self.errors.append(Remark(row_number, self.fields[column].label, text))

    def save_record(self, record: Any) -> None:
        if isinstance(record, HandEntered) and record.pk:
            record.entered_by = self.actor
        record._history_user = self.actor
        record.save()

    @contextmanager
    def errors_of(self, part: str) -> Iterator[None]:
        """Attribute a part's field errors to the columns that fill that part."""
        try:
            yield
        except ValidationError as error:
            raise ValidationError(
                {f"{part}__{name}": found for name, found in error.update_error_dict({}).items()}
            ) from error

    # The library's hooks.

    def _check_import_id_fields(self, headers: list[str]) -> None:
        """The reader has already checked the headings, in both languages."""

    def get_import_fields(self) -> list[Column]:
        return self._present

    def before_import_row(self, row: Cells, **kwargs: Any) -> None:
        self.row_number = self.table.rows[kwargs["row_number"] - 1].number

    def get_instance(self, instance_loader: object, row: Cells) -> Any:
        key = self.key_of(row)
        if any(value is None and self.fields[name].needs_value for name, value in zip(self.key, key, strict=True)):
            return None
        first = self._rows_by_key.setdefault(key, self.row_number)
        if first != self.row_number:
            message = _("Row %(row)s has the same %(columns)s.") % {
                "row": first,
                "columns": ", ".join(name for name in self.key if name in row),
            }
            raise ValidationError({self.fields[self.key[0]].attribute: message})
        return self.find(row, *key)

    def after_init_instance(self, instance: Any, new: bool, row: Cells, **kwargs: Any) -> None:
        self.is_new = new

    def import_field(self, field: Column, instance: Any, row: Cells, is_m2m: bool = False, **kwargs: Any) -> None:
        value = field.clean(row)
        if value is None:
            if field.needs_value:
                raise ValueError(_("A value is needed."))
            return
        owner = functools.reduce(getattr, field.path, instance)
        stored = getattr(owner, field.leaf, None)
        if stored == value:
            return
        if field.fixed and getattr(owner, "pk", None):
            raise ValueError(
                _("It is stored as “%(stored)s”, and a file cannot change that to “%(value)s”.")
                % {"stored": stored, "value": value}
            )
        if not self.is_new:
            self.replaced.setdefault(self.row_number, {})[field.column_name] = stored
        setattr(owner, field.leaf, _without_spare_zeros(value) if isinstance(value, Decimal) else value)

    def skip_row(self, instance: Any, original: Any, row: Cells, import_validation_errors: Any = None) -> bool:
        return not (self.is_new or import_validation_errors or self.row_number in self.replaced)

    def validate_instance(
        self, instance: Any, import_validation_errors: Any = None, validate_unique: bool = True
    ) -> None:
        if import_validation_errors:
            raise ValidationError(import_validation_errors)
        self.check(instance)

    def do_instance_save(self, instance: Any, is_create: bool) -> None:
        try:
            self.store(instance)
        except Refused as refusal:
            raise ValidationError({NON_FIELD_ERRORS: str(refusal)}) from refusal
