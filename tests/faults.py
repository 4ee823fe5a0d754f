"""Faults that strike a cluster in the middle of a run, and the undisturbed books to compare it with."""

import asyncio
import signal
from datetime import date

from redis import Redis

from clusters import eventually
from support import Market, pays_on_time, prices
from wattfall_core.calendars import Calendar
from wattfall_core.catalogue import COLLECTIONS
from wattfall_core.delegation import PARTITIONS
from wattfall_core.times import DAY, days, hours_in, months
from wattfall_runtime.kafka.clients import administering, reading
from wattfall_runtime.kafka.journal import kafka_journal
from wattfall_runtime.kafka.status import redis_status
from wattfall_runtime.sqlite import database
from wattfall_runtime.sqlite.status import SqliteStatus
from wattfall_studies.audit import audit

FIRST_DAY = date(2025, 1, 6)


def busy_market(home, last_day):
    """A DAM cycle every day, so that any moment is in the middle of several, and a default that busies all services."""
    dam_days = [day for day in days(FIRST_DAY, last_day) if Calendar().is_business_day(day)]
    amounts = {"K": "9000.01", "E": "31000", "A": "-25000", "B": "-14000"}
    every_month, last_month = months("2024-12", f"{last_day:%Y-%m}"), f"{last_day.year}-12-31"
    return Market(
        home,
        pays_on_time(KESTREL="2025-01-15")
        + "[parameters]\nrefund_wait_months = 1\nrefund_cap = 20000\nuplift_wait_days = 20\nuplift_spacing_days = 9",
        {
            f"LT long_term {FIRST_DAY}": f"""
                HC BUY OBL WEST NORTH 2025-02-01 {last_month} PeakWD 20 3.5
                CC BUY OPT NORTH WEST 2025-02-01 {last_month} Off-peak 30 0.004
                KC BUY OBL NORTH WEST 2025-02-01 {last_month} PeakWE 5 1.25"""
        },
        security=f"{FIRST_DAY} KESTREL cash 30000\n{FIRST_DAY} HERON guarantee 900000",
        invoices="\n".join(f"D-{day}-{it} dam {day} {it} {amounts[it]}" for day in dam_days for it in amounts),
        receipts="\n".join(f"W-{day} {day}T10:30 K 1234.56" for day in dam_days[12::11]),
        prices=prices("2024-12-01", str(last_day), WEST=20, NORTH=lambda day, hour: 15 + (day.toordinal() * hour) % 13),
        rent="\n".join(
            f"{day}T{hour}:00 {40 + day.day}" for day in dam_days for hour in (10, 23) if hours_in(day) == 24
        ),
        load="\n".join(
            f"{month}-02T17:00 {it} NORTH {mwh}" for month in every_month for it, mwh in (("E", 7), ("O", 3))
        ),
        activity="\n".join(f"{month} {it} URTAML {mwh}" for month in every_month for it, mwh in (("E", 70), ("O", 31))),
    )


class Trial:
    """Plays one market on a cluster and in process, a stretch of days at a time."""

    def __init__(self, cluster, market):
        self.cluster, self.market, self.played = cluster, market, FIRST_DAY
        self._run = None

    def begin(self, day_count, entries=25):
        """Start a run, and return once it has written so many entries."""
        self.played += day_count * DAY
        start = self.journal_length()
        self._run = self.cluster.spawn("run", self.market.folder, "--until", self.played)
        asyncio.run(self._wait_for_entries(start, entries))

    def finish(self):
        """The cluster's books must be those of the undisturbed run: the same head hash, and the same documents."""
        self.cluster.finish(self._run)
        self.market.play(self.played, audited=False)
        self.compare()

    def compare(self):
        result, documents = asyncio.run(self._on_cluster())
        assert {check: faults for check, faults in result.faults.items() if faults} == {}
        assert result.head == self.market.audit().head
        with database.reading(self.market.store) as connection:
            expected = asyncio.run(_documents(SqliteStatus(connection)))
        for collection in COLLECTIONS:
            assert documents[collection] == expected[collection], collection
        return result

    def assert_under_way(self):
        assert self._run.poll() is None, "the run ended before the fault struck"

    def journal_length(self):
        return asyncio.run(self._journal_end())

    async def _journal_end(self):
        journal = self.cluster.topics.journal
        async with reading(self.cluster.reach, [journal]) as reader:
            return (await reader.ends())[journal]

    async def _wait_for_entries(self, start, count):
        journal = self.cluster.topics.journal
        async with asyncio.timeout(120), reading(self.cluster.reach, [journal]) as reader:
            reader.seek({journal: start})
            while count > 0:
                count -= sum(int(dict(it.headers).get("batch", 1)) for it in await reader.poll(1))

    async def _on_cluster(self):
        async with kafka_journal(self.cluster.reach) as journal, redis_status(self.cluster.reach) as status:
            return await audit(journal, status), await _documents(status)


async def _documents(status):
    return {collection: await status.listing(collection) for collection in COLLECTIONS}


def kill(trial, *services):
    trial.cluster.processes.stop(*services, by=signal.SIGKILL)
    trial.assert_under_way()
    trial.cluster.start(*services)


def freeze(trial, service):
    """The standby must be running. It takes over, and the frozen instance wakes to find the journal far ahead."""
    cluster, standby = trial.cluster, f"{service}-2"
    active, other = (service, standby) if cluster.role(service) == "active" else (standby, service)
    cluster.processes.send(active, signal.SIGSTOP)
    trial.assert_under_way()
    written = cluster.metric(other, "entries_written_total")
    cluster.wait_for(other, "active")
    if service != "gateway":
        eventually(lambda: cluster.metric(other, "entries_written_total") > written)
    cluster.processes.send(active, signal.SIGCONT)


def restart_broker(trial, node):
    servers = trial.cluster.servers
    servers.processes.stop(node, by=signal.SIGKILL)
    trial.assert_under_way()
    servers.kafka.start(node)


def lose_journal_leader(trial):
    """The run must get on without it. It comes back afterwards, for the next fault."""
    servers, node = trial.cluster.servers, asyncio.run(_journal_leader(trial.cluster))
    servers.processes.stop(node, by=signal.SIGKILL)
    trial.assert_under_way()
    trial.finish()
    servers.kafka.start(node)


async def _journal_leader(cluster):
    async with administering(cluster.reach) as admin:
        (topic,) = await admin.describe_topics([cluster.topics.journal])
    return f"kafka-{topic['partitions'][0]['leader']}"


def wipe_redis(trial):
    with Redis.from_url(trial.cluster.servers.redis) as redis:
        redis.flushall()


def share_among(cluster, *workers):
    """Start those of the valuation workers that are not running, and wait until they have even shares."""
    cluster.start(*(it for it in workers if not cluster.processes.find(it)))
    eventually(lambda: {cluster.metric(it, "partitions") for it in workers} == {PARTITIONS / len(workers)})


def kill_worker_in_mid_turn(trial, worker, day_count):
    """It dies with a question that it has not replied to, and the others must take over its share."""
    cluster, asked = trial.cluster, asyncio.run(_questions_asked(trial.cluster))
    cluster.processes.send(worker, signal.SIGSTOP)
    trial.begin(day_count, entries=1)
    eventually(lambda: asyncio.run(_questions_asked(cluster)) > asked)
    cluster.processes.stop(worker, by=signal.SIGKILL)
    trial.assert_under_way()


async def _questions_asked(cluster):
    async with reading(cluster.reach, [topic := cluster.topics.questions["valuation"]]) as reader:
        return (await reader.ends())[topic]
