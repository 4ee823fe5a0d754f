"""Intake with no other service, and a stand-in for Kafka around it."""

import asyncio
import re
from collections import Counter
from datetime import date
from types import SimpleNamespace

from upstream import encoded, rows
from wattfall_core.events.inputs.base import Input
from wattfall_core.events.inputs.cash import InvoiceSubmitted
from wattfall_core.times import end_of, local
from wattfall_intake.folder.reading import read_market
from wattfall_intake.service import Intake
from wattfall_runtime.kafka.health import Health
from wattfall_runtime.kafka.intake import Inbox, IntakeLoop
from wattfall_runtime.kafka.names import Topics
from wattfall_runtime.kafka.parts import Message
from wattfall_runtime.kafka.records import feed_data, feed_headers, feed_request, upstream_request
from wattfall_runtime.kafka.settings import Settings
from wattfall_runtime.requests import fresh_in, run_until, turns_for

TOPICS = Topics("wattfall")


class LoneIntake:
    """Intake alone, in a market that has been played through 2025-02-20."""

    def __init__(self, folder):
        self.intake, self.turns, self.documents = Intake(), [], {}
        self.run(folder, date(2025, 2, 20))

    def run(self, folder, day):
        sent = run_until(self.intake, self.intake.screen(read_market(folder)), end_of(day))
        self.take(feed_request(Message(feed_headers(sent), feed_data(sent)), "feed@0"))

    def apply(self, events):
        self.turns.append(events)
        for event in events:
            self.intake.apply(event)
        self.documents |= {name: render() for name, render in self.intake.changes.take().items()}

    def take(self, request):
        for events in turns_for(self.intake, request, fresh_in(self.intake, request), request.until):
            self.apply(events)

    def send(self, table, text):
        self.take(upstream_request(table, encoded(rows(table, text)), table))

    def piece(self, text, count, total):
        self.take(upstream_request("invoices", encoded(piece(text, count, total)), "piece"))

    def advance(self, until):
        self.take(upstream_request("clock", encoded({"until": until}), "clock"))

    def restart(self):
        self.intake, turns, self.turns = Intake(), self.turns, []
        for events in turns:
            self.apply(events)

    def taken(self, kind: type[Input]):
        """The time and the keys of each turn that took such inputs."""
        found = ((local(it[0].time)[:16], [one.key for one in it if isinstance(one, kind)]) for it in self.turns)
        return [(time, keys) for time, keys in found if keys]

    def cycles(self):
        return [keys for _, keys in self.taken(InvoiceSubmitted)]

    def shown(self, collection):
        return [body for (of, _), body in self.documents.items() if of == collection and body]

    def alerts(self):
        """Each open alert's kind and subject, and then the counts and amounts that its text names."""
        return [
            " ".join([it["kind"], it["subject"], *re.findall(r"-?\$?\d+(?:\.\d+)?", it["text"])])
            for it in self.shown("alerts")
            if it["state"] == "open"
        ]


def piece(text, count, total):
    return {"rows": rows("invoices", text), "count": count, "total": total}


class FakeKafka:
    """Stands in for Kafka and the journal. Each read, whether a poll or a drain, gives the next batch of records."""

    is_next_writer, has_more_to_publish, latest_run = True, False, ""
    chain = SimpleNamespace(next_place=SimpleNamespace(turn=1))

    def __init__(self, lone, *batches):
        self.lone, self.batches, self.health = lone, [[], *batches], Health("intake")
        self.offsets, self.commits, self.letters = Counter(), [], []
        self.worker = SimpleNamespace(service=lone.intake)

    async def serve(self):
        self.health.is_active = True
        inbox = Inbox(self, self, Settings(clock="driven"), self.health)
        intake_loop = IntakeLoop(self, inbox, self.health, is_live=False)
        intake_loop._open = self._open
        await intake_loop.serve()
        return self

    def _next(self):
        found = []
        for table, body in self.batches.pop(0) if self.batches else ():
            topic = TOPICS.inputs[table]
            found.append(SimpleNamespace(topic=topic, offset=self.offsets[topic], value=encoded(body)))
            self.offsets[topic] += 1
        return found

    async def _open(self, turns):
        for events in turns:
            self.lone.apply(events)

    async def poll(self, seconds):
        self.health.is_active = bool(self.batches or not seconds)
        return self._next()

    async def drain(self):
        yield self._next()

    async def positions(self):
        return {TOPICS.feed: 7, TOPICS.dead_letter: 0}

    async def commit(self, offsets):
        self.commits.append({TOPICS.short(topic): offset for topic, offset in offsets.items()})

    async def committed(self, topic):
        return next((it[name] for it in reversed(self.commits) if (name := TOPICS.short(topic)) in it), 0)

    async def send(self, topic, value, key, partition, headers):
        self.letters.append(key.decode())
        return asyncio.sleep(0)

    async def read(self, seconds):
        pass
