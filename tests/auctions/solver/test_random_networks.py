"""A network is refused when it is given, or it clears to the optimum. None fails a turn, or stops the market."""

import pytest

from bidders import Auction, buy
from random_networks import KINDS, degenerate, outcome
from small_auctions import Bid, Line, bids, network
from support import pays_on_time
from wattfall_auctions.solver import ClearingFailed, clear, program, rounds
from wattfall_core import power_flow
from wattfall_core.problems import BadInput

MAY_BE_REFUSED = ("negative", "cancelling", "far apart")


@pytest.mark.parametrize("kind", KINDS)
def test_a_network_that_passes_the_check_clears_rightly(kind):
    found = {seed: outcome(seed) for seed in range(KINDS.index(kind), 8 * len(KINDS), len(KINDS))}
    allowed = ("cleared", "refused") if kind in MAY_BE_REFUSED else ("cleared",)
    assert {seed: it for seed, it in found.items() if it not in allowed} == {}
    assert "cleared" in found.values()


def test_bus_ties_that_defeat_the_solvers_scaling_clear_without_it():
    assert outcome(1057) == "cleared"


def tables(grid):
    names = "from_bus to_bus circuit reactance rating emergency_rating in_service"
    rows = list(zip(*(getattr(grid.branches, it) for it in names.split()), strict=True))
    # Lines between two buses are numbered apart for each direction there, and a table numbers them together.
    rows = [(*row[:2], n, row[3], row[4] / 1000, row[5] / 1000, row[6]) for n, row in enumerate(rows, 1)]
    yield "\n".join([f"network {names}", *(" ".join(map(str, ("GRID", *row))) for row in rows)])
    out = (f"{name} {' '.join(map(str, rows[it][:3]))}" for name, lost in grid.contingencies.items() for it in lost)
    yield "\n".join(["contingency from_bus to_bus circuit", *out])
    yield "point bus\nWEST 1\nNORTH 2"


@pytest.mark.parametrize("seed", range(2 * len(KINDS)))
def test_a_market_refuses_its_network_or_clears_on_it(tmp_path, seed):
    invoices = "D1 dam 2025-06-13 A 1000\nD2 dam 2025-06-13 B -1000"
    market = Auction(tmp_path, pays_on_time(), network=list(tables(degenerate(seed).network)), invoices=invoices)
    market.bid(buy("AC", 500, 3), buy("BC", 50, 2, "OPT", "NORTH WEST"))
    try:
        market.play("2025-06-20")
    except BadInput as refusal:
        assert KINDS[seed % len(KINDS)] in MAY_BE_REFUSED
        assert all(it.code == "bad_row" and "branch" in it.cause for it in refusal.problems)
    else:
        assert market.rows("alerts", kind="turn_failed") + market.rows("alerts", kind="auction_held") == []
        assert (market.state(), market.total("payouts", participant_id="B")) == ("cleared", 1000)


def ring(*reactances, **more):
    ends = (1, 2), (2, 3), (1, 3), (1, 3)
    return network(*(Line(*pair, 100, 100, it) for pair, it in zip(ends, reactances, strict=False)), **more)


@pytest.mark.parametrize(
    ("grid", "cause"),
    [
        (ring(0.1, -0.3, 0.2), "it has no DC power flow, as reactances cancel in a loop; .* of branch 2-3$"),
        (ring(0.125, -0.375, 0.25), "it has no DC power flow, as reactances cancel in a loop; .* of branch 2-3$"),
        (ring(0.1, -0.30001, 0.2), "reactances cancel in a loop"),
        (ring(0.1, -0.3, 0.2, 0.2, contingencies={"A": (0,), "B": (3,)}), "^contingency B leaves no .* branch 2-3$"),
        (ring(0.1, 0.2, 1e9), "too far apart; see those of branches 1-2 and 1-3$"),
    ],
    ids=range(5),
)
def test_a_network_with_no_power_flow_is_named_by_the_check_and_by_the_solver(grid, cause):
    with pytest.raises(power_flow.NoPowerFlow, match=cause):
        power_flow.check(grid)
    with pytest.raises(ClearingFailed, match="no DC power flow"):
        clear(grid, bids(Bid(1, 2, 500, 5)))


def test_a_series_capacitor_is_no_fault():
    """With 0.1 on the direct line and 0.15 the other way, it takes three fifths."""
    assert clear(ring(0.1, -0.05, 0.2), bids(Bid(1, 2, 500, 5))).awarded == (166_600,)


@pytest.mark.parametrize(
    ("module", "bound", "value", "cause"),
    [
        (rounds, "MOST_ROUNDS", 1, "No optimum was found in 1 rounds."),
        (program, "PIVOTS_A_VARIABLE", 0, "HiGHS found no optimum: Iteration limit reached."),
        (rounds, "MOST_OVERLOAD", -1, "The solver's awards would overload branch"),
    ],
)
def test_at_a_bound_the_auction_is_held_and_the_market_goes_on(tmp_path, monkeypatch, module, bound, value, cause):
    grid = "from_bus to_bus reactance rating network\n1 2 0.1 60 GRID\n2 3 0.1 40 GRID\n1 3 0.1 40 GRID"
    market = Auction(tmp_path, network=(grid, "point bus\nWEST 1\nNORTH 2\nEAST 3"))
    market.bid(buy("AC", 500, 3), buy("BC", 500, 2, path="WEST EAST"), buy("CC", 500, 1, "OPT", "EAST NORTH"))
    with monkeypatch.context() as patch:
        patch.setattr(module, bound, value)
        assert market.play("2025-06-12").alerts() == ["auction_held JUL25"]
    assert cause in market.rows("alerts", kind="auction_held")[0]["text"] and market.rows("auction-results") == []
    assert (market.play("2025-06-13").state(), market.alerts()) == ("cleared", [])


@pytest.mark.parametrize(
    ("limit", "cause"),
    [
        ("MOST_FACTORS", "its 3 branches times the 2 that its contingencies take out are more than 1;"),
        ("MOST_CONTINGENCIES", "more than 1 contingencies"),
        ("MOST_OUT_TOGETHER", "contingency B takes out more than 1 branches"),
    ],
)
def test_a_network_too_large_to_solve_is_refused(monkeypatch, limit, cause):
    monkeypatch.setattr(power_flow, limit, 1)
    with pytest.raises(power_flow.NoPowerFlow, match=cause):
        power_flow.check(ring(0.1, 0.1, 0.1, contingencies={"A": (0,), "B": (1, 2)}))
