"""The what-if: plays the books on as they are and with a change, both to the same day, and compares the two."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import date

from wattfall_core.events.bidding import AuctionCleared
from wattfall_core.events.controls import CoverCheckDue
from wattfall_core.events.inputs.base import Input, Places, Source, input_types
from wattfall_core.events.inputs.bidding import AuctionAnnounced, PortfolioSubmitted
from wattfall_core.events.inputs.cash import ReceiptReported
from wattfall_core.events.inputs.crrs import AuctionCompleted
from wattfall_core.events.inputs.market import RulesAdopted, ScenarioSet
from wattfall_core.events.turns import ServiceExcused, ServiceReturned
from wattfall_core.model import CounterPartyId
from wattfall_core.money import PRICE_PLACES, dollars, trimmed
from wattfall_core.packing import NotPlain, copied
from wattfall_core.problems import BadInput, Problem, told
from wattfall_core.ranges import WHAT_IF_DAYS
from wattfall_core.state import Fold
from wattfall_core.times import DAY
from wattfall_core.wording import a_few
from wattfall_intake.folder.loose import Loose
from wattfall_payments.forward import assume_returned
from wattfall_runtime.chain import Chain
from wattfall_runtime.past import NOTHING_PLAYED, Replay
from wattfall_runtime.ports import Journal
from wattfall_runtime.reports.listing import Row
from wattfall_runtime.resuming import resumed
from wattfall_runtime.worker import Worker, service_names
from wattfall_studies.change import Assumptions, Change, assumptions_of, own_overrides, shifted, with_change
from wattfall_studies.comparison import REPORT, compared, outcomes
from wattfall_studies.run import HeldReturns, Run, returns_in
from wattfall_studies.sales import Sales
from wattfall_studies.study import LABELS, OPERATOR, Study, incomplete_fce

OnDay = Callable[[date], None]
_MOST_ALERTS = 5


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
    held, recorded, twin = HeldReturns(), list[Input](), None
    if from_start:
        recorded = await _read_all(journal, books := Run(held))
    else:
        books, twin = await _resumed_twice(journal)
    if books.market.rules is None:
        raise BadInput([NOTHING_PLAYED])
    market, today = books.market, books.market.today
    if until and until < today:
        cause = f"{until} is past: the books are at {today}. For a past day, see `report --as-of`"
        raise BadInput([Problem("--until", cause, code="out_of_range")])
    unchanged = with_change(assumptions_of(market), Change(both or Loose()), market)
    changed = with_change(unchanged, change, market)
    further = [books.screened([it.rules, *it.inputs]) for it in (unchanged, changed)]
    if change.shifts:
        coming = Fold(prices := books.prices())
        for it in (*books.waiting(), *further[1]):
            coming.apply(it)
        further[1] += shifted(market, prices, change.shifts)
    notes = list(_notes_on_assumptions(books, unchanged, changed, change, further[1], from_start))

    awaited = [it.invoice_id for it in books.waiting() if isinstance(it, ReceiptReported) and it.invoice_id]
    runs = (twin, books) if twin else (Run(), Run())
    for run, assumptions, inputs in zip(runs, (unchanged, changed), further, strict=True):
        assume_returned(run.payments, (returns_in(recorded) - held.ids) | (returns_in(inputs) - returns_in(further[0])))
        if from_start:
            run.pending += _history(books, assumptions, recorded, inputs)
            await run.play_to(today, on_day)
        else:
            run.pending += inputs
        run.assume(assumptions.scenario(awaited))

    stopping = {firm: day for firm, day in changed.stops_paying.items() if day != unchanged.stops_paying.get(firm)}
    limit = (until or today) + WHAT_IF_DAYS * DAY
    sales = Sales(runs[1], change.sales)
    if until:
        await sales.play(runs, until, limit, on_day)
        await _play(runs, [until], limit, on_day)
    else:  # until the change has had its effect: the last input, then its invoices, then their payout
        await _play(runs, [*stopping.values(), *(day for run in runs for day in run.input_days())], limit, on_day)
        await _play(runs, (day for run in runs for day in run.invoicing_days()), limit, on_day)
        await _play(runs, (day for run in runs for day in run.payout_days(stopping)), limit, on_day)
        if change.sales:
            await sales.play(runs, None, limit, on_day)
            await _play(runs, (day for run in runs for day in run.payout_days()), limit, on_day)
    (baseline, variant), last_day = runs, runs[0].market.today
    at_end = outcomes(baseline.tally), outcomes(variant.tally)
    if last_day == limit:
        notes.append(f"It stops at {limit}, after {WHAT_IF_DAYS:,} days. Is a year mistyped? --until plays further.")
    notes += sales.notes()
    notes += _notes_on_ending(baseline, variant, stopping)
    await _settle(runs, limit, on_day)
    statuses = baseline.tally.statuses, variant.tally.statuses
    rows = compared(at_end, (baseline.gains(), variant.gains()), statuses, last_day)
    heading = _heading(changed, today, last_day, from_start), _question(change, last_day)
    return Study(REPORT, rows, [*heading, *notes, *_notes_on_rows(rows)], today, last_day)


async def _resumed_twice(journal: Journal) -> tuple[Run, Run]:
    """Two copies of the books, from the latest snapshots. They share one start and one reading, so they end alike."""
    async with resumed(journal, service_names()) as start:
        try:
            twins = {name: Worker(copied(it.service)).restored(it.saved()) for name, it in start.workers.items()}
        except NotPlain:  # a service that can have no snapshot cannot be copied either
            books, twin, entries = Run(), Run(), journal.read()
        else:
            twin = Run(start=Replay(Chain().restored(start.chain.saved()), twins))
            books, entries = Run(start=Replay(start.chain, start.workers)), start.entries
        async for entry in entries:
            books.copy.accept(entry)
            twin.copy.accept(entry)
    await books.copy.settle()
    await twin.copy.settle()
    return books, twin


async def _read_all(journal: Journal, books: Run) -> list[Input]:
    """Give an empty copy the whole journal. Returns the inputs that the books took, to be played afresh."""
    recorded: list[Input] = []
    cleared: list[AuctionCleared] = []
    kinds = set(input_types()) - {RulesAdopted, ScenarioSet, ServiceExcused, ServiceReturned, CoverCheckDue}
    chain = Chain(with_followers=False)
    async for entry in journal.read():
        books.copy.accept(entry)
        for standing in chain.offer(entry):
            recorded += (it for it in standing.events(kinds) if isinstance(it, Input))
            cleared += standing.each(AuctionCleared)
    await books.copy.settle()
    return list(_with_results(recorded, cleared))


def _with_results(recorded: Sequence[Input], cleared: Sequence[AuctionCleared]) -> Iterator[Input]:
    """The recorded inputs, with each auction that was cleared here as if run elsewhere, so that its awards stand."""
    over = {it.auction_id for it in cleared}
    for it in recorded:
        if not (isinstance(it, AuctionAnnounced | PortfolioSubmitted) and it.auction_id in over):
            yield it
    for auction in cleared:
        source = Source(file=f"the results of {auction.auction_id}")
        given = {name: getattr(auction, name) for name in ("auction_id", "kind", "completed", "awards")}
        yield AuctionCompleted(source=source, places=Places.of([source] * len(auction.won_by)), **given)
        yield from auction.option_bids()


def _history(books: Run, assumptions: Assumptions, recorded: Sequence[Input], further: Sequence[Input]) -> list[Input]:
    """All the inputs of a run from the start. Up to today, invoices are paid as the market itself had them paid."""
    own = books.market.scenario
    scenario = assumptions.scenario(own.named_invoices, own.pay_on_time)
    others = (it for it in further if not isinstance(it, RulesAdopted))
    return [assumptions.rules, scenario, *recorded, *books.waiting(), *others]


async def _play(runs: Sequence[Run], days: Iterable[date], limit: date, on_day: OnDay) -> None:
    """Play both runs to the last of these days, or to the limit."""
    day = min(limit, max([runs[0].market.today, *days]))
    for run in runs:
        await run.play_to(day, on_day)


async def _settle(runs: Sequence[Run], limit: date, on_day: OnDay) -> None:
    """Bill and pay out what the books hold, so that the net does not depend on what is under way on the last day."""
    for run in runs:
        run.pending = [it for it in run.pending if isinstance(it, ReceiptReported)]
    await _play(runs, (day for run in runs for day in (*run.invoicing_days(), *run.billing_days())), limit, on_day)
    await _play(runs, (day for run in runs for day in run.payout_days()), limit, on_day)


# The notes, which tell the reader what was assumed and what was left out


def _heading(changed: Assumptions, today: date, last_day: date, from_start: bool) -> str:
    start = "their first day" if from_start else today
    stopped = ", ".join(f"{firm} (from {day})" for firm, day in sorted(changed.stops_paying.items()))
    paying = f"Everyone pays on time{f' but {stopped}' if stopped else ''}."
    if changed.pay_on_time is False:
        paying = "Only receipts pay invoices."
    return f"The books of {changed.rules.market}, played twice from {start} through {last_day}. {paying}"


def _question(change: Change, last_day: date) -> str:
    """What was asked, so that the result can be read without its command or its form."""
    files = change.files
    given = (*files.inputs, *files.portfolios, *filter(None, (files.rules, files.scenario)))
    names = list(dict.fromkeys([*(it.source.file for it in given), *(it.file for it in files.amendments)]))
    parts = [
        *(f"{firm} stops paying{f' from {day}' if day else ''}" for firm, day in change.stops_paying.items()),
        *(f"{firm} {'posts' if it >= 0 else 'takes back'} {dollars(abs(it))}" for firm, it in change.posts.items()),
        *(f"the CRRs of {firm} are sold for {dollars(price)}" for firm, price in change.sales.items()),
        *(
            f"prices at {point} {'rise' if shift >= 0 else 'fall'} by ${trimmed(abs(shift), PRICE_PLACES)}/MWh"
            for point, shift in change.shifts.items()
        ),
        *([f"the rulebook is {change.rulebook}"] if change.rulebook else []),
        *([f"the contents of {a_few(names)}"] if names else []),
    ]
    sides = f"Before is without it and after is with it, both at the end of {last_day}."
    return f"The change: {'; '.join(parts) or 'none'}. {sides}"


def _notes_on_assumptions(
    books: Run, unchanged: Assumptions, changed: Assumptions, change: Change, fresh: Sequence[Input], from_start: bool
) -> Iterator[str]:
    today, rules = books.market.today, changed.rules
    yield from told(change.files.warnings)
    if rules.rulebook != unchanged.rules.rulebook:
        kept = ", ".join(own_overrides(rules))
        reach = "the whole history" if from_start else "what is decided from now on"
        yield f"{rules.rulebook} governs {reach}{f', with these overrides: {kept}' if kept else ''}."
    if from_start and not books.market.scenario.pay_on_time:
        yield "The recorded receipts stay as they were, so a past invoice that only the change brings goes unpaid."
    for portfolio in change.files.portfolios:
        yield f"{portfolio.source.file} is taken as a {portfolio.kind.replace('_', '-')} auction completed on {today}."
    if unchanged.pay_on_time is None:
        scripted = set(books.market.scenario.named_invoices) - set(unchanged.scenario(()).named_invoices)
        if paid := [
            it.invoice_id
            for _, it, left in books.tally.open_invoices()
            if left == it.amount > 0 and it.invoice_id in scripted
        ]:
            yield f"The market folder has receipts for {a_few(paid)} that the books lack. --both FOLDER plays them."
    taken = {(type(it), id(it.source)) for it in fresh}  # intake may have given one another id
    if known := sum((type(it), id(it.source)) not in taken for it in change.files.inputs):
        yield f"Inputs that the books already hold, and that change nothing: {known:,}."
    if replaced := len({id(it) for it in unchanged.inputs} - {id(it) for it in changed.inputs}):
        yield f"Inputs of both runs that the change replaces, as it has the same ids: {replaced:,}."
    if not from_start:
        for firm, day in sorted(changed.stops_paying.items()):
            if day < today and day != unchanged.stops_paying.get(firm):
                yield f"What {firm} has paid by {today} stays paid. Only --from-start plays the past again."


def _notes_on_ending(baseline: Run, variant: Run, stopping: Mapping[CounterPartyId, date]) -> Iterator[str]:
    market, tally = variant.market, variant.tally
    if variant.pending:
        yield f"Inputs that are left out, as they take effect after {market.today}: {len(variant.pending):,}."
    if market.closing:
        yield f"Auctions that are still to be cleared are left out: {a_few(sorted(market.closing))}."
    for firm in sorted(stopping):
        owed = [
            (cycle.payout_date, left)
            for cycle, invoice, left in tally.open_invoices()
            if cycle.long_term and left > 0 and market.counter_party(invoice.participant_id) == firm
        ]
        if owed:
            total, last = dollars(sum(left for _, left in owed)), max(day for day, _ in owed)
            yield f"{firm} owes {total} more on long-term auction invoices. --until {last} plays them all."
    if tally.forecast.unfunded != baseline.tally.forecast.unfunded:
        before, after = dollars(baseline.tally.forecast.unfunded), dollars(tally.forecast.unfunded)
        yield f"Claims that no known funds will ever pay: {after}, against {before} without the change."
    was, now = (sum(it.amount for it in run.tally.forecast.sales if it.estimate) for run in (baseline, variant))
    if was or now:
        yield f"Unsold CRRs are estimated at {dollars(now)}, against {dollars(was)} without the change."
    yield from incomplete_fce(tally)
    # Credit's alerts would repeat the statuses.
    alerts = [
        (key, text) for key, text in tally.alerts.items() if key not in baseline.tally.alerts and key[0] != "credit"
    ]
    for (_, kind, subject), text in alerts[:_MOST_ALERTS]:
        yield f"The change raises the alert {kind} ({subject}): {text}"
    if len(alerts) > _MOST_ALERTS:
        yield f"It raises {len(alerts) - _MOST_ALERTS:,} more alerts."


def _notes_on_rows(rows: Sequence[Row]) -> Iterator[str]:
    if any(row["counter_party"] == LABELS[OPERATOR] and row["net"] != "0.00" for row in rows):
        yield (
            f"{LABELS[OPERATOR]} is money that has still to pass through its funds, such as auction revenue, "
            "or what the forecast expects from a sale of CRRs."
        )
