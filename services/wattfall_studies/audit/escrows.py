"""The audit's checks of the securitization escrows: that each moves only on its source, and pays only its charge."""

from collections import Counter
from collections.abc import Iterator
from datetime import date

from wattfall_core import accounts
from wattfall_core.events.base import Event
from wattfall_core.events.billing import CHARGE_OF, SECURITIZATION_KINDS
from wattfall_core.events.payments import CycleOpened, PaymentsApplied, SecurityChanged
from wattfall_core.events.securitization import ESCROW_FORMS, EscrowChanged, EscrowPosted, EscrowRequired, TopUpChanged
from wattfall_core.model import CycleId
from wattfall_studies.audit.faults import Faults
from wattfall_studies.audit.source_documents import SourceDocuments

EscrowEvent = EscrowPosted | EscrowRequired | TopUpChanged  # none has postings


class Escrows:
    """What the events say is in each escrow, with the rows, requirements and calls on which it may move."""

    def __init__(self) -> None:
        self.held = Counter[str]()  # by account in the ledger
        self._posted: dict[str, EscrowPosted] = {}  # and not booked yet
        self._required: dict[str, dict[str, int]] = {}  # by charge and firm
        self._late: dict[str, TopUpChanged] = {}
        self._in_transit = Counter[tuple[str, str]]()  # by id and firm: on its way into escrow, or if negative out
        self._expiring = Counter[tuple[str, date | None]]()  # posted, by account and last day
        self._kinds: dict[CycleId, str] = {}  # of the securitization cycles

    def check(self, event: Event, documents: SourceDocuments) -> Faults:
        """Check an event, and take note of it."""
        match event:
            case EscrowPosted():
                self._posted[event.escrow_id] = event
            case EscrowRequired():
                self._required[event.charge] = event.trace.parts
            case TopUpChanged() if event.is_late:
                self._late[event.call_id] = event
            case SecurityChanged(with_escrow=True) if event.amount > 0:
                if self._in_transit.pop((event.security_id, event.counter_party), None) != -event.amount:
                    yield "inputs", f"security {event.security_id} comes from an escrow that has not given it up"
            case SecurityChanged(with_escrow=True):
                yield from self._taken_from_security(event, documents)
            case EscrowChanged():
                if not self._has_source(event, documents):
                    yield "inputs", f"escrow {event.escrow_id} is {event.cause} twice, or with nothing to vouch for it"
                self.held[accounts.escrow(event.counter_party, event.charge, event.form)] += event.amount
            case CycleOpened() if event.cycle.kind in SECURITIZATION_KINDS:
                self._kinds[event.cycle.cycle_id] = event.cycle.kind
            case PaymentsApplied():
                yield from self._paid(event, documents)

    def unfinished(self) -> Iterator[str]:
        """What has left security for an escrow, or an escrow for security, and never arrived."""
        return (
            f"what was moved for {name} has not arrived" for (name, _), it in sorted(self._in_transit.items()) if it
        )

    def _taken_from_security(self, event: SecurityChanged, documents: SourceDocuments) -> Faults:
        call = self._late.get(event.security_id)
        if not call or call.counter_party != event.counter_party or not 0 < -event.amount <= call.outstanding:
            yield "inputs", f"security is taken for {event.security_id}, and no late top-up is that large"
        if event.counter_party in documents.frozen:
            yield "decisions", f"{event.counter_party} is frozen, and yet its security is taken for an escrow"
        self._in_transit[event.security_id, event.counter_party] -= event.amount

    def _has_source(self, event: EscrowChanged, documents: SourceDocuments) -> bool:
        firm, amount, today, decided = event.counter_party, event.amount, documents.today, documents.decided
        dated = accounts.escrow(firm, event.charge, event.form), event.expires
        if event.cause == "topped_up":
            return self._in_transit.pop((event.escrow_id, firm), None) == amount
        if event.cause == "closed_out":
            self._in_transit[event.escrow_id, firm] += amount
            return amount < 0 and decided is not None and (decided.action, decided.subject) == ("close_out", firm)
        if event.cause == "expired":
            return (event.expires or today) < today and 0 < -amount <= self._expiring.pop(dated, 0)
        row = self._posted.pop(event.escrow_id, None)
        if not row or (row.counter_party, row.charge, row.form) != (firm, event.charge, event.form):
            return False
        if event.cause == "posted":
            self._expiring[dated] += amount
            return (amount, event.expires) == (row.amount, row.expires) and amount > 0
        left = amount + sum(self.held[accounts.escrow(firm, event.charge, it)] for it in ESCROW_FORMS.values())
        return row.amount <= amount < 0 and left >= self._required.get(event.charge, {}).get(firm, 0)

    def _paid(self, event: PaymentsApplied, documents: SourceDocuments) -> Faults:
        for payment in event.payments:
            kind, firm = self._kinds.get(payment.cycle_id, ""), documents.firms[payment.participant_id]
            if kind and payment.means in ("netting", "withheld"):
                yield "inputs", f"invoice {payment.invoice_id} is offset, and it may net with nothing"
            if form := ESCROW_FORMS.get(payment.means):
                self.held[accounts.escrow(firm, payment.escrow, form)] -= payment.amount
                if CHARGE_OF.get(kind) != payment.escrow:
                    yield "inputs", f"invoice {payment.invoice_id} is paid from an escrow that is not its charge's"
                if firm in documents.frozen:
                    yield "decisions", f"{firm} is frozen, and yet {payment.invoice_id} is paid from its escrow"
