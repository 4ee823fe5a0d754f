"""What a release would send, and what would hold it, as `wattfall release --dry-run` and the API tell it."""

from collections.abc import Sequence
from typing import Literal, NamedTuple, get_args

from wattfall_core.events.bank import Restore
from wattfall_core.money import Cents, cents
from wattfall_runtime.ports import StatusStore
from wattfall_runtime.reports.listing import Row, rows_of

SetAside = Literal["no_bank_details", "frozen", "awaits_top_up", "bounced"]  # instructions that a release passes over


class Preview(NamedTuple):
    ready: list[Row]  # the instructions that would go
    holds: list[Row]  # why a release would be refused
    is_restored: bool  # the books were restored or copied, which payments will learn from the next request


async def preview_of(status: StatusStore, mark: Restore | None) -> Preview:
    """`mark` is that of the books' latest restore."""
    return Preview(
        await rows_of(status, "instructions", {"state": "ready"}),
        await rows_of(status, "release-holds"),
        bool(mark and not await status.get("release-holds", mark.restore_id)),
    )


async def set_aside(status: StatusStore) -> dict[SetAside, list[Row]]:
    """The instructions that are owed but would not go, by state. A state that none has is left out."""
    return {it: rows for it in get_args(SetAside) if (rows := await rows_of(status, "instructions", {"state": it}))}


def amount_of(instructions: Sequence[Row]) -> Cents:
    return sum(cents(it["amount"]) for it in instructions)
