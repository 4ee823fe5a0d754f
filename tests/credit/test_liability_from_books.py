"""TPE from the market's own statements. ALDER has the QSE A, and is assessed on Wednesday 12 August 2026."""

from datetime import date
from random import Random

import pytest

from credit_support import answer
from support import Market, pays_on_time, prices
from wattfall_core.events.inputs.base import Source
from wattfall_core.events.inputs.market import ParticipantRegistered
from wattfall_core.events.statements import StatementsIssued
from wattfall_core.money import ENERGY_PLACES, PRICE_PLACES
from wattfall_core.rulebooks import adopt
from wattfall_core.times import DAY, days
from wattfall_core.trace import figure
from wattfall_credit.events import CreditProfiled, FigureStated, LiabilityEstimated, StatementIssued, VolumePriced
from wattfall_credit.service import Credit

SOURCE, TODAY, DAY_SETTLED = Source(file="test"), date(2026, 8, 12), date(2026, 8, 7)
OPENING = (
    adopt("test", "ercot-2026"),
    ParticipantRegistered(source=SOURCE, participant_id="A", name="A", role="qse", counter_party="ALDER"),
    CreditProfiled(source=SOURCE, counter_party="ALDER", represents="generation", commenced=date(2020, 1, 1)),
)


def issued(dollars, run="initial", market="rtm", load=0):
    billed = {"A": {"RTEIAMT": dollars * 100 - 7, "ESACAMT": 7}}
    version = {"market": market, "operating_day": DAY_SETTLED, "run": run, "number": 1, "issued": TODAY}
    volumes = {"ALDER": {"load": load * 100}} if load else {}
    return StatementsIssued(**version, amounts={"A": {"RTEIAMT": 1}}, billed=billed, priced_volumes=volumes)


def listed(dollars, run="initial", day=DAY_SETTLED, on=TODAY):
    own = {"operating_day": day, "participant_id": "A", "market": "rtm", "run": run}
    return StatementIssued(source=SOURCE, issued=on, amount=dollars * 100, **own)


def estimated(dollars, day=DAY_SETTLED):
    return LiabilityEstimated(
        source=SOURCE, operating_day=day, participant_id="A", market="rtm", estimate=dollars * 100
    )


def components(names, *events):
    """Each event comes in a turn of its own."""
    credit = Credit()
    for news in (OPENING, *zip(events)):
        answer(credit, TODAY, news)
    return [credit.view.exposures["ALDER"].liability.get(it, 0) / 100 for it in names.split()]


def test_each_run_counts_where_the_formulas_have_it_and_ends_its_estimate():
    runs = (
        issued(1400),
        issued(70, market="dam"),
        issued(2, "final"),
        issued(-3, "true_up"),
        issued(999, "resettlement"),
    )
    assert components("rtlcns urta", estimated(1000)) == [1100, 0]
    assert components("rtlcns rtle urta dale ufa uta", estimated(1000), *runs) == [0, 1000, 900, 100, 110, -540]


@pytest.mark.parametrize("order", [1, -1])
def test_a_tables_row_wins_whichever_came_first(order):
    volume = VolumePriced(
        source=SOURCE,
        operating_day=DAY_SETTLED,
        counter_party="ALDER",
        item="load",
        energy=7 * 10**ENERGY_PLACES,
        price=20 * 10**PRICE_PLACES,
    )
    events = issued(1400, load=2800), issued(2, "final", load=2800), listed(140), listed(1, "final"), volume
    assert components("urta ufa mce", *events[::order]) == [90, 55, 50]


def test_the_latest_version_gives_the_volumes():
    assert components("mce", issued(0, load=2800)) == [1000]  # 5 × 2,800 ÷ 14
    assert components("mce", issued(0, load=2800), issued(0, "resettlement", load=1400)) == [500]
    assert components("mce", issued(0, load=2800), issued(0, "resettlement")) == [0]


def test_a_supplied_figure_stands_until_one_is_stated():
    credit = Credit()
    answer(credit, TODAY, OPENING)
    credit.records.supply("ALDER", "acl_locked", figure("Locked", 5_00))
    answer(credit, TODAY, [estimated(0)])
    assert credit.view.exposures["ALDER"].liability["shortfall"] == 200_005_00
    stated = FigureStated(source=SOURCE, day=TODAY, counter_party="ALDER", figure="acl_locked", stated=0)
    answer(credit, TODAY, [stated])
    assert credit.view.exposures["ALDER"].liability["shortfall"] == 200_000_00


def test_sums_that_are_kept_from_day_to_day_equal_those_of_a_fresh_start():
    random, credit, latest = Random(1), Credit(), {}
    for today in days(TODAY - 30 * DAY, TODAY):
        news = []
        for _ in range(6):
            day, dollars = today - random.randint(1, 25) * DAY, random.randint(-900, 2000)
            run = random.choice(["initial", "initial", "final", ""])
            on = min(today, day + random.randint(3, 9) * DAY)
            news.append(listed(dollars, run, day, on) if run else estimated(dollars, day))
            latest[day, run] = news[-1]
        answer(credit, today, [*OPENING * (not credit.as_of.profiles), *news])
        answer(fresh := Credit(), today, [*OPENING, *latest.values()])
        assert credit.view.exposures == fresh.view.exposures, today


def test_a_whole_market_needs_no_table_of_statements_or_volumes(tmp_path):
    """A sells 50 MW for an hour at $30, which is $20 in real time, and generates 12 MWh. B does the reverse."""
    day, quarters = "2026-08-07", [(hour, quarter) for hour in range(24) for quarter in range(4)]
    settings = 'rulebook = "ercot-2026"\nparameters = { admin_fee_rate = "0" }\n' + pays_on_time()
    market = Market(tmp_path, settings, prices=prices(day, day, NODE=30, LZ=30))
    market.add_table("counter_party represents commenced\nALDER generation 2020-01-01\nBIRCH load 2020-01-01")
    market.add_table(
        "DeliveryDate DeliveryHour DeliveryInterval SettlementPointName SettlementPointType SettlementPointPrice\n"
        + "\n".join(f"{day} {h + 1} {q + 1} {it} 20" for h, q in quarters for it in ("NODE RN", "LZ LZ", "LZ LZEW"))
    )
    market.add_table(
        f"interval_start participant_id determinant settlement_point value\n{day}T00:00 A DAES NODE 50\n"
        f"{day}T00:00 B DAEP LZ 50\n"
        + "\n".join(
            f"{day}T{h:02d}:{15 * q:02d} {meter} {0 if h or q else 12}"
            for h, q in quarters
            for meter in ("A MEB NODE", "B RTAML LZ")
        )
    )
    rows = market.play(TODAY).rows("liability")
    found = {(it["counter_party"], it["component"]): it["amount"] for it in rows}
    # 10 × −1,500 ÷ 7; 9 × (1,000 − 240) ÷ 14; its two invoices; and 50 × (30 − 20) ÷ 14
    assert [found["ALDER", it] for it in ("dale", "urta", "oia", "mce")] == ["-2142.86", "488.57", "-740.00", "35.71"]
    assert [found["BIRCH", it] for it in ("dale", "oia", "mce")] == ["2785.71", "740.00", "85.71"]  # M1 is 13
