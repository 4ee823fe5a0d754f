"""Operator decisions."""

from datetime import datetime, time
from typing import Literal

from wattfall.events.inputs.base import Input
from wattfall.model import Instant
from wattfall.money import Cents

Action = Literal[
    "match", "dismiss", "freeze", "unfreeze", "exempt", "end_exemption", "write_off", "finance", "correct",
    "stop_late_fees", "late_fee_cost", "release_holdback", "use_activity", "resend", "acknowledge",
]  # fmt: skip


def is_one_person(name: str, other: str) -> bool:
    """Whatever the case, spacing and punctuation, so that nobody is the second person by spelling."""
    first, second = ("".join(filter(str.isalnum, it.casefold())) for it in (name, other))
    return first == second


class DecisionEntered(Input):
    """What an operator wants done. It does nothing until a second person approves it."""

    rank = 70
    is_referred_to = True
    answered_by = ("payments", "auctions")
    key_column = "decision_id"

    decision_id: str
    entered: Instant
    action: Action
    subject: str
    target: str = ""
    amount: Cents | None = None
    reason: str
    entered_by: str

    @property
    def key(self) -> str:
        return self.decision_id

    def effective(self, opening_time: time) -> datetime:
        return self.entered


class DecisionApproved(Input):
    """The second person's answer."""

    rank = 71
    answered_by = ("payments", "auctions")
    key_column = "approved_by"

    decision_id: str
    approved: Instant
    approved_by: str
    rejected: bool = False

    @property
    def key(self) -> str:
        return self.decision_id

    def effective(self, opening_time: time) -> datetime:
        return self.approved
