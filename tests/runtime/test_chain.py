"""The one order of a journal's entries."""

import json
import random
from contextlib import nullcontext
from datetime import date

import pytest

from wattfall_core.catalogue import REPORTS
from wattfall_core.events.alerts import AlertCleared
from wattfall_core.events.base import Event, decode, event_types
from wattfall_core.events.inputs.base import Source
from wattfall_core.events.inputs.cash import ReceiptReturned
from wattfall_core.events.turns import JobDue, ServiceReturned, TurnOpened
from wattfall_core.problems import BrokenJournal, NewerJournal
from wattfall_core.times import at
from wattfall_runtime.chain import Chain
from wattfall_runtime.entry import Entry, Place, Plan
from wattfall_runtime.failures import excusal, turn_failed
from wattfall_runtime.worker import Worker

SAID = [AlertCleared(service="", kind="", subject="")]
RECEIPT = ReceiptReturned(source=Source(file="returns.csv"), receipt_id="W1", returned=at(date(2025, 3, 3)))
PLAN = Plan(("payments",), ("credit", "forecast", "credit"))


def journal(turns, forecast_speaks=lambda turn: turn % 2):
    chain, entries = Chain(), []
    while (place := chain.next_place).turn <= turns:
        events = SAID if place.author != "forecast" or forecast_speaks(place.turn) else []
        entries.append(Entry.write(place, events, None if place.step else PLAN, place.author in PLAN.followers))
        chain.offer(entries[-1])
    return entries


def accepted(entries, chain=None):
    chain = chain or Chain()
    return [it for entry in entries for it in chain.offer(entry)]


def test_credit_answers_again_only_if_the_forecast_spoke():
    assert [entry.place.author for entry in journal(2)] == [
        *("intake", "payments", "credit", "forecast", "credit"),
        *("intake", "payments", "credit", "forecast"),
    ]


def test_a_turn_is_given_to_readers_only_once_it_has_been_answered():
    opening, answer, *_ = journal(1)
    chain = Chain()
    assert (chain.offer(opening), chain.open_turn, chain.head) == ([], [opening], opening.hash)
    assert (chain.offer(answer), chain.open_turn) == ([opening, answer], [])


def test_a_failed_turn_is_given_without_its_job_and_its_answers():
    chain, opened = Chain(), TurnOpened(time="2025-03-03T06:00:00Z")
    job, plan = JobDue(day=date(2025, 3, 3), job="opening"), Plan(("auctions", "payments", "auctions"), ("credit",))
    chain.offer(Entry.write(chain.next_place, [opened, job], plan))
    chain.offer(Entry.write(chain.next_place, SAID))
    failed = turn_failed(chain, "planted")
    given = chain.offer(Entry.write(chain.next_place, [failed]))
    assert [list(it.events()) for it in given] == [[opened], [], [failed]]
    assert chain.next_place[:3] == (1, 3, "credit")


def test_an_excused_follower_has_no_places_until_it_returns_and_its_late_answer_is_void():
    chain, entries = Chain(), journal(1)
    accepted(entries[:3], chain)
    chain.offer(excusal(chain))
    assert (chain.offer(entries[3]), chain.void) == ([], 1)
    authors = []
    while (place := chain.next_place).turn < 4:
        events = [ServiceReturned.of("forecast", 1)] if place.position == (3, 0) else []
        chain.offer(Entry.write(place, events, None if place.step else PLAN, chain.awaits_follower))
        authors.append(place.author)
    assert authors == ["credit", *("intake", "payments", "credit"), *("intake", "payments", "credit", "forecast")]


@pytest.mark.parametrize("seed", range(50))
def test_lagging_followers_and_repeats_give_the_same_order(seed):
    rng, entries = random.Random(seed), journal(6)
    lanes = [[it for it in entries if it.follows is follows] for follows in (False, True)]
    written = []
    while any(lanes):
        may_follow = lanes[1] and (not lanes[0] or lanes[1][0].place.turn < lanes[0][0].place.turn)
        written.append(lanes[bool(may_follow and (not lanes[0] or rng.random() < 0.4))].pop(0))
        late = rng.choice(written)
        written.append(Entry.write(late.place, SAID * 2, late.plan, late.follows))
    chain = Chain()
    assert accepted(written, chain) == entries
    assert (chain.void, chain.head) == (len(entries), entries[-1].hash)
    assert accepted(written, Chain(with_followers=False)) == [it for it in entries if not it.follows]


def test_the_head_depends_on_every_entry_of_both_lanes():
    assert journal(3, lambda turn: turn == 1)[-1].hash != journal(3, lambda turn: False)[-1].hash


@pytest.mark.parametrize("lost", range(8))
def test_a_gap_stops_the_reader(lost):
    entries = journal(3)
    with pytest.raises(BrokenJournal, match="missing"):
        accepted(entries[:lost] + entries[lost + 1 :])


@pytest.mark.parametrize(
    ("author", "after", "fault"),
    [("payments", ("0" * 64,), "does not follow"), ("uplift", None, "belongs to payments")],
)
def test_a_wrong_hash_or_author_stops_the_reader(author, after, fault):
    opening = journal(1)[0]
    with pytest.raises(BrokenJournal, match=fault):
        accepted([opening, Entry.write(Place(1, 1, author, after or (opening.hash,)), [])])


def test_an_entry_of_a_newer_format_stops_every_reader():
    with pytest.raises(NewerJournal):
        Entry(journal(1)[0].data.replace(b'"format":2', b'"format":3'))


@pytest.mark.parametrize(
    ("line", "stops"),
    [
        (b"Novelty 1 {}", {"auctions"}),  # only its author
        (b"OwnershipChanged 2 {}", {"auctions", "balancing", "credit", "forecast"}),  # and those that apply it
    ],
)
def test_a_newer_event_stops_only_the_services_that_need_it(line, stops):
    entry, stopped = Entry(Entry.write(Place(1, 1, "auctions", ()), []).data + b"\n" + line), set()
    for name, worker in Worker.of_each_service().items():
        try:
            worker.read(entry)
            assert worker.position == (1, 1)
        except NewerJournal:
            stopped.add(name)
    assert stopped == stops


@pytest.mark.parametrize(
    ("beside", "stops"),
    [([], True), ([JobDue(day=date(2025, 3, 3), job="call")], False), ([RECEIPT], False)],
)
def test_a_service_does_not_answer_for_an_input_that_it_does_not_know(beside, stops, monkeypatch):
    chain, worker = Chain(), Worker.of_each_service()["payments"]
    monkeypatch.setattr(worker, "_attempt", lambda chain: Entry.write(chain.next_place, []))
    chain.offer(Entry(Entry.write(chain.next_place, beside, PLAN).data + b"\nNovelty 1 {}"))
    with pytest.raises(NewerJournal) if stops else nullcontext():
        assert worker.answer(chain).place.position == (1, 1)


def test_an_old_version_is_converted_one_step_at_a_time():
    class Metered(Event):
        version = 3
        watt_hours: int

        @classmethod
        def upgrade(cls, version, fields):
            return {"kwh": fields["mwh"] * 1000} if version == 1 else {"watt_hours": fields["kwh"] * 1000}

    try:
        stored = [f"Metered {n} {json.dumps(it)}" for n, it in enumerate(({"mwh": 2}, {"kwh": 2000}), 1)]
        assert [decode(line.encode()) for line in stored] == [Metered(watt_hours=2_000_000)] * 2
    finally:
        del event_types()["Metered"]


def test_a_document_has_a_blank_for_each_column_that_its_service_leaves_out():
    worker = Worker.of_each_service()["credit"]
    worker.service.changes.show("calls", "flat", lambda: {"call_id": "C1"})
    worker.service.changes.show("calls", "rows", lambda: {"call_id": "C2", "rows": [{"amount": "1.00"}]})
    blanks = dict.fromkeys(REPORTS["calls"].columns, "")
    flat, in_rows = (it.body for it in worker.documents())
    assert flat == blanks | {"call_id": "C1"}
    assert [{"call_id": "C2"} | it for it in in_rows["rows"]] == [blanks | {"call_id": "C2", "amount": "1.00"}]
