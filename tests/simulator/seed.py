"""One seed: a market, its quiet run, the audit, and the same again under faults."""

from collections import Counter
from functools import cache

from simulator import auditor
from simulator.cluster import FaultyCluster
from simulator.coverage import features_of
from simulator.dice import Chance
from simulator.failure import require_same_documents
from simulator.market import InventedMarket
from simulator.quiet import QuietRun
from simulator.store import CrashingStore


def simulate(seed, note=lambda text: None):
    """Gives the head hash and what the seed covered, or raises. `note` is told of each fault as it strikes."""
    market, dice, seen = InventedMarket(seed), Chance(f"faults {seed}"), Counter()
    note(f"{market.rules.rulebook}, {market.dice.start} to {market.dice.end}")
    quiet = QuietRun(market).play()
    entries = quiet.journal.entries
    auditor.audit_each_step(entries)
    auditor.audit_reports(cache(quiet.rows))

    on_cluster = dice.chance(0.6)
    noisy = FaultyCluster(quiet, dice, seen, note) if on_cluster else CrashingStore(quiet, dice, seen)
    noisy.play()
    require_same_documents(noisy.status, quiet.status)
    seen["void entries"] = auditor.audit_whole(noisy.journal, noisy.status, entries[-1].hash)

    seen.update(features_of(entries))
    seen.update([f"rulebook: {market.rules.rulebook}", f"back end: {'cluster' if on_cluster else 'store'}"])
    seen["entries"] = len(entries)
    return entries[-1].hash, +seen
