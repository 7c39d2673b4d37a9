"""How much an action gives up: what is owed before it, against what is owed after it."""

from collections.abc import Callable, Container
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

from django.utils import timezone

from contracts.billing_data import lock_sites
from contracts.hooks import owed_at_site
from office.batches import grouped
from tariffs.engine.periods import Month
from tariffs.engine.text import Message


class Part(Enum):
    GAS = auto()
    EXCESS = auto()
    SHORTFALL = auto()
    ENDING = auto()
    BACK_BILLING = auto()


COMPENSATION = frozenset(Part) - {Part.GAS}


class Owed(NamedTuple):
    """One charge, whether invoiced, drafted or only forecast."""

    customer_id: int
    # Amounts in one account are netted against each other: a site's gas, or a contract year's compensation.
    account: tuple[object, ...]
    part: Part
    month: Month
    label: Message
    # None while something that it needs is missing.
    yen: int | None

    @property
    def item(self) -> tuple[object, ...]:
        return self.account, self.part, self.month

    @property
    def balance(self) -> tuple[object, ...]:
        return self.customer_id, self.account


class Line(NamedTuple):
    label: Message
    before: int | None
    after: int


@dataclass
class Loss:
    customer_id: int = 0
    yen: int = 0
    lines: list[Line] = field(default_factory=list)

    @classmethod
    def of(cls, customer_id: int, label: Message, yen: int | None) -> "Loss":
        """The loss of one whole amount."""
        return cls(customer_id, yen or 0, [Line(label, yen, 0)]) if yen is None or yen > 0 else cls()

    def __add__(self, other: "Loss") -> "Loss":
        return Loss(self.customer_id or other.customer_id, self.yen + other.yen, self.lines + other.lines)


# Created before an action. Calling it afterwards gives what the action gave up.
LossSince = Callable[[], Loss]


def owed(site_id: int, parts: Container[Part] = frozenset(Part)) -> list[Owed]:
    owed_at_site.require()
    lock_sites([site_id])
    return [each for source in owed_at_site for each in source(site_id, timezone.localdate()) if each.part in parts]


def compare(before: list[Owed], after: list[Owed]) -> Loss:
    """What cannot be priced afterwards is held, not given up. What could not be priced, and is gone, is given up."""
    remaining = {each.item for each in after}
    unknown = {each.item for each in after if each.yen is None}
    unknown |= {each.item for each in before if each.yen is None and (each.item in remaining or each.part is Part.GAS)}
    old, new = (grouped([each for each in side if each.item not in unknown], "balance") for side in (before, after))
    loss = Loss()
    for balance in list(old | new):
        was, now = old[balance], new[balance]
        fall = sum(each.yen or 0 for each in was) - sum(each.yen or 0 for each in now)
        if fall > 0 or any(each.yen is None for each in was):
            loss += Loss([*was, *now][0].customer_id, max(fall, 0), _lines(was, now))
    return loss


def _lines(was: list[Owed], now: list[Owed]) -> list[Line]:
    def of(side: list[Owed], label: Message) -> list[int | None]:
        return [each.yen for each in side if each.label == label]

    lines = []
    for label in {repr(each.label): each.label for each in sorted([*was, *now], key=lambda it: it.month)}.values():
        before = None if None in of(was, label) else sum(filter(None, of(was, label)))
        if before != (after := sum(filter(None, of(now, label)))):
            lines.append(Line(label, before, after))
    return lines


def watch(site_id: int, parts: Container[Part] = frozenset(Part)) -> LossSince:
    before = owed(site_id, parts)
    return lambda: compare(before, owed(site_id, parts))
