"""Checks a cleared auction against docs/clearing.md, with no code of the solver's.

It builds each contingency's network afresh, computes every flow, and bounds the value by the published shadow prices.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from wattfall_core.calendars import hours_of

MW = 1e-4  # what a limit may be passed by before truncation
PRICE = 1e-6  # what prices are published to


class Verdict(NamedTuple):
    faults: list[str]  # each starts with its kind
    gap: float  # the dollars by which any other awards could be worth more
    overload: float  # the MW that truncation leaves over a limit


def dc_flows(start, end, reactance, injections):
    """By column of injections and branch. The last bus is the reference."""
    admittance, matrix = 1 / np.array(reactance), np.zeros((len(injections), len(injections)))
    for rows, columns, sign in (start, start, 1), (end, end, 1), (start, end, -1), (end, start, -1):
        np.add.at(matrix, (rows, columns), sign * admittance)
    angles = np.zeros(injections.shape)
    angles[:-1] = np.linalg.solve(matrix[:-1, :-1], injections[:-1])
    return (angles[start] - angles[end]).T * admittance


def check(network, bids, held, percent, credit, result, untruncated, dc_flows=dc_flows):
    """`untruncated` has each bid's MW."""
    book = Book(network, bids, held, credit, dc_flows)
    awards, truncated = np.asarray(untruncated), np.array(result.awarded, float) / 1000
    faults, overload, rent, cost = [], 0.0, 0.0, np.zeros(len(awards))
    published = defaultdict(list)
    for constraint in result.constraints:
        published[constraint.contingency].append(constraint)
    names = {network.branches.name(branch): branch for branch in range(len(network.branches.rating))}
    largest = 1  # of the shift factors, which pass 1 only beside a negative reactance
    loads = {period: book.loads(period, awards, truncated) for period in book.periods}

    for case, out in {"": (), **network.contingencies}.items():
        factors = book.shift_factors(out)
        largest = max(largest, np.ptp(factors, axis=0).max(initial=0))
        ratings = np.array(network.branches.emergency_rating if case else network.branches.rating, float)
        ratings = np.where(ratings > 0, ratings / 1000 * percent / 100, np.inf)
        ratings[list(out)] = np.inf
        for period in book.periods:
            before, after, cut = book.flows(factors, loads[period])
            limits = np.maximum(ratings, before)
            if (excess := (after - limits).max(initial=0)) > MW:
                faults.append(f"infeasible: {excess:.4f} MW over a limit in {period}, case {case!r}")
            overload = max(overload, (cut - limits).max(initial=0))
            for each in (each for each in published[case] if (each.month, each.block) == period):
                at = int(each.is_reversed), names[each.branch]
                if (
                    each.shadow_price < 0
                    or max(abs(each.limit - limits[at] * 1000), abs(each.flow - cut[at] * 1000)) > 1
                ):
                    faults.append(f"constraint: {each!r}")
                worth = each.shadow_price * PRICE * hours_of(each.month)[each.block]
                rent += worth * (limits[at] - before[at])
                cost += worth * book.covers[period] * book.use(factors, *at)

    surplus = book.side * (book.price * book.hours - cost)
    for (field, party), (limit, own) in book.limits.items():
        use = getattr(result, field)[party]
        need, worth = book.need * own, use.shadow_price * PRICE
        if worth < 0 or need @ awards > limit + 0.005 or need @ truncated > limit + 0.005:
            faults.append(f"credit: {party} is over its limit")
        if abs(need @ truncated * 100 - use.used) > 0.501:
            faults.append(f"credit: {party}'s use is misstated")
        rent, surplus = rent + worth * limit, surplus - worth * need
    value = (book.side * book.price * book.hours) @ awards
    gap = rent + book.size @ np.maximum(0, surplus) - value
    rounding = PRICE * (1 + largest * np.sqrt(len(result.constraints)))  # of a price, from that of the shadow prices
    mispriced = np.abs(np.array(result.price) * PRICE * book.hours - cost) > 2 * rounding * book.hours
    lost = awards - truncated
    tests = {
        "suboptimal": abs(gap) > book.size @ (rounding * book.hours + 2 * PRICE * book.need) + 0.01,
        "bounds": ((awards < 0) | (awards > book.size + 1e-9)).any(),
        "unplaced": set(result.unplaced) != set(np.flatnonzero(~book.is_placed)),
        "price": (mispriced & book.is_placed).any(),
        "value": abs(value * 100 - result.value) > 1,
        "truncation": any(mw % 100 for mw in result.awarded) or ((lost < -MW) | (lost >= 0.1)).any(),
        "overload": abs(overload * 1000 - result.overload) > 1,
        "tie": not book.is_pro_rata(awards),
    }
    return Verdict(faults + [kind for kind, failed in tests.items() if failed], gap, overload)


class Book:
    """The bids in MW and dollars. A terminal is a point, a flowgate, or the last one, which has no flow."""

    def __init__(self, network, bids, held, credit, dc_flows=dc_flows):
        self.network, branches, self.dc_flows = network, network.branches, dc_flows
        self.ends = list(zip(branches.from_bus, branches.to_bus, strict=True))
        in_service = [at for at, is_in in enumerate(branches.in_service) if is_in]
        islands = self._islands(in_service)
        self.buses = sorted(max(islands.values(), key=lambda island: (len(island), -min(island))))
        self.node = {bus: node for node, bus in enumerate(self.buses)}
        self.live = [at for at in in_service if self.ends[at][0] in self.node]
        points = {name: weights for name, weights in network.points.items() if weights.keys() & self.node.keys()}
        self.weights = np.zeros((len(self.buses), len(points)))
        for at, weights in enumerate(points.values()):
            for bus in weights.keys() & self.node.keys():
                self.weights[self.node[bus], at] = weights[bus]
        self.weights /= self.weights.sum(axis=0)
        self.gates = {name: gate for name, gate in network.flowgates.items() if gate.branch in self.live}
        self.terminal = {name: at for at, name in enumerate([*points, *(("FGR", name) for name in self.gates)])}

        routes = [self._route(*each) for each in zip(bids.hedge, bids.source, bids.sink, strict=True)]
        self.is_placed = np.array([route is not None for route in routes], bool)
        self.routes = np.array([route or (0, -1, -1) for route in routes], int).reshape(-1, 3)
        self.terms = list(zip(bids.time_of_use, bids.first_month, bids.last_month, strict=True))
        spans = {term: _periods(*term) for term in set(self.terms)}
        self.periods = sorted(set().union(*spans.values()))
        self.covers = {period: np.array([period in spans[term] for term in self.terms]) for period in self.periods}
        self.hours = sum(covers * hours_of(month)[block] for (month, block), covers in self.covers.items())
        self.side, self.price = np.where(np.array(bids.power) < 0, -1, 1), np.array(bids.price) * PRICE
        self.size = np.abs(bids.power) / 1000 * self.is_placed
        self.held = defaultdict(list)
        for strip in held:
            if route := self._route(strip.hedge, strip.source, strip.sink):
                for period in _periods(strip.block, strip.first_month, strip.last_month):
                    self.held[period].append((route, strip.power / 1000))
        self.limits = {}  # by the result's field and the name: the dollars, and which bids count against them
        if credit:
            for field, limits, names in (
                ("credit", credit.limits, credit.counter_party),
                ("holder_credit", credit.holder_limits, bids.holder),
            ):
                for name, cents in limits.items():
                    self.limits[field, name] = max(0, cents) / 100, np.array(list(names)) == name
        self.need = np.array(credit.requirement if credit else 0) * PRICE * self.hours

    def shift_factors(self, out):
        """By terminal and branch. Going by row, a branch stays in if the grid would be split without it."""
        kept = sorted(set(self.live) - set(out))
        islands = self._islands(kept)
        for branch in sorted(set(out) & set(self.live)):
            if _join(islands, *self.ends[branch]):
                kept.append(branch)
        start, end = np.array([[self.node[bus] for bus in self.ends[at]] for at in kept], int).reshape(-1, 2).T
        reactance = [self.network.branches.reactance[at] for at in kept]
        factors = np.zeros((len(self.terminal) + 1, len(self.ends)))
        factors[: self.weights.shape[1], kept] = self.dc_flows(start, end, reactance, self.weights)
        for name, gate in self.gates.items():
            factors[self.terminal["FGR", name], gate.branch] = -1 if gate.is_reversed else 1
        return factors

    def loads(self, period, *awards):
        """The MW on each route: of the CRRs held, and of those with each of the awards."""
        power = defaultdict(lambda: np.zeros(1 + len(awards)))
        for route, mw in self.held[period]:
            power[route] += mw
        for bid in np.flatnonzero(self.covers[period] & np.any(awards, axis=0)):
            power[tuple(self.routes[bid])][1:] += [self.side[bid] * each[bid] for each in awards]
        return np.array(list(power), int).reshape(-1, 3), np.array(list(power.values())).reshape(-1, 1 + len(awards))

    def flows(self, factors, loads):
        """By load, direction and branch."""
        routes, power = loads
        is_option, put_in = routes[:, 0] == 1, np.zeros((len(factors), power.shape[1]))
        np.add.at(put_in, routes[~is_option, 1], power[~is_option])
        np.subtract.at(put_in, routes[~is_option, 2], power[~is_option])
        firm, options = put_in.T @ factors, factors[routes[is_option, 1]] - factors[routes[is_option, 2]]
        return np.stack([way * firm + power[is_option].T @ np.maximum(0, way * options) for way in (1, -1)], axis=1)

    def use(self, factors, is_reversed, branch):
        is_option, source, sink = self.routes.T
        flow = (factors[source, branch] - factors[sink, branch]) * (-1 if is_reversed else 1)
        return np.where(is_option, np.maximum(0, flow), flow)

    def is_pro_rata(self, awards):
        """No bid has a smaller part than its equal, unless its counter-party's or its holder's credit has run out."""
        spent = np.zeros(len(awards), bool)
        for limit, own in self.limits.values():
            spent |= own & (self.need * own @ awards > limit - 1)
        ties = defaultdict(list)
        for bid in np.flatnonzero(self.size):
            ties[*self.routes[bid], self.terms[bid], self.side[bid], self.price[bid]].append(bid)
        return all(
            awards[bid] > (awards[tie] / self.size[tie]).max() * self.size[bid] - 0.01 or spent[bid]
            for tie in ties.values()
            if len(tie) > 1
            for bid in tie
        )

    def _route(self, hedge, source, sink):
        if hedge == "FGR":
            return (1, self.terminal[hedge, source], -1) if source in self.gates else None
        if source in self.terminal and sink in self.terminal:
            return int(hedge == "OPT"), self.terminal[source], self.terminal[sink]
        return None

    def _islands(self, branches):
        islands = {bus: {bus} for bus in self.network.buses}
        for branch in branches:
            _join(islands, *self.ends[branch])
        return islands


def _join(islands, one, other):
    """Whether the two buses were apart."""
    smaller, larger = sorted((islands[one], islands[other]), key=len)
    if smaller is larger:
        return False
    larger |= smaller
    islands.update(dict.fromkeys(smaller, larger))
    return True


def _periods(time_of_use, first, last):
    blocks = ("PeakWD", "PeakWE", "Off-peak") if time_of_use == "24-Hours" else (time_of_use,)
    months = (f"{year}-{month:02}" for year in range(int(first[:4]), int(last[:4]) + 1) for month in range(1, 13))
    return {(month, block) for month in months if first <= month <= last for block in blocks}
