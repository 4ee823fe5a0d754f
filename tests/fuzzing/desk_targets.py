"""The parsers of a single firm's files, each with the command that uses what it reads."""

import asyncio
import re
import shutil
from contextlib import suppress

from fuzzing.checks import in_our_words, stored
from fuzzing.seeds import split
from wattfall.starter.firm.public import TODAY
from wattfall_core.problems import BadInput
from wattfall_desk import updating
from wattfall_desk.bid_credit.files import bid_credit_of_files
from wattfall_desk.folder.cache import Cache
from wattfall_desk.folder.files import Folder
from wattfall_desk.parts import PARTS
from wattfall_desk.portfolio.from_files import value_files
from wattfall_desk.portfolio.valuing import VIEWS
from wattfall_desk.shadow.running import shadow_folder
from wattfall_statements.inputs.bills import BillFiles
from wattfall_studies.adders import listing
from wattfall_tables.findings import Findings

_PARTICIPANTS = b"participant_id,name,role,counter_party\nQLARK,Larkspur,qse,LARKSPUR\nXLARK,Lark,crrah,LARKSPUR\n"


def _saved(files, scratch):
    """A new folder of these files. No name can lead out of it, nor be that of settings, which may name any folder."""
    shutil.rmtree(folder := scratch / "firm", ignore_errors=True)
    folder.mkdir()
    for name, content in files:
        plain = re.sub(r"[^\w.-]", "_", name, flags=re.ASCII)[-120:].lstrip(".")
        (folder / (plain if plain and not plain.endswith(".toml") else "other")).write_bytes(content)
    return folder


def bill(data, scratch):
    files = BillFiles(findings := Findings())
    if not files.take(data, "bill.xml"):
        findings.add("bill.xml", "is left to the other readers")
    findings.raise_any()
    stored(files.inputs())


def _offered(files, scratch):
    """All that `wattfall desk` does before it plays. The second time, the files come from the cache."""
    folder, offers = _saved([("participants.csv", _PARTICIPANTS), *files], scratch), []
    for _ in range(2):
        findings, cache = Findings(), Cache(folder / ".store")
        settings = updating._settings(folder, findings)
        read = Folder(folder, settings, findings, cache, lambda *_: None)
        findings.raise_any()
        offers.append(updating._offer(read, settings, (), TODAY, None, cache))
    assert offers[0] == offers[1], "the cache changes what is read"
    stored([offers[0].desk, *offers[0].inputs])


def desk_folder(data, scratch):
    _offered(split(data), scratch)


def download(data, scratch):
    """A zip from ERCOT, which the desk and `wattfall value` each open in a way of their own."""
    with suppress(BadInput):
        value_files([folder := _saved([("rpt.1.zip", data)], scratch)], [folder])
    _offered([("rpt.1.zip", data)], scratch)


def shadow(data, scratch):
    asyncio.run(shadow_folder(_saved(split(data), scratch)))


def value(data, scratch):
    folder = _saved(split(data), scratch)
    value_files([folder], [folder], [folder] * (len(data) % 2), by=list(VIEWS)[len(data) // 2 % len(VIEWS)])


def bid_credit(data, scratch):
    folder = _saved(split(data), scratch)
    answer = bid_credit_of_files(folder, [folder], limit=1_000_000, assumed=None, strict=False)
    for rows in answer.tables.values():
        list(rows)


def eacp(data, scratch):
    """`wattfall adders --awards`. The last file has the paths."""
    folder = _saved(files := split(data), scratch)
    (paths := scratch / "paths.csv").write_bytes(files[-1][1] if files else b"")
    listing(paths, [], [folder], None, "ercot-2026", False, lambda *_: None)


def option(data, scratch):
    for part in PARTS.values():
        for it in part.options.values():
            with in_our_words():
                it.parse(data.decode(errors="surrogateescape"))
