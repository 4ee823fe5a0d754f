"""Columns give the same cents as dicts, whatever their size."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from wattfall_core.columns import Column, Groups, Roster
from wattfall_core.events.billing import Funding
from wattfall_core.money import added, allocate, less, negated, nonzero, positive, total_of
from wattfall_core.trace import figure

PARTIES = ["", "A", "P10", "P9", "a", "b", "c", "d"]
ROSTER = Roster(reversed(PARTIES))
seeded = settings(derandomize=True, deadline=None, database=None, max_examples=150)
# Small ones tie, the middle ones overflow 64 bits in a product, and the largest do not fit a column.
cents = st.integers(-5, 5) | st.integers(-(2**48), 2**48) | st.integers(-(2**52), 2**52) | st.integers(0, 2**70)
amounts = st.sampled_from([5, 2**40, 2**49, 2**64]).flatmap(
    lambda most: st.dictionaries(st.sampled_from(PARTIES), st.integers(-most // 4, most).filter(bool))
)


@seeded
@given(cents, amounts.filter(total_of))
def test_an_allocation_is_the_same(total, weights):
    assert nonzero(allocate(total, ROSTER.column(weights))) == nonzero(allocate(total, weights))


@seeded
@given(amounts, amounts, amounts)
def test_sums_and_differences_are_the_same(first, second, third):
    one, other = ROSTER.column(first), ROSTER.column(second)
    assert list(added([third, one, other]).items()) == list(added([third, first, second]).items())
    assert less(one, other) == less(one, second) == less(first, other) == less(first, second)
    assert (total_of(one), negated(one), positive(one)) == (total_of(first), negated(first), positive(first))


@seeded
@given(st.data(), st.sampled_from([3, 2**47]), st.sampled_from([9, 2**48]))
def test_allocations_within_groups_are_the_same(data, most_weight, most_total):
    members = {"X": ["d", "P9", "P10"], "Y": ["A"], "Z": ["c", "a", "b"]}
    weights = {name: {it: data.draw(st.integers(1, most_weight)) for it in own} for name, own in members.items()}
    totals = {name: data.draw(st.integers(0, most_total)) for name in members}
    assert Groups(ROSTER, weights).allocate(totals) == added(allocate(totals[it], weights[it]) for it in members)


def test_spare_cents_go_to_the_lowest_ids_on_a_tie_and_products_may_pass_64_bits():
    parts = allocate(3 * 10**13 + 2, ROSTER.column(dict.fromkeys(["a", "P9", "P10"], 10**14)))
    assert isinstance(parts, Column)
    assert parts == {"P10": 10**13 + 1, "P9": 10**13 + 1, "a": 10**13}


def test_weights_that_sum_to_zero_are_refused():
    with pytest.raises(ValueError, match="sum to zero"):
        allocate(1, ROSTER.column({"a": 1, "b": -1}))


def test_what_does_not_fit_stays_a_dict():
    assert type(ROSTER.column({"stranger": 1})) is type(ROSTER.column({"a": 2**52})) is dict
    assert added([ROSTER.column({"a": 1}), {"stranger": 2}]) == {"a": 1, "stranger": 2}
    assert Groups(ROSTER, {"X": {"a": 1}}).allocate({"X": 2**52}) is None
    for weights in ({"X": {"stranger": 1}}, {"X": {"a": 0}}, {"X": {"a": 1}, "Y": {"a": 1}}, {"X": {}}):
        with pytest.raises(ValueError, match=r"roster|positive"):
            Groups(ROSTER, weights)


def test_a_party_with_nothing_is_not_in_a_column():
    column = ROSTER.column({"a": 0, "b": 2})
    assert (list(column), len(column), "a" in column, "stranger" in column) == (["b"], 1, False, False)
    assert (column.get("a"), column.get("stranger"), column["b"]) == (None, None, 2)


def test_events_and_traces_keep_a_column_and_still_check_a_dict():
    column = ROSTER.column({"a": 1})
    assert Funding(cycle_id="C", amount=1, bearers=column).bearers is figure("own", column).parts is column
    with pytest.raises(ValueError, match="valid integer"):
        Funding(cycle_id="C", amount=1, bearers={"a": 0.5})
