"""`wattfall service`, and the commands that work against a cluster."""

import asyncio
import json
import urllib.error

import pytest
from aiokafka.admin import NewTopic

from clusters import eventually, market_on
from processes import free_port
from support import MARKETS, Books, wattfall
from wattfall_core.events.turns import TurnOpened
from wattfall_core.problems import Fenced
from wattfall_runtime.kafka.clients import administering
from wattfall_runtime.kafka.health import Health
from wattfall_runtime.kafka.journal import kafka_journal
from wattfall_runtime.kafka.replica import replica_of
from wattfall_runtime.kafka.topics import ensure_topics
from wattfall_runtime.worker import opening

HAIRCUT = MARKETS / "haircut" / "market"


@pytest.fixture(scope="module")
def restored(servers, tmp_path_factory):
    """A market that was begun in a store, moved to Kafka, and played on there."""
    home = tmp_path_factory.mktemp("restored")
    books = Books(HAIRCUT, home / "store").play("2025-12-01")
    assert wattfall("export", home / "begun.gz", "--store", books.store).returncode == 0
    with market_on(servers, home / "services") as cluster:
        assert books.audit().head in cluster.wattfall("import", home / "begun.gz")
        cluster.start_all()
        cluster.wattfall("run", HAIRCUT, "--until", "2025-12-31")
        yield cluster, books.play("2025-12-31"), home


def test_reports_explanations_and_the_audit_are_those_of_a_store(restored):
    cluster, books, _ = restored
    for command in (["report", "payouts"], ["report", "debts", "--format", "csv"], ["explain", "D-101"], ["audit"]):
        assert cluster.wattfall(*command) == wattfall(*command, "--store", books.store).stdout


def test_a_backup_from_kafka_opens_as_a_store(restored):
    cluster, books, home = restored
    assert books.audit().head in cluster.wattfall("export", home / "backup.gz")
    cluster.wattfall("import", home / "backup.gz", "--store", home / "copy")
    copy = Books(HAIRCUT, home / "copy")
    assert copy.audit().head == books.audit().head
    assert copy.rows("claims") == books.rows("claims")


def test_an_import_is_refused_while_services_run(restored):
    cluster, _, home = restored
    assert "has services running (intake, credit" in cluster.wattfall("import", home / "begun.gz", code=2)


def test_bad_input_is_refused_before_anything_is_sent(restored, tmp_path):
    cluster, books, _ = restored
    for file in HAIRCUT.iterdir():
        (tmp_path / file.name).write_text(
            file.read_text().replace("W-5,2025-12-23T14:00:00,KESTREL_Q", "W-6,2025-12-23,X")
        )
    message = cluster.wattfall("run", tmp_path, "--until", "2026-01-31", code=2)
    assert message.startswith("receipts.csv, row 6, column participant_id: 'X' is an unknown participant")
    assert books.audit().head in cluster.wattfall("audit")


def test_health_and_metrics(restored):
    cluster, books, _ = restored
    assert json.loads(cluster.get("payments", "/healthz")) == {"service": "payments", "role": "active"}
    eventually(lambda: cluster.metric("payments", "turn") == books.audit().position[0])
    assert cluster.metric("payments", "lag_records") == 0
    assert cluster.metric("payments", "entries_written_total") > 0


def test_sigterm_hands_over_to_the_standby_and_exits_clean(restored):
    cluster, _, _ = restored
    cluster.start("uplift-2")
    assert cluster.role("uplift-2") == "standby"
    assert cluster.processes.stop("uplift") == {"uplift": 0}
    cluster.wait_for("uplift-2", "active")
    log = cluster.log("uplift")
    assert log[-1]["event"] == "stopped"
    assert all({"timestamp", "level", "service", "market"} <= line.keys() for line in log)


def test_a_service_refuses_topics_that_could_lose_entries(cluster):
    async def create():
        async with administering(cluster.reach) as admin:
            await admin.create_topics(
                [
                    NewTopic(
                        cluster.topics.journal,
                        2,
                        1,
                        topic_configs={"cleanup.policy": "compact", "max.message.bytes": "65536"},
                    )
                ]
            )

    asyncio.run(create())
    service = cluster.spawn("service", "payments")
    out, _ = service.communicate(timeout=90)
    assert service.returncode == 2
    refusal = json.loads(out.splitlines()[-1])["event"]
    for fault in (
        "has 2 partitions",
        "must have cleanup.policy=delete",
        "must have retention.ms=-1",
        "max.message.bytes",
    ):
        assert fault in refusal


def test_a_service_is_alive_but_not_ready_until_kafka_answers(cluster):
    cluster.settings["WATTFALL_KAFKA"] = f"127.0.0.1:{free_port()}"
    cluster.start("credit", wait=False)
    eventually(lambda: "waiting for Kafka" in cluster.processes.log("credit").read_text())
    assert json.loads(cluster.get("credit", "/healthz"))["role"] == "starting"
    with pytest.raises(urllib.error.HTTPError, match="503"):
        cluster.get("credit", "/readyz")
    assert cluster.processes.stop("credit") == {"credit": 0}


def test_a_command_says_when_the_market_is_not_there(cluster):
    assert f"has no market '{cluster.market}'" in cluster.wattfall("run", HAIRCUT, "--until", "2025-12-31", code=2)


async def test_an_author_that_finds_anothers_entry_in_its_place_is_fenced(cluster):
    await ensure_topics(cluster.reach)
    async with replica_of("intake", cluster.reach, Health("intake")) as slow, kafka_journal(cluster.reach) as journal:
        place = slow.chain.next_place
        await journal.append([opening(place, [TurnOpened(time="2025-01-01T06:00:00Z")])])
        with pytest.raises(Fenced, match="turn 1, step 0"):
            await slow.write(opening(place, [TurnOpened(time="2025-01-02T06:00:00Z")]))


@pytest.mark.parametrize(
    ("arguments", "code", "message"),
    [
        (["run", HAIRCUT, "--until", "2025-12-31", "--kafka", "127.0.0.1:{port}"], 2, "--redis: is needed"),
        (["audit", "--kafka", "nonsense", "--redis", "redis://127.0.0.1:{port}"], 2, "give HOST:PORT"),
        (["audit", "--store", "s", "--kafka", "127.0.0.1:{port}"], 2, "name either a store"),
        (["report", "debts", "--redis", "redis://127.0.0.1:{port}"], 1, "Redis cannot be used"),
        (["export", "never.gz", "--kafka", "127.0.0.1:{port}"], 1, "Kafka cannot be used"),
        (["service", "treasury", "--kafka", "127.0.0.1:{port}"], 2, "choose from intake"),
    ],
)
def test_wrong_settings_get_a_message(arguments, code, message, tmp_path):
    port = free_port()
    done = wattfall(*(str(it).format(port=port) for it in arguments), cwd=tmp_path)
    assert (done.returncode, "Traceback" in done.stderr) == (code, False)
    assert message in done.stderr
