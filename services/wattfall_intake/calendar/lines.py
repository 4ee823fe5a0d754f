"""The calendar's lines. Invoice dates come from the terms that the services use."""

from collections.abc import Iterable, Iterator
from copy import copy
from dataclasses import dataclass, replace
from datetime import date
from typing import NamedTuple

from wattfall_core import terms
from wattfall_core.events.inputs.market import MONTHLY_KINDS, CalendarKind
from wattfall_core.market import Market
from wattfall_core.times import Month, add_months, days, first_day, months

DAILY_KINDS = ("dam", "rtm_initial", "rtm_final", "rtm_true_up")
KINDS = (*DAILY_KINDS, *MONTHLY_KINDS, "long_term_month", "auction", "uplift", "admin_fee")


class Auction(NamedTuple):
    auction_id: str
    long_term: bool
    completed: date
    months: tuple[Month, ...]


@dataclass(frozen=True)
class Line:
    kind: str
    invoice_kind: str
    due_date: date
    payout_date: date
    operating_day: date | None = None
    month: str = ""
    auction_id: str = ""
    statement_date: date | None = None
    invoice_date: date | None = None
    dispute_deadline: date | None = None
    source: str = "computed"


def lines_of(market: Market, year: int, auctions: Iterable[Auction] = ()) -> list[Line]:
    """The year's operating days and months, and the auctions that complete or fall due in it."""
    by_rule, auctions = copy(market), sorted(auctions, key=lambda it: (it.completed, it.auction_id))
    by_rule.published = {}
    lines = []
    for line, computed in zip(_lines(market, year, auctions), _lines(by_rule, year, auctions), strict=True):
        if line.kind != "auction" or year in (_year(line.statement_date), line.due_date.year):
            lines.append(line if line == computed else replace(line, source="published"))
    return [*lines, *_long_term_months(by_rule, year), *_published_only(market, year)]


def _lines(market: Market, year: int, auctions: Iterable[Auction]) -> Iterator[Line]:
    for day in days(date(year, 1, 1), date(year, 12, 31)):
        for kind in DAILY_KINDS:
            yield _daily(market, day, kind)
    for month in _months(year):
        yield from _monthly(market, month)
    for auction in auctions:
        yield from _auction(market, auction)


def _daily(market: Market, day: date, kind: str) -> Line:
    posted = terms.statement_day(market, day, kind)
    invoice: CalendarKind = "dam" if kind == "dam" else "rtm"
    if market.parameters_on(posted).energy_invoicing == "netted":
        invoice = "settlement"
    line = _invoiced(market, kind, invoice, posted, terms.energy_terms(market, invoice, posted))
    return replace(line, operating_day=day, statement_date=posted)


def _monthly(market: Market, month: Month) -> Iterator[Line]:
    initial, final = terms.posting_day(market, month, "initial"), terms.posting_day(market, month, "final")
    card, true_up = terms.card_day(market, month), terms.card_day(market, month, "final")
    fees = terms.late_fee_day(market, month)
    for kind, invoice, posted, issued, paid in (
        ("card", "card", initial, card, terms.card_terms(market, month, card)),
        ("balancing", "balancing", initial, card, terms.balancing_terms(market, month, card)),
        ("late_fee", "late_fee", None, fees, terms.late_fee_terms(market, month, fees)),
        ("card_true_up", "card", final, true_up, terms.card_terms(market, month, true_up, "final")),
    ):
        yield replace(_invoiced(market, kind, invoice, issued, paid), month=month, statement_date=posted)


def _auction(market: Market, auction: Auction) -> Iterator[Line]:
    issued = market.calendar.business_days_after(auction.completed, 1)
    deferred = auction.long_term and market.parameters_on(auction.completed).long_term_invoicing == "by_month"
    periods = {month: month for month in auction.months}
    if auction.long_term and not deferred and len(periods) > 1:
        periods = {auction.months[0]: f"{auction.months[0]}/{auction.months[-1]}"}
    for month, period in periods.items():
        line = _invoiced(market, "auction", "auction", issued, terms.auction_terms(market, issued, month, deferred))
        yield replace(line, month=period, auction_id=auction.auction_id, statement_date=auction.completed)


def _long_term_months(market: Market, year: int) -> Iterator[Line]:
    """When a month's long-term invoices fall due, whichever earlier auction they came from."""
    for month in _months(year):
        before = first_day(add_months(month, -1))
        if market.parameters_on(before).long_term_invoicing == "by_month":
            yield Line("long_term_month", "auction", *terms.auction_terms(market, before, month, True), month=month)


def _published_only(market: Market, year: int) -> Iterator[Line]:
    """These invoices are issued when there is cause, so only a published calendar can name their days."""
    for it in sorted(market.published.values(), key=lambda it: it.key):
        if it.kind in ("uplift", "admin_fee") and it.invoice_date.year == year:
            day = it.invoice_date
            paid = terms.uplift_terms(market, day) if it.kind == "uplift" else terms.energy_terms(market, it.kind, day)
            yield replace(_invoiced(market, it.kind, it.kind, day, paid), source="published")


def _invoiced(market: Market, kind: str, invoice_kind: str, issued: date, paid: terms.Terms) -> Line:
    deadline = market.calendar.business_days_after(issued, market.parameters_on(issued).dispute_business_days)
    return Line(kind, invoice_kind, *paid, invoice_date=issued, dispute_deadline=deadline)


def _months(year: int) -> tuple[Month, ...]:
    return months(f"{year}-01", f"{year}-12")


def _year(day: date | None) -> int | None:
    return day.year if day else None
