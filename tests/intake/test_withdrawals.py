"""An input that waits is listed, explained and withdrawn, with all the services on a store."""

import asyncio
import shutil
from pathlib import Path

import pytest

from folders import faults_of
from snapshots import through_a_snapshot
from support import Books, Market, wattfall
from upstream import encoded, rows
from wattfall_gateway.routes.inputs import read_uploads
from wattfall_runtime.kafka.records import upstream_request
from wattfall_runtime.requests import Request, fresh_in, turns_for
from wattfall_runtime.sqlite.playing import running

DECISIONS = "decision_id time action subject reason entered_by approved_by"
WAITING = "key waits_for amount"


def send(books, table, body, offset=0):
    """As a record on the table's topic."""

    async def sent():
        async with running(books.store) as services:
            request = upstream_request(table, encoded(body), f"in.{table}@{offset}")
            for events in turns_for(services.intake, request, fresh_in(services.intake, request), None):
                await services.take_turn(events)
            await services.settle()
            through_a_snapshot(services)

    asyncio.run(sent())


def withdraw(books, subject, approved_by="Bo", decision_id="X1", time="2025-02-20T12:00"):
    cells = decision_id, time, "withdraw", subject, "A slip", "Ann", approved_by
    send(books, "decisions", dict(zip(DECISIONS.split(), cells, strict=True)))
    return next((it["state"] for it in books.rows("decisions", decision_id=decision_id)), None)


def answer(books, verdict="approve", time="2025-02-20T13:00"):
    send(books, "approvals", {"decision_id": "X1", "time": time, "approved_by": "Bo", "verdict": verdict})
    return books.lines("decisions", "state")


@pytest.fixture
def market(tmp_path):
    return Market(tmp_path, security="2025-02-20 ALDER cash 1").play("2025-02-20")


FAR, SOON = rows("receipts", "W 2026-02-24T10:00 A 5"), rows("receipts", "W 2025-02-24T10:00 A 5")


def test_it_is_listed_and_explained_until_it_is_taken(market):
    send(market, "receipts", SOON)
    assert market.lines("waiting", WAITING) == ["W its time 5.00"]
    told = " ".join(wattfall("explain", "W", "--store", market.store).stdout.split())
    assert told.startswith("ReceiptReported W of A $5.00 waits for its time since 2025-02-20T17:00:00-06:00")
    assert told.endswith("is dated 2025-02-24T10:00:00-06:00; from in.receipts@0, row 1")
    market.play("2025-02-24")
    assert market.rows("waiting") == []
    assert "waits" not in str(market.explain("W"))


def test_money_is_withdrawn_only_once_a_second_person_approves(market):
    send(market, "receipts", SOON)
    assert (withdraw(market, "W", approved_by=""), len(market.rows("waiting"))) == ("waiting", 1)
    assert (answer(market), market.rows("waiting")) == (["carried_out"], [])
    assert market.play("2025-02-25").rows("receipts") == []
    assert market.explain("W")[0]["note"].startswith("withdrawn at 2025-02-20T17:00:00-06:00 by decision X1")


def test_a_rejected_withdrawal_leaves_it_waiting(market):
    send(market, "receipts", SOON)
    withdraw(market, "W", approved_by="")
    assert answer(market, "reject") == market.lines("decisions", "code") == ["rejected"]
    assert (market.play("2025-02-25").total("receipts"), market.alerts()) == (5, ["overpayment W"])


def test_one_person_withdraws_what_is_no_money_and_a_late_approval_changes_nothing(market):
    send(market, "load", rows("load", "2025-02-24T10:00 A NORTH 1"))
    assert (withdraw(market, "2025-02-24 initial", approved_by=""), market.rows("waiting")) == ("carried_out", [])
    assert answer(market) == ["carried_out"]
    market.play("2025-02-25")


def test_the_id_is_free_again_but_a_record_that_is_read_again_stays_withdrawn(market):
    send(market, "receipts", FAR)
    withdraw(market, "W")
    send(market, "receipts", FAR)
    assert market.add(receipts="W 2026-02-24T10:00 A 5").play("2025-02-20").rows("waiting") == []
    send(market, "receipts", FAR, offset=1)
    assert withdraw(market, "W", decision_id="X2") == "carried_out"
    send(market, "receipts", SOON, offset=2)
    assert market.play("2025-02-25").lines("receipts", "receipt_id amount") == ["W 5.00"]


@pytest.mark.parametrize("time", ["2025-02-24T10:00", "2025-02-24T10:01"])
def test_what_has_been_taken_by_the_decisions_time_stands(market, time):
    send(market, "receipts", SOON)
    withdraw(market, "W", time=time)
    [decision] = market.play("2025-02-25").rows("decisions")
    assert (decision["state"], decision["code"]) == ("refused", "not_waiting")
    assert (market.total("receipts"), "decision_refused X1" in market.alerts()) == (5, True)


def test_one_run_withdraws_it_and_plays_past_its_time(market):
    send(market, "receipts", rows("receipts", "W 2025-02-24T10:00 A 5\nV 2025-02-24T10:00 A 7"))
    market.add_table(f"{DECISIONS}\nX1 2025-02-21T09:00 withdraw W Slip Ann Bo").add(receipts="U 2025-02-25 A 11")
    assert market.play("2025-02-26").lines("receipts", "receipt_id") == ["V", "U"]


def test_an_unknown_subject_is_refused_before_anyone_approves(market):
    assert withdraw(market, "W", approved_by="") == "refused"
    assert market.lines("decisions", "code") == ["not_waiting"]


def test_a_retry_of_what_has_not_failed_is_refused(market):
    market.add_table(f"{DECISIONS}\nX1 2025-02-21T09:00 retry W Mended Ann").play("2025-02-21")
    assert market.lines("decisions", "state code") == ["refused nothing_failed"]


def test_an_id_that_two_kinds_share_needs_the_kind(market):
    send(market, "receipts", SOON)
    send(market, "invoices", rows("invoices", "W dam 2025-02-24 A 5"))
    assert withdraw(market, "W") == "refused"
    assert market.lines("decisions", "code") == ["ambiguous_subject"]
    assert "InvoiceSubmitted W or ReceiptReported W" in market.rows("decisions")[0]["cause"]
    assert withdraw(market, "InvoiceSubmitted W", decision_id="X2") == "carried_out"
    assert market.lines("waiting", "input") == ["ReceiptReported"]


def test_all_the_rows_of_one_record_go_together(market):
    send(market, "receipts", [FAR[0] | {"receipt_id": f"F{it}"} for it in range(50)])
    send(market, "receipts", SOON, offset=1)
    assert (withdraw(market, "in.receipts@0"), market.lines("waiting", "key")) == ("carried_out", ["W"])


def pieces(market):
    lines = "A1 dam 2025-02-20 A 30", "B1 dam 2025-02-20 B -5", "B2 dam 2025-02-20 B -30"
    for offset, line in enumerate(lines):
        send(market, "invoices", {"rows": rows("invoices", line), "count": 2, "total": "0"}, offset)
    assert market.lines("waiting", "waits_for") == ["the rest of dam-2025-02-20"] * 3
    assert market.alerts() == ["cycle_incomplete dam-2025-02-20"]


def test_withdrawing_a_stray_piece_opens_its_cycle(market):
    pieces(market)
    withdraw(market, "B1")
    assert (market.lines("invoices", "invoice_id"), market.rows("waiting"), market.alerts()) == (["A1", "B2"], [], [])


def test_a_whole_cycle_is_withdrawn_and_sent_again(market):
    pieces(market)
    withdraw(market, "dam-2025-02-20")
    assert market.rows("waiting") == market.alerts() == market.rows("invoices") == []
    send(market, "invoices", rows("invoices", "A1 dam 2025-02-20 A 30\nB1 dam 2025-02-20 B -30"), offset=9)
    assert market.play("2025-02-20").lines("invoices", "invoice_id amount") == ["A1 30.00", "B1 -30.00"]


def test_a_decision_goes_with_its_approval_and_keeps_its_id(market):
    cells = "F1", "2025-02-24T09:00", "freeze", "ALDER", "Filed", "Ann", "Bo"
    send(market, "decisions", freeze := dict(zip(DECISIONS.split(), cells, strict=True)))
    assert (withdraw(market, "F1"), market.rows("waiting")) == ("carried_out", [])
    refused = faults_of(send, market, "decisions", freeze | {"subject": "BIRCH"}, offset=1)
    assert refused == [("id_reused", "in.decisions@1", 1, "decision_id")]
    assert market.play("2025-02-25").lines("decisions", "decision_id") == ["X1"]


@pytest.mark.parametrize(("is_withdrawn", "taken_back"), [(False, 5), (True, 0)])
def test_a_return_waits_for_its_receipt(market, is_withdrawn, taken_back):
    send(market, "returns", {"returned_receipt_id": "W", "time": "2025-02-20T09:00"})
    assert market.lines("waiting", "key waits_for") == ["W receipt W"]
    if is_withdrawn:
        withdraw(market, "W")
    market.add(receipts="W 2025-02-21T10:00 A 5").play("2025-02-21")
    assert (market.rows("waiting"), market.total("receipts", "taken_back")) == ([], taken_back)


@pytest.mark.parametrize(("is_withdrawn", "invoices"), [(False, 2), (True, 1)])
def test_a_pcrr_waits_for_its_auction(market, is_withdrawn, invoices):
    header = "auction_id crr_id participant_id resource hedge source sink block first_month last_month mw price"
    market.add_table(f"{header}\nAPR P1 AC coal OBL N S PeakWD 2025-04 2025-04 5 1").play("2025-02-20")
    assert (market.lines("waiting", "key waits_for"), market.alerts()) == (["P1 auction APR"], ["auction_awaited APR"])
    if is_withdrawn:
        withdraw(market, "P1")
        assert market.alerts() == []
    market.add({"APR monthly 2025-02-24": "BC BUY OBL N S 04/01/2025 04/30/2025 PeakWD 1 1"}).play("2025-02-25")
    assert (market.rows("waiting"), len(market.rows("invoices"))) == ([], invoices)
    assert [(it.code, it.file, it.row) for it in market.warnings] == [
        ("row_withdrawn", "03-table.csv", 2)
    ] * is_withdrawn


def test_a_return_that_was_withdrawn_can_be_sent_again(market):
    send(market, "returns", returned := {"returned_receipt_id": "W", "time": "2025-02-20T09:00"})
    withdraw(market, "W")
    send(market, "returns", returned, offset=1)
    assert market.add(receipts="W 2025-02-21T10:00 A 5").play("2025-02-21").total("receipts", "taken_back") == 5


def test_an_uploaded_posting_that_was_withdrawn_comes_back_only_in_a_new_upload(market):
    def upload(request_id):
        async def sent():
            file = "s.csv", b"date,counter_party,form,amount\n2025-03-03,BIRCH,cash,9"
            async with running(market.store) as services:
                request = Request(services.intake.identified(read_uploads([file], f"api:feed:{request_id}/"), []))
                for events in turns_for(services.intake, request, fresh_in(services.intake, request), None):
                    await services.take_turn(events)
                await services.settle()

        asyncio.run(sent())
        return market.lines("waiting", "key")

    [first] = upload("one")
    withdraw(market, first)
    assert (upload("one"), upload("two")) == ([], ["2025-03-03 BIRCH cash #2"])


def test_a_withdrawn_notice_can_be_given_another_date(tmp_path):
    folder = shutil.copytree(Path(__file__).parents[2] / "docs/examples/auction", tmp_path / "ring")
    header, line = (folder / "auction_notices.csv").read_text().splitlines()
    for name in ("auction_notices.csv", "JUL25_bids.csv"):
        (folder / name).unlink()
    books = Books(folder, tmp_path / "store").play("2025-06-03")
    notice = dict(zip(header.split(","), line.split(","), strict=True))
    send(books, "auction_notices", notice | {"announced": "2025-06-09"})
    assert withdraw(books, "JUL25") == "carried_out"
    send(books, "auction_notices", notice | {"announced": "2025-06-05"}, offset=1)
    assert books.play("2025-06-05").lines("auctions", "auction_id state") == ["JUL25 announced"]


def test_a_new_opening_time_moves_what_waits(market):
    send(market, "invoices", rows("invoices", "A1 dam 2025-02-24 A 30"))
    market.set('[parameters]\nopening_time = "07:00"').play("2025-02-21")
    assert market.lines("waiting", "effective") == ["2025-02-24T07:00:00-06:00"]
