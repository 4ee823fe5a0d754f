"""What the forecast records: its totals. The detail is computed on demand."""

from datetime import date

from wattfall_core.events.base import Event
from wattfall_core.model import CounterPartyId, ParticipantId
from wattfall_core.money import Cents


class ForecastRevised(Event):
    """The forecast of who will receive and bear what, after a default, changed.

    Totals to the end of the forecast. The dates are those of payments on claims; `unfunded` is never paid.

    The three uplift figures count only sets that are still to be issued. `uplift_in_later_years` is the part of
    `uplift_later` that falls in the years that limit its weight in exposure.
    """

    by_source: dict[str, Cents] = {}
    receives: dict[ParticipantId, Cents] = {}
    bears: dict[ParticipantId, Cents] = {}
    unfunded: Cents = 0
    next_date: date | None = None
    end_date: date | None = None
    uplift_within_year: dict[CounterPartyId, Cents] = {}
    uplift_later: dict[CounterPartyId, Cents] = {}
    uplift_in_later_years: dict[CounterPartyId, Cents] = {}
