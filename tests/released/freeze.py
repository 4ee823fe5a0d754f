"""`make freeze`: writes the fixtures of the version in pyproject.toml. A new one starts from the last one's folders."""

import asyncio
import gzip
import shutil
import sqlite3
import sys
import tomllib
from base64 import b64encode
from contextlib import closing
from importlib.metadata import version
from itertools import groupby
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

from journals import entries_of
from released.fixtures import HERE, Release, books_of, releases
from released.playing import Playing
from released.surfaces import SURFACES, stored_events
from support import Books, wattfall
from wattfall_core.events.base import event_types
from wattfall_gateway.access.keys import FILE as KEYS_FILE
from wattfall_gateway.backends import key_value as memory
from wattfall_runtime.entry import FORMAT
from wattfall_runtime.kafka.journal import KafkaJournal
from wattfall_runtime.kafka.settings import Settings
from wattfall_runtime.lanes import AHEAD
from wattfall_runtime.sqlite.database import FILE, LAYOUT, reading

ROOT = HERE.parents[1]
_TURNS_ON_KAFKA = 20


def open_desk(release, home):
    shutil.copytree(release.desk, home / "desk")
    done = wattfall("desk", "desk", "--store", "desk-store", cwd=home)
    assert done.returncode == 0, done.stderr or done.stdout
    return Books(home / "desk", home / "desk-store")


def kafka_records(entries):
    """What a cluster would write to its journal topic in a replay, where each follower catches up with one batch.

    The parts are so small that some messages take several.
    """
    records = []

    class Producer:
        async def send(self, topic, value, key, partition, headers):
            records.append({"value": b64encode(value).decode(), "headers": [(k, it.decode()) for k, it in headers]})
            return asyncio.sleep(0)

    async def write():
        journal = KafkaJournal(Settings(), Producer())
        by_lane = sorted(entries, key=lambda it: (it.follows, it.follows and it.place.author != AHEAD))
        for _, together in groupby(by_lane, lambda it: it.place.author):
            await journal.append_together(list(together))

    with patch("wattfall_runtime.kafka.parts.PART_BYTES", 2000):
        asyncio.run(write())
    assert any(name == "batch" for it in records for name, _ in it["headers"])
    return {"entries": len(entries), "records": records}


def compacted(database, home):
    copy = home / f"{database.parent.name}-{database.name}"
    with closing(sqlite3.connect(database)) as connection:
        connection.execute("VACUUM INTO ?", [str(copy)])
    return copy.read_bytes()


def stored_files(store, desk_store, home):
    """By their names in the release's folder. A store's locks and its seal are left out, since no copy keeps those."""
    snapshots = [it for it in store.glob("wattfall.snapshots/*") if it.suffix != ".lock"]
    assert snapshots, "the store has no snapshots"
    with reading(store) as connection:
        for (table,) in connection.execute("SELECT name FROM sqlite_master WHERE type = 'table'").fetchall():
            assert connection.execute(f"SELECT 1 FROM {table}").fetchone(), f"the store's table {table} is empty"
    files = {f"store/{it.relative_to(store)}": it.read_bytes() for it in (store / KEYS_FILE, *snapshots)}
    files |= {f"store/{it}": compacted(store / it, home) for it in (FILE, memory.FILE, memory.WEBHOOKS_FILE)}
    return files | {f"desk_store/{FILE}": compacted(desk_store / FILE, home)}


def freeze(release, home):
    books, desk = Playing(release, home).play(), open_desk(release, home)
    audits = {"books": (books, books.audit()), "desk_books": (desk, desk.audit())}
    for _, audit in audits.values():
        assert audit.holds, audit.faults
    files = stored_files(books.store, desk.store, home)
    for data in (*files.values(), gzip.decompress((home / "journal.gz").read_bytes())):
        assert not any(str(it).encode() in data for it in (home, ROOT)), "the books name a folder of this machine"
    for folder in ("store", "desk_store"):
        shutil.rmtree(release.folder / folder, ignore_errors=True)  # an earlier freeze's snapshots had other names
    for name, data in files.items():
        release.write(name, data)
    shutil.copyfile(home / "journal.gz", release.export)
    entries = entries_of(books)
    release.save("kafka_records", kafka_records([it for it in entries if it.place.turn <= _TURNS_ON_KAFKA]))
    for name, (it, audit) in audits.items():
        release.save(name, {"head": audit.head, "books": books_of(it.store)})
    release.save("stored_events", stored_events())
    for name, surface in SURFACES.items():
        release.save(name, surface())
    held = {kind for entry in (*entries, *entries_of(desk)) for kind in entry.kinds}
    lacking = sorted(name for name, it in event_types().items() if not any(issubclass(kind, it) for kind in held))
    print(f"Froze {release.version}, with entry format {FORMAT} and store layout {LAYOUT}.")
    print(f"Its market and its desk have {len(held)} kinds of event, and lack {', '.join(lacking) or 'none'}.")


def main():
    release = Release(HERE / tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"])
    if release.version != version("wattfall"):
        sys.exit(f"Version {version('wattfall')} is installed, and not {release.version}. Use `make freeze`.")
    if release.export.exists() and sys.argv[1:] != ["--again"]:
        sys.exit(f"{release.version} is frozen. Raise the version, or if it was never released, give --again.")
    if not release.market.exists():
        last = releases()[-1]
        shutil.copytree(last.market, release.market)
        shutil.copytree(last.desk, release.desk)
    with TemporaryDirectory() as home:
        freeze(release, Path(home))


if __name__ == "__main__":
    main()
