"""A release takes every instruction that is ready, and only the journal's record of it lets a file be written."""

from collections.abc import Iterator

from wattfall.events.bank import InstructionsReleased, Transfer
from wattfall.events.base import Event
from wattfall.events.inputs.bank import ReleaseRequested
from wattfall.market import Market
from wattfall.wires import release_id, usable_account
from wattfall_payments.bank.instructions import Instructions


def release(market: Market, instructions: Instructions, request: ReleaseRequested) -> Iterator[Event]:
    operator = market.operator
    paid_from = usable_account(operator.name, operator.routing_number, operator.account_number)
    transfers = [
        Transfer(instruction_id=it.instruction_id, day=it.day, payee=payee, amount=it.amount, to=account)
        for payee, waiting in instructions.open.items()
        if waiting and (account := instructions.account_of(payee)) and not instructions.is_frozen(payee)
        for it in instructions.named(waiting)
    ]
    if paid_from and transfers:
        yield InstructionsReleased(
            request_id=request.request_id,
            message_id=release_id(market.today, len(instructions.releases) + 1),
            released=market.now,
            execution_date=market.calendar.joint_day_from(market.today),
            paid_from=paid_from,
            transfers=tuple(sorted(transfers, key=lambda it: (it.day, it.payee, it.instruction_id))),
        )
