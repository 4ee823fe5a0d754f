"""The cut-off, when a cycle's payees are paid from the cash that came in, and are cut pro rata if some is missing.

Protocols 9.4.3 and 9.7.3. Paragraphs (a) to (c), which collect what can be collected, are in `collection`. Paragraph
(d), the cut, is `cut_payees` here. Paragraph (g), for money that comes later, is in `waterfall`.
"""

from collections.abc import Container, Iterator
from datetime import date

from wattfall_core import accounts
from wattfall_core.agenda import Work
from wattfall_core.alerts import Alerts
from wattfall_core.events.base import Event
from wattfall_core.events.billing import (
    ADVANCE,
    AUCTION_REVENUE,
    BALANCING_ACCOUNT,
    CHARGE_OF,
    ENERGY_KINDS,
    FEES,
    LENDER,
    RESALE_PROCEEDS,
    is_operator,
)
from wattfall_core.events.payments import CycleCutOff, CycleFellDue, PayeesPaid
from wattfall_core.model import ParticipantId
from wattfall_core.money import Cents, dollars, in_order, less, summed
from wattfall_core.trace import Trace, allocation, difference, figure
from wattfall_payments import collection, waterfall
from wattfall_payments.books import Books
from wattfall_payments.cycle_book import CycleBook
from wattfall_payments.ledger import Draft

_MOST_NAMED = 10  # unpaid invoices in the trace of a cut. Every payee's explanation repeats them


def agenda(books: Books) -> Iterator[Work]:
    """When a cycle is next paid out."""
    return (Work("cut_off", book.cycle.payout_date) for book in books.cycles.values() if not book.cut_off)


def cut_off(books: Books, day: date) -> Iterator[Event]:
    """Draw, net, distribute recoveries, and then pay out each cycle whose payout day has come (Protocols 9.7.3(a)).

    `day` is the cut-off's own. One that waited for the bank's report runs later, and leaves later cycles alone.
    """
    cycles = [book for book in books.cycles.values() if book.cycle.payout_date <= day and not book.cut_off]
    for book in cycles:
        if not book.fell_due:  # a balancing cycle is due on its payout day
            yield CycleFellDue(cycle_id=book.cycle.cycle_id, short_pays=book.unpaid)
    yield from collection.draw(books, cycles)
    for book in cycles:
        yield from collection.net(books, book)
    yield from collection.end_holdbacks(books)
    yield from waterfall.distribute_recoveries(books)
    # Fully paid cycles go first, so that what they withhold from a debtor is cash in the short ones.
    cycles.sort(
        key=lambda it: (bool(it.unpaid), it.cycle.invoice_date, it.cycle.kind, it.cycle.period, it.cycle.cycle_id)
    )
    for at, book in enumerate(cycles):
        if book.cycle.kind in CHARGE_OF and book.unpaid:
            # What has just been withheld may have paid the debts for which the payer's security was kept.
            yield from collection.draw(books, [it for it in cycles[at:] if it.cycle.kind in CHARGE_OF])
        yield from _pay_cycle(books, book)


def _pay_cycle(books: Books, book: CycleBook) -> Iterator[Event]:
    """Turn each cut into a claim, pay the operator's funds and the payees, and then the claims that the cycle funds."""
    cycle, unpaid = book.cycle, sum(book.unpaid.values())
    # An uplift has no payees to cut, and a raised charge only its trustee. Beyond that, the claims that they fund wait.
    credits = -sum(it.amount for it in cycle.invoices if it.amount < 0) if unpaid else 0
    reserved = max(0, unpaid - credits) if cycle.kind == "uplift" or cycle.kind in CHARGE_OF else 0
    borrowed = min(unpaid, _credit_line_left(books)) if unpaid and cycle.kind in ENERGY_KINDS else 0
    if borrowed:
        yield waterfall.financing(books, book, LENDER, borrowed)
    paid, cut = cut_payees(book, unpaid - reserved - borrowed, books.stays.exempt)
    cuts, draft, cycle_cash = cut.parts if cut else {}, Draft(books.ledger), accounts.cash(cycle.cycle_id)
    for claimant, amount in cuts.items():
        owed_on = accounts.fund(claimant) if is_operator(claimant) else accounts.payable(claimant)
        draft.move(amount, cycle_cash if claimant == ADVANCE else owed_on, accounts.claims(claimant))
    for fund, amount in less(cycle.keeps, cuts).items():
        draft.pay_fund(amount, fund, cycle_cash)
    yield CycleCutOff(cycle_id=cycle.cycle_id, cuts=cuts, reserved=reserved, trace=cut, postings=draft.done())
    funding = sum(book.to_fund.values()) - reserved
    yield from collection.pay_out(books, book, paid, accounts.payable, PayeesPaid, source=cycle.kind)
    if funding:
        yield from waterfall.deliver(books, book, funding)


def _credit_line_left(books: Books) -> Cents:
    """What the operator may still borrow in order to spare the payees (Protocols 9.4.4(3))."""
    owed = sum(rights.get(LENDER, 0) for book in books.cycles.values() for rights in book.rights)
    return max(0, books.market.parameters.line_of_credit - owed)


def cut_payees(book: CycleBook, unpaid: Cents, exempted: Container[ParticipantId]) -> tuple[Trace, Trace | None]:
    """What each payee is paid, and what each is cut, when a cycle lacks `unpaid` of its cash (Protocols 9.4.3(d)).

    The shortfall goes down a list of classes, and each bears all that it can before the next bears any. Within a class,
    payees are paid pro rata to what they are owed. An auction's payees bear none of it (Protocols 9.9.2).
    """
    cycle, is_auction = book.cycle, book.cycle.kind == "auction"
    invoices = [it for it in cycle.invoices if it.amount < 0]
    credits = figure(
        f"Credits invoiced in {cycle.cycle_id}", summed((it.participant_id, -it.amount) for it in invoices)
    )
    netted = figure(
        "Netted against the firm's unpaid invoices",
        summed((it.participant_id, book.netted.get(it.invoice_id, 0)) for it in invoices),
        section="9.4.3(c)",
    )
    owed = less(credits.parts, netted.parts)
    if not unpaid:
        return figure("Paid in full", owed, credits, netted), None

    exempt = {payee: amount for payee, amount in owed.items() if payee in exempted}
    rmr = summed((it.participant_id, it.rmr) for it in invoices if it.participant_id not in exempted)
    ordinary = less(less(owed, rmr), exempt)
    borne = in_order(
        unpaid,
        [
            ("ordinary", 0 if is_auction else sum(ordinary.values())),
            (AUCTION_REVENUE, cycle.keeps.get(AUCTION_REVENUE, 0)),
            (RESALE_PROCEEDS, cycle.keeps.get(RESALE_PROCEEDS, 0)),
            (BALANCING_ACCOUNT, cycle.keeps.get(BALANCING_ACCOUNT, 0)),
            ("rmr", sum(rmr.values())),  # reliability-must-run service
            (FEES, cycle.keeps.get(FEES, 0)),
            ("exempt", 0 if is_auction else sum(exempt.values())),
            (ADVANCE, unpaid),  # the operator's own money
        ],
    )
    missing = _unpaid_at_cut_off(book, unpaid)
    classes = (
        _paid_pro_rata("ordinary credits", ordinary, borne.pop("ordinary", 0), missing),
        _paid_pro_rata("RMR", rmr, borne.pop("rmr", 0), missing),
        _paid_pro_rata("exempt credits", exempt, borne.pop("exempt", 0), missing),
    )
    operator = figure(
        "Borne by the operator's account", borne, missing, note="what the payees before it could not bear"
    )
    paid = summed(part for it in classes for part in it.parts.items())
    cuts = less(owed, paid) | operator.parts
    return (
        figure("Paid at the cut-off", paid, netted, *classes, section="9.9.2" if is_auction else "9.4.3(d)"),
        figure("Cut", cuts, credits, netted, *classes, operator, formula="credits − netted − paid", section="9.4.3(d)"),
    )


def _paid_pro_rata(name: str, owed: dict[ParticipantId, Cents], borne: Cents, missing: Trace) -> Trace:
    """What each payee of one class gets: the cash for the class × what it is owed ÷ what all are owed."""
    if not borne:
        return figure(f"Paid on {name}", owed, note="in full")
    all_owed = figure(f"all payees' {name}", sum(owed.values()))
    short = figure("Missing cash that they bear", borne, missing)
    cash = difference(f"cash for {name}", all_owed, short, formula="owed − missing")
    return allocation(f"Paid on {name}", cash, figure(f"own {name}", owed), all_owed)


def _unpaid_at_cut_off(book: CycleBook, unpaid: Cents) -> Trace:
    """The shortfall, with the largest of the invoices that make it up and what was borrowed against them."""
    ranked = sorted(book.unpaid.items(), key=lambda it: -it[1])
    inputs = [figure(f"Invoice {it}", left, document=f"invoices/{it}") for it, left in ranked[:_MOST_NAMED]]
    if rest := ranked[_MOST_NAMED:]:
        inputs.append(figure(f"{len(rest):,} smaller ones, in the debts report", sum(left for _, left in rest)))
    inputs += (figure("Borrowed on the line of credit", -sum(it.values()), section="9.4.4(3)") for it in book.rights)
    return figure("Unpaid at the cut-off", unpaid, *inputs, note="after late payments, draws on security and offsets")


def warn_of_advances(books: Books, alerts: Alerts) -> Iterator[Event]:
    """Keep an alert open for each fund or cycle that has been paid in full with the operator's own money."""
    advances = {fund: -books.ledger[accounts.advance(fund)] for fund in (AUCTION_REVENUE, BALANCING_ACCOUNT)}
    advances |= {cycle_id: book.claims[ADVANCE] for cycle_id, book in books.cycles.items() if ADVANCE in book.claims}
    texts = {name: f"The operator has advanced {dollars(it)} to pay in full." for name, it in advances.items() if it}
    return alerts.exactly("operator_advance", texts)
