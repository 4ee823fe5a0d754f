"""`wattfall adders --awards`: EACP as ERCOT publishes it."""

import csv
import sys
from datetime import date
from decimal import Decimal
from pathlib import Path
from random import Random
from zipfile import ZipFile

import polars as pl
import pytest

import wattfall
from support import PUBLIC_DATA, prices
from wattfall.cli import main
from wattfall_core.times import months
from wattfall_credit.formulas import Award, published_eacp
from wattfall_studies.eacp import AWARDS, eacp

PATHS = "TargetDate,Source,Sink,TimeOfUse,StartDate\n"
RESULTS = "CRR_ID,AccountHolder,TimeOfUse,MW,Source,Sink,HedgeType,BidType,StartDate,EndDate,ShadowPricePerMWH\n"
JULY, BOTH = "07/01/2025,07/31/2025", "07/01/2025,08/31/2025"
SEQ6, SEQ5 = (f"Common_MarketResults_2025.2nd6.AnnualAuction.Seq{it}_AUCTION.csv" for it in (6, 5))
MONTHLY = "Common_MarketResults_2025.JUL.Monthly.Auction_AUCTION.csv"


def write_awards(name, *rows):
    Path(name).write_text(RESULTS + "\n".join(f"{n},X,PeakWD,1,A,B,{it}" for n, it in enumerate(rows, 1)))


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("paths.csv").write_text(PATHS + "\n".join(f"5/31/2025,A,B,PeakWD,{it}/1/2025" for it in (7, 8, 9)))
    write_awards(SEQ6, f"OBL,BUY,{BOTH},-9", f"OBL,BUY,{JULY},2", f"OBL,SELL,{JULY},1.5", f"OPT,BUY,{JULY},0.1")
    write_awards(SEQ5, f"OBL,BUY,{BOTH},4")
    write_awards(MONTHLY, f"OBL,BUY,{JULY},7")


def eacps(*awards):
    return [float(it) for it in wattfall.adders("paths.csv", awards=awards).table["eacp"]]


def test_the_latest_auction_then_the_fewest_months_then_the_lowest_price():
    assert eacps(SEQ6) == [1.5, -9, 0]
    assert eacps(SEQ5, SEQ6) == [4, 4, 0]
    assert eacps(MONTHLY, SEQ6, SEQ5) == eacps(".") == [7, 4, 0]


def test_a_zip_is_placed_by_its_members_names_and_other_names_by_their_order():
    with ZipFile("all.zip", "w") as archive:
        for name in (SEQ5, SEQ6):
            archive.write(name)
    assert eacps("all.zip") == [4, 4, 0]
    write_awards("a.csv", f"OBL,BUY,{BOTH},5")
    write_awards("b.csv", f"OBL,BUY,{JULY},-1")
    assert eacps("b.csv", "a.csv", MONTHLY) == [5, 5, 0]
    assert "b.csv" in wattfall.adders("paths.csv", awards=["b.csv", SEQ6]).notes[0]


@pytest.mark.parametrize(
    ("line", "adder"),
    [
        (f"--awards {SEQ6} {SEQ5}", ""),
        (f"--awards {SEQ6} {SEQ5} --prices a.csv b.csv", "2.000000"),
        (f"--prices=a.csv b.csv --awards {SEQ6} --rulebook ercot-2026 {SEQ5}", "2.000000"),
    ],
)
def test_further_files_belong_to_the_flag_before_them(line, adder, monkeypatch, capsys):
    for name, price in (("a.csv", {"A": 20}), ("b.csv", {"B": 22})):
        rows = prices("2025-04-25", "2025-05-31", **price).replace(" ", ",")
        Path(name).write_text(f"DeliveryDate,HourEnding,SettlementPoint,SettlementPointPrice\n{rows}\n")
    monkeypatch.setattr(sys, "argv", ["wattfall", "adders", "paths.csv", *line.split()])
    with pytest.raises(SystemExit) as stopped:
        main()
    first = next(csv.DictReader(capsys.readouterr().out.splitlines()))
    assert (stopped.value.code, first["adder"], first["eacp"]) == (0, adder, "4.000000")


@pytest.mark.parametrize(
    ("paths", "awards", "fault"),
    [
        (PATHS, [], ("bad_argument", "prices", None)),
        (PATHS + "5/31/2025,A,B,PeakWD,", [SEQ6], ("missing_value", "paths.csv", 2)),
        ("date,source,sink,block\n5/31/2025,A,B,PeakWD", [SEQ6], ("bad_header", "paths.csv", None)),
        (PATHS, ["paths.csv"], ("bad_header", "paths.csv", None)),
        (PATHS, ["backward.csv"], ("bad_row", "backward.csv", 2)),
    ],
)
def test_bad_input_is_refused(paths, awards, fault):
    Path("paths.csv").write_text(paths)
    write_awards("backward.csv", "OBL,BUY,08/01/2025,07/31/2025,1")
    with pytest.raises(wattfall.BadInput) as refused:
        wattfall.adders("paths.csv", awards=awards)
    assert [(it.code, it.file, it.row) for it in refused.value.problems] == [fault]


def test_the_choice_from_a_frame_agrees_with_the_formula():
    random, every = Random(1), months("2025-10", "2026-03")
    rows = [
        ("OBL", "A", random.choice("BCDE"), "PeakWD", *sorted(random.choices(every, k=2)), random.randint(-9, 9), n % 3)
        for n in range(40)
    ]
    paths = [("A", sink, "PeakWD", month) for sink in "BCDEF" for month in every]
    expected = [
        published_eacp(
            [
                Award(date.fromordinal(auction + 1), price, len(months(first, last)))
                for _, _, to, _, first, last, price, auction in rows
                if to == sink and first <= month <= last
            ]
        )
        for _, sink, _, month in paths
    ]
    wanted = pl.DataFrame(paths, ["source", "sink", "block", "month"], orient="row")
    assert eacp(pl.DataFrame(rows, AWARDS, orient="row"), wanted).fill_null(0).to_list() == expected


@pytest.mark.skipif(not PUBLIC_DATA.is_dir(), reason="ERCOT's public files are not beside the repository")
def test_ercots_published_eacps_for_2027():
    [paths], awards = PUBLIC_DATA.glob("desk/2027*Adders.CSV"), PUBLIC_DATA.glob("auction-results/*2027.2nd6*")
    ours, theirs = wattfall.adders(paths, awards=awards).table["eacp"], csv.DictReader(paths.read_text().splitlines())
    gaps = [abs(it - Decimal(row["ACP"])) for it, row in zip(ours, theirs, strict=True)]
    assert (sum(it <= Decimal("0.00005") for it in gaps), len(gaps)) == (8694, 8695)
