"""Parsers for dates, months and times, in the western calendar and in Japanese eras."""

import calendar
import re
from datetime import date, datetime, time, timedelta

from django.utils.translation import gettext as _

from office.files.cells import Cell, fold, invalid

FIRST_YEAR, LAST_YEAR = 1950, 2099
_DAY = timedelta(days=1)
_ERAS = {
    **dict.fromkeys(["令和", "令", "R"], (date(2019, 5, 1), date.max)),
    **dict.fromkeys(["平成", "平", "H"], (date(1989, 1, 8), date(2019, 4, 30))),
    **dict.fromkeys(["昭和", "昭", "S"], (date(1926, 12, 25), date(1989, 1, 7))),
}
# Not calendar.month_abbr, which follows the server's locale.
_MONTH_NAMES = ["JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC"]

_ERA = rf"(?P<era>{'|'.join(_ERAS)})\.? ?"
_YEAR = rf"(?:{_ERA}(?P<era_year>\d\d?|元)|(?P<year>\d{{4}}))"
_NAMED_MONTH = rf"(?P<month>{'|'.join(_MONTH_NAMES)})"
_WEEKDAY = r"(?: ?\([月火水木金土日]\))?"


def _forms(*patterns: str) -> list[re.Pattern[str]]:
    return [re.compile(pattern, re.ASCII) for pattern in patterns]


_DATES = _forms(
    _YEAR + r"(?P<mark>[-/.]) ?(?P<month>\d\d?)(?P=mark) ?(?P<day>\d\d?)" + _WEEKDAY,
    _YEAR + r" ?年 ?(?P<month>\d\d?) ?月 ?(?P<day>\d\d?) ?日" + _WEEKDAY,
    r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)(?:\.0)?",
    _ERA + r"(?P<era_year>\d\d)(?P<month>\d\d)(?P<day>\d\d)",
    rf"(?P<day>\d\d?)[- ]{_NAMED_MONTH}[- ](?P<year>\d{{4}})",
)
_MONTHS = _forms(
    _YEAR + r"[-/.] ?(?P<month>\d\d?)",
    _YEAR + r" ?年 ?(?P<month>\d\d?) ?月分?",
    r"(?P<year>\d{4})(?P<month>\d\d)(?:\.0)?",
    _ERA + r"(?P<era_year>\d\d)(?P<month>\d\d)",
    _NAMED_MONTH + r"[- ](?P<year>\d{4})",
    _NAMED_MONTH + r"-(?P<year>\d\d)",
)
_TIMES = _forms(r"(\d\d?):([0-5]\d)(?::([0-5]\d)(?:\.0+)?)?", r"(\d\d?)時(?:([0-5]?\d)分(?:([0-5]?\d)秒)?)?")
_DATE_AND_TIME = re.compile(r"(.*?[\d日)])(?: +|T|(?<=[日)]))(\d\d?[:時].*)", re.ASCII)
_RUN_TOGETHER = re.compile(r"(\d{8}|[RHS]\d{6})[ T]?([01]\d|2[0-3])([0-5]\d)([0-5]\d)?", re.ASCII)
# AM/PM, fractions of a second and the JST zone, as handheld terminals write them. None affects the date.
_WITHIN_THE_DAY = re.compile(r"午[前後] ?|(?<=:\d\d)(?:\.\d+)? ?(?:[AP]M|JST|\+09(?::?00)?)?$", re.ASCII)


def parse_date(cell: Cell) -> date:
    """The day alone, of a cell that may give a time too."""
    text = _WITHIN_THE_DAY.sub("", fold(_to_the_second(cell)).upper())
    day, clock = _date_and_time(cell, text)
    if clock == _DAY:
        raise invalid(cell, _("“%(value)s” has a time of day between two days. Enter the date alone."))
    return day


def parse_month(cell: Cell) -> tuple[int, int]:
    text = fold(cell).upper()
    if re.fullmatch(r"\d{4}\.1", text):
        raise invalid(cell, _("“%(value)s” may be January or, saved by Excel, October. Enter it like 2026-01."))
    if match := _match(_MONTHS, text):
        day = _calendar_date(cell, match)
    elif isinstance(cell, date) or any(form.match(text) for form in _DATES):
        # Excel stores a typed month as its first day.
        day = parse_date(cell)
        if day.day != 1:
            raise invalid(cell, _("“%(value)s” is a day, not a month. Enter it like 2026-04."))
    else:
        raise invalid(cell, _("“%(value)s” is not a month. Enter it like 2026-04."))
    return day.year, day.month


def parse_seal_month(cell: Cell) -> tuple[int, int]:
    """The month to whose end a meter's seal is good, which may be given as its last day."""
    text = fold(cell).upper().removesuffix("まで").removesuffix("末日").removesuffix("末")
    if re.fullmatch(r"\d\d?[-/.年] ?\d\d?月?", text):
        raise invalid(cell, _("The year in “%(value)s” is unclear. Give four digits or the era, like H42.4."))
    # Seals that were fixed before 2019 count on in Heisei, beyond its end.
    if heisei := re.match(r"(?:平成|平|H)\.? ?(3[1-9]|4\d)(?=\D|(?:\d\d){1,2}$)", text):
        text = f"{1988 + int(heisei[1])}{text[heisei.end() :]}"
    if isinstance(cell, date) or any(form.fullmatch(text) for form in _DATES):
        day = parse_date(cell if isinstance(cell, date) else text)
        if (day + _DAY).day == 1:
            return day.year, day.month
    return parse_month(cell if isinstance(cell, date) or not text else text)


def parse_datetime(cell: Cell) -> datetime:
    """A naive datetime. 24:00 is the next day's 0:00."""
    day, clock = _date_and_time(cell, fold(_to_the_second(cell)).upper())
    # A workbook gives midnight as a plain date; in text, the time was left out.
    if clock is None and not isinstance(cell, date):
        raise invalid(cell, _("“%(value)s” has no time of day. Enter it like 2026-04-01 13:00."))
    return datetime.combine(day, time()) + (clock or timedelta())


def parse_time(cell: Cell) -> timedelta:
    """The time since midnight, up to 24:00."""
    # Excel keeps a typed 24:00 as day 1 of its calendar.
    return _DAY if cell == date(1900, 1, 1) else _clock(cell, fold(_to_the_second(cell)))


def _to_the_second(cell: Cell) -> Cell:
    """Excel keeps times as fractions of a day, so a filled-down 13:00 can arrive as 12:59:59.999."""
    if isinstance(cell, datetime) and cell.year <= LAST_YEAR:
        return (cell + timedelta(milliseconds=500)).replace(microsecond=0)
    if isinstance(cell, time) and cell.tzinfo is None:
        cell = datetime.combine(date.min, cell) - datetime.combine(date.min, time())
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return cell


def _match(forms: list[re.Pattern[str]], text: str) -> re.Match[str] | None:
    return next((match for form in forms if (match := form.fullmatch(text))), None)


def _clock(cell: Cell, text: str) -> timedelta:
    if match := _match(_TIMES, text):
        hours, minutes, seconds = map(int, match.groups("0"))
        if (clock := timedelta(hours=hours, minutes=minutes, seconds=seconds)) <= _DAY:
            return clock
    raise invalid(cell, _("“%(value)s” has no valid time. Enter one from 0:00 to 24:00, without a time zone."))


def _date_and_time(cell: Cell, text: str) -> tuple[date, timedelta | None]:
    clock = None
    if both := _DATE_AND_TIME.fullmatch(text):
        text, clock = both[1], _clock(cell, both[2])
    elif both := _RUN_TOGETHER.fullmatch(text):
        text, clock = both[1], _clock(cell, ":".join(both.groups("00")[1:]))
    if match := _match(_DATES, text):
        return _calendar_date(cell, match), clock
    if re.fullmatch(r"\d\d?[-/.]\d\d?[-/.]\d{4}", text):
        message = _("“%(value)s” may have the day or the month first. Put the year first, like 2026-04-01.")
    elif re.fullmatch(r"\d\d?[-/.年]\d\d?[-/.月]\d\d?日?", text):
        message = _("The year in “%(value)s” is unclear. Give four digits or the era, like 2026-04-01 or R8.4.1.")
    elif re.fullmatch(r"\d{5}(\.\d+)?", text):
        message = _("“%(value)s” looks like Excel's serial number for a date. Format the column as dates.")
    else:
        message = _("“%(value)s” is not a date. Enter it like 2026-04-01.")
    raise invalid(cell, message)


def _calendar_date(cell: Cell, match: re.Match[str]) -> date:
    """The date for a matched pattern, or the first of the month for a month pattern."""
    parts = match.groupdict()
    era_start, era_end = _ERAS.get(parts.get("era") or "", (date.min, date.max))
    if parts.get("era"):
        year = era_start.year - 1 + int(parts["era_year"].replace("元", "1"))
    elif len(parts["year"]) == 2:  # only Excel's Apr-26
        year = FIRST_YEAR + (int(parts["year"]) - FIRST_YEAR) % 100
    else:
        year = int(parts["year"])
    if not FIRST_YEAR <= year <= LAST_YEAR:
        message = _("“%(value)s” is not between %(first)s and %(last)s. Check the year.")
        raise invalid(cell, message, first=FIRST_YEAR, last=LAST_YEAR)
    month = int(parts["month"]) if parts["month"].isdigit() else _MONTH_NAMES.index(parts["month"]) + 1
    try:
        first = date(year, month, int(parts.get("day", 1)))
    except ValueError:
        raise invalid(cell, _("“%(value)s” is not in the calendar. Check the month and the day.")) from None
    last = first if "day" in parts else first.replace(day=calendar.monthrange(year, month)[1])
    if last < era_start or first > era_end:
        raise invalid(cell, _("“%(value)s” lies outside that era. Check the era, or use the western year."))
    return first
