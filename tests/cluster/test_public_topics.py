"""The topics, traces, webhooks and metrics of a market that is fed the manual's examples."""

import asyncio
import json
import re
import shutil
from collections import defaultdict

import httpx
import pytest
from cloudevents.core.bindings.kafka import KafkaMessage, from_kafka
from cloudevents.core.formats.json import JSONFormat
from redis import Redis

from clusters import eventually, market_on
from messages import faults_in
from receivers import endpoint, receiving
from upstream import DOCS, advance, examples, letters, records, report, send, wait_for
from wattfall_core.catalogue import COLLECTIONS, REPORTS, SERVICES
from wattfall_core.events.turns import TurnOpened
from wattfall_runtime.kafka.cloud_events import PUBLIC, cause_of, event_records
from wattfall_runtime.kafka.journal import kafka_journal
from wattfall_runtime.kafka.names import Topics
from wattfall_runtime.tracing.ids import TurnTrace, trace_id_of

EXAMPLES = examples()
PAGE = (DOCS / "reference" / "topics.md").read_text()
COUNTS = {
    "row",
    "invoices",
    "number",
    "funding",
    "turn",
    "step",
    "hours",
    "transaction",
    "revision",
    "allowance",
    "bids",
    "awards",
    "causes",
}  # the only numbers that are not strings
NAMED_BY_OTHERS = ("in.participants", "in.auction_notices")


@pytest.fixture(scope="module")
def receiver():
    with receiving() as server:
        yield server


@pytest.fixture(scope="module")
def metrics():
    """Filled by `topics`: the lines that the instances expose."""
    return []


@pytest.fixture(scope="module")
def topics(servers, receiver, metrics, tmp_path_factory):
    """Each public topic's records, and the journal. Uplift comes early, so that every service has had its say."""
    home = tmp_path_factory.mktemp("public")
    folder = shutil.copytree(DOCS / "examples" / "market", home / "market")
    with (folder / "market.toml").open("a") as file:
        file.write("[parameters]\nuplift_wait_days = 30\n")

    async def entries():
        async with kafka_journal(cluster.reach) as journal:
            return [entry async for entry in journal.read()]

    with market_on(servers, home / "services") as cluster:
        (hooks := home / "webhooks.toml").write_text(endpoint("desk", f"{receiver.url}/desk"))
        cluster.settings |= {"OTEL_EXPORTER_OTLP_ENDPOINT": receiver.url, "WATTFALL_WEBHOOKS_FILE": str(hooks)}
        cluster.start_all()
        cluster.start("gateway-2", wait=False)
        cluster.wattfall("run", folder, "--until", "2025-02-10")
        eventually(lambda: records(cluster, cluster.topics.webhooks))  # the endpoint has its bookmark
        cluster.wait_for("gateway-2", "standby")
        receiver.answer = lambda path: 503 if path == "/desk" else 200
        for topic, text in EXAMPLES:
            if topic.startswith("in."):
                send(cluster, topic.removeprefix("in."), text.encode(), wait=topic in NAMED_BY_OTHERS)
        eventually(lambda: b'"D-1"' in b"".join(it[2] for it in receiver.posts if it[0] == "/desk"))
        cluster.processes.stop("gateway")
        with Redis.from_url(servers.redis) as redis:
            redis.unlink(*redis.keys(f"{cluster.market}:*"))
        receiver.answer = lambda _: 200
        wait_for(cluster, "2025-02-27T00:00:00-06:00")
        cluster.processes.stop("credit")  # its successor reads every turn again
        cluster.start("credit")
        advance(cluster, "2025-04-10T00:00:00-05:00")
        eventually(lambda: "D-1" in [it["data"].get("invoice_id") for it in receiver.accepted("/desk")])
        assert letters(cluster) == {} and report(cluster, "waiting") == []
        send(cluster, "receipts", b"a dead letter")
        names, found = cluster.topics, defaultdict(list)
        for record in records(cluster, *names.events.values(), *names.status.values(), names.dead_letter):
            found[names.short(record.topic)].append(record)
        assert httpx.get(f"http://127.0.0.1:{cluster.ports['gateway-2']}/api/v1/me", trust_env=False).status_code == 401
        metrics += (line for it in ("intake", "gateway-2") for line in cluster.get(it, "/metrics").splitlines())
        found["journal"] = asyncio.run(entries())
        eventually(lambda: len(receiver.spans()) >= len(found["journal"]))
    return found


def parsed(topics, prefix):
    return [json.loads(it.value) for name, found in topics.items() if name.startswith(prefix) for it in found]


def leaves(value, path=()):
    if isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else ((None, it) for it in value):
            yield from leaves(item, (*path, key) if key is not None else path)
    else:
        yield path, value


def shape(value):
    return {(path, type(leaf)) for path, leaf in leaves(value)}


def test_every_record_is_a_cloud_event(topics):
    assert {f"events.{it}" for it in SERVICES} | {"dead-letter"} <= topics.keys()
    for record in (it for name, found in topics.items() if name != "journal" for it in found):
        event = from_kafka(KafkaMessage(dict(record.headers), record.key, record.value), JSONFormat())
        raw = json.loads(record.value)
        assert (event.get_id(), event.get_data()) == (raw["id"], raw["data"])
        assert event.get_time().tzinfo and re.fullmatch(r"wattfall\.[\w.-]+\.v\d+", event.get_type())
        assert raw.get("subject", record.key.decode()) == record.key.decode()


def test_every_record_is_as_the_asyncapi_document_says(topics):
    messages = [(name, json.loads(it.value)) for name, found in topics.items() if name != "journal" for it in found]
    kinds = {it["type"].removeprefix("wattfall.").removesuffix(".v1") for _, it in messages}
    assert {
        "ClaimsPaid",
        "PlanStarted",
        "DecisionCarriedOut",
        "CallsChanged",
        "BankEntryMatched",
        "DeadLetter",
        "ResultsPosted",
    } <= kinds
    assert faults_in(messages) == []


def test_one_trace_follows_the_short_pay_through_the_services_and_its_event_joins_it(topics, receiver):
    root, *answers = trace = receiver.trace_of_short_pay("D-1")
    assert [it.service.removeprefix("wattfall-") for it in trace][:4] == ["intake", "payments", "credit", "forecast"]
    assert {(it.trace, it.parent) for it in answers} == {(root.trace, root.id)}
    (event, *_) = (it for it in parsed(topics, "events.payments") if "D-1" in it["data"].get("short_pays", ()))
    assert event["traceparent"] == f"00-{root.trace}-{answers[0].id}-01"


def test_each_entry_has_one_span_though_a_service_read_them_all_again(topics, receiver):
    spans = [(it.attributes["wattfall.turn"], it.attributes["wattfall.step"]) for it in receiver.spans()]
    assert sorted(spans) == sorted(it.place.position for it in topics["journal"])


def test_webhooks_outlast_the_gateway_and_redis(topics, receiver):
    told, refused = receiver.accepted("/desk"), [it for it in receiver.posts if it[3] == 503]
    assert {"short_pay", "call.sent"} <= {it["type"] for it in told}
    assert [it["data"]["amount"] for it in told if it["data"].get("invoice_id") == "D-1"] == ["400000.00"]
    assert "D-1" in [json.loads(it[2])["data"].get("invoice_id") for it in refused]


@pytest.mark.parametrize("file", ["alerts.yml", "grafana.json"])
def test_monitoring_asks_only_for_metrics_and_labels_that_exist(topics, metrics, file):
    text, samples = (DOCS.parent / "deploy/monitoring" / file).read_text(), [it for it in metrics if it[0] != "#"]
    names = set(re.findall(r"\b(?:wattfall|process)_\w+", text))
    assert names and names <= {re.match(r"\w+", it)[0] for it in samples}
    labels = {it for group in re.findall(r"by \((.+?)\)", text) for it in group.split(", ")}
    assert labels - {"namespace", "service", "instance"} <= set(re.findall(r'(\w+)="', "".join(samples)))


def test_amounts_are_strings(topics):
    data = [it["data"] for it in parsed(topics, ("events.", "status."))]
    numbers = {(path[-1], type(value)) for path, value in leaves(data) if type(value) in (int, float)}
    assert numbers <= {(name, int) for name in COUNTS}
    figures = [(path, value) for path, value in leaves(data) if path[-1:] != ("operating_day",)]  # a dispute's, by day
    amounts = [value for path, value in figures if {"amount", "amounts", "postings", "cuts"} & set(path)]
    amounts = [it for it in amounts if it not in (None, "")]  # not every decision has one
    assert amounts and [it for it in amounts if not re.fullmatch(r"-?\d+\.\d\d", it)] == []


def test_an_id_is_a_place_in_the_journal_so_a_replay_gives_the_same_records(topics):
    source, replayed = parsed(topics, "events.intake")[0]["source"].removesuffix("intake"), defaultdict(list)
    causes = {}
    for entry in topics["journal"]:
        if entry.plan:
            trace = TurnTrace(trace_id_of(entry), is_sampled=True)
            causes[entry.place.turn] = cause_of(entry, next(entry.events({TurnOpened})).time, trace)
        replayed[entry.place.author] += event_records(source + entry.place.author, entry, causes[entry.place.turn])
    for service in SERVICES:
        assert list(dict.fromkeys((it.key, it.value) for it in topics[f"events.{service}"])) == replayed[service]
    by_id = {}
    for event in parsed(topics, ("events.", "status.")):
        assert by_id.setdefault((event["source"], event["id"]), event) == event


def test_every_chain_of_causes_ends_at_the_opening_of_its_turn(topics):
    events = {it["id"]: it for it in parsed(topics, "events.")}
    for event in parsed(topics, ("events.", "status.")):
        turn = event["id"].partition(".")[0]
        for _ in range(2):
            event = events[event["causationid"]] if "causationid" in event else event
        assert (event["id"], event["type"], event.get("causationid")) == (f"{turn}.0.0", "wattfall.TurnOpened.v1", None)


def test_traces_and_bank_details_stay_private(topics):
    """But for the change log, where an approver checks an account."""
    names = [it for it in topics if it.startswith(("events.", "status.")) and "explanations" not in it]
    names.remove("status.changes")
    text = b"".join(record.value for name in names for record in topics[name]).decode()
    assert '"trace"' not in text and "Protocols 9.4.3" not in json.dumps(parsed(topics, "events."))
    inputs = {topic: json.loads(text) for topic, text in EXAMPLES}
    everything, entry = text + json.dumps(parsed(topics, "status.explanations")), inputs["in.bank_entries"]
    accounts = inputs["in.participants"][0]["account_number"], entry["party_account"]
    assert [it for it in accounts if it in everything] == []  # pytest would take an hour to show all that text
    assert entry["bank_account"] not in json.dumps(parsed(topics, "events."))


def test_a_keys_versions_rise_and_a_removal_has_one_too(topics):
    for name in (it for it in topics if it.startswith("status.")):
        versions = defaultdict(list)
        for event in (json.loads(it.value) for it in topics[name]):
            versions[event["subject"]].append(event["sequence"])
        assert all(it == sorted(it) for it in versions.values())
    assert set(map(repr, {it["subject"]: it["data"] for it in parsed(topics, "status.waiting")}.values())) == {"None"}


@pytest.mark.parametrize(("topic", "text"), [it for it in EXAMPLES if it[0].startswith(("events.", "status."))])
def test_the_manuals_outputs_are_real(topics, topic, text):
    """An event's data is exact. Of a document only the shape is, since a busy service skips versions."""
    shown = json.loads(text)
    real = [it for it in parsed(topics, topic) if it["type"] == shown["type"]]
    if shown.keys() == {"type", "data"}:
        real = [{key: it[key] for key in shown} for it in real]
    assert shape(shown) in ({leaf for leaf in shape(it) if leaf[0] != ("traceparent",)} for it in real)
    assert topic.startswith("status.") or shown["data"] in [it["data"] for it in real]


def test_the_manual_names_everything():
    shown = {topic for topic, _ in EXAMPLES}
    assert {it.partition(".")[2] for it in Topics("market").inputs.values()} <= shown
    assert all(f"`events.{it}`" in PAGE for it in SERVICES)
    assert all(it.startswith(("in.", "events.", "status.")) or it == "dead-letter" for it in shown)
    names = (*(f"wattfall.{kind.__name__}.v{kind.version}" for kind in PUBLIC), *(f"status.{it}" for it in REPORTS))
    assert [it for it in names if f"`{it}`" not in PAGE] == []
    assert all(it in REPORTS or it.startswith("explanations.") for it in COLLECTIONS)
