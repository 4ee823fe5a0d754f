"""Collecting from a short-payer before any payee is cut (Protocols 9.4.3(a) to (c), 9.7.3(b) and (c)).

In the Protocols' order: (a) the invoice falls due, and late money is still taken; (b) the payer's security is drawn;
(c) what the operator owes the payer is set off, by netting within the cycle and by withholding its payouts.

A securitization charge draws its own escrow first, and is never set off (Protocols 26 and 27).
"""

from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from datetime import date
from typing import Any, get_args

from wattfall_core import accounts
from wattfall_core.agenda import Work
from wattfall_core.events.base import Event
from wattfall_core.events.billing import FUNDS, RESALE_PROCEEDS, SECURITIZATION_KINDS, Charge, Cycle
from wattfall_core.events.payments import SECURITY_FORMS, CycleFellDue, Payout
from wattfall_core.events.securitization import ESCROW_FORMS, EscrowMeans
from wattfall_core.market import Market
from wattfall_core.model import CounterPartyId, InvoiceId, ParticipantId
from wattfall_core.money import Cents, added, allocate, in_order, less, summed
from wattfall_core.times import DAY
from wattfall_core.trace import Trace
from wattfall_payments import write_offs
from wattfall_payments.books import Books
from wattfall_payments.cycle_book import CycleBook
from wattfall_payments.events import HeldBack, HoldbackEnded
from wattfall_payments.ledger import Draft
from wattfall_payments.receipts import pay, pay_from_credit, pay_in_order


def agenda(books: Books) -> Iterator[Work]:
    """When `pay_on_time`, `fall_due` and `end_holdbacks` may next act."""
    for book in books.cycles.values():
        if not book.fell_due:
            yield from (Work("scenario", book.cycle.due_date), Work("due", book.cycle.due_date))
    for firm, holdback in books.stays.holdbacks.items():
        yield Work("cut_off", holdback.until if books.overdue(firm) else date.min)


def pay_on_time(books: Books, day: date) -> Iterator[Event]:
    """In a scenario, pay each invoice that is due by the day, unless a receipt quotes it or its payer has stopped."""
    scenario = books.market.scenario
    due = [book for book in books.cycles.values() if book.cycle.due_date <= day and not book.fell_due]
    named = {*map(books.billed_as, books.unapplied.quoted), *scenario.named} if due else set()
    for book in due:
        paying = [
            (invoice_id, left)
            for invoice_id, left in book.unpaid.items()
            if invoice_id not in named
            and book.cycle.due_date < scenario.stops_paying.get(books.payer(invoice_id), date.max)
        ]
        yield from pay(books, paying, "scenario")


def fall_due(books: Books, day: date) -> Iterator[Event]:
    """Announce each invoice that is unpaid at its due time as a short-pay."""
    for book in books.cycles.values():
        if book.cycle.due_date <= day and not book.fell_due:
            yield CycleFellDue(cycle_id=book.cycle.cycle_id, short_pays=book.unpaid)


def draw(books: Books, cycles: Sequence[CycleBook]) -> Iterator[Event]:
    """Draw on the payers' security for these cycles' unpaid invoices, oldest first (Protocols 9.4.3(b)).

    Nothing is drawn from a frozen firm, and a holdback is left for later invoices.
    """
    unpaid = [it for book in cycles for it in book.unpaid if books.payer(it) not in books.frozen]
    if not unpaid:
        return
    charges, unpaid = _charges_and_others(books, unpaid)
    kept: dict[CounterPartyId, Cents] = {}
    for firm, short in summed((books.payer(it), books.left(it)) for it in unpaid).items():
        if holdback := _holdback(books, firm, short, unpaid):
            kept[firm] = holdback.security
            yield holdback
    for invoice_id in books.oldest_first(unpaid):
        yield from _draw_for(books, invoice_id, kept.get(books.payer(invoice_id), 0))
    for firm in sorted(set(map(books.payer, charges))):
        yield from _draw_for_charges(books, firm, books.oldest_first(it for it in charges if books.payer(it) == firm))


def _charges_and_others(books: Books, invoice_ids: Sequence[InvoiceId]) -> tuple[list[InvoiceId], list[InvoiceId]]:
    return [it for it in invoice_ids if books.charge_of(it)], [it for it in invoice_ids if not books.charge_of(it)]


def _draw_for_charges(books: Books, firm: CounterPartyId, charges: Sequence[InvoiceId]) -> Iterator[Event]:
    """Pay a firm's securitization charges from its credit, then each from its own escrow, then from ordinary security.

    That serves the firm's other overdue invoices first, and then the two charges pro rata (Protocols 26 and 27).
    """
    yield from pay_from_credit(books, firm, charges)
    by_charge = {it: [one for one in charges if books.charge_of(one) == it] for it in get_args(Charge)}
    for charge, own in by_charge.items():
        for means in get_args(EscrowMeans):
            yield from pay_in_order(books, books.escrows.held((firm, charge), ESCROW_FORMS[means]), own, means)
    short = {charge: sum(map(books.left, own)) for charge, own in by_charge.items()}
    others = sum(books.left(it) for it in books.overdue(firm) if not books.charge_of(it))
    free = max(0, min(_security(books, firm) - others, sum(short.values())))
    for charge, part in allocate(free, short).items():
        for invoice_id, amount in in_order(part, [(it, books.left(it)) for it in by_charge[charge]]).items():
            yield from _draw_for(books, invoice_id, _security(books, firm) - amount)


def _draw_for(books: Books, invoice_id: InvoiceId, kept: Cents) -> Iterator[Event]:
    """Pay one invoice from its payer's credit, and then from its security, form by form, leaving `kept` of that."""
    payer = books.payer(invoice_id)
    yield from pay_from_credit(books, payer, [invoice_id])
    for form in SECURITY_FORMS:
        available = min(-books.ledger[accounts.security(payer, form)], _security(books, payer) - kept)
        yield from pay_in_order(books, available, [invoice_id], form)


def _security(books: Books, firm: CounterPartyId) -> Cents:
    """All the security that is held for a firm."""
    return -sum(books.ledger[accounts.security(firm, form)] for form in SECURITY_FORMS)


def _holdback(books: Books, firm: CounterPartyId, short: Cents, unpaid: Sequence[InvoiceId]) -> HeldBack | None:
    """What to keep back of a short-payer's security and credits, for its later invoices (Protocols 9.7.3(b), (c)).

    There is one only where payees would be cut anyway, and once for a default: later invoices draw on all of it.
    """
    rules, security = books.market.parameters, _security(books, firm)
    kept = security * rules.holdback_percent // 100
    is_covered = short <= security - books.ledger[accounts.credit(firm)]
    if is_covered or not (kept or rules.hold_credits) or firm in books.stays.holdbacks:
        return None
    until = _holdback_end(books.market, [books.book_of(it).cycle for it in unpaid if books.payer(it) == firm])
    return HeldBack(counter_party=firm, security=kept, credits=rules.hold_credits, until=until)


def _holdback_end(market: Market, short_paid: Sequence[Cycle]) -> date:
    """The day of the cut-off at which a holdback pays the debts: after their last true-up, or at uplift (9.19).

    That is the last cut-off before a set can be issued, so that the market is not invoiced for what is at hand.
    """
    rules, calendar = market.parameters, market.calendar
    if rules.holdback_ends == "true_up" or rules.uplift_method == "none":
        return calendar.joint_day_from(max(it.invoice_date for it in short_paid) + rules.true_up_days * DAY)
    day = calendar.business_day_before(min(it.due_date for it in short_paid) + rules.uplift_wait_days * DAY)
    while not calendar.is_joint_day(day):
        day -= DAY
    return max(day, market.today)


def end_holdbacks(books: Books) -> Iterator[Event]:
    """End each holdback whose day has come, or whose firm has paid. What is left pays its debts."""
    for firm, holdback in sorted(books.stays.holdbacks.items()):
        if (holdback.until <= books.market.today and firm not in books.frozen) or not books.overdue(firm):
            yield HoldbackEnded(counter_party=firm)
            yield from collect(books, firm)


def collect(books: Books, firm: CounterPartyId, only: Container[InvoiceId] | None = None) -> Iterator[Event]:
    """Draw for a firm's invoices that are past their cut-off, unless it is frozen or has a holdback."""
    if firm in books.frozen or firm in books.stays.holdbacks:
        return
    charges, others = _charges_and_others(books, [it for it in books.defaulted(firm) if only is None or it in only])
    for invoice_id in others:
        yield from _draw_for(books, invoice_id, 0)
    if charges:
        yield from _draw_for_charges(books, firm, charges)


def net(books: Books, book: CycleBook) -> Iterator[Event]:
    """Net a firm's unpaid invoices against its credits in the cycle, at face value, RMR aside (Protocols 9.4.3(c))."""
    debtors = {books.payer(invoice_id) for invoice_id in book.unpaid if books.can_be_offset(invoice_id)} - books.frozen
    for credit in book.cycle.invoices if debtors else ():
        if credit.amount < 0 and (firm := books.payer(credit.invoice_id)) in debtors:
            debts = books.oldest_first(it for it in book.unpaid if books.payer(it) == firm)
            yield from pay_in_order(books, -credit.amount - credit.rmr, debts, "netting", credit.invoice_id)


def pay_out(
    books: Books,
    book: CycleBook,
    paid: Trace,
    owed_on: Callable[[str], str],
    kind: type[Payout],
    **fields: Any,
) -> Iterator[Event]:
    """Pay each party its part of `paid` from a cycle's cash, debiting its account `owed_on`.

    What is due to a firm with overdue invoices is withheld, and pays those, oldest first (Protocols 9.4.3(c)). Every
    payout from a cycle is made here, so that none reaches a debtor, except one of securitization. The proceeds of a
    firm's CRRs then pay its written-off debt too (Protocols 16.11.6).
    """
    amounts = added([paid.parts])
    if not amounts:
        return
    is_offset = book.cycle.kind not in SECURITIZATION_KINDS
    is_proceeds = RESALE_PROCEEDS in book.cycle.keeps
    lost = {it: sum(write_offs.recoverable(books, it, True).values()) for it in books.written_off if is_proceeds}
    withheld = _withheld(books, amounts, books.debtors() if is_offset else set(), lost)
    draft, cycle_cash = Draft(books.ledger), accounts.cash(book.cycle.cycle_id)
    to_funds = {fund: amounts[fund] for fund in FUNDS if fund in amounts}
    draft.move_each(less(amounts, to_funds) if to_funds else amounts, owed_on, cycle_cash)
    for fund, amount in to_funds.items():
        draft.move(amount, owed_on(fund), accounts.fund(fund))
        draft.pay_fund(amount, fund, cycle_cash)
    for payee, amount in withheld.items():
        draft.move(amount, accounts.UNAPPLIED_CASH, accounts.credit(books.market.counter_party(payee)))
    payout = kind(
        cycle_id=book.cycle.cycle_id,
        number=book.payouts + 1,
        amounts=amounts,
        withheld=withheld,
        trace=paid,
        postings=draft.done(),
        **fields,
    )
    yield payout
    for payee, amount in withheld.items():
        firm = books.market.counter_party(payee)
        debts = [] if firm in books.frozen or not is_offset else _to_offset(books, firm)
        if books.stays.holds_credits(firm):
            debts = [it for it in debts if not books.book_of(it).cut_off]
        yield from pay_in_order(books, amount, debts, "withheld", payout.payout_id(payee))
        if firm in lost and not books.stays.holds_credits(firm):
            yield from write_offs.recover_from(books, firm, payout.payout_id(payee), "withheld")


def _to_offset(books: Books, firm: CounterPartyId) -> list[InvoiceId]:
    return list(filter(books.can_be_offset, books.overdue(firm)))


def _withheld(
    books: Books, amounts: Mapping[str, Cents], debtors: set[CounterPartyId], lost: Mapping[CounterPartyId, Cents]
) -> dict[ParticipantId, Cents]:
    """How much of each payee's amount is withheld: up to what its firm has overdue, or all of it under a hold.

    `lost` is the written-off debt that counts as overdue for this payout.
    """
    market, held = books.market, books.standings.held
    payees = sorted(it for firm in debtors.union(held, lost) for it in market.members.get(firm, ()) if it in amounts)
    firms = set(map(market.counter_party, payees))
    overdue = {firm: books.offset_total(firm) + lost.get(firm, 0) for firm in firms}
    for firm in filter(books.stays.holds_credits, overdue):
        overdue[firm] = max(0, overdue[firm] + books.ledger[accounts.credit(firm)])  # less what is already held
    withheld = {}
    for payee in payees:
        firm = market.counter_party(payee)
        if firm in held:
            withheld[payee] = amounts[payee]
        elif overdue.get(firm):
            withheld[payee] = min(amounts[payee], overdue[firm])
            overdue[firm] -= withheld[payee]
    return withheld
