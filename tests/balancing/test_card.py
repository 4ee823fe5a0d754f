"""CARD and its true-ups. May 2025's initial run is on 6 June, and its final one on 28 July, paid out on 5 August."""

import pytest

from balancing.markets import EVEN, INVOICE, WIDE, ZONAL_LOAD, final, revenue, revenue_market, short, true_ups
from journals import events_of
from support import PAYOUT, table
from wattfall_core.events.billing import CycleInvoiced
from wattfall_core.money import summed


def test_pools_keep_their_signs(tmp_path):
    auctions = revenue(("N1", "N2", 300), ("W1", "W2", -100), ("S1", "S2", 200))
    market = revenue_market(
        tmp_path, auctions, invoices=short(200), load=ZONAL_LOAD + "\n2025-05-10T17:00:00 C SOUTH 1"
    ).play("2025-06-16")
    assert market.lines("invoices", INVOICE, kind="card") == ["C -100.00", "E -150.00", "O 50.00"]
    assert market.lines("claims", "outstanding") == ["0.00"]
    assert market.lines("rights", "participant_id borne") == ["C 80.00", "E 120.00"]


def test_pools_that_sum_to_zero_are_shared_and_fund_nothing(tmp_path):
    market = revenue_market(tmp_path, revenue(("N1", "N2", 100), ("W1", "W2", -100)), invoices=short(200)).play(
        "2025-06-16"
    )
    assert market.lines("invoices", INVOICE, kind="card") == ["E -100.00", "O 100.00"]
    assert market.lines("claims", "outstanding") == ["200.00"]


def test_a_short_paid_card_invoice_cuts_the_other_qses_and_is_never_refunded(tmp_path):
    auctions, load = revenue(("N1", "N2", 300), ("W1", "W2", -100)), ZONAL_LOAD.replace(" O ", " K ")
    market = revenue_market(tmp_path, auctions, "parameters.refund_wait_months = 0", load=load).play("2025-06-16")
    assert market.lines("claims", "kind participant_id cut") == ["card E 100.00"]
    market.add(rent="2025-06-20T23:00:00 500", load="2025-06-20T17:00:00 O WEST 1").play("2025-07-16")
    assert market.lines("claims", "outstanding") == ["100.00"]


def test_a_debtors_own_card_credit_is_withheld(tmp_path):
    load = ZONAL_LOAD.replace(" O ", " K ")
    market = revenue_market(tmp_path, revenue(("N1", "W1", 800)), invoices=short(400, "rtm"), load=load).play(
        "2025-06-17"
    )
    assert market.lines("payouts", PAYOUT) == table("""
        2025-06-16  E  card      600.00    0.00
        2025-06-16  K  card      200.00  200.00
        2025-06-17  A  recovery  200.00    0.00
    """)


def test_a_true_up_invoices_only_the_difference_that_final_load_makes(tmp_path):
    market = revenue_market(tmp_path, WIDE, load=ZONAL_LOAD + EVEN).play("2025-09-30")
    assert true_ups(market) == ["card-2025-05-final.E 2025-07-28 100.00", "card-2025-05-final.O 2025-07-28 -100.00"]
    assert market.lines("payouts", PAYOUT) == table("""
        2025-06-16  E  card  300.00  0.00
        2025-06-16  O  card  100.00  0.00
        2025-08-05  O  card  100.00  0.00
    """)
    issued = events_of(market, CycleInvoiced)[-1]
    assert (issued.cycle.final, issued.cycle.funds, issued.cycle.period) == (True, (), "2025-05")
    assert summed(part for item in issued.items for part in item.amounts.items()) == {"E": 10000, "O": -10000}
    [tree] = [it for it in market.explain("card-2025-05-final.E") if it["label"].startswith("CARD")]
    assert [it["value"] for it in tree["inputs"]] == ["$300.00", "$200.00"]


@pytest.mark.parametrize("load", [ZONAL_LOAD, ZONAL_LOAD + final(E="NORTH 6", O="WEST 2")], ids=["none", "same shares"])
def test_no_difference_makes_no_invoice(tmp_path, load):
    market = revenue_market(tmp_path, WIDE, load=load).play("2025-08-01")
    assert (true_ups(market), market.alerts()) == ([], [])


def test_late_final_load_is_trued_up_when_it_comes_and_again_when_it_is_corrected(tmp_path):
    market = revenue_market(tmp_path, WIDE).play("2025-08-12").add(load=EVEN).play("2025-08-13")
    file = max(market.folder.glob("*load.csv"))
    file.write_text(file.read_text().replace("WEST,1", "WEST,3"))
    assert true_ups(market.play("2025-08-29")) == table("""
        card-2025-05-final.E    2025-08-13   100.00
        card-2025-05-final.O    2025-08-13  -100.00
        card-2025-05-final-2.E  2025-08-14   100.00
        card-2025-05-final-2.O  2025-08-14  -100.00
    """)


def test_initial_load_that_changes_after_the_run_is_left_to_the_true_up(tmp_path):
    market = revenue_market(tmp_path, WIDE).play("2025-06-20")
    market.add(load="2025-05-10T17:00:00 C SOUTH 4").play("2025-07-25")
    assert market.lines("invoices", INVOICE, kind="card") == ["E -300.00", "O -100.00"]
    market.add(load=final(C="SOUTH 4", E="NORTH 3", O="WEST 1")).play("2025-07-28")
    assert [it.split()[-1] for it in true_ups(market)] == ["-200.00", "150.00", "50.00"]


def test_the_deduction_and_its_rights_stay_so_that_a_recovery_leaves_each_its_final_share(tmp_path):
    receipts = "W1 2025-08-11T10:00:00 K 200"
    market = revenue_market(tmp_path, WIDE, invoices=short(200), load=ZONAL_LOAD + EVEN, receipts=receipts).play(
        "2025-08-08"
    )
    assert market.lines("rights", "participant_id outstanding") == ["E 150.00", "O 50.00"]
    market.play("2025-08-12")
    for qse in "EO":
        repaid = market.total("payouts", participant_id=qse, source="funder_repayment")
        assert repaid - market.total("invoices", kind="card", participant_id=qse) == 200


def test_an_unpaid_true_up_cuts_its_payees_is_never_funded_and_can_be_recovered(tmp_path):
    load = ZONAL_LOAD.replace(" E ", " K ") + final(K="NORTH 1", O="WEST 2", C="SOUTH 1")
    settings = 'parameters = { refund_wait_months = 0, uplift_method = "activity", uplift_wait_days = 0 }'
    market = revenue_market(
        tmp_path,
        WIDE,
        settings,
        load=load + "\n2025-08-10T17:00:00 E NORTH 1",
        security="2025-05-01 KESTREL cash 50",
        rent="2025-08-10T23:00:00 500",
        activity="2025-07 E URTAML 1",
        receipts="W1 2025-09-22T10:00:00 K 150",
    ).play("2025-09-19")
    assert market.lines("claims", "kind participant_id outstanding") == ["card C 75.00", "card O 75.00"]
    assert market.lines("forecast-totals", "source amount") == ["unfunded 150.00"]
    assert market.play("2025-09-23").lines("payouts", INVOICE, source="recovery") == ["C 75.00", "O 75.00"]


def test_an_unpaid_card_invoice_cuts_the_qses_and_not_the_refund(tmp_path):
    auctions, load = revenue(("N1", "N2", 500), ("W1", "W2", -100)), ZONAL_LOAD.replace(" O ", " K ")
    market = revenue_market(tmp_path, auctions, invoices=short(200), load=load).play("2025-06-16")
    assert market.lines("invoices", INVOICE, kind="card") == ["E -250.00", "K 50.00"]
    assert market.lines("payouts", PAYOUT) == ["2025-06-16 E card 200.00 0.00", "2025-06-16 A card_refund 200.00 0.00"]
