"""Payouts."""

from datetime import date
from functools import partial

from wattfall_core.events.billing import is_operator
from wattfall_core.events.payments import AnyPayout, CreditRefunded
from wattfall_core.money import plain
from wattfall_core.state import Body, applies
from wattfall_core.trace import figure
from wattfall_payments.status.view import View


class PayoutsView(View):
    @applies
    def _paid(self, event: AnyPayout) -> None:
        for payee in event.amounts:
            if not is_operator(payee):
                self.show("payouts", event.payout_id(payee), partial(self._payout, event, payee, self.market.today))
            self.explains(event.payout_id(payee), partial(_explanation, event, payee, self.market.today))

    @applies
    def _refunded(self, event: CreditRefunded) -> None:
        self.show("payouts", event.payout_id, partial(_refund, event, self.market.today))
        self.explains(event.payout_id, partial(_refund_explanation, event, self.market.today))

    def _payout(self, event: AnyPayout, payee: str, day: date) -> Body:
        return {
            "payout_id": event.payout_id(payee),
            "date": day.isoformat(),
            **self.party(payee),
            "source": event.source,
            "cycle_id": event.cycle_id,
            "amount": plain(event.amounts[payee]),
            "withheld": plain(event.withheld.get(payee, 0)),
        }


def _explanation(event: AnyPayout, payee: str, day: date) -> Body:
    withheld = figure("Of which withheld against overdue invoices", event.withheld.get(payee), section="9.4.3(c)")
    inputs = (event.trace, withheld) if withheld.amount else (event.trace,)
    payout = figure(f"Payout to {payee} on {day}", event.amounts[payee], *inputs, note=f"source: {event.source}")
    return payout.told_to(payee)


def _refund(event: CreditRefunded, day: date) -> Body:
    return {
        "payout_id": event.payout_id,
        "date": day.isoformat(),
        "participant_id": event.payee,
        "counter_party": event.counter_party,
        "source": event.source,
        "cycle_id": "",
        "amount": plain(event.amount),
        "withheld": plain(0),
    }


def _refund_explanation(event: CreditRefunded, day: date) -> Body:
    label = f"Credit left from {event.reference}" if event.source == "overpayment" else "Cash security returned"
    origin = figure(label, event.amount, note=f"decision {event.decision_id}")
    return figure(f"Payout to {event.payee} on {day}", event.amount, origin, note=f"source: {event.source}").told_to()
