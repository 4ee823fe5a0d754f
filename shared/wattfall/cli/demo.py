from pathlib import Path
from typing import Annotated

import typer

from wattfall.cli.progress import progress_bar


def demo(
    into: Annotated[
        Path,
        typer.Option(
            envvar="WATTFALL_INTO",
            metavar="DIR",
            file_okay=False,
            help="Where the market and its books go. An earlier demo there is replaced.",
        ),
    ] = Path("wattfall-demo"),
) -> None:
    """Play a default in an invented market, and tell what happened."""
    with progress_bar() as show:
        show("Inventing a market", 0, 0)
        import asyncio

        from wattfall.demo import folder, market, page, playing, story
        from wattfall.runtime.memory import collect_seldom

        collect_seldom()
        with folder.cleared(into) as (tables, store):
            market.write(tables)
            played = asyncio.run(playing.play(tables, store, show))
    page.show(story.story(played, tables, store))
    if not played.audit.holds:
        raise typer.Exit(1)
