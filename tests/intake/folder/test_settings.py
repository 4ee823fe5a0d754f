"""market.toml."""

from datetime import date

import pytest

from wattfall_intake.folder.reading import read_market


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
    ("text", "row", "code", "advice"),
    [
        ('rulebok = "combined"', 2, "bad_setting", "did you mean rulebook?"),
        ('rulebook = "mine"', 2, "bad_setting", "combined"),
        ("rulebook = combined", 2, "unreadable_file", "put text in quotes"),
        ("rulebook = “combined”", 2, "unreadable_file", "straight quotes"),
        ('include = ["..\\prices"]', 2, "unreadable_file", "write / for"),
        ("[parameters]\nrefund_cap = 2,500,000", 3, "unreadable_file", "no $ or commas"),
        ('include = "*.csv"', 2, "bad_setting", "must be a list"),
        ('include = ["gone/*.csv"]', 2, "bad_setting", "gone/*.csv"),
        ("business_holidays = [5]", 2, "bad_setting", "write a date"),
        ("pay_on_time = true", 2, "bad_setting", "move it under [scenario]"),
        ("[scenario]\npay_ontime = true", 3, "bad_setting", "did you mean pay_on_time?"),
        ('[scenario]\npay_on_time = "no"', 3, "bad_setting", "true or false"),
        ("[scenario]\ninclude = []", 3, "bad_setting", "move it above"),
        ('[scenario]\nstops_paying = { K = "soon" }', 3, "bad_setting", "write a date"),
        ("[parameters]\nrefund_kap = 1", 3, "bad_setting", "did you mean refund_cap?"),
        ("[parameters]\nrefund_cap = 10.005", 3, "bad_setting", "fraction of a cent"),
    ],
)
def test_faulty_settings(folder, text, row, code, advice):
    [problem] = folder.problems({"market.toml": f'name = "x"\n{text}\n'})
    assert (problem.code, problem.file, problem.row) == (code, "market.toml", row)
    assert advice in problem.cause


def test_settings_as_editors_save_them(folder):
    folder.write({"market.toml": 'name\u00a0= "x"\rrulebook = "Card-Refund"\r'.encode("utf-16")})
    assert read_market(folder.path)[0].rulebook == "card-refund"
    (folder.path / "market.toml").rename(folder.path / "market.toml.txt")
    assert "rename 'market.toml.txt'" in folder.refusal({}, "unreadable_file", "market.toml", None, None)


@pytest.mark.parametrize("setting", ["uplift_spacing_days = -1", 'opening_time = "02:00"', 'late_fee_percent = "x"'])
def test_a_refused_parameter_is_found_on_its_line(folder, setting):
    assert folder.places({"market.toml": f"[parameters]\nrefund_cap = 5\n{setting}"}) == [("market.toml", 3, None)]
