"""`wattfall value`: the desk's valuation of any holders' CRRs, from a few of ERCOT's files and with no store."""

import io
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import NamedTuple
from zipfile import BadZipFile, ZipFile

from wattfall_auctions.inputs.awards import RESULTS
from wattfall_auctions.inputs.crrs import HOLDINGS
from wattfall_core.auction_names import MONTHLY, AuctionName, auction_named, auction_of_prices
from wattfall_core.declaration import Report
from wattfall_core.problems import BadInput, Problem, told
from wattfall_core.times import months
from wattfall_core.wording import a_few, did_you_mean
from wattfall_credit.events import PointsPriced
from wattfall_credit.inputs.shadow_prices import SHADOW_PRICES
from wattfall_desk.folder.crrs import CrrFile, clearing_prices, held_by_month, holders_in
from wattfall_desk.portfolio.marks import Marks
from wattfall_desk.portfolio.positions import netted
from wattfall_desk.portfolio.valuing import VIEWS, Valuation
from wattfall_runtime.reports.listing import Row
from wattfall_tables.files import load, read_member
from wattfall_tables.findings import Findings, printable
from wattfall_tables.formats.archives import may_hold_tables, suffix_of
from wattfall_tables.reading import Progress, files_in, sheets_in
from wattfall_tables.sheets import SheetParser
from wattfall_tables.table import Sheet, Table

# ERCOT's own names, which pick the wanted files out of a folder or zip that has its others too.
_CRRS = re.compile("MarketResults|BaseLoading", re.IGNORECASE)
_MARKS = re.compile("SourceAndSinkShadowPrices", re.IGNORECASE)
_RESULTS = re.compile("MarketResults", re.IGNORECASE)
_ERCOTS = re.compile(
    f"{_CRRS.pattern}|{_MARKS.pattern}|BidsAndOffers|BindingConstraint|PathSpecificAdders", re.IGNORECASE
)
_AFTER_ALL_MARKS = 10**6


class Valued(NamedTuple):
    """A valuation's rows, the report that lays them out, and what limits them."""

    report: Report
    rows: list[Row]
    notes: list[str]


def value_files(
    holdings: Sequence[Path],
    marks: Sequence[Path],
    awards: Sequence[Path] = (),
    holders: Sequence[str] = (),
    by: str = "month",
    progress: Progress | None = None,
) -> Valued:
    """The rows of one of VIEWS, for some holders or for all. Raises BadInput."""
    if by not in VIEWS:
        raise BadInput([Problem("--by", f"{by!r} is none of {', '.join(VIEWS)}", code="bad_argument")])
    for flag, given, kind in ("holdings", holdings, "MarketResults or BaseLoading"), ("--marks", marks, _MARKS.pattern):
        if not given:
            raise BadInput([Problem(flag, f"is needed; give ERCOT's {kind} files", code="bad_argument")])
    findings = Findings()
    owned, later = (_crr_files(it, findings, progress) for it in (holdings, awards))
    priced = _shadow_prices(marks, findings, progress)
    for it in later:
        if it.month and not auction_named(it.name):
            cause = "is a list of holdings whose name gives no auction, so it has no clearing prices; leave it out"
            findings.add(it.name, cause, code="bad_argument")
    findings.raise_any()

    chosen = _chosen(holders, holders_in(owned))
    held = held_by_month(owned, chosen)
    positions = [
        position
        for month, crrs in held.items()
        for position in netted(month, ((it.holder, it.product, it.power, it.price, it.at_listed_price) for it in crrs))
    ]
    results = [it for it in owned if not it.month]
    cleared = clearing_prices(held, [*results, *later])
    valuation = Valuation(positions, Marks(priced, cleared, _placed(results, later)))
    notes = [*valuation.notes(), *_of_the_lists(owned, later, valuation)]
    if sum(map(len, held.values())) < _lines(owned, chosen):
        notes.append("The files overlap. Each CRR counts once, and a list of holdings replaces what came before it.")
    return Valued(VIEWS[by].report, VIEWS[by].rows(valuation), [*notes, *told(findings.warnings)])


def _crr_files(places: Sequence[Path], findings: Findings, progress: Progress | None) -> list[CrrFile]:
    sheets = _sheets([RESULTS, HOLDINGS], _CRRS, places, findings, progress)
    return [it for sheet in sheets for it in CrrFile.in_sheet(sheet)]


def _shadow_prices(places: Sequence[Path], findings: Findings, progress: Progress | None) -> list[PointsPriced]:
    reader = SHADOW_PRICES.reader()
    for sheet in _sheets([SHADOW_PRICES], _MARKS, places, findings, progress):
        reader.add(sheet)
    return [it for it in reader.rest() if isinstance(it, PointsPriced)]


def _sheets(
    tables: Sequence[Table],
    pattern: re.Pattern[str],
    places: Sequence[Path],
    findings: Findings,
    progress: Progress | None,
) -> Iterator[Sheet]:
    """The wanted sheets. Of a folder or zip that has files with ERCOT's name for them, only those files are read."""
    for place in places:
        files = {it: _members(it) for it in files_in(place)}
        wanted = {it: _named(members, pattern) for it, members in files.items()}
        if not (picked := [it for it in files if wanted[it] or _named([it.name], pattern)]):
            yield from sheets_in(tables, [place], findings, progress)
            continue
        passed = [it.as_posix() for it in files if it not in picked]
        for file in picked:
            if not (members := wanted[file]):
                yield from sheets_in(tables, [file], findings, progress)
                continue
            name = file.as_posix()
            if results := _named(members, _RESULTS):  # as in a market, ERCOT's zip stands for its auction's awards
                if len(results) < len(members):
                    cause = "is read for its MarketResults. To count the BaseLoading files in it too, unpack it"
                    findings.warn(printable(name), cause, code="file_ignored")
                members = results
            passed += (f"{name}/{it}" for it in files[file] if it not in members)
            for member in members:
                yield from map(
                    SheetParser(findings).parse, read_member(file, printable(name), member, findings, tables)
                )
        for name in (it for it in passed if not _ERCOTS.search(PurePosixPath(it).name)):
            cause = (
                "is not read, as it lacks ERCOT's name and the files beside it have it; to read it, give it by itself"
            )
            findings.warn(printable(name), cause, code="file_ignored")


def _named(names: Iterable[str], pattern: re.Pattern[str]) -> list[str]:
    """Those that match, without the XML that ERCOT gives beside each CSV."""
    return [it for it in names if pattern.search(PurePosixPath(it).name) and suffix_of(it) != ".xml"]


def _members(file: Path) -> list[str]:
    """The files in a zip that may hold tables. What is wrong with a zip is said when it is read."""
    with suppress(BadInput, BadZipFile):
        if suffix_of(file.name) == ".zip":
            with ZipFile(io.BytesIO(load(file, file.name))) as archive:
                return sorted(it for it in archive.namelist() if may_hold_tables(PurePosixPath(it)))
    return []


def _chosen(asked: Sequence[str], known: set[str]) -> set[str]:
    """The holders that were asked for, whatever their case, or with none, all."""
    spellings = {it.upper(): it for it in sorted(known)}
    codes = [it for text in asked for it in ([text] if text in known else text.replace(",", " ").split())]
    chosen = {it if it in known else spellings.get(it.upper(), it) for it in codes}
    if unknown := sorted(chosen - known):
        causes = (f"{it!r} holds no CRR in these files{did_you_mean(it, known)}" for it in unknown)
        raise BadInput(Problem("--holder", it, code="unknown_name") for it in causes)
    return chosen or known


def _placed(results: Iterable[CrrFile], later: Iterable[CrrFile]) -> dict[str, AuctionName]:
    """The auctions of results that name none: the holdings' come before all others, and the awards' after."""
    placed, unplaced = {}, dict[str, int]()
    for it in results:
        auction = auction_of_prices(it.name, {})
        placed[it.name] = auction if auction.order <= MONTHLY else auction._replace(order=0)
    for it in later:
        auction = auction_of_prices(it.name, unplaced)
        placed[it.name] = auction._replace(order=auction.order + _AFTER_ALL_MARKS * (auction.order > MONTHLY))
    return placed


def _lines(files: Iterable[CrrFile], holders: set[str]) -> int:
    """How many CRRs the files give the holders, counting each once for each of its months."""
    rows = (zip(it.crrs.holder, it.crrs.power, it.crrs.first_month, it.crrs.last_month, strict=True) for it in files)
    return sum(
        len(months(*term)) for of_file in rows for holder, power, *term in of_file if power and holder in holders
    )


def _of_the_lists(owned: Iterable[CrrFile], later: Iterable[CrrFile], valuation: Valuation) -> Iterator[str]:
    at_floor = {it.month for it, mark in valuation.marked if mark and mark.basis == "floor"}
    unused = {it.name for it in owned if it.month in at_floor and auction_named(it.name)} - {it.name for it in later}
    if unused:
        named = a_few(sorted(PurePosixPath(it).name for it in unused), 2)
        yield f"To mark the options at the clearing prices in {named}, give it as awards too."
