"""The desk's value, realised profit, concentration and risk, on one small firm and against plain computations."""

import asyncio
from collections import Counter
from datetime import date
from fractions import Fraction
from functools import cache
from random import Random

import pytest

from wattfall_balancing.formulas import End, crr_amounts, crr_price
from wattfall_core.calendars import block_of, hours_of
from wattfall_core.money import cents
from wattfall_core.problems import BadInput
from wattfall_core.times import HOUR, at, days, first_day, hours_in, last_day, months
from wattfall_desk.parts import PARTS
from wattfall_desk.portfolio.from_files import value_files
from wattfall_desk.portfolio.risk import tail
from wattfall_desk.updating import updated

TODAY = date(2021, 4, 10)
PAST = ("2020-11", "2021-02", "2021-03")  # with both changes of the clock; January has only a few days
ZONES = {"NODE": "LZ_WEST", "TWIN": "LZ_WEST", "LATE": "LZ_WEST"}
# Hedge type, source, sink, block, first and last month, tenths of a MW, and the price in cents.
CRRS = [
    ("OBL", "LZ_WEST", "HB_NORTH", "PeakWD", "2021-03", "2021-05", 100, 150),
    ("OBL", "LZ_WEST", "HB_NORTH", "PeakWD", "2021-04", "2021-04", -40, 200),
    ("OPT", "HB_NORTH", "LZ_WEST", "Off-peak", "2021-03", "2021-04", 33, 410),
    ("OPT", "NODE", "HB_NORTH", "PeakWE", "2021-04", "2021-05", 57, 333),
    ("OBL", "HB_NORTH", "LATE", "Off-peak", "2021-03", "2021-05", 21, -75),
    ("OPT", "NODE", "TWIN", "PeakWD", "2021-04", "2021-04", 10, 100),
    ("OBL", "NOWHERE", "HB_NORTH", "PeakWD", "2021-05", "2021-05", 10, 100),
]
RESULTS = "Common_MarketResults_2021.1st6.AnnualAuction.Seq2_AUCTION.csv"
MARKS = "Common_SourceAndSinkShadowPrices_2021.1st6.AnnualAuction.Seq1_AUCTION.csv"


@cache
def published():
    """Prices in cents, by point, day and hour. LATE has its own only from the middle of March."""
    random, spans = Random(4), [*((first_day(it), last_day(it)) for it in PAST), (date(2021, 1, 5), date(2021, 1, 9))]
    return {
        (point, day, hour): random.randint(-500, 4000) * (90 if day.month == 2 and point == "LZ_WEST" else 1)
        for span in (*spans, (date(2021, 4, 1), date(2021, 4, 12)))
        for day in days(*span)
        for hour in range(hours_in(day))
        for point in ("HB_NORTH", "LZ_WEST", "LATE")
        if point != "LATE" or day >= date(2021, 3, 15)
    }


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("firm")
    tables = {
        RESULTS: [
            "CRR_ID,AccountHolder,HedgeType,BidType,Source,Sink,StartDate,EndDate,TimeOfUse,MW,ShadowPricePerMWH",
            *(
                f"{n},X,{hedge},{'BUY' if size > 0 else 'SELL'},{source},{sink},{first_day(first)},{last_day(last)},"
                f"{block},{abs(size) / 10},{price / 100}"
                for n, (hedge, source, sink, block, first, last, size, price) in enumerate(CRRS)
            ),
        ],
        MARKS: [
            "SourceSink,CalendarPeriod,TimeOfUse,ShadowPricePerMWH",
            *(
                f"{it},{month}_2021,PeakWD,{n}"
                for month in ("APR", "MAY")
                for it, n in (("LZ_WEST", 4), ("HB_NORTH", 1))
            ),
        ],
        "zones.csv": ["RESOURCE_NODE,SETTLEMENT_LOAD_ZONE", *map(",".join, ZONES.items())],
        "prices.csv": [
            "DeliveryDate,HourEnding,SettlementPoint,SettlementPointPrice",
            *(f"{day},{hour + 1},{point},{it / 100}" for (point, day, hour), it in published().items()),
        ],
    }
    for name, lines in tables.items():
        (folder / name).write_text("\n".join(lines) + "\n")
    return folder


@pytest.fixture(scope="module")
def ask(folder, tmp_path_factory):
    async def played():
        async with updated(folder, ["X"], tmp_path_factory.mktemp("store"), TODAY) as run:
            return run.books

    books = asyncio.run(played())
    return lambda part, **options: asyncio.run(PARTS[part].answer(books, options)).tables


def held(month):
    """Each product's tenths of a MW, and their hourly cost in tenths of a cent."""
    sizes, costs = Counter(), Counter()
    for *product, first, last, size, price in CRRS:
        if first <= month <= last:
            sizes[tuple(product)] += size
            costs[tuple(product)] += size * price
    return [(it, sizes[it], costs[it]) for it in sizes]


def hourly(product, month):
    """For each hour of the block so far: None, or the prices at both ends and whether either is a proxy's."""
    _, source, sink, block = product
    for day in days(first_day(month), min(last_day(month), TODAY)):
        for hour in (it for it in range(hours_in(day)) if block_of(at(day) + it * HOUR) == block):
            ends = [it if (it, day, hour) in published() else ZONES.get(it) for it in (source, sink)]
            found = [published().get((it, day, hour)) for it in ends]
            yield None if None in found or ends[0] == ends[1] else (*found, ends != [source, sink])


def test_the_desk_and_the_command_give_the_same_value(ask, folder):
    alone = value_files([folder / RESULTS], [folder / MARKS]).rows
    assert ask("value")["value"] == [it for it in alone if it["month"] >= "2021-04"]
    assert cents(ask("value")["value"][0]["value"]) == 6 * hours_of("2021-04")["PeakWD"] * 300


def test_realised_profit_is_what_the_market_would_settle(ask):
    expected = {}
    for month in ("2021-03", "2021-04"):
        for product, size, cost in held(month):
            hours = list(hourly(product, month))
            priced = list(filter(None, hours))
            paid = (crr_amounts(product[0], size * 100, End(a * 10**4), End(b * 10**4)).target for a, b, _ in priced)
            proxied, unpriced = sum(it[2] for it in priced), hours.count(None)
            expected[month, *product] = sum(paid), cost * len(priced) / 10, size * proxied / 10, size * unpriced / 10
    rows = ask("realised")["realised-by-path"]
    assert len(rows) == len(expected)
    for it in rows:
        payment, cost, *energies = expected[
            tuple(it[name] for name in ("month", "hedge_type", "source", "sink", "block"))
        ]
        assert (cents(it["payment"]), [float(it["proxy_mwh"]), float(it["unpriced_mwh"])]) == (payment, energies)
        assert cents(it["cost"]) == pytest.approx(cost, abs=0.5)
        assert cents(it["profit"]) == payment - cents(it["cost"])
    assert {(it["source"], it["sink"]) for it in rows if it["unpriced_mwh"] != "0"} == {("NODE", "TWIN")}


def slowly(scenario, operating_months):
    """The profit in cents, and the MWh on a proxy and unpriced."""
    profit = proxied = unpriced = 0
    for month in operating_months:
        for product, size, cost in held(month):
            priced, hours = list(filter(None, hourly(product, scenario))), hours_of(month)[product[3]]
            if not priced:
                unpriced += size * hours / 10
                continue
            mean = Fraction(sum(crr_price(product[0], a, b) for a, b, _ in priced), len(priced))
            profit += (size * mean - cost) * hours / 10
            proxied += size * hours / 10 * sum(it[2] for it in priced) / len(priced)
    return float(profit), proxied, unpriced


def test_risk_agrees_with_a_plain_computation(ask):
    tables, ahead = ask("risk", confidence="50"), months("2021-04", "2021-05")
    assert sorted(it["scenario"] for it in tables["risk-by-scenario"]) == list(PAST)
    for it in tables["risk-by-scenario"]:
        profit, *energies = slowly(it["scenario"], ahead)
        assert cents(it["profit"]) == pytest.approx(profit, abs=1)
        assert [float(it["proxy_mwh"]), float(it["unpriced_mwh"])] == pytest.approx(energies, abs=0.001)
    assert [it["month"] for it in tables["risk"]] == ["all", *ahead]
    for it in tables["risk"]:
        own = ahead if it["month"] == "all" else [it["month"]]
        worst, second, _ = sorted(slowly(scenario, own)[0] for scenario in PAST)
        figures = [cents(it[name]) for name in ("value_at_risk", "expected_shortfall", "storm_profit")]
        assert figures == pytest.approx([-second, -(worst + second / 2) / 1.5, slowly("2021-02", own)[0]], abs=1.5)


def test_against_the_mark_the_gain_so_far_is_at_risk_too(ask):
    gain = sum(cents(it["gain"]) for it in ask("value")["value"] if it["hedge_type"] == "OBL")
    from_cost, from_mark = (cents(ask("risk", against=it)["risk"][0]["worst_profit"]) for it in ("cost", "mark"))
    assert gain > 0
    assert from_cost - from_mark == pytest.approx(gain, abs=1)


@pytest.mark.parametrize(
    ("count", "percent", "expected"),
    [(100, 95, (9600, 9800)), (63, 95, (6000, 6190)), (20, 95, (2000, 2000)), (3, 99, (300, 300)), (1, 50, (100, 100))],
)
def test_the_tail_of_a_few_losses(count, percent, expected):
    assert tail([100 * it for it in range(1, count + 1)], Fraction(percent, 100)) == expected


@pytest.mark.parametrize("options", [{"confidence": it} for it in ("100", "0.95", "nan", "")] + [{"against": "par"}])
def test_a_bad_option_is_refused(ask, options):
    with pytest.raises(BadInput) as refused:
        ask("risk", **options)
    assert refused.value.problems[0].code == "bad_argument"


def test_concentration_is_by_the_mwh_held(ask):
    tables = ask("concentration")
    energy = {
        (month, it): size * hours_of(month)[it[3]] / 10
        for month in ("2021-04", "2021-05")
        for it, size, _ in held(month)
    }
    on_path = sum(mwh for (_, it), mwh in energy.items() if it[1:3] == ("LZ_WEST", "HB_NORTH"))
    path, point = tables["concentration-by-path"][0], tables["concentration-by-point"][0]
    assert (path["source"], float(path["mwh"])) == ("LZ_WEST", on_path)
    assert float(path["share"]) == pytest.approx(on_path / sum(energy.values()), abs=0.0001)
    net = sum(mwh * ((it[2] == "HB_NORTH") - (it[1] == "HB_NORTH")) for (_, it), mwh in energy.items())
    assert (point["point"], float(point["net_mwh"])) == ("HB_NORTH", pytest.approx(net))
    assert [it["running_share"] for it in tables["concentration-by-month"]][1:] == ["1.0000"]
