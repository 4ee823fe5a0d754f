"""One release's frozen files, in a folder that is named for its version."""

import asyncio
import gzip
import json
from collections import Counter
from pathlib import Path

from support import Books
from wattfall.cli.books import status_of
from wattfall.cli.options import Target
from wattfall_core.catalogue import EXPLAINERS, REPORTS
from wattfall_runtime.reports.listing import rows_of

HERE = Path(__file__).parent
PAST_DAY, FROZEN_ON, PLAYS_TO = "2025-02-26", "2025-05-30", "2025-06-13"
LATER_RECEIPT = {"receipt_id": "W-API", "time": "2025-06-04T09:00", "participant_id": "HERON_Q", "amount": "1000.00"}
IDEMPOTENCY_KEY = {"Idempotency-Key": "frozen-1"}
_PROSE = ("about", "text")


class Release:
    def __init__(self, folder):
        self.folder, self.version = folder, folder.name
        self.market, self.export = folder / "market", folder / "journal.gz"
        self.desk = folder / "desk"  # a firm's folder. The first release had no desk

    def read(self, name):
        return gzip.decompress((self.folder / f"{name}.gz").read_bytes())

    def write(self, name, data):
        file = self.folder / f"{name}.gz"
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_bytes(gzip.compress(data, mtime=0))

    def load(self, name):
        return json.loads(self.read(f"{name}.json"))

    def save(self, name, document):
        self.write(f"{name}.json", json.dumps(document, indent=1).encode())

    def thawed(self, store):
        return Books(self.market, self._unpacked("store", store))

    def thawed_desk(self, store):
        return Books(self.desk, self._unpacked("desk_store", store))

    def _unpacked(self, name, store):
        for file in (self.folder / name).rglob("*.gz"):
            copy = store / file.relative_to(self.folder / name).with_suffix("")
            copy.parent.mkdir(parents=True, exist_ok=True)
            copy.write_bytes(gzip.decompress(file.read_bytes()))
        return store


def releases():
    """The oldest first."""
    found = [Release(it.parent) for it in HERE.glob("*/market")]
    return sorted(found, key=lambda it: [int(part) for part in it.version.split(".")])


async def books_in(status):
    """Every report, and the amounts in each explanation, whose wording may change."""

    def values(node):
        return [node.get("value", ""), *(it for part in node.get("inputs", ()) for it in values(part))]

    reports = {name: await rows_of(status, name) for name in REPORTS}
    named = ("invoices", "receipts", "payouts", "claims", "rights", "exposure")
    explanations = {
        f"{source} {figure}": [{"value": it} for it in values(node) if it]
        for figure in (row[REPORTS[name].columns[0]] for name in named for row in reports[name])
        for source in EXPLAINERS
        if (node := await status.get(f"explanations.{source}", figure))
    }
    return reports | explanations


def books_of(store):
    """As the command reads them."""

    async def read():
        async with status_of(Target(store)) as status:
            return await books_in(status)

    return asyncio.run(read())


def differences(then, now):
    """A later release may add reports, columns, parameters, services, and steps of an explanation."""
    for name, rows in then.items():
        columns = [it for it in rows[0] if it not in _PROSE] if rows else []
        was, found = (Counter(tuple(map(row.get, columns)) for row in it) for it in (rows, now.get(name, ())))
        yield from (f"{name} has lost {row}" for row in was - found)
        if name not in ("parameters", "progress") and " " not in name:
            yield from (f"{name} has gained {row}" for row in found - was)
