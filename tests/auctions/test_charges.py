"""PCRRs, the bidding fee, and long-term auctions that are invoiced whole.

An auction of 17 April 2025 is invoiced on the 18th and due on the 23rd. May has 160 PeakWE hours, and June 144.
"""

import asyncio

import pytest

from support import Market, pays_on_time, table
from wattfall_runtime.sqlite.database import reading
from wattfall_runtime.sqlite.status import SqliteStatus

MAY = "2025-05-01 2025-05-31 PeakWE"
PCRRS = "auction_id crr_id participant_id resource hedge source sink block first_month last_month mw price\n"
BIDS = "auction_id participant_id month option_mwh\n"
AUCTION = {"MAY monthly 2025-04-17": f"AC BUY OBL N W {MAY} 1 0.625"}
LOAD = "2025-05-10T17:00:00 E NORTH 1\n2025-05-10T17:00:00 O WEST 3\n2025-06-10T17:00:00 E NORTH 1"
FEE = 'parameters.bidding_fee = "0.001"\n'
WHOLE = 'parameters.long_term_invoicing = "whole"\n'
INVOICE = "invoice_id invoice_date due_date amount"


def pcrr(auction="MAY", crr_id="P1", holder="AC", resource="coal", hedge="OPT", path="N W", last="2025-05", price=1):
    return f"{auction} {crr_id} {holder} {resource} {hedge} {path} PeakWE 2025-05 {last} 10 {price}\n"


def items(market, invoice_id):
    with reading(market.store) as connection:
        invoices = asyncio.run(SqliteStatus(connection).listing("invoices"))
    [lines] = [it["items"] for it in invoices if it["invoice_id"] == invoice_id]
    return [f"{it['period']} {it['description']} {it['amount']}" for it in lines]


def test_a_pcrr_pays_a_part_of_a_positive_price_and_all_of_a_negative_one(tmp_path):
    cases = {
        ("nuclear", "OPT", "1"): "160.00",
        ("coal", "OBL", "1"): "80.00",
        ("combined_cycle", "OPT", "1"): "160.00",
        ("gas_steam", "OPT", "1"): "240.00",
        ("gas_steam", "OBL", "1"): "120.00",
        ("other", "OPT", "1"): "320.00",
        ("other", "OBL", "1"): "160.00",
        ("other", "OBL", "-1"): "-1600.00",
        ("gas_steam", "OBL", "0.000041"): "0.00",  # 0.492 of a cent; rounding the full price first would give 0.525
        ("coal", "OPT", "0.002"): "0.32",  # below the minimum price, but it was never bid
    }
    rows = (pcrr(crr_id=f"P{n}", resource=it[0], hedge=it[1], price=it[2]) for n, it in enumerate(cases))
    market = Market(tmp_path, auctions=AUCTION).add_table(PCRRS + "".join(rows)).play("2025-04-18")
    assert market.lines("invoice-lines", "pcrr hedge price amount option_charge") == [
        "- OBL 0.625 100.00 0.00",
        *(f"{' '.join(case)} {amount} 0.00" for case, amount in cases.items()),
    ]
    assert market.lines("invoices", "amount") == ["-259.68"]


def test_one_net_invoice_lists_and_explains_every_kind_of_charge(tmp_path):
    awards = f"AC BUY OPT N W {MAY} 10 0.002\nAC SELL OBL N W {MAY} 1 0.625"
    market = Market(tmp_path, FEE, {"MAY monthly 2025-04-17": awards})
    market.add_table(PCRRS + pcrr()).add_table(BIDS + "MAY AC 2025-05 2400").play("2025-04-18")
    assert items(market, "auction-MAY-2025-05.AC") == table("""
        2025-05  CRRs bought             3.20
        2025-05  CRRs sold            -100.00
        2025-05  Pre-assigned CRRs     160.00
        2025-05  Option award charge    12.80
        2025-05  Option bidding fee      2.40
    """)
    why = market.explain("auction-MAY-2025-05.AC")[0]
    assert why["value"] == "$78.40"
    assert [it["value"] for it in why["inputs"]] == ["$3.20", "-$100.00", "$160.00", "$12.80", "$2.40"]


def test_a_pcrr_is_owned_once_paid_and_its_revenue_goes_to_its_zone(tmp_path):
    market = Market(tmp_path, pays_on_time(), AUCTION, points="N NORTH\nM NORTH\nW WEST", load=LOAD)
    market.add_table(PCRRS + pcrr(holder="BC", path="N M"))
    assert market.play("2025-04-22").rows("positions") == []
    assert market.play("2025-04-23").lines("positions", "participant_id mw") == ["AC 1", "BC 10"]
    assert market.play("2025-06-06").lines("invoices", "participant_id amount", kind="card") == [
        "E -185.00",
        "O -75.00",
    ]


def test_a_pcrrs_clearing_price_is_what_credit_weighs(tmp_path):
    rows = pcrr(holder="BC", hedge="OBL", path="W S", price=2)
    market = Market(tmp_path, pays_on_time(), AUCTION).add_table(PCRRS + rows).play("2025-04-23")
    assert float(market.rows("exposure-by-month", counter_party="BIRCH")[0]["pwacp"]) == 2


def test_what_comes_after_its_auctions_invoices_gets_a_further_one(tmp_path):
    market = Market(tmp_path, pays_on_time() + FEE, AUCTION).play("2025-04-21")
    market.add_table(PCRRS + pcrr()).play("2025-04-22")
    market.add_table(BIDS + "MAY AC 2025-05 1000").play("2025-04-30")
    assert market.lines("invoices", INVOICE) == table("""
        auction-MAY-2025-05.AC    2025-04-18  2025-04-23  100.00
        auction-MAY-2025-05-2.AC  2025-04-22  2025-04-25  160.00
        auction-MAY-2025-05-3.AC  2025-04-23  2025-04-28    1.00
    """)
    assert market.lines("positions", "hedge mw") == ["OBL 1", "OPT 10"]


def test_a_pcrr_waits_for_its_auction_and_can_be_corrected_until_it_is_invoiced(tmp_path):
    market = Market(tmp_path, pays_on_time(), AUCTION).add_table(PCRRS + pcrr(auction="MYA")).play("2025-04-21")
    assert market.alerts() == ["auction_awaited MYA"]
    [file] = market.folder.glob("*-table.csv")
    file.write_text(file.read_text().replace("MYA", "MAY"))
    assert market.play("2025-04-22").alerts() == []
    file.write_text(file.read_text().replace("coal", "other"))
    assert market.play("2025-04-23").alerts() == ["pcrr_changed P1"]
    file.write_text(file.read_text().replace("other", "coal"))
    assert market.play("2025-04-24").alerts() == []
    assert market.lines("invoices", "amount") == ["100.00", "160.00"]


def test_a_pcrr_that_is_also_an_award_counts_once(tmp_path):
    market = Market(tmp_path, pays_on_time(), AUCTION).add_table(PCRRS + pcrr(crr_id="1", hedge="OBL"))
    assert market.play("2025-04-23").lines("positions", "mw") == ["1"]
    assert (market.lines("invoices", "amount"), market.alerts()) == (["100.00"], ["pcrr_is_award 1"])


def test_the_bidding_fee_is_charged_once_on_all_options_bid(tmp_path):
    """Each holder bid for 10 and 5 MW over February's 320 PeakWD hours. One won both, and the other nothing."""
    awards = "\n".join(f"AC BUY OPT N W 2025-02-01 2025-02-28 PeakWD {mw} 0.01" for mw in (10, 5))
    load = "2025-02-10T17:00:00 E NORTH 1"
    market = Market(tmp_path, pays_on_time() + FEE, {"FEB monthly 2025-01-17": awards}, load=load)
    market.add_table(BIDS + f"FEB AC 2025-02 {15 * 320}\nFEB BC 2025-02 {15 * 320}").play("2025-03-06")
    assert market.lines("invoices", "participant_id amount", kind="auction") == ["AC 52.80", "BC 4.80"]
    assert market.lines("monthly-close", "revenue account", month="2025-02") == ["48.00 9.60"]
    assert market.lines("positions", "participant_id") == ["AC"]


def test_awards_wait_for_the_bidding_fee_too(tmp_path):
    awards = {"MAY monthly 2025-04-17": f"AC BUY OBL N W {MAY} 1 0"}
    market = Market(tmp_path, FEE, awards, receipts="W1 2025-04-22T10:00:00 AC 1")
    assert market.add_table(BIDS + "MAY AC 2025-05 1000").play("2025-04-21").rows("positions") == []
    assert market.play("2025-04-22").lines("positions", "mw") == ["1"]


def test_with_no_fee_bids_bring_no_invoice(tmp_path):
    market = Market(tmp_path, auctions=AUCTION).add_table(BIDS + "MAY BC 2025-06 1000").play("2025-04-21")
    assert (market.lines("cycles", "cycle_id"), market.alerts()) == (["auction-MAY-2025-05"], [])


LONG_TERM = {
    "LT long_term 2025-04-17": f"""
        KC  BUY   OBL  N  W  2025-05-01 2025-06-30 PeakWE  2    1
        KC  SELL  OBL  N  S  {MAY}                         2.5  1
        BC  BUY   OBL  N  W  {MAY}                         5    1
    """
}


def test_a_whole_auction_is_one_invoice_that_is_not_deferred(tmp_path):
    market = Market(tmp_path, pays_on_time() + WHOLE, LONG_TERM).play("2025-04-22")
    assert market.lines("invoices", f"{INVOICE} period") == table("""
        auction-LT-2025-05.BC  2025-04-18  2025-04-23  800.00  2025-05/2025-06
        auction-LT-2025-05.KC  2025-04-18  2025-04-23  208.00  2025-05/2025-06
    """)
    assert items(market, "auction-LT-2025-05.KC") == table("""
        2025-05  CRRs bought   320.00
        2025-05  CRRs sold    -400.00
        2025-06  CRRs bought   288.00
    """)
    lines = market.lines("invoice-lines", "month hours amount", invoice_id="auction-LT-2025-05.KC")
    assert lines == ["2025-05 160 320.00", "2025-05 160 -400.00", "2025-06 144 288.00"]
    assert market.total("invoice-lines", month="2025-06") == 288
    assert [it["value"] for it in market.explain("auction-LT-2025-05.KC")[0]["inputs"]] == ["-$80.00", "$288.00"]
    assert (market.rows("positions"), market.total("exposure", "die")) == ([], 0)
    held = market.play("2025-04-23").lines("positions", "month mw", participant_id="KC", sink="W")
    assert held == ["2025-05 2", "2025-06 2"]


@pytest.mark.parametrize(
    ("stops", "revenue"), [({}, ["720.00", "288.00"]), ({"KESTREL": "2025-01-01"}, ["800.00"])], ids=["paid", "unpaid"]
)
def test_each_month_of_a_whole_invoice_goes_to_its_own_card(tmp_path, stops, revenue):
    market = Market(tmp_path, pays_on_time(**stops) + WHOLE, LONG_TERM, load=LOAD).play("2025-07-08")
    assert [it for it in market.lines("monthly-close", "revenue") if it != "0.00"] == revenue


@pytest.mark.parametrize("settings", ["", WHOLE], ids=["by_month", "whole"])
def test_a_published_calendar_sets_the_dates(tmp_path, settings):
    market = Market(tmp_path, settings, LONG_TERM)
    market.add_table("kind period invoice_date due_date payout_date\nauction 2025-05 2025-04-18 2025-04-25 2025-04-29")
    assert market.play("2025-04-18").lines("invoices", "due_date payout_date", participant_id="BC") == [
        "2025-04-25 2025-04-29"
    ]
