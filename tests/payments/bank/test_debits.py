"""Debits that may have paid what is ready."""

import pytest

from bank_support import CYCLE, OPERATOR, SETTLEMENT, bai2, line
from releasing import CUT_OFF, DUE, MONDAY, NEXT_CYCLE, NEXT_RECEIPT, NOON, PAYDAY, RECEIPTS, Treasury, ready


def entry_id(market):
    return market.rows("bank-entries", outcome="unmatched")[0]["entry_id"]


@pytest.mark.parametrize("debit", [line(-300), line(-301, "RENT"), line(-1025, "{C}"), line(-5, "WF20250307R000009")])
def test_an_unexplained_debit_holds_the_release_until_it_is_dismissed(tmp_path, debit):
    market = ready(tmp_path)
    code, amount, time, text = debit
    text = text.format(C=market.instruction("C")["instruction_id"])
    market.put("7.bai", bai2(PAYDAY, (code, amount, time, text), final=False)).play_to(CUT_OFF)
    assert market.held() == [("debit", entry_id(market))]
    assert "300.00" in market.decide(CUT_OFF, "dismiss", entry_id(market)).play(PAYDAY).sent()


def test_a_debit_with_only_a_date_holds_a_release_before_that_days_cut_off(tmp_path):
    market = ready(tmp_path).put("10.bai", bai2(MONDAY, line(-700), final=False)).play_to(f"{MONDAY}T07:00")
    assert market.lines("release-holds", "kind") == ["debit"]
    assert market.held() == [("debit", entry_id(market))]


def test_such_a_debit_can_be_dismissed_before_any_release_is_tried(tmp_path):
    market = ready(tmp_path).put("10.bai", bai2(MONDAY, line(-700), final=False)).play_to(f"{MONDAY}T09:00")
    market.decide(f"{MONDAY}T09:00", "dismiss", market.rows("release-holds")[0]["subject"])
    assert market.play_to(f"{MONDAY}T09:00").sent() == ["700.00", "300.00"]


@pytest.mark.parametrize("time", ["", "1100"])
def test_a_files_debit_that_is_known_before_the_cut_off_settles_its_instructions(tmp_path, time):
    market = Treasury(tmp_path).put("6.bai", RECEIPTS).put("7.bai", bai2(PAYDAY, line(-1000, time=time), final=False))
    assert bool(market.play_to(NOON).alerts()) == bool(time)
    assert market.play_to(CUT_OFF).states() == ["debited", "debited"]
    assert market.sent() == [] and market.play(PAYDAY).alerts() == []


@pytest.mark.parametrize(("kind", "name"), [("charge", "Bank"), ("transfer", "Bank"), ("payment", "Market-Operator")])
@pytest.mark.parametrize(("amount", "outcome"), [(-1000, "payment"), (-300, "unmatched"), (-1025, "unmatched")])
def test_no_code_or_name_hides_a_debit_that_covers_what_is_ready(tmp_path, kind, name, amount, outcome):
    columns = "entry_id bank_account booking_date amount kind party_name"
    market = ready(tmp_path).add_table(f"{columns}\nB1 {SETTLEMENT} {PAYDAY} {amount} {kind} {name}").play(PAYDAY)
    assert market.lines("bank-entries", "outcome", entry_id="B1") == [outcome]


def test_a_files_debit_on_a_later_day_leaves_that_days_payout_ready(tmp_path):
    market = ready(tmp_path, invoices=CYCLE + NEXT_CYCLE).put("7.bai", bai2(PAYDAY, NEXT_RECEIPT))
    assert market.put("10.bai", bai2(MONDAY, line(-1000, "BULK"))).play(MONDAY).sent() == ["40.00"]


def test_a_debit_that_fits_a_file_and_also_one_instruction_is_left_for_a_person(tmp_path):
    market = ready(tmp_path, invoices=CYCLE + NEXT_CYCLE.replace("40", "1000"))
    market.put("7.bai", bai2(PAYDAY, line(1000, "INV-2001", "R3", "A"))).put("10.bai", bai2(MONDAY, line(-1000)))
    assert market.play(MONDAY).states() == ["ready"] * 3 and market.held() == [("debit", entry_id(market))]


def test_a_sum_alone_settles_no_file_if_another_debit_could_be_one_of_its_wires(tmp_path):
    market = ready(tmp_path).put("7.bai", bai2(PAYDAY, line(-1000, reference="R7"), line(-325, reference="R8")))
    assert market.play(PAYDAY).states() == ["ready"] * 2 and market.lines("release-holds", "kind") == ["debit"] * 2


@pytest.mark.parametrize("has_controls", [True, False])
def test_a_debit_from_before_the_payout_holds_it_only_with_the_controls_on(tmp_path, has_controls):
    market = ready(tmp_path, **{} if has_controls else {"settings": OPERATOR})
    market.put("5.bai", bai2(DUE, line(-500, "RENT"), final=False)).play(PAYDAY)
    assert market.lines("release-holds", "kind") == ["debit"] * has_controls


def test_a_files_debit_is_matched_to_all_of_its_instructions_or_to_none(tmp_path):
    market = ready(tmp_path).put("7.bai", bai2(PAYDAY, line(-1025, "WIRES AND FEE"), opening=1000)).play(PAYDAY)
    debit, (cedar, elm) = entry_id(market), market.lines("instructions", "instruction_id")
    assert market.decide(MONDAY, "match", debit, cedar).play(MONDAY).last_decision() == "may_hide_payment"
    assert elm in market.rows("decisions")[0]["cause"]
    assert market.states() == ["ready", "ready"] and market.held() == [("debit", debit)]

    market.decide(MONDAY, "match", debit, f"{cedar},{elm}").play(MONDAY)
    assert market.sent() == [] and market.lines("reconciliation", "charges unexplained")[-1] == "-25.00 0.00"


def test_a_match_may_name_a_release_or_say_that_the_rest_is_a_charge(tmp_path):
    market = ready(tmp_path / "release")
    market.sent()
    market.put("7.bai", bai2(PAYDAY, line(-1025))).play(PAYDAY)
    market.decide(MONDAY, "match", entry_id(market), market.rows("releases")[0]["message_id"]).play(MONDAY)
    assert market.states() == ["debited", "debited"]

    market = ready(tmp_path / "charge").put("7.bai", bai2(PAYDAY, line(-1025))).play(PAYDAY)
    market.decide(MONDAY, "match", entry_id(market), f"{market.instruction('C')['instruction_id']},charge")
    assert market.play(MONDAY).sent() == ["300.00"]


@pytest.mark.parametrize("amount", [-700, -1000])
def test_an_amount_alone_does_not_match_a_debit_to_a_later_days_release(tmp_path, amount):
    market = ready(tmp_path).play_to(f"{MONDAY}T09:00")
    assert market.sent() == ["700.00", "300.00"]
    market.put("7.bai", bai2(PAYDAY, line(amount))).play(MONDAY)
    assert market.states() == ["released", "released"] and entry_id(market)


@pytest.mark.parametrize(
    ("lent", "account", "outcome"), [(325, "", "transfer"), (325, "E", "unmatched"), (300, "", "unmatched")]
)
def test_a_debit_that_looks_like_a_wire_is_no_transfer_although_the_lender_is_repaid_as_much(
    tmp_path, lent, account, outcome
):
    """Elm's $300 may have gone from books that are lost, with a charge of $25 or none."""
    market = Treasury(tmp_path, settings=f"{OPERATOR}[parameters]\nline_of_credit = 1000\n")
    market.put("6.bai", bai2(DUE, line(600 - lent, "INV-1001", "R1", "A"), line(400, "INV-1002", "R2", "B")))
    market.put("10.bai", bai2(MONDAY, line(lent, "INV-1001", "R3", "A", time="0900")))
    market.put("11.bai", bai2("2025-03-11", line(-lent, sender=account)))
    assert market.play("2025-03-11").lines("bank-entries", "outcome", amount=f"-{lent}.00") == [outcome]


def test_a_sum_alone_settles_no_release_if_another_debit_is_one_of_its_wires(tmp_path):
    """The first is Cedar's $700 with a charge of $300."""
    market = ready(tmp_path)
    assert market.sent() == ["700.00", "300.00"]
    market.put("7.bai", bai2(PAYDAY, line(-1000), line(-300))).play(PAYDAY)
    assert market.states() == ["released", "debited"] and entry_id(market)
