from contextlib import nullcontext
from random import Random

import pytest

from auction_checker import check
from random_auctions import as_large, invent, solved, verdict
from small_auctions import Bid, Line, bids, network
from wattfall_auctions.solver import clear
from wattfall_core.bids import Bids, CreditLimits

GRID = network(Line(1, 2), Line(1, 3, 100, 120), Line(2, 3), contingencies={"LOSE_2_3": (2,)})
BIDS = bids(Bid(1, 3, 100, 4), Bid(1, 3, 100, 4), Bid(2, 3, 60, 5), Bid(3, 1, 20, 1, "OPT"))
CREDIT = CreditLimits("AABB", [4_000_000, 4_000_000, 5_000_000, 1_000_000], {"A": 10**9})
AUCTION = GRID, BIDS, [], 100, CREDIT


@pytest.mark.parametrize("seed", range(40))
def test_a_random_auction_is_feasible_and_optimal(seed):
    assert verdict(seed).faults == []


@pytest.mark.parametrize("seed", range(100, 110))
def test_the_order_of_rows_changes_nothing(seed):
    grid, book, held, percent, credit = invent(seed)
    order = Random(seed).sample(range(len(book.power)), len(book.power))

    def shuffled(column):
        return tuple(column[at] for at in order)

    def backwards(mapping):
        return dict(reversed(mapping.items()))

    with as_large() if seed % 2 else nullcontext():
        first = clear(grid, book, held, percent, credit)
        second = clear(
            grid._replace(points=backwards(grid.points), contingencies=backwards(grid.contingencies)),
            Bids(**{name: shuffled(column) for name, column in book}),
            held[::-1],
            percent,
            credit and CreditLimits(*map(shuffled, credit[:2]), *map(backwards, credit[2:])),
        )
    moved = {name: shuffled(getattr(first, name)) for name in ("awarded", "price", "causes")}
    for name in "block_prices", "unplaced":
        moved[name] = {order.index(bid): it for bid, it in getattr(first, name).items()}
    assert second == first.model_copy(update=moved)


def faults(result, awards, auction=AUCTION):
    return {fault.split(":")[0] for fault in check(*auction, result, awards).faults}


@pytest.mark.parametrize(
    ("awards", "fault"),
    [
        ([30.01, 30.01, 60, 20], "infeasible"),  # only after the contingency
        ([40, 40, 60, 20], "infeasible"),  # as if the option gave counter-flow
        ([29.99, 29.99, 60, 20], "suboptimal"),
        ([30.5, 30.5, 59, 20], "suboptimal"),
        ([40, 20, 60, 20], "tie"),
        ([30, 30, 60, 21], "bounds"),
    ],
)
def test_the_checker_catches_wrong_awards(awards, fault):
    result, right = solved(*AUCTION)
    assert (right, faults(result, right)) == (pytest.approx([30, 30, 60, 20]), set())
    assert fault in faults(result, awards)


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"price": (4_000_000, 4_000_000, 4_000_010, 0)}, "price"),
        ({"awarded": (30_000, 30_000, 59_800, 20_000)}, "truncation"),
        ({"awarded": (30_000, 30_000, 60_100, 20_000)}, "overload"),
        ({"constraints": ()}, "suboptimal"),
        ({"value": 1}, "value"),
        ({"unplaced": {0: "for no reason"}}, "unplaced"),
    ],
)
def test_the_checker_catches_a_wrong_result(change, fault):
    result, awards = solved(*AUCTION)
    assert fault in faults(result.model_copy(update=change), awards)


def test_the_checker_catches_a_credit_limit_that_is_passed():
    short = CREDIT._replace(limits={"A": 60 * 4 * 352 * 100 - 1})
    assert faults(*solved(*AUCTION), (*AUCTION[:4], short)) == {"credit"}


def test_the_checker_reports_what_truncation_leaves_over_a_limit():
    rows = bids(Bid(1, 2, 110.1, 5), Bid(2, 1, 20, -1), Bid(2, 1, 20, -1))  # 5.05 MW of counter-flow each become 5
    auction = network(Line(1, 2, 100)), rows, [], 100, None
    assert check(*auction, *solved(*auction)) == ([], pytest.approx(0, abs=1e-6), pytest.approx(0.1))
