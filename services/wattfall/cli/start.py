"""The commands that get a market going: demo, init, validate, run and serve."""

import sys
from collections.abc import Callable
from datetime import datetime
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from wattfall.cli.console import command, progress_bar
from wattfall.cli.options import DEFAULT_STORE, Clock, Kafka, KeysFile, Market, Redis, Store, moment, switch, target_of

if TYPE_CHECKING:
    from wattfall_gateway.server import Links

Serve = Annotated[
    bool | None,
    typer.Option(
        "--serve/--no-serve",
        envvar="WATTFALL_SERVE",
        metavar="",
        show_default=False,
        help="Then serve the dashboard. By default a terminal is asked, and otherwise it is not served.",
    ),
]
Port = Annotated[int, typer.Option(envvar="WATTFALL_PORT", metavar="N", min=0, max=65535, help="0 picks a free one.")]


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
    desk: Annotated[bool, switch("--desk", "Open one invented firm's desk instead.")] = False,
    serve: Serve = None,
    port: Port = 0,
) -> None:
    """Play a default in an invented market, tell what happened, and offer the dashboard."""
    if desk:
        _demo_of_a_desk(into, serve, port)
        return
    with progress_bar() as show:
        show("Inventing a market", 0, 0)
        import asyncio

        from wattfall.demo import market, page, playing, story, treasury
        from wattfall_runtime.environment import collect_seldom

        collect_seldom()
        with playing.cleared(into) as (tables, store):
            market.write(tables)
            played = asyncio.run(playing.play(tables, store, show))
            bank_file = into / treasury.BANK_FILE
            bank_file.unlink(missing_ok=True)  # a link there must not be followed
            bank_file.write_text(played.bank_report, encoding="ascii")
    page.show(story.story(played, tables, store))
    if not played.audit.holds:
        raise typer.Exit(1)
    if is_wanted("Watch the next default in your browser?") if serve is None else serve:

        def invite(links: "Links") -> None:
            page.show(story.invitation(played, bank_file))
            show_links(links)

        serve_store(store, port, on_ready=invite, firm=story.PARTICIPANT)


def _demo_of_a_desk(into: Path, serve: bool | None, port: int) -> None:
    with progress_bar() as show:
        show("Inventing a firm", 0, 0)
        from wattfall.demo import desk

        lines, store = desk.opened(into, show)
    print(*lines, sep="\n")
    if is_wanted("Open its dashboard?") if serve is None else serve:
        serve_store(store, port)


def is_wanted(question: str, default: bool = True) -> bool:
    """A person's answer. Where there is no terminal, it is no."""
    if not (sys.stdin and sys.stdin.isatty() and sys.stdout.isatty()):
        return False
    try:
        return typer.confirm(f"\n{question}", default=default)
    except typer.Abort:
        print()
        return False


def init(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="A new or empty folder.")],
    desk: Annotated[bool, switch("--desk", "Write one invented firm's files instead, for `wattfall desk`.")] = False,
) -> None:
    """Write a small working market to edit."""
    from wattfall import starter

    names = starter.write_firm(folder) if desk else starter.write(folder)
    store = "--store", folder / "store"
    print(f"Wrote {len(names)} files to {folder}. {'All is invented' if desk else 'Start with market.toml'}.")
    for title, commands in starter.next_steps_of_firm(folder) if desk else starter.next_steps(folder):
        print(f"\n{title}")
        for words in commands:
            print(f"  {command(*words, *store)}")


class ValidationFormat(StrEnum):
    text = "text"
    table = "table"
    csv = "csv"
    json = "json"


def validate(
    context: typer.Context,
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="A market folder, as `wattfall init` writes.")],
    store: Annotated[
        Path | None,
        typer.Option(envvar="WATTFALL_STORE", metavar="DIR", file_okay=False, help="Also check against these books."),
    ] = None,
    form: Annotated[
        ValidationFormat,
        typer.Option("--format", envvar="WATTFALL_FORMAT", help="All but text list only the findings."),
    ] = ValidationFormat.text,
    kafka: Kafka = "",
    redis: Redis = "",
    market: Market = "",
) -> None:
    """List every problem in a market folder, and what is probably wrong. Nothing is played or written."""
    import asyncio

    from wattfall.cli.validating import check_folder, write_findings, write_text

    target = target_of(context, "kafka") if store or kafka or redis else None
    with progress_bar() as show:
        validation = asyncio.run(check_folder(folder, target, show))
    if form is ValidationFormat.text:
        write_text(validation)
    else:
        write_findings(validation, form)
    if validation.problems:
        raise typer.Exit(2)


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


def serve(
    store: Store = DEFAULT_STORE,
    port: Port = 8000,
    host: Annotated[
        str, typer.Option(envvar="WATTFALL_HOST", metavar="ADDRESS", help="Any other lets other machines connect.")
    ] = "127.0.0.1",
    clock: Annotated[
        Clock,
        typer.Option(envvar="WATTFALL_CLOCK", help="Driven stands still until stepped. Live runs on to the present."),
    ] = Clock.driven,
    keys_file: KeysFile = None,
    webhooks: Annotated[
        Path | None,
        typer.Option(envvar="WATTFALL_WEBHOOKS_FILE", metavar="FILE", help="Whom to tell of calls and short-pays."),
    ] = None,
    firm: Annotated[
        str,
        typer.Option(
            "--participant-of",
            envvar="WATTFALL_PARTICIPANT_OF",
            metavar="FIRM",
            help="Also print a link that signs in as this firm.",
        ),
    ] = "",
) -> None:
    """Serve a store's dashboard and API, with all the services in this process, and print a link that signs in."""
    serve_store(store, port, host, clock.value, keys_file, webhooks, firm=firm)


def show_links(links: "Links") -> None:
    lines = (
        f"Serving on {links.url}. Stop with Ctrl-C.",
        f"Sign in as an operator:  {links.operator}",
        f"Sign in as an approver:  {links.approver}",
        *([f"Sign in as a participant:  {links.participant}"] if links.participant else []),
    )
    print("\n".join(lines), flush=True)


def serve_store(
    store: Path,
    port: int = 0,
    host: str = "127.0.0.1",
    clock: str = "driven",
    keys_file: Path | None = None,
    webhooks_file: Path | None = None,
    on_ready: Callable[["Links"], None] = show_links,
    firm: str = "",
) -> None:
    """Serve a store until Ctrl-C. Port 0 is any free one."""
    import logging

    from wattfall_gateway import server
    from wattfall_gateway.settings import GatewaySettings

    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s", datefmt="%Y-%m-%dT%H:%M:%S%z")
    logging.getLogger("wattfall.clock").setLevel(logging.INFO)
    settings = GatewaySettings.load(clock=clock, keys_file=keys_file, webhooks_file=webhooks_file)
    settings = settings.model_copy(update={"http_host": host or "127.0.0.1", "http_port": port})
    server.serve(store, settings, on_ready, firm)
