"""What may go to the bank. Only the journal's record of an answer here lets a payment file be written.

A release takes every instruction that is ready, or is refused whole with its holds.
"""

from collections.abc import Iterator, Sequence
from hashlib import blake2b

from wattfall_core.events.bank import Account, FileAllowed, Hold, InstructionsReleased, ReleaseRefused, Transfer
from wattfall_core.events.base import Event
from wattfall_core.events.decisions import DecisionCarriedOut
from wattfall_core.events.inputs.bank import ReleaseRequested
from wattfall_core.money import dollars
from wattfall_core.state import State, applies
from wattfall_core.wording import counted
from wattfall_payments.bank.debits import Debits
from wattfall_payments.bank.instructions import Instructions
from wattfall_payments.bank.restores import Restores
from wattfall_payments.bank.wires import operator_account, release_id
from wattfall_payments.refusal import Refusal


class Releases(State):
    def __init__(self, instructions: Instructions, debits: Debits, restores: Restores) -> None:
        self._market, self._instructions = instructions.books.market, instructions
        self._debits, self._restores = debits, restores
        self._approved = ""  # the batch that two people have agreed to, until it is released

    def answer(self, request: ReleaseRequested) -> Iterator[Event]:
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
        """Why a release would be refused now."""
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
        """Raises Refusal unless it names just what is ready."""
        if not self._market.controls.release_approval:
            raise Refusal("this market's releases need no approval")
        if not (transfers := self._transfers()):
            raise Refusal("nothing is ready to release")
        if batch != (ready := self._batch_id(transfers)):
            raise Refusal(f"{batch} is not what is ready now, which is {ready}")
        return []

    def _holds_of_file(self, message_id: str) -> Iterator[Hold]:
        """A file pays all its instructions, so none of them may have been debited or have bounced since."""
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
        """It changes with any amount or account, and with each release, so an approval serves for nothing else."""
        wires = [(it.instruction_id, it.amount, it.to.routing_number, it.to.account_number) for it in transfers]
        return "batch-" + blake2b(repr((len(self._instructions.releases), wires)).encode(), digest_size=8).hexdigest()

    @applies
    def _decided(self, event: DecisionCarriedOut) -> None:
        if event.decision.action == "approve_release":
            self._approved = event.decision.subject
