"""The command, the Python API and the gateway all give the same parts."""

import csv
from datetime import date
from decimal import Decimal

import pytest

from desk_folders import JUNE, SEQ6, Desk, dam_prices, holdings, results
from serving import serving
from support import wattfall
from wattfall import BadInput, Store
from wattfall_desk.parts import PART_OF_TABLE, PARTS

BOUGHT = results(
    SEQ6, "1 XOAK BUY 2025-06 2025-06 10 1", "2 XELM BUY 2025-06 2025-06 5 1", "3 XRIVAL BUY 2025-06 2025-06 7 1"
)
FCE = "10080.00"  # 15 MW for 336 hours, at $2


@pytest.fixture(scope="module")
def desk(tmp_path_factory):
    desk = Desk(tmp_path_factory.mktemp("desk"), BOUGHT, {"prices.csv": dam_prices("2025-03-10", "2025-04-10")})
    desk.run("XOAK", "XELM", as_of="2025-04-09")
    desk.run()
    return desk


@pytest.fixture(scope="module")
def picture(desk):
    return Store(desk.store).desk(desk.folder)


def test_the_command_takes_several_holders_after_one_flag(desk):
    done = wattfall("desk", desk.folder, "--holder", "XOAK", "XELM", "--store", desk.store)
    assert (done.returncode, done.stderr) == (0, "")
    assert all(it in done.stdout for it in ("2025-04-10", "$10,080.00", "security"))
    assert "XRIVAL" not in done.stdout


def test_python_has_every_table_as_a_data_frame(desk, picture):
    assert (picture.counter_party, picture.holders, picture.as_of) == ("XOAK", ("XELM", "XOAK"), date(2025, 4, 10))
    assert picture.tables.keys() == {"summary", "files", *PART_OF_TABLE}
    assert picture.tables["fce-by-month"]["fceobl"].to_list() == [Decimal(FCE)]
    with pytest.raises(BadInput) as raised:
        Store(desk.store).desk(desk.folder, options={"no-such": 1})
    assert raised.value.problems[0].code == "bad_argument"


def test_a_list_of_holdings_alone_shows_no_gain_and_a_past_day_is_warned_of(tmp_path):
    marks = "SourceSink,CalendarPeriod,TimeOfUse,ShadowPricePerMWH\n"
    marks += "HB_WEST,JUN_2025,PeakWD,3\nHB_NORTH,JUN_2025,PeakWD,0\n"
    files = {f"Common_SourceAndSinkShadowPrices_{JUNE}.csv": marks, "p.csv": dam_prices("2025-05-01", "2025-05-03")}
    desk = Desk(tmp_path, holdings(JUNE, "1 XOAK 10 1"), files)
    past = Store(desk.store).desk(desk.folder, holder="XOAK", as_of="2025-05-02")
    [headline] = past.tables["summary"].filter(part="value", kind="headline")["text"]
    assert "$10,080.00" in headline and headline.count("$") == 1
    assert len(past.notes) == 1 and not desk.run().notes


def test_the_gateway_serves_the_parts_to_the_firm_alone(desk, picture):
    frames = picture.tables
    with serving(desk.store) as site:
        own, other = site.client("participant", "XOAK"), site.client("participant", "XRIVAL")
        assert [it["name"] for it in own.get("/desk").json()["parts"]] == list(PARTS)
        for part in PARTS:
            tables = own.get(f"/desk/{part}").json()["tables"]
            assert {it["name"]: len(it["rows"]) for it in tables} == {
                it: frames[it].height for it in PARTS[part].tables
            }
        saved = own.get("/desk/credit/fce-by-month", params={"as_of": "2025-04-09"})
        assert [it["fceobl"] for it in csv.DictReader(saved.text.splitlines())] == [FCE]
        assert [other.get(it).status_code for it in ("/desk", "/desk/credit", "/desk/credit/liability")] == [404] * 3
        assert (own.get("/market").json()["desk"], other.get("/market").json()["desk"]) == ("XOAK", "")
        assert own.get("/desk/credit", params={"set": "no-such=1"}).status_code == 422


def test_the_gateway_pages_and_sums_a_table_and_dates_its_file(desk):
    with serving(desk.store) as site:
        own = site.client("participant", "XOAK")

        def rows(**parameters):
            return own.get("/desk/value/value-by-path/rows", params=parameters)

        second = rows(sort="-mw", offset=1, limit=1).json()
        assert (second["total"], [it["holder"] for it in second["rows"]]) == (2, ["XELM"])
        assert [it["mw"] for it in rows(q="xoak").json()["rows"]] == ["10"]
        [whole] = rows(sum_by="source,sink").json()["rows"]
        assert (whole["mwh"], whole["cost"], "mw" in whole) == ("5040", "5040.00", False)
        assert rows(sum_by="month", where="mw<10").json()["rows"][0]["cost"] == "1680.00"
        for place, wrong in (
            ("where", {"where": "mw>x"}),
            ("sum_by", {"sum_by": "x"}),
            ("sort", {"sum_by": "month", "sort": "mw"}),
        ):
            assert rows(**wrong).json()["errors"][0]["file"] == place
        assert site.client("participant", "XRIVAL").get("/desk/value/value/rows").status_code == 404
        assert own.get("/desk/value", params={"rows": False}).json()["tables"] == []

        saved = own.get("/desk/outlook/outlook", params={"set": "scenario=flat", "where": "date=2025-04-12"})
        [row] = csv.DictReader(saved.text.splitlines())
        assert list(row) == [*PARTS["outlook"].tables["outlook"].columns, "as_of", "assumptions"]
        assert row["as_of"] == "2025-04-10" and "Options: scenario=flat." in row["assumptions"]
        assert "No call can be foreseen" in row["assumptions"]
    printed = wattfall("desk", desk.folder, "--store", desk.store, "--show", "crrs", "--format", "csv").stdout
    assert [it["as_of"] for it in csv.DictReader(printed.splitlines())] == ["2025-04-10"] * 2
