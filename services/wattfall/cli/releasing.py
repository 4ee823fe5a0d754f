"""What `wattfall release` does."""

import sys
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from pathlib import Path

from wattfall.cli.books import status_of
from wattfall.cli.console import command
from wattfall.cli.options import Target
from wattfall_core.declaration import Report
from wattfall_core.events.bank import Restore
from wattfall_core.money import cents, dollars
from wattfall_core.state import Body
from wattfall_core.wording import counted
from wattfall_payments.releases.in_store import latest_mark, store_books
from wattfall_payments.releases.preview import amount_of, preview_of, set_aside
from wattfall_payments.releases.sending import Outbox, ReleaseBackend, Sender
from wattfall_runtime.ports import StatusStore
from wattfall_runtime.reports.formats import write_table
from wattfall_runtime.reports.listing import Row, rows_of

_PREVIEW = Report("", "instruction_id date@ participant_id amount$ account_ending note")
_SET_ASIDE = {
    "no_bank_details": "No bank details",
    "frozen": "Frozen",
    "awaits_top_up": "Awaiting an escrow's top-up",
    "bounced": "Bounced",
}


async def preview(target: Target) -> None:
    """Print what a release would send and what would hold it, and change nothing."""
    async with status_of(target) as status:
        ready, holds, is_restored = await preview_of(status, await _latest_mark(target))
        if ready:
            write_table(_PREVIEW, ready, sys.stdout)
        print(f"Would release {_summed(ready)}. Nothing was changed." if ready else "Nothing is ready to release.")
        for hold in holds if ready else ():
            print(f"A release would be refused. {hold['subject']}: {hold['text']}")
        if is_restored:
            print(
                "These books were restored or copied. With the controls on, a release must first account for the gap."
            )
        for it in await rows_of(status, "releases", {"state": "recorded"}):
            print(f"Would ask to write the file of {it['message_id']}, which is recorded and has not been handed over.")
        await _say_what_is_held(status, target)


async def send(target: Target, folder: Path, again: str) -> None:
    """Finish earlier releases, then release what is ready and write its file.

    With `again`, only write that one's file.
    """
    async with _books_of(target) as books:
        sender = Sender(books, Outbox(folder))
        await sender.catch_up()
        if again:
            earlier = await sender.again(again)
            print(f"Wrote {_described(earlier)} to {await sender.write(earlier)}.")
            print("It is the same file as before. Send it only if the bank does not have it.")
            return
        async for earlier, done in sender.finish_earlier():
            finished = f"Finished the earlier release of {_described(earlier)}: {done}"
            print(finished if isinstance(done, Path) else f"The file of {earlier['message_id']} is held. {done}")
        if release := await sender.release():
            print(f"Released {_described(release)}: {await sender.write(release)}")
        else:
            print("Nothing is ready to release.")
        async with books.status() as status:
            await _say_what_is_held(status, target)


@asynccontextmanager
async def _books_of(target: Target) -> AsyncIterator[ReleaseBackend]:
    if target.cluster:
        from wattfall_payments.releases.on_cluster import cluster_books
        from wattfall_runtime.kafka.errors import as_os_errors

        with as_os_errors():
            async with cluster_books(target.cluster) as on_cluster:
                yield on_cluster
    else:
        async with store_books(target.store) as in_store:
            yield in_store


async def _latest_mark(target: Target) -> Restore | None:
    """The books' restore mark. It lies beside the journal, so a dry run that is given only Redis does not see it."""
    if not target.cluster:
        return latest_mark(target.store)
    if not target.cluster.kafka:
        return None
    async with _books_of(target) as books:
        return await books.restore_mark()


async def _say_what_is_held(status: StatusStore, target: Target) -> None:
    for state, held in (await set_aside(status)).items():
        see = command("report", "instructions", "--where", f"state={state}", *target.flags)
        print(f"{_SET_ASIDE[state]}: {_summed(held)}. See {see}")


def _summed(instructions: Sequence[Row]) -> str:
    return f"{counted(len(instructions), 'instruction')} for {dollars(amount_of(instructions))}"


def _described(release: Body) -> str:
    return f"{counted(int(release['instructions']), 'instruction')} for {dollars(cents(release['amount']))}"
