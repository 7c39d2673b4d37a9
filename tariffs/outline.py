"""A definition as sections of labelled entries, read off its schema, for forms, pages and comparisons."""

import functools
import types
import typing
from collections import Counter
from dataclasses import dataclass
from decimal import Decimal
from typing import Annotated, Any, NamedTuple

from django.utils.translation import gettext as _
from pydantic.fields import FieldInfo

from tariffs.engine.definition import Definition
from tariffs.engine.monthly_rules import SubsidyRule
from tariffs.engine.schema import Labelled, Record

# The section of the entries that stand directly in a definition.
GENERAL = "general"
# By section, the entries that few plans need. Forms fold them away and pages leave them out, until they are used.
FOLDED = {
    "pricing": (
        "tenths blocks table_key no_bill_at_zero_usage adjusted adjustment_series subsidy_series floor_unit_price_to "
        "block_rounding adjustment_rounding volume_rounding total_rounding tax_rounding"
    ),
    "fallback": "tariff keeps_lines",
    "proration": "basic_rounding scale_blocks",
    "revision": "split_usage split_basic",
    "lines": "district season prorated cap_with after_tax without_options months rows first_months none_at_zero_usage",
    "examples": "district start contract_month meter_size max_hourly capacity daytime monthly_volume",
}


@dataclass(frozen=True)
class Entry:
    name: str
    info: FieldInfo
    type: type
    optional: bool
    many: bool

    @property
    def label(self) -> str:
        return _(self.info.title or self.name)

    @property
    def default(self) -> Any:
        return None if self.info.is_required() else self.info.get_default(call_default_factory=True)


@dataclass(frozen=True)
class Section:
    name: str
    entries: tuple[Entry, ...]
    # Where it stands in a definition; None for the general section.
    slot: Entry | None = None

    @property
    def title(self) -> str:
        return self.slot.label if self.slot else _("General")

    @property
    def many(self) -> bool:
        return bool(self.slot and self.slot.many)

    @property
    def optional(self) -> bool:
        return bool(self.slot and self.slot.optional)

    def folds(self, name: str) -> bool:
        return name in FOLDED.get(self.name, "").split()

    def records(self, definition: Definition) -> list[Record]:
        value: Any = getattr(definition, self.name) if self.slot else definition
        return list(value) if self.many else [] if value is None else [value]


def _entries(model: type[Record]) -> list[Entry]:
    entries = []
    for name, info in model.model_fields.items():
        inner: Any = info.annotation
        wrappers, optional = [], False
        while (origin := typing.get_origin(inner)) in (Annotated, tuple, typing.Union, types.UnionType):
            wrappers.append(origin)
            optional |= types.NoneType in typing.get_args(inner)
            inner = typing.get_args(inner)[0]
        entries.append(Entry(name, info, inner, optional, many=tuple in wrappers))
    # `clause` is inherited, so the schema lists it first. Show it after the figures, as the documents do.
    return sorted(entries, key=lambda entry: (entry.name == "clause", entry.name != "kind"))


@functools.cache
def sections() -> list[Section]:
    slots = _entries(Definition)
    general = Section(GENERAL, tuple(slot for slot in slots if not issubclass(slot.type, Record)))
    return [general, *(Section(s.name, tuple(_entries(s.type)), s) for s in slots if issubclass(s.type, Record))]


def section_named(name: str) -> Section:
    return next(section for section in sections() if section.name == name)


def with_subsidy_rule(definition: Definition, unstated: SubsidyRule | None = None) -> Definition:
    """If it states no rule, it now states `unstated`, or else the one that it goes by."""
    rule = definition.pricing.subsidy or unstated or definition.subsidy_rule
    return definition.model_copy(update={"pricing": definition.pricing.model_copy(update={"subsidy": rule})})


def text(value: Any) -> str:
    if isinstance(value, Labelled):
        return _(value.label)
    if isinstance(value, bool):
        return _("Yes") if value else _("No")
    if isinstance(value, tuple):
        return ", ".join(map(text, value))
    if isinstance(value, Decimal):
        return f"{value:,f}"
    return "" if value is None else f"{value:,}" if isinstance(value, int) else str(value)


class Difference(NamedTuple):
    section: str
    row: str
    label: str
    old: Any
    new: Any


def differences(old: Definition, new: Definition) -> list[Difference]:
    """Every entry that differs. One side is None throughout a row that was added or removed."""
    found, old, new = [], with_subsidy_rule(old), with_subsidy_rule(new)
    for section in sections():
        before, after = _named_rows(section, old), _named_rows(section, new)
        for row in after | before:
            for entry in section.entries:
                was, now = (getattr(rows.get(row), entry.name, None) for rows in (before, after))
                unused = section.name == "lines" or section.folds(entry.name)
                if unused and not (row in before and row in after) and entry.default in {was, now} - {None}:
                    continue
                if was != now and (text(was) or text(now)):
                    found.append(Difference(section.title, row, entry.label, was, now))
        # A line works on those above it, so moving one changes bills.
        moved = [row for row in before if row in after] != [row for row in after if row in before]
        if moved and section.name == "lines":
            found.append(Difference(section.title, "", _("order of the lines"), tuple(before), tuple(after)))
    return found


def _named_rows(section: Section, definition: Definition) -> dict[str, Record]:
    """Rows are matched by what they are called, so that inserting one does not make all below it differ."""
    present = [entry.name for entry in section.entries] if section.many else []
    naming = ["code"] if "code" in present else ["kind"] if "kind" in present else []
    naming = naming or [name for name in present if name in ("district", "season", "name", "quantity", "line")]
    rows, seen = {}, Counter[str]()
    for record in section.records(definition):
        name = " ".join(filter(None, (text(getattr(record, each)) for each in naming)))
        seen[name] += 1
        rows[name if seen[name] == 1 else f"{name} ({seen[name]})".strip()] = record
    return rows
