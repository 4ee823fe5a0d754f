"""Plays payments, refunds and uplift forward from today, to find who will receive and bear what.

It assumes that nothing more comes from a firm that is overdue now, beyond what `sales` expects of its CRRs, that
everyone else pays on time, and that the latest load and activity shares hold.

No rule is written here: each service's own is run on a copy, through its `forward.py`.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from copy import deepcopy
from datetime import date

from wattfall_auctions.forward import AuctionsForward
from wattfall_balancing.forward import BalancingForward
from wattfall_core.billing import Defaults
from wattfall_core.events.base import Event
from wattfall_core.events.billing import ENERGY_KINDS, CycleInvoiced
from wattfall_core.events.forecast import ForecastRevised
from wattfall_core.events.inputs.base import Source
from wattfall_core.events.inputs.market import ScenarioSet
from wattfall_core.events.payments import ClaimsPaid, FundingDelivered, Need
from wattfall_core.events.turns import Job, JobDue, TurnOpened
from wattfall_core.market import Market
from wattfall_core.model import CounterPartyId, CycleId, ParticipantId
from wattfall_core.money import Cents, allocate, less, summed
from wattfall_core.state import Fold, State
from wattfall_core.times import DAY, at
from wattfall_core.timetable import has_run
from wattfall_forecast.outlook import Amounts, Outlook
from wattfall_forecast.sales import ESTIMATE, RECOVERY, SALE, SaleRecoveries, expected_sales
from wattfall_payments.forward import PaymentsForward
from wattfall_uplift.forward import UpliftForward

# At either bound the play stops, and what is still owed is left to uplift.
MOST_DAYS = 3_000  # more than the business days of the longest horizon
MOST_OPEN_SETS = 25  # each one adds to the work of every day. Daily sets that are paid in five days make seven


class CurrentState:
    """The other services as the journal has left them, from which each projection starts."""

    def __init__(self, market: Market) -> None:
        self.market, self.defaults = market, Defaults()
        self.payments = PaymentsForward(market)
        self.balancing = BalancingForward(market)
        self.uplift = UpliftForward(market)
        self.auctions = AuctionsForward(market)

    def states(self) -> Sequence[State]:
        played = *self.payments.states(), *self.balancing.states(), *self.uplift.states()
        return self.defaults, *played, *self.auctions.states()


def project(current: CurrentState, made_on: date) -> Outlook:
    """The whole forecast. Its horizon counts from `made_on`, and `current` is left as it was."""
    return _Projection(current, made_on).play()


def project_uplift(
    market: Market, uplift: UpliftForward, needs: Sequence[Need], defaulters: tuple[CounterPartyId, ...]
) -> ForecastRevised:
    """The three uplift figures of a forecast in which uplift alone meets these needs. The stress test asks for it."""
    outlook = Outlook(market, market.today)
    for term, bearers in uplift.fork(market).sum_sets(needs, defaulters, market.today, outlook.term_ends).parts:
        outlook.add_uplift(term, bearers)
    return outlook.totals()


class _Projection:
    def __init__(self, current: CurrentState, made_on: date) -> None:
        self._outlook = Outlook(current.market, made_on)
        since = current.payments.overdue_since()
        debtors, frozen = sorted(since), current.payments.frozen()
        self._outlook.sales = tuple(expected_sales(current.market, current.auctions, since, frozen, since))
        self._sales = [it for it in self._outlook.sales if it.amount]  # whose proceeds are still to come
        self._market = market = _without_debtors_paying(current.market, debtors)
        self._debtors = [party for firm in debtors for party in market.members.get(firm, ())]
        self._defaults = deepcopy(current.defaults)
        self._payments = payments = current.payments.fork(market)
        self._balancing = balancing = current.balancing.fork(market)
        self._uplift = uplift = current.uplift.fork(market)
        for merged_id, invoice_ids in payments.merge_auction_invoices().items():
            balancing.merge_auction_invoices(merged_id, invoice_ids)
        self._recoveries = SaleRecoveries(market)
        played = *payments.states(), *balancing.states(), *uplift.states()
        self._fold = Fold(market, self._defaults, *played, self._recoveries)

    def play(self) -> Outlook:
        """Day by day through the horizon, and on while there are refunds. The sets that remain are only summed."""
        for day in self._days_to_play():
            self._play_day(day)
        issued_through = self._market.today
        for day in self._days_of_open_cycles():
            if not self._payments.has_short_payees():
                break
            self._play_day(day, issues_invoices=False)
        self._add_remaining_sets(issued_through)
        return self._outlook

    # Which days are played

    def _days_to_play(self) -> Iterator[date]:
        """Each day on which anything can happen, while a payee may go short. Play each before asking for the next."""
        day: date | None = self._market.today
        for _ in range(MOST_DAYS):
            if not day or not (self._payments.has_short_payees() or (self._debtors and self._balancing.may_charge())):
                return
            yield day
            day = self._next_day()

    def _next_day(self) -> date | None:
        today, horizon = self._market.today, self._outlook.horizon
        open_sets = sum(cycle.kind == "uplift" for cycle in self._payments.open_cycles())
        if open_sets > MOST_OPEN_SETS:
            return None
        days = self._payments.coming_days(horizon) + self._balancing.coming_days()
        days += (it.payout_date for it in self._sales)
        set_day = self._uplift.next_set_day(self._defaults.needs)
        if today >= horizon and set_day and len(days) == open_sets:
            return None  # only sets remain, and those that overlap would keep each other going for good
        if set_day and (days or set_day <= horizon):
            days.append(set_day)
        if today < horizon and self._payments.has_waiting_cash():
            days.append(today)
        return self._market.calendar.business_day_from(max(min(days), today + DAY)) if days else None

    def _days_of_open_cycles(self) -> list[date]:
        """The days on which the open cycles fall due and are paid out. Auctions cut no payee, and are left out."""
        cycles = (cycle for cycle in self._payments.open_cycles() if cycle.kind != "auction")
        days = {max(day, self._market.today + DAY) for it in cycles for day in (it.due_date, it.payout_date)}
        return sorted(set(map(self._market.calendar.joint_day_from, days)))

    # One day

    def _play_day(self, day: date, issues_invoices: bool = True) -> None:
        market, defaults = self._market, self._defaults
        if day > market.today:
            self._fold.apply(TurnOpened(time=at(day)))
        self._run("day_start")
        if issues_invoices and market.calendar.is_business_day(day):
            self._run("month_close", self._balancing.close_months(defaults.needs, self._merge))
            if self._payments.has_late_fees():
                self._run("late_fee")
            self._run("uplift", self._uplift.issue_set(defaults.needs, defaults.defaulters, self._merge))
        if market.calendar.is_joint_day(day):
            self._run("cut_off", self._proceeds())
            self._run("due")

    def _proceeds(self) -> Iterator[Event]:
        """Credit debtors with the proceeds that are expected by today."""
        for sale in [it for it in self._sales if it.payout_date <= self._market.today]:
            self._sales.remove(sale)
            cycle_id = f"proceeds-{len(self._recoveries.sources)}"
            self._recoveries.sources[cycle_id] = ESTIMATE if sale.estimate else SALE
            yield from self._payments.proceeds(cycle_id, sale.counter_party, sale.amount)

    def _run(self, job: Job, issued: Iterable[Event] = ()) -> None:
        """Play one job of the timetable, unless the market has already run it today."""
        if not has_run(self._market, self._market.today, job):
            self._fold.apply(due := JobDue(day=self._market.today, job=job))
            for event in self._payments.answer(due, [self._record(it) for it in issued]):
                self._record(event)

    def _record(self, event: Event) -> Event:
        """Apply an event to the copies, and note in the outlook what it pays or charges."""
        self._fold.apply(event)
        outlook, today = self._outlook, self._market.today
        if isinstance(event, ClaimsPaid) and self._payments.kind_of(event.cycle_id) != "auction":
            self._add_paid(today, event.cycle_id, event.source, event.amounts)
        elif isinstance(event, FundingDelivered):
            outlook.add(today, event.source, "bears", event.bearers)
        elif isinstance(event, CycleInvoiced) and event.cycle.kind == "uplift":
            for funding in event.cycle.funds:
                outlook.add_uplift(outlook.term_of(today), funding.bearers)
        return event

    def _add_paid(self, day: date, cycle_id: CycleId, source: str, paid: Amounts) -> None:
        parts = self._recoveries.by_source(cycle_id, paid) if source == RECOVERY else {source: paid}
        for name, amounts in parts.items():
            self._outlook.add(day, name, "receives", amounts)

    def _merge(self, amounts: Mapping[ParticipantId, Cents]) -> Mapping[ParticipantId, Cents]:
        """A new cycle's amounts, with all firms that pay as one blank participant, which saves most of the work.

        It changes no figure. A debtor's credits stay apart, since they are withheld. If a debtor is charged, payees
        may be cut, and nothing is merged.
        """
        apart = {it: amounts[it] for it in self._debtors if it in amounts}
        if any(amount > 0 for amount in apart.values()):
            return amounts
        return {"": sum(amounts.values()) - sum(apart.values()), **apart}

    # Past the last day that is played

    def _add_remaining_sets(self, after: date) -> None:
        """Add the uplift sets that come after a day, what they pay on claims, and what they leave unfunded."""
        market, outlook, defaults = self._market, self._outlook, self._defaults
        parts, payout_date = self._uplift.sum_sets(defaults.needs, defaults.defaulters, after, outlook.term_ends)
        for term, bearers in parts:
            outlook.add(payout_date, "uplift", "bears", bearers)
            outlook.add_uplift(term, bearers)

        # What was withheld from debtors on the last days that were played meets claims too, so no set funds that part.
        releases = parts or market.parameters.recovery_distribution == "next_joint_day"
        owed, fundable = 0, list[tuple[str, Cents]]()
        for cycle_id, kind, claims, recoveries in self._payments.claims():
            if releases and (amount := min(recoveries, sum(claims.values()))):
                paid = summed(allocate(amount, claims).items())
                self._recoveries.release(cycle_id)
                self._add_paid(max(payout_date, market.calendar.next_joint_day(market.today)), cycle_id, RECOVERY, paid)
                claims = less(claims, paid)
            owed += sum(claims.values())
            if kind in ENERGY_KINDS:
                fundable += claims.items()

        uplifted, claims = sum(sum(bearers.values()) for _, bearers in parts), summed(fundable)
        paid = summed(allocate(min(uplifted, sum(claims.values())), claims).items())
        outlook.add(payout_date, "uplift", "receives", paid)
        outlook.unfunded = owed - sum(paid.values())


def _without_debtors_paying(market: Market, debtors: Iterable[CounterPartyId]) -> Market:
    """A copy of the market in which all but the debtors pay on time. It shares what only inputs change."""
    shared = market.calendar, market.points, market.published, market.participants, market.members
    copy = deepcopy(market, {id(it): it for it in shared})
    stopped = dict.fromkeys(debtors, date.min)
    copy.scenario = ScenarioSet(source=Source(file="forecast"), pay_on_time=True, stops_paying=stopped)
    return copy
