"""A book that opens with ERCOT's holdings file. May 2025 has 160 PeakWE hours."""

import asyncio
import csv
import json
from collections import Counter
from decimal import Decimal

import pytest

from support import PUBLIC_DATA, Market, pays_on_time, prices, table
from wattfall_core.problems import BadInput
from wattfall_runtime.sqlite.playing import running
from wattfall_tables.reading import read_rows

COLUMNS = ["CRR_ID", "AccountHolder", "HedgeType", "Source", "Sink", "TimeOfUse", "MW", "ShadowPricePerMWH"]
MAY = "2025-05-01 2025-05-31 PeakWE"
POSITION = "participant_id sink mw oversold_mw"


def cells(crr):
    crr_id, holder, sink, mw = crr.split()
    return [crr_id, holder, "OBL", "N", sink, "PeakWE", mw, "-0.625"]


def listing(market, *crrs):
    """May's obligations from N, each as: id holder sink MW."""
    lines = (",".join(it) for it in (COLUMNS, *map(cells, crrs)))
    (market.folder / "BaseLoading_MAY_2025.csv").write_text("\n".join(lines))
    return market


def test_holdings_start_the_clock_and_bring_no_invoice_or_revenue(tmp_path):
    hours = prices("2025-05-03", "2025-05-03", N=20, W=30)
    market = Market(tmp_path, prices=hours, rent="2025-05-03T12:00:00 70", load="2025-05-10T17:00:00 E NORTH 1")
    listing(market, "1 AC W 2", "2 AC W 3", "3 BC W 0").play("2025-05-01")
    assert market.lines("positions", POSITION) == ["AC W 5 0"]
    assert market.lines("exposure", "fceobl", counter_party="ALDER") == ["500.00"]
    assert market.play("2025-06-06").lines("congestion", "credits") == ["50.00"]
    assert market.lines("invoices", "kind amount") == ["balancing -20.00"]


def test_an_unknown_holder_is_named_once_with_its_row(tmp_path):
    with pytest.raises(BadInput) as refused:
        listing(Market(tmp_path), "1 AC W 2", "2 XQ W 3", "3 XQ W 1").play("2025-05-01")
    [problem] = refused.value.problems
    assert (problem.file, problem.row, problem.column) == ("BaseLoading_MAY_2025.csv", 3, "AccountHolder")


def test_a_later_file_replaces_the_months_list(tmp_path):
    market = listing(Market(tmp_path), "1 AC W 2", "2 BC W 3", "3 CC W 4").play("2025-05-02")
    listing(market, "1 AC W 2", "3 CC W 1", "4 EC S 5").play("2025-05-03")
    assert market.lines("positions", POSITION) == ["AC W 2 0", "CC W 1 0", "EC S 5 0"]
    listing(market, "1 AC W 2", "2 BC W 3", "3 CC W 4").play("2025-05-04")
    assert market.lines("positions", POSITION) == ["AC W 2 0", "BC W 3 0", "CC W 4 0"]
    assert market.play("2025-05-05").taken == 0


def test_transfers_apply_on_top_of_a_later_file_as_far_as_it_covers_them(tmp_path):
    market = listing(Market(tmp_path), "1 AC W 10").add_table("""
        transfer_id  date        from  to  hedge  source  sink  block   first_month  last_month  mw
        T            2025-05-02  AC    BC  OBL    N       W     PeakWE  2025-05      2025-05     4
    """)
    assert market.play("2025-05-02").lines("positions", POSITION) == ["AC W 6 0", "BC W 4 0"]
    assert listing(market, "1 AC W 3").play("2025-05-03").lines("positions", POSITION) == ["BC W 3 0"]
    assert sorted(market.alerts()) == ["holdings_after_transfers 2025-05", "transfer_held_back T 2025-05"]
    assert market.play("2025-06-02").alerts() == []


def test_records_add_to_the_list_and_correct_their_own_crrs(tmp_path):
    market = listing(Market(tmp_path), "1 AC W 2", "2 BC W 3").play("2025-05-02")

    async def send(*records):
        for offset, crrs in enumerate(records):
            rows = [dict(zip(COLUMNS, cells(it), strict=True), Month="2025-05") for it in crrs]
            async with running(market.store) as services:
                fresh = services.intake.screen(read_rows("holdings", rows, f"in.holdings@{offset}"))
                await services.play(fresh, services.intake.market.now)

    asyncio.run(send(["3 AC W 10", "4 CC W 1"], ["3 AC W 10", "5 AC W 100"], ["2 BC W 0", "4 EC W 1"]))
    assert market.play("2025-05-03").lines("positions", POSITION) == ["AC W 112 0", "EC W 1 0"]


AUCTIONS = {
    "LT long_term 2025-03-17": f"""
        AC  BUY   OBL  N  W  2025-05-01 2025-06-30 PeakWE  10  1
        KC  BUY   OBL  N  W  {MAY}  7  1
        BC  SELL  OBL  N  S  {MAY}  4  1
        CC  BUY   OBL  N  W  {MAY}  1  1
    """,
    "MAY monthly 2025-04-17": f"AC BUY OBL N S {MAY} 2 1\nBC SELL OBL N S {MAY} 1 1",
}
NET_OF_LT = "1 AC W 10", "2 KC W 7", "90 BC S 5"  # B had 9 MW before its sale


@pytest.mark.parametrize("comes_late", [False, True])
def test_crrs_that_are_also_in_auction_results_count_once(tmp_path, comes_late):
    market = Market(tmp_path, pays_on_time(), AUCTIONS)
    listing(market.play("2025-04-25") if comes_late else market, *NET_OF_LT).play("2025-04-28")
    assert market.lines("positions", f"month {POSITION}") == table("""
        2025-05  AC  S   2  0
        2025-05  AC  W  10  0
        2025-05  BC  S   4  0
        2025-05  CC  W   1  0
        2025-05  KC  W   7  0
        2025-06  AC  W  10  0
    """)
    assert market.total("invoices", participant_id="KC") == 1120
    assert market.alerts() == []


def test_a_listed_crr_is_held_back_while_the_invoice_that_bought_it_is_unpaid(tmp_path):
    market = Market(tmp_path, pays_on_time(KESTREL="2025-01-01"), AUCTIONS, receipts="W 2025-04-28T10:00:00 KC 1120")
    listing(market, *NET_OF_LT, "91 KC W 100")
    for day, held in (("2025-04-17", "107"), ("2025-04-25", "100"), ("2025-04-28", "107")):
        assert market.play(day).lines("positions", "mw", participant_id="KC") == [held]


def test_a_purchase_that_the_list_lacks_is_flagged(tmp_path):
    market = listing(Market(tmp_path, pays_on_time(), AUCTIONS), "1 AC W 6", "92 KC W 3").play("2025-03-20")
    assert market.lines("positions", "participant_id mw", month="2025-05", sink="W") == ["AC 6", "CC 1", "KC 3"]
    assert market.alerts() == ["awards_not_listed 2025-05"]
    assert listing(market, *NET_OF_LT).play("2025-03-21").alerts() == []


@pytest.mark.skipif(not PUBLIC_DATA.is_dir(), reason="ERCOT's public files are not beside the repository")
def test_ercots_own_file_opens_a_book(tmp_path):
    [file] = (PUBLIC_DATA / "holdings").glob("*.csv")
    with file.open() as text:
        crrs = list(csv.DictReader(text))
    megawatts = Counter()
    for crr in crrs:
        megawatts[crr["AccountHolder"]] += Decimal(crr["MW"])
    include = json.dumps([str(file), str(PUBLIC_DATA / "prices" / "*2025.xlsx")])
    holders = "\n".join(f"{it} {it} crrah {it}" for it in megawatts)
    market = Market(tmp_path, f"include = {include}", participants=holders).play("2025-06-01")

    for position in market.rows("positions", month="2025-06"):
        megawatts[position["participant_id"]] -= Decimal(position["mw"])
    assert (len(megawatts), set(megawatts.values()), market.rows("invoices")) == (250, {0}, [])
    assert market.total("exposure", "fceobl") > 0 > market.total("exposure", "fceopt")


def test_a_corrected_list_takes_its_old_prices_out_of_eacp(tmp_path):
    def listed(*prices):
        rows = (f"{n},{holder},OBL,N,W,PeakWE,1,{price}" for n, (holder, price) in enumerate(prices))
        (market.folder / "BaseLoading_MAY_2025.csv").write_text("\n".join([",".join(COLUMNS), *rows]))
        return market

    market = Market(tmp_path)
    for day, crrs, fceobl in (
        ("2025-05-01", [("AC", -1), ("BC", -50)], ["8000.00", "8000.00"]),
        ("2025-05-02", [("AC", -1), ("BC", -5)], ["800.00", "800.00"]),
        ("2025-05-03", [("AC", -1)], ["160.00", "0.00"]),
    ):
        assert listed(*crrs).play(day).lines("exposure", "fceobl")[:2] == fceobl
    assert set(market.lines("exposure-changes", "cause", counter_party="ALDER")) == {"awards"}
    market.play("2025-06-01")
    listed(("AC", -2)).play("2025-06-02")
    assert market.play("2025-06-03").total("exposure", "fceobl") == 0
