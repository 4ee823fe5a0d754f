"""The charge types of one operating day, as pure functions over polars frames. They need no market.

    products = rtm_products(determinants, real_time_prices, fee_rate)
    unpriced(products)  # must be empty, or the amounts are not known
    amounts(products)   # cents, for each participant, charge type, point or path, and interval

The frames have the columns of DETERMINANT_ROWS, DAM_PRICES and RT_PRICES, and `frame` makes one of Python rows. An
`interval` counts quarter-hours elapsed since midnight, from 0, and an hour is known by its first. Quantities and prices
are in millionths. A product is exact, in 128 bits, and only `amounts` rounds.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl

from wattfall_core.events.statements import ADMIN_FEE, ChargeType
from wattfall_core.money import CENT_PLACES, ENERGY_PLACES, PRICE_PLACES, Price
from wattfall_statements.charge_types import CHARGES, DETERMINANTS, METER_PRICED, METERED, SITE_SHARE
from wattfall_statements.columns import Integers, one_key

Schema = Mapping[str, Any]
NAME = pl.Categorical(pl.Categories("names", "wattfall"))  # one set of codes, so that frames join without strings
DETERMINANT_ROWS: Schema = {
    "participant": NAME,
    "determinant": NAME,
    "point": NAME,  # of a path, its source
    "sink": NAME,  # blank but for a path
    "site": NAME,  # blank for a site that has one participant and one point
    "device": NAME,  # the meter or resource, where a participant has several at a point
    "interval": pl.Int64,
    "value": pl.Int64,
    "price": pl.Int64,  # a meter's own, a path's on its award, or null
}
DAM_PRICES: Schema = {"point": NAME, "interval": pl.Int64, "price": pl.Int64}
RT_PRICES: Schema = {"point": NAME, "weighted": pl.Boolean, "interval": pl.Int64, "price": pl.Int64}  # RTSPPEW or not

TERM = ("participant", "charge_type", "point", "sink", "interval")  # what is rounded once
_PRODUCT = (*TERM, "determinant", "device", "value", "price", "estimated", "product")
PER_CENT = 4 * 10 ** (PRICE_PLACES + ENERGY_PLACES - CENT_PLACES)  # a product counts quarter-hours
_SLOTS = 100  # the intervals of the longest day
_value, _price, _interval = pl.col("value"), pl.col("price"), pl.col("interval")


def frame(schema: Schema, rows: Iterable[Mapping[str, Any]] = ()) -> pl.DataFrame:
    """A frame of one of the three schemas. A name that a row leaves out is blank."""
    blanks = {name: "" if kind == NAME else False if kind == pl.Boolean else None for name, kind in schema.items()}
    return pl.DataFrame([blanks | dict(row) for row in rows], schema=dict(schema))


def dam_products(determinants: pl.DataFrame, prices: pl.DataFrame) -> pl.DataFrame:
    """Each award × its DAM price (Protocols 4.6.2, 4.6.3). `price` and `product` are null where a price is missing."""
    of, daspp = _ByDeterminant(determinants, "DAES", "DAEP", "RTOBL", "RTOBLLO"), _Prices(prices)
    daoblpr = (daspp.at("sink") - daspp.at("point")).fill_null(_price)
    return pl.concat(
        [
            _products("DAESAMT", "DAES", of["DAES"], daspp.at("point")),
            _products("DAEPAMT", "DAEP", of["DAEP"], daspp.at("point")),
            _products("DARTOBLAMT", "RTOBL", of["RTOBL"], daoblpr),
            _products("DARTOBLLOAMT", "RTOBLLO", of["RTOBLLO"], daoblpr.clip(lower_bound=0)),
        ]
    )


def rtm_products(determinants: pl.DataFrame, prices: pl.DataFrame, fee_rate: Price = 0) -> pl.DataFrame:
    """Each quantity × its real-time price (Protocols 6.6.3, 7.9.2.1, 9.16.1), with nulls as in `dam_products`.

    A meter with no price of its own takes its point's, and is marked `estimated`.
    """
    of = _ByDeterminant(determinants)
    rtspp, rtsppew = _Prices(prices.filter(~pl.col("weighted"))), _Prices(prices.filter("weighted"))
    four_spreads = sum((rtspp.at("sink", it) - rtspp.at("point", it) for it in range(4)), pl.lit(0))
    imbalance = {name: _each_quarter(of[name]) for name in ("DAEP", "DAES")}
    imbalance |= {name: of[name] for name in ("SSSK", "SSSR", "RTQQEP", "RTQQES")}
    metered = {
        name: of[name].with_columns(estimated=_price.is_null(), price=_price.fill_null(rtspp.at("point")))
        for name in METER_PRICED
    }
    load = summed(of["RTAML"] if fee_rate else of["RTAML"].clear(), ("participant", "interval"), "value")
    blank = pl.lit("", NAME)
    chargeable = load.with_columns(_value.clip(lower_bound=0), point=blank, sink=blank, device=blank)
    return pl.concat(
        [
            _hourly_mean("RTOBLAMT", "RTOBL", of["RTOBL"], four_spreads),
            _hourly_mean("RTOBLLOAMT", "RTOBLLO", of["RTOBLLO"], four_spreads.clip(lower_bound=0)),
            *(_products("RTEIAMT", name, rows, rtspp.at("point")) for name, rows in imbalance.items()),
            *(_products("RTEIAMT", it, of[it], rtsppew.at("point")) for it in ("RTAML", "RTAMLESRNW", "RTMGSOGZ")),
            *_resource_revenue(metered["MEB"], of["GSSPLITSCA"]),
            *(_products("RTEIAMT", name, metered[name], _price) for name in ("MEBL", "MEBR")),
            _products("RTDCIMPAMT", "RTDCIMP", of["RTDCIMP"], rtspp.at("point")),
            _products(ADMIN_FEE, "RTAML", chargeable, pl.lit(fee_rate, pl.Int64)),
        ]
    )


def unpriced(products: pl.DataFrame) -> pl.DataFrame:
    """The products that lack a price. A quantity of zero needs none."""
    return products.filter(pl.col("product").is_null()) if products["product"].has_nulls() else products.clear()


def amounts(products: pl.DataFrame) -> pl.DataFrame:
    """Each TERM's `amount` in cents. Raises ValueError if a price is missing, rather than count it as zero."""
    if products["product"].has_nulls():
        raise ValueError("some quantities have no price; see `unpriced`")
    terms = summed(products, TERM, "product")
    return terms.select(*TERM, amount=in_cents(pl.col("product")))


def summed(rows: pl.DataFrame, keys: Sequence[str], *columns: str) -> pl.DataFrame:
    """As `group_by(keys)` with a sum of each column, which has no nulls. Each group's rows need not be together.

    Rows come in long sorted runs, so to merge those and cut a running total is several times as fast as to hash them.
    """
    rows = rows[[*keys, *columns]]
    if rows.is_empty():
        return rows
    key = one_key([rows[it].to_physical().to_numpy() for it in keys])
    ends = _ends_of_runs(key)
    if 4 * len(ends) < len(key):  # then little is left to sort
        rows, key = rows[ends].with_columns(_sums_of_runs(rows[list(columns)], ends)), key[ends]
    order, rows = np.argsort(key, kind="stable").astype(np.uint32), rows.rechunk()
    ends = _ends_of_runs(key[order])
    return rows[list(keys)][order[ends]].with_columns(_sums_of_runs(rows[list(columns)][order], ends))


def _ends_of_runs(key: Integers) -> Integers:
    return np.append(np.flatnonzero(key[1:] != key[:-1]), len(key) - 1).astype(np.uint32)


def _sums_of_runs(numbers: pl.DataFrame, ends: Integers) -> Iterator[pl.Series]:
    for column in numbers:
        if column.dtype == pl.Int128:  # which numpy lacks
            totals = column.cum_sum().gather(ends)
            yield totals - totals.shift(fill_value=0)
        else:
            yield pl.Series(column.name, np.add.reduceat(column.to_numpy(), np.append(0, ends[:-1] + 1)))


def in_cents(product: pl.Expr) -> pl.Expr:
    """A product, or a sum of them, rounded half away from zero."""
    return _divided(product, pl.lit(PER_CENT, pl.Int128)).cast(pl.Int64)


def incomplete(determinants: pl.DataFrame, intervals: int) -> list[str]:
    """The participants with a meter that has readings for only some of the day's intervals."""
    series = ("participant", "determinant", "point", "site", "device")
    counts = summed(determinants.with_columns(count=pl.lit(1, pl.Int64)), series, "count")
    return sorted(set(counts.filter(pl.col("determinant").is_in(METERED), pl.col("count") < intervals)["participant"]))


def _products(code: ChargeType, name: str, rows: pl.DataFrame, price: pl.Expr) -> pl.DataFrame:
    """One determinant's rows × a price, with the sign that it has in the charge type."""
    quarters = 4 if DETERMINANTS[name].unit == "MWh" else CHARGES[code].minutes // 15
    weight = CHARGES[code].factors[name].sign * quarters
    return _labelled(code, name, rows.with_columns(price=price), _times(_value * weight, _price))


def _hourly_mean(code: ChargeType, name: str, rows: pl.DataFrame, four_prices: pl.Expr) -> pl.DataFrame:
    """An hour's MW × the mean of its four prices. The product takes their sum, so that the mean is not rounded."""
    priced = rows.with_columns(price=four_prices)
    products = _labelled(code, name, priced, _times(_value * CHARGES[code].factors[name].sign, _price))
    return products.with_columns(price=_divided(_price, pl.lit(4)))


def _resource_revenue(meters: pl.DataFrame, telemetry: pl.DataFrame) -> list[pl.DataFrame]:
    """RESREV: what a site's meters earn, if its net output is positive (Protocols 6.6.3.1).

    It is split among the site's resources by their positive telemetry. With none, it stays with the meters' rows.
    """
    is_named, blank = pl.col("site") != "", pl.lit("", NAME)
    own = {f"site_{it}": pl.when(is_named).then(blank).otherwise(it) for it in ("participant", "point")}
    site = ("site", *own, "interval")
    meters, telemetry = meters.with_columns(**own), telemetry.filter(_value > 0).with_columns(**own)
    if (meters["value"] < 0).any():
        meters = meters.with_columns(pl.when(_value.sum().over(site) > 0).then(_value).otherwise(0))
    if telemetry.is_empty():
        return [_products("RTEIAMT", "MEB", meters, _price)]
    revenue, whole = _times(_value, _price), _value.sum().over(site)
    sites = (
        meters.with_columns(revenue=revenue)
        .group_by(site)
        .agg(
            pl.when(~pl.col("revenue").has_nulls()).then(pl.col("revenue").sum()).alias("revenue"),
            pl.col("estimated").any(),
            energy=_value.sum(),
        )
    )
    shares = telemetry.with_columns(whole=whole.cast(pl.Int128)).join(sites, on=site).filter(pl.col("energy") > 0)
    shares = shares.with_columns(
        share=_divided(_times(_value * -4, pl.col("revenue")), pl.col("whole")),
        value=_divided(_times(_value, pl.col("energy")), pl.col("whole")).cast(pl.Int64),
        price=_divided(pl.col("revenue"), pl.col("energy").cast(pl.Int128)).cast(pl.Int64),
    )
    return [
        _products("RTEIAMT", "MEB", meters.join(telemetry, on=site, how="anti"), _price),
        _labelled("RTEIAMT", SITE_SHARE, shares, pl.col("share")),
    ]


def _labelled(code: ChargeType, name: str, rows: pl.DataFrame, product: pl.Expr) -> pl.DataFrame:
    estimated = pl.col("estimated") & (_value != 0) if "estimated" in rows.columns else pl.lit(False)
    labels = {"charge_type": pl.lit(code, NAME), "determinant": pl.lit(name, NAME)}
    made = labels | {"estimated": estimated, "product": product}
    return rows.select(made.get(it, pl.col(it)).alias(it) for it in _PRODUCT)


def _times(quantity: pl.Expr, price: pl.Expr) -> pl.Expr:
    return quantity.cast(pl.Int128) * price.fill_null(pl.when(quantity == 0).then(0)).cast(pl.Int128)


def _divided(numerator: pl.Expr, denominator: pl.Expr) -> pl.Expr:
    """As `money.divide`: by a positive number, half away from zero."""
    magnitude = (numerator.abs() + denominator // 2) // denominator
    return magnitude * (1 - 2 * (numerator < 0).cast(pl.Int8))


def _each_quarter(hourly: pl.DataFrame) -> pl.DataFrame:
    return pl.concat([hourly.with_columns(_interval + quarter) for quarter in range(4)])


class _ByDeterminant(dict[str, pl.DataFrame]):
    """The rows of each determinant, or of those that are named. One that has no rows gives an empty frame."""

    def __init__(self, rows: pl.DataFrame, *names: str) -> None:
        wanted = rows.filter(pl.col("determinant").is_in(names)) if names else rows
        super().__init__((str(name), it) for (name,), it in wanted.partition_by("determinant", as_dict=True).items())
        self._empty = rows.clear()

    def __missing__(self, name: str) -> pl.DataFrame:
        return self._empty


class _Prices:
    """Prices in one array, by a point's code and the interval. To index that is several times as fast as a join."""

    def __init__(self, prices: pl.DataFrame) -> None:
        slots = prices.select(self._slot("point", 0)).to_series()
        self._last = int(slots.max() or 0) + 1  # type: ignore[arg-type]  # it stays null, for points beyond
        self._prices = pl.repeat(None, self._last + 1, dtype=pl.Int64, eager=True).scatter(slots, prices["price"])
        self._points = prices["point"]  # a code means its name only while some column holds it

    def at(self, point: str, later: int = 0) -> pl.Expr:
        """The price at the point in this column, so many quarter-hours after the row's interval."""
        return pl.lit(self._prices).gather(self._slot(point, later).clip(upper_bound=self._last))

    @staticmethod
    def _slot(point: str, later: int) -> pl.Expr:
        return pl.col(point).to_physical().cast(pl.Int64) * _SLOTS + _interval + later
