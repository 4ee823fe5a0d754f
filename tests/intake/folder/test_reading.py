import pytest

from folders import faults_of
from wattfall_intake.folder.reading import read_market


def point(name):
    return f"point,zone\n{name},\n"


def test_files_are_read_once_each_in_path_order(folder):
    toml = 'name = "x"\ninclude = ["../more/*", "sub/in*.csv", "*.csv"]'
    folder.write({"market.toml": toml, "z.csv": point("Z"), "../more/m.csv": point("M"), "sub/in.csv": point("S")})
    folder.write(dict.fromkeys(["sub/out.csv", ".hidden.csv", "~$z.xlsx", "README.md", "notes.txt"], "not a table"))
    calls = []
    inputs = read_market(folder.path, lambda *call: calls.append(call))
    assert [it.point for it in inputs[2:]] == ["M", "S", "Z"]
    assert calls == [("../more/m.csv", 1, 4), ("notes.txt", 2, 4), ("sub/in.csv", 3, 4), ("z.csv", 4, 4)]


def test_tables_are_checked_even_without_settings(folder):
    (folder.path / "market.toml").unlink()
    (folder.path / "link.csv").symlink_to("link.csv")
    assert folder.places({"p.csv": "point,zone\n,W"}) == [
        ("link.csv", None, None),
        ("market.toml", None, None),
        ("p.csv", 2, "point"),
    ]


@pytest.mark.parametrize("name", ["gone", "market.toml"])
def test_a_path_that_is_no_folder(folder, name):
    assert faults_of(read_market, path := folder.path / name) == [("unreadable_file", path.as_posix(), None, None)]
