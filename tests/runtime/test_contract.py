"""What the runtime relies on in a journal and a status store, on both back ends."""

import json
import random
import signal
import sqlite3
from contextlib import closing, suppress
from datetime import date
from operator import itemgetter

import pytest

from processes import Processes, free_port
from servers import start_redis
from support import MARKETS
from wattfall_core.catalogue import REPORTS
from wattfall_core.events.alerts import AlertRaised
from wattfall_core.problems import Fenced
from wattfall_core.times import end_of
from wattfall_intake.folder.reading import read_market
from wattfall_runtime import status_blocks
from wattfall_runtime.chain import Chain
from wattfall_runtime.embedded import Embedded
from wattfall_runtime.entry import Entry, Place, Plan, Stamp
from wattfall_runtime.kafka import parts
from wattfall_runtime.kafka.clients import producing
from wattfall_runtime.kafka.journal import kafka_journal
from wattfall_runtime.kafka.settings import Settings
from wattfall_runtime.kafka.status import StatusLost, redis_status
from wattfall_runtime.kafka.topics import ensure_topics
from wattfall_runtime.ports import Document
from wattfall_runtime.reports import indexed_rows, indexes
from wattfall_runtime.reports.listing import CARRIED, Query, bodies_of, condition, ordered, rows_of, select
from wattfall_runtime.sqlite import database
from wattfall_runtime.sqlite.playing import owning
from wattfall_runtime.sqlite.status import SqliteStatus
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


async def test_documents_that_do_not_mention_a_text_are_passed_over(back_end):
    _, status = back_end
    names = ["A.1", "AB1", 'say "so"', "back\\slash", "größer", "(", "none"]
    await status.put([Document("debts", str(n), (1, 0), {"of": f"x:{it}"}) for n, it in enumerate(names)])
    for wanted in (["A.1"], names[2:6]):
        found = [it["of"] async for batch in bodies_of(status, "debts", mentioning=wanted) for it in batch]
        assert found == [f"x:{it}" for it in wanted]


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


@pytest.fixture
def small_blocks(monkeypatch):
    """A few dozen documents then fill several blocks, and outrun the list of changes."""
    for name, value in (
        ("RECENT_BYTES", 3000),
        ("BLOCK_BYTES", 600),
        ("_BLOCKS_PER_READ", 3),
        ("_DOCUMENTS_PER_BATCH", 4),
    ):
        monkeypatch.setattr(status_blocks, name, value)
    for back_end in ("sqlite", "kafka"):
        monkeypatch.setattr(f"wattfall_runtime.{back_end}.status._CHANGES_KEPT", 25)
    monkeypatch.setattr("wattfall_runtime.reports.listing._SPARE_ROWS", 3)
    monkeypatch.setattr(indexed_rows, "_MOST_INDEXES", 5)


@pytest.fixture
async def redis_alone(tmp_path, small_blocks):
    processes = Processes(tmp_path / "redis")
    try:
        async with redis_status(Settings(redis=start_redis(processes, free_port()))) as status:
            yield status
    finally:
        processes.stop(*processes.names(), by=signal.SIGKILL)


@pytest.fixture
def sqlite_alone(tmp_path, small_blocks):
    with owning(tmp_path / "store") as (_, status):
        yield status


@pytest.fixture(params=["sqlite_alone", pytest.param("redis_alone", marks=pytest.mark.cluster)])
def packing(request):
    return request.getfixturevalue(request.param)


TEXTS = ["", "a", "A", "b", "ß", "SS", "É", "é", "a,b", "a\0b", "x' OR '1", "%", "\n", "😀", "2025-03", "2025-03-04T09"]
NUMBERS = ["", "0", "-0.00", "1", "1.00", "-1", "-1.05", "-1.5", "-10", "9.99", "10", "0.001", "9" * 20, "9" * 19 + "8"]
DATES = ["", "2025-02-28", "2025-03", "2025-03-04", "2025-03-31"]
KEYS = [f"{text}{number}" for text in TEXTS for number in ("", " 1", "!", "2")]


def cell_for(dice, report, column):
    return dice.choice(NUMBERS if column in report.marked("$#") else DATES if column in report.marked("@") else TEXTS)


def invented_body(dice, report):
    """A document of any of the three shapes, which may lack columns, and the rows that it stands for."""
    fields = [it for it in (*report.columns, "cycle_id") if it != "counter_party" and dice.random() < 0.9]
    shape = dice.choice(["one", "rows", "columns"])
    varying = [] if shape == "one" else dice.sample(fields, 3)
    shared = {it: cell_for(dice, report, it) for it in fields if it not in varying}
    shared["counter_party"] = dice.choice("ab")
    rows = [{it: cell_for(dice, report, it) for it in varying} for _ in range(dice.randrange(4) if varying else 1)]
    held = {"one": {}, "rows": {"rows": rows}, "columns": {"columns": {n: [it[n] for it in rows] for n in varying}}}
    return shared | held[shape], [shared | it for it in rows]


def invented_query(dice, name):
    report, conditions = REPORTS[name], []
    for _ in range(dice.choice([0, 1, 1, 2, 3])):
        column, sign = (
            dice.choice([*report.columns, *CARRIED]),
            dice.choice(["=", "=", "=", "!=", ">=", "<", "in", "not_in"]),
        )
        values = [cell_for(dice, report, column) for _ in range(3)]
        text = ",".join(f'"{it}"' for it in values) if "in" in sign else values[0]
        with suppress(ValueError):
            conditions.append(condition(report, f"{column} {sign.replace('_', ' ')} {text}", CARRIED))
    order = [(it, dice.random() < 0.5) for it in dice.sample(report.columns, dice.randrange(3))]
    seen_by = dice.choice([(None, ""), ("a", report.withheld)])
    page = dice.choice([0, 0, 3, 30]), dice.choice([None, 0, 1, 7])
    return Query(name, conditions, dice.choice([[], [], [], ["ss"], ["É", "."], ["'"]]), order, *page, *seen_by)


def plainly(rows, query):
    """The answer from all the rows in memory."""
    report = REPORTS[query.report]
    rows = [it | {query.withheld: ""} for it in rows if query.owner in (None, it["counter_party"])]
    rows = [{"cycle_id": "none"} | dict.fromkeys(report.columns, "") | it for it in rows]
    rows = [{n: it[n] for n in report.columns} for it in rows if all(c.holds(it[c.column]) for c in query.conditions)]
    rows = [
        it for it in rows if any(t.casefold() in cell.casefold() for cell in it.values() for t in query.texts or [""])
    ]
    rows = ordered(report, sorted(rows, key=itemgetter(*report.order.split())) if report.order else rows, query.order)
    return rows[query.offset :][: query.limit], len(rows)


@pytest.mark.parametrize("name", ["receipts", "payouts", "uplift-shares"])
async def test_queries_give_what_all_the_rows_in_memory_would_as_documents_change(packing, name, caplog):
    dice, stood, indexed = random.Random(name), {}, indexes.Indexes().over(packing)
    lasting = [invented_query(dice, name) for _ in range(3)]
    for turn in range(1, 26):
        documents = []
        for key in dice.choices(KEYS, k=dice.choice([1, 3, 8, 30])):
            body, rows = invented_body(dice, REPORTS[name]) if dice.random() < 0.85 else (None, [])
            documents.append(
                it := Document(name, key, (max(1, turn - dice.choice([0, 0, 9])), dice.choice([2, 10])), body)
            )
            if key not in stood or it.version >= stood[key][0].version:
                stood[key] = it, rows
        await packing.put(documents)
        assert [it async for batch in packing.documents(name) for it in batch] == [stood[it][0] for it in sorted(stood)]
        for key in dice.sample(KEYS, 3):
            document = stood[key][0] if key in stood else None
            assert (await packing.document(name, key), await packing.get(name, key)) == (
                document,
                document and document.body,
            )
        rows = [row for key in sorted(stood) for row in stood[key][1]]
        for query in (*lasting, *(invented_query(dice, name) for _ in range(dice.choice([0, 1, 9])))):
            assert await select(indexed, query) == await select(packing, query) == plainly(rows, query), query
    assert not caplog.records  # or the indexes failed, and every answer came from a scan
    assert len(await packing._blocks_from(name, "", 99)) > 9


def receipts(count, turn=1):
    return [
        Document("receipts", f"R{n:03d}", (turn, 0), {"receipt_id": f"R{n:03d}", "amount": str(turn)})
        for n in range(count)
    ]


async def test_a_page_reads_only_the_documents_that_changed_since_the_last(packing, monkeypatch):
    indexed, query = indexes.Indexes().over(packing), Query("receipts", order=[("amount", True)], limit=1)
    await packing.put(receipts(200))
    await select(indexed, query)
    await packing.put(receipts(200, turn=2)[77:78])
    monkeypatch.setattr(packing, "_all", None)
    [row], total = await select(indexed, query)
    assert (row["receipt_id"], row["amount"], total) == ("R077", "2", 200)


async def test_a_query_is_answered_when_there_is_no_room_for_its_index(sqlite_alone, monkeypatch, caplog):
    def fail(*_):
        raise sqlite3.OperationalError("database or disk is full")

    monkeypatch.setattr(indexed_rows.IndexedRows, "_build", fail)
    await sqlite_alone.put(receipts(200))
    indexed = indexes.Indexes().over(sqlite_alone)
    assert [(await select(indexed, Query("receipts", limit=1))).total for _ in range(2)] == [200, 200]
    assert len(caplog.records) == 1


@pytest.mark.cluster
async def test_redis_names_the_documents_that_are_older_than_its_blocks_and_notices_a_lost_block(redis_alone):
    await redis_alone.put(receipts(200, turn=5))
    assert not await redis_alone.redis.exists(redis_alone.key_of("receipts"))
    *old, new = receipts(201, turn=4)[-3:]
    assert await redis_alone.mirror([*old, new], "", "") == old
    assert (await redis_alone.losses(), len(await redis_alone.listing("receipts"))) == ([], 201)
    await redis_alone.redis.zremrangebyrank(redis_alone.keys_of("receipts")[1], 2, 2)
    assert await redis_alone.losses() == ["receipts"]
    with pytest.raises(StatusLost):
        await redis_alone.listing("receipts")


@pytest.mark.cluster
async def test_redis_packs_nothing_over_a_write_that_came_meanwhile(redis_alone, monkeypatch):
    repacked = redis_alone._repacked

    async def overtaken(*arguments):
        await redis_alone.mirror(receipts(1, turn=2), "", "")
        return await repacked(*arguments)

    monkeypatch.setattr(redis_alone, "_repacked", overtaken)
    await redis_alone.put(receipts(200))
    assert [it["amount"] for it in await redis_alone.listing("receipts")] == ["2", *"1" * 199]


async def test_a_listing_misses_nothing_that_is_packed_while_it_reads(packing):
    await packing.put(receipts(400)[::2])
    await packing.put(receipts(400)[391::2])
    batches = packing.documents("receipts")
    seen = await anext(batches)
    await packing.put(receipts(380, turn=2))
    seen += [it async for batch in batches for it in batch]
    keys = [it.key for it in seen]
    assert keys == sorted(set(keys)) and {it.key for it in receipts(400)[::2] + receipts(400)[391::2]} <= set(keys)


async def test_a_run_of_searches_leaves_the_index_that_is_in_use(sqlite_alone, monkeypatch):
    indexed, daily = indexes.Indexes().over(sqlite_alone), Query("receipts", order=[("amount", True)], limit=1)
    await sqlite_alone.put(receipts(20))
    await select(indexed, daily)
    assert [(await select(indexed, daily._replace(texts=[f"r{n:03d}"]))).total for n in range(9)] == [1] * 9
    monkeypatch.setattr(indexed_rows.IndexedRows, "_build", None)
    assert (await select(indexed, daily)).total == 20


@pytest.mark.cluster
async def test_an_index_is_not_trusted_across_mirrors_or_under_one_that_lists_no_changes(redis_alone):
    indexed, redis, mirror = indexes.Indexes().over(redis_alone), redis_alone.redis, redis_alone.mirror_key

    async def total_after_an_unlisted_write(key):
        await redis.hset(redis_alone.key_of("receipts"), key, '1 0 {"amount":"1"}')
        return (await select(indexed, Query("receipts"))).total

    await redis.hset(mirror, mapping={"build": "layout 2", "filled": "layout 2"})
    assert await redis_alone.is_filled()
    assert [await total_after_an_unlisted_write(it) for it in "ab"] == [1, 2]
    await redis.hset(mirror, mapping={"build": "new", "spell": "first"})
    with pytest.raises(StatusLost):
        await select(indexed, Query("receipts"))
    await redis.hset(mirror, "complete", "new")
    assert [await total_after_an_unlisted_write(it) for it in "cd"] == [3, 3]
    await redis.hset(mirror, "spell", "second")
    assert await total_after_an_unlisted_write("e") == 5


async def test_a_store_of_layout_2_is_read_as_it_is_and_packed_whole_when_it_is_written_to(
    tmp_path, small_blocks, monkeypatch
):
    monkeypatch.setattr("wattfall_runtime.sqlite.status._PACKED_AT_ONCE", 70)
    *old, new = receipts(201)
    with closing(sqlite3.connect(tmp_path / database.FILE)) as connection, connection:
        connection.executescript("".join(database._STEPS[:2]) + "PRAGMA user_version = 2")
        rows = [(it.collection, it.key, *it.version, json.dumps(it.body)) for it in old]
        connection.executemany("INSERT INTO status VALUES (?, ?, ?, ?, ?)", rows)
    with database.watching(tmp_path) as connection:
        reader = SqliteStatus(connection)
        assert await reader.listing("receipts") == [it.body for it in old]
        with owning(tmp_path) as (_, status):
            await status.put([new])
        assert connection.execute("SELECT * FROM status").fetchall() == []
        assert [it async for batch in reader.documents("receipts") for it in batch] == [*old, new]
