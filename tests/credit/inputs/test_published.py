"""ERCOT's published adders and its list of load zones, as inputs and with no market."""

import pytest

from ercot_xml import report_xml
from support import PUBLIC_DATA
from wattfall_credit.incremental.published import PublishedAdders
from wattfall_credit.inputs.published import TABLES
from wattfall_tables.findings import Findings
from wattfall_tables.reading import read_tables

ADDERS = "TargetDate,Source,Sink,TimeOfUse,StartDate,ACI99,ACP\n"
ZONES = "ELECTRICAL_BUS,SETTLEMENT_LOAD_ZONE,RESOURCE_NODE\n"
PATHS = [("A", "B", "PeakWD"), ("A", "C", "PeakWD"), ("B", "A", "PeakWD"), ("A", "B", "PeakWE"), ("X", "B", "PeakWD")]


def rows(day, *paths):
    return ADDERS + "".join(f"{day},A,{sink},PeakWD,2027-08-01,{adder},{eacp}\n" for sink, adder, eacp in paths)


def figures(inputs, month):
    return [it and (it.adder, it.eacp) for it in PublishedAdders.of_inputs(inputs).look_up(PATHS, month)]


def test_the_latest_auction_that_lists_a_path_stands_and_only_an_adder_serves_another_month(folder):
    inputs = folder.read(
        {
            "AUG2027_MonthlyPathSpecificAdders.CSV": rows("2025-08-13", ("B", -1, 0.5)),
            "2027.2nd6.AnnualAuction.Seq5_AnnualPathSpecificAdders.CSV": rows(
                "2025-08-13", ("B", -2, 2), ("C", -3, "")
            ),
            "2027.2nd6.AnnualAuction.Seq6_AnnualPathSpecificAdders.CSV": rows("2025-02-13", ("B", -4, 4), ("C", -5, 5)),
        }
    )
    assert figures(inputs, "2027-08") == [(-1_000000, 500000), (-3_000000, 5_000000), None, None, None]
    assert figures(inputs, "2027-09") == [(-1_000000, None), (-3_000000, None), None, None, None]


def test_files_that_name_no_auction_go_by_their_days(folder):
    inputs = folder.read({"a.csv": rows("2025-08-13", ("B", -1, 1)), "Seq1.csv": rows("2025-02-13", ("B", -2, 2))})
    assert figures(inputs, "2027-08")[0] == (-1_000000, 1_000000)


def test_csv_and_xml_of_one_file_are_one_input(folder):
    text = rows("2025-08-13", ("B", -1, 1))
    xml = report_xml("creditCoefficients", text.replace("TimeOfUse", "tou").strip())
    [published] = folder.read({"adders.zip": {"Monthly.CSV": text, "Monthly.XML": xml}})
    assert (published.adders, published.order) == ((-1_000000,), 7)


def test_the_zip_of_settlement_points_gives_each_nodes_zone(folder):
    members = {
        "SP/Settlement_Points_11112024_174625.csv": f"{ZONES}1,LZ_WEST,WIND\n2,LZ_WEST,WIND\n3,LZ_SOUTH,\n",
        "SP/Resource_Node_to_Unit_11112024_174625.csv": "RESOURCE_NODE,UNIT_SUBSTATION,UNIT_NAME\nWIND,W,1\n",
    }
    [listed] = folder.read({"points.zip": members})
    assert listed.zones == {"WIND": "LZ_WEST"}


@pytest.mark.parametrize(
    ("text", "code", "row", "column"),
    [
        (rows("2025-08-13", ("B", -1, 1), ("B", -2, 1)), "repeated", 3, "ACI99"),
        (rows("2025-08-13", ("A", -1, 1)), "bad_row", 2, "Sink"),
        (rows("2025-08-13", ("B", "low", 1)), "bad_value", 2, "ACI99"),
        (f"{ZONES}1,LZ_WEST,WIND\n2,LZ_NORTH,WIND\n", "repeated", 3, "SETTLEMENT_LOAD_ZONE"),
        (f"{ZONES}1,,WIND\n", "missing_value", 2, "SETTLEMENT_LOAD_ZONE"),
    ],
    ids=range(5),
)
def test_a_bad_row_is_refused(folder, text, code, row, column):
    assert folder.fault({"p.csv": text}) == (code, "p.csv", row, column)


@pytest.mark.skipif(not PUBLIC_DATA.is_dir(), reason="ERCOT's public files are not beside the clone")
def test_ercots_own_files():
    files = [*PUBLIC_DATA.glob("desk/*AnnualPathSpecificAdders.CSV"), *PUBLIC_DATA.glob("Settlement_Points_*.csv")]
    *months, listed = read_tables(TABLES, files, findings := Findings())
    assert not findings.problems and (len(months), sum(len(it.adders) for it in months)) == (6, 8695)
    assert len(listed.zones) == 855
