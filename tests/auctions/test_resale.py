"""Repossession, forfeit and the one-time auction, with the forecast of what they bring."""

import shutil
from datetime import date

import pytest

from documents_support import from_status
from resale_markets import bid, decide, defaulted
from serving import serving
from studies.test_audit import failed, forge
from support import Books, Market, pays_on_time, prices, table
from wattfall_auctions.service import Auctions
from wattfall_core.events.resale import LotOpened, LotVoided
from wattfall_core.events.turns import TurnOpened
from wattfall_core.times import at
from wattfall_forecast.invariants import sales_pay_no_more_than_they_bring
from wattfall_intake.folder.reading import read_market
from wattfall_payments.documents import invoice, invoice_xml
from wattfall_payments.documents.statement import as_rows, statement_of

SALE = """
    L 2025-03-10T10:00 repossess KESTREL
    O 2025-03-10T10:00 offer_lot L 2025-03-19T15:00
    S 2025-03-20T10:00 sell_lot L
"""


def refusals(market):
    return market.lines("decisions", "decision_id code", state="refused")


def receipts_to_come(market):
    return market.lines("forecast", "date participant_id source amount", side="receives")


def test_a_repossessed_lot_is_sold_and_its_proceeds_reach_the_payees_as_forecast(tmp_path):
    # KESTREL owes $10,000. April's 352 hours and May's 336 at $5 are $3,440, and $2,408 after the haircut.
    market = defaulted(tmp_path).play("2025-03-06")
    columns = "basis sale_date payout_date at_clearing_prices haircut amount mwh unpriced_mwh"
    assert market.lines("forecast-sales", columns) == ["estimate 2025-03-20 2025-03-26 3440.00 1032.00 2408.00 688 0"]
    assert market.lines("forecast-totals", "source amount") == ["crr_sale_estimate 2408.00", "uplift 7592.00"]
    assert market.total("exposure", "uplift") == 7592
    assert market.explain("sales-KESTREL")[0]["value"] == "$2,408.00"
    expected = [it for it in receipts_to_come(market) if "crr_sale" in it]
    assert expected == ["2025-03-27 A crr_sale_estimate 1444.80", "2025-03-27 B crr_sale_estimate 963.20"]

    decide(market, SALE + "EARLY 2025-03-19T15:00 sell_lot L\nUNPAID 2025-03-21T10:00 apply_proceeds L")
    bid(
        market,
        """
        1 2025-03-10T09:00 L CC 9000
        2 2025-03-11T09:00 L CC 5000
        3 2025-03-11T09:00 L KC 9000
        4 2025-03-11T09:00 L E  9000
        5 2025-03-12T09:00 L HC 2408
        6 2025-03-19T15:00 L CC 2408
        7 2025-03-19T15:01 L EC 9000
        8 2025-03-12T09:00 X EC 9000
        """,
    )
    market.play("2025-03-21")
    assert sorted(market.lines("lot-bids", "lot_bid_id state reason")) == table("""
        1 refused unknown_lot
        2 replaced -
        3 refused own_lot
        4 refused not_account_holder
        5 won -
        6 lost price
        7 refused lot_not_open
        8 refused unknown_lot
    """)
    assert refusals(market) == ["EARLY bids_still_open", "UNPAID no_proceeds"]
    assert sorted(market.lines("lot-crrs", "month mw fate")) == [
        "2025-03 1 voided",
        "2025-04 1 for_sale",
        "2025-05 1 for_sale",
    ]
    assert market.rows("positions") == []
    assert market.lines("forecast-totals", "source amount") == ["crr_sale 2408.00", "uplift 7592.00"]

    decide(market, "P 2025-03-26T09:00 apply_proceeds L").play("2025-03-27")
    assert market.lines("positions", "month participant_id mw") == ["2025-04 HC 1", "2025-05 HC 1"]
    paid = market.lines("payouts", "date participant_id source amount", source="recovery")
    assert paid == [it.replace("crr_sale_estimate", "recovery") for it in expected]
    assert market.lines("debts", "recovered outstanding") == ["2408.00 7592.00"]
    assert market.lines("lots", "state price") == ["delivered 2408.00"]
    assert market.lines("lot-proceeds", "proceeds applied held") == ["2408.00 2408.00 0.00"]
    assert market.lines("forecast-totals", "source amount") == ["uplift 7592.00"]
    assert market.balance("cash:operator:resale_proceeds") == market.balance("advance:operator:resale_proceeds") == 0


def test_a_buyer_that_does_not_pay_loses_the_lot_and_a_surplus_goes_back(tmp_path):
    market = decide(defaulted(tmp_path, stops={"HERON": "2025-03-01"}), SALE)
    market.add(security="2025-03-03 HERON cash 100")
    decide(
        market,
        """
        F  2025-03-27T09:00 forfeit auction-lot-S.HC
        O2 2025-03-27T09:00 offer_lot L 2025-03-28T09:00
        S2 2025-03-28T10:00 sell_lot L
        P  2025-04-03T09:00 apply_proceeds L
        V  2025-04-03T09:00 void_lot L
        """,
    )
    bid(
        market,
        "1 2025-03-11 L HC 20000\n2 2025-03-11 L CC 15000\n3 2025-03-27T12:00 L HC 20000\n4 2025-03-28 L EC 12000",
    )
    assert market.play("2025-03-26").rows("positions") == []
    assert market.lines("forecast-sales", "counter_party basis") == ["KESTREL estimate"]
    market.play("2025-04-04")
    assert market.lines("lot-bids", "state reason")[2:] == ["refused own_lot", "won -"]
    assert refusals(market) == ["V lot_closed"]
    assert market.lines("positions", "month participant_id") == ["2025-04 EC", "2025-05 EC"]
    assert market.lines("payouts", "amount withheld", cycle_id="auction-proceeds-P") == ["12100.00 10000.00"]
    assert market.total("claims", "outstanding") == market.total("uncollected", "outstanding") == 0
    assert market.balance("cash:operator:resale_proceeds") == market.balance("advance:operator:resale_proceeds") == 0


def test_with_no_positive_bid_from_a_firm_in_good_standing_the_lot_is_voided(tmp_path):
    market = defaulted(tmp_path, stops={"HERON": "2025-03-01"}, settings="repossession_expected = false")
    market.add(invoices="D4 dam 2025-03-10 H 5\nD5 dam 2025-03-10 A -5")
    assert market.play("2025-03-07").rows("forecast-sales") == []
    decide(market, SALE + "GOOD 2025-03-10T10:00 repossess ALDER\nNONE 2025-03-17T10:00 repossess HERON")
    decide(market, "Z 2025-03-21T09:00 freeze KESTREL\nSTAYED 2025-03-21T10:00 repossess KESTREL")
    bid(market, "1 2025-03-11 L HC 900\n2 2025-03-11 L CC 800\n3 2025-03-12 L CC 0").play("2025-03-11")
    assert market.lines("forecast-sales", "lot_id sale_date") == ["L 2025-03-19"]
    market.play("2025-03-21")
    assert market.lines("lots", "lot_id state cause") == ["L voided no_bid", "NONE voided empty"]
    assert market.lines("lot-bids", "state reason") == ["lost barred", "replaced -", "lost price"]
    assert refusals(market) == ["GOOD nothing_to_enforce", "STAYED crrs_frozen"]
    assert market.lines("forecast-totals", "source amount") == ["uplift 10005.00"]


def test_forfeited_awards_are_sold_for_card_and_the_cleared_offer_is_honoured(tmp_path):
    # KESTREL bought $704 and sold $352 of what it held. $52 is drawn, and the other $300 is cancelled.
    second = """
        KC BUY  OBL NORTH WEST 2025-04-01 2025-04-30 PeakWD 1 2
        KC SELL OBL WEST NORTH 2025-04-01 2025-04-30 PeakWD 1 1
        CC BUY  OBL WEST NORTH 2025-04-01 2025-04-30 PeakWD 1 1
    """
    first = "KC BUY OBL WEST NORTH 2025-04-01 2025-04-30 PeakWD 1 0"
    auctions = {"ONE monthly 2025-03-03": first, "TWO monthly 2025-03-04": second}
    market = Market(tmp_path, pays_on_time(KESTREL="2025-03-01"), auctions, security="2025-03-03 KESTREL cash 52")
    market.add(load="2025-04-01T00:00 A NORTH 1")
    decide(
        market,
        """
        SOON 2025-03-10T18:00 forfeit auction-TWO-2025-04.KC
        L    2025-03-12T09:00 forfeit auction-TWO-2025-04.KC
        O    2025-03-12T09:00 offer_lot L 2025-03-13T09:00
        S    2025-03-13T10:00 sell_lot L
        P    2025-03-20T10:00 apply_proceeds L
        """,
    )
    bid(market, "1 2025-03-13 L EC 500").add(receipts="LATE 2025-03-14T10:00 KC 300").play("2025-05-20")
    assert refusals(market) == ["SOON not_forfeitable", "P no_proceeds"]
    assert market.lines("positions", "participant_id source mw") == ["CC WEST 1", "EC NORTH 1"]
    assert market.lines("debts", "drawn written_off outstanding") == ["52.00 300.00 0.00"]
    assert market.balance("credit:KESTREL") == -300  # it buys nothing any more
    assert market.total("invoices", kind="card") == -(352 + 52 + 500)
    assert market.balance("cash:operator:auction_revenue") == market.balance("fund:operator:auction_revenue") == 0


@pytest.fixture(scope="module")
def in_force(tmp_path_factory):
    """Under ercot-2026 KESTREL is terminated, and its obligation, which loses $3 a MWh, goes to HERON in April."""
    rent = "\n".join(f"2025-{day}T12:00 1000" for day in ("03-20", "03-21", "04-01", "04-04"))
    history = prices("2025-03-14", "2025-04-04", WEST=20, NORTH=17)
    rules = (
        "peak_weekday_window_days = 2, peak_weekend_window_days = 2, off_peak_window_days = 2, recovery_threshold = 0"
    )
    market = defaulted(
        tmp_path_factory.mktemp("force"), settings=rules, rulebook="ercot-2026", prices=history, rent=rent
    )
    decide(
        market,
        """
        T 2025-03-12T10:00 terminate KESTREL
        L 2025-03-21T10:00 repossess KESTREL
        O 2025-03-21T10:00 offer_lot L 2025-03-28T09:00
        S 2025-03-28T10:00 sell_lot L
        P 2025-04-03T09:00 apply_proceeds L
        """,
    )
    market.play("2025-03-20", audited=False)
    market.fce_before = market.total("exposure", "fceobl", counter_party="KESTREL")
    bid(market, "1 2025-03-24 L HC 3000").play("2025-03-28", audited=False)
    market.expected = market.lines("forecast", "date participant_id amount", source="crr_sale")
    market.fce_between = market.total("exposure", "fceobl")
    return market.play("2025-04-30")


def test_fce_and_congestion_follow_the_owner(in_force):
    assert in_force.fce_before > 0 == in_force.fce_between
    assert [it["counter_party"] for it in in_force.rows("exposure") if it["fceobl"] != "0.00"] == ["HERON"]
    assert in_force.lines("congestion", "charges") == ["3.00", "0.00", "0.00", "3.00"]


def test_in_force_the_proceeds_wait_for_the_quarter_as_forecast(in_force):
    assert refusals(in_force) == []
    assert in_force.lines("payouts", "date participant_id amount", source="recovery") == in_force.expected
    assert in_force.total("payouts", source="recovery") == 3000


def test_the_invoice_and_the_statement_show_the_sale(in_force):
    bought = from_status(in_force, invoice.load, "auction-lot-S.HC")
    assert (bought.amount, bought.takes_ach, len(bought.items)) == (3000_00, False, 1)
    assert b"3000.00" in invoice_xml.as_xml(bought)
    assert b"auction-proceeds-P.KC" in as_rows(from_status(in_force, statement_of, "KESTREL"), "csv")
    assert [in_force.explain(it)[0]["value"] for it in ("L", "auction-lot-S.HC")] == ["$3,000.00", "$3,000.00"]


@pytest.mark.parametrize(
    ("kind", "change"),
    [("LotBid", lambda it: it.update(price=1)), ("LotOpened", lambda it: it.update(counter_party="ELM"))],
)
def test_the_audit_catches_a_price_that_was_not_bid_and_proceeds_for_another_firm(in_force, tmp_path, kind, change):
    books = Books(in_force.folder, shutil.copytree(in_force.store, tmp_path / "store"))
    forge(books, kind, change)
    assert failed(books) == {"inputs"}


@pytest.mark.parametrize(
    ("kind", "change"),
    [("LotListed", lambda it: it.update(voided={})), ("LotSold", lambda it: it.update(buyer="EC"))],
)
def test_the_audit_catches_crrs_that_go_astray(in_force, tmp_path, kind, change):
    books = Books(in_force.folder, shutil.copytree(in_force.store, tmp_path / "store"))
    forge(books, kind, change)
    assert failed(books) == {"reconcile"}


def test_a_participant_sees_the_lot_and_only_its_own_bids(tmp_path):
    market = decide(defaulted(tmp_path), SALE.partition("    S ")[0]).play("2025-03-10", audited=False)
    with serving(market.store) as site:
        heron, elm = (site.client("participant", it, name=it.lower()) for it in ("HERON", "ELM"))
        offer = {"lot_id": "L", "participant_id": "HC", "price": "25.00"}
        assert [it.post("/lot-bids", json=offer).status_code for it in (heron, elm)] == [200, 403]
        reports = "lots", "lot-crrs", "lot-bids", "lot-proceeds", "forecast-sales"
        seen = [[len(it.get(f"/reports/{name}").json()["rows"]) for name in reports] for it in (heron, elm)]
        assert seen == [[1, 3, 1, 0, 0], [1, 3, 0, 0, 0]]
        assert heron.get("/reports/lot-bids").json()["rows"][0]["state"] == "standing"


def test_a_lot_takes_up_capacity_until_it_is_voided_and_crrs_with_refund_never_reach_it(tmp_path):
    market = Market(tmp_path).add_table("""
        CRR_ID AccountHolder HedgeType Source Sink TimeOfUse MW ShadowPricePerMWH Month with_refund
        1 KC OBL WEST NORTH PeakWD 3 1 2025-04 no
        2 KC OBL WEST NORTH PeakWD 2 1 2025-04 yes
    """)
    service = Auctions()

    def capacity_after(*events):
        for event in events:
            service.apply(event)
        service.answer(events)
        return sum(it.power for it in service.outstanding.strips("2025-04")) / 1000

    assert capacity_after(TurnOpened(time=at(date(2025, 3, 3))), *read_market(market.folder)) == 5
    assert capacity_after(LotOpened(lot_id="L", counter_party="KESTREL", origin="repossessed")) == 3
    assert service.holdings.positions("2025-04", "KC") == {}
    assert capacity_after(LotVoided(lot_id="L", cause="decided")) == 0


def test_the_forecasts_invariant_finds_more_expected_than_a_sale_brings():
    totals, sales = [{"source": "crr_sale", "amount": "6.00"}], [{"basis": "sold", "amount": "5.00"}]
    assert len(list(sales_pay_no_more_than_they_bring(totals, sales))) == 1


def test_a_lot_loses_what_a_corrected_list_shows_was_never_its_owners_unless_it_is_sold(tmp_path):
    market = Market(
        tmp_path, pays_on_time(KESTREL="2025-03-01"), invoices="D1 dam 2025-03-03 K 9000\nD2 dam 2025-03-03 A -9000"
    )

    def listed(own, others):
        rows = f"1,KC,OBL,N,W,PeakWE,{own},1\n2,BC,OBL,N,W,PeakWE,{others},1"
        header = "CRR_ID,AccountHolder,HedgeType,Source,Sink,TimeOfUse,MW,ShadowPricePerMWH"
        (market.folder / "BaseLoading_MAY_2025.csv").write_text(f"{header}\n{rows}")

    def seen():
        return market.lines("lots", "state mwh") + market.lines("positions", "participant_id mw oversold_mw")

    listed(5, 1)
    decide(market, "L 2025-03-10T10:00 repossess KESTREL\nO 2025-03-10T10:00 offer_lot L 2025-03-12T15:00")
    bid(market, "1 2025-03-10T11:00 L CC 500\n2 2025-03-12T11:00 L CC 300").play("2025-03-10", audited=False)
    listed(3, 3)
    market.play("2025-03-11", audited=False)
    assert seen() == ["held 480", "BC 3 0"]
    assert market.lines("lot-crrs", "mw") + market.lines("lot-bids", "state") == ["3", "lapsed"]
    decide(market, "O2 2025-03-12T10:00 offer_lot L 2025-03-12T15:00\nS 2025-03-12T16:00 sell_lot L")
    market.play("2025-03-12", audited=False)
    listed(2, 4)
    market.play("2025-03-13")
    assert seen() == ["sold 480", "BC 4 0", "KC 0 1"]
    assert market.lines("alerts", "subject state", kind="lot_overstated") == ["L 2025-05 open"]
