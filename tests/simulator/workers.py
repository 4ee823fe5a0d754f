"""Credit's answers again, with its valuation shared among workers that die and hand their shares over."""

import json

from shared_valuation import SharedValuation
from simulator.failure import require, require_same_entry
from wattfall_core.catalogue import collections_of


def answer_with_workers(quiet, dice, seen):
    shared = SharedValuation(quiet.journal.entries, dice.choice([1, 2, 4]), dice, require_same_entry).play()
    seen.update(shared.seen)
    own, theirs = set(collections_of("credit")), quiet.status.texts()
    for name in sorted(it for it in theirs.keys() | shared.documents.keys() if it[0] in own):
        is_same = json.dumps(shared.documents.get(name)) == theirs.get(name, "null")
        require(is_same, f"with workers, the {name[0]} document {name[1]!r} differs from the quiet run's")
