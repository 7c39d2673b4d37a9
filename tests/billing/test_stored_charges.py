"""The shortcuts by which charges are read give what Django's own ways do."""

from itertools import combinations

import pytest

from billing.models.charges import Charge, State, state_in
from tests.billing.making import bill, home

pytestmark = pytest.mark.usefixtures("priced")


def test_state_in_finds_the_given_states_and_no_others():
    for _ in State:
        home(30)
    bill("2025-05")
    for state, charge in zip(State.values, Charge.objects.all(), strict=True):
        Charge.objects.filter(pk=charge.pk).update(state=state)

    for size in (0, 1, 2, len(State)):
        for states in combinations(State.values, size):
            assert set(Charge.objects.filter(state_in(*states)).values_list("state", flat=True)) == set(states)


def test_inputs_come_back_as_stored_whole_or_by_key():
    home(30)
    bill("2025-05")
    inputs = {"𠮷": ['"\\', None, True, 2**62], "price": "91.190", "inner": {"digits": "12"}}
    Charge.objects.update(inputs=inputs)

    assert Charge.objects.get().inputs == inputs
    assert Charge.objects.values_list("inputs", "inputs__inner").get() == (inputs, {"digits": "12"})
