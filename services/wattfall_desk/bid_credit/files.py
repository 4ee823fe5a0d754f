"""Bid credit from loose files, with no market and no store: `wattfall bid-credit`, and files that were uploaded."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from wattfall_auctions.inputs.bidding import BIDS
from wattfall_core.money import Cents, Price
from wattfall_core.problems import BadInput, Problem
from wattfall_credit.incremental.published import PublishedAdders
from wattfall_credit.inputs.published import PATH_ADDERS
from wattfall_desk.bid_credit.answer import Drafts, bid_credit
from wattfall_desk.part import Answer, Option
from wattfall_tables.files import read_bytes
from wattfall_tables.findings import Findings, printable
from wattfall_tables.notation import Notation
from wattfall_tables.numbers import PART_OF_AMOUNT, PRICE
from wattfall_tables.reading import sheets_in
from wattfall_tables.sheets import SheetParser
from wattfall_tables.table import Sheet, Table

LIMIT = Option("The dollars of credit that the bids must fit", partial(PART_OF_AMOUNT, notation=Notation()), "amount")
ASSUMED = Option(
    "The adder, in dollars per MWh, of a path that has none", partial(PRICE, notation=Notation()), "number"
)
_ANY_AUCTION = "auction"  # screening needs no auction's name, but the reader of bids does
Sent = tuple[str, bytes]  # a file's name and content


def amounts_in(limit: str | None, assumed: str | None) -> tuple[Cents | None, Price | None]:
    """Parse the limit and the assumed adder. Raises BadInput, which names the command's flag."""

    def parsed(flag: str, option: Option, text: str | None) -> int | None:
        try:
            return None if text is None else int(option.parse(text))
        except ValueError as error:
            raise BadInput([Problem(flag, f"{text!r} {error}", code="bad_argument")]) from None

    return parsed("--limit", LIMIT, limit), parsed("--assume-adder", ASSUMED, assumed)


def bid_credit_of_files(
    bids: Path, adders: Sequence[Path], limit: Cents | None, assumed: Price | None, strict: bool
) -> Answer:
    """Screen the bids in a file or a folder with ERCOT's PathSpecificAdders. Raises BadInput."""
    findings = Findings()
    read = _read(sheets_in([BIDS], [bids], findings), sheets_in([PATH_ADDERS], adders, findings), findings)
    answer = bid_credit(*read, limit, assumed, strict)
    return answer._replace(notes=[*answer.notes, *map(str, findings.warnings)])


def sent_files(bids: Sent, adders: Sequence[Sent]) -> tuple[Drafts, PublishedAdders]:
    """The bids and the adders in files that came in a request. Raises BadInput."""
    findings = Findings()

    def sheets(table: Table, files: Sequence[Sent]) -> Iterator[Sheet]:
        for name, data in files:
            found = map(SheetParser(findings).parse, read_bytes(data, printable(name), findings, (table,)))
            if not (own := [it for it in found if it.table is table]):
                findings.add(printable(name), f"holds no {table.name} table", code="bad_header")
            yield from own

    return _read(sheets(BIDS, [bids]), sheets(PATH_ADDERS, adders), findings)


def _read(bids: Iterable[Sheet], adders: Iterable[Sheet], findings: Findings) -> tuple[Drafts, PublishedAdders]:
    portfolios = [it for sheet in bids for it in BIDS.reader().add(_named(sheet))]
    reader = PATH_ADDERS.reader()
    for sheet in adders:
        reader.add(sheet)
    findings.raise_any()
    return Drafts.of(portfolios), PublishedAdders.of_inputs(reader.rest())


def _named(sheet: Sheet) -> Sheet:
    """Name an auction and a portfolio in the rows that lack them. Each sheet of a workbook is its own portfolio."""
    given = {"auctionName": _ANY_AUCTION, "portfolioName": Path(sheet.file).name + sheet.name.removeprefix(sheet.file)}
    filled = {column: [it or name for it in sheet.values[column]] for column, name in given.items()}
    return replace(sheet, values=sheet.values | filled)
