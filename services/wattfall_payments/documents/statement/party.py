"""Whose statement it is: its ledger accounts, and the only references that it may be shown."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from wattfall_core.problems import BadInput, Problem
from wattfall_core.wording import did_you_mean
from wattfall_runtime.ports import StatusStore

_OF_A_PARTICIPANT = {
    "receivable": "Debts",
    "payable": "Credit invoices",
    "claims": "Claims",
    "rights": "Rights",
    "bounced": "Bounced payouts",
}
_OF_A_FIRM = {"credit": "Credit", "security": "Security"}
TITLES = _OF_A_PARTICIPANT | _OF_A_FIRM
Documents = dict[str, dict[str, Any]]


class Account(NamedTuple):
    name: str
    kind: str
    owner: str
    form: str = ""

    @property
    def title(self) -> str:
        return f"{TITLES[self.kind]}, {self.form.replace('_', ' ')}" if self.form else TITLES[self.kind]


@dataclass(frozen=True)
class Party:
    party_id: str
    is_firm: bool
    counter_party: str
    names: dict[str, str]  # of its participants
    invoices: Documents
    receipts: Documents
    payouts: Documents
    claims: Documents
    rights: Documents

    def account(self, name: str) -> Account | None:
        """Credit and security are the counter-party's, and stand behind each of its participants."""
        kind, _, owner = name.partition(":")
        owner, _, form = owner.rpartition(":") if kind == "security" else (owner, "", "")
        is_own = owner == self.counter_party if kind in _OF_A_FIRM else kind in TITLES and owner in self.names
        return Account(name, kind, owner, form) if is_own else None


async def party_of(status: StatusStore, party_id: str, is_firm: bool = False) -> Party:
    """An id that is both a participant's and a counter-party's means the participant, unless `is_firm`."""
    everyone = await status.listing("participants")
    members = [] if is_firm else [it for it in everyone if it["participant_id"] == party_id]
    if not members:
        is_firm, members = True, [it for it in everyone if it["counter_party"] == party_id]
    if not members:
        known = {it[key] for it in everyone for key in ("participant_id", "counter_party")}
        advice = did_you_mean(party_id, known) or "; see the participants report"
        raise BadInput([Problem(party_id, f"no participant or counter-party has this id{advice}")])
    names = {it["participant_id"]: it["name"] for it in members}

    async def own(noun: str) -> Documents:
        return {it[f"{noun}_id"]: it for it in await status.listing(f"{noun}s") if it["participant_id"] in names}

    documents = [await own(noun) for noun in ("invoice", "receipt", "payout", "claim", "right")]
    return Party(party_id, is_firm, members[0]["counter_party"], names, *documents)
