"""Callers, their roles, and what each role may do."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from wattfall_core.events.inputs.decisions import is_one_person

# `see` is the books as far as the privacy rules allow, and `oversee` is all of them.
Right = Literal["see", "oversee", "what_if", "submit", "bid", "decide", "approve", "step_clock", "scenario"]

RIGHTS: dict[str, frozenset[Right]] = {
    "operator": frozenset({"see", "oversee", "what_if", "submit", "bid", "decide", "step_clock", "scenario"}),
    "approver": frozenset({"see", "oversee", "what_if", "approve"}),
    "credit_analyst": frozenset({"see", "oversee", "what_if"}),
    "upstream_feed": frozenset({"submit", "bid"}),
    "participant": frozenset({"see", "bid"}),
}
_LONGEST_NAME = 100


@dataclass(frozen=True)
class Principal:
    name: str
    roles: tuple[str, ...]
    counter_party: str = ""  # a participant's
    key_id: str = ""  # blank for a token from the identity provider
    expires: float = math.inf

    def __post_init__(self) -> None:
        if not (self.name.isprintable() and any(map(str.isalnum, self.name)) and len(self.name) <= _LONGEST_NAME):
            raise ValueError(f"a name needs a letter or digit, and has at most {_LONGEST_NAME} printable characters")
        if not self.roles or not RIGHTS.keys() >= set(self.roles):
            raise ValueError(f"choose roles from {', '.join(RIGHTS)}")
        if "participant" in self.roles and len(set(self.roles)) > 1:
            raise ValueError("a participant has no other role")
        if ("participant" in self.roles) != bool(self.counter_party):
            raise ValueError("a participant needs a counter-party, and no other role takes one")

    @cached_property
    def rights(self) -> frozenset[Right]:
        return frozenset(right for role in self.roles for right in RIGHTS[role])

    def is_named(self, name: str) -> bool:
        return is_one_person(self.name, name)
