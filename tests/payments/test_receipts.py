"""Which invoices money pays. A cycle of Monday 3 March 2025 is due on the 6th and is paid out on the 7th."""

from datetime import date

import pytest

from support import DEBT, PAYOUT, Market, pays_on_time
from wattfall_core.problems import BadInput
from wattfall_core.times import end_of
from wattfall_intake.folder.reading import read_market
from wattfall_runtime.sqlite.playing import running
from wattfall_tables.reading import read_rows

CYCLE = """
    D1  dam  2025-03-03  K   100
    D2  dam  2025-03-03  A  -100
"""


@pytest.mark.parametrize(
    ("time", "amount", "debts"),
    [
        ("2025-03-06T17:00:00", "100", []),
        ("2025-03-06T17:00:01", "100", ["D1 100.00 100.00 0.00 0.00 0.00 0.00"]),
        ("2025-03-06T10:00:00", "75", ["D1 25.00 0.00 0.00 0.00 0.00 25.00"]),
        ("2025-03-07T13:00:00", "100", ["D1 100.00 100.00 0.00 0.00 0.00 0.00"]),
        ("2025-03-07T13:00:01", "100", ["D1 100.00 0.00 0.00 0.00 100.00 0.00"]),
    ],
)
def test_the_due_time_and_the_cut_off_are_exact(tmp_path, time, amount, debts):
    market = Market(tmp_path, invoices=CYCLE, receipts=f"W1 {time} K {amount} D1").play("2025-03-07")
    assert market.lines("debts", DEBT) == debts


def test_many_wires_pay_one_invoice_and_equal_ones_count_twice(tmp_path):
    wires = "\n".join(f"W{n} 2025-03-05T10:00:00 K 40 D1" for n in range(3))
    market = Market(tmp_path, invoices=CYCLE, receipts=wires).play("2025-03-07")
    assert market.lines("receipts", "applied") == ["40.00", "40.00", "20.00"]
    assert market.balance("credit:KESTREL") == -20


@pytest.mark.parametrize(
    ("amount", "named", "left"),
    [
        (150, "NEW", "50 100 100 0 100"),
        (350, "NEW", "0 0 50 0 100"),
        (150, "-", "0 50 100 100 100"),
        (50, "SISTER", "50 100 100 100 100"),  # its cut-off has passed, so the oldest goes first
        (999, "-", "0 0 0 0 100"),
    ],
)
def test_one_wire_pays_the_named_then_the_firms_overdue_then_its_own_open_invoices(tmp_path, amount, named, left):
    invoices = """
        OLD     dam  2025-03-03  K   100
        SISTER  dam  2025-03-04  KC  100
        OPEN    dam  2025-03-10  K   100
        NEW     dam  2025-03-11  K   100
        OTHER   dam  2025-03-11  KC  100
    """
    market = Market(tmp_path, invoices=invoices, receipts=f"W1 2025-03-12T10:00:00 K {amount} {named}").play(
        "2025-03-12"
    )
    assert market.lines("invoices", "outstanding") == [f"{it}.00" for it in left.split()]


def test_a_payers_credit_is_used_before_its_security(tmp_path):
    market = Market(
        tmp_path, invoices=CYCLE, receipts="W1 2025-02-27T10:00:00 K 70", security="2025-02-27 KESTREL cash 500"
    ).play("2025-03-07")
    assert market.lines("debts", DEBT) == ["D1 100.00 70.00 30.00 0.00 0.00 0.00"]


def test_a_draw_and_a_late_wire_pay_once(tmp_path):
    market = Market(
        tmp_path, invoices=CYCLE, receipts="W1 2025-03-07T15:00:00 K 100 D1", security="2025-03-03 KESTREL cash 500"
    ).play("2025-03-14")
    assert market.lines("debts", DEBT) == ["D1 100.00 0.00 100.00 0.00 0.00 0.00"]
    assert market.lines("payouts", PAYOUT) == ["2025-03-07 A dam 100.00 0.00"]
    assert market.balance("credit:KESTREL") == -100


def test_a_receipt_before_its_invoice_pays_it_when_it_comes(tmp_path):
    market = Market(tmp_path, invoices=CYCLE, receipts="W1 2025-02-27T10:00:00 K 120 D1").play("2025-03-03")
    assert market.lines("invoices", "outstanding", invoice_id="D1") == ["0.00"]
    assert market.balance("credit:KESTREL") == -20


def test_another_firm_quoting_that_invoice_meanwhile_does_not_displace_it(tmp_path):
    wires = "W1 2025-02-27T10:00:00 K 100 D1\nW2 2025-02-28T10:00:00 O 100 D1"
    market = Market(tmp_path, invoices=CYCLE, receipts=wires).play("2025-03-07")
    assert market.rows("debts") == []
    assert market.balance("credit:OSPREY") == -100


@pytest.mark.parametrize(
    "wire",
    [
        "2025-03-05T10:00:00 - 60 D1",
        "2025-03-05T10:00:00 O 60 D1",
        "2025-03-20T10:00:00 O 60 D1",
        "2025-03-05T10:00:00 O 60 H1",
    ],
    ids=["no payer", "an open invoice", "a settled invoice", "a held invoice"],
)
def test_a_wire_with_no_payer_or_for_another_firms_invoice_waits_in_suspense(tmp_path, wire):
    invoices = CYCLE + "H1 rtm 2025-03-03 K 60\nH2 rtm 2025-03-03 A -70"
    market = Market(tmp_path, invoices=invoices, receipts=f"W1 {wire}", security="2025-03-03 KESTREL cash 500")
    market.play("2025-03-20")
    assert market.lines("receipts", "applied state") == ["0.00 suspense"]
    assert market.lines("debts", "drawn") == ["100.00"]
    assert market.balance("cash:suspense") == 60
    assert "receipt_in_suspense W1" in market.alerts()


@pytest.mark.parametrize(
    ("sent", "debts"),
    [
        ("2025-03-04", []),
        ("2025-03-05", ["D1 100.00 100.00 0.00 0.00 0.00 0.00"]),
        ("2025-03-06", ["D1 100.00 0.00 0.00 0.00 100.00 0.00"]),
    ],
)
def test_ach_is_good_two_bank_days_later(tmp_path, sent, debts):
    market = Market(tmp_path, invoices=CYCLE, receipts=f"W1 {sent}T16:00:00 K 100 D1 ach").play(sent)
    assert market.lines("receipts", "state") == ["clearing"]
    assert market.play("2025-03-10").lines("debts", DEBT) == debts


@pytest.mark.parametrize("sent", ["2025-04-10", "2025-04-18"], ids=["before the invoice", "after it"])
def test_ach_pays_no_auction_invoice(tmp_path, sent):
    market = Market(
        tmp_path,
        auctions={"MAY monthly 2025-04-17": "KC BUY OBL N W 2025-05-01 2025-05-31 PeakWE 1 0.625"},
        receipts=f"W1 {sent}T09:00:00 KC 100 auction-MAY-2025-05.KC ach",
    ).play("2025-04-23")
    assert market.lines("debts", "unpaid_at_due") == ["100.00"]
    assert market.balance("credit:KESTREL") == -100


def test_the_scenario_leaves_alone_what_a_receipt_names_and_a_firm_that_has_stopped(tmp_path):
    invoices = """
        K1  dam  2025-03-03  K  100
        O1  dam  2025-03-03  O  100
        K2  dam  2025-03-04  K  100
        O2  dam  2025-03-04  O  100
    """
    settings = pays_on_time(KESTREL="2025-03-07")
    market = Market(tmp_path, settings, invoices=invoices, receipts="W1 2025-06-02T10:00:00 O 100 O2").play(
        "2025-03-07"
    )
    assert market.lines("debts", "invoice_id") == ["K2", "O2"]


def test_a_late_receipt_acts_now_and_keeps_its_time(tmp_path):
    market = Market(tmp_path, invoices=CYCLE).play("2025-03-10")
    market.add(receipts="W1 2025-03-05T10:00:00 K 100 D1").play("2025-03-11")
    assert market.lines("receipts", "time") == ["2025-03-05T10:00:00-06:00"]
    assert market.lines("debts", DEBT) == ["D1 100.00 0.00 0.00 0.00 100.00 0.00"]
    assert market.lines("payouts", PAYOUT) == ["2025-03-11 A recovery 100.00 0.00"]


def test_a_known_id_with_other_content_is_refused_and_the_first_stands(tmp_path):
    market = Market(tmp_path, invoices=CYCLE, receipts="W1 2025-03-05T10:00:00 K 60 D1").play("2025-03-05")
    [file] = market.folder.glob("*receipts.csv")
    file.write_text(file.read_text().replace(",60,", ",100,"))
    with pytest.raises(BadInput) as refused:
        market.play("2025-03-07")
    assert [(it.row, it.code) for it in refused.value.problems] == [(2, "id_reused")]
    assert market.lines("invoices", "outstanding", invoice_id="D1") == ["40.00"]


async def test_a_scenario_leaves_alone_an_invoice_that_a_receipt_from_upstream_has_quoted(tmp_path):
    market = Market(tmp_path, pays_on_time(), invoices="D-1 dam 2025-03-03 K 100\nD-2 dam 2025-03-03 A -100")
    row = {"receipt_id": "W", "time": "2025-03-06T09:00", "participant_id": "K", "invoice_id": "D-1", "amount": "75"}
    async with running(market.store) as services:
        await services.play(
            [*read_market(market.folder), *read_rows("receipts", [row], "topic")], end_of(date(2025, 3, 6))
        )
        assert [it["unpaid_at_due"] for it in await services.status.listing("debts")] == ["25.00"]
