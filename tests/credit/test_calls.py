"""Calls, expiring security and the credit left for an auction. 3 March 2025 is a Monday."""

from datetime import datetime

import pytest

from support import Market, table
from wattfall_core import market as core
from wattfall_core import rulebooks
from wattfall_core.times import at, local
from wattfall_credit.calls import deadline

CALL = "kind sent due amount outstanding state"


def owing(tmp_path, estimates, security="2025-03-03 ALDER cash 100", settings="", **tables):
    """ALDER's exposure is upstream's estimate, given as a day of March and an amount."""
    rows = "\n".join(f"2025-03-{day:02d} ALDER {amount}" for day, amount in estimates.items())
    return Market(tmp_path, settings, security=security, **tables).add_table(f"date counter_party unbilled\n{rows}")


def calls(market, **where):
    """Times are cut to the day of March and the hour."""
    return [it.replace("2025-03-", "").replace(":00:00-06:00", "") for it in market.lines("calls", CALL, **where)]


def alerts(market, kind):
    return market.lines("alerts", "subject state", kind=kind)


def test_a_warning_has_no_deadline_and_ends_in_a_cure_or_a_call(tmp_path):
    market = owing(tmp_path, {3: 90, 4: 95, 5: 10, 6: 100, 7: 100.01}).play("2025-03-07")
    assert market.lines("calls", "call_id due state") == table("""
        warning-2025-03-03.ALDER.1  -                          cured
        warning-2025-03-06.ALDER.1  -                          escalated
        margin-2025-03-07.ALDER.1   2025-03-11T15:00:00-05:00  open
    """)


def test_a_rise_is_a_further_call_and_a_posting_cures_the_oldest_first(tmp_path):
    market = owing(tmp_path, {3: 150, 4: 180}, "2025-03-03 ALDER cash 100\n2025-03-05 ALDER cash 60")
    assert calls(market.play("2025-03-05")) == table("""
        margin  03T08  05T15  50.00   0.00  cured
        margin  04T08  06T15  30.00  20.00  open
    """)
    assert alerts(market, "call_missed") == []


@pytest.mark.parametrize(
    ("deadlines", "posted", "expected"),
    [
        ("protocols_2026", 50, ["margin 03T08 05T15 50.00 0.00 cured", "margin 05T08 07T15 200.00 200.00 open"]),
        ("protocols_2026", 70, ["margin 03T08 05T15 50.00 0.00 cured", "margin 05T08 07T15 180.00 180.00 open"]),
        ("protocols_2026", 40, ["margin 03T08 05T15 50.00 10.00 missed", "margin 05T08 07T15 200.00 200.00 open"]),
        ("draft", 50, ["margin 03T08 05T15 50.00 50.00 missed", "margin 05T08 07T15 150.00 150.00 open"]),
    ],
)
def test_a_posting_meets_its_call_though_exposure_rises_in_the_same_turn(tmp_path, deadlines, posted, expected):
    security = f"2025-03-03 ALDER cash 100\n2025-03-05 ALDER cash {posted}"
    market = owing(tmp_path, {3: 150, 5: 350}, security, f'parameters.call_deadlines = "{deadlines}"')
    assert calls(market.play("2025-03-05")) == expected


def test_rises_with_one_deadline_are_one_call(tmp_path):
    market = owing(tmp_path, {7: 150, 8: 160, 9: 175}).play("2025-03-09")
    assert market.lines("calls", "amount due") == ["75.00 2025-03-11T15:00:00-05:00"]


def test_a_call_sent_after_the_call_time_is_due_at_the_due_time(tmp_path):
    """The estimate comes when the day has been played."""
    market = owing(tmp_path, {3: 0}).play("2025-03-04").add_table("date counter_party unbilled\n2025-03-04 ALDER 150")
    assert calls(market.play("2025-03-05")) == ["margin 04T17 06T17 50.00 50.00 open"]
    assert market.play("2025-03-06").lines("alerts", "raised kind") == ["2025-03-06T17:00:00-06:00 call_missed"]


def test_a_missed_call_takes_later_rises_and_its_alert_clears_on_cure(tmp_path):
    market = owing(tmp_path, {3: 150, 6: 170, 7: 120}, "2025-03-03 ALDER cash 100\n2025-03-10 ALDER cash 900")
    assert calls(market.play("2025-03-04")) == ["margin 03T08 05T15 50.00 50.00 open"]
    assert calls(market.play("2025-03-07")) == ["margin 03T08 05T15 70.00 20.00 missed"]
    assert market.lines("alerts", "raised subject state") == [
        "2025-03-05T15:00:00-06:00 margin-2025-03-03.ALDER.1 open"
    ]
    assert calls(market.play("2025-03-10")) == ["margin 03T08 05T15 70.00 0.00 cured_late"]
    assert alerts(market, "call_missed") == ["margin-2025-03-03.ALDER.1 cleared"]


@pytest.mark.parametrize(("rules", "state"), [("draft", "cured_late"), ("protocols_2026", "lapsed")])
def test_a_missed_call_that_is_never_paid_lapses_when_exposure_falls(tmp_path, rules, state):
    market = owing(tmp_path, {3: 150, 6: 50}, settings=f'parameters.call_deadlines = "{rules}"')
    assert market.play("2025-03-06").lines("calls", "outstanding state") == [f"0.00 {state}"]


@pytest.mark.parametrize(("paid", "state"), [("15:00:00", "cured"), ("15:00:01", "cured_late")])
def test_money_at_the_very_deadline_is_in_time(tmp_path, paid, state):
    market = Market(tmp_path, invoices="D1 dam 2025-03-03 A 150", receipts=f"W1 2025-03-05T{paid} A 150")
    assert market.play("2025-03-05").lines("calls", "state") == [state]


def test_drawn_security_must_be_restored_and_until_then_gives_no_auction_credit(tmp_path):
    postings = "2025-03-03 ALDER cash 1000\n2025-03-10 ALDER cash 100\n2025-03-13 ALDER letter_of_credit 50"
    market = Market(tmp_path, invoices="D1 dam 2025-03-03 A 150", security=postings)

    def seen(day):
        credit = market.play(day).lines("exposure", "status auction_credit", counter_party="ALDER")
        return market.lines("calls", "kind outstanding state") + credit

    assert seen("2025-03-07") == ["restore 150.00 open", "ok 850.00"]
    assert seen("2025-03-11") == ["restore 50.00 missed", "ok 0.00"]
    assert seen("2025-03-13") == ["restore 0.00 cured_late", "ok 1000.00"]


def test_one_posting_cures_a_margin_call_and_a_restoration(tmp_path):
    postings = "2025-03-03 ALDER cash 200\n2025-03-10 ALDER cash 150"
    market = owing(tmp_path, {7: 100}, postings, invoices="D1 dam 2025-03-03 A 150").play("2025-03-10")
    assert market.lines("calls", "kind amount state") == ["margin 50.00 cured", "restore 150.00 cured"]


def test_the_latest_estimate_stands_and_a_negative_one_offsets_only_unpaid_invoices(tmp_path):
    market = owing(tmp_path, {3: -20, 5: -80}, settings='parameters.independent_amount_with_crrs = "7"')
    market.add(invoices="D1 dam 2025-03-03 A 50")
    columns = "unpaid unbilled exposure use auction_credit"
    assert market.play("2025-03-03").lines("exposure", columns)[0] == "50.00 -20.00 37.00 37.0 63.00"
    market.play("2025-03-05").add_table("date counter_party unbilled\n2025-03-04 ALDER 999").play("2025-03-05")
    assert market.lines("exposure", columns)[0] == "50.00 -80.00 7.00 7.0 93.00"
    assert [it["value"] for it in market.explain("ALDER")[0]["inputs"]] == ["$0.00", "$7.00", "$0.00", "$0.00"]


def test_a_letter_of_credit_is_flagged_before_it_expires_and_then_leaves_a_call(tmp_path):
    market = owing(tmp_path, {3: 120}, settings="parameters.expiry_notice_days = 3")
    market.add_table("date counter_party form amount expires\n2025-03-03 ALDER letter_of_credit 400 2025-03-09")

    def seen(day):
        position = market.play(day).lines("exposure", "security expiring auction_credit status")[0]
        return [position, *alerts(market, "security_expiring")]

    assert seen("2025-03-05") == ["500.00 0.00 380.00 ok"]
    assert seen("2025-03-06") == ["500.00 400.00 0.00 ok", "ALDER letter_of_credit 2025-03-09 open"]
    assert seen("2025-03-10") == ["100.00 0.00 0.00 call", "ALDER letter_of_credit 2025-03-09 cleared"]


@pytest.mark.parametrize(("posted", "expected"), [(160, []), (100, ["margin 03T08 05T15 60.00 60.00 open"])])
def test_new_books_send_no_call_before_the_first_days_security_counts(tmp_path, posted, expected):
    market = Market(tmp_path, "parameters.warning_percent = 100", security=f"2025-03-03 ALDER cash {posted}.00")
    columns = "CRR_ID AccountHolder HedgeType Source Sink TimeOfUse MW ShadowPricePerMWH Month"
    market.add_table(f"{columns}\n1 AC OBL N W PeakWE 1 -1 2025-05\n2 BC OBL N W PeakWE 1 -1 2025-05")
    assert calls(market.play("2025-03-03"), counter_party="ALDER", kind="margin") == expected
    assert calls(market, counter_party="BIRCH") == ["margin 03T08 05T15 160.00 160.00 open"]


@pytest.mark.parametrize(
    ("sent", "due"),
    [
        ("2025-03-03T14:59", "2025-03-05T15:00"),
        ("2025-03-03T15:00", "2025-03-05T17:00"),
        ("2025-03-03T17:00", "2025-03-06T15:00"),
        ("2025-03-07T18:00", "2025-03-12T15:00"),
        ("2025-03-08T08:00", "2025-03-12T15:00"),
    ],
)
def test_in_force_a_call_from_the_due_time_on_counts_from_the_next_bank_day(sent, due):
    market, moment = core.Market(), datetime.fromisoformat(sent)
    market.rules, market.today = rulebooks.adopt("test", "ercot-2026", file=""), moment.date()
    market.now = at(moment.date(), moment.time())
    assert local(deadline(market))[:16] == due
