"""Each release reaches the outbox once, wherever a run is stopped.

1. The journal records the release. From then on its instructions are never ready again.
2. Its file is written under a hidden name.
3. The journal records which hidden copy stands.
4. That copy takes the real name, which is atomic and leaves no copy to rename again.

The next run takes up a release at the step that it had reached.
"""

from collections.abc import AsyncIterator
from datetime import datetime
from pathlib import Path

from wattfall_core.events.inputs.base import Source
from wattfall_core.problems import BadInput, Problem
from wattfall_core.state import Body
from wattfall_core.times import day_of
from wattfall_payments.bank.wires import release_id
from wattfall_payments.releases.asking import Books, Held, ask, payment_file, record_copy
from wattfall_payments.releases.outbox import Outbox
from wattfall_runtime.ports import PROGRESS

_SOURCE = Source(file="wattfall release")


class Sender:
    def __init__(self, books: Books, outbox: Outbox) -> None:
        self._books, self._outbox = books, outbox

    async def catch_up(self) -> None:
        """A stopped run may have left the documents behind the journal."""
        await self._books.record([])
        if not await self._listing(PROGRESS):
            raise BadInput([Problem("the market", "is not open yet; use `wattfall run` first")])

    async def finish_earlier(self) -> AsyncIterator[tuple[Body, Path | Held]]:
        """The releases whose files have not been handed over, each with its file or the reason that it gets none."""
        releases = {it["message_id"]: it for it in await self._listing("releases")}
        unfinished = {key: it for key, it in releases.items() if not it["copy_id"]}
        for message_id, copy_id in self._outbox.staged():
            if (standing := releases.get(message_id, {}).get("copy_id")) == copy_id:
                unfinished[message_id] = releases[message_id]
            elif standing:
                self._outbox.discard(message_id, copy_id)
        for message_id, release in unfinished.items():
            try:
                await ask(self._books, _SOURCE, message_id)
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
        return await ask(self._books, _SOURCE)

    async def again(self, message_id: str) -> Body:
        """The release, if its file may be written once more. Raises Held."""
        release = await ask(self._books, _SOURCE, message_id)
        assert release
        return release

    async def write(self, release: Body) -> Path:
        """Write the file of a release that payments has just made or allowed."""
        message_id = release["message_id"]
        async with self._books.journal() as journal:
            copy_id = self._outbox.stage(message_id, await payment_file(journal, message_id))
        if not release["copy_id"]:
            await record_copy(self._books, _SOURCE, message_id, copy_id)
        self._outbox.deliver(message_id, copy_id)
        self._discard_copies(message_id)
        return self._outbox.path(message_id)

    def _discard_copies(self, message_id: str) -> None:
        for staged in self._outbox.staged():
            if staged[0] == message_id:
                self._outbox.discard(*staged)

    async def _listing(self, collection: str) -> list[Body]:
        async with self._books.status() as status:
            return await status.listing(collection)
