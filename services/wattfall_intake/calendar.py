"""The Settlement Calendar (Protocols 9.1.2): when each statement is posted, invoiced, due and paid out.

`market_and_auctions` gathers what it is computed from, `lines_of` computes a year, and `render` writes that. The dates
come from `wattfall_core.terms`, as those of the services' invoices do, so the two cannot differ.
"""

from collections.abc import Iterable, Iterator, Sequence
from copy import copy
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, time
from pathlib import Path
from typing import NamedTuple, Protocol
from uuid import NAMESPACE_URL, uuid5

from wattfall_core import terms
from wattfall_core.declaration import Report
from wattfall_core.dispute_deadlines import Disputed, Periods, deadline_of
from wattfall_core.events.base import Event
from wattfall_core.events.bidding import AuctionCleared
from wattfall_core.events.inputs.bidding import AuctionAnnounced
from wattfall_core.events.inputs.crrs import AuctionCompleted, Awards
from wattfall_core.events.inputs.market import MONTHLY_KINDS, CalendarKind
from wattfall_core.market import Market
from wattfall_core.problems import BadInput, Problem
from wattfall_core.state import Fold
from wattfall_core.times import CENTRAL, DAY, Month, add_months, at, days, first_day, local, months
from wattfall_runtime.reports.formats import tabular

DAILY_KINDS: tuple[Disputed, ...] = ("dam", "rtm_initial", "rtm_final", "rtm_true_up")
KINDS = (*DAILY_KINDS, *MONTHLY_KINDS, "balancing_true_up", "long_term_month", "auction", "uplift", "admin_fee")
COLUMNS = Report(
    "The Settlement Calendar",
    "kind operating_day@ month auction_id statement_date@ invoice_kind invoice_date@ due_date@ payout_date@ "
    "dispute_deadline@ source",
)
_NAMES = {
    "dam": "DAM",
    "rtm": "RTM",
    "rtm_initial": "RTM initial",
    "rtm_final": "RTM final",
    "rtm_true_up": "RTM true-up",
    "settlement": "Settlement",
    "card": "CARD",
    "card_true_up": "CARD true-up",
    "balancing": "Balancing account",
    "balancing_true_up": "Balancing account true-up",
    "late_fee": "Late-fee",
    "long_term_month": "Long-term auction",
    "uplift": "Default uplift",
    "admin_fee": "Administrative fee",
}
_STAMP = datetime(2000, 1, 1, tzinfo=UTC)  # fixed, so that the same calendar gives the same bytes


class Auction(NamedTuple):
    """What the calendar needs to know of an auction."""

    auction_id: str
    long_term: bool
    completed: date
    months: tuple[Month, ...]


@dataclass(frozen=True)
class Line:
    """One statement or invoice, with its dates. `source` says whether they are computed or published."""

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
    """The lines of a year's operating days and months, and of the auctions that complete or fall due in it."""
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


def _daily(market: Market, day: date, kind: Disputed) -> Line:
    posted = terms.statement_day(market, day, kind)
    invoice: CalendarKind = "dam" if kind == "dam" else "rtm"
    if market.parameters_on(posted).energy_invoicing == "netted":
        invoice = "settlement"
    line = _invoiced(market, kind, invoice, posted, terms.energy_terms(market, invoice, posted))
    deadline = _deadline(market, kind, posted, terms.statement_day(market, day, "rtm_true_up"))
    return replace(line, operating_day=day, statement_date=posted, dispute_deadline=deadline)


def _monthly(market: Market, month: Month) -> Iterator[Line]:
    initial, final = terms.posting_day(market, month, "initial"), terms.posting_day(market, month, "final")
    card, true_up = terms.card_day(market, month), terms.card_day(market, month, "final")
    fees, closed = terms.late_fee_day(market, month), market.calendar.business_days_after(initial, 1)
    for kind, invoice, posted, issued, paid in (
        ("card", "card", initial, card, terms.card_terms(market, month, card)),
        ("balancing", "balancing", initial, card, terms.balancing_terms(market, month, card)),
        ("late_fee", "late_fee", None, fees, terms.late_fee_terms(market, month, fees)),
        ("card_true_up", "card", final, true_up, terms.card_terms(market, month, true_up, "final")),
    ):
        yield replace(_invoiced(market, kind, invoice, issued, paid), month=month, statement_date=posted)
    if market.parameters_on(closed).balancing_method == "protocols_2026":
        line = _invoiced(
            market, "balancing_true_up", "balancing", true_up, terms.balancing_rerun_terms(market, true_up)
        )
        yield replace(line, month=month, statement_date=final)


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
    """The lines of uplift and the administrative fee, which have days only if a calendar publishes them."""
    for it in sorted(market.published.values(), key=lambda it: it.key):
        if it.kind in ("uplift", "admin_fee") and it.invoice_date.year == year:
            day = it.invoice_date
            paid = terms.uplift_terms(market, day) if it.kind == "uplift" else terms.energy_terms(market, it.kind, day)
            yield replace(_invoiced(market, it.kind, it.kind, day, paid), source="published")


def _invoiced(market: Market, kind: str, invoice_kind: str, issued: date, paid: terms.Terms) -> Line:
    return Line(kind, invoice_kind, *paid, invoice_date=issued, dispute_deadline=_deadline(market, "invoice", issued))


def _deadline(market: Market, disputed: Disputed, issued: date, true_up: date | None = None) -> date:
    periods = Periods.of(market.parameters_on(issued))
    return deadline_of(market.calendar, disputed, issued, periods=periods, true_up=true_up).last_day


def _months(year: int) -> tuple[Month, ...]:
    return months(f"{year}-01", f"{year}-12")


def _year(day: date | None) -> int | None:
    return day.year if day else None


class Completed(Protocol):
    """An auction's results, as an event or the auctions service has them."""

    @property
    def auction_id(self) -> str: ...

    @property
    def kind(self) -> str: ...

    @property
    def completed(self) -> date: ...

    @property
    def awards(self) -> Awards: ...


RulesAndAuctions = tuple[Market, list[Auction]]


def market_and_auctions(events: Iterable[Event]) -> RulesAndAuctions:
    """The rules, published dates and auctions that these events give."""
    market, results, notices = Market(), list[Completed](), dict[str, AuctionAnnounced]()
    fold = Fold(market)
    for event in events:
        fold.apply(event)
        if isinstance(event, AuctionAnnounced):
            notices[event.auction_id] = event
        elif isinstance(event, AuctionCompleted | AuctionCleared):
            notices.pop(event.auction_id, None)
            results.append(event)
    return market, auctions_of(market, results, notices.values())


def auctions_of(market: Market, results: Iterable[Completed], notices: Iterable[AuctionAnnounced]) -> list[Auction]:
    """The auctions that are over, then those still to be cleared here. These count as complete at their close."""
    auctions = []
    for over in results:
        spans = set(zip(over.awards.first_month, over.awards.last_month, strict=True))
        sold = tuple(sorted({month for span in spans for month in months(*span)}))
        auctions.append(Auction(over.auction_id, over.kind == "long_term", over.completed, sold))
    for it in notices:
        if not it.cancelled:
            close = market.calendar.business_day_from(market.closing[it.auction_id])
            auctions.append(
                Auction(it.auction_id, it.kind == "long_term", close, months(it.first_month, it.last_month))
            )
    return auctions


def read_auctions(path: Path) -> list[Auction]:
    """A schedule of auctions: ERCOT's CRR Activity Calendar, or a plain table."""
    from wattfall_tables import dates
    from wattfall_tables.reading import read_table
    from wattfall_tables.table import Column, Table
    from wattfall_tables.words import one_of

    kinds = one_of({"monthly": False, "long_term": True, "Annual": True})
    columns = (
        Column("auction_id", alias="Auction Name"),
        Column("kind", kinds, alias="Auction Type"),
        Column("completed", dates.day, alias="Post Auction Results and Credit Released On or Before This Date"),
        Column("start_date", dates.month_starting, alias="CRR Effective Start Date"),
        Column("end_date", dates.month_ending, alias="CRR Effective End Date"),
    )
    sheet, auctions = read_table(path, Table("auction schedule", columns)), []
    for source, row in sheet.records():
        if not (sold := months(row["start_date"], row["end_date"])):
            sheet.refuse(source.row, "end_date", "is before the start date")
        auctions.append(Auction(row["auction_id"], row["kind"], row["completed"], sold))
    sheet.findings.raise_any()
    return auctions


def render(market: Market, lines: Sequence[Line], form: str) -> bytes:
    """The calendar as a file: "ics", "xml", or any format of a report."""
    if form == "ics":
        return _as_icalendar(market, lines)
    if form == "xml":
        return _as_xml(market, lines)
    rows = [{column: str(getattr(line, column) or "") for column in COLUMNS.columns} for line in lines]
    return tabular(form, "calendar", COLUMNS, rows)


def _as_icalendar(market: Market, lines: Sequence[Line]) -> bytes:
    """An iCalendar event for each step of each cycle.

    A UID names the market, the cycle and the step, so an event keeps it when a published calendar moves it.
    """
    from icalendar import Calendar, Event, Timezone  # slow to import, and only this format needs it

    assert market.rules
    calendar, cycles = Calendar(), dict[str, list[Line]]()
    calendar.add("prodid", "-//Wattfall//Settlement Calendar//EN")
    calendar.add("version", "2.0")
    calendar.add("x-wr-calname", f"Settlement Calendar: {market.rules.market}")
    for line in lines:
        cycles.setdefault(_cycle_title(line), []).append(line)
    if due := [line.due_date for line in lines]:
        calendar.add_component(Timezone.from_tzinfo(CENTRAL, CENTRAL.key, min(due) - DAY, max(due) + 2 * DAY))
    for cycle, group in cycles.items():
        for step, summary, start in _steps(market, group, cycle):
            event = Event()
            event.add("uid", str(uuid5(NAMESPACE_URL, f"wattfall:{market.rules.market}:{cycle}:{step}")))
            event.add("dtstamp", _STAMP)
            event.add("dtstart", start)
            event.add("summary", summary)
            event.add("categories", [group[0].invoice_kind, step.split()[0]])
            event.add("transp", "TRANSPARENT")
            if group[0].operating_day:
                event.add(
                    "description", "\n".join(f"{_NAMES[it.kind]} statement for {it.operating_day}" for it in group)
                )
            calendar.add_component(event)
    ical: bytes = calendar.to_ical()
    return ical


def _cycle_title(line: Line) -> str:
    if line.auction_id:
        return f"Auction {line.auction_id} invoices for {line.month}"
    if line.month:
        return f"{_NAMES[line.kind]} invoices for {line.month}"
    return f"{_NAMES[line.invoice_kind]} invoices of {line.invoice_date}"


def _steps(market: Market, group: Sequence[Line], cycle: str) -> Iterator[tuple[str, str, date]]:
    """The name, summary and start of each step of a cycle."""
    line = group[0]
    if line.statement_date and line.kind in ("card", "card_true_up"):
        run = "Initial" if line.kind == "card" else "Final"
        yield "posting", f"{run} posting for {line.month}", line.statement_date
    if line.invoice_date:
        yield "issued", f"Issued: {cycle}", line.invoice_date
    if line.kind != "balancing":
        clock = market.parameters_on(line.due_date).due_time
        yield "due", f"Due: {cycle}", datetime.combine(line.due_date, clock, CENTRAL)
    yield "payout", f"Paid out: {cycle}", line.payout_date
    if line.invoice_date:
        yield "dispute", f"Last day to dispute: {cycle}", (deadline := _deadline(market, "invoice", line.invoice_date))
        for it in group:  # a day's final statement has the deadline of its initial
            if it.kind == "rtm_initial" and it.dispute_deadline and it.dispute_deadline != deadline:
                day = it.operating_day
                yield f"dispute {day}", f"Last day to dispute before its true-up: RTM of {day}", it.dispute_deadline


def _as_xml(market: Market, lines: Sequence[Line]) -> bytes:
    """The lines as XML that fits ERCOT's Settlements_Calendar.xsd."""
    from lxml import etree  # only this format needs it

    if not lines:
        raise BadInput(
            [
                Problem(
                    "calendar", "has no lines of that kind, and the XML schema needs at least one", code="bad_argument"
                )
            ]
        )
    root = etree.Element("SETTLEMENT_CALENDAR_DATA")
    for number, line in enumerate(lines, 1):
        fields = {
            "SETTLEMENTTYPE": line.kind.upper(),
            "OPERATINGDATE": str(line.operating_day or line.month),
            "VERSION": line.auction_id,
            "INVOICEDATE": _instant(line.invoice_date),
            "INVOICEDUEDATE": _instant(line.due_date, market.parameters_on(line.due_date).due_time),
            "INVOICEPAYOUTDATE": _instant(line.payout_date),
            "POSTDATE": _instant(line.statement_date),
            "DISPUTEDATE": _instant(line.dispute_deadline),
        }
        if line.kind == "balancing":  # it is only paid out, so nothing is due at an hour
            fields["INVOICEDUEDATE"] = fields["INVOICEPAYOUTDATE"]
        element = etree.SubElement(root, "SETTLEMENT_CALENDAR", num=str(number))
        for name, value in fields.items():
            if value:
                etree.SubElement(element, name).text = value
    return etree.tostring(root, xml_declaration=True, encoding="UTF-8", pretty_print=True)


def _instant(day: date | None, clock: time = time.min) -> str:
    return local(at(day, clock)) if day else ""
