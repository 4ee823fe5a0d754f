"""Security that firms post, that is returned to them, and that expires. Draws on it are in `collection`.

`collateral/` decides whether a row that names an instrument or an issuer may be booked, and credits interest.
"""

from collections.abc import Iterator
from datetime import date

from wattfall_core import accounts
from wattfall_core.agenda import Work
from wattfall_core.alerts import Alerts
from wattfall_core.events.base import Event
from wattfall_core.events.controls import SecurityReturnHeld
from wattfall_core.events.inputs.cash import SecurityForm, SecurityPosted
from wattfall_core.events.payments import Interest, SecurityChanged
from wattfall_core.model import CounterPartyId
from wattfall_core.money import Cents, dollars
from wattfall_payments.books import Books
from wattfall_payments.ledger import Draft
from wattfall_payments.refusal import Refusal


def post(books: Books, alerts: Alerts, posted: SecurityPosted) -> Iterator[Event]:
    """Book a row of the security table. Under the controls, a negative row only asks for a return.

    Without them a return is booked at once and makes no payment, since the row may record one that was made by hand.
    """
    if posted.amount < 0 and books.market.controls.enabled and posted.security_id not in books.assumed_returns:
        yield SecurityReturnHeld(request=posted)
        return
    if posted.amount < 0 and returnable(books, posted):
        text = f"{posted.source} returns {in_words(posted)}. The controls are off, so nobody checked what it covered"
        ending = ", and no payment is made for it." if posted.form == "cash" else "."
        yield from alerts.sound("security_returned", posted.security_id, text + ending)
    yield from book(books, alerts, posted)


def book(books: Books, alerts: Alerts, posted: SecurityPosted, credit_reference: str = "") -> Iterator[Event]:
    """Book a posting or a return. No more is returned than is held: what was drawn is gone."""
    amount = posted.amount if posted.amount > 0 else -returnable(books, posted)
    if amount != posted.amount:
        asked, found = dollars(-posted.amount), dollars(-amount)
        text = f"{posted.source} returns {asked}, but only {found} was held as {posted.form}."
        yield from alerts.sound("return_exceeds_security", posted.security_id, text)
    if amount:
        where = posted.security_id, posted.counter_party, posted.form
        number = posted.instrument_number
        yield change(books, *where, amount, posted.expires, credit_reference=credit_reference, instrument=number)


def agenda(books: Books) -> Iterator[Work]:
    """When `expire` may next act."""
    yield Work("day_start", books.instruments.next_expiry())


def expire(books: Books) -> Iterator[Event]:
    """Take what is left of each instrument off the books, once its last day is over."""
    for firm, (last_day, form, number), left in books.instruments.expired(books.market.today):
        security_id = f"{firm} {number or form} to {last_day}"
        yield change(books, security_id, firm, form, -left, last_day, expired=True, instrument=number)  # type: ignore[arg-type]


def change(
    books: Books,
    security_id: str,
    firm: CounterPartyId,
    form: SecurityForm,
    amount: Cents,
    expires: date | None = None,
    *,
    expired: bool = False,
    corrected: bool = False,
    credit_reference: str = "",
    instrument: str = "",
    interest: Interest | None = None,
) -> SecurityChanged:
    """The event that raises or lowers a firm's security. With `credit_reference`, the cash is the firm's credit."""
    draft = Draft(books.ledger)
    draft.move(amount, accounts.collateral(form), accounts.security(firm, form))
    if credit_reference:
        draft.move(amount, accounts.credit(firm), accounts.UNAPPLIED_CASH)
    return SecurityChanged(
        security_id=security_id,
        counter_party=firm,
        form=form,
        amount=amount,
        expires=expires,
        expired=expired,
        corrected=corrected,
        credit_reference=credit_reference,
        instrument=instrument,
        interest=interest,
        postings=draft.done(),
    )


def held(books: Books, firm: CounterPartyId, form: str, instrument: str = "") -> Cents:
    """How much of a firm's security is held in one form, or in one numbered instrument."""
    return (
        books.instruments.left(firm, form, instrument) if instrument else -books.ledger[accounts.security(firm, form)]
    )


def check_standing(books: Books, firm: CounterPartyId) -> None:
    """Raises Refusal for a firm that owes money past its time, or whose affairs a court has stayed."""
    if firm in books.frozen:
        raise Refusal("firm_frozen", f"{firm} is frozen")
    if overdue := books.overdue_total(firm):
        raise Refusal("firm_overdue", f"{firm} has {dollars(overdue)} overdue")
    if firm in books.standings.held:
        raise Refusal("payouts_held", f"the payouts of {firm} are held")
    if firm in books.defaulters:
        raise Refusal("firm_in_default", f"{firm} is in default")


def returnable(books: Books, request: SecurityPosted) -> Cents:
    """How much of a negative row is there to be returned."""
    return min(-request.amount, held(books, request.counter_party, request.form, request.instrument))


def in_words(request: SecurityPosted) -> str:
    what = f"{request.form.replace('_', ' ')} {request.instrument or 'security'}"
    return f"{dollars(-request.amount)} of the {what} of {request.counter_party}"
