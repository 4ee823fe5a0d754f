"""Each release reaches the outbox once, wherever a run is stopped.

1. The journal records the release. From then on its instructions are never ready again.
2. Its file is written under a hidden name.
3. The journal records which hidden copy stands.
4. That copy takes the real name, which is atomic and leaves no copy to rename again.

The next run takes up a release at the step that it had reached.
"""

from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from contextlib import AbstractAsyncContextManager
from pathlib import Path
from uuid import uuid4

from wattfall.events.bank import InstructionsReleased
from wattfall.events.inputs.bank import ReleaseRequested, ReleaseWritten
from wattfall.events.inputs.base import Input, Source
from wattfall.market import Market
from wattfall.problems import BadInput, Problem
from wattfall.releases import safeguards
from wattfall.releases.outbox import Outbox
from wattfall.releases.pain001 import pain001
from wattfall.runtime.chain import Chain
from wattfall.runtime.ports import Journal, StatusStore
from wattfall.state import Body
from wattfall.wires import release_id, usable_account

_SOURCE = Source(file="wattfall release")


class Sender:
    """`record` plays inputs, and returns when they are durable and the status documents show them."""

    def __init__(
        self,
        market: Market,
        journal: Callable[[], AbstractAsyncContextManager[Journal]],
        status: StatusStore,
        record: Callable[[Sequence[Input]], Awaitable[object]],
        outbox: Outbox,
    ) -> None:
        self._market, self._journal, self._status, self._record, self._outbox = market, journal, status, record, outbox

    async def finish_earlier(self) -> AsyncIterator[tuple[Body, Path | Problem]]:
        """The releases that a stopped run left half done, each with its file or the reason that it gets none."""
        await self._record([])
        releases = {it["message_id"]: it for it in await self._status.listing("releases")}
        for message_id, copy_id in self._outbox.staged():
            if standing := releases.get(message_id, {}).get("copy_id"):
                if copy_id != standing:
                    self._outbox.discard(message_id, copy_id)
                elif overtaken := await safeguards.overtaken(self._status, releases[message_id]):
                    self._outbox.discard(message_id, copy_id)
                    yield releases[message_id], overtaken
                elif self._outbox.deliver(message_id, copy_id):
                    yield releases[message_id], self._outbox.path(message_id)
        for release in releases.values():
            if not release["copy_id"]:
                yield release, await safeguards.overtaken(self._status, release) or await self.write(release)

    async def release(self) -> Body | None:
        """Record a release of all that is ready, if anything is."""
        if not (ready := [it for it in await self._status.listing("instructions") if it["state"] == "ready"]):
            return None
        if doubts := await safeguards.perhaps_paid(self._status, ready):
            raise BadInput(doubts)
        operator = self._market.operator
        if not (operator.name and usable_account(operator.name, operator.routing_number, operator.account_number)):
            cause = "[operator] needs a name, a valid routing_number and an account_number; mend them and run it"
            raise BadInput([Problem("market.toml", cause)])
        self._outbox.prepare(release_id(self._market.today, len(await self._status.listing("releases")) + 1))
        await self._record([request := ReleaseRequested(source=_SOURCE, request_id=uuid4().hex)])
        return next((it for it in await self._status.listing("releases") if it["request_id"] == request.key), None)

    async def write(self, release: Body) -> Path:
        """Write a recorded release's file, for the first time or again."""
        message_id = release["message_id"]
        if overtaken := await safeguards.overtaken(self._status, release):
            raise BadInput([overtaken])
        async with self._journal() as journal:
            [event] = [it async for it in _releases_in(journal) if it.message_id == message_id]
        copy_id = self._outbox.stage(message_id, pain001(event))
        if not release["copy_id"]:
            await self._record([ReleaseWritten(source=_SOURCE, message_id=message_id, copy_id=copy_id)])
        self._outbox.deliver(message_id, copy_id)
        for staged in self._outbox.staged():
            if staged[0] == message_id:
                self._outbox.discard(*staged)
        return self._outbox.path(message_id)


async def _releases_in(journal: Journal) -> AsyncIterator[InstructionsReleased]:
    """The status documents hold only the last digits of each payee's account."""
    chain = Chain(with_followers=False)
    async for written in journal.read():
        for entry in chain.offer(written):
            for event in entry.events({InstructionsReleased}):
                assert isinstance(event, InstructionsReleased)
                yield event
