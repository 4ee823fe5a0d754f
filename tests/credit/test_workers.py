"""With its valuation shared among workers, credit writes the entries and the documents that it writes alone."""

import asyncio
import zlib
from collections import Counter
from datetime import date, time
from random import Random

import numpy as np
import pytest

from bidders import Auction, buy
from credit.incremental.test_agreement import RandomMarket
from credit_support import lot
from failing import failing
from shared_valuation import SharedValuation
from stored import stored_documents
from support import prices
from wattfall_core.catalogue import collections_of
from wattfall_core.delegation import PARTITIONS
from wattfall_core.events.alerts import AlertCleared
from wattfall_core.events.auctions import LotsRecorded
from wattfall_core.events.base import decode, encode, type_of
from wattfall_core.events.bidding import AuctionCreditSet
from wattfall_core.events.inputs.market import ParticipantRegistered, RulesAdopted
from wattfall_core.events.inputs.prices import PricesPublished
from wattfall_core.events.turns import TurnOpened
from wattfall_core.prices import DayPrices
from wattfall_core.problems import BrokenJournal
from wattfall_core.times import at
from wattfall_credit.assessment import MOVE_VALUATION
from wattfall_credit.incremental.fce import IncrementalFce
from wattfall_credit.service import Credit
from wattfall_credit.valuation import lots, share
from wattfall_credit.valuation.packed_prices import PackedDays
from wattfall_credit.valuation.placement import Placement
from wattfall_runtime.chain import Chain
from wattfall_runtime.entry import Entry, Plan
from wattfall_runtime.sharing import ShareReader
from wattfall_runtime.slimming import unpack_slimmed
from wattfall_runtime.sqlite.database import reading
from wattfall_runtime.sqlite.journal import SqliteJournal
from wattfall_runtime.worker import Worker


def differs(ours, theirs):
    assert ours.lines == theirs.lines
    pytest.fail(f"the header of {ours.place} differs")


def shown(documents):
    return {name: body for name, body in documents.items() if body and name[0] in collections_of("credit")}


def written_alone(seed):
    """Several things happen in each turn, so that one answer has several causes."""
    market, chain, credit, entries = RandomMarket(seed), Chain(), Worker(Credit()), []

    def write(entry):
        entries.append(entry)
        for ready in chain.offer(entry):
            credit.read(ready)

    for turn in range(16):
        events = [it for _ in range(3) for it in market.turn()] if turn else list(market.opening())
        events += [market.profile("ALDER")] * (turn == 5)
        opened = TurnOpened(time=at(market.today, time(9)))
        write(Entry.write(chain.next_place, [opened, *events], Plan((), ("credit",))))
        write(credit.answer(chain))
    return entries, {(it.collection, it.key): it.body for it in credit.documents()}


@pytest.mark.parametrize(("seed", "workers"), [(0, 1), (5, 2), (6, 4)])
def test_any_number_of_workers_give_the_same_entries_and_documents(seed, workers):
    entries, documents = written_alone(seed)
    shared = SharedValuation(entries, workers, Random(seed), differs, mishaps=0.2).play()
    assert shown(shared.documents) == shown(documents)
    assert len(shown(documents)) > 10 and shared.seen["fault: worker killed in mid-turn"]


def test_a_worker_keeps_only_the_lots_of_its_own_firms():
    shared = SharedValuation(written_alone(0)[0], PARTITIONS, Random(0), differs, mishaps=0).play()
    held = [{lot.holder for _, lot in it.reader.share.valuation.holdings._lots.values()} for it in shared.workers]
    assert sorted(map(sorted, filter(None, held))) == [["A1", "A2"], ["B"]]


def test_a_worker_that_catches_up_values_nothing_and_decodes_only_what_can_move_a_valuation(monkeypatch):
    entries, decoded = written_alone(0)[0], set()

    def noting(line):
        decoded.add(type_of(line))
        return decode(line)

    for module in ("wattfall_runtime.entry", share.__name__, lots.__name__):
        monkeypatch.setattr(f"{module}.decode", noting)
    monkeypatch.setattr(IncrementalFce, "refresh", lambda _: pytest.fail("it valued a day that nobody asked about"))
    reader, lead = ShareReader("valuation", [0]), [Entry(it.data) for it in entries if not it.follows]
    alert = AlertCleared(service="", kind="", subject="")
    for entry in lead:
        reader.offer(entry)
    reader.offer(Entry(Entry.write(reader._chain.next_place, [alert], Plan((), ("credit",))).data))
    assert reader.position == (len(lead) + 1, 0)
    assert PricesPublished in decoded and decoded <= MOVE_VALUATION | {ParticipantRegistered, RulesAdopted}


@pytest.mark.failing_service
def test_bids_are_screened_alike_and_a_turn_that_fails_after_credit_has_asked_is_forgotten(tmp_path):
    market = Auction(tmp_path, 'rulebook = "ercot-2026"', prices=prices("2025-05-01", "2025-06-09", WEST=30, NORTH=27))
    market.add_table("counter_party represents commenced\nALDER neither 2024-01-01\nBIRCH neither 2024-01-01")
    market.bid(buy("AC", 10, 5), buy("AC", 30, 1, term="24-Hours 2025-07-01 2025-07-31"), buy("BC", 50, 2))

    async def read():
        with reading(market.store) as connection:
            return [it async for it in SqliteJournal(connection).read()]

    def compare():
        shared = SharedValuation(asyncio.run(read()), 2, Random(1), differs, mishaps=0).play()
        stored = {(it.collection, it.key): it.body for it in stored_documents(market.store)}
        assert shown(shared.documents) == shown(stored)
        return shared

    market.play("2025-06-10", audited=False)
    assert {it["screening"] for it in market.rows("bid-screening")} == {"14080.00", "89280.00", "88000.00"}
    compare()
    with failing("auctions", lambda news: any(isinstance(it, AuctionCreditSet) for it in news)):
        market.play("2025-06-13", audited=False)
    assert compare().seen["worker had gone too far"] == 2


def test_a_turn_that_cannot_move_a_valuation_asks_no_worker():
    entries, _ = written_alone(0)
    chain, [opened] = Chain(), entries[-2].each(TurnOpened)
    for entry in entries:
        chain.offer(entry)
    shared = SharedValuation(entries, 1, Random(0), differs, mishaps=0).play()
    asked = shared.seen["questions to workers"]
    for ready in chain.offer(Entry.write(chain.next_place, [opened], Plan((), ("credit",)))):
        shared.credit.read(ready)
    assert not shared.credit.service.has_long_work()
    assert shared.credit.answer(chain).is_empty and shared.seen["questions to workers"] == asked


def test_lots_are_read_in_pieces_whatever_their_names_hold(monkeypatch):
    monkeypatch.setattr(lots, "_BYTES_AT_ONCE", 0)
    names = ['},{"holder":', '"lots":[', "]}", "x},{"]
    event = LotsRecorded(
        month="2025-07", lots=tuple(lot(it, it, (it,), ("N",), (5,)) for it in names), clearing_prices=True
    )
    sifted = lots.sifted(encode(event), names[1:])
    assert (tuple(sifted.lots), sifted.prices.named) == (event.lots[1:], [*names, "N"])
    assert list(lots.sizes_by_holder(encode(event))) == names
    assert decode(lots.without_lots(encode(event))) == event.model_copy(update={"lots": ()})


def test_a_slimmed_entry_is_still_checked_against_its_hash(monkeypatch):
    monkeypatch.setattr("wattfall_runtime.slimming._SMALL_BYTES", 0)
    monkeypatch.setattr("wattfall_runtime.slimming._BYTES_AT_ONCE", 7)
    entry = written_alone(0)[0][0]

    def unpacked(packed):
        return unpack_slimmed(packed, entry.hash, entry.stamp, "it", lambda line: line * line.startswith(b"Point"))

    kept = unpacked(entry.packed())
    assert (kept.hash, kept.lines) == (entry.hash, [it for it in entry.lines if it.startswith(b"PointListed")])
    for packed in (zlib.compress(entry.data.replace(b"ALDER", b"ELDER")), entry.packed()[:-200], b"junk"):
        with pytest.raises(BrokenJournal):
            unpacked(packed)


def test_firms_of_very_different_sizes_are_placed_evenly_and_for_good(monkeypatch):
    monkeypatch.setattr(Placement, "counter_party", lambda _, holder: holder)
    placement, sizes = Placement(), {f"F{n}": 10**6 // (n + 5) for n in range(400)}
    placement.place(sizes)
    placed, loads = dict(placement.partitions), Counter()
    for firm, size in sizes.items():
        loads[placed[firm]] += size
    assert len(loads) == PARTITIONS and max(loads.values()) < 1.01 * min(loads.values())
    placement.place({"F399": 10**9, "NEW": 10**10})
    assert placed.items() < placement.partitions.items() and placement.partitions["NEW"] != placed["F399"]


@pytest.mark.parametrize("unit", [1, 10**4])
def test_packed_prices_come_back_as_they_were(unit):
    hourly, days = np.array([[0, -251, np.nan], [9000_00, 2**35 + 1, 7]]) * unit, PackedDays()
    days[date.min] = DayPrices(rows := {"N": 0, "W": 1}, hourly)
    assert days[date.min].rows is rows and np.array_equal(days[date.min].hourly, hourly, equal_nan=True)
