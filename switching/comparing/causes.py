"""Gives each difference its likely cause.

What the file states is believed. Otherwise a cause fits if pricing the charge with it gives the old system's amount,
and of several that fit, the one that explains the most bills is taken.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from functools import cache, lru_cache

from billing.models import Charge
from office.batches import batched
from office.db import in_lists
from switching.comparing import patterns, variations
from switching.comparing.guesses import DAYS, SEVERAL, UNKNOWN, USAGE, Guess, guess
from switching.comparing.pairs import BATCH, Pair
from switching.comparing.patterns import Case, Evidence, Row, pool_of
from switching.comparing.repricing import Priced, Repricer
from switching.models import Cause
from tariffs.engine.text import translatable as _

# A gap up to this may come from rounding.
LARGEST_ROUNDING = 10
# A guess with what it assumes. Bills that fit by chance assume different things, and so do not add up.
Fit = tuple[Guess, object]


def causes_of(pairs: list[Pair]) -> dict[Pair, Guess]:
    """For those that differ."""
    found = {pair: cause for pair in pairs if pair.differs and (cause := _without_pricing(pair))}
    if not (months := {pair.month for pair in pairs if pair.differs and pair not in found}):
        return found
    cases: dict[Pair, Case] = {}
    agreeing: defaultdict[object, Counter[Row]] = defaultdict(Counter)
    both = [pair for pair in pairs if pair.month in months and pair.bills and pair.charges and pair not in found]
    for pair, priced in _priced(both):
        if not pair.differs:
            agreeing[pool_of(priced)].update([Row.of(priced)] if priced.usage else [])
        elif isinstance(told := _as_told(pair, priced), Guess):
            found[pair] = told
        else:
            cases[pair] = Case(priced, pair.gap, told)
    inferred = _infer(Counter(cases.values()), agreeing)
    for pair in (each for each in both if each.differs and each not in found):
        default = UNKNOWN if len(pair.bills) == len(pair.charges) else SEVERAL
        found[pair] = inferred.get(cases[pair], default) if pair in cases else UNKNOWN
    return found


def _without_pricing(pair: Pair) -> Guess | None:
    if not pair.supplier:
        text = _("Kenshin has no contract with this number. Load it, or check the number's leading zeros.")
        return guess(Cause.MISSING_OURS, text).at("contracts_contract_import_contracts")
    if pair.hold:
        found = guess(Cause.HELD, _("Kenshin holds these charges: {why}"), why=pair.hold)
        return found.at("billing_charge_changelist", state="held", hold=pair.hold)
    if not pair.charges:
        text = _("Kenshin has no gas charge for {month}. Load the readings, and draft that month.")
        return guess(Cause.MISSING_OURS, text, month=pair.month).at("billing_run_changelist")
    if not pair.bills:
        text = _("The file has no bill for these. The contract may have ended, or the file may be incomplete.")
        return guess(Cause.MISSING_THEIRS, text).at("contracts_contract_changelist")
    return None


def _priced(pairs: list[Pair]) -> Iterator[tuple[Pair, Priced]]:
    """Each with its last charge. One that a run has removed or held meanwhile is left out."""
    repricer = Repricer()
    for some in batched(pairs, BATCH):
        charges = Charge.objects.filter(pk__in=in_lists.keys(each.charges[-1].id for each in some), hold="")
        inputs = dict(charges.values_list("pk", "inputs"))
        yield from ((each, repricer.priced(its)) for each in some if (its := inputs.get(each.charges[-1].id)))


def _as_told(pair: Pair, priced: Priced) -> Guess | frozenset[Cause]:
    """The cause that the file's optional columns show, or else the causes that they exclude."""
    if len(pair.bills) > 1 or len(pair.charges) > 1:
        return frozenset()
    told, terms, usage = pair.bills[0], priced.terms, priced.usage
    if told.usage is not None and told.usage != usage:
        return USAGE
    if told.days and told.days != terms.inputs.period.days and variations.with_days(priced, told.days) != priced.amount:
        return DAYS
    if usage and told.adjustment is not None and told.adjustment != terms.adjustment:
        return variations.other_adjustment(terms, told.adjustment)
    if usage and told.subsidy is not None and abs(told.subsidy) != (terms.inputs.subsidy or 0):
        return variations.other_subsidy(terms, abs(told.subsidy))
    stated = {Cause.USAGE: told.usage, Cause.ADJUSTMENT: told.adjustment, Cause.SUBSIDY: told.subsidy}
    return frozenset(cause for cause, value in stated.items() if value is not None)


def _infer(cases: Counter[Case], agreeing: defaultdict[object, Counter[Row]]) -> dict[Case, Guess]:
    of_terms = cache(variations.variations_of)
    usual = _fitting(lambda priced: variations.amounts(priced, of_terms(priced.terms)))
    roundings, other_tariffs = _fitting(variations.roundings), _fitting(variations.other_tariffs)
    other_days = _fitting(variations.other_days)
    ordered = sorted(cases, key=lambda case: id(case.priced))
    fits: dict[Case, list[Fit]] = {}
    for case in ordered:
        priced = case.priced
        found: list[Fit] = []
        if abs(case.gap) <= LARGEST_ROUNDING:
            found = [(variations.rounding(priced.terms), None)] if abs(case.gap) == 1 else roundings(case)
        usage = priced.terms.usage_at(priced.amount + case.gap, priced.usage)
        found = [*found, *usual(case), *([] if usage is None else [(USAGE, usage - priced.usage)])]
        fits[case] = [each for each in found if each[0].cause not in case.ruled_out] or other_tariffs(case)

    pools: defaultdict[object, Counter[Case]] = defaultdict(Counter)
    for case, count in cases.items():
        pools[pool_of(case.priced)][case] = count
    explained = {case for case in cases if fits[case]}
    evidence = Evidence(agreeing, [each for pool in pools.values() for each in patterns.shared(pool, explained)])
    for pattern, theirs in evidence.found:
        for case, named in evidence.name(pattern, theirs):
            # A short period takes an odd amount off the basic charge. Discounts are round, before or after tax.
            is_odd = pattern.kind == patterns.PER_BILL and pattern.size % 10 and pattern.size % 11
            days = other_days(case) if is_odd and named.cause == Cause.DISCOUNT else []
            fits[case] = [*fits[case], *(days or [(named, None)])]
    for case in (each for each in ordered if not fits[each]):
        if alone := patterns.lone(case):
            fits[case] = [(named, None) for _case, named in evidence.name(alone, [case])]
        elif _within_basic_charge(case):
            fits[case] = other_days(case)

    support: Counter[Fit] = Counter()
    for case, found in fits.items():
        support.update(dict.fromkeys(found, cases[case]))
    return {case: max(found, key=support.__getitem__)[0] for case, found in fits.items() if found}


def _within_basic_charge(case: Case) -> bool:
    """Other days change little else."""
    return abs(case.gap) <= 2 * case.priced.basic


def _fitting(amounts: Callable[[Priced], variations.Amounts]) -> Callable[[Case], list[Fit]]:
    """Cases come sorted by their charge's inputs, so only the latest prices are kept."""
    priced = lru_cache(maxsize=1)(lambda each: list(amounts(each)))
    return lambda case: [(found, None) for found, yen in priced(case.priced) if yen == case.priced.amount + case.gap]
