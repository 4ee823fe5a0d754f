"""The forecast's own lane, and batches that lose their places."""

import json
import random

import pytest

from wattfall_core.events.alerts import AlertCleared
from wattfall_core.events.turns import ServiceIdle, ServiceReturned
from wattfall_core.problems import BrokenJournal
from wattfall_runtime import slimming
from wattfall_runtime.chain import Chain, is_read_by
from wattfall_runtime.entry import Entry, Plan
from wattfall_runtime.failures import excusal

SAID = [AlertCleared(service="", kind="", subject="")]
OLD = Plan(("payments",), ("credit", "forecast", "credit"))
NEW = OLD._replace(ahead="forecast")


def fill(chain, events=(), plan=NEW):
    place = chain.next_place
    entry = Entry.write(place, events, None if place.step else plan, chain.awaits_follower)
    chain.offer(entry)
    return entry


def journal(turns, old=0, away=(0, 0)):
    """The forecast speaks in odd turns. It is excused in the first turn of `away`, and returns in the second."""
    chain, entries = Chain(), []
    while (place := chain.next_place).turn <= turns:
        if (place.turn, place.author) == (away[0], "forecast"):
            entries.append(excusal(chain))
            chain.offer(entries[-1])
        elif place.position == (away[1], 0):
            entries.append(fill(chain, [ServiceReturned.of("forecast", away[0])], OLD if place.turn <= old else NEW))
        else:
            events = SAID if place.author != "forecast" or place.turn % 2 else []
            entries.append(fill(chain, events, OLD if place.turn <= old else NEW))
    return entries


def accepted(entries, chain):
    return [it for entry in entries for it in chain.offer(entry)]


def lead_of(entries):
    return [it for it in entries if not it.follows]


def test_the_forecast_answers_every_turn_while_credit_is_down_and_gives_the_same_entries():
    entries, chain, written = journal(4), Chain.of("forecast"), []
    accepted(lead_of(entries), chain)
    while chain.awaits_follower:
        written.append(fill(chain, SAID if chain.next_place.turn % 2 else []))
    assert [it.hash for it in written] == [it.hash for it in entries if it.place.author == "forecast"]
    whole = Chain()
    accepted([*lead_of(entries), *written], whole)
    assert (whole.next_place[:3], whole.last) == ((1, 2, "credit"), ((4, 3), written[-1].hash))


@pytest.mark.parametrize("seed", range(60))
def test_any_order_of_writing_gives_one_order_with_old_turns_absences_and_repeats(seed):
    rng = random.Random(seed)
    entries = journal(8, old=rng.randrange(5), away=sorted(rng.sample(range(1, 10), 2)))
    written, waiting, known = [], list(entries), set()
    last_old = {it.hash for it in entries if it.follows and not it.place.lane}
    while waiting:
        possible = [it for it in waiting if known >= {*it.place.after, *(last_old if it.place.lane else ())}]
        waiting.remove(entry := rng.choice(possible))
        known.add(entry.hash)
        written += [entry, rng.choice([*written, entry])]
    whole, in_order = Chain(), Chain()
    assert accepted(written, whole) == accepted(entries, in_order) == entries
    assert (whole.void, whole.head) == (len(entries), in_order.head)
    for service in ("forecast", "payments"):
        assert accepted(written, Chain.of(service)) == [it for it in entries if is_read_by(it, service)]


def test_the_head_rests_on_every_entry_but_a_last_silence_of_the_forecast():
    for turns, uncovered in ((3, 0), (4, 1)):
        accepted(entries := journal(turns, old=1), chain := Chain())
        covered = {chain.head}
        for entry in reversed(entries):
            covered.update(entry.place.after if entry.hash in covered else ())
        assert [it for it in entries if it.hash not in covered] == entries[len(entries) - uncovered :]
    assert entries[-1].is_empty


@pytest.mark.parametrize("lost", range(13))
def test_a_gap_in_any_lane_stops_the_reader(lost):
    entries = journal(4)
    with pytest.raises(BrokenJournal, match="missing"):
        accepted(entries[:lost] + entries[lost + 1 :], Chain())


def test_a_batch_is_void_from_the_entry_that_lost_its_place_but_a_gap_in_it_stops_the_reader():
    plan, twin = Plan((), ()), Chain()
    batch = [fill(twin, SAID, plan) for _ in range(4)]
    first = fill(chain := Chain(), [], plan)
    assert (accepted(batch, chain), chain.void, chain.head) == ([], 4, first.hash)
    with pytest.raises(BrokenJournal, match="missing"):
        accepted([batch[0], batch[2]], chain)


def test_an_entry_that_was_put_before_the_true_one_does_not_void_the_rest_of_the_journal():
    forged = fill(Chain(), [])
    with pytest.raises(BrokenJournal, match="does not follow the hash"):
        accepted([forged, *journal(3)], Chain.of("payments"))


def test_a_repeated_answer_does_not_hide_a_gap_in_the_forecasts_lane():
    entries = journal(2)
    lead, [_, second] = lead_of(entries), [it for it in entries if it.place.lane == "forecast"]
    with pytest.raises(BrokenJournal, match="missing"):
        accepted([*lead, lead[-1], second], Chain())


def test_an_excusal_voids_the_whole_batch_of_a_forecast_that_was_late():
    entries, chain = journal(3), Chain()
    accepted([*lead_of(entries), entries[2]], chain)
    chain.offer(excusal(chain))
    assert accepted([it for it in entries if it.place.lane == "forecast"], chain) == []
    authors = []
    while chain.awaits_follower:
        authors.append(fill(chain).place.author)
    assert (chain.void, authors) == (3, ["credit"] * 3)


@pytest.mark.parametrize("service", ["credit", "forecast", "payments"])
@pytest.mark.parametrize("turn", range(1, 6))
def test_a_chain_reads_on_from_a_saved_position(service, turn):
    entries, chain = journal(6, old=1, away=(3, 5)), Chain.of(service)
    early, late = ([it for it in entries if (it.place.turn > turn) is is_late] for is_late in (False, True))
    accepted(early, chain)
    restored = Chain.of(service).restored(json.loads(json.dumps(chain.saved())))
    assert (restored.head, restored.last) == (chain.head, chain.last)
    assert accepted(late, restored) == accepted(late, chain) != []


@pytest.mark.parametrize(
    ("said", "asked"), [([], ()), ([ServiceIdle(service="uplift", until={})], ()), (SAID, ("payments",))]
)
def test_an_answerer_that_stands_by_is_asked_only_after_news(said, asked, monkeypatch):
    chain, plan = Chain(), NEW._replace(answerers=("uplift", "payments"), standing_by=("payments",))
    entries = [fill(chain, plan=plan), fill(chain, said)]
    while not chain.is_between_turns:
        entries.append(fill(chain))
    read = accepted([Entry(it.data) for it in entries], Chain())
    assert [it.place.author for it in read] == ["intake", "uplift", *asked, "credit", "forecast"]
    assert (read[0].plan.answerers, read[0].is_voided) == (("uplift", *asked), False)
    monkeypatch.setattr(slimming, "_SMALL_BYTES", 0)
    emptied = [slimming.unpack_slimmed(it.packed(), it.hash, it.stamp, "it", lambda _: b"") for it in lead_of(entries)]
    assert accepted(emptied, Chain.of("payments"))[-1].hash == lead_of(entries)[-1].hash
