"""Text that the engine hands out in English, for its callers to translate."""

import re
from collections.abc import Callable, Mapping
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

Translate = Callable[[str], str]
SHOWN_PLACES = 6
# The placeholders that hold dates or months. They are stored as text, so only the name tells them from numbers.
DATED = frozenset({"date", "day", "month", "since", "start", "end", "first", "last"})
ISO_DATE = re.compile(r"([0-9]{4})-([0-9]{2})(?:-([0-9]{2}))?")


def translatable(text: str) -> str:
    """Marks a text for the message catalogue."""
    return text


def show(value: object) -> str:
    """Formats a figure for display. A non-terminating quotient is truncated and marked with an ellipsis."""
    if isinstance(value, Fraction):
        units, rest = divmod(abs(value.numerator) * 10**SHOWN_PLACES, value.denominator)
        whole, part = divmod(units, 10**SHOWN_PLACES)
        digits = f"{'-' if value < 0 else ''}{whole:,}.{part:0{SHOWN_PLACES}d}"
        return f"{digits}…" if rest else digits.rstrip("0").rstrip(".")
    if isinstance(value, Decimal):
        whole_digits, point, places = f"{value if value else abs(value):,f}".partition(".")
        return whole_digits + point + places[:2] + places[2:].rstrip("0")
    return f"{value:,}" if isinstance(value, int) else str(value)


def show_dated(text: str, translate: Translate) -> str:
    """An ISO day or month in the reader's language. Any other text stays as it is."""
    if not (match := ISO_DATE.fullmatch(text)):
        return text
    form = translatable("{year}-{month:02d}-{day}") if match[3] else translatable("{year}-{month:02d}")
    return translate(form).format(year=match[1], month=int(match[2]), day=match[3])


class Message(NamedTuple):
    """A template with `{named}` values. A value may be a message itself."""

    template: str
    values: Mapping[str, Any] = {}

    def render(self, translate: Translate = translatable) -> str:
        if not self.template:
            return ""
        shown = {k: v.render(translate) if isinstance(v, Message) else show(v) for k, v in self.values.items()}
        shown |= {name: show_dated(shown[name], translate) for name in DATED.intersection(shown)}
        return translate(self.template).format_map(shown)

    def to_json(self) -> list[Any]:
        return [self.template, {k: v.to_json() if isinstance(v, Message) else show(v) for k, v in self.values.items()}]

    @classmethod
    def from_json(cls, stored: list[Any]) -> "Message":
        template, values = stored
        return cls(template, {k: cls.from_json(v) if isinstance(v, list) else v for k, v in values.items()})


def say(template: str, /, **values: Any) -> Message:
    return Message(template, values)
