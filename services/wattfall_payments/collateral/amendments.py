"""What a row of security does to a numbered instrument: it issues, amends, renews or returns it, or is refused."""

from collections.abc import Iterator
from datetime import date

from wattfall_core.alerts import Alerts
from wattfall_core.events.base import Event
from wattfall_core.events.collateral import InstrumentRecorded, SecurityRefused
from wattfall_core.events.inputs.cash import SecurityPosted
from wattfall_core.instruments import NEVER
from wattfall_core.money import dollars
from wattfall_core.times import DAY, months_later
from wattfall_payments import security
from wattfall_payments.books import Books
from wattfall_payments.collateral.issuers import Issuers, name_key
from wattfall_payments.collateral.register import Instrument, Register
from wattfall_payments.refusal import Refusal


def post(books: Books, alerts: Alerts, register: Register, issuers: Issuers, row: SecurityPosted) -> Iterator[Event]:
    """Book a row whole, or refuse it and leave its instrument as it was. A return goes the way of any other."""
    firm, number = row.counter_party, row.instrument_number
    known = register.get(firm, number)
    try:
        terms = _amended(known, row) if known and known.held else _issued(known, row)
        if row.amount >= 0:
            _check_terms(terms, row.day)
            if terms.issuer and (row.amount or (known and _lasts_longer(terms, known.terms))):
                issuers.check(terms, row.amount, is_amendment=bool(known and known.held))
    except Refusal as refusal:
        yield SecurityRefused(request=row, code=refusal.code, cause=str(refusal))
        text = f"{row.source}, for {number} of {firm}, was not booked: {refusal}"
        yield from alerts.sound("security_refused", row.security_id, text if text.endswith("?") else f"{text}.")
        return
    if row.amount < 0:
        yield from security.post(books, alerts, row)
        return
    if known and 0 < row.amount == known.held and terms.expires != known.terms.expires:
        text = f"{row.source} extends {number} of {firm}, and raises it to {dollars(2 * row.amount)}."
        yield from alerts.sound("instrument_doubled", row.security_id, f"{text} A mere renewal has the amount 0.")
    yield terms
    for refused in register.replaced:
        yield from alerts.clear("security_refused", refused.request.security_id)
    if row.amount:
        yield security.change(books, row.security_id, firm, row.form, row.amount, terms.last_day, instrument=number)


def renew(register: Register, today: date) -> Iterator[Event]:
    """Start the next term of each evergreen instrument whose term is over. That is no amendment, so no cap stops it."""
    for it in list(register.held()):
        while it.terms.evergreen and it.terms.expires and it.terms.expires < today:
            # Counted from the next term's first day, so that a term which ends with a month goes on doing so.
            expires = months_later(it.terms.expires + DAY, it.terms.evergreen) - DAY
            yield it.terms.model_copy(update={"security_id": "", "expires": expires})


def _issued(ended: Instrument | None, row: SecurityPosted) -> InstrumentRecorded:
    """The terms of a new instrument. One of which nothing is left keeps the issuer and term that the row leaves out."""
    if row.amount <= 0:
        cause = "nothing is left of it; to renew it, give its amount" if ended else "the firm has no such instrument"
        raise Refusal("unknown_instrument", cause)
    before = ended.terms if ended and ended.terms.form == row.form else None
    return InstrumentRecorded(
        security_id=row.security_id,
        counter_party=row.counter_party,
        instrument=row.instrument_number,
        form=row.form,
        issuer=row.issuer or (before.issuer if before else ""),
        expires=row.expires or (before.expires if before else None),
        evergreen=row.evergreen or 0,
    )


def _amended(known: Instrument, row: SecurityPosted) -> InstrumentRecorded:
    """The terms once a row has amended them. Raises Refusal for one that would take security away unchecked."""
    before, until = known.terms, known.terms.expires or NEVER
    if row.form != before.form:
        raise Refusal("terms_conflict", f"it is a {before.form.replace('_', ' ')}")
    if row.issuer and name_key(row.issuer) != name_key(before.issuer):
        cause = f"its issuer is {before.issuer or 'not named'}, and another's instrument needs its own number"
        raise Refusal("terms_conflict", cause)
    if row.expires and row.expires < until:
        raise Refusal(
            "terms_conflict", f"it runs {f'to {until}' if before.expires else 'for ever'}, and cannot end sooner"
        )
    if row.expires and row.expires > until and row.amount < 0:
        raise Refusal("terms_conflict", "a return changes no terms; give the later day in a row with the amount 0")
    evergreen = before.evergreen if row.evergreen is None else row.evergreen
    changes = {"security_id": row.security_id, "expires": row.expires or before.expires, "evergreen": evergreen}
    return before.model_copy(update=changes)


def _check_terms(terms: InstrumentRecorded, day: date) -> None:
    if terms.evergreen and not terms.expires:
        raise Refusal("terms_conflict", "it cannot renew itself without a first term; give `expires`")
    if terms.last_day and terms.last_day < day:
        raise Refusal("terms_conflict", f"it ended on {terms.last_day}; give a later `expires`")


def _lasts_longer(terms: InstrumentRecorded, before: InstrumentRecorded) -> bool:
    return terms.expires != before.expires or terms.evergreen > before.evergreen
