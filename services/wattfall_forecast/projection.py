"""Plays payments, refunds and uplift forward from today, to find who will receive and bear what.

It assumes that nothing more comes from a firm that is overdue now, beyond what `sales` expects of its CRRs, that
everyone else pays on time, and that the latest load and activity shares hold.

Most days go as the last projection assumed, or differ in a way that is over within weeks. So a projection plays only
until its copies stand as the last one's did at the end of the same day, and takes the later days from that one.
"""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from wattfall_core.events.forecast import ForecastRevised
from wattfall_core.events.payments import Need
from wattfall_core.market import Market
from wattfall_core.model import CounterPartyId
from wattfall_core.state import State
from wattfall_core.times import DAY
from wattfall_forecast.copies import Copies
from wattfall_forecast.current import CurrentState
from wattfall_forecast.outlook import Flow, Outlook
from wattfall_forecast.sales import expected_sales
from wattfall_uplift.forward import UpliftForward

# At this bound the play stops, and what is still owed is left to uplift.
MOST_DAYS = 3_000  # more than the business days of the longest horizon
_CHECKPOINTS_FOR = 62 * DAY  # by then a change to this month's account has been closed and paid out


class PlayedDay(NamedTuple):
    day: date
    flows: list[Flow]
    checkpoint: object  # of the copies at its end, or None if it is too far ahead to be compared


class Play(NamedTuple):
    """A projection's days up to its horizon, and the copies as the last of those left them.

    No such day depends on where the horizon is, so they hold for any projection whose horizon is no nearer.
    """

    debtors: Sequence[CounterPartyId]
    horizon: date
    days: list[PlayedDay]
    copies: Copies


def project(current: CurrentState, made_on: date, *observers: State) -> Outlook:
    """The whole forecast, from scratch. Its horizon counts from `made_on`, and `current` is left as it was.

    The observers are shown each event that is played.
    """
    return project_again(current, made_on, None, *observers)[0]


def project_again(current: CurrentState, made_on: date, last: Play | None, *observers: State) -> tuple[Outlook, Play]:
    """What `project` gives, and the play to pass as `last` the next time. This one's `last` is used up.

    Only routine events may have come since `last` was played, since checkpoints do not show what others change.
    """
    outlook, since = Outlook(current.market, made_on), current.payments.overdue_since()
    outlook.sales = tuple(expected_sales(current.market, current.auctions, since, current.payments.frozen(), since))
    debtors, horizon = sorted(since), outlook.horizon
    # A dated change of `forecast_months` can bring the horizon nearer without any event.
    earlier = last if last and last.debtors == debtors and last.horizon <= horizon else None
    copies = Copies(current, debtors, outlook.sales, *observers)
    play = Play(debtors, horizon, *_play_to_horizon(copies, horizon, earlier))
    for played in play.days:
        outlook.add(played.flows)
    _play_past_horizon(play, outlook)
    return outlook, play


def project_uplift(
    market: Market, uplift: UpliftForward, needs: Sequence[Need], defaulters: tuple[CounterPartyId, ...]
) -> ForecastRevised:
    """The three uplift figures of a forecast in which uplift alone meets these needs. The stress test asks for it."""
    outlook = Outlook(market, market.today)
    for term, bearers in uplift.fork(market).sum_sets(needs, defaulters, market.today, outlook.term_ends).parts:
        outlook.add_uplift(term, bearers)
    return outlook.totals()


def _play_to_horizon(copies: Copies, horizon: date, last: Play | None) -> tuple[list[PlayedDay], Copies]:
    """Play today, and each day up to the horizon on which anything can happen, unless `last` has played it."""
    today, days = copies.market.today, list[PlayedDay]()
    known = {it.day: it.checkpoint for it in last.days} if last else {}
    day = today if copies.may_go_short() else None
    while day and day <= max(today, horizon) and len(days) < MOST_DAYS:
        flows = copies.play(day)
        checkpoint = copies.checkpoint() if day <= today + _CHECKPOINTS_FOR else None
        days.append(PlayedDay(day, flows, checkpoint))
        if last and checkpoint is not None and checkpoint == known.get(day):
            days += (it for it in last.days if it.day > day)
            copies, last = last.copies, None
        day = copies.next_day()
    return days, copies


def _play_past_horizon(play: Play, outlook: Outlook) -> None:
    """Play on while there are refunds, and then until the open cycles are paid out. The sets that remain are summed."""
    copies, count = play.copies, len(play.days)
    day = copies.next_day(outlook.horizon)
    if day or (copies.has_short_payees() and copies.days_of_open_cycles()):
        copies = copies.fork()
    while day and count < MOST_DAYS:
        outlook.add(copies.play(day))
        day, count = copies.next_day(outlook.horizon), count + 1
    issued_through = copies.market.today
    for day in copies.days_of_open_cycles():
        if not copies.has_short_payees():
            break
        outlook.add(copies.play(day, issues_invoices=False))
    copies.add_remaining_sets(outlook, issued_through)
