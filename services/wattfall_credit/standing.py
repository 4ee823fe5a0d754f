"""What each counter-party owes and has posted, as payments, upstream and the forecast report it."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date, timedelta

from wattfall_core.calendars import Calendar
from wattfall_core.events.forecast import ForecastRevised
from wattfall_core.events.inputs.credit import UnbilledEstimated
from wattfall_core.events.inputs.market import ParticipantRegistered
from wattfall_core.events.payments import (
    CycleFellDue,
    CycleOpened,
    DefaultsChanged,
    Payment,
    PaymentsApplied,
    PaymentsReversed,
    SecurityChanged,
)
from wattfall_core.events.turns import TurnOpened
from wattfall_core.instruments import Instruments
from wattfall_core.market import Market
from wattfall_core.model import CounterPartyId, InvoiceId
from wattfall_core.money import Cents
from wattfall_core.state import State, applies
from wattfall_credit.basis import Basis
from wattfall_credit.touched import Touched


@dataclass(slots=True)
class Standing:
    has_crrs: bool = False
    in_default: bool = False
    security: Cents = 0
    to_restore: Cents = 0  # drawn, and not yet posted again
    past_due: Cents = 0
    unpaid: Cents = 0  # on invoices other than long-term auction invoices
    deferred: Cents = 0  # on those
    arrived: dict[date, Cents] = field(default_factory=dict)  # paid on those, by the day it stops counting in DIE
    unbilled: Cents = 0
    estimated: date = date.min
    uplift: tuple[Cents, Cents, Cents] = (0, 0, 0)  # forecast within a year, later, and in the later years that count


def leaves_die(calendar: Calendar, today: date, payment: Payment) -> date:
    """A payment counts until the next business day (Protocols 16.11.4.5(1))."""
    return today if payment.means == "write_off" else calendar.business_days_after(today, 1)


class Standings(State):
    def __init__(self, market: Market, basis: Basis, instruments: Instruments, touched: Touched) -> None:
        self._market, self._basis, self._instruments, self._touched = market, basis, instruments, touched
        self.firms: dict[CounterPartyId, Standing] = defaultdict(Standing)
        self.with_dated_security: set[CounterPartyId] = set()
        self._open: dict[InvoiceId, tuple[CounterPartyId, bool]] = {}  # the payer, and whether it is long-term
        self._overdue: set[InvoiceId] = set()

    def __getitem__(self, firm: CounterPartyId) -> Standing:
        return self.firms[firm]

    def expiring(self, firm: CounterPartyId) -> list[tuple[date, str, Cents]]:
        if firm not in self.with_dated_security:
            return []
        return self._instruments.expiring(firm, self._basis.today + timedelta(self._basis.rules.expiry_notice_days))

    def _touch(self, firm: CounterPartyId) -> Standing:
        self._touched.standing(firm)
        return self.firms[firm]

    @applies
    def _registered(self, event: ParticipantRegistered) -> None:
        self._touch(event.counter_party).has_crrs |= event.role == "crrah"

    @applies
    def _day_began(self, event: TurnOpened) -> None:
        for firm, standing in self.firms.items():
            if standing.arrived or self.expiring(firm):
                self._touch(firm).arrived = {day: it for day, it in standing.arrived.items() if day > self._basis.today}

    @applies
    def _security_changed(self, event: SecurityChanged) -> None:
        standing = self._touch(event.counter_party)
        standing.security += event.amount
        standing.to_restore = max(0, standing.to_restore - max(0, event.amount))
        if event.expires:
            self.with_dated_security.add(event.counter_party)

    @applies
    def _estimated(self, event: UnbilledEstimated) -> None:
        standing = self._touch(event.counter_party)
        if event.day >= standing.estimated:
            standing.estimated, standing.unbilled = event.day, event.unbilled

    @applies
    def _opened(self, event: CycleOpened) -> None:
        for invoice in event.cycle.invoices:
            if invoice.amount > 0:
                firm = self._market.counter_party(invoice.participant_id)
                self._open[invoice.invoice_id] = firm, event.cycle.long_term
                if event.cycle.long_term:
                    self._touch(firm).deferred += invoice.amount
                else:
                    self._touch(firm).unpaid += invoice.amount

    @applies
    def _fell_due(self, event: CycleFellDue) -> None:
        self._overdue.update(event.short_pays)
        for invoice_id, unpaid in event.short_pays.items():
            self._touch(self._open[invoice_id][0]).past_due += unpaid

    @applies
    def _paid(self, event: PaymentsApplied) -> None:
        for payment in event.payments:
            firm, long_term = self._open[payment.invoice_id]
            standing = self._touch(firm)
            if not long_term:
                standing.unpaid -= payment.amount
            else:
                standing.deferred -= payment.amount
                if (day := leaves_die(self._market.calendar, self._basis.today, payment)) > self._basis.today:
                    standing.arrived[day] = standing.arrived.get(day, 0) + payment.amount
            if payment.invoice_id in self._overdue:
                standing.past_due -= payment.amount
            if payment.is_draw:
                standing.security -= payment.amount
                standing.to_restore += payment.amount
            if not payment.left:
                del self._open[payment.invoice_id]
                self._overdue.discard(payment.invoice_id)

    @applies
    def _reversed(self, event: PaymentsReversed) -> None:
        for payment in event.payments:
            firm = self._market.counter_party(payment.participant_id)
            self._open[payment.invoice_id] = firm, False
            self._touch(firm).unpaid += payment.amount
            if payment.counts_as != "paid":
                self._overdue.add(payment.invoice_id)
                self.firms[firm].past_due += payment.amount

    @applies
    def _defaults_changed(self, event: DefaultsChanged) -> None:
        for firm, standing in self.firms.items():
            if standing.in_default != (firm in event.defaulters):
                self._touch(firm).in_default = firm in event.defaulters

    @applies
    def _forecast_revised(self, event: ForecastRevised) -> None:
        for firm, standing in self.firms.items():
            uplift = (
                event.uplift_within_year.get(firm, 0),
                event.uplift_later.get(firm, 0),
                event.uplift_in_later_years.get(firm, 0),
            )
            if standing.uplift != uplift:
                self._touch(firm).uplift = uplift
