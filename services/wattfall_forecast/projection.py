"""Plays payments, refunds and uplift forward on a copy."""

from collections.abc import Iterable, Iterator
from datetime import date
from functools import partial

from wattfall_balancing.close import close_months
from wattfall_core.events.base import Event
from wattfall_core.events.billing import CycleInvoiced
from wattfall_core.events.payments import ClaimsPaid, FundingDelivered
from wattfall_core.events.turns import Job, JobDue, TurnOpened
from wattfall_core.state import Fold
from wattfall_core.times import at
from wattfall_core.timetable import has_run
from wattfall_forecast.assumptions import LatestShares, everyone_else_pays
from wattfall_forecast.days import days_to_play, days_to_settle
from wattfall_forecast.outlook import Outlook
from wattfall_forecast.pooling import pool_auction_invoices, pooled
from wattfall_forecast.present import Present, has_payees_at_risk
from wattfall_forecast.tail import add_remaining_sets
from wattfall_payments import late_fees
from wattfall_payments.service import PaymentRules
from wattfall_uplift.activity import totals_of
from wattfall_uplift.invoices import uplift_invoices
from wattfall_uplift.sets import by_activity_month, parts_on


def project(present: Present, made_on: date) -> Outlook:
    return _Projection(present, made_on).play()


class _Projection:
    def __init__(self, present: Present, made_on: date) -> None:
        self._outlook = Outlook(present.market, made_on)
        self._copy = copy = present.fork()
        self._market, self._books = copy.market, copy.books
        self._market.scenario = everyone_else_pays(copy)
        self._books.ledger.is_itemised = False
        self._books.unapplied.quoted.clear()  # a firm that has paid a part pays the rest too
        stopped = self._market.scenario.stops_paying
        self._pooled = partial(pooled, [party for firm in stopped for party in self._market.members.get(firm, ())])
        self._has_debtors, self._has_rate = bool(stopped), late_fees.has_rate(self._market)
        if not self._has_rate:
            self._books.arrears.invoices.clear()  # or each payment would be noted in them, for no fee
        pool_auction_invoices(copy, stopped)
        self._shares = LatestShares(copy)
        self._payments = PaymentRules(copy.books)
        self._fold = Fold(copy.market, copy.books, copy.funds, copy.last_set, copy.true_ups)

    def play(self) -> Outlook:
        """Day by day through the horizon, and on while there are refunds. The sets that remain are only summed."""
        for day in days_to_play(self._copy, self._outlook.horizon, self._has_debtors):
            self._play_day(day)
        issued_through = self._market.today
        for day in days_to_settle(self._copy):
            self._play_day(day, issues=False)
        add_remaining_sets(self._copy, self._shares, self._outlook, issued_through)
        return self._outlook

    def _play_day(self, day: date, issues: bool = True) -> None:
        market = self._market
        if day > market.today:
            self._fold.apply(TurnOpened(time=at(day)))
        self._run("day_start")
        if issues and market.calendar.is_business_day(day):
            self._run("month_close", self._close_months())
            if (self._has_rate and self._books.arrears.invoices) or self._books.arrears.costs:
                self._run("late_fee")
            self._run("uplift", self._issue_set())
        if market.calendar.is_joint_day(day):
            self._run("cut_off")
            self._run("due")

    def _close_months(self) -> Iterator[Event]:
        copy = self._copy
        yield from close_months(self._market, copy.funds, self._books.needs, self._shares.of_load, self._pooled)
        yield from copy.true_ups.issue()

    def _issue_set(self) -> Iterator[Event]:
        market, needs = self._market, self._books.needs
        if parts := parts_on(market, market.today, needs, self._copy.last_set.day):
            months, totals = by_activity_month(market.parameters, needs, parts), totals_of(market.parameters)
            shared = [(it, self._shares.of_activity(month, totals)) for month, it in months.items()]
            yield uplift_invoices(market, shared, self._pooled)

    def _run(self, job: Job, issued: Iterable[Event] = ()) -> None:
        today = self._market.today
        if has_run(self._market, today, job):
            return
        due = JobDue(day=today, job=job)
        self._fold.apply(due)
        # Those who pay do so at the last moment, so that a forecast made in the afternoon counts today's invoices too.
        paying = [JobDue(day=today, job="scenario")] if job == "due" else []
        news = [*paying, due, *map(self._take, issued)]
        for event in self._payments.decide(news):
            self._take(event)

    def _take(self, event: Event) -> Event:
        self._fold.apply(event)
        outlook, today = self._outlook, self._market.today
        if isinstance(event, ClaimsPaid) and has_payees_at_risk(self._books.cycles[event.cycle_id]):
            outlook.add(today, event.source, "receives", event.amounts)
        elif isinstance(event, FundingDelivered):
            outlook.add(today, event.source, "bears", event.bearers)
        elif isinstance(event, CycleInvoiced) and event.cycle.kind == "uplift":
            for funding in event.cycle.funds:
                outlook.add_uplift(outlook.term_of(today), funding.bearers.items())
        return event
