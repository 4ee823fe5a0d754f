"""The decisions that take a firm's CRRs, sell them, and apply the proceeds (Protocols 16.11.6).

The money moves as any other does. The buyer gets an auction invoice, which the operator's fund keeps. The former owner
then gets a credit out of that fund, which is withheld against its debts like any payout, and so is a recovery.
"""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from datetime import date, datetime
from itertools import chain

from wattfall_core.billing import invoices_of
from wattfall_core.events.auctions import MARKET_WIDE, Revenue, RevenueInvoiced
from wattfall_core.events.base import Event
from wattfall_core.events.billing import AUCTION_REVENUE, RESALE_PROCEEDS, Cycle, CycleInvoiced, Item, invoice_id_in
from wattfall_core.events.inputs.decisions import Action, DecisionEntered
from wattfall_core.events.resale import (
    PROCEEDS_CYCLE,
    SALE_CYCLE,
    InvoiceForfeited,
    LotBid,
    LotOffered,
    LotOpened,
    LotSold,
    LotVoided,
    ProceedsApplied,
    Resale,
)
from wattfall_core.market import Market
from wattfall_core.model import CounterPartyId, CycleId
from wattfall_core.money import Cents, allocate, dollars
from wattfall_core.terms import Terms, auction_terms
from wattfall_core.times import DAY, day_of, local, month_of
from wattfall_core.timetable import has_run
from wattfall_core.trace import Trace, figure
from wattfall_payments import invoicing, write_offs
from wattfall_payments.books import Books
from wattfall_payments.decisions.queue import DecisionQueue
from wattfall_payments.receipts import pay
from wattfall_payments.refusal import Refusal

_SECTION = "16.11.6"


def _repossess(queue: DecisionQueue, decision: DecisionEntered) -> Iterable[Event]:
    books, firm = queue.books, decision.subject
    if firm not in books.market.members:
        raise Refusal("unknown_subject", f"{firm} is no counter-party")
    _require_not_frozen(books, firm)
    if not (books.overdue(firm) or queue.books.standings[firm].standing in ("breach", "default", "terminated")):
        raise Refusal("nothing_to_enforce", f"{firm} has no overdue invoice, and is not in breach")
    return [LotOpened(lot_id=decision.decision_id, counter_party=firm, origin="repossessed")]


def _forfeit(queue: DecisionQueue, decision: DecisionEntered) -> Iterable[Event]:
    """Cancel what is left of an auction invoice. Its awards become a lot; a lot that it bought is held again."""
    books, invoice_id = queue.books, decision.subject
    left = books.left(invoice_id)
    if not left or not (book := books.book_of(invoice_id)).cut_off or book.cycle.kind != "auction":
        raise Refusal("not_forfeitable", f"{invoice_id} is not an auction invoice that is unpaid past its cut-off")
    _require_not_frozen(books, firm := books.payer(invoice_id))
    lot = LotOpened(lot_id=decision.decision_id, counter_party=firm, origin="forfeited", invoice_id=invoice_id)
    return chain(
        [InvoiceForfeited(invoice_id=invoice_id, kept=books.invoices[invoice_id].amount - left)],
        [] if invoice_id in books.resales.sold_on else [lot],
        pay(books, [(invoice_id, left)], "write_off", decision.decision_id),
        write_offs.bear_loss(books, book),
    )


def _offer_lot(queue: DecisionQueue, decision: DecisionEntered) -> Iterable[Event]:
    lot, closes = _unsold(queue.books, decision.subject), datetime.fromisoformat(decision.target)
    if closes <= queue.books.market.now:
        raise Refusal("closing_past", f"bids cannot close at {decision.target}, which has passed")
    _require_months_left(lot, day_of(closes))
    return [LotOffered(lot_id=lot.lot_id, closes=closes)]


def _sell_lot(queue: DecisionQueue, decision: DecisionEntered) -> Iterable[Event]:
    """End a lot's auction: invoice the winner, or void the lot if there is none."""
    books, market = queue.books, queue.books.market
    lot = _unsold(books, decision.subject)
    if lot.state != "offered" or not lot.closes:
        raise Refusal("lot_not_offered", f"lot {lot.lot_id} has no auction; offer it first")
    if market.now <= lot.closes:
        raise Refusal("bids_still_open", f"bids for lot {lot.lot_id} are taken until {local(lot.closes)}")
    _require_months_left(lot, market.today)
    barred = tuple(it.bid_id for it in lot.bids if _is_in_breach(queue, market.counter_party(it.participant_id)))
    if not (bid := winning_bid(lot.bids, barred)):
        return [LotVoided(lot_id=lot.lot_id, cause="no_bid", barred=barred)]
    return _invoice_buyer(books, lot, bid, barred, decision.decision_id)


def winning_bid(bids: Sequence[LotBid], barred: Collection[str]) -> LotBid | None:
    """The highest positive bid that is not barred. Of equal ones, the first to come wins."""
    return max((it for it in bids if it.price > 0 and it.bid_id not in barred), key=lambda it: it.price, default=None)


def _invoice_buyer(
    books: Books, lot: Resale, bid: LotBid, barred: tuple[str, ...], decision_id: str
) -> Iterator[Event]:
    market, cycle_id = books.market, f"{SALE_CYCLE}{decision_id}"
    invoice_id = invoice_id_in(cycle_id, bid.participant_id)
    terms = sale_terms(market, market.today)
    yield LotSold(
        lot_id=lot.lot_id,
        bid_id=bid.bid_id,
        buyer=bid.participant_id,
        price=bid.price,
        invoice_id=invoice_id,
        payout_date=terms.payout_date,
        barred=barred,
    )
    if lot.origin == "forfeited":
        months = {month: energy for month, energy in lot.energy if month >= month_of(market.today)}
        first, *later = (
            Revenue(month=month, pools={MARKET_WIDE: it}) for month, it in sorted(allocate(bid.price, months).items())
        )
        yield RevenueInvoiced(lots={invoice_id: first.model_copy(update={"later": tuple(later)})})
    price = figure(
        f"CRRs of lot {lot.lot_id}",
        {bid.participant_id: bid.price},
        formula="the highest positive bid from a participant that is not in breach",
        section=_SECTION,
        note=f"bid {bid.bid_id}; the lot-crrs report lists the CRRs",
    )
    fund = AUCTION_REVENUE if lot.origin == "forfeited" else RESALE_PROCEEDS
    yield from invoicing.issue(books, _invoiced(market, cycle_id, terms, price, fund))


def _void_lot(queue: DecisionQueue, decision: DecisionEntered) -> Iterable[Event]:
    return [LotVoided(lot_id=_unsold(queue.books, decision.subject).lot_id, cause="decided")]


def _apply_proceeds(queue: DecisionQueue, decision: DecisionEntered) -> Iterable[Event]:
    """Credit a lot's former owner with what its buyers have paid, or with a part of that."""
    books, lot = queue.books, _lot(queue.books, decision.subject)
    if (available := proceeds_in_hand(books, lot)) <= 0:
        raise Refusal("no_proceeds", f"no proceeds of lot {lot.lot_id} are in hand")
    if (amount := decision.amount or available) > available:
        raise Refusal("amount_too_large", f"only {dollars(available)} of lot {lot.lot_id} can be applied")
    cycle_id = f"{PROCEEDS_CYCLE}{decision.decision_id}"
    day = next_cut_off(books.market, lot.sales[-1].payout_date if lot.sales[-1].invoice_id in books.cycle_of else None)
    return chain(
        [ProceedsApplied(lot_id=lot.lot_id, invoice_id=invoice_id_in(cycle_id, lot.holder), amount=amount)],
        invoicing.issue(books, proceeds_invoiced(books.market, cycle_id, lot.lot_id, lot.holder, amount, day)),
    )


def proceeds_in_hand(books: Books, lot: Resale) -> Cents:
    """What can be applied now. A payment after its cut-off reaches the fund only when recoveries are distributed."""
    sales = (it.invoice_id for it in lot.sales if it.invoice_id in books.cycle_of)
    return lot.unapplied - sum(sum(books.book_of(it).held.values()) for it in sales if not books.left(it))


def sale_terms(market: Market, day: date) -> Terms:
    """When the buyer of a lot that is sold on a day must pay: as for any auction invoice."""
    return auction_terms(market, day, "", deferred=False)


def next_cut_off(market: Market, not_before: date | None = None) -> date:
    """The day of the first cut-off that is still to run."""
    first = market.today + DAY * has_run(market, market.today, "cut_off")
    return market.calendar.joint_day_from(max(first, not_before or first))


def proceeds_invoiced(
    market: Market, cycle_id: CycleId, lot_id: str, holder: str, amount: Cents, payout_date: date
) -> CycleInvoiced:
    """The credit by which proceeds reach a lot's former owner."""
    note = "they pay the firm's overdue invoices, oldest first, then any written-off debt, and it is paid the rest"
    credit = figure(f"Proceeds of lot {lot_id}", {holder: -amount}, section=_SECTION, note=note)
    return _invoiced(market, cycle_id, Terms(payout_date, payout_date), credit, RESALE_PROCEEDS)


def _invoiced(market: Market, cycle_id: CycleId, terms: Terms, amount: Trace, fund: str) -> CycleInvoiced:
    """A cycle of one invoice, against one of the operator's funds."""
    cycle = Cycle(
        cycle_id=cycle_id,
        kind="auction",
        invoice_date=market.today,
        due_date=terms.due_date,
        payout_date=terms.payout_date,
        invoices=invoices_of(cycle_id, amount.parts),
        keeps={fund: amount.total},
    )
    items = (Item(description=amount.label, amounts=amount.parts),)
    return CycleInvoiced(issuer="payments", cycle=cycle, items=items, trace=amount)


def _is_in_breach(queue: DecisionQueue, firm: CounterPartyId) -> bool:
    return bool(queue.books.overdue(firm)) or firm in queue.books.frozen or not queue.books.standings.is_good(firm)


def _lot(books: Books, lot_id: str) -> Resale:
    if lot_id not in books.resales.lots:
        raise Refusal("unknown_subject", f"{lot_id} is not a lot")
    return books.resales.lots[lot_id]


def _unsold(books: Books, lot_id: str) -> Resale:
    """A lot that the operator may still dispose of. A freeze stays that, if the CRRs were the firm's property."""
    if not (lot := _lot(books, lot_id)).is_unsold:
        raise Refusal("lot_closed", f"lot {lot_id} is already {lot.state}")
    if lot.origin == "repossessed":
        _require_not_frozen(books, lot.counter_party)
    return lot


def _require_not_frozen(books: Books, firm: CounterPartyId) -> None:
    if firm in books.frozen:
        raise Refusal("crrs_frozen", f"{firm} is frozen")


def _require_months_left(lot: Resale, day: date) -> None:
    if lot.energy and lot.energy[-1][0] < month_of(day):
        raise Refusal("lot_expired", f"the last month of lot {lot.lot_id} ends before {day}; void it")


ACTIONS: dict[Action, Callable[[DecisionQueue, DecisionEntered], Iterable[Event]]] = {
    "repossess": _repossess,
    "forfeit": _forfeit,
    "offer_lot": _offer_lot,
    "sell_lot": _sell_lot,
    "void_lot": _void_lot,
    "apply_proceeds": _apply_proceeds,
}
