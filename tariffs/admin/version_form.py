"""The form of a version, generated from the definition's schema, which also does the checking."""

import re
from collections.abc import Callable, Iterator
from datetime import date
from decimal import Decimal
from typing import Any

from django import forms
from django.http import QueryDict
from django.utils.html import format_html, format_html_join
from django.utils.safestring import SafeString
from django.utils.text import capfirst
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from pydantic import ValidationError

from office.admin.forms import style
from office.files.cells import fold
from office.files.dates import FIRST_YEAR, LAST_YEAR
from office.files.values import parse_decimal, parse_integer
from tariffs.engine.definition import Definition
from tariffs.engine.line_rules import ENTRIES_OF_KINDS
from tariffs.engine.schema import Labelled, Record
from tariffs.faults import Place, faults
from tariffs.outline import GENERAL, Entry, Section, sections

HINTS = {
    "districts": _("Leave this empty if the tariff has the same prices everywhere."),
    "seasons": _("Leave this empty if prices are the same all year. Otherwise each month belongs to one season."),
    "tables": _(
        "List each district's and season's tables from the lowest usage up, and leave the last one's upper bound "
        "blank. Give districts and seasons by their codes; a blank means all."
    ),
    "options": _("What a contract can choose. An option changes the bill through the lines that name it."),
    "lines": _(
        "They follow the basic and volume charges, in this order. Enter every figure without a minus sign. "
        "The rows of a line's own table go under Rate tables, with the line's code."
    ),
    "fuel_indexes": _("Enter each month's price under Price indexes, with the same code."),
    "examples": _("Bills that the supplier has published. The version cannot be published while one comes out wrong."),
    "bill_discount": _("A percentage off the whole bill, before any added tax, for every contract on the tariff."),
    "fallback": _(
        "In these months the supplier's general tariff prices the whole bill. Leave them out of the seasons."
    ),
    "payment": _("For interest by the day, enter its rate and set the late price surcharge to 0."),
    "fuel": _("Without a formula, the supplier's fuel-cost constants or its published adjustment are used."),
    "term": _("Leave a clause blank if the document has no such rule."),
    "conditions": _(
        "The threshold is an upper limit for the meter capacity and a lower limit otherwise. "
        "For take-or-pay and the load factor it is a percentage."
    ),
}
# What the folded entries of each section are about.
MORE = {
    "pricing": _("Tenths of a m³, blocks, choice of row, adjustment and roundings"),
    "fallback": _("Another tariff than the general one, and lines that go on"),
    "proration": _("Rounding and blocks"),
    "revision": _("How a period is split"),
    "lines": _("When it applies, proration, tax and a shared cap"),
    "examples": _("District, period and contract quantities"),
}
# Rows of these sections have too many entries for a table.
CARDS = ("lines", "examples")
# Until they have a row, these sections are only a heading.
BRIEF = ("options", "lines", "fuel_indexes", "examples")
# The key of the blank row, which the page's script replaces in each copy that it makes.
NEW_ROW = "__row__"


class ParsedField(forms.CharField):
    """Takes numbers as they are typed in Japan: in either width, and with commas."""

    def __init__(self, parse: Callable[[str], Any], **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.parse = parse

    def to_python(self, value: Any) -> Any:
        try:
            return self.parse(typed) if (typed := super().to_python(value)) else None
        except ValueError as error:
            raise forms.ValidationError(str(error)) from error

    def prepare_value(self, value: Any) -> Any:
        if isinstance(value, tuple):
            return ", ".join(map(str, value))
        return f"{value:f}" if isinstance(value, Decimal) else value


class CodesWidget(forms.SelectMultiple):
    """A ticked box for each code. The page's script adds boxes for the others that the form has by then."""

    def render(self, name: str, value: Any, attrs: Any = None, renderer: Any = None) -> SafeString:
        box = '<label><input type="checkbox" name="{0}" value="{1}" checked><span>{1}</span></label>'
        boxes = format_html_join("", box, ((name, code) for code in value or ()))
        group = '<div class="k-codes" role="group" aria-label="{}" data-name="{}">{}</div>'
        return format_html(group, self.attrs["aria-label"], name, boxes)


def _parse_months(typed: str) -> list[int]:
    return [parse_integer(part) for part in re.split(r"[\s,、・月]+", fold(typed)) if part]


def _field(entry: Entry) -> forms.Field:
    blank_will_do = entry.optional or (not entry.info.is_required() and (entry.many or entry.type is str))
    options: dict[str, Any] = {"label": capfirst(entry.label), "required": not blank_will_do, "initial": entry.default}
    if entry.many and entry.type is int:
        return ParsedField(_parse_months, widget=forms.TextInput({"placeholder": "12, 1, 2, 3"}), **options)
    if entry.many:
        return forms.Field(widget=CodesWidget, **options)
    if entry.type is bool:
        return forms.BooleanField(label=options["label"], initial=entry.default, required=False)
    if issubclass(entry.type, Labelled):
        choices = [(each.value, capfirst(gettext(each.label))) for each in entry.type]
        blank = gettext("Not stated") if entry.name == "subsidy" else ""
        return forms.ChoiceField(choices=[("", blank)] * (entry.default is None) + choices, **options)
    if entry.type in (int, Decimal):
        parse = parse_integer if entry.type is int else parse_decimal
        return ParsedField(parse, widget=forms.TextInput({"inputmode": "decimal"}), **options)
    return {str: forms.CharField, date: forms.DateField}[entry.type](**options)


class RowForm(forms.Form):
    use_required_attribute = False

    def __init__(self, section: Section, key: str, data: QueryDict | None = None, record: Record | None = None) -> None:
        initial = {entry.name: getattr(record, entry.name) for entry in section.entries} if record else None
        super().__init__(data, initial=initial, prefix=f"{section.name}-{key}")
        self.section, self.key = section, key
        for entry in section.entries:
            self.fields[entry.name] = field = _field(entry)
            field.widget.attrs["aria-label"] = field.label
            style(field)

    def unfolded(self) -> list[forms.BoundField]:
        return [field for field in self if not self.section.folds(field.name)]

    def folded(self) -> list[forms.BoundField]:
        return [field for field in self if self.section.folds(field.name)]

    def fold_title(self) -> Any:
        return MORE[self.section.name]

    def uses_folded(self) -> bool:
        return any(field.errors or (field.value() or None) != (field.field.initial or None) for field in self.folded())

    def _of_other_kinds(self) -> list[str]:
        """Entries of a line that the page hides. What was typed in them before the kind changed does not count."""
        kind = self.cleaned_data.get("kind")
        return [name for name, kinds in ENTRIES_OF_KINDS.items() if self.section.name == "lines" and kind not in kinds]

    def clean(self) -> None:
        for name in self._of_other_kinds():
            self.errors.pop(name, None)

    def values(self) -> dict[str, Any]:
        blank = {entry.name: None if entry.optional else [] if entry.many else "" for entry in self.section.entries}
        values = blank | {name: value for name, value in self.cleaned_data.items() if value not in (None, "")}
        return {name: value for name, value in values.items() if name not in self._of_other_kinds()}

    def faults(self) -> Iterator[str]:
        for name, errors in self.errors.items():
            label = f"{self.fields[name].label}: " if name in self.fields else ""
            yield from (f"{label}{error}" for error in errors)


class Part:
    """A section's rows. The page posts their keys, in order, under the section's name."""

    def __init__(self, section: Section, data: QueryDict | None, definition: Definition | None) -> None:
        self.section, self.hint = section, HINTS.get(section.name, "")
        self.cards, self.brief = section.name in CARDS, section.name in BRIEF
        self.errors: list[str] = []
        records = section.records(definition) if definition else []
        if not section.many:
            self.used = not section.optional or (bool(records) if data is None else section.name in data)
            self.rows = [RowForm(section, "0", data, records[0] if records else None)]
            if not self.used:  # shown again as it was left, but not checked
                self.rows[0].empty_permitted, self.rows[0].changed_data = True, []
            return
        self.used, self.blank = True, RowForm(section, NEW_ROW)
        if data is not None:
            self.rows = [RowForm(section, key, data) for key in dict.fromkeys(data.getlist(section.name))]
        else:
            self.rows = [RowForm(section, str(index), record=record) for index, record in enumerate(records)]
            if not records and section.slot and section.slot.info.is_required():
                self.rows = [RowForm(section, "0")]

    @property
    def has_errors(self) -> bool:
        return bool(self.errors) or any(row.errors for row in self.rows)

    def faults(self) -> Iterator[str]:
        """Each with its place, for a list away from the section."""
        yield from (f"{self.section.title} › {error}" for error in self.errors)
        for number, row in enumerate(self.rows, 1):
            place = f"{self.section.title} {number}" if self.section.many else self.section.title
            yield from (f"{place} › {fault}" for fault in row.faults())

    def values(self) -> dict[str, Any]:
        if self.section.many:
            return {self.section.name: [row.values() for row in self.rows]}
        values = self.rows[0].values() if self.used else None
        return values if values and self.section.name == GENERAL else {self.section.name: values}

    def add_error(self, place: Place, text: str) -> None:
        if not place:
            self.errors.append(text)
            return
        index, *rest = place if self.section.many else (0, *place)
        self.rows[int(index)].add_error(str(rest[0]) if rest else None, text)


def effective_from_field() -> forms.DateField:
    def in_range(day: date) -> None:
        if not FIRST_YEAR <= day.year < LAST_YEAR:
            raise forms.ValidationError(_("Check the year."))

    return forms.DateField(label=_("In force from"), validators=[in_range])


class VersionForm(forms.Form):
    effective_from = effective_from_field()
    note = forms.CharField(label=_("Note"), max_length=200, required=False)
    seen = forms.CharField(widget=forms.HiddenInput, required=False)

    def __init__(self, data: QueryDict | None = None, *, definition: Definition | None = None, **kwargs: Any) -> None:
        super().__init__(data, **kwargs)
        self.parts = {section.name: Part(section, data, definition) for section in sections()}
        self.unplaced: list[str] = []

    def faulty_parts(self) -> Iterator[Part]:
        return (part for part in self.parts.values() if part.has_errors)

    def clean(self) -> None:
        if not any(self.faulty_parts()):
            values = {name: value for part in self.parts.values() for name, value in part.values().items()}
            try:
                self.cleaned_data["definition"] = Definition.model_validate(values)
                return
            except ValidationError as error:
                for place, message in faults(error):
                    self._place_error(place, message.render(gettext))
        raise forms.ValidationError(_("Nothing was saved. Correct what is marked below."))

    def _place_error(self, place: Place, text: str) -> None:
        if not place:
            self.unplaced.append(text)
            self.add_error(None, text)
        elif place[0] in self.parts:
            self.parts[str(place[0])].add_error(place[1:], text)
        else:
            self.parts[GENERAL].add_error(place, text)
