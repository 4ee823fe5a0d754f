"""Which invoices bring revenue, and to which month."""

from datetime import UTC, datetime

from balancing.markets import LOAD, ZONAL_LOAD, decide, fund_market, holding, revenue, revenue_market, short
from support import Market
from wattfall_balancing.service import Balancing
from wattfall_core.events.auctions import Revenue, RevenueInvoiced
from wattfall_core.events.payments import Payment, PaymentsApplied
from wattfall_core.events.turns import TurnOpened

WHOLE = Revenue(month="2025-05", pools={"": -5}, later=(Revenue(month="2025-06", pools={"": 9}, option_charges=2),))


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


def test_an_option_charge_enters_the_account_once_when_it_is_paid(tmp_path):
    market = Market(
        tmp_path,
        auctions=holding("KC OPT N W 100"),
        receipts="W1 2025-06-09T10:00:00 KC 160",
        load=LOAD + "\n2025-06-10T17:00:00 E NORTH 1",
    ).play("2025-08-08")
    assert market.lines("monthly-close", "month revenue account") == ["2025-06 0.00 160.00"]


def test_revenue_paid_after_the_run_joins_the_next(tmp_path):
    market = revenue_market(
        tmp_path,
        revenue(("N1", "W1", 400), holder="KC"),
        receipts="W1 2025-04-21T10:00:00 KC 399\nW2 2025-06-06T09:00:01 KC 1",
        load=ZONAL_LOAD + "\n2025-06-10T17:00:00 C NORTH 1",
    ).play("2025-07-08")
    assert market.lines("invoices", "period participant_id amount", kind="card") == ["2025-06 C -400.00"]


def test_an_invoice_for_several_months_brings_each_its_revenue_once_all_of_it_is_paid():
    assert collected(WHOLE) == {}
    assert collected(WHOLE, "receipt", "cash") == {"2025-05": ({"": -5}, 0), "2025-06": ({"": 9}, 2)}


def test_an_invoice_that_ends_in_a_write_off_brings_no_revenue():
    assert collected(WHOLE, "receipt", "write_off") == {}


def test_a_long_term_auction_invoiced_whole_is_shared_month_by_month_as_forecast(tmp_path):
    awards = "\n".join(f"{holder} BUY OBL N W 2025-05-01 2025-06-30 PeakWE 1 1" for holder in ("BC", "CC"))
    settings = 'rulebook = "card-refund"\nparameters.long_term_invoicing = "whole"'
    market = fund_market(tmp_path, settings, "", invoices=short(1000), auctions={"LT long_term 2025-04-17": awards})
    forecast = market.play("2025-04-18").lines("forecast", "date source amount", side="receives")
    assert market.play("2025-07-16").lines("payouts", "date source amount") == forecast
    assert forecast == ["2025-06-16 card_refund 320.00", "2025-07-16 card_refund 288.00"]


def test_an_auction_invoice_that_is_written_off_brings_no_revenue(tmp_path):
    [(auction, own)], [others] = revenue(("N1", "W1", 400), holder="KC").items(), revenue(("N1", "W1", 100)).values()
    market = revenue_market(tmp_path, {auction: f"{own}\n{others}"})
    decide(market, "2025-05-01", "write_off", "auction-MAY-2025-05.KC", "-").play("2025-06-06")
    assert market.lines("debts", "outstanding") == ["0.00"]
    assert market.lines("monthly-close", "revenue") == ["100.00"]
