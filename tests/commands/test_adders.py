import csv
import json
import sys
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

import openpyxl
import pytest

from codes import faults_of_command
from support import PUBLIC_DATA, prices, wattfall
from wattfall.cli import main

PATHS = "TargetDate,Source,Sink,TimeOfUse\n"
HEADER = "date,source,sink,block,adder"


class Done(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def adders(self):
        return [row["adder"] for row in csv.DictReader(self.out.splitlines())]


def write_prices(name, first="2025-04-01", last="2025-05-31", **points):
    Path(name).parent.mkdir(exist_ok=True)
    rows = prices(first, last, **points).replace(" ", ",")
    Path(name).write_text(f"DeliveryDate,HourEnding,SettlementPoint,SettlementPointPrice\n{rows}\n")


@pytest.fixture
def adders(tmp_path, monkeypatch, capsys):
    """Runs the command in a folder where B is $2 dearer than A through April and May 2025."""
    monkeypatch.chdir(tmp_path)
    write_prices("prices.csv", A=20, B=22)

    def run(paths="2025-05-31,A,B,PeakWD", line="paths.csv --prices prices.csv", header=PATHS):
        Path("paths.csv").write_text(header + paths)
        monkeypatch.setattr(sys, "argv", ["wattfall", "adders", *line.split()])
        with pytest.raises(SystemExit) as stopped:
            main()
        return Done(stopped.value.code, *capsys.readouterr())

    return run


def test_each_row_gets_its_own_date_and_block_in_order(adders):
    # Windows are full from April 28. A dip of $28 on May 30 lowers the last two of 34 off-peak windows by $1.
    # Up to May 30 only one of 33 is low, and the 1st percentile lies 0.32 of the way from it to the next.
    def dear(day, hour):
        return 25 if 7 <= hour <= 22 else -6 if day == date(2025, 5, 30) else 22

    write_prices("prices.csv", A=20, B=dear)
    asked = ["05-31,A,B,Off-peak", "05-30,A,B,Off-peak", "05-29,A,B,Off-peak", "05-31,B,A,PeakWE", "05-31,A,B,Off-peak"]
    values = ["1.000000", "1.320000", "2.000000", "-5.000000", "1.000000"]
    done = adders("\n".join(f"2025-{it}" for it in asked))
    assert done.code == 0
    assert done.out.splitlines() == [HEADER, *(f"2025-{it},{value}" for it, value in zip(asked, values, strict=True))]


def test_published_values_are_compared_on_standard_error(adders):
    rows = "\n".join(f"5/31/2025,A,B,PeakWD,7/1/2025,{it},0.5" for it in ("2", "2.0001", "1.99", "2.25", ""))
    done = adders(f"{rows}\n05/31/2025,A,X,PeakWD,07/01/2025,9,0", header=f"{PATHS[:-1]},StartDate,ACI99,ACP\n")
    assert done.adders == ["2.000000"] * 5 + [""]
    assert done.err.splitlines()[-6:-1] == [
        "Compared 4 of 5 published adders.",
        "  Within $0.00005: 1 (25.0%)",
        "  Within $0.0001: 2 (50.0%)",
        "  Within $0.01: 3 (75.0%)",
        "  Largest gap: $0.250000, A to B, PeakWD, 2025-05-31",
    ]


@pytest.mark.parametrize(
    ("path", "adder", "said"),
    [
        ("2025-05-31,A,X", "", "No prices: X"),
        ("2025-05-31,X,X", "", "No prices: X"),
        ("2025-03-31,A,B", "", "Short history, no prices before 2025-04-01: A, B"),
        ("2025-04-27,A,B", "", "Short history, prices start on 2025-04-01: A, B"),
        ("2025-04-28,A,B", "2.000000", "Short history, prices start on 2025-04-01: A, B"),
        ("2025-06-02,A,B", "2.000000", "Stale history, prices end on 2025-05-31: A, B"),
        ("2030-01-01,A,B", "", "Stale history, prices end on 2025-05-31: A, B"),
        ("2025-05-31,A,C", "3.000000", "Hours missing on 2 days from 2025-05-05 to 2025-05-09: C"),
    ],
)
def test_what_the_prices_lack_is_named(adders, path, adder, said):
    def holed(day, hour):
        return None if day == date(2025, 5, 5) or (day, hour) == (date(2025, 5, 9), 3) else 23

    write_prices("prices.csv", A=20, B=22, C=holed)
    done = adders(f"{path},PeakWD")
    assert (done.code, done.adders) == (0, [adder])
    assert f"  {said}" in done.err.splitlines()
    assert adders(f"{path},PeakWD", "paths.csv --prices prices.csv --strict").adders == [""]


def test_a_whole_history_needs_no_remark(adders):
    # The look-back of 2025-06-01 starts on 2022-06-02, whose off-peak window starts on May 6.
    write_prices("prices.csv", "2022-05-06", "2025-05-31", A=20, B=22)
    done = adders("2025-06-01,A,B,PeakWD", "paths.csv --prices prices.csv --strict")
    assert (done.adders, done.err) == (["2.000000"], "")
    assert "Short history, prices start on 2022-05-06: A, B" in adders("2025-05-31,A,B,PeakWD").err


@pytest.mark.parametrize(
    ("files", "adder"),
    [
        ("--prices prices.csv d/3.csv d/4.csv", "4"),
        ("--prices d/4.csv --prices prices.csv --prices d/3.csv", "3"),
        ("--prices d/4.csv prices.csv --prices=d/3.csv", "3"),
        ("--prices prices.csv d", "4"),
        ("--prices prices.csv d d/3.csv", "3"),
        ("--prices prices.csv d d/4.csv", "4"),
        ("--prices d .", "2"),
    ],
)
def test_a_later_file_corrects_an_earlier_one(adders, files, adder):
    write_prices("d/3.csv", B=23)
    write_prices("d/4.csv", B=24)
    assert adders(line=f"paths.csv {files}").adders == [f"{adder}.000000"]


def test_a_point_takes_its_proxys_prices_on_days_without_its_own(adders):
    write_prices("new.csv", "2025-05-31", N=50)
    Path("points.csv").write_text("point,zone,proxy\nN,,M\nM,,B\n")
    done = adders("2025-05-31,N,A,Off-peak\n2025-05-31,A,M,PeakWE", "paths.csv --prices . --points points.csv")
    assert done.adders == ["-2.670000", "2.000000"]  # one window of 34 is -3, and the rest are -2
    assert "No prices" not in done.err


def test_the_output_can_be_saved_and_asked_again(adders):
    for name in ("out.csv", "out.json", "out.xlsx"):
        assert adders(line=f"paths.csv --prices prices.csv -o {name}").out == f"Saved 1 row to {name}\n"
    assert adders(line="out.xlsx --prices prices.csv").out == Path("out.csv").read_text()
    assert json.loads(Path("out.json").read_text())[0]["adder"] == "2.000000"
    assert openpyxl.load_workbook("out.xlsx").active["E2"].value == 2


def test_no_paths_give_the_header_alone(adders):
    assert adders("") == (0, f"{HEADER}\n", "")


@pytest.mark.parametrize(
    ("given", "fault", "named"),
    [
        ({"paths": "2025-05-31,A,B,PeakWD\n2025-02-30,A,B,PeakWD"}, "bad_value paths.csv 3 TargetDate", "2025-02-30"),
        ({"paths": "2025-05-31,A,B,Peak"}, "bad_value paths.csv 2 TimeOfUse", "PeakWD, PeakWE, Off-peak"),
        ({"paths": "2025-05-31,A,,PeakWD"}, "missing_value paths.csv 2 Sink", "Sink"),
        ({"header": "TargetDate,Source,Snik,TimeOfUse\n"}, "bad_header paths.csv 1 Snik", "did you mean Sink?"),
        ({"line": "prices.csv --prices paths.csv"}, "bad_header prices.csv", "it holds prices"),
        ({"line": "paths.csv --prices paths.csv"}, "bad_header paths.csv", "prices table"),
        ({"line": "paths.csv --prices prices.csv *.xlsx"}, "unreadable_file *.xlsx", "*.xlsx"),
        ({"line": "paths.csv --prices bad"}, "bad_value bad/prices.csv 2 SettlementPointPrice", "'dear'"),
        ({"line": "paths.csv --prices prices.csv --points loop.csv"}, "bad_row loop.csv 3 proxy", "N → M → N"),
        ({"line": "paths.csv --prices prices.csv --points twice.csv"}, "repeated twice.csv 3 proxy", "another proxy"),
        ({"line": "paths.csv --prices prices.csv --rulebook ercot"}, "bad_setting --rulebook", "ercot-2026"),
    ],
)
def test_bad_input_is_refused_with_its_place_and_cause(adders, given, fault, named):
    write_prices("bad/prices.csv", last="2025-04-01", A="dear")
    Path("loop.csv").write_text("point,zone,proxy\nM,,N\nN,,M\n")
    Path("twice.csv").write_text("point,zone,proxy\nM,,A\nM,,B\n")
    done = adders(**given)
    assert (done.code, done.out) == (2, "")
    assert named in done.err
    assert fault in [" ".join(map(str, filter(None, it))) for it in faults_of_command(*sys.argv[1:])]


def test_the_output_may_not_be_one_of_the_inputs(adders):
    done = adders(line="paths.csv --prices . -o prices.csv")
    assert (done.code, done.out) == (2, "") and "among the files" in done.err


@pytest.mark.skipif(not PUBLIC_DATA.is_dir(), reason="ERCOT's public files are not beside the repository")
@pytest.mark.parametrize(("rulebook", "least"), [("combined", 0.8 * 540), ("ercot-2026", 489)])
def test_ercots_published_adders_between_hubs_and_zones(rulebook, least):
    folder, years = PUBLIC_DATA / "path-adders", sorted(PUBLIC_DATA.glob("prices/*_202[2-6].xlsx"))
    done = wattfall("adders", folder, "--prices", *years, "--strict", "--rulebook", rulebook)
    theirs = [row for file in sorted(folder.iterdir()) for row in csv.DictReader(file.read_text().splitlines())]
    pairs = zip(csv.DictReader(done.stdout.splitlines()), theirs, strict=True)
    gaps = [abs(Decimal(ours["adder"]) - Decimal(row["ACI99"])) for ours, row in pairs if ours["adder"]]
    close = sum(it <= Decimal("0.0001") for it in gaps)
    assert len(gaps) == 540
    assert close >= least
    assert max(gaps) < Decimal("0.15")
    assert f"Within $0.0001: {close} " in done.stderr
