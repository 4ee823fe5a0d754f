"""Which partition each firm is valued in.

A few firms hold most of the CRRs, so a hash of their names would give one worker in four nearly a third of them. A
firm is instead placed for good when its first lots come, in the partition that has least. That follows from the journal
alone, so every worker finds the same. No figure depends on it, and credit learns it from the replies.
"""

from collections import Counter
from collections.abc import Mapping

from wattfall_core.delegation import PARTITIONS
from wattfall_core.events.inputs.market import ParticipantRegistered
from wattfall_core.market import Market
from wattfall_core.model import CounterPartyId, ParticipantId
from wattfall_core.state import applies


class Placement(Market):
    """The market as a worker knows it. Of a participant it keeps only its firm, which never changes."""

    def __init__(self) -> None:
        super().__init__()
        self._firms: dict[ParticipantId, CounterPartyId] = {}
        self._loads = [0] * PARTITIONS
        self.partitions: dict[CounterPartyId, int] = {}

    def counter_party(self, participant_id: ParticipantId) -> CounterPartyId:
        return self._firms.get(participant_id, "")

    def place(self, sizes: Mapping[ParticipantId, int]) -> None:
        """Count the sizes of some holders' new lots, and place their firms, the largest first."""
        by_firm = Counter[CounterPartyId]()
        for holder, size in sizes.items():
            by_firm[self.counter_party(holder)] += size
        for firm, size in sorted(by_firm.items(), key=lambda it: (it[0] not in self.partitions, -it[1], it[0])):
            self._loads[self.partitions.setdefault(firm, self._loads.index(min(self._loads)))] += size

    @applies
    def _registered(self, event: ParticipantRegistered) -> None:
        self._firms[event.participant_id] = event.counter_party
        self.members.setdefault(event.counter_party, set()).add(event.participant_id)
