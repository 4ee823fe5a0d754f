"""What auctions records."""

from collections.abc import Iterator
from datetime import date

from wattfall_core.calendars import Block
from wattfall_core.events.base import Event
from wattfall_core.events.inputs.crrs import Product, Resource
from wattfall_core.model import CycleId, Hedge, InvoiceId, Model, ParticipantId, Point
from wattfall_core.money import Cents, Power, Price
from wattfall_core.times import Month

MARKET_WIDE = ""  # the pool of no zone, which sorts first and so wins a tie

LotId = str


class Lot(Model):
    """CRRs of one holder and month that count together, as columns: most often its awards in one auction.

    An invoice whose lines sum to zero is not issued, but its lots keep the id and count as paid.
    """

    invoice_id: InvoiceId = ""  # the invoice that must be paid for it to count
    lot_id: LotId = ""  # where the invoice has several lots, or there is none
    holder: ParticipantId
    crr_id: tuple[str, ...]
    hedge: tuple[Hedge, ...]
    source: tuple[Point, ...]
    sink: tuple[Point, ...]
    block: tuple[Block, ...]
    power: tuple[Power, ...]
    price: tuple[Price, ...]  # the clearing price, also where a PCRR pays only a part of it
    term: tuple[int, ...] = ()  # the months that each award spans in all. Empty if none is known to span several
    amount: tuple[Cents, ...] = ()
    option_charge: tuple[Cents, ...] = ()
    pcrrs: tuple[Resource, ...] = ()  # its last lines are PCRRs, for these resources
    with_refund: tuple[str, ...] = ()  # the ids of its CRRs with refund, which settle only on the MW used

    @property
    def key(self) -> LotId:
        return self.lot_id or self.invoice_id

    @property
    def products(self) -> Iterator[Product]:
        return zip(self.hedge, self.source, self.sink, self.block, strict=True)

    @property
    def refund_lines(self) -> list[tuple[Product, Power]]:
        """The product and MW of each of its CRRs with refund."""
        lines = zip(self.crr_id, self.products, self.power, strict=True) if self.with_refund else ()
        return [(product, power) for crr_id, product, power in lines if crr_id in self.with_refund]

    @property
    def total(self) -> Cents:
        return sum(self.amount) + sum(self.option_charge)


class AwardsInvoiced(Event):
    """An auction's awards for one operating month were invoiced. `hours` are that month's, by block."""

    auction_id: str
    cycle_id: CycleId
    completed: date
    long_term: bool  # as in its cycle: payment is deferred
    month: Month
    hours: dict[Block, int]
    lots: tuple[Lot, ...]


class LotsRecorded(Event):
    """CRRs that come with no invoice here: opening holdings, and both sides of a transfer.

    Like awards, they count only from an OwnershipChanged.
    """

    month: Month
    lots: tuple[Lot, ...]
    clearing_prices: bool = False  # their prices are those of auctions, held before any that is invoiced here


class Revenue(Model):
    """What one invoice brings once it is paid: its award lines by pool, and its option charges and bidding fee."""

    month: Month
    pools: dict[str, Cents] = {}
    option_charges: Cents = 0
    later: tuple["Revenue", ...] = ()  # the further months of the same invoice


class RevenueInvoiced(Event):
    """The auction revenue that each new invoice will bring, for balancing to distribute once it is paid."""

    lots: dict[InvoiceId, Revenue]


class AuctionInvoiced(Event):
    """An auction's invoicing is complete: all its months, or the PCRRs and option bids that came after those."""

    auction_id: str
    pcrrs: tuple[str, ...] = ()  # the keys of their inputs
    bids: tuple[str, ...] = ()


class HoldingsOpened(Event):
    """A list of a month's opening holdings was taken. `includes` are the lots of awards that it already counts."""

    month: Month
    lots: tuple[LotId, ...]
    includes: tuple[LotId, ...] = ()


class TransferDecided(Event):
    """A transfer of CRRs between holders was accepted, or was refused for the reason in `refusal`."""

    transfer_id: str
    refusal: str = ""  # why it was refused, for a person. Blank if it was accepted
    code: str = ""  # one of the `refusals` that auctions declares. Blank in the books of release 0.1.0


class TransferMoved(Event):
    """The MW that an accepted transfer moves in one month from now: all of them, unless the giver lacks some."""

    transfer_id: str
    month: Month
    power: Power


class OwnershipChanged(Event):
    """Lots of CRRs began to count as their holders' positions, or were held back until their invoices are paid."""

    counted: tuple[LotId, ...] = ()
    held_back: tuple[LotId, ...] = ()
