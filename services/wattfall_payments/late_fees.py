"""A month's late fees: invoiced to the debtors, and credited to those who waited (Protocols 9.7.5)."""

from collections.abc import Iterator
from datetime import date
from itertools import groupby
from typing import NamedTuple

from wattfall_core.billing import invoices_of
from wattfall_core.events.base import Event
from wattfall_core.events.billing import FEES, Cycle, CycleInvoiced, Item, is_operator
from wattfall_core.market import Market
from wattfall_core.model import CycleId, InvoiceId
from wattfall_core.money import PRICE_PLACES, Cents, allocate, divide, dollars, summed, trimmed
from wattfall_core.terms import late_fee_day, late_fee_terms, refunds_from
from wattfall_core.times import DAY, Month, add_months, days, last_day, month_of
from wattfall_core.trace import Trace, figure, split, sum_by_party
from wattfall_payments.arrears import Arrear
from wattfall_payments.books import Books
from wattfall_payments.events import LateFeesAssessed
from wattfall_payments.invoicing import issue

_DAYS_A_YEAR = 365


class _Line(NamedTuple):
    """A line of the late-fee invoices."""

    period: str
    trace: Trace


def charge(books: Books, month: Month) -> Iterator[Event]:
    """Invoice a month's interest and costs to the debtors, and credit the interest to the payees who were cut."""
    arrears = books.arrears
    if month <= arrears.assessed or not (arrears.invoices or arrears.costs):
        return
    lines, by_cycle = list[_Line](), list[tuple[CycleId, Cents]]()
    for invoice_id, arrear in sorted(arrears.invoices.items()) if has_rate(books.market) else ():
        if interest := _interest(books.market, invoice_id, arrear, last_day(month)):
            lines.append(interest)
            by_cycle.append((arrear.cycle_id, interest.trace.total))
    for decision in (it.decision for it in arrears.costs):
        label, cost = (
            f"Costs of collecting {decision.subject}",
            {books.recipients[decision.subject]: decision.amount or 0},
        )
        lines.append(_Line(month, figure(label, cost, note=f"decision {decision.decision_id}")))
    for cycle_id, fees in summed(by_cycle).items():
        if claimants := arrears.claimants.get(cycle_id):
            lines.append(_Line(month, _credits(cycle_id, fees, claimants)))
    yield LateFeesAssessed(month=month)
    total = sum_by_party(f"Late fees for {month}", *(it.trace for it in lines), section="9.7.5")
    if total.parts:
        items = tuple(Item(description=it.label, period=period, amounts=it.parts) for period, it in lines)
        cycle = _cycle(books, month, total.parts)
        yield from issue(books, CycleInvoiced(issuer="payments", cycle=cycle, items=items, trace=total))


def _credits(cycle_id: CycleId, fees: Cents, claimants: dict[str, Cents]) -> Trace:
    """A cycle's fees, credited to its payees pro rata to their cuts. The operator's own part is not invoiced."""
    credits = {party: part for party, part in allocate(-fees, claimants).items() if not is_operator(party)}
    label = f"Late fees on the claim in {cycle_id}"
    return split(label, credits, figure("fees", -fees), figure("own cut", claimants), "all cuts")


def has_rate(market: Market) -> bool:
    """Whether the rules charge interest at any time."""
    return market.rules is not None and any(period.parameters.late_fee_percent for period in market.rules.periods)


def stop_day(market: Market, arrear: Arrear) -> date:
    """The first day on which an invoice bears no fee (Protocols 9.4.3(e), 9.7.3(e)).

    Fees stop when its cycle first becomes eligible for refunds or uplift, unless a plan is being kept then.
    """
    rules = market.parameters
    stop = refunds_from(rules, arrear.kind, arrear.due_date)
    if rules.uplift_method != "none":
        stop = min(stop, arrear.due_date + rules.uplift_wait_days * DAY)
    for _, since, until in arrear.plans:
        if since <= stop:
            stop = max(stop, until)
    return min(stop, arrear.stopped)


def _interest(market: Market, invoice_id: InvoiceId, arrear: Arrear, through: date) -> _Line | None:
    """An invoice's fee: simple interest, actual/365, on each day's balance at that day's rate."""
    first, last = min((it.since for it in arrear.spans), default=through), min(through, stop_day(market, arrear) - DAY)

    def balance_and_rate(day: date) -> tuple[Cents, int]:
        overdue = sum(it.amount for it in arrear.spans if it.since <= day < it.until)
        return overdue, market.parameters_on(day).late_fee_percent

    runs = [(*key, list(run)) for key, run in groupby(days(first, last), balance_and_rate) if all(key)]
    exact = sum(overdue * rate * len(run) for overdue, rate, run in runs)
    if not (fee := divide(exact, _DAYS_A_YEAR * 100 * 10**PRICE_PLACES)):
        return None
    label, amounts = f"Late fee on {invoice_id}", {arrear.participant_id: fee}
    parts = (
        figure(f"{dollars(overdue)} at {trimmed(rate, PRICE_PLACES)}%, {run[0]} to {run[-1]}: {len(run)} days", None)
        for overdue, rate, run in runs
    )
    trace = figure(label, amounts, *parts, formula="Σ overdue × rate × days ÷ 365", rounding="once, on the sum")
    return _Line(f"{runs[0][2][0]}/{runs[-1][2][-1]}", trace)


def _cycle(books: Books, month: Month, amounts: dict[str, Cents]) -> Cycle:
    """The month's late-fee cycle.

    The operator keeps its costs, its own claims' part, and the fees on a short-pay for which nobody was cut.
    """
    cycle_id, today = f"late_fee-{month}", books.market.today
    due, payout = late_fee_terms(books.market, month, today)
    return Cycle(
        cycle_id=cycle_id,
        kind="late_fee",
        period=month,
        invoice_date=today,
        due_date=due,
        payout_date=payout,
        invoices=invoices_of(cycle_id, amounts),
        keeps=summed([(FEES, sum(amounts.values()))]),
    )


def next_day(books: Books) -> date | None:
    """When fees are next invoiced, if any are still to be charged."""
    market, arrears = books.market, books.arrears
    accruing = (span.since < stop_day(market, it) for it in arrears.invoices.values() for span in it.spans)
    if not arrears.costs and not (has_rate(market) and any(accruing)):
        return None
    coming = (late_fee_day(market, add_months(month_of(market.today), count)) for count in range(-2, 2))
    return min((day for day in coming if day > market.today), default=None)
