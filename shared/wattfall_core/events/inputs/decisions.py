"""Operator decisions."""

import re
from datetime import datetime, time
from typing import Literal
from unicodedata import combining, normalize

from wattfall_core.events.inputs.base import Input
from wattfall_core.model import Instant
from wattfall_core.money import Cents

Action = Literal[
    "match", "dismiss", "freeze", "unfreeze", "exempt", "end_exemption", "write_off", "finance", "correct",
    "grant_dispute",
    "hold_payouts", "release_payouts", "impose_level", "lift_level", "give_notice", "excuse", "reinstate",
    "terminate", "leave", "close_out",
    "stop_late_fees", "late_fee_cost", "release_holdback", "use_activity", "resend", "acknowledge",
    "repossess", "forfeit", "offer_lot", "sell_lot", "void_lot", "apply_proceeds",
    "confirm_change", "return_security", "refund", "book_security", "withdraw", "retry",
    "approve_release", "confirm_restore", "waive_bank_report",
]  # fmt: skip


def is_one_person(name: str, other: str) -> bool:
    """Whether two names may be the same person's, whatever their case, accents, punctuation and order of words.

    Otherwise someone could approve their own decision under another spelling.
    """
    return any(_spellings(one) & _spellings(two, bare=True) for one, two in ((name, other), (other, name)))


def _spellings(name: str, bare: bool = False) -> set[str]:
    """With `bare`, also those of the name without its domain, as in name@example.com and DOMAIN\\name."""
    names = {name, name.partition("@")[0].rpartition("\\")[2]} if bare else {name}
    plain = ("".join(it for it in normalize("NFKD", each.casefold()) if not combining(it)) for each in names)
    words = [re.findall(r"[^\W_]+", it.casefold()) for it in plain]
    return {"".join(order) for each in words for order in (each, sorted(each, key=_letters_sorted))}


def _letters_sorted(word: str) -> str:
    """Numbers keep their order, since desk 1 2 is not desk 2 1."""
    return "" if word.isdigit() else word


class DecisionEntered(Input):
    """What an operator wants done. It does nothing until a second person approves it."""

    rank = 70
    is_referred_to = True
    answered_by = ("payments", "auctions", "statements")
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
    """A second person approves a decision or rejects it, or its author withdraws it."""

    rank = 71
    answered_by = ("payments", "auctions", "statements")
    key_column = "approved_by"

    decision_id: str
    approved: Instant
    approved_by: str
    rejected: bool = False
    withdrawn: bool = False  # and then `rejected` is set too, since it does not go ahead

    @property
    def refusal(self) -> Literal["rejected", "withdrawn"]:
        """The code of a decision that this answer ends, which is also its state."""
        return "withdrawn" if self.withdrawn else "rejected"

    @property
    def cause(self) -> str:
        """That refusal in words."""
        return f"{self.approved_by} {'withdrew' if self.withdrawn else 'rejected'} it"

    @property
    def key(self) -> str:
        return self.decision_id

    def effective(self, opening_time: time) -> datetime:
        return self.approved
