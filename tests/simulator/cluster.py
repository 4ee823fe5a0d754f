"""The same batches through the cluster's own code, each service by itself, while faults strike."""

import asyncio
import json
from collections import defaultdict
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

from simulator.clock import run_in_virtual_time
from simulator.failure import Failure, require, require_same_entry
from simulator.kafka import PROCESS, Admin, Broker, Consumer, Producer
from simulator.memory import MemoryJournal, MemoryStatus, finish
from simulator.process import FAULTS, Process
from wattfall_runtime import worker
from wattfall_runtime.chain import Chain
from wattfall_runtime.entry import Entry
from wattfall_runtime.kafka import parts
from wattfall_runtime.kafka.cloud_events import PUBLIC, document_in
from wattfall_runtime.kafka.feeding import send_to_feed
from wattfall_runtime.kafka.names import Topics
from wattfall_runtime.kafka.settings import Settings
from wattfall_runtime.kafka.tail import Tail, entries_in
from wattfall_runtime.ports import PROGRESS, published_positions
from wattfall_runtime.requests import Request

_MARKET = "simulated"
_PATIENCE_SECONDS = 15  # with nothing written


class FaultyCluster:
    name = "a cluster"
    part_bytes = 400, parts.PART_BYTES
    waking_seconds = 0.01, 0.5  # after which a stalled instance goes on, once it has been overtaken

    snapshot_bytes = 30_000

    def __init__(self, quiet, dice, seen, note):
        self._quiet, self.dice, self.seen, self._note = quiet, dice, seen, note
        self.settings, self.topics = Settings.model_construct(market=_MARKET, clock="driven"), Topics(_MARKET)
        self.broker, self.journal, self.status = Broker(), MemoryJournal(), MemoryStatus()
        self._assembler, self._processes = parts.Assembler(), defaultdict(list)
        self._expected = {it.place.position: it for it in quiet.journal.entries}
        self._hashes = {it.hash for it in quiet.journal.entries}
        self._filled, self._overtaken = set(), defaultdict(list)
        self._next_authors = defaultdict(set)
        for entry in quiet.journal.entries:
            for earlier in entry.place.after:
                self._next_authors[earlier].add(entry.place.author)
        self._faults = self._planned_faults()

    def _planned_faults(self):
        """By place. Most entries are empty, and a fault there shows little."""
        dice, entries = self.dice, self._quiet.journal.entries
        weights = [1 if it.is_empty else 3 if len(it.kinds) < 3 else 30 for it in entries]
        return {it.place.position: dice.choice(FAULTS) for it in dice.choices(entries, weights, k=dice.randint(2, 6))}

    def play(self):
        with ExitStack() as stack:
            if self.dice.chance(0.4):
                folder = Path(stack.enter_context(TemporaryDirectory()))
                self.settings = self.settings.model_copy(update={"snapshot_dir": folder})
            for name, value in {
                "wattfall_runtime.kafka.clients.AIOKafkaAdminClient": Admin,
                "wattfall_runtime.kafka.clients.AIOKafkaConsumer": Consumer,
                "wattfall_runtime.kafka.clients.AIOKafkaProducer": Producer,
                "wattfall_runtime.kafka.parts.PART_BYTES": self.dice.choice(self.part_bytes),
                "wattfall_runtime.kafka.publisher.SLICE_SECONDS": self.dice.choice([-1, 1, 1]),  # one document, or all
                "wattfall_runtime.kafka.batches.MOST_ENTRIES": self.dice.choice([3, 256]),
                "wattfall_runtime.kafka.replica.in_daemon_thread": _in_this_thread,
                "wattfall_runtime.kafka.delegation.in_daemon_thread": _in_this_thread,
                "wattfall_runtime.kafka.tail.Tail.go_to": self._counting(Tail.go_to),
                "wattfall_runtime.snapshots.DUE_BYTES": self.snapshot_bytes,
                # The wall clock would change a batch's compressed size, so its parts, and so what a seed does.
                "wattfall_runtime.entry._written": lambda _: "2025-01-01T00:00:00.000+00:00",
                "wattfall_runtime.entry.Entry.unpack": _unpack_once(Entry.unpack),
                "wattfall_runtime.entry.Entry.write": self._writing(Entry.write),
            }.items():
                stack.enter_context(patch(name, value))
            run_in_virtual_time(self._play())
        for collection, topic in self.topics.status.items():
            finish(self.status.put([document_in(collection, it.value) for it in self.broker.logs.get(topic, ())]))
        self._check_events()

    async def _play(self):
        self._loop = asyncio.get_running_loop()
        self._ended, self._moved_at = self._loop.create_future(), self._loop.time()
        self._loop.set_exception_handler(lambda _, it: "handle" in it and self._end(it["exception"]))
        for name in worker.service_names():
            self._lease(name)
        Process(self, "wattfall run", self._send_batches())
        await self._ended

    async def _send_batches(self):
        """Mostly it waits as `wattfall run` does. Sometimes it is cut short, and runs again or goes on to the next."""
        dice, committed = self.dice, self.broker.committed[self.topics.inputs_group]
        for batch in self._quiet.batches:
            for again in range(2 if dice.chance(0.1) else 1):
                offset = await send_to_feed(self.settings, Request(batch.inputs, until=batch.until))
                self.seen["fault: batch sent twice"] += again
            if dice.chance(0.8):
                await self._wait_until(lambda at=offset: committed.get(self.topics.feed, 0) > at)
                await asyncio.sleep(0.8 if self.settings.snapshot_dir else 0)  # snapshots are written in a lull
        reach = finish(published_positions(self._quiet.status))
        await self._wait_until(lambda: self._is_published(reach) and committed.get(self.topics.feed, 0) > offset)
        await self._wait_until(lambda: not any(it.is_stalled for own in self._processes.values() for it in own))
        await asyncio.sleep(0.6)  # for what is still on its way
        self._end()

    async def _wait_until(self, condition):
        while not condition():
            letters = self.broker.logs.get(self.topics.dead_letter)
            require(not letters, f"intake refused a batch: {letters}")
            if self._loop.time() - self._moved_at > _PATIENCE_SECONDS:
                empty = min(self._expected.keys() - self._filled, default=None)
                raise Failure(f"the cluster is stuck {f'at {empty}' if empty else 'after its last entry'}")
            await asyncio.sleep(0.05)

    def _is_published(self, reach):
        if len(self._filled) < len(self._expected):
            return False
        shown = [document_in(PROGRESS, it.value) for it in self.broker.logs[self.topics.status[PROGRESS]]]
        return reach.items() <= {(it.key, it.version) for it in shown}

    def _writing(self, write):
        """Arm the fault that is planned for a place, as its author decides."""

        def writing(place, events, *arguments, **options):
            process = PROCESS.get()
            if not process.fault and (fault := self._faults.pop(place.position, "")):  # one fault to a batch
                if fault == "stall of another release":
                    events, process.fault = self._answer_differently(events), fault
                    self._overtaken[place.position].append(process)
                elif self.dice.chance(0.65):
                    process.fault = fault
                else:
                    process.fault_elsewhere = fault
            return write(place, events, *arguments, **options)

        return writing

    def _counting(self, go_to):
        async def counting(tail, bookmark):
            self.seen["restart from a snapshot"] += (has_gone := await go_to(tail, bookmark))
            return has_gone

        return counting

    def _answer_differently(self, events):
        return [*events, *events[-1:]] if events else events

    def land(self, process, topic, messages):
        records = self.broker.append(topic, messages)
        if topic != self.topics.journal:
            self.broker.wake(topic, lambda _: topic == self.topics.feed)
        for record in records if topic == self.topics.journal else ():
            if message := self._assembler.add(record):
                entries = entries_in(message, record.offset)
                for entry in entries:
                    self._check_entry(entry)
                if len(entries) > 1:
                    self.seen[f"batch of {process.name}"] += 1
                authors = {name for it in entries for name in self._next_authors[it.hash]}
                self.broker.wake(topic, lambda it, authors=authors: it is process or it.name in authors)
        return records[-1] if records else None

    def _check_entry(self, entry):
        """The first entry in a place stands, and must be the quiet run's, unless it follows one that has lost."""
        self.journal.entries.append(entry)
        if not self._hashes.issuperset(entry.place.after):
            self.seen[f"the rest of a lost batch of {entry.place.author}"] += 1
        elif (position := entry.place.position) not in self._filled:
            require_same_entry(entry, self._expected.get(position))
            self._filled.add(position)
            self._moved_at = self._loop.time()
            for process in self._overtaken.pop(position, ()):
                self._loop.call_later(self.dice.uniform(*self.waking_seconds), self._wake, process)

    def _check_events(self):
        """Each public event that stands is published at least once, always the same, and no other is."""
        chain, published = Chain(), {}
        entries = [it for written in self._quiet.journal.entries for it in chain.offer(written)]
        due = {
            (*it.place.position, n): kind.__name__
            for it in entries
            for n, kind in enumerate(it.kinds)
            if kind in PUBLIC
        }
        for record in (it for topic in self.topics.events.values() for it in self.broker.logs.get(topic, ())):
            event = json.loads(record.value)
            place = tuple(map(int, event["id"].split(".")))
            require(due.get(place) == event["type"].split(".")[1], f"event {event['id']} is published, and is void")
            require(published.setdefault(place, event) == event, f"event {event['id']} is published in two forms")
        require(len(published) == len(due), f"events are never published: {sorted(due.keys() - published.keys())[:5]}")

    def stalled(self, process, until_overtaken):
        self._loop.call_later(self.dice.uniform(0.05, 0.3), self._lease, process.name)
        if not until_overtaken:
            self._loop.call_later(self.dice.uniform(0, 1.2), self._wake, process)

    def _wake(self, process):
        process.wake()
        self._loop.call_later(self.dice.uniform(0, 0.3), self._lease, process.name)

    def died(self, process):
        self._processes[process.name].remove(process)
        self._loop.call_later(self.dice.uniform(0, 0.3), self._lease, process.name)

    def _lease(self, name):
        """The oldest instance that answers is active. A stalled one does not hear that it no longer is."""
        if not (awake := [it for it in self._processes[name] if not it.is_stalled]):
            self._processes[name] += (awake := [Process(self, name)])
        for process in awake:
            process.health.is_active = process is awake[0]

    def check_task(self, task):
        if not task.cancelled() and task.exception():
            self._end(task.exception())

    def _end(self, error=None):
        if not self._ended.done():
            self._ended.set_exception(error) if error else self._ended.set_result(None)

    def note(self, text):
        self._note(f"after {len(self._filled)} entries, {text}")


def _unpack_once(unpack):
    """Every reader would get the same from the same bytes, and that work would be most of a seed's."""
    known = {}

    def unpack_once(packed, stored_hash, stamp, where):
        if (packed, stored_hash) not in known:
            known[packed, stored_hash] = unpack(packed, stored_hash, stamp, where)
        return known[packed, stored_hash]

    return unpack_once


async def _in_this_thread(work):
    """Virtual time would run on while a real thread works."""
    return work()
