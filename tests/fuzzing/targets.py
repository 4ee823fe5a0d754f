"""Each parser, as a function of some bytes and an empty folder. It returns if they are read, or raises BadInput."""

import gzip
import re
import warnings
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from itertools import product
from typing import NamedTuple

from fuzzing import seeds
from wattfall_auctions.inputs.bidding import BIDS
from wattfall_core.catalogue import REPORTS
from wattfall_core.events.base import decode, encode
from wattfall_core.problems import BadInput, Problem
from wattfall_credit.inputs.paths import read_paths
from wattfall_gateway.routes.inputs import read_uploads
from wattfall_gateway.webhooks.endpoints import read_endpoints
from wattfall_intake.folder.reading import read_market
from wattfall_intake.folder.settings import FILE, read_settings
from wattfall_intake.folder.validation import Survey, input_warnings
from wattfall_intake.service import Intake
from wattfall_payments.bank.remittance import InvoiceFinder
from wattfall_payments.books import Books
from wattfall_runtime.backup import verify_export
from wattfall_runtime.kafka.names import CLOCK
from wattfall_runtime.kafka.parts import Message
from wattfall_runtime.kafka.records import feed_request, upstream_request
from wattfall_runtime.reports.listing import condition
from wattfall_tables.catalogue import message_tables
from wattfall_tables.findings import Findings
from wattfall_tables.notation import DateOrder, Notation
from wattfall_tables.reading import Gatherer, read_body
from wattfall_tables.sheets import SheetParser
from wattfall_tables.words import Choice, trimmed

_PARSERS = list(
    {
        Choice if type(it.parse) is Choice else it.parse: it.parse
        for t in message_tables().values()
        for it in t.columns
    }.values()
)
_INVOICES = ("INV-1001", "INV-10011", "inv.1001", "D-1", "7", "100234", "Straße-12")
_NOTATIONS = (Notation(), Notation(";", ",", dates=DateOrder(True, True)), Notation("\t", ""), Notation(workbook=True))


def _stored(inputs):
    """What was read must come back from the journal as it went in."""
    for it in inputs:
        assert decode(encode(it)) == it, f"{type(it).__name__} changes when it is stored"
    return inputs


@cache
def _known():
    """Participants, points, a network and an auction, for rows to refer to."""
    frozen, auction = map(read_market, seeds.MARKETS)
    listed = [it for it in frozen if it.source.file in (FILE, "participants.csv", "settlement_points.csv")]
    return listed + [it for it in auction if it.source.file.startswith(("ring", "auction_n", "point_", "settlement_"))]


def _screened(inputs):
    """Intake checks what the readers leave to it. It may refuse what refers to rows that are not there."""
    types = set(map(type, inputs))
    with suppress(BadInput):
        Intake().screen([*(it for it in _known() if type(it) not in types), *_stored(inputs)])


def _file(name):
    def nowhere(*_):
        raise ValueError("is not in this folder")

    def read(data, folder):
        (folder / name).write_bytes(data)
        survey = Survey()
        gatherer = Gatherer(survey, nowhere, SheetParser(survey, "", survey.parsed))
        gatherer.read(folder / name, name)
        inputs = gatherer.inputs()
        survey.warnings += input_warnings(inputs, survey, has_books=False)
        survey.raise_any()
        _screened(inputs)

    return read


def _split(data):
    files = (it.partition(b"\n") for it in data.split(seeds.NEXT_FILE)[1:])
    return [(name.decode(errors="replace")[:300], content) for name, _, content in files]


def workbook(data, folder):
    """The bytes are its parts, or a checksum would turn nearly all of them away."""
    with warnings.catch_warnings(action="ignore"):  # of two members with one name
        book = seeds.zipped(dict(_split(data)))
    _file("book.xlsx")(book, folder)


def uploads(data, folder):
    _stored(read_uploads(_split(data), "api:desk:1/"))


def cell(data, folder):
    if not (text := trimmed(data.decode(errors="replace"))):
        return
    for parse, notation in product(_PARSERS, _NOTATIONS):
        try:
            parse(text, notation)
        except ValueError as error:
            assert re.match("(is|has|must|could|looks|mixes|happens|never|holds) ", str(error)), "not our own wording"


def settings(data, folder):
    """Its patterns are not followed, since they could name any folder."""
    (folder / FILE).write_bytes(data)
    read = read_settings(folder, findings := Findings())
    findings.raise_any()
    _stored([read.rules, *read.operator])


def portfolio(data, folder):
    _screened(read_body(BIDS, data, "JUL25_bids.csv"))


def paths(data, folder):
    (folder / "paths.csv").write_bytes(data)
    read_paths(folder / "paths.csv", findings := Findings())
    findings.raise_any()


def record(data, folder):
    """The topic's table, a space, and the record."""
    table, _, value = data.partition(b" ")
    table = name if (name := table.decode(errors="replace")) in message_tables() else CLOCK
    request = upstream_request(table, value, f"in.{table}@1")
    _screened(request.inputs)


def feed(data, folder):
    """The time to play to, and then an input on each line."""
    until, _, lines = data.partition(b"\n")
    _stored(feed_request(Message({"until": until.decode(errors="replace")}, zlib.compress(lines)), "feed@1").inputs)


def export(data, folder):
    (folder / "journal.gz").write_bytes(gzip.compress(data, 0))
    verify_export(folder / "journal.gz")


def entry(data, folder):
    """In an export that has its true size and hash."""
    export(seeds.export_of(data), folder)


def report_condition(data, folder):
    report = REPORTS["invoices"]
    try:
        column, holds, *_ = condition(report, data.decode(errors="surrogateescape"))
    except ValueError as error:
        raise BadInput([Problem("--where", str(error))]) from None
    for text in ("", "-12.50") if column in report.marked("$#") else ("", "dam", "2025-03-03T17:00:00-06:00"):
        assert holds(text) in (True, False)


def remittance(data, folder):
    """A payer's own text. It is never refused, and what is found in it must at least look like a known invoice."""
    books = Books()
    books.recipients.update(dict.fromkeys(_INVOICES, "A"))
    for found in InvoiceFinder(books).within(data.decode(errors="replace"), {""}):
        assert re.sub("[0-9]", "", found) in {re.sub("[0-9]", "", it) for it in _INVOICES}


def endpoints(data, folder):
    (folder / "webhooks.toml").write_bytes(data)
    read_endpoints(folder / "webhooks.toml")


class Target(NamedTuple):
    read: Callable
    seeds: Callable


TARGETS = {
    "table": Target(_file("JUL25_table.csv"), seeds.tables),
    "workbook": Target(workbook, seeds.workbooks),
    "zip": Target(_file("tables.zip"), seeds.zips),
    "uploads": Target(uploads, seeds.uploads),
    "cell": Target(cell, seeds.cells),
    "settings": Target(settings, seeds.settings),
    "bai2": Target(_file("bank.bai"), seeds.bai2_files),
    "camt": Target(_file("bank.xml"), seeds.camt_files),
    "remittance": Target(remittance, seeds.remittances),
    "matpower": Target(_file("ring.m"), seeds.cases),
    "psse": Target(_file("ring.raw"), seeds.raw_cases),
    "report": Target(_file("prices.xml"), seeds.price_reports),
    "paths": Target(paths, seeds.paths),
    "portfolio": Target(portfolio, seeds.portfolios),
    "record": Target(record, seeds.records),
    "feed": Target(feed, seeds.feeds),
    "export": Target(export, seeds.exports),
    "entry": Target(entry, seeds.entries),
    "condition": Target(report_condition, seeds.conditions),
    "endpoints": Target(endpoints, seeds.endpoints),
}
