"""PSS/E RAW cases, in each version's layout."""

from unittest.mock import ANY

import pytest

from raw_cases import case, line, ring, three_windings, transformer
from support import wattfall
from wattfall_core.networks import Networks
from wattfall_tables import limits

BIDS = """bidID,accountHolder,source,sink,mw,pricePerMW,tou,type,hedgeType,startDate,endDate
1,ALDER_C,101,102,200,5.00,PeakWD,BUY,OBL,2025-07-01,2025-07-31
"""


def branches(folder, text, name="grid.raw"):
    [it] = folder.read({name: text})
    return [
        (it.branches.name(n), *row) for n, row in enumerate(zip(*list(dict(it.branches).values())[3:], strict=True))
    ]


RING = [
    ("101-102", 0.04, 90_000, 110_000, True),
    ("101-102/2", 0.04, 90_000, 90_000, False),
    ("101-103", 0.04, 700_000, 700_000, True),
    ("102-104/BC", 0.04, 700_000, 700_000, True),
    ("103-104", 0.04, 700_000, 800_000, True),
]


@pytest.mark.parametrize("version", range(29, 36))
def test_each_version_gives_the_same_network(folder, version):
    assert branches(folder, ring(version)) == RING


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("GRID.RAW", ring().replace("\n", "\r\n").encode("utf-16")),
        ("grid.raw", ring().replace(",", "  ")),
        ("grid.raw", ring().replace("2.0E-3,0.04,0.0,", ",4.0D-2,,").replace(",1,1,20.0", "")),
        ("grid.raw", ring().replace("\n0 / END", "\n\n / a remark\n 0 /END").removesuffix("Q\n")),
        ("grid.raw", ring().replace("BUS 104", "O'BRIEN")),
        ("grid.txt", ring(30)),
        ("grid.zip", {"grid.raw": ring()}),
        ("grid.raw", ring(34).replace("GENERAL", "@!").replace("RATING,", "@!").replace("0 / END", "@!", 1)),
    ],
    ids=["windows", "blanks", "defaults", "remarks", "apostrophe", "renamed", "zipped", "no system-wide data"],
)
def test_as_people_have_it(folder, name, text):
    assert branches(folder, text, name) == RING


def test_the_comment_after_the_branches_says_whether_switching_devices_follow(folder):
    ending = "20.0\n0 / END OF A SECTION\n"
    without = ring(34).replace(f"{ending}@!IC, SBASE, REV\n0 / END OF A SECTION", "20.0\n0 / BEGIN TRANSFORMER DATA")
    assert without != ring(34) and branches(folder, without) == RING
    mislabelled = ring().replace(ending, "20.0\n0 / BEGIN SYSTEM SWITCHING DEVICE DATA\n0\n")
    assert "of 34" in folder.refusal({"grid.raw": mislabelled}, "unreadable_file", "grid.raw")


def test_a_q_ends_the_data_and_an_isolated_bus_takes_its_branches_out(folder):
    text = case(line(101, 102), line(102, 103), types={103: 4}).replace("20.0\n0 / END OF A SECTION\n0", "20.0\nQ\n0")
    assert [(it[0], it[-1]) for it in branches(folder, text)] == [("101-102", True), ("102-103", False)]
    assert folder.read({})[0].buses == (101, 102, 103, 104)


def test_a_case_is_passed_over_beside_the_table_that_it_was_converted_to(folder):
    folder.write({"grid.csv": "from_bus,to_bus,reactance,rating\n1,2,0.1,5\n"})
    assert branches(folder, ring()) == [("1-2", 0.1, 5000, 5000, True)]


def test_switching_devices_are_branches(folder):
    switches = [f"101,102,'@{it}',1.0E-4,500,600,{'0,' * 10}{it},1,1,2,'BREAKER'" for it in range(3)]
    assert branches(folder, case(switches=switches, version=35)) == [
        (f"101-102/@{it}", 0.0001, 500_000, 600_000, it > 0) for it in range(3)
    ]


@pytest.mark.parametrize(
    ("codes", "impedances", "windings"),
    [
        ("1,1", "0.03,0.04,400", ("1.05,0", "0.9,0")),
        ("2,1", "0.03,0.04,400", ("362.25,0", "124.2,0")),  # in kV
        ("3,1", "0.03,0.04,400", ("1.0,362.25", "0.9,0")),  # per unit of the winding's voltage
        ("1,2", "0.12,0.16,400", ("1.05,0", "0.9,0")),  # on the transformer's base
        ("1,3", "48E6,0.2,400", ("1.05,0", "0.9,0")),  # watts of loss, and the impedance's size
    ],
)
def test_a_transformer_in_any_units_has_its_reactance_times_its_ratios(folder, codes, impedances, windings):
    text = case(transformers=[transformer(101, 103, codes=codes, impedances=impedances, windings=windings)])
    assert branches(folder, text)[0][1] == pytest.approx(0.04 * 1.05 * 0.9)


@pytest.mark.parametrize(("status", "out"), [(1, ()), (0, (101, 103, 104)), (2, (103,)), (3, (104,)), (4, (101,))])
def test_three_windings_meet_at_a_star_point(folder, status, out):
    assert branches(folder, case(transformers=[three_windings(status)])) == [
        ("101-1000001", 0.15, 700_000, 800_000, 101 not in out),
        ("103-1000001", -0.05, 701_000, 801_000, 103 not in out),
        ("104-1000001", 0.25, 702_000, 802_000, 104 not in out),
    ]


def test_a_contingency_or_flowgate_names_a_three_winding_transformer_by_two_of_its_buses(folder):
    tables = {
        "grid.raw": case(line(101, 102), line(101, 102, "BC"), transformers=[three_windings()]),
        "out.csv": "contingency,from_bus,to_bus,circuit\nBANK,104,101,1\nLINE,102,101,bc\nLINE,102,101,1",
        "gates.csv": "flowgate,from_bus,to_bus\nLOW_SIDE,103,101",
    }
    grid = Networks().amended(folder.read(tables)).build("grid")
    named = {name: [grid.branches.name(it) for it in out] for name, out in grid.contingencies.items()}
    assert named == {"BANK": ["101-1000001", "103-1000001", "104-1000001"], "LINE": ["101-102", "101-102/BC"]}
    assert grid.branches.name(grid.flowgates["LOW_SIDE"].branch) == "103-1000001"
    assert list(grid.points) == ["101", "102", "103", "104"]


def test_the_command_clears_on_it(tmp_path):
    """Three quarters of a MW from 101 to 102 takes the line of 90 MW."""
    (tmp_path / "grid.raw").write_text(ring())
    (tmp_path / "bids.csv").write_text(BIDS)
    done = wattfall("clear", tmp_path / "bids.csv", "--network", tmp_path / "grid.raw")
    award = dict(zip(*(it.split(",") for it in done.stdout.splitlines()), strict=True))
    assert (float(award["MW"]), float(award["ShadowPricePerMWH"])) == (120, 5)


@pytest.mark.parametrize(
    ("text", "code", "row", "named"),
    [
        (ring().partition("102,104")[0], "unreadable_file", None, "branch data"),
        (ring().partition("1.0,0,0.0,701")[0], "unreadable_file", None, "transformer data"),
        (ring().replace("102,104", "102,109"), "unknown_name", 18, "bus 109"),
        (ring().replace("0.04", "0.O4", 1), "bad_value", 15, "'0.O4' in field 5, X"),
        (ring().replace("0.04", "", 1), "missing_value", 15, "X, its field 5"),
        (ring().replace("102,'2 '", "102,'1 '"), "repeated", 16, "row 15"),
        (ring().replace("104,'BUS", "103,'BUS"), "repeated", 7, "line 6"),
        (ring().replace("BUS 104'", "BUS 104"), "unreadable_file", 7, "quotation mark"),
        (ring().replace(" 33,", " 36,"), "unreadable_file", 1, "from 29 to 35"),
        (ring().replace(", 33, 0, 1, 60.00", ""), "unreadable_file", 1, "its version"),
        (ring().replace("0, 100", "1, 100", 1), "unreadable_file", 1, "save the whole case"),
        (ring(35).replace(" 35,", " 33,"), "bad_value", ANY, "'GENERAL' in field 1"),
        (ring().replace(" 33,", " 30,"), "missing_value", 13, "X"),
        (ring().replace("'1 ',1,1,1,0,0,2", "'1 ',1,4,1,0,0,2"), "bad_value", 20, "'4' in field 6, CZ"),
        (
            case(transformers=[transformer(101, 103, codes="1,3", impedances="9E9,0.1,100")]),
            "bad_value",
            ANY,
            "load loss",
        ),
        (case(), "unreadable_file", None, "no branch"),
        ("II*\0 a photograph", "unreadable_file", 1, "PSS/E RAW"),
    ],
    ids=range(17),
)
def test_a_faulty_case(folder, text, code, row, named):
    [problem] = folder.problems({"grid.raw": text})
    assert (problem.code, problem.file, problem.row) == (code, "grid.raw", row) and named in problem.cause


@pytest.mark.parametrize(("name", "text"), [("grid.raw", ring()), ("grid.m", "%\n" * 20)])
def test_a_case_with_too_many_lines(folder, monkeypatch, name, text):
    monkeypatch.setattr(limits, "CASE_LINES", 10)
    assert folder.fault({name: text}) == ("too_large", name, 11, None)
