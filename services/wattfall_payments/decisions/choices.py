"""The subjects and targets that a decision may name now. Each is tried on the action's own rule."""

from collections.abc import Container, Iterable, Iterator
from datetime import timedelta
from itertools import chain
from typing import Literal

from wattfall_core.choices import Choice
from wattfall_core.events.disputes import BY_DATA
from wattfall_core.events.inputs.base import Source
from wattfall_core.events.inputs.decisions import Action, DecisionEntered
from wattfall_core.events.standing import LEVELS
from wattfall_core.times import local
from wattfall_payments.bank import debits
from wattfall_payments.bank.duplicates import Entry
from wattfall_payments.books import Books
from wattfall_payments.decisions import subjects
from wattfall_payments.decisions.actions import ACTIONS
from wattfall_payments.decisions.queue import DecisionQueue
from wattfall_payments.refusal import Refusal
from wattfall_payments.unapplied import Suspended

_NEAREST = 50  # instructions that are tried for one bank entry. Trying one reads all that are unpaid
_OF_THE_TARGET = {
    *("unknown_target", "target_needed", "target_not_allowed", "wrong_firm", "no_bearer", "same_month"),
    *("entry_does_not_fit", "receipt_not_returned", "may_hide_payment", "closing_past", "level_lower"),
}
_OF_THE_AMOUNT = {
    *("amount_too_large", "partial_auction_write_off", "debt_repays_uplift"),
    *("no_change", "not_lower", "written_off", "receipt_not_booked"),
}


def column_at_fault(code: str) -> Literal["subject", "target", "amount"]:
    """The part of a decision that a refusal is about."""
    return "target" if code in _OF_THE_TARGET else "amount" if code in _OF_THE_AMOUNT else "subject"


def valid_subjects(queue: DecisionQueue, action: Action, search: str = "") -> Iterator[Choice]:
    """Those that some target and amount would suit. For `enforcement.ASK_CREDIT`, credit must have reported first."""
    for it in _distinct(subjects.candidates(queue, action)):
        if it.has(search) and _fault(queue, action, it.value, _any_target(queue, action, it.value)) != "subject":
            yield it


def valid_targets(queue: DecisionQueue, action: Action, subject: str, search: str = "") -> Iterator[Choice]:
    """The likeliest first. They are offered also where the subject is at fault, so that the refusal can say so."""
    for it in _distinct(_targets(queue, action, subject)):
        if it.has(search) and _fault(queue, action, subject, it.value) != "target":
            yield it


def described(queue: DecisionQueue, action: Action, subject: str) -> Choice:
    """A subject with its amount and state, whether or not the action would be allowed."""
    subject = queue.books.billed_as(subject) if action == "write_off" else subject
    if action == "correct" and subject in queue.upstream:
        return Choice(subject, queue.upstream[subject][1], f"invoiced to {queue.books.recipient(subject)}")
    return next((it for it in subjects.candidates(queue, action) if it.value == subject), Choice(subject))


def _distinct(choices: Iterable[Choice]) -> Iterator[Choice]:
    seen = set[str]()
    for it in choices:
        if it.value not in seen:
            seen.add(it.value)
            yield it


def _fault(queue: DecisionQueue, action: Action, subject: str, target: str) -> str:
    """The column for which the decision would be refused, or blank."""
    who = {"source": Source(file=""), "decision_id": "", "reason": "", "entered_by": ""}
    what = {"action": action, "subject": subject, "target": target, "entered": queue.books.market.now}
    decision = DecisionEntered.model_validate(who | what)
    try:
        if action == "return_security":  # as far as payments can judge it alone
            queue.security_returns.ask_credit(decision)
        else:
            ACTIONS[action](queue, decision)
    except Refusal as refusal:
        return column_at_fault(refusal.code)
    return ""


def _any_target(queue: DecisionQueue, action: Action, subject: str) -> str:
    """A target with which to try a subject, for the rules that read it first."""
    if action == "offer_lot":
        return local(queue.books.market.now + timedelta(minutes=1))
    if action == "excuse":  # with no late day, any will show that there is nothing to excuse
        return next((it.value for it in _targets(queue, action, subject)), str(queue.books.market.today))
    if action in ("impose_level", "correct", "acknowledge"):
        return next(_targets(queue, action, subject)).value
    return ""


def _targets(queue: DecisionQueue, action: Action, subject: str) -> Iterator[Choice]:
    books = queue.books
    match action:
        case "match" if subject in books.unapplied.suspense:
            yield from _places_for_receipt(books, books.unapplied.suspense[subject])
        case "match":
            for entry in (it for it in queue.bank.unexplained() if it.entry_id == subject):
                yield from _places_for_entry(queue, entry)
        case "finance" | "grant_dispute" | "return_security" | "refund" | "book_security":
            if action == "grant_dispute":
                yield Choice(BY_DATA, about="nobody: corrected data will settle it")
            yield from subjects.participants(books, sorted(books.market.participants))
        case "impose_level":
            for name, (level, forms) in LEVELS.items():
                yield Choice(name, about=f"level {level}, in {' or '.join(forms).replace('_', ' ') or 'any form'}")
        case "excuse":
            report, breaches = queue.enforcement.reported.get(subject), queue.enforcement.breaches.of(subject)
            yield from (Choice(str(it.day), about=f"breach {it.breach_id}") for it in breaches)
            yield from (Choice(str(it), about="a Late Payment") for it in (report.late_payments if report else ()))
        case "acknowledge":
            yield from _words([kind for kind, it in sorted(queue.open_alerts) if it == subject])
        case "correct":
            known: dict[str, Container[str]] = {
                "invoices": queue.upstream,
                "receipts": queue.recent.receipts,
                "security": queue.security_returns.posted,
            }
            yield from _words([table for table, ids in known.items() if subject in ids] or ["congestion_rent"])


def _words(words: list[str]) -> Iterator[Choice]:
    return (Choice(it, is_likely=len(words) == 1) for it in words)


def _places_for_receipt(books: Books, suspended: Suspended) -> Iterator[Choice]:
    """The invoices that it points to, its likely payers with their other invoices, and then all the rest."""
    receipt, payers = suspended
    unpaid = [it for book in books.cycles.values() for it in book.unpaid]
    quoted = [it for it in map(books.billed_as, receipt.quotes) if books.left(it)]
    # The bank's clues to the payer outweigh an equal amount.
    rank = {party: place for place, party in enumerate(payers)}
    equal = sorted(
        (it for it in unpaid if books.left(it) == receipt.amount),
        key=lambda it: rank.get(books.recipient(it), len(rank)),
    )
    is_clear = len(equal) == 1 and payers[:1] in ((), (books.recipient(equal[0]),))
    yield from _because(subjects.invoices(books, quoted), "the receipt quotes it", is_likely=True)
    yield from _because(subjects.invoices(books, equal), "the same amount", is_likely=is_clear)
    yield from _because(subjects.participants(books, payers), "a likely payer", is_likely=len(payers) == 1)
    yield from subjects.invoices(books, books.oldest_first(it for it in unpaid if books.recipient(it) in payers))
    yield from subjects.participants(books, sorted(books.market.participants))
    yield from subjects.invoices(books, unpaid)


def _places_for_entry(queue: DecisionQueue, entry: Entry) -> Iterator[Choice]:
    """The instructions that it quotes, then what has its amount, and then the instructions nearest to that."""
    instructions, amount = queue.bank.instructions, abs(entry.amount)
    quoted = map(subjects.instruction, debits.quoted(instructions, entry))
    yield from _because(quoted, "the entry quotes it", is_likely=True)
    unpaid = chain(*instructions.open.values(), *instructions.undebited.values(), instructions.bounced)
    others = [subjects.instruction(it) for it in instructions.named([*instructions.sent.get(amount, ()), *unpaid])]
    for message_id, keys in instructions.undebited.items():
        others.append(
            Choice(message_id, sum(it.amount for it in instructions.named(keys)), "of a release, not debited")
        )
    others += (Choice(it, amount, "received, and then returned") for it in queue.bank.returned_receipts(-entry.amount))
    nearest = list(_distinct(sorted(others, key=lambda it: (abs((it.amount or 0) - amount), it.value))))[:_NEAREST]
    equal = [it for it in nearest if it.amount == amount]
    yield from _because(equal, "the same amount", is_likely=len(equal) == 1)
    yield from nearest


def _because(choices: Iterable[Choice], reason: str, is_likely: bool) -> Iterator[Choice]:
    return (it._replace(about=f"{it.about}; {reason}", is_likely=is_likely) for it in choices)
