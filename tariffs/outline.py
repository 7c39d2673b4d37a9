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
from tariffs.engine.schema import Labelled, Record

# The section of the entries that stand directly in a definition.
GENERAL = "general"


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

    def records(self, definition: Definition) -> list[Record]:
        value: Any = getattr(definition, self.name) if self.slot else definition
        return list(value) if self.many else [] if value is None else [value]


def _entries(model: type[Record]) -> list[Entry]:
    entries = []
    for name, info in model.model_fields.items():
        inner: Any = info.annotation
        wrappers = []
        while (origin := typing.get_origin(inner)) in (Annotated, tuple, typing.Union, types.UnionType):
            wrappers.append(origin)
            inner = typing.get_args(inner)[0]
        optional = typing.Union in wrappers or types.UnionType in wrappers
        entries.append(Entry(name, info, inner, optional, many=tuple in wrappers))
    # `clause` is inherited, so the schema lists it first. Show it after the figures, as the documents do.
    return sorted(entries, key=lambda entry: (entry.name == "clause", entry.name != "kind"))


@functools.cache
def sections() -> list[Section]:
    slots = _entries(Definition)
    general = Section(GENERAL, tuple(slot for slot in slots if not issubclass(slot.type, Record)))
    return [general, *(Section(s.name, tuple(_entries(s.type)), s) for s in slots if issubclass(s.type, Record))]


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
    found = []
    for section in sections():
        before, after = _named_rows(section, old), _named_rows(section, new)
        for row in after | before:
            for entry in section.entries:
                was, now = (getattr(rows.get(row), entry.name, None) for rows in (before, after))
                if was != now and (text(was) or text(now)):
                    found.append(Difference(section.title, row, entry.label, was, now))
    return found


def _named_rows(section: Section, definition: Definition) -> dict[str, Record]:
    """Rows are matched by what they are called, so that inserting one does not make all below it differ."""
    present = [entry.name for entry in section.entries] if section.many else []
    naming = [name for name in present if name in ("code", "kind")]
    naming = naming or [name for name in present if name in ("district", "season", "name", "quantity")]
    rows, seen = {}, Counter[str]()
    for record in section.records(definition):
        name = " ".join(filter(None, (text(getattr(record, each)) for each in naming)))
        seen[name] += 1
        rows[name if seen[name] == 1 else f"{name} ({seen[name]})".strip()] = record
    return rows
