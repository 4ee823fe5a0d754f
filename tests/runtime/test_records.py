"""Reading the records of the input topics."""

import json
import zlib
from datetime import UTC, datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from codes import refused_as
from upstream import encoded, examples
from wattfall_core.events.base import decode, encode
from wattfall_core.problems import BadInput
from wattfall_runtime.kafka.parts import Message
from wattfall_runtime.kafka.records import MOST_BYTES, feed_data, feed_request, upstream_request
from wattfall_runtime.requests import Request
from wattfall_tables.catalogue import message_tables

RECEIPT = {"receipt_id": "W", "time": "2025-02-25T10:00", "participant_id": "A", "amount": "10.00"}
INVOICE = {"invoice_id": "D", "kind": "dam", "invoice_date": "2025-02-20", "participant_id": "A", "amount": "10"}
SECURITY = {"date": "2025-02-20", "counter_party": "ALDER", "form": "cash", "amount": "1"}
EXAMPLES = [(topic[3:], json.loads(text)) for topic, text in examples() if topic.startswith("in.")]


def read(table, body):
    return upstream_request(table, encoded(body), "here")


def refusal(table, body):
    with pytest.raises(BadInput) as refused:
        read(table, body)
    return refused.value.problems[0]


def with_amount(number):
    return json.dumps(RECEIPT).replace('"10.00"', number).encode()


@pytest.mark.parametrize("body", [[RECEIPT], {"rows": [RECEIPT]}, {"specversion": "1.0", "id": "1", "data": RECEIPT}])
def test_every_wrapping_gives_the_same_input(body):
    assert read("receipts", body) == read("receipts", RECEIPT)


@pytest.mark.parametrize(("number", "cents"), [("0.1", 10), ("12", 1200), ("999999999999999.99", 10**17 - 1)])
def test_a_json_number_keeps_every_digit(number, cents):
    assert read("receipts", with_amount(number)).inputs[0].amount == cents


@pytest.mark.parametrize(
    "number",
    ["12345678901234567.89", "10.005", "1234.4999999999998", "NaN", "Infinity", "1e999999999", "true", "9" * 5000],
    ids=lambda it: it[:20],
)
def test_a_number_that_would_be_rounded_is_refused(number):
    refusal("receipts", with_amount(number))


@pytest.mark.parametrize(
    ("table", "body", "code", "column"),
    [
        ("receipts", None, "bad_record", None),
        ("receipts", b"\xff", "bad_record", None),
        ("receipts", b"[" * 100_000, "too_large", None),
        ("receipts", b" " * (MOST_BYTES + 1), "too_large", None),
        ("receipts", json.dumps(RECEIPT).replace("{", '{"amount": "1", ').encode(), "bad_record", None),
        ("receipts", with_amount("9" * 5000), "bad_value", "amount"),
        ("receipts", with_amount("1e9999999999999999999999"), "bad_record", None),
        ("receipts", [], "bad_record", None),
        ("receipts", RECEIPT | {"receipt_id": "\ud800"}, "bad_value", "receipt_id"),
        ("receipts", {"rows": [RECEIPT], "count": 1, "total": "10"}, "bad_record", None),
        ("invoices", INVOICE, "bad_record", None),
        ("invoices", {"rows": [INVOICE], "count": 2}, "bad_record", None),
        ("invoices", {"rows": [INVOICE], "count": 0, "total": "0"}, "bad_value", None),
        ("invoices", {"rows": [INVOICE], "count": 2, "total": "0.001"}, "bad_value", None),
        ("invoices", {"rows": [INVOICE, INVOICE | {"kind": "rtm"}], "count": 2, "total": "0"}, "bad_row", None),
        ("security", SECURITY, "missing_value", None),
        ("security", SECURITY | {"security_id": " \u200b"}, "missing_value", None),
        ("clock", {"to": "2025-01-01"}, "bad_record", None),
        ("clock", {"until": 20250101}, "bad_value", None),
        ("clock", {"until": "2125-01-01"}, "bad_value", None),
        ("clock", {"until": "2025-11-02T01:30"}, "bad_value", None),
    ],
    ids=lambda it: it if isinstance(it, str) else "",
)
def test_a_refusal_has_a_code_and_a_place(table, body, code, column):
    problem = refusal(table, body)
    assert (problem.code, problem.column) == (code, column)


def test_a_refusal_names_its_row():
    assert refusal("receipts", [RECEIPT, 7]).row == 2


def test_a_security_id_is_spelt_as_freely_as_any_column():
    assert read("security", SECURITY | {"Security Id": 0}).inputs[0].key == "0"


def test_a_piece_carries_its_cycles_control():
    (control,) = read("invoices", {"rows": [INVOICE], "count": 3, "total": -0.07}).controls
    assert (control.kind, str(control.invoice_date), control.count, control.total) == ("dam", "2025-02-20", 3, -7)


@pytest.mark.parametrize(
    ("text", "utc"),
    [
        ("2025-07-01", "2025-07-02T04:59:59.999999"),
        ("2025-07-01T17:00", "2025-07-01T22:00:00"),
        ("2025-11-02T01:30:00-06:00", "2025-11-02T07:30:00"),
    ],
)
def test_the_clock_is_central_and_a_date_is_its_end(text, utc):
    assert read("clock", {"until": text}).until == datetime.fromisoformat(utc).replace(tzinfo=UTC)


def test_the_feed_holds_only_inputs():
    inputs, until = read("receipts", RECEIPT).inputs, {"until": "2100-01-01T05:59:59.999999+00:00"}
    assert feed_request(Message(until, feed_data(Request(inputs))), "feed@0").inputs == inputs
    job = zlib.compress(b'JobDue 1 {"day":"2025-01-01","job":"due"}')
    for message in (
        Message(until, job),
        Message(until, b"x"),
        Message({"until": "2025-01-01"}, feed_data(Request(inputs))),
    ):
        with refused_as("bad_record", "feed@0"):
            feed_request(message, "feed@0")
    with refused_as("bad_record", "feed@0"):
        feed_request(Message(until | {"later": "2"}, feed_data(Request(inputs))), "feed@0")


@pytest.mark.parametrize(
    "line",
    [
        b'TurnOpened 1 {"time":"9999-12-31T23:59:59-23:59"}',
        b"TurnOpened 0 " + b"[" * 5000,
        b'PointsMapped 1 {"source":{"file":"a"},"places":{"files":[],"file":[],"row":[]},"point":["A"],"bus":[1],'
        b'"weight":[1e400]}',
    ],
    ids=["time", "nesting", "infinity"],
)
def test_the_feed_holds_nothing_that_could_not_be_read_back(line):
    with refused_as("bad_record", "feed@0"):
        feed_request(Message({"until": "2025-01-01T00:00Z"}, zlib.compress(line)), "feed@0")


_ANYTHING = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(st.characters(), max_size=12),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.sampled_from(["rows", "data", ""]), inner),
    max_leaves=4,
)


@settings(max_examples=300, deadline=None)
@given(st.sampled_from(EXAMPLES), st.sampled_from([*message_tables(), "clock"]), _ANYTHING, st.data())
def test_whatever_a_record_holds_it_is_refused_or_can_be_journaled(example, other_table, anything, data):
    table, body = example
    row = body[0] if isinstance(body, list) else body
    spoilt = row | {data.draw(st.sampled_from(sorted(row))): anything}
    for name, value in ((table, [spoilt] if row is not body else spoilt), (other_table, body), (table, anything)):
        try:
            inputs = read(name, value).inputs
        except BadInput:
            continue
        assert [decode(encode(it)) for it in inputs] == inputs


def test_every_table_can_name_a_topic():
    assert [name for name in message_tables() if not name.isidentifier()] == []
