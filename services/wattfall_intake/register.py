"""Every input that has been taken or is waiting, so that none is taken twice."""

from hashlib import blake2b
from typing import NamedTuple

from wattfall_core.archive import Archive
from wattfall_core.events.controls import ChangeConfirmed
from wattfall_core.events.inputs.base import Input, Source, input_types
from wattfall_core.events.inputs.decisions import DecisionEntered
from wattfall_core.events.inputs.defaults import DefaultCarriedOver
from wattfall_core.events.inputs.market import DatesPublished, OperatorDescribed, ParticipantRegistered, RulesAdopted
from wattfall_core.events.turns import InputsDeferred, InputsWithdrawn
from wattfall_core.market import Market
from wattfall_core.rulebooks import parameter_rows
from wattfall_core.state import Changes, State, applies


class Taken(NamedTuple):
    digest: bytes
    file: str
    row: int | None

    @classmethod
    def of(cls, taken: Input) -> "Taken":
        return cls(blake2b(taken.content(), digest_size=16).digest(), taken.source.file, taken.source.row)

    @property
    def source(self) -> Source:
        return Source(file=self.file, row=self.row)


def _name(kind: type[Input], key: str) -> str:
    return f"{kind.__name__} {key}"


class Register(State):
    def __init__(self, market: Market, changes: Changes) -> None:
        self._market, self._changes = market, changes
        self._taken: Archive[str, Taken] = Archive(per_block=1024)
        self._records: Archive[str, None] = Archive(per_block=1024)
        self._corrected: dict[str, bytes] = {}  # the digests of the files' rows that a record has since corrected
        self._withdrawn: Archive[str, tuple[Taken, ...]] = Archive(per_block=1024)
        self.entered_by: dict[str, str] = {}  # each decision's author
        self.opening_debts: set[str] = set()

    def earlier(self, offered: Input) -> Taken | None:
        return self._taken.get(_name(type(offered), offered.key))

    def has(self, kind: type[Input], key: str) -> bool:
        return _name(kind, key) in self._taken

    def is_new(self, offered: Input) -> bool:
        """A record that is read again after a crash, or a folder that is run again, must undo no later correction."""
        if self.stays_withdrawn(offered):
            return False
        if (earlier := self.earlier(offered)) is None:
            return True
        again = Taken.of(offered)
        if again.digest == earlier.digest:
            return False
        if offered.source.is_record:
            return str(again) not in self._records
        return again.digest != self._corrected.get(_name(type(offered), offered.key))

    def stays_withdrawn(self, offered: Input) -> bool:
        """Files and records are read again and again, so only a new record brings back what was withdrawn."""
        if not (withdrawn := self._withdrawn.get(_name(type(offered), offered.key))):
            return False
        again = Taken.of(offered)
        return again in withdrawn if offered.source.is_record else any(it.digest == again.digest for it in withdrawn)

    def take(self, event: Input) -> None:
        name, taken = _name(type(event), event.key), Taken.of(event)
        if event.revisable and event.source.is_record:
            self._records[str(taken)] = None
            if (earlier := self._taken.get(name)) and not earlier.source.is_record:
                self._corrected[name] = earlier.digest
        else:
            self._corrected.pop(name, None)
        self._taken[name] = taken
        if isinstance(event, DecisionEntered):
            self.entered_by[event.key] = event.entered_by
        if isinstance(event, DefaultCarriedOver):
            self.opening_debts.update(debt.invoice_id for debt in event.debts)

    handlers = dict.fromkeys(input_types(), take)

    @applies
    def _deferred(self, event: InputsDeferred) -> None:
        for deferred in event.decoded:
            self.take(deferred)

    @applies
    def _withdrew(self, event: InputsWithdrawn) -> None:
        for withdrawn in event.decoded:
            name, taken = _name(type(withdrawn), withdrawn.key), Taken.of(withdrawn)
            self._withdrawn[name] = (*self._withdrawn.get(name, ()), taken)
            if isinstance(withdrawn, DecisionEntered):
                self.entered_by.pop(withdrawn.key, None)  # it keeps its id, or an old approval could pass a new one
            elif self._taken.get(name) == taken:
                del self._taken[name]
            if isinstance(withdrawn, DefaultCarriedOver):
                self.opening_debts.difference_update(debt.invoice_id for debt in withdrawn.debts)

    @applies
    def _rules_adopted(self, event: RulesAdopted) -> None:
        self.take(event)
        self._changes.show("parameters", "all", lambda: {"rows": parameter_rows(event)})

    @applies
    def _participant_registered(self, event: ParticipantRegistered) -> None:
        self.take(event)
        shown = {"participant_id", "name", "role", "counter_party"}
        self._changes.show("participants", event.key, lambda: event.model_dump(include=shown))

    @applies
    def _operator_described(self, event: OperatorDescribed) -> None:
        self.take(event)
        self._show_operator()

    @applies
    def _change_confirmed(self, event: ChangeConfirmed) -> None:
        if event.operator:
            self._show_operator()

    def _show_operator(self) -> None:
        """Participants pay to this account, so one that waits for a second person is not shown."""
        operator = self._market.operator
        self._changes.show("operator", operator.key, lambda: operator.model_dump(exclude={"source"}))

    @applies
    def _dates_published(self, event: DatesPublished) -> None:
        self.take(event)
        self._changes.show("published-dates", event.key, lambda: event.model_dump(mode="json", exclude={"source"}))
