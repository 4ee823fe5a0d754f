"""Keeps each firm's credit account: what it owes and has posted, as payments, upstream and the forecast report it."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date, timedelta

from wattfall_core.alerts import Alerts
from wattfall_core.events.base import Event
from wattfall_core.events.collateral import InstrumentRecorded
from wattfall_core.events.forecast import ForecastRevised
from wattfall_core.events.inputs.credit import UnbilledEstimated
from wattfall_core.events.inputs.market import ParticipantRegistered
from wattfall_core.events.payments import (
    CycleFellDue,
    CycleOpened,
    DefaultsChanged,
    PaymentsApplied,
    PaymentsReversed,
    SecurityChanged,
)
from wattfall_core.events.turns import TurnOpened
from wattfall_core.instruments import Instruments
from wattfall_core.market import Market
from wattfall_core.model import CounterPartyId, InvoiceId
from wattfall_core.money import Cents, dollars
from wattfall_core.state import State, applies
from wattfall_credit.assessment import AsOf, OutdatedFirms
from wattfall_credit.formulas import CreditAccount, leaves_die


class CreditAccounts(State):
    """Every firm's CreditAccount. A change to one marks its firm for assessment."""

    def __init__(self, market: Market, as_of: AsOf, instruments: Instruments, outdated: OutdatedFirms) -> None:
        self._market, self._as_of, self._instruments, self._outdated = market, as_of, instruments, outdated
        self.firms: dict[CounterPartyId, CreditAccount] = defaultdict(CreditAccount)
        self._with_dated_security: set[CounterPartyId] = set()
        self._open: dict[InvoiceId, tuple[CounterPartyId, bool]] = {}  # the payer, and whether it is long-term
        self._overdue: set[InvoiceId] = set()

    def __getitem__(self, firm: CounterPartyId) -> CreditAccount:
        return self.firms[firm]

    def expiring(self, firm: CounterPartyId) -> list[tuple[date, str, Cents]]:
        """The last day, form and amount of each of the firm's instruments that ends within `expiry_notice_days`."""
        if firm not in self._with_dated_security:
            return []
        return self._instruments.expiring(firm, self._as_of.today + timedelta(self._as_of.rules.expiry_notice_days))

    def expiry_alerts(self, alerts: Alerts) -> Iterator[Event]:
        """Leave one alert open for each instrument that is expiring."""
        texts = {
            f"{firm} {form} {day}": f"{firm}'s {form.replace('_', ' ')} of {dollars(left)} expires after {day}"
            for firm in sorted(self._with_dated_security)
            for day, form, left in self.expiring(firm)
        }
        yield from alerts.exactly("security_expiring", texts)

    def _to_change(self, firm: CounterPartyId) -> CreditAccount:
        self._outdated.account_changed(firm)
        return self.firms[firm]

    @applies
    def _registered(self, event: ParticipantRegistered) -> None:
        if event.role != "trustee":  # it owes nothing, and so posts no security
            self._to_change(event.counter_party).has_crrs |= event.role == "crrah"

    @applies
    def _day_began(self, event: TurnOpened) -> None:
        for firm, account in self.firms.items():
            if account.recently_paid or self.expiring(firm):
                counted = {day: it for day, it in account.recently_paid.items() if day > self._as_of.today}
                self._to_change(firm).recently_paid = counted

    @applies
    def _security_changed(self, event: SecurityChanged) -> None:
        account = self._to_change(event.counter_party)
        account.security += event.amount
        account.guarantees += event.amount if event.form == "guarantee" else 0
        account.to_restore = max(0, account.to_restore - max(0, event.amount))
        if event.expires:
            self._with_dated_security.add(event.counter_party)

    @applies
    def _instrument_recorded(self, event: InstrumentRecorded) -> None:
        self._to_change(event.counter_party)
        self._with_dated_security.add(event.counter_party)

    @applies
    def _estimated(self, event: UnbilledEstimated) -> None:
        account = self._to_change(event.counter_party)
        if event.day >= account.estimated:
            account.estimated, account.unbilled = event.day, event.unbilled

    @applies
    def _opened(self, event: CycleOpened) -> None:
        for invoice in event.cycle.invoices:
            if invoice.amount > 0:
                firm = self._market.counter_party(invoice.participant_id)
                self._open[invoice.invoice_id] = firm, event.cycle.long_term
                if event.cycle.long_term:
                    self._to_change(firm).unpaid_long_term += invoice.amount
                else:
                    self._to_change(firm).unpaid += invoice.amount

    @applies
    def _fell_due(self, event: CycleFellDue) -> None:
        self._overdue.update(event.short_pays)
        for invoice_id, unpaid in event.short_pays.items():
            self._to_change(self._open[invoice_id][0]).past_due += unpaid

    @applies
    def _paid(self, event: PaymentsApplied) -> None:
        for payment in event.payments:
            firm, long_term = self._open[payment.invoice_id]
            account = self._to_change(firm)
            if not long_term:
                account.unpaid -= payment.amount
            else:
                account.unpaid_long_term -= payment.amount
                if (day := leaves_die(self._market.calendar, self._as_of.today, payment)) > self._as_of.today:
                    account.recently_paid[day] = account.recently_paid.get(day, 0) + payment.amount
            if payment.invoice_id in self._overdue:
                account.past_due -= payment.amount
            if payment.is_draw:
                account.security -= payment.amount
                account.guarantees -= payment.amount if payment.means == "guarantee" else 0
                account.to_restore += payment.amount
            if not payment.left:
                del self._open[payment.invoice_id]
                self._overdue.discard(payment.invoice_id)

    @applies
    def _reversed(self, event: PaymentsReversed) -> None:
        for payment in event.payments:
            firm = self._market.counter_party(payment.participant_id)
            self._open[payment.invoice_id] = firm, False
            self._to_change(firm).unpaid += payment.amount
            if payment.counts_as != "paid":
                self._overdue.add(payment.invoice_id)
                self.firms[firm].past_due += payment.amount

    @applies
    def _defaults_changed(self, event: DefaultsChanged) -> None:
        for firm, account in self.firms.items():
            if account.in_default != (firm in event.defaulters):
                self._to_change(firm).in_default = firm in event.defaulters

    @applies
    def _forecast_revised(self, event: ForecastRevised) -> None:
        for firm, account in self.firms.items():
            uplift = (
                event.uplift_within_year.get(firm, 0),
                event.uplift_later.get(firm, 0),
                event.uplift_in_later_years.get(firm, 0),
            )
            if account.uplift != uplift:
                self._to_change(firm).uplift = uplift
