"""The things of the kind that each action takes as its subject, with their amounts and states.

These lists need not be exact: `choices` keeps only what the action's own rule allows.
"""

from collections.abc import Iterable, Iterator

from wattfall_core.choices import Choice
from wattfall_core.events.inputs.decisions import Action
from wattfall_core.model import CounterPartyId, InvoiceId, ParticipantId
from wattfall_core.money import dollars
from wattfall_core.times import day_of, local
from wattfall_payments.bank.instructions import Instruction
from wattfall_payments.books import Books
from wattfall_payments.decisions import resale
from wattfall_payments.decisions.queue import DecisionQueue
from wattfall_payments.enforcement import actions as enforcement

_OF_A_FIRM = ("freeze", "unfreeze", "release_holdback", "repossess", *enforcement.ACTIONS)


def candidates(queue: DecisionQueue, action: Action) -> Iterator[Choice]:
    books, bank = queue.books, queue.bank
    match action:
        case _ if action in _OF_A_FIRM:
            yield from _firms(books)
        case "exempt" | "end_exemption":
            yield from participants(books, sorted(books.market.participants))
        case "match":
            yield from _unplaced(queue)
        case "dismiss":
            yield from (*_changes(queue), *_returns(queue), *_unplaced(queue))
        case "confirm_change":
            yield from _changes(queue)
        case "return_security":
            yield from _returns(queue)
        case "write_off" | "forfeit":
            yield from invoices(books, (it for book in books.cycles.values() if book.cut_off for it in book.unpaid))
        case "late_fee_cost" | "stop_late_fees":
            yield from invoices(books, books.arrears.invoices)
            yield from _firms(books) if action == "stop_late_fees" else ()
        case "finance":
            for cycle_id, book in books.cycles.items():
                yield Choice(cycle_id, sum(book.claims.values()), f"of claims, due {book.cycle.payout_date}")
        case "offer_lot" | "sell_lot" | "void_lot" | "apply_proceeds":
            yield from _lots(books, action)
        case "correct":
            yield from _correctable(queue)
        case "grant_dispute":
            for it in queue.disputes.by_id.values():
                left = sum(item.recoverable for item in it.items) - it.granted()
                yield Choice(it.dispute_id, left, f"can still be granted to {it.participant_id}")
        case "refund":
            for firm, credits in books.unapplied.credits.items():
                yield from (Choice(key, it.amount, f"left as the credit of {firm}") for key, it in credits.items())
        case "book_security":
            yield from _free_receipts(queue)
        case "resend":
            yield from map(instruction, bank.instructions.named(bank.instructions.bounced))
        case "approve_release":
            ready = sum(it.amount for it in bank.instructions.ready())
            batches = (it.subject for it in bank.releases.holds() if it.kind == "approval")
            yield from (Choice(it, ready, "ready to be paid; see the instructions report") for it in batches)
        case "confirm_restore":
            for gap in bank.restores.open.values():
                yield Choice(gap.restore_id, about=f"lost books may have released on {gap.first_day} to {gap.last_day}")
        case "waive_bank_report":
            yield from (Choice(str(it), about="the bank's report is late") for it in bank.late_reports.missing())
        case "use_activity":
            months = sorted(it for kind, it in queue.open_alerts if kind == "no_activity")
            yield from (Choice(it, about="has no activity") for it in months)
        case "acknowledge":
            yield from (Choice(it, about=kind.replace("_", " ")) for kind, it in sorted(queue.open_alerts))


def _firms(books: Books) -> Iterator[Choice]:
    """Those that have most overdue come first."""
    for firm in sorted(books.market.members, key=lambda it: (-books.overdue_total(it), it)):
        yield Choice(firm, sum(map(books.left, books.owed.get(firm, ()))), _standing_of(books, firm))


def _standing_of(books: Books, firm: CounterPartyId) -> str:
    standing, overdue = books.standings[firm], books.overdue_total(firm)
    credit = sum(it.amount for it in books.unapplied.credits.get(firm, {}).values())
    parts = (
        f"owed on its invoices, {dollars(overdue) if overdue else 'none'} of it overdue",
        f"{dollars(sum(books.instruments.of(firm).values()))} of security",
        f"{dollars(credit)} of credit or withheld payouts" if credit else "",
        f"standing: {standing.standing.replace('_', ' ')}" if standing.standing != "good" else "",
        f"level {standing.level}" if standing.level else "",
        "payouts held" if standing.hold else "",
        "frozen" if firm in books.frozen else "",
    )
    return "; ".join(filter(None, parts))


def participants(books: Books, ids: Iterable[ParticipantId]) -> Iterator[Choice]:
    for key in ids:
        if it := books.market.participants.get(key):
            yield Choice(key, about=f"{it.name}, a participant of {it.counter_party}")


def invoices(books: Books, ids: Iterable[InvoiceId]) -> Iterator[Choice]:
    """Each with what is left to pay on it."""
    for key in ids:
        due = f", due {books.book_of(key).cycle.due_date}" if key in books.cycle_of else ""
        yield Choice(key, books.left(key), f"left to pay by {books.recipient(key)}{due}")


def instruction(it: Instruction) -> Choice:
    return Choice(it.instruction_id, it.amount, f"to {it.payee} for {it.day}, {it.stage}")


def _unplaced(queue: DecisionQueue) -> Iterator[Choice]:
    for receipt, _ in queue.books.unapplied.suspense.values():
        quotes = f", quoting {' '.join(receipt.quotes)}" if receipt.quotes else ""
        yield Choice(receipt.receipt_id, receipt.amount, f"in suspense, received {day_of(receipt.received)}{quotes}")
    for entry in queue.bank.unexplained():
        what = f"{'debited' if entry.amount < 0 else 'credited'} by the bank on {entry.day}"
        yield Choice(entry.entry_id, abs(entry.amount), ", ".join(filter(None, (what, entry.party_name, entry.text))))


def _changes(queue: DecisionQueue) -> Iterator[Choice]:
    """With whole account numbers, as in the changes report, since they are what the approver answers for."""
    for key, change in queue.master_data.waiting.items():
        steps = (f"{it} from {change.fields[it][0] or 'none'} to {new or 'none'}" for it, new in change.held.items())
        yield Choice(key, about=f"{change.sender} changes {', '.join(steps)}")


def _returns(queue: DecisionQueue) -> Iterator[Choice]:
    for key, it in queue.security_returns.waiting.items():
        yield Choice(key, -it.amount, f"of {it.form.replace('_', ' ')} that {it.counter_party} asks to have back")


def _lots(books: Books, action: Action) -> Iterator[Choice]:
    for lot in books.resales.lots.values():
        closes = f", bids close {local(lot.closes)}" if lot.closes and lot.state == "offered" else ""
        about = f"{lot.origin} from {lot.counter_party}, {lot.state}{closes}"
        if action == "apply_proceeds":
            yield Choice(lot.lot_id, resale.proceeds_in_hand(books, lot), f"of proceeds in hand; {about}")
        elif best := resale.winning_bid(lot.bids, barred=()):
            yield Choice(lot.lot_id, best.price, f"is its highest bid; {about}")
        else:
            yield Choice(lot.lot_id, about=f"{about}, no bid")


def _correctable(queue: DecisionQueue) -> Iterator[Choice]:
    """The recent ones. An invoice of a finished cycle, or an hour, can be corrected too if it is named."""
    books = queue.books
    for key in (*books.submitted, *books.netted_into, *books.invoices):
        if key in queue.upstream:
            yield Choice(key, queue.upstream[key][1], f"invoiced to {books.recipient(key)}")
    for key, posted in queue.security_returns.posted.items():
        yield Choice(key, posted.amount, f"posted by {posted.counter_party} as {posted.form.replace('_', ' ')}")
    for key, it in queue.recent.receipts.items():
        if it.amount:
            yield Choice(key, it.amount, f"received from {it.counter_party or 'an unknown payer'} on {it.reported}")


def _free_receipts(queue: DecisionQueue) -> Iterator[Choice]:
    unapplied = queue.books.unapplied
    credits = (it for own in unapplied.credits.values() for it in own)
    for key in dict.fromkeys((*unapplied.suspense, *credits, *queue.recent.receipts)):
        firm, free = queue.overpayments.free_of(key)
        if free:
            yield Choice(key, free, f"is free, of {firm}" if firm else "in suspense")
