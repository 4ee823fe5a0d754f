"""The charge types as pure functions, with the Protocols' worked figures."""

import random
from collections import Counter
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

from wattfall_core.money import divide
from wattfall_statements import formulas
from wattfall_statements.columns import Columns, Text


def millionths(number):
    return int(Decimal(str(number)) * 10**6)


def row(determinant, value, point="HUB", interval=0, participant="A", price=None, **more):
    numbers = {"value": millionths(value), "price": None if price is None else millionths(price)}
    return (
        {"participant": participant, "determinant": determinant, "point": point, "interval": interval} | numbers | more
    )


def determinants(rows):
    return formulas.frame(formulas.DETERMINANT_ROWS, rows)


def dam(*rows, **prices):
    listed = [{"point": point, "interval": 0, "price": millionths(it)} for point, it in prices.items()]
    return formulas.dam_products(determinants(rows), formulas.frame(formulas.DAM_PRICES, listed))


def rtm(*rows, fee=0, **prices):
    """A price is one for the hour, or four. A name that ends in _EW is a zone's energy-weighted price."""
    listed = [
        {"point": name.removesuffix("_EW"), "weighted": name.endswith("_EW"), "interval": n, "price": millionths(it)}
        for name, given in prices.items()
        for n, it in enumerate(given if isinstance(given, tuple) else [given] * 4)
    ]
    return formulas.rtm_products(determinants(rows), formulas.frame(formulas.RT_PRICES, listed), millionths(fee))


def first_interval(products, by="charge_type"):
    totals = Counter()
    for term in formulas.amounts(products).iter_rows(named=True):
        if term["interval"] == 0:
            totals[term[by]] += term["amount"]
    return dict(totals)


def test_the_dam():
    rows = row("DAES", 50), row("DAEP", 40), row("RTOBL", 10, sink="UP"), row("RTOBLLO", 10, sink="DOWN")
    expected = {"DAESAMT": -1500_00, "DAEPAMT": 1200_00, "DARTOBLAMT": 50_00, "DARTOBLLOAMT": 0}
    assert first_interval(dam(*rows, HUB=30, UP=35, DOWN=25)) == expected


@pytest.mark.parametrize(
    ("sink", "obligation", "linked"), [((24, 26, 28, 30), -70_00, -70_00), ((10, 10, 30, 10), 50_00, 0)]
)
def test_obligations_settle_at_the_mean_of_the_hours_spreads(sink, obligation, linked):
    products = rtm(row("RTOBL", 10, sink="K"), row("RTOBLLO", 10, sink="K"), HUB=20, K=sink)
    assert first_interval(products) == {"RTOBLAMT": obligation, "RTOBLLOAMT": linked}


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ([row("DAEP", 40)], {"RTEIAMT": -280_00}),
        ([row("DAEP", 40, "LZ"), row("RTAML", 12, "LZ")], {"RTEIAMT": 59_00, "ESACAMT": 6_00}),
        ([row("DAES", 50, "NODE"), row("MEB", 13, "NODE", price="22.10")], {"RTEIAMT": -12_30}),
        ([row("RTDCIMP", 100)], {"RTDCIMPAMT": -700_00}),
        ([row("SSSK", 8), row("RTQQEP", 4), row("SSSR", 20), row("RTQQES", 40)], {"RTEIAMT": 336_00}),
        (
            [row("RTAML", 12, "LZ"), row("RTAMLESRNW", 3, "LZ"), row("RTMGSOGZ", 5, "LZ")],
            {"RTEIAMT": 113_00, "ESACAMT": 6_00},
        ),
        ([row("RTAML", -4, "LZ")], {"RTEIAMT": -113_00, "ESACAMT": 0}),
        ([row("MEBL", -2, "NODE", price=20), row("MEBR", -1, "NODE", price=21)], {"RTEIAMT": 61_00}),
        ([row("MEB", 1, "NODE", device="1"), row("MEB", -3, "NODE", device="2")], {"RTEIAMT": 0}),
    ],
    ids=["hub", "zone", "node", "tie", "schedules", "zone's parts", "negative load", "storage", "site draws power"],
)
def test_real_time_energy(rows, expected):
    assert first_interval(rtm(*rows, fee="0.50", HUB=28, LZ=28, LZ_EW="28.25", NODE=22)) == expected


def test_a_sites_revenue_is_split_by_positive_telemetry():
    meters = [row("MEB", 10, "N1", price=20, site="S", device="M1"), row("MEB", -1, "N1", price=50, site="S")]
    shares = (("A", 1, "N1"), ("B", 3, "N2"), ("C", -5, "N2"))
    telemetry = [row("GSSPLITSCA", it, point, participant=party, site="S") for party, it, point in shares]
    elsewhere = row("MEB", 1, "N1", participant="D", price=7)
    assert first_interval(rtm(*meters, *telemetry, elsewhere), "participant") == {"A": -37_50, "B": -112_50, "D": -7_00}


def test_a_meter_with_no_price_is_an_estimate_at_its_node():
    products = rtm(row("MEB", 13, "NODE"), row("MEB", 1, "NODE", participant="B", price=1), NODE=22)
    assert first_interval(products, "participant") == {"A": -286_00, "B": -1_00}
    assert products.filter("estimated")["participant"].to_list() == ["A"]


@pytest.mark.parametrize(
    "rows",
    [
        [row("RTAML", 1)],
        [row("RTOBL", 1, sink="SHORT")],
        [row("RTQQEP", 1, "NOWHERE")],
        [row("MEB", 1, "NOWHERE"), row("GSSPLITSCA", 1, "NOWHERE")],
    ],
)
def test_a_missing_price_is_never_zero(rows):
    products = rtm(*rows, row("RTQQES", 0, "NOWHERE"), HUB=1, SHORT=(1, 2, 3))
    assert formulas.unpriced(products).height == 1
    with pytest.raises(ValueError, match="no price"):
        formulas.amounts(products)


def test_each_interval_and_point_is_rounded_once_and_exactly():
    chance = random.Random(1)
    prices = {f"P{n}": Decimal(chance.randrange(-(10**12) + 1, 10**12)) / 10**6 for n in range(60)}
    prices["P0"] = Decimal("0.02")
    sizes = {point: [Decimal(chance.randrange(10**12)) / 10**6 for _ in range(2)] for point in prices} | {"P0": [1, 0]}
    rows = [
        row(name, it, point) for point in prices for name, it in zip(("RTQQEP", "RTQQES"), sizes[point], strict=True)
    ]
    exact = {point: Fraction(prices[point]) * Fraction(sold - bought) * 25 for point, (bought, sold) in sizes.items()}
    expected = {point: divide(it.numerator, it.denominator) for point, it in exact.items()}
    assert first_interval(rtm(*rows, **prices), "point") == expected and expected["P0"] == -1


def test_columns_come_back_as_they_were_packed():
    given = {"a": np.array([-(10**17), 0, 10**17 - 1]), "b": np.array([7, 7, 7]), "c": np.array([3000, 1000, 9000])}
    packed = Columns.of(given | {"t": Text(["z", "unused", "y", "z"], np.array([0, 2, 3]))})
    again = Columns.model_validate_json(packed.model_dump_json(exclude_defaults=True))
    assert again.lists() == {name: it.tolist() for name, it in given.items()} | {"t": ["z", "y", "z"]}
