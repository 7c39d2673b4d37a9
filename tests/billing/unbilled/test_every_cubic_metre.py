"""Over random histories, what passed a site's meters is billed, waiting, written off or listed: no more and no less."""

import random
from collections import Counter
from contextlib import suppress

import pytest
from django.db.models import Q, Sum

from billing.charges import review
from billing.charges.approval import approve
from billing.charges.drafting import draft
from billing.charges.selection import Selection
from billing.invoices.corrections import correcting
from billing.models import Charge, Correction, GasSettlement, Run, UnbilledGas
from billing.models.unbilled import Cause
from billing.unbilled import settling
from billing.unbilled.listing import refresh
from contracts.models import Contract
from office.errors import Refused
from tests.billing.making import soon_after
from tests.billing.unbilled.simulation import SimulatedSite
from tests.contracts.making import month

SEEDS = range(15)
MONTHS = month("2025-05").through(month("2026-02"))


def totals(records, by):
    return Counter(dict(records.order_by().values_list(by).annotate(Sum("usage"))))


def settled():
    return GasSettlement.objects.filter(Q(state="written_off") | Q(charge__state__in=("draft", "approved")))


def check(simulations):
    refresh()
    gas = Charge.objects.filter(kind="gas", state__in=("draft", "approved", "proposed"))
    charged = totals(gas.exclude(cancelled_in__state="draft"), "contract__supply_point")
    rest = [UnbilledGas.objects.all(), settled()]
    by_site, by_meter = ([totals(each, by) for each in rest] for by in ("meter__supply_point", "meter__number"))
    # Elsewhere the test knows of gas that no dial has told Kenshin about yet.
    for simulation in [each for each in simulations if each.is_read]:
        accounted = sum(each[simulation.site.pk] for each in (charged, *by_site))
        assert accounted == simulation.passed.total(), (simulation.seed, simulation.events)
        for number in simulation.passed if simulation.is_clean else ():
            assert sum(each[number] for each in by_meter) == simulation.outside[number], (
                simulation.seed,
                simulation.events,
            )


def decide_drafts(simulations, rng, today):
    with_mistakes = [simulation.site for simulation in simulations if not simulation.is_clean]
    for charge in Charge.objects.filter(state="draft", contract__supply_point__in=with_mistakes).order_by("pk"):
        if rng.random() < (0.08 if charge.kind == "gas" else 0.4):
            review.reject(charge, reason="見本", actor=None)
    # Some wait a month longer.
    drafts = [each.pk for each in Charge.objects.filter(state="draft").order_by("pk") if rng.random() < 0.9]
    seen = Selection.of(Charge.objects.filter(pk__in=drafts), flagged_too=True).seen
    approve(seen, actor=None, today=today, release="見本")


def settle_some(rng):
    for gas in [each for each in UnbilledGas.objects.order_by("meter", "start", "cause") if rng.random() < 0.2]:
        if not UnbilledGas.objects.filter(**gas.volume()).exists():
            continue
        if gas.contract and rng.random() < 0.5:
            settling.bill_gas(gas, gas.contract, amount=gas.usage * 100, reason="見本", actor=None)
        else:
            settling.approve_write_off(settling.write_off_gas(gas, reason="見本", actor=None), actor=None)


@pytest.mark.same_on_both
def test_what_passed_is_billed_waiting_written_off_or_listed(priced):
    simulations, rng, causes = [SimulatedSite(seed) for seed in SEEDS], random.Random(SEEDS[0]), set()
    for each in MONTHS:
        today = soon_after(str(each))
        corrected = [simulation for simulation in simulations if simulation.advance(each)]
        contracts = list(Contract.objects.order_by("pk"))
        for open_month in sorted({each, *Charge.objects.filter(state="draft").values_list("month", flat=True)}):
            draft(Run.Kind.GAS, contracts, open_month, today)
        correcting.propose_true_ups([contract.pk for contract in contracts], each, today)
        for simulation in [one for one in corrected if rng.random() < 0.6]:
            with suppress(Refused):  # it was not invoiced
                correcting.propose_correction([simulation.site.pk], reason="見本", actor=None, today=today)
        check(simulations)
        for correction in Correction.objects.filter(state="draft"):
            if rng.random() < 0.7:
                correcting.approve_correction(correction, actor=None, today=today)
            else:
                correcting.reject_correction(correction, reason="見本", actor=None)
        decide_drafts(simulations, rng, today)
        check(simulations)
        causes |= set(UnbilledGas.objects.values_list("cause", flat=True))
        settle_some(rng)

    assert causes == set(Cause)
    assert Charge.objects.filter(flags__contains="rollover").exists()
    assert {event for each in simulations for event in each.events} >= {
        "exchange",
        "resumption unread",
        "corrected",
    }
