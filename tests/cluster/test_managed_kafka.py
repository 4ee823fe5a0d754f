"""A managed Kafka: records of 1 MiB, OAuth logins whose sessions end, and rights that are withheld."""

import asyncio
import base64
import json
import os
import random
import shutil
import signal
import subprocess
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from threading import Thread
from urllib.parse import parse_qs

import jwt
import pytest
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType
from aiokafka.errors import KafkaConnectionError
from aiokafka.protocol.admin import CreateAclsRequest
from cryptography.hazmat.primitives.asymmetric import rsa

import upstream
from clusters import Servers, eventually, market_on
from mirrors import mirroring, publish, until_shown
from processes import Processes, free_port
from servers import Kafka, kafka_jars, start_redis
from wattfall_core.events.alerts import AlertRaised
from wattfall_core.problems import BadInput, Problem
from wattfall_runtime.entry import Entry, Place, Plan
from wattfall_runtime.kafka import oauth
from wattfall_runtime.kafka import topics as in_sync
from wattfall_runtime.kafka.clients import administering, producing, reading
from wattfall_runtime.kafka.cloud_events import document_in
from wattfall_runtime.kafka.dead_letters import close_letter, open_letters, record_of, send_letter
from wattfall_runtime.kafka.errors import as_os_errors
from wattfall_runtime.kafka.health import Health
from wattfall_runtime.kafka.journal import kafka_journal
from wattfall_runtime.kafka.parts import Sender
from wattfall_runtime.kafka.publisher import Publisher
from wattfall_runtime.kafka.settings import Settings
from wattfall_runtime.kafka.topics import ensure_topics, market_topics, topic_configs
from wattfall_runtime.ports import Document
from wattfall_runtime.worker import UNSEEN, Worker, installed_service

pytestmark = pytest.mark.cluster
MIB, SECRET, TOKEN_SECONDS = 1 << 20, "sesame+/&", 6
KEY = rsa.generate_private_key(65537, 2048)


class Provider(BaseHTTPRequestHandler):
    def do_GET(self):
        key = jwt.algorithms.RSAAlgorithm.to_jwk(KEY.public_key(), as_dict=True)
        self.answer(200, {"keys": [key | {"kid": "one"}]})

    def do_POST(self):
        form = parse_qs(self.rfile.read(int(self.headers["content-length"])).decode())
        login = base64.b64decode(self.headers["authorization"].removeprefix("Basic ")).decode()
        ((client, (secret,)),) = parse_qs(login.replace(":", "=")).items()
        if self.server.is_down:
            return self.answer(503, "down")
        if (secret, form) != (SECRET, {"grant_type": ["client_credentials"], "scope": ["kafka"]}):
            return self.answer(401, {"error": "invalid_client"})
        self.server.issued.append(client)
        claims = {"sub": client, "aud": "kafka", "iat": int(time.time()), "exp": int(time.time()) + TOKEN_SECONDS + 1}
        token = jwt.encode(claims | {"jti": str(len(self.server.issued))}, KEY, "RS256", {"kid": "one"})
        return self.answer(200, {"access_token": token, "token_type": "Bearer", "expires_in": TOKEN_SECONDS})

    def answer(self, status, body):
        self.send_response(status)
        self.end_headers()
        self.wfile.write(json.dumps(body).encode())

    def log_message(self, *_):
        pass


@pytest.fixture(scope="module")
def provider():
    with ThreadingHTTPServer(("127.0.0.1", 0), Provider) as server:
        server.url, server.issued, server.is_down = f"http://127.0.0.1:{server.server_port}", [], False
        Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()


class ManagedKafka(Kafka):
    """Listens for OAUTHBEARER, and in the clear for itself and the test's administrator."""

    def __init__(self, processes, keys_url):
        self.oauth, clear, controller = (f"127.0.0.1:{free_port()}" for _ in range(3))
        self._keys_url, listeners = keys_url, f"SASL_PLAINTEXT://{self.oauth},PLAINTEXT://{clear}"
        own, package = "listener.name.sasl_plaintext.oauthbearer", "org.apache.kafka.common.security.oauthbearer"
        settings = {
            "listeners": f"{listeners},CONTROLLER://{controller}",
            "advertised.listeners": listeners,
            "controller.quorum.voters": f"0@{controller}",
            "listener.security.protocol.map": "SASL_PLAINTEXT:SASL_PLAINTEXT,PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT",
            "message.max.bytes": MIB,
            "create.topic.policy.class.name": "SizePolicy",
            "sasl.enabled.mechanisms": "OAUTHBEARER",
            f"{own}.sasl.jaas.config": f"{package}.OAuthBearerLoginModule required;",
            f"{own}.sasl.server.callback.handler.class": f"{package}.OAuthBearerValidatorCallbackHandler",
            "sasl.oauthbearer.jwks.endpoint.url": keys_url,
            "sasl.oauthbearer.expected.audience": "kafka",
            "sasl.oauthbearer.clock.skew.seconds": 0,
            "connections.max.reauth.ms": 3_600_000,  # so a session ends with its token
            "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
            "super.users": "User:ANONYMOUS;User:wattfall",
        }
        super().__init__(processes, [int(clear.rpartition(":")[2])], settings)

    def _java(self, *arguments):
        *java, path = super()._java()
        allowed = f"-Dorg.apache.kafka.sasl.oauthbearer.allowed.urls={self._keys_url}"
        return [*java, f"{path}:{self._processes.folder}", allowed, *arguments]


@pytest.fixture(scope="module")
def managed(provider, tmp_path_factory):
    if not shutil.which("javac"):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("the broker's policy needs javac")
    processes = Processes(tmp_path_factory.mktemp("managed"))
    source = Path(__file__).with_name("SizePolicy.java")
    subprocess.run(["javac", "-cp", f"{kafka_jars()}/*", "-d", processes.folder, source], check=True)
    try:
        kafka = ManagedKafka(processes, f"{provider.url}/keys")
        kafka.format()
        kafka.start()
        yield Servers(processes, kafka, start_redis(processes, free_port()))
    finally:
        processes.stop(*processes.names(), by=signal.SIGKILL)


@pytest.fixture
def market(managed, tmp_path):
    with market_on(managed, tmp_path / "services") as cluster:
        yield cluster


def login(managed, provider, client="wattfall", secret=SECRET):
    return {
        "kafka": managed.kafka.oauth,
        "kafka_sasl_mechanism": "OAUTHBEARER",
        "kafka_username": client,
        "kafka_password": secret,
        "kafka_oauth_token_url": f"{provider.url}/token",
        "kafka_oauth_scope": "kafka",
        "kafka_oauth_extensions": "logicalCluster=one,pool=a=b",
    }


def noise(size, seed=0):
    """Text that gzip cannot shrink by half."""
    return base64.b64encode(random.Random(seed).randbytes(size * 3 // 4)).decode()


async def records(reach, topic):
    async with reading(reach, [topic]) as reader:
        return [record async for batch in reader.drain() for record in batch]


async def need_in_sync(cluster, replicas):
    async with administering(cluster.reach) as admin:
        kept = await topic_configs(admin, [cluster.topics.journal], ["retention.ms", "retention.bytes"])
        configs = kept[cluster.topics.journal] | {"min.insync.replicas": str(replicas)}
        await admin.alter_configs([ConfigResource(ConfigResourceType.TOPIC, cluster.topics.journal, configs)])


@pytest.mark.slow
async def test_a_writer_and_a_reader_go_on_across_the_end_of_their_sessions(managed, provider, market):
    await ensure_topics(reach := Settings(market=market.market, **login(managed, provider)))
    async with producing(reach) as producer, reading(reach, [market.topics.feed]) as reader:
        await producer.send_and_wait(market.topics.feed, b"before")
        issued = len(provider.issued)
        await asyncio.sleep(TOKEN_SECONDS + 1)
        await producer.send_and_wait(market.topics.feed, b"after")
        assert [it.value async for batch in reader.drain() for it in batch] == [b"before", b"after"]
    assert len(provider.issued) > issued


async def test_a_token_is_shared_renewed_early_and_kept_while_the_provider_is_down(managed, provider, monkeypatch):
    clock = [1000.0]
    monkeypatch.setattr(oauth, "time", type("Clock", (), {"monotonic": lambda: clock[0]}))
    tokens = Settings(**login(managed, provider, "careful")).kafka_tokens
    (first,) = set(await asyncio.gather(*(tokens.token() for _ in range(8))))
    assert tokens.extensions() == {"logicalCluster": "one", "pool": "a=b"}
    clock[0] += TOKEN_SECONDS * 0.6
    assert (second := await tokens.token()) != first
    monkeypatch.setattr(provider, "is_down", True)
    clock[0] += TOKEN_SECONDS * 0.6
    assert await tokens.token() == second
    clock[0] += TOKEN_SECONDS
    with pytest.raises(KafkaConnectionError, match="gave no token: HTTP 503"):
        await tokens.token()
    assert provider.issued.count("careful") == 2


async def test_a_wrong_client_secret_is_explained_and_not_repeated(managed, provider):
    with pytest.raises(OSError, match="gave no token: HTTP 401 invalid_client") as refusal, as_os_errors():
        await ensure_topics(Settings(**login(managed, provider, secret="sesame-wrong")))
    assert "sesame" not in str(refusal.value)


async def test_a_user_that_may_not_describe_configs_is_told_so(managed, provider, market):
    await ensure_topics(market.reach)
    async with administering(market.reach) as admin:
        topics, prefixed, read, allow = 2, 4, 3, 3  # as Kafka's protocol numbers them
        await admin._send_request(CreateAclsRequest(topics, market.market, prefixed, "User:reader", "*", read, allow))
    reach = Settings(market=market.market, **login(managed, provider, "reader"))
    async with asyncio.timeout(60), administering(reach) as admin:
        while market.topics.journal not in await admin.list_topics():  # the right takes a moment to hold
            await asyncio.sleep(0.1)
    with pytest.raises(BadInput, match=r"journal: Kafka refused DescribeConfigs: TopicAuthorization.*needs the right"):
        await ensure_topics(reach)


@pytest.mark.parametrize(("name", "size"), [("eight", 8 * MIB), ("one", MIB)])
async def test_topics_get_the_largest_records_that_the_brokers_policy_allows(managed, name, size):
    await ensure_topics(reach := Settings(kafka=managed.kafka.address, market=name))
    async with administering(reach) as admin:
        configs = await topic_configs(admin, market_topics(reach), ["max.message.bytes"])
    assert {it["max.message.bytes"] for it in configs.values()} == {str(size)}


async def test_a_large_entry_goes_into_the_journal_whole(market):
    await ensure_topics(market.reach)
    event = AlertRaised(service="intake", kind="note", subject="", text=noise(5 * MIB))
    entry = Entry.write(Place(1, 0, "intake", ()), [event], Plan((), ()))
    async with kafka_journal(market.reach) as journal:
        await journal.append([entry])
        assert [it.hash async for it in journal.read()] == [entry.hash]


@pytest.mark.slow
async def test_large_documents_reach_redis_whole_also_when_it_is_filled_again(market):
    bodies = {"A": "a" * 5 * MIB, "B": noise(3 * MIB), "C": "small"}
    first = [Document("debts", key, (1, 1), {"text": text}) for key, text in bodies.items()]
    later = [first[0], first[1]._replace(version=(2, 1), body={"text": noise(2 * MIB, seed=1)}), first[2]]
    async with mirroring(market.reach) as (health, status):
        await publish(market.reach, first)
        await until_shown(status, first)
        public = await records(market.reach, market.topics.status["debts"])
        assert [document_in("debts", it.value).body for it in public] == [first[0].body, None, first[2].body]
        await publish(market.reach, [later[1], first[1]])  # the second is a stalled twin's
        await until_shown(status, later)
        while not health.registry.get_sample_value("wattfall_status_repairs_total"):
            await asyncio.sleep(0.05)
        await status.redis.delete(*await status.redis.keys(f"{market.market}:*"))
        await until_shown(status, later)


async def test_large_events_keep_their_order_and_one_that_cannot_fit_is_counted(market):
    await ensure_topics(market.reach)
    values, health = [b"1", b"2" * 3 * MIB, noise(2 * MIB).encode(), b"4"], Health("uplift")
    async with producing(market.reach) as producer:
        worker = Worker(installed_service("uplift"), UNSEEN)
        publisher = Publisher(worker, market.topics, Sender(market.reach, producer), None, health)
        for value in values:
            await publisher._send_event(b"key", value)
        await producer.flush()
    assert [it.value for it in await records(market.reach, market.topics.events["uplift"])] == values[:2] + values[3:]
    assert health.registry.get_sample_value("wattfall_oversized_records_total") == 1


@pytest.mark.parametrize("value", [b"\0" * MIB, random.Random(0).randbytes(MIB - 2000)], ids=["escaped", "random"])
async def test_a_record_near_the_limit_gets_its_dead_letter_and_can_be_sent_again(market, value):
    await ensure_topics(reach := market.reach)
    topic = market.topics.inputs["receipts"]
    async with upstream.producer(market, compression_type="gzip") as sender, producing(reach) as producer:
        await sender.send_and_wait(topic, value)
        await send_letter(
            Sender(reach, producer), market.topics, *await records(reach, topic), [Problem("it", "is bad")]
        )
    (letter,) = (await open_letters(reach)).values()
    await close_letter(reach, letter, await record_of(reach, letter))
    assert ([it.value for it in await records(reach, topic)], await open_letters(reach)) == ([value] * 2, {})


@pytest.mark.slow
def test_services_log_in_and_show_too_few_replicas_until_they_are_back(managed, provider, market):
    market.settings |= {f"WATTFALL_{name.upper()}": value for name, value in login(managed, provider).items()}
    market.settings["WATTFALL_TAKEOVER_SECONDS"] = "10"
    asyncio.run(ensure_topics(market.reach))
    asyncio.run(need_in_sync(market, 2))
    market.start("uplift", wait=False)
    market.start("gateway")
    eventually(lambda: "caught up" in market.processes.log("uplift").read_text())
    for name in ("uplift", "gateway"):
        eventually(lambda: market.metric(name, "topics_short_of_replicas") == 1)  # noqa: B023
        problem = json.loads(market.get(name, "/healthz"))["problem"]
        assert problem == f"NotEnoughReplicas: {market.topics.journal} has 1 in-sync replicas, and needs 2"
    assert market.role("uplift") == ""
    market.wait_for("gateway", "active")
    asyncio.run(need_in_sync(market, 1))
    market.wait_for("uplift", "active")
    assert market.metric("uplift", "topics_short_of_replicas") == 0
    assert "sesame" not in market.processes.log("uplift").read_text()


async def test_a_command_does_not_wait_for_ever_on_too_few_replicas(market, monkeypatch):
    monkeypatch.setattr(in_sync, "LOOK_SECONDS", 0.05)
    await ensure_topics(market.reach)
    await need_in_sync(market, 2)
    with pytest.raises(OSError, match=r"Kafka refuses writes.*has 1 in-sync replicas, and needs 2"), as_os_errors():
        await in_sync.confirmed(market.reach, market.topics.journal, asyncio.Future())
