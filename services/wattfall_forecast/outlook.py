"""The result of a projection: each coming payment, and the totals that the journal records."""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from datetime import date
from functools import cached_property
from operator import attrgetter
from typing import Any, Literal, NamedTuple

from wattfall_core.events.forecast import ExpectedSale, ForecastRevised
from wattfall_core.market import Market
from wattfall_core.model import CycleId, ParticipantId
from wattfall_core.money import Cents, added, plain, summed, total_of
from wattfall_core.times import months_later

Amounts = Mapping[ParticipantId, Cents]
UNFUNDED = "unfunded"  # in the reports, the source of what nothing will repay


class Flow(NamedTuple):
    """A payment on claims, the funding of one, or the invoices of an uplift set."""

    day: date
    source: str
    side: Literal["receives", "bears", "invoiced"]
    amounts: Amounts
    cycle_id: CycleId = ""  # whose claims a payment is on


class Repayment(NamedTuple):
    """What a source pays on one cycle's claims. What is past the horizon, or stays unfunded, has no `day`."""

    cycle_id: CycleId
    day: date | None
    source: str
    amount: Cents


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
        self._payments: dict[tuple[date, str, str], list[Flow]] = {}  # by day, source and side
        self.unfunded: dict[CycleId, Cents] = {}
        self.sales: tuple[ExpectedSale, ...] = ()
        self._uplift: tuple[list[Amounts], ...] = [], [], []

    def add(self, flows: Iterable[Flow]) -> None:
        for flow in flows:
            if flow.side == "invoiced":
                self.add_uplift(bisect_left(self.term_ends, flow.day), flow.amounts)
            elif flow.amounts:
                self._payments.setdefault(flow[:3], []).append(flow)

    def add_uplift(self, term: int, amounts: Amounts) -> None:
        """Note the invoices of a set that is still to be issued, in term 0, 1 or 2."""
        self._uplift[term].append(amounts)

    def rows_of(self, participant: ParticipantId) -> list[dict[str, Any]]:
        """A participant's payments, in order. Those past the horizon count only in the totals.

        One that it receives names the `cycle` whose claims it pays, or if there are several, splits it among `cycles`.
        """
        rows = list[dict[str, Any]]()
        for shared, amounts, cycles in self._listed:
            if amount := amounts.get(participant):
                rows.append(row := shared.copy())
                row["amount"] = plain(amount)
                if cycles:
                    row["cycles"] = {key: plain(part) for key, own in cycles if (part := own.get(participant))}
        return rows

    @cached_property
    def _listed(self) -> list[tuple[dict[str, Any], Amounts, list[tuple[CycleId, Amounts]]]]:
        """Each payment: the fields that all its rows share, its amounts, and those of each cycle if it has several."""
        listed = []
        for (day, source, side), flows in sorted(self._payments.items()):
            if day <= self.horizon:
                shared = {"date": day.isoformat(), "source": source, "side": side}
                by_cycle = defaultdict[CycleId, list[Flow]](list)
                for flow in (it for it in flows if it.cycle_id):
                    by_cycle[flow.cycle_id].append(flow)
                if len(by_cycle) == 1:
                    shared["cycle"], _ = by_cycle.popitem()
                parts = [(key, _summed(by_cycle[key])) for key in sorted(by_cycle)]
                listed.append((shared, _summed(flows), parts))
        return listed

    def by_cycle(self) -> list[Repayment]:
        """All that will be paid on each cycle's claims, in order of payment, and then what will not be."""
        paid = Counter[tuple[CycleId, date | None, str]]()
        for (day, source, side), flows in sorted(self._payments.items()):
            for flow in flows if side == "receives" else ():
                paid[flow.cycle_id, day if day <= self.horizon else None, source] += total_of(flow.amounts)
        paid.update({(cycle_id, None, UNFUNDED): amount for cycle_id, amount in self.unfunded.items()})
        return sorted((Repayment(*key, it) for key, it in paid.items() if it), key=attrgetter("cycle_id"))

    def totals(self) -> ForecastRevised:
        """The event that records this forecast."""
        firm_of = self._market.counter_party
        within_year, later_years, beyond = (
            summed((firm_of(party), it) for party, it in added(own).items()) for own in self._uplift
        )
        received, borne, paid_on = defaultdict[str, list[Amounts]](list), list[Amounts](), list[date]()
        for (day, source, side), flows in self._payments.items():
            parts = [it.amounts for it in flows]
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
            unfunded=sum(self.unfunded.values()),
            next_date=min(paid_on, default=None),
            end_date=max(paid_on, default=None),
            uplift_within_year=within_year,
            uplift_later=added([later_years, beyond]),
            uplift_in_later_years=later_years,
            sales=self.sales,
        )


def _summed(flows: Iterable[Flow]) -> Amounts:
    """As a plain dict without zeros, in which each participant is found quickly."""
    return dict(added(it.amounts for it in flows).items())
