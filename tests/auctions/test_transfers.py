"""Transfers between holders. Long-term invoices for May 2025 are cut off on 18 April, and those for June on 20 May."""

import random
from collections import Counter
from decimal import Decimal

import pytest

from support import Books, Market, pays_on_time, prices, table
from treasury import decide
from wattfall_core.problems import BadInput

TRANSFERS = "transfer_id date from to first_month last_month mw hedge source sink block\n"
POSITION = "month participant_id mw oversold_mw"
OUTCOME = "transfer_id month state moved_mw"


def bought(holder, mw, last="2025-06-30", side="BUY", price=1):
    return f"{holder} {side} OBL N W 2025-05-01 {last} PeakWE {mw} {price}\n"


def transferring(market, *transfers):
    """Each as: id date from to first_month last_month MW."""
    return market.add_table(TRANSFERS + "".join(f"{it} OBL N W PeakWE\n" for it in transfers))


def long_term(tmp_path, awards, settings=None, **tables):
    return Market(tmp_path, settings or pays_on_time(), {"LT long_term 2025-03-17": awards}, **tables)


def test_a_transfer_moves_the_crrs_and_leaves_the_invoice(tmp_path):
    market = transferring(
        long_term(tmp_path, bought("AC", 10, price=-1) + bought("KC", 10)), "T 2025-03-18 KC BC 2025-05 2025-06 4"
    )
    assert market.play("2025-03-18").lines("positions", POSITION, month="2025-06") == [
        "2025-06 AC 10 0",
        "2025-06 BC 4 0",
        "2025-06 KC 6 0",
    ]
    assert market.lines("transfers", OUTCOME) == ["T 2025-05 done 4", "T 2025-06 done 4"]
    assert market.lines("exposure", "fceobl die", counter_party="BIRCH") == ["1216.00 0.00"]
    assert market.lines("exposure", "die", counter_party="KESTREL") == ["3040.00"]


def test_a_transfer_is_made_in_every_month_or_in_none(tmp_path):
    market = long_term(tmp_path, bought("AC", 3) + bought("AC", 7, "2025-05-31"))
    transferring(market, "T1 2025-03-22 AC BC 2025-05 2025-06 4", "T2 2025-03-25 AC BC 2025-05 2025-06 3")
    assert market.play("2025-03-22").lines("transfers", OUTCOME) == ["T1 2025-05 refused 0", "T1 2025-06 refused 0"]
    assert market.lines("transfers", "code") == ["not_owned"] * 2
    assert "3 MW of OBL N W PeakWE for 2025-06" in market.rows("transfers")[0]["reason"]
    assert market.rows("positions", participant_id="BC") == []
    assert market.alerts() == ["transfer_refused T1"]
    assert market.play("2025-03-25").alerts() == []


def test_one_days_transfers_may_chain_in_any_order_but_give_nothing_twice(tmp_path):
    deals = "T1 2025-03-20 BC CC", "T2 2025-03-20 AC BC", "T3 2025-03-20 AC EC"
    market = transferring(long_term(tmp_path, bought("AC", 10)), *(f"{it} 2025-05 2025-05 10" for it in deals))
    assert market.play("2025-03-20").lines("transfers", "state") == ["done", "done", "refused"]
    assert market.lines("positions", POSITION, month="2025-05") == ["2025-05 CC 10 0"]


def test_unpaid_awards_and_ended_months_cannot_be_transferred(tmp_path):
    market = Market(tmp_path, pays_on_time(), {"MAY monthly 2025-04-17": bought("AC", 10, "2025-05-31")})
    transferring(market, "T1 2025-04-22 AC BC 2025-05 2025-05 1", "T2 2025-06-02 AC BC 2025-05 2025-05 1")
    assert market.play("2025-06-02").lines("transfers", "code") == ["not_owned", "month_ended"]


def test_a_firm_that_has_left_is_given_nothing(tmp_path):
    market = long_term(tmp_path, bought("AC", 10), f"{pays_on_time()}parameters.enforcement = true")
    transferring(decide(market, "2025-03-18 leave BIRCH"), "T 2025-03-19 AC BC 2025-05 2025-05 1")
    assert market.play("2025-03-19").lines("transfers", "state code") == ["refused receiver_ended"]


def test_under_the_controls_a_firm_that_has_defaulted_on_a_call_gives_nothing(tmp_path):
    market = long_term(
        tmp_path, bought("AC", 10), f"{pays_on_time()}controls.enabled = true\nparameters.enforcement = true"
    )
    transferring(decide(market, "2025-03-21 give_notice ALDER"), "T 2025-03-26 AC BC 2025-05 2025-05 1")
    assert market.play("2025-03-26").lines("transfers", "state code") == ["refused giver_barred"]


def test_under_the_controls_a_frozen_firm_gives_nothing(tmp_path):
    market = long_term(tmp_path, bought("AC", 10), f"{pays_on_time()}controls.enabled = true")
    transferring(decide(market, "2025-03-19 freeze ALDER"), "T 2025-03-20 AC BC 2025-05 2025-05 1")
    assert market.play("2025-03-20").lines("transfers", "state code") == ["refused giver_barred"]


@pytest.mark.parametrize("day", ["2025-04-17", "2025-04-21"], ids=["uninvoiced", "unpaid"])
def test_what_is_sold_in_an_auction_cannot_also_be_transferred(tmp_path, day):
    market = long_term(tmp_path, bought("AC", 10))
    market.add({"MAY monthly 2025-04-17": bought("AC", 8, "2025-05-31", "SELL", -1)})
    transferring(market, f"T1 {day} AC BC 2025-05 2025-05 3", f"T2 {day} AC BC 2025-05 2025-05 2").play(day)
    assert market.lines("transfers", "state code") == ["refused not_owned", "done -"]
    assert "has sold 8 MW" in market.rows("transfers")[0]["reason"]


def test_transferred_mw_are_held_back_with_the_first_holders_unpaid_invoice(tmp_path):
    receipt = "W 2025-04-25T10:00:00 KC 1600"
    market = long_term(tmp_path, bought("KC", 10), pays_on_time(KESTREL="2025-01-01"), receipts=receipt)
    market.add({"FREE long_term 2025-03-17": bought("KC", 3, price=0)})
    transferring(market, "T1 2025-03-20 KC BC 2025-05 2025-06 8", "T2 2025-03-21 BC CC 2025-05 2025-05 5")
    assert market.play("2025-04-24").lines("positions", POSITION) == table("""
        2025-05  CC  3  0
        2025-06  BC  8  0
        2025-06  KC  5  0
    """)
    assert market.lines("transfers", OUTCOME) == [
        "T1 2025-05 held_back 3",
        "T1 2025-06 done 8",
        "T2 2025-05 held_back 3",
    ]
    assert market.alerts() == ["transfer_held_back T1 2025-05", "transfer_held_back T2 2025-05"]
    assert market.play("2025-04-25").lines("positions", "participant_id mw", month="2025-05") == [
        "BC 3",
        "CC 5",
        "KC 5",
    ]
    assert market.alerts() == []


def test_congestion_follows_a_transfer_from_its_day(tmp_path):
    """Both days fall short by all their credits, and Monday's rent repays that."""
    rent = "2025-05-03T12:00:00 0\n2025-05-04T12:00:00 0\n2025-05-05T12:00:00 200"
    hours, load = prices("2025-05-03", "2025-05-05", N=20, W=30), "2025-05-10T17:00:00 E NORTH 1"
    market = long_term(tmp_path, bought("AC", 10), rent=rent, prices=hours, load=load)
    transferring(market, "T 2025-05-04 AC BC 2025-05 2025-05 4").play("2025-06-06")
    assert market.lines("invoices", "participant_id amount", kind="balancing") == ["AC -160.00", "BC -40.00"]


def test_rent_that_comes_after_a_later_transfer_goes_to_the_holder_of_its_day(tmp_path):
    hours, load = prices("2025-05-03", "2025-05-05", N=20, W=30), "2025-05-10T17:00:00 E NORTH 1"
    market = long_term(tmp_path, bought("AC", 10), prices=hours, load=load)
    transferring(market, "T 2025-05-04 AC BC 2025-05 2025-05 4", "U 2025-05-05 BC CC 2025-05 2025-05 4")
    market.play("2025-05-07", audited=False)
    market.add(rent="2025-05-03T12:00:00 0\n2025-05-04T12:00:00 0\n2025-05-05T12:00:00 200").play("2025-06-06")
    assert market.lines("invoices", "participant_id amount", kind="balancing") == ["AC -160.00", "BC -40.00"]


@pytest.mark.parametrize(("deal", "column"), [("AC XQ", "to"), ("XQ AC", "from"), ("AC AC", "to")])
def test_a_transfer_needs_two_known_holders(tmp_path, deal, column):
    with pytest.raises(BadInput) as refused:
        transferring(Market(tmp_path), f"T 2025-05-04 {deal} 2025-05 2025-05 4").play("2025-05-04")
    assert [(it.row, it.column) for it in refused.value.problems] == [(2, column)]


@pytest.mark.parametrize("seed", range(2))
def test_random_transfers_create_no_mw_with_or_without_restarts(tmp_path, seed):
    chance, holders = random.Random(seed), ["AC", "BC", "CC", "KC"]
    awards = bought("AC", 5) + bought("KC", 20)
    market = long_term(tmp_path, awards, pays_on_time(KESTREL="2025-01-01"), receipts="W 2025-04-25T10:00:00 KC 3200")
    deals = [(chance.randint(10, 28), *chance.sample(holders, 2), chance.randint(1, 6)) for _ in range(60)]
    transferring(market, *("T{} 2025-04-{} {} {} 2025-05 2025-05 {}".format(n, *it) for n, it in enumerate(deals)))
    states = Counter()
    for day, paid_for in (("2025-04-17", 25), ("2025-04-18", 5), ("2025-04-24", 5), ("2025-04-28", 25)):
        positions = market.play(day, audited=False).rows("positions", month="2025-05")
        assert sum(Decimal(it["mw"]) for it in positions) == paid_for
        states.update(market.lines("transfers", "state"))
    assert states.keys() == {"done", "refused", "held_back"}
    assert Books(market.folder, tmp_path / "at-once").play("2025-04-28").everything() == market.everything()
