"""Bodies and streams past the gateway's limits."""

import io
import json
import random
import select
import shutil
import signal
import socket
import tracemalloc
import zipfile
from collections import Counter
from contextlib import ExitStack
from urllib.parse import urlsplit

import pytest

from clusters import eventually
from codes import error_of, refused_as
from serving import serving
from wattfall_core.problems import BadInput
from wattfall_runtime.kafka.records import MOST_BYTES, upstream_request
from wattfall_tables.catalogue import message_tables
from wattfall_tables.formats import json_outline

RECEIPT = {"receipt_id": "W1", "time": "2025-02-21T12:00:00", "participant_id": "A", "amount": "1.00"}
MANY = 300_000
JSON = {"Content-Type": "application/json"}
JUNK = {  # each body, the code and row of its refusal, and what that names
    "empty rows": (b"[" + b"{}," * MANY + b"{}]", "bad_row", 1, "amount, receipt_id, time"),
    "lists": (b"[" + b"[]," * MANY + b"[]]", "bad_row", 1, "send an object"),
    "numbers": (b"[" + b"1.5," * MANY + b"1]", "bad_row", 1, "send an object"),
    "after a good row": (b"[%s" % json.dumps(RECEIPT).encode() + b',{"a":1}' * MANY + b"]", "bad_row", 2, "amount"),
    "a list in a cell": (b'[{"amount":[' + b"{}," * MANY + b"{}]}]", "bad_row", 1, "send an object"),
    "new columns": (json.dumps([RECEIPT | {f"c{n}": 1} for n in range(9000)]).encode(), "too_large", 997, "1,000"),
    "cut short": (json.dumps([RECEIPT] * 9000).encode()[:-1], "bad_record", None, "line 1"),
    "one object": (json.dumps(dict.fromkeys(range(MANY // 4), 1)).encode(), "too_large", None, "20,000"),
    "deep": (b'{"a":' * MANY, "too_large", None, "nested"),
}


@pytest.mark.parametrize(("body", "code", "row", "named"), JUNK.values(), ids=JUNK)
def test_junk_is_refused_in_less_memory_than_its_own_size(body, code, row, named):
    tracemalloc.start()
    try:
        with refused_as(code, "in.receipts@0") as refusal:
            upstream_request("receipts", body, "in.receipts@0")
        assert [(it.row, named in it.cause) for it in refusal.value.problems] == [(row, True)]
        assert tracemalloc.get_traced_memory()[1] < len(body)
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("name", ["empty rows", "deep"])
def test_both_routes_of_large_json_refuse_it_however_it_is_sent(site, name):
    (body, code, row, named), operator = JUNK[name], site.client("operator")
    body = body[: 1 << 19] if name == "deep" else body
    for path, content in (("/inputs/receipts", body), ("/what-if", b'{"tables":{"receipts":%s}}' % body)):
        for sent in (content, iter([content])):
            answer = operator.post(path, content=sent, headers=JSON)
            assert answer.status_code == 422
            [error] = answer.json()["errors"]
            assert (error["code"], error["row"]) == (code, row) and named in error["cause"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("form", ["bare", "rows", "event"])
def test_a_large_good_record_is_read_in_every_form(monkeypatch, encoding, form):
    monkeypatch.setattr(json_outline, "MOST_OTHER_VALUES", 10)
    rows = [{"Receipt ID": f'W{n} é"]}}\\', "time": RECEIPT["time"], "amount": 1.5} for n in range(1000)]
    rows[7] |= {"participant_id": None}
    body = {"bare": rows, "rows": {"rows": rows}, "event": {"specversion": "1.0", "data": {"rows": rows}}}[form]
    value = json.dumps(body, indent=1, ensure_ascii=False).encode(encoding)
    assert len(value) > json_outline.SMALL_BYTES
    assert len(upstream_request("receipts", value, "in.receipts@0").inputs) == len(rows)


def test_the_outline_is_malformed_just_when_the_parser_says_so(monkeypatch):
    monkeypatch.setattr(json_outline, "SMALL_BYTES", 0)
    dice, good = (
        random.Random(1),
        json.dumps({"rows": [RECEIPT, {"a": [1, None]}, 2.5], "b": {"c": ["\\", []]}}).encode(),
    )
    verdicts = []
    for _ in range(3000):
        text, at = bytearray(good), dice.randrange(len(good))
        text[at : at + dice.randrange(3)] = bytes(dice.choices(b'{}[]",:\\ \n1e-t\xff', k=dice.randrange(3)))
        verdicts.append(_passes(json.loads, bytes(text)))
        assert (
            _passes(json_outline.check_outline, bytes(text), "it", {("rows",): message_tables()["receipts"]}.get)
            == verdicts[-1]
        ), text
    assert set(verdicts) == {True, False}


def _passes(read, *arguments):
    try:
        read(*arguments)
    except (ValueError, BadInput):
        return False
    return True


def connect(stack, site):
    return stack.enter_context(socket.create_connection(("127.0.0.1", urlsplit(site.url).port), timeout=60))


def head(site, line, *headers, **who):
    lines = (f"{line} HTTP/1.1", "Host: localhost", f"Authorization: Bearer {site.token(**who)}", *headers)
    return "\r\n".join([*lines, "", ""]).encode()


def status_of(connection):
    return int(connection.recv(1 << 16).split()[1])


@pytest.fixture(scope="module")
def roomy(played, tmp_path_factory):
    with serving(shutil.copytree(played, tmp_path_factory.mktemp("roomy") / "store"), live_clients=60) as site:
        yield site


def test_rows_past_a_records_size_are_refused_unsent(roomy):
    with ExitStack() as stack:
        asked = head(roomy, "POST /api/v1/inputs/receipts", f"Content-Length: {MOST_BYTES + 1}", role="operator")
        (connection := connect(stack, roomy)).sendall(asked)
        assert status_of(connection) == 413


def test_a_callers_fifth_large_body_is_not_asked_for_until_another_is_done(roomy):
    def offer(name):
        line, headers = "POST /api/v1/bids", ("Content-Length: 1000000", "Expect: 100-continue")
        (connection := connect(stack, roomy)).sendall(head(roomy, line, *headers, role="operator", name=name))
        return connection

    with ExitStack() as stack:
        first = [offer("eager") for _ in range(4)]
        assert [*map(status_of, first)] == [100] * 4
        fifth = offer("eager")
        assert status_of(offer("calm")) == 100
        assert select.select([fifth], [], [], 0.2)[0] == []
        first[0].close()
        assert status_of(fifth) == 100


@pytest.mark.parametrize(
    ("who", "most"), [({"role": "operator"}, 60), ({"role": "participant", "counter_party": "ALDER"}, 50)]
)
def test_the_limit_on_streams_holds_when_they_open_at_once_and_places_come_back(roomy, who, most):
    with ExitStack() as stack:
        connections, asked = [connect(stack, roomy) for _ in range(200)], head(roomy, "GET /api/v1/events", **who)
        roomy.process.send_signal(signal.SIGTSTP)  # so that the server finds all of them waiting
        for it in connections:
            it.sendall(asked)
        roomy.process.send_signal(signal.SIGCONT)
        assert Counter(map(status_of, connections)) == {200: most, 429: 200 - most}
    assert roomy.client(**who).get("/events?collection=none").status_code == 404
    eventually(lambda: "wattfall_live_clients 0.0" in roomy.client().get(f"{roomy.url}/metrics").text)


@pytest.mark.parametrize(
    "header", ["a,b", "accountHolder,source,sink,mw,pricePerMW,tou,type,hedgeType,startDate,endDate"]
)
def test_a_file_of_bad_rows_is_not_read_to_its_end(site, header):
    answer = site.client("operator").post("/bids", content=header + "\nx," * 100_000)
    assert "too_large" in [it["code"] for it in answer.json()["errors"]]


def test_a_portfolio_that_unpacks_to_far_more_than_any_real_one_is_refused(site):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("bids.csv", b"a,b\n" * (17 << 20))
    answer = site.client("operator").post("/bids", content=packed.getvalue())
    assert error_of(answer) == (422, "invalid_input", ("too_large", "bids")) and "64 MiB" in answer.json()["detail"]
