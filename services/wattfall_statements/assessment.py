"""From a day's packed data, through the formulas, to each participant's whole amounts.

Polars is slow to import, so this module is loaded only when there is a day to settle.
"""

from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import polars as pl

from wattfall_core.events.inputs.metering import Determinant
from wattfall_core.events.statements import ADMIN_FEE, ChargesAssessed, ChargeType, EnergyMarket, PeakLoad
from wattfall_core.model import CounterPartyId, ParticipantId
from wattfall_core.money import Cents, Energy, Price, divide
from wattfall_core.times import hours_in
from wattfall_statements import formulas
from wattfall_statements.charge_types import ACTIVITY, METERED, SITE_SHARE
from wattfall_statements.columns import Integers, Text
from wattfall_statements.days import Pieces, Sources, unpacked
from wattfall_statements.events import ChargesReported, DeterminantsReported, RealTimePricesPublished
from wattfall_statements.versions import Amounts

_MOST_NAMED = 5
_product, _determinant = pl.col("product"), pl.col("determinant")


class Assessment(NamedTuple):
    """A day's computed charges in one market. If `unpriced` names any point or path, nothing else is known."""

    unpriced: tuple[str, ...] = ()
    amounts: Mapping[ParticipantId, Mapping[ChargeType, Cents]] = {}
    hourly: tuple[Cents, ...] = ()  # the DAM's, over all participants: its congestion rent
    values: Mapping[tuple[ParticipantId, str], int] = {}  # by determinant, the sum of its products before any fee
    load: Mapping[ParticipantId, Energy] = {}
    activity: Mapping[Determinant, dict[ParticipantId, int]] = {}
    peak: PeakLoad | None = None
    estimated: tuple[ParticipantId, ...] = ()
    metered: frozenset[ParticipantId] = frozenset()
    incomplete: tuple[ParticipantId, ...] = ()
    trades: pl.DataFrame | None = None


class Given(NamedTuple):
    """A whole amount that is not computed here."""

    participant: ParticipantId
    charge_type: ChargeType
    amount: Cents
    source: str
    hourly: tuple[Cents, ...] = ()


@lru_cache(maxsize=8)  # a DAM is asked for its rent each day until its statement, and again for credit with the RTM's
def assessed(sources: Sources, market: EnergyMarket) -> Assessment:
    rows = _determinants(sources)
    products = _products(rows, sources.prices(market), market, sources.fee_rate)
    if (lacking := formulas.unpriced(products)).height:
        places = lacking.select(pl.col("point", "sink").cast(pl.String)).unique().sort("point", "sink").rows()
        return Assessment(unpriced=tuple(" to ".join(filter(None, it)) for it in places))
    terms = formulas.amounts(products)
    if int(np.abs(terms["amount"].to_numpy()).max(initial=0)) * terms.height >= 2**63:
        terms = terms.cast({"amount": pl.Int128})
    amounts: Amounts = {}
    for party, code, amount in formulas.summed(terms, ("participant", "charge_type"), "amount").rows():
        amounts.setdefault(party, {})[code] = amount
    sums = formulas.summed(products, ("charge_type", "determinant", "participant"), "product", "value")
    sums = sums.filter(pl.col("charge_type") != ADMIN_FEE).drop("charge_type")
    values = {(party, name): product for name, party, product, _ in sums.rows()}
    if market == "dam":
        hourly = dict(terms.group_by("interval").agg(pl.sum("amount")).iter_rows())
        rent = tuple(hourly.get(4 * hour, 0) for hour in range(hours_in(sources.day)))
        return Assessment(amounts=amounts, values=values, hourly=rent)
    trades = products.select("participant", "determinant", "point", "interval", "value", "product")
    return Assessment(
        amounts=amounts,
        values=values,
        load=dict(sorted(sums.filter(_determinant == "RTAML").select("participant", "value").iter_rows())),
        activity=_activity(sums),
        peak=_peak(rows.filter(_determinant == "RTAML")),
        estimated=tuple(sorted(products["participant"].filter(products["estimated"]).unique())),
        metered=frozenset(rows["participant"].filter(rows["determinant"].is_in(METERED)).unique()),
        incomplete=tuple(formulas.incomplete(rows, 4 * hours_in(sources.day))),
        trades=trades.filter(_determinant.is_in(("RTQQES", "RTQQEP"))),
    )


def _activity(sums: pl.DataFrame) -> dict[Determinant, dict[ParticipantId, int]]:
    activity: dict[Determinant, dict[ParticipantId, int]] = {}
    for name, party, value in sorted(sums.select("determinant", "participant", "value").rows()):
        if name in ACTIVITY and value:
            own = activity.setdefault(ACTIVITY[name][0], {})
            own[party] = own.get(party, 0) + value * ACTIVITY[name][1]
    return activity


def _peak(load: pl.DataFrame) -> PeakLoad | None:
    """Each QSE's load is floored at zero (Protocols 6.6.2)."""
    if load.is_empty():
        return None
    by_qse = formulas.summed(load, ("participant", "interval"), "value")
    totals = by_qse.group_by("interval").agg(pl.col("value").clip(lower_bound=0).sum())
    interval = min(totals.rows(), key=lambda it: (-it[1], it[0]))[0]
    at_peak = load.filter(pl.col("interval") == interval).filter(pl.col("value").sum().over("participant") > 0)
    by_point: dict[str, dict[ParticipantId, Energy]] = {}
    for point, party, energy in sorted(at_peak.group_by("point", "participant").agg(pl.sum("value")).rows()):
        by_point.setdefault(point, {})[party] = energy
    return PeakLoad(minute=15 * interval, by_point=by_point)


def priced_volumes(
    sources: Sources, firms: Mapping[ParticipantId, CounterPartyId]
) -> dict[CounterPartyId, dict[str, Cents]]:
    """MWh × price of each item of a firm's minimum current exposure (Protocols 16.11.4.1).

    An award's DAM and real-time products have opposite signs, so their sum is the award × its spread.
    """
    dam, rtm = assessed(sources, "dam"), assessed(sources, "rtm")
    items = {"RTAML": ("load", 1), "MEB": ("generation", -1), SITE_SHARE: ("generation", -1)}
    if not dam.unpriced:
        items |= {"DAES": ("dam_offer", -1), "DAEP": ("dam_bid", 1), "RTOBL": ("dam_ptp", 1), "RTOBLLO": ("dam_ptp", 1)}
    parts = [
        (firms[party], items[name][0], items[name][1] * product)
        for (party, name), product in (*dam.values.items(), *rtm.values.items())
        if name in items
    ]
    if rtm.trades is not None and rtm.trades.height:
        traders = rtm.trades["participant"].unique()
        owners = pl.DataFrame([traders, pl.Series("firm", [firms[it] for it in traders], formulas.NAME)])
        sold = pl.when(_determinant == "RTQQES").then("value").otherwise(-pl.col("value"))
        trades = rtm.trades.with_columns(sold=sold).join(owners, on="participant", maintain_order="left")
        net = formulas.summed(trades, ("firm", "point", "interval"), "sold", "product")
        for firm, sells, value in net.group_by("firm", pl.col("sold") > 0).agg(_product.sum()).rows():
            parts.append((firm, "net_sale", value) if sells else (firm, "net_purchase", -value))
    exact: dict[CounterPartyId, dict[str, int]] = {}
    for owner, item, product in sorted(parts):
        exact.setdefault(owner, {})[item] = exact.get(owner, {}).get(item, 0) + product
    return {owner: {item: divide(it, formulas.PER_CENT) for item, it in own.items()} for owner, own in exact.items()}


def given(upstream: Pieces, others: Iterable[bytes], market: EnergyMarket) -> list[Given]:
    """Upstream's lines of a day in a market, and those of other services."""
    lines = []
    if upstream:
        rows = _latest(upstream, ChargesReported.keys).filter(pl.col("market") == market)
        lines += [Given(party, code, amount, "upstream") for party, _, code, amount in sorted(rows.rows())]
    for event in (unpacked(ChargesAssessed, it) for it in others):
        source = f"{event.issuer} {event.reference}".strip()
        for code, hourly in event.hourly.items():
            lines += [Given(party, code, sum(hours), source, hours) for party, hours in hourly.items()]
        for code, daily in event.daily.items():
            lines += [Given(party, code, amount, source) for party, amount in daily.items()]
    return lines


def day_products(sources: Sources, market: EnergyMarket) -> pl.DataFrame:
    """Each of a day's quantities × its price, with a null where the price is missing."""
    return _products(_determinants(sources), sources.prices(market), market, sources.fee_rate)


def workings(
    party: ParticipantId, market: EnergyMarket, determinants: Pieces, prices: Pieces, fee_rate: Price
) -> pl.DataFrame:
    """One participant's products, in order. A term's `amount` is on its first product."""
    is_own = pl.col("participant") == party
    rows = _unpacked_determinants(_Held(determinants)).filter(is_own | (pl.col("site") != ""))  # a site may be shared
    rows = _products(rows, prices, market, fee_rate).filter(is_own)
    rows = rows.sort("charge_type", "interval", "point", "sink", "determinant", "device")
    amount = formulas.in_cents(_product.sum().over(formulas.TERM)) * pl.struct(formulas.TERM).is_first_distinct()
    return rows.with_columns(pl.col("price").fill_null(0), amount=amount)


def named(names: Iterable[str]) -> str:
    """The first few of many names, for an alert."""
    listed = list(names)
    return ", ".join(listed[:_MOST_NAMED]) + (f" and {len(listed) - _MOST_NAMED:,} more" * (len(listed) > _MOST_NAMED))


def _products(rows: pl.DataFrame, prices: Pieces, market: EnergyMarket, fee_rate: Price) -> pl.DataFrame:
    if market == "dam":
        return formulas.dam_products(rows, _latest(prices, ()) if prices else formulas.frame(formulas.DAM_PRICES))
    known = _latest(prices, RealTimePricesPublished.keys) if prices else formulas.frame(formulas.RT_PRICES)
    return formulas.rtm_products(rows, known.cast({"weighted": pl.Boolean}), fee_rate)


def _determinants(sources: Sources) -> pl.DataFrame:
    return _unpacked_determinants(_Held(sources.determinants))


class _Held:
    """Pieces as a cache's key."""

    def __init__(self, pieces: Pieces) -> None:
        self.pieces, self._digests = pieces, tuple(it.rows.digest for it in pieces)

    def __hash__(self) -> int:
        return hash(self._digests)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Held) and self._digests == other._digests


@lru_cache(maxsize=1)  # both markets read the same rows
def _unpacked_determinants(held: _Held) -> pl.DataFrame:
    if not held.pieces:
        return formulas.frame(formulas.DETERMINANT_ROWS)
    rows = _latest(held.pieces, DeterminantsReported.keys)
    return rows.with_columns(price=pl.when(pl.col("has_price") == 1).then("price")).drop("has_price")


def _latest(pieces: Pieces, keys: tuple[str, ...]) -> pl.DataFrame:
    """The rows that stand."""
    rows = pl.concat([_frame(it.rows.arrays()) for it in pieces])
    return rows.unique(keys, keep="last") if len(pieces) > 1 else rows


def _frame(arrays: Mapping[str, Integers | Text]) -> pl.DataFrame:
    return pl.DataFrame(
        {
            name: pl.Series(it.names, dtype=formulas.NAME).gather(it.codes) if isinstance(it, Text) else it
            for name, it in arrays.items()
        }
    )
