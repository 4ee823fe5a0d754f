"""ERCOT's price corrections, gridstatus's frames and ERCOT's XML, and the reports that only look like DAM prices."""

from datetime import UTC, date, datetime, timedelta
from itertools import permutations
from zoneinfo import ZoneInfo

import polars as pl
import pytest

from ercot_xml import report_xml
from folders import faults_of
from support import PUBLIC_DATA, Market, prices, wattfall
from wattfall import Store
from wattfall_core.market import Market as Rules
from wattfall_core.prices import Prices
from wattfall_core.state import Fold
from wattfall_credit.inputs.paths import read_paths
from wattfall_studies.change import shifted
from wattfall_tables.findings import Findings

DAM = "DeliveryDate,HourEnding,SettlementPoint,SettlementPointPrice,DSTFlag\n"
CORRECTIONS = "DeliveryDate,DeliveryHour,SettlementPoint,SPPOriginal,SPPCorrected,PriceCorrectionTime,DSTFlag\n"
FRAME = "Time,Interval Start,Interval End,Location,Location Type,Market,SPP\n"
FRAME_OF_CORRECTIONS = "Price Correction Time,Interval Start,Interval End,Location,SPP Original,SPP Corrected\n"
REAL_TIME = "DeliveryDate,DeliveryHour,DeliveryInterval,SettlementPointName,SettlementPointType,"
CENTRAL, HOUR = ZoneInfo("America/Chicago"), timedelta(hours=1)


def first_prices(inputs, point="HB", hours=3):
    """The day's first prices, in dollars, once the inputs are applied in their order."""
    fold = Fold(state := Prices())
    for it in inputs:
        fold.apply(it)
    [day] = state.days.values()
    return [it / 1e6 for it in day.hourly[day.rows[point], :hours].tolist()]


def frame_rows(day, count, step=HOUR, market="DAY_AHEAD_HOURLY", zone=CENTRAL):
    """Each interval's price is its number."""
    first = datetime(*day, tzinfo=CENTRAL).astimezone(UTC)
    ends = [[(first + step * (n + it)).astimezone(zone) for it in (0, 1)] for n in range(count)]
    return [f"{start},{start},{end},HB,Trading Hub,{market},{n}.0\n" for n, (start, end) in enumerate(ends)]


EDITIONS = (
    DAM + "".join(f"02/12/2025,0{it}:00,HB,30,N\n" for it in (1, 2, 3)),
    CORRECTIONS + "02/12/2025,1,HB,30,86,02/14/2025 10:00:00,N\n02/12/2025,2,HB,30,40,02/14/2025 10:00:00,N\n",
    FRAME_OF_CORRECTIONS + "2025-03-03 09:00:00-06:00,2025-02-12 01:00:00-06:00,2025-02-12 02:00:00-06:00,HB,40,50\n",
)


@pytest.mark.parametrize("texts", list(permutations(EDITIONS)), ids=range(6))
def test_the_latest_correction_stands_in_any_order_of_files_or_of_inputs(folder, texts):
    inputs = folder.read({f"{n}.csv": text for n, text in enumerate(texts)})
    assert [first_prices(it) for it in permutations(inputs)] == [[86, 50, 30]] * 6


def test_a_studys_shift_moves_corrected_hours_too(folder):
    inputs = folder.read({"a.csv": EDITIONS[0], "b.csv": EDITIONS[1]})
    fold = Fold(known := Prices())
    for it in inputs:
        fold.apply(it)
    assert first_prices([*inputs, *shifted(Rules(), known, {"HB": 10**6})]) == [87, 41, 31]


def test_one_file_may_correct_an_hour_twice_and_the_repeated_hour_is_its_own(folder):
    rows = "2,HB,1,9,11/20/2025 10:00,Y", "2,HB,0,1,11/04/2025 10:00,Y", "2,HB,0,2,11/04/2025 10:00,N"
    inputs = folder.read({"c.csv": CORRECTIONS + "".join(f"11/02/2025,{it}\n" for it in rows)})
    assert first_prices(inputs)[1:] == [2, 9]


@pytest.mark.parametrize(
    ("root", "text"),
    [
        ("DAMSettlementPointPrices", EDITIONS[0]),
        ("DAMPriceCorrectionSPPs", EDITIONS[1]),
        ("DAMPriceCorrectionSPPs", CORRECTIONS),
    ],
)
def test_ercots_xml_gives_what_its_csv_gives(folder, root, text):
    as_csv, as_xml = ([it.content() for it in folder.read({"p.txt": each})] for each in (text, report_xml(root, text)))
    assert as_xml == as_csv and len(as_csv) == (text != CORRECTIONS)


@pytest.mark.parametrize(("day", "hours"), [((2025, 2, 1), 24), ((2025, 3, 9), 23), ((2025, 11, 2), 25)])
@pytest.mark.parametrize("layout", ["plain", "indexed", "in UTC", "joined twice", "hosted", "hosted, with no offset"])
def test_a_frame_gives_each_hour_by_its_start(folder, day, hours, layout):
    header, rows = FRAME, frame_rows(day, hours, zone=CENTRAL if layout in ("plain", "indexed") else UTC)
    if layout == "indexed":
        header, rows = f",{header}", [f"{n},{it}" for n, it in enumerate(rows)]
    if layout.startswith("hosted"):
        header = "interval_start_local,interval_start_utc,interval_end_utc,location,location_type,market,spp\n"
        rows = [it.replace("+00:00", "") if "no offset" in layout else it for it in rows]
    [it] = folder.read({"p.csv": header + "".join(rows * (1 + (layout == "joined twice")))})
    assert (it.day, it.prices) == (date(*day), {"HB": tuple(n * 10**6 for n in range(hours))})


@pytest.mark.parametrize(
    "times",
    [
        {"interval_start_local": "01:00:00-06:00", "interval_end_local": "02:00:00-06:00"},
        {"interval_start_utc": "07:00:00+00:00"},
        {"interval_start_utc": "07:00:00", "interval_start_local": "01:00:00", "interval_end_local": "02:00:00"},
        {"Interval Start": "01:00:00-06:00", "interval_start_utc": "07:00:00+00:00"},
    ],
    ids=range(4),
)
def test_a_hosted_frame_may_have_only_some_of_its_times(folder, times):
    row = ",".join(f"2025-02-12 {it}" for it in times.values())
    [it] = folder.read({"p.csv": f"{','.join(times)},location,spp\n{row},HB,7.5"})
    assert (it.day, it.prices["HB"][:2]) == (date(2025, 2, 12), (None, 7_500_000))


def test_a_frame_and_ercots_file_of_one_day_make_one_input(folder):
    [it] = folder.read({"a.csv": EDITIONS[0], "b.csv": FRAME + "".join(frame_rows((2025, 2, 12), 2))})
    assert first_prices([it]) == [0, 1, 30]


QUARTERS = frame_rows((2025, 2, 1), 8, HOUR / 4, "REAL_TIME_15_MIN")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (REAL_TIME.replace("SettlementPointType,", "") + "SettlementPointPrice\n", "holds real-time prices"),
        (REAL_TIME + "SPPOriginal,SPPCorrected\n", "holds corrections of real-time prices"),
        ("SCEDTimestamp,RepeatedHourFlag,SettlementPoint,LMP\n", "holds real-time prices"),
        ("DeliveryDate,HourEnding,BusName,LMP,DSTFlag\n", "holds locational marginal prices"),
        ("DeliveryDate,HourEnding,AncillaryType,MCPC,DSTFlag\n", "ancillary services"),
        (text := "targetDate,source,sink,TimeOfUse\n2025-05-07,A,B,PeakWE", "only `wattfall adders` reads"),
        (report_xml("creditCoefficients", text), "only `wattfall adders` reads"),
    ],
    ids=range(7),
)
def test_what_is_no_dam_price_is_refused_for_what_it_is(folder, text, cause):
    [problem] = folder.problems({"p.csv": text})
    assert problem.code == "bad_header" and cause in problem.cause


@pytest.mark.parametrize(
    ("text", "code", "row", "column"),
    [
        (FRAME + "".join(QUARTERS), "bad_value", 2, "Market"),
        (FRAME + QUARTERS[0].replace("REAL_TIME_15_MIN", ""), "bad_row", 2, "Interval Start"),
        (EDITIONS[2].replace("02:00:00", "01:15:00"), "bad_row", 2, "Interval Start"),
        (FRAME + ",2025-11-02 01:00:00,,HB,,,1", "bad_value", 2, "Interval Start"),
        (FRAME + ",2025-02-01 01:00,,HB,,,1\n,2025-02-01 01:00,,HB,,,2", "repeated", 3, "Interval Start"),
    ],
    ids=["real-time", "a quarter", "a corrected quarter", "either of two hours", "two prices"],
)
def test_a_frames_row_must_be_one_dam_hour(folder, text, code, row, column):
    assert folder.fault({"p.csv": text}) == (code, "p.csv", row, column)


@pytest.mark.skipif(not PUBLIC_DATA.is_dir(), reason="ERCOT's public files are not beside the clone")
def test_ercots_own_files(folder):
    twins = [PUBLIC_DATA / "desk" / f"JUN2025_MonthlyPathSpecificAdders.{it}" for it in ("CSV", "XML")]
    findings = Findings()
    as_csv, as_xml = (read_paths(it, findings) for it in twins)
    assert as_xml == as_csv and len(as_csv) > 4000 and not findings.problems


def test_adders_reads_them_all_and_counts_twins_once(tmp_path):
    """Two off-peak hours rise by 224 in all, and the window has 224 hours."""
    hours = [(day, hour) for day in range(1, 29) for hour in range(24)]
    starts = (f"2025-02-{day:02} {hour:02}:00:00-06:00" for day, hour in hours)
    rows = (f",{it},,{point},,,{price}\n" for it in starts for point, price in (("NORTH", 25), ("HB", 30)))
    (tmp_path / "z.csv").write_text(FRAME + "".join(rows))
    (tmp_path / "a.csv").write_text(EDITIONS[1].replace(",2,HB,30,40", ",6,HB,30,198"))
    paths = "targetDate,source,sink,tou,startDate,aci99,acp\n2025-02-28,HB,NORTH,Off-peak,2025-04-01,-6,1"
    (tmp_path / "paths").mkdir()
    (tmp_path / "paths" / "APR.CSV").write_text(paths.replace("tou", "TimeOfUse"))
    (tmp_path / "paths" / "APR.XML").write_text(report_xml("creditCoefficients", paths))
    done = wattfall("adders", tmp_path / "paths", "--prices", tmp_path)
    assert done.stdout.splitlines()[1:] == ["2025-02-28,HB,NORTH,Off-peak,-6.000000"]


@pytest.mark.parametrize(
    ("change", "code", "row", "column"),
    [
        (lambda it: it[:-30], "unreadable_file", 4, None),
        (lambda it: it.replace("<DSTFlag>", "<DSTFlag><b/>"), "unreadable_file", 3, None),
        (lambda it: it.replace(">86<", ">8 6<"), "bad_value", 3, "SPPCorrected"),
        (lambda it: it.replace("DAMPriceCorrectionSPP>", "Row>"), "unreadable_file", 3, None),
        (lambda it: it.replace("?>", "?><!DOCTYPE x>"), "unreadable_file", 1, None),
    ],
    ids=["cut short", "nested", "no number", "another element", "a DOCTYPE"],
)
def test_faulty_xml(folder, change, code, row, column):
    text = change(report_xml("DAMPriceCorrectionSPPs", EDITIONS[1]))
    assert folder.fault({"c.xml": text}) == (code, "c.xml", row, column)


def in_memory(point, price):
    starts = pl.datetime_range(datetime(2025, 5, 3), datetime(2025, 5, 3, 23), "1h", time_zone=CENTRAL.key, eager=True)
    columns = {"Location": pl.lit(point, pl.Categorical), "Market": pl.lit("DAY_AHEAD_HOURLY"), "SPP": pl.lit(price)}
    return pl.DataFrame({"Interval Start": starts, "Interval End": starts + HOUR}).with_columns(**columns)


class OfPandas:
    """What is used of a pandas frame, which the project does not install."""

    def to_csv(self):
        return FRAME + "".join(frame_rows((2025, 5, 3), 24))


def test_the_python_api_takes_frames(tmp_path):
    award = "AC BUY OBL N W 2025-05-01 2025-05-31 PeakWE 1 0\nBC BUY OBL HB W 2025-05-01 2025-05-31 PeakWE 100 0"
    day = prices("2025-05-03", "2025-05-03", N=20, W=99)
    tables = {"prices": day, "rent": "2025-05-03T12:00:00 9000", "load": "2025-05-03T17:00:00 E NORTH 1"}
    market = Market(tmp_path, auctions={"MAY monthly 2025-04-17": award}, **tables)
    store, frames = Store(market.store), [in_memory("W", 30.25), OfPandas()]
    assert store.play(market.folder, until="2025-05-04", prices=frames) > 0
    assert market.lines("congestion", "credits") == ["1835.25"]  # 30.25 - 20, and 100 × (30.25 - 12)
    assert store.play(market.folder, until="2025-05-04", prices=frames) == 0
    correction = in_memory("W", 31.25).rename({"SPP": "SPP Corrected"}).drop("Market")
    correction = correction.with_columns(**{"Price Correction Time": datetime(2025, 5, 5, 10)})
    nets = dict(store.what_if(prices=correction, until="2025-06-11").table.select("counter_party", "net").rows())
    assert nets["ELM"] == -101  # holders are owed a dollar more on 101 MW, which load no longer gets


@pytest.mark.parametrize(
    ("given", "fault"),
    [
        ("prices.csv", ("bad_argument", "prices", None, None)),
        ([in_memory("W", 1.0), in_memory("W", float("nan"))], ("bad_value", "prices[1]", 2, "SPP")),
        (in_memory("W", 1.0).drop("Location"), ("bad_header", "prices", 1, "Location")),
    ],
    ids=range(3),
)
def test_a_faulty_frame_takes_nothing(tmp_path, given, fault):
    market = Market(tmp_path)
    assert faults_of(Store(market.store).play, market.folder, until="2025-05-04", prices=given)[0] == fault
    assert not market.store.exists()
