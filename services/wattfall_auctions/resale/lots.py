"""Which CRRs a repossession or a forfeit takes, who may bid for them, and their delivery (Protocols 16.11.6).

CRRs leave a holder as they do in a transfer, by a negative entry in its holdings. Until a buyer has paid they are
nobody's position, but they still take up the network's capacity.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from wattfall_auctions.charges import megawatts
from wattfall_auctions.ownership import Listings, Outstanding, Ownership
from wattfall_core.alerts import Alerts
from wattfall_core.calendars import hours_of
from wattfall_core.events.auctions import Lot, LotsRecorded, OwnershipChanged
from wattfall_core.events.base import Event
from wattfall_core.events.inputs.crrs import Product
from wattfall_core.events.resale import (
    LotBid,
    LotBidJudged,
    LotCutBack,
    LotDelivered,
    LotListed,
    LotVoided,
    Resale,
    Resales,
)
from wattfall_core.holdings import Holdings
from wattfall_core.market import Market
from wattfall_core.model import CounterPartyId, ParticipantId
from wattfall_core.money import ENERGY_PLACES, POWER_PLACES, Energy
from wattfall_core.times import Month, month_of

Crrs = Mapping[Month, Counter[Product]]  # the MW of each product


class Taken(NamedTuple):
    """What a lot takes of one month: the entries that its holders lose by, and what is for sale or voided."""

    entries: list[Lot]
    for_sale: Counter[Product]
    voided: Counter[Product]
    holders: list[ParticipantId]


class Lots:
    """Answers payments' decisions on lots with what they mean for the CRRs."""

    def __init__(
        self, market: Market, resales: Resales, listings: Listings, ownership: Ownership, outstanding: Outstanding
    ) -> None:
        self._market, self._resales, self._listings = market, resales, listings
        self._ownership, self._outstanding = ownership, outstanding

    def decide(self, alerts: Alerts) -> Iterator[Event]:
        for lot in list(self._resales.lots.values()):
            if not lot.is_listed:
                yield from self._take(lot, alerts)
            elif lot.state == "paid":
                yield from self._deliver(lot)
        for bid in list(self._resales.unjudged.values()):
            yield LotBidJudged(
                bid_id=bid.bid_id, code=refusal_of(self._market, self._resales.lots.get(bid.lot_id), bid)
            )

    def follow_positions(self, holdings: Holdings, change: OwnershipChanged, alerts: Alerts) -> Iterator[Event]:
        """Take out of each lot the MW that a corrected list or a cut-back transfer shows were never its owner's."""
        repossessed = [key for key, it in self._resales.lots.items() if it.origin == "repossessed"]
        touched = {month for month, _ in holdings.touched_by(change)} if repossessed else set()
        for lot_id in repossessed:
            for month in (it for it, _ in self._resales.lots[lot_id].energy if it in touched):
                if (lot := self._resales.lots[lot_id]).state != "voided" and month >= month_of(self._market.today):
                    yield from self._cut_back(lot, month, holdings, alerts)

    def _cut_back(self, lot: Resale, month: Month, holdings: Holdings, alerts: Alerts) -> Iterator[Event]:
        """A lot that is sold stays as it is, since its buyer bid for all of it. That only raises an alert."""
        entries, lacking = [], Counter[Product]()
        for holder in sorted(self._market.members[lot.counter_party]):
            own, taken = (
                [it for it in holdings.lots(month, holder) if it.crr_id[:1] == (_crr_id(lot),)],
                Counter[Product](),
            )
            for it in own:
                taken.subtract(dict(zip(it.products, it.power, strict=True)))
            if short := taken & -Counter(holdings.net(month, holder)):
                entry = _entry(lot, month, holder, short)
                entries.append(entry.model_copy(update={"lot_id": f"{entry.key} {len(own)}"}))
                lacking += short
        if not lacking:
            return
        text = f"{lot.counter_party} no longer has {megawatts(lacking.total())} MW that the lot took for {month}."
        if not lot.is_unsold:
            text += " The lot is sold, so its buyer keeps them, and another holder may have them too."
        else:
            text += " They have left the lot, and any bids have lapsed."
            left = self._listings.crrs(lot.lot_id)[month] - lacking
            yield from _enter({month: entries})
            rest = _entry(lot, month, lot.holder, left) if left else None
            yield LotCutBack(lot_id=lot.lot_id, month=month, left=rest, energy=energy_of(month, left))
            if not self._listings.crrs(lot.lot_id):
                yield LotVoided(lot_id=lot.lot_id, cause="empty")
        yield from alerts.sound("lot_overstated", f"{lot.lot_id} {month}", text)

    def repossessable(self, month: Month, firm: CounterPartyId) -> Counter[Product]:
        """What a repossession today would put up for sale, of one later month."""
        holders = sorted(self._market.members.get(firm, ()))
        return sum((self._outstanding.paid_for(month, it) for it in holders), Counter())

    def _take(self, lot: Resale, alerts: Alerts) -> Iterator[Event]:
        this_month = month_of(self._market.today)
        take = self._repossessed if lot.origin == "repossessed" else self._forfeited
        taken = {month: take(lot, month) for month in sorted(self._ownership.months) if month >= this_month}
        if now := taken.get(this_month):
            taken[this_month] = now._replace(for_sale=Counter(), voided=now.voided + now.for_sale)
        holder = min((holder for it in taken.values() for holder in it.holders), default="")
        for_sale = {month: it.for_sale for month, it in taken.items() if it.for_sale}
        yield LotListed(
            lot_id=lot.lot_id,
            holder=holder,
            for_sale={month: _entry(lot, month, holder, it) for month, it in for_sale.items()},
            voided={month: _entry(lot, month, holder, it.voided) for month, it in taken.items() if it.voided},
            energy={month: energy_of(month, it) for month, it in for_sale.items()},
        )
        yield from _enter({month: it.entries for month, it in taken.items()})
        if lot.is_unsold and not for_sale:
            yield LotVoided(lot_id=lot.lot_id, cause="empty")
            yield from alerts.sound("lot_empty", lot.lot_id, "It has no CRRs of later months to sell, so it is voided.")

    def _repossessed(self, lot: Resale, month: Month) -> Taken:
        """All that the firm's holders own and have paid for. CRRs with refund are voided."""
        taken = Taken([], Counter(), Counter(), [])
        for holder in sorted(self._market.members[lot.counter_party]):
            if owned := self._outstanding.paid_for(month, holder):
                taken.entries.append(_entry(lot, month, holder, owned, -1))
                taken.for_sale.update(owned)
                taken.holders.append(holder)
            for (crr_id, product), power in sorted(self._outstanding.with_refund(month, holder).items()):
                entry = _entry(lot, month, holder, Counter({product: power}), -1)
                names = {"lot_id": f"{entry.key} {crr_id}", "crr_id": (crr_id,), "with_refund": (crr_id,)}
                taken.entries.append(entry.model_copy(update=names))
                taken.voided[product] += power
        return taken

    def _forfeited(self, lot: Resale, month: Month) -> Taken:
        """The purchases on the invoice, which its holder never owned. Its cleared offers are honoured."""
        taken, sold = Taken([], Counter(), Counter(), []), Counter[Product]()
        for awards in self._ownership.bought_on(lot.forfeited_invoice, month):
            taken.holders.append(awards.holder)
            for crr_id, product, power in zip(awards.crr_id, awards.products, awards.power, strict=True):
                side = sold if power < 0 else taken.voided if crr_id in awards.with_refund else taken.for_sale
                side[product] += abs(power)
            if sold:
                taken.entries.append(_entry(lot, month, awards.holder, sold, -1))
                sold.clear()
        return taken

    def _deliver(self, lot: Resale) -> Iterator[Event]:
        """The buyer owns what is left of the lot, from today."""
        buyer, this_month = lot.sales[-1].buyer, month_of(self._market.today)
        crrs = self._listings.crrs(lot.lot_id)
        yield from _enter({month: [_entry(lot, month, buyer, it)] for month, it in crrs.items() if month >= this_month})
        yield LotDelivered(lot_id=lot.lot_id)


def refusal_of(market: Market, lot: Resale | None, bid: LotBid) -> str:
    """The code with which a bid is refused as it comes, or blank. Whether its firm is in breach is judged at the sale.

    A bid counts from when it is taken, so an earlier time on its row does not get it past the close.
    """
    if lot is None:
        return "unknown_lot"
    if lot.state != "offered" or not lot.closes or market.now > lot.closes:
        return "lot_not_open"
    if market.participants[bid.participant_id].role != "crrah":
        return "not_account_holder"
    had_it = {lot.counter_party, *(market.counter_party(it.buyer) for it in lot.sales)}
    return "own_lot" if market.counter_party(bid.participant_id) in had_it else ""


def energy_of(month: Month, crrs: Counter[Product]) -> Energy:
    """MW × hours, summed."""
    hours = hours_of(month)
    energy: Energy = sum(power * hours[it[3]] for it, power in crrs.items()) * 10 ** (ENERGY_PLACES - POWER_PLACES)
    return energy


def _crr_id(lot: Resale) -> str:
    return f"lot-{lot.lot_id}"


def _entry(lot: Resale, month: Month, holder: ParticipantId, crrs: Counter[Product], sign: int = 1) -> Lot:
    """An entry in a holder's holdings, which gives it these CRRs or, with a `sign` of -1, takes them away."""
    products = sorted(crrs)
    hedge, source, sink, block = zip(*products, strict=True)
    return Lot(
        lot_id=f"lot-{lot.lot_id}.{holder} {month} {'in' if sign > 0 else 'out'}",
        holder=holder,
        crr_id=(_crr_id(lot),) * len(products),
        power=tuple(sign * crrs[it] for it in products),
        price=(0,) * len(products),
        hedge=hedge,
        source=source,
        sink=sink,
        block=block,
    )


def _enter(entries: Mapping[Month, Iterable[Lot]]) -> Iterator[Event]:
    """Record entries, and count them at once."""
    counted: list[str] = []
    for month, lots in entries.items():
        if lots := tuple(lots):
            yield LotsRecorded(month=month, lots=lots)
            counted += (it.key for it in lots)
    if counted:
        yield OwnershipChanged(counted=tuple(counted))
