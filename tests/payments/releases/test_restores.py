"""Books that were restored, in any way that can be noticed, pay nobody twice."""

import shutil
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta

import pytest

from bank_support import CYCLE, OPERATOR, SETTLEMENT, bai2, line
from releasing import CUT_OFF, MESSAGE, MONDAY, NEXT_CYCLE, NEXT_RECEIPT, PAYDAY, RECEIPTS, TUESDAY, Treasury, ready
from wattfall_core.events.turns import TurnOpened
from wattfall_core.times import day_of
from wattfall_runtime.backup import new_mark
from wattfall_runtime.entry import Entry, Place, Plan, Stamp
from wattfall_runtime.sqlite import restores
from wattfall_runtime.sqlite.database import FILE

BOTH = ["700.00", "300.00"]


@pytest.fixture
def market(tmp_path):
    return ready(tmp_path)


def why_held(market):
    """The text of the restore's hold, which tells a treasurer what evidence is still missing."""
    [cause] = [it.cause for it in market.holds() if it.code == "restore"]
    return cause


def test_an_import_keeps_its_head_hash_and_holds_releases_until_two_people_confirm(market):
    head, restore_id = market.audit().head, market.back_up().restore()
    assert market.audit().head == head
    assert "were restored or copied" in market.release("--dry-run").stdout
    assert market.held() == [("restore", restore_id)]
    assert market.lines("release-holds", "kind subject") == [f"restore {restore_id}"]
    assert f"A release would be refused. {restore_id}" in market.release("--dry-run").stdout

    assert market.decide(CUT_OFF, "confirm_restore", "it").play_to(CUT_OFF).last_decision() == "unknown_subject"
    assert market.decide(CUT_OFF, "confirm_restore", restore_id).play(PAYDAY).sent() == BOTH
    assert market.lines("release-requests", "outcome") == ["refused", "released"]


def test_the_decision_on_one_restore_does_not_serve_for_the_next(market):
    first = market.back_up().restore()
    assert market.decide(CUT_OFF, "confirm_restore", first).play_to(CUT_OFF).sent() == BOTH
    second = market.restore()
    assert market.play_to(CUT_OFF).held() == [("restore", second)]


@pytest.mark.parametrize("text", ["BULK WIRE FILE 2 ITEMS", MESSAGE, "{C}"])
def test_the_reconciled_gap_ends_the_hold_and_only_what_is_new_goes_out(tmp_path, text):
    market = ready(tmp_path, invoices=CYCLE + NEXT_CYCLE).back_up()
    debit = line(-1000, text.format(C=market.instruction("C")["instruction_id"]))
    assert market.sent() == BOTH and [("restore", market.restore())] == market.held()
    market.put("7.bai", bai2(PAYDAY, debit, NEXT_RECEIPT, opening=1000)).play(MONDAY)
    assert market.sent() == ["40.00"] and market.states() == ["debited", "debited", "released"]


def test_the_gap_runs_to_the_day_of_the_first_request(tmp_path):
    """The lost books released on Monday too, and only Friday's report has come."""
    market = ready(tmp_path, invoices=CYCLE + NEXT_CYCLE).back_up()
    market.sent()
    market.put("7.bai", bai2(PAYDAY, line(-1000), NEXT_RECEIPT, opening=1000))
    assert market.play(MONDAY).sent() == ["40.00"] and market.restore()
    assert f"closing balance of {MONDAY} has not come" in why_held(market.play(MONDAY))


@pytest.mark.parametrize(
    ("report", "cause"),
    [
        (bai2(PAYDAY, opening=0), "-$1,000.00 of the bank's balance of 2025-03-07 is unexplained"),
        (bai2(PAYDAY, line(-9, "CHECK"), opening=1000), "is not explained"),
        (bai2(PAYDAY, line(-1025, "SERVICE", code=698), opening=1000), "is not explained"),
        (bai2(PAYDAY, line(-9, "CHECK"), final=False), "has not come"),
    ],
)
def test_reports_that_do_not_account_for_the_gap_leave_the_hold(market, report, cause):
    market.back_up().restore()
    assert cause in why_held(market.put("7.bai", report).play(PAYDAY))


def test_a_large_charge_from_before_the_payouts_were_ready_leaves_the_hold(tmp_path):
    report = bai2(PAYDAY, line(-1025, "SERVICE", code=698, time="1100"), opening=1000)
    market = Treasury(tmp_path).put("6.bai", RECEIPTS).put("7.bai", report).play_to(CUT_OFF)
    market.back_up().restore()
    assert "passes for a transfer or a charge" in why_held(market.play(PAYDAY))


def test_a_first_balance_does_not_hide_a_debit_that_is_not_reported(market):
    (market.folder / "6.bai").unlink()
    shutil.rmtree(market.store)
    market.add(receipts="W1 2025-03-06T09:00 A 600\nW2 2025-03-06T09:00 B 400").play_to(CUT_OFF).back_up().restore()
    market.add_table(f"bank_account date closing_balance\n{SETTLEMENT} {PAYDAY} 0").play(PAYDAY)
    assert "first balance is $1,000.00 less" in why_held(market)


def test_with_the_controls_off_a_restored_market_releases_with_an_alert(tmp_path):
    market = ready(tmp_path, settings=OPERATOR)
    restore_id = market.back_up().restore()
    assert market.sent() == BOTH and market.alerts() == [f"restore_unchecked {restore_id}"]


def test_a_backup_from_the_middle_of_a_release_does_not_write_its_file_again(market, monkeypatch, capsys):
    with monkeypatch.context() as patch, suppress(ZeroDivisionError):
        patch.setattr("wattfall_payments.releases.sending.pain001", lambda _: 1 / 0)
        market.sent()
    assert market.back_up().sent() == BOTH
    restore_id = market.restore()
    assert market.sent() == [] and f"The file of {MESSAGE} is held. {restore_id}" in capsys.readouterr().out


@pytest.mark.parametrize("way", ["elsewhere", "in its place", "over it", "the database alone"])
def test_a_plain_copy_of_an_older_store_is_noticed(market, tmp_path, way):
    copy = shutil.copytree(market.store, tmp_path / "copy")
    assert market.sent() == BOTH
    if way == "elsewhere":
        market.store = copy
    elif way == "the database alone":
        shutil.copy2(copy / FILE, market.store / FILE)
    else:
        if way == "in its place":
            shutil.rmtree(market.store)
        shutil.copytree(copy, market.store, dirs_exist_ok=True)
    assert "were restored or copied" in market.release("--dry-run").stdout
    assert f"restored as of {PAYDAY}" in why_held(market.play(TUESDAY))


def test_a_store_that_is_renamed_or_stopped_while_it_is_sealed_is_no_copy(market, tmp_path, monkeypatch):
    market.store = market.store.rename(tmp_path / "renamed")
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(restores.os, "fsync", lambda _: 1 / 0)
        restores.notice_copy(market.store, renew=True)
    assert market.sent() == BOTH


def test_the_gap_of_books_that_kept_real_time_runs_to_the_day_of_the_restore():
    def mark_of(market_time):
        entry = Entry.write(Place(1, 0, "intake", ()), [TurnOpened(time=market_time)], Plan((), ()))
        entry.stamp = Stamp("", written.isoformat())
        return new_mark(entry)

    before = datetime.now(UTC)
    written = before - timedelta(days=90)
    real, replay = mark_of(written - timedelta(days=2)), mark_of(datetime(2021, 2, 19, 18, tzinfo=UTC))
    assert real.first_day == day_of(written - timedelta(days=2)) and real.last_day >= day_of(before)
    assert (replay.first_day, replay.last_day) == (date(2021, 2, 19), None)
