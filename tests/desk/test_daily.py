"""A desk that is run again and again on one store."""

import shutil

import pytest

from desk_folders import SEQ5, SEQ6, Desk, as_csv, dam_prices, results
from wattfall_desk.folder.cache import FOLDER
from wattfall_desk.folder.parsing import Parser

BOUGHT = results(SEQ6, "1 XOAK BUY 2025-06 2025-06 10 1", "2 XRIVAL BUY 2025-06 2025-06 7 1")
INVOICES = "invoice_number participant_id issued billed\n"
MWH = 3360


def security(amount):
    return {"security.csv": as_csv(f"security_id date counter_party form amount\nS1 2025-04-01 XOAK cash {amount}")}


@pytest.fixture
def desk(tmp_path):
    """It has been run for 2025-04-10, when the path had cost $2 on every day."""
    invoices = {"invoices.csv": as_csv(INVOICES + "I1 XOAK 2025-04-09 100")}
    desk = Desk(tmp_path, BOUGHT, invoices, {"prices.csv": dam_prices("2025-03-10", "2025-04-10")})
    assert desk.run("XOAK").figures["fce"] == f"{2 * MWH}.00"
    return desk


def moved(run):
    return {(it["date"], it["cause"]): it["tpe"] for it in run.tables["changes"] if it["date"] > "2025-04-10"}


def test_a_new_day_parses_only_its_own_file_and_says_what_moved(desk, monkeypatch):
    parsed, read = [], Parser.read
    monkeypatch.setattr(Parser, "read", lambda self, path, name: (parsed.append(name), read(self, path, name)))
    assert desk.run().taken == 0
    run = desk.add({"day.csv": dam_prices("2025-04-11", "2025-04-11", north=10)}).run()
    assert parsed == ["day.csv"]
    assert moved(run) == {("2025-04-11", "prices"): f"{MWH}.00"}  # $18 more, on one of the window's 18 days
    assert [it["fce"] for it in run.tables["days"]] == [f"{2 * MWH}.00", f"{3 * MWH}.00"]
    assert "+$3,360.00" in next(it["text"] for it in run.tables["summary"] if it["part"] == "history")


def test_late_and_replaced_files_give_the_figures_of_a_new_store_and_leave_the_past(desk, tmp_path):
    desk.add(results(SEQ5, "3 XOAK BUY 2025-06 2025-06 5 -4"), {"day.csv": dam_prices("2025-04-11", "2025-04-11")})
    desk.add({"prices.csv": dam_prices("2025-03-10", "2025-04-10", north=25)})
    run = desk.add({"invoices.csv": as_csv(INVOICES + "I1 XOAK 2025-04-09 300")}).run()
    assert [it["fce"] for it in run.tables["days"]] == [f"{2 * MWH}.00", "25200.00"]
    assert moved(run)["2025-04-11", "invoices"] == "200.00"
    desk.store = tmp_path / "new"
    assert desk.run("XOAK").figures == run.figures


def test_crrs_and_overlaid_prices_follow_the_folder_and_other_rows_stand(desk):
    extra = results(SEQ5, "3 XOAK BUY 2025-05 2025-06 5 -9") | {"z.csv": dam_prices("2025-04-10", "2025-04-10", 0)}
    before = desk.run().figures
    assert desk.add(extra).run().figures != before
    for name in (*extra, "invoices.csv"):
        (desk.folder / name).unlink()
    run = desk.run()
    assert run.figures == before
    assert any("invoices.csv" in it for it in run.notes)
    assert desk.run(start_over=True).figures["oia_a"] == "0.00"


def test_an_earlier_day_or_another_holder_is_answered_and_not_recorded(desk):
    head = desk.audit().head
    earlier = desk.run(as_of="2025-04-08")
    (desk.folder / "invoices.csv").unlink()  # which names XOAK
    rival = desk.run("XRIVAL")
    assert (earlier.day, earlier.figures["oia_a"], earlier.figures["fce"]) == ("2025-04-08", "0.00", f"{2 * MWH}.00")
    assert earlier.not_recorded
    assert desk.audit().head == head
    assert (rival.mw, bool(rival.not_recorded)) == ({("2025-06", "XRIVAL"): "7"}, True)


def test_calls_wait_for_a_word_of_security(desk):
    assert (desk.rows("calls"), desk.rows("exposure")[0]["status"]) == ([], "incomplete")
    run = desk.add(security(500_000)).run()
    assert run.figures["shortfall"] == desk.rows("calls")[0]["outstanding"] == f"{2 * MWH + 100}.00"


def test_an_edit_that_the_books_cannot_take_is_answered_until_they_start_over(desk):
    desk.add(security(500_000)).run()
    run = desk.add(security(600_000)).run()
    assert (run.figures["security"], bool(run.not_recorded)) == ("600000.00", True)
    assert desk.rows("exposure")[0]["security"] == "500000.00"
    assert not desk.run(start_over=True).not_recorded
    assert desk.rows("exposure")[0]["security"] == "600000.00"
    desk.store /= "earlier-1"
    assert desk.rows("exposure")[0]["security"] == "500000.00"


def test_a_firm_that_gives_its_name_goes_on_under_it(desk):
    run = desk.add({"participants.csv": as_csv("participant_id name role counter_party\nXOAK Oak crrah OAK")}).run()
    assert (run.firm, run.not_recorded, run.figures["fce"]) == ("OAK", "", f"{2 * MWH}.00")


def test_prices_may_come_after_a_first_run_without_any(tmp_path):
    desk = Desk(tmp_path, BOUGHT)
    assert desk.run("XOAK").day == "2025-06-01"
    run = desk.add({"prices.csv": dam_prices("2025-04-10", "2025-04-10")}).run()
    assert (run.day, run.not_recorded) == ("2025-04-10", "")


def test_what_was_parsed_may_be_damaged_or_lost(desk):
    figures = desk.run().figures
    for entry in (desk.store / FOLDER).glob("*.rows"):
        entry.write_bytes(b"damaged")
    assert desk.add(results(SEQ5, "3 XRIVAL BUY 2025-05 2025-05 1 1")).run().figures == figures
    shutil.rmtree(desk.store / FOLDER)
    assert desk.run().figures == figures
