"""Decides whether payment instructions may be released to the bank.

A release takes every instruction that is ready, or is refused whole with its holds. No payment file is written without
the journal's record of that answer; `releases/` writes it.
"""

import re
from collections.abc import Iterator, Sequence
from hashlib import blake2b

from wattfall_core.alerts import Alerts
from wattfall_core.events.bank import (
    Account,
    FileAllowed,
    Hold,
    InstructionsReleased,
    ReleaseRefused,
    Restore,
    RestoreNoted,
    RestoreSettled,
    Transfer,
)
from wattfall_core.events.base import Event
from wattfall_core.events.decisions import DecisionCarriedOut
from wattfall_core.events.inputs.bank import ReleaseRequested
from wattfall_core.market import Market
from wattfall_core.money import dollars
from wattfall_core.state import State, applies
from wattfall_core.times import days
from wattfall_core.wording import counted
from wattfall_payments.bank.debits import Debits
from wattfall_payments.bank.instructions import Instructions, operator_account, release_id
from wattfall_payments.bank.reconciliation import Reconciliation
from wattfall_payments.refusal import Refusal

_RESTORE_ID = re.compile(r"restore-[0-9a-f]{8}")


class Restores(State):
    """Holds releases after the books were restored from a backup, since the lost books may have released more.

    Payments learns of a restore from the first release request after it. The hold ends when the bank's reports account
    for the days in between, or two people decide `confirm_restore`. With the controls off it is only an alert.
    """

    def __init__(self, market: Market, alerts: Alerts, debits: Debits, reconciliation: Reconciliation) -> None:
        self._market, self._alerts, self._debits, self._reconciliation = market, alerts, debits, reconciliation
        self.open: dict[str, RestoreNoted] = {}
        self.settled: set[str] = set()

    def note(self, mark: Restore | None) -> Iterator[Event]:
        """Record a restore that is not known yet, with the days in which the lost books may have released."""
        if mark and mark.restore_id not in self.open and mark.restore_id not in self.settled:
            market = self._market
            first_day = mark.first_day or market.first_day or market.today
            last_day = market.calendar.joint_day_from(max(first_day, mark.last_day or market.today))
            yield RestoreNoted(restore_id=mark.restore_id, first_day=first_day, last_day=last_day)

    def review(self) -> Iterator[Event]:
        """End the hold of each restore that the bank's reports now account for, or that no control covers."""
        for gap in list(self.open.values()):
            if not self._unproven(gap):
                yield RestoreSettled(restore_id=gap.restore_id, by="bank_reports")
            elif not self._market.controls.enabled:
                yield RestoreSettled(restore_id=gap.restore_id, by="controls_off")
                text = (
                    f"These books were restored as of {gap.first_day}, and the controls are off, so releases go on "
                    "unchecked. Make sure with the bank that nothing is paid twice."
                )
                yield from self._alerts.sound("restore_unchecked", gap.restore_id, text)

    def holds(self) -> Iterator[Hold]:
        for gap in self.open.values():
            text = (
                f"These books were restored as of {gap.first_day}, and may not know of a later release: "
                f"{self._unproven(gap)}. Add the bank's reports through {gap.last_day}. Or check with the bank, "
                f"and have two people decide confirm_restore on {gap.restore_id}."
            )
            yield Hold(kind="restore", subject=gap.restore_id, text=text)

    def confirm(self, restore_id: str) -> list[Event]:
        """Carry out the decision `confirm_restore`. Raises Refusal.

        It may come before the first request, since an import prints the id. No other restore has that id.
        """
        if not _RESTORE_ID.fullmatch(restore_id):
            raise Refusal("unknown_subject", f"{restore_id} is no restore's id; a refused release gives it")
        if restore_id in self.settled:
            raise Refusal("restore_settled", f"{restore_id} no longer holds any release")
        return [RestoreSettled(restore_id=restore_id, by="decision")]

    def _unproven(self, gap: RestoreNoted) -> str:
        """In words, why the bank's reports do not yet show all that was paid in the gap. Blank if they do."""
        rows = self._reconciliation.rows()
        if (latest := max(rows, default=None)) is None or latest < gap.last_day:
            return f"the bank's closing balance of {gap.last_day} has not come"
        before = max((it for it in rows if it < gap.first_day), default=None)
        if (unexplained := rows[latest]["unexplained"]) not in (0, rows[before]["unexplained"] if before else 0):
            return f"{dollars(unexplained)} of the bank's balance of {latest} is unexplained"
        if before is None:  # the first balance is taken on trust, and so would hide a debit that is not reported
            bank_days = filter(self._market.calendar.is_bank_day, days(gap.first_day, gap.last_day))
            if missing := next((it for it in bank_days if it not in rows), None):
                return f"the bank's closing balance of {missing} has not come"
            if (opening := rows[latest]["opening"]) < 0:
                return f"the bank's first balance is {dollars(-opening)} less than the books and its entries give"
        if debit := next((it for it in self._debits.unexplained() if gap.first_day <= it.day <= latest), None):
            return f"the bank's debit {debit.entry_id} is not explained"
        if debit := self._debits.large_transfer(gap.first_day):
            return f"the bank's debit {debit.entry_id} passes for a transfer or a charge, but is large enough to be one"
        return ""

    @applies
    def _noted(self, event: RestoreNoted) -> None:
        self.open[event.restore_id] = event

    @applies
    def _settled(self, event: RestoreSettled) -> None:
        self.open.pop(event.restore_id, None)
        self.settled.add(event.restore_id)


class Releases(State):
    """Answers release requests, and keeps the second person's approval."""

    def __init__(self, instructions: Instructions, debits: Debits, restores: Restores) -> None:
        self._market, self._instructions = instructions.books.market, instructions
        self._debits, self._restores = debits, restores
        self._approved = ""  # the batch that two people have agreed to, until it is released

    def answer(self, request: ReleaseRequested) -> Iterator[Event]:
        """Release all that is ready, or allow an earlier release's file, or refuse. With nothing ready, do nothing."""
        market = self._market
        if holds := tuple(self._holds_of_file(request.message_id) if request.message_id else self.holds()):
            yield ReleaseRefused(request_id=request.request_id, holds=holds)
        elif request.message_id:
            yield FileAllowed(request_id=request.request_id, message_id=request.message_id)
        elif (paid_from := self._paid_from()) and (transfers := self._transfers()):
            yield InstructionsReleased(
                request_id=request.request_id,
                message_id=release_id(market.today, len(self._instructions.releases) + 1),
                released=market.now,
                execution_date=market.calendar.joint_day_from(market.today),
                paid_from=paid_from,
                transfers=tuple(transfers),
            )

    def holds(self) -> Iterator[Hold]:
        """The reasons for which a new release would be refused now."""
        yield from self._restores.holds()
        if self._debits.unexplained():
            yield from self._debits.holds(self._instructions.ready())
        if not self._paid_from() and any(self._instructions.ready_payees()):
            text = "[operator] needs a name, a valid routing_number and an account_number; mend them and run it"
            yield Hold(kind="operator_account", subject="market.toml", text=text)
        transfers = self._transfers() if self._market.controls.release_approval else []
        if transfers and (batch := self._batch_id(transfers)) != self._approved:
            text = (
                f"A release needs a second person. Decide approve_release on {batch}, which is "
                f"{counted(len(transfers), 'instruction')} for {dollars(sum(it.amount for it in transfers))}."
            )
            yield Hold(kind="approval", subject=batch, text=text)

    def approve(self, batch: str) -> list[Event]:
        """Check the decision `approve_release`. Raises Refusal unless its batch is exactly what is ready."""
        if not self._market.controls.release_approval:
            raise Refusal("approval_not_needed", "this market's releases need no approval")
        if not (transfers := self._transfers()):
            raise Refusal("nothing_ready", "nothing is ready to release")
        if batch != (ready := self._batch_id(transfers)):
            raise Refusal("batch_changed", f"{batch} is not what is ready now, which is {ready}")
        return []

    def _holds_of_file(self, message_id: str) -> Iterator[Hold]:
        """The reasons not to write a recorded release's file.

        It pays all its instructions, so none may have moved on.
        """
        if (release := self._instructions.releases.get(message_id)) is None:
            yield Hold(kind="unknown_release", subject=message_id, text="is no release's message id")
            return
        count, awaited = len(release.transfers), len(self._instructions.undebited.get(message_id, ()))
        if awaited < count:
            text = (
                f"its file is not written, as {count - awaited:,} of its {count:,} instructions have since been "
                "debited or have bounced. If the bank lacks any of the others, give each in a bounces table, and "
                "resend it"
            )
            yield Hold(kind="overtaken", subject=message_id, text=text)
        else:
            yield from self._restores.holds()
            yield from self._debits.holds(release.transfers)

    def _paid_from(self) -> Account | None:
        operator = self._market.operator
        return operator_account(operator) if operator.name else None

    def _transfers(self) -> list[Transfer]:
        return [
            Transfer(instruction_id=it.instruction_id, day=it.day, payee=it.payee, amount=it.amount, to=account)
            for it in self._instructions.ready()
            if (account := self._instructions.account_of(it.payee))
        ]

    def _batch_id(self, transfers: Sequence[Transfer]) -> str:
        """The id that an approval names.

        It changes with any amount or account and with each release, so it serves once.
        """
        wires = [(it.instruction_id, it.amount, it.to.routing_number, it.to.account_number) for it in transfers]
        return "batch-" + blake2b(repr((len(self._instructions.releases), wires)).encode(), digest_size=8).hexdigest()

    @applies
    def _decided(self, event: DecisionCarriedOut) -> None:
        if event.decision.action == "approve_release":
            self._approved = event.decision.subject
