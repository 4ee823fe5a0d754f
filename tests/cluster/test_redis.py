"""Redis as operators run it: with an eviction policy, with commands forbidden, behind Sentinel, or as a cluster."""

import asyncio
import signal

import pytest
import trustme
from redis import Redis, RedisError

from clusters import eventually
from mirrors import mirroring, publish, until_shown
from processes import Processes, free_port
from servers import start_redis
from support import wattfall
from wattfall_core.problems import BadInput
from wattfall_runtime.kafka.settings import Settings
from wattfall_runtime.kafka.status import StatusLost, check_eviction, check_server, redis_status
from wattfall_runtime.ports import Document

pytestmark = pytest.mark.cluster
NO_CONFIG = ("--rename-command", "CONFIG", "")
DEBTS = [Document("debts", f"D{n}", (1, 1), {"number": n}) for n in range(3)]


@pytest.fixture
def processes(tmp_path):
    processes = Processes(tmp_path / "redis")
    yield processes
    processes.stop(*processes.names(), by=signal.SIGKILL)


async def checked(url):
    async with redis_status(Settings(redis=url)) as status:
        await check_server(status.redis, "m")
        await check_eviction(status.redis)


def test_a_gateway_refuses_a_redis_that_would_evict_reports_even_where_config_is_forbidden(cluster, processes):
    options = ("--maxmemory", "50mb", "--maxmemory-policy", "allkeys-lru", *NO_CONFIG)
    cluster.env["WATTFALL_REDIS"] = start_redis(processes, free_port(), *options)
    gateway = cluster.spawn("service", "gateway")
    out, _ = gateway.communicate(timeout=90)
    assert gateway.returncode == 2
    assert "has maxmemory-policy allkeys-lru" in out


@pytest.mark.parametrize(
    ("options", "warning"),
    [
        (("--maxmemory", "50mb", *NO_CONFIG), None),
        (("--maxmemory", "50mb", "--maxmemory-policy", "volatile-lru", *NO_CONFIG), "would drop sessions"),
        (("--maxmemory-policy", "allkeys-lfu"), "would drop reports at a memory limit"),
        (("--user", "default", "on", "nopass", "~*", "&*", "+@all", "-@dangerous"), "cannot be checked"),
    ],
)
async def test_a_policy_that_leaves_reports_alone_or_is_hidden_is_at_most_warned_of(
    processes, caplog, options, warning
):
    await checked(start_redis(processes, free_port(), *options))
    assert [warning in it for it in caplog.messages] == ([True] if warning else [])


@pytest.mark.parametrize("has_slots", [False, True])
def test_redis_cluster_is_refused_by_name(processes, has_slots):
    url = start_redis(processes, free_port(), "--cluster-enabled", "yes", "--cluster-port", str(free_port()))
    if has_slots:
        with Redis.from_url(url) as redis:
            redis.execute_command("CLUSTER ADDSLOTSRANGE", 0, 16383)
            eventually(lambda: redis.cluster("info")["cluster_state"] == "ok")
    done = wattfall("report", "debts", "--redis", url)
    assert (done.returncode, "names a Redis Cluster" in done.stderr) == (2, True)


@pytest.mark.slow
async def test_documents_that_redis_loses_are_never_shown_as_a_short_report_and_come_back(cluster):
    async with mirroring(cluster.reach) as (_, status):
        await publish(cluster.reach, DEBTS[:2])
        await until_shown(status, DEBTS[:2])
    async with redis_status(cluster.reach) as status:
        await status.redis.delete(status.key_of("debts"))
        await status.put(DEBTS[2:])  # so the key is there again, and only looks whole
        assert not await status.is_filled()
        with pytest.raises(StatusLost, match="lost documents of debts"):
            await status.listing("debts")
    async with mirroring(cluster.reach) as (health, status):
        await until_shown(status, DEBTS[:2])
        await status.redis.hdel(status.key_of("debts"), "D0")
        await until_shown(status, DEBTS[:2])
    assert health.registry.get_sample_value("wattfall_lost_reports_total") == 2


@pytest.mark.slow
async def test_sentinel_is_followed_to_a_new_master_that_missed_the_last_writes(cluster, processes):
    master, replica, sentinel, absent = (free_port() for _ in range(4))
    secured = ("--requirepass", "data", "--masterauth", "data", "--repl-diskless-sync-delay", "0")
    start_redis(processes, master, *secured, name="master")
    start_redis(processes, replica, *secured, "--replicaof", "127.0.0.1", str(master), name="replica")
    processes.wait_until("replica", lambda: "Finished with success" in processes.log("replica").read_text())
    settings = f"monitor books 127.0.0.1 {master} 1", "auth-pass books data", "down-after-milliseconds books 1000"
    lines = (f"port {sentinel}", "bind 127.0.0.1", "requirepass watch", *(f"sentinel {it}" for it in settings))
    (processes.folder / "sentinel.conf").write_text("\n".join(lines))
    processes.start("sentinel", ["redis-server", "sentinel.conf", "--sentinel"])
    processes.wait_until("sentinel", lambda: "+slave" in processes.log("sentinel").read_text())
    with pytest.raises(BadInput, match=r"names a sentinel; write it as redis\+sentinel"):
        await checked(f"redis://:watch@127.0.0.1:{sentinel}")

    url = f"redis+sentinel://127.0.0.1:{absent},127.0.0.1:{sentinel}/books/2"
    secrets = {"redis_password": "data", "redis_sentinel_password": "watch"}
    reach = Settings(kafka=cluster.reach.kafka, market=cluster.market, redis=url, **secrets)
    async with mirroring(reach) as (_, status):
        await publish(reach, DEBTS[:1])
        await until_shown(status, DEBTS[:1])
        assert await asyncio.gather(*(status.get("debts", "D0") for _ in range(120))) == [DEBTS[0].body] * 120
        processes.send("replica", signal.SIGSTOP)
        await status.redis.client_kill_filter(_type="replica")
        await publish(reach, DEBTS[1:])
        await until_shown(status, DEBTS)
        processes.stop("master", by=signal.SIGKILL)
        processes.send("replica", signal.SIGCONT)
        await until_shown(status, DEBTS)
    with Redis("127.0.0.1", replica, db=2, password="data") as promoted:
        assert promoted.hlen(status.key_of("debts")) == 3


@pytest.mark.parametrize("url", ["redis+sentinel://a:1", "redis+sentinel://a/books", "redis+cluster://a:1"])
def test_a_url_of_another_shape_is_answered_with_the_right_ones(url):
    with pytest.raises(BadInput, match="HOST:PORT/MASTER"):
        Settings.load(redis=url)


async def test_sentinel_and_its_master_are_reached_over_tls_with_a_private_authority(processes):
    master, sentinel, authority = free_port(), free_port(), trustme.CA()
    authority.cert_pem.write_to_path(processes.folder / "ca.crt")
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(processes.folder / "own.pem")
    tls = "--tls-cert-file own.pem --tls-key-file own.pem --tls-ca-cert-file ca.crt --tls-auth-clients no"
    start_redis(processes, 0, *tls.split(), "--tls-port", str(master), "--requirepass", "data")
    lines = "port 0", f"tls-port {sentinel}", "tls-replication yes", f"sentinel monitor books 127.0.0.1 {master} 1"
    (processes.folder / "sentinel.conf").write_text(
        "\n".join([*lines, "bind 127.0.0.1", "sentinel auth-pass books data"])
    )
    processes.start("sentinel", ["redis-server", "sentinel.conf", "--sentinel", *tls.split()])
    processes.wait_until("sentinel", lambda: "+monitor" in processes.log("sentinel").read_text())
    url = f"rediss+sentinel://:data@127.0.0.1:{sentinel}/books"
    await checked(f"{url}?ssl_ca_certs={processes.folder / 'ca.crt'}")
    with pytest.raises(RedisError, match="certificate verify failed"):
        await checked(url)
