"""One instance of a service on the simulated cluster, and what can befall it."""

import asyncio
from contextvars import Context

from aiokafka.errors import KafkaTimeoutError

from simulator.kafka import PROCESS
from wattfall_runtime.kafka.app import _keep_working as keep_working
from wattfall_runtime.kafka.health import Health

FAULTS = ("crash", "stall", "stall of another release", "lost request", "lost answer", "duplicate")


def _is_batch(messages):
    return any(name == "batch" for it in messages if len(it) == 3 for name, _ in it[2])


class Process:
    def __init__(self, cluster, name, work=None):
        self.cluster, self.name, self.health = cluster, name, Health(name)
        self._dice, self._loop = cluster.dice, asyncio.get_running_loop()
        self._pace = self._dice.choice([0.001, 0.002, 0.004])
        self.is_dead, self.is_stalled, self._held = False, False, []
        self.fault = ""  # which strikes its next write to the journal
        self.fault_elsewhere = ""  # likewise for status, events and offsets
        context = Context()
        context.run(PROCESS.set, self)
        self.task = self._loop.create_task(work or keep_working(name, cluster.settings, self.health), context=context)
        self.task.add_done_callback(cluster.check_task)

    def latency(self, topic):
        return self._pace * (1 if topic == self.cluster.topics.journal else self._dice.randint(5, 25))

    def later(self, seconds, *call):
        self._loop.call_later(seconds, self.now_or_on_waking, *call)

    def now_or_on_waking(self, function, *arguments):
        if self.is_stalled:
            self._held.append((function, arguments))
        elif not self.is_dead:
            function(*arguments)

    def deliver(self, topic, messages, effect, answer):
        """A request reaches the broker, unless a fault strikes it."""
        messages.has_left, dice = True, self._dice
        if topic == self.cluster.topics.journal:
            fault, self.fault, where = self.fault, "", "an entry"
        else:
            fault, self.fault_elsewhere, where = self.fault_elsewhere, "", "publishing"
        if fault:
            self.cluster.seen[f"fault: {fault}"] += 1
            self.cluster.note(f"{self.name}: {fault} in {where}, on {topic}")
        if fault.startswith("stall"):
            self.is_stalled = True
            self._held.append((self.deliver, (topic, messages, effect, answer)))
            self.cluster.stalled(self, until_overtaken=fault != "stall")
        elif fault == "crash":  # what it had sent may still arrive, even after its successor has started
            arrives = messages[: dice.choice([0, dice.randint(0, len(messages)), len(messages)])]
            self.cluster.seen["fault: crash within a batch"] += 0 < len(arrives) < len(messages) and _is_batch(messages)
            self._loop.call_later(dice.choice([0, 0, dice.uniform(0, 0.5)]), effect, self, topic, arrives)
            self.kill()
        else:
            landed = None if fault == "lost request" else effect(self, topic, messages)
            if fault == "duplicate":
                self._loop.call_later(dice.choice([0, dice.uniform(0, 0.5)]), effect, self, topic, messages)
            if not answer.done():
                answer.set_exception(KafkaTimeoutError()) if fault.startswith("lost") else answer.set_result(landed)

    def wake(self):
        """It goes on as if no time had passed, and at first still believes that it is active."""
        self.is_stalled, held, self._held = False, self._held, []
        for function, arguments in held:
            self.now_or_on_waking(function, *arguments)

    def kill(self):
        self.is_dead = True
        self.task.cancel()
        self.cluster.died(self)
