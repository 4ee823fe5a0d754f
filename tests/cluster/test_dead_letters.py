"""Refused records, and the commands that deal with them."""

import asyncio
import json

import pytest

from clusters import eventually, market_on
from support import Market
from upstream import examples, letters, producer, records, rows, send
from wattfall_intake.folder.reading import read_market
from wattfall_runtime.kafka import parts
from wattfall_runtime.kafka.records import MOST_BYTES, feed_data
from wattfall_runtime.requests import Request


async def to_feed(cluster, data, until="2025-02-19T06:00:00+00:00"):
    async with producer(cluster) as sender:
        await (await parts.send(sender, cluster.topics.feed, data, {"until": until}))


@pytest.fixture(scope="module")
def market(servers, tmp_path_factory):
    """Its clock stays at the first midnight, which needs just three services. One receipt came too early."""
    home = tmp_path_factory.mktemp("letters")
    inputs = read_market(Market(home, security="2025-02-19 ALDER cash 1").folder)
    with market_on(servers, home / "services") as cluster:
        cluster.start("intake", "payments", "balancing")
        send(cluster, "receipts", receipt("EARLY"))
        asyncio.run(to_feed(cluster, feed_data(Request(inputs))))
        eventually(lambda: waiting(cluster))
        yield cluster


def receipt(receipt_id, payer="A", amount="10"):
    return rows("receipts", f"{receipt_id} 2025-02-25T10:00 {payer} {amount}")[0]


def waiting(cluster):
    return [json.loads(it.value)["data"]["key"] for it in records(cluster, cluster.topics.status["waiting"])]


def test_a_record_from_before_the_opening_is_sent_again_as_it_was(market):
    assert "is not open yet" in letters(market)["in.receipts@0"]["reasons"][0]
    market.wattfall("dead-letters", "resend", "in.receipts@0")
    eventually(lambda: "EARLY" in waiting(market))
    assert "in.receipts@0" not in letters(market)


def test_a_letter_is_listed_shown_mended_and_sent_again(market, tmp_path):
    sent = json.dumps([receipt("GOOD"), receipt("CENT", amount="10.005")], indent=1)
    place = send(market, "receipts", sent.encode())
    listed = market.wattfall("dead-letters", "list")
    assert f"{place}, row 2, column amount: '10.005' has a fraction of a cent" in listed
    assert listed.endswith(f"Open dead letters: {len(letters(market))}\n")
    assert "GOOD" not in waiting(market)

    (file := tmp_path / "record.json").write_text(market.wattfall("dead-letters", "show", place))
    assert file.read_text() == sent
    assert "fraction of a cent" in market.wattfall("dead-letters", "resend", place, file, code=2)
    assert place in letters(market)
    file.write_text(sent.replace("10.005", "10.01"))
    market.wattfall("dead-letters", "resend", place, file)
    eventually(lambda: {"GOOD", "CENT"} <= set(waiting(market)))
    assert place not in letters(market)


def test_a_known_id_with_other_content_stays_in_sight_until_it_is_dropped(market):
    before = len(letters(market))
    place = send(market, "receipts", receipt("TWICE"), receipt("TWICE", amount="11"))
    assert "the first stands" in letters(market)[place]["reasons"][0]
    eventually(lambda: market.metric("intake", "open_alerts") == 1)
    eventually(lambda: market.metric("intake", "open_dead_letters") == before + 1)
    market.wattfall("dead-letters", "drop", place)
    eventually(lambda: market.metric("intake", "open_dead_letters") == before)
    assert "is not an open dead letter" in market.wattfall("dead-letters", "drop", place, code=2)
    assert waiting(market).count("TWICE") == 1


def test_one_bad_record_among_many_costs_the_others_nothing(market):
    before, entries = letters(market), market.metric("intake", "entries_written_total")
    many = [receipt(f"MANY{n}", payer="NOBODY" if n == 77 else "B") for n in range(300)]
    send(market, "receipts", *many, linger_ms=100, max_batch_size=1 << 20)
    (new,) = [letter for place, letter in letters(market).items() if place not in before]
    assert "'NOBODY' is an unknown participant" in new["reasons"][0]
    eventually(lambda: sum(it.startswith("MANY") for it in waiting(market)) == 299)
    assert market.metric("intake", "entries_written_total") - entries < 30


def test_records_that_are_binary_or_too_large_to_copy_are_shown_as_they_came(market):
    binary, large = b"\xff\x00\xfe", b"x" * (MOST_BYTES + 1)
    for value in (binary, large):
        place = send(market, "load", value, compression_type="gzip")
        with market.spawn("dead-letters", "show", place) as command:
            assert command.stdout.buffer.read() == value
    assert "send it in pieces" in letters(market)[place]["reasons"][0]


def test_strays_on_the_feed_and_among_the_letters_stop_nothing(market):
    async def strays():
        async with producer(market) as sender:
            for key, value in ((b"a", b'{"time": "", "data": {}}'), (b"b", b"[]")):
                await sender.send_and_wait(market.topics.dead_letter, value, key)
            await sender.send_and_wait(market.topics.feed, b"hello")
        await to_feed(market, b"not compressed")

    before = len(letters(market))
    asyncio.run(strays())
    eventually(lambda: market.metric("intake", "open_dead_letters") == len(letters(market)) == before + 2)
    assert "mend the folder" in market.wattfall("dead-letters", "resend", "feed@2", code=2)


def test_the_manuals_letter_is_a_real_one(market):
    shown = json.loads(dict(examples())["dead-letter"])
    place = send(market, "receipts", shown["data"]["record"].encode())
    real = json.loads(records(market, market.topics.dead_letter)[-1].value)
    assert real.keys() == shown.keys()
    assert real["data"] == shown["data"] | {
        "id": place,
        "topic": market.topics.inputs["receipts"],
        "offset": int(place.partition("@")[2]),
        "reasons": [it.replace(shown["id"], place) for it in shown["data"]["reasons"]],
    }


def test_a_record_with_an_unknown_field_is_taken_and_raises_an_alert(market):
    place = send(market, "receipts", receipt("ODD") | {"invoice_ref": "D-1"})
    eventually(lambda: "ODD" in waiting(market))
    alerts = [json.loads(it.value)["data"] for it in records(market, market.topics.status["alerts"])]
    assert ("field_ignored", "receipts.invoice_ref") in [(it["kind"], it["subject"]) for it in alerts]
    assert place not in letters(market)
