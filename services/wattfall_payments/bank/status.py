"""The status documents behind the reports of bank entries, instructions, releases, their requests and their holds."""

from collections.abc import Iterable
from datetime import date
from functools import partial

from wattfall_core.archive import Archive
from wattfall_core.events.bank import (
    BankEntryMatched,
    FileAllowed,
    InstructionsReleased,
    PayoutBounced,
    PayoutResent,
    ReleaseRefused,
    RestoreNoted,
    RestoreSettled,
)
from wattfall_core.events.controls import ChangeConfirmed
from wattfall_core.events.decisions import DecisionCarriedOut
from wattfall_core.events.inputs.bank import (
    BankBalanceReported,
    BankEntryReported,
    BounceReported,
    ReleaseRequested,
    ReleaseWritten,
)
from wattfall_core.events.inputs.market import ControlsSet, OperatorDescribed, ParticipantRegistered
from wattfall_core.events.payments import Disbursement
from wattfall_core.events.securitization import TopUpChanged
from wattfall_core.market import Market
from wattfall_core.money import plain
from wattfall_core.state import Body, Changes, State, applies
from wattfall_core.times import local
from wattfall_payments.bank.entries import Entries, Receipts
from wattfall_payments.bank.instructions import Instruction, Instructions
from wattfall_payments.bank.releasing import Releases

_LONGEST_TEXT = 500


class EntriesView(State):
    """The bank-entries report."""

    def __init__(
        self, market: Market, changes: Changes, entries: Entries, instructions: Instructions, receipts: Receipts
    ) -> None:
        self._market, self._changes = market, changes
        self._entries, self._instructions, self._receipts = entries, instructions, receipts

    @applies
    def _matched(self, event: BankEntryMatched) -> None:
        self._changes.show("bank-entries", event.entry_id, partial(self._row, event))

    def _row(self, matched: BankEntryMatched) -> Body:
        entry, party = self._entries.by_id[matched.entry_id], ""
        if len(matched.matches) == 1 and (it := self._instructions.by_id.get(matched.matches[0])):
            party = it.payee
        elif matched.outcome in ("receipt", "receipt_return", "already_entered"):
            party = self._receipts.by_id[matched.matches[0]].receipt.participant_id
        return entry.model_dump(include={"entry_id", "account", "method", "party_name", "bank_reference"}) | {
            "date": entry.day.isoformat(),
            "time": local(entry.booked) if entry.booked else "",
            "amount": plain(entry.amount),
            "outcome": matched.outcome,
            "matches": " ".join(matched.matches),
            "participant_id": party,
            "counter_party": self._market.counter_party(party),
            "text": entry.text[:_LONGEST_TEXT],
            "source": str(entry.source),
        }


class InstructionsView(State):
    """The instructions and releases reports.

    Instructions with no bank details share one document for each day, since in a study that is every one of them.
    """

    def __init__(self, changes: Changes, instructions: Instructions) -> None:
        self._changes, self._instructions, self._market = changes, instructions, instructions.books.market
        self._shared_days: set[date] = set()

    @applies
    def _paid_out(self, event: Disbursement) -> None:
        payable = [it for it in self._instructions.named(self._instructions.just_paid) if not self._lacks_details(it)]
        for it in payable:
            self._changes.show("instructions", it.instruction_id, partial(self._row, it))
        if len(payable) < len(self._instructions.just_paid):
            self._show_day(self._market.today)

    @applies
    def _registered(self, event: ParticipantRegistered) -> None:
        self._show(self._instructions.open.get(event.participant_id, ()))

    @applies
    def _change_confirmed(self, event: ChangeConfirmed) -> None:
        if event.participant:
            self._registered(event.participant)

    @applies
    def _decided(self, event: DecisionCarriedOut) -> None:
        if event.decision.action in ("freeze", "unfreeze"):
            payable = filter(self._instructions.account_of, self._instructions.open)
            self._show(key for payee in payable for key in self._instructions.open[payee])

    @applies
    def _top_up_changed(self, event: TopUpChanged) -> None:
        payable = filter(self._instructions.account_of, self._market.members[event.counter_party])
        self._show(key for payee in payable for key in self._instructions.open.get(payee, ()))

    @applies
    def _matched(self, event: BankEntryMatched) -> None:
        self._show(event.matches)

    @applies
    def _bounced_or_resent(self, event: BounceReported | PayoutBounced | PayoutResent) -> None:
        self._show([event.instruction_id])

    @applies
    def _released(self, event: InstructionsReleased) -> None:
        self._show(it.instruction_id for it in event.transfers)
        self._changes.show("releases", event.message_id, partial(_release, event, ""))

    @applies
    def _written(self, event: ReleaseWritten) -> None:
        if release := self._instructions.releases.get(event.message_id):
            self._changes.show("releases", event.message_id, partial(_release, release, event.copy_id))

    def _show(self, instruction_ids: Iterable[str]) -> None:
        for it in filter(None, map(self._instructions.by_id.get, instruction_ids)):
            self._changes.show("instructions", it.instruction_id, partial(self._row, it))
            if it.day in self._shared_days or self._lacks_details(it):
                self._show_day(it.day)

    def _show_day(self, day: date) -> None:
        self._shared_days.add(day)
        self._changes.show("instructions", day.isoformat(), partial(self._day, day))

    def _lacks_details(self, it: Instruction) -> bool:
        return it.stage == "open" and not self._instructions.account_of(it.payee)

    def _row(self, it: Instruction) -> Body | None:
        state, number = str(it.stage), it.account_number
        if it.stage == "open":
            if (account := self._instructions.account_of(it.payee)) is None:
                return None
            state, number = self._instructions.state_of(it.payee), account.account_number
        return {
            "instruction_id": it.instruction_id,
            "date": it.day.isoformat(),
            "participant_id": it.payee,
            "counter_party": self._market.counter_party(it.payee),
            "amount": plain(it.amount),
            "state": state,
            "account_ending": number[-4:],
            "message_id": it.message_id,
            "note": it.reason if it.stage == "bounced" else f"try {it.bounces + 1}" if it.bounces else "",
        }

    def _day(self, day: date) -> Body | None:
        if not (waiting := list(filter(self._lacks_details, self._instructions.named(self._instructions.by_day[day])))):
            return None
        columns = {
            "instruction_id": [it.instruction_id for it in waiting],
            "participant_id": [it.payee for it in waiting],
            "counter_party": [self._market.counter_party(it.payee) for it in waiting],
            "amount": [plain(it.amount) for it in waiting],
        }
        blanks = dict.fromkeys(("account_ending", "message_id", "note"), "")
        return {"date": day.isoformat(), "state": "no_bank_details", **blanks, "columns": columns}


def _release(release: InstructionsReleased, copy_id: str) -> Body:
    return {
        "message_id": release.message_id,
        "time": local(release.released),
        "execution_date": release.execution_date.isoformat(),
        "instructions": str(len(release.transfers)),
        "amount": plain(sum(it.amount for it in release.transfers)),
        "state": "written" if copy_id else "recorded",
        "request_id": release.request_id,
        "copy_id": copy_id,
    }


class ReleasesView(State):
    """The release-requests and release-holds reports."""

    def __init__(self, market: Market, changes: Changes, releases: Releases) -> None:
        self._market, self._changes, self._releases = market, changes, releases
        self._requests: Archive[str, Body] = Archive()

    @applies
    def _requested(self, event: ReleaseRequested) -> None:
        row = event.model_dump(include={"request_id", "requested_by", "message_id"})
        row |= {"time": local(self._market.now), "outcome": "nothing_ready", "cause": "", "holds": []}
        self._requests[event.request_id] = row
        self._answered(event.request_id)

    @applies
    def _refused(self, event: ReleaseRefused) -> None:
        cause = " ".join(f"{it.subject}: {it.text}" for it in event.holds)
        self._answered(event.request_id, outcome="refused", cause=cause, holds=[it.model_dump() for it in event.holds])

    @applies
    def _allowed(self, event: FileAllowed) -> None:
        self._answered(event.request_id, outcome="file_allowed")

    @applies
    def _released(self, event: InstructionsReleased) -> None:
        self._answered(event.request_id, outcome="released", message_id=event.message_id)
        self._show_holds()

    @applies
    def _restored(self, event: RestoreNoted | RestoreSettled) -> None:
        """Publish a document with no rows, from which a dry run learns that payments knows of the restore."""
        self._changes.show("release-holds", event.restore_id, lambda: {"rows": []})
        self._show_holds()

    @applies
    def _instructed(self, event: Disbursement | PayoutResent | DecisionCarriedOut) -> None:
        self._show_holds()

    @applies
    def _described(self, event: ControlsSet | OperatorDescribed | ParticipantRegistered | ChangeConfirmed) -> None:
        self._show_holds()

    @applies
    def _reported(self, event: BankEntryReported | BankEntryMatched | BankBalanceReported) -> None:
        self._show_holds()

    def _answered(self, request_id: str, **fields: object) -> None:
        row = self._requests[request_id] | fields
        self._changes.show("release-requests", request_id, lambda: row)

    def _show_holds(self) -> None:
        self._changes.show("release-holds", "all", self._holds)

    def _holds(self) -> Body | None:
        rows = [it.model_dump() for it in self._releases.holds()]
        return {"rows": rows} if rows else None
