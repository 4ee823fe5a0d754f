"""Alerts that a person closes."""

from support import Market, wattfall
from treasury import decide


def test_one_that_is_acknowledged_stays_closed_until_its_text_changes(tmp_path):
    market = Market(tmp_path, invoices="D2 dam 2025-03-03 A -75")
    decide(market, "2025-03-04 acknowledge dam-2025-03-03 cycle_held")
    assert market.add(invoices="R1 rtm 2025-03-05 A 1").play("2025-03-05").alerts() == []
    assert market.add(invoices="D3 dam 2025-03-03 B -1").play("2025-03-06").alerts() == ["cycle_held dam-2025-03-03"]


def test_a_run_names_a_decision_that_was_refused(tmp_path):
    market = decide(Market(tmp_path, security="2025-03-03 ALDER cash 1"), "2025-03-04 match W9 A")
    done = wattfall("run", market.folder, "--until", "2025-03-04", "--store", market.store)
    assert "Decision X1: match W9 was approved, but nothing was done" in done.stdout
