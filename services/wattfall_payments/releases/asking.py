"""Asks payments for a release or for leave to write its file. The command and the API both go through here."""

from collections.abc import Sequence
from contextlib import AbstractAsyncContextManager
from typing import Protocol
from uuid import uuid4

from wattfall_core.events.bank import InstructionsReleased, Restore
from wattfall_core.events.inputs.bank import ReleaseRequested, ReleaseWritten
from wattfall_core.events.inputs.base import Input, Source
from wattfall_core.problems import BadInput, Problem
from wattfall_core.state import Body
from wattfall_payments.releases.pain001 import pain001
from wattfall_runtime.chain import Chain
from wattfall_runtime.ports import Journal, StatusStore


class Held(BadInput):
    """Payments has refused. Each problem is one of its holds."""

    def __init__(self, holds: Sequence[Body]) -> None:
        super().__init__(Problem(it["subject"], it["text"]) for it in holds)
        self.is_final = any(it["kind"] == "overtaken" for it in holds)  # whether asking again can never help


class Books(Protocol):
    """What a release needs of a back end."""

    def status(self) -> AbstractAsyncContextManager[StatusStore]: ...

    def journal(self) -> AbstractAsyncContextManager[Journal]: ...

    async def restore_mark(self) -> Restore | None:
        """The latest, for a request that is about to be made."""

    async def record(self, inputs: Sequence[Input]) -> None:
        """Return once they are durable and payments' documents show them. No other service is waited for."""


async def ask(
    books: Books, source: Source, message_id: str = "", caller: str = "", request_id: str = ""
) -> Body | None:
    """Gives the release's document, or None if nothing is ready. Raises Held. A known request gets its old answer."""
    request_id = request_id or uuid4().hex
    if not (answer := await _document(books, "release-requests", request_id)):
        request = ReleaseRequested(
            source=source,
            request_id=request_id,
            requested_by=caller,
            message_id=message_id,
            restore=await books.restore_mark(),
        )
        await books.record([request])
        if not (answer := await _document(books, "release-requests", request_id)):
            raise OSError(f"Payments has not answered the request {request_id}. See the alerts, and ask again.")
    if answer["holds"]:
        raise Held(answer["holds"])
    return await _document(books, "releases", answer["message_id"]) if answer["message_id"] else None


async def record_copy(books: Books, source: Source, message_id: str, copy_id: str) -> None:
    """Returns only if the books show a copy of the release's file. Otherwise the next run would write another."""
    await books.record([ReleaseWritten(source=source, message_id=message_id, copy_id=copy_id)])
    if not (await _document(books, "releases", message_id) or {}).get("copy_id"):
        raise OSError(f"Payments has not recorded the file of {message_id}. See the alerts, and ask again.")


async def payment_file(journal: Journal, message_id: str) -> bytes:
    """From the journal, since the status documents hold only the last digits of each payee's account."""
    chain, found = Chain(with_followers=False), []
    async for written in journal.read():
        for entry in chain.offer(written):
            if entry.place.author == "payments":
                entry.check_known()  # a newer release may have said more of this file
            releases = (it for it in entry.events({InstructionsReleased}) if isinstance(it, InstructionsReleased))
            found += [it for it in releases if it.message_id == message_id]
    [release] = found
    return pain001(release)


async def _document(books: Books, collection: str, key: str) -> Body | None:
    async with books.status() as status:
        return await status.get(collection, key)
