"""What uplift tells credit on a firm's desk, where the defaults are in other books and no forecast sees them."""

from datetime import date

from wattfall_core.events.base import Event
from wattfall_core.model import CounterPartyId, Model
from wattfall_core.money import Cents
from wattfall_core.times import Month
from wattfall_core.trace import Trace


class ExpectedUplift(Model):
    """What one set of uplift invoices collects for one month's short-pays, and the firm's part of that."""

    invoice_date: date
    due_month: Month
    market_amount: Cents
    amount: Cents | None  # None if the firm's share is not known


class UpliftEstimated(Event):
    """A firm's uplift for all the defaults that were announced, past sets too. It replaces the last estimate."""

    counter_party: CounterPartyId
    sets: tuple[ExpectedUplift, ...]  # by date
    traces: tuple[Trace, ...]  # of its whole share of each month's short-pays
