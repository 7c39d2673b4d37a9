"""Figures that Kenshin has nowhere, found from what many bills share: yen a m³, yen a bill, or a percentage."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from heapq import nlargest
from math import ceil, floor
from typing import NamedTuple

from switching.comparing.guesses import Guess
from switching.comparing.repricing import Priced
from switching.comparing.variations import of_tariff, other_adjustment, other_subsidy
from switching.models import Cause
from tariffs.engine.periods import Month
from tariffs.engine.text import translatable as _

# In the order of preference, where bills fit several.
PER_M3, PER_BILL, PERCENT = range(3)
# In sen a m³. Subsidies have been multiples of the second.
LARGEST_CHANGE, HALF_A_YEN = 10_000, 50
# In tenths of a percent.
DISCOUNTS = range(5, 305, 5)
# From this usage, a gap is seldom a whole number of sen a m³ by chance.
TELLING_USAGE = 500
# Enough to choose between adjustments that are a sen or two apart.
BILLS_REPRICED = 5


class Case(NamedTuple):
    """Bills with the same inputs that differ by the same amount."""

    priced: Priced
    gap: int
    # The causes that the file's own columns exclude.
    ruled_out: frozenset[Cause] = frozenset()


class Row(NamedTuple):
    """A rate table in one month."""

    tariff: int
    district: str
    name: str
    month: Month

    @classmethod
    def of(cls, priced: Priced) -> "Row":
        return cls(priced.terms.tariff.pk, priced.terms.inputs.district, priced.table.name, priced.terms.month)


class Pattern(NamedTuple):
    kind: int
    # Sen a m³, yen, or tenths of a percent.
    size: int

    @property
    def yen(self) -> Decimal:
        """A m³, for `PER_M3`."""
        return Decimal(self.size).scaleb(-2)


def pool_of(priced: Priced) -> tuple[int, str, Month]:
    """Bills that take the same adjustment."""
    return priced.terms.tariff.supplier_id, priced.terms.inputs.district, priced.terms.month


def patterns_of(case: Case) -> set[Pattern]:
    """All that would give this gap, to within a rounding."""
    priced, gap = case.priced, case.gap
    found = {Pattern(PER_BILL, gap), Pattern(PER_BILL, gap + 1)} if abs(gap) > 1 else set()
    for slope, play in _slopes(priced):
        found.update(_per_m3_patterns(gap, slope, play))
    if gap < -1:
        found.update(Pattern(PERCENT, each) for each in DISCOUNTS if abs(priced.amount * each + gap * 1000) <= 1000)
    return found


def _per_m3_patterns(gap: int, slope: Fraction, play: int) -> list[Pattern]:
    low, high = floor((gap - play) * 100 / slope) + 1, ceil((gap + play) * 100 / slope) - 1
    return [Pattern(PER_M3, sen) for sen in range(low, high + 1) if 0 < abs(sen) <= LARGEST_CHANGE]


@lru_cache(maxsize=4096)
def _slopes(priced: Priced) -> list[tuple[Fraction, int]]:
    """What a yen a m³ adds to the bill, and the play of its roundings. Tax and discounts may act on an adjustment."""
    terms, usage, step = priced.terms, Fraction(priced.usage), 50
    raised = terms.price(priced.usage, fuel=terms.fuel(terms.adjustment + step)) or 0
    slope = Fraction(raised - priced.amount, step)
    return [(usage, 1), *([(slope, 2)] if slope > 0 and slope != usage else [])] if usage else []


def shared(cases: Counter[Case], explained: set[Case]) -> Iterator[tuple[Pattern, list[Case]]]:
    """The patterns within one pool, the most widely shared first. Chance gives each only a few of its bills."""
    fitting: defaultdict[Pattern, list[Case]] = defaultdict(list)
    left = {case: patterns_of(case) for case in cases if case not in explained}
    votes = Counter(pattern for patterns in left.values() for pattern in patterns)
    for case in cases if left else ():
        for pattern in left.get(case) or patterns_of(case):
            if pattern in votes:
                fitting[pattern].append(case)
    taken: set[Case] = set()
    while votes:
        most = max(votes.values())
        if most < max(2, len(left) // 10):
            return
        best = _plainest([pattern for pattern, count in votes.items() if count == most])
        theirs = [case for case in fitting[best] if case not in taken]
        if len({case.priced.usage for case in theirs}) < 2 or 2 * most < len(theirs):
            del votes[best]
            continue
        yield best, theirs
        taken.update(theirs)
        for case in theirs:
            votes.subtract(left.pop(case, ()))
        votes = +votes


def _plainest(patterns: list[Pattern]) -> Pattern:
    """Of those that fit equally well, the roundest, and then the middle one."""
    kind = min(each.kind for each in patterns)
    sizes = sorted(each.size for each in patterns if each.kind == kind)
    sizes = next(found for step in (100, 50, 10, 1) if (found := [each for each in sizes if not each % step]))
    return Pattern(kind, sizes[(len(sizes) - 1) // 2])


def _as_adjustment(pattern: Pattern, cases: list[Case]) -> Decimal:
    """The change of the published adjustment that gives these gaps, once tax or a discount has acted on it."""
    if any(len(_slopes(case.priced)) > 1 for case in cases):
        votes = Counter(each for case in cases for each in _per_m3_patterns(case.gap, *_slopes(case.priced)[-1]))
        most = max(votes.values(), default=0)
        largest = nlargest(BILLS_REPRICED, cases, key=lambda case: case.priced.usage)
        exact = {each: sum(_gives(each, case) for case in largest) for each, count in votes.items() if count == most}
        if best := [each for each, count in exact.items() if count == max(exact.values())]:
            pattern = _plainest(best)
    return pattern.yen


def _gives(pattern: Pattern, case: Case) -> bool:
    priced, terms = case.priced, case.priced.terms
    return terms.price(priced.usage, fuel=terms.fuel(terms.adjustment + pattern.yen)) == priced.amount + case.gap


def lone(case: Case) -> Pattern | None:
    """For a bill that shares nothing with others. Only a figure too round or too exact for chance counts."""
    usage, found = case.priced.usage, patterns_of(case)
    per_m3 = [each for each in found if each.kind == PER_M3]
    telling = [each for each in per_m3 if not each.size % HALF_A_YEN and usage >= 20]
    telling += [each for each in found if each.kind == PERCENT and not each.size % 10]
    if not telling and case.gap < 0 and not (case.gap % 50 and case.gap % 55):
        return Pattern(PER_BILL, case.gap)
    telling = telling or (per_m3 if usage >= TELLING_USAGE else [])
    return _plainest(telling) if telling else None


class Evidence(NamedTuple):
    """What all the compared bills say about where a pattern comes from."""

    # By pool, how many bills of each table agree. Those without usage say nothing.
    agreeing: dict[object, Counter[Row]]
    found: list[tuple[Pattern, list[Case]]]

    def name(self, pattern: Pattern, cases: list[Case]) -> Iterator[tuple[Case, Guess]]:
        rows, agreeing = Counter(Row.of(case.priced) for case in cases), self.agreeing[pool_of(cases[0].priced)]
        whole_tables = len(cases) > 2 and 10 * sum(agreeing[row] for row in rows) <= len(cases)
        only_those = whole_tables and any(row not in rows for row in agreeing)
        is_subsidy = pattern.kind == PER_M3 and self._is_subsidy(pattern, cases[0])
        change = _as_adjustment(pattern, cases) if pattern.kind == PER_M3 else Decimal(0)
        for case in cases:
            terms, table = case.priced.terms, case.priced.table.name or "-"
            if pattern.kind == PERCENT:
                text = _("{tariff}: the old system takes {percent}% off these bills.")
                yield case, of_tariff(terms, Cause.DISCOUNT, text, percent=Decimal(pattern.size) / 10)
            elif pattern.kind == PER_M3:
                yield case, _per_m3(case, pattern.yen, change, only_those, is_subsidy)
            elif whole_tables and (pattern.size > 0 or len(rows) == 1):
                text = _("{tariff}, table {table}: the old system's basic charge differs by about {yen} yen.")
                yield case, of_tariff(terms, Cause.TABLE, text, table=table, yen=pattern.size)
            else:
                text = _("{tariff}: these bills differ by about {yen} yen each, as a fixed discount would make them.")
                yield case, of_tariff(terms, Cause.DISCOUNT, text, yen=pattern.size)

    def _is_subsidy(self, pattern: Pattern, case: Case) -> bool:
        """A subsidy is a round figure, and the same for all suppliers and districts."""
        terms = case.priced.terms
        if pattern.size % HALF_A_YEN or pattern.size > 100 * (terms.inputs.subsidy or 0):
            return False
        pools = {pool_of(cases[0].priced) for each, cases in self.found if each == pattern}
        pools = {pool for pool in pools if pool[2] == terms.month}
        if any(
            rows and next(iter(rows)).month == terms.month and pool not in pools for pool, rows in self.agreeing.items()
        ):
            return False
        return len(pools) > 1 or bool(terms.inputs.subsidy) or pattern.size <= -500


def _per_m3(case: Case, yen: Decimal, adjustment_change: Decimal, only_some_tables: bool, is_subsidy: bool) -> Guess:
    terms = case.priced.terms
    may_be_adjustment = terms.definition.pricing.adjusted and Cause.ADJUSTMENT not in case.ruled_out
    may_be_subsidy = Cause.SUBSIDY not in case.ruled_out and yen <= (terms.inputs.subsidy or 0)
    if may_be_subsidy and not only_some_tables and (is_subsidy or not may_be_adjustment):
        return other_subsidy(terms, (terms.inputs.subsidy or 0) - yen)
    if may_be_adjustment and not only_some_tables:
        return other_adjustment(terms, terms.adjustment + adjustment_change)
    text = _("{tariff}, table {table}: the old system's unit price differs by {yen} yen/m³.")
    return of_tariff(terms, Cause.TABLE, text, table=case.priced.table.name or "-", yen=yen)
