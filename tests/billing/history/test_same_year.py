"""An office that switches in a random month charges what one that was always here does, to the yen."""

import os
import random
from contextlib import contextmanager
from dataclasses import dataclass
from decimal import Decimal
from operator import attrgetter

import pytest
from django.db import transaction

from billing.charges.drafting import draft
from billing.charges.gas.basis import stored_basis
from billing.history.missing import missing_from_history
from billing.models import Charge, Run, UnbilledGas
from billing.unbilled.listing import refresh
from contracts.models import Contract, Reading
from tariffs.engine.periods import DAY, Month
from tariffs.models import Adjustment, Subsidy, TariffVersion
from tariffs.pricebook import PriceBook
from tests.billing.history.making import load_history
from tests.billing.making import approve_all, faults, general_tariff, soon_after
from tests.contracts.making import AIRCON, COGENERATION, TIME_OF_DAY, YUGAWARA, contract, end, meter_of, month

SEEDS = range(int(os.environ.get("KENSHIN_SWITCH_SEEDS", "1")))
TARIFFS = (TIME_OF_DAY, COGENERATION, AIRCON, YUGAWARA, TIME_OF_DAY, TIME_OF_DAY)
MONTHS = month("2025-05").through(month("2026-06"))
# What the old system's file leaves out.
LEFT_OUT = ((), ("start",), ("usage",), ("reading",), ("start", "usage"), ("start", "reading"))


@dataclass
class Plant:
    contract: Contract
    readings: dict[Month, dict]
    # Whether it leaves at its last reading, before its year is out.
    leaves: bool


def make_plant(chance, tariff):
    first, pace = chance.choice(MONTHS[:3]), chance.uniform(0.3, 0.8)
    made = contract(tariff, str((first - 1).day(11)))
    leaves, dial, readings = chance.random() < 0.3, 100, {}
    for each in first.through(first + (chance.randint(8, 10) if leaves else 11)):
        dial += round(1000 * pace * chance.uniform(0.7, 1.3) * (1.8 if each.month in (12, 1, 2, 3) else 1))
        peaks = {"max_hourly": chance.randint(8, 17), "daytime": chance.randint(500, 1000)}
        readings[each] = {"meter": meter_of(made), "date": each.day(chance.randint(8, 12)), "value": dial, **peaks}
    return Plant(made, readings, leaves)


def make_prices(chance):
    for plan in TariffVersion.objects.filter(tariff__code__in=(TIME_OF_DAY, COGENERATION, YUGAWARA)):
        # Only a general tariff with the plan's formula can take its adjustment from the plan's unit price.
        general_tariff(plan.tariff.supplier.code, unit_price=str(chance.randint(125, 190)), fuel=plan.parsed.fuel)
    for each in MONTHS:
        Adjustment.objects.filter(month=each).update(adjustment=Decimal(chance.randint(-900, 900)) / 100)
    Subsidy.objects.bulk_create(Subsidy(month=each, yen_per_m3="17.5") for each in chance.sample(MONTHS, 3))


def run_office(plants, switches):
    """Reads, bills and settles each plant's months after its switch, and settles the month of the switch too."""
    for each in MONTHS:
        for plant in plants:
            if (reading := plant.readings.get(each)) and each > switches.get(plant.contract.pk, each - 1):
                Reading.objects.create(**reading)
                if plant.leaves and each == max(plant.readings):
                    end(plant.contract, str(reading["date"]))
        running = Contract.objects.filter(pk__in=[plant.contract.pk for plant in plants if each in plant.readings])
        draft(Run.Kind.GAS, list(running), each, soon_after(str(each)))
        draft(Run.Kind.SETTLEMENT, list(running), each, each.last_day + DAY)
    approve_all(MONTHS[-1].last_day)
    return list(Charge.objects.order_by("contract", "month", "kind"))


def history_of(chance, plant, charges, switch, unit_prices):
    """Each charge up to the switch with its row. The excess of the last month may not have been billed yet."""
    left_out, billed_last, versions = chance.choice(LEFT_OUT), chance.random() < 0.5, PriceBook().versions
    for charge in charges:
        if charge.contract_id != plant.contract.pk or charge.month > switch:
            continue
        reading = plant.readings[charge.month]
        row = {"contract_no": plant.contract.number, "kind": charge.kind, "end": reading["date"]}
        if charge.kind == "gas":
            row |= {"start": charge.start, "usage": charge.usage, "reading": reading["value"]}
            row |= {name: reading[name] for name in ("max_hourly", "daytime")} | dict.fromkeys(left_out)
            row["unit_price"] = stored_basis(charge).price(versions).rates.unit_price if unit_prices else None
        elif charge.month == switch and not billed_last:
            continue
        yield charge, row | {"amount": charge.amount}


def figures(charges):
    return list(map(attrgetter("contract_id", "month", "kind", "start", "end", "usage", "amount"), charges))


@contextmanager
def undone():
    with transaction.atomic():
        yield
        transaction.set_rollback(True)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_switch_in_any_month_gives_the_same_year(priced, seed):
    chance = random.Random(seed)
    make_prices(chance)
    plants = [make_plant(chance, tariff) for tariff in TARIFFS]
    with undone():
        always = run_office(plants, {})
    assert {"max_hourly", "daytime", "take_or_pay", "termination"} <= {each.kind for each in always} or seed

    # First each plant switches in a month of its own. Then all do at once, with no prices from before that.
    together = chance.choice(MONTHS[2:8])
    for switches in ({each.contract.pk: chance.choice(list(each.readings)[:-1]) for each in plants}, None):
        with undone():
            if unit_prices := switches is None:
                switches = {each.contract.pk: together for each in plants}
                Adjustment.objects.filter(month__lte=together).delete()
            old = dict(
                pair
                for each in plants
                for pair in history_of(chance, each, always, switches[each.contract.pk], unit_prices)
            )
            load_history(list(old.values()))
            assert list(missing_from_history()) == []

            switched = run_office(plants, switches)

            assert figures(switched) == figures(each for each in always if each not in old)
            refresh()
            assert (faults(), UnbilledGas.objects.count()) == ([], 0)
