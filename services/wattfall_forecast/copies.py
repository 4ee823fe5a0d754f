"""Copies of payments, balancing and uplift, on which the days to come are played one at a time.

No rule is written here: each service's own is run on its copy, through its `forward.py`.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from copy import copy, deepcopy
from datetime import date
from functools import lru_cache
from typing import Self

from wattfall_core.columns import AsColumn, Roster
from wattfall_core.events.base import Event
from wattfall_core.events.billing import ADVANCE, ENERGY_KINDS, FUNDS, CycleInvoiced
from wattfall_core.events.forecast import ExpectedSale
from wattfall_core.events.inputs.base import Source
from wattfall_core.events.inputs.market import ScenarioSet
from wattfall_core.events.payments import ClaimsPaid, FundingDelivered
from wattfall_core.events.turns import Job, JobDue, TurnOpened
from wattfall_core.model import CounterPartyId, CycleId, ParticipantId
from wattfall_core.money import Cents, added, allocate, less, positive, total_of
from wattfall_core.state import Fold, State
from wattfall_core.times import DAY, at
from wattfall_core.timetable import has_run
from wattfall_forecast.current import CurrentState
from wattfall_forecast.outlook import Amounts, Flow, Outlook
from wattfall_forecast.sales import ESTIMATE, RECOVERY, SALE, SaleRecoveries

# At this bound the play stops, and what is still owed is left to uplift.
MOST_OPEN_SETS = 25  # each one adds to the work of every day. Daily sets that are paid in five days make seven
COLUMNS_FROM = 150  # participants. Among fewer, dicts are quicker than arrays
_MOST_KEPT = 16_384  # every projection opens the same days and jobs


class Copies:
    """The services on a day to come, if the debtors pay nothing more and all others pay on time."""

    def __init__(
        self, current: CurrentState, debtors: Sequence[CounterPartyId], sales: Iterable[ExpectedSale], *observers: State
    ) -> None:
        self._observers = observers
        self.market = market = copy(current.market)  # with its own clock. It shares what only inputs change
        stopped = dict.fromkeys(debtors, date.min)
        market.scenario = ScenarioSet(source=Source(file="forecast"), pay_on_time=True, stops_paying=stopped)
        self._debtors = [party for firm in debtors for party in market.members.get(firm, ())]
        self._sales = [it for it in sales if it.amount]  # whose proceeds are still to come
        self._defaults, self._recoveries = copy(current.defaults), SaleRecoveries(market)
        roster = _roster_of(tuple(market.participants)) if len(market.participants) >= COLUMNS_FROM else None
        self._as_column: AsColumn = roster.column if roster else dict
        self._payments = current.payments.fork(market, self._as_column)
        self._balancing = current.balancing.fork(market, self._as_column)
        self._uplift = current.uplift.fork(market, roster)
        for merged_id, invoice_ids in self._payments.merge_auction_invoices().items():
            self._balancing.merge_auction_invoices(merged_id, invoice_ids)
        self._fold = self._folded()

    def fork(self) -> Self:
        """Copies of these in turn, which can be played on while these stay as they are."""
        twin = copy(self)
        twin.market = market = copy(self.market)
        twin._sales, twin._defaults = list(self._sales), copy(self._defaults)
        twin._recoveries = deepcopy(self._recoveries, {id(self.market): market})
        twin._payments = self._payments.fork(market)
        twin._balancing = self._balancing.fork(market, self._as_column)
        twin._uplift = self._uplift.fork(market)
        twin._fold = twin._folded()
        return twin

    def _folded(self) -> Fold:
        played = *self._payments.states(), *self._balancing.states(), *self._uplift.states()
        return Fold(self.market, self._defaults, *played, self._recoveries, *self._observers)

    def checkpoint(self) -> object:
        """All that the later days depend on, and that a day's play or a routine event can change.

        If two plays have equal checkpoints at the end of one day, all their later days are equal too.
        """
        services = self._payments.checkpoint(), self._balancing.checkpoint(), self._uplift.checkpoint()
        return *services, dict(vars(self._defaults)), tuple(self._sales), self._recoveries.checkpoint()

    # Which days are played

    def may_go_short(self) -> bool:
        """Whether a payee has a claim, or may get one."""
        return self.has_short_payees() or (bool(self._debtors) and self._balancing.may_charge())

    def has_short_payees(self) -> bool:
        return self._payments.has_short_payees()

    def next_day(self, horizon: date = date.max) -> date | None:
        """The next day on which anything can happen, while a payee may go short.

        A day that is no later than the horizon is the same under any later horizon.
        """
        today = self.market.today
        open_sets = sum(cycle.kind == "uplift" for cycle in self._payments.open_cycles())
        if open_sets > MOST_OPEN_SETS or not self.may_go_short():
            return None
        days = self._payments.coming_days(horizon) + self._balancing.coming_days()
        days += (it.payout_date for it in self._sales)
        set_day = self._uplift.next_set_day(self._defaults.needs)
        if today >= horizon and set_day and len(days) == open_sets:
            return None  # only sets remain, and those that overlap would keep each other going for good
        if set_day and (days or set_day <= horizon):
            days.append(set_day)
        if today < horizon and (cash_day := self._payments.next_cash_day()):
            days.append(min(cash_day, horizon))
        return self.market.calendar.business_day_from(max(min(days), today + DAY)) if days else None

    def days_of_open_cycles(self) -> list[date]:
        """The days on which the open cycles fall due and are paid out. Auctions cut no payee, and are left out."""
        cycles = (cycle for cycle in self._payments.open_cycles() if cycle.kind != "auction")
        days = {max(day, self.market.today + DAY) for it in cycles for day in (it.due_date, it.payout_date)}
        return sorted(set(map(self.market.calendar.joint_day_from, days)))

    # One day

    def play(self, day: date, issues_invoices: bool = True) -> list[Flow]:
        """Go on to a day, and run those of its jobs that the market has not. Gives what they pay and charge."""
        return [flow for event in self._jobs(day, issues_invoices) for flow in self._flows(event)]

    def _jobs(self, day: date, issues_invoices: bool) -> Iterator[Event]:
        market, defaults = self.market, self._defaults
        if day > market.today:
            self._fold.apply(_opening(day))
        yield from self._run("day_start")
        if issues_invoices and market.calendar.is_business_day(day):
            yield from self._run("month_close", self._balancing.close_months(defaults.needs, self._merge))
            if self._payments.has_late_fees():
                yield from self._run("late_fee")
            yield from self._run("uplift", self._uplift.issue_set(defaults.needs, defaults.defaulters, self._merge))
        if market.calendar.is_joint_day(day):
            yield from self._run("cut_off", self._proceeds())
            yield from self._run("due")

    def _run(self, job: Job, issuing: Iterable[Event] = ()) -> Iterator[Event]:
        """Play one job, unless the market has already run it today. Each event is applied before it is yielded."""
        if has_run(self.market, self.market.today, job):
            return
        apply, issued = self._fold.apply, []
        apply(due := _job(self.market.today, job))
        for event in issuing:
            apply(event)
            issued.append(event)
            yield event
        for event in self._payments.answer(due, issued):
            apply(event)
            yield event

    def _proceeds(self) -> Iterator[Event]:
        """Credit debtors with the proceeds that are expected by today."""
        for sale in [it for it in self._sales if it.payout_date <= self.market.today]:
            self._sales.remove(sale)
            cycle_id = f"proceeds-{len(self._recoveries.sources)}"
            self._recoveries.sources[cycle_id] = ESTIMATE if sale.estimate else SALE
            yield from self._payments.proceeds(cycle_id, sale.counter_party, sale.amount)

    def _flows(self, event: Event) -> list[Flow]:
        """What an event pays on claims, or charges for them."""
        today = self.market.today
        if type(event) is ClaimsPaid and self._payments.kind_of(event.cycle_id) != "auction":
            return _paid(self._recoveries, today, event.cycle_id, event.source, event.amounts)
        if type(event) is FundingDelivered:
            return [Flow(today, event.source, "bears", event.bearers)]
        if type(event) is CycleInvoiced and event.cycle.kind == "uplift":
            return [Flow(today, "uplift", "invoiced", it.bearers) for it in event.cycle.funds]
        return []

    def _merge(self, amounts: Mapping[ParticipantId, Cents]) -> Mapping[ParticipantId, Cents]:
        """A new cycle's amounts, with all firms that pay as one blank participant, which saves most of the work.

        It changes no figure. A debtor's credits stay apart, since they are withheld. If a debtor is charged, payees
        may be cut, and nothing is merged.
        """
        apart = {it: amounts[it] for it in self._debtors if it in amounts}
        if any(amount > 0 for amount in apart.values()):
            return amounts
        return {"": total_of(amounts) - sum(apart.values()), **apart}

    # Past the last day that is played

    def add_remaining_sets(self, outlook: Outlook, after: date) -> None:
        """Add the uplift sets that come after a day, what they pay on claims, and what they leave unfunded.

        The copies stay as they were.
        """
        market, defaults = self.market, self._defaults
        parts, payout_date = self._uplift.sum_sets(defaults.needs, defaults.defaulters, after, outlook.term_ends)
        for term, bearers in parts:
            outlook.add([Flow(payout_date, "uplift", "bears", bearers)])
            outlook.add_uplift(term, bearers)

        # What was withheld from debtors on the last days that were played meets claims too, so no set funds that part.
        releases = parts or market.parameters.recovery_distribution == "next_joint_day"
        recoveries, fundable = deepcopy(self._recoveries, {id(market): market}), dict[CycleId, Amounts]()
        for cycle_id, kind, claims, held in self._payments.claims():
            if releases and (amount := min(held, total_of(claims))):
                paid, day = added([allocate(amount, claims)]), market.calendar.next_joint_day(market.today)
                recoveries.release(cycle_id)
                outlook.add(_paid(recoveries, max(payout_date, day), cycle_id, RECOVERY, paid))
                claims = less(claims, paid)
            if owed := total_of(claims):
                outlook.unfunded[cycle_id] = owed
                if kind in ENERGY_KINDS:
                    fundable[cycle_id] = claims

        for cycle_id, met in _met_by(sum(total_of(bearers) for _, bearers in parts), fundable).items():
            outlook.add([Flow(payout_date, "uplift", "receives", met, cycle_id)])
            outlook.unfunded[cycle_id] -= total_of(met)


def _met_by(uplifted: Cents, claims: Mapping[CycleId, Amounts]) -> Mapping[CycleId, Amounts]:
    """What summed sets pay of each cycle's claims. Payees share too little pro rata, each for its first claims."""
    if uplifted >= sum(map(total_of, claims.values())):
        return claims
    left, met = added([allocate(uplifted, added(claims.values()))]), dict[CycleId, Amounts]()
    for cycle_id, own in claims.items() if uplifted else ():
        beyond = positive(less(left, own))
        met[cycle_id], left = less(left, beyond), beyond
    return met


def _paid(recoveries: SaleRecoveries, day: date, cycle_id: CycleId, source: str, paid: Amounts) -> list[Flow]:
    parts = recoveries.by_source(cycle_id, paid) if source == RECOVERY else {source: paid}
    return [Flow(day, name, "receives", amounts, cycle_id) for name, amounts in parts.items()]


@lru_cache(1)
def _roster_of(participants: tuple[ParticipantId, ...]) -> Roster:
    """All who can have a claim or bear one. Columns of one roster are compared quickly, so the last is kept."""
    return Roster(("", ADVANCE, *FUNDS, *participants))


@lru_cache(_MOST_KEPT)
def _opening(day: date) -> TurnOpened:
    return TurnOpened(time=at(day))


@lru_cache(_MOST_KEPT)
def _job(day: date, job: Job) -> JobDue:
    return JobDue(day=day, job=job)
