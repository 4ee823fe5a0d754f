"""What the forecast records: its totals. The detail is computed on demand."""

from datetime import date

from wattfall_core.events.base import Event
from wattfall_core.model import CounterPartyId, Model, ParticipantId
from wattfall_core.money import Cents, Energy


class LotEstimate(Model):
    """What a lot of CRRs may bring. The `unpriced` part of its `energy` counts for nothing."""

    at_clearing_prices: Cents
    haircut: Cents
    energy: Energy
    unpriced: Energy = 0

    @property
    def amount(self) -> Cents:
        """Nobody pays for a lot that is worth less than nothing, and it is then voided."""
        return max(0, self.at_clearing_prices - self.haircut)


class ExpectedSale(Model):
    """Proceeds of a debtor's CRRs that a forecast counts on. With no `estimate`, the price is known."""

    counter_party: CounterPartyId
    lot_id: str = ""  # blank until the CRRs are repossessed
    sale_date: date | None = None
    payout_date: date  # when the proceeds pay the firm's debts
    amount: Cents
    estimate: LotEstimate | None = None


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
    sales: tuple[ExpectedSale, ...] = ()
