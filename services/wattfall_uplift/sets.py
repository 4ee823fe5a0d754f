"""Sets of uplift invoices: when one is issued, which needs it funds, and its invoices (Protocols 9.7.3.1).

A need is what a short-paid cycle's payees are still owed, and that nothing is on its way to pay.
"""

from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from operator import attrgetter

from wattfall_core.billing import Pooling, fundings, invoices_of
from wattfall_core.events.billing import FUNDED_KINDS, Cycle, CycleInvoiced, Funding, Item
from wattfall_core.events.payments import BalancesBroughtForward, Need
from wattfall_core.market import Market
from wattfall_core.model import CycleId
from wattfall_core.money import Cents, in_order
from wattfall_core.parameters import Parameters
from wattfall_core.state import State, applies
from wattfall_core.terms import uplift_terms
from wattfall_core.times import DAY, LAST_DAY, Month, add_months, month_of, months_later
from wattfall_core.trace import Trace, figure, sum_by_party, sum_of
from wattfall_uplift.shares import ActivityShares, Sharing, sharing_of

MOST_YEARS = 300  # what the cap leaves for later than this is forecast as unfunded


class LastSet(State):
    """The day of the latest set, here or in earlier books. The next must keep its distance from that."""

    def __init__(self) -> None:
        self.day = date.min

    @applies
    def _invoiced(self, event: CycleInvoiced) -> None:
        if event.cycle.kind == "uplift":
            self.day = max(self.day, event.cycle.invoice_date)

    @applies
    def _brought_forward(self, event: BalancesBroughtForward) -> None:
        self.day = max(self.day, event.last_uplift or date.min)


def needs_to_uplift(market: Market, day: date, needs: Sequence[Need], last_set: date) -> dict[CycleId, Cents]:
    """What a set issued on that day funds of each cycle. Empty if no set is due (Protocols 9.7.3.1(4), (5)).

    Sets are `uplift_spacing_days` apart. One takes the needs that have waited `uplift_wait_days` since their due
    date, oldest first, up to `uplift_cap`.
    """
    rules = market.parameters_on(day)
    if rules.uplift_method == "none" or (day - last_set).days < rules.uplift_spacing_days:
        return {}
    due_by = day - rules.uplift_wait_days * DAY
    eligible = {it.cycle_id: it.amount for it in needs if it.due_date <= due_by and it.kind in FUNDED_KINDS}
    return in_order(sum(eligible.values()) if rules.uplift_cap is None else rules.uplift_cap, eligible.items())


def activity_month(rules: Parameters, need: Need) -> Month:
    """The month whose activity shares a need: that before its due date, or under the older method that of it."""
    return add_months(month_of(need.due_date), -1 if rules.uplift_method == "activity" else 0)


def by_activity_month(
    rules: Parameters, needs: Sequence[Need], parts: Mapping[CycleId, Cents]
) -> dict[Month, dict[CycleId, Cents]]:
    """Group what a set funds by the month whose activity shares it."""
    months: dict[Month, dict[CycleId, Cents]] = {}
    for need in needs:
        if need.cycle_id in parts:
            months.setdefault(activity_month(rules, need), {})[need.cycle_id] = parts[need.cycle_id]
    return months


def uplift_invoices(
    market: Market, months: Sequence[tuple[Mapping[CycleId, Cents], ActivityShares]], merge: Pooling | None = None
) -> CycleInvoiced:
    """Today's set. What it funds of the cycles of one month is summed, and shared by that month's shares (9.7.3.1(1)).

    A forecast passes `merge`, and gets fewer invoices and no items.
    """
    borne, funds = list[Trace](), list[tuple[Month, Funding]]()
    for parts, shares in months:
        each = (figure(f"For {cycle_id}", amount) for cycle_id, amount in parts.items())
        uplifted = sum_of("amount uplifted", *each, formula="the eligible needs, oldest first, up to the cap")
        borne.append(shares.allocation(uplifted))
        funds += ((shares.month, funding) for funding in fundings(parts.items(), borne[-1].parts))
    invoiced = sum_by_party(f"Default uplift of {market.today}", *borne, section=market.section("uplift_method"))
    cycle_id, (due, payout) = f"uplift-{market.today}", uplift_terms(market, market.today)
    cycle = Cycle(
        cycle_id=cycle_id,
        kind="uplift",
        invoice_date=market.today,
        due_date=due,
        payout_date=payout,
        invoices=invoices_of(cycle_id, merge(invoiced.parts) if merge else invoiced.parts),
        funds=tuple(funding for _, funding in funds),
    )
    items = (
        Item(description=f"Default uplift of short-paid cycle {it.cycle_id}", period=month, amounts=it.bearers)
        for month, it in funds
    )
    return CycleInvoiced(issuer="uplift", cycle=cycle, items=() if merge else tuple(items), trace=invoiced)


# The sets to come. These find the same sets as the rules above without playing each day, for a forecast or an agenda.


def next_set_day(market: Market, after: date, needs: Sequence[Need], last_set: date) -> date | None:
    """The first business day after `after` on which a set is due, if the needs stay as they are."""
    if not (oldest := next((need for need in needs if need.kind in FUNDED_KINDS), None)):
        return None
    for start, end, rules in _periods_after(market, after):
        if rules.uplift_method != "none" and rules.uplift_cap != 0:
            earliest = oldest.due_date + rules.uplift_wait_days * DAY, last_set + rules.uplift_spacing_days * DAY
            if (day := market.calendar.business_day_from(max(start, *earliest))) < end:
                return day
    return None


def remaining_sets(
    market: Market, needs: Sequence[Need], last_set: date, after: date, term_ends: Sequence[date]
) -> tuple[dict[tuple[int, Month, Sharing], Cents], date]:
    """What the sets after a day will uplift, by term, activity month and way of sharing, and the last set's day."""
    limit = months_later(market.today, 12 * MOST_YEARS)
    uplifted = Counter[tuple[int, Month, Sharing]]()
    while (day := next_set_day(market, max(after, last_set), needs, last_set)) and day < limit:
        rules, term = market.parameters_on(day), bisect_left(term_ends, day)
        parts = needs_to_uplift(market, day, needs, date.min)
        # While the cap is within one need, each set is like the last, and only their days have to be counted.
        alike = min(need.amount // parts[need.cycle_id] for need in needs if need.cycle_id in parts)
        count, last_set = _count_sets(market, day, alike, min([limit, *(it + DAY for it in term_ends[term:])]))
        parts = {cycle_id: part * count for cycle_id, part in parts.items()}
        for month, amounts in by_activity_month(rules, needs, parts).items():
            uplifted[term, month, sharing_of(rules)] += sum(amounts.values())
        needs = [
            need.model_copy(update={"amount": need.amount - parts[need.cycle_id]}) if need.cycle_id in parts else need
            for need in needs
            if parts.get(need.cycle_id) != need.amount
        ]
    return uplifted, last_set


def _count_sets(market: Market, first: date, most: int, end: date) -> tuple[int, date]:
    """How many sets there are from `first` on, before `end` and under the same parameters, and the last one's day."""
    _, change, rules = next(_periods_after(market, first - DAY))
    end, spacing, last = min(end, change), max(1, rules.uplift_spacing_days) * DAY, first
    for count in range(1, most):
        if (day := market.calendar.business_day_from(last + spacing)) >= end:
            return count, last
        last = day
    return most, last


def _periods_after(market: Market, day: date) -> Iterator[tuple[date, date, Parameters]]:
    """The parameters from the next day on, each with its first day and the first on which it no longer holds."""
    assert market.rules is not None
    periods = market.rules.periods
    for number in range(bisect_right(periods, day + DAY, key=attrgetter("since")) - 1, len(periods)):
        end = min(periods[number + 1].since, LAST_DAY) if number + 1 < len(periods) else LAST_DAY
        if (start := max(periods[number].since, day + DAY)) < end:
            yield start, end, periods[number].parameters
