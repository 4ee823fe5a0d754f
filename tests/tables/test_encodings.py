"""Text that is not UTF-8."""

import chardet
import pytest

from wattfall_tables.files import read_file
from wattfall_tables.findings import Findings
from wattfall_tables.formats.encodings import decode, decoded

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


@pytest.mark.parametrize("name", WESTERN)
def test_rows_of_numbers_are_no_evidence_of_a_code_page(name):
    text = "date,point,price\n" + "2026-01-01,HB_NORTH,12.5\n" * 300 + f"2026-01-01,{name},1\n"
    assert decoded(text.encode("cp1252")).text == text


@pytest.mark.parametrize("mark", ["utf-8", "utf-8-sig"])
def test_rows_in_utf_8_are_no_evidence_of_a_code_page(mark):
    first, joined = participants("東京電力", *CENTRAL), "B,Peña,qse,K\n"
    assert decoded(first.encode(mark) + joined.encode("cp1252")).text == first + joined


def test_a_banks_text_is_never_guessed_at():
    """Its entries are told from those of earlier files partly by their text."""
    data = "".join(f"16,195,100,Z,,,ORG={it}/\n" for it in CENTRAL).encode("cp1250")
    assert decode(data) == data.decode("cp1252", "replace")


def test_the_detector_is_given_only_a_sample(monkeypatch):
    sizes, detect = [], chardet.detect_all
    monkeypatch.setattr(chardet, "detect_all", lambda data, **given: sizes.append(len(data)) or detect(data, **given))
    text = participants(*CENTRAL) * 8_000
    assert [decoded(text.encode(it)).text == text for it in ("cp1250", "utf-16-le")] == [True, True]
    assert len(sizes) == 2 and max(sizes) <= 4096


@pytest.mark.parametrize(
    ("name", "encoding", "warnings"), [("Peña", "cp1252", 1), ("O’Brien Café", "cp1252", 0), ("Peña", "utf-8", 0)]
)
def test_a_code_page_is_warned_of_where_the_other_would_read_differently(tmp_path, name, encoding, warnings):
    (path := tmp_path / "p.csv").write_bytes(participants(name).encode(encoding))
    assert len(list(read_file(path, "p.csv", findings := Findings()))) == 1
    assert [(it.code, "Windows-1252" in it.cause) for it in findings.warnings] == [
        ("encoding_guessed", True)
    ] * warnings
