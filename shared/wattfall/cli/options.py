"""Options that several commands share."""

from datetime import date
from pathlib import Path
from typing import Annotated

import typer

DEFAULT_STORE = Path("wattfall-store")
Store = Annotated[
    Path, typer.Option(envvar="WATTFALL_STORE", metavar="DIR", file_okay=False, help="The folder that holds the books.")
]


def day(text: str) -> date:
    try:
        parsed = date.fromisoformat(text)
    except ValueError:
        raise typer.BadParameter(f"{text!r} is not a date like 2026-01-31") from None
    if not 2000 <= parsed.year <= 2099:
        raise typer.BadParameter(f"{text} is not in the years 2000 to 2099")
    return parsed
