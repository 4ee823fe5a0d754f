import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from wattfall.cli.progress import progress_bar

if TYPE_CHECKING:
    from wattfall_gateway.serving import Links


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
    serve: Annotated[
        bool | None,
        typer.Option(
            "--serve/--no-serve",
            envvar="WATTFALL_SERVE",
            metavar="",
            show_default=False,
            help="Then serve the dashboard. By default a terminal is asked, and otherwise it is not served.",
        ),
    ] = None,
    port: Annotated[
        int, typer.Option(envvar="WATTFALL_PORT", metavar="N", min=0, max=65535, help="0 picks a free one.")
    ] = 0,
) -> None:
    """Play a default in an invented market, tell what happened, and offer the dashboard."""
    with progress_bar() as show:
        show("Inventing a market", 0, 0)
        import asyncio

        from wattfall.demo import folder, market, page, playing, story
        from wattfall_runtime.memory import collect_seldom

        collect_seldom()
        with folder.cleared(into) as (tables, store):
            market.write(tables)
            played = asyncio.run(playing.play(tables, store, show))
    page.show(story.story(played, tables, store))
    if not played.audit.holds:
        raise typer.Exit(1)
    if _is_wanted() if serve is None else serve:
        from wattfall.cli.serve import serve_store, show_links

        def invite(links: "Links") -> None:
            page.show(story.invitation(played))
            show_links(links)

        serve_store(store, port, on_ready=invite)


def _is_wanted() -> bool:
    if not (sys.stdin and sys.stdin.isatty() and sys.stdout.isatty()):
        return False
    try:
        return typer.confirm("\nWatch the next default in your browser?", default=True)
    except typer.Abort:
        print()
        return False
