from decimal import ROUND_HALF_UP, Decimal, localcontext
from fractions import Fraction
from math import floor

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from wattfall_core.billing import fundings
from wattfall_core.money import allocate, divide, dollars, in_order, plain, scaled, summed

seeded = settings(derandomize=True, deadline=None, database=None)
ids = st.text("abAB01_", min_size=1, max_size=3)
cents = st.integers(-300, 300) | st.integers(-(10**17), 10**17)
weights = st.dictionaries(ids, st.integers(0, 5) | st.integers(0, 10**16), min_size=1).filter(
    lambda it: any(it.values())
)
signed_weights = st.dictionaries(ids, cents, min_size=1).filter(lambda it: sum(it.values()))


@pytest.mark.parametrize(
    ("total", "shares", "parts"),
    [
        (5, {"a": 0, "b": 7, "c": 3}, {"a": 0, "b": 4, "c": 1}),
        (9999, {"a": 75, "b": 25}, {"a": 7499, "b": 2500}),
        (-1000, {"a": 6667, "b": 3333}, {"a": -667, "b": -333}),
        (200, {"a": 300, "b": -100, "c": 200}, {"a": 150, "b": -50, "c": 100}),
        (1, {"a": 1, "P9": 1, "P10": 1}, {"a": 0, "P9": 0, "P10": 1}),
        (0, {"a": 0}, {"a": 0}),
    ],
)
def test_worked_allocations(total, shares, parts):
    assert allocate(total, shares) == parts


def test_money_cannot_be_allocated_to_nobody():
    with pytest.raises(ValueError, match="sum to zero"):
        allocate(1, {"a": 1, "b": -1})


@seeded
@given(cents.map(abs), weights | signed_weights)
def test_shares_are_floored_and_the_largest_remainders_get_the_spare_cents(total, shares):
    exact = {key: Fraction(total * weight, sum(shares.values())) for key, weight in shares.items()}
    parts = allocate(total, shares)
    spare = [parts[key] - floor(exact[key]) for key in sorted(shares, key=lambda key: (-(exact[key] % 1), key))]
    assert sum(parts.values()) == total
    assert set(spare) <= {0, 1}
    assert spare == sorted(spare, reverse=True)


@seeded
@given(cents, weights | signed_weights)
def test_a_reversal_cancels_exactly_whatever_the_order_or_unit_of_the_weights(total, shares):
    reversal = allocate(-total, {key: 7 * weight for key, weight in reversed(shares.items())})
    assert {key: -part for key, part in reversal.items()} == allocate(total, shares)


@seeded
@given(weights, st.data())
def test_instalments_on_remaining_balances_end_by_paying_each_exactly(owed, data):
    marks = sorted(data.draw(st.lists(st.integers(0, sum(owed.values())), max_size=6)))
    instalments = [high - low for low, high in zip([0, *marks], [*marks, sum(owed.values())], strict=True)]
    funded = fundings([(f"cycle {n}", amount) for n, amount in enumerate(instalments)], owed)
    assert [sum(it.bearers.values()) for it in funded] == instalments
    assert all(part > 0 for it in funded for part in it.bearers.values())
    assert summed(part for it in funded for part in it.bearers.items()) == summed(owed.items())


@seeded
@given(cents, st.integers(1, 20) | st.integers(1, 10**12))
def test_division_rounds_half_away_from_zero(numerator, denominator):
    with localcontext(prec=60):
        assert divide(numerator, denominator) == (Decimal(numerator) / denominator).quantize(1, ROUND_HALF_UP)


@seeded
@given(cents)
def test_a_written_amount_reads_back(amount):
    assert scaled(Decimal(plain(amount)), 2) == amount
    assert dollars(amount).replace("$", "").replace(",", "") == plain(amount)


@pytest.mark.parametrize("number", ["10.005", "NaN", "Infinity", "1e999999999"])
def test_no_number_is_rounded_on_the_way_in(number):
    with pytest.raises(ValueError, match=r"fraction of a cent|not a usable number"):
        scaled(Decimal(number), 2)


def test_wants_are_met_in_order():
    assert in_order(10, [("b", 6), ("z", -3), ("a", 6), ("c", 1)]) == {"b": 6, "a": 4}
    assert in_order(-10, [("a", 6)]) == {}
