"""Files past the stated limits. Where a real one would be large, the limit is lowered to meet it.

Many limits share the code `too_large`, so a test also looks for the limit that the message names.
"""

import io
import struct
import zipfile

import pytest

from folders import faults, faults_of, packed
from wattfall_tables import limits
from wattfall_tables.reading import read_rows

POINTS = "point,zone\nHB,WEST\n"
SHEET, STRINGS = "xl/worksheets/sheet1.xml", "xl/sharedStrings.xml"
HEADER = '<row r="1"><c r="A1" t="s"><v>0</v></c><c r="B1" t="s"><v>1</v></c></row>'
DOCTYPE = '<!DOCTYPE x [<!ENTITY a "ha"><!ENTITY b "&a;&a;&a;">]>'


def zipped(members, method=zipfile.ZIP_DEFLATED):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def parts(rows="", strings=""):
    """Those of a workbook with the header of the settlement points."""
    with zipfile.ZipFile(io.BytesIO(packed("x.xlsx", {"S": [["point", "zone"]]}))) as archive:
        found = {name: archive.read(name).decode() for name in archive.namelist()}
    return found | {
        SHEET: f'<worksheet><dimension ref="A1:B1"/><sheetData>{HEADER}{rows}</sheetData></worksheet>',
        STRINGS: f"<sst><si><t>point</t></si><si><t>zone</t></si>{strings}</sst>",
    }


def understating(data, size):
    """With the last member's size changed in the zip's directory."""
    changed = bytearray(data)
    struct.pack_into("<I", changed, changed.rindex(b"PK\x01\x02") + 24, size)
    return bytes(changed)


@pytest.mark.parametrize(("name", "mebibytes"), [("x.csv", 512), ("x.xml", 64)])
def test_a_file_that_is_too_large(folder, name, mebibytes):
    with (folder.path / name).open("wb") as file:
        file.truncate(mebibytes * limits.MIB + 1)
    assert f"{mebibytes} MiB" in folder.refusal({}, "too_large", name)


def test_unpacked_sizes_are_summed_over_zips_and_workbooks(folder, monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED_BYTES", limits.MIB)
    inner, book = zipped({"a.csv": POINTS + " " * 60_000 + ("\n" + " " * 60_000) * 9}), zipped(parts(" " * 600_000))
    assert len(folder.read({"x.zip": {"a.zip": inner}, "y.zip": {"b.xlsx": book}})) == 1
    assert "1 MiB" in folder.refusal({"x.zip": {"a.zip": inner, "b.xlsx": book}}, "too_large", "x.zip")
    assert "1 MiB" in folder.refusal({"x.zip": {"a.csv": inner, "b.csv": inner}}, "too_large")


def test_a_zips_stated_sizes_are_not_trusted(folder):
    assert folder.fault({"x.zip": understating(zipped({"a.csv": POINTS * 9999}), len(POINTS))}) == (
        "unreadable_file",
        "x.zip",
        None,
        None,
    )


def test_nor_are_a_workbooks(folder):
    members = parts()
    members[SHEET] = members.pop(SHEET) + " " * 9999
    assert folder.fault({"x.xlsx": understating(zipped(members), len(parts()[SHEET]))}) == (
        "unreadable_file",
        "x.xlsx",
        None,
        None,
    )


def test_a_method_that_cannot_be_bounded(folder):
    assert "other than deflate" in folder.refusal(
        {"x.zip": zipped({"a.csv": POINTS}, zipfile.ZIP_BZIP2)}, "unreadable_file"
    )


def test_members_are_counted_over_nested_zips(folder, monkeypatch):
    monkeypatch.setattr(limits, "MEMBERS", 5)
    inner = zipped({"a.csv": POINTS, "b.csv": POINTS})
    assert "5 files" in folder.refusal({"x.zip": zipped({"a.zip": inner, "b.zip": inner})}, "too_large")


def test_zips_within_zips(folder):
    content = {"a.csv": POINTS}
    for _ in range(limits.ZIP_DEPTH - 1):
        content = {"a.zip": content}
    assert len(folder.read({"x.zip": content})) == 1
    assert "4 deep" in folder.refusal({"x.zip": {"a.zip": content}}, "too_large")


@pytest.mark.parametrize("name", ["x.csv", "x.zip"])
@pytest.mark.parametrize(
    ("text", "code", "row", "limit"),
    [
        ("a" * 3_000_000, "too_large", 1, "100,000 characters"),
        (POINTS + "a" * 100_001 + "\n", "too_large", 3, "100,000 characters"),
        (POINTS + "\n" * limits.ROWS, "too_large", None, "10,000,000 lines"),
        ("point,zone" + "," * 999, "too_large", 1, "1,000 columns"),
        (POINTS + "," * 1000, "too_large", 3, "1,000 columns"),
        (POINTS + ("," * 900 + '"\n"') * 2000, "too_large", 3, "1,000 columns"),
        (POINTS + "a" * 501 + ",W", "bad_value", 3, "500 characters"),
    ],
    ids=["endless line", "long line", "lines", "wide header", "wide row", "one record", "cell"],
)
def test_text_past_a_limit(folder, name, text, code, row, limit):
    content, file = (zipped({"a.csv": text}), "x.zip/a.csv") if name == "x.zip" else (text, name)
    assert limit in folder.refusal({name: content}, code, file, row)


def test_rows_by_the_hour_may_be_more_than_others(folder, monkeypatch):
    monkeypatch.setattr(limits, "RECORDS", 2)
    rent = "hour_start,amount\n" + "".join(f"2026-01-07T0{n}:00,1\n" for n in range(3))
    assert len(folder.read({"r.csv": rent})) == 3
    problems = folder.problems({"x.csv": POINTS * 3, "x.xlsx": {"S": [["point", "zone"], *[["HB", "W"]] * 3]}})
    assert faults(problems) == [("too_large", file, None, None) for file in ("x.csv", "x.xlsx[S]")]


def test_lines_are_summed_over_a_zip(folder, monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED_ROWS", 3)
    assert "3 lines" in folder.refusal({"x.zip": {"a.csv": POINTS, "b.zip": {"b.csv": POINTS}}}, "too_large")


def test_text_at_the_limits(folder):
    text = "point,zone,notes" + "," * 997 + f"\n{'a' * 500},W,{'n' * 99_497}\r\n"
    assert [it.point for it in folder.read({"x.csv": text})] == ["a" * 500]


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ('<row><c r="XFD9"><v>1</v></c></row>', "more than 1,000 columns"),
        ('<row><c r="Z1048576"><v>1</v></c></row>', "more than 20,000,000 cells; delete the stray ones"),
        ('<row><c r="E999999"><v>1</v></c></row>', "far from the table, such as E999999"),
        ("<row><c t='n' r='E999999'><v>1</v></c></row>", "such as E999999"),
        ('<row><x:c xmlns:x="x" r="E999999"><x:v>1</x:v></x:c></row>', "such as E999999"),
        ('<row r="1048576"><c><v>1</v></c></row>', "such as row 1048576"),
        ('<row><c r="A2" t="str"><v>' + "a" * 3_000_000 + "</v></c></row>", "has a cell of more than"),
        ("<f>" * 40 + "</f>" * 40, "nested more than 32 deep"),
        ('<row r="4000000000"/><c r="A2"><v>1</v></c><c><v>1</v></c>', "such as row 4000000001"),
        ('<row><c r="ZZZZZ2"/><row r="99999"><c><v>1</v></c></row></row>', "has more than 1,000 columns"),
    ],
    ids=range(10),
)
def test_a_sheet_past_a_limit_whatever_it_says_of_its_size(folder, rows, cause):
    assert cause in folder.refusal({"x.xlsx": zipped(parts(rows))}, "too_large", "x.xlsx[S]")


def test_a_far_cell_with_only_a_format_is_harmless(folder):
    rows = '<row r="2"><c r="A2"><v>7</v></c></row><row r="1048576"><c r="XFD1048576" s="0"/></row>'
    assert [it.point for it in folder.read({"x.xlsx": zipped(parts(rows))})] == ["7"]


def test_shared_strings(folder, monkeypatch):
    claiming = parts() | {STRINGS: '<sst uniqueCount="99999999999"/>'}
    assert "2,000,000 different texts" in folder.refusal({"x.xlsx": zipped(claiming)}, "too_large")
    rows = "".join(f'<row><c r="C{n}" t="s"><v>2</v></c></row>' for n in range(2, 3000))
    copied = parts(rows, f"<si><t>{'a' * 500_000}</t></si>")
    assert "1 GiB of text" in folder.refusal({"x.xlsx": zipped(copied)}, "too_large")
    monkeypatch.setattr(limits, "WORKBOOK_PART_BYTES", limits.MIB)
    assert "1 MiB of shared text" in folder.refusal({"x.xlsx": zipped(parts("", "<si/>" * 300_000))}, "too_large")


@pytest.mark.parametrize("part", [SHEET, STRINGS, "xl/workbook.xml", "xl/_rels/workbook.xml.rels", "xl/styles.xml"])
def test_xml_entities_are_never_read(folder, part):
    members = parts()
    assert "XML entities" in folder.refusal(
        {"x.xlsx": zipped(members | {part: DOCTYPE + members[part]})}, "unreadable_file"
    )


def test_two_parts_of_one_name(folder):
    assert "have one name" in folder.refusal(
        {"x.xlsx": zipped(parts() | {SHEET.upper(): "<worksheet/>"})}, "unreadable_file"
    )


@pytest.mark.parametrize(
    ("text", "code", "named"),
    [
        ("#" * (limits.MIB + 1), "too_large", "1 MiB"),
        ("a = " + "[" * 33 + "]" * 33, "too_large", "32 deep"),
        ("a." * 100_000 + "a = 1", "too_large", "32 deep"),
        ("".join(f"a{n} = 1\n" for n in range(5001)), "too_large", "5,000 settings"),
        ('"""' + "\\" * 100_001, "unreadable_file", "TOML"),
        ("[parameters]\nrefund_cap = 1e999999999", "bad_setting", "refund_cap"),
        ("[parameters]\nrefund_cap = " + "9" * 100_000, "too_large", "number"),
    ],
    ids=range(7),
)
def test_settings_past_a_limit(folder, text, code, named):
    assert named in folder.refusal({"market.toml": text}, code, "market.toml")


def test_brackets_and_dots_in_text_are_no_nesting(folder):
    assert folder.read({"market.toml": f'name = "{"[." * 50}" # {"{." * 50}'}) == []


def test_rows_from_upstream_with_too_many_columns():
    rows = [dict.fromkeys(map(str, range(1001)), "")]
    assert faults_of(read_rows, "settlement_points", rows, "record") == [("too_large", "record", None, None)]


@pytest.mark.parametrize("address", [f'r="{"H" * 99}2"', 'r="A2" r="ZZZZZZ999999"', 'r="A2" t="n" r="ZZZZZ99999"'])
def test_a_cell_whose_address_could_pass_for_a_far_one(folder, address):
    assert folder.fault({"x.xlsx": zipped(parts(f"<row><c {address}><v>1</v></c></row>"))}) == (
        "unreadable_file",
        "x.xlsx",
        None,
        None,
    )
