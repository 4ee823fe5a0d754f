"""A portfolio with one path on each basis, worked by hand. June 2025 has 144 PeakWE hours."""

from support import prices
from wattfall_core.packing import pack, unpack
from wattfall_desk.pricing import PRICING
from wattfall_desk.updating import updated

ADDERS = "TargetDate,Source,Sink,TimeOfUse,StartDate,ACI99,ACP\n"
JUNE = "JUN2025_MonthlyPathSpecificAdders.CSV"
HOLDINGS = {
    "Common_BaseLoading_2025.JUN.Monthly.Auction_AUCTION_JUN_2025.csv": """\
CRR_ID,AccountHolder,Source,Sink,HedgeType,TimeOfUse,MW,ShadowPricePerMWH
1,XABC,LZ_WEST,HB_NORTH,OBL,PeakWE,1,1
2,XABC,WIND,HB_NORTH,OBL,PeakWE,2,1
3,XABC,SUN,HB_NORTH,OBL,PeakWE,1,1
4,XABC,GAS,HB_NORTH,OBL,PeakWE,1,1
5,XABC,NEW,HB_NORTH,OBL,PeakWE,1,1
6,XABC,HB_NORTH,WIND,OPT,PeakWE,4,1
"""
}
OTHERS = {
    "prices.csv": "DeliveryDate,HourEnding,SettlementPoint,SettlementPointPrice\n"
    + prices("2025-05-01", "2025-05-31", HB_NORTH=20, LZ_WEST=26).replace(" ", ","),
    JUNE: f"""{ADDERS}05/07/2025,LZ_WEST,HB_NORTH,PeakWE,06/01/2025,-50,-0.5
05/07/2025,WIND,HB_NORTH,PeakWE,06/01/2025,-10,-1
05/07/2025,HB_NORTH,GAS,PeakWE,06/01/2025,-70,-70
05/07/2025,HB_NORTH,WIND,PeakWE,06/01/2025,2,0
""",
    "APR2025_MonthlyPathSpecificAdders.CSV": f"""{ADDERS}03/05/2025,SUN,HB_NORTH,PeakWE,04/01/2025,-4,-99
03/05/2025,WIND,HB_NORTH,PeakWE,04/01/2025,-99,-99
""",
    "Settlement_Points_11112024_174625.csv": "ELECTRICAL_BUS,SETTLEMENT_LOAD_ZONE,RESOURCE_NODE\n"
    "A,LZ_WEST,GAS\nB,LZ_WEST,WIND\nC,LZ_SOUTH,\n",
}


def desk(home, files):
    (home / "files").mkdir(exist_ok=True)
    for name, text in files.items():
        (home / "files" / name).write_text(text)
    return updated(home / "files", ["XABC"], home / "store")


def lines(rows, columns):
    return [" ".join(row[it] or "-" for it in columns.split()) for row in rows]


async def test_each_path_takes_the_best_basis_that_it_has(tmp_path):
    async with desk(tmp_path, HOLDINGS | OTHERS) as run:
        answer, books = await PRICING.answer(run.books), run.books
        # 144 × (6 + 2 × 10 + 4 + 6), and EACPs of −0.5, −1 twice, and the price paid for the other three.
        assert lines(await books.rows("exposure-by-month"), "fceobl fceopt pwa pwacp") == [
            "5184.00 -1152.00 -6.000000 0.083333"
        ]
        assert lines(await books.rows("exposure"), "estimated unpriced_points") == ["70.0 NEW"]
        told = await books.status.get("explanations.basis", "XABC")
        restored = unpack(pack(books.credit)).fce  # as from a snapshot
        paths, _ = restored.largest_paths(restored.portfolios.of("XABC"))
    assert lines(answer.tables["fce-by-basis"], "hedge_type basis mwh share adders_of other_month_mwh") == [
        "OBL prices 144.0 10.0 - -",
        "OBL published 432.0 30.0 2025-03-05 144.0",
        "OBL proxy 144.0 10.0 - -",
        "OBL unpriced 144.0 10.0 - -",
        "OPT published 576.0 40.0 2025-05-07 0.0",
    ]
    assert lines(answer.tables["unpriced"], "source sink mwh unpriced_points") == ["NEW HB_NORTH 144.0 NEW"]
    assert [it["note"].partition(";")[0] for it in told["inputs"]] == ["10.0%", "70.0%", "10.0%", "10.0%"]
    assert {it.path[0]: it.amount for it in paths.paths} == {
        "WIND": 2880_00,
        "LZ_WEST": 864_00,
        "GAS": 864_00,
        "SUN": 576_00,
    }
    zones, nodal = answer.wants
    assert "Settlement_Points" in zones.file and "NP4-190-CD" in nodal.file and "WIND" in nodal.file


async def test_adders_alone_give_a_figure_and_later_results_end_a_published_eacp(tmp_path):
    async def after(files):
        async with desk(tmp_path, files) as run:
            wants = " ".join(it.file for it in (await PRICING.answer(run.books)).wants)
            return run.books.credit.view.exposures["XABC"].fceobl, wants

    def results(auction, price):
        return {
            f"Common_MarketResults_{auction}_AUCTION.csv": "CRR_ID,AccountHolder,HedgeType,BidType,Source,Sink,"
            f"StartDate,EndDate,TimeOfUse,MW,ShadowPricePerMWH\n9,XOTH,OBL,BUY,WIND,HB_NORTH,06/01/2025,06/30/2025,"
            f"PeakWE,1,{price}"
        }

    fceobl, wants = await after(HOLDINGS)
    assert fceobl == 0 and all(it in wants for it in ("PathSpecificAdders", "NP4-180-ER", "Settlement_Points"))
    adders = {JUNE: f"{ADDERS}05/07/2025,WIND,HB_NORTH,PeakWE,06/01/2025,-10,-100"}
    fceobl, wants = await after(adders | results("2025.1st6.AnnualAuction.Seq1", -30))
    assert fceobl == 144 * (2 * 100 - 4) * 100 and "PathSpecificAdders" not in wants
    assert (await after(results("2025.JUN.Monthly.Auction", -20)))[0] == 144 * (2 * 20 - 4) * 100
