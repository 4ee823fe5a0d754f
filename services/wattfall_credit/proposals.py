"""Proposes the decisions of enforcement (Protocols 16.11.5 and 16.11.6). Credit imposes nothing by itself."""

from collections.abc import Iterator, Mapping
from datetime import datetime
from functools import partial
from typing import NamedTuple

from wattfall_core.alerts import Alerts
from wattfall_core.events.base import Event
from wattfall_core.events.credit import CallsChanged, Exposure, ExposureAssessed, LatePaymentsChanged
from wattfall_core.events.decisions import DecisionCarriedOut
from wattfall_core.events.standing import REVOKING_COUNT, BreachChanged, Breaches, StandingChanged
from wattfall_core.market import Market
from wattfall_core.model import CounterPartyId
from wattfall_core.service import explains
from wattfall_core.state import Body, Changes, State, applies
from wattfall_core.times import day_of
from wattfall_core.trace import figure
from wattfall_core.wording import a_few, counted
from wattfall_credit.calls import Calls
from wattfall_credit.late_payments import LatePayments, trace_of
from wattfall_credit.levels import Levels, cover


class Proposal(NamedTuple):
    """A decision for the operator to enter, with the firm as its subject."""

    action: str
    reason: str
    target: str = ""


class Proposals(State):
    """What is proposed for each firm that has paid late. A proposal ends when it is decided, or its cause is gone."""

    def __init__(
        self,
        market: Market,
        breaches: Breaches,
        late: LatePayments,
        calls: Calls,
        levels: Levels,
        exposures: Mapping[CounterPartyId, Exposure],
        changes: Changes,
    ) -> None:
        self._market, self._breaches, self._late, self._calls = market, breaches, late, calls
        self._levels, self._standings, self._exposures, self._changes = levels, levels.standings, exposures, changes
        self._watched: set[CounterPartyId] = set()  # those that have ever paid late, or had their standing changed
        self._lifted: dict[CounterPartyId, datetime] = {}  # when its last level was
        self._proposed: dict[CounterPartyId, list[Proposal]] = {}
        self._texts: dict[str, str] = {}  # of their alerts, by subject

    def missed(self, firm: CounterPartyId) -> list[str]:
        """The firm's missed calls that are not excused."""
        return [it for it in self._calls.missed.get(firm, ()) if not self._late.is_excused(firm, it)]

    def alert(self, alerts: Alerts) -> Iterator[Event]:
        """Leave one alert open for each proposal."""
        return alerts.exactly("enforcement_proposed", self._texts)

    def _proposals(self, firm: CounterPartyId) -> Iterator[Proposal]:
        standing, late, missed = self._standings[firm], self._late.counted(firm), self.missed(firm)
        if standing.revoked or standing.standing == "closed_out":
            return
        in_default = self._breaches.standing(firm) == "default"
        is_overdue = self._breaches.of(firm) and self._exposures.get(firm, Exposure()).past_due
        if not standing.hold and (missed or is_overdue):
            yield Proposal("hold_payouts", "it has missed a call" if missed else "it has an overdue invoice")
        if not in_default and (unnoticed := sorted(set(missed) - self._breaches.noticed(firm))):
            yield Proposal("give_notice", f"it has had no notice of breach for {a_few(unnoticed)}")
        count = f"it has {counted(len(late), 'Late Payment')} in {self._market.parameters.late_payment_months} months"
        level = min(len(late), REVOKING_COUNT - 1)
        # A level that was lifted is proposed again only for a later Late Payment.
        lifted = self._lifted.get(firm)
        if level > standing.level and not (lifted and late[-1].time <= lifted):
            yield Proposal("impose_level", count, str(level))
        if in_default or len(late) >= REVOKING_COUNT:
            yield Proposal("terminate", "it is in default" if in_default else count)

    def _review(self, firm: CounterPartyId) -> None:
        self._watched.add(firm)
        proposed = list(self._proposals(firm)) if self._market.parameters.enforcement else []
        if proposed != (before := self._proposed.pop(firm, [])):
            for subject in _alerts(firm, before):
                del self._texts[subject]
            self._texts |= _alerts(firm, proposed)
            self._changes.show("proposals", firm, partial(_rows, firm, proposed))
        if proposed:
            self._proposed[firm] = proposed
        explains("enforcement", self._changes, firm, partial(self._explanation, firm))

    def _explanation(self, firm: CounterPartyId) -> Body | None:
        """The Late Payments that count, and what the firm's level asks of it."""
        level, late = self._standings[firm].level, self._late.counted(firm)
        exposure = self._exposures.get(firm, Exposure()).exposure
        asked = (cover(self._market.parameters, level, exposure), self._levels.in_form(firm, exposure)) if level else ()
        if not (late or level):
            return None
        note = counted(len(late), "Late Payment") + (f", the last on {day_of(late[-1].time)}" if late else "")
        parts = *filter(None, asked), *map(trace_of, late)
        return figure(f"Enforcement against {firm}", None, *parts, note=note, section="16.11.6").told_to()

    @applies
    def _counted(self, event: LatePaymentsChanged) -> None:
        for firm in sorted({it.counter_party for it in event.late_payments}):
            self._review(firm)

    @applies
    def _calls_changed(self, event: CallsChanged) -> None:
        for firm in sorted({it.counter_party for it in event.calls} & self._watched):
            self._review(firm)

    @applies
    def _exposure_assessed(self, event: ExposureAssessed) -> None:
        for firm in sorted(self._watched & event.exposures.keys()):
            self._review(firm)

    @applies
    def _standing_changed(self, event: StandingChanged | BreachChanged) -> None:
        self._review(event.counter_party)

    @applies
    def _decided(self, event: DecisionCarriedOut) -> None:
        if event.decision.action == "lift_level":
            self._lifted[event.decision.subject] = self._market.now


def _alerts(firm: CounterPartyId, proposed: list[Proposal]) -> dict[str, str]:
    return {
        f"{firm} {it.action}": f"Decide {' '.join(filter(None, (it.action, firm, it.target)))}: {it.reason}."
        for it in proposed
    }


def _rows(firm: CounterPartyId, proposed: list[Proposal]) -> Body | None:
    return {"counter_party": firm, "rows": [it._asdict() for it in proposed]} if proposed else None
