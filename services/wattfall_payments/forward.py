"""What payments offers to those who play it forward: the forecast and the studies. They use nothing else of it.

`PaymentsForward` follows the journal, and `fork` gives a `PaymentsCopy` on which the days to come are played.
"""

from collections.abc import Iterator, Sequence
from copy import deepcopy
from dataclasses import fields
from datetime import date
from functools import lru_cache
from operator import attrgetter
from typing import Any, NamedTuple

from wattfall_core.columns import AsColumn
from wattfall_core.events.base import Event
from wattfall_core.events.billing import CHARGE_OF, Cycle, CycleInvoiced, CycleKind, Invoice
from wattfall_core.events.inputs.cash import InvoiceSubmitted, ReceiptReported
from wattfall_core.events.payments import (
    AnyPayout,
    ClaimsPaid,
    CycleCutOff,
    CycleFellDue,
    CycleOpened,
    DefaultsChanged,
    FundingDelivered,
    PaymentsApplied,
    PaymentsReversed,
    ReceiptBooked,
    ReceiptUndone,
    RecoveriesReleased,
    SecurityChanged,
    WriteOffRecovered,
)
from wattfall_core.events.securitization import EscrowChanged, EscrowRequired
from wattfall_core.events.turns import JobDue
from wattfall_core.market import Market
from wattfall_core.model import CounterPartyId, CycleId, InvoiceId
from wattfall_core.money import Cents
from wattfall_core.service import Service
from wattfall_core.state import FlatState, State, applies
from wattfall_core.times import DAY
from wattfall_payments import late_fees, waterfall
from wattfall_payments.arrears import Arrears
from wattfall_payments.books import Books
from wattfall_payments.cycle_book import CycleBook
from wattfall_payments.decisions.resale import next_cut_off as next_cut_off
from wattfall_payments.decisions.resale import proceeds_invoiced
from wattfall_payments.decisions.resale import sale_terms as sale_terms
from wattfall_payments.events import HeldBack, HoldbackEnded, LateFeesAssessed, PlanStarted
from wattfall_payments.service import PaymentRules, Payments

# The events by which payments changes the course of a default that is under way.
DefaultEvent = (
    DefaultsChanged
    | ClaimsPaid
    | FundingDelivered
    | PlanStarted
    | PaymentsReversed
    | ReceiptUndone
    | WriteOffRecovered
    | EscrowChanged
    | EscrowRequired
)
# Those of an ordinary day, even in a default. `PaymentsCopy.checkpoint` shows all that they change for a projection.
RoutinePaymentsEvent = (
    InvoiceSubmitted
    | CycleInvoiced
    | CycleOpened
    | ReceiptReported
    | ReceiptBooked
    | SecurityChanged
    | PaymentsApplied
    | CycleFellDue
    | CycleCutOff
    | HeldBack
    | HoldbackEnded
    | AnyPayout
    | FundingDelivered
    | RecoveriesReleased
    | DefaultsChanged
    | LateFeesAssessed
)
_fields_of = attrgetter(*(it.name for it in fields(CycleBook)))


class CycleClaims(NamedTuple):
    """What a cycle's payees are still owed, and the recoveries that it holds for them."""

    cycle_id: CycleId
    kind: CycleKind
    claims: dict[str, Cents]
    recoveries: Cents


class PaymentsForward:
    """Payments' books as they stand. Apply each of the journal's events to `states`."""

    def __init__(self, market: Market) -> None:
        self._books = Books(market)

    def states(self) -> Sequence[State]:
        return (self._books,)

    def debtors(self) -> set[CounterPartyId]:
        """The counter-parties with an overdue invoice."""
        return self._books.debtors()

    def overdue_since(self) -> dict[CounterPartyId, date]:
        """The due date of each debtor's oldest overdue invoice."""
        books = self._books
        return {firm: min(books.book_of(it).cycle.due_date for it in books.overdue(firm)) for firm in books.debtors()}

    def frozen(self) -> set[CounterPartyId]:
        return self._books.frozen

    def payer(self, invoice_id: InvoiceId) -> CounterPartyId:
        """The counter-party of an invoice that is on the books."""
        return self._books.payer(invoice_id)

    def is_cut_off(self, cycle_id: CycleId) -> bool:
        """Whether a cycle is on the books, and past its cut-off."""
        return cycle_id in self._books.cycles and self._books.cycles[cycle_id].cut_off

    def has_default(self) -> bool:
        """Whether any cycle that has fallen due still has a debt, a claim or an undistributed recovery."""
        return any(book.fell_due and (book.unpaid or book.held or book.claims) for book in self._books.cycles.values())

    def fork(self, market: Market, as_column: AsColumn) -> "PaymentsCopy":
        """A copy of the books that runs on `market`, the caller's own copy of the market."""
        return PaymentsCopy(self._books, market, as_column)


class PaymentsCopy:
    """Books that are played forward, in which the market's scenario says who pays. Apply each event to `states`."""

    def __init__(self, original: Books, market: Market, as_column: AsColumn) -> None:
        self._books = books = _copy_of(original, market)
        self._market, self._rules = market, PaymentRules(books)
        self._charges_interest = late_fees.has_rate(market)
        self._as_column = as_column
        for book in books.cycles.values():
            book.claims, book.to_bear = (as_column(it) if it else it for it in (book.claims, book.to_bear))
        books.ledger.is_itemised = False
        books.unapplied.quoted.clear()  # a firm that has paid a part of an invoice pays the rest too
        if not self._charges_interest:
            books.arrears = _CostsOnly(books.arrears, market)

    def fork(self, market: Market) -> "PaymentsCopy":
        return PaymentsCopy(self._books, market, self._as_column)

    def checkpoint(self) -> object:
        """All that the rules of later days read, and that they or a routine event can change.

        Of the ledger they read only each firm's security and credit, which `instruments` and `unapplied` hold too.
        """
        books = self._books
        parts = [it for it in books.parts() if isinstance(it, FlatState) and it is not books.arrears]
        quoted = (it for receipt in books.unapplied.uncleared.values() for it in receipt.quotes)
        return (
            [_contents(book) for book in books.cycles.values()],
            [it.contents() for it in parts],
            books.arrears.contents() if self._charges_interest or books.arrears.costs else None,
            [[*own] for own in books.unapplied.credits.values()],  # the oldest is used first
            [(books.recipient(it), books.billed_as(it), it in books.submitted) for it in quoted],  # even if in no cycle
            {firm: dict(own) for firm, own in books.written_off.items()},
            (books.last_uplift, books.needs, books.defaulters, books.unremitted),
        )

    def states(self) -> Sequence[State]:
        return self._books, _ClaimsAsColumns(self._books, self._as_column)

    def answer(self, due: JobDue, issued: Sequence[Event]) -> Iterator[Event]:
        """Run a job of the timetable, and take in the invoices that other services have issued in it.

        Those who pay do so at the due time, so that a forecast made in the afternoon counts today's invoices too.
        """
        if due.job in ("month_close", "uplift") and not (issued or self._books.escrows.required):
            return iter(())
        paying = [_scenario_job(due.day)] if due.job == "due" else []
        return self._rules.decide([*issued, due] if due.job == "cut_off" else [*paying, due, *issued])

    def merge_auction_invoices(self) -> dict[InvoiceId, list[InvoiceId]]:
        """Replace the auction invoices that will be paid with one for each cycle, which is faster to play.

        Returns the id of each new invoice, with the ids that it replaces. It is billed to a blank participant.
        """
        books, stopped = self._books, self._market.scenario.stops_paying
        never_paid = {it for firm, owed in books.owed.items() if firm in stopped for it in owed}
        merged = {}
        for cycle_id, book in books.cycles.items():
            paying = [it for it in book.unpaid if it not in never_paid] if book.cycle.kind == "auction" else []
            if len(paying) > 1:
                invoice_id, amount = f"{cycle_id}.", sum(map(book.unpaid.pop, paying))
                books.invoices[invoice_id] = Invoice(invoice_id=invoice_id, participant_id="", amount=amount)
                books.cycle_of[invoice_id], book.unpaid[invoice_id], merged[invoice_id] = cycle_id, amount, paying
                books.owed.setdefault("", {})[invoice_id] = None
        replaced = set[InvoiceId]().union(*merged.values())
        for firm in [firm for firm in books.owed if firm and firm not in stopped]:
            books.owed[firm] = {it: None for it in books.owed[firm] if it not in replaced}
        return merged

    def proceeds(self, cycle_id: CycleId, firm: CounterPartyId, amount: Cents) -> list[CycleInvoiced]:
        """The credit, paid out today, of the proceeds of a firm's CRRs. There is none if it has nothing overdue."""
        holder = min(self._market.members[firm])
        invoiced = proceeds_invoiced(self._market, cycle_id, "", holder, amount, self._market.today)
        return [invoiced] if self._books.overdue(firm) else []

    def open_cycles(self) -> list[Cycle]:
        """The cycles that have not reached their cut-off."""
        return [book.cycle for book in self._books.cycles.values() if not book.cut_off]

    def kind_of(self, cycle_id: CycleId) -> CycleKind:
        """The kind of a cycle that is on the books."""
        return self._books.cycles[cycle_id].cycle.kind

    def claims(self) -> list[CycleClaims]:
        """The claims of each cycle whose payees can be cut. An auction's are paid, and later charges pay a trustee."""
        books = (book for book in self._books.cycles.values() if book.cycle.kind not in ("auction", *CHARGE_OF))
        return [CycleClaims(it.cycle.cycle_id, it.cycle.kind, it.claims, sum(it.held.values())) for it in books]

    def has_short_payees(self) -> bool:
        """Whether a payee has a claim, or will get one from an open invoice of a firm that has stopped paying."""
        books, stopped = self._books, self._market.scenario.stops_paying
        return any(
            book.claims or (not book.cut_off and any(books.payer(it) in stopped for it in book.unpaid))
            for book in books.cycles.values()
            if book.cycle.kind != "auction"
        )

    def has_late_fees(self) -> bool:
        """Whether the late fee job has anything to charge."""
        arrears = self._books.arrears
        return bool((self._charges_interest and arrears.invoices) or arrears.costs)

    def next_cash_day(self) -> date | None:
        """The next day to play while a receipt waits to clear or a recovery to be distributed. None if none does."""
        books = self._books
        if not (books.unapplied.uncleared or any(book.held for book in books.cycles.values())):
            return None
        if books.unapplied.uncleared or books.stays.holdbacks or books.escrows.required or self.has_late_fees():
            return self._market.today + DAY  # any day may bring something
        return waterfall.next_distribution_day(books)

    def coming_days(self, horizon: date) -> list[date]:
        """The days on which payments has work: one for each open cycle, and those of holdbacks, plans and late fees.

        Late fees can run for ever, so theirs counts only up to `horizon`.
        """
        books, market = self._books, self._market
        days = [
            book.cycle.payout_date if book.fell_due else book.cycle.due_date
            for book in books.cycles.values()
            if not book.cut_off
        ]
        deadlines = [it.until for firm, it in books.stays.holdbacks.items() if firm not in books.frozen]
        deadlines += (it.due_date for plan in books.plans.kept.values() for it in plan.instalments)
        days += (day for day in map(market.calendar.joint_day_from, deadlines) if day > market.today)
        if (day := late_fees.next_day(books)) and day <= horizon:
            days.append(day)
        return days


class _ClaimsAsColumns(State):
    """Makes a column of each cycle's new claims, so that every payment on them is one too."""

    def __init__(self, books: Books, as_column: AsColumn) -> None:
        self._books, self._as_column = books, as_column

    @applies
    def _cut_off(self, event: CycleCutOff) -> None:
        if event.cuts:
            self._books.cycles[event.cycle_id].claims = self._as_column(event.cuts)


class _CostsOnly(Arrears):
    """The arrears of a copy whose rules never charge interest. Noting each overdue day would be work for no fee."""

    def __init__(self, arrears: Arrears, market: Market) -> None:
        super().__init__(market)
        self.assessed, self.costs = arrears.assessed, arrears.costs

    def start(self, *overdue: object) -> None:
        pass

    def credit_to(self, *claimants: object) -> None:
        pass


@lru_cache(4096)  # every projection plays the same days
def _scenario_job(day: date) -> JobDue:
    return JobDue(day=day, job="scenario")


def _copy_of(books: Books, market: Market) -> Books:
    """A deep copy. It is many times faster for being told which parts hold only values that never change."""
    copies: list[tuple[object, object]] = [
        (books.market, market),
        (books.cycles, {cycle_id: _copy_of_cycle(book) for cycle_id, book in books.cycles.items()}),
        (books.owed, {firm: own.copy() for firm, own in books.owed.items()}),
    ]
    flat: list[dict[str, Any]] = [books.invoices, books.cycle_of, books.ledger.balances, books.netted_into]
    copies += ((it, it.copy()) for it in (*flat, books.submitted, books.batches, books.cycles_opened))
    shared = books.needs, books.unremitted
    return deepcopy(books, {id(it): it for it in shared} | {id(it): twin for it, twin in copies})


def _copy_of_cycle(book: CycleBook) -> CycleBook:
    """The dicts within its fields are replaced and never changed, so they can be shared."""
    values: list[Any] = [it.copy() if isinstance(it, dict | list) else it for it in _fields_of(book)]
    return CycleBook(*values)


def _contents(book: CycleBook) -> object:
    """What a cycle holds now, to compare with another copy.

    After the cut-off only its unpaid invoices matter. So a cycle that was played with merged invoices then equals the
    real one.
    """
    cycle = book.cycle
    return (
        vars(cycle) | {"invoices": ()} if book.cut_off else (cycle, book.netted.copy()),
        (book.fell_due, book.cut_off, book.written_off, book.forgiven, book.payouts),
        ([*book.unpaid.items()], [*book.to_fund.items()], [*book.held.items()]),
        (book.to_bear, book.claims, book.rights.copy()),
        (book.lost_claims, book.lost_rights.copy(), book.lost_reserved.copy()),
    )


def expect_no_bank_reports(payments: Service) -> None:
    """Have a what-if's copy of the service hold no cut-off for the bank's report, since none will come."""
    assert isinstance(payments, Payments)
    payments.bank.late_reports.are_awaited = False


def assume_returned(payments: Service, security_ids: set[str]) -> None:
    """Have a what-if's copy of the service book these returns of security, where it would wait for a decision."""
    assert isinstance(payments, Payments)
    payments.books.assumed_returns = security_ids
