"""Which days a forecast plays: those on which anything can happen, for as long as a payee may go short."""

from collections.abc import Iterator
from datetime import date
from itertools import takewhile

from wattfall_core.terms import card_day
from wattfall_core.times import DAY
from wattfall_forecast.present import Present, has_payees_at_risk
from wattfall_payments import late_fees
from wattfall_payments.books import Books
from wattfall_payments.cycle_book import CycleBook
from wattfall_uplift.sets import next_set_day

MOST_DAYS = 3_000  # more than the business days of the longest horizon
MOST_OPEN_SETS = 25  # each one adds to the work of every day. Daily sets that are paid in five days make seven


def days_to_play(copy: Present, horizon: date, has_debtors: bool) -> Iterator[date]:
    """Each must be played before the next is asked for. At either bound, what is still owed is left to uplift."""
    day: date | None = copy.market.today
    for _ in range(MOST_DAYS):
        if not day or not (_is_short(copy.books) or (has_debtors and _may_charge(copy))):
            return
        yield day
        day = _next_day(copy, horizon) if len(_open_sets(copy.books)) <= MOST_OPEN_SETS else None


def days_to_settle(copy: Present) -> Iterator[date]:
    """The days on which the cycles that are still open fall due and are paid out, once no more are issued."""
    market, books = copy.market, copy.books
    cycles = [book.cycle for book in books.cycles.values() if not book.cut_off and has_payees_at_risk(book)]
    days = {max(day, market.today + DAY) for it in cycles for day in (it.due_date, it.payout_date)}
    return takewhile(lambda _: _is_short(books), sorted(set(map(market.calendar.joint_day_from, days))))


def _open_sets(books: Books) -> list[CycleBook]:
    return [book for book in books.cycles.values() if book.cycle.kind == "uplift" and not book.cut_off]


def _is_short(books: Books) -> bool:
    stopped = books.market.scenario.stops_paying
    return any(
        book.claims or (not book.cut_off and any(books.payer(it) in stopped for it in book.unpaid))
        for book in books.cycles.values()
        if has_payees_at_risk(book)
    )


def _may_charge(copy: Present) -> bool:
    """A true-up or a pool of negative revenue can make new claims, after the last of today's has been met."""
    return bool(copy.true_ups.coming()) or copy.funds.has_negative_pool()


def _next_day(copy: Present, horizon: date) -> date | None:
    market, books, funds = copy.market, copy.books, copy.funds
    days = [
        book.cycle.payout_date if book.fell_due else book.cycle.due_date
        for book in books.cycles.values()
        if not book.cut_off
    ]
    if funds.months or funds.will_release():
        days.append(card_day(market, min(funds.deferred, default=funds.next_month)))
    days += (card_day(market, month, "final") for month in copy.true_ups.coming())
    days += _days_of_arrears(books, horizon)
    set_day = next_set_day(market, market.today, books.needs, copy.last_set.day)
    if market.today >= horizon and set_day and len(days) == len(_open_sets(books)):
        return None  # only sets remain, and those that overlap would keep each other going for good
    if set_day and (days or set_day <= horizon):
        days.append(set_day)
    if market.today < horizon and (books.unapplied.uncleared or any(it.held for it in books.cycles.values())):
        days.append(market.today)
    return market.calendar.business_day_from(max(min(days), market.today + DAY)) if days else None


def _days_of_arrears(books: Books, horizon: date) -> Iterator[date]:
    """Nothing more is recovered, so a plan breaks at the first instalment that is not yet paid."""
    market = books.market
    ends = [it.until for firm, it in books.stays.holdbacks.items() if firm not in books.frozen]
    ends += (it.due_date for plan in books.plans.kept.values() for it in plan.instalments)
    yield from (day for day in map(market.calendar.joint_day_from, ends) if day > market.today)
    if (day := late_fees.next_day(books)) and day <= horizon:
        yield day
