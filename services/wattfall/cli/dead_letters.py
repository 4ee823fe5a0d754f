import sys
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer

from wattfall.cli.options import Kafka, Market
from wattfall_core.problems import BadInput, Problem

if TYPE_CHECKING:
    from wattfall_runtime.kafka.settings import Settings

T = TypeVar("T")
LetterId = Annotated[str, typer.Argument(metavar="ID", help="As `list` shows it, such as in.receipts@17.")]

app = typer.Typer(help="List, mend and send again the records that intake refused.", no_args_is_help=True)


def _on_cluster(kafka: str, market: str, action: "Callable[[Settings], Awaitable[T]]") -> T:
    import asyncio

    from wattfall_runtime.kafka.faults import as_messages
    from wattfall_runtime.kafka.settings import Settings
    from wattfall_runtime.kafka.topics import cluster_id

    async def acted() -> T:
        settings = Settings.load(kafka=kafka, market=market).require("kafka")
        await cluster_id(settings)
        return await action(settings)

    with as_messages():
        return asyncio.run(acted())


@app.command("list")
def list_(kafka: Kafka = "", market: Market = "") -> None:
    """Print each open dead letter with its reasons."""
    from wattfall_runtime.kafka.dead_letters import open_letters

    letters = _on_cluster(kafka, market, open_letters)
    for letter_id, letter in letters.items():
        print(f"{letter_id}  refused {letter['refused']}", *letter["reasons"], sep="\n  ")
    print(f"Open dead letters: {len(letters):,}")


@app.command()
def show(letter_id: LetterId, kafka: Kafka = "", market: Market = "") -> None:
    """Print the refused record as it came, to be saved and mended."""
    from wattfall_runtime.kafka.dead_letters import letter_named, record_of

    async def record(settings: "Settings") -> bytes:
        return await record_of(settings, await letter_named(settings, letter_id))

    sys.stdout.buffer.write(_on_cluster(kafka, market, record))


@app.command()
def resend(
    letter_id: LetterId,
    file: Annotated[
        Path | None, typer.Argument(metavar="[FILE]", exists=True, dir_okay=False, help="The mended record.")
    ] = None,
    kafka: Kafka = "",
    market: Market = "",
) -> None:
    """Send the record again, mended or as it was, and close its letter."""
    from wattfall_runtime.kafka.dead_letters import close_letter, letter_named, record_of
    from wattfall_runtime.kafka.records import upstream_request

    async def resent(settings: "Settings") -> None:
        letter = await letter_named(settings, letter_id)
        _, is_input, table = letter["topic"].partition(".in.")
        if not is_input:
            raise BadInput([Problem(letter_id, "came from `wattfall run`; drop it, mend the folder and run again")])
        record = file.read_bytes() if file else await record_of(settings, letter)
        upstream_request(table, record, str(file or letter_id))
        await close_letter(settings, letter, resend=record)

    _on_cluster(kafka, market, resent)
    print(f"Sent {letter_id} again. If intake still refuses it, it gets a new letter.")


@app.command()
def drop(letter_id: LetterId, kafka: Kafka = "", market: Market = "") -> None:
    """Close a letter without sending anything."""
    from wattfall_runtime.kafka.dead_letters import close_letter, letter_named

    async def dropped(settings: "Settings") -> None:
        await close_letter(settings, await letter_named(settings, letter_id))

    _on_cluster(kafka, market, dropped)
    print(f"Dropped {letter_id}.")
