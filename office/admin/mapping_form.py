"""The form that says how another system's file is read."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import count
from pathlib import PurePath
from typing import Any

from django import forms
from django.http import QueryDict
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from office.files.content import Content
from office.imports.columns import BANK_COLUMNS, Column
from office.imports.mapped import TableKind, mapping_for
from office.imports.proposals import codes_in_file, proposed_mapping, proposed_value, sample_of
from office.models import ImportMapping, Upload

BLANK = "-"
SHOWN_CELLS = 3


def _name_of(column: Column) -> str:
    name = column.heading.aliases[0]
    return _("%(column)s (required)") % {"column": name} if column.heading.required else name


def _values_of(column: Column) -> list[tuple[str, str]]:
    return [(value, f"{words[0]} ({value})" if words else value) for value, words in column.words.items()]


def _free_name(kind: type[TableKind], file_name: str) -> str:
    taken = set(ImportMapping.objects.filter(kind=kind.kind).values_list("name", flat=True))
    stem = PurePath(file_name).stem[:50]
    return next(name for number in count(1) if (name := f"{stem} {number}" if number > 1 else stem) not in taken)


class MappingForm(forms.Form):
    """Which codes it asks about follows from the chosen columns, so choosing others may bring it back once more."""

    map = forms.CharField(widget=forms.HiddenInput)
    name = forms.CharField(
        label=gettext_lazy("Name of the mapping"),
        max_length=60,
        help_text=gettext_lazy("Later files with these headings are read the same way. A new name saves a second one."),
    )

    def __init__(self, kind: type[TableKind], content: Content, upload: Upload, data: QueryDict | None) -> None:
        self.sample = sample_of(content)
        saved = mapping_for(kind, content, upload.report.get("mapping") or upload.mapping)
        self._start = proposed_mapping(kind, self.sample, saved)
        name = saved.name if saved else _free_name(kind, upload.name)
        super().__init__(None if data is None else data.dict(), initial={"map": upload.ticket, "name": name})
        self._saved, self._columns = saved, {column.column_name: column for column in kind.columns}
        # Each is the name of a field: by heading, by our column, and by our column and their code.
        self._sources: dict[str, str] = {}
        self._fixed: dict[str, str] = {}
        self._codes: defaultdict[str, dict[str, str]] = defaultdict(dict)
        self._has_new_codes = False
        self._add_sources()
        self.mapping = ImportMapping(headings=self.sample.headings, columns=self._chosen_columns())
        self._add_fixed()
        for name, codes in codes_in_file(kind, content, self.mapping).items():
            is_same = self.mapping.columns[name] == self._start.columns.get(name)
            met = [*self._start.codes.get(name, ()), *upload.report.get("unknown_codes", {}).get(name, ())]
            self.mapping.codes[name] = self._start.codes.get(name, {}) if is_same else {}
            self._add_codes(self._columns[name], sorted({*codes, *(met if is_same else ())}))

    def _add_sources(self) -> None:
        choices = [("", _("(not read)")), *((name, _name_of(column)) for name, column in self._columns.items())]
        proposed = {label: name for name, labels in self._start.columns.items() for label in labels}
        for index, label in enumerate(self.sample.headings):
            self._sources[label] = key = f"column-{index}"
            self.fields[key] = forms.ChoiceField(choices=choices, label=label, required=False)
            self.initial[key] = proposed.get(label, "")

    def _chosen_columns(self) -> dict[str, list[str]]:
        chosen = defaultdict(list)
        for label, key in self._sources.items():
            if (name := (self.data if self.is_bound else self.initial).get(key, "")) in self._columns:
                chosen[name].append(label)
        return dict(chosen)

    def _add_fixed(self) -> None:
        for name, column in self._columns.items():
            if name not in BANK_COLUMNS and (name not in self.mapping.columns or self.data.get(f"fixed-{name}")):
                self._fixed[name] = key = f"fixed-{name}"
                shared: dict[str, Any] = {"label": _name_of(column), "required": False}
                values = _values_of(column)
                self.fields[key] = (
                    forms.ChoiceField(choices=[("", "—"), *values], **shared)
                    if values
                    else forms.CharField(max_length=200, **shared)
                )
                self.initial[key] = self._start.fixed.get(name, "")

    def _add_codes(self, column: Column, codes: list[str]) -> None:
        choices = [("", _("(not decided)")), *_values_of(column), *[(BLANK, _("(blank)"))] * (not column.needs_value)]
        source = self.sample.headings.index(self.mapping.columns[column.column_name][0])
        for code in codes:
            key = f"code-{column.column_name}-{source}-{code.encode().hex()}"
            self._codes[column.column_name][code] = key
            self.fields[key] = forms.ChoiceField(choices=choices, label=code, required=False)
            proposed = proposed_value(column, code, self.mapping, self.sample)
            self.initial[key] = BLANK if proposed == "" else proposed or ""
            if self.is_bound and key not in self.data:
                self.data = {**self.data, key: self.initial[key]}
                self._has_new_codes = True

    def clean(self) -> None:
        if self._has_new_codes:
            raise forms.ValidationError(_("The columns that you chose hold other codes. Check them below, and save."))
        typed, mapping = self.cleaned_data, self.mapping
        mapping.name = typed.get("name", "")
        if self._saved and self._saved.name == mapping.name:
            mapping.pk, mapping._state.adding = self._saved.pk, False
        mapping.fixed = {name: typed[key] for name, key in self._fixed.items() if typed.get(key)}
        mapping.codes = {
            name: {
                code: "" if typed[key] == BLANK else typed[key]
                for code, key in self._codes[name].items()
                if typed.get(key)
            }
            for name in mapping.codes
        }

    def source_rows(self) -> Iterator[tuple[forms.BoundField, str]]:
        for label, key in self._sources.items():
            yield self[key], " / ".join(self.sample.cells(label)[:SHOWN_CELLS])

    def code_tables(self) -> Iterator[tuple[str, list[forms.BoundField]]]:
        for name, keys in self._codes.items():
            if keys:
                title = f"{' + '.join(self.mapping.columns[name])} → {self._columns[name].heading.aliases[0]}"
                yield title, [self[key] for key in keys.values()]

    def _is_pressing(self, name: str) -> bool:
        return bool(self._columns[name].heading.required or self[self._fixed[name]].value())

    def needed_values(self) -> list[forms.BoundField]:
        return [self[key] for name, key in self._fixed.items() if self._is_pressing(name)]

    def other_values(self) -> list[forms.BoundField]:
        return [self[key] for name, key in self._fixed.items() if not self._is_pressing(name)]
