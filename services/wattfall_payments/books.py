"""The state from which payments decides: open cycles, who owes what, freezes, holdbacks and plans.

It is built by applying events, and holds no rule. A cycle leaves the books once nothing more can happen to it.
"""

from collections import ChainMap
from collections.abc import Collection, Iterable
from datetime import date
from typing import Any, Self

from wattfall_core.archive import Archive
from wattfall_core.billing import Defaults
from wattfall_core.events.billing import (
    ADVANCE,
    CHARGE_OF,
    FUNDED_KINDS,
    SECURITIZATION_KINDS,
    Charge,
    Invoice,
    invoice_id_in,
)
from wattfall_core.events.decisions import DecisionCarriedOut
from wattfall_core.events.inputs.cash import InvoiceSubmitted
from wattfall_core.events.payments import (
    BalancesBroughtForward,
    CycleCutOff,
    CycleFellDue,
    CycleOpened,
    CycleReopened,
    PaymentsApplied,
    PaymentsReversed,
    WriteOffRecovered,
)
from wattfall_core.events.resale import Resales
from wattfall_core.events.standing import Standings
from wattfall_core.events.statements import StatementsIssued
from wattfall_core.events.turns import JobDue
from wattfall_core.instruments import Instruments
from wattfall_core.market import Market
from wattfall_core.model import CounterPartyId, CycleId, InvoiceId, ParticipantId
from wattfall_core.money import Cents, added, in_order, less, summed
from wattfall_core.state import FlatState, State, applies
from wattfall_payments.arrears import Arrears
from wattfall_payments.cycle_book import AfterCutOff, CycleBook
from wattfall_payments.escrows.book import Escrows
from wattfall_payments.events import HeldBack, HoldbackEnded, PlanEnded, PlanStarted
from wattfall_payments.ledger import Ledger
from wattfall_payments.unapplied import Unapplied


class Recipients(ChainMap[InvoiceId, ParticipantId]):
    """The participant of every invoice, also after its cycle has left the books.

    It only grows, so the copy that a forecast makes is just a layer on top.
    """

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self.new_child()


class Books(Defaults):
    """The open cycles and their invoices, with the ledger and the other states that the rules read."""

    def __init__(self, market: Market | None = None) -> None:
        super().__init__()
        self.market = market or Market()
        self.ledger = Ledger()
        self.cycles: dict[CycleId, CycleBook] = {}
        self.invoices: dict[InvoiceId, Invoice] = {}
        self.cycle_of: dict[InvoiceId, CycleId] = {}
        self.owed: dict[CounterPartyId, dict[InvoiceId, None]] = {}
        self.written_off: dict[CounterPartyId, dict[InvoiceId, Cents]] = {}  # and not paid since
        self.submitted: dict[InvoiceId, InvoiceSubmitted] = {}  # in no cycle yet
        self.batches: dict[str, StatementsIssued] = {}  # likewise
        self.netted_into: dict[InvoiceId, InvoiceId] = {}  # the settlement invoice of each of upstream's
        self.cycles_opened: dict[str, int] = {}  # by kind and invoice date
        self.recipients = Recipients(Archive(per_block=1024))
        self.last_uplift = date.min
        self.escrows = Escrows(self.market)
        self.resales = Resales()
        self.assumed_returns: set[str] = set()  # the negative rows of security that a study books without a decision
        self.unapplied, self.instruments = Unapplied(self.market), Instruments(self.market)
        self.stays, self.plans, self.arrears = Stays(), PlansInForce(), Arrears(self.market)
        self.standings = Standings()

    def parts(self) -> tuple[State, ...]:
        return (
            self.ledger,
            self.resales,
            AfterCutOff(self.cycles),
            self.escrows,
            self.unapplied,
            self.instruments,
            self.stays,
            self.standings,
            self.plans,
            self.arrears,
        )

    @property
    def frozen(self) -> set[CounterPartyId]:
        return self.stays.frozen

    def book_of(self, invoice_id: InvoiceId) -> CycleBook:
        return self.cycles[self.cycle_of[invoice_id]]

    def left(self, invoice_id: InvoiceId) -> Cents:
        """What is still to be paid on an invoice. Zero for a credit, or for one that is not in the books."""
        cycle_id = self.cycle_of.get(invoice_id)
        return self.cycles[cycle_id].unpaid.get(invoice_id, 0) if cycle_id else 0

    def payer(self, invoice_id: InvoiceId) -> CounterPartyId:
        return self.market.counter_party(self.invoices[invoice_id].participant_id)

    def recipient(self, invoice_id: InvoiceId) -> ParticipantId:
        """Whose an invoice is, or blank if it is unknown. One of an open cycle is found without the archive."""
        invoice = self.invoices.get(invoice_id)
        return invoice.participant_id if invoice else self.recipients.get(invoice_id, "")

    def charge_of(self, invoice_id: InvoiceId) -> Charge | None:
        """The securitization charge that an invoice is for, and whose escrow backs it."""
        return CHARGE_OF.get(self.book_of(invoice_id).cycle.kind)

    def can_be_offset(self, invoice_id: InvoiceId) -> bool:
        """Whether what a firm is owed may pay this invoice. Those of securitization net with nothing."""
        return self.book_of(invoice_id).cycle.kind not in SECURITIZATION_KINDS

    def billed_as(self, quoted: InvoiceId) -> InvoiceId:
        """The invoice that an id stands for: itself, or the settlement invoice into which it was netted."""
        return self.netted_into.get(quoted, quoted)

    def oldest_first(self, invoice_ids: Iterable[InvoiceId]) -> list[InvoiceId]:
        """By due date, then invoice date, participant and id."""
        return sorted(invoice_ids, key=lambda it: (self.book_of(it).age[:2], self.invoices[it].participant_id, it))

    def overdue(self, counter_party: CounterPartyId) -> list[InvoiceId]:
        """A firm's invoices that are unpaid past their due time: oldest first, and late fees last."""
        if not (overdue := self._fallen_due(counter_party)):
            return []
        return sorted(self.oldest_first(overdue), key=lambda it: self.book_of(it).cycle.kind == "late_fee")

    def _fallen_due(self, counter_party: CounterPartyId) -> Collection[InvoiceId]:
        """On termination all sums fall due (Protocols 16.11.6), whatever their cycles' dates."""
        owed = self.owed.get(counter_party, ())
        return owed if counter_party in self.standings.revoked else [it for it in owed if self.book_of(it).fell_due]

    def defaulted(self, counter_party: CounterPartyId) -> list[InvoiceId]:
        """Those of the overdue invoices that are past their cut-off. A terminated firm's wait for none."""
        is_terminated = counter_party in self.standings.revoked
        return [it for it in self.overdue(counter_party) if is_terminated or self.book_of(it).cut_off]

    def debtors(self) -> set[CounterPartyId]:
        """The counter-parties with an overdue invoice."""
        terminated = set(filter(self.owed.get, self.standings.revoked))
        short = [book for book in self.cycles.values() if book.fell_due and book.unpaid]
        return self.owing(short) | terminated if short else terminated

    def owing(self, cycles: Iterable[CycleBook]) -> set[CounterPartyId]:
        """The counter-parties with an unpaid invoice in any of the cycles."""
        invoices = self.invoices
        return set(
            map(self.market.counter_party, {invoices[it].participant_id for book in cycles for it in book.unpaid})
        )

    def overdue_total(self, counter_party: CounterPartyId) -> Cents:
        return sum(map(self.left, self._fallen_due(counter_party)))

    def offset_total(self, counter_party: CounterPartyId) -> Cents:
        """How much of what a firm has overdue may be paid from what it is owed."""
        return sum(map(self.left, filter(self.can_be_offset, self._fallen_due(counter_party))))

    def finished(self) -> list[CycleBook]:
        """The cycles to which nothing more can happen, and that may leave the books.

        Debt that was written off may still be paid, so its cycle stays, with those that it was to fund.
        """
        kept = {self.cycle_of[it] for own in self.written_off.values() for it in own}
        kept.update(
            it
            for book in self.cycles.values()
            for funded in (book.to_fund, *book.lost_reserved.values())
            for it in funded
        )
        return [
            book
            for cycle_id, book in self.cycles.items()
            if book.cut_off and not (book.unpaid or book.held or book.claims or cycle_id in kept)
        ]

    def _enter(self, book: CycleBook) -> None:
        self.cycles[book.cycle.cycle_id] = book
        for invoice in book.cycle.invoices:
            self.invoices[invoice.invoice_id] = invoice
            self.cycle_of[invoice.invoice_id] = book.cycle.cycle_id
        for statement in book.cycle.statements:
            if (invoice_id := invoice_id_in(book.cycle.cycle_id, self.recipients[statement])) in self.invoices:
                self.netted_into[statement] = invoice_id

    @applies
    def _statements_issued(self, event: StatementsIssued) -> None:
        if event.billed:
            self.batches[event.batch] = event

    @applies
    def _invoice_submitted(self, event: InvoiceSubmitted) -> None:
        self.recipients[event.invoice_id] = event.participant_id
        if event.amount:
            self.submitted[event.invoice_id] = event

    @applies
    def _corrected(self, event: DecisionCarriedOut) -> None:
        """Correct an invoice in place while its cycle is held, since it has not been issued yet."""
        decision = event.decision
        if (decision.action, decision.target) == ("correct", "invoices") and decision.subject in self.submitted:
            held = self.submitted.pop(decision.subject)
            if decision.amount:
                self.submitted[decision.subject] = held.corrected(decision.amount)

    @applies
    def _cycle_opened(self, event: CycleOpened) -> None:
        cycle = event.cycle
        book = CycleBook(
            cycle,
            unpaid={invoice.invoice_id: invoice.amount for invoice in cycle.invoices if invoice.amount > 0},
            to_fund={funding.cycle_id: funding.amount for funding in cycle.funds},
            to_bear=added(funding.bearers for funding in cycle.funds),
        )
        self._enter(book)
        for invoice in cycle.invoices:
            self.recipients[invoice.invoice_id] = invoice.participant_id
            self.submitted.pop(invoice.invoice_id, None)
        for batch in cycle.batches:
            del self.batches[batch]
        for statement in cycle.statements:
            del self.submitted[statement]
            if statement in self.netted_into:
                self.unapplied.rename(statement, self.netted_into[statement])
        for invoice_id in book.unpaid:
            self.owed.setdefault(self.payer(invoice_id), {})[invoice_id] = None
        series = f"{cycle.kind}-{cycle.invoice_date}"
        if cycle.cycle_id.startswith(series) and not cycle.carried_over:
            self.cycles_opened[series] = self.cycles_opened.get(series, 0) + 1
        if cycle.kind == "uplift":
            self.last_uplift = cycle.invoice_date

    @applies
    def _cycle_reopened(self, event: CycleReopened) -> None:
        if event.cycle.cycle_id in self.cycles:  # release 0.1.0 let a cycle with written-off debt leave the books
            return
        rights: list[dict[ParticipantId, Cents]] = [{} for _ in range(event.fundings)]
        self._enter(CycleBook(event.cycle, fell_due=True, cut_off=True, rights=rights, payouts=event.payouts))

    @applies
    def _payments_applied(self, event: PaymentsApplied) -> None:
        for payment in event.payments:
            book, payer = self.cycles[payment.cycle_id], self.payer(payment.invoice_id)
            book.unpaid[payment.invoice_id] = payment.left
            if not payment.left:
                del book.unpaid[payment.invoice_id], self.owed[payer][payment.invoice_id]
            if payment.means == "netting":
                book.netted[payment.reference] = book.netted.get(payment.reference, 0) + payment.amount
            if payment.counts_as == "recovered":
                book.held[payer, self.market.today] = book.held.get((payer, self.market.today), 0) + payment.amount
            if payment.counts_as == "written_off":
                book.written_off += payment.amount
                if not self.resales.is_cancelled_by_write_off(payment.invoice_id):
                    own = self.written_off.setdefault(payer, {})
                    own[payment.invoice_id] = own.get(payment.invoice_id, 0) + payment.amount
                for cycle_id in (payment.cycle_id, *book.to_fund) if book.cycle.kind in FUNDED_KINDS else ():
                    self.cycles[cycle_id].forgiven |= {payer}

    @applies
    def _write_off_recovered(self, event: WriteOffRecovered) -> None:
        payment = event.payment
        book, payer = self.cycles[payment.cycle_id], self.payer(payment.invoice_id)
        book.held[payer, self.market.today] = book.held.get((payer, self.market.today), 0) + payment.amount
        self.written_off[payer] = less(self.written_off[payer], {payment.invoice_id: payment.amount})

    @applies
    def _payments_reversed(self, event: PaymentsReversed) -> None:
        for payment in event.payments:
            book = self.cycles[payment.cycle_id]
            book.unpaid[payment.invoice_id] = payment.left
            self.owed.setdefault(self.payer(payment.invoice_id), {})[payment.invoice_id] = None
            if book.fell_due:
                self.arrears.reopen(book.cycle, payment)
        payer = self.payer(event.payments[0].invoice_id)
        for cycle_id, amount in summed((it.cycle_id, it.amount) for it in event.payments).items():
            book, advance = self.cycles[cycle_id], event.advances.get(cycle_id, 0)
            if advance:
                book.claims[ADVANCE] = book.claims.get(ADVANCE, 0) + advance
            own = ((key, held) for key, held in reversed(book.held.items()) if key[0] == payer)
            for key, taken in in_order(amount - advance, own).items():
                book.held[key] -= taken
            book.held = {key: held for key, held in book.held.items() if held}

    @applies
    def _cycle_fell_due(self, event: CycleFellDue) -> None:
        book = self.cycles[event.cycle_id]
        book.fell_due = True
        for invoice_id, unpaid in event.short_pays.items():
            self.arrears.start(book.cycle, invoice_id, self.invoices[invoice_id].participant_id, unpaid)

    @applies
    def _cycle_cut_off(self, event: CycleCutOff | BalancesBroughtForward) -> None:
        book = self.cycles[event.cycle_id]
        book.cut_off, book.claims = True, dict(event.cuts if isinstance(event, CycleCutOff) else event.claims)
        if isinstance(event, BalancesBroughtForward):
            book.rights += event.rights.values()
        if book.unpaid:
            reserved = {it: (amount, self.cycles[it].claims) for it, amount in book.to_fund.items()}
            self.arrears.credit_to(book.cycle, book.claims, reserved)

    @applies
    def _job_due(self, event: JobDue) -> None:
        for book in self.finished() if event.job == "day_start" else ():
            del self.cycles[book.cycle.cycle_id]
            for invoice in book.cycle.invoices:
                del self.invoices[invoice.invoice_id], self.cycle_of[invoice.invoice_id]
                self.unapplied.forget(invoice.invoice_id)
            for statement in book.cycle.statements:
                self.netted_into.pop(statement, None)


class Stays(FlatState):
    """What holds collection back, or changes who is cut: freezes, holdbacks and exemptions."""

    def __init__(self) -> None:
        self.frozen: set[CounterPartyId] = set()
        self.holdbacks: dict[CounterPartyId, HeldBack] = {}
        self.exempt: set[ParticipantId] = set()

    def holds_credits(self, firm: CounterPartyId) -> bool:
        """Whether what is withheld from a firm waits, rather than pay its debts."""
        return firm in self.frozen or (firm in self.holdbacks and self.holdbacks[firm].credits)

    @applies
    def _decided(self, event: DecisionCarriedOut) -> None:
        subject = event.decision.subject
        match event.decision.action:
            case "freeze":
                self.frozen.add(subject)
            case "unfreeze":
                self.frozen.discard(subject)
            case "exempt":
                self.exempt.add(subject)
            case "end_exemption":
                self.exempt.discard(subject)

    @applies
    def _held_back(self, event: HeldBack) -> None:
        self.holdbacks[event.counter_party] = event

    @applies
    def _ended(self, event: HoldbackEnded) -> None:
        del self.holdbacks[event.counter_party]


class PlansInForce(FlatState):
    """The payment plans that are being kept, by id."""

    def __init__(self) -> None:
        self.kept: dict[str, PlanStarted] = {}

    @applies
    def _started(self, event: PlanStarted) -> None:
        self.kept[event.plan_id] = event

    @applies
    def _written_off(self, event: PaymentsApplied) -> None:
        """A write-off leaves less owed, and meets no instalment."""
        for plan_id, plan in self.kept.items():
            lost = (it.amount for it in event.payments if it.means == "write_off" and it.invoice_id in plan.invoices)
            if amount := sum(lost):
                self.kept[plan_id] = plan.model_copy(update={"owed": plan.owed - amount})

    @applies
    def _ended(self, event: PlanEnded) -> None:
        del self.kept[event.plan_id]
