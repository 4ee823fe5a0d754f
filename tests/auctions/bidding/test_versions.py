"""Which version of a portfolio stands, however its versions come."""

import asyncio

import pytest

from bidders import BID, Auction, buy, notice, portfolio_xml
from support import PARTICIPANTS, pays_on_time
from wattfall_auctions.inputs.bidding import BIDS
from wattfall_runtime.sqlite.playing import running
from wattfall_tables.reading import read_body, read_rows

EARLY = notice(more="GRID 100 2025-06-02")


def send(market, inputs):
    async def taken():
        async with running(market.store) as services:
            await services.play(services.intake.screen(inputs), services.intake.market.now)

    asyncio.run(taken())
    return market


def record(offset, *bids):
    return read_body(BIDS, portfolio_xml(*bids).encode(), f"in.bids@{offset}")


def edit(market, old, new):
    [file] = (it for it in market.folder.glob("*.csv") if old in it.read_text())
    file.write_text(file.read_text().replace(old, new))
    return market


def test_a_file_can_go_back_to_an_earlier_version(tmp_path):
    market = Auction(tmp_path).bid(buy("AC", 11, 1)).play("2025-06-10")
    for old, new in (("11", "22"), ("22", "11")):
        assert edit(market, f"NORTH,{old}", f"NORTH,{new}").play("2025-06-10").outcomes("mw") == [new]


def test_records_can_too_and_one_that_is_read_again_changes_nothing(tmp_path):
    market = Auction(tmp_path).play("2025-06-10")
    first, second, third = (record(n, buy("AC", mw, 1)) for n, mw in enumerate((11, 22, 11)))
    assert send(market, first + second).outcomes("mw") == ["22"]
    assert send(market, first).outcomes("mw") == ["22"]
    assert send(market, third + second).outcomes("mw") == ["11"]


def test_a_folder_that_is_run_again_undoes_nothing_that_was_sent_since(tmp_path):
    market = Auction(tmp_path).bid(buy("AC", 11, 1, "OPT"))
    market.add_table("counter_party credit_limit\nALDER 999999").play("2025-06-10")
    limit = read_rows("credit_limits", [{"counter_party": "ALDER", "credit_limit": "7040"}], "in.credit_limits@0")
    send(market, record(0, buy("AC", 22, 1, "OPT")) + limit)
    for day in ("2025-06-12", "2025-06-13"):
        assert market.play(day).outcomes("mw awarded_mw") == ["22 20"]
        assert (market.taken, market.alerts()) == (0, [])


def test_a_row_that_is_edited_after_a_record_is_a_correction_even_back_to_what_it_was(tmp_path):
    market = Auction(tmp_path).bid(buy("AC", 50, 1, "OPT"))
    market.add_table("counter_party credit_limit\nALDER 3520").play("2025-06-10")
    send(market, read_rows("credit_limits", [{"counter_party": "ALDER", "credit_limit": "1"}], "in.credit_limits@0"))
    edit(market, "ALDER,3520", "ALDER,7040").play("2025-06-10")
    assert edit(market, "ALDER,7040", "ALDER,3520").play("2025-06-12").outcomes("awarded_mw") == ["10"]


def test_a_record_that_comes_too_early_leaves_the_file_that_waits(tmp_path):
    market = Auction(tmp_path, announced=EARLY).bid(buy("AC", 11, 1)).play("2025-06-09")
    send(market, record(0, buy("AC", 22, 1)))
    assert send(market, []).play("2025-06-12").outcomes("mw state") == ["11 won"]
    assert market.taken == 0


def test_an_earlier_version_never_replaces_a_later_one(tmp_path):
    market = Auction(tmp_path).bid(buy("AC", 11, 1), at="2025-06-10T09:00").bid(buy("AC", 22, 1), at="2025-06-10T10:00")
    edit(market.play("2025-06-10"), "NORTH,11", "NORTH,33").play("2025-06-11")
    assert market.outcomes("mw state reason") == ["22 standing -", "33 refused superseded"]

    send(market, record(0, buy("AC", 44, 1))).bid(buy("AC", 55, 1), at="2025-06-11T09:00")
    assert market.play("2025-06-12").outcomes("mw state reason") == ["44 won price", "55 refused superseded"]


def test_bids_are_taken_from_the_start_of_a_day_that_also_gives_the_notice(tmp_path):
    market = Auction(tmp_path).bid(buy("AC", 1, 1), at="2025-06-10T00:00")
    assert market.play("2025-06-10").outcomes("state") == ["standing"]


def test_dots_in_names_confuse_no_two_portfolios_or_bids(tmp_path):
    market = Auction(tmp_path, participants=f"{PARTICIPANTS}\nAC.X Birch crrah BIRCH")
    market.bid(buy("AC.X", 1, 1), name="Y").play("2025-06-10")
    named = (("X.Y", "1"), ("p", "1.2"), ("p.1", "2"), ("p.1~not-taken", "2"))
    rows = (f"JUL25 {name} {bid_id} {buy('AC', mw, 1)}" for mw, (name, bid_id) in enumerate(named, 2))
    market.add_table("\n".join((f"auctionName portfolioName bidID {BID}", *rows))).play("2025-06-12")
    assert sorted(market.outcomes("mw awarded_mw")) == ["1 1", "2 2", "3 3", "4 4", "5 5"]
    for row in market.rows("bids"):
        assert [it["value"] for it in market.explain(row["bid_id"])] == [f"{row['mw']} of {row['mw']} MW"]


@pytest.mark.parametrize("announced", [notice(), EARLY])
def test_a_run_day_by_day_gives_the_books_of_a_run_in_one_go(tmp_path, announced):
    def market(name):
        made = Auction(tmp_path / name, f"{pays_on_time()}parameters.bids_per_auction = 7", announced)
        made.bid(*[buy("AC", 20, 1)] * 7, buy("BC", 80, 2, "OPT")).bid(buy("CC", 1, 0, "OPT"), at="2025-06-11T09:00")
        return made.bid(buy("AC", 80, 3), at="2025-06-13T09:00")

    daily = market("daily")
    for day in (9, 10, 11, 12, 13, 16):
        daily.play(f"2025-06-{day:02d}", audited=False)
    assert daily.everything() == market("once").play("2025-06-16").everything()
    assert daily.lines("invoices", "participant_id amount") == ["AC 56320.00", "BC 14080.00"]
