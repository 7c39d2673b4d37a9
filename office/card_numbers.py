"""Keeps card numbers out: none is stored, and none is repeated in a message or a form."""

import re
import unicodedata
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from office.fields import CodeField
from office.files.cells import Cell
from office.files.values import parse_code

_GROUPS = re.compile(r"[0-9]+(?:[-‐-―−ー\s._]+[0-9]+)*")
_LENGTHS = range(13, 20)


def holds_card_number(text: str) -> bool:
    """Whether it has 13 to 19 digits that pass the Luhn check, in one run or in groups."""
    for found in _GROUPS.findall(unicodedata.normalize("NFKC", text)):
        groups = re.findall("[0-9]+", found)
        for start in range(len(groups)):
            digits = ""
            for group in groups[start : start + _LENGTHS[-1]]:
                if len(digits := digits + group) in _LENGTHS and _passes_luhn(digits):
                    return True
    return False


def _passes_luhn(digits: str) -> bool:
    return sum(sum(divmod(int(digit) * (1 + place % 2), 10)) for place, digit in enumerate(digits[::-1])) % 10 == 0


def validate_card_ref(reference: str) -> None:
    if holds_card_number(reference):
        raise ValidationError(
            _("This looks like a card number, which is never stored. Give the processor's reference.")
        )
    if not re.fullmatch("[0-9A-Za-z][-0-9A-Za-z_.@]*", reference):
        raise ValidationError(_("A card reference has letters, digits and - _ . @, and starts with a letter or digit."))


def parse_card_ref(cell: Cell) -> str:
    try:
        reference = parse_code(cell)
    except ValueError:
        # The usual message quotes the cell, which may be most of a card number.
        raise ValueError(_("This is not a card reference. Format the column as text and enter it again.")) from None
    try:
        validate_card_ref(reference)
    except ValidationError as error:
        raise ValueError(error.messages[0]) from None
    return reference


class _CardRefBox(forms.CharField):
    def bound_data(self, data: Any, initial: Any) -> Any:
        return "" if holds_card_number(data or "") else super().bound_data(data, initial)


class CardRefField(CodeField):
    default_validators = [validate_card_ref]

    def formfield(self, *args: Any, **kwargs: Any) -> Any:
        return super().formfield(*args, **{**kwargs, "form_class": _CardRefBox})
