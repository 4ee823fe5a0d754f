import io

import pytest

from support import Market, wattfall
from wattfall_core.declaration import Report
from wattfall_runtime.reports.formats import show_table, write_folded

REPORT = Report("", "firm die$ exposure$ points status use#")
ROWS = [
    dict(zip(REPORT.columns, cells, strict=True))
    for cells in (
        ("ALDER", "0.00", "1200.00", "", "ok", ""),
        ("BIRCH", "0.00", "5.00", "NODE " * 99 + "W", "call", "7"),
    )
]


def folded(rows, room):
    write_folded(REPORT, rows, out := io.StringIO(), room)
    return out.getvalue().splitlines()


def test_a_table_is_folded_to_the_terminal_and_says_what_it_leaves_out():
    lines = folded(ROWS, 24)
    assert lines[:5] == [
        "firm   exposure  status",
        "-----  --------  ------",
        "ALDER   1200.00  ok",
        "BIRCH      5.00  call",
        "    points: NODE NODE",
    ]
    assert max(map(len, lines)) <= 24
    text = " ".join(" ".join(lines).split())
    assert "NODE … use: 7 Blank or zero in every row: die. Cells that end in … are whole" in text


def test_one_that_fits_or_is_piped_is_whole():
    assert folded(ROWS[:1], 80)[0].split() == REPORT.columns
    show_table(REPORT, ROWS, out := io.StringIO())
    assert out.getvalue().splitlines()[3].split().count("NODE") == 99


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    security = "2025-03-03 ALDER cash 100\n2025-03-03 BIRCH cash 100"
    invoices = "D1 dam 2025-03-03 A 9\nD2 dam 2025-03-03 B 10"
    return Market(tmp_path_factory.mktemp("wide"), invoices=invoices, security=security).play("2025-03-03").store


@pytest.mark.parametrize(("sort", "step"), [("use", 1), ("-use", -1), ("die,-use", -1)])
def test_a_reader_chooses_the_columns_and_the_order(store, sort, step):
    chosen = "--columns", "use,counter_party", "--sort", sort, "--format", "csv"
    lines = wattfall("report", "exposure", "--store", store, *chosen).stdout.splitlines()
    assert lines[:4] == ["use,counter_party", *["9.0,ALDER", "10.0,BIRCH"][::step], ",CEDAR"]


def test_an_unknown_column_is_refused(store):
    done = wattfall("report", "exposure", "--store", store, "--sort", "risk")
    assert (done.returncode, done.stdout) == (2, "")
    assert "no column 'risk'" in done.stderr
