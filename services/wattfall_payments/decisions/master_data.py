"""The change log of master data, and the changes in it that wait for a second person.

`Market` keeps a guarded field at its old value. A change waits here for as long as what was sent differs from that.
"""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime
from functools import partial
from typing import Literal

from wattfall_core.alerts import Alerts
from wattfall_core.events.base import Event
from wattfall_core.events.controls import ChangeConfirmed, GuardedRecord
from wattfall_core.events.decisions import DecisionCarriedOut
from wattfall_core.events.inputs.base import Source
from wattfall_core.events.inputs.market import (
    ControlsSet,
    DatesPublished,
    OperatorDescribed,
    ParticipantRegistered,
    PointListed,
    RulesAdopted,
    ScenarioSet,
)
from wattfall_core.events.turns import TurnOpened
from wattfall_core.market import BANK_DETAILS, Market
from wattfall_core.rulebooks import parameter_rows
from wattfall_core.state import Body, Changes, State, applies
from wattfall_core.times import local

Record = GuardedRecord | PointListed | DatesPublished | RulesAdopted
Fields = dict[str, str]
_TABLES: dict[type[Record], str] = {
    ParticipantRegistered: "participants",
    PointListed: "settlement_points",
    DatesPublished: "calendar",
    OperatorDescribed: "operator",
    ControlsSet: "controls",
    RulesAdopted: "rules",
    ScenarioSet: "scenario",
}


@dataclass(slots=True)
class Change:
    """One edit of one record: a participant, a settlement point, the calendar, the rules or a setting."""

    change_id: str
    time: datetime
    sent: Record
    fields: dict[str, tuple[str, str]]  # each one's old value and its new one
    held: Fields = field(default_factory=dict)  # the new values that need a second person
    state: Literal["waiting", "confirmed", "dismissed", "replaced"] = "waiting"  # of those
    decided: datetime | None = None
    entered_by: str = ""
    approved_by: str = ""

    @property
    def sender(self) -> str:
        return _sender(self.sent.source)

    def in_words(self, names: list[str]) -> str:
        """The change for an alert, without any whole account number: alerts reach more people than the log."""
        steps = ", ".join(
            f"{it} from {_shown(it, self.fields[it][0])} to {_shown(it, self.fields[it][1])}" for it in names
        )
        return f"{self.sender} changes {self.sent.key}: {steps}."


class MasterData(State):
    """Logs each change of master data, and keeps those that wait for the decision `confirm_change`."""

    def __init__(self, market: Market, changes: Changes) -> None:
        self._market, self._changes = market, changes
        self._in_force: dict[str, Record] = {}
        self._counts = Counter[str]()
        self.waiting: dict[str, Change] = {}  # by id
        self._latest: dict[str, tuple[Change, GuardedRecord]] = {}  # by record: that change, and what was last sent
        self._has_news = False  # whether this turn has changed the log
        self._unchecked: list[Change] = []  # this turn's changes of bank details that nobody had to confirm

    def confirmation(self, change_id: str) -> ChangeConfirmed:
        """The event that puts a waiting change in force."""
        _, sent = self._latest[_name(self.waiting[change_id].sent)]
        if isinstance(sent, ParticipantRegistered):
            return ChangeConfirmed(change_id=change_id, participant=sent)
        if isinstance(sent, OperatorDescribed):
            return ChangeConfirmed(change_id=change_id, operator=sent)
        if isinstance(sent, ScenarioSet):
            return ChangeConfirmed(change_id=change_id, scenario=sent)
        return ChangeConfirmed(change_id=change_id, controls=sent)

    def warn(self, alerts: Alerts) -> Iterator[Event]:
        if not self._has_news:
            return
        advice = "The old values stay in force until the decision confirm_change. If it is wrong, dismiss it."
        texts = {key: f"{it.in_words([*it.held])} {advice}" for key, it in self.waiting.items()}
        yield from alerts.exactly("change_waiting", texts)
        advice = "No second person has seen it. Check it before the next release."
        for it in self._unchecked:
            text = it.in_words([name for name in it.fields if name in BANK_DETAILS])
            yield from alerts.sound("bank_details_changed", it.change_id, f"{text} {advice}")

    @applies
    def _turn_opened(self, event: TurnOpened) -> None:
        self._unchecked, self._has_news = [], False

    @applies
    def _sent(self, event: Record) -> None:
        name, known = _name(event), self._in_force.get(_name(event))
        self._in_force[name] = self._current(event)
        if not self._market.last_job:  # what a market opens with is no change
            return
        old, new, now = _fields(known) if known else {}, _fields(event), _fields(self._in_force[name])
        names = [it for it in {**old, **new} if old.get(it, "") != new.get(it, "")]
        held = {it: new.get(it, "") for it in names if now.get(it, "") != new.get(it, "")}
        if name in self._latest:
            earlier, _ = self._latest[name]
            if earlier.held == held and isinstance(event, GuardedRecord):
                self._latest[name] = earlier, event  # it goes on waiting, and only the other fields are news
                names, held = [it for it in names if it not in held], {}
            else:
                self._close(earlier, "replaced")
        if not names:
            return
        self._counts[name] += 1
        fields = {it: (old.get(it, ""), new.get(it, "")) for it in names}
        change = Change(f"{name}.{self._counts[name]}", self._market.now, event, fields, held)
        if held and isinstance(event, GuardedRecord):
            self.waiting[change.change_id], self._latest[name] = change, (change, event)
        elif not fields.keys().isdisjoint(BANK_DETAILS):
            self._unchecked.append(change)
        self._show(change)

    @applies
    def _decided(self, event: DecisionCarriedOut) -> None:
        decision = event.decision
        if decision.action in ("confirm_change", "dismiss") and (change := self.waiting.get(decision.subject)):
            change.entered_by, change.approved_by = decision.entered_by, event.approved_by
            if decision.action == "dismiss":
                self._close(change, "dismissed")

    @applies
    def _confirmed(self, event: ChangeConfirmed) -> None:
        change = self.waiting[event.change_id]
        self._in_force[_name(change.sent)] = self._current(change.sent)
        self._close(change, "confirmed")

    def _current(self, sent: Record) -> Record:
        """The record that is in force, which differs from the one sent while a change waits."""
        if isinstance(sent, ParticipantRegistered):
            return self._market.participants[sent.participant_id]
        if isinstance(sent, OperatorDescribed):
            return self._market.operator
        if isinstance(sent, ScenarioSet):
            return self._market.scenario
        return self._market.controls if isinstance(sent, ControlsSet) else sent

    def _close(self, change: Change, state: Literal["confirmed", "dismissed", "replaced"]) -> None:
        change.state, change.decided = state, self._market.now
        del self.waiting[change.change_id], self._latest[_name(change.sent)]
        self._show(change)

    def _show(self, change: Change) -> None:
        self._has_news = True
        self._changes.show("changes", change.change_id, partial(_document, change))


def _name(record: Record) -> str:
    """A record's table and key, with which the ids of its changes start."""
    table = _TABLES[type(record)]
    return table if record.key == table else f"{table}.{record.key}"


def _fields(record: Record) -> Fields:
    """A record's values by the names that a market's folder gives them."""
    if isinstance(record, RulesAdopted):
        values = {f"{it['parameter']} {it['since']}".rstrip(): it["value"] for it in parameter_rows(record)}
        years = sorted({it.year for it in record.business_holidays})
        holidays = {year: " ".join(str(it) for it in record.business_holidays if it.year == year) for year in years}
        return {"rulebook": record.rulebook, **values, **{f"business_holidays {it}": holidays[it] for it in years}}
    fields: Fields = {}
    for name, value in record.model_dump(mode="json", exclude={"source", "named_invoices", "is_assumed"}).items():
        if isinstance(value, dict):
            fields |= {f"{name} {key}" if name == "stops_paying" else key: it for key, it in value.items()}
        else:
            fields[name] = str(value).lower() if isinstance(value, bool) else value or ""
    return fields


def _sender(source: Source) -> str:
    """Who made a change: the caller whose name the gateway put in the source, or else the file or the topic."""
    if source.file.startswith("api:"):
        return re.sub(r":[0-9a-f]{16}/.*", "", source.file.removeprefix("api:"), flags=re.DOTALL)
    return source.file.partition("@")[0] if source.is_record else source.file


def _shown(name: str, value: str) -> str:
    return f"one ending {value[-4:]}" if name == "account_number" and value else value or "none"


def _document(change: Change) -> Body:
    decided = {"decided": local(change.decided) if change.decided else ""}
    outcome = {"state": change.state, "entered_by": change.entered_by, "approved_by": change.approved_by, **decided}
    applied = dict.fromkeys(outcome, "") | {"state": "applied"}
    return {
        "change_id": change.change_id,
        "time": local(change.time),
        "table": _TABLES[type(change.sent)],
        "key": change.sent.key,
        "changed_by": change.sender,
        "source": str(change.sent.source),
        "rows": [
            {"field": name, "old": old, "new": new, **(outcome if name in change.held else applied)}
            for name, (old, new) in change.fields.items()
        ],
    }
