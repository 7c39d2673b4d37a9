"""早収 and 遅収: a bill's early and late prices, their tax and deadlines, and late interest."""

from collections.abc import Container
from datetime import date, timedelta
from decimal import Decimal
from typing import NamedTuple

from tariffs.engine.exact import CUT_TO_YEN, Rounding, exactly, percent, ratio
from tariffs.engine.monthly_rules import Payment
from tariffs.engine.periods import DAY
from tariffs.engine.text import say
from tariffs.engine.text import translatable as _
from tariffs.engine.working import Working

SATURDAY = 5


class Deadlines(NamedTuple):
    early_until: date
    grace_until: date
    # The holidays that moved the date, kept so that a later change to the calendar cannot move it again.
    holidays: tuple[date, ...]


def next_working_day(day: date, holidays: Container[date]) -> date:
    while day.weekday() >= SATURDAY or day in holidays:
        day += DAY
    return day


def deadlines(terms: Payment, duty_day: date, holidays: Container[date], work: Working) -> Deadlines:
    nominal = duty_day + timedelta(terms.early_days)
    early_until = next_working_day(nominal, holidays)
    passed = (nominal + timedelta(days) for days in range((early_until - nominal).days))
    how = _("{day} + {days} days") if early_until == nominal else _("{day} + {days} days is {nominal}, a holiday")
    formula = say(how, day=duty_day, days=terms.early_days, nominal=nominal)
    work.note(_("End of the early period"), terms.clause, formula, early_until)
    grace_until = early_until + timedelta(terms.grace_days)
    if terms.grace_days:
        formula = say(_("{day} + {days} days"), day=early_until, days=terms.grace_days)
        work.note(_("End of the grace days"), terms.clause, formula, grace_until)
    return Deadlines(early_until, grace_until, tuple(day for day in passed if day.weekday() < SATURDAY))


@exactly
def late_price(terms: Payment, early: int, work: Working, label: str = _("Late price")) -> int:
    formula = say("{early} × (1 + {percent}%)", early=early, percent=terms.late_percent)
    late = early * (1 + percent(terms.late_percent))
    return int(work.rounded(label, terms.clause, formula, late, CUT_TO_YEN))


@exactly
def late_interest(terms: Payment, before_tax: int, due_on: date, paid_on: date, work: Working) -> int:
    """延滞利息, which bears no tax. Once the grace days are over, every day after `due_on` counts."""
    if not terms.daily_interest_percent:
        return 0
    label, days = _("Late interest"), (paid_on - due_on).days
    if days <= terms.grace_days:
        in_time = say(_("paid by {day}"), day=due_on + timedelta(terms.grace_days))
        return int(work.exact(label, terms.clause, in_time, Decimal(0)))
    rate = terms.daily_interest_percent
    formula = say(_("{price} yen before tax × {days} days × {percent}%"), price=before_tax, days=days, percent=rate)
    return int(work.rounded(label, terms.clause, formula, before_tax * days * percent(rate), CUT_TO_YEN))


@exactly
def added_tax(
    label: str, clause: str, price: int, rate: Decimal, work: Working, rounding: Rounding = CUT_TO_YEN
) -> int:
    return int(work.rounded(label, clause, say("{price} × {rate}", price=price, rate=rate), price * rate, rounding))


@exactly
def included_tax(label: str, clause: str, price: int, rate: Decimal, work: Working) -> int:
    formula = say("{price} × {rate} ÷ (1 + {rate})", price=price, rate=rate)
    return int(work.rounded(label, clause, formula, ratio(price * rate, 1 + rate), CUT_TO_YEN))
