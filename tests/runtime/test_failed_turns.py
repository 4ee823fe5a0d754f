"""A service that raises or never ends fails one turn, and the market goes on."""

import asyncio
from datetime import date

import pytest

from failing import failing, loops, on_input, on_job, on_payment
from support import DEBT, Books, Market, pays_on_time, wattfall
from wattfall_core.agenda import Work
from wattfall_core.events.alerts import AlertRaised
from wattfall_core.events.inputs.credit import UnbilledEstimated
from wattfall_core.events.inputs.metering import ActivityReported
from wattfall_core.events.turns import JobDue
from wattfall_core.service import BrokenInvariant
from wattfall_core.times import end_of
from wattfall_credit.accounts import CreditAccounts
from wattfall_intake.folder.reading import read_market
from wattfall_payments.service import Payments
from wattfall_runtime.embedded import Embedded
from wattfall_runtime.sqlite.playing import owning, running
from wattfall_runtime.worker import opening
from wattfall_uplift.activity import Activity
from wattfall_uplift.status import ActivityView

pytestmark = pytest.mark.failing_service

# Due on 6 March, and paid out on the 7th.
INVOICES = "D1 dam 2025-03-03 A 100\nD2 dam 2025-03-03 B 200\nD3 dam 2025-03-03 C -300"
WIRES = "W1 2025-03-04T10:00 A 100 D1\nW2 2025-03-04T10:00 B 200 D2"
LATER = "E1 dam 2025-03-10 A 70\nE2 dam 2025-03-10 C -70"


@pytest.fixture
def market(tmp_path):
    return Market(tmp_path, invoices=INVOICES, receipts=WIRES)


def decide(market, time, action, subject, approver="-"):
    header = "decision_id time action subject reason entered_by approved_by"
    return market.add_table(f"{header}\n{action}-{subject}-{time} {time} {action} {subject} mended ana {approver}")


def failures(market):
    return {it["subject"]: it["text"] for it in market.rows("alerts", state="open", kind="turn_failed")}


def paid(market):
    return market.lines("payouts", "date participant_id amount")


@pytest.mark.parametrize(("service", "when"), [("payments", on_input("W1")), ("auctions", on_payment("D1"))])
def test_only_the_input_that_fails_is_held_and_nothing_of_it_is_applied(market, service, when):
    with failing(service, when):
        market.play("2025-03-04")
    ((subject, text),) = failures(market).items()
    assert subject == "ReceiptReported W1"
    assert f"{service} could not answer ReceiptReported W1 (03-receipts.csv, row 2): ZeroDivisionError: planted" in text
    assert market.lines("receipts", "receipt_id") == ["W2"]
    assert market.lines("invoices", "invoice_id outstanding")[:2] == ["D1 100.00", "D2 0.00"]
    assert market.lines("waiting", "key amount") == ["W1 100.00"]


def test_a_held_input_is_not_met_again_and_a_retry_takes_it(market):
    with failing("payments", on_input("W1")):
        market.play("2025-03-04")
    assert market.play("2025-03-04").taken == 0
    decide(market, "2025-03-05T09:00", "retry", "W1").play("2025-03-07")
    assert (failures(market), market.rows("waiting"), market.rows("debts")) == ({}, [], [])
    assert paid(market) == ["2025-03-07 C 300.00"]
    assert market.lines("decisions", "action state") == ["retry carried_out"]


def test_a_retry_that_fails_again_alerts_again(market):
    with failing("payments", on_input("W1")):
        decide(market, "2025-03-05T09:00", "retry", "W1").play("2025-03-05")
    alerts = market.rows("alerts", kind="turn_failed")
    assert [(it["raised"][:10], it["state"]) for it in alerts] == [("2025-03-04", "cleared"), ("2025-03-05", "open")]


def test_a_retry_of_nothing_is_refused(market):
    decide(market, "2025-03-05T09:00", "retry", "W1").play("2025-03-05")
    assert market.lines("decisions", "state") == ["refused"]


def test_a_withdrawn_input_is_gone_though_its_row_stays(market):
    with failing("payments", on_input("W1")):
        decide(market, "2025-03-05T09:00", "withdraw", "W1", "ben").play("2025-03-05")
    market.play("2025-03-07")
    assert (failures(market), market.rows("waiting")) == ({}, [])
    assert market.lines("debts", DEBT) == ["D1 100.00 0.00 0.00 0.00 0.00 100.00"]


def test_a_cycle_is_held_whole_with_the_invoices_that_come_later(tmp_path):
    market = Market(tmp_path, pays_on_time(), invoices=f"{INVOICES}\nR1 rtm 2025-03-03 A 5\nR2 rtm 2025-03-03 B -5")
    with failing("payments", on_input("D2")):
        market.play("2025-03-03")
        market.add(invoices="D4 dam 2025-03-03 A 9\nD5 dam 2025-03-03 B -9").play("2025-03-03")
    assert list(failures(market)) == ["dam-2025-03-03"]
    assert market.lines("invoices", "invoice_id") == ["R1", "R2"]
    assert sorted(market.lines("waiting", "key")) == ["D1", "D2", "D3", "D4", "D5"]
    decide(market, "2025-03-04T09:00", "retry", "dam-2025-03-03").play("2025-03-04")
    assert len(market.rows("invoices", cycle_id="dam-2025-03-03")) >= 4
    assert market.rows("waiting") == []


def test_what_names_a_held_participant_waits_for_it(market):
    with failing("payments", on_input("A")):
        market.play("2025-03-04")
    assert list(failures(market)) == ["ParticipantRegistered A"]
    assert {"A", "D1", "D2", "D3", "W1"} == set(market.lines("waiting", "key"))
    decide(market, "2025-03-05T09:00", "retry", "A").play("2025-03-07")
    assert (market.rows("waiting"), market.total("payouts")) == ([], 300)


def test_a_failed_cut_off_pays_nobody_and_its_retry_pays_once(market):
    with failing("payments", on_job("cut_off", "03-07")):
        market.add(invoices=LATER).play("2025-03-10")
    assert "payments could not answer the cut_off job of 2025-03-07" in failures(market)["cut_off"]
    assert (paid(market), market.lines("invoices", "invoice_id")[-2:]) == ([], ["E1", "E2"])
    decide(market, "2025-03-11T09:00", "retry", "cut_off").play("2025-03-11")
    assert (paid(market), failures(market)) == (["2025-03-11 C 300.00"], {})


def test_the_cut_off_waits_for_a_failed_due_job_and_a_late_job_takes_nothing_early(tmp_path):
    market = Market(tmp_path, invoices=f"{INVOICES}\n{LATER}", receipts="W2 2025-03-04T10:00 B 200 D2")
    with failing("payments", on_job("due", "03-06")):
        market.play("2025-03-11")
    assert (list(failures(market)), paid(market), market.rows("debts")) == (["due"], [], [])
    # E1 is due at 17:00 on the day of the retry, and is paid in time.
    market.add(receipts="W3 2025-03-13T12:00 A 70 E1")
    decide(market, "2025-03-13T09:00", "retry", "due").play("2025-03-13")
    assert (market.lines("debts", "invoice_id"), paid(market)) == (["D1"], ["2025-03-13 C 200.00"])


def test_a_job_that_can_never_run_is_withdrawn_and_the_next_does_its_work(market):
    with failing("payments", on_job("cut_off", "03-07")):
        decide(market, "2025-03-10T09:00", "withdraw", "cut_off", "ben").play("2025-03-10")
    assert (paid(market), failures(market)) == (["2025-03-10 C 300.00"], {})


@pytest.mark.parametrize(
    ("service", "job"), [("balancing", "day_start"), ("uplift", "uplift"), ("auctions", "cut_off")]
)
def test_payouts_go_on_while_another_service_fails_its_part_of_a_job(market, service, job):
    with failing(service, on_job(job)):
        market.play("2025-03-07")
    assert (list(failures(market)), paid(market)) == ([job], ["2025-03-07 C 300.00"])


def test_wires_go_on_while_auctions_fails_every_turn(market):
    with failing("auctions", lambda news: True):
        market.play("2025-03-07")
    assert paid(market) == ["2025-03-07 C 300.00"]


@pytest.mark.parametrize("has_snapshot", [False, True])
def test_replay_and_import_give_the_same_books(market, tmp_path, request, has_snapshot):
    if has_snapshot:
        request.getfixturevalue("eager_snapshots")
    market.play("2025-03-03")
    with failing("auctions", on_payment("D1")), failing("payments", on_job("due")), failing("forecast", on_input("W2")):
        market.play("2025-03-07")
    assert len(failures(market)) == 2
    assert wattfall("export", tmp_path / "export.gz", "--store", market.store).returncode == 0
    copy = Books(market.folder, tmp_path / "copy")
    assert wattfall("import", tmp_path / "export.gz", "--store", copy.store).returncode == 0
    for books in (market, copy):
        decide(market, "2025-03-10T09:00", "retry", "payments" if books is market else "auctions")
    ours, theirs = (it.play("2025-03-14").everything() for it in (market, copy))
    assert ours == theirs
    assert market.total("payouts") == 300


def test_the_inputs_of_a_turn_that_a_crash_left_open_are_taken_once(market):
    market.play("2025-03-03")

    async def crash_after_opening():
        with owning(market.store) as (journal, status):
            services = await Embedded.resume(journal, status)
            fresh = services.intake.screen(read_market(market.folder))
            for events in services.intake.turns(fresh, end_of(date(2025, 3, 4))):
                if not isinstance(events[-1], JobDue):
                    await services.commit()
                    return await journal.append([opening(services.chain.next_place, events)])
                await services.take_turn(events)
        return None

    asyncio.run(crash_after_opening())
    assert (market.play("2025-03-04").taken, market.total("receipts")) == (0, 300)


def test_an_endless_loop_is_ended(market, monkeypatch):
    monkeypatch.setenv("WATTFALL_ANSWER_SECONDS", "1")
    with failing("payments", on_job("cut_off", "03-07"), loops):
        market.play("2025-03-07")
    assert "it worked for longer than an answer may take" in failures(market)["cut_off"]


def test_an_endless_answer_is_ended_by_a_count(market, monkeypatch):
    def endless(self, news):
        while on_job("due")(news):
            yield AlertRaised(service="", kind="", subject="", text="")

    monkeypatch.setattr("wattfall_core.service._MOST_EVENTS", 1000)
    monkeypatch.setattr(Payments, "decide", endless)
    monkeypatch.setattr(Payments, "agenda", lambda self: [Work("due")])
    assert "more than 1,000 events" in failures(market.play("2025-03-04"))["due"]


def test_a_broken_money_invariant_still_stops_payments(market):
    def overdraws():
        raise BrokenInvariant("cash would be overdrawn")

    with failing("payments", on_input("W1"), overdraws), pytest.raises(BrokenInvariant):
        market.play("2025-03-07")
    with failing("forecast", on_input("W1"), overdraws):
        assert paid(market.play("2025-03-07")) == ["2025-03-07 C 300.00"]


def test_without_the_forecast_exposure_goes_on_and_says_that_it_is_stale(tmp_path):
    market = Market(tmp_path, invoices=INVOICES, receipts="W2 2025-03-04T10:00 B 200 D2").play("2025-03-03")
    with failing("forecast", lambda news: True):
        market.play("2025-03-07")
    assert "decide to retry forecast" in failures(market)["forecast"]
    (row,) = market.rows("exposure", counter_party="ALDER")
    assert (row["past_due"], row["stale"]) == ("100.00", "forecast since 2025-03-04T00:00:00-06:00")
    assert (paid(market), market.rows("forecast")) == (["2025-03-07 C 200.00"], [])
    ran = wattfall("run", market.folder, "--until", "2025-03-08", "--store", market.store)
    assert (ran.returncode, "The figures of forecast are stale since 2025-03-04" in ran.stdout) == (0, True)

    decide(market, "2025-03-10T09:00", "retry", "forecast").play("2025-03-10")
    assert (failures(market), {it["stale"] for it in market.rows("exposure")}) == ({}, {""})
    assert market.rows("forecast")


@pytest.mark.parametrize("service", ["credit", "forecast"])
def test_a_follower_that_fails_once_recovers_in_the_next_turn(market, tmp_path, service):
    with failing(service, on_payment("D1")):
        market.play("2025-03-07")
    (alert,) = market.rows("alerts", kind="turn_failed")
    assert (alert["state"], "ReceiptReported W1" in alert["text"]) == ("cleared", True)
    assert market.rows("exposure") == Books(market.folder, tmp_path / "sound").play("2025-03-07").rows("exposure")


def test_money_moves_when_credit_cannot_even_apply_an_event(market, monkeypatch):
    market.add_table("date counter_party unbilled\n2025-03-04 ALDER 50").play("2025-03-03")
    with monkeypatch.context() as patch:
        patch.setitem(CreditAccounts.handlers, UnbilledEstimated, lambda *_: 1 / 0)
        market.play("2025-03-05").play("2025-03-07")
    assert (list(failures(market)), paid(market)) == (["credit"], ["2025-03-07 C 300.00"])
    assert "The figures of credit are stale" in market.rows("progress", service="credit")[0]["stale"]
    decide(market, "2025-03-10T09:00", "retry", "credit").play("2025-03-10")
    assert (failures(market), market.lines("exposure", "unbilled", counter_party="ALDER")) == ({}, ["50.00"])


def test_money_moves_when_uplift_cannot_apply_an_input_that_needs_no_answer(market, monkeypatch):
    market.add(activity="2025-02 A URTAML 10")
    monkeypatch.setitem(Activity.handlers, ActivityReported, lambda *_: 1 / 0)
    market.play("2025-03-05").play("2025-03-07")
    assert (list(failures(market)), paid(market)) == (["forecast", "uplift"], ["2025-03-07 C 300.00"])


@pytest.mark.parametrize(("name", "render"), [("uplift-activity", lambda: 1 / 0), ("undeclared", dict)])
def test_a_report_that_cannot_be_made_stops_nothing_and_alerts(market, monkeypatch, name, render):
    def show_badly(self, event):
        self._changes.show(name, "any", render)

    monkeypatch.setattr(ActivityView, "handlers", dict.fromkeys(ActivityView.handlers, show_badly))

    async def play():
        async with running(market.store) as services:
            for day in (5, 12):  # an idle service alerts when it is next asked, which is within a week
                await services.play(services.intake.screen(read_market(market.folder)), end_of(date(2025, 3, day)))

    asyncio.run(play())
    assert (f"report_failed {name}" in market.alerts(), paid(market)) == (True, ["2025-03-07 C 300.00"])
