"""Applies the bank's corrections and deletions of its own reports to entries that the books already have.

The books never forget an entry. One that a correction drops, or that its details replace, is cancelled by an entry of
the opposite amount, which undoes what the first one did.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from wattfall_core.alerts import Alerts
from wattfall_core.events.bank import BankEntryMatched, Outcome
from wattfall_core.events.base import Event
from wattfall_core.events.inputs.bank import BankReportCorrected
from wattfall_core.events.inputs.base import Source
from wattfall_core.events.inputs.cash import ReceiptReturned
from wattfall_core.money import dollars
from wattfall_core.wording import a_few
from wattfall_payments.bank.duplicates import Entry, have_other_parties
from wattfall_payments.bank.entries import PREFIX, Entries, Receipts


class Comparison(NamedTuple):
    """How a correction differs from what the books have for its day."""

    renumbered: dict[str, str]  # the ids that it gives to movements, each with the id that the books know
    dropped: list[Entry]
    added: list[Entry]


def compare(entries: Entries, correction: BankReportCorrected) -> Comparison:
    """Pair a correction's entries with those of its day in the books. One with a new sender is dropped and added."""
    listed, unlisted = {it.entry_id: it for it in correction.entries}, []
    for first in entries.movements.on(correction.account, correction.day):
        if first.entry_id in listed and not have_other_parties(first, listed[first.entry_id]):
            del listed[first.entry_id]
        else:
            unlisted.append(first)
    spare, totals = defaultdict(list), {it.batch_total for it in listed.values()}
    for it in listed.values():
        spare[it.amount].append(it)
    renumbered, dropped, sums = {}, [], set()
    for first in (it for it in unlisted if it.booking not in sums):
        if again := _likeliest(first, spare[first.amount]) or next(iter(spare[first.batch_total]), None):
            spare[again.amount].remove(again)
            renumbered[again.entry_id] = first.entry_id
            if again.amount != first.amount:  # it gives the batch as a sum
                sums.add(first.booking)
        elif _replaces(correction, first) and first.amount not in totals:
            dropped.append(first)
    return Comparison(renumbered, dropped, [it for equal in spare.values() for it in equal])


def _likeliest(first: Entry, listed: Sequence[Entry]) -> Entry | None:
    """The listed entry that is `first` renumbered.

    Best is the one that its id was made from, then one with its reference.
    """

    def distance(it: Entry) -> tuple[bool, bool]:
        return not first.entry_id.startswith(it.entry_id), it.bank_reference != first.bank_reference

    return min((it for it in listed if not have_other_parties(first, it)), key=distance, default=None)


def _replaces(correction: BankReportCorrected, entry: Entry) -> bool:
    """Whether a correction is later than an entry's report, and covers that report's format."""
    is_of_its_format = not correction.format or set(entry.formats) <= {correction.format}
    return is_of_its_format and (entry.reported or correction.reported) <= correction.reported


def is_outdated(entries: Entries, entry: Entry) -> bool:
    """Whether an entry comes from a report that a correction had already replaced when it came."""
    correction = entries.corrections.get(entry.group[:2])
    if not (correction and entry.reported and _replaces(correction, entry)) or entry.adds_to:
        return False
    if correction.is_deletion:
        return entry.reported < correction.reported
    return entry.entry_id not in correction.entry_ids


def amended_by(entries: Entries, entry: Entry) -> list[Entry]:
    """The entries that this one amends: a deleted report gave them under its reference, with another amount."""
    deletion = entries.corrections.get(entry.group[:2])
    if not (deletion and deletion.is_deletion and entry.bank_reference) or entry.batch_total:
        return []
    namesakes = entries.movements.with_reference(entry)
    return [it for it in namesakes if _replaces(deletion, it) and it.booking != entry.booking]


def reinstated(entries: Entries, added: Sequence[Entry]) -> Iterator[Entry]:
    """The entries that a correction brings back after an earlier one dropped them, each under a new id.

    Intake has seen their own ids, and so does not pass them on again.
    """
    for entry in added:
        matched, entry_id = entries.outcomes.get(entry.entry_id), entry.entry_id
        if not matched or matched.outcome == "other_account" or entry_id in entries.movements.redated:
            continue
        if matched.outcome == "repeat" and entries.by_id[matched.matches[0]].group != entry.group:
            continue  # it is counted on another day, or in a batch
        while entry_id in entries.by_id:
            entry_id += "-again"
        yield entry.model_copy(update={"entry_id": entry_id})


def withdraw(
    entries: Entries, receipts: Receipts, entry: Entry, source: Source, fresh: Sequence[Entry] = ()
) -> Iterator[Event]:
    """Cancel an entry, and undo the receipt or return that it was.

    `source` is the report that causes this, and its `fresh` entries may take the entry's place. What the entry did to a
    payment instruction stays, for a person to judge, so that none is sent twice.
    """
    matched = entries.outcomes.get(entry.entry_id)
    outcome: Outcome = matched.outcome if matched else "withdrawn"
    if outcome in ("withdrawn", "unmatched", "other_account"):
        yield BankEntryMatched(entry_id=entry.entry_id, outcome=(outcome := "withdrawn"))
    cancelling = Entry(
        source=source,
        entry_id=f"{entry.entry_id}-withdrawn",
        account=entry.account,
        day=entry.day,
        amount=-entry.amount,
        method=entry.method,
        kind="return",
        text=f"Cancels {entry.entry_id}, which a later report replaces",
        bank_reference=entry.bank_reference,
        withdraws=entry.entry_id,
    )
    yield cancelling

    def becomes(outcome: Outcome, *matches: str) -> BankEntryMatched:
        return BankEntryMatched(entry_id=cancelling.entry_id, outcome=outcome, matches=matches)

    if not matched or outcome not in ("receipt", "receipt_return", "already_entered"):
        yield becomes("unmatched" if outcome in ("payment", "payment_return") else outcome)
        return
    known = receipts.by_id[receipt_id := matched.matches[0]]
    if outcome == "receipt_return":  # the payer's money is there after all
        again = {"source": source, "receipt_id": PREFIX + cancelling.entry_id, "amount": cancelling.amount}
        yield becomes("receipt", PREFIX + cancelling.entry_id)
        yield known.receipt.model_copy(update=again)
    elif known.is_dismissed:
        yield becomes("dismissed")
    elif outcome == "receipt" and known.is_debited:
        yield becomes("unmatched")
    elif outcome == "already_entered" or known.is_returned or not known.amount:
        yield becomes("already_entered", receipt_id)
    else:
        yield becomes("receipt_return", receipt_id)
        yield ReceiptReturned(
            source=source,
            receipt_id=receipt_id,
            returned=entries.market.now,
            reason=cancelling.text,
            replaced_by=tuple(PREFIX + it.entry_id for it in fresh if _amends(it, entry)),
        )


def _amends(later: Entry, entry: Entry) -> bool:
    """Whether a later entry is the same payment with other figures: it shares the day, and a reference or a party."""
    has_its_reference = later.bank_reference and later.bank_reference == entry.bank_reference
    return later.day == entry.day and bool(has_its_reference or later.party_accounts & entry.party_accounts)


def warn(alerts: Alerts, correction: BankReportCorrected, dropped: Sequence[Entry]) -> Iterator[Event]:
    """Raise the alert that tells which entries a correction has cancelled, or a deletion has left in doubt."""
    day, named = correction.day.isoformat(), a_few([f"{it.entry_id} for {dollars(it.amount)}" for it in dropped])
    if correction.is_deletion and dropped:
        remedy = "Add the report that takes its place, or correct each of its receipts to zero."
        text = f"{correction.source} deletes the bank's report of that day, and the books still have {named}. {remedy}"
        yield from alerts.sound("bank_report_deleted", day, text)
        return
    yield from alerts.clear("bank_report_deleted", day)
    if dropped:
        text = f"{correction.source} corrects the bank's report of that day, so the books have cancelled {named}."
        yield from alerts.sound("bank_report_corrected", day, text)
