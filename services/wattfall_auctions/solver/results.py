"""From the optimum to an auction's result: awards, clearing prices, and what bound them (Protocols 7.5.5.3(1))."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from wattfall_auctions.solver.network import (
    NONE,
    PER_DOLLAR,
    PER_DOLLAR_A_MWH,
    PER_MW,
    TOLERANCE,
    Floats,
    Ints,
    distinct,
    overloads,
    slices,
    totals,
)
from wattfall_auctions.solver.program import Auction, Solution
from wattfall_core.bids import TENTH, Clearing, Constraint, CreditUse, Remark
from wattfall_core.calendars import BLOCKS
from wattfall_core.money import PRICE_POWER_PER_CENT, Cents, Price, divide

CAUSES = 3  # how many of the limits behind a price are kept to explain it


class Binding(NamedTuple):
    """The limits with a shadow price, in the order of the result's constraints."""

    period: Ints
    limit: Ints
    shadow_price: Floats  # dollars a MW


class Priced(NamedTuple):
    """A product's clearing price, the binding limits that give most of it, and its price in each block."""

    price: Price
    causes: tuple[tuple[int, Price], ...]
    by_block: tuple[Price, Price, Price]


def priced(auction: Auction, binding: Binding) -> list[Priced]:
    """The clearing price of each column's path over its term (7.5.5.3(1)(c)).

    It is the sum over the binding limits of shadow price × flow. Credit limits play no part in it.
    """
    first, product = distinct(auction.term, auction.path)
    products: list[Priced] = []
    for term, covers in enumerate(auction.covers):
        paths = auction.path[first[auction.term[first] == term]]
        products += _over_term(auction, binding, covers * auction.period_hours, paths)
    return [products[number] for number in product.tolist()]


def _over_term(auction: Auction, binding: Binding, hours: Ints, paths: Ints) -> list[Priced]:
    constraints = np.flatnonzero(hours[binding.period])
    if not len(constraints):
        return [Priced(0, (), (0, 0, 0))] * len(paths)
    in_block = np.array([[block == each for each in BLOCKS] for _, block in auction.periods])
    to_blocks = in_block[binding.period[constraints]] * hours.sum() / np.maximum(1, hours @ in_block)
    scale = binding.shadow_price[constraints] * PER_DOLLAR_A_MWH / hours.sum()
    on = auction.factors.on(binding.limit[constraints])
    products = []
    for run in slices(len(paths), len(constraints)):
        parts = auction.paths.use(paths[run], on) * scale
        sizes, rows = np.abs(parts), np.arange(len(parts))
        largest = np.empty((len(parts), CAUSES), np.int64)
        amounts = np.empty((len(parts), CAUSES))
        for place in range(CAUSES):
            largest[:, place] = at = sizes.argmax(axis=1)
            amounts[:, place] = np.where(sizes[rows, at] > 0, parts[rows, at], 0)
            sizes[rows, at] = 0
        columns = _whole(parts.sum(axis=1)), constraints[largest], _whole(amounts), _whole(parts @ to_blocks)
        products += [
            Priced(price, tuple(cause for cause in zip(causes, shares, strict=True) if cause[1]), tuple(by_block))
            for price, causes, shares, by_block in zip(*(column.tolist() for column in columns), strict=True)
        ]
    return products


def _whole(amounts: Floats) -> Ints:
    return np.rint(amounts).astype(np.int64)


UNPRICED = Priced(0, (), (0, 0, 0))


def results(auction: Auction, solution: Solution) -> Clearing:
    """The result of an auction, in whole units of MW and price."""
    truncated = _truncated(auction, untruncated(auction, solution))
    awards = _by_column(auction, truncated) / PER_MW
    added = [auction.power(awards, period) for period in range(len(auction.periods))]
    excess = [overloads(auction.paths, *each).excess.max(initial=0) for each in zip(auction.held, added, strict=True)]
    binding = _binding(solution)

    awarded = np.zeros(len(auction.bids.power), np.int64)
    awarded[auction.placed] = truncated
    products, by_column = [UNPRICED] * len(awarded), priced(auction, binding)
    for bid, column in zip(auction.placed.tolist(), auction.column.tolist(), strict=True):
        products[bid] = by_column[column]
    used = _credit_used(auction, truncated)

    def use(account: int, limit: Cents) -> CreditUse:
        shadow_price = round(solution.credit_price[account] * PER_DOLLAR_A_MWH)
        return CreditUse(limit=limit, used=used[account], shadow_price=shadow_price)

    return Clearing(
        awarded=tuple(awarded.tolist()),
        price=tuple(product.price for product in products),
        causes=tuple(product.causes for product in products),
        block_prices={
            bid: products[bid].by_block
            for bid in np.flatnonzero(awarded).tolist()
            if auction.bids.time_of_use[bid] == "24-Hours"
        },
        unplaced=dict(sorted(auction.unplaced.items())),
        constraints=tuple(_constraints(auction, binding, added)),
        credit={name: use(it, auction.credit.limits[name]) for name, it in auction.parties.items()},
        holder_credit={name: use(it, auction.credit.holder_limits[name]) for name, it in auction.holders.items()},
        remarks=(
            *auction.island.remarks,
            *(remark for _, remark in sorted(auction.paths.remarks.items())),
            *_overloaded_by_holdings(auction),
        ),
        value=round(auction.value @ solution.awards * PER_DOLLAR),
        overload=round(max(excess, default=0) * PER_MW),
    )


def untruncated(auction: Auction, solution: Solution) -> Floats:
    """The MW of each placed bid: its share of its column, pro rata."""
    filled = np.divide(solution.awards, auction.size, out=np.zeros(len(auction.size)), where=auction.size > 0)
    return np.asarray(filled[auction.column] * auction.bid_size / PER_MW)


def _truncated(auction: Auction, awards: Floats) -> Ints:
    """Awards rounded down to 0.1 MW (7.5.5.3(1)(b)). Float error is forgiven, unless that would pass a credit limit."""
    lenient, strict = (np.floor((awards + slack) * 10).astype(np.int64) * TENTH for slack in (TOLERANCE, -TOLERANCE))
    is_over = np.array([*np.greater(_credit_used(auction, lenient), auction.cents_allowed), False])
    is_cut = (is_over[auction.accounts].any(axis=0) & (auction.need > 0))[auction.column] & (awards * PER_MW < lenient)
    return np.where(is_cut, strict, lenient)


def _by_column(auction: Auction, awards: Ints) -> Floats:
    return totals(auction.column, awards.astype(np.float64), len(auction.size))


def _credit_used(auction: Auction, awards: Ints) -> list[Cents]:
    used = [0] * len(auction.credit_limit)
    energy = _by_column(auction, awards).astype(np.int64) * auction.hours
    columns = *auction.accounts.tolist(), auction.requirement.tolist(), energy.tolist()
    for party, holder, each, mwh in zip(*columns, strict=True):
        used[party] += each * mwh
        used[holder] += each * mwh
    return [divide(amount, PRICE_POWER_PER_CENT) for amount in used[:-1]]


def _binding(solution: Solution) -> Binding:
    period = np.repeat(np.arange(len(solution.rows)), [len(rows.limit) for rows in solution.rows])
    limit = np.concatenate([NONE, *(rows.limit for rows in solution.rows)])
    shadow_price = np.concatenate([np.zeros(0), *(rows.shadow_price for rows in solution.rows)])
    order = np.lexsort((limit, period))
    order = order[shadow_price[order] > TOLERANCE]
    return Binding(period[order], limit[order], shadow_price[order])


def _constraints(auction: Auction, binding: Binding, added: list[Floats]) -> Iterator[Constraint]:
    factors = auction.factors
    for period, (month, block) in enumerate(auction.periods):
        limits, shadow_prices = (column[binding.period == period] for column in binding[1:])
        on = factors.on(limits)
        held = auction.paths.flows(auction.held[period], on)
        capacities, flows = np.maximum(factors.capacities(limits), held), held + auction.paths.flows(added[period], on)
        for at, (case, line, is_reversed) in enumerate(zip(*factors.limits(limits), strict=True)):
            yield Constraint(
                month=month,
                block=block,
                branch=auction.island.name(line),
                is_reversed=bool(is_reversed),
                contingency=factors.cases[case],
                limit=round(capacities[at] * PER_MW),
                flow=round(flows[at] * PER_MW),
                shadow_price=round(shadow_prices[at] / auction.period_hours[period] * PER_DOLLAR_A_MWH),
            )


def _overloaded_by_holdings(auction: Auction) -> Iterator[Remark]:
    """A remark for each line that the CRRs already held overload, at its worst."""
    worst: dict[int, tuple[float, str]] = {}
    for (month, block), held in zip(auction.periods, auction.held, strict=True):
        if held.any():
            limits, excesses = overloads(auction.paths, np.zeros(len(held)), held)
            for case, line, _, excess in zip(*auction.factors.limits(limits), excesses.round(6), strict=True):
                if line not in worst or excess > worst[line][0]:
                    after = f", after contingency {auction.factors.cases[case]}" if case else ""
                    worst[line] = excess, f"{excess:,.3f} MW ({month} {block}{after})"
    for line, (_, by) in sorted(worst.items()):
        name = auction.island.name(line)
        text = f"CRRs already held overload branch {name} by up to {by}. Its limit is raised to their flow."
        yield Remark(kind="overloaded_by_holdings", subject=name, text=text)
