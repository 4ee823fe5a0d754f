"""Python values are written out as text and read as the command reads its flags, so both take and refuse the same."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from datetime import date, datetime
from pathlib import Path
from typing import TypeVar

import typer

from wattfall.cli import options
from wattfall_core.problems import BadInput, Problem
from wattfall_tables.notation import Notation
from wattfall_tables.numbers import Number

_T = TypeVar("_T")
_File = str | os.PathLike[str]


def path(given: _File) -> Path:
    return Path(given).expanduser()


def names(given: str | Iterable[str]) -> list[str]:
    return [given] if isinstance(given, str) else list(given)


def paths(given: _File | Iterable[_File]) -> list[Path]:
    return [path(given)] if isinstance(given, str | os.PathLike) else [it for part in given for it in paths(part)]


def day(name: str, given: date | str | None) -> date | None:
    return None if given is None else _read(name, given, options.day)


def moment(name: str, given: date | str) -> datetime:
    return _read(name, given, options.moment)


def stops(given: str | Iterable[str] | Mapping[str, date | str | None]) -> dict[str, date | None]:
    if isinstance(given, Mapping):
        return {firm: day(f"stops_paying[{firm!r}]", since) for firm, since in given.items()}
    return dict.fromkeys([given] if isinstance(given, str) else given)


def numbers(name: str, given: Mapping[str, object] | None, kind: Number) -> dict[str, int]:
    if not isinstance(given, Mapping | None):
        raise BadInput([Problem(name, f"{given!r} is not a dict of names and numbers", code="bad_argument")])
    return {
        key: _read(f"{name}[{key!r}]", it, lambda text: kind(text, Notation())) for key, it in (given or {}).items()
    }


@contextmanager
def named_for_flags() -> Iterator[None]:
    """Rename a problem's place from the command's flag, such as `--stops-paying`, to the argument, `stops_paying`."""
    try:
        yield
    except BadInput as error:
        raise BadInput(
            replace(it, file=it.file[2:].replace("-", "_")) if it.file.startswith("--") else it for it in error.problems
        ) from None


def _read(name: str, given: object, parse: Callable[[str], _T]) -> _T:
    text = given.isoformat() if isinstance(given, date) else str(given)
    try:
        return parse(text)
    except typer.BadParameter as error:
        raise BadInput([Problem(name, error.message, code="bad_argument")]) from None
    except ValueError as error:
        raise BadInput([Problem(name, f"{text!r} {error}", code="bad_argument")]) from None
