"""The columns of an import: their headings, and how their cells are read."""

import re
import unicodedata
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from django.utils.translation import gettext as _
from import_export import fields

from office.access import Actor
from office.fields import BankAccount
from office.files.cells import FormattedNumber
from office.files.tables import Heading, left_out
from office.files.values import Cell, parse_bool, parse_code, parse_phone, parse_text
from office.printable import print_warning

Cells = Mapping[str, Cell | None]
BANK_COLUMNS = frozenset([*BankAccount.DEBIT_FIELDS, "yucho_symbol", "yucho_no"])
_WHOLE_PHONE = re.compile("0[0-9]{9}")


def hidden_columns(actor: Actor) -> frozenset[str]:
    """The columns whose stored values this user may not see."""
    return frozenset() if actor is None or actor.has_perm("contracts.view_bank_account") else BANK_COLUMNS


@dataclass(frozen=True)
class Coded:
    """A parser of a column with choices, for which another system may have codes of its own."""

    parse: Callable[[Cell], Any]
    # Each value as a cell, with the words for it. The first word is its name.
    words: Callable[[], Mapping[str, tuple[str, ...]]]
    # A cell may hold several, parted by spaces.
    several: bool = False

    def __call__(self, cell: Cell) -> Any:
        return self.parse(cell)


_YES_OR_NO = Coded(parse_bool, lambda: {"1": ("はい", "有", "あり"), "0": ("いいえ", "無", "なし")})


class Column(fields.Field):
    """`attribute` may be a path to a related record's field, as in `customer__name`."""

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
        dispensable: bool = False,
        printed: bool = False,
    ) -> None:
        super().__init__(attribute=attribute or name, column_name=name)
        self.parse = parse
        self.choices = _YES_OR_NO if parse is parse_bool else parse if isinstance(parse, Coded) else None
        self.needs_value = required and not may_be_blank
        dash_is_blank = not (self.needs_value and (dispensable or parse is parse_text))
        self.heading = Heading(name, (heading,), required, dispensable, dash_is_blank, parse)
        # A file may set it on a new record, but not change it on a stored one.
        self.fixed = fixed
        # Invoices show it.
        self.printed = printed
        *self.path, self.leaf = self.attribute.split("__")

    @property
    def label(self) -> str:
        return f"{self.column_name} ({self.heading.aliases[0]})"

    def own_value(self, text: str) -> str | None:
        """Which of its choices this text names, if any."""
        with suppress(ValueError):
            parsed = self.parse(text)
            return next((value for value in self.words if self.parse(value) == parsed), None)
        return None

    @property
    def words(self) -> Mapping[str, tuple[str, ...]]:
        return self.choices.words() if self.choices else {}

    def clean(self, row: Cells, **kwargs: Any) -> Any:
        cell = row.get(self.column_name)
        if not isinstance(cell, FormattedNumber):
            return None if cell is None else self.parse(cell)
        try:
            return self.parse(str(cell))
        except ValueError:
            # The number format may apply to the whole sheet, and add too many zeros for this column.
            return self.parse(cell.number)

    def reconcile(self, cell: Cell, value: Any, stored: Any) -> tuple[Any, str]:
        """What to store for a value that differs from the stored one, and any warning."""
        return value, print_warning(value) if self.printed else ""


class PhoneColumn(Column):
    def __init__(self, name: str, heading: str, **options: Any) -> None:
        super().__init__(name, heading, parse_phone, **options)

    def reconcile(self, cell: Cell, value: Any, stored: Any) -> tuple[Any, str]:
        new, old = (re.sub("[^0-9]", "", number or "") for number in (value, stored))
        if value != parse_code(cell):
            if new == old:
                return stored, ""
            return value, _("Its leading zero seems lost, so it is stored as %(value)s.") % {"value": value}
        if _WHOLE_PHONE.match(old) and not (_WHOLE_PHONE.match(new) or value.startswith("+")):
            return stored, left_out(_("“%(value)s” is not a whole phone number.") % {"value": value})
        return value, ""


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

    return Coded(parse, lambda: choices)
