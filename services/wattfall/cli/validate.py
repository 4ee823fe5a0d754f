from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from wattfall.cli.options import Kafka, Market, Redis, target_of
from wattfall.cli.progress import progress_bar


class Format(StrEnum):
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
        Format, typer.Option("--format", envvar="WATTFALL_FORMAT", help="All but text list only the findings.")
    ] = Format.text,
    kafka: Kafka = "",
    redis: Redis = "",
    market: Market = "",
) -> None:
    """List every problem in a market folder, and what is probably wrong. Nothing is played or written."""
    import asyncio

    from wattfall.cli import verdicts
    from wattfall.cli.validating import check_folder

    target = target_of(context, "kafka") if store or kafka or redis else None
    with progress_bar() as show:
        verdict = asyncio.run(check_folder(folder, target, show))
    if form is Format.text:
        verdicts.write_text(verdict)
    else:
        verdicts.write_findings(verdict, form)
    if verdict.problems:
        raise typer.Exit(2)
