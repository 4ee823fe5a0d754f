"""Plays the books on as they are and with a change, both to the same day, and compares the two."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date

from wattfall_core.events.bidding import AuctionCleared
from wattfall_core.events.controls import CoverCheckDue
from wattfall_core.events.inputs.base import Input, Places, Source, input_types
from wattfall_core.events.inputs.bidding import AuctionAnnounced, PortfolioSubmitted
from wattfall_core.events.inputs.cash import ReceiptReported
from wattfall_core.events.inputs.crrs import AuctionCompleted
from wattfall_core.events.inputs.market import RulesAdopted, ScenarioSet
from wattfall_core.events.turns import ServiceExcused, ServiceReturned
from wattfall_core.prices import Prices
from wattfall_core.problems import BadInput, Problem
from wattfall_core.ranges import WHAT_IF_DAYS
from wattfall_core.state import Fold
from wattfall_core.times import DAY
from wattfall_intake.folder.loose import Loose
from wattfall_payments.forward import assume_returned
from wattfall_runtime.chain import Chain
from wattfall_runtime.past import NOTHING_PLAYED
from wattfall_runtime.ports import Journal
from wattfall_studies import notes
from wattfall_studies.change import Change, Premises, as_it_is, with_change
from wattfall_studies.comparison import REPORT, compared
from wattfall_studies.outcomes import outcomes
from wattfall_studies.returns import HeldReturns, returns_in
from wattfall_studies.run import Run
from wattfall_studies.shifts import shifted
from wattfall_studies.study import Study

OnDay = Callable[[date], None]


async def what_if(
    journal: Journal,
    change: Change,
    until: date | None = None,
    both: Loose | None = None,
    from_start: bool = False,
    on_day: OnDay = lambda _: None,
) -> Study:
    """Who gains and loses by a change. The journal is only read. Raises BadInput before anything is played.

    `both` is what the two runs take alike. With `from_start` each plays all the recorded inputs afresh.
    """
    prices, held = Prices(), HeldReturns()
    books, twin = Run(held, *([prices] if change.shifts else [])), None if from_start else Run()
    recorded = await _resume(journal, books, twin)
    market, today = books.market, books.market.today
    if until and until < today:
        raise BadInput(
            [Problem("--until", f"{until} is past: the books are at {today}. For a past day, see `report --as-of`")]
        )
    plain = with_change(as_it_is(market), Change(both or Loose()), market)
    changed = with_change(plain, change, market)
    further = [books.screened([it.rules, *it.inputs]) for it in (plain, changed)]
    if change.shifts:
        coming = Fold(prices)
        for it in (*books.waiting(), *further[1]):
            coming.apply(it)
        further[1] += shifted(market, prices, change.shifts)
    said = list(notes.on_premises(books, plain, changed, change, further[1], from_start))

    awaited = [it.invoice_id for it in books.waiting() if isinstance(it, ReceiptReported) and it.invoice_id]
    runs = (twin, books) if twin else (Run(), Run())
    for run, premises, inputs in zip(runs, (plain, changed), further, strict=True):
        assume_returned(run.payments, (returns_in(recorded) - held.ids) | (returns_in(inputs) - returns_in(further[0])))
        if from_start:
            run.pending += _history(books, premises, recorded, inputs)
            await run.play_to(today, on_day)
        else:
            run.pending += inputs
        run.assume(premises.scenario(awaited))

    stopping = {firm: day for firm, day in changed.stops_paying.items() if day != plain.stops_paying.get(firm)}
    limit = (until or today) + WHAT_IF_DAYS * DAY
    if until:
        await _play(runs, [until], limit, on_day)
    else:
        await _play(runs, [*stopping.values(), *(day for run in runs for day in run.input_days())], limit, on_day)
        await _play(runs, (day for run in runs for day in run.invoicing_days()), limit, on_day)
        await _play(runs, (day for run in runs for day in run.payout_days(stopping)), limit, on_day)
    (baseline, variant), last_day = runs, runs[0].market.today
    at_end = settled = outcomes(baseline.tally), outcomes(variant.tally)
    if last_day == limit:
        said.append(f"It stops at {limit}, after {WHAT_IF_DAYS:,} days. Is a year mistyped? --until plays further.")
    said += notes.on_ending(baseline, variant, stopping)
    if until:
        for run in runs:
            run.pending = [it for it in run.pending if isinstance(it, ReceiptReported)]
        await _play(runs, (day for run in runs for day in run.payout_days()), limit, on_day)
        settled = outcomes(baseline.tally), outcomes(variant.tally)
    rows = compared(at_end, settled, (baseline.tally.statuses, variant.tally.statuses), last_day)
    return Study(REPORT, rows, [notes.heading(changed, today, last_day, from_start), *said, *notes.on_rows(rows)])


async def _resume(journal: Journal, books: Run, twin: Run | None) -> list[Input]:
    """One reading serves both copies, so they start alike. With no twin, gives the inputs that the books took."""
    recorded: list[Input] = []
    cleared: list[AuctionCleared] = []
    kinds = set(input_types()) - {RulesAdopted, ScenarioSet, ServiceExcused, ServiceReturned, CoverCheckDue}
    chain = Chain(with_followers=False)
    async for entry in journal.read():
        books.copy.accept(entry)
        if twin:
            twin.copy.accept(entry)
        for standing in () if twin else chain.offer(entry):
            recorded += (it for it in standing.events(kinds) if isinstance(it, Input))
            cleared += standing.each(AuctionCleared)
    for run in filter(None, (books, twin)):
        await run.copy.settle()
    if books.market.rules is None:
        raise BadInput([NOTHING_PLAYED])
    return list(_with_results(recorded, cleared))


def _with_results(recorded: Sequence[Input], cleared: Sequence[AuctionCleared]) -> Iterator[Input]:
    """An auction that was cleared here is taken as if it had been run elsewhere, so that its awards stand."""
    over = {it.auction_id for it in cleared}
    for it in recorded:
        if not (isinstance(it, AuctionAnnounced | PortfolioSubmitted) and it.auction_id in over):
            yield it
    for auction in cleared:
        source = Source(file=f"the results of {auction.auction_id}")
        given = {name: getattr(auction, name) for name in ("auction_id", "kind", "completed", "awards")}
        yield AuctionCompleted(source=source, places=Places.of([source] * len(auction.won_by)), **given)
        yield from auction.option_bids()


def _history(books: Run, premises: Premises, recorded: Sequence[Input], further: Sequence[Input]) -> list[Input]:
    """Up to today, invoices are paid as the market itself had them paid."""
    own = books.market.scenario
    scenario = premises.scenario(own.named_invoices, own.pay_on_time)
    others = (it for it in further if not isinstance(it, RulesAdopted))
    return [premises.rules, scenario, *recorded, *books.waiting(), *others]


async def _play(runs: Sequence[Run], days: Iterable[date], limit: date, on_day: OnDay) -> None:
    day = min(limit, max([runs[0].market.today, *days]))
    for run in runs:
        await run.play_to(day, on_day)
