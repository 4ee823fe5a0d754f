"""A market's topics: creates them, checks that they cannot lose what is written, and watches their in-sync replicas.

Kafka answers each write to a topic with too few in-sync replicas with NotEnoughReplicas, and aiokafka's idempotent
producer tries again without end or error. That is right for a service, which must write its entry, so long as somebody
is told.
"""

import asyncio
import logging
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from typing import Any, TypeVar

from aiokafka.admin import NewTopic
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType
from aiokafka.errors import (
    InvalidConfigurationError,
    LeaderNotAvailableError,
    NotEnoughReplicasError,
    PolicyViolationError,
    TopicAlreadyExistsError,
    UnknownTopicOrPartitionError,
    for_code,
)

from wattfall_core.catalogue import COMMON_REPORTS, SERVICES, WORKERS, collections_of
from wattfall_core.delegation import PARTITIONS
from wattfall_core.problems import BadInput, Problem
from wattfall_runtime.chain import OPENER
from wattfall_runtime.kafka.clients import administering
from wattfall_runtime.kafka.errors import TRANSIENT_ERRORS, describe_error
from wattfall_runtime.kafka.health import Health
from wattfall_runtime.kafka.names import GATEWAY, Topics
from wattfall_runtime.kafka.settings import LEAST_RECORD_BYTES, Settings

log = logging.getLogger(__name__)
_T = TypeVar("_T")
_DAY_MS = 86_400_000
_KEPT_FOR_GOOD = {
    "cleanup.policy": "delete",
    "retention.ms": "-1",
    "retention.bytes": "-1",
    "unclean.leader.election.enable": "false",
}
_COMPACTED = {"cleanup.policy": "compact"}
_UNCOMPACTED = {"cleanup.policy": "delete"}
_SHORT_LIVED = {"cleanup.policy": "delete"}  # questions and replies, which nobody reads after a moment
_TIMESTAMPS, _OF_THE_BROKER = "message.timestamp.type", "LogAppendTime"
_LEAST = "min.insync.replicas"
_CHECKED = (*_KEPT_FOR_GOOD, _TIMESTAMPS, _LEAST, "max.message.bytes")  # all of a topic's settings are slow to decode
_MANAGED_RECORD_BYTES = 8 << 20  # the most that many a managed Kafka allows


def _required(topics: Topics) -> dict[str, dict[str, str]]:
    others = (topics.feed, topics.lease, *topics.inputs.values(), *topics.events.values())
    compacted = dict.fromkeys(
        (topics.dead_letter, topics.webhooks, topics.overflow, *topics.status.values()), _COMPACTED
    )
    compacted |= dict.fromkeys(topics.snapshots.values(), _COMPACTED)
    return {topics.journal: _KEPT_FOR_GOOD, **compacted, **dict.fromkeys(others, _UNCOMPACTED)}


def worker_topics(topics: Topics, workers: str) -> dict[str, dict[str, str]]:
    """The topics of those workers, or none. They exist only where workers are used."""
    return dict.fromkeys((topics.questions[workers], topics.replies[workers]), _SHORT_LIVED) if workers else {}


def _partitions_of(topic: str) -> int:
    return PARTITIONS if topic.partition(".")[2] in {f"{it}.questions" for it in WORKERS} else 1


def _carrying_bids(topics: Topics) -> tuple[str, ...]:
    """The topics whose records the broker should stamp, since a bid is late by that time."""
    return topics.feed, *(topics.inputs[it] for it in ("bids", "credit_limits") if it in topics.inputs)


def market_topics(settings: Settings) -> list[str]:
    """The names of all the market's topics, the journal first."""
    return list(_required(Topics(settings.market)))


def _new(topic: str, required: Mapping[str, str], replicas: int, record_bytes: int | None) -> NewTopic:
    """The request for a topic. With no `record_bytes`, it leaves out what a managed broker may not let a client set."""
    usual = {"min.insync.replicas": str(2 if replicas > 2 else 1)}
    # The gateway mends a document that a stalled twin set back, but only while the newer one is still in the log.
    usual |= {"min.compaction.lag.ms": str(_DAY_MS)} if required is _COMPACTED else {"retention.ms": str(30 * _DAY_MS)}
    if required is _SHORT_LIVED:
        usual |= dict.fromkeys(("retention.ms", "segment.ms"), str(_DAY_MS))
    if ".status." in topic:  # past days are read from the versions that are still there
        usual["min.compaction.lag.ms"] = str(3 * _DAY_MS)
    configs = usual | dict(required)
    if record_bytes:
        configs["max.message.bytes"] = str(record_bytes)
    else:
        configs.pop("unclean.leader.election.enable", None)
    return NewTopic(topic, _partitions_of(topic), replicas, topic_configs=configs)


async def _create(admin: Any, missing: Mapping[str, Mapping[str, str]], settings: Settings) -> None:
    """Create the topics. No request tells a broker's largest allowed record, so one that is refused asks for less."""
    replicas = settings.kafka_replicas or min(3, len((await admin.describe_cluster())["brokers"]))
    names, most = sorted(missing), settings.kafka_record_bytes
    stamped = {it: {_TIMESTAMPS: _OF_THE_BROKER} for it in _carrying_bids(Topics(settings.market))}
    missing = {it: {**own, **stamped[it]} if it in stamped else own for it, own in missing.items()}
    for size in dict.fromkeys((most, min(most, _MANAGED_RECORD_BYTES), None)):
        response = await admin.create_topics([_new(it, missing[it], replicas, size) for it in names])
        failed = [it for it in response.topic_errors if it[1] not in (0, TopicAlreadyExistsError.errno)]
        if not (names := [it[0] for it in failed]):
            return
        if any(for_code(it[1]) not in (PolicyViolationError, InvalidConfigurationError) for it in failed):
            break
    raise BadInput(
        Problem(it[0], f"cannot be created: {for_code(it[1]).__name__} {it[2]}", code="bad_setting") for it in failed
    )


def _raise_any(answers: Collection[tuple[str, int, str | None]], request: str, right: str) -> None:
    """Raise for the error codes in an admin response, which aiokafka passes on unread.

    An error that may pass is raised as it is, so that a service tries again.
    """
    failed = [(name, for_code(code), message or "") for name, code, message in answers if code]
    if lasting := [it for it in failed if not it[1].retriable]:
        advice = f"Wattfall's user needs the right to {right} it"
        raise BadInput(
            Problem(
                name,
                f"Kafka refused {request}: {error.__name__} {message}".rstrip(". ") + f". {advice}",
                code="bad_setting",
            )
            for name, error, message in lasting
        )
    for name, error, message in failed:
        raise error(f"{request} of {name} failed. {message}".strip())


async def topic_configs(admin: Any, topics: Collection[str], keys: Collection[str] = ()) -> dict[str, dict[str, str]]:
    """The settings of each topic: those named in `keys`, or all."""
    asked = [ConfigResource(ConfigResourceType.TOPIC, it, dict.fromkeys(keys) or None) for it in topics]
    answers = [it for response in await admin.describe_configs(asked) for it in response.resources]
    _raise_any([(name, code, message) for code, message, _, name, _ in answers], "DescribeConfigs", "DescribeConfigs")
    return {it[3]: {key: value for key, value, *_ in it[4] if value is not None} for it in answers}


async def ensure_topics(settings: Settings, workers: str = "") -> None:
    """Create the market's missing topics, and raise BadInput if any is set up so that it could lose records."""
    topics = Topics(settings.market)
    required = _required(topics) | worker_topics(topics, workers)
    async with administering(settings) as admin:
        if missing := required.keys() - set(await admin.list_topics()):
            await _create(admin, {it: required[it] for it in missing}, settings)
        while True:
            try:
                described = await admin.describe_topics(list(required))
                _raise_any([(it["topic"], it["error_code"], "") for it in described], "Metadata", "Read")
                configs = await topic_configs(admin, required, _CHECKED)
                break
            except (UnknownTopicOrPartitionError, LeaderNotAvailableError):
                await asyncio.sleep(0.1)  # a new topic takes a moment to reach every broker
    partitions = {it["topic"]: it["partitions"] for it in described}
    least = settings.kafka_replicas or 1
    problems = [it for name in required for it in _faults(name, required[name], least, partitions[name], configs[name])]
    if problems:
        raise BadInput(problems)
    # An older release made these without the broker's timestamps. That loses no record, so the market goes on.
    for topic in _carrying_bids(Topics(settings.market)) if settings.clock == "live" else ():
        if configs[topic].get(_TIMESTAMPS) != _OF_THE_BROKER:
            reason = f"set {_TIMESTAMPS}={_OF_THE_BROKER} on {topic}"
            log.warning("bids count from when intake reads them, not from when they came", extra={"reason": reason})


def _faults(
    topic: str, required: Mapping[str, str], least_replicas: int, partitions: list[Any], config: Mapping[str, str]
) -> Iterator[Problem]:
    replicas = len(partitions[0]["replicas"])
    if replicas < least_replicas:
        yield Problem(
            topic, f"has {replicas} replicas, and WATTFALL_KAFKA_REPLICAS asks for {least_replicas}", code="bad_setting"
        )
    if (most := int(config.get("max.message.bytes", LEAST_RECORD_BYTES))) < LEAST_RECORD_BYTES:
        yield Problem(
            topic, f"has max.message.bytes={most}, and must have at least {LEAST_RECORD_BYTES}", code="bad_setting"
        )
    if len(partitions) != (count := _partitions_of(topic)):
        why = "one to keep its order" if count == 1 else f"{count} for its workers to share"
        yield Problem(topic, f"has {len(partitions)} partitions, and must have {why}", code="bad_setting")
    for key, value in required.items():
        if config.get(key) != value:
            yield Problem(topic, f"has {key}={config.get(key)}, and must have {key}={value}", code="bad_setting")
    if required is _KEPT_FOR_GOOD and replicas > 2 and config.get("min.insync.replicas") == "1":
        yield Problem(
            topic,
            "has min.insync.replicas=1, and must have at least 2 to survive the loss of a broker",
            code="bad_setting",
        )


async def cluster_id(settings: Settings) -> str:
    """Kafka's cluster id. Raises BadInput if the market is not there, for commands that must not create it."""
    async with administering(settings) as admin:
        if Topics(settings.market).journal not in await admin.list_topics():
            cause = f"has no market {settings.market!r}; start its services, or name another with --market"
            raise BadInput([Problem(settings.kafka, cause, code="no_books")])
        return str((await admin.describe_cluster())["cluster_id"])


async def running_services(settings: Settings, among: Collection[str] = SERVICES) -> list[str]:
    """The services that have an instance in their group."""
    topics = Topics(settings.market)
    async with administering(settings) as admin:
        known = {group[0] for group in await admin.list_consumer_groups()}
        described = {
            name: (await admin.describe_consumer_groups([topics.group(name)]))[0].groups[0]
            for name in among
            if topics.group(name) in known
        }
    _raise_any([(group, code, "") for code, group, *_ in described.values()], "DescribeGroups", "Read")
    return [name for name, (_, _, _, _, _, members, *_) in described.items() if members]


LOOK_SECONDS = 5.0


async def shortages(admin: Any, topics: Collection[str]) -> list[str]:
    """A sentence for each of these topics that refuses writes, in their order."""
    configs = await topic_configs(admin, topics, [_LEAST])
    partitions = {it["topic"]: it["partitions"] for it in await admin.describe_topics(list(topics))}
    counts = ((it, len(own["isr"]), int(configs[it].get(_LEAST, 1))) for it in topics for own in partitions[it])
    return [f"{topic} has {has} in-sync replicas, and needs {needs}" for topic, has, needs in counts if has < needs]


def _watched_by(service: str, settings: Settings) -> list[str]:
    """The topics that a service needs. Intake watches all of them, so that the alert covers the whole market."""
    topics = Topics(settings.market)
    if service == OPENER:
        return market_topics(settings)
    if service in WORKERS:
        return list(worker_topics(topics, service))
    if service == GATEWAY:
        return [topics.journal, topics.feed, topics.webhooks]
    own = (topics.status[it] for it in (*collections_of(service), *COMMON_REPORTS))
    return [topics.journal, topics.overflow, topics.events[service], *own]


async def watch_replicas(settings: Settings, health: Health) -> None:
    """Keep `health.shortages` current until cancelled.

    It looks even when idle, so that people know before a deadline.
    """
    topics = _watched_by(health.service, settings)
    while True:
        try:
            async with administering(settings) as admin:
                while True:
                    _report(await shortages(admin, topics), health)
                    await asyncio.sleep(LOOK_SECONDS)
        except (*TRANSIENT_ERRORS, BadInput) as error:
            log.warning("cannot count the in-sync replicas", extra={"reason": describe_error(error)})
            await asyncio.sleep(LOOK_SECONDS)


def _report(found: list[str], health: Health) -> None:
    if found and not health.shortages:
        log.error("NotEnoughReplicas: Kafka refuses writes", extra={"reason": found[0], "topics": len(found)})
    elif health.shortages and not found:
        log.info("Kafka has enough in-sync replicas again")
    if found:
        health.heartbeat()  # an instance that waits for its write is not stuck, and a restart would not help
    health.shortages = found


async def confirmed(settings: Settings, topic: str, sent: "asyncio.Future[_T]") -> _T:
    """Wait for a write on behalf of a command or an HTTP request, which is told if Kafka refuses it."""
    try:
        while not (await asyncio.wait([sent], timeout=LOOK_SECONDS))[0]:
            found = []
            with suppress(*TRANSIENT_ERRORS):  # a broker that is restarting is waited for
                async with administering(settings) as admin:
                    found = await shortages(admin, [topic])
            if found and not sent.done():
                raise NotEnoughReplicasError(found[0])
        return sent.result()
    finally:
        sent.cancel()
        sent.add_done_callback(lambda it: it.cancelled() or it.exception())  # or asyncio prints a traceback for it
