"""Reading another system's file through a mapping of its columns and codes."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import date, time, timedelta
from functools import lru_cache, partial
from itertools import islice
from typing import Any, ClassVar, Protocol

from django.utils.translation import gettext as _

from office.errors import Refused
from office.files.cells import BLANKS, Cell, as_text, fold
from office.files.content import Content, sha256
from office.files.first_rows import first_rows, plain, same_headings
from office.files.headings import HEADING_SEARCH_ROWS, Heading, HeadingRow, UnknownHeadings, check_headings
from office.files.tables import CAUSE_HEADINGS, OpenSheet, OpenTable, Row, Warn, by_headings, open_sheet, table_of
from office.imports.columns import Column
from office.imports.report import MOST_ERRORS, Remark, Report
from office.models import ImportMapping

# Of one column. One with more holds no codes, and was chosen by mistake.
MOST_CODES = 200


class TableKind(Protocol):
    """What a mapping needs of a kind of file. Every OfficeResource is one."""

    kind: ClassVar[str]
    title: ClassVar[Any]
    columns: ClassVar[tuple[Column, ...]]

    @classmethod
    def permissions(cls) -> list[str]: ...


def labels_of(cells: Iterable[Cell]) -> list[str]:
    """A heading row as a mapping names it. A repeated heading gets a number, and the column of causes no name."""
    labels, seen = [], Counter[str]()
    for cell in cells:
        label = "" if cell in CAUSE_HEADINGS else " ".join(str(cell).strip(BLANKS).split())
        seen[plain(label)] += 1
        labels.append(f"{label} ({count})" if label and (count := seen[plain(label)]) > 1 else label)
    return labels


def mapping_for(kind: type[TableKind], content: Content, name: str = "") -> ImportMapping | None:
    """The one of that name, or else the one that was saved for this file's headings."""
    saved = list(ImportMapping.objects.filter(kind=kind.kind))
    if name:
        if named := [each for each in saved if each.name == name]:
            return named[0]
        text = _("There is no mapping “%(name)s” for this kind of file. These are saved: %(names)s.")
        raise Refused(text % {"name": name, "names": ", ".join(map(str, saved)) or "—"})
    rows = [labels_of(row) for row in first_rows(content)] if saved else []
    found = [each for each in saved if any(same_headings(each.headings, row) for row in rows)]
    if len(found) > 1:
        text = _("Several mappings are saved for these headings: %(names)s. Say which to use.")
        raise Refused(text % {"names": ", ".join(map(str, found))})
    return found[0] if found else None


def _without_zeros(code: str) -> str:
    """Excel makes 1 or 1.0 of the code 01."""
    digits = code.removesuffix(".0")
    return digits.lstrip("0") or "0" if digits.isdecimal() else code.casefold()


class Codes:
    """Turns one column's codes into our values."""

    def __init__(self, column: Column, known: dict[str, str]) -> None:
        self._column, self._known = column, known
        alike = Counter(map(_without_zeros, known))
        self._alike = {_without_zeros(code): known[code] for code in known if alike[_without_zeros(code)] == 1}
        self._renumbered = any(_without_zeros(code) != _without_zeros(ours) for code, ours in known.items())
        self.translate = lru_cache(maxsize=1024, typed=True)(self._translate)

    def _translate(self, cell: Cell) -> tuple[str | None, list[str]]:
        """Our cell, and the codes in theirs that are not known."""
        ours = {code: self.value_of(code) for code in codes_in(self._column, cell)}
        return " ".join(filter(None, ours.values())) or None, [code for code in ours if ours[code] is None]

    def value_of(self, code: str) -> str | None:
        """Empty for a code that stands for a blank. One of our own words needs no entry."""
        if (ours := self._known.get(code, self._alike.get(_without_zeros(code)))) is not None:
            return ours
        # Where their 1 is our 2, their 2 cannot be taken for ours.
        if self._renumbered and _without_zeros(code).isdecimal():
            return None
        return code if self._column.own_value(code) is not None else None


def codes_in(column: Column, cell: Cell) -> list[str]:
    return fold(cell).split() if column.choices and column.choices.several else [fold(cell)]


class MappedFile:
    """A file's rows under our columns' names, whether it has our headings or a mapping's."""

    def __init__(self, kind: type[TableKind], content: Content, mapping: ImportMapping | None) -> None:
        self.kind, self.content, self.mapping = kind, content, mapping
        self._columns = {column.column_name: column for column in kind.columns}
        # The name under which the reader gives each of the file's columns: ours, unless several make up one of ours.
        self._names: dict[str, str] = {}
        self._headings: dict[str, Heading] = {}
        self._errors: set[Remark] = set()
        for name, labels in mapping.columns.items() if mapping else ():
            for index, label in enumerate(labels):
                self._names.setdefault(label, name if len(labels) == 1 else f"{name} {index}")
                own = replace(self._columns[name].heading, name=self._names[label], aliases=(label,))
                self._headings.setdefault(label, own)

    def sheet(self, warn: Warn | None) -> OpenSheet:
        if self.mapping:
            return open_sheet(self.content, self._find, self._check, warn)
        return open_sheet(self.content, *by_headings([column.heading for column in self.kind.columns]), warn)

    def _find(self, rows: Iterable[Sequence[Cell]]) -> HeadingRow:
        wanted = {plain(label): heading for label, heading in self._headings.items()}
        best = HeadingRow(0, [], {}, list(wanted.values()))
        for number, cells in enumerate(islice(rows, HEADING_SEARCH_ROWS), 1):
            labels = labels_of(cells)
            found = {index: wanted[key] for index, key in enumerate(map(plain, labels)) if key in wanted}
            if len(found) > len(best.found):
                shown = [label or str(cell).strip(BLANKS) for label, cell in zip(labels, cells, strict=True)]
                best = HeadingRow(
                    number, shown, found, [each for each in wanted.values() if each not in found.values()]
                )
        return best

    def _check(self, top: HeadingRow) -> None:
        if top.missing:
            text = _("The mapping “%(name)s” reads columns that this file lacks: %(columns)s.")
            lacking = ", ".join(heading.aliases[0] for heading in top.missing)
            raise UnknownHeadings(text % {"name": self.mapping, "columns": lacking})
        check_headings(top, ())

    def table(self, warn: Warn | None, report: Report) -> OpenTable:
        """An unknown code is an error in the `report`."""
        table = table_of(self.sheet(warn), warn)
        if not (mapping := self.mapping):
            return table
        sources = {name: [self._names[label] for label in labels] for name, labels in mapping.columns.items()}
        made = {name: names for name, names in sources.items() if names != [name]}
        rows = _rearranged(table.rows, made, mapping.fixed) if made or mapping.fixed else table.rows
        coded = {name: Codes(self._columns[name], known) for name, known in mapping.codes.items() if name in sources}
        rows = _translated(rows, coded, partial(self._unknown, report)) if coded else rows
        return OpenTable(
            [name for name in self._columns if name in sources or name in mapping.fixed], rows, table.ignored
        )

    def _unknown(self, report: Report, number: int, name: str, code: str) -> None:
        text = _("The mapping “%(name)s” does not know the code “%(code)s”. Add it from the file's preview.")
        text %= {"name": self.mapping, "code": code[:40]}
        if len(self._errors) <= MOST_ERRORS:
            report.errors.append(error := Remark(number, self._columns[name].label, text))
            self._errors.add(error)
        if code not in (codes := report.unknown_codes.setdefault(name, [])) and len(codes) < MOST_CODES:
            codes.append(code)

    def finish(self, report: Report) -> None:
        """Names the file's own columns in the report, and drops the second error that an unknown code gets."""
        if not (mapping := self.mapping):
            return
        theirs = {self._columns[name].label: " + ".join(labels) for name, labels in mapping.columns.items()}

        def renamed(remark: Remark) -> Remark:
            return (
                remark._replace(column=f"{theirs[remark.column]} → {remark.column}")
                if remark.column in theirs
                else remark
            )

        own = {remark[:2] for remark in self._errors}
        report.errors = [renamed(each) for each in report.errors if each in self._errors or each[:2] not in own]
        report.warnings = list(map(renamed, report.warnings))
        report.summary.append(_("Read through the mapping “%(name)s”.") % {"name": mapping})
        for name, value in mapping.fixed.items():
            text = _("The mapping gives every row “%(value)s” as %(column)s.")
            report.summary.append(text % {"value": value, "column": self._columns[name].label})
        # So that a preview cannot be confirmed once its mapping has changed.
        report.outcome += sha256(repr((mapping.columns, mapping.fixed, mapping.codes)).encode())


def _rearranged(rows: Iterator[Row], made: dict[str, list[str]], fixed: dict[str, str]) -> Iterator[Row]:
    parts = {name for names in made.values() for name in names if " " in name}
    for row in rows:
        cells = row.cells
        for name, names in made.items():
            cells[name] = cells[names[0]] if len(names) == 1 else _joined(cells[each] for each in names)
        for name in parts:
            del cells[name]
        cells.update(fixed)
        yield row


def _joined(cells: Iterable[Cell]) -> Cell:
    filled = [cell for cell in cells if cell is not None]
    # A part that Excel made a date is handed on, for the column to refuse.
    dates = (cell for cell in filled if isinstance(cell, date | time | timedelta))
    return next(dates, " ".join(map(as_text, filled)) or None)


def _translated(
    rows: Iterator[Row], coded: dict[str, Codes], on_unknown: Callable[[int, str, str], None]
) -> Iterator[Row]:
    for row in rows:
        for name, codes in coded.items():
            if (cell := row.cells[name]) is not None:
                ours, unknown = codes.translate(cell)
                row.cells[name] = cell if unknown else ours
                for code in unknown:
                    on_unknown(row.number, name, code)
        yield row
