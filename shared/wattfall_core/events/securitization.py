"""The escrows of the two securitization charges: what uplift requires, and what payments holds (Protocols 26, 27)."""

from datetime import date, datetime, time
from typing import Literal

from wattfall_core.events.base import Event
from wattfall_core.events.billing import Charge as Charge
from wattfall_core.events.inputs.base import Input
from wattfall_core.model import CounterPartyId, Instant
from wattfall_core.money import Cents
from wattfall_core.times import at
from wattfall_core.trace import Trace

EscrowForm = Literal["cash", "letter_of_credit"]
EscrowMeans = Literal["escrow_cash", "escrow_letter_of_credit"]
# A top-up comes from the firm's ordinary security, and at its close-out what is left goes there.
EscrowCause = Literal["posted", "returned", "expired", "topped_up", "closed_out"]
# The form that each means of payment draws on, in the order in which they are drawn.
ESCROW_FORMS: dict[str, EscrowForm] = {"escrow_cash": "cash", "escrow_letter_of_credit": "letter_of_credit"}
SECTIONS: dict[Charge, str] = {"default": "26", "uplift": "27"}


class EscrowPosted(Input):
    """A firm adds to one of its escrows, or with a negative amount asks for some back."""

    rank = 50
    answered_by = ("payments",)
    key_column = "escrow_id"
    starts_clock = True
    sent_by = "upstream"

    escrow_id: str
    day: date
    counter_party: CounterPartyId
    charge: Charge
    form: EscrowForm
    amount: Cents
    expires: date | None = None

    @property
    def key(self) -> str:
        return self.escrow_id

    @property
    def return_id(self) -> str:
        """What a decision calls the return that this row asks for."""
        return f"escrow-{self.escrow_id}"

    def effective(self, opening_time: time) -> datetime:
        return at(self.day, opening_time)


class EscrowRequired(Event):
    """What every firm must now hold in escrow for one charge, which is the parts of `trace`. Others need hold none."""

    charge: Charge
    trace: Trace


class EscrowChanged(Event):
    """A firm's escrow rose or fell, other than by a draw for an invoice. Returned cash becomes the firm's credit."""

    escrow_id: str
    counter_party: CounterPartyId
    charge: Charge
    form: EscrowForm
    amount: Cents
    expires: date | None = None
    cause: EscrowCause
    postings: dict[str, Cents]

    @property
    def credit_reference(self) -> str:
        """The name of the credit that the cash became. Blank if there is none."""
        return f"escrow-{self.escrow_id}" if (self.cause, self.form) == ("returned", "cash") else ""


class TopUpChanged(Event):
    """A call to top up an escrow, as it now stands. It is closed once nothing is outstanding."""

    call_id: str
    counter_party: CounterPartyId
    charge: Charge
    sent: Instant
    due: Instant
    amount: Cents
    outstanding: Cents
    is_late: bool = False
