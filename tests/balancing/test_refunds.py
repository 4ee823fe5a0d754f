"""CARD, and the refund of DAM claims.

A cycle due on 6 March 2025 is eligible from 1 June. May's run is on 6 June: the balancing account pays out on the 11th,
and CARD on the 16th. June's run is on 8 July. An auction line of 1 MW in May is $100.
"""

import pytest

from support import PAYOUT, Market, pays_on_time, table

SETTINGS = 'rulebook = "card-refund"\n' + pays_on_time(KESTREL="2025-01-01")
POINTS = "N1 NORTH\nN2 NORTH\nW1 WEST\nW2 WEST\nS1 SOUTH\nS2 SOUTH"
LOAD = "2025-05-10T17:00:00 E NORTH 3\n2025-05-10T17:00:00 O WEST 1"
INVOICE = "participant_id amount"


def short(amount, kind="dam", day="2025-03-03", payee="A"):
    return f"K-{day} {kind} {day} K {amount}\nA-{day} {kind} {day} {payee} -{amount}\n"


def revenue(*lines, holder="HC"):
    """Each line is: source, sink, dollars."""
    awards = (
        f"{holder} {'BUY' if dollars > 0 else 'SELL'} OBL {source} {sink} "
        f"2025-05-01 2025-05-31 PeakWE {abs(dollars) / 100} 0.625"
        for source, sink, dollars in lines
    )
    return {"MAY monthly 2025-04-17": "\n".join(awards)}


def market_with(tmp_path, auctions, settings="", **tables):
    return Market(tmp_path, SETTINGS + settings, auctions, **{"points": POINTS, "load": LOAD} | tables)


def test_card_and_then_the_balancing_account_refund_and_the_rest_carries_over(tmp_path):
    auctions, rent = revenue(("N1", "W1", 1_500_000)), "2025-05-05T23:00:00 400000"
    market = market_with(tmp_path, auctions, invoices=short(4_000_000), rent=rent).play("2025-06-16")
    assert market.lines("payouts", PAYOUT) == table("""
        2025-06-11  A  balancing_refund   400000.00  0.00
        2025-06-16  A  card_refund       1500000.00  0.00
    """)
    assert market.lines("claims", "outstanding") == ["2100000.00"]
    assert market.lines("debts", "outstanding") == ["4000000.00"]
    assert market.lines("rights", "participant_id borne") == [
        "E 300000.00",
        "O 100000.00",
        "E 1125000.00",
        "O 375000.00",
    ]


@pytest.mark.parametrize(
    ("dollars", "cap", "refunds"),
    [
        (200, "250", "200.00 50.00"),
        (300, "250", "250.00 0.00"),
        (-200, "250", "0.00 250.00"),
        (300, "none", "300.00 400.00"),
    ],
)
def test_one_cap_holds_over_both_funds(tmp_path, dollars, cap, refunds):
    auctions, settings = revenue(("N1", "W1", dollars)), f'parameters.refund_cap = "{cap}"'
    market = market_with(tmp_path, auctions, settings, invoices=short(1000), rent="2025-05-05T23:00:00 400").play(
        "2025-06-16"
    )
    assert market.lines("monthly-close", "card_refund balancing_refund") == [refunds]


def test_pools_keep_their_signs(tmp_path):
    auctions = revenue(("N1", "N2", 300), ("W1", "W2", -100), ("S1", "S2", 200))
    market = market_with(tmp_path, auctions, invoices=short(200), load=LOAD + "\n2025-05-10T17:00:00 C SOUTH 1").play(
        "2025-06-16"
    )
    assert market.lines("invoices", INVOICE, kind="card") == ["C -100.00", "E -150.00", "O 50.00"]
    assert market.lines("claims", "outstanding") == ["0.00"]
    assert market.lines("rights", "participant_id borne") == ["C 80.00", "E 120.00"]


def test_pools_that_sum_to_zero_are_shared_and_fund_nothing(tmp_path):
    market = market_with(tmp_path, revenue(("N1", "N2", 100), ("W1", "W2", -100)), invoices=short(200)).play(
        "2025-06-16"
    )
    assert market.lines("invoices", INVOICE, kind="card") == ["E -100.00", "O 100.00"]
    assert market.lines("claims", "outstanding") == ["200.00"]


def test_a_short_paid_card_invoice_cuts_the_other_qses_and_is_never_refunded(tmp_path):
    auctions, load = revenue(("N1", "N2", 300), ("W1", "W2", -100)), LOAD.replace(" O ", " K ")
    market = market_with(tmp_path, auctions, "parameters.refund_wait_months = 0", load=load).play("2025-06-16")
    assert market.lines("claims", "kind participant_id cut") == ["card E 100.00"]
    market.add(rent="2025-06-20T23:00:00 500", load="2025-06-20T17:00:00 O WEST 1").play("2025-07-16")
    assert market.lines("claims", "outstanding") == ["100.00"]


def test_load_shares_are_those_of_the_earliest_market_wide_peak(tmp_path):
    load = """
        2025-05-09T17:00:00  E  NORTH  9
        2025-05-10T17:00:00  E  NORTH  2
        2025-05-10T17:00:00  O  NORTH  6
        2025-05-10T17:00:00  O  WEST   2
        2025-05-10T17:15:00  C  NORTH  10
        2025-05-11T17:00:00  C  NORTH  10
        2025-05-12T17:00:00  C  NORTH  99  final
    """
    auctions = revenue(("N1", "N2", 400), ("S1", "S2", 100), ("N1", "ELSEWHERE", 100))  # nobody has load in the south
    market = market_with(tmp_path, auctions, load=load).play("2025-06-06")
    assert market.lines("invoices", INVOICE, kind="card") == ["E -140.00", "O -460.00"]


def test_corrected_load_replaces_the_first(tmp_path):
    market = market_with(tmp_path, revenue(("N1", "W1", 400))).play("2025-05-20")
    [file] = market.folder.glob("*load.csv")
    file.write_text(file.read_text().replace("NORTH,3", "NORTH,1"))
    assert market.play("2025-06-06").lines("invoices", INVOICE, kind="card") == ["E -200.00", "O -200.00"]


def test_the_run_waits_for_load(tmp_path):
    market = market_with(tmp_path, revenue(("N1", "W1", 400)), invoices=short(100), load="").play("2025-06-20")
    assert market.alerts() == ["no_load 2025-05"]
    assert market.rows("payouts") == []
    assert market.add(load=LOAD).play("2025-07-01").alerts() == []
    assert market.lines("invoices", "invoice_date amount", kind="card") == ["2025-06-23 -225.00", "2025-06-23 -75.00"]
    assert market.lines("payouts", PAYOUT, participant_id="A") == ["2025-07-01 A card_refund 100.00 0.00"]


def test_only_dam_cycles_that_have_waited_are_refunded_oldest_first(tmp_path):
    invoices = short(100, "rtm", "2025-02-03", "H") + short(100) + short(500, day="2025-03-26", payee="B")
    invoices += short(100, day="2025-03-27", payee="C")  # due on 1 April
    market = market_with(tmp_path, revenue(("N1", "W1", 400)), invoices=invoices, rent="2025-05-05T23:00:00 900").play(
        "2025-06-16"
    )
    assert market.lines("claims", "participant_id outstanding") == ["H 100.00", "A 0.00", "B 0.00", "C 100.00"]
    assert market.lines("payouts", INVOICE, source="card_refund") == ["A 100.00", "B 300.00"]


def test_revenue_paid_after_the_run_joins_the_next(tmp_path):
    market = market_with(
        tmp_path,
        revenue(("N1", "W1", 400), holder="KC"),
        receipts="W1 2025-04-21T10:00:00 KC 399\nW2 2025-06-06T09:00:01 KC 1",
        load=LOAD + "\n2025-06-10T17:00:00 C NORTH 1",
    ).play("2025-07-08")
    assert market.lines("invoices", "period participant_id amount", kind="card") == ["2025-06 C -400.00"]


def test_funding_for_a_claim_that_was_met_meanwhile_goes_back(tmp_path):
    market = market_with(
        tmp_path, revenue(("N1", "W1", 400)), invoices=short(400), receipts="W1 2025-06-09T10:00:00 K 300"
    ).play("2025-06-30")
    assert market.lines("payouts", PAYOUT) == table("""
        2025-06-10  A  recovery          300.00  0.00
        2025-06-16  A  card_refund       100.00  0.00
        2025-06-16  E  funder_repayment  225.00  0.00
        2025-06-16  O  funder_repayment   75.00  0.00
    """)
    assert market.lines("rights", "participant_id outstanding") == ["E 75.00", "O 25.00"]


def test_a_recovery_pays_the_claims_and_then_the_latest_funding(tmp_path):
    market = market_with(
        tmp_path,
        revenue(("W1", "W2", 400)),
        invoices=short(1000),
        rent="2025-05-05T23:00:00 400",
        receipts="W1 2025-06-23T10:00:00 K 700",
    ).play("2025-06-24")
    assert market.lines("claims", "outstanding") == ["0.00"]
    assert market.lines("rights", "source participant_id outstanding") == table("""
        balancing_refund  E  225.00
        balancing_refund  O   75.00
        card_refund       O    0.00
    """)


def test_a_debtors_own_card_credit_is_withheld(tmp_path):
    load = LOAD.replace(" O ", " K ")
    market = market_with(tmp_path, revenue(("N1", "W1", 800)), invoices=short(400, "rtm"), load=load).play("2025-06-17")
    assert market.lines("payouts", PAYOUT) == table("""
        2025-06-16  E  card      600.00    0.00
        2025-06-16  K  card      200.00  200.00
        2025-06-17  A  recovery  200.00    0.00
    """)


@pytest.mark.parametrize("months", [1, 24])
def test_a_credit_that_is_withheld_past_the_horizon_is_still_forecast_as_a_recovery(tmp_path, months):
    settings, load = f"[parameters]\nforecast_months = {months}\n", LOAD.replace(" O ", " K ")
    load = load.replace("2025-05-10", "2025-03-10")
    market = market_with(tmp_path, revenue(("N1", "W1", 800)), settings, invoices=short(400, "rtm"), load=load)
    totals = market.play("2025-04-25").lines("forecast-totals", "source amount")
    assert totals == ["recovery 200.00", "unfunded 200.00"]
    assert market.lines("forecast-totals", "end_date", source="recovery") == ["2025-06-17"]


def test_spare_cents_never_turn_a_balancing_invoice_into_a_debit(tmp_path):
    """By loads of 6 : 6 : 2, Osprey would be allocated 1 of the 11 cents, and bear 2 of the 10 refunded."""
    load = "2025-05-10T17:00:00 C NORTH 6\n2025-05-10T17:00:00 E NORTH 6\n2025-05-10T17:00:00 O NORTH 2"
    market = market_with(tmp_path, {}, invoices=short("0.10"), rent="2025-05-05T23:00:00 0.11", load=load)
    assert market.play("2025-06-11").lines("invoices", INVOICE, kind="balancing") == ["E -0.01"]
    assert market.lines("claims", "outstanding") == ["0.00"]
