import pytest

from folders import faults_of
from wattfall_tables.reading import read_rows

HEAD = "CRR_ID,AccountHolder,Source,Sink,HedgeType,TimeOfUse,MW,ShadowPricePerMWH"
ONE, TWO = "1,H,A,B,OPT,PeakWD,45.0,1.248224", "2,K,B,A,OBL,Off-peak,0.1,-3"
FILE = f"{HEAD}\n{ONE}\n{TWO}\n"
RESULTS = {"BidType": "BUY", "StartDate": "06/01/2025", "EndDate": "06/30/2025"}


@pytest.mark.parametrize(
    "name",
    [
        "Common_BaseLoading_2025.JUN.Monthly.Auction_AUCTION_JUN_2025.csv",
        "Common_BaseLoading_2025.1st6.AnnualAuction.Seq6_AUCTION_JUN_2025.csv",
        "held June 2025 (2).csv",
        "jun2025.csv",
        "2025-06.csv",
        "JUN_2025 saved 2025-05-14.csv",
    ],
)
def test_the_month_comes_from_the_files_name(folder, name):
    [listed] = folder.read({name: FILE})
    assert (listed.month, listed.held.power, listed.held.price) == ("2025-06", (45_000, 100), (1_248_224, -3_000_000))


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("holdings.csv", "gives no month"),
        ("holdings 2025-05-14.csv", "gives no month"),
        ("marginal_2025.csv", "gives no month"),
        ("2025.MAY.Auction_JUN_2025.csv", "could mean 2025-05 or 2025-06"),
        ("2025_JUN_2026.csv", "could mean 2025-06 or 2026-06"),
    ],
)
def test_a_name_that_gives_no_month_or_two(folder, name, cause):
    assert cause in folder.refusal({name: FILE}, "missing_value", name, None, "Month")


def test_a_month_column_comes_before_the_name(folder):
    lists = folder.read({"JUN_2025.csv": f"{HEAD},Month\n{ONE},2025-07\n{ONE},\n"})
    assert [(it.month, it.places.row) for it in lists] == [("2025-06", (3,)), ("2025-07", (2,))]


def test_a_record_must_give_its_month():
    row = dict(zip(HEAD.split(","), ONE.split(","), strict=True))
    assert faults_of(read_rows, "holdings", [row], "in.holdings@3") == [
        ("missing_value", "in.holdings@3", None, "Month")
    ]


def test_a_months_files_make_one_list_whatever_the_order(folder):
    [whole] = folder.read({"a 2025-06.csv": FILE})
    [parts] = folder.read({"a 2025-06.csv": f"{HEAD}\n{TWO}", "b 2025-06.csv": f"{HEAD}\n{ONE}"})
    assert parts.content() == whole.content()
    assert str(parts.places.source(0)) == "b 2025-06.csv, row 2"


def test_two_lists_of_one_month_are_one_problem(folder):
    assert folder.fault({"a 2025-06.csv": FILE, "b 2025-06.csv": FILE}) == ("repeated", "b 2025-06.csv", 2, "CRR_ID")


def test_a_crr_may_not_repeat(folder):
    assert folder.fault({"2025-06.csv": FILE + ONE}) == ("repeated", "2025-06.csv", 4, "CRR_ID")


@pytest.mark.parametrize("column", RESULTS)
def test_results_with_a_misspelt_column_are_not_holdings(folder, column):
    head = ",".join(RESULTS).replace(column, column[:-1])
    files = {"JUN_2025.csv": f"{HEAD},{head}\n{ONE},{','.join(RESULTS.values())}"} | auction()
    message = folder.refusal(files, "bad_header", "JUN_2025.csv", 1, column[:-1])
    assert f"MarketResults table; did you mean {column}?" in message


def auction():
    return {"a.csv": "auction_id,kind,completed,results\nA,monthly,2025-05-15,JUN_2025.csv"}


@pytest.mark.parametrize(("name", "more"), [("MarketResults_JUN_2025.csv", ""), ("JUN_2025.csv", ",CRRType")])
def test_results_that_lost_their_own_columns_are_not_holdings(folder, name, more):
    assert "bad_header" in {it.code for it in folder.problems({name: f"{HEAD}{more}\n{ONE}{more}"})}
    assert "MarketResults" in folder.problems({})[0].cause


@pytest.mark.parametrize(
    ("old", "new", "column"),
    [("2025-07", "2025-05", "last_month"), (",10,", ",0,", "mw"), ("Gas Steam", "peat", "resource")],
)
def test_refused_pcrrs(folder, old, new, column):
    head = "auction_id,crr_id,participant_id,resource,hedge,source,sink,block,first_month,last_month,mw,price\n"
    row = "A,1,H,Gas Steam,OPT,A,B,PeakWD,2025-06,2025-07,10,1"
    assert folder.read({"p.csv": head + row})[0].resource == "gas_steam"
    assert folder.places({"p.csv": head + row.replace(old, new)}) == [("p.csv", 2, column)]
