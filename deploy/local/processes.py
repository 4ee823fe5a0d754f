"""Background processes that are known by a name, and can be stopped by a later command."""

import os
import signal
import socket
import subprocess
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

import psutil

_given_ports: set[int] = set()


class Processes:
    """Each has a log and a pid file in `folder`. The file also holds its start time, since pids are used again."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        folder.mkdir(parents=True, exist_ok=True)

    def start(self, name: str, command: Sequence[str], env: Mapping[str, str] | None = None) -> None:
        if self.find(name):
            raise RuntimeError(f"{name} is already running")
        inherited = {key: value for key, value in os.environ.items() if not key.startswith("WATTFALL_")}
        with self.log(name).open("ab") as log:
            process = psutil.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                env=inherited | dict(env or {}),
                cwd=self.folder,
                start_new_session=True,
            )
        (self.folder / f"{name}.pid").write_text(f"{process.pid} {process.create_time()}")

    def lower_priority(self, name: str, by: int) -> None:
        """Raise a process's niceness. Do so at its start, since on Linux only later threads inherit it."""
        if not (process := self.find(name)):
            return
        with suppress(psutil.Error, OSError):
            process.nice(niceness := min(19, os.nice(0) + by))
            # Each process here has its own session, and Linux may heed only a session's niceness. See sched(7).
            for _ in range(3):
                with suppress(BlockingIOError):  # it allows an ordinary user one such change in a tenth of a second
                    Path(f"/proc/{process.pid}/autogroup").write_text(str(niceness))
                    return
                time.sleep(0.11)

    def log(self, name: str) -> Path:
        return self.folder / f"{name}.log"

    def names(self) -> list[str]:
        return sorted(file.stem for file in self.folder.glob("*.pid") if self.find(file.stem))

    def find(self, name: str) -> psutil.Process | None:
        with suppress(FileNotFoundError, psutil.NoSuchProcess):
            pid, started = (self.folder / f"{name}.pid").read_text().split()
            process = psutil.Process(int(pid))
            if abs(process.create_time() - float(started)) < 2 and process.status() != psutil.STATUS_ZOMBIE:
                return process
        return None

    def send(self, name: str, number: int) -> None:
        if process := self.find(name):
            process.send_signal(number)

    def stop(self, *names: str, by: int = signal.SIGTERM) -> dict[str, int | None]:
        """Stop them and wait. Gives each one's exit code, if this process started it."""
        running = {name: process for name in names if (process := self.find(name))}
        for process in running.values():
            with suppress(psutil.NoSuchProcess):
                process.send_signal(by)
                process.resume()
        deadline = time.monotonic() + 30
        while any(map(self.find, running)):
            time.sleep(0.02)
            for name in running if time.monotonic() > deadline else ():
                self.send(name, signal.SIGKILL)
        codes: dict[str, int | None] = dict.fromkeys(running)
        for name, process in running.items():
            with suppress(psutil.TimeoutExpired):
                codes[name] = process.wait(0.1)
        return codes

    def wait_until(self, name: str, ready: Callable[[], bool], seconds: float = 180, pause: float = 0.1) -> None:
        deadline = time.monotonic() + seconds
        while not ready():
            if not self.find(name) or time.monotonic() > deadline:
                tail = "\n".join(self.log(name).read_text(errors="replace").splitlines()[-15:])
                raise RuntimeError(f"{name} did not become ready. The end of {self.log(name)}:\n{tail}")
            time.sleep(pause)


def free_port() -> int:
    """Never the same one twice, since whoever got it first may not have bound it yet."""
    while True:
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            port: int = probe.getsockname()[1]
        if port not in _given_ports:
            _given_ports.add(port)
            return port


def is_free(port: int) -> bool:
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind(("127.0.0.1", port))
        except OSError:
            return False
        return True
