"""`wattfall value`: CRRs at the marks of auctions, from files alone."""

import csv
import sys
from collections import Counter
from decimal import ROUND_HALF_UP, Decimal
from pathlib import Path
from zipfile import ZipFile

import pytest

import wattfall
from support import PUBLIC_DATA
from wattfall.cli import main
from wattfall_core.auction_names import auction_of_prices

RESULTS = "CRR_ID,AccountHolder,HedgeType,BidType,Source,Sink,StartDate,EndDate,TimeOfUse,MW,ShadowPricePerMWH"
LIST = "CRR_ID,AccountHolder,Source,Sink,HedgeType,TimeOfUse,MW,ShadowPricePerMWH"
POINTS = "SourceSink,CalendarPeriod,TimeOfUse,ShadowPricePerMWH"
JULY, BOTH = "07/01/2027,07/31/2027,PeakWD", "07/01/2027,08/31/2027,PeakWD"  # July has 336 such hours, August 352


def named(kind, auction, month=""):
    auction = f"2027.2nd6.AnnualAuction.Seq{auction}" if auction else "2027.JUL.Monthly.Auction"
    return f"Common_{kind}_{auction}_AUCTION{month}.csv"


R6, R5, R4 = (named("MarketResults", it) for it in (6, 5, 4))
M6, M5, MONTHLY = (named("SourceAndSinkShadowPrices", it) for it in (6, 5, 0))
L5 = named("BaseLoading", 5, "_JUL_2027")


def write(name, *lines):
    Path(name).write_text("\n".join(lines) + "\n")
    return name


def marks(name, months=("JUL", "AUG"), **prices):
    return write(name, POINTS, *(f"{point},{it}_2027,PeakWD,{prices[point]}" for it in months for point in prices))


def cells(columns, *holdings, **arguments):
    table = wattfall.value(holdings, **arguments).table.select(columns.split())
    return [tuple(float(it) if isinstance(it, Decimal) else it for it in row) for row in table.rows()]


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(
        R6,
        RESULTS,
        f"1,X,OBL,BUY,A,B,{BOTH},10,2",
        f"2,X,OBL,SELL,A,B,{JULY},4,2.5",
        f"3,Y,OPT,BUY,A,C,{JULY},1,4",
    )
    marks(M6, A=3, B=1, C=0)
    marks(M5, A=5, B=2, C=4)


def test_a_row_spans_its_months_and_a_sale_is_negative():
    assert cells("holder month hedge_type mwh cost value gain unpriced_mwh", R6, marks=M5) == [
        ("X", "2027-07", "OBL", 6 * 336, 10 * 336, 18 * 336, 8 * 336, 0),
        ("X", "2027-08", "OBL", 3520, 7040, 10560, 3520, 0),
        ("Y", "2027-07", "OPT", 336, 1344, 1344, 0, 0),
    ]


def test_sums_are_rounded_once_and_half_away_from_zero():
    rows = (f"{n},X,OBL,BUY,{point},B,{JULY},0.1,-0.000125" for n, point in enumerate("ACD"))  # -0.42 cents each
    marks(M6, A=0.000142, C=0.000142, D=0.000142, B=0)
    assert cells("cost value gain", write(R6, RESULTS, *rows), marks=M6) == [(-0.01, 0.01, 0.02)]
    write(R6, RESULTS, f"1,X,OBL,SELL,A,B,{JULY},0.125,0.0025")  # -10.5 cents
    assert cells("cost", R6, marks=M6) == [(-0.11,)]


def test_the_latest_auction_that_prices_a_point_stands_whatever_the_order_given():
    marks(MONTHLY, ["JUL"], A=9)
    for given in [M6, M5, MONTHLY], [MONTHLY, M5, M6], ".":
        assert cells("month mark previous_mark auction", R6, marks=given, holder="x", by="path") == [
            ("2027-07", 7, 3, "2027.2nd6.Seq5 2027.JUL.Monthly"),
            ("2027-08", 3, 2, "2027.2nd6.Seq5"),
        ]


@pytest.mark.parametrize(
    ("name", "order"),
    [(M6, 1), (MONTHLY, 7), ("marks seq 4.csv", 3), ("Seq1.zip/a.csv", 6), ("monthly/a.csv", 8), ("a.csv", 8)],
)
def test_the_order_in_a_name(name, order):
    assert auction_of_prices(name, {}).order == order


def test_files_that_name_no_auction_come_last_in_the_order_given():
    given = marks("b.csv", A=7, B=0), marks("a.csv", A=8, B=0), M5
    assert cells("mark", R6, marks=given, holder="X", by="path") == [(8,), (8,)]


def test_what_has_no_mark_is_no_loss():
    found = cells("cost value gain unpriced_mwh unpriced_cost", R6, marks=marks(M5, ["JUL"], A=5, B=2), holder="X")
    assert found[1] == (7040, 0, 0, 3520, 7040)


def test_an_option_takes_the_latest_clearing_price_unless_a_later_floor_is_higher():
    def mark(*holdings, **arguments):
        return cells("mark basis", *holdings, holder="Y", by="path", **arguments)

    write(R5, RESULTS, f"7,Z,OPT,BUY,A,C,{BOTH},1,9", f"8,Z,OPT,SELL,A,C,{JULY},1,6", f"9,Z,OBL,BUY,A,C,{JULY},1,1")
    write(R4, RESULTS, f"10,Z,OPT,BUY,A,C,{BOTH},1,7")
    assert mark(R6, marks=M5) == [(4, "clearing_price")]
    assert mark(R6, marks=M5, awards=R5) == [(6, "clearing_price")]
    assert mark(R6, marks=M5, awards=[R4, R5]) == [(7, "clearing_price")]
    assert mark(R6, marks=marks(MONTHLY, ["JUL"], A=8, C=0), awards=R4) == [(8, "floor")]
    write(L5, LIST, "3,Y,A,C,OPT,PeakWD,1,5.5")
    assert mark(L5, marks=M5) == [(1, "floor")]
    assert mark(L5, marks=marks(M6, A=0, C=3)) == [(0, "floor")]
    assert mark(L5, marks=M5, awards=L5) == [(5.5, "clearing_price")]
    assert mark(L5, marks=M5, awards=[R5, L5]) == [(6, "clearing_price")]


def test_a_list_replaces_earlier_results_and_takes_the_price_paid_from_them():
    write(L5, LIST, "1,X,A,B,OBL,PeakWD,6,3", "50,X,A,B,OBL,PeakWD,1,3")
    assert cells("mwh cost listed_mwh", L5, marks=M5) == [(7 * 336, 21 * 336, 7 * 336)]
    assert cells("mwh cost listed_mwh", L5, R6, marks=M5, holder="X") == [(7 * 336, 15 * 336, 336), (3520, 7040, 0)]


def test_each_auction_moves_what_had_a_mark_and_adds_what_had_none():
    write(R6, RESULTS, f"1,X,OBL,BUY,A,B,{JULY},1,2", f"2,X,OBL,BUY,NEW,B,{JULY},1,2")
    marks(M5, A=5, B=2, NEW=12)
    assert cells("auction value change newly_priced unpriced_mwh", R6, marks=[M5, M6], by="auction") == [
        ("2027.2nd6.Seq6", 672, None, None, 336),
        ("2027.2nd6.Seq5", 13 * 336, 336, 3360, 0),
    ]


def test_ercots_zip_gives_both_the_holdings_and_the_marks():
    with ZipFile("auction.zip", "w") as archive:
        for name in (R6, M6, write(named("BindingConstraint", 6), "DeviceName,Flow", "a,1")):
            archive.write(name)
            archive.writestr(name.replace(".csv", ".xml"), "<?xml version='1.0'?><a/>")
    assert cells("cost value", "auction.zip", marks="auction.zip") == cells("cost value", R6, marks=M6)


@pytest.mark.parametrize(
    "line",
    [
        f"{R6} --marks {M5} {M6} --awards {R5} --holder X Y",
        f"--holder X,Y {R6} --awards={R5} --marks {M6} --marks {M5}",
        f"--awards {R5} --marks {M6} {M5} {R6}",
    ],
)
def test_further_words_belong_to_the_flag_before_them(line, monkeypatch, capsys):
    write(R5, RESULTS, f"8,Z,OPT,BUY,A,C,{JULY},1,6")
    monkeypatch.setattr(sys, "argv", ["wattfall", "value", *line.split(), "--format", "csv"])
    with pytest.raises(SystemExit) as stopped:
        main()
    values = [it["value"] for it in csv.DictReader(capsys.readouterr().out.splitlines())]
    assert (stopped.value.code, values) == (0, ["6048.00", "10560.00", "2016.00"])


@pytest.mark.parametrize(
    ("rows", "arguments", "fault"),
    [
        (["A,JUL_2027,PeakWD,1", "A,JUL_2027,PeakWD,2"], {}, ("repeated", M6, 3, "ShadowPricePerMWH")),
        (["A,Q3_2027,PeakWD,1"], {}, ("bad_value", M6, 2, "CalendarPeriod")),
        (["A,JUL_2027,PeakWD,"], {}, ("missing_value", M6, 2, "ShadowPricePerMWH")),
        ([], {"marks": R6}, ("bad_header", R6, None, None)),
        ([], {"marks": []}, ("bad_argument", "marks", None, None)),
        ([], {"marks": "absent.zip"}, ("unreadable_file", "absent.zip", None, None)),
        ([], {"holder": "Q"}, ("unknown_name", "holder", None, None)),
        ([], {"by": "day"}, ("bad_argument", "by", None, None)),
    ],
)
def test_bad_input_is_refused(rows, arguments, fault):
    with pytest.raises(wattfall.BadInput) as refused:
        wattfall.value(R6, **{"marks": write(M6, POINTS, *rows)} | arguments)
    assert [(it.code, it.file, it.row, it.column) for it in refused.value.problems] == [fault]


@pytest.mark.skipif(not PUBLIC_DATA.is_dir(), reason="ERCOT's public files are not beside the repository")
def test_the_value_of_every_real_holder_agrees_with_a_plain_sum():
    [held], [priced] = (PUBLIC_DATA.glob(f"desk/*{it}*Seq5_AUCTION*") for it in ("BaseLoading", "ShadowPrices"))
    price = {tuple(row[:3]): Decimal(row[3]) for row in list(csv.reader(priced.read_text().splitlines()))[1:]}
    hours, expected = {"PeakWD": 352, "PeakWE": 144, "Off-peak": 248}, Counter()
    for _, holder, source, sink, hedge, block, mw, _ in list(csv.reader(held.read_text().splitlines()))[1:]:
        spread = price[source, "AUG_2027", block] - price[sink, "AUG_2027", block]
        expected[holder, hedge] += Decimal(mw) * hours[block] * (max(spread, 0) if hedge == "OPT" else spread)
    table = wattfall.value(held, marks=priced).table
    found = {row[:2]: row[2] for row in table.select("holder", "hedge_type", "value").rows()}
    assert found == {key: it.quantize(Decimal("0.01"), ROUND_HALF_UP) for key, it in expected.items()}
