"""What a what-if tells its reader besides the rows."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date

from wattfall_core.events.inputs.base import Input
from wattfall_core.model import CounterPartyId
from wattfall_core.money import dollars
from wattfall_core.problems import told
from wattfall_core.wording import a_few
from wattfall_runtime.reports.listing import Row
from wattfall_studies.amending import own_overrides
from wattfall_studies.change import Change, Premises
from wattfall_studies.run import Run
from wattfall_studies.study import LABELS, OPERATOR, incomplete_fce

_MOST_ALERTS = 5


def heading(changed: Premises, today: date, last_day: date, from_start: bool) -> str:
    start = "their first day" if from_start else today
    stopped = ", ".join(f"{firm} (from {day})" for firm, day in sorted(changed.stops_paying.items()))
    paying = f"Everyone pays on time{f' but {stopped}' if stopped else ''}."
    if changed.pay_on_time is False:
        paying = "Only receipts pay invoices."
    return f"The books of {changed.rules.market}, played twice from {start} through {last_day}. {paying}"


def on_premises(
    books: Run, plain: Premises, changed: Premises, change: Change, fresh: Sequence[Input], from_start: bool
) -> Iterator[str]:
    today, rules = books.market.today, changed.rules
    yield from told(change.files.warnings)
    if rules.rulebook != plain.rules.rulebook:
        kept = ", ".join(own_overrides(rules))
        reach = "the whole history" if from_start else "what is decided from now on"
        yield f"{rules.rulebook} governs {reach}{f', with these overrides: {kept}' if kept else ''}."
    if from_start and not books.market.scenario.pay_on_time:
        yield "The recorded receipts stay as they were, so a past invoice that only the change brings goes unpaid."
    for portfolio in change.files.portfolios:
        yield f"{portfolio.source.file} is taken as a {portfolio.kind.replace('_', '-')} auction completed on {today}."
    if plain.pay_on_time is None:
        scripted = set(books.market.scenario.named_invoices) - set(plain.scenario(()).named_invoices)
        if paid := [
            it.invoice_id
            for _, it, left in books.tally.unsettled.invoices()
            if left == it.amount > 0 and it.invoice_id in scripted
        ]:
            yield f"The market folder has receipts for {a_few(paid)} that the books lack. --both FOLDER plays them."
    taken = {(type(it), id(it.source)) for it in fresh}  # intake may have given one another id
    if known := sum((type(it), id(it.source)) not in taken for it in change.files.inputs):
        yield f"Inputs that the books already hold, and that change nothing: {known:,}."
    if replaced := len({id(it) for it in plain.inputs} - {id(it) for it in changed.inputs}):
        yield f"Inputs of both runs that the change replaces, as it has the same ids: {replaced:,}."
    if not from_start:
        for firm, day in sorted(changed.stops_paying.items()):
            if day < today and day != plain.stops_paying.get(firm):
                yield f"What {firm} has paid by {today} stays paid. Only --from-start plays the past again."


def on_ending(baseline: Run, variant: Run, stopping: Mapping[CounterPartyId, date]) -> Iterator[str]:
    market, tally = variant.market, variant.tally
    if variant.pending:
        yield f"Inputs that are left out, as they take effect after {market.today}: {len(variant.pending):,}."
    if market.closing:
        yield f"Auctions that are still to be cleared are left out: {a_few(sorted(market.closing))}."
    for firm in sorted(stopping):
        owed = [
            (cycle.payout_date, left)
            for cycle, invoice, left in tally.unsettled.invoices()
            if cycle.long_term and left > 0 and market.counter_party(invoice.participant_id) == firm
        ]
        if owed:
            total, last = dollars(sum(left for _, left in owed)), max(day for day, _ in owed)
            yield f"{firm} owes {total} more on long-term auction invoices. --until {last} plays them all."
    if tally.forecast.unfunded != baseline.tally.forecast.unfunded:
        before, after = dollars(baseline.tally.forecast.unfunded), dollars(tally.forecast.unfunded)
        yield f"Claims that no known funds will ever pay: {after}, against {before} without the change."
    yield from incomplete_fce(tally)
    # Credit's alerts would repeat the statuses.
    alerts = [
        (key, text) for key, text in tally.alerts.items() if key not in baseline.tally.alerts and key[0] != "credit"
    ]
    for (_, kind, subject), text in alerts[:_MOST_ALERTS]:
        yield f"The change raises the alert {kind} ({subject}): {text}"
    if len(alerts) > _MOST_ALERTS:
        yield f"It raises {len(alerts) - _MOST_ALERTS:,} more alerts."


def on_rows(rows: Sequence[Row]) -> Iterator[str]:
    if any(row["counter_party"] == LABELS[OPERATOR] and row["net"] != "0.00" for row in rows):
        yield (
            f"{LABELS[OPERATOR]} is money that has still to pass through its funds, such as auction revenue, "
            "or a debtor's later payouts that the forecast withholds."
        )
