"""The waterfall: where money goes that reaches a cycle after its cut-off (Protocols 9.4.3(e), (g), 9.7.3(g), (h)).

The money is a recovery from the debtor, funding that a refund or an uplift has raised, or a loan. Whichever it is,
`distribute_in_cycle` pays it out. The rest of the file says when each kind comes.
"""

from collections.abc import Iterator, Sequence
from datetime import date

from wattfall_core import accounts
from wattfall_core.agenda import Work
from wattfall_core.billing import fundings
from wattfall_core.events.base import Event
from wattfall_core.events.billing import ADVANCE, CHARGE_OF, FUNDED_KINDS, CycleKind, Funding
from wattfall_core.events.payments import (
    ClaimSource,
    ClaimsPaid,
    DefaultsChanged,
    FinancingReceived,
    FundersRepaid,
    FundingDelivered,
    Need,
    RecoveriesReleased,
)
from wattfall_core.market import Market
from wattfall_core.model import CounterPartyId, CycleId
from wattfall_core.money import Cents, added, allocate, in_order, less, negated, positive, summed, total_of
from wattfall_core.service import BrokenInvariant
from wattfall_core.times import DAY, months_later
from wattfall_core.trace import Trace, allocation, figure, sum_of
from wattfall_payments import plans
from wattfall_payments.books import Books
from wattfall_payments.collection import pay_out
from wattfall_payments.cycle_book import CycleBook
from wattfall_payments.ledger import Draft
from wattfall_payments.write_offs import bear_loss

_SOURCES: dict[CycleKind, ClaimSource] = {
    "card": "card_refund",
    "balancing": "balancing_refund",
    "uplift": "uplift",
    "securitization_default": "securitization",
    "securitization_uplift": "securitization",
}
_SECTIONS = {
    "card_refund": "9.4.3(e)",
    "balancing_refund": "7.9.3.5",
    "uplift": "9.7.3.2",
    "recovery": "9.4.3(g)",
    "financing": "reading",
    "securitization": "reading",
}


def distribute_in_cycle(books: Books, book: CycleBook, cash: Trace, source: ClaimSource) -> Iterator[Event]:
    """Pay out money that reaches a cycle after its cut-off (Protocols 9.4.3(g), 9.7.3(h)).

    1. To its claims, rank by rank, and pro rata within a rank.
    2. In an uplift cycle, to the claims of other cycles that it has still to fund.
    3. Back to those who funded its claims, the latest funding first, and pro rata to what each bore.

    Each step takes only what is owed at this moment, so no claim is paid twice.
    """
    ranks = _ranked_claims(books, book)
    to_ranks = in_order(cash.total, enumerate(map(total_of, ranks)))
    reserved = min(cash.total - sum(to_ranks.values()), sum(book.to_fund.values()))
    rest = cash.total - sum(to_ranks.values()) - reserved
    # A century of uplift leaves a great many rights, which are summed only if money reaches them.
    to_funders = in_order(rest, ((it, total_of(book.rights[it])) for it in reversed(range(len(book.rights)))))
    if sum(to_funders.values()) != rest:
        raise BrokenInvariant(f"{book.cycle.cycle_id} has received more than it owes")
    for rank, part in to_ranks.items():
        yield from _pay_claims(books, book, ranks[rank], part, source, cash)
    if reserved:
        yield from deliver(books, book, reserved)
    for funding, part in to_funders.items():
        yield from _repay(books, book, funding, part, cash)
    yield from bear_loss(books, book)


def _ranked_claims(books: Books, book: CycleBook) -> list[dict[str, Cents]]:
    """A cycle's claims in the order in which they are paid: the operator's advance, exempt payees, all others."""
    if ADVANCE not in book.claims and not books.stays.exempt:
        return [book.claims]
    advance = {it: owed for it, owed in book.claims.items() if it == ADVANCE}
    exempt = {it: owed for it, owed in book.claims.items() if it in books.stays.exempt}
    return [advance, exempt, less(book.claims, advance | exempt)]


def _pay_claims(
    books: Books, book: CycleBook, claims: dict[str, Cents], amount: Cents, source: ClaimSource, origin: Trace
) -> Iterator[Event]:
    """Pay one rank of claims, pro rata to what each is still owed."""
    label, cash = f"Paid on the claim in {book.cycle.cycle_id}", figure("cash for the claims", amount, origin)
    paid = allocation(label, cash, figure("own claim", claims), "all claims", section=_SECTIONS[source])
    return pay_out(books, book, paid, accounts.claims, ClaimsPaid, source=source)


def _repay(books: Books, book: CycleBook, funding: int, amount: Cents, origin: Trace) -> Iterator[Event]:
    """Repay the bearers of one funding, pro rata to their rights."""
    label, rights = f"Repaid for funding {book.cycle.cycle_id}", figure("own right", book.rights[funding])
    cash = figure("cash for this funding", amount, origin, note="claims come first, then the latest funding")
    paid = allocation(label, cash, rights, "all its rights", section="9.7.3(h)")
    return pay_out(books, book, paid, accounts.rights, FundersRepaid, funding=funding)


def agenda(books: Books) -> Iterator[Work]:
    """Any cut-off may find a recovery ready."""
    if any(book.held for book in books.cycles.values()):
        yield Work("cut_off")


def distribute_recoveries(books: Books) -> Iterator[Event]:
    """Pay out the recoveries that are ready, oldest cycle first. A recovery is held until then."""
    holding = sorted((book for book in books.cycles.values() if book.held), key=lambda book: book.age)
    before = _ready_before(books) if holding else {}
    for book in holding:
        ready = {(debtor, day): amount for (debtor, day), amount in book.held.items() if day < before.get(debtor, day)}
        if sum(ready.values()):
            cash = sum_of("Recovered", *(figure(f"From {debtor} on {day}", it) for (debtor, day), it in ready.items()))
            released = {debtor: before[debtor] for debtor, _ in ready}
            yield RecoveriesReleased(cycle_id=book.cycle.cycle_id, before=released, amount=cash.total)
            yield from distribute_in_cycle(books, book, cash, "recovery")


def _ready_before(books: Books) -> dict[CounterPartyId, date]:
    """For each debtor, the day before which its money must have arrived in order to be paid out today.

    It is ready on the next joint day (Protocols 9.4.3(g)). Under quarterly distribution it is ready on the quarter's
    day if it is over the threshold, and otherwise with an uplift set (Protocols 9.7.3(g)). What arrives today always
    waits.
    """
    market, rules = books.market, books.market.parameters
    held = summed(
        (debtor, amount)
        for book in books.cycles.values()
        for (debtor, day), amount in book.held.items()
        if day < market.today
    )
    if rules.recovery_distribution == "next_joint_day":
        return dict.fromkeys(held, market.today)
    is_quarter_day = market.today == _quarter_day(market)
    return {
        debtor: market.today if is_quarter_day and amount > rules.recovery_threshold else books.last_uplift
        for debtor, amount in held.items()
    }


def _quarter_start(day: date) -> date:
    return date(day.year, day.month - (day.month - 1) % 3, 1)


def _quarter_day(market: Market) -> date:
    """The day in this quarter on which recoveries are distributed."""
    calendar, quarter_end = market.calendar, _quarter_start(market.today) - DAY
    return calendar.joint_day_from(calendar.business_days_after(quarter_end, market.parameters.recovery_business_days))


def next_distribution_day(books: Books) -> date:
    """A day after today before which no recovery that is held now is paid out, unless an uplift set is issued."""
    market, today = books.market, books.market.today
    oldest = min((day for book in books.cycles.values() for _, day in book.held), default=today)
    if market.parameters.recovery_distribution == "next_joint_day" or oldest < books.last_uplift:
        return today + DAY
    days = [_quarter_day(market), months_later(_quarter_start(today), 3)]
    days += (it.since for it in (market.rules.periods if market.rules else ()))
    return min(day for day in days if day > today)


def announce_needs(books: Books) -> Iterator[Event]:
    """Tell the other services what refunds, uplift and later charges may fund, and who is in default, on any change."""
    short = [book for book in books.cycles.values() if book.cut_off and (book.unpaid or book.to_fund or book.claims)]
    if not (short or books.needs or books.defaulters or books.unremitted):
        return
    short.sort(key=lambda it: it.age)
    wanted = _needs(books, short)
    unchanged = {it.cycle_id: it for it in books.needs if it.amount == wanted.get(it.cycle_id)}
    every_need = [
        unchanged.get(cycle.cycle_id)
        or Need(cycle_id=cycle.cycle_id, kind=cycle.kind, due_date=cycle.due_date, amount=wanted[cycle.cycle_id])
        for cycle in (book.cycle for book in short)
        if wanted[cycle.cycle_id] and (cycle.kind in FUNDED_KINDS or cycle.kind in CHARGE_OF)
    ]
    needs, unremitted = (tuple(it for it in every_need if it.kind in kinds) for kinds in (FUNDED_KINDS, CHARGE_OF))
    # A write-off must not bring a firm into the uplift of its own debt.
    forgiven = (firm for book in short if book.forgiven and (book.claims or book.to_fund) for firm in book.forgiven)
    defaulters = tuple(sorted(books.owing(short).union(forgiven)))
    if (needs, defaulters, unremitted) != (books.needs, books.defaulters, books.unremitted):
        yield DefaultsChanged(needs=needs, defaulters=defaulters, unremitted=unremitted)


def _needs(books: Books, oldest_first: Sequence[CycleBook]) -> dict[CycleId, Cents]:
    """Each cycle's need: its claims, less funding on its way, undistributed recoveries and a kept plan's instalments.

    What an unpaid uplift reserves moves from the need that it was to meet to its own. It cannot take more than that
    need still holds, so a claim that has been met meanwhile is not uplifted again.
    """
    on_its_way = summed(part for book in books.cycles.values() if not book.cut_off for part in book.to_fund.items())
    coming, wanted = summed([*on_its_way.items(), *plans.expected(books).items()]), dict[CycleId, Cents]()
    for book in oldest_first:
        cycle_id, owed = book.cycle.cycle_id, total_of(book.claims)
        for funded, amount in book.to_fund.items():
            if reserved := min(amount, wanted.get(funded, 0)):
                wanted[funded] -= reserved
                owed += reserved
        wanted[cycle_id] = max(0, owed - sum(book.held.values()) - coming.get(cycle_id, 0))
    return wanted


def deliver(books: Books, funder: CycleBook, amount: Cents) -> Iterator[Event]:
    """Hand the cash of a refund or an uplift to the cycles that it funds, oldest first. Its bearers get rights."""
    funder_id, source = funder.cycle.cycle_id, _SOURCES[funder.cycle.kind]
    for funding in _delivered(books, funder, amount):
        draft = Draft(books.ledger)
        draft.move(funding.amount, accounts.cash(funding.cycle_id), accounts.cash(funder_id))
        draft.move_each(negated(funding.bearers), accounts.rights, accounts.FUNDING)
        yield FundingDelivered(
            funder_id=funder_id,
            cycle_id=funding.cycle_id,
            source=source,
            bearers=funding.bearers,
            postings=draft.done(),
        )
        cash = figure(f"Funding from {funder_id}", funding.amount)
        yield from distribute_in_cycle(books, books.cycles[funding.cycle_id], cash, source)


def _delivered(books: Books, funder: CycleBook, amount: Cents) -> tuple[Funding, ...]:
    """Which cycles get `amount`, and who bears it: as invoiced if all of it came in, and otherwise those who paid."""
    if amount == sum(funding.amount for funding in funder.cycle.funds):
        return funder.cycle.funds
    unpaid = summed((books.invoices[it].participant_id, left) for it, left in funder.unpaid.items())
    paid = positive(less(funder.to_bear, unpaid))
    # Where others were uplifted in a bearer's place, it still owes its invoice, and so it has the right.
    in_their_place = allocate(max(0, amount - total_of(paid)), less(funder.to_bear, paid))
    return fundings(in_order(amount, funder.to_fund.items()).items(), added([paid, in_their_place]))


def financing(books: Books, book: CycleBook, financier: str, amount: Cents) -> FinancingReceived:
    """The event by which a lender's money enters a cycle, and the lender gets a right to it."""
    draft, cycle_id = Draft(books.ledger), book.cycle.cycle_id
    draft.move(amount, accounts.cash(cycle_id), accounts.rights(financier))
    return FinancingReceived(cycle_id=cycle_id, financier=financier, amount=amount, postings=draft.done())
