"""Runs the audit in a process of its own, which is this module run as a program.

An audit computes for as long as it takes to read the whole journal. In a thread it would compete for the interpreter's
lock with every request and, on a store, with the services. It would also leave its memory with the gateway.
"""

import asyncio
import os
import pickle
import sys
from pathlib import Path
from subprocess import PIPE, Popen
from threading import Thread
from typing import TYPE_CHECKING

from wattfall_runtime.environment import collect_seldom
from wattfall_runtime.threads import in_daemon_thread

if TYPE_CHECKING:
    from wattfall_runtime.kafka.settings import Settings
    from wattfall_studies.audit import Audit

_UNREACHABLE = 75  # the exit code for a failure that may pass, as in sysexits.h


class Auditor:
    """Runs one audit at a time. A caller that asks for the one under way shares it, so a retry does not start again."""

    def __init__(self) -> None:
        self._running: tuple[str, asyncio.Task[Audit]] | None = None

    def is_busy_with_another(self, head: str) -> bool:
        return self._running is not None and self._running[0] != head

    async def audit(self, books: "Path | Settings", head: str) -> "Audit":
        """Audit a store or a cluster. Raises OSError if it cannot be reached."""
        if not self._running:
            self._running = head, asyncio.create_task(self._run(books, head))
        return await asyncio.shield(self._running[1])

    async def _run(self, books: "Path | Settings", head: str) -> "Audit":
        try:
            return await in_daemon_thread(lambda: _in_a_process(books, head))
        finally:
            self._running = None


def _in_a_process(books: "Path | Settings", head: str) -> "Audit":
    # A cluster's settings hold passwords, so they go by a pipe. With -P, nothing is imported from the working folder.
    # In a session of its own it is spared the Ctrl-C that is meant for the gateway, and ends with that instead.
    with Popen([sys.executable, "-P", "-m", __name__], stdin=PIPE, stdout=PIPE, start_new_session=True) as process:
        assert process.stdin and process.stdout
        pickle.dump((books, head), process.stdin)
        process.stdin.flush()
        answer = process.stdout.read()
        process.wait()
    if process.returncode == _UNREACHABLE:
        raise OSError(answer.decode())
    if process.returncode:
        raise RuntimeError(f"the audit's process ended with the code {process.returncode}")
    result: Audit = pickle.loads(answer)
    return result


async def _audited(books: "Path | Settings", head: str) -> "Audit":
    from wattfall_studies.audit import audit

    if isinstance(books, Path):
        from wattfall_runtime.sqlite.database import reading
        from wattfall_runtime.sqlite.journal import SqliteJournal
        from wattfall_runtime.sqlite.status import SqliteStatus

        with reading(books) as connection:
            return await audit(SqliteJournal(connection), SqliteStatus(connection), head)
    from wattfall_runtime.kafka.errors import as_os_errors
    from wattfall_runtime.kafka.journal import kafka_journal
    from wattfall_runtime.kafka.status import redis_status

    with as_os_errors():
        async with redis_status(books) as status, kafka_journal(books) as journal:
            return await audit(journal, status, head)


def _end_with_the_gateway() -> None:
    """The gateway keeps standard input open, so its end tells that the gateway has gone, however it was stopped."""
    os.read(sys.stdin.fileno(), 1)
    os._exit(1)


def _main() -> None:
    books, head = pickle.load(sys.stdin.buffer)
    Thread(target=_end_with_the_gateway, daemon=True).start()
    collect_seldom()
    try:
        result = asyncio.run(_audited(books, head))
    except OSError as error:
        print(error, end="")
        sys.exit(_UNREACHABLE)
    pickle.dump(result, sys.stdout.buffer)


if __name__ == "__main__":
    _main()
