"""When a set of uplift invoices is issued, and which needs it funds (Protocols 9.7.3.1)."""

from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from operator import attrgetter

from wattfall_core.events.billing import FUNDED_KINDS, CycleInvoiced
from wattfall_core.events.payments import BalancesBroughtForward, Need
from wattfall_core.market import Market
from wattfall_core.model import CycleId
from wattfall_core.money import Cents, in_order
from wattfall_core.parameters import Parameters
from wattfall_core.state import State, applies
from wattfall_core.times import DAY, LAST_DAY, Month, add_months, month_of


class LastSet(State):
    def __init__(self) -> None:
        self.day = date.min

    @applies
    def _invoiced(self, event: CycleInvoiced) -> None:
        if event.cycle.kind == "uplift":
            self.day = max(self.day, event.cycle.invoice_date)

    @applies
    def _brought_forward(self, event: BalancesBroughtForward) -> None:
        self.day = max(self.day, event.last_uplift or date.min)


def parts_on(market: Market, day: date, needs: Sequence[Need], last_set: date) -> dict[CycleId, Cents]:
    """What a set issued on that day funds: the eligible needs, oldest first, up to the cap."""
    rules = market.parameters_on(day)
    if rules.uplift_method == "none" or (day - last_set).days < rules.uplift_spacing_days:
        return {}
    due_by = day - rules.uplift_wait_days * DAY
    eligible = {it.cycle_id: it.amount for it in needs if it.due_date <= due_by and it.kind in FUNDED_KINDS}
    return in_order(sum(eligible.values()) if rules.uplift_cap is None else rules.uplift_cap, eligible.items())


def next_set_day(market: Market, after: date, needs: Sequence[Need], last_set: date) -> date | None:
    """The first day on which `parts_on` funds anything, if the needs stay as they are."""
    if not (oldest := next((need for need in needs if need.kind in FUNDED_KINDS), None)):
        return None
    for start, end, rules in periods_after(market, after):
        if rules.uplift_method != "none" and rules.uplift_cap != 0:
            earliest = oldest.due_date + rules.uplift_wait_days * DAY, last_set + rules.uplift_spacing_days * DAY
            if (day := market.calendar.business_day_from(max(start, *earliest))) < end:
                return day
    return None


def periods_after(market: Market, day: date) -> Iterator[tuple[date, date, Parameters]]:
    """The parameters from the next day on, each with its first day and the first on which it no longer holds."""
    assert market.rules is not None
    periods = market.rules.periods
    for number in range(bisect_right(periods, day + DAY, key=attrgetter("since")) - 1, len(periods)):
        end = min(periods[number + 1].since, LAST_DAY) if number + 1 < len(periods) else LAST_DAY
        if (start := max(periods[number].since, day + DAY)) < end:
            yield start, end, periods[number].parameters


def activity_month(rules: Parameters, need: Need) -> Month:
    """The month before the cycle was due. The older method takes the month itself."""
    return add_months(month_of(need.due_date), -1 if rules.uplift_method == "activity" else 0)


def by_activity_month(
    rules: Parameters, needs: Sequence[Need], parts: Mapping[CycleId, Cents]
) -> dict[Month, dict[CycleId, Cents]]:
    months: dict[Month, dict[CycleId, Cents]] = {}
    for need in needs:
        if need.cycle_id in parts:
            months.setdefault(activity_month(rules, need), {})[need.cycle_id] = parts[need.cycle_id]
    return months
