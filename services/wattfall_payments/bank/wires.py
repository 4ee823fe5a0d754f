"""What a payment file may name: an account that can be paid, and the ids of instructions and releases."""

import re
from datetime import date
from functools import lru_cache
from hashlib import blake2b

from wattfall_core.events.bank import Account
from wattfall_core.events.inputs.market import OperatorDescribed, ParticipantRegistered
from wattfall_core.model import ParticipantId


def operator_account(operator: OperatorDescribed) -> Account | None:
    return usable_account(operator.name, operator.routing_number, operator.account_number, operator.address)


def participant_account(participant: ParticipantRegistered) -> Account | None:
    routing_number, account_number = (
        participant.bank_details.get(it, "") for it in ("routing_number", "account_number")
    )
    return usable_account(participant.name, routing_number, account_number, participant.address)


def usable_account(
    name: str, routing_number: str, account_number: str, address: dict[str, str] | None = None
) -> Account | None:
    """None unless a payment file could name it. What a spreadsheet or a mask has changed is somebody else's number."""
    routing, number = (re.sub(r"[\s-]", "", it).upper() for it in (routing_number, account_number))
    is_number = re.fullmatch(r"(?!XX)(?=.*[0-9])[0-9A-Z]{1,34}", number)
    if is_number and _is_routing_number(routing):
        return Account(name=name, routing_number=routing, account_number=number, address=address or {})
    return None


@lru_cache(maxsize=2**10)
def _is_routing_number(text: str) -> bool:
    """Its ninth digit is a check on the others."""
    if not re.fullmatch(r"[0-9]{9}", text) or not int(text):
        return False
    return sum(int(digit) * weight for digit, weight in zip(text, (3, 7, 1) * 3, strict=True)) % 10 == 0


@lru_cache(maxsize=2**14)
def instruction_suffix(payee: ParticipantId, number: int) -> str:
    """What follows the day in the id of a payee's `number`th instruction. No bank alters capitals and digits."""
    return blake2b(f"{number} {payee}".encode(), digest_size=6).hexdigest().upper()


def release_id(day: date, number: int) -> str:
    """The message id of a market's `number`th release."""
    return f"WF{day:%Y%m%d}R{number:06d}"
