"""ERCOT's portfolio CSV and XML."""

import pytest
import xmlschema

from bidders import JULY, buy, portfolio_csv, portfolio_xml, sell
from support import PUBLIC_DATA

BIDS = buy("AC", 10.5, 1.25, "OPT"), sell("AC", 2, -0.5, term=JULY.replace("PeakWD", "24-Hours"))
CSV, XML = portfolio_csv(*BIDS), portfolio_xml(*BIDS)
SCHEMA = PUBLIC_DATA / "schemas" / "CRR_Auction_Portfolio.xsd"


@pytest.mark.skipif(not SCHEMA.exists(), reason="needs ERCOT's schema")
def test_the_xml_of_these_tests_is_valid_by_ercots_schema():
    xmlschema.validate(XML, str(SCHEMA))


@pytest.mark.parametrize(
    "files",
    [
        {"JUL25_x.csv": CSV.replace("endDate", "endDate,portfolioName").replace("31\n", "31,main\n")},
        {"any.xml": XML},
        {"any.XML": XML.replace("<bids>", '<bids xmlns="urn:ercot">').encode("utf-16")},
        {"any.zip": {"inner.xml": XML.replace("</bid>", "<description>a &amp; b</description></bid>")}},
    ],
)
def test_each_form_gives_the_same_portfolio(folder, files):
    [it] = folder.read(files)
    assert (it.portfolio_id, it.bids.bid_id, it.bids.hedge) == ("JUL25.AC.main", ("1", "2"), ("OPT", "OBL"))
    assert (it.bids.power, it.bids.price) == ((10_500, -2_000), (1_250_000, -500_000))
    assert (it.bids.time_of_use, it.bids.last_month) == (("PeakWD", "24-Hours"), ("2025-07",) * 2)


def test_the_headings_of_ercots_csv(folder):
    text = (
        "Bid ID,CRR ID,Account Holder,Source,Sink,MW,Price $/MWh,Time of Use,Buy/Sell,Hedge Type,Start Date,End Date,"
        "Description\n,,AC,WEST,NORTH,1,0.5,Off-peak,BUY,OBL,07/01/2025,09/30/2025,summer\n"
    )
    [it] = folder.read({"Q3_hedges.csv": text})
    assert (it.bid_ids, it.bids.last_month) == (("Q3.AC.Q3_hedges.n1",), ("2025-09",))


def test_the_order_of_the_rows_is_no_part_of_a_portfolio(folder):
    head, *rows = CSV.splitlines(keepends=True)
    [forward], [backward] = (folder.read({"JUL25.csv": head + "".join(it)}) for it in (rows, rows[::-1]))
    assert forward.bids == backward.bids


@pytest.mark.parametrize(
    ("old", "new", "place", "cause"),
    [
        ("10.5", "10.55", "row 2, column mw", "tenths of a MW"),
        ("10.5", "-1", "row 2, column mw", "negative"),
        ("OPT,WEST", "OPT,NORTH", "row 2, column sink", "also the source"),
        ("OPT", "FGR", "row 2, column sink", "a flowgate right has none"),
        ("\n2,", "\n1,", "row 3, column bidID", "already in row 2"),
        ("PeakWD,2025-07-01", "PeakWD,2025-07-02", "row 2, column startDate", "first"),
        ("PeakWD,2025-07-01", "PeakWD,2025-08-01", "row 2, column endDate", "from 2025-08 to 2025-07"),
    ],
)
def test_a_faulty_row(folder, old, new, place, cause):
    message = folder.refusal({"JUL25.csv": CSV.replace(old, new)})
    assert message.startswith(f"JUL25.csv, {place}") and cause in message


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (XML.replace("<mw>2<", "<mw>two<"), "row 5, column mw"),
        (XML.replace("<mw>2</mw>", "<megawatts>2</megawatts>"), "row 5: 'megawatts' is no part of a bid"),
        (XML.replace("<mw>2</mw>", "<mw>2</mw><mw>3</mw>"), "row 5: mw must come once"),
        (XML.replace("<auctionName>JUL25</auctionName>", ""), "row 3: its title needs an auctionName"),
        (XML.removesuffix("</bids>"), "XML"),
        (portfolio_xml(), "has no bid"),
        (XML.replace("<bids>", '<!DOCTYPE bids [<!ENTITY a "AC">]><bids>'), "DOCTYPE"),
    ],
    ids=range(7),
)
def test_faulty_xml(folder, text, cause):
    message = folder.refusal({"bids.xml": text})
    assert message.startswith("bids.xml") and cause in message
