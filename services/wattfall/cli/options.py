"""Options that several commands share."""

import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer

if TYPE_CHECKING:
    from wattfall_runtime.kafka.settings import Settings

_Word = TypeVar("_Word", str, Path)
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


def switch(flag: str, about: str) -> Any:
    """A flag that takes no value."""
    return typer.Option(flag, envvar=f"WATTFALL_{flag[2:].replace('-', '_').upper()}", metavar="", help=about)


def format_option(default: str) -> Any:
    return typer.Option(
        "--format", envvar="WATTFALL_FORMAT", help=f"By default the output's suffix, or else {default}."
    )


def as_typed(given: Mapping[str, Sequence[_Word]], further: Sequence[_Word], flag: str) -> dict[str, list[_Word]]:
    """Each flag's values, in the order typed. A further word belongs to the flag before it, or with none, to `flag`.

    The parser loses both the order among repeated options and which of them a further word follows.
    """
    words, waiting = {name: list(own) for name, own in given.items()}, list(further)
    places: dict[tuple[str, Path], int] = {}
    for place, word in enumerate(sys.argv):
        name, _, value = word.partition("=")
        if name and name in words:
            flag, word = name, value
        elif Path(word) in (paths := [Path(it) for it in waiting]) and sys.argv[place - 1] not in words:
            words[flag].append(waiting.pop(paths.index(Path(word))))
        places[flag, Path(word)] = place
    words[flag] += waiting
    return {name: sorted(own, key=lambda it: places.get((name, Path(it)), 0)) for name, own in words.items()}


def in_a_folder(file: Path | None) -> Path | None:
    if file and not file.parent.is_dir():
        raise typer.BadParameter(f"{file.parent} is not a folder")
    return file


def file_to_save(about: str, *flags: str, envvar: str = "WATTFALL_OUTPUT") -> Any:
    return typer.Option(*flags, envvar=envvar, metavar="FILE", dir_okay=False, callback=in_a_folder, help=about)


Form = Annotated[Format | None, format_option("table")]
Output = Annotated[Path | None, file_to_save("Save to a file.", "--output", "-o")]


@dataclass(frozen=True)
class Target:
    """Where the books are: on a cluster if there are settings for one, and otherwise in the store."""

    store: Path
    cluster: "Settings | None" = None

    @property
    def flags(self) -> tuple[object, ...]:
        """The flags that name these books in a suggested command.

        A cluster's are left out: they may hold a password.
        """
        return () if self.cluster else ("--store", self.store)


def target_of(context: typer.Context, *needed: str) -> Target:
    """The books that a command's options name. `needed` are the settings that it requires of a cluster.

    A flag wins over a variable, so `--store` works in a shell that is set up for a cluster.
    """
    given, weights = context.params, {"COMMANDLINE": 2, "ENVIRONMENT": 1}
    store, *others = (
        weights.get(getattr(context.get_parameter_source(it), "name", ""), 0) for it in ("store", "kafka", "redis")
    )
    if store == max(others) > 0:
        raise typer.BadParameter("name either a store, or Kafka and Redis", param_hint="--store")
    if store >= max(others):
        return Target(Path(given["store"]))
    from wattfall_runtime.kafka.settings import Settings

    return Target(
        DEFAULT_STORE,
        Settings.load(kafka=given["kafka"], redis=given.get("redis"), market=given["market"]).require(*needed),
    )


def day(text: str) -> date:
    from wattfall_core.times import iso_day

    try:
        return iso_day(text)
    except ValueError as error:
        raise typer.BadParameter(str(error)) from None


def moment(text: str) -> datetime:
    """Parse a time, or a date, which means its end."""
    from wattfall_core.times import end_of
    from wattfall_tables.dates import receipt_time
    from wattfall_tables.notation import Notation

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


class Clock(StrEnum):
    live = "live"
    driven = "driven"


KeysFile = Annotated[
    Path | None,
    typer.Option(
        envvar="WATTFALL_KEYS_FILE", metavar="FILE", dir_okay=False, help="The API keys; the store's by default."
    ),
]


First = Annotated[
    date | None,
    typer.Option("--from", envvar="WATTFALL_FROM", metavar="DATE", parser=day, help="By default the books' first day."),
]
Last = Annotated[
    date | None,
    typer.Option("--to", envvar="WATTFALL_TO", metavar="DATE", parser=day, help="By default the books' last day."),
]
Font = Annotated[
    Path | None,
    typer.Option(
        envvar="WATTFALL_FONT", metavar="FILE", dir_okay=False, help="A TrueType font for letters that a PDF lacks."
    ),
]
