from datetime import date, time

import pytest

from support import Market, table
from wattfall_core.parameters import Parameters
from wattfall_core.problems import BadInput
from wattfall_core.rulebooks import adopt, definitions, names


@pytest.mark.parametrize(
    ("rulebook", "refunds", "uplift", "cap", "spacing", "recoveries"),
    [
        ("combined", True, "activity", 2_500_000_00, 30, "next_joint_day"),
        ("card-refund", True, "none", 2_500_000_00, 30, "next_joint_day"),
        ("default-uplift", False, "activity", 2_500_000_00, 30, "quarterly"),
        ("load-and-generation", False, "load_and_generation", None, 0, "next_joint_day"),
    ],
)
def test_the_rulebooks(rulebook, refunds, uplift, cap, spacing, recoveries):
    it = adopt("m", rulebook).parameters_on(date(2025, 1, 1))
    assert (it.refunds, it.uplift_method, it.recovery_distribution) == (refunds, uplift, recoveries)
    assert (it.uplift_cap, it.uplift_spacing_days, it.uplift_wait_days) == (cap, spacing, 180)


@pytest.mark.parametrize("rulebook", names())
def test_every_parameter_is_cited_and_described(rulebook):
    defined = definitions(rulebook)
    assert defined.keys() == Parameters.model_fields.keys()
    assert all(it["section"] and it["about"] for it in defined.values())


@pytest.mark.parametrize(
    ("overrides", "code", "advice"),
    [
        ({"refund_kap": "1"}, "bad_setting", "did you mean refund_cap"),
        ({"refund_cap": "1.005"}, "bad_setting", "fraction of a cent"),
        ({"refund_cap": "-1"}, "out_of_range", "from 0 to"),
        ({"refund_cap": "lots"}, "bad_setting", "'lots'"),
        ({"refund_cap": {}}, "bad_setting", "at least one date"),
        ({"refund_cap": {"2025-02-30": "1"}}, "bad_setting", "'2025-02-30'"),
        ({"refunds": 1}, "bad_setting", "true or false"),
        ({"uplift_wait_days": True}, "bad_setting", "true or false"),
        ({"uplift_wait_days": 1.5}, "bad_setting", "1.5"),
        ({"uplift_method": "lottery"}, "bad_setting", "'activity'"),
        ({"minimum_option_price": "none"}, "bad_setting", "none"),
        ({"cut_off_time": time(18)}, "bad_setting", "call_time"),
    ],
)
def test_a_bad_override_is_refused_by_name(overrides, code, advice):
    with pytest.raises(BadInput) as refusal:
        adopt("m", overrides=overrides)
    [problem], [name] = refusal.value.problems, overrides
    assert problem.code == code
    assert f"parameters.{name}" in problem.cause and advice in problem.cause


INVOICES = "D1 dam 2025-03-03 K 100\nD2 dam 2025-03-04 K 100"


def test_a_dated_value_holds_from_its_date_and_the_rulebooks_before_it(tmp_path):
    market = Market(tmp_path, "parameters.energy_due_bank_days = { 2025-03-04 = 5 }", invoices=INVOICES).play(
        "2025-03-04"
    )
    assert market.lines("invoices", "invoice_id due_date") == ["D1 2025-03-06", "D2 2025-03-11"]
    assert market.lines("parameters", "since value", parameter="energy_due_bank_days") == ["- 3", "2025-03-04 5"]


def test_changed_rules_never_rewrite_what_was_issued(tmp_path):
    market = Market(tmp_path, invoices=INVOICES).play("2025-03-03")
    market.set("parameters.energy_due_bank_days = 1").play("2025-03-04")
    assert market.lines("invoices", "invoice_id due_date") == ["D1 2025-03-06", "D2 2025-03-05"]


def test_a_markets_own_holidays_move_due_dates_and_payouts(tmp_path):
    market = Market(tmp_path, "business_holidays = [2025-03-06, 2025-03-10]", invoices=INVOICES).play("2025-03-04")
    assert market.lines("invoices", "invoice_id due_date payout_date") == table("""
        D1  2025-03-07  2025-03-11
        D2  2025-03-07  2025-03-11
    """)
