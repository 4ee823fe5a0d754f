"""The sales of debtors' CRRs that the forecast counts on, and which recoveries come from them (Protocols 16.11.6)."""

from collections.abc import Container, Mapping
from datetime import date

from wattfall_auctions.forward import AuctionsForward, ForSale
from wattfall_core.events.forecast import ExpectedSale
from wattfall_core.events.payments import AnyPayout, PaymentsApplied, RecoveriesReleased, WriteOffRecovered
from wattfall_core.market import Market
from wattfall_core.model import CounterPartyId, CycleId
from wattfall_core.money import Cents, added, allocate, in_order, less, summed, total_of
from wattfall_core.state import State, applies
from wattfall_core.times import day_of
from wattfall_forecast.outlook import Amounts
from wattfall_payments.forward import next_cut_off, sale_terms

RECOVERY, SALE, ESTIMATE = "recovery", "crr_sale", "crr_sale_estimate"  # sources in the forecast


def expected_sales(
    market: Market,
    auctions: AuctionsForward,
    overdue_since: Mapping[CounterPartyId, date],
    frozen: Container[CounterPartyId],
    doubted: Container[CounterPartyId],
) -> list[ExpectedSale]:
    """What the CRRs of these debtors will bring: proceeds in hand, prices that are invoiced, and estimates.

    The operator is taken to act at the first chance, and never to sell what a freeze protects. A sale whose buyer is
    `doubted` is taken to fail and be made again.
    """
    rules, calendar = market.parameters, market.calendar
    soonest = calendar.business_day_from(market.today)
    sales, unsold = list[ExpectedSale](), list[ForSale]()

    def planned(firm: CounterPartyId) -> date:
        return max(soonest, calendar.business_days_after(overdue_since[firm], rules.lot_sale_business_days))

    for lot in auctions.resales.lots.values():
        if lot.origin != "repossessed" or (firm := lot.counter_party) not in overdue_since or firm in frozen:
            continue
        sale = lot.sales[-1] if lot.sales else None
        is_paying = lot.state == "sold" and sale and market.counter_party(sale.buyer) not in doubted
        if sale and (amount := lot.unapplied + (sale.price if is_paying else 0)):
            day = next_cut_off(market, sale.payout_date if lot.state != "sold" or is_paying else None)
            sales.append(ExpectedSale(counter_party=firm, lot_id=lot.lot_id, payout_date=day, amount=amount))
        if lot.state == "offered" and lot.closes:
            unsold.append(ForSale(firm, lot.lot_id, max(soonest, day_of(lot.closes))))
        elif lot.state == "held" or (lot.state == "sold" and not is_paying):
            unsold.append(ForSale(firm, lot.lot_id, planned(firm)))
    if rules.repossession_expected:
        unsold += (ForSale(firm, "", planned(firm)) for firm in sorted(overdue_since) if firm not in frozen)
    for (firm, lot_id, day), estimate in zip(unsold, auctions.estimates(unsold), strict=True):
        if estimate.energy:
            sales.append(
                ExpectedSale(
                    counter_party=firm,
                    lot_id=lot_id,
                    sale_date=day,
                    payout_date=sale_terms(market, day).payout_date,
                    amount=estimate.amount,
                    estimate=estimate,
                )
            )
    return sales


class SaleRecoveries(State):
    """Follows the proceeds that a projection assumes through the debts that they pay, to the claims that they meet.

    To payments they are recoveries like any other. A payee is told which part rests on a sale that is still to come.
    """

    def __init__(self, market: Market) -> None:
        self._market = market
        self.sources: dict[CycleId, str] = {}  # of each cycle that credits assumed proceeds
        self._payouts: dict[str, str] = {}  # the same, by the payout that was withheld
        self._held: dict[CycleId, list[tuple[CounterPartyId, date, str, Cents]]] = {}
        self._released: dict[CycleId, dict[str, Cents]] = {}

    def checkpoint(self) -> object:
        held = {cycle_id: tuple(own) for cycle_id, own in self._held.items() if own}
        released = {cycle_id: own for cycle_id, own in self._released.items() if own}
        return dict(self.sources), dict(self._payouts), held, released

    def by_source(self, cycle_id: CycleId, paid: Amounts) -> dict[str, Amounts]:
        """Split a payment on claims, made of the recoveries just released, by source."""
        proceeds, parts = self._released.get(cycle_id, {}), {}
        used = in_order(total_of(paid), proceeds.items())
        for source, amount in used.items():
            parts[source] = added([allocate(amount, paid)])
            paid = less(paid, parts[source])
        self._released[cycle_id] = less(proceeds, used)
        return {**parts, RECOVERY: paid}

    def release(self, cycle_id: CycleId, before: Mapping[CounterPartyId, date] | None = None) -> None:
        """Note that a cycle pays on what came from each debtor before its day, or else all that it holds."""
        held = self._held.get(cycle_id, [])
        ready = [it for it in held if before is None or it[1] < before.get(it[0], date.min)]
        self._held[cycle_id] = [it for it in held if it not in ready]
        self._released[cycle_id] = summed((source, amount) for _, _, source, amount in ready)

    @applies
    def _paid_out(self, event: AnyPayout) -> None:
        if source := self.sources.get(event.cycle_id):
            self._payouts.update((event.payout_id(payee), source) for payee in event.withheld)

    @applies
    def _paid(self, event: PaymentsApplied | WriteOffRecovered) -> None:
        payments = event.payments if isinstance(event, PaymentsApplied) else (event.payment,)
        for payment in payments if self._payouts else ():
            if payment.counts_as == "recovered" and (source := self._payouts.get(payment.reference)):
                firm = self._market.counter_party(payment.participant_id)
                self._held.setdefault(payment.cycle_id, []).append((firm, self._market.today, source, payment.amount))

    @applies
    def _recoveries_released(self, event: RecoveriesReleased) -> None:
        self.release(event.cycle_id, event.before)
