import random
from datetime import timedelta
from decimal import Decimal

import pytest

from contracts.billing_data import load_billing_data
from contracts.models import Contract, Meter, Suspension
from contracts.readings import remove_meter
from tests.contracts.making import contract, end, meter, meter_of, month, read

pytestmark = pytest.mark.usefixtures("office")
MONTHS = month("2025-05").through(month("2026-08"))


def random_history(chance):
    current = contract()
    at = current.supply_point
    if chance.random() < 0.3:
        meter(at)
    dials = dict.fromkeys(at.meters.all(), 100)

    def read_all(on, kind):
        for gauge in dials:
            dials[gauge] += chance.randrange(60)
            if chance.random() > 0.03:
                read(gauge, str(on), None if kind == "estimated" else dials[gauge], kind)

    for each in MONTHS:
        if kind := chance.choices(["actual", "estimated", None], [12, 1, 3])[0]:
            read_all(each.day(10), kind)
        event, on = chance.choices(["exchange", "move", "pause", None], [2, 2, 1, 25])[0], each.day(15)
        if event == "exchange":
            old, new = next(iter(dials)), Meter(number=f"N{at.pk}-{each}", size=16, initial_reading=0)
            remove_meter(old, on, Decimal(dials.pop(old)), actor=None, replacement=new)
            dials[new] = 0
        elif event == "move":
            end(current, str(on))
            read_all(on, "closing")
            current = contract(start=str(on + timedelta(chance.randint(1, 9))), at=at, move_in=True)
        elif event == "pause":
            Suspension.objects.create(contract=current, stopped_on=on, resumed_on=on + timedelta(10))
            read_all(on, "closing")


def view(billing_data, since):
    periods = [each for each in billing_data.timeline.periods if each.period.month >= since]
    return [vars(each) | {"problem": str(each.problem)} for each in periods], billing_data.timeline.open_from


@pytest.mark.parametrize("seed", range(4))
def test_the_shortcut_gives_the_same_periods_as_the_whole_history(seed):
    chance = random.Random(seed)
    for _site in range(12):
        random_history(chance)
    contracts, shortened = list(Contract.objects.all()), 0
    whole = load_billing_data(contracts)
    for each in MONTHS:
        for short, long in zip(load_billing_data(contracts, month=each, lean=seed % 2), whole, strict=True):
            assert view(short, each - 1) == view(long, each - 1), (short.contract, each)
            shortened += short.timeline.since is not None
    assert shortened > 20


@pytest.mark.postgresql_too
def test_the_number_of_queries_does_not_grow_with_the_contracts(django_assert_max_num_queries):
    contracts = [contract() for _each in range(20)]
    for home in contracts:
        read(meter_of(home), "2025-05-12", 130)
    with django_assert_max_num_queries(7):
        loaded = load_billing_data(contracts, month=month("2025-05"))
    assert [billing_data.timeline.periods[0].usage for billing_data in loaded] == [30] * 20
