"""The balancing account's fund, and which invoices bring revenue."""

from datetime import UTC, datetime

from rules.test_refunds import short

from support import Market, pays_on_time, table
from wattfall_balancing.service import Balancing
from wattfall_core.events.auctions import Revenue, RevenueInvoiced
from wattfall_core.events.payments import Payment, PaymentsApplied
from wattfall_core.events.turns import TurnOpened

CLOSE = "month account to_holders balancing_refund to_fund to_load fund"
LOAD = "\n".join(f"2025-{month:02d}-10T17:00:00 E NORTH 1" for month in range(5, 10))


def market_with(tmp_path, settings, rent, **tables):
    tables = {"security": "2025-05-01 ELM cash 1", "load": LOAD} | tables
    return Market(tmp_path, pays_on_time(KESTREL="2025-01-01") + settings, rent=rent, **tables)


def test_the_fund_covers_shortfalls_and_is_refilled_before_load_is_paid(tmp_path):
    rent = """
        2025-05-03T23:00:00  12000000
        2025-06-03T12:00:00         0
        2025-06-03T23:00:00   1000000
        2025-07-03T23:00:00   5000000
        2025-08-03T12:00:00         0
    """
    market = market_with(tmp_path, 'rulebook = "ercot-2026"', rent).add_table("""
        hour_start           participant_id  credit    charge
        2025-06-03T12:00:00  AC               4000000
        2025-08-03T12:00:00  AC               9000000
        2025-08-03T12:00:00  BC               3000000
    """)
    assert market.play("2025-09-15").lines("monthly-close", CLOSE) == table("""
        2025-05  12000000.00         0.00  0.00   10000000.00  2000000.00  10000000.00
        2025-06   1000000.00   4000000.00  0.00   -3000000.00        0.00   7000000.00
        2025-07   5000000.00         0.00  0.00    3000000.00  2000000.00  10000000.00
        2025-08         0.00  10000000.00  0.00  -10000000.00        0.00         0.00
    """)
    assert market.lines("payouts", "participant_id amount") == table("""
        E   2000000.00
        AC  4000000.00
        E   2000000.00
        AC  7500000.00
        BC  2500000.00
    """)


def test_a_month_that_only_fills_the_fund_needs_no_load(tmp_path):
    market = market_with(tmp_path, 'rulebook = "ercot-2026"', "2025-05-03T23:00:00 70", load="").play("2025-06-11")
    assert (market.lines("monthly-close", "to_fund"), market.rows("invoices"), market.alerts()) == (["70.00"], [], [])


def test_claims_come_before_the_fund_and_never_draw_on_it(tmp_path):
    settings, rent = 'parameters.balancing_fund_cap = "100"', "2025-05-03T23:00:00 90\n2025-06-03T23:00:00 5"
    market = market_with(tmp_path, settings, rent, invoices=short(30) + short(50, day="2025-04-01")).play("2025-07-11")
    assert market.lines("monthly-close", CLOSE) == table("""
        2025-05  90.00  0.00  30.00  60.00  0.00  60.00
        2025-06   5.00  0.00   5.00   0.00  0.00  60.00
    """)


def test_a_lower_cap_hands_the_rest_to_load_as_the_forecast_foresaw(tmp_path):
    settings = 'rulebook = "card-refund"\nparameters.balancing_fund_cap = { 2020-01-01 = "100", 2025-08-01 = "20" }'
    tables = {"invoices": short(500, "rtm"), "load": LOAD.replace(" E ", " K ")}
    market = market_with(tmp_path, settings, "2025-05-03T23:00:00 90", **tables).play("2025-06-20")
    forecast = market.lines("forecast", "date participant_id source amount")
    assert market.play("2025-08-15").lines("monthly-close", CLOSE)[1:] == ["2025-07 0.00 0.00 0.00 -70.00 70.00 20.00"]
    assert market.lines("payouts", "date participant_id source amount", participant_id="A") == forecast != []


def collected(revenue, *means):
    """Each month's pools and account once an invoice has had these payments, the last of which ends it."""
    service = Balancing()
    service.apply(TurnOpened(time=datetime(2025, 4, 18, 12, tzinfo=UTC)))
    service.apply(RevenueInvoiced(lots={"I": revenue}))
    for left, how in reversed(list(enumerate(reversed(means)))):
        counts_as = "written_off" if how == "write_off" else "paid"
        ids = {"invoice_id": "I", "cycle_id": "C", "participant_id": "AC"}
        payment = Payment(**ids, amount=1, left=left, means=how, counts_as=counts_as)
        service.apply(PaymentsApplied(payments=(payment,), postings={}))
    return {month: (funds.pools, funds.account) for month, funds in service.funds.months.items()}


WHOLE = Revenue(month="2025-05", pools={"": -5}, later=(Revenue(month="2025-06", pools={"": 9}, option_charges=2),))


def test_an_invoice_for_several_months_brings_each_its_revenue_once_all_of_it_is_paid():
    assert collected(WHOLE) == {}
    assert collected(WHOLE, "receipt", "cash") == {"2025-05": ({"": -5}, 0), "2025-06": ({"": 9}, 2)}


def test_an_invoice_that_ends_in_a_write_off_brings_no_revenue():
    assert collected(WHOLE, "receipt", "write_off") == {}


def test_a_long_term_auction_invoiced_whole_is_shared_month_by_month_as_forecast(tmp_path):
    awards = "\n".join(f"{holder} BUY OBL N W 2025-05-01 2025-06-30 PeakWE 1 1" for holder in ("BC", "CC"))
    settings = 'rulebook = "card-refund"\nparameters.long_term_invoicing = "whole"'
    market = market_with(tmp_path, settings, "", invoices=short(1000), auctions={"LT long_term 2025-04-17": awards})
    forecast = market.play("2025-04-18").lines("forecast", "date source amount", side="receives")
    assert market.play("2025-07-16").lines("payouts", "date source amount") == forecast
    assert forecast == ["2025-06-16 card_refund 320.00", "2025-07-16 card_refund 288.00"]
