"""What a desk makes of a firm's folder, with nothing typed in."""

import csv
import json

import pandas as pd
import pytest

from desk_folders import JUNE, SEQ5, SEQ6, Desk, as_csv, dam_prices, holdings, results, zipped
from support import PUBLIC_DATA
from wattfall_core.auction_names import auction_named
from wattfall_core.catalogue import REPORTS
from wattfall_core.problems import BadInput
from wattfall_desk.folder import tables
from wattfall_desk.parts import PARTS
from wattfall_tables.catalogue import all_tables

BOUGHT = results(SEQ6, "1 XOAK BUY 2025-05 2025-06 10 -1", "2 XRIVAL BUY 2025-06 2025-06 7 -5")
PRICES = {"prices.csv": dam_prices("2025-03-01", "2025-04-10")}
FIRMS = PUBLIC_DATA.parent / "in-force" / "firms"


def refusal(desk, *holders):
    with pytest.raises(BadInput) as raised:
        desk.run(*holders)
    return raised.value.problems[0]


def test_public_files_alone_give_fce_and_show_no_other_firm(tmp_path):
    others = {"Common_BindingConstraint_2025.csv": "a,b\n", "read-me.pdf": b"%PDF"}
    invoices = as_csv("invoice_id kind invoice_date participant_id amount\nD1 dam 2025-04-01 XRIVAL 5")
    twin = {name.replace(".csv", ".XML"): "<results/>" for name in BOUGHT}
    files = {"auctions/man.00011203.zip": zipped(BOUGHT | twin | others), "load.csv": "Hour Ending,COAST\n1,2\n"}
    desk = Desk(tmp_path, PRICES, BOUGHT, files, {"invoices.csv": invoices})
    run = desk.run("xoak")
    assert (run.firm, run.day, run.mw) == ("XOAK", "2025-04-10", {("2025-05", "XOAK"): "10", ("2025-06", "XOAK"): "10"})
    # Each month has 336 hours. May takes the path's price of -2, and June the EACP of -5 that the other holder set.
    assert (run.figures["fce"], run.figures["tpe"]) == (f"{3360 * (2 + 5)}.00", f"{500_000 + 3360 * 7}.00")
    assert "shortfall" not in run.figures
    assert sorted(it.name for it in run.files if it.tables) == [*BOUGHT, "prices.csv"]
    assert len([it for it in run.files if it.passed_over]) == 6
    assert [desk.rows(it) for it in ("invoices", "calls", "cycles")] == [[], [], []]
    assert "XRIVAL" not in json.dumps([desk.rows(it) for it in REPORTS])
    assert not any(b"XRIVAL" in it.read_bytes() for it in desk.store.glob("wattfall.*"))
    assert not any(desk.audit().faults.values())


LATER = results(SEQ5, "3 XOAK BUY 2025-06 2025-06 4 1", "4 XOAK SELL 2025-06 2025-06 1 1")


@pytest.mark.parametrize(
    ("lists", "mw"),
    [
        ([], "13"),
        ([holdings(SEQ6, "9 XOAK 20 1")], "33"),  # before both auctions
        ([holdings(SEQ5, "9 XOAK 20 1", "1 XOAK 10 1")], "33"),  # between them
        ([holdings(SEQ6, "9 XOAK 20 1"), holdings(JUNE, "1 XOAK 9 1", "3 XOAK 4 1")], "13"),  # the later list stands
        ([holdings(JUNE, "1 XRIVAL 10 1")], None),  # it has given them all away
        ([holdings("", "1 XOAK 10 1", "8 XOAK 2 1", name="ours_JUN_2025.csv")], "15"),  # CRR 1 dates it
    ],
)
def test_holdings_and_results_that_overlap_count_once(tmp_path, lists, mw):
    assert Desk(tmp_path, BOUGHT, LATER, *lists).run("XOAK").mw.get(("2025-06", "XOAK")) == mw


def test_the_latest_auction_sets_the_eacp_whatever_the_order_of_the_names(tmp_path):
    run = Desk(tmp_path, BOUGHT, results(JUNE, "5 XRIVAL BUY 2025-06 2025-06 1 -3"), LATER).run("XOAK")
    assert [it["pwacp"] for it in run.tables["fce-by-month"]] == ["-1.000000", "-3.000000"]
    assert auction_named(SEQ6) < auction_named(SEQ5) < auction_named(JUNE)


def test_the_day_is_the_last_with_whole_prices_and_positions(tmp_path):
    one_hour = as_csv("DeliveryDate HourEnding SettlementPoint SettlementPointPrice\n2025-06-05 1 HB_WEST 9")
    desk = Desk(tmp_path, BOUGHT, {"a.csv": dam_prices("2025-06-01", "2025-06-02"), "b.csv": one_hour})
    assert desk.run("XOAK").day == "2025-06-02"
    assert desk.add({"c.csv": dam_prices("2025-06-30", "2025-07-02")}).run().day == "2025-06-30"


def test_an_unknown_holder_gets_near_matches(tmp_path):
    problem = refusal(Desk(tmp_path, BOUGHT), "XOKA")
    assert (problem.file, problem.code) == ("--holder", "unknown_name")
    assert "XOAK" in problem.cause
    assert refusal(Desk(tmp_path, BOUGHT)).code == "bad_argument"


@pytest.mark.parametrize(
    ("name", "content", "code"),
    [
        ("mine.csv", as_csv("operating_day participant_id market estimat\n2025-04-01 XOAK dam 5"), "bad_header"),
        ("security.csv", "what,ever\n1,2\n", "bad_header"),
        ("Common_BaseLoading_JUN_2025.csv", "<html>Your session has ended", "unreadable_file"),
        ("man.00011203.zip", zipped(LATER)[:-30], "unreadable_file"),
        ("mine.csv", as_csv("operating_day participant_id market estimate\n2025-04-01 XOAK dam five"), "bad_value"),
    ],
    ids=lambda it: it[:12] if isinstance(it, str) else "",
)
def test_a_file_that_is_meant_for_the_desk_is_never_passed_over(tmp_path, name, content, code):
    problem = refusal(Desk(tmp_path, BOUGHT, {name: content}), "XOAK")
    assert (problem.file, problem.code) == (name, code)


def test_other_firms_rows_are_left_out(tmp_path):
    participants = "participant_id name role counter_party\nXOAK Oak crrah OAK\nXRIVAL Rival crrah RIVAL"
    security = "date counter_party form amount\n2025-04-01 RIVAL cash 9"
    desk = Desk(tmp_path, BOUGHT, {"participants.csv": as_csv(participants), "security.csv": as_csv(security)})
    assert refusal(desk, "XOAK", "XRIVAL").code == "bad_argument"
    assert desk.run("XOAK").firm == "OAK"
    assert "RIVAL" not in json.dumps([desk.rows(it) for it in REPORTS])
    assert desk.rows("calls") == []


def test_prices_are_read_as_gridstatus_saves_them(tmp_path):
    start = pd.date_range("2024-11-02", "2024-11-04", freq="h", tz="US/Central", inclusive="left")
    hours = {"Time": start, "Interval Start": start, "Interval End": start + pd.Timedelta(hours=1)}
    about = {"Location": "HB_WEST", "Location Type": "Trading Hub", "Market": "DAY_AHEAD_HOURLY", "SPP": 21.5}
    run = Desk(tmp_path, BOUGHT, {"dam.csv": pd.DataFrame(hours | about).to_csv(index=False)}).run("XOAK")
    assert (run.day, run.warnings) == ("2024-11-03", [])
    assert [it.hourly.sum() for it in run.books.credit.prices.days.values()] == [24 * 21.5e6, 25 * 21.5e6]


def test_the_lists_of_tables_and_parts_are_sound():
    assert {it.name for it in all_tables()} >= tables._NOT_FOR_A_FIRM
    for names in ([it for part in PARTS.values() for it in getattr(part, kind)] for kind in ("tables", "options")):
        assert len(set(names)) == len(names)
        assert not {"summary", "files"} & set(names)


@pytest.mark.skipif(not FIRMS.exists(), reason="needs the worked firms")
@pytest.mark.parametrize("firm", ["retailer", "generator", "trader", "newcomer"])
def test_a_firms_own_tables_give_the_full_tpe(tmp_path, firm):
    desk, expected = Desk(tmp_path), FIRMS / firm / "expected"
    desk.folder = FIRMS / firm
    rows = csv.DictReader((expected / "liability.csv").read_text().splitlines())
    assert desk.run(as_of=(expected / "as-of").read_text().strip()).figures == {
        it["component"]: it["amount"] for it in rows
    }


def test_a_zip_that_is_damaged_in_a_member_that_only_a_desk_reads_is_refused(tmp_path):
    """A market reads only the results in ERCOT's zip, so nothing has opened the other members before."""
    download = zipped(BOUGHT | {"Common_BaseLoading_é.csv": "a,b\n"}).replace("é".encode(), b"\xff\xff", 1)
    problem = refusal(Desk(tmp_path, PRICES, {"1.zip": download}), "XOAK")
    assert (problem.code, problem.file) == ("unreadable_file", "1.zip")
