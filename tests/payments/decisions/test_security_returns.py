"""Returning security. ALDER owes 600 and BIRCH 400, due on 6 March 2025, and KESTREL owes nothing."""

import re

import pytest

from bank_support import ACCOUNTS, SETTLEMENT, bai2, line
from controlled import alerts, controlled, released, secure
from journals import entries_of
from support import pays_on_time
from treasury import decide
from wattfall_core.events.controls import CoverCheckDue

UNBILLED = "date counter_party unbilled\n"


def outcome(market):
    """The decision's state, or the code of its refusal with the last amount that the cause names."""
    [row] = market.rows("decisions", action="return_security")
    return " ".join([row["code"] or row["state"], *re.findall(r"\$[\d,.]+", row["cause"])[-1:]])


def asked(tmp_path, firm, amount, day="2025-03-04", posted=1000):
    market = secure(controlled(tmp_path), f"IN 2025-03-03 {firm} cash {posted}", f"OUT {day} {firm} cash -{amount}")
    return decide(market, f"{day}T12:00 return_security OUT")


def test_a_negative_row_returns_nothing_so_the_cut_off_still_draws(tmp_path):
    rows = "A1 2025-03-03 ALDER cash 100", "A2 2025-03-03 ALDER letter_of_credit 200 2026-01-01"
    market = secure(
        controlled(tmp_path), *rows, "B1 2025-03-07 ALDER cash -100", "B2 2025-03-07 ALDER letter_of_credit -200"
    )
    assert market.play("2025-03-07").total("security", "drawn") == 300
    assert alerts(market, "security_return_waiting") == ["security_return_waiting B1", "security_return_waiting B2"]
    decide(market, "2025-03-10 dismiss B1", "2025-03-10 return_security B2").play("2025-03-10")
    assert market.lines("security-returns", "security_id amount state") == ["B1 100.00 dismissed", "B2 200.00 waiting"]
    assert outcome(market) == "no_security"


def test_cash_that_covers_nothing_is_paid_through_the_bank_and_reconciles(tmp_path):
    market = asked(tmp_path, "KESTREL", 250).put("3.bai", bai2("2025-03-03", opening=0)).play("2025-03-04")
    assert (outcome(market), market.total("security", "held")) == ("carried_out", 750)
    assert alerts(market, "security_return_waiting", "overpayment") == []
    assert market.lines("payouts", "participant_id source amount") == ["K security_return 250.00"]
    assert market.total("exposure", "security") == 750
    assert released(market) == [("K", ACCOUNTS["K"], 250)]
    paid = line(-250, market.instruction("K")["instruction_id"], "R2")
    market.put("5.bai", bai2("2025-03-05", line(250, "from the security account", "R1", code=206), paid, opening=0))
    assert market.play("2025-03-06").instruction("K")["state"] == "debited"
    assert market.lines("reconciliation", "ledger not_debited transfers unexplained")[-1] == "0.00 0.00 0.00 0.00"


def test_another_form_leaves_the_books_and_makes_no_payment(tmp_path):
    market = secure(controlled(tmp_path), "IN 2025-03-03 KESTREL guarantee 9", "OUT 2025-03-04 KESTREL guarantee -10")
    decide(market, "2025-03-04T12:00 return_security OUT").play("2025-03-04")
    assert (market.total("security", "held"), market.rows("instructions")) == (0, [])
    assert market.alerts() == ["return_exceeds_security OUT"]


@pytest.mark.parametrize(("amount", "result"), [("400", "carried_out"), ("400.01", "invoices_uncovered $600.00")])
def test_what_covers_an_open_invoice_stays_even_if_unbilled_credits_offset_it(tmp_path, amount, result):
    market = asked(tmp_path, "ALDER", amount).add_table(f"{UNBILLED}2025-03-03 ALDER -600")
    assert outcome(market.play("2025-03-04")) == result


@pytest.mark.parametrize(("amount", "result"), [("300", "carried_out"), ("300.01", "exposure_uncovered $700.00")])
def test_what_covers_exposure_stays_by_the_figure_at_the_approval(tmp_path, amount, result):
    market = secure(controlled(tmp_path), "IN 2025-03-03 KESTREL cash 1000", f"OUT 2025-03-03 KESTREL cash -{amount}")
    market.add_table(f"{UNBILLED}2025-03-05 KESTREL 700").add_table(
        """decision_id time action subject reason entered_by approved_by approved
        X 2025-03-04T12:00 return_security OUT asked desk-1 desk-2 2025-03-05T08:00"""
    )
    assert outcome(market.play("2025-03-05")) == result


def test_two_returns_of_one_instant_do_not_both_use_the_same_surplus(tmp_path):
    market = asked(tmp_path, "KESTREL", 200).add_table(f"{UNBILLED}2025-03-03 KESTREL 700")
    decide(secure(market, "MORE 2025-03-04 KESTREL cash -200"), "2025-03-04T12:00 return_security MORE")
    assert market.play("2025-03-04").lines("decisions", "state code") == ["carried_out -", "refused exposure_uncovered"]


def test_nothing_goes_back_under_a_call_to_restore_what_was_drawn(tmp_path):
    market = asked(tmp_path, "ALDER", 1, day="2025-03-10").play("2025-03-10")
    assert outcome(market) == "firm_under_call $600.00"


def test_nor_to_a_firm_that_is_frozen_or_overdue(tmp_path):
    frozen = decide(asked(tmp_path / "1", "KESTREL", 1), "2025-03-03T12:00 freeze KESTREL").play("2025-03-04")
    late = secure(controlled(tmp_path / "2"), "IN 2025-03-03 ALDER cash 1000", "OUT 2025-03-06 ALDER cash -1")
    decide(late, "2025-03-06T18:00 return_security OUT").play("2025-03-06")
    assert (outcome(frozen), outcome(late)) == ("firm_frozen", "firm_overdue $600.00")


def test_nor_while_exposure_lacks_prices(tmp_path):
    awards = {"M monthly 2025-03-03": "KC BUY OBL N W 2025-04-01 2025-04-30 PeakWE 1 0.01"}
    paid = "W 2025-03-05T10:00 KC 1.28"
    market = asked(tmp_path, "KESTREL", 1, "2025-03-14").add(awards, receipts=paid).play("2025-03-14")
    assert outcome(market) == "exposure_incomplete"


@pytest.mark.parametrize("form", ["cash", "letter_of_credit"])
@pytest.mark.parametrize(("expires", "held"), [("2025-03-05", 1400), ("2026-03-05", 700)])
def test_security_is_swapped_only_for_what_lasts(tmp_path, form, expires, held):
    rows = f"IN 2025-03-03 KESTREL {form} 700", f"NEW 2025-03-04 KESTREL letter_of_credit 700 {expires}"
    market = secure(controlled(tmp_path), *rows, f"OUT 2025-03-04 KESTREL {form} -700")
    decide(market.add_table(f"{UNBILLED}2025-03-03 KESTREL 700"), "2025-03-04T12:00 return_security OUT")
    assert market.play("2025-03-04").total("security", "held") == held


def test_only_the_check_waits_for_credit_and_a_wire_of_that_instant_does_not(tmp_path):
    market = asked(tmp_path, "KESTREL", 1).add(receipts="W 2025-03-04T12:00 A 600").play("2025-03-04")
    [waits] = [it for it in entries_of(market) if it.plan and "credit" in it.plan.answerers]
    assert (waits.kinds[1:], waits.plan.answerers) == ([CoverCheckDue], ("payments", "credit", "payments"))


def test_a_row_that_overstates_security_is_corrected_without_a_payment(tmp_path):
    market = secure(controlled(tmp_path), "IN 2025-03-03 KESTREL cash 1000")
    decide(market, "2025-03-04 correct IN security 100", "2025-03-05 correct IN security 200").play("2025-03-05")
    assert market.lines("decisions", "state code") == ["carried_out -", "refused not_lower"]
    assert (market.total("security", "held"), market.rows("instructions")) == (100, [])


def test_without_the_controls_a_return_works_as_it_did_and_raises_an_alert(tmp_path):
    market = secure(controlled(tmp_path, ""), "IN 2025-03-03 ALDER cash 1000", "OUT 2025-03-04 ALDER cash -1000")
    assert (market.play("2025-03-04").total("security", "held"), market.rows("instructions")) == (0, [])
    assert market.alerts() == ["security_returned OUT"]


TRANSFER = """transfer_id date from to first_month last_month mw hedge source sink block
    T 2025-03-10 {} 2025-05 2025-05 5 OPT N W PeakWE"""


def giving(tmp_path, controls, holders, **stops):
    market = controlled(tmp_path)
    market.set(f"{pays_on_time(**stops)}controls.enabled = {controls}").add_table(TRANSFER.format(holders))
    header = "CRR_ID AccountHolder HedgeType Source Sink TimeOfUse MW ShadowPricePerMWH Month"
    return market.add_table(f"{header}\n1 AC OPT N W PeakWE 5 1 2025-05\n2 KC OPT N W PeakWE 5 1 2025-05")


@pytest.mark.parametrize(("holders", "why"), [("KC EC", "KESTREL is frozen"), ("AC EC", "ALDER is in default")])
@pytest.mark.parametrize("controls", ["true", "false"])
def test_a_frozen_or_defaulted_firm_gives_no_crrs_away(tmp_path, holders, why, controls):
    market = decide(giving(tmp_path, controls, holders, ALDER="2025-01-01"), "2025-03-04 freeze KESTREL")
    [alert] = [it for it in market.play("2025-03-10").rows("alerts", state="open") if it["subject"] == "T"]
    expected = ("transfer_refused", 0) if controls == "true" else ("transfer_unchecked", 5)
    assert (alert["kind"], market.total("positions", "mw", participant_id="EC")) == expected
    assert alert["text"].startswith(why)


def test_it_can_again_once_the_freeze_is_lifted(tmp_path):
    market = decide(giving(tmp_path, "true", "KC EC"), "2025-03-04 freeze KESTREL", "2025-03-05 unfreeze KESTREL")
    assert market.play("2025-03-10").total("positions", "mw", participant_id="EC") == 5


def test_a_corrected_list_that_takes_a_frozen_firms_crrs_raises_an_alert(tmp_path):
    market = decide(giving(tmp_path, "true", "AC EC"), "2025-03-04 freeze KESTREL").play("2025-03-05")
    [listed] = (it for it in market.folder.glob("*.csv") if "CRR_ID" in it.read_text())
    listed.write_text(listed.read_text().replace("AC", "BC"))
    assert alerts(market.play("2025-03-05"), "transfer_unchecked") == []
    listed.write_text(listed.read_text().replace("KC", "BC"))
    assert alerts(market.play("2025-03-06"), "transfer_unchecked") == ["transfer_unchecked KC 2025-05"]


def test_dismissing_a_return_leaves_a_debit_with_the_same_id_unexplained(tmp_path):
    market = secure(controlled(tmp_path), "IN 2025-03-03 KESTREL cash 1000", "7 2025-03-04 KESTREL cash -1000")
    market.add_table(f"entry_id bank_account booking_date amount\n7 {SETTLEMENT} 2025-03-04 -700")
    decide(market, "2025-03-05 dismiss 7").play("2025-03-05")
    assert market.lines("security-returns", "state") + market.lines("bank-entries", "outcome") == [
        "dismissed",
        "unmatched",
    ]
