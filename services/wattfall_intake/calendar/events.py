"""The calendar as iCalendar: an event for each step of each cycle."""

from collections.abc import Iterator, Sequence
from datetime import UTC, date, datetime
from uuid import NAMESPACE_URL, uuid5

from icalendar import Calendar, Event, Timezone

from wattfall_core.market import Market
from wattfall_core.times import CENTRAL, DAY
from wattfall_intake.calendar.lines import Line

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
    "late_fee": "Late-fee",
    "long_term_month": "Long-term auction",
    "uplift": "Default uplift",
    "admin_fee": "Administrative fee",
}
_STAMP = datetime(2000, 1, 1, tzinfo=UTC)  # fixed, so that the same calendar gives the same bytes


def as_icalendar(market: Market, lines: Sequence[Line]) -> bytes:
    """A UID names the market, the cycle and the step, so an event keeps it when a published calendar moves it."""
    assert market.rules
    calendar, cycles = Calendar(), dict[str, list[Line]]()
    calendar.add("prodid", "-//Wattfall//Settlement Calendar//EN")
    calendar.add("version", "2.0")
    calendar.add("x-wr-calname", f"Settlement Calendar: {market.rules.market}")
    for line in lines:
        cycles.setdefault(_cycle(line), []).append(line)
    if due := [line.due_date for line in lines]:
        calendar.add_component(Timezone.from_tzinfo(CENTRAL, CENTRAL.key, min(due) - DAY, max(due) + 2 * DAY))
    for cycle, group in cycles.items():
        for step, summary, start in _steps(market, group[0], cycle):
            event = Event()
            event.add("uid", str(uuid5(NAMESPACE_URL, f"wattfall:{market.rules.market}:{cycle}:{step}")))
            event.add("dtstamp", _STAMP)
            event.add("dtstart", start)
            event.add("summary", summary)
            event.add("categories", [group[0].invoice_kind, step])
            event.add("transp", "TRANSPARENT")
            if group[0].operating_day:
                event.add(
                    "description", "\n".join(f"{_NAMES[it.kind]} statement for {it.operating_day}" for it in group)
                )
            calendar.add_component(event)
    ical: bytes = calendar.to_ical()
    return ical


def _cycle(line: Line) -> str:
    if line.auction_id:
        return f"Auction {line.auction_id} invoices for {line.month}"
    if line.month:
        return f"{_NAMES[line.kind]} invoices for {line.month}"
    return f"{_NAMES[line.invoice_kind]} invoices of {line.invoice_date}"


def _steps(market: Market, line: Line, cycle: str) -> Iterator[tuple[str, str, date]]:
    if line.statement_date and line.kind in ("card", "card_true_up"):
        run = "Initial" if line.kind == "card" else "Final"
        yield "posting", f"{run} posting for {line.month}", line.statement_date
    if line.invoice_date:
        yield "issued", f"Issued: {cycle}", line.invoice_date
    if line.kind != "balancing":
        clock = market.parameters_on(line.due_date).due_time
        yield "due", f"Due: {cycle}", datetime.combine(line.due_date, clock, CENTRAL)
    yield "payout", f"Paid out: {cycle}", line.payout_date
    if line.dispute_deadline:
        yield "dispute", f"Last day to dispute: {cycle}", line.dispute_deadline
