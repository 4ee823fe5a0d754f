"""Repossessed and forfeited CRRs, from their taking to the proceeds of their sale (Protocols 16.11.6).

Payments records each step that the operator decides, and the money. Auctions records which CRRs a lot has, judges the
bids as they come, and delivers the lot. `Resales` is what both, and the forecast, know of it.
"""

from datetime import date, datetime, time
from typing import Any, Literal, NamedTuple

from wattfall_core.events.auctions import Lot
from wattfall_core.events.base import Event
from wattfall_core.events.inputs.base import Input
from wattfall_core.events.payments import PaymentsApplied
from wattfall_core.model import CounterPartyId, Instant, InvoiceId, ParticipantId
from wattfall_core.money import Cents, Energy
from wattfall_core.state import FlatState, applies
from wattfall_core.times import Month

Origin = Literal["repossessed", "forfeited"]
# How the ids of a sale's two cycles start: that of the buyer's invoice, and that of the former owner's credit.
SALE_CYCLE, PROCEEDS_CYCLE = RESALE_CYCLES = "auction-lot-", "auction-proceeds-"


class LotBid(Input):
    """A price for a whole lot. It replaces the bidder's earlier one."""

    rank = 72
    answered_by = ("auctions",)
    key_column = "lot_bid_id"
    sent_by = "upstream"

    bid_id: str
    sent: Instant
    lot_id: str
    participant_id: ParticipantId
    price: Cents

    @property
    def key(self) -> str:
        return self.bid_id

    def effective(self, opening_time: time) -> datetime:
        return self.sent


class InvoiceForfeited(Event):
    """The awards on an unpaid auction invoice were declared forfeit. `kept` is what had been paid on it."""

    invoice_id: InvoiceId
    kept: Cents = 0


class LotOpened(Event):
    """A firm's CRRs were repossessed, or its awards on `invoice_id` forfeited. The lot has the decision's id."""

    lot_id: str
    counter_party: CounterPartyId
    origin: Origin
    invoice_id: InvoiceId = ""


class LotListed(Event):
    """The CRRs that a lot has for sale, with their energy, and those that were voided at once, all by month."""

    lot_id: str
    holder: ParticipantId = ""  # who is credited with the proceeds
    for_sale: dict[Month, Lot] = {}
    voided: dict[Month, Lot] = {}
    energy: dict[Month, Energy] = {}


class LotCutBack(Event):
    """A lot lost CRRs of a month that its former owner turned out not to have had. Any auction of it has ended."""

    lot_id: str
    month: Month
    left: Lot | None = None  # what it still has for sale in that month
    energy: Energy = 0  # of those

    def applied_to(self, for_sale: dict[Month, Lot]) -> dict[Month, Lot]:
        return {month: it for month, it in (for_sale | {self.month: self.left}).items() if it}


class LotOffered(Event):
    """A one-time auction of a lot began. Any bids from an earlier one have lapsed."""

    lot_id: str
    closes: Instant


class LotBidJudged(Event):
    """A bid for a lot stands, or was refused with one of the codes that auctions declares."""

    bid_id: str
    code: str = ""


class LotSold(Event):
    """A bid won a lot, and was invoiced. `barred` are the bids that were passed over, as their firms were in breach."""

    lot_id: str
    bid_id: str
    buyer: ParticipantId
    price: Cents
    invoice_id: InvoiceId
    payout_date: date
    barred: tuple[str, ...] = ()


class LotVoided(Event):
    """A lot's CRRs ceased to exist, and their capacity returned to later auctions."""

    lot_id: str
    cause: Literal["decided", "no_bid", "empty"]
    barred: tuple[str, ...] = ()


class LotDelivered(Event):
    """A lot's buyer has paid, and owns its CRRs from today."""

    lot_id: str


class ProceedsApplied(Event):
    """Proceeds of a repossessed lot were credited to its former owner, whose debts they pay first."""

    lot_id: str
    invoice_id: InvoiceId
    amount: Cents


class Resale(NamedTuple):
    """Where one lot stands. It is `sold` while its buyer's invoice is open, and `held` again if that is cancelled."""

    lot_id: str
    counter_party: CounterPartyId
    origin: Origin
    forfeited_invoice: InvoiceId = ""
    state: Literal["held", "offered", "sold", "paid", "delivered", "voided"] = "held"
    is_listed: bool = False
    holder: ParticipantId = ""
    energy: tuple[tuple[Month, Energy], ...] = ()
    closes: datetime | None = None
    bids: tuple[LotBid, ...] = ()  # those that stand, oldest first
    sales: tuple[LotSold, ...] = ()  # all but the last have failed
    proceeds: Cents = 0  # paid on the buyers' invoices that have ended
    applied: Cents = 0

    @property
    def is_unsold(self) -> bool:
        return self.state in ("held", "offered")

    @property
    def unapplied(self) -> Cents:
        """The proceeds that are still held for its former owner. Those of forfeited awards are auction revenue."""
        return self.proceeds - self.applied if self.origin == "repossessed" else 0


class Resales(FlatState):
    """Every lot, and the bids that have yet to be judged."""

    def __init__(self) -> None:
        self.lots: dict[str, Resale] = {}
        self.unjudged: dict[str, LotBid] = {}
        self.sold_on: dict[InvoiceId, str] = {}  # the lot of each buyer's invoice
        self._forfeited: set[InvoiceId] = set()

    def is_cancelled_by_write_off(self, invoice_id: InvoiceId) -> bool:
        """Whether a write-off ends an invoice for good. Nobody may later pay for CRRs that have gone to a lot."""
        return invoice_id in self._forfeited or invoice_id in self.sold_on

    def _change(self, lot_id: str, **fields: Any) -> None:
        self.lots[lot_id] = self.lots[lot_id]._replace(**fields)

    @applies
    def _invoice_forfeited(self, event: InvoiceForfeited) -> None:
        self._forfeited.add(event.invoice_id)

    @applies
    def _opened(self, event: LotOpened) -> None:
        self.lots[event.lot_id] = Resale(event.lot_id, event.counter_party, event.origin, event.invoice_id)

    @applies
    def _listed(self, event: LotListed) -> None:
        self._change(event.lot_id, is_listed=True, holder=event.holder, energy=tuple(sorted(event.energy.items())))

    @applies
    def _cut_back(self, event: LotCutBack) -> None:
        energy = dict(self.lots[event.lot_id].energy) | {event.month: event.energy}
        self._change(event.lot_id, state="held", bids=(), energy=tuple(it for it in energy.items() if it[1]))

    @applies
    def _offered(self, event: LotOffered) -> None:
        self._change(event.lot_id, state="offered", closes=event.closes, bids=())

    @applies
    def _bid(self, event: LotBid) -> None:
        self.unjudged[event.bid_id] = event

    @applies
    def _judged(self, event: LotBidJudged) -> None:
        bid = self.unjudged.pop(event.bid_id)
        if not event.code:
            others = (it for it in self.lots[bid.lot_id].bids if it.participant_id != bid.participant_id)
            self._change(bid.lot_id, bids=(*others, bid))

    @applies
    def _sold(self, event: LotSold) -> None:
        self.sold_on[event.invoice_id] = event.lot_id
        self._change(event.lot_id, state="sold", bids=(), sales=(*self.lots[event.lot_id].sales, event))

    @applies
    def _paid(self, event: PaymentsApplied) -> None:
        for payment in event.payments if self.sold_on else ():
            if not payment.left and (lot_id := self.sold_on.get(payment.invoice_id)):
                lot, lost = self.lots[lot_id], payment.amount if payment.means == "write_off" else 0
                proceeds = lot.proceeds + lot.sales[-1].price - lost
                self._change(lot_id, state="held" if lost else "paid", proceeds=proceeds)

    @applies
    def _delivered(self, event: LotDelivered) -> None:
        self._change(event.lot_id, state="delivered")

    @applies
    def _voided(self, event: LotVoided) -> None:
        self._change(event.lot_id, state="voided", bids=())

    @applies
    def _applied(self, event: ProceedsApplied) -> None:
        self._change(event.lot_id, applied=self.lots[event.lot_id].applied + event.amount)


ResaleEvent = LotOpened | LotListed | LotCutBack | LotOffered | LotSold | LotVoided | LotDelivered | ProceedsApplied
