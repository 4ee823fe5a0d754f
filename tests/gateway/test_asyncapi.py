"""The AsyncAPI document against what the services would publish. Real topics are in cluster/test_public_topics.py."""

import asyncio
import json
from copy import deepcopy

import pytest
from jsonschema import Draft7Validator

from bank_support import ACCOUNTS, SETTLEMENT, BankMarket, bai2, line
from messages import fault_in, faults_in
from random_markets import TroubledMarket
from stored import stored_documents
from upstream import examples
from wattfall_core.events.turns import TurnOpened
from wattfall_core.problems import BadInput
from wattfall_gateway.asyncapi import document
from wattfall_runtime.kafka.cloud_events import PUBLIC, cause_of, event_records, status_record
from wattfall_runtime.kafka.names import Topics
from wattfall_runtime.kafka.records import upstream_request
from wattfall_runtime.sqlite.database import reading
from wattfall_runtime.sqlite.journal import SqliteJournal

SOURCE = "/wattfall/test/payments"
INPUTS = [(topic, json.loads(text)) for topic, text in examples() if topic.startswith("in.")]


def published(market, most=8):
    """A few messages of each type, from across the market's life."""

    async def entries(connection):
        return [it async for it in SqliteJournal(connection).read()]

    found = {}
    with reading(market.store) as connection:
        for entry in asyncio.run(entries(connection)):
            if entry.plan:
                cause = cause_of(entry, next(entry.events({TurnOpened})).time)
            for _, value in event_records(SOURCE, entry, cause):
                event = json.loads(value)
                found.setdefault((f"events.{entry.place.author}", event["type"]), []).append(event)
    for it in stored_documents(market.store):
        found.setdefault((f"status.{it.collection}", ""), []).append(json.loads(status_record(SOURCE, it, cause)))
    return [(channel, it) for (channel, _), alike in found.items() for it in alike[:: len(alike) // most + 1]]


@pytest.fixture(scope="module")
def banked(tmp_path_factory):
    statement = bai2("2025-03-06", line(600, "INV-1001", "R1", "A"), line(7, "", "", "B"), line(9, "?"), opening=0)
    market = BankMarket(tmp_path_factory.mktemp("bank")).put("6.bai", statement).play("2025-03-07", audited=False)
    assert market.release().returncode == 0
    return published(market, most=1000)


@pytest.mark.parametrize("seed", [pytest.param(8, marks=pytest.mark.slow), 25])
def test_what_a_troubled_market_publishes_is_valid(tmp_path, seed):
    market = TroubledMarket(tmp_path, seed)
    messages = published(market.play(market.end, audited=False))
    assert {"wattfall.PlanStarted.v1", "wattfall.DecisionEntered.v1"} <= {it["type"] for _, it in messages}
    assert faults_in(messages) == []


def test_what_the_bank_brings_is_valid_and_no_event_names_an_account(banked):
    assert {"wattfall.BankEntryMatched.v1", "wattfall.status.releases.v1"} <= {it["type"] for _, it in banked}
    assert faults_in(banked) == []
    events = json.dumps([it for channel, it in banked if channel.startswith("events.")])
    assert [it for it in (SETTLEMENT, *ACCOUNTS.values()) if it in events] == []


@pytest.mark.parametrize(
    ("kind", "path", "wrong"),
    [
        ("ReceiptReported", "data.amount", 600),
        ("ReceiptReported", "data.amount", "600.0"),
        ("ReceiptReported", "data.method", "cheque"),
        ("ReceiptReported", "data.received", "2025-03-06"),
        ("ReceiptReported", "data.receipt_id", None),
        ("ReceiptReported", "data.account_number", "1"),
        ("ReceiptReported", "type", "wattfall.CycleOpened.v1"),
        ("ReceiptReported", "correlationid", None),
        ("CycleOpened", "data.postings.cash", 1.5),
        ("CycleOpened", "data.cycle.due_date", "3/6/2025"),
        ("status.debts", "data.outstanding", None),
        ("status.debts", "data.outstanding", "1,000.00"),
        ("status.debts", "sequence", "12.1"),
        ("status.ledger", "data.rows", [{"debit": "1.00"}]),
        ("status.explanations.payments", "data.inputs", [{"value": "$1.00"}]),
    ],
)
def test_a_wrong_message_is_not_valid(banked, kind, path, wrong):
    """None takes the field out."""
    channel, message = deepcopy(next(it for it in banked if it[1]["type"] == f"wattfall.{kind}.v1"))
    holder, (*parents, name) = message, path.split(".")
    for parent in parents:
        holder = holder[parent]
    holder.pop(name) if wrong is None else holder.update({name: wrong})
    assert fault_in(channel, message)


@pytest.mark.parametrize(("topic", "record"), INPUTS)
def test_the_manuals_inputs_are_valid_bare_and_as_cloud_events(topic, record):
    assert faults_in([(topic, record), (topic, {"specversion": "1.0", "data": record})]) == []


@pytest.mark.parametrize(
    ("table", "change"),
    [
        ("receipts", {"amount": "10.005"}),
        ("receipts", {"amount": "-1.00"}),
        ("receipts", {"method": "cheque"}),
        ("receipts", {"time": "soon"}),
        ("receipts", {"receipt_id": ""}),
        ("security", {"security_id": None}),
        ("clock", {"until": "tomorrow"}),
    ],
)
def test_an_input_that_intake_refuses_is_not_valid(table, change):
    example = dict(INPUTS)[f"in.{table}"]
    row = (example[0] if isinstance(example, list) else example) | change
    record = {key: it for key, it in row.items() if it is not None}
    assert fault_in(f"in.{table}", record)
    with pytest.raises(BadInput):
        upstream_request(table, json.dumps(record).encode(), "record")


def test_it_has_every_public_topic_and_event():
    whole, topics = document("texas"), Topics("texas")
    public = {*topics.inputs.values(), *topics.events.values(), *topics.status.values(), topics.dead_letter}
    assert {it["address"] for it in whole["channels"].values()} == public
    assert {it.__name__ for it in PUBLIC} <= whole["components"]["messages"].keys()
    assert all(it.replace(".", "").replace("-", "").replace("_", "").isalnum() for it in public)  # as Kafka demands
    for message in whole["components"]["messages"].values():
        Draft7Validator.check_schema(message["payload"])
