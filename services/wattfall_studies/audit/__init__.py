"""The audit: recomputes the books from the journal alone, and checks them.

It runs none of the rules, so that a fault in one cannot hide itself. Of payments it takes only the names of ledger
accounts and the form of an instruction's id.
"""

from collections.abc import AsyncIterator
from dataclasses import dataclass, field
from pkgutil import resolve_name
from typing import Literal

from wattfall_core.catalogue import DECLARATIONS
from wattfall_core.events.payments import MoneyMoved
from wattfall_core.money import plain
from wattfall_core.problems import BrokenJournal
from wattfall_core.timetable import FOLLOWERS
from wattfall_runtime.chain import Chain, is_read_by
from wattfall_runtime.entry import Entry
from wattfall_runtime.ports import Journal, StatusStore, published_positions
from wattfall_runtime.reports.listing import rows_of
from wattfall_studies.audit.checks import closing_faults, faults_of, unreconciled
from wattfall_studies.audit.faults import CHECKS
from wattfall_studies.audit.tally import Tally


@dataclass
class Audit:
    """What an audit found. `faults` has a list for each of CHECKS, and positions are a turn and a step."""

    entries: int = 0
    void: int = 0  # entries that lost their place to another
    head: str = ""
    position: tuple[int, int] = (0, 0)
    last_posting: tuple[int, int] = (0, 0)
    last_answer: tuple[int, int] = (0, 0)  # the last entry that every service reads
    last_read: dict[str, tuple[int, int]] = field(default_factory=dict)  # and that each follower does
    is_whole: bool = True  # whether the journal could be read to its end
    faults: dict[str, list[str]] = field(default_factory=lambda: {check: [] for check in CHECKS})

    @property
    def holds(self) -> bool:
        return not any(self.faults.values())

    def state_of(self, check: str) -> Literal["ok", "failed", "unsure"]:
        """A check that found nothing is unsure if the journal could not be read to its end."""
        return "failed" if self.faults[check] else "ok" if self.is_whole else "unsure"


async def audit(journal: Journal, status: StatusStore, kept_head: str = "") -> Audit:
    """Check a journal and its reports. `kept_head` is an earlier audit's head hash, which must be in the chain."""
    result, chain, tally = Audit(), Chain(), Tally()
    # Read before the journal, which then reaches at least as far even while services are writing.
    shown = await published_positions(status)
    balances = await status.listing("trial-balance")
    broken = await broken_invariants(status)
    try:
        async for entry in _accepted(journal, chain):
            _check(entry, tally, result)
            kept_head = "" if entry.hash == kept_head else kept_head
    except BrokenJournal as error:
        result.faults["chain"].append(str(error))
        result.is_whole = False
    else:
        if result.last_posting <= shown.get("payments", (0, 0)):  # or else the documents are still on their way
            result.faults["reports"] += _misreported(tally, balances)
        for service, faults in broken.items():  # likewise, only of the services that have published everything
            if result.last_read.get(service, result.last_answer) <= shown.get(service, (0, 0)):
                result.faults["reports"] += faults
        for check, fault in closing_faults(tally):
            result.faults[check].append(fault)
        if (furthest := max(shown.values(), default=(0, 0))) > chain.reach:
            result.faults["chain"].append(
                f"the journal ends at turn {chain.reach[0]}, but reports reach turn {furthest[0]}"
            )
        if kept_head:
            result.faults["chain"].append(f"no entry has the hash {kept_head}")
    result.head, result.position, result.void = chain.head, chain.reach, chain.void
    return result


async def broken_invariants(status: StatusStore) -> dict[str, list[str]]:
    """By service, what its reports show that its declared invariants forbid. Reports of an older layout are skipped."""
    broken: dict[str, list[str]] = {}
    for service in await published_positions(status, current_only=True):
        declared = DECLARATIONS[service].invariants
        for invariant in resolve_name(declared) if declared else ():
            rows = [await rows_of(status, it) for it in invariant.reports]
            broken.setdefault(service, []).extend(f"{service}: {it}" for it in invariant.faults(*rows))
    return broken


async def _accepted(journal: Journal, chain: Chain) -> AsyncIterator[Entry]:
    """The entries that stand, with those that credit or the forecast has yet to follow, since money moved in them."""
    async for offered in journal.read():
        for entry in chain.offer(offered):
            yield entry
    for entry in chain.backlog:
        yield entry


def _check(entry: Entry, tally: Tally, result: Audit) -> None:
    entry.check_known()  # what it cannot read, it cannot vouch for
    result.entries += 1
    if not entry.follows:
        result.last_answer = entry.place.position
    for follower in FOLLOWERS:
        if is_read_by(entry, follower):
            result.last_read[follower] = entry.place.position
    if any(issubclass(kind, MoneyMoved) for kind in entry.kinds):
        result.last_posting = entry.place.position
    faults = [fault for event in entry.events(Tally.handlers) for fault in faults_of(event, tally)]
    for check, fault in [*faults, *unreconciled(tally)]:
        result.faults[check].append(f"{entry.place}: {fault}")


def _misreported(tally: Tally, rows: list[dict[str, str]]) -> list[str]:
    """The accounts for which the trial balance report differs from the journal's postings."""
    shown = {row["account"]: (row["debit"], row["credit"]) for row in rows}
    due = {name: (plain(max(it, 0)), plain(max(-it, 0))) for name, it in tally.ledger.items() if it}
    wrong = sorted(name for name in shown.keys() | due.keys() if shown.get(name) != due.get(name))
    return [f"the trial balance misstates {name}" for name in wrong]
