"""Postings, returns and expiries of escrow, and the calls to top it up (Protocols 26 and 27)."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime
from typing import get_args

from wattfall_core import accounts
from wattfall_core.agenda import Work
from wattfall_core.alerts import Alerts
from wattfall_core.events.base import Event
from wattfall_core.events.billing import Charge
from wattfall_core.events.controls import SecurityReturnHeld
from wattfall_core.events.inputs.cash import SecurityPosted
from wattfall_core.events.payments import SECURITY_FORMS
from wattfall_core.events.securitization import EscrowCause, EscrowChanged, EscrowForm, EscrowPosted, TopUpChanged
from wattfall_core.events.turns import JobDue
from wattfall_core.instruments import NEVER
from wattfall_core.market import Market
from wattfall_core.model import CounterPartyId
from wattfall_core.money import Cents, dollars, in_order
from wattfall_core.times import DAY, at, local
from wattfall_payments import security
from wattfall_payments.books import Books
from wattfall_payments.escrows.book import Escrow
from wattfall_payments.ledger import Draft
from wattfall_payments.refusal import Refusal


def post(books: Books, alerts: Alerts, posted: EscrowPosted) -> Iterator[Event]:
    """Book a row of the escrow table. Only what is above the requirement and the unpaid charges can be returned.

    Cash leaves only by the decision `refund`. Under the controls a letter waits for a decision too, as security does.
    """
    escrow = posted.counter_party, posted.charge
    if posted.amount > 0:
        yield _change(books, posted.escrow_id, escrow, posted.form, posted.amount, "posted", posted.expires)
        return
    if posted.form != "cash" and books.market.controls.enabled and posted.return_id not in books.assumed_returns:
        same = posted.model_dump(include={"source", "day", "counter_party", "form", "amount", "expires"})
        yield SecurityReturnHeld(request=SecurityPosted(security_id=posted.return_id, **same), escrow=posted)
        return
    text = f"{posted.source} asks for {dollars(-posted.amount)} back"
    try:
        security.check_standing(books, posted.counter_party)
    except Refusal as refusal:
        yield from alerts.sound("escrow_return", posted.escrow_id, f"{text}, and nothing was returned: {refusal}.")
        return
    amount = min(-posted.amount, _free(books, posted))
    text += f", and {dollars(amount)} was free to return."
    if amount:
        yield (returned := _change(books, posted.escrow_id, escrow, posted.form, -amount, "returned", posted.expires))
        if returned.credit_reference:
            text += f" It is now the firm's credit: to pay it out, decide refund of {returned.credit_reference}."
    yield from alerts.sound("escrow_return", posted.escrow_id, text)


def release(books: Books, asked: EscrowPosted) -> EscrowChanged:
    """Give back as much of a letter of credit as a row asks for and is free. Raises Refusal."""
    security.check_standing(books, asked.counter_party)
    if not (amount := min(-asked.amount, _free(books, asked))):
        raise Refusal("no_security", f"no letter of credit in this escrow of {asked.counter_party} is free to return")
    escrow = asked.counter_party, asked.charge
    return _change(books, asked.escrow_id, escrow, asked.form, -amount, "returned", asked.expires)


def _free(books: Books, asked: EscrowPosted) -> Cents:
    """How much a return could take. A letter that is about to expire is no cover, as for ordinary security."""
    escrow, escrows, market = (asked.counter_party, asked.charge), books.escrows, books.market
    soon = market.today + market.parameters.expiry_notice_days * DAY
    owed = (it for it in books.owed.get(asked.counter_party, ()) if books.charge_of(it) == asked.charge)
    lasting = sum(left for (last_day, _), left in escrows.deposits.get(escrow, {}).items() if last_day > soon)
    spare, free = lasting - escrows.required.get(escrow, 0) - sum(map(books.left, owed)), 0
    for (last_day, _), left in escrows.in_turn(escrow, asked.form, asked.expires or NEVER).items():
        if spare < 0:
            break
        free += min(left, spare) if last_day > soon else left
        spare -= left if last_day > soon else 0
    return free


def agenda(books: Books) -> Iterator[Work]:
    """When a letter of credit may next expire. Any turn may find a call late."""
    yield from (Work("day_start", last_day) for own in books.escrows.deposits.values() for last_day, _ in own)
    if any(books.escrows.calls.values()):
        yield Work()


def expire(books: Books) -> Iterator[Event]:
    """Take what is left of each letter of credit out of escrow, once its last day is over."""
    today, deposits = books.market.today, books.escrows.deposits
    for escrow, (last_day, form), left in sorted(
        (escrow, key, left) for escrow, own in deposits.items() for key, left in own.items() if key[0] < today
    ):
        yield _change(books, f"{' '.join(escrow)} {form} to {last_day}", escrow, form, -left, "expired", last_day)


def dissolve(books: Books, firm: CounterPartyId, decision_id: str) -> Iterator[Event]:
    """Make what is left in a firm's escrows ordinary security, as its close-out leaves no charge to come."""
    for charge in get_args(Charge):
        for (last_day, form), left in sorted(books.escrows.deposits.get((firm, charge), {}).items()):
            name, expires = f"close_out-{decision_id}.escrow", None if last_day == NEVER else last_day
            yield _change(books, name, (firm, charge), form, -left, "closed_out", expires)
            yield security.change(books, name, firm, form, left, expires).model_copy(update={"with_escrow": True})


def review(books: Books, alerts: Alerts, news: Sequence[Event]) -> Iterator[Event]:
    """Make the calls add up to what each escrow lacks, and act on those that are late.

    At the very instant of a deadline only a job's turn counts: what is posted then comes first, and is in time.
    """
    escrows, now = books.escrows, books.market.now
    if not escrows.required:
        return
    yield from _adjust_calls(books)
    is_job = any(isinstance(it, JobDue) for it in news)
    for call in [it for escrow in sorted(escrows.calls) for it in escrows.calls[escrow].values()]:
        if not call.is_late and (call.due < now or (is_job and call.due == now)):
            yield (call := call.model_copy(update={"is_late": True}))
        if call.is_late and books.market.parameters.late_escrow_from_security:
            yield from _take_from_security(books, call)
    yield from _adjust_calls(books)
    late = (it for calls in escrows.calls.values() for it in calls.values() if it.is_late)
    text = "{} has not topped up its escrow for the {} charge by {}."
    yield from alerts.exactly(
        "escrow_late", {it.call_id: text.format(it.counter_party, it.charge, local(it.due)) for it in late}
    )


def top_up_deadline(market: Market) -> datetime:
    """When a top-up that is called now falls due: at 15:00 on the second bank day, or 17:00 if called after 15:00."""
    rules = market.parameters
    clock = rules.due_time if market.now > at(market.today, rules.call_time) else rules.call_time
    return at(market.calendar.bank_days_after(market.today, rules.escrow_call_bank_days), clock)


def _adjust_calls(books: Books) -> Iterator[Event]:
    """A rise is a further call with its own deadline, and a fall meets the oldest first."""
    escrows, market = books.escrows, books.market
    for escrow in sorted(escrows.to_call):
        calls, rise = escrows.calls.get(escrow, {}), max(0, escrows.lacking(escrow)) - escrows.called(escrow)
        for call_id, met in in_order(-rise, [(key, it.outstanding) for key, it in calls.items()]).items():
            yield calls[call_id].model_copy(update={"outstanding": calls[call_id].outstanding - met})
        if rise > 0:
            firm, charge = escrow
            yield TopUpChanged(
                call_id=f"top_up-{charge}-{escrows.sent.get(escrow, 0) + 1}.{firm}",
                counter_party=firm,
                charge=charge,
                sent=market.now,
                due=top_up_deadline(market),
                amount=rise,
                outstanding=rise,
            )


def _take_from_security(books: Books, call: TopUpChanged) -> Iterator[Event]:
    """Draw a late top-up from ordinary security, as cash. What the firm's unpaid invoices may need is left."""
    firm = call.counter_party
    if firm in books.frozen or firm in books.stays.holdbacks:
        return
    held = {form: security.held(books, firm, form) for form in SECURITY_FORMS}
    free = sum(held.values()) - sum(map(books.left, books.owed.get(firm, ())))
    for form, amount in in_order(min(free, call.outstanding), held.items()).items():
        yield security.change(books, call.call_id, firm, form, -amount).model_copy(update={"with_escrow": True})
        yield _change(books, call.call_id, (firm, call.charge), "cash", amount, "topped_up")


def _change(
    books: Books,
    escrow_id: str,
    escrow: Escrow,
    form: EscrowForm,
    amount: Cents,
    cause: EscrowCause,
    expires: date | None = None,
) -> EscrowChanged:
    (firm, charge), draft = escrow, Draft(books.ledger)
    draft.move(amount, accounts.escrow_held(form), accounts.escrow(firm, charge, form))
    if (cause, form) == ("returned", "cash"):
        draft.move(-amount, accounts.UNAPPLIED_CASH, accounts.credit(firm))
    return EscrowChanged(
        escrow_id=escrow_id,
        counter_party=firm,
        charge=charge,
        form=form,
        amount=amount,
        expires=expires,
        cause=cause,
        postings=draft.done(),
    )
