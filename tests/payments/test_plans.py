"""Payment plans, and what they hold off."""

import pytest

from support import PAYOUT, Market, pays_on_time
from treasury import SHORT, plan

RATE = 'parameters.late_fee_percent = "36.5"\n'  # a thousandth a day
LARGE = "D1 dam 2025-03-03 K 100000\nD2 dam 2025-03-03 A -75000\nD3 dam 2025-03-03 B -25000"
UPLIFT = "parameters.refunds = false\nparameters.uplift_wait_days = 20\n"


def planned(tmp_path, *instalments, settings="", **tables):
    settings += UPLIFT + pays_on_time(KESTREL="2025-01-01")
    return plan(
        Market(tmp_path, settings, activity="2025-02 E URTAML 1", **{"invoices": SHORT} | tables),
        "2025-03-12",
        *instalments,
    )


def test_a_plan_for_the_whole_debt_blocks_uplift_while_it_is_kept(tmp_path):
    wires = "W1 2025-04-01T17:00:00 K 60\nW2 2025-05-01T09:00:00 K 40"
    market = planned(tmp_path, "2025-04-01 60", "2025-05-01 40", receipts=wires).play("2025-05-02")
    assert market.rows("invoices", kind="uplift") == []
    assert market.lines("plans", "state due_date paid") == ["completed 2025-04-01 60.00", "completed 2025-05-01 40.00"]
    assert market.total("claims", "outstanding") == 0


def test_a_plan_for_a_part_leaves_the_rest_to_be_uplifted(tmp_path):
    market = planned(tmp_path, "2025-06-02 30").play("2025-04-30")
    assert market.lines("invoices", "invoice_date amount", kind="uplift") == ["2025-03-26 70.00"]


def test_one_missed_instalment_breaks_it_and_the_original_dates_apply(tmp_path):
    wires = "W1 2025-04-01T17:00:01 K 60"
    market = planned(tmp_path, "2025-04-01 60", "2025-05-01 40", receipts=wires).play("2025-04-10")
    assert market.lines("invoices", "invoice_date amount", kind="uplift") == ["2025-04-02 40.00"]
    assert market.alerts() == ["plan_broken P1"]
    assert market.lines("notices", "notice")[1:3] == ["plan_agreed", "plan_broken"]
    assert "$60.00 by 2025-04-01, $40.00 by 2025-05-01. It covers D1 of 2025-03-03" in market.rows("notices")[1]["text"]


def test_an_instalment_on_a_weekend_is_due_on_the_next_joint_day(tmp_path):
    market = planned(tmp_path, "2025-04-05 100", receipts="W1 2025-04-07T10:00:00 K 100").play("2025-04-08")
    assert market.lines("plans", "state") == ["completed"]


def test_a_changed_schedule_replaces_the_first(tmp_path):
    market = plan(planned(tmp_path, "2025-04-01 100"), "2025-03-31", "2025-05-01 100").play("2025-04-30")
    assert market.lines("plans", "state due_date") == ["replaced 2025-04-01", "kept 2025-05-01"]
    assert market.rows("invoices", kind="uplift") == []


def test_fees_run_on_while_a_plan_is_kept(tmp_path):
    market = planned(tmp_path, "2025-04-08 100000", settings=RATE, invoices=LARGE).play("2025-05-12")
    assert market.lines("invoices", "amount", kind="late_fee", participant_id="K") == ["2600.00", "700.00"]


def test_a_plan_covers_only_the_invoices_that_it_names(tmp_path):
    later = "\nD4 dam 2025-03-04 K 40\nD5 dam 2025-03-04 A -40"
    market = planned(tmp_path, "2025-06-02 100 D1", invoices=SHORT + later).play("2025-04-04")
    assert market.lines("payouts", PAYOUT) == ["2025-04-04 A uplift 40.00 0.00"]


@pytest.mark.parametrize(("agreed", "invoices"), [("2025-03-04", ""), ("2025-03-12", "D1;D2"), ("2025-03-12", "D9")])
def test_a_plan_for_what_is_not_its_overdue_debt_is_not_in_force(tmp_path, agreed, invoices):
    market = plan(Market(tmp_path, invoices=SHORT), agreed, f"2025-06-02 100 {invoices}").play("2025-03-13")
    assert (market.alerts(), market.rows("plans")) == (["plan_refused P1"], [])
