"""Explains a statement by its id, and one of its lines as ID/CODE, down to each interval, quantity and price."""

from datetime import date
from itertools import groupby
from typing import Any

from wattfall_core.money import ENERGY_PLACES, PRICE_PLACES, cents, trimmed
from wattfall_core.state import Body
from wattfall_core.trace import Trace, figure
from wattfall_runtime.ports import StatusStore
from wattfall_statements.charge_types import CHARGES, CRR_CHARGES, DETERMINANTS, SITE_SHARE, Determinant, description
from wattfall_statements.reading import Line, Product, by_interval, ending, lines_of, products_of

_SHARE = Determinant("its share of the site's metered energy, by telemetry", unit="MWh")
_NOTES = {
    "price_correction": "a resettlement for a price correction",
    "error": "a resettlement for an error above the threshold",
    "small_errors": "a resettlement for small errors that add up",
    "incomplete": "some meter data has not come, and counts as zero",
    "estimate": "an estimate: a meter with no price of its own took its node's",
}


async def statement_explanations(status: StatusStore, figure_id: str) -> list[dict[str, Any]]:
    if statement := await status.get("settlement-statements", figure_id):
        return [_statement(statement, await lines_of(status, figure_id)).told_to()]
    statement_id, _, code = figure_id.rpartition("/")
    if not statement_id or not (statement := await status.get("settlement-statements", statement_id)):
        return []
    lines = [it for it in await lines_of(status, statement_id) if it.code == code]
    products = [it for it in await products_of(status, statement, lines) if it.charge_type == code]
    day = date.fromisoformat(statement["operating_day"])
    return [_line(it, _intervals(it, products, day)).told_to() for it in lines]


def _statement(statement: Body, lines: list[Line]) -> Trace:
    total, billed, cause = cents(statement["total"]), cents(statement["billed"]), statement["cause"]
    notes = [f"version {statement['version']}, issued {statement['issued']}"]
    notes += [_NOTES.get(cause, f"a resettlement for charges from {cause}")] if cause else []
    notes += [_NOTES[statement["basis"]]] if statement["basis"] else []
    more = f"for its intervals, explain {statement['statement_id']}/"
    whole = figure("Statement total", total, *(_line(it, [], note=more + it.code) for it in lines))
    return figure(
        f"{statement['type']} statement for {statement['operating_day']} to {statement['participant_id']}",
        billed,
        whole,
        figure("Total of the previous version", total - billed),
        formula="total − previous total",
        section="9.2" if statement["market"] == "dam" else "9.5",
        note="; ".join(notes),
        document=f"settlement-statements/{statement['statement_id']}",
    )


def _line(line: Line, intervals: list[Trace], note: str = "") -> Trace:
    charge = CHARGES.get(line.code)
    # With its intervals shown, the parts that are by the hour are among them.
    parts = [it for it in line.parts if not (intervals and it["hourly"])]
    return figure(
        f"{line.code}, {description(line.code)}" if charge or line.code in CRR_CHARGES else line.code,
        line.amount,
        *intervals,
        *(figure(f"Given by {it['source']}", it["amount"]) for it in parts),
        formula=charge.formula if charge else "",
        section=charge.section if charge else "7.9" if line.code in CRR_CHARGES else "",
        rounding="once for each interval and point or path" if charge else "",
        note=note if charge or any(it["hourly"] for it in line.parts) else "",
    )


def _intervals(line: Line, products: list[Product], day: date) -> list[Trace]:
    quarters = line.minutes // 15
    terms: dict[int, list[Trace]] = {}
    for (interval, point, sink), group in groupby(products, lambda it: (it.interval, it.point, it.sink)):
        own = list(group)
        label = f"From {point} to {sink}" if sink else f"At {point or 'all points'}"
        terms.setdefault(interval // quarters + 1, []).append(figure(label, own[0].amount, *map(_product, own)))
    for part in line.parts:
        for hour, amount in enumerate(part["hourly"], 1):
            if amount:
                terms.setdefault(hour * 4 // quarters, []).append(figure(f"Given by {part['source']}", amount))
    amounts, name = by_interval(line, products), "Hour" if quarters == 4 else "Interval"
    return [
        figure(f"{name} {number}, ending {ending(day, number, line.minutes)}", amounts[number], *terms[number])
        for number in sorted(terms)
    ]


def _product(product: Product) -> Trace:
    charge = CHARGES[product.charge_type]
    factor = charge.factors[product.determinant]
    kind = _SHARE if product.determinant == SITE_SHARE else DETERMINANTS[product.determinant]
    quantity = f"{trimmed(product.value, ENERGY_PLACES)} {kind.unit}"
    quarter = " ÷ 4" if kind.unit == "MW" and charge.minutes == 15 else ""
    price = f"{factor.price} {'-' * (product.price < 0)}${trimmed(abs(product.price), PRICE_PLACES)}"
    return figure(
        f"{product.determinant}{f' of {product.device}' * bool(product.device)}, {kind.about}",
        None,
        formula=f"{'−1 × ' * (factor.sign < 0)}{quantity}{quarter}" + f" × {price}" * bool(product.value),
        note="an estimate, at the node's RTSPP" if product.estimated else "",
    )
