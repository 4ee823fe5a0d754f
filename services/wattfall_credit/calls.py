"""Warnings and collateral calls, with their deadlines and cure (Protocols 16.11.5, 16.11.6.2 and 9.9.3)."""

from collections import Counter
from collections.abc import Iterator
from datetime import datetime
from functools import partial
from itertools import count
from typing import get_args

from wattfall_core.events.credit import Call, CallKind, CallsChanged, ExposureAssessed
from wattfall_core.events.standing import Breaches
from wattfall_core.market import Market
from wattfall_core.model import CounterPartyId
from wattfall_core.money import Cents, plain
from wattfall_core.state import Body, Changes, State, applies
from wattfall_core.times import DAY, at, day_of, local
from wattfall_credit.formulas import CreditAccount, CreditPosition
from wattfall_credit.levels import Levels


def deadline(market: Market) -> datetime:
    """When a call that is sent now falls due: on the second bank day by default, later that day if sent late."""
    rules, calendar, day = market.parameters, market.calendar, market.today
    if rules.call_deadlines == "draft":
        clock = rules.due_time if market.now > at(day, rules.call_time) else rules.call_time
    elif calendar.is_bank_day(day) and market.now < at(day, rules.due_time):
        clock = rules.call_time if market.now < at(day, rules.call_time) else rules.due_time
    else:  # it counts from the next bank day's morning
        day, clock = next(filter(calendar.is_bank_day, (day + it * DAY for it in count(1)))), rules.call_time
    return at(calendar.bank_days_after(day, rules.call_bank_days), clock)


class Calls(State):
    """Every warning and call that has not closed. It decides how they change, and keeps the `calls` report."""

    def __init__(self, market: Market, levels: Levels, breaches: Breaches, changes: Changes) -> None:
        self._market, self._levels, self._breaches, self._changes = market, levels, breaches, changes
        self._live: dict[tuple[CounterPartyId, CallKind], dict[str, Call]] = {}  # oldest first
        self._deadlines: dict[str, tuple[datetime, CounterPartyId]] = {}  # of the calls that are not yet missed
        self._first_due: datetime | None = None  # none of them is earlier, so most turns need not look
        self._sent = Counter[str]()
        self.missed: dict[CounterPartyId, dict[str, str]] = {}  # the text of each missed call's alert
        self._were_postponed = False

    @property
    def must_wait(self) -> bool:
        """Whether it is too early for calls: new books have holdings from midnight, but security from the opening.

        A firm's desk has none until its files say what security it has posted.
        """
        market = self._market
        if market.desk and not market.desk.knows_security:
            return True
        return market.today == market.first_day and market.now < at(market.today, market.parameters.opening_time)

    @property
    def have_waited(self) -> bool:
        """Whether that wait has just ended, so that every firm must be reviewed."""
        return self._were_postponed and not self.must_wait

    def outstanding(self, firm: CounterPartyId) -> Cents:
        """What all the firm's calls still ask for."""
        return sum(it.outstanding for it in self.asking(firm))

    def asking(self, firm: CounterPartyId) -> list[Call]:
        """The firm's calls that still ask for something."""
        return [it for it in self._of(firm) if it.outstanding]

    def _of(self, firm: CounterPartyId) -> list[Call]:
        return [it for kind in get_args(CallKind) for it in self._live.get((firm, kind), {}).values()]

    def overdue(self, is_job: bool) -> dict[str, CounterPartyId]:
        """The calls whose deadline has just passed, each with its firm.

        At the very instant of a deadline only a job's turn counts: what is posted then comes first, and is in time.
        """
        now = self._market.now
        if self._first_due is None or now < self._first_due:
            return {}
        self._first_due = min((due for due, _ in self._deadlines.values()), default=None)
        return {key: firm for key, (due, firm) in self._deadlines.items() if due < now or (is_job and due == now)}

    def review(
        self,
        firm: CounterPartyId,
        position: CreditPosition,
        account: CreditAccount,
        overdue: dict[str, CounterPartyId],
        posted: Cents,
    ) -> Iterator[Call]:
        """The warnings and calls to send, change or close, given the firm's position, each as it would then stand.

        Margin, the restoring of drawn security and a level's form are measured apart, so one posting can serve all.
        `posted` is what its security has just risen by.
        """
        if account.is_closed_out:
            ended = {"state": "closed_out", "outstanding": 0, "closed": self._market.now}
            yield from (it.model_copy(update=ended) for it in self._of(firm))
            return
        warnings = self._live.get((firm, "warning"))
        if position.status == "warning" and not warnings:
            yield self._new(firm, "warning", 0, None)
        elif position.status != "warning" and warnings:
            state = "cured" if position.status == "ok" else "escalated"
            yield from (it.model_copy(update={"state": state, "closed": self._market.now}) for it in warnings.values())
        if position.shortfall or (firm, "margin") in self._live:
            yield from self._adjust(firm, "margin", position.shortfall, overdue, posted)
        if account.to_restore or (firm, "restore") in self._live:
            yield from self._adjust(firm, "restore", account.to_restore, overdue)
        in_form = self._levels.in_form(firm, position.exposure)
        if in_form or (firm, "form") in self._live:
            yield from self._adjust(firm, "form", in_form.total if in_form else 0, overdue)

    def take_posting(self, firm: CounterPartyId, position: CreditPosition, posted: Cents) -> Iterator[Call]:
        """What a posting does to margin calls that otherwise wait for the opening. A dip in exposure cures nothing."""
        if posted > 0 and (calls := self._live.get((firm, "margin"))):
            left = sum(it.outstanding for it in calls.values()) - posted
            yield from self._adjust(firm, "margin", max(position.shortfall, left), {}, posted)

    def _adjust(
        self, firm: CounterPartyId, kind: CallKind, wanted: Cents, overdue: dict[str, CounterPartyId], posted: Cents = 0
    ) -> Iterator[Call]:
        """Make the live calls add up to what is wanted. A fall cures the oldest first.

        A rise joins a call that has been missed or is due no sooner, and is otherwise a further call. It never joins
        one whose breach can still be cured, or a firm that paid all that its notice asks would be put in Default.
        What was `posted` is a fall of its own, so it meets a call whatever else has risen. A missed call that
        ends with nothing posted has lapsed; the drafts count it as cured late.
        """
        calls = list(self._live.get((firm, kind), {}).values())
        asked = sum(it.outstanding for it in calls)
        fall = max(0, asked - wanted, min(posted, asked))
        rise = wanted - asked + fall
        due = deadline(self._market) if rise else None
        under_notice = {key for it in self._breaches.of(firm) if it.state == "open" for key in it.calls}
        lapses = kind == "margin" and posted <= 0 and self._market.parameters.call_deadlines != "draft"
        for call in calls:
            is_missed = call.state == "missed" or call.call_id in overdue
            left, fall = max(0, call.outstanding - fall), max(0, fall - call.outstanding)
            if left and call.call_id not in under_notice and (is_missed or (due and call.due and due <= call.due)):
                left, rise = left + rise, 0
            if not left:
                state = "cured" if call.state != "missed" else "lapsed" if lapses else "cured_late"
                yield call.model_copy(update={"outstanding": 0, "state": state, "closed": self._market.now})
            elif left != call.outstanding or call.call_id in overdue:
                state = "missed" if is_missed else "open"
                yield call.model_copy(update={"amount": max(call.amount, left), "outstanding": left, "state": state})
        if rise:
            yield self._new(firm, kind, rise, due)

    def _new(self, firm: CounterPartyId, kind: CallKind, amount: Cents, due: datetime | None) -> Call:
        stem = f"{kind}-{self._market.today}.{firm}"
        return Call(
            call_id=f"{stem}.{self._sent[stem] + 1}",
            counter_party=firm,
            kind=kind,
            sent=self._market.now,
            due=due,
            amount=amount,
            outstanding=amount,
        )

    @applies
    def _assessed(self, event: ExposureAssessed) -> None:
        self._were_postponed = self.must_wait

    @applies
    def _changed(self, event: CallsChanged) -> None:
        for call in event.calls:
            key, firm = call.call_id, call.counter_party
            live = self._live.setdefault((firm, call.kind), {})
            if key not in live:
                self._sent[key.rpartition(".")[0]] += 1
            if key not in live or live[key].state != call.state:
                self._enter_state(call)
            live[key] = call
            if call.closed:
                del live[key]
                if not live:
                    del self._live[firm, call.kind]
            self._changes.show("calls", key, partial(_row, call))

    def _enter_state(self, call: Call) -> None:
        key, firm = call.call_id, call.counter_party
        self._deadlines.pop(key, None)
        missed = self.missed.pop(firm, {})
        missed.pop(key, None)
        if call.due and call.state == "open":
            self._deadlines[key], self._first_due = (call.due, firm), min(call.due, self._first_due or call.due)
        elif call.due and call.state == "missed":
            missed[key] = f"{firm} did not meet its {call.kind} call of {day_of(call.sent)} by {local(call.due)}"
        if missed:
            self.missed[firm] = missed


def _row(call: Call) -> Body:
    times = {name: local(it) if (it := getattr(call, name)) else "" for name in ("sent", "due", "closed")}
    return call.model_dump() | times | {"amount": plain(call.amount), "outstanding": plain(call.outstanding)}
