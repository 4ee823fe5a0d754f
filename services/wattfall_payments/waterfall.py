"""Where money goes that reaches a cycle after its cut-off: to its claims, then back to those who funded them."""

from collections.abc import Iterator

from wattfall_core.billing import fundings
from wattfall_core.events.base import Event
from wattfall_core.events.billing import ADVANCE, CycleKind, Funding
from wattfall_core.events.payments import ClaimSource, ClaimsPaid, FinancingReceived, FundersRepaid, FundingDelivered
from wattfall_core.money import Cents, allocate, in_order, less, summed
from wattfall_core.service import BrokenInvariant
from wattfall_core.trace import Trace, figure, split
from wattfall_payments import accounts
from wattfall_payments.books import Books
from wattfall_payments.cycle_book import CycleBook
from wattfall_payments.ledger import Draft
from wattfall_payments.losses import bear_loss
from wattfall_payments.payouts import pay_out

_SOURCES: dict[CycleKind, ClaimSource] = {
    "card": "card_refund",
    "balancing": "balancing_refund",
    "uplift": "uplift",
}
_SECTIONS = {
    "card_refund": "9.4.3(e)",
    "balancing_refund": "7.9.3.5",
    "uplift": "9.7.3.2",
    "recovery": "9.4.3(g)",
    "financing": "reading",
}


def pass_on(books: Books, book: CycleBook, amount: Cents, source: ClaimSource, origin: Trace) -> Iterator[Event]:
    """Each step takes only what is owed at this moment, so no claim is paid twice (Protocols 9.4.3(g))."""
    ranks = _ranked_claims(books, book)
    to_ranks = in_order(amount, enumerate(sum(it.values()) for it in ranks))
    reserved = min(amount - sum(to_ranks.values()), sum(book.to_fund.values()))
    rest = amount - sum(to_ranks.values()) - reserved
    # A century of uplift leaves a great many rights, which are summed only if money reaches them.
    to_funders = in_order(rest, ((it, sum(book.rights[it].values())) for it in reversed(range(len(book.rights)))))
    if sum(to_funders.values()) != rest:
        raise BrokenInvariant(f"{book.cycle.cycle_id} has received more than it owes")
    for rank, part in to_ranks.items():
        yield from _pay_claims(books, book, ranks[rank], part, source, origin)
    if reserved:
        yield from deliver(books, book, reserved)
    for funding, part in to_funders.items():
        yield from _repay(books, book, funding, part, origin)
    yield from bear_loss(books, book)


def _ranked_claims(books: Books, book: CycleBook) -> list[dict[str, Cents]]:
    """The operator's advance, then exempt payees, then all others."""
    if ADVANCE not in book.claims and not books.stays.exempt:
        return [book.claims]
    advance = {it: owed for it, owed in book.claims.items() if it == ADVANCE}
    exempt = {it: owed for it, owed in book.claims.items() if it in books.stays.exempt}
    return [advance, exempt, less(book.claims, advance | exempt)]


def _pay_claims(
    books: Books, book: CycleBook, claims: dict[str, Cents], amount: Cents, source: ClaimSource, origin: Trace
) -> Iterator[Event]:
    paid, total = allocate(amount, claims), figure("cash for the claims", amount, origin)
    label = f"Paid on the claim in {book.cycle.cycle_id}"
    trace = split(label, paid, total, figure("own claim", claims), "all claims", section=_SECTIONS[source])
    return pay_out(books, book, paid, accounts.claims, ClaimsPaid, source=source, trace=trace)


def _repay(books: Books, book: CycleBook, funding: int, amount: Cents, origin: Trace) -> Iterator[Event]:
    rights = book.rights[funding]
    total = figure("cash for this funding", amount, origin, note="claims come first, then the latest funding")
    paid, label = allocate(amount, rights), f"Repaid for funding {book.cycle.cycle_id}"
    trace = split(label, paid, total, figure("own right", rights), "all its rights", section="9.7.3(h)")
    return pay_out(books, book, paid, accounts.rights, FundersRepaid, funding=funding, trace=trace)


def financing(books: Books, book: CycleBook, financier: str, amount: Cents) -> FinancingReceived:
    draft, cycle_id = Draft(books.ledger), book.cycle.cycle_id
    draft.move(amount, accounts.cash(cycle_id), accounts.rights(financier))
    return FinancingReceived(cycle_id=cycle_id, financier=financier, amount=amount, postings=draft.done())


def deliver(books: Books, funder: CycleBook, amount: Cents) -> Iterator[Event]:
    """Hand a funding cycle's cash to the cycles that it funds, oldest first. Its bearers get rights."""
    funder_id, source = funder.cycle.cycle_id, _SOURCES[funder.cycle.kind]
    for funding in _delivered(books, funder, amount):
        draft = Draft(books.ledger)
        draft.move(funding.amount, accounts.cash(funding.cycle_id), accounts.cash(funder_id))
        draft.move_each({bearer: -part for bearer, part in funding.bearers.items()}, accounts.rights, accounts.FUNDING)
        yield FundingDelivered(
            funder_id=funder_id,
            cycle_id=funding.cycle_id,
            source=source,
            bearers=funding.bearers,
            postings=draft.done(),
        )
        origin = figure(f"Funding from {funder_id}", funding.amount)
        yield from pass_on(books, books.cycles[funding.cycle_id], funding.amount, source, origin)


def _delivered(books: Books, funder: CycleBook, amount: Cents) -> tuple[Funding, ...]:
    """As invoiced if all of it came in. Otherwise the rights go to those who paid."""
    if amount == sum(funding.amount for funding in funder.cycle.funds):
        return funder.cycle.funds
    unpaid = summed((books.invoices[it].participant_id, left) for it, left in funder.unpaid.items())
    paid = {bearer: part for bearer, part in less(funder.to_bear, unpaid).items() if part > 0}
    # Where others were uplifted in a bearer's place, it still owes its invoice, and so it has the right.
    in_their_place = allocate(max(0, amount - sum(paid.values())), less(funder.to_bear, paid))
    return fundings(in_order(amount, funder.to_fund.items()).items(), summed([*paid.items(), *in_their_place.items()]))
