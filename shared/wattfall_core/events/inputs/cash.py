"""Security, invoices and receipts."""

from datetime import date, datetime, time
from typing import Literal, Self

from wattfall_core.events.inputs.base import Input
from wattfall_core.model import CounterPartyId, Instant, InvoiceId, ParticipantId
from wattfall_core.money import Cents
from wattfall_core.times import at

SecurityForm = Literal["cash", "letter_of_credit", "surety_bond", "guarantee"]


class SecurityPosted(Input):
    """A firm posts security, or with a negative amount asks for it back. `expires` is the last day to draw it.

    A row whose `instrument` the firm already holds amends that one, and what it leaves blank stays as it is.
    """

    rank = 50
    answered_by = ("payments",)
    key_column = "amount"
    starts_clock = True
    sent_by = "upstream"

    security_id: str
    day: date
    counter_party: CounterPartyId
    form: SecurityForm
    amount: Cents
    expires: date | None = None
    instrument: str = ""  # the number of a letter of credit, bond or guarantee
    issuer: str = ""
    evergreen: int | None = None  # the months by which it renews itself; 0 is notice that it will not
    is_numbered: bool = False  # whether its row had no id, so that it was given one
    resembles: str = ""  # the id of an earlier posting, if this one may be an edit of that row

    @property
    def key(self) -> str:
        return self.security_id

    @property
    def instrument_number(self) -> str:
        """Blank for a row that names no instrument. One that names only an issuer is known by its id."""
        return self.instrument or (self.security_id if self.issuer else "")

    def numbered_id(self, number: int) -> str:
        """The id of a row that gave none, as the `number`th of its day, firm and form."""
        return f"{self.day} {self.counter_party} {self.form} #{number}"

    def content(self) -> bytes:
        """How it came by its id is no part of what it says."""
        left_out = {"source", "is_numbered", "resembles"}
        return self.__pydantic_serializer__.to_json(self, exclude=left_out, exclude_defaults=True)

    def effective(self, opening_time: time) -> datetime:
        return at(self.day, opening_time)


class InvoiceSubmitted(Input):
    """An invoice from upstream settlement. `rmr` is a positive part of a credit, `admin_fee` of a debit."""

    rank = 52
    answered_by = ("payments",)
    key_column = "invoice_id"
    starts_clock = True
    sent_by = "upstream"

    invoice_id: InvoiceId
    kind: Literal["dam", "rtm"]
    invoice_date: date
    participant_id: ParticipantId
    amount: Cents
    rmr: Cents = 0
    admin_fee: Cents = 0
    operating_day: date | None = None

    @property
    def key(self) -> str:
        return self.invoice_id

    def effective(self, opening_time: time) -> datetime:
        return at(self.invoice_date, opening_time)

    def corrected(self, amount: Cents) -> Self:
        """A copy with another amount, and with its RMR and fee parts cut to fit."""
        parts = {"rmr": min(self.rmr, max(-amount, 0)), "admin_fee": min(self.admin_fee, max(amount, 0))}
        return self.model_copy(update={"amount": amount, **parts})


class ReceiptReported(Input):
    """Money that reached the bank. A payer that the bank could not name is blank."""

    rank = 56
    answered_by = ("payments", "auctions")
    key_column = "receipt_id"
    starts_clock = True
    sent_by = "upstream"

    receipt_id: str
    received: Instant
    participant_id: ParticipantId = ""
    amount: Cents
    invoice_id: InvoiceId = ""
    method: Literal["wire", "ach", "other"] = "wire"  # "other" is a cheque, or whatever the bank does not name
    available: date | None = None  # the day from which the bank makes it available, if that is a later one
    also_quotes: tuple[InvoiceId, ...] = ()  # further invoices, in the order of the remittance text
    likely_payers: tuple[ParticipantId, ...] = ()  # for whoever matches it, where the payer is blank

    @property
    def key(self) -> str:
        return self.receipt_id

    def effective(self, opening_time: time) -> datetime:
        return self.received

    @property
    def quotes(self) -> tuple[InvoiceId, ...]:
        """The invoices that the payer named."""
        if not self.also_quotes:
            return (self.invoice_id,) if self.invoice_id else ()
        return tuple(filter(None, (self.invoice_id, *self.also_quotes)))


class ReceiptReturned(Input):
    """The payer's bank took back a receipt, as it can an ACH payment."""

    rank = 57
    answered_by = ("payments", "auctions")
    key_column = "returned_receipt_id"
    sent_by = "upstream"

    receipt_id: str
    returned: Instant
    reason: str = ""
    replaced_by: tuple[str, ...] = ()  # the receipts that the bank's correction gives in its place

    @property
    def key(self) -> str:
        return self.receipt_id

    def effective(self, opening_time: time) -> datetime:
        return self.returned
