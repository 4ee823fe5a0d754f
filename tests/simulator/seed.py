"""One seed: a market, its quiet run, the audit, and the same again under faults and through restores."""

from collections import Counter
from contextlib import ExitStack, contextmanager
from functools import cache
from unittest.mock import patch

from simulator import auditor
from simulator.cluster import FaultyCluster
from simulator.coverage import features_of
from simulator.dice import Chance
from simulator.failure import require_every_turn_answered, require_same_documents
from simulator.market import InventedMarket
from simulator.paying import Treasury
from simulator.quiet import QuietRun
from simulator.store import CrashingStore
from wattfall_runtime import worker


def simulate(seed, note=lambda text: None):
    """Gives the head hash and what the seed covered, or raises. `note` is told of each fault as it strikes."""
    market, dice, seen = InventedMarket(seed), Chance(f"faults {seed}"), Counter()
    back_end = FaultyCluster if dice.chance(0.5) else CrashingStore
    with services_of(market) as names:
        note(f"{market.rules.rulebook} from {market.dice.start}, with {', '.join(names)} on {back_end.name}")
        quiet = QuietRun(market).play()
        entries = quiet.journal.entries
        require_every_turn_answered(entries)
        auditor.audit_reports(cache(quiet.rows), quiet.auditor.tally, market.has_followers)
        noisy = back_end(quiet, dice, seen, note)
        noisy.play()
    require_same_documents(noisy.status, quiet.status)
    seen["void entries"] = auditor.audit_whole(noisy.journal, noisy.status, entries[-1].hash)

    if market.has_bank:
        market.has_followers = False  # they move no money
        with services_of(market):
            Treasury(market, seed, seen, note).play()

    seen.update(features_of(entries))
    seen.update([f"rulebook: {market.rules.rulebook}", f"run: on {back_end.name}", f"run: of {len(names)} services"])
    seen["entries"] = len(entries)
    return entries[-1].hash, +seen


@contextmanager
def services_of(market):
    names = [it for it in worker.service_names() if market.has_followers or it not in worker.FOLLOWERS]
    with ExitStack() as stack:
        if not market.has_followers:
            stack.enter_context(patch.multiple(worker, FOLLOWERS=(), service_names=lambda: names))
        yield names
