"""Notices, which all participants may see (Protocols 7.5.2(2), 9.1.2(2), 9.4.3(d), 9.7.3(f), 9.7.3.1(1))."""

from wattfall_core.events.alerts import AlertRaised
from wattfall_core.events.balancing import MonthDeferred
from wattfall_core.events.bidding import AllowanceSet, BidLimitExceeded, ResultsPosted
from wattfall_core.events.billing import ENERGY_KINDS
from wattfall_core.events.inputs.bidding import AuctionAnnounced
from wattfall_core.events.payments import (
    ClaimsPaid,
    CycleFellDue,
    CycleOpened,
    PaymentsApplied,
    PaymentsReversed,
    WriteOffRecovered,
)
from wattfall_core.model import CycleId
from wattfall_core.money import Cents, dollars, plain
from wattfall_core.state import Changes, applies
from wattfall_core.times import local
from wattfall_payments.books import Books
from wattfall_payments.events import PlanEnded, PlanStarted
from wattfall_payments.status.view import View

# The alerts that mean that invoices will not come on their day. Their own texts are for the operator alone.
_DELAYS = {
    "cycle_held": "The invoices of {} are delayed.",
    "no_activity": "Uplift invoices are delayed: they wait for the activity of {}.",
}


class NoticesView(View):
    def __init__(self, books: Books, changes: Changes) -> None:
        super().__init__(books, changes)
        self._count = 0
        self._delayed: set[tuple[str, str]] = set()

    @applies
    def _fell_due(self, event: CycleFellDue) -> None:
        if not self.books.cycles[event.cycle_id].cycle.carried_over:
            for invoice_id, unpaid in event.short_pays.items():
                self._of_cycle("short_pay", event.cycle_id, unpaid, invoice_id)

    @applies
    def _applied(self, event: PaymentsApplied) -> None:
        for payment in event.payments:
            if payment.counts_as != "paid":
                text = f"At the bank from {local(payment.good_at)}." if payment.good_at else ""
                notice = "write_off" if payment.means == "write_off" else "repayment"
                self._of_cycle(notice, payment.cycle_id, payment.amount, payment.invoice_id, text)

    @applies
    def _recovered(self, event: WriteOffRecovered) -> None:
        payment = event.payment
        self._of_cycle("repayment", payment.cycle_id, payment.amount, payment.invoice_id, "It had been written off.")

    @applies
    def _reversed(self, event: PaymentsReversed) -> None:
        for payment in event.payments:
            if payment.counts_as != "paid":
                self._of_cycle(
                    "short_pay", payment.cycle_id, payment.amount, payment.invoice_id, "A payment was taken back."
                )

    @applies
    def _claims_paid(self, event: ClaimsPaid) -> None:
        self._of_cycle(f"{event.source}_paid", event.cycle_id, sum(event.amounts.values()))

    @applies
    def _plan_started(self, event: PlanStarted) -> None:
        invoices = ", ".join(f"{it} of {self.books.book_of(it).cycle.invoice_date}" for it in event.invoices)
        schedule = ", ".join(f"{dollars(it.amount)} by {it.due_date}" for it in event.instalments)
        text = f"Under plan {event.plan_id}, {event.counter_party} pays {schedule}. It covers {invoices}."
        self._publish("plan_agreed", text, amount=plain(sum(it.amount for it in event.instalments)))

    @applies
    def _plan_ended(self, event: PlanEnded) -> None:
        self._publish(f"plan_{event.outcome}", f"Plan {event.plan_id} is {event.outcome}.", amount=plain(event.paid))

    @applies
    def _opened(self, event: CycleOpened) -> None:
        cycle = event.cycle
        is_late = self.market.calendar.business_day_from(cycle.invoice_date) < self.market.today
        if cycle.kind in ENERGY_KINDS and is_late and not cycle.carried_over:
            text = f"The invoices dated {cycle.invoice_date} were issued late, and are due on {cycle.due_date}."
            self._publish("date_missed", text, cycle_id=cycle.cycle_id)

    @applies
    def _deferred(self, event: MonthDeferred) -> None:
        self._publish(
            "date_missed", f"The CARD and balancing invoices of {event.month} are delayed: they wait for load."
        )

    @applies
    def _announced(self, event: AllowanceSet) -> None:
        window = f"Auction {event.auction_id} takes bids from {event.bids_open} to {event.bids_close}."
        self._publish("bid_allowance", f"{window} If it is over its limit, each holder may have {event.allowance:,}.")

    @applies
    def _cancelled(self, event: AuctionAnnounced) -> None:
        if event.cancelled:
            self._publish("auction_cancelled", f"Auction {event.auction_id} is cancelled.")

    @applies
    def _exceeded(self, event: BidLimitExceeded) -> None:
        over = f"Auction {event.auction_id} has {event.count:,} bids and offers, and its limit is {event.limit:,}."
        cut = f"A holder that has more than {event.allowance:,} at the close on {event.deadline} loses them all."
        self._publish("bid_limit_exceeded", f"{over} {cut}")

    @applies
    def _posted(self, event: ResultsPosted) -> None:
        self._publish("auction_cleared", f"Auction {event.auction_id} has cleared, with {event.awards:,} awards.")

    @applies
    def _alerted(self, event: AlertRaised) -> None:
        if event.kind in _DELAYS and (event.kind, event.subject) not in self._delayed:
            self._delayed.add((event.kind, event.subject))
            self._publish("date_missed", _DELAYS[event.kind].format(event.subject))

    def _of_cycle(self, notice: str, cycle_id: CycleId, amount: Cents, invoice_id: str = "", text: str = "") -> None:
        cycle = self.books.cycles[cycle_id].cycle
        self._publish(
            notice,
            text,
            cycle_id=cycle_id,
            invoice_id=invoice_id,
            participant_id=self.books.invoices[invoice_id].participant_id if invoice_id else "",
            amount=plain(amount),
            cycle_total="" if cycle.carried_over else plain(-sum(it.amount for it in cycle.invoices if it.amount < 0)),
        )

    def _publish(self, notice: str, text: str, **fields: str) -> None:
        self._count += 1
        blank = dict.fromkeys(("cycle_id", "invoice_id", "participant_id", "amount", "cycle_total"), "")
        row = {"time": local(self.market.now), "notice": notice, **blank, **fields, "text": text}
        self.show("notices", f"{self._count:010d}", lambda: row)
