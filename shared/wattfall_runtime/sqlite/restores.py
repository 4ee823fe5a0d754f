"""A store's restore mark, and the seal by which it notices that it is a copy.

The seal is a small file. The database records its content and the time at which the file system last changed it,
which no copying tool can keep. It is renewed before each release, so an older database does not fit it either.
"""

import os
import secrets
import sqlite3
from pathlib import Path

from filelock import FileLock

from wattfall_core.events.bank import Restore
from wattfall_runtime.backup import new_mark
from wattfall_runtime.sqlite.database import amending, has_table
from wattfall_runtime.sqlite.journal import SqliteJournal

SEAL = "wattfall.seal"


def notice_copy(store: Path, renew: bool = False) -> Restore | None:
    """Mark the store if its seal does not fit, and give its latest mark. A store that has no seal yet gets one."""
    with FileLock(store / f"{SEAL}.lock"), amending(store) as connection:
        with connection:
            if is_new := not connection.execute("SELECT 1 FROM restore").fetchone():
                connection.execute("INSERT INTO restore VALUES ('', NULL)")
        if is_copy := _is_copy(connection, store):
            _keep(connection, new_mark(SqliteJournal(connection).last_opening()))
        if is_new or is_copy or renew:
            _renew(connection, store)
        return _mark(connection)


def leave_mark(store: Path, mark: Restore) -> None:
    with amending(store) as connection:
        _keep(connection, mark)


def peek(connection: sqlite3.Connection, store: Path) -> Restore | None:
    """The store's mark, without writing. A copy that has not been marked yet gives a mark that is not kept."""
    if not has_table(connection, "restore"):
        return None
    return new_mark(None) if _is_copy(connection, store) else _mark(connection)


def _is_copy(connection: sqlite3.Connection, store: Path) -> bool:
    (seals,) = connection.execute("SELECT seal FROM restore").fetchone() or ("",)
    return bool(seals) and not _seal(store).startswith(tuple(seals.split()))


def _seal(store: Path) -> str:
    try:
        return f"{(store / SEAL).read_text('latin-1')}@{(store / SEAL).stat().st_ctime_ns}."
    except FileNotFoundError:
        return ""


def _renew(connection: sqlite3.Connection, store: Path) -> None:
    """Replace the seal. Meanwhile both the old and the new one fit, so that a crash is not taken for a restore."""
    token, draft = secrets.token_hex(16), store / f"{SEAL}.partial"
    with connection:
        connection.execute("UPDATE restore SET seal = seal || ' ' || ? WHERE seal != ''", (token,))
    draft.write_text(token)
    draft.replace(store / SEAL)
    with (store / SEAL).open("rb+") as file:
        os.fsync(file.fileno())
    with connection:
        connection.execute("UPDATE restore SET seal = ?", (_seal(store),))


def _keep(connection: sqlite3.Connection, mark: Restore) -> None:
    with connection:
        connection.execute("UPDATE restore SET mark = ?", (mark.model_dump_json(),))


def _mark(connection: sqlite3.Connection) -> Restore | None:
    (text,) = connection.execute("SELECT mark FROM restore").fetchone() or (None,)
    return Restore.model_validate_json(text) if text else None
