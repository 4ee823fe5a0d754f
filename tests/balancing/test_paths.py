"""Derations and CRRs with refund in a market: from their tables to a holder's report and explanation."""

import asyncio

import pytest

from balancing.markets import HOUR, NOON, holding_market
from ercot_xml import report_xml
from studies.wrong_rows import broken_by
from support import prices, table
from wattfall_balancing import paths
from wattfall_balancing.invariants import INVARIANTS
from wattfall_gateway.access.explanations import own_explanations
from wattfall_runtime.sqlite.database import reading
from wattfall_runtime.sqlite.status import SqliteStatus

WHICH = "DeliveryDate HourEnding ConstraintName ContingencyName"
SHADOW_PRICES = f"{WHICH} ShadowPrice DRF\n2025-05-03 13 LINE BASE 60 0.5\n2025-05-03 13 OTHER BASE 900 -"
SHIFT_FACTORS = f"""
    {WHICH} SettlementPoint ShiftFactor
    2025-05-03 13 LINE  BASE HB_N 0.3
    2025-05-03 13 LINE  BASE GAS  -0.2
    2025-05-03 13 LINE  BASE RMR  -0.2
    2025-05-03 13 LINE  BASE LZ_N -0.2
    2025-05-03 13 OTHER BASE HB_N 1
"""
RESOURCES = """
    resource point resource_type        lsl_price hsl_price first_day  last_day
    CC1      GAS   combined_cycle_large
    OLD      GAS   storage              -         -         2020-01-01 2025-05-02
    R1       RMR   rmr                  10        25
"""
WITH_REFUND = """
    auction_id crr_id participant_id resource hedge source sink block  first_month last_month mw price with_refund
    MAY        P1     BC             other    OBL   HB_N   GAS  PeakWE 2025-05     2025-05    10 3     yes
"""
SHARES = "participant_id hedge source sink resource resource_share path_share\nBC OBL HB_N GAS CC1 0.5 0.6"
OUTPUT = f"""
    interval_start resource output_basis output_mw minutes
    {NOON}         CC1      telemetry    20
    {NOON}         CC1      schedule     90        30
"""
LINE = "charge_type source sink mw used_mw target deration hedge_value amount"


def derating_market(home):
    held = "AC OBL HB_N GAS 10", "AC OBL HB_N LZ_N 1", "AC OBL GAS HB_N 2", "BC OBL HB_N GAS 1", "CC OPT HB_N RMR 10"
    day = prices("2025-05-03", "2025-05-03", HB_N=20, GAS=50, RMR=50, LZ_N=50)
    market = holding_market(home, *held, prices=day, rent=f"{NOON} 1000")
    for text in SHADOW_PRICES, RESOURCES, WITH_REFUND:
        market.add_table(text)
    return market


def complete(market):
    for text in SHIFT_FACTORS, SHARES, OUTPUT, "operating_day fuel_index_price\n2025-05-02 4":
        market.add_table(text)
    return market


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    return complete(derating_market(tmp_path_factory.mktemp("derated"))).play("2025-05-04")


def test_each_holder_has_its_paths_and_the_sum_of_its_others(market):
    assert market.lines("crr-settlement", f"participant_id {LINE}") == table("""
        AC  DAOBLAMT   HB_N  GAS  10  -  300.00  150.00  160.00  -160.00
        AC  DAOBLAMT   -     -    -   -  -30.00  -       -         30.00
        BC  DAOBLAMT   HB_N  GAS  1   -   30.00   15.00   16.00   -16.00
        BC  DAOBLRAMT  HB_N  GAS  10  6  300.00  -       -       -180.00
        CC  DAOPTAMT   HB_N  RMR  10  -  300.00  150.00   50.00  -150.00
    """)
    assert market.lines("congestion", HOUR) == ["1000.00 60.00 536.00 524.00"]
    assert market.lines("oversold-constraints", "shadow_price drf") == ["60 0.5"]
    assert market.alerts() == []


def test_a_crr_with_refund_costs_nothing(market):
    assert market.lines("invoice-lines", "amount", crr_id="P1") == ["0.00"]


def test_a_firm_is_explained_its_own_day_and_no_other(market):
    def told(firm):
        with reading(market.store) as connection:
            return asyncio.run(own_explanations(SqliteStatus(connection), firm, "crr-2025-05-03.AC"))

    [day] = told("ALDER")
    path = day["inputs"][0]["inputs"][0]
    assert [it["value"] for it in (day, path, *path["inputs"])] == [
        "-$130.00",
        "-$160.00",
        "$300.00",
        "$150.00",
        "$160.00",
    ]
    assert len(path["inputs"][1]["inputs"]) == 1
    assert told("BIRCH") == []
    assert market.explain("crr-2025-05-03.BC")[0]["value"] == "-$196.00"


def test_a_wrong_deration_breaks_its_invariant(market):
    assert broken_by(INVARIANTS, market, "crr-settlement", 0, amount="-150.00") == ["derations_stop_at_hedge_value"]


def test_beyond_the_paths_that_lost_most_each_holders_are_summed(tmp_path, monkeypatch):
    monkeypatch.setattr(paths, "MOST_LISTED", 1)
    market = complete(derating_market(tmp_path)).play("2025-05-04")
    assert market.lines("crr-settlement", "participant_id source", deration="150.00") == ["AC -", "CC HB_N"]
    assert market.explain("crr-2025-05-03.AC")[0]["value"] == "-$130.00"


def test_inputs_that_come_late_settle_the_hour_again(tmp_path, market):
    late = derating_market(tmp_path).play("2025-05-04", audited=False)
    assert (late.total("congestion", "credits"), late.alerts()) == (660, ["crr_data_missing 2025-05-03"])
    late.add_table(SHIFT_FACTORS).play("2025-05-05", audited=False)
    assert late.total("congestion", "credits") == 510  # the gas node's paths still lack their hedge value
    complete(late).add_table("""
        transfer_id date       from to hedge source sink block  first_month last_month mw
        T1          2025-05-06 BC   AC OBL   HB_N   GAS  PeakWE 2025-05     2025-05    2
    """).play("2025-05-06")
    assert late.rows("crr-settlement") == market.rows("crr-settlement")
    assert (late.total("congestion", "to_account"), late.alerts()) == (524, ["transfer_refused T1"])


NP4_191 = (
    "DeliveryDate,HourEnding,ConstraintID,ConstraintName,ContingencyName,ConstraintLimit,ConstraintValue,"
    "ViolationAmount,ShadowPrice,FromStation,ToStation,FromStationkV,ToStationkV,DeliveryTime,DSTFlag\n"
    "11/02/2025,02:00,7,LINE,BASE CASE,100,100,0,60.5,A,B,138,138,11/02/2025 02:00:00,Y\n"
)
NP4_793 = (
    "DeliveryDate,HourEnding,ConstraintID,ContingencyName,ConstraintName,FromStation,FromStationKV,ToStation,"
    "ToStationKV,Limit,ShadowPrice,SettlementPoint,ShiftFactor,DSTFlag\n"
    "11/02/2025,02:00,7,BASE CASE,LINE,A,138,B,138,100,60.5,GAS,-1.23456789E-4,Y\n"
)


@pytest.mark.parametrize(
    ("root", "text", "figures"),
    [
        ("DAShadowPricesForBindingConstraints", NP4_191, (60_500_000, {})),
        ("DAMShiftFactors", NP4_793, (None, {"GAS": -123_457})),
    ],
)
def test_ercots_reports_are_read_as_csv_and_as_xml(folder, root, text, figures):
    for each in text, report_xml(root, text):
        [[it]] = (day.constraints for day in folder.read({"report.txt": each}) if hasattr(day, "constraints"))
        assert (it.hour, it.name, it.shadow_price, it.shift_factors) == (2, "LINE (BASE CASE)", *figures)


@pytest.mark.parametrize(
    ("text", "line", "code", "column"),
    [
        (SHADOW_PRICES, "2025-05-03 14 LINE BASE 60 1.5", "bad_value", "DRF"),
        (SHADOW_PRICES, "2025-05-03 14 LINE BASE -60 1", "bad_value", "ShadowPrice"),
        (SHADOW_PRICES, "2025-05-03 13 LINE BASE 61 1", "repeated", "ConstraintName"),
        (SHADOW_PRICES, "2025-05-03 25 LINE BASE 61 1", "bad_row", "HourEnding"),
        (SHIFT_FACTORS, "2025-05-03 13 LINE BASE GAS 0", "repeated", "SettlementPoint"),
        (RESOURCES, "R2 RMR rmr 10", "missing_value", "hsl_price"),
        (RESOURCES, "R2 RMR rmr 10 9", "bad_row", "hsl_price"),
        (RESOURCES, "R2 RMR wind 10", "bad_row", "lsl_price"),
        (RESOURCES, "R2 RMR wind - - 2025-01-02 2025-01-01", "bad_row", "last_day"),
        (SHARES, "BC OBL HB_N GAS CC2 50 1", "bad_value", "resource_share"),
        (OUTPUT, "2025-05-03T12:29 CC1 schedule 1 5", "repeated", "interval_start"),
        (OUTPUT, "2025-05-03T12:30 CC1 schedule 1 31", "bad_row", "minutes"),
    ],
    ids=lambda it: it[:30] if "\n" not in it else "",
)
def test_refused_rows(folder, text, line, code, column):
    header, *rows = ([cell * (cell != "-") for cell in it.split()] for it in table(f"{text}\n{line}"))
    lines = [",".join(row + [""] * (len(header) - len(row))) for row in (header, *rows)]
    assert folder.fault({"t.csv": "\n".join(lines)}) == (code, "t.csv", len(lines), column)
