"""Files that stand outside a market folder, as a study takes them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from wattfall.events.inputs.base import Input, Source
from wattfall.events.inputs.crrs import AuctionCompleted
from wattfall.events.inputs.market import RulesAdopted, ScenarioSet
from wattfall.files.bank import BankFiles
from wattfall.files.containers import may_hold_tables, read_file
from wattfall.files.findings import Findings, UnreadableError, printable
from wattfall.files.folder import read_market
from wattfall.files.formats.toml import load_toml
from wattfall.files.listing import portable, real
from wattfall.files.readers.awards import read_awards
from wattfall.files.results import Results
from wattfall.files.settings import FILE, read_settings
from wattfall.files.sheets import SheetParser
from wattfall.files.table import Sheet
from wattfall.files.tables import FOLDER_TABLES
from wattfall.files.tables.crrs import AUCTIONS, AWARDS, RESULTS
from wattfall.problems import BadInput, Problem

_TABLES = (*FOLDER_TABLES, AWARDS)


@dataclass(frozen=True)
class Amendment:
    """What a .toml sets. All that it leaves out stays as the market has it."""

    file: str
    rulebook: str = ""
    parameters: dict[str, Any] = field(default_factory=dict)
    business_holidays: tuple[date, ...] = ()
    pay_on_time: bool | None = None
    stops_paying: dict[str, date] = field(default_factory=dict)
    dates: str = ""  # how the tables beside it write theirs


@dataclass
class Loose:
    inputs: list[Input] = field(default_factory=list)
    portfolios: list[AuctionCompleted] = field(default_factory=list)  # results of no auction, and so of no date yet
    amendments: list[Amendment] = field(default_factory=list)
    rules: RulesAdopted | None = None  # those of a whole market folder
    scenario: ScenarioSet | None = None


def read_loose(paths: Iterable[Path]) -> Loose:
    """Tables, .toml files, folders of those, and whole market folders. Raises only BadInput."""
    loose, findings, files = Loose(), Findings(), dict[Path, Path]()
    for path in paths:
        if (path / FILE).is_file():
            _take_market(path, loose)
        elif path.is_dir():
            found = sorted(it for it in path.iterdir() if it.is_file() and (may_hold_tables(it) or _is_toml(it)))
            files |= {real(it): it for it in found}
            if not found:
                findings.add(_name(path), "holds no table and no .toml file")
        elif path.exists():
            files[real(path)] = path
        else:
            findings.add(_name(path), "there is no such file")
    for path in filter(_is_toml, files.values()):
        try:
            loose.amendments.append(_amendment(path))
        except BadInput as error:
            for problem in error.problems:
                findings.add(_name(path), problem.cause, problem.row)
    _take_tables([it for it in files.values() if not _is_toml(it)], loose, findings)
    findings.raise_any()
    return loose


def _take_market(folder: Path, loose: Loose) -> None:
    if loose.rules:
        raise BadInput([Problem(_name(folder), "is a second market folder; give only one")])
    for it in read_market(folder):
        if isinstance(it, RulesAdopted):
            loose.rules = it
        elif isinstance(it, ScenarioSet):
            loose.scenario = it
        else:
            loose.inputs.append(it)


def _take_tables(paths: Sequence[Path], loose: Loose, findings: Findings) -> None:
    dates = next((it.dates for it in loose.amendments if it.dates), "")
    parser, banks, results = SheetParser(findings, dates), BankFiles(findings), Results(Path(), findings)
    readers = {table: table.reader() for table in _TABLES}
    auctions, awards = list[Sheet](), dict[Path, list[Sheet]]()
    for path in paths:
        for sheet in map(parser.parse, read_file(path, _name(path), findings, banks, _TABLES)):
            if sheet.table is RESULTS:
                awards.setdefault(real(path), []).append(sheet)
            elif sheet.table is AUCTIONS:
                beside = [(path.parent / portable(it)).as_posix() for it in sheet.values["results"]]
                auctions.append(replace(sheet, values=sheet.values | {"results": beside}))
            else:
                loose.inputs += readers[sheet.table].add(sheet)
    for path, sheets in awards.items():
        results.keep(path, sheets)
    loose.inputs += (auction for sheet in auctions for auction in results.auctions(sheet))
    loose.inputs += (it for reader in readers.values() for it in reader.rest())
    loose.inputs += banks.inputs()
    named = {real(Path(it)) for sheet in auctions for it in sheet.values["results"]}
    loose.portfolios += (_portfolio(sheets) for path, sheets in awards.items() if path not in named)


def _portfolio(sheets: Sequence[Sheet]) -> AuctionCompleted:
    awards, places = read_awards(sheets)
    return AuctionCompleted(
        source=Source(file=sheets[0].file),
        auction_id="",
        kind="long_term" if len({*awards.first_month, *awards.last_month}) > 1 else "monthly",
        completed=date.min,
        awards=awards,
        places=places,
    )


def _amendment(path: Path) -> Amendment:
    """It is checked as a market.toml is, in a folder of its own."""
    try:
        text, written = load_toml(path, _name(path))
    except OSError as error:
        raise BadInput([Problem(_name(path), f"cannot be opened: {error.strerror}")]) from None
    except UnreadableError as error:
        raise BadInput([Problem(_name(path), error.cause, error.row)]) from None
    findings = Findings()
    with TemporaryDirectory() as folder:
        (Path(folder) / FILE).write_text(text, encoding="utf-8")
        settings = read_settings(Path(folder), findings)
    findings.raise_any()
    assert settings.rules
    return Amendment(
        file=_name(path),
        rulebook=settings.rules.rulebook if "rulebook" in written else "",
        parameters=written.get("parameters", {}),
        business_holidays=settings.rules.business_holidays if "business_holidays" in written else (),
        pay_on_time=written.get("scenario", {}).get("pay_on_time"),
        stops_paying=settings.stops_paying,
        dates=settings.dates,
    )


def _is_toml(path: Path) -> bool:
    return path.suffix.lower() == ".toml"


def _name(path: Path) -> str:
    return printable(path.as_posix())
