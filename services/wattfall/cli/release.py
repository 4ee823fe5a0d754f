from pathlib import Path
from typing import Annotated

import typer

from wattfall.cli.options import DEFAULT_STORE, Kafka, Market, Redis, Store, switch, target_of


def release(
    context: typer.Context,
    out: Annotated[
        Path | None,
        typer.Option(envvar="WATTFALL_OUT", metavar="DIR", file_okay=False, help="The folder for payment files."),
    ] = None,
    dry_run: Annotated[bool, switch("--dry-run", "Show what would go, and change nothing.")] = False,
    again: Annotated[
        str,
        typer.Option(envvar="WATTFALL_AGAIN", metavar="MESSAGE_ID", help="Write an earlier release's file once more."),
    ] = "",
    store: Store = DEFAULT_STORE,
    kafka: Kafka = "",
    redis: Redis = "",
    market: Market = "",
) -> None:
    """Write the payment instructions that are ready as a pain.001 file for the bank. Each is released once."""
    import asyncio

    from wattfall.cli.releasing import preview, send

    if dry_run and again:
        raise typer.BadParameter("--again releases nothing new, so it has no dry run", param_hint="--dry-run")
    if dry_run:
        asyncio.run(preview(target_of(context, "redis")))
    elif out is None:
        raise typer.BadParameter("name the folder that the file goes to, or use --dry-run", param_hint="--out")
    else:
        asyncio.run(send(target_of(context, "kafka", "redis"), out, again))
