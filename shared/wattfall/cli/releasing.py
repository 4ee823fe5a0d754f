"""What `wattfall release` does."""

import sys
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from wattfall.cli.books import journal_of, status_of
from wattfall.cli.commands import command
from wattfall.cli.options import Target
from wattfall.cli.playing import services_of
from wattfall.events.inputs.base import Input
from wattfall.money import cents, dollars
from wattfall.problems import BadInput, Problem
from wattfall.releases import safeguards
from wattfall.releases.outbox import Outbox
from wattfall.releases.sending import Sender
from wattfall.reports.formats import write_table
from wattfall.reports.listing import Row, rows_of
from wattfall.reports.report import Report
from wattfall.runtime.ports import StatusStore
from wattfall.state import Body
from wattfall.store.database import reading
from wattfall.wording import counted

_PREVIEW = Report("", "instruction_id date@ participant_id amount$ account_ending note")
_HELD = {"no_bank_details": "No bank details", "frozen": "Frozen", "bounced": "Bounced"}


async def preview(target: Target) -> None:
    async with status_of(target) as status:
        if ready := await rows_of(status, "instructions", {"state": "ready"}):
            write_table(_PREVIEW, ready, sys.stdout)
        print(f"Would release {_summed(ready)}. Nothing was changed." if ready else "Nothing is ready to release.")
        for doubt in await safeguards.perhaps_paid(status, ready):
            print(f"A release would be refused. {doubt}")
        for it in await rows_of(status, "releases", {"state": "recorded"}):
            overtaken = await safeguards.overtaken(status, it)
            print(overtaken or f"Would write the file of {it['message_id']}, which a stopped run recorded.")
        await _say_what_is_held(status, target)


async def send(target: Target, folder: Path, again: str) -> None:
    if not target.cluster:
        with reading(target.store):  # which refuses a store that is not there, where playing would make one
            pass
    async with services_of(target, lambda *_: None) as services:
        intake, status = services.intake, services.status

        async def record(inputs: Sequence[Input]) -> None:
            await services.play(intake.screen(inputs), intake.market.now, lambda _: None)

        if intake.market.rules is None:
            raise BadInput([Problem("the market", "is not open yet; use `wattfall run` first")])
        sender = Sender(intake.market, partial(journal_of, target), status, record, Outbox(folder))
        if again:
            await record([])
            if (release := await status.get("releases", again)) is None:
                cause = f"is no release's message id; see {command('report', 'releases', *target.flags)}"
                raise BadInput([Problem(again, cause)])
            print(f"Wrote {_described(release)} to {await sender.write(release)}.")
            print("It is the same file as before. Send it only if the bank does not have it.")
            return
        async for release, done in sender.finish_earlier():
            finished = f"Finished a stopped run's release of {_described(release)}: {done}"
            print(finished if isinstance(done, Path) else done)
        if release := await sender.release():
            print(f"Released {_described(release)}: {await sender.write(release)}")
        else:
            print("Nothing is ready to release.")
        await _say_what_is_held(status, target)


async def _say_what_is_held(status: StatusStore, target: Target) -> None:
    for state, what in _HELD.items():
        if held := await rows_of(status, "instructions", {"state": state}):
            see = command("report", "instructions", "--where", f"state={state}", *target.flags)
            print(f"{what}: {_summed(held)}. See {see}")


def _summed(instructions: Sequence[Row]) -> str:
    return f"{counted(len(instructions), 'instruction')} for {dollars(sum(cents(it['amount']) for it in instructions))}"


def _described(release: Body) -> str:
    return f"{counted(int(release['instructions']), 'instruction')} for {dollars(cents(release['amount']))}"
