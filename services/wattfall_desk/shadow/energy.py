"""Our amounts of the energy charge types, from the statements service's formulas."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import polars as pl

from wattfall_core.events.inputs.bills import DamAward
from wattfall_core.events.statements import ChargeType, EnergyMarket
from wattfall_core.model import ParticipantId
from wattfall_core.money import Price, divide
from wattfall_desk.shadow.causes import CENT, TENTH, THOUSANDTH, Amount, Lever, Ours
from wattfall_statements import formulas
from wattfall_statements.assessment import day_products
from wattfall_statements.charge_types import AWARDS, CHARGES, DETERMINANTS
from wattfall_statements.days import Sources


class _Product(NamedTuple):
    participant: ParticipantId
    charge_type: ChargeType
    interval: int
    point: str
    sink: str
    determinant: str
    value: int
    price: Price | None
    estimated: bool
    product: int | None


def _where(it: _Product | DamAward) -> str:
    return " to ".join(filter(None, (it.point, it.sink)))


def energy_amounts(
    sources: Sources, market: EnergyMarket, awards: Sequence[DamAward]
) -> dict[tuple[ParticipantId, ChargeType], Ours]:
    """Each participant's charge types. An interval in which any quantity has no price is marked as lacking it."""
    products, found = day_products(sources, market), dict[tuple[ParticipantId, ChargeType], Ours]()
    terms = formulas.amounts(products.filter(pl.col("product").is_not_null()))
    sums = terms.group_by("participant", "charge_type", "interval").agg(pl.sum("amount"), pl.len())
    amounts = {(party, code, start): (amount, count) for party, code, start, amount, count in sums.rows()}
    rows: dict[tuple[ParticipantId, ChargeType, int], list[_Product]] = {}
    for it in map(_Product._make, products.select(_Product._fields).rows()):
        rows.setdefault(it[:3], []).append(it)
    quoted = {(_where(it), 4 * it.hour): it.price for it in awards if it.price is not None and market == "dam"}
    resources = {it.resource for it in awards if not it.point}
    for (party, code, start), own in sorted(rows.items()):
        ours = found.setdefault((party, code), Ours(CHARGES[code].minutes))
        number = start * 15 // ours.minutes + 1
        ours.is_estimate |= any(it.estimated for it in own)
        if unpriced := next((it for it in own if it.product is None), None):
            ours.lacking[number] = _lack(unpriced, market, unpriced.point in resources)
        else:
            ours.intervals[number] = Amount(*amounts[party, code, start], partial(_levers, own, quoted))
    return found


def _lack(unpriced: _Product, market: EnergyMarket, is_resource: bool) -> tuple[str, str]:
    if is_resource:
        return "resource_types", f"An award names the resource {unpriced.point}, whose settlement point is not known."
    name = CHARGES[unpriced.charge_type].factors[unpriced.determinant].price
    if market == "dam":
        return "DAM prices", f"The folder lacks DAM prices at {_where(unpriced)}."
    return (
        "real_time_prices",
        f"The folder lacks real-time prices{' of type LZEW' * (name == 'RTSPPEW')} at {_where(unpriced)}.",
    )


def _levers(products: Sequence[_Product], quoted: Mapping[tuple[str, int], Price]) -> Iterator[Lever]:
    """At each point or path, each determinant with all its bids or meters as one, and each price."""
    charge, terms = CHARGES[products[0].charge_type], dict[str, list[_Product]]()
    is_mean = (charge.market, charge.minutes) == ("rtm", 60)  # of four prices, so it has fractions of a cent
    for it in products:
        terms.setdefault(_where(it), []).append(it)
    for where, own in terms.items():
        at, exact = f" at {where}" * bool(where), sum(it.product or 0 for it in own)
        dropped = exact - divide(exact, formulas.PER_CENT) * formulas.PER_CENT
        quantities, prices = Counter[tuple[str, int]](), Counter[tuple[str, int]]()
        for it in own:
            (sign, name), known = charge.factors[it.determinant], DETERMINANTS.get(it.determinant)
            weight = sign * (charge.minutes // 15 if known and known.unit == "MW" else 4)
            quantities[it.determinant, weight * (it.price or 0)] += it.value
            prices[name, it.price or 0] += weight * it.value
        for (name, factor), value in quantities.items():
            yield Lever("quantity", name + at, value, factor, TENTH if name in AWARDS else THOUSANDTH, dropped=dropped)
        for (name, price), factor in prices.items():
            step, ercots = CENT // 100 if is_mean else CENT, quoted.get((where, own[0].interval))
            yield Lever("price", name + at, price, factor, step, ercots, dropped=dropped)
