"""One seed: a market, its quiet run, the audit, and the same again under faults and through restores."""

from collections import Counter
from contextlib import contextmanager
from functools import cache
from unittest.mock import patch

from idle_check import idle_services_asked
from simulator import auditor
from simulator.clock import run_in_virtual_time
from simulator.cluster import FaultyCluster
from simulator.coverage import features_of
from simulator.dice import Chance
from simulator.failure import require_every_turn_answered, require_same_documents
from simulator.market import InventedMarket
from simulator.papers import audit_papers
from simulator.paying import Treasury
from simulator.quiet import QuietRun
from simulator.store import CrashingStore
from simulator.workers import answer_with_workers
from wattfall_runtime import worker


def simulate(seed, note=lambda text: None, every_service=False):
    """Gives the head hash and what the seed covered, or raises. `note` is told of each fault as it strikes."""
    market, dice, seen = InventedMarket(seed, every_service=every_service), Chance(f"faults {seed}"), Counter()
    back_end = FaultyCluster if dice.chance(0.5) else CrashingStore
    with services_of(market) as names:
        note(f"{market.rules.rulebook} from {market.dice.start}, with {', '.join(names)} on {back_end.name}")
        quiet = QuietRun(market).play()
        entries = quiet.journal.entries
        require_every_turn_answered(entries)
        rows, tally = cache(quiet.rows), quiet.auditor.tally
        auditor.audit_reports(rows, tally, "credit" in market.followers)
        if market.is_in_force:
            run_in_virtual_time(audit_papers(quiet.status, rows, tally))
        noisy = back_end(quiet, dice, seen, note)
        noisy.play()
        if "credit" in market.followers and seed % 3 == 0:
            answer_with_workers(quiet, Chance(f"workers {seed}"), seen)
    require_same_documents(noisy.status, quiet.status)
    seen["void entries"] = auditor.audit_whole(noisy.journal, noisy.status, quiet.chain.head)

    if market.has_bank:
        market.followers = set()  # they move no money
        with services_of(market):
            Treasury(market, seed, seen, note).play()

    seen.update(features_of(entries))
    seen.update([f"rulebook: {market.rules.rulebook}", f"run: on {back_end.name}", f"run: of {len(names)} services"])
    seen["entries"] = len(entries)
    return quiet.chain.head, +seen


@contextmanager
def services_of(market):
    names = [it for it in worker.service_names() if it in market.followers or it not in worker.FOLLOWERS]
    followers = tuple(it for it in worker.FOLLOWERS if it in names)
    with (
        patch.multiple(worker, FOLLOWERS=followers, service_names=lambda: names),
        patch("wattfall_runtime.sqlite.playing.service_names", lambda: names),
        idle_services_asked(),
    ):
        yield names
