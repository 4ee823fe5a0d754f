"""Auction invoices and ownership.

An auction of 17 April 2025 is invoiced on the 18th, due on the 23rd and paid out on the 24th. May has 160 PeakWE hours,
so at $0.625 a MW costs $100.
"""

from support import PAYOUT, Market, pays_on_time, table

MAY = "2025-05-01 2025-05-31 PeakWE"
POSITION = "month participant_id mw oversold_mw"


def test_an_option_below_the_minimum_price_is_charged_the_difference(tmp_path):
    awards = """
        AC  BUY   OPT  N  W  2025-02-01  2025-02-28  PeakWD  10  0.002
        BC  SELL  OPT  N  W  2025-02-01  2025-02-28  PeakWD  10  0.002
        CC  BUY   OBL  N  W  2025-02-01  2025-02-28  PeakWD  10  0.002
    """
    market = Market(tmp_path, auctions={"FEB monthly 2025-01-17": awards}).play("2025-01-21")
    assert market.lines("invoice-lines", "participant_id hours amount option_charge") == table("""
        AC  320   6.40  25.60
        BC  320  -6.40   0.00
        CC  320   6.40   0.00
    """)
    assert market.lines("invoices", "invoice_date amount") == [
        "2025-01-21 32.00",
        "2025-01-21 -6.40",
        "2025-01-21 6.40",
    ]


def test_each_line_is_rounded_half_away_from_zero(tmp_path):
    line = f"OBL N W {MAY} 0.125 0.00025"  # half a cent
    awards = f"AC BUY {line}\nAC BUY {line}\nBC SELL {line}"
    market = Market(tmp_path, auctions={"MAY monthly 2025-04-17": awards}).play("2025-04-18")
    assert market.lines("invoices", "participant_id amount") == ["AC 0.02", "BC -0.01"]


def test_awards_count_once_nothing_is_left_to_pay(tmp_path):
    awards = f"""
        AC  BUY  OBL  N  W  {MAY}  1  -0.625
        BC  BUY  OBL  N  W  {MAY}  2   0
        KC  BUY  OBL  W  N  {MAY}  3   0.625
    """
    receipts = "W1 2025-04-21T10:00:00 KC 299.99\nW2 2025-04-28T10:00:00 KC 0.01"
    market = Market(tmp_path, auctions={"MAY monthly 2025-04-17": awards}, receipts=receipts).play("2025-04-25")
    assert market.lines("invoices", "participant_id amount") == ["AC -100.00", "KC 300.00"]
    assert market.lines("positions", "participant_id") == ["AC", "BC"]
    assert market.play("2025-04-28").lines("positions", "participant_id") == ["AC", "BC", "KC"]


LONG_TERM = {"LT long_term 2025-04-17": "KC BUY OBL N W 2025-05-01 2025-07-31 PeakWE 1 1"}


def test_long_term_months_fall_due_in_turn_and_count_until_their_cut_off(tmp_path):
    market = Market(tmp_path, auctions=LONG_TERM).play("2025-04-23")
    assert market.lines("invoices", "period due_date payout_date amount") == table("""
        2025-05  2025-04-23  2025-04-24  160.00
        2025-06  2025-05-19  2025-05-20  144.00
        2025-07  2025-06-18  2025-06-20  144.00
    """)
    assert market.lines("positions", "month") == ["2025-05", "2025-06", "2025-07"]
    assert market.play("2025-04-24").lines("positions", "month") == ["2025-06", "2025-07"]


def test_a_long_term_invoice_is_prepaid_only_by_naming_it(tmp_path):
    receipts = "W1 2025-04-21T10:00:00 KC 150 auction-LT-2025-07.KC\nW2 2025-04-21T11:00:00 KC 50"
    market = Market(tmp_path, auctions=LONG_TERM, receipts=receipts).play("2025-04-22")
    assert market.lines("invoices", "outstanding") == ["160.00", "144.00", "0.00"]
    assert market.balance("credit:KESTREL") == -56
    assert market.lines("exposure", "die", counter_party="KESTREL") == ["304.00"]


def test_an_oversold_position_counts_as_zero_and_is_flagged(tmp_path):
    awards = f"AC BUY OBL N W {MAY} 2 -0.625\nAC SELL OBL N W {MAY} 5 -0.625\nA BUY OBL N W {MAY} 1 -0.625"
    market = Market(tmp_path, pays_on_time(), {"MAY monthly 2025-04-17": awards}).play("2025-04-24")
    assert market.lines("positions", POSITION) == ["2025-05 A 1 0", "2025-05 AC 0 3"]
    assert market.lines("exposure", "fceobl", counter_party="ALDER") == ["100.00"]


def test_auction_payees_are_paid_in_full_by_an_advance_that_is_recovered_first(tmp_path):
    awards = f"KC BUY OBL N W {MAY} 10 0.625\nEC BUY OBL N W {MAY} 1 0.625\nAC SELL OBL N W {MAY} 4 0.625"
    market = Market(
        tmp_path,
        pays_on_time(KESTREL="2025-01-01") + "parameters.uplift_wait_days = 0",
        {"MAY monthly 2025-04-17": awards},
        receipts="W1 2025-04-28T10:00:00 KC 350",
        activity="2025-03 E URTAML 1",
    ).play("2025-04-25")
    assert market.lines("payouts", PAYOUT) == ["2025-04-24 AC auction 400.00 0.00"]
    assert market.lines("uncollected", "participant_id cut") == [
        "operator:advance 300.00",
        "operator:auction_revenue 700.00",
    ]
    assert market.alerts() == ["operator_advance auction-MAY-2025-05"]
    assert market.play("2025-04-29").lines("uncollected", "outstanding") == ["0.00", "650.00"]
    assert market.alerts() == market.rows("claims") == market.rows("invoices", kind="uplift") == []
