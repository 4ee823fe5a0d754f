"""Firms that pay can be played as one, where nobody can be cut. It changes no figure, and saves most of the work."""

from collections import defaultdict
from collections.abc import Container, Iterable, Mapping, Sequence

from wattfall_balancing.funds import MonthFunds
from wattfall_core.events.auctions import Revenue
from wattfall_core.events.billing import Invoice
from wattfall_core.model import CounterPartyId, InvoiceId, ParticipantId
from wattfall_core.money import Cents, summed
from wattfall_core.times import Month
from wattfall_forecast.present import Present

_POOL = ""  # no participant has this id


def pooled(debtors: Iterable[ParticipantId], amounts: Mapping[ParticipantId, Cents]) -> Mapping[ParticipantId, Cents]:
    """For invoices that the forecast issues. Only a debtor's credits need to stay apart, since they are withheld."""
    apart = {it: amounts[it] for it in debtors if it in amounts}
    if any(amount > 0 for amount in apart.values()):
        return amounts
    return {_POOL: sum(amounts.values()) - sum(apart.values()), **apart}


def pool_auction_invoices(copy: Present, debtors: Container[CounterPartyId]) -> None:
    """Make one debt of each open auction cycle's, apart from the debtors'. All that matters of it is its revenue."""
    books, funds = copy.books, copy.funds
    owed_by_debtors = {it for firm, owed in books.owed.items() if firm in debtors for it in owed}
    pooled_ids: set[InvoiceId] = set()
    for cycle_id, book in books.cycles.items():
        paying = [it for it in book.unpaid if it not in owed_by_debtors] if book.cycle.kind == "auction" else []
        if len(paying) > 1:
            pooled_ids.update(paying)
            lots = [funds.unpaid.pop(it) for it in paying if it in funds.unpaid]
            pool = Invoice(invoice_id=f"{cycle_id}.", participant_id=_POOL, amount=sum(map(book.unpaid.pop, paying)))
            if lots:
                funds.unpaid[pool.invoice_id] = _as_one(lots)
            books.invoices[pool.invoice_id], books.cycle_of[pool.invoice_id] = pool, cycle_id
            book.unpaid[pool.invoice_id] = pool.amount
            books.owed.setdefault(_POOL, {})[pool.invoice_id] = None
    for firm in [firm for firm in books.owed if firm != _POOL and firm not in debtors]:
        books.owed[firm] = {it: None for it in books.owed[firm] if it not in pooled_ids}


def _as_one(invoiced: Sequence[Revenue]) -> Revenue:
    months: dict[Month, MonthFunds] = defaultdict(MonthFunds)
    for whole in invoiced:
        for revenue in (whole, *whole.later):
            months[revenue.month].add(revenue)
    first, *later = (
        Revenue(month=month, pools=summed(it.pools.items()), option_charges=it.option_charges)
        for month, it in months.items()
    )
    return first.model_copy(update={"later": tuple(later)})
