"""Inputs that wait: for their time, for the rest of their cycle, or for the auction or receipt that they name.

The first two kinds are deferred: no other service has seen them. The last kind has been taken, and the service that has
it does nothing until what it names has come. The indexes keep the cost of a write the same however many inputs wait.
"""

from bisect import bisect_left, insort
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from functools import partial
from itertools import takewhile

from wattfall_core.archive import Archive
from wattfall_core.choices import Choice
from wattfall_core.events.bidding import ResultsPosted
from wattfall_core.events.inputs.base import Input, input_types
from wattfall_core.events.inputs.cash import InvoiceSubmitted, ReceiptReported, ReceiptReturned
from wattfall_core.events.inputs.crrs import AuctionCompleted, OptionsBid, PcrrAllocated
from wattfall_core.events.inputs.market import RulesAdopted
from wattfall_core.events.turns import CycleControl, InputsDeferred, InputsWithdrawn
from wattfall_core.market import Market
from wattfall_core.money import Cents, dollars, plain
from wattfall_core.service import explains
from wattfall_core.state import Body, Changes, State, applies
from wattfall_core.times import local
from wattfall_core.timetable import name_of_input
from wattfall_intake.screening import Register

CycleKey = tuple[str, date]  # a cycle's kind and invoice date


def _cycle_key(of: Input | CycleControl) -> CycleKey | None:
    """The cycle of an invoice or of a control. None for any other input."""
    return (of.kind, of.invoice_date) if isinstance(of, InvoiceSubmitted | CycleControl) else None


def _cycle_id(cycle: CycleKey) -> str:
    return "{}-{}".format(*cycle)


def _name(waiting: Input) -> str:
    return name_of_input(type(waiting), waiting.key)


@dataclass(eq=False)
class _Wait:
    """One input on the waiting list."""

    number: int  # its place in the order of arrival
    input: Input
    since: datetime
    time: datetime  # when it takes effect
    awaits: str = ""  # what it names and has not come, such as "auction JUL25". Blank for one that is deferred


class Waiting(State):
    """The waiting list, with its report and its explanations. Inputs that are held after a failure are on it too.

    Upstream may send a cycle's invoices in pieces, each with a control: the count and total of the whole. The cycle is
    incomplete, and none of its invoices is taken, until those that wait match the latest control.
    """

    def __init__(self, market: Market, register: Register, changes: Changes) -> None:
        self._market, self._register, self._changes = market, register, changes
        self._arrivals = 0
        self._by_key: dict[str, list[_Wait]] = {}  # kinds can share a key, and a day's load can come in pieces
        self._by_time: dict[datetime, dict[CycleKey | None, dict[int, _Wait]]] = {}
        self._times: list[datetime] = []  # the keys of `_by_time`, in order
        self._by_awaited: dict[str, dict[int, _Wait]] = {}
        self._controls: dict[CycleKey | None, CycleControl] = {}
        self._sums: dict[
            CycleKey | None, tuple[int, Cents]
        ] = {}  # the count and total of each cycle's waiting invoices
        self._auctions_over: set[str] = set()
        self._withdrawals: Archive[str, tuple[Body, ...]] = Archive(per_block=1024)  # as they are explained, by key

    def ready(self, until: datetime | None = None) -> list[Input]:
        """The inputs that wait only for their time, in order of arrival. With `until`, those that are due by then."""
        waits = [it for group in self._ready_groups(until) for it in group.values()]
        return [it.input for it in sorted(waits, key=lambda it: it.number)]

    def latest(self, kind: type[Input], key: str) -> Input | None:
        """The last that came of the inputs that wait under a key."""
        return waits[-1].input if (waits := self._waits(kind, key)) else None

    def each_latest(self) -> list[Input]:
        """The same for every kind and key."""
        return list({_name(it.input): it.input for waits in self._by_key.values() for it in waits}.values())

    def next_time(self) -> datetime | None:
        """When the first of the `ready` inputs is due."""
        return next((it.time for group in self._ready_groups(None) for it in group.values()), None)

    def _ready_groups(self, until: datetime | None) -> Iterator[dict[int, _Wait]]:
        incomplete = self.incomplete()
        for time in takewhile(lambda it: until is None or it <= until, self._times):
            yield from (group for cycle, group in self._by_time[time].items() if cycle not in incomplete)

    def named(self, subject: str) -> list[Input]:
        """The waiting inputs that a decision's subject names, in order of arrival.

        A subject is an id, or a kind and an id, as in `ReceiptReported W1`. Failing that, it is a cycle, a file or a
        record.
        """
        key = subject.partition(" ")[2]
        found = self._by_key.get(subject) or [it for it in self._by_key.get(key, ()) if _name(it.input) == subject]
        found = found or [it for waits in self._by_key.values() for it in waits if subject in _groups(it.input)]
        return [it.input for it in sorted(found, key=lambda it: it.number)]

    def choices(self) -> Iterator[Choice]:
        """Each input, as the subject of `withdraw`."""
        for wait in (it for waits in self._by_key.values() for it in waits):
            about = f"from {wait.input.source}, waiting for {self._cause(wait)}"
            yield Choice(_name(wait.input), _amount(wait.input), about)

    def hold(self, held: Input, awaits: str) -> None:
        """Keep an input, whatever its time, until a turn takes it or it is withdrawn. Call only to apply an event."""
        self.end_wait(held)
        self._add(held, awaits)

    def split(self, inputs: Iterable[Input]) -> tuple[list[Input], list[Input]]:
        """The invoices that belong to an incomplete cycle, and then all the other inputs."""
        incomplete = self.incomplete()
        pieces: list[Input] = []
        others: list[Input] = []
        for offered in inputs:
            (pieces if incomplete and _cycle_key(offered) in incomplete else others).append(offered)
        return pieces, others

    def changes_control(self, control: CycleControl, offered: Sequence[Input], fresh: Sequence[Input]) -> bool:
        """Whether a control must be recorded.

        It must if it comes with new invoices, or if it comes with invoices that already wait and corrects their cycle's
        control.
        """
        cycle = _cycle_key(control)
        if any(_cycle_key(it) == cycle for it in fresh):
            return True
        is_waiting = any(_cycle_key(it) == cycle and self._waits(type(it), it.key) for it in offered)
        return is_waiting and control != self._controls.get(cycle) and cycle in self.incomplete()

    def incomplete(
        self, more: Iterable[Input] = (), controls: Iterable[CycleControl] = (), less: Iterable[Input] = ()
    ) -> dict[CycleKey | None, str]:
        """The cycles that do not match their control, each with a sentence that says by how much.

        They are judged as if `more` invoices and `controls` had come, and `less` invoices had been withdrawn.
        """
        wanted = self._controls | {_cycle_key(control): control for control in controls}
        sums = {cycle: self._sums.get(cycle, (0, 0)) for cycle in wanted}
        for sign, pieces in ((1, more), (-1, less)) if wanted else ():
            for piece in pieces:
                if isinstance(piece, InvoiceSubmitted) and (got := sums.get(_cycle_key(piece))):
                    sums[_cycle_key(piece)] = got[0] + sign, got[1] + sign * piece.amount
        return {
            cycle: f"{got[0]} of {control.count} invoices came: {dollars(got[1])} of {dollars(control.total)}."
            for cycle, control in wanted.items()
            if (got := sums[cycle]) != (control.count, control.total) and got[0]
        }

    def shortfalls(
        self, more: Iterable[Input] = (), controls: Iterable[CycleControl] = (), less: Iterable[Input] = ()
    ) -> dict[str, str]:
        """Like `incomplete`, but by cycle id: the subjects and texts of the cycle_incomplete alerts."""
        return {_cycle_id(it): text for it, text in self.incomplete(more, controls, less).items() if it}

    @applies
    def _deferred(self, event: InputsDeferred) -> None:
        was_incomplete = self.incomplete().keys()
        self._controls.update((_cycle_key(control), control) for control in event.controls)
        for deferred in event.decoded:
            self._add(deferred)
        self._show_cycles(was_incomplete ^ self.incomplete().keys())

    @applies
    def _withdrawn(self, event: InputsWithdrawn) -> None:
        was_incomplete = self.incomplete().keys()
        note = f"withdrawn at {local(self._market.now)} by decision {event.decision_id}"
        for withdrawn in event.decoded:
            self.end_wait(withdrawn)
            node = _node(withdrawn, f"{note}; from {withdrawn.source}")
            self._withdrawals[withdrawn.key] = (*self._withdrawals.get(withdrawn.key, ()), node)
            self._show(withdrawn)
        self._show_cycles(was_incomplete ^ self.incomplete().keys())

    def _taken(self, event: Input) -> None:
        if self._by_key:
            self.end_wait(event)

    handlers = dict.fromkeys(input_types(), _taken)

    @applies
    def _rules_adopted(self, event: RulesAdopted) -> None:
        self._taken(event)
        for wait in [it for waits in self._by_key.values() for it in waits if not it.awaits]:
            if (time := event.effective_time(wait.input) or wait.time) != wait.time:
                self._unindex(wait)
                wait.time = time
                self._index(wait)
                self._show(wait.input)

    @applies
    def _named_an_auction(self, event: PcrrAllocated | OptionsBid) -> None:
        for earlier in self._waits(type(event), event.key):
            self._remove(earlier)
        # Setting option bids to 0 is another way to take them back.
        if event.auction_id not in self._auctions_over and (isinstance(event, PcrrAllocated) or event.energy):
            self._add(event, f"auction {event.auction_id}")

    @applies
    def _auction_ended(self, event: AuctionCompleted | ResultsPosted) -> None:
        if isinstance(event, Input):
            self._taken(event)
        self._auctions_over.add(event.auction_id)
        self._arrived(f"auction {event.auction_id}")

    @applies
    def _returned(self, event: ReceiptReturned) -> None:
        self._taken(event)
        if not self._register.has(ReceiptReported, event.key) or self._waits(ReceiptReported, event.key):
            self._add(event, f"receipt {event.key}")

    @applies
    def _received(self, event: ReceiptReported) -> None:
        self._taken(event)
        self._arrived(f"receipt {event.key}")

    def _arrived(self, awaited: str) -> None:
        """End the wait of all that awaits this auction or receipt."""
        for wait in list(self._by_awaited.get(awaited, {}).values()):
            self._remove(wait)

    def _waits(self, kind: type[Input], key: str) -> list[_Wait]:
        return [it for it in self._by_key.get(key, ()) if type(it.input) is kind]

    def end_wait(self, ended: Input) -> None:
        """Take an input off the list, if it is there."""
        if wait := next((it for it in self._by_key.get(ended.key, ()) if it.input == ended), None):
            self._remove(wait)

    def _add(self, waiting: Input, awaits: str = "") -> None:
        now, rules = self._market.now, self._market.rules
        self._arrivals += 1
        wait = _Wait(self._arrivals, waiting, now, (rules and rules.effective_time(waiting)) or now, awaits)
        self._by_key.setdefault(waiting.key, []).append(wait)
        self._index(wait)
        if isinstance(waiting, InvoiceSubmitted) and not wait.awaits:
            count, total = self._sums.get(cycle := _cycle_key(waiting), (0, 0))
            self._sums[cycle] = count + 1, total + waiting.amount
        self._show(waiting)

    def _remove(self, wait: _Wait) -> None:
        waiting = wait.input
        self._by_key[waiting.key].remove(wait)
        if not self._by_key[waiting.key]:
            del self._by_key[waiting.key]
        self._unindex(wait)
        if isinstance(waiting, InvoiceSubmitted) and not wait.awaits:
            count, total = self._sums.pop(cycle := _cycle_key(waiting))
            if count > 1:
                self._sums[cycle] = count - 1, total - waiting.amount
            else:
                self._controls.pop(cycle, None)
        self._show(waiting)

    def _index(self, wait: _Wait) -> None:
        if wait.awaits:
            self._by_awaited.setdefault(wait.awaits, {})[wait.number] = wait
            return
        if wait.time not in self._by_time:
            insort(self._times, wait.time)
        self._by_time.setdefault(wait.time, {}).setdefault(_cycle_key(wait.input), {})[wait.number] = wait

    def _unindex(self, wait: _Wait) -> None:
        if wait.awaits:
            del self._by_awaited[wait.awaits][wait.number]
            if not self._by_awaited[wait.awaits]:
                del self._by_awaited[wait.awaits]
            return
        groups, cycle = self._by_time[wait.time], _cycle_key(wait.input)
        del groups[cycle][wait.number]
        if not groups[cycle]:
            del groups[cycle]
        if not groups:
            del self._by_time[wait.time], self._times[bisect_left(self._times, wait.time)]

    def _show(self, waiting: Input) -> None:
        self._changes.show("waiting", _name(waiting), partial(self.row, type(waiting), waiting.key))
        explains("intake", self._changes, waiting.key, partial(self._explanation, waiting.key))

    def _show_cycles(self, changed: set[CycleKey | None]) -> None:
        """A cycle that becomes whole, or ceases to be, changes what each of its invoices waits for."""
        for groups in self._by_time.values() if changed else ():
            for cycle in changed.intersection(groups):
                for wait in groups[cycle].values():
                    self._show(wait.input)

    def _cause(self, wait: _Wait) -> str:
        control = self._controls.get(cycle := _cycle_key(wait.input))
        if cycle and control and not wait.awaits and self._sums[cycle] != (control.count, control.total):
            return f"the rest of {_cycle_id(cycle)}"
        return wait.awaits or "its time"

    def row(self, kind: type[Input], key: str) -> Body | None:
        """A key's row of the `waiting` report."""
        if not (waits := self._waits(kind, key)):
            return None
        last, amount = waits[-1], _amount(waits[-1].input)
        return {
            "effective": "" if last.awaits else local(last.time),
            "input": kind.__name__,
            "key": key,
            "source": str(last.input.source),
            "waits_for": self._cause(last),
            "amount": "" if amount is None else plain(amount),
        }

    def _explanation(self, key: str) -> Body | None:
        nodes = list(self._withdrawals.get(key, ()))
        for wait in self._by_key.get(key, ()):
            when = "" if wait.awaits else f", and is dated {local(wait.time)}"
            note = f"waits for {self._cause(wait)} since {local(wait.since)}{when}; from {wait.input.source}"
            nodes.append(_node(wait.input, note))
        return {"label": f"Inputs with the id {key}", "inputs": nodes} if len(nodes) > 1 else next(iter(nodes), None)


def _amount(waiting: Input) -> Cents | None:
    """Its `amount`, if it has one in cents. An input of a plug-in may mean something else by that name."""
    return amount if isinstance(amount := getattr(waiting, "amount", None), int) else None


def _groups(waiting: Input) -> tuple[str, ...]:
    """The subjects that name an input together with others: its file or record, and an invoice's cycle."""
    cycle = _cycle_key(waiting)
    return (waiting.source.file, _cycle_id(cycle)) if cycle else (waiting.source.file,)


def _node(waiting: Input, note: str) -> Body:
    """An input as `wattfall explain` shows it."""
    amount, party = _amount(waiting), getattr(waiting, "participant_id", "")
    party = party or getattr(waiting, "counter_party", "")
    value = {} if amount is None else {"value": dollars(amount)}
    return {"label": f"{_name(waiting)}{party and f' of {party}'}", **value, "note": note}
