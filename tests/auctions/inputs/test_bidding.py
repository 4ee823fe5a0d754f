"""ERCOT's portfolio CSV and XML."""

from unittest.mock import ANY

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
    ("old", "new", "code", "row", "column"),
    [
        ("10.5", "10.55", "bad_value", 2, "mw"),
        ("10.5", "-1", "bad_value", 2, "mw"),
        ("OPT,WEST", "OPT,NORTH", "bad_row", 2, "sink"),
        ("OPT", "FGR", "bad_row", 2, "sink"),
        ("\n2,", "\n1,", "repeated", 3, "bidID"),
        ("PeakWD,2025-07-01", "PeakWD,2025-07-02", "bad_value", 2, "startDate"),
        ("PeakWD,2025-07-01", "PeakWD,2025-08-01", "bad_row", 2, "endDate"),
    ],
)
def test_a_faulty_row(folder, old, new, code, row, column):
    assert folder.fault({"JUL25.csv": CSV.replace(old, new)}) == (code, "JUL25.csv", row, column)


@pytest.mark.parametrize(
    ("text", "code", "row", "named"),
    [
        (XML.replace("<mw>2<", "<mw>two<"), "bad_value", 5, "'two'"),
        (XML.replace("<mw>2</mw>", "<megawatts>2</megawatts>"), "unreadable_file", 5, "'megawatts'"),
        (XML.replace("<mw>2</mw>", "<mw>2</mw><mw>3</mw>"), "unreadable_file", 5, "mw"),
        (XML.replace("<auctionName>JUL25</auctionName>", ""), "unreadable_file", 3, "auctionName"),
        (XML.removesuffix("</bids>"), "unreadable_file", ANY, "XML"),
        (portfolio_xml(), "unreadable_file", None, "0 MW"),
        (XML.replace("<bids>", '<!DOCTYPE bids [<!ENTITY a "AC">]><bids>'), "unreadable_file", ANY, "DOCTYPE"),
    ],
    ids=range(7),
)
def test_faulty_xml(folder, text, code, row, named):
    [problem] = folder.problems({"bids.xml": text})
    assert (problem.code, problem.file, problem.row) == (code, "bids.xml", row) and named in problem.cause
