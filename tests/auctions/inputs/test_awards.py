import pytest

HEAD = "CRR_ID,AccountHolder,HedgeType,BidType,CRRType,Source,Sink,StartDate,EndDate,TimeOfUse,MW,ShadowPricePerMWH\n"
BOUGHT = "1,H,OBL,BUY,PREAWARD,A,B,01/01/2026,03/31/2026,PeakWD,10.5,3e-06\n"
SOLD = "2,K,OPT,SELL,BASELOAD,B,A,02/01/2026,02/28/2026,Off-peak,0.1,-6.40\n"


def auctions(*paths):
    rows = "".join(f"A{n},long_term,2025-09-04,{path}\n" for n, path in enumerate(paths))
    return {"auctions.csv": "auction_id,kind,completed,results\n" + rows}


def test_awards_are_sorted_and_a_sale_is_negative(folder):
    [auction] = folder.read(auctions("r.csv") | {"r.csv": HEAD + SOLD + BOUGHT})
    awards = auction.awards
    assert (awards.crr_id, awards.power, awards.price) == (("1", "2"), (10_500, -100), (3, -6_400_000))
    assert (awards.first_month, awards.last_month) == (("2026-01", "2026-02"), ("2026-03", "2026-02"))
    assert (str(auction.source), str(auction.places.source(0))) == ("auctions.csv, row 2", "r.csv, row 3")
    assert folder.read({"r.csv": HEAD + BOUGHT + SOLD})[0].content() == auction.content()


def test_results_may_be_outside_the_folder_in_ercots_zip(folder):
    members = {"Common_MarketResults_2026.csv": HEAD + BOUGHT, "Common_BaseLoading_2026.csv": "CRR_ID,MW\n"}
    [auction] = folder.read(auctions(r"..\results\r.zip") | {"../results/r.zip": members})
    assert auction.places.files == ("../results/r.zip/Common_MarketResults_2026.csv",)


def test_an_auction_may_award_nothing(folder):
    assert folder.read(auctions("r.csv") | {"r.csv": HEAD})[0].awards.crr_id == ()


@pytest.mark.parametrize(
    ("old", "new", "column"),
    [
        ("2,K", "1,K", "CRR_ID"),
        ("2,K", "1.0,K", "CRR_ID"),
        ("02/01/2026", "02/02/2026", "StartDate"),
        ("02/28/2026", "02/27/2026", "EndDate"),
        ("02/28/2026", "01/31/2026", "EndDate"),
        ("02/28/2026", "02/29/2036", "EndDate"),
        ("0.1", "-0.1", "MW"),
        ("Off-peak", "Peak", "TimeOfUse"),
    ],
)
def test_refused_awards(folder, old, new, column):
    files = auctions("r.csv") | {"r.csv": HEAD + BOUGHT + SOLD.replace(old, new)}
    assert folder.places(files) == [("r.csv", 3, column)]


def test_results_that_no_auction_names(folder):
    assert folder.fault({"r.csv": HEAD + BOUGHT}) == ("unknown_name", "r.csv", None, None)


@pytest.mark.parametrize("path", ["gone.csv", "auctions.csv", "r.csv", ".", "x" * 400])
def test_each_auction_needs_results_of_its_own(folder, path):
    assert folder.fault(auctions("r.csv", path) | {"r.csv": HEAD + BOUGHT}) == (
        "bad_value",
        "auctions.csv",
        3,
        "results",
    )
