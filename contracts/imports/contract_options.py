"""The contract import's `options` column: codes parted by spaces, each with its days if they are stated."""

import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from datetime import date

from django.utils.translation import gettext as _

from contracts.models import Contract
from contracts.models.options import Choice
from contracts.options import latest_end
from office.files.cells import invalid
from office.files.values import Cell, parse_date, parse_text
from tariffs.engine.line_rules import Option

# A blank cell leaves the options as they are, so ending them all needs a word.
NONE = ("none", "なし")


def parse_options(cell: Cell) -> tuple[Choice, ...]:
    text = unicodedata.normalize("NFKC", parse_text(cell)).lower()
    return () if text in NONE else tuple(map(_choice, text.split()))


def _choice(word: str) -> Choice:
    code, _colon, days = word.partition(":")
    first, _dots, last = days.partition("..")
    try:
        return Choice(code, *(parse_date(day) if day else None for day in (first, last)))
    except ValueError as error:
        text = _("“%(value)s” is not an option with dates. Write it like floor:2026-04-01..2026-09-30.")
        raise invalid(word, text) from error


def cell_of(contract: Contract, stored: Sequence[Choice], options: Mapping[str, Option]) -> str:
    """The code alone for an option that began with the contract and was never ended by hand."""
    start = contract.start_date
    whole = {Choice(code, start, latest_end(option, start)) for code, option in options.items()}
    codes = [each.code for each in stored]
    return " ".join(each.code if each in whole and codes.count(each.code) == 1 else str(each) for each in stored)


def merged(
    stored: Sequence[Choice], given: Sequence[Choice], options: Mapping[str, Option], unbilled: date
) -> Iterator[Choice]:
    """A stated first day replaces what is stored of that option. One that is not named ends with the last bill."""
    for code in dict.fromkeys(each.code for each in (*stored, *given)):
        had, named = ([each for each in side if each.code == code] for side in (stored, given))
        if not named:
            yield from (part for each in had for part in each.ended_before(unbilled))
        elif not had or len(named) > 1 or named[0].first_day:
            yield from named
        elif last_day := named[0].last_day:
            yield from (*had[:-1], Choice(code, had[-1].first_day, last_day))
        else:
            # Loading last year's file again must not grant a limited option a second time.
            yield from had if had[-1].reaches(unbilled) or options[code].months else (*had, *named)
