"""Finds the overloaded limits among millions: a cheap bound on every flow leaves few to compute."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from wattfall_auctions.solver.basics import NONE, TOLERANCE, Floats, Ints, slices
from wattfall_auctions.solver.factors import Limits
from wattfall_auctions.solver.paths import Paths

LIMITS_AT_ONCE = 256


class Overloads(NamedTuple):
    limit: Ints
    excess: Floats


def overloads(paths: Paths, held: Floats, added: Floats, known: Ints = NONE, tries: int | None = None) -> Overloads:
    """The worst overload of each line and direction, leaving out the `known` limits.

    With `tries`, only that many of each line's likeliest cases are computed, unless they show no overload.
    """
    factors, power = paths.factors, held + added
    bound = _most_flows(paths, power) - factors.capacity[:, :, None]
    bound.ravel()[known] = 0
    suspects = np.flatnonzero(bound > TOLERANCE)
    if tries:
        likeliest = suspects[_ranks(paths, suspects, bound.ravel()[suspects]) < tries]
        if len((found := _worst(paths, held, power, likeliest)).limit):
            return found
    return _worst(paths, held, power, suspects)


def room(paths: Paths, held: Floats, limits: Ints, on: Floats) -> Floats:
    """What the CRRs already held leave of each limit. Where they overload it, the limit rises to their flow."""
    return np.maximum(0, paths.factors.capacities(limits) - paths.flows(held, on))


def _worst(paths: Paths, held: Floats, power: Floats, limits: Ints) -> Overloads:
    excess, added = np.zeros(len(limits)), power - held
    for start in range(0, len(limits), LIMITS_AT_ONCE):
        run = slice(start, start + LIMITS_AT_ONCE)
        on = paths.factors.on(limits[run])
        excess[run] = paths.flows(added, on) - room(paths, held, limits[run], on)
    is_worst = (excess > TOLERANCE) & (_ranks(paths, limits, excess) == 0)
    return Overloads(limits[is_worst], excess[is_worst])


def _ranks(paths: Paths, limits: Ints, excess: Floats) -> Ints:
    """Each limit's place among those of its line and direction, from the greatest excess. Ties go to the first case."""
    _, line, is_reversed = paths.factors.limits(limits)
    way = paths.factors.number(Limits(np.zeros_like(line), line, is_reversed))
    order = np.lexsort((limits, -np.round(excess / TOLERANCE), way))
    ranks = np.empty(len(limits), np.int64)
    ranks[order] = np.arange(len(limits)) - np.searchsorted(way[order], way[order])
    return ranks


def _most_flows(paths: Paths, power: Floats) -> Floats:
    """No flow is above this, by case, line and direction. It is exact for obligations, and with no contingency.

    An option's flow after an outage is at most its flow before, plus the forward part of what is diverted.
    """
    factors = paths.factors
    on = np.ascontiguousarray((factors.shift + factors.gates.toarray()).T)
    firm = paths.injections(power) @ on
    bought, sold = _both_ways(paths, np.maximum(power, 0), on), _both_ways(paths, np.maximum(-power, 0), on)
    before = bought - sold + [firm, -firm]
    lost = (bought + sold[::-1] + [firm, -firm])[:, factors.out, None]
    along, against = np.maximum(factors.diverted, 0), np.maximum(-factors.diverted, 0)
    count = len(factors.out)
    by_case = csr_array((np.ones(count), np.arange(count), factors.first_out), shape=(len(factors.cases), count))
    return np.stack([before[way] + by_case @ (along * lost[way] + against * lost[1 - way]) for way in (0, 1)], axis=-1)


def _both_ways(paths: Paths, power: Floats, on: Floats) -> Floats:
    """The options' flow on each line, forward and reversed."""
    options = np.flatnonzero(paths.is_option & (power != 0))
    net, gross = np.zeros(on.shape[1]), np.zeros(on.shape[1])
    for run in slices(len(options), on.shape[1]):
        flows = on[paths.source[options[run]]]
        flows -= on[paths.sink[options[run]]]
        net += power[options[run]] @ flows
        gross += power[options[run]] @ np.abs(flows, out=flows)
    return np.array([gross + net, gross - net]) / 2
