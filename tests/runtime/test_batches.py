"""Entries that travel as one message, and services that read many at once."""

import time
import zlib
from datetime import UTC, datetime, timedelta
from hashlib import sha256
from itertools import groupby

import pytest

from wattfall_core.events.alerts import AlertCleared
from wattfall_core.events.turns import TurnOpened
from wattfall_core.problems import BrokenJournal, Fenced, NewerJournal
from wattfall_runtime.entry import FORMAT, Entry, Place, Plan
from wattfall_runtime.kafka.batches import Batch, Staged, pack, unpack
from wattfall_runtime.kafka.pacing import Pace


def opening(turn, text="", answerers=(), after=(), days=0):
    plan = Plan(answerers, ("credit", "forecast", "credit"), "forecast")
    opened = TurnOpened(time=datetime(2025, 3, 3, tzinfo=UTC) + timedelta(days))
    return Entry.write(Place(turn, 0, "intake", after), [opened, AlertCleared(service="", kind="", subject=text)], plan)


def staged(*entries):
    batch = Batch()
    for entry in entries:
        batch.add(Staged(entry, None, 0))
    return batch


def test_a_batch_gives_back_its_entries_with_their_stamps():
    entries = [opening(1, "é\n"), opening(2)]
    assert [(it.data, it.stamp) for it in unpack(*pack(entries), "it")] == [(it.data, it.stamp) for it in entries]


def test_a_batch_that_is_altered_cut_short_or_newer_stops_the_reader():
    packed, its_hash = pack([opening(1, "A"), opening(2)])
    data = zlib.decompress(packed)
    with pytest.raises(BrokenJournal, match="offset 7 has been altered"):
        unpack(zlib.compress(data.replace(b'"A"', b'"B"')), its_hash, "offset 7")
    with pytest.raises(BrokenJournal, match="offset 7 cannot be read"):
        unpack(packed[:-9], its_hash, "offset 7")
    newer = data.replace(b'"format":%d' % FORMAT, b'"format":%d' % (FORMAT + 1), 1)
    with pytest.raises(NewerJournal):
        unpack(zlib.compress(newer), sha256(newer).hexdigest(), "offset 7")


def test_a_large_entry_ends_a_batch_and_travels_alone():
    batch = staged(first := opening(1), second := opening(2), large := opening(3, "x" * 40_000))
    assert (batch.is_full, batch.next_message()) == (True, [first, second])
    assert [batch.confirm(it).entry for it in (first, second)] == [first, second]
    assert batch.next_message() == [large]


def test_only_an_entry_that_could_stand_in_the_same_place_fences_a_writer():
    batch = staged(opening(2, after=("standing",)))
    assert batch.confirm(opening(2, after=("void",))) is None
    with pytest.raises(Fenced, match="turn 2, step 0"):
        batch.confirm(opening(2, "another's", after=("standing",)))


@pytest.fixture
def clock(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(time, "monotonic", lambda: now[0])
    return now


def test_only_services_that_a_stream_of_turns_does_not_name_let_records_gather(clock):
    paces = {name: Pace(name, is_live=False) for name in ("intake", "payments", "auctions", "uplift", "credit")}
    for turn in range(1, 100):
        clock[0] += 0.01
        for pace in paces.values():
            pace.note([opening(turn, answerers=("auctions",))])
    assert {name for name, it in paces.items() if it.pause()} == {"uplift", "credit"}
    assert not any(it.holds_reports for it in paces.values())
    clock[0] += 1
    assert not any(it.note([]) or it.pause() for it in paces.values())


def test_a_service_that_is_often_needed_sleeps_only_through_the_answers_of_others(clock):
    pace, pauses = Pace("uplift", is_live=False), []
    for turn in range(1, 101):
        clock[0] += 0.01
        pace.note([opening(turn, answerers=("uplift" if turn % 2 else "payments",))])
        pauses.append(pace.pause())
    assert pauses[-2] == 0 < pauses[-1] < 0.01


def test_a_replay_publishes_now_and_then_and_as_soon_as_it_ends(clock):
    pace, held = Pace("payments", is_live=False), []
    for turn in range(1, 700):
        clock[0] += 0.01
        pace.note([opening(turn, days=turn // 7)])
        held.append(pace.holds_reports)
    assert [is_held for is_held, _ in groupby(held)] == [False, True, False, True, False, True]
    clock[0] += 0.3
    pace.note([])
    assert not pace.holds_reports


def catch_up_on_a_month(pace, clock):
    for turn in range(1, 101):
        clock[0] += 0.01
        pace.note([opening(turn, days=turn * 0.3)])
        yield pace.holds_reports


def test_a_replay_ends_when_market_time_stops_racing_although_turns_keep_coming(clock):
    pace, held = Pace("credit", is_live=False), []
    assert any(list(catch_up_on_a_month(pace, clock)))
    for turn in range(1, 101):
        clock[0] += 0.2
        pace.note([])
        pace.note([opening(100 + turn, days=30 + turn * 0.2 / 86_400)])
        held.append(pace.holds_reports)
    assert not any(held[2:])
    pace.note([opening(201, days=31)])
    assert not pace.holds_reports  # the month before no longer counts


def test_on_the_live_clock_nothing_is_held_and_credit_never_pauses(clock):
    credit, uplift = Pace("credit", is_live=True), Pace("uplift", is_live=True)
    assert not any([*catch_up_on_a_month(credit, clock), *catch_up_on_a_month(uplift, clock)])
    assert credit.pause() == 0 < uplift.pause()


def test_after_a_lull_nobody_pauses_who_is_needed_anywhere_in_a_batch(clock):
    paces = {name: Pace(name, is_live=False) for name in ("payments", "auctions", "uplift", "credit")}
    clock[0] += 1
    turns = [*map(opening, range(1, 100)), opening(100, answerers=("auctions",))]
    assert {name for name, it in paces.items() if it.note(turns) or it.pause()} == {"uplift"}


def test_only_a_large_entry_after_a_lull_waits_to_be_unpacked_and_never_on_the_way_of_a_short_pay(clock):
    paces = {name: Pace(name, is_live=False) for name in ("intake", "payments", "uplift", "credit")}
    clock[0] += 1
    assert {name for name, it in paces.items() if it.before_unpacking(70_000)} == {"uplift"}
    assert not paces["uplift"].before_unpacking(300)
    paces["uplift"].note([opening(1)])
    assert not paces["uplift"].before_unpacking(70_000)
