import asyncio
import csv
import json
import re
from datetime import date

import pytest
from typer.testing import CliRunner

from folders import faults
from support import wattfall
from wattfall.cli import app
from wattfall.cli.options import Target
from wattfall.cli.playing import play_folder
from wattfall.cli.validating import check_folder
from wattfall_core.problems import BadInput, FailedLookup
from wattfall_core.times import end_of
from wattfall_intake.folder.validation import Survey

PARTICIPANTS = "participant_id,name,role,counter_party\nA,Alder,qse,ALDER\n"
INVOICES = "invoice_id,kind,invoice_date,participant_id,amount,admin_fee\n"
PRICES = "DeliveryDate,HourEnding,SettlementPoint,SettlementPointPrice\n"
GOOD = {"participants.csv": PARTICIPANTS, "i.csv": INVOICES + "D-1,dam,2026-01-07,A,5,\nD-2,dam,2026-01-09,A,5,\n"}
ABOUT_B = {
    "i.csv": INVOICES + "D-1,dam,2026-01-07,B,5,\nD-2,dam,2026-01-07,NOBODY,5,\n",
    "s.csv": "date,counter_party,form,amount\n2026-01-07,BIRCH,cash,5\n",
}


def checked(folder, files=(), store=None):
    folder.write(dict(files))
    return asyncio.run(check_folder(folder.path, store and Target(store), lambda *_: None))


def places(found):
    return [(it.file, it.row, it.column) for it in found]


def prices(day, *points):
    return "".join(f"{day},{hour},{point},1\n" for hour in range(1, 25) for point in points)


def test_faults_of_files_and_of_intake_come_in_one_pass(folder):
    files = {
        "market.toml": 'rulebook = "mine"',
        "i.csv": INVOICES + "D-1,dam,2026-01-07,A,10.005,\nD-2,dam,2026-01-07,Z,5,\nD-2,dam,2026-01-07,A,5,\n",
        "points.csv": "point,zone,proxy\nP,,P\n",
    }
    assert places(checked(folder, GOOD | files).problems) == [
        ("i.csv", 2, "amount"),
        ("i.csv", 3, "participant_id"),
        ("i.csv", 4, "invoice_id"),
        ("market.toml", 1, None),
        ("points.csv", 2, "proxy"),
    ]


@pytest.mark.parametrize(
    "text",
    [
        PARTICIPANTS + "B,Birch,trader,BIRCH\n",
        PARTICIPANTS + "B,Birch, Inc.,qse,BIRCH\n",
        PARTICIPANTS.replace("role", "rol") + "B,Birch,qse,BIRCH\n",
    ],
)
def test_a_refused_participant_is_not_also_unknown(folder, text):
    unknown, refused = checked(folder, ABOUT_B | {"participants.csv": text}).problems
    assert (unknown.code, unknown.name, refused.file) == ("unknown_name", "NOBODY", "participants.csv")


@pytest.mark.parametrize(
    "files",
    [
        {"who.xls": "old"},
        {"who.csv": PARTICIPANTS.replace("participant_id", "particpant_id")},
        {"who.csv": PARTICIPANTS + 'B,"Birch,qse,BIRCH\n'},
        {"market.toml": 'include = ["gone/*.csv"]'},
        {"market.toml": 'inclde = ["more/*.csv"]'},
        {"market.toml": "include = [more]"},
    ],
)
def test_names_wait_for_participants_that_cannot_be_read(folder, files):
    verdict = checked(folder, ABOUT_B | files)
    assert [it.file for it in verdict.problems] == list(files)
    assert [it.code for it in verdict.warnings] == ["not_checked"]


def test_a_setting_that_only_quotes_the_word_include_hides_no_unknown_name(folder):
    problems = checked(folder, GOOD | {"market.toml": 'dates = "include"', "s.csv": ABOUT_B["s.csv"]}).problems
    assert [it.code for it in problems] == ["bad_setting", "unknown_name"]
    (folder.path / "participants.csv").unlink()
    assert [it.code for it in checked(folder).problems] == ["unknown_name"] * 2 + ["bad_setting", "unknown_name"]


def test_a_failed_lookup_that_ends_a_file_is_still_known_for_one():
    survey, problem = Survey(), FailedLookup("a.csv", "any words", code="unknown_name", table="ships", name="S")
    survey.add("ships.xls", "cannot be read", code="unreadable_file")
    with survey.reporting():
        raise BadInput([problem])
    survey.conclude([])
    assert faults(survey.problems) == [("unreadable_file", "ships.xls", None, None)]
    assert faults(survey.warnings) == [("not_checked", "a.csv", None, None)]


DECISIONS = "decision_id,time,action,subject,reason,entered_by,target,amount\n"
BALANCES = "date,balance,cycle_kind,invoice_date,due_date,participant_id,amount,invoice_id\n"
RESULTS = "CRR_ID,AccountHolder,HedgeType,BidType,Source,Sink,StartDate,EndDate,TimeOfUse,MW,ShadowPricePerMWH\n"
AUCTIONS = "auction_id,kind,completed,results\nFEB,monthly,2026-01-08,"
NOTICES = "auction_id,kind,first_month,last_month,bids_open,bids_close,network,capacity_percent\n"
OPENING = "2026-01-07,{},dam,2025-12-01,2025-12-05,A,{},OLD-1\n"


@pytest.mark.parametrize(
    ("faulty", "others"),
    [
        (
            {"d.csv": DECISIONS + "X-1,soon,freeze,ALDER,Bankrupt,desk-1,,"},
            {"a.csv": "decision_id,time,approved_by,verdict\nX-1,2026-01-08,desk-2,approve"},
        ),
        (
            {"r.csv": "hour_start,amount\n2026-01-07T01:00,lots"},
            {"d.csv": DECISIONS + "X-1,2026-01-09,correct,2026-01-07T01:00,Restated,desk-1,congestion_rent,5"},
        ),
        ({"o.csv": BALANCES + OPENING.format("debt", 5) + OPENING.format("claim", "five")}, {}),
        (
            {"n.csv": NOTICES + "FEB,monthly,2026-02,2026-02,2026-01-08,soon,G,100"},
            {"l.csv": "counter_party,credit_limit,auction_id\nALDER,5,FEB"},
        ),
        ({"g.csv": "from_bus,to_bus,reactance,rating\n1,2,0.1,5\n2,3,x,5"}, {"p.csv": "point,bus\nP,3"}),
        ({"auctions.xls": "old"}, {"r.csv": RESULTS}),
        ({"r.xlsx": "damaged"}, {"a.csv": AUCTIONS + "r.xlsx"}),
    ],
)
def test_what_rests_on_a_refused_row_is_not_refused_too(folder, faulty, others):
    assert [it.file for it in checked(folder, GOOD | faulty | others).problems] == list(faulty)


def test_a_cycle_below_its_fees_unless_a_row_was_refused(folder):
    text = INVOICES + "D-1,dam,2026-01-07,A,5,2\nD-2,dam,2026-01-07,A,-4,\n"
    [warning] = checked(folder, GOOD | {"i.csv": text}).warnings
    assert faults([warning]) == [("short_cycle", "i.csv", 2, None)]
    assert re.search(r"DAM .*2026-01-07 .*\$1\.00.* \$2\.00", warning.cause)
    assert checked(folder, {"i.csv": text + "D-3,dam,soon,A,1,\n"}).warnings == []


def test_gaps_in_prices(folder):
    days = prices("1/7/2026", "P", "Q", "OLD") + prices("1/8/2026", "P") + prices("1/12/2026", "P", "Q", "NEW")
    warnings = checked(folder, GOOD | {"p.csv": PRICES + prices("11/2/2025", "P") + days}).warnings
    assert {(it.code, it.file) for it in warnings} == {("price_gap", "p.csv")}
    assert [it.cause for it in warnings] == [
        "2025-11-02 has no price for hour ending 02:00 (the second) at P",
        "there are no prices from 2025-11-03 to 2026-01-06",
        "there are no prices from 2026-01-09 to 2026-01-11",
        "there are no prices for Q from 2026-01-08 to 2026-01-11",
    ]


def test_missing_hours_are_given_as_ranges(folder):
    [warning] = checked(folder, GOOD | {"p.csv": PRICES + "1/7/2026,2,P,1"}).warnings
    assert faults([warning]) == [("price_gap", "p.csv", 2, None)] and " 01:00, 03:00 to 24:00 at P" in warning.cause


def test_a_correction_of_a_day_that_has_no_prices(folder):
    header = "DeliveryDate,DeliveryHour,SettlementPoint,SPPOriginal,SPPCorrected,PriceCorrectionTime,DSTFlag\n"
    verdict = checked(folder, GOOD | {"c.csv": header + "1/7/2026,2,P,1,2,1/9/2026 10:00,N"})
    assert faults(verdict.warnings) == [("nothing_to_correct", "c.csv", 2, None)]


def test_awards_at_points_with_no_price_or_proxy(folder):
    files = {
        "a.csv": AUCTIONS + "results/r.csv",
        "results/r.csv": RESULTS
        + "1,A,OBL,BUY,NEAR,FAR,2/1/2026,2/28/2026,PeakWD,1,1\n2,A,FGR,BUY,GATE,GATE,2/1/2026,2/28/2026,PeakWD,1,1",
        "points.csv": "point,zone,proxy\nNEAR,,P",
        "p.csv": PRICES + prices("1/7/2026", "P"),
    }
    [warning] = checked(folder, GOOD | files).warnings
    assert faults([warning]) == [("unpriced_point", "a.csv", 2, None)]
    assert re.findall("NEAR|FAR|GATE", warning.cause) == ["FAR"]


def test_bids_for_an_auction_that_is_not_there(folder):
    bids = "auction_id,participant_id,month,option_mwh\nFEB,A,2026-02,1\nfeb,A,2026-02,1"
    verdict = checked(folder, GOOD | {"a.csv": AUCTIONS + "r.csv", "r.csv": RESULTS, "b.csv": bids})
    assert faults(verdict.warnings) == [("unknown_reference", "b.csv", 3, "auction_id")]


def test_what_is_ignored(folder):
    files = dict.fromkeys(["README.md", ".hidden.csv", "old/a.csv", "old/b.csv", "notes.txt", "wires.pdf"], "Hello")
    files |= {"z.zip": {"a.json": "{}", "p.csv": "point,zone,colour\n"}, "cut.csv": INVOICES + "D-3,dam,2026-01-07,A,1"}
    verdict = checked(folder, GOOD | files)
    assert verdict.problems == []
    assert [(it.code, it.file) for it in verdict.warnings] == [
        ("cut_short", "cut.csv"),
        *(("file_ignored", it) for it in ("notes.txt", "old/a.csv", "wires.pdf", "z.zip/a.json")),
        ("field_ignored", "z.zip/p.csv"),
    ]


def test_a_banks_file_is_counted(folder):
    records = "01,B,C,260108,0800,1,,,2/ 02,C,B,1,260107,,USD,2/ 03,1,USD/"
    records += " 16,195,500,,R1,,D-1 49,500,3/ 98,500,1,5/ 99,500,1,7/"
    verdict = checked(folder, GOOD | {"day.bai": "\n".join(records.split())})
    assert verdict.problems == []
    assert (verdict.stock["bank files"].files, verdict.stock["bank files"].rows) == ({"day.bai"}, 1)


def test_a_market_in_which_nothing_happens(folder):
    [warning] = checked(folder, {"participants.csv": PARTICIPANTS}).warnings
    assert faults([warning]) == [("clock_not_started", "market.toml", None, None)]


def test_conflicts_with_the_books_which_are_left_as_they_were(folder, tmp_path):
    store = tmp_path / "store"
    assert faults(checked(folder, GOOD, store).warnings) == [("no_store_yet", str(store), None, None)]
    assert not store.exists()
    asyncio.run(play_folder(folder.path, end_of(date(2026, 1, 7)), Target(store), lambda *_: None))
    before = (store / "wattfall.sqlite").read_bytes()
    (folder.path / "participants.csv").unlink()  # the books know them
    assert checked(folder, {}, store).fresh == (1, 4)
    [problem] = checked(folder, {"i.csv": INVOICES + "D-1,dam,2026-01-07,A,6,\n"}, store).problems
    assert (problem.code, problem.file, problem.row, problem.column) == ("id_reused", "i.csv", 2, "invoice_id")
    assert (store / "wattfall.sqlite").read_bytes() == before


def test_the_command_sums_up_a_good_folder(folder):
    folder.write(GOOD)
    done = wattfall("validate", folder.path)
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout.splitlines()[-2].startswith("advice: market.toml")
    assert faults(checked(folder).advice) == [("controls_off", "market.toml", None, None)]
    assert done.stdout.splitlines()[2].split() == ["invoices", "1", "2", "2026-01-07", "2026-01-09"]
    assert done.stdout.endswith("No problems, and no warnings.\n")


def test_the_command_hides_no_problem(folder):
    folder.write(GOOD | {"i.csv": INVOICES + "".join(f"D-{n},dan,day {n},A,5,\n" for n in range(100))})
    command = ["validate", str(folder.path), "--format"]
    text, table, listed = (CliRunner().invoke(app, [*command, it]) for it in ("text", "csv", "json"))
    assert (text.exit_code, table.exit_code, listed.exit_code) == (2, 2, 2)
    lines = text.stderr.splitlines()
    assert lines[0] == "i.csv, rows 2-101, column kind: 'dan' is not one of dam, rtm"
    assert (len(lines), lines[-1]) == (102, "200 problems in 1 file, and no warnings.")
    rows = json.loads(listed.stdout)
    assert rows == list(csv.DictReader(table.stdout.splitlines()))
    assert [it["row"] for it in rows if it["column"] == "invoice_date"] == [str(n) for n in range(2, 102)]
