"""State that a restart has lost may not show in the books for months, so the services' states are compared too."""

from collections import deque
from collections.abc import Mapping
from dataclasses import fields, is_dataclass

from simulator.failure import require
from wattfall_core.timetable import FOLLOWERS

# Classes and attributes that fill as they are asked, and so depend on when a service started. Most of the followers do.
CACHES = {
    *FOLLOWERS,
    *("Changes", "Payers", "InvoiceFinder", "Reconciliation._rows", "Reconciliation._outdated_from"),
    *("Activity._everyone", "Load._shares", "Valuation._positions"),
}


def require_same_states(workers, quiet_workers):
    pairs = [(name, it.service, quiet_workers[name].service) for name, it in workers.items() if name not in CACHES]
    seen = {}  # it keeps each alive, so that no id is used again
    while pairs:
        path, ours, theirs = pairs.pop()
        if id(ours) in seen or (kind := type(ours).__name__) in CACHES or _are_equal(ours, theirs):
            continue
        seen[id(ours)], own, other = ours, _parts(ours), _parts(theirs)
        is_alike = own is not None and other is not None and own.keys() == other.keys()
        require(is_alike, f"{path} differs from the quiet run's:\n  here  {ours!r:.400}\n  quiet {theirs!r:.400}")
        pairs += ((f"{path}.{key}", it, other[key]) for key, it in own.items() if f"{kind}.{key}" not in CACHES)


def _are_equal(ours, theirs):
    try:
        return bool(ours == theirs)
    except ValueError:  # it is an array, or holds one
        return hasattr(ours, "tobytes") and ours.tobytes() == theirs.tobytes()


def _parts(value):
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, list | tuple | deque):
        return dict(enumerate(value))
    if is_dataclass(value):
        return {it.name: getattr(value, it.name) for it in fields(value)}
    if hasattr(value, "__dict__"):
        return {name: it for name, it in vars(value).items() if name not in ("__orig_class__", "_handlers")}
    return None
