"""The uplift service: its states, and how it answers a turn."""

from collections.abc import Iterator, Sequence

from wattfall_core.agenda import Work
from wattfall_core.billing import Defaults, InvoiceExplanations
from wattfall_core.events.base import Event
from wattfall_core.events.billing import FUNDED_KINDS
from wattfall_core.service import Service
from wattfall_core.state import State
from wattfall_core.times import Month, month_of
from wattfall_uplift.activity import Activity
from wattfall_uplift.admin_fee import AdminFees
from wattfall_uplift.announced.defaults import estimate_uplift
from wattfall_uplift.announced.records import Announcements
from wattfall_uplift.securitization.charges import Charges
from wattfall_uplift.securitization.records import DailyLoad, Notices
from wattfall_uplift.securitization.requirements import EscrowRequirements
from wattfall_uplift.securitization.status import ChargesView
from wattfall_uplift.sets import (
    LastSet,
    activity_month,
    by_activity_month,
    needs_to_uplift,
    next_set_day,
    uplift_invoices,
)
from wattfall_uplift.shares import sharing_of
from wattfall_uplift.status import ActivityView


class Uplift(Service):
    """Answers the `uplift` job of each business day with the fee, a set and securitization, as each is due."""

    name = "uplift"

    def __init__(self) -> None:
        super().__init__()
        self.defaults, self.activity, self.last_set = Defaults(), Activity(self.market), LastSet()
        self.fees = AdminFees(self.market, self.activity.volumes)
        self.notices, self.load = Notices(self.market), DailyLoad(self.market, self.activity.exemptions)
        self.charges = Charges(self.market, self.notices, self.activity, self.load, self.defaults)
        self.escrows = EscrowRequirements(self.market, self.notices, self.activity, self.load)
        self.announcements = Announcements()

    def states(self) -> Sequence[State]:
        activity = ActivityView(self.market, self.activity, self.defaults, self.changes)
        explanations = InvoiceExplanations(self.name, self.market, self.changes)
        charges = ChargesView(self.market, self.charges, self.changes)
        securitization = self.notices, self.load, charges, self.charges, self.escrows, self.announcements
        return self.defaults, self.activity, self.last_set, self.fees, *securitization, activity, explanations

    def decide(self, news: Sequence[Event]) -> Iterator[Event]:
        if desk := self.market.desk:  # it invoices nobody
            if self.announcements.is_outdated:
                yield estimate_uplift(self.market, desk.counter_party, self.announcements)
            return
        yield from self.fees.issue()
        yield from self.alerts.exactly("admin_fee_twice", self.fees.charged_twice())
        yield from self.alerts.exactly("partial_activity", self._partial_months())
        yield from self._issue_set()
        yield from self.charges.issue(self.alerts)
        yield from self.escrows.review()

    def agenda(self) -> Iterator[Work]:
        """Securitization is worked out on each business day. The fee waits only for volumes, which are events."""
        if self.market.desk or self.notices.billed_from:
            yield Work()
        elif day := next_set_day(self.market, self.market.today, self.defaults.needs, self.last_set.day):
            yield Work(day=day)

    def _issue_set(self) -> Iterator[Event]:
        """The whole set waits, with an alert, if any of its months has no activity to share it by."""
        market, needs, rules = self.market, self.defaults.needs, self.market.parameters
        parts = by_activity_month(rules, needs, needs_to_uplift(market, market.today, needs, self.last_set.day))
        left_out = self.activity.left_out(sharing := sharing_of(rules), self.defaults.defaulters)
        shares = {month: self.activity.shares(month, left_out, sharing) for month in parts}
        yield from self.alerts.exactly(
            "no_activity", {it: self._no_activity_text(it) for it in parts if not shares[it]}
        )
        if parts and all(shares.values()):
            yield uplift_invoices(market, [(parts[month], it) for month, it in shares.items() if it])

    def _no_activity_text(self, month: Month) -> str:
        stand_in = self.activity.stand_ins.get(month)
        lacking = f"neither this month nor {stand_in}, named in its place, has" if stand_in else "this month has no"
        return (
            f"An uplift set waits: {lacking} activity of any firm that bears uplift. "
            "Send the activity, or name another month with a use_activity decision."
        )

    def _partial_months(self) -> dict[Month, str]:
        """An alert's text for each month that will share a need and whose interval data lacks days.

        It is raised from the short-pay on, so that there is time to send the rest before a set is issued.
        """
        rules = self.market.parameters
        needs = [it for it in self.defaults.needs if it.kind in FUNDED_KINDS and rules.uplift_method != "none"]
        own = {activity_month(rules, need) for need in needs}
        months = own | {self.activity.stand_ins.get(it, it) for it in own}
        texts = {}
        for month in sorted(it for it in months if it in self.activity.months and it < month_of(self.market.today)):
            lacks = [f"{len(days)} of its days, from {days[0]}"] if (days := self.activity.days_lacking(month)) else []
            lacks += ["the activity of CRR holders, which statements do not give"] * self.activity.lacks_crrs(month)
            if lacks:
                texts[month] = f"Uplift will be shared by this month's volumes, which lack {', and '.join(lacks)}."
        return texts
