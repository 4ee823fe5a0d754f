"""Text that is not UTF-8."""

import pytest

from wattfall_tables.files import read_file
from wattfall_tables.findings import Findings

WESTERN = ["Peña Energy", "MUÑOZ", "Perù Sol", "Ångström AB", "Crème Solar", "Ørsted", "£ Fund", "O’Brien"]
CENTRAL = ["Łódź Energia", "Polska Spółka Węglowa", "Dvořák a syn", "Győri Erőmű", "Východočeská energetika"]


def participants(*names):
    return "participant_id,name,role,counter_party\n" + "".join(f"P{n},{it},qse,K\n" for n, it in enumerate(names))


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        *(("cp1252", [it]) for it in WESTERN),
        ("cp1252", WESTERN),
        ("cp1252", ["Alder Power"] * 12_000 + ["Peña"]),
        ("cp1250", CENTRAL),
        *((it, WESTERN + CENTRAL) for it in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        ("utf-16-le", ["Alder Power"]),
    ],
)
def test_names_keep_their_letters(folder, encoding, names):
    assert [it.name for it in folder.read({"p.csv": participants(*names).encode(encoding)})] == names


def test_rows_in_windows_1252_may_be_joined_to_rows_in_utf_8(folder):
    data = participants("Société Générale").encode() + "B,Peña,qse,K\n".encode("cp1252")
    assert [it.name for it in folder.read({"p.csv": data})] == ["Société Générale", "Peña"]


@pytest.mark.parametrize(
    ("name", "encoding", "warnings"), [("Peña", "cp1252", 1), ("O’Brien Café", "cp1252", 0), ("Peña", "utf-8", 0)]
)
def test_a_code_page_is_warned_of_where_the_other_would_read_differently(tmp_path, name, encoding, warnings):
    (path := tmp_path / "p.csv").write_bytes(participants(name).encode(encoding))
    assert len(list(read_file(path, "p.csv", findings := Findings()))) == 1
    assert ["Windows-1252" in it.cause for it in findings.warnings] == [True] * warnings
