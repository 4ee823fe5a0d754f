"""Calls to top up an escrow. SUCDA is $100 from April 2025, so the escrows for April and May come to $6,100.

They are first required on 5 March, with February's last initial statement, and are due at 15:00 on the 7th.
"""

from datetime import date, time

import pytest

from controlled import controlled
from studies.wrong_rows import broken_by
from support import Market, pays_on_time, table
from treasury import decide
from wattfall_core.events.payments import SecurityChanged
from wattfall_core.events.securitization import EscrowChanged
from wattfall_core.events.turns import TurnOpened
from wattfall_core.rulebooks import adopt
from wattfall_core.times import at
from wattfall_payments.escrows.invariants import INVARIANTS
from wattfall_payments.escrows.rules import top_up_deadline
from wattfall_payments.service import Payments
from wattfall_studies.audit.escrows import Escrows
from wattfall_studies.audit.source_documents import SourceDocuments

TABLES = (
    """participant_id name role counter_party routing_number account_number
    A  Alder  qse      ALDER
    B  Birch  qse      BIRCH
    C  Cedar  qse      CEDAR  021000021  12345
    N  New    qse      NEW""",
    "charge effective market_amount trustee\nuplift 2025-04-01 100 T",
    "operating_day participant_id load_mwh\n2025-02-10 A 450\n2025-02-10 B 270\n2025-02-10 C 180",
    "date counter_party first_month monthly_mwh\n2025-03-03 NEW 2025-01 100",
    """escrow_id  date        counter_party  charge  form              deposit  expires
    E1            2025-03-06  ALDER          uplift  cash              3000
    E2            2025-03-06  ALDER          uplift  letter_of_credit  250      2025-03-11
    E3            2025-03-07  ALDER          uplift  cash              -900
    E4            2025-03-11  CEDAR          uplift  cash              1220""",
    """decision_id time action subject reason entered_by approved_by
    D1 2025-03-10T10:00:00 refund escrow-E3 spare ann bob""",
)


@pytest.fixture(scope="module")
def played(tmp_path_factory):
    """Alder posts in time, Birch has ordinary security, and Cedar posts late."""
    market = Market(
        tmp_path_factory.mktemp("escrows"),
        pays_on_time() + "[parameters]\nexpiry_notice_days = 1",
        participants="T Trust trustee TRUST",
        security="2025-03-03 BIRCH cash 1000\n2025-03-03 BIRCH letter_of_credit 5000",
        invoices="A1 dam 2025-03-04 A 70\nC1 dam 2025-03-04 C -70",
    )
    for text in TABLES:
        market.add_table(text)
    while_late = market.play("2025-03-10", audited=False).lines("instructions", "state", participant_id="C")
    return market.play("2025-03-13"), while_late


def test_a_call_is_met_by_a_deposit_by_security_or_by_a_lower_requirement(played):
    calls = played[0].lines("escrow-calls", "counter_party amount due state closed")
    assert [it.replace(":00-06:00", "").replace(":00-05:00", "").replace("2025-", "") for it in calls] == table("""
        ALDER  3050.00  03-07T15:00  met       03-06T08:00
        BIRCH  1830.00  03-07T15:00  met_late  03-07T15:00
        CEDAR  1220.00  03-07T15:00  met_late  03-11T08:00
        NEW     610.00  03-07T15:00  met_late  03-13T11:00
        ALDER   250.00  03-14T15:00  open      -
    """)


@pytest.mark.parametrize(("sent", "due"), [(time(15), time(15)), (time(15, 1), time(17))])
def test_a_late_notice_gives_until_five(sent, due):
    service = Payments()
    for event in (TurnOpened(time=at(date(2025, 3, 6), sent)), adopt("test", "ercot-2026")):
        service.apply(event)
    assert top_up_deadline(service.market) == at(date(2025, 3, 10), due)


def test_a_late_top_up_is_taken_from_security_as_cash(played):
    market, _ = played
    assert market.lines("escrows", "cash from_security", counter_party="BIRCH") == ["1830.00 1830.00"]
    assert market.lines("security", "form held") == ["cash 0.00", "letter_of_credit 4170.00"]
    assert market.lines("exposure", "security", counter_party="BIRCH") == ["4170.00"]


def test_payouts_wait_for_a_late_top_up(played):
    market, while_late = played
    assert (while_late, market.lines("instructions", "state", participant_id="C")) == (["awaits_top_up"], ["ready"])


def test_only_what_is_above_the_requirement_is_returned_and_a_second_person_pays_it_out(played):
    assert played[0].lines("payouts", "date amount", participant_id="A") == ["2025-03-10 200.00"]


def test_no_return_rests_on_a_letter_that_is_about_to_expire_or_goes_to_a_firm_under_a_hold(tmp_path):
    market = Market(tmp_path, "parameters.enforcement = true", participants="T Trust trustee TRUST")
    market.add_table("date counter_party unbilled\n2025-03-03 BIRCH 1")
    escrow = """escrow_id  date        counter_party  charge  form              deposit  expires
        E1                 2025-03-06  ALDER          uplift  cash              3100
        E2                 2025-03-06  ALDER          uplift  letter_of_credit  3100     2025-03-11
        E3                 2025-03-07  ALDER          uplift  cash              -3100
        E4                 2025-03-07  ALDER          uplift  letter_of_credit  -100
        E5                 2025-03-06  BIRCH          uplift  letter_of_credit  5000
        E6                 2025-03-07  BIRCH          uplift  letter_of_credit  -100"""
    for text in (*TABLES[:4], escrow):
        market.add_table(text)
    decide(market, "2025-03-06T09:00 hold_payouts BIRCH").play("2025-03-07")
    held = market.lines("escrows", "counter_party cash letters_of_credit")
    assert held[:2] == ["ALDER 3050.00 3000.00", "BIRCH 0.00 5000.00"]


def test_a_close_out_pays_other_debts_from_escrow_and_gives_back_the_rest(tmp_path):
    settings = 'rulebook = "ercot-2026"\nparameters.close_out_days = 0'
    market = Market(tmp_path, settings, participants="T Trust trustee TRUST")
    market.add(invoices="A1 dam 2025-03-04 A 3100\nC1 dam 2025-03-04 C -3100")
    for text in (*TABLES[:3], "\n".join(table(TABLES[4])[:3]).replace("2025-03-11", "2025-12-31")):
        market.add_table(text)
    market.add_table("""
        decision_id  time                 action     subject  reason   entered_by  approved_by
        D1           2025-03-11T10:00:00  terminate  ALDER    default  ann         bob
        D2           2025-03-12T10:00:00  close_out  ALDER    ended    ann         bob
    """).play("2025-03-12")
    assert market.lines("decisions", "state code") == ["carried_out -"] * 2
    final = market.lines("final-statements", "debts security security_applied released debt_left")
    assert final == ["3100.00 3250.00 3100.00 150.00 0.00"]
    held = market.lines("escrows", "required cash letters_of_credit called", counter_party="ALDER")
    assert held == ["0.00 0.00 0.00 0.00"]


@pytest.mark.parametrize(
    ("report", "cells", "checks"),
    [
        ("escrows", {"cash": "2700.00", "required": "2950.00"}, ["escrows_match_the_ledger"]),
        ("escrow-calls", {"outstanding": "1.00"}, ["calls_make_up_what_lacks"]),
    ],
)
def test_a_wrong_cell_breaks_its_invariant(played, report, cells, checks):
    assert broken_by(INVARIANTS, played[0], report, 0, **cells) == checks


@pytest.mark.parametrize("cause", ["posted", "returned", "expired", "topped_up", "closed_out", "security"])
def test_the_audit_finds_a_move_with_no_source(cause):
    moved = {"counter_party": "ALDER", "form": "cash", "amount": -1, "postings": {}}
    if cause == "security":
        event = SecurityChanged(security_id="X", with_escrow=True, **moved)
    else:
        event = EscrowChanged(escrow_id="X", charge="uplift", cause=cause, **moved)
    assert [check for check, _ in Escrows().check(event, SourceDocuments())] == ["inputs"]


def test_under_the_controls_a_letter_leaves_escrow_only_by_a_decision(tmp_path):
    market = controlled(tmp_path).add_table("""
        escrow_id  date        counter_party  charge  form              deposit
        E1         2025-03-03  KESTREL        uplift  letter_of_credit  500
        E2         2025-03-04  KESTREL        uplift  letter_of_credit  -200
        E3         2025-03-04  KESTREL        uplift  letter_of_credit  -50
    """)
    assert market.play("2025-03-04", audited=False).total("escrows", "letters_of_credit") == 500
    decide(market, "2025-03-05 return_security escrow-E2", "2025-03-05 dismiss escrow-E3").play("2025-03-05")
    assert market.lines("security-returns", "security_id state") == ["escrow-E2 returned", "escrow-E3 dismissed"]
    assert market.total("escrows", "letters_of_credit") == 300
