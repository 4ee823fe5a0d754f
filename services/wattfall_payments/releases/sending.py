"""Asks payments for a release, and puts its payment file in the outbox exactly once, wherever a run is stopped.

1. The journal records the release. From then on its instructions are never ready again.
2. Its file is written under a hidden name.
3. The journal records which hidden copy is the one to send.
4. That copy takes the real name, which is atomic and leaves no copy to rename again.

The next run takes up a release at the step that it had reached. The API uses the same requests, and no outbox.
"""

import os
from collections.abc import AsyncIterator, Sequence
from contextlib import AbstractAsyncContextManager, suppress
from datetime import datetime
from pathlib import Path
from typing import Protocol
from uuid import uuid4

from wattfall_core.events.bank import InstructionsReleased, Restore
from wattfall_core.events.inputs.bank import ReleaseRequested, ReleaseWritten
from wattfall_core.events.inputs.base import Input, Source
from wattfall_core.problems import BadInput, Problem
from wattfall_core.state import Body
from wattfall_core.times import day_of
from wattfall_payments.bank.instructions import release_id
from wattfall_payments.releases.pain001 import pain001
from wattfall_runtime.ports import PROGRESS, Journal, StatusStore
from wattfall_runtime.resuming import newest_first

_SOURCE = Source(file="wattfall release")


class Held(BadInput):
    """Payments has refused a release or its file. Each problem is a hold, with the hold's kind as its code."""

    def __init__(self, holds: Sequence[Body]) -> None:
        super().__init__(Problem(it["subject"], it["text"], code=it["kind"]) for it in holds)
        self.is_final = any(it["kind"] == "overtaken" for it in holds)  # whether asking again can never help


class ReleaseBackend(Protocol):
    """What a release needs of a store or a cluster."""

    def status(self) -> AbstractAsyncContextManager[StatusStore]: ...

    def journal(self) -> AbstractAsyncContextManager[Journal]: ...

    async def restore_mark(self) -> Restore | None:
        """The mark of the books' latest restore, if any, to go in a request that is about to be made."""

    async def record(self, inputs: Sequence[Input]) -> None:
        """Submit inputs, and return once they are durable and payments' documents show them.

        No other service is awaited.
        """


async def ask(
    backend: ReleaseBackend, source: Source, message_id: str = "", caller: str = "", request_id: str = ""
) -> Body | None:
    """Request a release of all that is ready, or with `message_id`, leave to write that release's file.

    Gives the release's document, or None if nothing is ready. Raises Held. A known `request_id` gets its old answer.
    """
    request_id = request_id or uuid4().hex
    if not (answer := await _document(backend, "release-requests", request_id)):
        request = ReleaseRequested(
            source=source,
            request_id=request_id,
            requested_by=caller,
            message_id=message_id,
            restore=await backend.restore_mark(),
        )
        await backend.record([request])
        if not (answer := await _document(backend, "release-requests", request_id)):
            raise OSError(f"Payments has not answered the request {request_id}. See the alerts, and ask again.")
    if answer["holds"]:
        raise Held(answer["holds"])
    return await _document(backend, "releases", answer["message_id"]) if answer["message_id"] else None


async def record_copy(backend: ReleaseBackend, source: Source, message_id: str, copy_id: str) -> None:
    """Record which copy of a release's file is the one to send.

    Raises OSError unless the books then show a copy, since without one the next run would write another.
    """
    await backend.record([ReleaseWritten(source=source, message_id=message_id, copy_id=copy_id)])
    if not (await _document(backend, "releases", message_id) or {}).get("copy_id"):
        raise OSError(f"Payments has not recorded the file of {message_id}. See the alerts, and ask again.")


async def payment_file(journal: Journal, message_id: str) -> bytes:
    """A release's pain.001 file.

    It is made from the journal, as status documents hold only an account's last digits.
    """
    found: list[InstructionsReleased] = []
    async for chain, entries in newest_first(journal, "payments"):
        async for written in entries:
            for entry in chain.offer(written):
                if entry.place.author == "payments":
                    entry.check_known()  # a newer release may have said more of this file
                found += [it for it in entry.each(InstructionsReleased) if it.message_id == message_id]
        if found:
            break
    [release] = found
    return pain001(release)


async def _document(backend: ReleaseBackend, collection: str, key: str) -> Body | None:
    async with backend.status() as status:
        return await status.get(collection, key)


class Outbox:
    """The folder that payment files go to.

    A file is whole and on disk, under a hidden name, before it takes its own.
    """

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def path(self, message_id: str) -> Path:
        return self._folder / f"{message_id}.xml"

    def prepare(self, message_id: str) -> None:
        """Check that this release's file can be written, so that a fault shows before the release is recorded."""
        self._check(message_id, None)
        self._hidden(message_id, self.stage(message_id, b"")).unlink()

    def stage(self, message_id: str, data: bytes) -> str:
        """Write a hidden copy, and give its id."""
        self._check(message_id, data)
        copy_id = uuid4().hex
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            with self._hidden(message_id, copy_id).open("xb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            self._sync()
        except OSError as error:
            raise OSError(f"{self._folder}: cannot be written to ({error.strerror})") from None
        return copy_id

    def deliver(self, message_id: str, copy_id: str) -> bool:
        """Give a hidden copy the real name. False if that was already done."""
        try:
            self._hidden(message_id, copy_id).replace(self.path(message_id))
        except FileNotFoundError:
            return False
        self._sync()
        return True

    def staged(self) -> list[tuple[str, str]]:
        """The message id and the copy's id of each hidden copy."""
        names = sorted(it.name.split(".") for it in self._folder.glob(".WF*.*.part"))
        return [(name[1], name[2]) for name in names]

    def discard(self, message_id: str, copy_id: str) -> None:
        self._hidden(message_id, copy_id).unlink(missing_ok=True)

    def _hidden(self, message_id: str, copy_id: str) -> Path:
        return self._folder / f".{message_id}.{copy_id}.part"

    def _check(self, message_id: str, data: bytes | None) -> None:
        """Refuse to replace a different file of the same name."""
        if (path := self.path(message_id)).exists() and path.read_bytes() != data:
            cause = (
                "is there already, and these books did not release it. If they were restored or played afresh, "
                "first add the bank's reports of what it paid, and then move the file away"
            )
            raise BadInput([Problem(str(path), cause, code="conflict")])

    def _sync(self) -> None:
        with suppress(OSError):  # not every system can sync a folder
            descriptor = os.open(self._folder, os.O_RDONLY)
            try:
                os.fsync(descriptor)
            finally:
                os.close(descriptor)


class Sender:
    """The steps of `wattfall release`."""

    def __init__(self, backend: ReleaseBackend, outbox: Outbox) -> None:
        self._backend, self._outbox = backend, outbox

    async def catch_up(self) -> None:
        """Wait until the status documents reach the journal's end. A stopped run may have left them behind."""
        await self._backend.record([])
        if not await self._listing(PROGRESS):
            raise BadInput([Problem("the market", "is not open yet; use `wattfall run` first", code="no_books")])

    async def finish_earlier(self) -> AsyncIterator[tuple[Body, Path | Held]]:
        """Hand over the files that earlier runs did not.

        Yields each release with its file, or with why it gets none.
        """
        releases = {it["message_id"]: it for it in await self._listing("releases")}
        unfinished = {key: it for key, it in releases.items() if not it["copy_id"]}
        for message_id, copy_id in self._outbox.staged():
            if (standing := releases.get(message_id, {}).get("copy_id")) == copy_id:
                unfinished[message_id] = releases[message_id]
            elif standing:
                self._outbox.discard(message_id, copy_id)
        for message_id, release in unfinished.items():
            try:
                await ask(self._backend, _SOURCE, message_id)
            except Held as held:
                if held.is_final:
                    self._discard_copies(message_id)
                yield release, held
                continue
            if not release["copy_id"]:
                yield release, await self.write(release)
            elif self._outbox.deliver(message_id, release["copy_id"]):
                yield release, self._outbox.path(message_id)

    async def release(self) -> Body | None:
        """Record a release of all that is ready, if anything is. Raises Held."""
        if all(it["state"] != "ready" for it in await self._listing("instructions")):
            return None
        now = max(datetime.fromisoformat(it["market_time"]) for it in await self._listing(PROGRESS))
        self._outbox.prepare(release_id(day_of(now), len(await self._listing("releases")) + 1))
        return await ask(self._backend, _SOURCE)

    async def again(self, message_id: str) -> Body:
        """The document of an earlier release, if its file may be written once more. Raises Held."""
        release = await ask(self._backend, _SOURCE, message_id)
        assert release
        return release

    async def write(self, release: Body) -> Path:
        """Write the file of a release that payments has just made or allowed."""
        message_id = release["message_id"]
        async with self._backend.journal() as journal:
            copy_id = self._outbox.stage(message_id, await payment_file(journal, message_id))
        if not release["copy_id"]:
            await record_copy(self._backend, _SOURCE, message_id, copy_id)
        self._outbox.deliver(message_id, copy_id)
        self._discard_copies(message_id)
        return self._outbox.path(message_id)

    def _discard_copies(self, message_id: str) -> None:
        for staged in self._outbox.staged():
            if staged[0] == message_id:
                self._outbox.discard(*staged)

    async def _listing(self, collection: str) -> list[Body]:
        async with self._backend.status() as status:
            return await status.listing(collection)
