"""Each id that upstream gave, and each that a report shows, can be explained under every rulebook."""

import asyncio

import pytest

from books.test_explanations import FIGURES, check_top_values
from extremes.market import BusyMarket
from support import Market, wattfall
from treasury import decide
from wattfall_core import rulebooks
from wattfall_gateway.access.explanations import own_explanations
from wattfall_runtime.sqlite.database import reading
from wattfall_runtime.sqlite.status import SqliteStatus

NETTED = 'rulebook = "ercot-2026"'
INVOICES = """
    D1 dam 2025-03-03 K 500 - 20
    R1 rtm 2025-03-03 K -100
    D2 dam 2025-03-03 A -380 30
    D3 dam 2025-03-03 B 70
    R3 rtm 2025-03-03 B -70
    D4 dam 2025-03-03 C 0
"""


def told(market, figure_id):
    [tree] = market.explain(figure_id)
    return f"{tree['value']} {tree['note']}"


@pytest.mark.parametrize("rulebook", rulebooks.names())
def test_every_id_under_every_rulebook(tmp_path, rulebook):
    market = BusyMarket(tmp_path, rulebook=rulebook).survives()
    assert sum(len(check_top_values(market, *figure)) for figure in FIGURES) > 30
    given = [f"{kind}{n}" for kind in ("dam", "rtm") for n in range(4)] + ["OLD", "W1", *market.lines("bids", "bid_id")]
    assert [figure_id for figure_id, trees in market.explain_all(given).items() if not trees] == []


@pytest.fixture(scope="module")
def netted(tmp_path_factory):
    return Market(tmp_path_factory.mktemp("netted"), NETTED, invoices=INVOICES).play("2025-03-04")


def test_a_netted_invoice_gives_its_own_amount_and_the_invoice_that_it_became(netted):
    terms = "due 2025-03-05, paid out 2025-03-06; from 02-invoices.csv"
    assert told(netted, "D1") == f"$500.00 netted into invoice settlement-2025-03-03.K, {terms}, row 2"
    assert told(netted, "R1") == f"-$100.00 netted into invoice settlement-2025-03-03.K, {terms}, row 3"
    assert told(netted, "D3").startswith("$70.00 netted to nothing in settlement-2025-03-03, so no invoice was issued")
    assert told(netted, "D4").startswith("$0.00 not issued: there is nothing to pay")
    drawn = wattfall("explain", "D2", "--store", netted.store, "--as-of", "2025-03-03").stdout
    assert "-$380.00" in drawn and "Of which RMR, a senior credit  $30.00" in drawn


def test_only_its_own_firm_may_see_it(netted):
    with reading(netted.store) as connection:
        own, other = (asyncio.run(own_explanations(SqliteStatus(connection), it, "D1")) for it in ("KESTREL", "ALDER"))
    assert [it["value"] for it in own] == ["$500.00"] and "invoices.csv" not in own[0]["note"]
    assert other == []


@pytest.mark.parametrize(("settings", "at_last"), [("", "in dam-2025-03-03"), (NETTED, "netted into")])
def test_a_held_invoice_is_explained_as_it_is_corrected_and_then_issued(tmp_path, settings, at_last):
    market = Market(tmp_path, settings, invoices="D2 dam 2025-03-03 A -300\nD3 dam 2025-03-03 B -50").play("2025-03-03")
    assert told(market, "D2").startswith("-$300.00 not issued yet")
    decide(market, "2025-03-04 correct D2 invoices -200", "2025-03-04 correct D3 invoices 0").play("2025-03-04")
    assert told(market, "D2").startswith("-$200.00 not issued yet")
    assert told(market, "D3").startswith("$0.00 not issued: decision X2 corrected it to nothing")
    market.add(invoices="D1 dam 2025-03-03 K 200").play("2025-03-05")
    assert told(market, "D2").startswith(f"-$200.00 {at_last}")
