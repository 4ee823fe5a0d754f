"""`wattfall clear`, on the manual's ring of three buses. Two thirds of a MW from 1 to 2 take the line of 100 MW."""

import csv
import shutil
from pathlib import Path

import pytest

from bidders import buy, portfolio_csv, portfolio_xml, sell
from codes import faults_of_command
from support import wattfall

RING = Path(__file__).parents[2] / "docs/examples/auction/ring.m"
RESULTS = (
    "CRR_ID,OriginalCRR_ID,AccountHolder,HedgeType,BidType,CRRType,Source,Sink,StartDate,EndDate,TimeOfUse,Bid24Hour,"
    "MW,ShadowPricePerMWH"
)
BIDS = buy("A", 100, 5, path="1 2"), buy("B", 100, 3, path="1 2")


@pytest.fixture
def clear(tmp_path):
    shutil.copy(RING, tmp_path)

    def run(files, *flags):
        for name, text in files.items():
            (tmp_path / name).write_text(text)
        first, *further = files
        flags = (*flags, *(word for it in further for word in ("--with", it)))
        return wattfall("clear", first, "--network", "ring.m", *flags, cwd=tmp_path)

    return run


def awards(done):
    assert done.returncode == 0, done.stderr
    rows = csv.DictReader(done.stdout.splitlines())
    return [" ".join(row[it] for it in ("AccountHolder", "BidType", "MW", "ShadowPricePerMWH")) for row in rows]


def test_points_are_bus_numbers_and_all_of_rate_a_is_on_offer(clear):
    done = clear({"bids.csv": portfolio_csv(*BIDS)})
    assert done.stdout.splitlines() == [
        RESULTS,
        "1,,A,OBL,BUY,PREAWARD,1,2,07/01/2025,07/31/2025,PeakWD,No,100,3",
        "2,,B,OBL,BUY,PREAWARD,1,2,07/01/2025,07/31/2025,PeakWD,No,50,3",
    ]
    assert done.stderr == "2 of 2 bids and offers won, for a value of $228,800.00. Binding constraints: 1.\n"
    assert clear({"bids.xml": portfolio_xml(*BIDS[::-1])}).stdout == done.stdout


def test_contingencies_capacity_credit_and_holdings(clear, tmp_path):
    files = {
        "bids.csv": portfolio_csv(buy("A", 100, 5, "OPT", "1 2"), BIDS[1], sell("C", 10, 1, path="1 2")),
        "outages.csv": "contingency,from_bus,to_bus\nSOUTH,1,3\n",
        "limits.csv": "counter_party,credit_limit\nA,17600\n",
        "held 2025-07.csv": "CRR_ID,AccountHolder,HedgeType,Source,Sink,TimeOfUse,MW,ShadowPricePerMWH\n"
        "9,C,OBL,1,2,PeakWD,30,1\n",
    }
    # With SOUTH out, half of rateB is 60 MW. C keeps 20 of them, and A can afford 10.
    done = clear(files, "--capacity", 50, "--constraints", "full.csv")
    assert awards(done) == ["A BUY 10 3", "B BUY 30 3", "C SELL 10 3"]
    assert "A ran out of credit" in done.stderr
    assert (tmp_path / "full.csv").read_text().splitlines()[1] == "2025-07,PeakWD,1-2,forward,SOUTH,60,60,3"


def test_a_holder_stays_within_its_own_limit_and_its_firms(clear):
    files = {
        "bids.csv": portfolio_csv(buy("A", 50, 5, "OPT", "1 2"), buy("B", 50, 4, "OPT", "1 2")),
        "participants.csv": "participant_id,name,role,counter_party\nA,A,crrah,FIRM\nB,B,crrah,FIRM\n",
        "limits.csv": "counter_party,credit_limit,participant_id\nFIRM,31680,\nFIRM,0,B\n",
    }
    assert awards(clear(files)) == ["A BUY 18 0"]


def test_each_refused_bid_is_named_and_nothing_clears(clear, tmp_path, monkeypatch):
    done = clear({"bids.csv": portfolio_csv(buy("A", 1, 0, "OPT", "1 2"), buy("A", 1, 1, path="1 9"))})
    assert (done.returncode, done.stdout) == (2, "")
    assert "no point 9" in done.stderr
    monkeypatch.chdir(tmp_path)
    assert faults_of_command("clear", "bids.csv", "--network", "ring.m") == [
        ("minimum_price", "bids.csv", 2, None),
        ("unknown_point", "bids.csv", 3, None),
    ]


def test_only_the_latest_version_of_a_portfolio_clears(clear, tmp_path, monkeypatch):
    header, *rows = portfolio_csv(buy("A", 20, 5, path="1 2"), buy("A", 10, 5, path="1 2")).splitlines()
    versions = f"{header},submitted\n{rows[0]},2025-06-11T09:00\n{rows[1]},2025-06-10T09:00\n"
    assert awards(clear({"bids.csv": versions})) == ["A BUY 20 0"]

    (tmp_path / "both").mkdir()
    for name in ("one.xml", "copy.xml"):
        (tmp_path / "both" / name).write_text(portfolio_xml(BIDS[0]))
    monkeypatch.chdir(tmp_path)
    [(code, file, *_)] = faults_of_command("clear", "both", "--network", "ring.m")
    assert (code, file) == ("repeated", "both/one.xml")
