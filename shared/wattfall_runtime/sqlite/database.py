"""Opening a store's SQLite file."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from wattfall_core.problems import BadInput, BrokenJournal, Problem

FILE = "wattfall.sqlite"

# Step N takes a store from layout N to N + 1. A new store takes them all.
_STEPS = (
    """
CREATE TABLE IF NOT EXISTS journal (
    position INTEGER PRIMARY KEY,
    turn INTEGER NOT NULL,
    step INTEGER NOT NULL,
    hash TEXT NOT NULL,
    entry BLOB NOT NULL,
    release TEXT NOT NULL,
    written TEXT NOT NULL,
    UNIQUE (turn, step)
);
CREATE TABLE IF NOT EXISTS status (
    collection TEXT NOT NULL,
    key TEXT NOT NULL,
    turn INTEGER NOT NULL,
    step INTEGER NOT NULL,
    body TEXT,
    PRIMARY KEY (collection, key)
);
""",
    # Layout 2 keeps a restore mark. The services publish their documents again when they find none.
    """
DELETE FROM status;
CREATE TABLE restore (seal TEXT NOT NULL, mark TEXT);
""",
    # Layout 3 keeps history in compressed blocks. A collection moves there from `status` when it is next written to.
    """
CREATE TABLE status_blocks (
    collection TEXT NOT NULL,
    first_key TEXT NOT NULL,
    data BLOB NOT NULL,
    PRIMARY KEY (collection, first_key)
);
CREATE TABLE status_packed (collection TEXT PRIMARY KEY, turn INTEGER NOT NULL, step INTEGER NOT NULL) WITHOUT ROWID;
CREATE TABLE status_changes (number INTEGER PRIMARY KEY, after INTEGER NOT NULL, keys TEXT NOT NULL);
""",
    # Layout 4 keeps editions, for past days. A superseded document stood from turn `since` to just before `until`.
    """
CREATE TABLE editions (turn INTEGER PRIMARY KEY, day TEXT NOT NULL);
CREATE TABLE superseded (
    collection TEXT NOT NULL,
    key TEXT NOT NULL,
    since INTEGER NOT NULL,
    until INTEGER NOT NULL,
    body BLOB NOT NULL,
    PRIMARY KEY (collection, key, since)
);
""",
)
LAYOUT = len(_STEPS)


@contextmanager
def reading(store: Path) -> Iterator[sqlite3.Connection]:
    """One consistent view of a store, even while a run is writing to it."""
    missing = BadInput(
        [Problem(str(store), "holds no store; name one with --store, or make one with `wattfall run`", code="no_books")]
    )
    if not (store / FILE).is_file():
        raise missing
    with _connected(store, "ro") as connection:
        connection.execute("BEGIN")
        if not _layout(connection, store):
            raise missing
        yield connection


@contextmanager
def writing(store: Path) -> Iterator[sqlite3.Connection]:
    """A connection for the holder of the store's lock. It makes the store, or migrates it to this release's layout."""
    with _connected(store, "rwc") as connection:
        layout = _layout(connection, store)
        connection.execute("PRAGMA journal_mode = WAL")
        connection.execute("PRAGMA synchronous = FULL")
        if steps := "".join(_STEPS[layout:]):
            connection.executescript(f"BEGIN IMMEDIATE; {steps} PRAGMA user_version = {LAYOUT}; COMMIT;")
        yield connection


@contextmanager
def watching(store: Path) -> Iterator[sqlite3.Connection]:
    """A read-only connection for a reader that stays. Each query sees the latest commit."""
    with _connected(store, "ro") as connection:
        yield connection


@contextmanager
def amending(store: Path) -> Iterator[sqlite3.Connection]:
    """A connection for what is kept beside the journal, which may change while another process holds the lock."""
    with _connected(store, "rw") as connection:
        connection.execute("PRAGMA synchronous = FULL")
        yield connection


def has_table(connection: sqlite3.Connection, name: str) -> bool:
    """Whether the table exists. A store that is only read may still have an older layout."""
    return bool(connection.execute("SELECT 1 FROM sqlite_master WHERE name = ?", (name,)).fetchone())


def last_turn(connection: sqlite3.Connection) -> int:
    return int(connection.execute("SELECT coalesce(max(turn), 0) FROM journal").fetchone()[0])


@contextmanager
def _connected(store: Path, mode: str) -> Iterator[sqlite3.Connection]:
    try:
        with closing(sqlite3.connect(f"{(store / FILE).resolve().as_uri()}?mode={mode}", 60, uri=True)) as connection:
            yield connection
    except sqlite3.OperationalError as error:
        raise OSError(f"{store / FILE}: {error}") from None
    except sqlite3.DatabaseError as error:
        raise BrokenJournal(f"{store / FILE}: {error}") from None


def _layout(connection: sqlite3.Connection, store: Path) -> int:
    layout: int = connection.execute("PRAGMA user_version").fetchone()[0]
    if layout > LAYOUT:
        raise BadInput(
            [
                Problem(
                    str(store),
                    f"was written by a newer Wattfall (layout {layout}); upgrade to open it",
                    code="newer_release",
                )
            ]
        )
    return layout
