"""Markets on real Kafka and Redis, for tests and benchmarks."""

import asyncio
import json
import os
import signal
import subprocess
import time
import uuid
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass

from forking import REAL, program
from instances import SERVICES, Instances
from processes import Processes, free_port
from servers import Kafka, start_redis
from wattfall_runtime.kafka.clients import administering
from wattfall_runtime.kafka.errors import TRANSIENT_ERRORS
from wattfall_runtime.kafka.names import Topics
from wattfall_runtime.kafka.settings import Settings


@dataclass
class Servers:
    processes: Processes
    kafka: Kafka
    redis: str


@contextmanager
def running_servers(folder, brokers=1):
    processes = Processes(folder)
    try:
        kafka = Kafka(processes, [free_port() for _ in range(brokers)])
        kafka.format()
        kafka.start()
        yield Servers(processes, kafka, start_redis(processes, free_port()))
    finally:
        processes.stop(*processes.names(), by=signal.SIGKILL)


class Forks(Processes):
    def send(self, name, number):
        """A stand-in cannot catch SIGSTOP, so it is told in another way to freeze its fork."""
        super().send(name, signal.SIGTSTP if number == signal.SIGSTOP and program() != REAL else number)


class Cluster(Instances):
    """One market's services, and the `wattfall` command set up for them."""

    def __init__(self, servers, folder, patience=3600):
        self.servers, self.market = servers, f"m{uuid.uuid4().hex[:8]}"
        self.topics = Topics(self.market)
        self.reach = Settings(kafka=servers.kafka.address, redis=servers.redis, market=self.market)
        self.env = {
            "WATTFALL_KAFKA": self.reach.kafka,
            "WATTFALL_REDIS": self.reach.redis,
            "WATTFALL_MARKET": self.market,
        }
        # A test that kills a follower expects the books of an undisturbed run, so by default the others wait for it.
        self.env["WATTFALL_PATIENCE_SECONDS"] = str(patience)
        self.keys_file = folder / "keys.json"
        own = {"WATTFALL_CLOCK": "driven", "WATTFALL_TAKEOVER_SECONDS": "3", "WATTFALL_KEYS_FILE": str(self.keys_file)}
        super().__init__(Forks(folder), self.env | own, program())

    def start_all(self):
        self.start(*SERVICES)

    def spawn(self, *arguments):
        command = [*self.program, *map(str, arguments)]
        pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        return subprocess.Popen(command, env=os.environ | self.env, text=True, **pipes)

    def wattfall(self, *arguments, code=0):
        """Gives standard output, or standard error if a failure is expected."""
        return self.finish(self.spawn(*arguments), code)

    def finish(self, command, code=0, seconds=240):
        try:
            out, err = command.communicate(timeout=seconds)
        finally:
            command.kill()
        assert command.returncode == code, err or out
        return err if code else out

    def report(self, name):
        return json.loads(self.wattfall("report", name, "--format", "json"))

    def metric(self, instance, name):
        lines = self.get(instance, "/metrics").splitlines()
        return next(float(line.split()[1]) for line in lines if line.startswith(f"wattfall_{name} "))

    def log(self, instance):
        return [json.loads(line) for line in self.processes.log(instance).read_text().splitlines()]


@contextmanager
def market_on(servers, folder, **settings):
    cluster = Cluster(servers, folder, **settings)
    try:
        yield cluster
    finally:
        cluster.processes.stop(*cluster.processes.names(), by=signal.SIGKILL)
        with suppress(*TRANSIENT_ERRORS), ThreadPoolExecutor() as thread:  # the caller may be in an event loop
            thread.submit(asyncio.run, _delete_topics(cluster.reach)).result()


async def _delete_topics(reach):
    """Each new client is told of every topic on the broker, so those of finished tests would slow all later ones."""
    async with administering(reach) as admin:
        await admin.delete_topics([it for it in await admin.list_topics() if it.startswith(f"{reach.market}.")])


def eventually(condition, seconds=90):
    """Gives the condition's first true value. The limit is there only to end a test that has failed."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "it never came true"
        time.sleep(0.1)
    return value
