"""The reports that follow a default: `short-pays` for each cycle, and `default-steps` for each firm."""

import os

import pytest

from forecasts import by
from random_markets import TroubledMarket
from resale_markets import bid, decide, defaulted
from support import Market, table

CYCLE = "cycle_id since firms short_paid unpaid cut owed state"
STEPS = {"short_pay": "unpaid_at_due"} | {it: it for it in ("paid_late", "drawn", "offset", "recovered", "written_off")}


def steps(market):
    return [it[5:10] + it[25:] for it in market.lines("default-steps", "time step subject amount")]


def test_a_default_is_followed_from_the_short_pay_to_the_write_off(tmp_path):
    market = defaulted(
        tmp_path, settings="enforcement = true, close_out_days = 10", security="2025-03-03 KESTREL cash 50"
    )
    assert market.play("2025-03-06").lines("short-pays", CYCLE) == [
        "dam-2025-03-03 2025-03-06 KESTREL 10000.00 10000.00 0.00 0.00 overdue"
    ]
    decide(
        market,
        """
        L 2025-03-10T10:00 repossess KESTREL
        O 2025-03-10T10:00 offer_lot L 2025-03-19T15:00
        T 2025-03-11T10:00 terminate KESTREL
        S 2025-03-20T10:00 sell_lot L
        P 2025-03-26T09:00 apply_proceeds L
        C 2025-04-01T10:00 close_out KESTREL
        W 2025-04-02T10:00 write_off D1
        """,
    )
    bid(market, "1 2025-03-11 L HC 2000").play("2025-04-02")
    assert steps(market) == table("""
        03-06  short_pay    D1                           10000.00
        03-06  breach       breach-2025-03-06.KESTREL.1  10000.00
        03-07  drawn        D1                              50.00
        03-07  cut_off      D1                            9950.00
        03-07  defaulted    breach-2025-03-06.KESTREL.1   9950.00
        03-10  repossessed  L                                   -
        03-10  offered      L                                   -
        03-11  terminated   -                                   -
        03-20  sold         L                             2000.00
        03-26  proceeds     L                             2000.00
        03-26  recovered    D1                            2000.00
        04-01  closed_out   final-1.KESTREL               7950.00
        04-02  written_off  D1                            7950.00
    """)
    assert market.lines("short-pays", CYCLE) == ["dam-2025-03-03 2025-03-06 KESTREL 10000.00 0.00 9950.00 7950.00 cut"]


def test_a_payment_that_is_taken_back_undoes_its_step_or_is_a_new_short_pay(tmp_path):
    market = Market(
        tmp_path,
        invoices="D1 dam 2025-03-03 K 100\nD2 dam 2025-03-03 A -100",
        receipts="W1 2025-03-05T10:00 K 40\nW2 2025-03-07T09:00 K 60",
    )
    assert market.play("2025-03-07").lines("short-pays", "short_paid unpaid state") == ["60.00 0.00 closed"]
    market.add_table("returned_receipt_id time\nW2 2025-03-11T10:00\nW1 2025-03-12T10:00").play("2025-03-12")
    assert steps(market) == table("""
        03-06  short_pay  D1   60.00
        03-07  paid_late  D1   60.00
        03-11  paid_late  D1  -60.00
        03-12  short_pay  D1   40.00
    """)
    assert market.lines("short-pays", "short_paid unpaid cut owed") == ["100.00 100.00 100.00 100.00"]


def test_a_receipt_that_paid_one_invoice_on_time_and_again_late_is_undone_as_each_part_counted(tmp_path):
    market = Market(
        tmp_path,
        invoices="D1 dam 2025-03-03 K 100\nD2 dam 2025-03-03 A -100",
        receipts="W1 2025-03-05T10:00 K 60\nW2 2025-03-05T11:00 K 70",
    )
    market.add_table("returned_receipt_id time\nW1 2025-03-11T10:00\nW2 2025-03-12T10:00").play("2025-03-12")
    assert steps(market) == table("""
        03-11  short_pay  D1   60.00
        03-11  recovered  D1   30.00
        03-12  recovered  D1  -30.00
        03-12  short_pay  D1   40.00
    """)
    assert market.total("short-pays", "short_paid") == market.total("debts", "unpaid_at_due") == 100


@pytest.mark.parametrize("seed", range(int(os.environ.get("RANDOM_MARKETS", "0"))) or [28])
def test_they_add_up_to_the_debts_and_the_claims(tmp_path, seed):
    market = TroubledMarket(tmp_path, seed)
    debts = market.play(str(market.end), audited=False).rows("debts")
    invoices = {it["invoice_id"] for it in debts}
    for step, column in STEPS.items():
        own = [it for it in market.rows("default-steps", step=step) if it["subject"] in invoices]
        assert by(own, "subject") == by(debts, "invoice_id", column), step
    for cycle in market.rows("short-pays"):
        where = {"cycle_id": cycle["cycle_id"]}
        claims = "uncollected" if cycle["kind"] == "auction" else "claims"
        parts = ("debts", "unpaid_at_due"), ("debts", "outstanding"), (claims, "cut"), (claims, "outstanding")
        sums = [f"{market.total(*it, **where):.2f}" for it in parts]
        assert sums == [cycle[it] for it in ("short_paid", "unpaid", "cut", "owed")], cycle
    assert market.total("short-pays", "short_paid") == market.total("debts", "unpaid_at_due")
    assert market.total("short-pays", "owed") == sum(
        market.total(it, "outstanding") for it in ("claims", "uncollected")
    )
