"""Why the reports may be out of date, from what each service last said of its progress."""

from collections.abc import Mapping, Sequence
from typing import Any

from wattfall_core.catalogue import SERVICES


def staleness(progress: Sequence[Mapping[str, Any]], last_turn: int = 0) -> str:
    """Blank if they are current. `last_turn` is how far the journal is known to reach."""
    turns = {it["service"]: int(it["turn"]) for it in progress}
    last_turn = max([last_turn, *turns.values()])
    behind = ", ".join(name for name in SERVICES if turns.get(name, 0) < last_turn)
    stale = {it.get("stale", "") for it in progress if it["turn"] == last_turn}
    return " ".join(filter(None, [behind and f"The reports of {behind} are behind the journal.", *sorted(stale)]))
