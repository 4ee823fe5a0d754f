import sys
from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from wattfall.cli.options import DEFAULT_STORE, Kafka, Market, Redis, Store, moment, target_of
from wattfall.cli.progress import progress_bar


def run(
    context: typer.Context,
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="A market folder, as `wattfall init` writes.")],
    until: Annotated[
        datetime,
        typer.Option(
            envvar="WATTFALL_UNTIL",
            parser=moment,
            metavar="DATE",
            help="The last day to play, or a time in it such as 2026-01-31T12:30.",
        ),
    ],
    store: Store = DEFAULT_STORE,
    kafka: Kafka = "",
    redis: Redis = "",
    market: Market = "",
) -> None:
    """Play a market folder through the end of a day. Run again, it goes on, and takes nothing twice."""
    import asyncio

    from wattfall.cli.playing import LongStep, play_folder

    def play(is_sure: bool) -> str:
        with progress_bar() as show:
            return asyncio.run(play_folder(folder, until, target_of(context, "kafka", "redis"), show, is_sure))

    try:
        summary = play(is_sure=not (sys.stdin and sys.stdin.isatty() and sys.stderr.isatty()))
    except LongStep as question:
        typer.confirm(str(question), abort=True, err=True)
        summary = play(is_sure=True)
    print(summary)
