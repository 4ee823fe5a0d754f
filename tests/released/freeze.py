"""`make freeze`: writes the fixtures of the version in pyproject.toml. A new one starts from the last market."""

import gzip
import shutil
import sqlite3
import sys
import tomllib
from contextlib import closing
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory

from journals import events_of
from released.fixtures import FROZEN_ON, HERE, Release, books_of, releases
from released.surfaces import SURFACES, stored_events
from serving import serving
from support import Books, wattfall
from wattfall.events.base import EVENT_TYPES
from wattfall.runtime.entry import FORMAT
from wattfall.store.database import FILE, LAYOUT

ROOT = HERE.parents[1]
LATER_RECEIPT = {"receipt_id": "W-API", "time": "2025-06-04T09:00", "participant_id": "HERON_Q", "amount": "1000.00"}


def play(release, home):
    """With a release of payments and an input that waits, which a folder cannot give."""

    def run(*arguments):
        done = wattfall(*arguments, cwd=home)
        assert done.returncode == 0, done.stderr or done.stdout

    books = Books(shutil.copytree(release.market, home / "market"), home / "wattfall-store")
    run("run", "market", "--until", "2025-02-26")
    run("release", "--out", "outbox")
    run("run", "market", "--until", FROZEN_ON)
    with serving(books.store) as site:
        site.client("upstream_feed").post("/inputs/receipts", json=LATER_RECEIPT).raise_for_status()
    run("audit")
    run("export", "journal.gz")
    journal = gzip.decompress((home / "journal.gz").read_bytes())
    for data in (journal, (books.store / FILE).read_bytes()):
        assert not any(str(it).encode() in data for it in (home, ROOT)), "the books name a folder of this machine"
    return books


def freeze(release, home):
    books = play(release, home)
    with closing(sqlite3.connect(books.store / FILE)) as store:
        store.execute("VACUUM INTO ?", [str(home / FILE)])
    release.write(FILE, (home / FILE).read_bytes())
    shutil.copyfile(home / "journal.gz", release.export)
    release.save("books", {"head": books.audit().head, "books": books_of(books.store)})
    release.save("stored_events", stored_events())
    for name, surface in SURFACES.items():
        release.save(name, surface())
    kinds = {it for it in EVENT_TYPES.values() if not it.__subclasses__()}
    lacking = sorted(it.__name__ for it in kinds - set(map(type, events_of(books, *kinds))))
    print(f"Froze {release.version}, with entry format {FORMAT} and store layout {LAYOUT}.")
    print(f"Its journal has {len(kinds) - len(lacking)} of {len(kinds)} kinds of event. It lacks {lacking}.")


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
