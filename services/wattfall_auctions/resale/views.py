"""The reports of lots: the lots and their CRRs for everyone, and the bids and proceeds for the firms concerned."""

from collections.abc import Iterator
from functools import partial

from wattfall_auctions.charges import megawatts
from wattfall_core.calendars import hours_of
from wattfall_core.events.payments import PaymentsApplied
from wattfall_core.events.resale import (
    LotBid,
    LotBidJudged,
    LotCutBack,
    LotDelivered,
    LotListed,
    LotOffered,
    LotOpened,
    LotSold,
    LotVoided,
    ProceedsApplied,
    Resale,
    Resales,
)
from wattfall_core.market import Market
from wattfall_core.money import ENERGY_PLACES, plain, trimmed
from wattfall_core.service import explains
from wattfall_core.state import Body, Changes, State, applies
from wattfall_core.times import local
from wattfall_core.trace import difference, figure


class LotsView(State):
    """The lots, lot-crrs and lot-proceeds reports. The public ones name neither the former owner nor the buyer."""

    def __init__(self, resales: Resales, changes: Changes) -> None:
        self._resales, self._changes = resales, changes
        self._causes: dict[str, str] = {}  # of the voided lots
        self._listings: dict[str, LotListed] = {}  # as they now stand

    def _changed(self, lot_id: str) -> None:
        lot = self._resales.lots[lot_id]
        self._changes.show("lots", lot_id, partial(_lot, lot, self._causes.get(lot_id, "")))
        self._changes.show("lot-proceeds", lot_id, partial(_proceeds, lot))
        explains("lots", self._changes, lot_id, partial(_explanation, lot))

    @applies
    def _moved_on(self, event: LotOpened | LotOffered | LotSold | LotDelivered | ProceedsApplied) -> None:
        self._changed(event.lot_id)

    @applies
    def _voided(self, event: LotVoided) -> None:
        self._causes[event.lot_id] = event.cause
        self._changed(event.lot_id)

    @applies
    def _listed(self, event: LotListed) -> None:
        self._show_crrs(event)

    @applies
    def _cut_back(self, event: LotCutBack) -> None:
        listed = self._listings[event.lot_id]
        self._show_crrs(listed.model_copy(update={"for_sale": event.applied_to(listed.for_sale)}))

    def _show_crrs(self, listed: LotListed) -> None:
        self._listings[listed.lot_id] = listed
        self._changed(listed.lot_id)
        self._changes.show("lot-crrs", listed.lot_id, lambda: {"lot_id": listed.lot_id, "rows": list(_crrs(listed))})

    @applies
    def _paid(self, event: PaymentsApplied) -> None:
        for payment in event.payments if self._resales.sold_on else ():
            if lot_id := self._resales.sold_on.get(payment.invoice_id):
                self._changed(lot_id)


def _lot(lot: Resale, cause: str) -> Body:
    months = [month for month, _ in lot.energy]
    return {
        "lot_id": lot.lot_id,
        "origin": lot.origin,
        "state": lot.state,
        "cause": cause,
        "first_month": min(months, default=""),
        "last_month": max(months, default=""),
        "mwh": trimmed(sum(energy for _, energy in lot.energy), ENERGY_PLACES),
        "bids_close": local(lot.closes) if lot.closes and lot.state != "held" else "",
        "price": plain(price) if (price := _price(lot)) else "",
    }


def _price(lot: Resale) -> int | None:
    return lot.sales[-1].price if lot.state in ("sold", "paid", "delivered") else None


def _crrs(listed: LotListed) -> Iterator[Body]:
    for fate, months in (("for_sale", listed.for_sale), ("voided", listed.voided)):
        for month, crrs in months.items():
            for product, power in zip(crrs.products, crrs.power, strict=True):
                named = dict(zip(("hedge", "source", "sink", "block"), product, strict=True))
                hours = str(hours_of(month)[product[3]])
                yield {"month": month, **named, "mw": megawatts(power), "hours": hours, "fate": fate}


def _proceeds(lot: Resale) -> Body:
    return {
        "lot_id": lot.lot_id,
        "counter_party": lot.counter_party,
        "origin": lot.origin,
        "forfeited_invoice": lot.forfeited_invoice,
        "invoiced": plain(sum(it.price for it in lot.sales)),
        "proceeds": plain(lot.proceeds),
        "to_card": plain(_to_card(lot)),
        "applied": plain(lot.applied),
        "held": plain(lot.unapplied),
    }


def _to_card(lot: Resale) -> int:
    return lot.proceeds if lot.origin == "forfeited" else 0


def _explanation(lot: Resale) -> Body:
    prices = [figure(f"Price in auction {number}", it.price) for number, it in enumerate(lot.sales, 1)]
    unpaid = figure("Not paid in full yet, or cancelled", sum(it.total for it in prices) - lot.proceeds)
    proceeds = figure("Proceeds", lot.proceeds, *prices, unpaid, formula="prices − what is not paid")
    spent = figure("Auction revenue, for CARD", _to_card(lot)), figure(f"Credited to {lot.counter_party}", lot.applied)
    formula = "proceeds − auction revenue − credited"
    held = difference("Proceeds that are held", proceeds, *spent, formula=formula)
    rule = "the highest positive bid from a participant that is not in breach" if lot.sales else ""
    label, note = f"Price of lot {lot.lot_id}", f"the lot is {lot.state}"
    return figure(label, _price(lot), held, formula=rule, section="16.11.6", note=note).told_to()


class LotBidsView(State):
    """The lot-bids report. A bid is sealed: only its own firm and the operator see it."""

    def __init__(self, market: Market, changes: Changes) -> None:
        self._market, self._changes = market, changes
        self._unjudged: dict[str, LotBid] = {}
        self._standing: dict[str, dict[str, Body]] = {}  # by lot and bidder

    def _show(self, row: Body, state: str, reason: str = "", invoice_id: str = "") -> None:
        shown = row | {"state": state, "reason": reason, "invoice_id": invoice_id}
        self._changes.show("lot-bids", row["lot_bid_id"], lambda: shown)

    @applies
    def _came(self, event: LotBid) -> None:
        self._unjudged[event.bid_id] = event

    @applies
    def _judged(self, event: LotBidJudged) -> None:
        bid = self._unjudged.pop(event.bid_id)
        row = {
            "lot_bid_id": bid.bid_id,
            "lot_id": bid.lot_id,
            "time": local(self._market.now),
            "participant_id": bid.participant_id,
            "counter_party": self._market.counter_party(bid.participant_id),
            "price": plain(bid.price),
        }
        self._show(row, "refused" if event.code else "standing", event.code)
        if not event.code:
            standing = self._standing.setdefault(bid.lot_id, {})
            if earlier := standing.get(bid.participant_id):
                self._show(earlier, "replaced")
            standing[bid.participant_id] = row

    @applies
    def _auction_ended(self, event: LotOffered | LotCutBack) -> None:
        for row in self._standing.pop(event.lot_id, {}).values():
            self._show(row, "lapsed")

    @applies
    def _closed(self, event: LotSold | LotVoided) -> None:
        for row in self._standing.pop(event.lot_id, {}).values():
            if isinstance(event, LotVoided) and event.cause != "no_bid":
                self._show(row, "lapsed")
            elif isinstance(event, LotSold) and event.bid_id == row["lot_bid_id"]:
                self._show(row, "won", invoice_id=event.invoice_id)
            else:
                self._show(row, "lost", "barred" if row["lot_bid_id"] in event.barred else "price")
