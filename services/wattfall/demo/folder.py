"""The demo's folder. An earlier demo in it is replaced, and nothing else is ever touched."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from wattfall.demo.market import FILES
from wattfall_core.problems import BadInput, Problem
from wattfall_gateway import sqlite_memory as memory
from wattfall_runtime.sqlite.database import FILE
from wattfall_runtime.sqlite.lock import exclusive

_MARK = ".wattfall-demo"
_DATABASES = (FILE, memory.FILE, memory.WEBHOOKS_FILE)


@contextmanager
def cleared(folder: Path) -> Iterator[tuple[Path, Path]]:
    """Where the market and the store go, both empty, with any other demo kept out meanwhile."""
    market, store = folder / "market", folder / "store"
    if cause := _objection(folder, market, store):
        raise BadInput([Problem(str(folder), f"{cause}; move it away, or name another folder with --into")])
    folder.mkdir(parents=True, exist_ok=True)
    (folder / _MARK).touch()
    with exclusive(folder):
        with exclusive(store):
            databases = (store / f"{name}{part}" for name in _DATABASES for part in ("", "-wal", "-shm"))
            for file in (*(market / it for it in FILES), *databases):
                file.unlink(missing_ok=True)
        yield market, store


def _objection(folder: Path, market: Path, store: Path) -> str:
    if folder.is_dir() and any(folder.iterdir()) and not (folder / _MARK).is_file():
        return "holds files, and is not an earlier demo"
    strangers = [it for it in (market, store) if it.is_symlink() or it.is_file()]
    # A table that someone added would change the story.
    strangers += [it for it in sorted(market.glob("[!.]*")) if it.name not in FILES]
    return f"holds {strangers[0].relative_to(folder)}, which the demo did not write" if strangers else ""
