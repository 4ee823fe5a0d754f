"""A network is checked when it is given, and one that is already in the books stops nothing."""

import pytest

from bidders import POINTS, Auction, buy
from folders import faults, faults_of
from wattfall_core.networks import Networks
from wattfall_core.problems import BadInput
from wattfall_core.state import Fold
from wattfall_intake.service import Intake
from wattfall_tables.reading import read_rows

HEAD = "from_bus to_bus reactance rating network\n"
SINGULAR = HEAD + "1 2 0.1 100 GRID\n2 3 -0.3 100 GRID\n1 3 0.2 100 GRID"
SOUND = SINGULAR + "\n1 3 0.2 100 GRID"
OUTAGES = "contingency from_bus to_bus circuit\nFIRST 1 2 1\nSECOND 1 3 2"


def test_a_network_with_no_power_flow_is_refused_before_anything_is_taken(tmp_path):
    market = Auction(tmp_path, network=(SINGULAR, POINTS))
    with pytest.raises(BadInput, match=r"branch 2-3$") as refused:
        market.play("2025-06-10")
    assert faults(refused.value.problems) == [("bad_row", "04-table.csv", None, None)]


def test_a_contingency_that_comes_later_is_checked_against_the_network_in_the_books(tmp_path):
    market = Auction(tmp_path, network=(SOUND, POINTS)).play("2025-06-10").add_table(OUTAGES)
    assert faults_of(market.play, "2025-06-11") == [("bad_row", "07-table.csv", 3, "contingency")]


@pytest.mark.parametrize(
    ("tables", "cause"),
    [((SINGULAR, POINTS), "branch 2-3"), ((SOUND, POINTS + "\nEAST 9"), "GRID has no bus 9")],
)
def test_one_that_an_older_release_took_holds_only_its_own_auction(tmp_path, monkeypatch, tables, cause):
    market = Auction(tmp_path, network=tables).bid(buy("AC", 5, 1))
    with monkeypatch.context() as patch:
        patch.setattr(Networks, "faults", lambda *_: [])
        market.play("2025-06-10")
    market.add_table(HEAD + "1 2 0.1 5 OTHER\n2 9 0.1 5 OTHER").play("2025-06-12")
    assert market.alerts() == ["auction_held JUL25"] and cause in market.rows("alerts", kind="auction_held")[0]["text"]


def test_a_table_must_fit_a_network_that_still_waits():
    intake = Intake()
    waiting = read_rows(
        "branches", [{"from_bus": "1", "to_bus": "2", "reactance": "1", "rating": "5", "network": "G"}], "a"
    )
    fold = Fold(intake.auctions)
    for event in intake.deferral(waiting):
        fold.apply(event)
    [problem] = intake.auctions.faults(read_rows("point_buses", [{"point": "P", "bus": "9"}], "b"))
    assert (problem.code, problem.column, problem.table) == ("unknown_name", "bus", "branches")
