"""Each parser, as a function of some bytes and an empty folder. It returns if they are read, or raises BadInput."""

import gzip
import json
import re
import warnings
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from itertools import product
from typing import NamedTuple
from unittest.mock import patch

from fuzzing import desk_seeds, desk_targets, market_seeds, seeds
from fuzzing.checks import in_our_words, stored
from wattfall_auctions.inputs.bidding import BIDS
from wattfall_core.catalogue import REPORTS
from wattfall_core.problems import BadInput, Problem
from wattfall_credit.inputs.paths import read_paths
from wattfall_gateway.access.keys import KeyRing
from wattfall_gateway.access.oidc import Provider
from wattfall_gateway.errors import Refusal
from wattfall_gateway.routes.inputs import read_uploads
from wattfall_gateway.settings import GatewaySettings
from wattfall_gateway.webhooks.endpoints import read_endpoints
from wattfall_intake.calendar import read_auctions
from wattfall_intake.folder.loose import read_loose
from wattfall_intake.folder.reading import read_market
from wattfall_intake.folder.settings import FILE, read_settings
from wattfall_intake.folder.validation import Survey, input_warnings
from wattfall_intake.service import Intake
from wattfall_payments.bank.remittance import InvoiceFinder
from wattfall_payments.books import Books
from wattfall_payments.documents.general_ledger import chart_file, gl_account_of, read_chart
from wattfall_runtime.backup import verify_export
from wattfall_runtime.kafka.names import CLOCK
from wattfall_runtime.kafka.parts import Message
from wattfall_runtime.kafka.records import feed_request, upstream_request
from wattfall_runtime.reports.listing import condition
from wattfall_statements.inputs.disputes import rows_in_xml
from wattfall_tables import bulk
from wattfall_tables.catalogue import all_tables, message_tables
from wattfall_tables.findings import Findings
from wattfall_tables.notation import DateOrder, Notation
from wattfall_tables.reading import Gatherer, read_body, read_rows
from wattfall_tables.sheets import SheetParser
from wattfall_tables.words import Choice, trimmed

_PARSERS = list(
    {Choice if type(it.parse) is Choice else it.parse: it.parse for t in all_tables() for it in t.columns}.values()
)
_INVOICES = ("INV-1001", "INV-10011", "inv.1001", "D-1", "7", "100234", "Straße-12")
_NOTATIONS = (Notation(), Notation(";", ",", dates=DateOrder(True, True)), Notation("\t", ""), Notation(workbook=True))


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
        Intake().screen([*(it for it in _known() if type(it) not in types), *stored(inputs)])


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


def workbook(data, folder):
    """The bytes are its parts, or a checksum would turn nearly all of them away."""
    with warnings.catch_warnings(action="ignore"):  # of two members with one name
        book = seeds.zipped(dict(seeds.split(data)))
    _file("book.xlsx")(book, folder)


def uploads(data, folder):
    stored(read_uploads(seeds.split(data), "api:desk:1/"))


def cell(data, folder):
    if not (text := trimmed(data.decode(errors="replace"))):
        return
    for parse, notation in product(_PARSERS, _NOTATIONS):
        with in_our_words():
            parse(text, notation)


def settings(data, folder):
    """Its patterns are not followed, since they could name any folder."""
    (folder / FILE).write_bytes(data)
    read = read_settings(folder, findings := Findings())
    findings.raise_any()
    stored([read.rules, *read.operator])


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
    stored(feed_request(Message({"until": until.decode(errors="replace")}, zlib.compress(lines)), "feed@1").inputs)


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


def large_table(data, folder):
    """The fast way through a large file must give what the ordinary way gives, or the same refusal."""

    def read(least_bytes):
        with patch.object(bulk, "LEAST_BYTES", least_bytes):
            try:
                return stored(read_uploads([("table.csv", data)], "")), []
            except BadInput as error:
                return [], error.problems

    inputs, problems = read(2**40)
    assert read(0) == (inputs, problems), "the two ways differ"
    if problems:
        raise BadInput(problems)


def dispute(data, folder):
    given = {"participant_id": "CLOVER_Q", "dispute_id": "D1", "time": "2026-03-20T09:00"}
    [filed] = read_rows("disputes", rows_in_xml(data, "body", given), "body")
    _screened([filed])


def chart(data, folder):
    (folder / "chart.csv").write_bytes(data)
    read = read_chart(folder / "chart.csv")
    gl_account_of(read, "security:CLOVER:cash")
    chart_file(read, "csv")


def schedule(data, folder):
    (folder / "auctions.csv").write_bytes(data)
    read_auctions(folder / "auctions.csv")


def amendment(data, folder):
    (folder / "change.toml").write_bytes(data)
    read_loose([folder / "change.toml"])


def keys(data, folder):
    (folder / "keys.json").write_bytes(data)
    assert KeyRing(folder / "keys.json").authenticate("another token") is None


@cache
def _provider():
    return Provider(GatewaySettings(oidc_issuer="http://127.0.0.1:9", oidc_audience="wattfall"))


def claims(data, folder):
    """What a token says of its caller. A library has parsed and verified it by then, so nothing is fetched."""
    try:
        said = dict(json.loads(data))
    except (ValueError, TypeError, RecursionError):
        raise BadInput([Problem("token", "has no claims")]) from None
    try:
        who = _provider().principal(said)
    except Refusal as refusal:
        raise BadInput([Problem("token", str(refusal))]) from None
    assert ("oversee" in who.rights) <= (not who.counter_party), "a firm sees all"


class Target(NamedTuple):
    read: Callable
    seeds: Callable


TARGETS = {
    "table": Target(_file("JUL25_table.csv"), seeds.tables),
    "other-table": Target(_file("table.csv"), market_seeds.tables),
    "large-table": Target(large_table, market_seeds.large_tables),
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
    "dispute": Target(dispute, market_seeds.disputes),
    "chart": Target(chart, market_seeds.charts),
    "schedule": Target(schedule, market_seeds.schedules),
    "amendment": Target(amendment, market_seeds.amendments),
    "keys": Target(keys, market_seeds.keys),
    "claims": Target(claims, market_seeds.claims),
    "bill": Target(desk_targets.bill, desk_seeds.bill_files),
    "desk-folder": Target(desk_targets.desk_folder, desk_seeds.folders),
    "download": Target(desk_targets.download, desk_seeds.downloads),
    "shadow": Target(desk_targets.shadow, desk_seeds.shadowed),
    "value": Target(desk_targets.value, desk_seeds.valued),
    "bid-credit": Target(desk_targets.bid_credit, desk_seeds.screened),
    "eacp": Target(desk_targets.eacp, desk_seeds.awarded),
    "option": Target(desk_targets.option, desk_seeds.options),
}
