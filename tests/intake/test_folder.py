from datetime import date

import pytest

from wattfall_core.problems import BadInput
from wattfall_intake.folder.reading import read_market


def point(name):
    return f"point,zone\n{name},\n"


def test_settings_become_rules_and_a_scenario(folder):
    toml = """
        name = "texas"
        business_holidays = [2026-03-02]
        [parameters]
        refund_cap = 12345678901234.57
        [scenario]
        pay_on_time = true
        stops_paying = { KESTREL = 2025-02-01 }
    """
    rows = "".join(f"W{n},2026-01-07,K,1,{invoice}\n" for n, invoice in enumerate(["B", "", "A", "B"]))
    folder.write({"market.toml": toml, "r.csv": "receipt_id,time,participant_id,amount,invoice_id\n" + rows})
    rules, scenario, *_ = read_market(folder.path)
    assert (rules.market, rules.rulebook) == ("texas", "combined")
    assert rules.periods[-1].parameters.refund_cap == 1234567890123457
    assert date(2026, 3, 2) in rules.business_holidays
    assert (scenario.stops_paying, scenario.named_invoices) == ({"KESTREL": date(2025, 2, 1)}, ("A", "B"))

    folder.write({"market.toml": 'name = "live"'})
    scenario = read_market(folder.path)[1]
    assert (scenario.pay_on_time, scenario.named_invoices) == (False, ())


@pytest.mark.parametrize(
    ("text", "row", "cause"),
    [
        ('rulebok = "combined"', 2, "did you mean rulebook?"),
        ('rulebook = "mine"', 2, "unknown rulebook"),
        ("rulebook = combined", 2, "not valid TOML"),
        ("rulebook = “combined”", 2, "straight quotes"),
        ('include = ["..\\prices"]', 2, "write / for"),
        ("[parameters]\nrefund_cap = 2,500,000", 3, "no $ or commas"),
        ('include = "*.csv"', 2, "must be a list"),
        ('include = ["gone/*.csv"]', 2, "matches no"),
        ("business_holidays = [5]", 2, "write a date"),
        ("pay_on_time = true", 2, "move it under [scenario]"),
        ("[scenario]\npay_ontime = true", 3, "did you mean pay_on_time?"),
        ('[scenario]\npay_on_time = "no"', 3, "true or false"),
        ("[scenario]\ninclude = []", 3, "move it above"),
        ('[scenario]\nstops_paying = { K = "soon" }', 3, "write a date"),
        ("[parameters]\nrefund_kap = 1", 3, "did you mean refund_cap?"),
        ("[parameters]\nrefund_cap = 10.005", 3, "fraction of a cent"),
    ],
)
def test_faulty_settings(folder, text, row, cause):
    [problem] = folder.problems({"market.toml": f'name = "x"\n{text}\n'})
    assert (problem.file, problem.row) == ("market.toml", row)
    assert cause in problem.cause


def test_settings_as_editors_save_them(folder):
    folder.write({"market.toml": 'name\u00a0= "x"\rrulebook = "Card-Refund"\r'.encode("utf-16")})
    assert read_market(folder.path)[0].rulebook == "card-refund"
    (folder.path / "market.toml").rename(folder.path / "market.toml.txt")
    assert folder.refusal({}) == "market.toml: is missing; rename 'market.toml.txt'"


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
    with pytest.raises(BadInput, match="cannot be opened as a folder"):
        read_market(folder.path / name)
