"""Options that several commands share."""

from dataclasses import dataclass
from datetime import date, datetime
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from wattfall.cluster.settings import Settings

DEFAULT_STORE = Path("wattfall-store")
_CLUSTER = "On a cluster"

Store = Annotated[
    Path, typer.Option(envvar="WATTFALL_STORE", metavar="DIR", file_okay=False, help="The folder that holds the books.")
]
Kafka = Annotated[
    str, typer.Option(envvar="WATTFALL_KAFKA", metavar="HOST:PORT", help="Kafka's brokers.", rich_help_panel=_CLUSTER)
]
Redis = Annotated[str, typer.Option(envvar="WATTFALL_REDIS", metavar="URL", help="Redis.", rich_help_panel=_CLUSTER)]
Market = Annotated[
    str,
    typer.Option(
        envvar="WATTFALL_MARKET",
        metavar="NAME",
        help="What its topics start with; wattfall by default.",
        rich_help_panel=_CLUSTER,
    ),
]


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"
    xlsx = "xlsx"


Form = Annotated[
    Format | None,
    typer.Option("--format", envvar="WATTFALL_FORMAT", help="By default the output's suffix, or else table."),
]
Output = Annotated[
    Path | None,
    typer.Option("--output", "-o", envvar="WATTFALL_OUTPUT", metavar="FILE", dir_okay=False, help="Save to a file."),
]


@dataclass(frozen=True)
class Target:
    """Where the books are: on a cluster if there are settings for one, and otherwise in the store."""

    store: Path
    cluster: "Settings | None" = None

    @property
    def flags(self) -> tuple[object, ...]:
        """For a command to suggest. A cluster's are left out, as its URL may hold a password."""
        return () if self.cluster else ("--store", self.store)


def target_of(context: typer.Context, *needed: str) -> Target:
    """A flag wins over a variable, so `--store` works in a shell that is set up for a cluster."""
    given, weights = context.params, {"COMMANDLINE": 2, "ENVIRONMENT": 1}
    store, *others = (
        weights.get(getattr(context.get_parameter_source(it), "name", ""), 0) for it in ("store", "kafka", "redis")
    )
    if store == max(others) > 0:
        raise typer.BadParameter("name either a store, or Kafka and Redis", param_hint="--store")
    if store >= max(others):
        return Target(Path(given["store"]))
    from wattfall.cluster.settings import Settings

    return Target(
        DEFAULT_STORE,
        Settings.load(kafka=given["kafka"], redis=given.get("redis"), market=given["market"]).require(*needed),
    )


def day(text: str) -> date:
    try:
        parsed = date.fromisoformat(text)
    except ValueError:
        raise typer.BadParameter(f"{text!r} is not a date like 2026-01-31") from None
    if not 2000 <= parsed.year <= 2099:
        raise typer.BadParameter(f"{text} is not in the years 2000 to 2099")
    return parsed


def moment(text: str) -> datetime:
    """A date alone is its end."""
    from wattfall.files.dates import receipt_time
    from wattfall.files.notation import Notation
    from wattfall.times import end_of

    if ":" not in text:
        return end_of(day(text))
    try:
        return receipt_time(text, Notation())
    except ValueError as error:
        raise typer.BadParameter(f"{text!r} {error}") from None


AsOf = Annotated[
    date | None,
    typer.Option(
        envvar="WATTFALL_AS_OF", parser=day, metavar="DATE", help="As the books stood at the end of that day."
    ),
]
