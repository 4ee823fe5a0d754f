"""`make freeze`: writes the fixtures of the version in pyproject.toml. A new one starts from the last market."""

import asyncio
import gzip
import shutil
import sqlite3
import sys
import tomllib
from base64 import b64encode
from contextlib import closing
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Event
from unittest.mock import patch

from journals import entries_of
from receivers import endpoint, receiving
from released.fixtures import FROZEN_ON, HERE, LATER_RECEIPT, Release, books_of, releases
from released.surfaces import SURFACES, stored_events
from serving import serving
from support import Books, wattfall
from wattfall_core.events.base import event_types
from wattfall_gateway.access.keys import FILE as KEYS_FILE
from wattfall_gateway.backends import key_value as memory
from wattfall_runtime.entry import FORMAT
from wattfall_runtime.kafka.journal import KafkaJournal
from wattfall_runtime.kafka.settings import Settings
from wattfall_runtime.sqlite.database import FILE, LAYOUT

ROOT = HERE.parents[1]


def play(release, home):
    """With a release of payments, which a folder cannot give. A webhook endpoint is known from that day."""

    def run(*arguments):
        done = wattfall(*arguments, cwd=home)
        assert done.returncode == 0, done.stderr or done.stdout

    books = Books(shutil.copytree(release.market, home / "market"), home / "wattfall-store")
    called, done, hooks = Event(), Event(), home / "webhooks.toml"
    with receiving() as receiver:
        # It never answers, so each message is still due at once, whatever the clock says when the store is thawed.
        receiver.answer = lambda _: (called.set(), done.wait(), 500)[-1]
        receiver.handle_error = lambda *_: None
        hooks.write_text(endpoint("desk", receiver.url, events=["short_pay"]))
        run("run", "market", "--until", "2025-02-26")
        run("release", "--out", "outbox")
        with serving(books.store, webhooks_file=hooks):
            pass
        run("run", "market", "--until", FROZEN_ON)
        with serving(books.store, webhooks_file=hooks) as site:
            site.client("upstream_feed").post("/inputs/receipts", json=LATER_RECEIPT).raise_for_status()
            release.save("token", site.token("upstream_feed"))
            assert called.wait(60), "no webhook was sent"
        done.set()
    run("audit")
    run("export", "journal.gz")
    return books


def kafka_records(entries):
    """What a cluster would write to its journal topic, with parts so small that some entries take several."""
    records = []

    class Producer:
        async def send(self, topic, value, key, partition, headers):
            records.append({"value": b64encode(value).decode(), "headers": [(k, it.decode()) for k, it in headers]})
            return asyncio.sleep(0)

    with patch("wattfall_runtime.kafka.parts.PART_BYTES", 2000):
        asyncio.run(KafkaJournal(Settings(), Producer()).append(entries))
    return {"entries": len(entries), "records": records}


def freeze(release, home):
    books = play(release, home)
    files = {KEYS_FILE: (books.store / KEYS_FILE).read_bytes()}
    for name in (FILE, memory.FILE, memory.WEBHOOKS_FILE):
        with closing(sqlite3.connect(books.store / name)) as database:
            database.execute("VACUUM INTO ?", [str(home / name)])
        files[name] = (home / name).read_bytes()
    for data in (*files.values(), gzip.decompress((home / "journal.gz").read_bytes())):
        assert not any(str(it).encode() in data for it in (home, ROOT)), "the books name a folder of this machine"
    (release.folder / "store").mkdir(exist_ok=True)
    for name, data in files.items():
        release.write(f"store/{name}", data)
    shutil.copyfile(home / "journal.gz", release.export)
    entries = entries_of(books)
    release.save("kafka_records", kafka_records(entries[:60]))
    release.save("books", {"head": books.audit().head, "books": books_of(books.store)})
    release.save("stored_events", stored_events())
    for name, surface in SURFACES.items():
        release.save(name, surface())
    held = {kind for entry in entries for kind in entry.kinds}
    lacking = sorted(name for name, it in event_types().items() if not any(issubclass(kind, it) for kind in held))
    print(f"Froze {release.version}, with entry format {FORMAT} and store layout {LAYOUT}.")
    print(f"Its journal has {len(held)} kinds of event, and lacks {', '.join(lacking) or 'none'}.")


def main():
    release = Release(HERE / tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"])
    if release.version != version("wattfall"):
        sys.exit(f"Version {version('wattfall')} is installed, and not {release.version}. Use `make freeze`.")
    if release.export.exists() and sys.argv[1:] != ["--again"]:
        sys.exit(f"{release.version} is frozen. Raise the version, or if it was never released, give --again.")
    if not release.market.exists():
        shutil.copytree(releases()[-1].market, release.market)
    with TemporaryDirectory() as home:
        freeze(release, Path(home))


if __name__ == "__main__":
    main()
