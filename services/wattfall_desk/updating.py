"""Brings a desk's store up to date from the firm's folder.

A store has one firm, and never goes back. A run that it cannot take is still answered, from books that are built from
the folder and thrown away.
"""

from collections.abc import AsyncIterator, Callable, Collection, Sequence
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import dataclass, field
from datetime import date
from functools import cache as once
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from wattfall_core.events.inputs.base import Input, Source, without
from wattfall_core.events.inputs.cash import SecurityPosted
from wattfall_core.events.inputs.crrs import HoldingsListed
from wattfall_core.events.inputs.desk import ClearingPricesListed, DeskOpened
from wattfall_core.events.inputs.market import ParticipantRegistered, RulesAdopted
from wattfall_core.events.inputs.prices import PricesPublished
from wattfall_core.market import Market
from wattfall_core.money import dollars
from wattfall_core.problems import BadInput, Problem
from wattfall_core.times import DAY, at, end_of
from wattfall_core.wording import a_few, counted
from wattfall_credit.inputs.prices import ALL_PRICES
from wattfall_desk.books import Books
from wattfall_desk.folder import bills, crrs
from wattfall_desk.folder.cache import Cache, digest_of
from wattfall_desk.folder.files import File, Folder
from wattfall_desk.folder.firm import ASSUMED, default_day, firm_of, last_billed
from wattfall_desk.folder.recasting import recast
from wattfall_intake.folder.reading import check_folder
from wattfall_intake.folder.settings import FILE, Settings, settings_in
from wattfall_intake.service import Intake
from wattfall_runtime.embedded import Embedded
from wattfall_runtime.requests import fresh_in_folder
from wattfall_runtime.sqlite import database
from wattfall_runtime.sqlite.playing import exclusive, running
from wattfall_runtime.sqlite.snapshots import SNAPSHOTS
from wattfall_tables.findings import Findings
from wattfall_tables.formats.toml import load_toml
from wattfall_tables.reading import Progress

RULEBOOK = "ercot-2026"
ChooseDay = Callable[[Sequence[Input], Collection[date]], date]  # from the inputs and the days with prices


@dataclass
class Run:
    """What one run found in the folder, and the books that it left."""

    books: Books
    files: list[File]
    taken: int = 0  # the inputs that were new
    not_recorded: str = ""  # why the books are not the store's, if they are not
    notes: list[str] = field(default_factory=list)
    warnings: list[Problem] = field(default_factory=list)


class _Offer(NamedTuple):
    """A folder as the inputs of one firm."""

    rules: RulesAdopted
    desk: DeskOpened
    inputs: list[Input]  # but for the prices
    notes: list[str]


@asynccontextmanager
async def updated(
    folder: Path,
    holders: Sequence[str],
    store: Path,
    as_of: date | None = None,
    *,
    start_over: bool = False,
    choose_day: ChooseDay = default_day,
    progress: Progress = lambda *_: None,
    on_wait: Callable[[], None] = lambda: None,
) -> AsyncIterator[Run]:
    """Play what is new in a folder into a store, and hold the store while the books are read. Raises BadInput.

    With `start_over`, a desk's books are first moved aside, into a folder within the store.
    """
    check_folder(folder, "the firm's files")
    findings, cache = Findings(), Cache(store)
    settings = _settings(folder, findings)
    read = Folder(folder, settings, findings, cache, progress)
    findings.raise_any()
    progress("the books", 0, 0)
    async with AsyncExitStack() as stack:
        services = await stack.enter_async_context(running(store, on_wait))
        market = services.intake.market
        offer = _offer(read, settings, holders, as_of or choose_day, market.desk, cache)
        obstacle, notes = _obstacle(offer.desk, market), []
        start_over = start_over or _is_renamed(market.desk, offer.desk)
        start_over = start_over or (not as_of and _was_early(market.desk, offer.desk))
        if market.rules and (obstacle or start_over):
            async with _thrown_away() as trial:  # nothing is moved aside for a folder that is refused
                run = await _play(trial, offer, read, cache)
                if not (start_over and market.desk):
                    run.not_recorded = obstacle
                    yield run
                    return
            await stack.aclose()
            notes.append(f"The books start again from this day. The earlier ones are in {_move_aside(store, on_wait)}.")
            services = await stack.enter_async_context(running(store, on_wait))
        try:
            run = await _play(services, offer, read, cache)
            cache.prune()
        except BadInput as error:
            if not services.intake.market.rules:
                raise
            run = await _play(await stack.enter_async_context(_thrown_away()), offer, read, cache)
            run.not_recorded = f"the folder contradicts what it holds ({error.problems[0]}). --start-over rebuilds it"
        run.notes += notes
        yield run


def _settings(folder: Path, findings: Findings) -> Settings:
    """Those of a market.toml, which a firm needs only to change a parameter or to include other folders."""
    text, document = load_toml(folder / FILE, FILE) if (folder / FILE).exists() else ("", {})
    return settings_in(text, {"rulebook": RULEBOOK} | document, FILE, "desk", findings)


def _offer(
    read: Folder, settings: Settings, asked: Sequence[str], day: date | ChooseDay, last: DeskOpened | None, cache: Cache
) -> _Offer:
    """Only if ERCOT's files of CRRs or the holders have changed are those files loaded, and the CRRs sought again."""
    files = once(read.crr_files)
    if (in_files := cache.get(key := digest_of("holders", *read.crr_keys))) is None:
        cache.put(key, in_files := crrs.holders_in(files()))
    given, asked = bills.identified(read.inputs, asked, in_files, last)
    firm = firm_of(asked, given, in_files, last)
    if (held := cache.get(key := digest_of("CRRs", *read.crr_keys, *firm.holders))) is None:
        cache.put(key, held := crrs.inputs_of(files(), firm.holders))
    inputs = [*recast(firm, bills.own_data(firm, given), bool(last and "bids" in last.tables)), *held]
    filled = bills.credit_tables(firm, inputs, read.prices, cache)
    inputs += (it for rows in filled.values() for it in rows)
    tables = read.tables | filled.keys()
    if firm.others and not any(isinstance(it, SecurityPosted) for it in inputs):
        tables.discard("security")  # its rows are all other firms'
    priced = [it for own in read.priced.values() for it, is_whole in own.items() if is_whole]
    today = day if isinstance(day, date) else day(inputs, priced)
    desk = DeskOpened(
        source=ASSUMED,
        counter_party=firm.name,
        holders=firm.holders,
        day=today,
        months=tuple(it.month for it in held if isinstance(it, HoldingsListed)),
        tables=tuple(sorted(tables)),
        security_ahead=tuple(it for it in inputs if isinstance(it, SecurityPosted) and it.day > today),
    )
    assert settings.rules
    rules = settings.rules if settings.text else settings.rules.model_copy(update={"market": firm.name})
    notes = []
    if callable(day) and (billed := last_billed(inputs)) and billed > desk.day:
        notes.append(f"The firm's own rows reach {billed}. To count them all, add later prices or give --as-of.")
    if not callable(day) and read.crr_keys and today < max(priced, default=today):
        notes.append(f"ERCOT's auction files carry no date, so all count. Leave out any that came after {today}.")
    return _Offer(rules, desk, [*settings.operator, *inputs], notes)


def _is_renamed(last: DeskOpened | None, desk: DeskOpened) -> bool:
    """Whether a firm that went by its holder's code has been given a name. A holder never changes its firm in books."""
    if not last or last.counter_party not in last.holders or "participants" in last.tables:
        return False
    is_named = desk.counter_party not in desk.holders
    return is_named and set(last.holders) <= set(desk.holders) and desk.day >= last.day


def _was_early(last: DeskOpened | None, desk: DeskOpened) -> bool:
    """Whether books of a single day were opened without prices, and so on a day that the first prices do not reach."""
    if not last or last.day_before or last.counter_party != desk.counter_party or desk.day >= last.day:
        return False
    priced = {it.name for it in ALL_PRICES}
    return priced.isdisjoint(last.tables) and not priced.isdisjoint(desk.tables)


def _obstacle(desk: DeskOpened, market: Market) -> str:
    """Why a store cannot take this run, whatever its inputs. Blank if it can."""
    if not market.rules:
        return ""
    if not (last := market.desk):
        return f"it holds the market {market.rules.market!r}. Give the desk its own, with --store"
    if last.counter_party != desk.counter_party or not set(last.holders) <= set(desk.holders):
        whose = f"{last.counter_party}, with {a_few(last.holders) or 'no holder'}"
        return f"it is the desk of {whose}. Give this one its own --store, or replace that with --start-over"
    return f"it is at {market.today}, and goes back only with --start-over" if desk.day < market.today else ""


@asynccontextmanager
async def _thrown_away() -> AsyncIterator[Embedded]:
    with TemporaryDirectory() as scratch:
        async with running(Path(scratch)) as services:
            yield services


def _move_aside(store: Path, on_wait: Callable[[], None]) -> Path:
    """Move a store's books into a new folder within it, which is a store too."""
    with exclusive(store, on_wait):
        aside = next(it for n in count(1) if not (it := store / f"earlier-{n}").exists())
        aside.mkdir()
        for file in (*sorted(store.glob(f"{database.FILE}*"), reverse=True), *store.glob(SNAPSHOTS)):
            file.rename(aside / file.name)
    return aside


async def _play(services: Embedded, offer: _Offer, read: Folder, cache: Cache) -> Run:
    """Take what is new in an offer, and play to the end of its day. If it raises BadInput, nothing was taken."""
    intake, (rules, desk, inputs, notes) = services.intake, offer
    assert isinstance(intake, Intake)
    run = Run(Books(services.workers, services.status), read.files, notes=list(notes), warnings=list(read.warnings))
    market, last = intake.market, intake.market.desk
    before = run.books.credit.view.exposures.get(desk.counter_party)
    if last and market.rules:
        rules = rules.model_copy(update={"market": market.rules.market})
        day_before = last.day if last.day < desk.day else last.day_before
        desk = desk.model_copy(update={"day_before": day_before, "tables": tuple(sorted({*last.tables, *desk.tables}))})
        inputs = [*inputs, *(crrs.listing(it) for it in last.months if it not in desk.months)]
    offered = [rules, desk, *inputs, *read.prices(_unsettled_days(services, read, desk.day, cache))]
    fresh = fresh_in_folder(intake, offered, run.warnings)
    if gone := intake.register.lacking_in(offered, (HoldingsListed, ClearingPricesListed, PricesPublished)):
        run.notes.append(_still_counting(gone))
    if not last:  # the books start on this day, however old their rows: nothing is known of the days before
        opening = [it for it in fresh if isinstance(it, RulesAdopted | DeskOpened | ParticipantRegistered)]
        run.taken, fresh = await services.play(opening, at(desk.day)), without(fresh, opening)
    elif market.today < desk.day:  # so that what comes late leaves the last run's day as it was reported
        await services.play([], at(market.today + DAY))
    run.taken += await services.play(fresh, end_of(desk.day))
    cache.put(_prices_key(services), {key: list(days) for key, days in read.priced.items()})
    run.books.credit.coverage.refresh()
    after = run.books.credit.view.exposures[desk.counter_party]
    if before and last and last.day == desk.day and before.exposure != after.exposure:
        run.notes.append(f"The last run for this day gave a TPE of {dollars(before.exposure)}.")
    return run


def _prices_key(services: Embedded) -> str:
    """Names the files whose prices the journal holds through its day. Any other entry in it makes that unknown."""
    return digest_of("prices taken", services.chain.head)


def _unsettled_days(services: Embedded, read: Folder, until: date, cache: Cache) -> set[date]:
    """The days whose prices the books may lack: those after their own, and those of files that have come or gone."""
    taken, priced, today = cache.get(_prices_key(services)) or {}, read.priced, services.intake.market.today
    days = {day for key, own in priced.items() for day in own if day > today or key not in taken}
    days.update(day for key, own in taken.items() if key not in priced for day in own)
    return {it for it in days if it <= until}


def _still_counting(gone: Sequence[Source]) -> str:
    files = a_few(sorted({it.file for it in gone}), 3)
    return (
        f"The folder no longer has {counted(len(gone), 'row')} that came from {files}. What was taken still counts;"
        " if it was wrong, run once with --start-over."
    )
