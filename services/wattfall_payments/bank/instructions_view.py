"""The reports of instructions and releases."""

from collections.abc import Iterable
from datetime import date
from functools import partial

from wattfall_core.events.bank import BankEntryMatched, InstructionsReleased, PayoutBounced, PayoutResent
from wattfall_core.events.controls import ChangeConfirmed
from wattfall_core.events.decisions import DecisionCarriedOut
from wattfall_core.events.inputs.bank import BounceReported, ReleaseWritten
from wattfall_core.events.inputs.market import ParticipantRegistered
from wattfall_core.events.payments import Disbursement
from wattfall_core.money import plain
from wattfall_core.state import Body, Changes, State, applies
from wattfall_core.times import local
from wattfall_payments.bank.instructions import Instruction, Instructions


class InstructionsView(State):
    """Those with no bank details share a document for each day, since in a study that is every one of them."""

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
            state, number = "frozen" if self._instructions.is_frozen(it.payee) else "ready", account.account_number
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
