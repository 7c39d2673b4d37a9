from decimal import Decimal

import pytest

from tariffs.engine.errors import CannotPrice
from tariffs.engine.usage import advance, true_up


def test_fractions_are_dropped_before_subtracting():
    assert advance("M1", Decimal("100.9"), Decimal("130.1"), None) == 30


def test_a_dial_rolls_over():
    assert advance("M1", Decimal(9990), Decimal(20), 4) == 30


@pytest.mark.parametrize(("previous", "current", "digits"), [(9990, 20, None), (1200, 1190, 4), (12_000, 20, 4)])
def test_any_other_lower_reading_is_an_error(previous, current, digits):
    with pytest.raises(CannotPrice, match="M1 goes down"):
        advance("M1", Decimal(previous), Decimal(current), digits)


@pytest.mark.parametrize(
    ("total", "estimates", "shares"),
    [
        pytest.param(70, [30], [30, 40], id="the next period gets the rest"),
        pytest.param(30, [30], [30, 0], id="even if that is nothing"),
        pytest.param(25, [30], [12, 13], id="a negative rest is halved and the later period rounds up"),
        pytest.param(51, [30, 30], [30, 10, 11], id="an earlier estimate stands if it can"),
        pytest.param(20, [30, 30], [6, 7, 7], id="and shares if it cannot"),
    ],
)
def test_true_up(total, estimates, shares):
    assert true_up(total, estimates) == shares
