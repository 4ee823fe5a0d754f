"""Who owns which CRRs (Protocols 7.5.5.3(1)(d) and (e), 9.8(1)).

CRRs are kept in lots: one holder's lines for one month, which count as positions together or not at all. `Ownership`
decides which lots count, and `wattfall_core.holdings` sums those for every service that needs them.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from functools import partial

from wattfall_auctions.charges import megawatts
from wattfall_auctions.invoicing import Uninvoiced
from wattfall_core.events.auctions import (
    AwardsInvoiced,
    HoldingsOpened,
    Lot,
    LotId,
    LotsRecorded,
    OwnershipChanged,
)
from wattfall_core.events.billing import CycleInvoiced
from wattfall_core.events.inputs.crrs import Product, Strip
from wattfall_core.events.payments import CycleCutOff, PaymentsApplied, PaymentsReversed
from wattfall_core.events.resale import LotCutBack, LotDelivered, LotListed, LotVoided, Resales
from wattfall_core.holdings import Holdings
from wattfall_core.market import Market
from wattfall_core.model import CycleId, InvoiceId, ParticipantId
from wattfall_core.money import Power
from wattfall_core.state import Body, Changes, State, applies
from wattfall_core.times import Month


class Ownership(State):
    """A lot counts once its invoice is paid. Where payment is deferred, it also counts until the cycle's cut-off.

    It stops counting if the payment is reversed, and does not count if the invoice is written off or a holdings list
    replaces it.
    """

    def __init__(self, holdings: Holdings) -> None:
        self._holdings = holdings
        self.months: set[Month] = set()  # that have any lot
        self._invoice_of: dict[LotId, InvoiceId] = {}
        self._lots_on: dict[InvoiceId, list[tuple[Month, Lot]]] = {}
        self._awarded: dict[tuple[Month, ParticipantId], list[Lot]] = {}
        self._unpaid: dict[CycleId, set[InvoiceId]] = {}
        self._deferred: set[CycleId] = set()  # and not yet cut off
        self._withholding: set[InvoiceId] = set()  # the invoices whose lots do not count
        self._written_off: set[InvoiceId] = set()
        self._opened: dict[Month, HoldingsOpened] = {}
        self._replaced: set[LotId] = set()  # by a holdings list
        self._should_count: dict[LotId, bool] = {}  # where that differs from the holdings

    def changes(self) -> Iterator[OwnershipChanged]:
        """The event that brings the holdings in line with the rule, if they differ."""
        if lots := sorted(self._should_count.items()):
            counted, held_back = (tuple(it for it, counts in lots if counts is wanted) for wanted in (True, False))
            yield OwnershipChanged(counted=counted, held_back=held_back)

    def buyers(self, month: Month) -> list[ParticipantId]:
        return [holder for of_month, holder in self._awarded if of_month == month]

    def unpaid(self, month: Month, holder: ParticipantId) -> list[Lot]:
        """The lots that will count once their invoice is paid."""
        return [
            lot
            for lot in self._awarded.get((month, holder), ())
            if lot.invoice_id in self._withholding
            and lot.invoice_id not in self._written_off
            and lot.key not in self._replaced
        ]

    def bought_on(self, invoice_id: InvoiceId, month: Month) -> list[Lot]:
        """An invoice's lots in a month, as a holdings list has them if that took the place of the awards."""
        lots = self._lots_on.get(invoice_id, ())
        return [lot for of_month, lot in lots if of_month == month and lot.key not in self._replaced]

    def is_deferred(self, lot: Lot) -> bool:
        """Whether a lot counts only because its payment is not yet due."""
        return any(lot.invoice_id in self._unpaid[it] for it in self._deferred)

    def _add(self, month: Month, lots: Iterable[Lot]) -> None:
        self.months.add(month)
        for lot in lots:
            self._invoice_of[lot.key] = lot.invoice_id
            self._lots_on.setdefault(lot.invoice_id, []).append((month, lot))

    def _review(self, lots: Iterable[LotId]) -> None:
        """Apply the rule to these lots, and note each that the holdings have otherwise."""
        for lot_id in lots:
            counts = lot_id not in self._replaced and self._invoice_of[lot_id] not in self._withholding
            if counts == self._holdings.counts(lot_id):
                self._should_count.pop(lot_id, None)
            else:
                self._should_count[lot_id] = counts

    def _withhold(self, invoice_id: InvoiceId, is_withheld: bool) -> None:
        (self._withholding.add if is_withheld else self._withholding.discard)(invoice_id)
        self._review(lot.key for _, lot in self._lots_on.get(invoice_id, ()))

    @applies
    def _awards_invoiced(self, event: AwardsInvoiced) -> None:
        self._add(event.month, event.lots)
        self._review(lot.key for lot in event.lots)
        for lot in event.lots:
            self._awarded.setdefault((event.month, lot.holder), []).append(lot)

    @applies
    def _recorded(self, event: LotsRecorded) -> None:
        self._add(event.month, event.lots)

    @applies
    def _holdings_opened(self, event: HoldingsOpened) -> None:
        before = self._opened.get(event.month, HoldingsOpened(month=event.month, lots=()))
        self._opened[event.month] = event
        self._replaced.difference_update(before.includes)
        self._replaced.update(event.includes, set(before.lots) - set(event.lots))
        self._review((*before.lots, *before.includes, *event.lots, *event.includes))

    @applies
    def _cycle_invoiced(self, event: CycleInvoiced) -> None:
        if (cycle := event.cycle).kind == "auction":
            unpaid = self._unpaid[cycle.cycle_id] = {it.invoice_id for it in cycle.invoices if it.amount > 0}
            if cycle.long_term:
                self._deferred.add(cycle.cycle_id)
            else:
                for invoice_id in unpaid:
                    self._withhold(invoice_id, True)

    @applies
    def _paid(self, event: PaymentsApplied) -> None:
        for payment in event.payments:
            if not payment.left and payment.cycle_id in self._unpaid:
                self._unpaid[payment.cycle_id].discard(payment.invoice_id)
                if payment.means == "write_off":
                    self._written_off.add(payment.invoice_id)
                self._withhold(payment.invoice_id, payment.invoice_id in self._written_off)

    @applies
    def _reversed(self, event: PaymentsReversed) -> None:
        for payment in event.payments:
            if payment.cycle_id in self._unpaid:
                self._unpaid[payment.cycle_id].add(payment.invoice_id)
                if payment.cycle_id not in self._deferred:
                    self._withhold(payment.invoice_id, True)

    @applies
    def _cut_off(self, event: CycleCutOff) -> None:
        self._deferred.discard(event.cycle_id)
        for invoice_id in self._unpaid.get(event.cycle_id, ()):
            self._withhold(invoice_id, True)

    @applies
    def _announced(self, event: OwnershipChanged) -> None:
        self._should_count.clear()


class Listings(State):
    """The repossessed and forfeited CRRs that wait for a buyer, and that are nobody's position meanwhile."""

    def __init__(self, resales: Resales) -> None:
        self._resales = resales
        self._for_sale: dict[str, dict[Month, Lot]] = {}

    def crrs(self, lot_id: str) -> dict[Month, Counter[Product]]:
        return {month: _net_of(it) for month, it in self._for_sale.get(lot_id, {}).items()}

    def of_month(self, month: Month) -> Counter[Product]:
        return sum((_net_of(it[month]) for it in self._for_sale.values() if month in it), Counter())

    @applies
    def _listed(self, event: LotListed) -> None:
        if self._resales.lots[event.lot_id].is_unsold:  # or it was voided in the turn that opened it
            self._for_sale[event.lot_id] = event.for_sale

    @applies
    def _cut_back(self, event: LotCutBack) -> None:
        self._for_sale[event.lot_id] = event.applied_to(self._for_sale[event.lot_id])

    @applies
    def _ended(self, event: LotDelivered | LotVoided) -> None:
        self._for_sale.pop(event.lot_id, None)


class Outstanding:
    """The CRRs held, with those on their way: what a holder may give or offer, and what the network must carry."""

    def __init__(self, holdings: Holdings, ownership: Ownership, uninvoiced: Uninvoiced, listings: Listings) -> None:
        self._holdings, self._ownership, self._uninvoiced, self._listings = holdings, ownership, uninvoiced, listings

    def held(self, month: Month, holder: ParticipantId) -> Counter[Product]:
        """A holder's positions, without its CRRs with refund, which depend on its resources and never change hands."""
        with_refund = _net(line for lot in self._holdings.lots(month, holder) for line in lot.refund_lines)
        return Counter(self._holdings.positions(month, holder)) - with_refund

    def sold(self, month: Month, holder: ParticipantId) -> Counter[Product]:
        """What a holder still holds only because its sale is not yet invoiced, or not yet paid (7.5.5.3(1)(e))."""
        sold = Counter[Product]()
        for lot in self._ownership.unpaid(month, holder):
            sold += -_net_of(lot)
        for product, power in self._uninvoiced.awards(month, holder):
            sold[product] -= min(0, power)
        return sold

    def free(self, month: Month, holder: ParticipantId) -> Counter[Product]:
        """What a holder may still transfer or offer for sale."""
        return self.held(month, holder) - self.sold(month, holder)

    def paid_for(self, month: Month, holder: ParticipantId) -> Counter[Product]:
        """What can be repossessed and sold: the free CRRs, less purchases whose payment is deferred."""
        owned = self.free(month, holder)
        for lot in filter(self._ownership.is_deferred, self._holdings.lots(month, holder)):
            owned -= _net_of(lot) - _net(lot.refund_lines)
        return owned

    def lots_behind(self, month: Month, holder: ParticipantId) -> object:
        """All that `paid_for` reads. It is quick to compare, so that a caller can tell when to ask that again."""
        lots = self._holdings.lots(month, holder)
        unpaid, awards = self._ownership.unpaid(month, holder), list(self._uninvoiced.awards(month, holder))
        return lots, list(map(self._ownership.is_deferred, lots)), unpaid, awards

    def with_refund(self, month: Month, holder: ParticipantId) -> dict[tuple[str, Product], Power]:
        """The MW of each CRR with refund that a holder owns outright, by its id and product."""
        owned = Counter[tuple[str, Product]]()
        for lot in self._holdings.lots(month, holder):
            if lot.with_refund and not self._ownership.is_deferred(lot):
                for crr_id, product, power in zip(lot.crr_id, lot.products, lot.power, strict=True):
                    owned[crr_id, product] += power if crr_id in lot.with_refund else 0
        return +owned

    def strips(self, month: Month) -> list[Strip]:
        """All the CRRs that take up the network's capacity in a month, summed by product.

        Awards count before they are paid for, PCRRs before their invoice, and a repossessed or forfeited lot until it
        is voided, or their capacity would be sold twice.
        """
        total = self._listings.of_month(month)
        coming = {*self._ownership.buyers(month), *self._uninvoiced.holders()}
        for holder in coming.union(self._holdings.holders(month)):
            net = Counter(self._holdings.net(month, holder))
            for lot in self._ownership.unpaid(month, holder):
                net.update(_net_of(lot))
            net.update(_net(self._uninvoiced.awards(month, holder)))
            total.update(+net)
        total.update(_net((it.product, it.power) for it in self._uninvoiced.pcrrs(month)))
        return [Strip.of(product, month, power) for product, power in sorted(total.items())]


def _net_of(lot: Lot) -> Counter[Product]:
    return _net(zip(lot.products, lot.power, strict=True))


def _net(lines: Iterable[tuple[Product, Power]]) -> Counter[Product]:
    net = Counter[Product]()
    for product, power in lines:
        net[product] += power
    return net


class PositionsView(State):
    """The positions report. Each holder's document for a month holds a table of its products."""

    def __init__(self, market: Market, holdings: Holdings, changes: Changes) -> None:
        self._market, self._holdings, self._changes = market, holdings, changes

    @applies
    def _ownership_changed(self, event: OwnershipChanged) -> None:
        for month, holder in sorted(self._holdings.touched_by(event)):
            self._changes.show("positions", f"{month} {holder}", partial(self._positions, month, holder))

    def _positions(self, month: Month, holder: ParticipantId) -> Body | None:
        net = self._holdings.net(month, holder)
        if not (products := sorted(filter(net.get, net))):
            return None
        columns = dict(zip(("hedge", "source", "sink", "block"), map(list, zip(*products, strict=True)), strict=True))
        powers = list(map(net.__getitem__, products))
        columns["mw"] = [megawatts(power) if power > 0 else "0" for power in powers]
        columns["oversold_mw"] = [megawatts(-power) if power < 0 else "0" for power in powers]
        return {
            "month": month,
            "participant_id": holder,
            "counter_party": self._market.counter_party(holder),
            "columns": columns,
        }
