"""Services fail at random turns of an invented market. Crashes, stalls and twins then change nothing in the books."""

from collections import Counter
from contextlib import ExitStack
from datetime import time
from itertools import product
from zlib import crc32

import pytest

from failing import failing
from simulator import auditor
from simulator.cluster import FaultyCluster
from simulator.dice import Chance
from simulator.failure import require_same_documents
from simulator.market import InventedMarket
from simulator.quiet import QuietRun
from simulator.seed import services_of
from simulator.store import CrashingStore
from wattfall_core.events.inputs.base import Source
from wattfall_core.events.inputs.decisions import DecisionEntered
from wattfall_core.events.turns import TurnFailed, TurnOpened
from wattfall_core.times import DAY, at

pytestmark = pytest.mark.failing_service


def at_random(name, one_in):
    """By what the service was told alone, so that every instance of it fails alike."""

    def when(news):
        told = [it.time if isinstance(it, TurnOpened) else type(it).__name__ for it in news]
        return crc32(f"{name} {told}".encode()) % one_in == 0

    return when


def retries(market, names):
    """Of every service, on every third day."""
    for days, name in product(range(3, market.dice.days, 3), names):
        said = {"action": "retry", "subject": name, "reason": "mended", "entered_by": "ana"}
        entered = at(market.dice.start + days * DAY, time(9))
        yield DecisionEntered(source=Source(file="retries"), decision_id=f"{name}{days}", entered=entered, **said)


def play(seed, back_end):
    """Gives the failures by service."""
    market = InventedMarket(seed)
    with services_of(market) as names, ExitStack() as stack:
        for name in set(names) - {"intake"}:
            stack.enter_context(failing(name, at_random(f"{seed} {name}", 40)))
        market.inputs += retries(market, names)
        quiet = QuietRun(market).play()
        noisy = back_end(quiet, Chance(f"faults {seed}"), Counter(), lambda _: None)
        noisy.play()
    require_same_documents(noisy.status, quiet.status)
    auditor.audit_whole(noisy.journal, noisy.status, quiet.chain.head)
    return Counter(it.service for entry in quiet.journal.entries for it in entry.each(TurnFailed))


@pytest.mark.parametrize("back_end", [CrashingStore, FaultyCluster])
@pytest.mark.parametrize("seed", [1, 2])
def test_the_books_are_those_of_a_quiet_run(seed, back_end):
    assert play(seed, back_end)
