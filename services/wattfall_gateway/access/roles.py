"""Authorisation: callers, the rights of each role, and the right that each route needs."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

from wattfall_core.events.inputs.decisions import is_one_person

# `see` is the books as far as the privacy rules allow, and `oversee` is all of them. `track` is inputs' fates.
Right = Literal[
    "see", "oversee", "what_if", "submit", "bid", "dispute", "decide", "approve", "step_clock", "scenario", "track"
]

RIGHTS: dict[str, frozenset[Right]] = {
    "operator": frozenset(
        {"see", "oversee", "what_if", "submit", "bid", "dispute", "decide", "step_clock", "scenario", "track"}
    ),
    "approver": frozenset({"see", "oversee", "what_if", "approve", "track"}),
    "credit_analyst": frozenset({"see", "oversee", "what_if", "track"}),
    "upstream_feed": frozenset({"submit", "bid", "track"}),
    "participant": frozenset({"see", "bid", "dispute"}),
}
_LONGEST_NAME = 100


@dataclass(frozen=True)
class Principal:
    """An authenticated caller. Making one whose name, roles and firm do not fit together raises ValueError."""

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

    @property
    def is_staff(self) -> bool:
        """Whether the caller may see all of the books."""
        return "oversee" in self.rights

    @property
    def identity(self) -> tuple[str, str]:
        """Whom a limit counts. Two firms may each have a caller of the same name."""
        return self.name, self.counter_party

    def is_named(self, name: str) -> bool:
        """Whether a name in the books is this caller's, however it is spelt."""
        return is_one_person(self.name, name)


API = "/api/v1"


class Rule(NamedTuple):
    """What a route needs of its caller. A route that has none in RULES cannot be built."""

    needs: Right | Literal["nothing", "a token"]
    takes_files: bool = False  # whether its body may be as large as the settings allow
    is_record: bool = False  # whether it is also held to the size of a record on a topic


RULES: dict[str, Rule] = {
    "POST /session": Rule("nothing"),
    "DELETE /session": Rule("nothing"),
    "GET /session/oidc": Rule("nothing"),
    "POST /session/oidc": Rule("nothing"),
    "POST /session/oidc/callback": Rule("nothing"),
    "GET /me": Rule("a token"),
    "GET /market": Rule("see"),
    "GET /reports": Rule("see"),
    "GET /reports/{name}": Rule("see"),
    "GET /reports/{name}/rows": Rule("see"),
    "GET /documents/{collection}/{key:path}": Rule("see"),
    "GET /explanations/{figure_id:path}": Rule("see"),
    "GET /invoices/{invoice_id:path}": Rule("see"),
    "GET /downloads/{kind}/{document_id:path}": Rule("see"),
    "GET /statements/{party:path}": Rule("see"),
    "GET /notices/{notice_id:path}": Rule("see"),
    "GET /calendar/{year}": Rule("see"),
    "GET /desk": Rule("see"),
    "GET /desk/{part}": Rule("see"),
    "GET /desk/{part}/{table}": Rule("see"),
    "GET /desk/{part}/{table}/rows": Rule("see"),
    "GET /events": Rule("see"),
    "POST /what-if": Rule("what_if", takes_files=True),
    "GET /stress-test": Rule("what_if"),
    "POST /inputs/{table}": Rule("submit", takes_files=True, is_record=True),
    "GET /inputs": Rule("track"),
    "GET /inputs/{table}/{input_key:path}": Rule("track"),
    "POST /inputs/{table}/{input_key:path}/withdrawal": Rule("decide"),
    "POST /uploads": Rule("submit", takes_files=True),
    "POST /bid-credit": Rule("see", takes_files=True),
    "POST /bids": Rule("bid", takes_files=True),
    "POST /credit-limits": Rule("bid"),
    "POST /lot-bids": Rule("bid"),
    "POST /decisions": Rule("decide"),
    "POST /decisions/{decision_id:path}/approval": Rule("approve"),
    "POST /decisions/{decision_id:path}/withdrawal": Rule("decide"),
    "GET /decisions/choices": Rule("what_if"),
    "POST /decisions/preview": Rule("what_if"),
    "GET /dispute-deadline": Rule("see"),
    "GET /disputes": Rule("see"),
    "GET /disputes/{dispute_id:path}": Rule("see"),
    "POST /disputes": Rule("dispute"),
    "POST /disputes/xml": Rule("dispute"),
    "POST /disputes/{dispute_id:path}/filing": Rule("dispute"),
    "POST /disputes/{dispute_id:path}/steps": Rule("dispute"),
    "POST /disputes/{dispute_id:path}/grant": Rule("decide"),
    "GET /liability": Rule("see"),
    "GET /liability/{counter_party:path}": Rule("see"),
    "GET /audit": Rule("oversee"),
    "GET /general-ledger": Rule("oversee"),
    "POST /general-ledger": Rule("oversee", takes_files=True),
    "GET /releases": Rule("oversee"),
    "POST /releases": Rule("decide"),
    "POST /releases/{message_id}/file": Rule("decide"),
    "POST /clock": Rule("step_clock"),
    "POST /scenario": Rule("scenario"),
}
