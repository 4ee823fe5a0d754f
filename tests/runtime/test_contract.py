"""What the runtime relies on in a journal and a status store, on both back ends."""

import random
from contextlib import suppress
from datetime import date

import pytest

from support import MARKETS
from wattfall_core.events.alerts import AlertRaised
from wattfall_core.problems import Fenced
from wattfall_core.times import end_of
from wattfall_intake.folder.reading import read_market
from wattfall_runtime.chain import Chain
from wattfall_runtime.embedded import Embedded
from wattfall_runtime.entry import Entry, Place, Plan, Stamp
from wattfall_runtime.kafka import parts
from wattfall_runtime.kafka.clients import producing
from wattfall_runtime.kafka.journal import kafka_journal
from wattfall_runtime.kafka.status import redis_status
from wattfall_runtime.kafka.topics import ensure_topics
from wattfall_runtime.ports import Document
from wattfall_runtime.reports.listing import rows_of
from wattfall_runtime.sqlite.playing import owning
from wattfall_studies.audit import audit


@pytest.fixture(params=["sqlite", pytest.param("kafka and redis", marks=pytest.mark.cluster)])
def market(request):
    return None if request.param == "sqlite" else request.getfixturevalue("cluster")


@pytest.fixture
async def back_end(market, tmp_path):
    if market is None:
        with owning(tmp_path / "store") as both:
            yield both
    else:
        await ensure_topics(market.reach)
        async with kafka_journal(market.reach) as journal, redis_status(market.reach) as status:
            yield journal, status


def turns(*texts):
    entries, after = [], ()
    for turn, text in enumerate(texts, 1):
        event = AlertRaised(service="intake", kind="note", subject="", text=text)
        entries.append(Entry.write(Place(turn, 0, "intake", after), [event], Plan((), ())))
        after = (entries[-1].hash,)
    return entries


async def standing(journal):
    chain = Chain()
    return [accepted async for entry in journal.read() for accepted in chain.offer(entry)]


async def test_a_new_back_end_is_empty(back_end):
    journal, status = back_end
    assert (await standing(journal), await status.listing("debts"), await status.get("debts", "D")) == ([], [], None)


async def test_entries_come_back_in_order_byte_for_byte_with_their_stamps(back_end):
    journal, _ = back_end
    first, second, third = turns("one", "two\nlines", "größer")
    second = Entry(second.data, Stamp("0.0.1", "2020-02-29T12:00:00.000+00:00"))
    await journal.append([first, second])
    await journal.append([])
    await journal.append([third])
    assert [(it.data, it.stamp) for it in await standing(journal)] == [
        (it.data, it.stamp) for it in (first, second, third)
    ]


async def test_an_entry_may_be_larger_than_any_record(back_end):
    journal, _ = back_end
    entries = turns(random.Random(1).randbytes(21 << 20).hex(), "after it")
    await journal.append(entries)
    assert [it.hash for it in await standing(journal)] == [it.hash for it in entries]


async def test_the_first_entry_for_a_place_stands(back_end):
    journal, _ = back_end
    await journal.append(turns("first"))
    with suppress(Fenced):
        await journal.append(turns("rival"))
    await journal.append(turns("first", "next")[1:])
    assert [event.text for entry in await standing(journal) for event in entry.events()] == ["first", "next"]


async def test_a_document_is_never_set_back(back_end):
    _, status = back_end
    for version, text in (((9, 2), "first"), ((10, 1), "newest"), ((9, 11), "late"), ((10, 0), "late too")):
        await status.put([Document("debts", "D", version, {"text": text})])
    assert await status.get("debts", "D") == {"text": "newest"}


async def test_a_removed_document_stays_removed_until_a_newer_one_comes(back_end):
    _, status = back_end
    await status.put([Document("debts", "D", (2, 0), None), Document("debts", "D", (1, 0), {"n": 1})])
    assert (await status.get("debts", "D"), await status.listing("debts")) == (None, [])
    await status.put([Document("debts", "D", (3, 0), {"n": 3})])
    assert await status.listing("debts") == [{"n": 3}]


async def test_a_listing_is_one_collection_in_the_order_of_its_keys(back_end):
    _, status = back_end
    await status.put([Document("debts", key, (1, 0), {"key": key}) for key in ("b", "é", "a b", "B", "10", "9")])
    await status.put([Document("claims", "a", (1, 0), {"key": "other"})])
    assert [it["key"] for it in await status.listing("debts")] == ["10", "9", "B", "a b", "b", "é"]


async def test_the_services_play_and_resume_on_it(back_end):
    journal, status = back_end
    for until in (date(2025, 12, 1), date(2025, 12, 31)):
        services = await Embedded.resume(journal, status)
        await services.play(services.intake.screen(read_market(MARKETS / "haircut" / "market")), end_of(until))
    assert (await audit(journal, status)).holds
    assert [it["outstanding"] for it in await rows_of(status, "debts")] == ["310000.00", "0.00", "100.00"]


async def test_on_kafka_an_entry_whose_author_died_between_its_parts_never_counts(cluster):
    await ensure_topics(cluster.reach)
    (lost,), kept = turns(random.Random(2).randbytes(parts.PART_BYTES).hex()), turns("kept")
    headers = [("hash", lost.hash.encode()), ("message", b"m"), ("index", b"0"), ("count", b"2")]
    async with kafka_journal(cluster.reach) as journal, producing(cluster.reach) as producer:
        await producer.send_and_wait(cluster.topics.journal, lost.packed()[: parts.PART_BYTES], headers=headers)
        await journal.append(kept)
        assert [it.hash for it in await standing(journal)] == [kept[0].hash]
