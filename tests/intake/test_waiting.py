"""Inputs that wait, and the order in which intake takes records. Kafka and the other services are left out."""

import asyncio
import shutil
from collections import Counter
from datetime import date
from pathlib import Path
from types import SimpleNamespace

import pytest

from support import Market
from upstream import encoded, rows
from wattfall_core.events.inputs.base import Input
from wattfall_core.events.inputs.bidding import AuctionAnnounced, PortfolioSubmitted
from wattfall_core.events.inputs.cash import InvoiceSubmitted, ReceiptReported
from wattfall_core.events.inputs.decisions import DecisionEntered
from wattfall_core.events.inputs.metering import LoadMetered, RentReported
from wattfall_core.events.turns import TurnOpened
from wattfall_core.problems import BadInput
from wattfall_core.times import end_of, local
from wattfall_intake.folder.reading import read_market
from wattfall_intake.service import Intake
from wattfall_runtime.kafka import intake as inbox_module
from wattfall_runtime.kafka.health import Health
from wattfall_runtime.kafka.intake import Inbox, IntakeLoop
from wattfall_runtime.kafka.names import Topics
from wattfall_runtime.kafka.parts import Message
from wattfall_runtime.kafka.records import feed_data, feed_headers, feed_request, upstream_request
from wattfall_runtime.kafka.settings import Settings
from wattfall_runtime.requests import fresh_in, run_until, turns_for

TOPICS = Topics("wattfall")


class Desk:
    """Intake alone, in a market that has been played through 2025-02-20."""

    def __init__(self, folder):
        self.intake, self.turns, self.documents = Intake(), [], {}
        self.run(folder, date(2025, 2, 20))

    def run(self, folder, day):
        sent = run_until(self.intake, self.intake.screen(read_market(folder)), end_of(day))
        self.take(feed_request(Message(feed_headers(sent), feed_data(sent)), "feed@0"))

    def apply(self, events):
        self.turns.append(events)
        for event in events:
            self.intake.apply(event)
        self.documents |= {name: render() for name, render in self.intake.changes.take().items()}

    def take(self, request):
        for events in turns_for(self.intake, request, fresh_in(self.intake, request), request.until):
            self.apply(events)

    def send(self, table, text):
        self.take(upstream_request(table, encoded(rows(table, text)), table))

    def piece(self, text, count, total):
        self.take(upstream_request("invoices", encoded(piece(text, count, total)), "piece"))

    def advance(self, until):
        self.take(upstream_request("clock", encoded({"until": until}), "clock"))

    def restart(self):
        self.intake, turns, self.turns = Intake(), self.turns, []
        for events in turns:
            self.apply(events)

    def taken(self, kind: type[Input]):
        """The time and the keys of each turn that took such inputs."""
        found = ((local(it[0].time)[:16], [one.key for one in it if isinstance(one, kind)]) for it in self.turns)
        return [(time, keys) for time, keys in found if keys]

    def cycles(self):
        return [keys for _, keys in self.taken(InvoiceSubmitted)]

    def shown(self, collection):
        return [body for (of, _), body in self.documents.items() if of == collection and body]

    def alerts(self):
        return [it["text"] for it in self.shown("alerts") if it["state"] == "open"]


def piece(text, count, total):
    return {"rows": rows("invoices", text), "count": count, "total": total}


@pytest.fixture
def desk(tmp_path):
    return Desk(Market(tmp_path, security="2025-02-20 ALDER cash 1").folder)


A, B, C = "A1 dam 2025-02-20 A 30", "B1 dam 2025-02-20 B -10", "C1 dam 2025-02-20 C -20"


def test_a_run_that_ends_before_an_auction_is_announced_takes_its_bids(tmp_path):
    folder = shutil.copytree(Path(__file__).parents[2] / "docs/examples/auction", tmp_path / "ring")
    desk = Desk(folder)
    desk.run(folder, date(2025, 6, 3))
    assert [len(keys) for _, keys in desk.taken(PortfolioSubmitted)] == [3]
    assert desk.taken(AuctionAnnounced) == desk.shown("waiting") == []
    desk.run(folder, date(2025, 6, 10))
    assert desk.taken(AuctionAnnounced) == [("2025-06-10T00:00", ["JUL25"])]


def test_a_run_takes_a_correction_that_is_entered_before_its_rent_counts(tmp_path):
    market = Market(tmp_path, security="2025-02-20 ALDER cash 1", rent="2025-02-21T12:00 100")
    market.add_table("""decision_id time action subject target amount reason entered_by
        X1 2025-02-20T10:00 correct 2025-02-21T12:00 congestion_rent 80 Restated desk-1""")
    desk = Desk(market.folder)
    assert (desk.taken(DecisionEntered), desk.taken(RentReported)) == ([("2025-02-20T10:00", ["X1"])], [])


def test_an_input_waits_for_its_time_through_a_repeat_and_a_restart(desk):
    for _ in range(2):
        desk.send("receipts", "W 2025-02-24T10:00 A 5")
        desk.restart()
    row = {"effective": "2025-02-24T10:00:00-06:00", "input": "ReceiptReported", "key": "W"}
    assert desk.shown("waiting") == [row | {"source": "receipts, row 1", "waits_for": "its time", "amount": "5.00"}]
    desk.advance("2025-02-24T09:59:59")
    assert desk.taken(ReceiptReported) == []
    desk.advance("2025-02-25")
    assert (desk.taken(ReceiptReported), desk.shown("waiting")) == ([("2025-02-24T10:00", ["W"])], [])


def test_a_late_input_acts_now(desk):
    desk.send("receipts", "W 2025-01-06T10:00 A 5")
    assert desk.taken(ReceiptReported) == [("2025-02-20T17:00", ["W"])]


def test_a_waiting_input_holds_its_id(desk):
    desk.send("receipts", "W 2025-02-24T10:00 A 5")
    with pytest.raises(BadInput, match="the first stands"):
        desk.send("receipts", "W 2025-02-24T10:00 A 6")


def test_pieces_and_corrections_of_a_day_keep_their_order(desk):
    for line in ("A NORTH 1", "B NORTH 2", "A NORTH 3", "A NORTH 1"):
        desk.send("load", f"2025-02-24T10:00 {line}")
    desk.advance("2025-02-25")
    energies = [it.energy[0] // 10**6 for turn in desk.turns for it in turn if isinstance(it, LoadMetered)]
    assert (energies, desk.shown("waiting")) == ([1, 2, 3, 1], [])


def test_a_cycle_opens_whole_when_its_count_and_total_are_met(desk):
    for line in (A, B, A):
        desk.piece(line, 3, "0")
    desk.restart()
    desk.advance("2025-02-21")
    assert (desk.cycles(), desk.alerts()) == ([], ["2 of 3 invoices came: $20.00 of $0.00."])
    desk.piece(C, 3, "0")
    turns = len(desk.turns)
    desk.piece(A, 3, "0")
    assert (desk.cycles(), desk.alerts(), len(desk.turns)) == ([["A1", "B1", "C1"]], [], turns)


@pytest.mark.parametrize(("count", "total"), [(4, "0"), (3, "0.01")])
def test_a_wrong_control_is_mended_by_sending_a_piece_again(desk, count, total):
    desk.piece(f"{A}\n{B}\n{C}", count, total)
    assert desk.cycles() == []
    desk.piece(A, 3, "0")
    assert (desk.cycles(), desk.alerts()) == ([["A1", "B1", "C1"]], [])


def test_a_wrong_invoice_is_mended_by_a_further_one(desk):
    desk.piece(f"{A}\n{B}", 2, "0")
    desk.piece("B2 dam 2025-02-20 B -20", 3, "0")
    assert desk.cycles() == [["A1", "B1", "B2"]]


def test_a_piece_that_lacks_the_control_cannot_open_a_cycle_by_itself(desk):
    desk.piece(B, 3, "0")
    desk.send("invoices", A)
    assert desk.cycles() == []
    desk.send("invoices", C)
    assert (desk.cycles(), desk.alerts()) == ([["B1", "A1", "C1"]], [])


def test_a_repeat_from_an_opened_cycle_leaves_the_next_ones_control_alone(desk):
    desk.piece(A, 1, "30")
    desk.piece(B, 2, "-30")
    desk.piece(A, 1, "30")
    assert desk.alerts() == ["1 of 2 invoices came: -$10.00 of -$30.00."]


def test_a_whole_cycle_still_waits_for_its_date(desk):
    desk.piece("F dam 2025-02-24 A 1", 1, "1")
    desk.piece("F dam 2025-02-24 A 1", 2, "1")
    assert desk.cycles() == desk.alerts() == []
    desk.advance("2025-02-24")
    assert desk.cycles() == [["F"]]


class Wire:
    """Stands in for Kafka and the journal. Each read, whether a poll or a drain, gives the next batch of records."""

    is_next_writer, has_more_to_publish, latest_run = True, False, ""
    chain = SimpleNamespace(next_place=SimpleNamespace(turn=1))

    def __init__(self, desk, *batches):
        self.desk, self.batches, self.health = desk, [[], *batches], Health("intake")
        self.offsets, self.commits, self.letters = Counter(), [], []
        self.worker = SimpleNamespace(service=desk.intake)

    async def serve(self):
        self.health.is_active = True
        inbox = Inbox(self, self, Settings(clock="driven"), self.health)
        intake_loop = IntakeLoop(self, inbox, self.health, is_live=False)
        intake_loop._open = self._open
        await intake_loop.serve()
        return self

    def _next(self):
        found = []
        for table, body in self.batches.pop(0) if self.batches else ():
            topic = TOPICS.inputs[table]
            found.append(SimpleNamespace(topic=topic, offset=self.offsets[topic], value=encoded(body)))
            self.offsets[topic] += 1
        return found

    async def _open(self, events):
        self.desk.apply(events)

    async def poll(self, seconds):
        self.health.is_active = bool(self.batches or not seconds)
        return self._next()

    async def drain(self):
        yield self._next()

    async def positions(self):
        return {TOPICS.feed: 7, TOPICS.dead_letter: 0}

    async def commit(self, offsets):
        self.commits.append({TOPICS.short(topic): offset for topic, offset in offsets.items()})

    async def send(self, topic, value, key, partition, headers):
        self.letters.append(key.decode())
        return asyncio.sleep(0)

    async def read(self, seconds):
        pass


async def test_a_clock_record_that_a_drain_finds_gets_a_drain_of_its_own(desk):
    first, second = (("clock", {"until": day}) for day in ("2025-02-21", "2025-02-25"))
    receipt = "receipts", rows("receipts", "W 2025-02-24T16:59 A 5")
    wire = await Wire(desk, [first], [second], [], [receipt]).serve()
    assert desk.taken(ReceiptReported) == [("2025-02-24T16:59", ["W"])]
    assert wire.commits[1:] == [{"in.clock": 1}, {"in.clock": 2, "in.receipts": 1}]
    assert desk.turns[-1][0] == TurnOpened(time="2025-02-25T23:00:00Z")


async def test_a_row_is_not_refused_for_a_participant_that_was_sent_before_it(desk):
    receipts = [("receipts", rows("receipts", f"W{it} 2025-02-20T10:00 {it} 5")) for it in ("NEW", "NOBODY")]
    participant = "participants", rows("participants", "NEW New qse NEWCO")
    wire = await Wire(desk, [("clock", {"until": "2025-02-21"})], receipts, [participant]).serve()
    assert ([keys for _, keys in desk.taken(ReceiptReported)], wire.letters) == ([["WNEW"]], ["in.receipts@1"])


async def test_cycles_do_not_depend_on_which_records_arrive_together(desk):
    bodies = [piece(A, 1, "30"), piece(B, 2, "-30"), piece(A, 1, "30"), piece(C, 2, "-30")]
    await Wire(desk, [("invoices", it) for it in bodies]).serve()
    assert desk.cycles() == [["A1"], ["B1", "C1"]]


async def test_the_offsets_of_quiet_topics_are_renewed_before_kafka_forgets_them(desk, monkeypatch):
    assert (await Wire(desk, [], []).serve()).commits == [{"feed": 7}]
    monkeypatch.setattr(inbox_module, "_RENEW_SECONDS", -1)
    assert (await Wire(desk, [], []).serve()).commits == [{"feed": 7}] * 3


def test_a_record_that_is_read_again_does_not_undo_its_correction(desk):
    def send(mwh, offset):
        record = encoded(rows("load", f"2025-02-10T17:00 A NORTH {mwh}"))
        desk.take(upstream_request("load", record, f"in.load@{offset}"))
        return [it.energy for turn in desk.turns for it in turn if isinstance(it, LoadMetered)]

    send(5, offset=0)
    send(7, offset=1)
    desk.restart()
    assert send(5, offset=0) == send(7, offset=1) == [(5_000_000,), (7_000_000,)]
    assert send(5, offset=2)[-1] == (5_000_000,)
