"""The result of a projection: each coming payment, and the totals that the journal records."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Mapping
from datetime import date
from functools import cached_property
from itertools import chain
from typing import Literal

from wattfall_core.events.forecast import ExpectedSale, ForecastRevised
from wattfall_core.market import Market
from wattfall_core.model import ParticipantId
from wattfall_core.money import Cents, plain, summed
from wattfall_core.times import months_later

Side = Literal["receives", "bears"]
Amounts = Mapping[ParticipantId, Cents]


class Outlook:
    """What each participant will receive on its claims or bear, by day and source.

    Credit weighs coming uplift by when it is issued, so that is also kept in three terms: within a year, in the
    `later_uplift_years` after that, and beyond them.
    """

    def __init__(self, market: Market, today: date) -> None:
        rules = market.parameters
        self._market = market
        self.horizon = months_later(today, rules.forecast_months)
        self.term_ends = months_later(today, 12), months_later(today, 12 * (1 + rules.later_uplift_years))
        self._payments: dict[tuple[date, str, Side], dict[ParticipantId, Cents]] = {}
        self.unfunded = 0
        self.sales: tuple[ExpectedSale, ...] = ()
        self._uplift: tuple[dict[ParticipantId, Cents], ...] = {}, {}, {}

    def add(self, day: date, source: str, side: Side, amounts: Amounts) -> None:
        """Note a payment on claims, or the funding of one."""
        if (key := (day, source, side)) in self._payments:
            _add(self._payments[key], amounts)
        elif amounts:
            self._payments[key] = dict(amounts)

    @cached_property
    def rows(self) -> dict[ParticipantId, list[dict[str, str]]]:
        """Each participant's payments, in order. Those past the horizon count only in the totals."""
        rows = defaultdict(list)
        for (day, source, side), amounts in sorted(self._payments.items()):
            if day > self.horizon:
                break
            paid_on = day.isoformat()
            for participant, amount in amounts.items():
                rows[participant].append({"date": paid_on, "source": source, "side": side, "amount": plain(amount)})
        return rows

    def term_of(self, day: date) -> int:
        """The term of a set that is issued on that day: 0, 1 or 2."""
        return bisect_left(self.term_ends, day)

    def add_uplift(self, term: int, amounts: Amounts) -> None:
        """Note the invoices of a set that is still to be issued."""
        _add(self._uplift[term], amounts)

    def totals(self) -> ForecastRevised:
        """The event that records this forecast."""
        firm_of = self._market.counter_party
        within_year, later_years, beyond = (
            summed((firm_of(party), it) for party, it in own.items()) for own in self._uplift
        )
        received = {(day, source): it for (day, source, side), it in self._payments.items() if side == "receives"}
        borne = (it for (_, _, side), it in self._payments.items() if side == "bears")
        return ForecastRevised(
            by_source=summed((source, sum(it.values())) for (_, source), it in received.items()),
            receives=summed(chain.from_iterable(it.items() for it in received.values())),
            bears=summed(chain.from_iterable(it.items() for it in borne)),
            unfunded=self.unfunded,
            next_date=min((day for day, _ in received), default=None),
            end_date=max((day for day, _ in received), default=None),
            uplift_within_year=within_year,
            uplift_later=summed([*later_years.items(), *beyond.items()]),
            uplift_in_later_years=later_years,
            sales=self.sales,
        )


def _add(totals: dict[ParticipantId, Cents], amounts: Amounts) -> None:
    for participant, amount in amounts.items():
        totals[participant] = totals.get(participant, 0) + amount
