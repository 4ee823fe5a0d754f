"""Bid credit from loose files, on a desk and over HTTP. July 2025 has 352 PeakWD hours, and August 336."""

import asyncio
import csv
import random
from decimal import Decimal

import pytest

import wattfall
from bidders import buy, portfolio_csv, portfolio_xml, sell
from serving import serving
from support import PUBLIC_DATA
from wattfall_core.bids import Bids, only
from wattfall_core.calendars import BLOCKS
from wattfall_credit.bidding.fitting import Rescreening
from wattfall_credit.bidding.screening import PathPrices, screen
from wattfall_desk.parts import PARTS
from wattfall_desk.updating import updated

ADDERS = """TargetDate,Source,Sink,TimeOfUse,StartDate,ACI99,ACP
06/02/2025,WEST,NORTH,PeakWD,07/01/2025,-3,0.5
06/02/2025,WEST,NORTH,PeakWD,08/01/2025,-1,-2
06/02/2025,NORTH,WEST,PeakWD,07/01/2025,4,1
"""
CURVE = buy("AC", 10, 5), buy("AC", 30, 1)
SUMMER = "PeakWD 2025-07-01 2025-08-31"


def screened(home, *bids, name="_mine.csv", **options):
    (home / name).write_text((portfolio_xml if name.endswith("xml") else portfolio_csv)(*bids))
    (home / "adders.csv").write_text(ADDERS)
    return wattfall.bid_credit(home / name, adders=home / "adders.csv", **options)


@pytest.mark.parametrize("name", ["_mine.csv", "mine.xml"])
def test_a_bids_part_is_not_what_dropping_it_saves(tmp_path, name):
    found = screened(tmp_path, *CURVE, name=name)
    assert found.table.select("mw", "credit", "saving").rows() == [(30, 42240, 28160), (10, 14080, 14080)]
    assert found.total.select("screening", "lock", "certainty").row(0) == (56320, 56320, "published")


@pytest.mark.parametrize(
    ("bid", "credit", "basis"),
    [
        (buy("AC", 1, 2, term=SUMMER), 352 * 5 + 336 * 4, "published"),  # the adder in July, and the EACP in August
        (buy("AC", 1, -2), 352 * 3, "published"),
        (buy("AC", 1, 2, path="NORTH WEST"), 352 * 2, "published"),
        (buy("AC", 1, 2, path="NORTH WEST", term=SUMMER), 688 * 2, "partly_published"),
        (buy("AC", 1, 2, "OPT", "EAST WEST"), 352 * 2, "bid_price"),
        (buy("AC", 1, -2, "OPT"), 0, "bid_price"),
        (sell("AC", 1, -2), 352 * 2, "bid_price"),
        (sell("AC", 1, 2), 0, "bid_price"),
        (sell("AC", 1, -2, "OPT"), 0, "bid_price"),
        (buy("AC", 1, 2, term="24-Hours 2025-07-01 2025-07-31"), 352 * 3 + 744 * 2, "unlisted"),
    ],
)
def test_each_kind_of_bid_takes_its_requirement(tmp_path, bid, credit, basis):
    assert screened(tmp_path, bid).table.select("credit", "basis").rows() == [(credit, basis)]


def test_a_path_with_no_adder_is_named_assumed_or_refused(tmp_path):
    bids = *CURVE, buy("AC", 1, 2, path="EAST WEST")
    found = screened(tmp_path, *bids)
    assert found.total.select("screening", "certainty", "unlisted_mwh").row(0) == (57024, "lower bound", 352)
    assert found.table["adder"][-1] is None
    assert any("EAST" in it for it in found.notes)
    assumed = screened(tmp_path, *bids, assume_adder=-10).total
    assert assumed.select("screening", "certainty").row(0) == (57024 + 3520, "estimate")
    with pytest.raises(wattfall.BadInput) as refused:
        screened(tmp_path, *bids, strict=True)
    assert [(it.code, it.row) for it in refused.value.problems] == [("unknown_name", 4)]


@pytest.mark.parametrize(
    ("limit", "dropped", "after"), [(56320, [], 56320), (56319.99, [10], 42240), (30000, [30], 28160), (0, [30, 10], 0)]
)
def test_a_limit_is_met_by_screening_again(tmp_path, limit, dropped, after):
    found = screened(tmp_path, *CURVE, limit=limit)
    assert found.table.filter(drop="yes")["mw"].to_list() == dropped
    assert found.total.select("lock", "screening_after").row(0) == (Decimal(str(limit)), after)


def test_bad_input_is_refused(tmp_path):
    with pytest.raises(wattfall.BadInput) as refused:
        screened(tmp_path, *CURVE, limit=-1)
    assert [(it.file, it.code) for it in refused.value.problems] == [("limit", "bad_argument")]
    with pytest.raises(wattfall.BadInput) as refused:
        screened(tmp_path, buy("AC", 1.25, 2))
    assert [(it.row, it.column) for it in refused.value.problems] == [(2, "mw")]


@pytest.mark.parametrize("scale", [1, 10**5])
@pytest.mark.parametrize("seed", range(8))
def test_the_rest_fit_and_no_dropped_bid_could_be_put_back(seed, scale):
    rng, lines = random.Random(seed), range(30)

    def each(*choices):
        return [rng.choice(choices) for _ in lines]

    columns = {
        "hedge": each("OBL", "OBL", "OPT"),
        "source": each("A", "B"),
        "time_of_use": each("PeakWD", "PeakWE", "24-Hours"),
        "first_month": each("2025-07", "2025-08"),
        "last_month": each("2025-08", "2025-09"),
        "power": [it * min(scale, 1000) for it in each(100, 2300, 5000, 40000, -700)],
        "price": [it * scale for it in each(-1_250_000, 0, 333_333, 2_000_000, 9_000_000)],
    }
    columns["hedge"] = [
        "OBL" if price < 0 else it for it, price in zip(columns["hedge"], columns["price"], strict=True)
    ]
    bids = Bids(**columns, **dict.fromkeys(("bid_id", "holder", "sink", "crr_id"), each("C")))
    prices = PathPrices({("A", "C", it): -1_234_567 for it in BLOCKS}, {"2025-08": {("B", "C", "PeakWD"): -(10**6)}})

    def without(left_out):
        return screen(only(bids, [it for it in lines if it not in left_out]), prices).total

    again, total = Rescreening(bids, prices), without([])
    assert all(abs(total - without([it]) - saved) <= 1 for it, saved in again.savings(lines).items())
    dropped = set(again.to_drop(limit := rng.randrange(total)))
    assert without(dropped) <= limit < min(without(dropped - {it}) for it in dropped)


def test_ercots_own_adders_give_each_paths_requirement(tmp_path):
    if not (file := PUBLIC_DATA / "desk" / "JUN2025_MonthlyPathSpecificAdders.CSV").exists():
        pytest.skip("needs ERCOT's public files")
    rows = [it for it in csv.DictReader(file.read_text().splitlines()) if it["TimeOfUse"] == "Off-peak"][:300]
    term = "Off-peak 2025-06-01 2025-06-30"
    bids = (buy("AC", 1, 1, path=f"{it['Source']} {it['Sink']}", term=term) for it in rows)
    (tmp_path / "bids.csv").write_text(portfolio_csv(*bids))
    expected = sum(240 * (1 - min(0, Decimal(it["ACI99"]), Decimal(it["ACP"]))) for it in rows)
    total = wattfall.bid_credit(tmp_path / "bids.csv", adders=file).total
    assert abs(total["screening"][0] - expected) <= Decimal("0.005")


def test_a_desk_holds_its_bids_to_its_own_aclc(tmp_path):
    """ACLC is 600,000 − 1.1 × the independent amount of 500,000, and 15,000 of that is locked."""
    folder, store = tmp_path / "firm", tmp_path / "store"
    folder.mkdir()
    for name, text in {
        "participants": "participant_id,name,role,counter_party\nAC,Alder,crrah,ALDER\n",
        "security": "date,counter_party,form,amount\n2025-06-03,ALDER,cash,600000\n",
        "stated": "date,counter_party,figure,stated\n2025-06-03,ALDER,acl_locked,15000\n",
        "adders": ADDERS,
        "bids": portfolio_csv(*CURVE, buy("AC", 99, 9, term="PeakWD 2025-06-01 2025-06-30")),
    }.items():
        (folder / f"{name}.csv").write_text(text)

    async def totals(**options):
        async with updated(folder, [], store) as run:
            rows = (await PARTS["bid-credit"].answer(run.books, options)).tables["bid-credit-total"]
            assert not run.not_recorded
            return [(it["screening"], it["lock"], it["screening_after"]) for it in rows]

    assert asyncio.run(totals()) == [("56320.00", "35000.00", "28160.00")]
    assert asyncio.run(totals(bid_limit="100")) == [("56320.00", "100.00", "0.00")]
    (folder / "bids.csv").unlink()
    assert asyncio.run(totals()) == []

    with serving(store) as site:
        own, other = (site.client("participant", it) for it in ("ALDER", "BIRCH"))
        bids = {"bids": ("b.csv", portfolio_csv(*CURVE))}
        both = bids | {"adders": ("a.csv", ADDERS)}
        assert own.post("/bid-credit", files=bids).json()["tables"][1]["rows"][0]["lock"] == "35000.00"
        assert other.post("/bid-credit", files=both).json()["tables"][1]["rows"][0]["lock"] == "56320.00"
        assert other.post("/bid-credit", files=bids).json()["errors"][0]["code"] == "missing_value"
        assert own.post("/bid-credit", files=both, params={"limit": "x"}).json()["errors"][0]["file"] == "limit"
        assert own.post("/bid-credit", files={"bids": ("a.csv", ADDERS)}).json()["errors"][0]["code"] == "bad_header"
