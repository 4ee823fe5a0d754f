"""What the simulator finds."""

import json

from wattfall_core.events.turns import FollowerFailed, TurnFailed


class Failure(AssertionError):
    pass


def require(holds, otherwise):
    if not holds:
        raise Failure(otherwise)


def require_every_turn_answered(entries):
    """The runtime goes on past a fault in a rule, so the simulator must look for it."""
    for entry in entries:
        for failed in entry.events({TurnFailed, FollowerFailed}):
            raise Failure(f"{failed.service} could not answer {entry.place}: {failed.cause}")


def require_same_entry(entry, quiet):
    """`quiet` is the quiet run's entry in that place, if it has one."""
    require(quiet, f"{entry.place} is not in the quiet run: {entry.data[:600]}")
    if entry.hash != quiet.hash:
        ours, theirs = (it.data.decode().split("\n") for it in (entry, quiet))
        raise Failure(f"{entry.place} differs from the quiet run's:\n{_difference(ours, theirs)}")


def require_same_documents(status, quiet):
    ours, theirs = status.texts(), quiet.texts()
    for name in sorted(name for name in ours.keys() | theirs.keys() if ours.get(name) != theirs.get(name)):
        here, there = (json.dumps(json.loads(it.get(name, "null")), indent=0, sort_keys=True) for it in (ours, theirs))
        if here != there:
            lines = _difference(here.split("\n"), there.split("\n"))
            raise Failure(f"the {name[0]} document {name[1]!r} differs from the quiet run's:\n{lines}")


def _difference(ours, theirs):
    sides = ("here ", ours, theirs), ("quiet", theirs, ours)
    return "\n".join(
        f"  {side} {it[:400]}" for side, own, other in sides for it in [x for x in own if x not in other][:8]
    )
