"""Finds the overloaded limits among millions: a cheap bound on every flow leaves few to compute."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from wattfall_auctions.solver.basics import NOISE, NONE, TOLERANCE, Floats, Ints, slices
from wattfall_auctions.solver.paths import Paths

LIMITS_AT_ONCE = 256


class Overloads(NamedTuple):
    limit: Ints
    excess: Floats


def overloads(paths: Paths, held: Floats, added: Floats, known: Ints = NONE, leeway: float = 1) -> Overloads:
    """The worst overload of each line and direction, leaving out the `known` limits.

    With a `leeway` of 2, one that is half the worst will do.
    """
    factors = paths.factors
    bound = (_most_flows(paths, held + added) - factors.capacity[:, :, None]).ravel()
    bound[known] = 0
    likeliest = _worst(paths, bound)
    excess = np.zeros(len(bound))
    excess[likeliest] = _excess(paths, held, added, likeliest)
    to_beat = excess.reshape(len(factors.cases), -1).max(axis=0, initial=0) * leeway + TOLERANCE
    suspects = np.flatnonzero(bound.reshape(len(factors.cases), -1) > to_beat)
    excess[suspects] = _excess(paths, held, added, suspects)
    worst = _worst(paths, excess)
    return Overloads(worst, excess[worst])


def room(paths: Paths, held: Floats, limits: Ints, on: Floats) -> Floats:
    """What the CRRs already held leave of each limit. Where they overload it, the limit rises to their flow."""
    return np.maximum(0, paths.factors.capacities(limits) - paths.flows(held, on))


def _excess(paths: Paths, held: Floats, added: Floats, limits: Ints) -> Floats:
    excess = np.zeros(len(limits))
    for start in range(0, len(limits), LIMITS_AT_ONCE):
        run = slice(start, start + LIMITS_AT_ONCE)
        on = paths.factors.on(limits[run])
        excess[run] = paths.flows(added, on) - room(paths, held, limits[run], on)
    return excess


def _worst(paths: Paths, excess: Floats) -> Ints:
    """Of every limit's excess, the greatest of each overloaded line and direction. Ties go to the first case."""
    by_case = excess.reshape(len(paths.factors.cases), -1)
    most = by_case.max(axis=0)
    ways: Ints = np.flatnonzero(most > TOLERANCE)
    cases: Ints = (by_case[:, ways] > most[ways] - NOISE).argmax(axis=0)
    return cases * len(most) + ways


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
