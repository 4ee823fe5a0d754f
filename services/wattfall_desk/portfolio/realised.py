"""Realised profit: what the DAM's prices have paid the firm's CRRs so far, less what those hours cost.

The payment is the market's own target payment (Protocols 7.9.1), before any deration or shortfall.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

from wattfall_balancing.positions import BlockPositions
from wattfall_core.calendars import Block
from wattfall_core.declaration import Report
from wattfall_core.money import PRICE_POWER_PER_CENT, Cents, divide, dollars, plain
from wattfall_core.times import Month, month_of
from wattfall_core.wording import a_few
from wattfall_desk.books import Books
from wattfall_desk.part import CRR_FILES, Answer, Part, Want, some_months
from wattfall_desk.portfolio.dam_prices import BlockPrices, DamPrices
from wattfall_desk.portfolio.positions import Position, in_month, listed_price_notes, mwh, percent
from wattfall_runtime.reports.listing import Row


class _Earned(NamedTuple):
    """One position in the hours that have passed. `payment` and `cost` are those of the hours that have a price."""

    position: Position
    energy: int
    payment: Cents = 0
    cost: int | Fraction = 0  # exact
    proxy_energy: int = 0
    unpriced_energy: int = 0


async def realised(books: Books) -> Answer:
    """Each month of the firm's CRRs that has begun."""
    months = {it: in_month(books, it) for it in books.months if it <= month_of(books.day)}
    positions = [it for own in months.values() for it in own]
    prices = DamPrices(books, (point for it in positions for point in it.product[1:3]))
    earned = [
        it
        for month, own in months.items()
        for block, hourly in prices.in_month(month).items()
        for it in _earned(books, month, block, own, prices, hourly)
    ]
    if not (whole := sum(it.energy for it in earned)):
        return Answer()
    tables = {
        "realised": list(_rows(earned, ("holder", "month", "hedge_type"), lambda it: it.product[:1])),
        "realised-by-path": list(_rows(earned, ("holder", "month", "hedge_type", *_PATH), lambda it: it.product)),
        "realised-total": [_figures(earned)],
    }
    proxied, unpriced = sum(it.proxy_energy for it in earned), sum(it.unpriced_energy for it in earned)
    notes = ["The payment is the target payment. Deration and shortfalls, which lower it, are not taken off."]
    notes += listed_price_notes(positions)
    if oversold := sorted({it.month for it in positions if it.power < 0}):
        notes.append(f"Sales of CRRs that no file shows bought are left out, in {a_few(oversold, 3)}.")
    wants = []
    if proxied or unpriced:
        notes.append(PROXY_NOTE)
        lacking = sorted({it.position.month for it in earned if it.proxy_energy or it.unpriced_energy})
        gives = f"the true profit on {percent(proxied + unpriced, whole)} of the MWh so far"
        wants.append(Want(f"Nodal DAM prices for {some_months(lacking)}", gives))
    if unpriced == whole:
        return Answer(tables, [], notes, wants)
    payment, cost = _amounts(earned)
    since = min(it.position.month for it in earned if it.unpriced_energy < it.energy)
    is_estimate = proxied or any(it.at_listed_price for it in positions)
    outcome = f"{'An estimated' if is_estimate else 'A'} {'loss' if payment < cost else 'profit'}"
    headline = (
        f"{outcome} of {dollars(abs(payment - cost))} since {since}: the DAM paid {dollars(payment)} for what cost"
        f" {dollars(cost)}.{coverage_in_words(proxied, unpriced, whole)}"
    )
    return Answer(tables, [headline], notes, wants)


PROXY_NOTE = (
    "A proxy shows the congestion between zones, and none of that around a node. So a path whose ends have the same"
    " proxy is unpriced, and both its payment and its cost are left out."
)


def coverage_in_words(proxied: float, unpriced: float, whole: float) -> str:
    """A sentence to follow a figure that does not rest on the paths' own prices alone. Blank if it does."""
    kinds = (proxied, "rest on proxies"), (unpriced, "are left out for lack of nodal DAM prices")
    parts = [f"{percent(it, whole)} {how}" for it, how in kinds if it]
    return f" Of the MWh, {' and '.join(parts)}." if parts else ""


def _earned(
    books: Books, month: Month, block: Block, positions: Iterable[Position], prices: DamPrices, hourly: BlockPrices
) -> Iterator[_Earned]:
    if not (hours := hourly.prices.shape[1]):
        return
    held = BlockPositions(books.holdings, month, block, ())
    series = prices.series(held.points)
    priced, on_proxy = (it.sum(axis=1).tolist() for it in hourly.coverage(series[held.source], series[held.sink]))
    payments = held.targets(hourly.prices[series].T).sum(axis=0).tolist()
    columns = (it.tolist() for it in (held.holder, held.is_option, held.source, held.sink, held.power))
    rows = {
        (held.holders[holder], "OPT" if is_option else "OBL", held.points[source], held.points[sink]): (row, power)
        for row, (holder, is_option, source, sink, power) in enumerate(zip(*columns, strict=True))
    }
    for it in (it for it in positions if it.product[3] == block and it.power >= 0):
        energy = it.power * hours
        if not it.power:
            yield _Earned(it, 0, cost=it.hourly_cost * hours)
        elif (found := rows.get((it.holder, *it.product[:3]))) is None:
            yield _Earned(it, energy, unpriced_energy=energy)
        else:
            row, power = found  # without the MW with refund, which settle on a use that a desk does not know
            cost = it.hourly_cost * priced[row]
            own = cost if power == it.power else Fraction(cost * power, it.power)
            yield _Earned(it, energy, payments[row], own, power * on_proxy[row], energy - power * priced[row])


def _amounts(earned: Sequence[_Earned]) -> tuple[Cents, Cents]:
    cost = sum(it.cost for it in earned)
    return sum(it.payment for it in earned), divide(cost.numerator, cost.denominator * PRICE_POWER_PER_CENT)


def _rows(earned: Iterable[_Earned], names: Sequence[str], of: Callable[[Position], tuple[str, ...]]) -> Iterator[Row]:
    groups: dict[tuple[str, ...], list[_Earned]] = {}
    for it in earned:
        groups.setdefault((it.position.holder, it.position.month, *of(it.position)), []).append(it)
    for key in sorted(groups):
        yield dict(zip(names, key, strict=True)) | _figures(groups[key])


def _figures(own: Sequence[_Earned]) -> Row:
    payment, cost = _amounts(own)
    return {
        "mwh": mwh(sum(it.energy for it in own)),
        "payment": plain(payment),
        "cost": plain(cost),
        "profit": plain(payment - cost),
        "proxy_mwh": mwh(sum(it.proxy_energy for it in own)),
        "unpriced_mwh": mwh(sum(it.unpriced_energy for it in own)),
    }


_PATH = ("source", "sink", "block")
_FIGURES = "mwh# payment$ cost$ profit$ proxy_mwh# unpriced_mwh#"
REALISED = Part(
    "realised",
    "What the DAM has paid the CRRs so far, against their cost",
    realised,
    {
        "realised": Report(
            "Realised profit by month",
            f"holder month hedge_type {_FIGURES}",
            notes="`mwh` are those that have passed. `payment`, `cost` and `profit` leave out the `unpriced_mwh`",
        ),
        "realised-by-path": Report(
            "Realised profit by position", f"holder month hedge_type {' '.join(_PATH)} {_FIGURES}"
        ),
        "realised-total": Report("Realised profit in all", _FIGURES),
    },
    needs=f"{CRR_FILES} for a month that has begun, and that month's DAM prices",
)
