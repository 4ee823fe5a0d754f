"""Reads files that stand outside a market folder: the changes that a what-if or another study is asked about."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any

from wattfall_core.events.inputs.base import Input
from wattfall_core.events.inputs.crrs import AuctionCompleted
from wattfall_core.events.inputs.market import RulesAdopted, ScenarioSet
from wattfall_core.problems import BadInput, Problem
from wattfall_intake.folder.reading import portable, read_market
from wattfall_intake.folder.settings import FILE, settings_in
from wattfall_tables.findings import Findings, printable
from wattfall_tables.formats.archives import may_hold_tables
from wattfall_tables.formats.toml import load_toml
from wattfall_tables.reading import Gatherer, real
from wattfall_tables.sheets import SheetParser


@dataclass(frozen=True)
class Amendment:
    """The settings that a loose .toml file changes. All that it leaves out stays as the market has it."""

    file: str
    rulebook: str = ""
    parameters: dict[str, Any] = field(default_factory=dict)
    business_holidays: tuple[date, ...] = ()
    pay_on_time: bool | None = None
    stops_paying: dict[str, date] = field(default_factory=dict)
    dates: str = ""  # how the tables beside it write theirs


@dataclass
class Loose:
    """All that a study's files say."""

    inputs: list[Input] = field(default_factory=list)
    portfolios: list[AuctionCompleted] = field(default_factory=list)  # results of no auction, and so of no date yet
    amendments: list[Amendment] = field(default_factory=list)
    rules: RulesAdopted | None = None  # those of a whole market folder
    scenario: ScenarioSet | None = None
    warnings: list[Problem] = field(default_factory=list)


def read_loose(paths: Iterable[Path]) -> Loose:
    """Read tables, .toml files, folders of those, and at most one whole market folder. Raises only BadInput."""
    loose, files = Loose(), dict[Path, Path]()
    findings = Findings(cautions=loose.warnings)
    for path in paths:
        if (path / FILE).is_file():
            _take_market(path, loose)
        elif path.is_dir():
            found = sorted(it for it in path.iterdir() if it.is_file() and (may_hold_tables(it) or _is_toml(it)))
            files |= {real(it): it for it in found}
            if not found:
                findings.add(_name(path), "holds no table and no .toml file", code="unreadable_file")
        else:
            files[real(path)] = path
    for path in filter(_is_toml, files.values()):
        with findings.reporting():
            loose.amendments += _amendment(path, findings)
    _take_tables([it for it in files.values() if not _is_toml(it)], loose, findings)
    findings.raise_any()
    return loose


def _take_market(folder: Path, loose: Loose) -> None:
    if loose.rules:
        raise BadInput([Problem(_name(folder), "is a second market folder; give only one", code="bad_argument")])
    for it in read_market(folder, warnings=loose.warnings):
        if isinstance(it, RulesAdopted):
            loose.rules = it
        elif isinstance(it, ScenarioSet):
            loose.scenario = it
        else:
            loose.inputs.append(it)


def _take_tables(paths: Sequence[Path], loose: Loose, findings: Findings) -> None:
    dates = next((it.dates for it in loose.amendments if it.dates), "")
    gatherer = Gatherer(findings, _beside, SheetParser(findings, dates), is_study=True)
    for path in paths:
        gatherer.read(path, _name(path))
    for it in gatherer.inputs():
        if isinstance(it, AuctionCompleted) and not it.auction_id:
            loose.portfolios.append(it)
        else:
            loose.inputs.append(it)


def _beside(auctions: Path, written: str) -> tuple[Path, str]:
    """Locate a file that a cell names, relative to the file of that cell."""
    return (path := auctions.parent / portable(written)), _name(path)


def _amendment(path: Path, findings: Findings) -> Iterator[Amendment]:
    """The amendment in a .toml file, if it passes the checks of a market.toml."""
    text, written = load_toml(path, _name(path))
    known = len(findings.problems)
    settings = settings_in(text, written, _name(path), "", findings)
    if settings.rules and len(findings.problems) == known:
        yield Amendment(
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
