"""Inputs that wait, and the order in which intake takes records. Kafka and the other services are left out."""

import shutil
from datetime import date
from pathlib import Path

import pytest
from aiokafka.errors import KafkaConnectionError

from folders import faults_of
from intake.harness import TOPICS, FakeKafka, LoneIntake, piece
from support import Market
from upstream import encoded, rows
from wattfall_core.events.inputs.bidding import AuctionAnnounced, PortfolioSubmitted
from wattfall_core.events.inputs.cash import ReceiptReported
from wattfall_core.events.inputs.decisions import DecisionEntered
from wattfall_core.events.inputs.metering import LoadMetered, RentReported
from wattfall_core.events.turns import TurnOpened
from wattfall_runtime.kafka import intake as inbox_module
from wattfall_runtime.kafka.intake import IntakeLoop, Item
from wattfall_runtime.kafka.records import upstream_request
from wattfall_runtime.requests import Request


@pytest.fixture
def lone(tmp_path):
    return LoneIntake(Market(tmp_path, security="2025-02-20 ALDER cash 1").folder)


A, B, C = "A1 dam 2025-02-20 A 30", "B1 dam 2025-02-20 B -10", "C1 dam 2025-02-20 C -20"


def test_a_run_that_ends_before_an_auction_is_announced_takes_its_bids(tmp_path):
    folder = shutil.copytree(Path(__file__).parents[2] / "docs/examples/auction", tmp_path / "ring")
    lone = LoneIntake(folder)
    lone.run(folder, date(2025, 6, 3))
    assert [len(keys) for _, keys in lone.taken(PortfolioSubmitted)] == [3]
    assert lone.taken(AuctionAnnounced) == lone.shown("waiting") == []
    lone.run(folder, date(2025, 6, 10))
    assert lone.taken(AuctionAnnounced) == [("2025-06-10T00:00", ["JUL25"])]


def test_a_run_takes_a_correction_that_is_entered_before_its_rent_counts(tmp_path):
    market = Market(tmp_path, security="2025-02-20 ALDER cash 1", rent="2025-02-21T12:00 100")
    market.add_table("""decision_id time action subject target amount reason entered_by
        X1 2025-02-20T10:00 correct 2025-02-21T12:00 congestion_rent 80 Restated lone-1""")
    lone = LoneIntake(market.folder)
    assert (lone.taken(DecisionEntered), lone.taken(RentReported)) == ([("2025-02-20T10:00", ["X1"])], [])


def test_an_input_waits_for_its_time_through_a_repeat_and_a_restart(lone):
    for _ in range(2):
        lone.send("receipts", "W 2025-02-24T10:00 A 5")
        lone.restart()
    row = {"effective": "2025-02-24T10:00:00-06:00", "input": "ReceiptReported", "key": "W"}
    assert lone.shown("waiting") == [row | {"source": "receipts, row 1", "waits_for": "its time", "amount": "5.00"}]
    lone.advance("2025-02-24T09:59:59")
    assert lone.taken(ReceiptReported) == []
    lone.advance("2025-02-25")
    assert (lone.taken(ReceiptReported), lone.shown("waiting")) == ([("2025-02-24T10:00", ["W"])], [])


def test_a_late_input_acts_now(lone):
    lone.send("receipts", "W 2025-01-06T10:00 A 5")
    assert lone.taken(ReceiptReported) == [("2025-02-20T17:00", ["W"])]


def test_a_waiting_input_holds_its_id(lone):
    lone.send("receipts", "W 2025-02-24T10:00 A 5")
    assert faults_of(lone.send, "receipts", "W 2025-02-24T10:00 A 6") == [("id_reused", "receipts", 1, "receipt_id")]


def test_pieces_and_corrections_of_a_day_keep_their_order(lone):
    for line in ("A NORTH 1", "B NORTH 2", "A NORTH 3", "A NORTH 1"):
        lone.send("load", f"2025-02-24T10:00 {line}")
    lone.advance("2025-02-25")
    energies = [it.energy[0] // 10**6 for turn in lone.turns for it in turn if isinstance(it, LoadMetered)]
    assert (energies, lone.shown("waiting")) == ([1, 2, 3, 1], [])


def test_a_cycle_opens_whole_when_its_count_and_total_are_met(lone):
    for line in (A, B, A):
        lone.piece(line, 3, "0")
    lone.restart()
    lone.advance("2025-02-21")
    assert (lone.cycles(), lone.alerts()) == ([], ["cycle_incomplete dam-2025-02-20 2 3 $20.00 $0.00"])
    lone.piece(C, 3, "0")
    turns = len(lone.turns)
    lone.piece(A, 3, "0")
    assert (lone.cycles(), lone.alerts(), len(lone.turns)) == ([["A1", "B1", "C1"]], [], turns)


@pytest.mark.parametrize(("count", "total"), [(4, "0"), (3, "0.01")])
def test_a_wrong_control_is_mended_by_sending_a_piece_again(lone, count, total):
    lone.piece(f"{A}\n{B}\n{C}", count, total)
    assert lone.cycles() == []
    lone.piece(A, 3, "0")
    assert (lone.cycles(), lone.alerts()) == ([["A1", "B1", "C1"]], [])


def test_a_wrong_invoice_is_mended_by_a_further_one(lone):
    lone.piece(f"{A}\n{B}", 2, "0")
    lone.piece("B2 dam 2025-02-20 B -20", 3, "0")
    assert lone.cycles() == [["A1", "B1", "B2"]]


def test_a_piece_that_lacks_the_control_cannot_open_a_cycle_by_itself(lone):
    lone.piece(B, 3, "0")
    lone.send("invoices", A)
    assert lone.cycles() == []
    lone.send("invoices", C)
    assert (lone.cycles(), lone.alerts()) == ([["B1", "A1", "C1"]], [])


def test_a_repeat_from_an_opened_cycle_leaves_the_next_ones_control_alone(lone):
    lone.piece(A, 1, "30")
    lone.piece(B, 2, "-30")
    lone.piece(A, 1, "30")
    assert lone.alerts() == ["cycle_incomplete dam-2025-02-20 1 2 -$10.00 -$30.00"]


def test_a_whole_cycle_still_waits_for_its_date(lone):
    lone.piece("F dam 2025-02-24 A 1", 1, "1")
    lone.piece("F dam 2025-02-24 A 1", 2, "1")
    assert lone.cycles() == lone.alerts() == []
    lone.advance("2025-02-24")
    assert lone.cycles() == [["F"]]


async def test_a_clock_record_that_a_drain_finds_gets_a_drain_of_its_own(lone):
    first, second = (("clock", {"until": day}) for day in ("2025-02-21", "2025-02-25"))
    receipt = "receipts", rows("receipts", "W 2025-02-24T16:59 A 5")
    kafka = await FakeKafka(lone, [first], [second], [], [receipt]).serve()
    assert lone.taken(ReceiptReported) == [("2025-02-24T16:59", ["W"])]
    assert kafka.commits[1:] == [{"in.clock": 1}, {"in.clock": 2, "in.receipts": 1}]
    assert lone.turns[-1][0] == TurnOpened(time="2025-02-25T23:00:00Z")


async def test_a_row_is_not_refused_for_a_participant_that_was_sent_before_it(lone):
    receipts = [("receipts", rows("receipts", f"W{it} 2025-02-20T10:00 {it} 5")) for it in ("NEW", "NOBODY")]
    participant = "participants", rows("participants", "NEW New qse NEWCO")
    kafka = await FakeKafka(lone, [("clock", {"until": "2025-02-21"})], receipts, [participant]).serve()
    assert ([keys for _, keys in lone.taken(ReceiptReported)], kafka.letters) == ([["WNEW"]], ["in.receipts@1"])


async def test_cycles_do_not_depend_on_which_records_arrive_together(lone):
    bodies = [piece(A, 1, "30"), piece(B, 2, "-30"), piece(A, 1, "30"), piece(C, 2, "-30")]
    await FakeKafka(lone, [("invoices", it) for it in bodies]).serve()
    assert lone.cycles() == [["A1"], ["B1", "C1"]]


async def test_the_offsets_of_quiet_topics_are_renewed_before_kafka_forgets_them(lone, monkeypatch):
    assert (await FakeKafka(lone, [], []).serve()).commits == [{"feed": 7}]
    monkeypatch.setattr(inbox_module, "_RENEW_SECONDS", -1)
    assert (await FakeKafka(lone, [], []).serve()).commits == [{"feed": 7}] * 3


async def test_an_offset_that_a_late_commit_has_set_back_is_committed_again(lone, monkeypatch):
    class SetBack(FakeKafka):
        async def committed(self, topic):
            return 3 if len(self.commits) == 1 else await super().committed(topic)

    monkeypatch.setattr(inbox_module, "_CHECK_SECONDS", -1)
    assert (await FakeKafka(lone, [], [], []).serve()).commits == [{"feed": 7}]
    assert (await SetBack(lone, [], [], []).serve()).commits == [{"feed": 7}] * 2


def test_a_record_that_is_read_again_does_not_undo_its_correction(lone):
    def send(mwh, offset):
        record = encoded(rows("load", f"2025-02-10T17:00 A NORTH {mwh}"))
        lone.take(upstream_request("load", record, f"in.load@{offset}"))
        return [it.energy for turn in lone.turns for it in turn if isinstance(it, LoadMetered)]

    send(5, offset=0)
    send(7, offset=1)
    lone.restart()
    assert send(5, offset=0) == send(7, offset=1) == [(5_000_000,), (7_000_000,)]
    assert send(5, offset=2)[-1] == (5_000_000,)


@pytest.mark.parametrize("polls", [[[5], [5], [7]], [[5], [5, 7]]])
async def test_a_crash_does_not_let_a_repeated_row_undo_its_correction(lone, polls):
    """The repeat is not in the journal, so only its offset says that it was dealt with."""

    def energies():
        return [it.energy[0] // 10**6 for turn in lone.turns for it in turn if isinstance(it, LoadMetered)]

    class Crashing(FakeKafka):
        async def _open(self, turns):
            await super()._open(turns)
            if 7 in energies():
                raise KafkaConnectionError

    batches = [[("load", rows("load", f"2025-02-10T17:00 A NORTH {it}")) for it in poll] for poll in polls]
    crashing = Crashing(lone, *batches)
    with pytest.raises(KafkaConnectionError):
        await crashing.serve()
    lone.restart()
    committed = max(it.get("in.load", 0) for it in crashing.commits)
    successor = FakeKafka(lone, [it for batch in batches for it in batch][committed:])
    successor.offsets[TOPICS.inputs["load"]] = committed
    assert (await successor.serve()).commits[-1] == {"in.load": 3}
    assert energies() == [5, 7]


async def test_rows_are_committed_before_a_run_that_came_with_them(lone, monkeypatch):
    kafka = FakeKafka(lone, [("load", rows("load", "2025-02-10T17:00 A NORTH 5"))])
    deal_with, committed = IntakeLoop._deal_with, []

    async def play(*_):
        committed.append(kafka.commits[-1])

    run = Item("feed", None, Request())
    monkeypatch.setattr(IntakeLoop, "_deal_with", lambda self, items, now: deal_with(self, [run, *items], now))
    monkeypatch.setattr(IntakeLoop, "_play", play)
    await kafka.serve()
    assert committed == [{"in.load": 1}]


@pytest.mark.parametrize("comes_between", [False, True])
async def test_a_commit_gives_way_to_the_clock_and_to_no_row(lone, comes_between):
    first, second = (("receipts", rows("receipts", f"{it} 2025-02-20T10:00 A 5")) for it in "VW")
    kafka = await FakeKafka(lone, [first], [("clock", {"until": "2025-02-21"})], [], [second] * comes_between).serve()
    before = [{"in.receipts": 1}] * comes_between
    assert kafka.commits[1:] == [*before, {"in.receipts": 1 + comes_between, "in.clock": 1}]
