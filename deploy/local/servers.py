"""Apache Kafka in KRaft mode, and Redis, on loopback and without Docker."""

import base64
import hashlib
import shutil
import subprocess
import uuid
from collections.abc import Mapping, Sequence
from pathlib import Path

from filelock import FileLock

from processes import Processes, free_port

_POM = Path(__file__).with_name("pom.xml")
_JARS = Path(__file__).parents[2] / ".kafka"
NEEDS = {"java": "Java 17+", "mvn": "Maven", "redis-server": "Redis"}


def missing_programs() -> list[str]:
    return [name for program, name in NEEDS.items() if not shutil.which(program)]


def kafka_jars() -> Path:
    """Fetch Kafka's jars, once for each version of the list."""
    folder = _JARS / hashlib.sha256(_POM.read_bytes()).hexdigest()[:12]
    _JARS.mkdir(exist_ok=True)
    with FileLock(_JARS / "lock"):
        if not folder.exists():
            partial = folder.with_suffix(".partial")
            goal = ["dependency:copy-dependencies", f"-DoutputDirectory={partial}"]
            subprocess.run(["mvn", "--batch-mode", "--quiet", "--file", _POM, *goal], check=True)
            partial.rename(folder)
    return folder


class Kafka:
    """One node for each port, each both broker and controller."""

    def __init__(self, processes: Processes, ports: Sequence[int], settings: Mapping[str, str] | None = None) -> None:
        self._processes, self._ports = processes, ports
        self._controllers = [free_port() for _ in ports]
        self._settings = dict(settings or {})
        self.nodes = [f"kafka-{node}" for node in range(len(ports))]
        self.address = ",".join(f"127.0.0.1:{port}" for port in ports)

    def format(self) -> None:
        cluster_id = base64.b32encode(uuid.uuid4().bytes).decode()[:21] + "A"
        for node, name in enumerate(self.nodes):
            lines = (f"{key}={value}\n" for key, value in (self._properties(node) | self._settings).items())
            self._file(name).write_text("".join(lines))
            command = self._java("kafka.tools.StorageTool", "format", "-t", cluster_id, "-c", str(self._file(name)))
            subprocess.run(command, check=True, capture_output=True)

    def start(self, *names: str) -> None:
        """Start the nodes named, or all, and wait until they serve."""
        processes, starts = self._processes, {name: self._starts(name) for name in names or self.nodes}
        for name in starts:
            processes.start(name, self._java("kafka.Kafka", str(self._file(name))))
        for name, before in starts.items():
            processes.wait_until(name, lambda name=name, before=before: self._starts(name) > before)  # type: ignore[misc]

    def _starts(self, name: str) -> int:
        log = self._processes.log(name)
        return log.read_text(errors="replace").count("Kafka Server started") if log.exists() else 0

    def _file(self, name: str) -> Path:
        return self._processes.folder / f"{name}.properties"

    def _java(self, *arguments: str) -> list[str]:
        frugal = "-Xmx768m", "-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC"
        return ["java", *frugal, "-cp", f"{kafka_jars()}/*", *arguments]

    def _properties(self, node: int) -> dict[str, object]:
        copies, broker = len(self._ports), f"PLAINTEXT://127.0.0.1:{self._ports[node]}"
        return {
            "process.roles": "broker,controller",
            "node.id": node,
            "controller.quorum.voters": ",".join(f"{n}@127.0.0.1:{port}" for n, port in enumerate(self._controllers)),
            "controller.listener.names": "CONTROLLER",
            "listeners": f"{broker},CONTROLLER://127.0.0.1:{self._controllers[node]}",
            "advertised.listeners": broker,
            "log.dirs": self._processes.folder / f"kafka-{node}.data",
            "auto.create.topics.enable": "false",
            "broker.heartbeat.interval.ms": 500,
            "broker.session.timeout.ms": 5000,  # a killed broker can come back only after this long
            "group.initial.rebalance.delay.ms": 0,
            "group.min.session.timeout.ms": 1000,
            "offsets.topic.num.partitions": 3,
            "offsets.topic.replication.factor": copies,
            "transaction.state.log.num.partitions": 1,
            "transaction.state.log.replication.factor": copies,
            "transaction.state.log.min.isr": 1,
            "log.index.size.max.bytes": 1 << 20,
        }


def start_redis(processes: Processes, port: int, *options: str, name: str = "redis") -> str:
    """Redis holds only what can be rebuilt, so it saves nothing."""
    processes.log(name).unlink(missing_ok=True)
    processes.start(name, ["redis-server", "--bind", "127.0.0.1", "--port", str(port), "--save", "", *options])
    processes.wait_until(name, lambda: "Ready to accept" in processes.log(name).read_text())
    return f"redis://127.0.0.1:{port}"
