"""Turns a definition's validation errors into messages for staff, each with the field that it belongs to."""

from collections.abc import Iterator, Mapping
from typing import Any

from pydantic import ValidationError

from tariffs.engine.schema import Invalid
from tariffs.engine.text import Message, say
from tariffs.engine.text import translatable as _

Place = tuple[int | str, ...]

_NEEDED, _NUMBER = _("A value is needed."), _("Enter a number, like 1234.56.")
_WHOLE = _("Enter a whole number.")
_WORDING = {
    "missing": _NEEDED,
    "string_too_short": _NEEDED,
    "too_short": _NEEDED,
    "extra_forbidden": _("This name is not known. Check its spelling and its indentation."),
    "string_too_long": _("Use at most {max_length} characters."),
    "string_type": _("Enter one line of text."),
    "greater_than": _("It must be more than {gt}."),
    "greater_than_equal": _("It must be at least {ge}."),
    "less_than": _("It must be less than {lt}."),
    "less_than_equal": _("It must be at most {le}."),
    "decimal_max_places": _("Use at most {decimal_places} decimal places."),
    "decimal_parsing": _NUMBER,
    "decimal_type": _NUMBER,
    "finite_number": _NUMBER,
    "int_parsing": _WHOLE,
    "int_type": _WHOLE,
    "bool_parsing": _("Enter true or false."),
    "enum": _("It must be one of {expected}."),
    "date_from_datetime_parsing": _("That date is not in the calendar."),
    "tuple_type": _("A list is needed here."),
    "model_type": _("Names with their values are needed here."),
}
# Errors across sections have no location. This maps the start of their message to the section to show them in.
_SECTIONS = {
    "Month {month}": "seasons",
    "Gap in the tables": "tables",
    "The tables overlap": "tables",
    "Two discounts": "discounts",
    "The excess": "excesses",
    "Night volume": "term",
    "A tariff that falls back": "fallback",
    "With prices before tax": "pricing",
}


def faults(error: ValidationError) -> Iterator[tuple[Place, Message]]:
    found = error.errors()
    for each in found:
        place, context = each["loc"], each.get("ctx", {})
        if each["type"] == "too_short" and any(other["loc"][:-1] == place for other in found):
            continue  # the list is only too short because its items were invalid
        if isinstance(cause := context.get("error"), Invalid):
            whole = isinstance(each["input"], Mapping) and "tables" in each["input"]
            yield (*place, *(_within(each["input"], cause.message) if whole else ())), cause.message
        elif each["type"] in _WORDING:
            yield place, Message(_WORDING[each["type"]], context)
        else:
            yield place, say("{text}", text=each["msg"])


def _within(definition: Mapping[str, Any], message: Message) -> Place:
    for start, section in _SECTIONS.items():
        if message.template.startswith(start):
            return (section,)
    code = message.values.get("code")
    repeated = "twice" in message.template
    for section, rows in definition.items():
        for key in ("code", "kind", "quantity") if repeated else ("district", "season"):
            listed = rows if isinstance(rows, list) and all(isinstance(row, Mapping) for row in rows) else []
            holders = [index for index, row in enumerate(listed) if code and row.get(key) == code]
            if len(holders) > repeated:
                return section, holders[repeated], key
    return ("term", "peak_months") if repeated and str(code).isdigit() else ()
