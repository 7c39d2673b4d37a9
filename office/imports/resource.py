"""The base of every import: how one row becomes a record."""

import copy
import functools
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from decimal import Decimal
from typing import Any, ClassVar

import tablib
from django.core.exceptions import NON_FIELD_ERRORS, ValidationError
from django.db.models import DecimalField, Model, QuerySet
from django.utils.translation import gettext as _
from import_export import resources
from import_export.instance_loaders import BaseInstanceLoader
from import_export.results import RowResult

from office.access import Actor
from office.errors import Refused
from office.files.cells import invalid
from office.files.tables import Row, Table, left_out
from office.imports.columns import Cells, Column, one_of
from office.imports.report import Remark
from office.imports.spool import Spool
from office.imports.zeros import zeros_hint
from office.models import HandEntered

__all__ = ["Cells", "Column", "InParts", "OfficeResource", "Remark", "one_of"]

ROWS_A_PROGRESS_STEP = 200


def _without_spare_zeros(number: Decimal) -> Decimal:
    """A cell formatted as 17.5000 has one decimal place, but a field's validator would count four."""
    return Decimal(f"{number.normalize():f}")


def _check_fit(record: Model, column: Column, value: Any) -> None:
    """Validates the value for its model field, before it replaces the stored one."""
    field = getattr(getattr(type(record), column.leaf, None), "field", None)
    # Django would blame the number of digits in total.
    if isinstance(field, DecimalField) and -value.as_tuple().exponent > field.decimal_places:
        message = _("“%(value)s” has more than %(places)s decimal places. Check it, or round it.")
        raise invalid(value, message, places=field.decimal_places)
    if field and column.heading.dispensable:
        try:
            field.clean(value, record)
        except ValidationError as error:
            raise invalid(value, "“%(value)s” %(cause)s", cause=" ".join(error.messages)) from error


class _UnnamedResult(RowResult):
    def add_instance_info(self, instance: Any) -> None:
        """Skipped: reports use row numbers, and describing each record would take a tenth of an import's time."""


class OfficeResource(resources.Resource):
    """A blank cell leaves the stored value as it is, so a file with fewer columns loses nothing."""

    kind: ClassVar[str]
    title: ClassVar[Any]
    model: ClassVar[type[Model]]
    columns: ClassVar[tuple[Column, ...]]
    key: ClassVar[tuple[str, ...]]
    # Shown above the guide to its columns.
    guidance: ClassVar[Any] = ""
    # The headings of files that Kenshin writes to be loaded back. Their other columns are ignored without a warning.
    own_files: ClassVar[tuple[frozenset[str], ...]] = ()
    # See InParts.
    grouped_by: ClassVar[str] = ""
    stores_row_by_row: ClassVar[bool] = True
    # Whether imports of this kind take turns. New records have no row to lock, so two imports could both add one.
    one_at_a_time: ClassVar[bool] = True

    class Meta:
        skip_diff = True
        using_db = "default"
        instance_loader_class = BaseInstanceLoader  # django-import-export requires one; `find` does the lookups

    def __init__(self, table: Table, actor: Actor) -> None:
        super().__init__()
        self.fields = {column.column_name: copy.copy(column) for column in self.columns}
        self.table, self.actor = table, actor
        self.errors: list[Remark] = []
        self.warnings: list[Remark] = []
        # By row number: the stored values that the row replaces.
        self.replaced: dict[int, dict[str, Any]] = {}
        self.row_number, self.is_new = 0, True
        self.on_row: Callable[[int], None] = lambda count: None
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

    def import_rows(self, rows: list[Row]) -> list[str]:
        """Imports one batch, and returns each row's `RowResult.import_type`."""
        names = self.table.columns
        dataset = tablib.Dataset(*([row.cells[name] for name in names] for row in rows), headers=names)
        result = self.import_data(dataset, use_transactions=self.stores_row_by_row)
        labels = {column.attribute: column.label for column in self.columns}
        self.errors[:0] = [
            Remark(rows[invalid.number - 1].number, labels.get(attribute, ""), str(text))
            for invalid in result.invalid_rows
            for attribute, texts in invalid.error_dict.items()
            for text in texts
        ]
        return [each.import_type for each in result.rows]

    def begin(self, spool: Spool) -> None:
        """Called before the first batch of rows."""

    def finish(self) -> None:
        """Called after the last batch of rows."""

    def summary(self) -> list[str]:
        """Lines that tell the user how an ambiguous file was interpreted."""
        return []

    @classmethod
    def exported(cls, records: QuerySet[Any]) -> Iterator[Any] | None:
        """The objects for `export_cell` to read, or None if such an export could not be imported again."""
        fields = {field.name: field for field in cls.model._meta.fields}
        if any(column.attribute not in fields for column in cls.columns):
            return None
        links = [column.attribute for column in cls.columns if fields[column.attribute].is_relation]
        return records.select_related(*links).iterator(2000)

    @classmethod
    def export_cell(cls, column: Column, instance: Any) -> Any:
        value = getattr(functools.reduce(getattr, column.path, instance), column.leaf, None)
        if isinstance(value, Model):
            return getattr(value, "code", None) or value.number  # type: ignore[attr-defined]
        return int(value) if isinstance(value, bool) else value

    # Helpers for subclasses.

    def group_of(self, row: Row) -> str:
        return self.value(row.cells, self.grouped_by) or ""

    def start_part(self, rows: list[Row]) -> None:
        self.table.rows, self.replaced, self._rows_by_key = rows, {}, {}

    def value(self, row: Cells, name: str) -> Any:
        """A cell's parsed value, or None if it is blank or invalid. `import_field` reports invalid cells."""
        try:
            return self.fields[name].clean(row)
        except ValueError:
            return None

    def warn(self, column: str, text: str) -> None:
        self.warnings.append(Remark(self.row_number, self.fields[column].label if column else "", text))

    def refuse(self, row_number: int, column: str, text: str) -> None:
        """Reports an error that is only found after its row has been processed."""
        self.errors.append(Remark(row_number, self.fields[column].label if column else "", text))

    def save_record(self, record: Any) -> None:
        if isinstance(record, HandEntered) and record.pk:
            record.entered_by = self.actor
        record._history_user = self.actor
        record.save()

    @contextmanager
    def errors_of(self, part: str) -> Iterator[None]:
        """Prefixes the fields in a ValidationError with `part`, so that they map to the file's columns."""
        try:
            yield
        except ValidationError as error:
            raise ValidationError(
                {f"{part}__{name}": found for name, found in error.update_error_dict({}).items()}
            ) from error

    # Overrides of django-import-export.

    def _check_import_id_fields(self, headers: list[str]) -> None:
        """The reader has already checked the headings, in both languages."""

    @classmethod
    def get_row_result_class(cls) -> type[RowResult]:
        return _UnnamedResult

    def get_import_fields(self) -> list[Column]:
        return self._present

    def handle_import_error(self, result: object, error: Exception, raise_errors: bool = False) -> None:
        raise error

    def import_row(self, row: Cells, instance_loader: object, **kwargs: Any) -> RowResult:
        index = kwargs["row_number"] - 1
        self.row_number = self.table.rows[index].number
        if not index % ROWS_A_PROGRESS_STEP:
            self.on_row(index)
        result = super().import_row(row, instance_loader, row_number=index + 1)
        # Re-raise unexpected exceptions that the library caught, so that they are not reported as errors in the file.
        for caught in result.errors:
            raise caught.error
        return result

    def save_m2m(self, instance: Any, row: Cells, **kwargs: Any) -> None:
        """There are no many-to-many columns."""

    def get_instance(self, instance_loader: object, row: Cells) -> Any:
        key = self.key_of(row)
        if any(self.fields[name].needs_value for name, value in zip(self.key, key, strict=True) if value is None):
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
        try:
            self._take(field, instance, row)
        except ValueError as error:
            if not field.heading.dispensable or row[field.column_name] is None:
                raise
            self.warn(field.column_name, left_out(str(error)))

    def _take(self, field: Column, instance: Any, row: Cells) -> None:
        value = field.clean(row)
        if value is None:
            if field.needs_value:
                raise ValueError(_("A value is needed."))
            return
        owner = functools.reduce(getattr, field.path, instance)
        stored = getattr(owner, field.leaf, None)
        # Also compare the raw cell: stored text may not be normalised, and importing its export must change nothing.
        if stored == value or (isinstance(stored, str) and stored == row[field.column_name]):
            return
        value, warning = field.reconcile(row[field.column_name], value, stored)
        if isinstance(value, Decimal):
            value = _without_spare_zeros(value)
        if isinstance(owner, Model) and (field.heading.dispensable or isinstance(value, Decimal)):
            _check_fit(owner, field, value)
        if warning:
            self.warn(field.column_name, warning)
        if stored == value:
            return
        if field.fixed and getattr(owner, "pk", None):
            message = _("It is stored as “%(stored)s”, and a file cannot change that to “%(value)s”.")
            raise ValueError(message % {"stored": stored, "value": value} + zeros_hint(str(value), str(stored)))
        if not self.is_new:
            self.replaced.setdefault(self.row_number, {})[field.column_name] = stored
        setattr(owner, field.leaf, value)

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


class InParts(OfficeResource):
    """Imports a file of any length in batches ("parts") of rows.

    `table` holds one part at a time, and `before_import` and `after_import` run for each. Rows with the same value in
    the column `grouped_by`, which belongs to the key, are in the same part. There is no savepoint for each row, so
    `store` only collects its record and `after_import` saves them together.
    """

    stores_row_by_row = False

    def __init__(self, table: Table, actor: Actor) -> None:
        super().__init__(table, actor)
        for column in self._present:
            column.parse = functools.lru_cache(maxsize=4096, typed=True)(column.parse)
