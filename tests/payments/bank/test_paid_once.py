"""Odd turns of a payment, after which a payee must have been paid exactly once, and a payer credited once."""

import asyncio
import shutil
from contextlib import suppress

import pytest

from bank_support import BankMarket, bai2, camt, detail, entry, line, refused
from wattfall.cli.options import Target
from wattfall.cli.releasing import preview, send
from wattfall_payments.bank.instructions import usable_account

DUE, PAYDAY, MONDAY, MESSAGE = "2025-03-06", "2025-03-07", "2025-03-10", "WF20250307R000001"
PAID = bai2(DUE, line(600, "INV-1001", "R1", "A"), line(400, "INV-1002", "R2", "B"), opening=0)


@pytest.fixture
def market(tmp_path):
    return BankMarket(tmp_path).put("6.bai", PAID).play(PAYDAY, audited=False)


def release(market, again=""):
    asyncio.run(send(Target(market.store), market.out, again))
    return market


def resent(market):
    """A table says on Monday that Elm's payout bounced, and on Tuesday it is ready again."""
    elm = release(market).instruction("E")["instruction_id"]
    market.add_table(f"bounced_instruction_id time\n{elm} {MONDAY}T09:00")
    market.decide("2025-03-11T09:00", "resend", elm).play("2025-03-11", audited=False)
    return elm


def state(market):
    return market.instruction("E")["state"]


def test_a_wire_that_comes_back_after_a_rejected_first_try_is_owed_again(market):
    elm = resent(market)
    release(market).put("11.bai", bai2("2025-03-11", line(-300, elm)))
    market.put("13.bai", bai2("2025-03-13", line(300, elm, code=266))).play("2025-03-13")
    assert state(market) == "bounced" and market.balance("bounced:E") == -300


def test_a_second_debit_after_a_rejected_first_try_is_not_passed_as_a_payment(market):
    elm = resent(market)
    release(market).put("11.bai", bai2("2025-03-11", line(-300, elm, "R3"), line(-300, elm, "R4"))).play("2025-03-11")
    assert sorted(market.lines("bank-entries", "outcome", amount="-300.00")) == ["payment", "unmatched"]


@pytest.mark.parametrize(("amount", "expected"), [(-325, "ready"), (-300, "released")])
def test_late_word_of_the_first_debit_does_not_pay_the_second_try(market, amount, expected):
    elm = resent(market)
    if expected == "released":
        release(market)
    assert state(market.put("7.bai", bai2(PAYDAY, line(amount, elm))).play("2025-03-11")) == expected


def test_a_file_is_not_written_again_once_the_bank_has_paid_from_it(market):
    (release(market).out / f"{MESSAGE}.xml").unlink()
    market.put("7.bai", bai2(PAYDAY, line(-700))).play(PAYDAY)
    problem = refused(release, market, again=MESSAGE)
    assert (problem.file, problem.code) == (MESSAGE, "overtaken") and "1 of its 2" in problem.cause
    assert not list(market.out.iterdir())


@pytest.mark.parametrize("step", ["sending.pain001", "sending.Outbox.deliver"])
def test_a_stopped_release_is_not_finished_once_it_was_paid_by_hand(market, monkeypatch, capsys, step):
    with monkeypatch.context() as patch, suppress(ZeroDivisionError):
        patch.setattr(f"wattfall_payments.releases.{step}", lambda *_: 1 / 0)
        release(market)
    release(market.put("7.bai", bai2(PAYDAY, line(-700), line(-300))).play(MONDAY))
    assert not list(market.out.iterdir())
    assert MESSAGE in capsys.readouterr().out and refused(release, market, again=MESSAGE).code == "overtaken"


def test_fresh_books_know_a_whole_release_by_its_one_debit(market):
    shutil.rmtree(release(market).out), shutil.rmtree(market.store)
    release(market.put("7.bai", bai2(PAYDAY, line(-1000, f"BULK {MESSAGE}"))).play(MONDAY))
    assert market.lines("instructions", "state") == ["debited", "debited"] and not market.out.exists()


@pytest.mark.parametrize("debit", [line(-300), line(-999, "RENT"), line(-1025, f"{MESSAGE} AND FEE")])
def test_an_unexplained_debit_that_may_be_the_payout_stops_the_release(market, capsys, debit):
    market.put("7.bai", bai2(PAYDAY, debit)).play(PAYDAY)
    asyncio.run(preview(Target(market.store)))
    assert "A release would be refused" in capsys.readouterr().out
    assert refused(release, market).code == "debit"
    assert market.rows("releases") == []


def test_any_other_unexplained_debit_does_not(market):
    assert state(release(market.put("7.bai", bai2(PAYDAY, line(-9, "CHECK"))).play(PAYDAY))) == "released"


@pytest.mark.parametrize(
    ("routing", "number"),
    [
        ("021000012", "1234"),
        ("000000000", "1234"),
        ("21000021", "1234"),
        *(("021000021", it) for it in ("1.23457E+11", "70004040.0", "****4040", "XXXX4040", "N/A", "TBD", "12/34")),
    ],
)
def test_a_mistyped_masked_or_rounded_number_is_never_paid(routing, number):
    assert usable_account("Elm", routing, number) is None
    assert usable_account("Elm", "0210-0002-1", "00 12-34a").account_number == "001234A"


INTRADAY = bai2(DUE, line(600, "INV-1001", "T1", "A"), final=False, created="1200")
AS_BAI2 = bai2(DUE, line(600, "INV-1001", "R1", "A"), opening=0, created="2330")
AS_CAMT = camt(DUE, entry(DUE, 600, detail("INV-1001", "A"), reference="2025-0001"), balances=(0, 600))


@pytest.mark.parametrize("is_kept", [True, False])
@pytest.mark.parametrize("files", [(AS_BAI2, AS_CAMT), (INTRADAY, AS_BAI2, AS_CAMT), (AS_CAMT, AS_BAI2, INTRADAY)])
def test_a_day_that_is_reported_in_two_formats_counts_once(tmp_path, files, is_kept):
    market = BankMarket(tmp_path)
    for number, text in enumerate(files):
        market.put(f"{number * is_kept}.txt", text).play(DUE, audited=False)
    assert market.lines("receipts", "participant_id amount") == ["A 600.00"]
    assert market.lines("reconciliation", "bank unexplained") == ["600.00 0.00"]


def test_two_statements_of_one_day_add_to_each_other(tmp_path):
    later = camt(DUE, entry(DUE, 600, detail("", "A"), reference="2025-0002"), balances=(600, 1200), message="M2")
    market = BankMarket(tmp_path).put("1.xml", AS_CAMT).play(DUE).put("2.xml", later).play(DUE)
    assert market.total("receipts") == 1200
