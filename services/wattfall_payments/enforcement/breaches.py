"""A Payment Breach, from its written notice to its cure or a Default (Protocols 16.11.6)."""

from collections.abc import Callable, Iterator, Mapping
from datetime import date

from wattfall_core.agenda import Work
from wattfall_core.events.base import Event
from wattfall_core.events.standing import BreachChanged, BreachState
from wattfall_core.model import CounterPartyId, InvoiceId
from wattfall_core.money import Cents
from wattfall_core.times import at
from wattfall_payments.enforcement.records import Enforcement


def review(records: Enforcement, lacks_bank_report: Callable[[], bool]) -> Iterator[Event]:
    """Close each breach that is cured or has become a default, and give notice of invoices that are newly overdue.

    Nobody is put in default while the bank's report is missing, since it may show the cure.
    """
    books = records.books
    for breach in records.breaches.open():
        if (unpaid := _unpaid(records, breach)) is None:
            continue
        if not any(unpaid.values()):
            yield from close(records, breach, "cured")
        elif _is_past_cure(records, breach) and not lacks_bank_report():
            yield from close(records, breach, "defaulted", uncured={key: it for key, it in unpaid.items() if it})
    for firm in sorted(books.debtors()) if books.market.parameters.enforcement else ():
        if takes_notice(records, firm):
            known = records.excused | records.breaches.noticed(firm)
            if overdue := {it: books.left(it) for it in books.overdue(firm) if it not in known}:
                yield from give_notice(records, firm, books.market.today, invoices=overdue)


def agenda(records: Enforcement) -> Iterator[Work]:
    """Any turn may find an open breach past its cure, and some jobs ask credit about one."""
    if records.breaches.open():
        yield Work()


def takes_notice(records: Enforcement, firm: CounterPartyId) -> bool:
    """Whether a further notice could change anything. It cannot for a firm that is in default or was terminated."""
    return records.breaches.standing(firm) != "default" and not records.books.standings.is_revoked(firm)


def give_notice(
    records: Enforcement,
    firm: CounterPartyId,
    day: date,
    invoices: Mapping[InvoiceId, Cents] | None = None,
    calls: Mapping[str, Cents] | None = None,
) -> Iterator[Event]:
    """Give written notice of what was not paid on a day. It can be cured until the due time of the next bank day."""
    market = records.books.market
    stem = f"breach-{market.today}.{firm}"
    last_day = market.calendar.bank_days_after(market.today, market.parameters.cure_bank_days)
    yield BreachChanged(
        breach_id=f"{stem}.{records.noticed[stem] + 1}",
        counter_party=firm,
        day=day,
        noticed=market.now,
        cure_by=at(last_day, market.parameters_on(last_day).due_time),
        invoices=dict(invoices or {}),
        calls=dict(calls or {}),
    )
    yield from records.restated(firm)


def close(records: Enforcement, breach: BreachChanged, state: BreachState, **more: object) -> Iterator[Event]:
    """Give a breach its outcome, and the firm the standing that follows."""
    when = "defaulted" if state == "defaulted" else "closed"
    yield breach.model_copy(update={"state": state, when: records.books.market.now, **more})
    yield from records.restated(breach.counter_party)


def _unpaid(records: Enforcement, breach: BreachChanged) -> dict[str, Cents] | None:
    """What is still unpaid of a breach. None for calls, unless credit has just reported them."""
    books, firm = records.books, breach.counter_party
    if not breach.calls:
        given_up = records.forfeited | books.written_off.get(firm, {})  # which is no cure
        return {it: books.left(it) + given_up.get(it, 0) for it in breach.invoices}
    if not (report := records.reported.get(firm)):
        return None
    return {it.call_id: it.outstanding for it in report.calls if it.call_id in breach.calls}


def _is_past_cure(records: Enforcement, breach: BreachChanged) -> bool:
    """At the very deadline only its job decides, so that what arrives at that instant is in time."""
    market = records.books.market
    has_job_run = market.last_job is not None and (market.last_job.day, market.last_job.job) == (market.today, "due")
    return market.now > breach.cure_by or (market.now == breach.cure_by and has_job_run)
