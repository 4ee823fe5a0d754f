"""A market fed by unruly upstream systems keeps the books of its folder. The tests go on with it, in their order."""

import asyncio
import json
import signal

import pytest

from clusters import market_on
from support import COLUMNS, PARTICIPANTS, Market, prices, table
from upstream import advance, encoded, letters, producer, report, rows, send, wait_for
from wattfall_core.catalogue import REPORTS
from wattfall_runtime.kafka.records import MOST_BYTES

FIRST_SECURITY = "2025-02-19 ALDER cash 1000"
AWARDS = "OC BUY OBL WEST_HUB NORTH_HUB 2025-03-01 2025-03-31 PeakWD 10 2"
TABLES = {
    "points": "NORTH_HUB NORTH\nWEST_HUB WEST",
    "prices": prices("2025-03-03", "2025-03-03", NORTH_HUB=30, WEST_HUB=lambda _, hour: 20 + hour),
    "load": "2025-01-21T07:00 A NORTH 70\n2025-01-21T07:00 B WEST 30\n2025-03-03T07:00 A NORTH 5",
    "rent": "2025-03-03T10:00 500\n2025-03-03T11:00 1.25",
    "activity": "2025-01 A URTAML 600\n2025-01 C URTMG 400",
    "security": "2025-02-21 KESTREL cash 150",
    "invoices": """
        D1 dam 2025-02-20 K 1000 - 10
        D2 dam 2025-02-20 A 500
        D3 dam 2025-02-20 C -900 100
        D4 dam 2025-02-20 E -590
        R1 rtm 2025-02-21 B 70.01
        R2 rtm 2025-02-21 H -70.01
    """,
    "receipts": """
        W1 2025-02-24T09:00 OC 6720 auction-MAR25-2025-03.OC
        W2 2025-02-25T16:59:59 K 400 D1
        W3 2025-02-25T17:00:01 A 500 D2
        W4 2025-02-20T12:00 B 70.01 R1
        W5 2025-03-04T10:00 K 100 D1
    """,
}
TOPICS = {"points": "settlement_points", "rent": "congestion_rent"}
GARBAGE = [None, b"", b"\xff\xfe\x00", b"{not json", b"[]", b"42", b'{"rows": [[]]}', b"[" * 100_000]
CODECS = ["gzip", "snappy", "lz4", "zstd", None]


def as_json(name):
    found = rows(name, TABLES[name])
    if name == "security":  # the id that the folder gives it
        return [it | {"security_id": "{date} {counter_party} {form} #1".format(**it)} for it in found]
    return found


async def transact(cluster, aborted, committed):
    async with producer(cluster, transactional_id=cluster.market) as sender:
        for bodies, end in ((aborted, sender.abort_transaction), (committed, sender.commit_transaction)) * 2:
            await sender.begin_transaction()
            for name, body in bodies.items():
                await sender.send_and_wait(cluster.topics.inputs[name], encoded(body))
            await end()
        await sender.begin_transaction()  # and the topic ends on an aborted record
        await sender.send_and_wait(cluster.topics.inputs["receipts"], encoded(aborted["receipts"]))
        await sender.abort_transaction()


@pytest.fixture(scope="module")
def market(servers, tmp_path_factory):
    home = tmp_path_factory.mktemp("inputs")
    opening = Market(home, participants=table(PARTICIPANTS)[0], security=FIRST_SECURITY)
    with market_on(servers, home / "services") as cluster:
        cluster.start_all()
        cluster.wattfall("run", opening.folder, "--until", "2025-02-19")
        yield cluster


def test_the_books_are_those_of_the_folder(market, tmp_path):
    folder = Market(tmp_path, auctions={"MAR25 monthly 2025-02-21": AWARDS}, security=FIRST_SECURITY).add(**TABLES)
    send(market, "participants", *rows("participants", PARTICIPANTS) * 2, wait=False)
    *receipts, in_transaction = as_json("receipts")
    send(market, "receipts", *receipts, *GARBAGE, *receipts[::-1], b" " * MOST_BYTES + b"{}", wait=False)
    aborted = {"receipts": rows("receipts", "NEVER 2025-02-25T10:00 K 600 D1"), "clock": {"until": "2025-12-31"}}
    asyncio.run(transact(market, aborted, {"receipts": in_transaction}))
    award = dict(zip(COLUMNS["awards"].split(), ["1", *AWARDS.split()], strict=True))
    send(market, "awards", *[award | {"auction_id": "MAR25", "kind": "monthly", "completed": "2025-02-21"}] * 2)
    for number, name in enumerate(reversed([it for it in TABLES if it != "receipts"])):
        whole = as_json(name)
        pieces = [whole] if name == "invoices" else [whole[:1], whole[1:] or whole]
        again = [json.dumps({"rows": it}, indent=1).encode() for it in pieces]
        codec = CODECS[number % len(CODECS)]
        send(market, TOPICS.get(name, name), *pieces, b"\x00", *again, wait=False, compression_type=codec, linger_ms=20)
    send(market, "clock", b"tomorrow", {"until": "2025-03-01"}, {"until": "2025-02-22"}, wait=False)
    send(market, "clock", *[{"until": "2025-03-08"}] * 2)
    wait_for(market, "2025-03-08T00:00:00-06:00")  # a Saturday's only turn

    folder.play("2025-03-08")
    for name in REPORTS.keys() - {"progress", "changes"}:  # here the participants joined after the market had opened
        assert report(market, name) == folder.rows(name), name
    assert all(folder.rows(it) for it in ("debts", "claims", "forecast", "congestion", "positions", "payouts"))
    assert "Head hash" in market.wattfall("audit")
    assert len(letters(market)) == len(GARBAGE) + 1 + len(TABLES) - 1 + 1
    assert market.metric("intake", "rebuilds_total") == 0


def test_a_cycle_in_pieces_opens_only_when_it_is_whole_even_if_intake_dies(market):
    advance(market, "2025-03-10T00:00:00-05:00")
    invoices = rows("invoices", "P1 rtm 2025-03-10 A 30\nP2 rtm 2025-03-10 B -10\nP3 rtm 2025-03-10 C -15")
    first, second, last = ({"rows": [it], "count": 3, "total": "5.00"} for it in invoices)
    send(market, "invoices", first, second, first)
    advance(market, "2025-03-11T00:00:00-05:00")
    assert [it["key"] for it in report(market, "waiting")] == ["P1", "P2"]
    (alert,) = report(market, "alerts", kind="cycle_incomplete", state="open")
    assert alert["text"] == "2 of 3 invoices came: $20.00 of $5.00."
    assert not report(market, "cycles", invoice_date="2025-03-10")

    market.processes.stop("intake", by=signal.SIGKILL)
    send(market, "clock", {"until": "2025-03-12T00:00"}, wait=False)
    send(market, "invoices", second, last, wait=False)
    market.start("intake")
    wait_for(market, "2025-03-12T00:00:00-05:00")
    (cycle,) = report(market, "cycles", invoice_date="2025-03-10")
    assert (cycle["cycle_id"], cycle["debits"], cycle["credits"].lstrip("-")) == ("rtm-2025-03-10", "30.00", "25.00")
    assert report(market, "waiting") == report(market, "alerts", kind="cycle_incomplete", state="open") == []
    assert market.metric("intake", "open_dead_letters") == len(letters(market))


def test_a_json_number_is_kept_or_refused_and_never_rounded(market):
    receipt = '{"receipt_id": "%s", "time": "2025-03-12T10:00", "participant_id": "H", "amount": %s}'
    place = send(market, "receipts", (receipt % ("HUGE", "12345678901234567.89")).encode())
    send(market, "receipts", (receipt % ("LARGE", "999999999999999.99")).encode())
    advance(market, "2025-03-13T00:00:00-05:00")
    assert "12345678901234567.89" in letters(market)[place]["reasons"][0]
    assert [it["amount"] for it in report(market, "receipts", participant_id="H")] == ["999999999999999.99"]
    assert "Head hash" in market.wattfall("audit")
