"""The result of a projection: each coming payment, and the totals that the journal records."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Mapping
from datetime import date
from functools import cached_property
from typing import Literal, NamedTuple

from wattfall_core.events.forecast import ExpectedSale, ForecastRevised
from wattfall_core.market import Market
from wattfall_core.model import ParticipantId
from wattfall_core.money import Cents, added, plain, summed, total_of
from wattfall_core.times import months_later

Amounts = Mapping[ParticipantId, Cents]


class Flow(NamedTuple):
    """A payment on claims, the funding of one, or the invoices of an uplift set."""

    day: date
    source: str
    side: Literal["receives", "bears", "invoiced"]
    amounts: Amounts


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
        self._payments: dict[tuple[date, str, str], list[Amounts]] = {}  # by day, source and side
        self.unfunded = 0
        self.sales: tuple[ExpectedSale, ...] = ()
        self._uplift: tuple[list[Amounts], ...] = [], [], []

    def add(self, flows: Iterable[Flow]) -> None:
        for day, source, side, amounts in flows:
            if side == "invoiced":
                self.add_uplift(bisect_left(self.term_ends, day), amounts)
            elif amounts:
                self._payments.setdefault((day, source, side), []).append(amounts)

    def add_uplift(self, term: int, amounts: Amounts) -> None:
        """Note the invoices of a set that is still to be issued, in term 0, 1 or 2."""
        self._uplift[term].append(amounts)

    def rows_of(self, participant: ParticipantId) -> list[dict[str, str]]:
        """A participant's payments, in order. Those past the horizon count only in the totals."""
        return [
            {"date": day, "source": source, "side": side, "amount": plain(amounts[participant])}
            for day, source, side, amounts in self._listed
            if participant in amounts
        ]

    @cached_property
    def _listed(self) -> list[tuple[str, str, str, Amounts]]:
        return [
            (day.isoformat(), source, side, dict(added(parts).items()))
            for (day, source, side), parts in sorted(self._payments.items())
            if day <= self.horizon
        ]

    def totals(self) -> ForecastRevised:
        """The event that records this forecast."""
        firm_of = self._market.counter_party
        within_year, later_years, beyond = (
            summed((firm_of(party), it) for party, it in added(own).items()) for own in self._uplift
        )
        received, borne, paid_on = defaultdict[str, list[Amounts]](list), list[Amounts](), list[date]()
        for (day, source, side), parts in self._payments.items():
            if side == "bears":
                borne += parts
            else:
                received[source] += parts
                paid_on.append(day)
        by_source = {source: added(parts) for source, parts in received.items()}
        return ForecastRevised(
            by_source=summed((source, total_of(it)) for source, it in by_source.items()),
            receives=dict(added(by_source.values()).items()),
            bears=dict(added(borne).items()),
            unfunded=self.unfunded,
            next_date=min(paid_on, default=None),
            end_date=max(paid_on, default=None),
            uplift_within_year=within_year,
            uplift_later=added([later_years, beyond]),
            uplift_in_later_years=later_years,
            sales=self.sales,
        )
