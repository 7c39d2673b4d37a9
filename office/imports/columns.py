"""The columns of an import: their headings, and how their cells are read."""

import unicodedata
from collections.abc import Callable, Mapping
from typing import Any

from django.utils.translation import gettext as _
from import_export import fields

from office.access import Actor
from office.fields import BankAccount
from office.tables import Heading
from office.values import Cell, parse_text

Cells = Mapping[str, Cell | None]
BANK_COLUMNS = frozenset(BankAccount.DEBIT_FIELDS)


def hidden_columns(actor: Actor) -> frozenset[str]:
    """Those whose stored values this person may not see."""
    return frozenset() if actor is None or actor.has_perm("contracts.view_bank_account") else BANK_COLUMNS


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
