"""Time and memory of refusing files past the limits, as ratios to reading a small ordinary file."""

import io
import struct
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Callable, Iterable
from itertools import chain, repeat
from pathlib import Path

from measuring import cost_of

MIB = 2**20
HEAD = b"point,zone\n"
READ = """
import sys, pathlib
from wattfall_intake.folder.reading import read_market
from wattfall_core.problems import BadInput
try:
    read_market(pathlib.Path(sys.argv[1]))
    outcome = "read"
except BadInput as error:
    outcome = error.problems[0].cause.partition(";")[0]
pathlib.Path(sys.argv[1], ".outcome").write_text(outcome, "utf-8")
"""
SHEET, STRINGS = "xl/worksheets/sheet1.xml", "xl/sharedStrings.xml"
Chunks = Iterable[bytes]


def zipped(members: dict[str, Chunks]) -> list[bytes]:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, chunks in members.items():
            with archive.open(name, "w") as member:
                member.writelines(chunks)
    return [buffer.getvalue()]


def workbook(changed: dict[str, Chunks]) -> list[bytes]:
    import xlsxwriter

    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer) as book:
        book.add_worksheet().write_row(0, 0, ["point", "zone"])
    with zipfile.ZipFile(buffer) as archive:
        return zipped({name: [archive.read(name)] for name in archive.namelist()} | changed)


def sheet(rows: bytes, before: bytes = b"") -> dict[str, Chunks]:
    return {SHEET: [before, b'<worksheet><dimension ref="A1"/><sheetData>', rows, b"</sheetData></worksheet>"]}


def many(text: bytes, mebibytes: int) -> Chunks:
    return repeat(text * (MIB // len(text)), mebibytes)


def understated() -> list[bytes]:
    data = bytearray(zipped({"a.csv": many(b"a,b\n", 400)})[0])
    struct.pack_into("<I", data, data.rindex(b"PK\x01\x02") + 24, 100)
    return [bytes(data)]


def nested() -> list[bytes]:
    inner = zipped({"a.csv": many(b"a,b\n", 400)})
    return zipped({f"{n}.zip": inner for n in range(100)})


def copied_text() -> list[bytes]:
    rows = b"".join(b'<row><c r="A%d" t="s"><v>0</v></c></row>' % n for n in range(1, 99_000))
    return workbook(sheet(rows) | {STRINGS: [b"<sst><si><t>", b"a" * 500_000, b"</t></si></sst>"]})


ENTITIES = b'<!DOCTYPE w [<!ENTITY e0 "ha">%s]>' % b"".join(
    b'<!ENTITY e%d "%s">' % (n + 1, b"&e%d;" % n * 10) for n in range(10)
)
CASES: dict[str, tuple[str, Callable[[], Chunks]]] = {
    "a small CSV file": ("a.csv", lambda: [HEAD, b"HB_WEST,WEST\n"]),
    "a small workbook": ("a.xlsx", lambda: workbook({})),
    "a file of 600 MiB": ("a.csv", lambda: many(b"a,b\n", 600)),
    "one line of 400 MiB": ("a.csv", lambda: many(b"a", 400)),
    "100 million lines": ("a.csv", lambda: chain([HEAD], many(b"a,b\n", 400))),
    "9 million points": ("a.csv", lambda: chain([HEAD], many(b"a,b\n", 35))),
    "50,000 columns": ("a.csv", lambda: [HEAD, (b"," * 50_000 + b"\n") * 100]),
    "a zip of 4.3 GiB": ("a.zip", lambda: zipped({f"{n}.csv": many(b"\0", 400) for n in range(11)})),
    "a zip of one line": ("a.zip", lambda: zipped({"a.csv": many(b"\0", 400)})),
    "a zip that understates": ("a.zip", understated),
    "zips of 40 GiB in a zip": ("a.zip", nested),
    "200,000 members": ("a.zip", lambda: zipped({f"{n}.csv": [] for n in range(200_000)})),
    "one far cell": ("a.xlsx", lambda: workbook(sheet(b'<row><c r="ZZ1048576"><v>1</v></c></row>'))),
    "400 MiB of shared strings": ("a.xlsx", lambda: workbook({STRINGS: many(b"<si><t>a</t></si>", 400)})),
    "a long text in every cell": ("a.xlsx", copied_text),
    "XML entities": ("a.xlsx", lambda: workbook(sheet(b"<row><c><v>&e10;</v></c></row>", ENTITIES))),
    "a RAW case of 9 million lines": ("a.raw", lambda: chain([b"0,100,33\n\n\n0\n"], many(b"1,1\n", 35))),
    "XML prices of 400 MiB": ("a.xml", lambda: chain([b"<DAMSettlementPointPrices>"], many(b"<a/>", 400))),
    "a market.toml of 400 MiB": ("market.toml", lambda: many(b"a = 1\n", 400)),
    "a key of 400,000 parts": ("market.toml", lambda: [b"a." * 400_000, b"a = 1"]),
}


def write(case: str, folder: Path) -> None:
    name, chunks = CASES[case]
    (folder / "market.toml").write_text('name = "test"')
    with (folder / name).open("wb") as file:
        file.writelines(chunks())


def main() -> None:
    baseline = None
    for case in CASES:
        with tempfile.TemporaryDirectory() as scratch:
            # In a process of its own, since a child starts with its parent's peak of memory.
            subprocess.run([sys.executable, __file__, case, scratch], check=True)
            seconds, _, memory = min(cost_of(sys.executable, "-c", READ, scratch) for _ in range(3))
            outcome = Path(scratch, ".outcome").read_text("utf-8")
        baseline = baseline or (seconds, memory)
        ratios = f"{seconds / baseline[0]:4.1f} × {memory:4.0f} MiB {memory / baseline[1]:4.1f} ×"
        print(f"{case:<26} {seconds:5.2f} s {ratios}  {outcome}", flush=True)


if __name__ == "__main__":
    if sys.argv[1:]:
        write(sys.argv[1], Path(sys.argv[2]))
    else:
        main()
