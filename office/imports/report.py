"""The result of an import. Its lists are capped, however large the file."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from typing import Any, NamedTuple

from django.utils.translation import gettext as _

PREVIEW_ROWS = 200
MOST_ERRORS = 1000
# Per column, so that a million warnings about dates do not hide one about a contract's ending.
MOST_WARNINGS = 1000


class Remark(NamedTuple):
    row: int
    column: str
    text: str

    def __str__(self) -> str:
        place = _("row %(row)s, column %(column)s") if self.column else _("row %(row)s")
        return f"{place % self._asdict()}: {self.text}"


class PreviewRow(NamedTuple):
    number: int
    is_new: bool
    # Each cell, and the stored value that it replaces ("" if that was blank, None if nothing changes).
    cells: list[tuple[str, str | None]]


@dataclass
class Report:
    new: int = 0
    updated: int = 0
    unchanged: int = 0
    errors: list[Remark] = field(default_factory=list)
    warnings: list[Remark] = field(default_factory=list)
    ignored: list[str] = field(default_factory=list)
    headings: list[str] = field(default_factory=list)
    preview: list[PreviewRow] = field(default_factory=list)
    unlisted_warnings: int = 0
    # There were so many errors that the other rows were not checked.
    stopped: bool = False
    # A fingerprint of the rows added and the values replaced, to check that saving does what the preview showed.
    outcome: str = ""
    summary: list[str] = field(default_factory=list, kw_only=True)
    rows: int = field(default=0, kw_only=True)
    # The name of the mapping that read the file, and by column the codes that it does not know.
    mapping: str = field(default="", kw_only=True)
    unknown_codes: dict[str, list[str]] = field(default_factory=dict, kw_only=True)

    def __str__(self) -> str:
        return _("%(new)s new, %(updated)s changed, %(unchanged)s unchanged.") % vars(self)

    def add_warnings(self, warnings: Iterable[Remark]) -> None:
        listed = Counter(warning.column for warning in self.warnings)
        for warning in warnings:
            listed[warning.column] += 1
            if listed[warning.column] > MOST_WARNINGS:
                self.unlisted_warnings += 1
            else:
                self.warnings.append(warning)

    def as_json(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Report":
        kinds: dict[str, Any] = {"errors": Remark, "warnings": Remark, "preview": PreviewRow}
        rows = {name: [kind(*row) for row in stored[name]] for name, kind in kinds.items()}
        values: dict[str, Any] = {**stored, **rows}
        return cls(**values)
