"""FCEOBL and FCEOPT for the whole market, recomputing only what an event or a new day has touched."""

from collections.abc import Iterator, Sequence
from datetime import date
from math import fsum
from typing import NamedTuple

import numpy as np

from wattfall.blocks import hours_between, hours_of
from wattfall.events.auctions import AwardsInvoiced, OwnershipChanged
from wattfall.holdings import Holdings, Product
from wattfall.market import Market
from wattfall.model import CounterPartyId, Point
from wattfall.money import Cents, Power
from wattfall.parameters import Parameters
from wattfall.state import State, applies
from wattfall.times import DAY, Month, add_months, last_day, month_of
from wattfall_credit.eacp import ClearingPrices
from wattfall_credit.history import History, LookBack
from wattfall_credit.portfolio import TIE, Portfolio, Stack, to_cents
from wattfall_credit.windows import adders


class Totals(NamedTuple):
    fceobl: Cents = 0
    fceopt: Cents = 0
    incomplete: bool = False


class Fce(State):
    """All that it holds is a cache: after a restart, the first refresh gives the same figures."""

    def __init__(self, market: Market, holdings: Holdings, history: History) -> None:
        self._market, self._holdings, self.history = market, holdings, history
        self._eacp = ClearingPrices()
        self._portfolios: dict[CounterPartyId, dict[Month, Portfolio]] = {}
        self._outdated: dict[Month, set[CounterPartyId]] = {}
        self._assessed: tuple[date, Parameters | None] = date.min, None
        self._obligations: tuple[list[tuple[CounterPartyId, Portfolio]], Stack] | None = None
        self._unpriced: dict[CounterPartyId, list[Point]] = {}
        self._touched: set[CounterPartyId] = set()
        self.look_back: LookBack | None = None

    def take_touched(self) -> set[CounterPartyId]:
        self.refresh()
        touched, self._touched = self._touched, set()
        return touched

    def of(self, firm: CounterPartyId) -> Totals:
        portfolios = self._portfolios.get(firm, {}).values()
        fceobl, fceopt = fsum(it.fceobl for it in portfolios), fsum(it.fceopt for it in portfolios)
        return Totals(to_cents(fceobl), to_cents(fceopt), bool(portfolios and self.unpriced(firm)))

    def portfolios(self, firm: CounterPartyId) -> list[Portfolio]:
        return [portfolio for _, portfolio in sorted(self._portfolios.get(firm, {}).items())]

    def points(self, firm: CounterPartyId) -> set[Point]:
        """The points whose prices the firm's FCE depends on."""
        prompt_month, points = add_months(month_of(self._market.today), 1), set[Point]()
        for portfolio in self.portfolios(firm):
            points.update(portfolio.points["OBL"], portfolio.points["OPT"] if portfolio.month <= prompt_month else ())
        return points

    def unpriced(self, firm: CounterPartyId) -> list[Point]:
        """Those of them that have no full window."""
        if firm not in self._unpriced and self.look_back:
            has_none = (self.look_back.full_from == self.look_back.days).tolist()
            self._unpriced[firm] = sorted(it for it in self.points(firm) if has_none[self.history.row(it, "PeakWD")])
        return self._unpriced.get(firm, [])

    def refresh(self) -> None:
        today, rules = self._market.today, self._market.parameters
        (day, earlier_rules), (changed_from, renumbered) = self._assessed, self.history.take_changes()
        self._assessed = today, rules
        afresh = renumbered or changed_from <= day or rules is not earlier_rules or today > day + DAY
        if renumbered or month_of(day) != month_of(today):
            self._expire(rebuild=renumbered)
        if afresh or today != day:
            earlier, self.look_back = self.look_back, None
            if self._portfolios:
                self._roll(earlier, afresh)
        if self._outdated:
            self._rebuild()

    def _current(self) -> LookBack:
        self.look_back = self.look_back or self.history.look_back()
        return self.look_back

    def _all(self) -> Iterator[tuple[CounterPartyId, Portfolio]]:
        return ((firm, portfolio) for firm, months in self._portfolios.items() for portfolio in months.values())

    def _expire(self, rebuild: bool) -> None:
        for firm, portfolio in list(self._all()):
            if rebuild or portfolio.month < month_of(self._market.today):
                self._outdated.setdefault(portfolio.month, set()).add(firm)
                del self._portfolios[firm][portfolio.month]
        self._touched.update(self._portfolios)
        self._obligations, self._unpriced = None, {}

    def _roll(self, earlier: LookBack | None, afresh: bool) -> None:
        look_back = self._current()
        # A series that gains its first full window changes which positions count.
        if (
            earlier is None
            or (earlier.full_from == earlier.days).tolist() != (look_back.full_from == look_back.days).tolist()
        ):
            afresh, self._unpriced = True, {}
        if afresh:
            self._obligations = None  # it lists only the portfolios that had a worst day
            self._touched.update(self._portfolios)
            for _, portfolio in self._all():
                portfolio.find_worst_day(look_back)
        else:
            self._extend_by_a_day(look_back)
        this_month = month_of(self._market.today)
        near = (this_month, add_months(this_month, 1))
        self._credit_options([(firm, own[it]) for firm, own in self._portfolios.items() for it in near if it in own])

    def _extend_by_a_day(self, look_back: LookBack) -> None:
        """Only today can be a new worst day, unless the old one has left the look-back."""
        if self._obligations is None:
            held = [(firm, portfolio) for firm, portfolio in self._all() if portfolio.worst_day]
            if not held:
                return
            self._obligations = held, Stack([it.obligations for _, it in held], [it.energy for _, it in held])
        (held, stack), latest = self._obligations, look_back.windows[:, -1].copy()
        first, today = look_back.first_day.toordinal(), self._market.today.toordinal()
        for (firm, portfolio), value in zip(
            held, stack.value(latest[stack.sink] - latest[stack.source]).tolist(), strict=True
        ):
            if portfolio.worst_day < first:
                portfolio.find_worst_day(look_back)
                self._touched.add(firm)
            elif value < portfolio.at_worst - TIE:
                portfolio.at_worst, portfolio.worst_day = value, today
                self._touched.add(firm)

    def _credit_options(self, held: Sequence[tuple[CounterPartyId, Portfolio]]) -> None:
        """FCEOPT covers today, the rest of this month, and next month."""
        today = self._market.today
        this_month, prompt_month = month_of(today), add_months(month_of(today), 1)
        hours = {this_month: hours_between(today, last_day(this_month)), prompt_month: hours_of(prompt_month)}
        held = [(firm, it) for firm, it in held if it.month in hours and it.points["OPT"]]
        if not held:
            return
        stack = Stack([it.options for _, it in held], [it.options.energy(hours[it.month]) for _, it in held])
        adder = adders(self._current().windows, stack.source, stack.sink, self._market.parameters.adder_percentile)
        credits, energies = stack.value(np.maximum(adder, 0)).tolist(), stack.value(np.ones(len(adder))).tolist()
        for (firm, portfolio), credit, energy in zip(held, credits, energies, strict=True):
            portfolio.fceopt, portfolio.option_energy = -credit, energy
            self._touched.add(firm)

    def _rebuild(self) -> None:
        built = []
        for month, firms in self._outdated.items():
            if month < month_of(self._market.today):
                continue
            positions: dict[CounterPartyId, dict[Product, Power]] = {firm: {} for firm in firms}
            for holder in self._holdings.holders(month):
                if (own := positions.get(self._market.counter_party(holder))) is not None:
                    for product, power in self._holdings.positions(month, holder).items():
                        own[product] = own.get(product, 0) + power
            for firm, own in positions.items():
                self._portfolios.setdefault(firm, {}).pop(month, None)
                self._unpriced.pop(firm, None)
                if own:
                    portfolio = self._portfolios[firm][month] = Portfolio(
                        month, own, self._eacp.of(month), self.history
                    )
                    portfolio.find_worst_day(self._current())
                    built.append((firm, portfolio))
            self._touched.update(firms)
        self._credit_options(built)
        self._outdated, self._obligations = {}, None

    @applies
    def _invoiced(self, event: AwardsInvoiced) -> None:
        self._eacp.record(event)
        firms = map(self._market.counter_party, self._holdings.holders(event.month))
        self._outdated.setdefault(event.month, set()).update(firms)

    @applies
    def _ownership_changed(self, event: OwnershipChanged) -> None:
        for month, holder in self._holdings.touched_by(event):
            self._outdated.setdefault(month, set()).add(self._market.counter_party(holder))
