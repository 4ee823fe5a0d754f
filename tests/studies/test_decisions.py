"""What a decision may name, and what it would do, as a copy of the books tells."""

import asyncio
from datetime import datetime
from typing import get_args

import pytest

from bank_support import BankMarket, bai2, line
from controlled import controlled, secure
from failing import failing, on_input
from support import Market
from treasury import CYCLE, SHORT, decide, returned
from wattfall_core.events.inputs.base import Source
from wattfall_core.events.inputs.decisions import Action, DecisionEntered
from wattfall_payments.decisions import choices
from wattfall_payments.refusal import REFUSALS
from wattfall_runtime.sqlite.database import reading
from wattfall_runtime.sqlite.journal import SqliteJournal
from wattfall_studies import decisions

TODAY = "2025-03-10"


def asked(market, question, *arguments):
    with reading(market.store) as connection:
        return asyncio.run(question(SqliteJournal(connection), *arguments))


def subjects(market, action, search=""):
    return {it.value: it.amount for it in asked(market, decisions.offer, action, "", search).subjects}


def targets(market, action, subject):
    return asked(market, decisions.offer, action, subject, "").targets


def tried(market, action, subject, target="", amount=None):
    who = {"source": Source(file="body"), "decision_id": "P", "reason": "why", "entered_by": "desk-1"}
    what = {"action": action, "subject": subject, "target": target, "amount": amount}
    now = datetime.fromisoformat("2025-03-01T00:00Z")  # a time that has passed means now
    return asked(market, decisions.preview, DecisionEntered(entered=now, **who, **what))


def defaulted(home):
    """KESTREL has not paid D1. W1 quotes ELM's open invoice, and W2 has the amount of HERON's."""
    invoices = f"{SHORT}\nE1 dam {TODAY} E 40\nH1 dam {TODAY} H 7\nC1 dam {TODAY} C -47"
    receipts = f"W1 {TODAY}T10:00 - 30 E1\nW2 {TODAY}T10:00 - 7"
    market = Market(home, "[parameters]\nenforcement = true", invoices=invoices, receipts=receipts)
    return decide(market, "2025-03-04T09:00 freeze OSPREY").play(TODAY, audited=False)


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    return defaulted(tmp_path_factory.mktemp("decisions"))


def test_only_what_an_action_allows_is_offered_with_its_amount(market):
    assert subjects(market, "write_off") == {"D1": 100_00}
    assert subjects(market, "unfreeze") == {"OSPREY": 0}
    assert subjects(market, "repossess") == {"KESTREL": 100_00}
    assert subjects(market, "match") == {"W1": 30_00, "W2": 7_00}
    assert subjects(market, "match", "$30") == {"W1": 30_00}
    assert list(subjects(market, "freeze")) == ["KESTREL", "ALDER", "BIRCH", "CEDAR", "ELM", "HERON"]
    assert list(subjects(market, "excuse")) == ["KESTREL"]


def test_the_first_choices_of_every_action_would_be_carried_out_and_have_an_effect(market):
    actions = set(get_args(Action)) - {"retry"}  # intake cannot know whether credit or the forecast is suspended
    firsts = {action: subject for action in actions for subject in list(subjects(market, action))[:1]}
    assert len(firsts) >= 15
    for action, subject in firsts.items():
        target = next((it.value for it in targets(market, action, subject)), "")
        amount = 1 if action in ("finance", "correct", "late_fee_cost") else None
        preview = tried(market, action, subject, target, amount)
        assert (preview.refusal, bool(preview.effects), preview.subject.value) == (None, True, subject), action


def test_the_invoice_that_a_wire_points_to_comes_first(market):
    assert [(it.value, it.is_likely) for it in targets(market, "match", "W1")[:2]] == [("E1", True), ("E", True)]
    assert [(it.value, it.amount) for it in targets(market, "match", "W2")[:2]] == [("H1", 7_00), ("H", None)]


def test_a_long_list_is_cut_and_can_be_searched(market, monkeypatch):
    monkeypatch.setattr(decisions, "MOST_CHOICES", 2)
    whole, narrowed = (asked(market, decisions.offer, "freeze", "", it) for it in ("", "heron"))
    assert (len(whole.subjects), whole.has_more) == (2, True)
    assert ([it.value for it in narrowed.subjects], narrowed.has_more) == (["HERON"], False)


def test_a_preview_changes_nothing_and_its_postings_are_those_that_approval_then_makes(tmp_path):
    market = defaulted(tmp_path)
    before = market.everything()
    previews = tried(market, "finance", CYCLE, "operator:bank", 60_00), tried(market, "match", "W1", "E1")
    assert market.everything() == before
    expected = {
        account: sum(it.postings.get(account, 0) for it in previews) for it in previews for account in it.postings
    }
    balances = {it: market.balance(it) for it in expected}
    decide(market, f"{TODAY}T23:59 finance {CYCLE} operator:bank 60", f"{TODAY}T23:59 match W1 E1").play(TODAY)
    assert {it: (market.balance(it) - was) * 100 for it, was in balances.items()} == expected
    assert (expected["claims:A"], expected["receivable:E"]) == (45_00, -30_00)


def test_a_write_off_and_a_freeze_show_their_amounts(market):
    whole, part = tried(market, "write_off", "D1"), tried(market, "write_off", "D1", amount=25_00)
    assert (whole.amount, whole.postings["receivable:K"], part.amount) == (100_00, -100_00, 25_00)
    assert "$75.00" in part.effects[0]
    assert tried(market, "freeze", "KESTREL").amount == 100_00


@pytest.mark.parametrize(
    ("decision", "code", "column"),
    [
        (("write_off", "D1", "", 101_00), "amount_too_large", "amount"),
        (("write_off", "E1"), "not_defaulted", "subject"),
        (("match", "W1", "Z"), "unknown_target", "target"),
        (("give_notice", "ALDER"), "nothing_to_notice", "subject"),  # only credit knows
        (("retry", CYCLE), "nothing_failed", "subject"),
    ],
)
def test_a_refusal_is_known_beforehand_with_its_field(market, decision, code, column):
    preview = tried(market, *decision)
    assert (preview.refusal.code, preview.refusal.column, preview.effects) == (code, column, [])


def test_the_codes_that_are_placed_by_a_field_exist():
    assert REFUSALS.keys() >= choices._OF_THE_TARGET | choices._OF_THE_AMOUNT


def test_a_return_of_security_is_tried_with_credit(tmp_path):
    market = secure(controlled(tmp_path), "IN 2025-03-03 KESTREL cash 1000", "OUT 2025-03-04 KESTREL cash -100")
    market.play("2025-03-04", audited=False)
    assert subjects(market, "return_security") == {"OUT": 100_00}
    assert [it.value for it in targets(market, "return_security", "OUT")] == ["K", "KC"]
    assert tried(market, "return_security", "OUT").postings["security:KESTREL:cash"] == 100_00


def test_a_bank_entry_is_offered_what_it_can_be_matched_to(tmp_path):
    credits = line(400, "INV-1001", "R1", "A", code=165), line(400, "INV-1002", "R2", "B", code=165)
    market = BankMarket(tmp_path).put("3.bai", bai2("2025-03-03", *credits, opening=0))
    market.put("6.bai", bai2("2025-03-06", line(-400, "R01", code=557), opening=800)).play("2025-03-06")
    [debit], [receipt] = subjects(market, "match"), market.lines("receipts", "receipt_id", participant_id="B")
    returned(market, f"{receipt} 2025-03-07T09:00").play("2025-03-07", audited=False)
    assert [(it.value, it.is_likely) for it in targets(market, "match", debit)] == [(receipt, True)]


@pytest.mark.failing_service
def test_a_held_input_can_be_retried_by_one_person_or_withdrawn_by_two(tmp_path):
    market = Market(tmp_path, invoices=SHORT, receipts="W1 2025-03-04T10:00 K 5")
    with failing("payments", on_input("W1")):
        market.play("2025-03-04", audited=False)
    held = "ReceiptReported W1"
    assert held in subjects(market, "retry") and subjects(market, "withdraw") == {held: 5_00}
    assert [tried(market, it, held).needs_approval for it in ("retry", "withdraw")] == [False, True]
