"""How invoices enter the books: as opening balances, netted, late or held."""

import pytest

from support import PAYOUT, Market, pays_on_time, table
from treasury import DEBT
from wattfall_core.problems import BadInput

HEADER = "date cycle_kind invoice_date due_date balance participant_id amount invoice_id funded last_uplift"
OLD = "2025-03-03 rtm 2024-06-03 2024-06-06"
BALANCES = f"""{HEADER}
{OLD} debt K 100 OLD1
{OLD} claim A 45
{OLD} claim B 15
{OLD} right E 30 - 2025-01-17
{OLD} right H 10 - 2025-02-20 2025-02-11
"""


def opened(tmp_path, balances=BALANCES, **tables):
    return Market(tmp_path, pays_on_time(KESTREL="2024-01-01"), activity="2024-05 E URTAML 1", **tables).add_table(
        balances
    )


def test_the_default_goes_on_where_the_earlier_books_left_it(tmp_path):
    market = opened(tmp_path).play("2025-03-03")
    assert market.lines("debts", "invoice_id due_date outstanding") == ["OLD1 2024-06-06 100.00"]
    assert market.lines("exposure", "past_due status", counter_party="KESTREL") == ["100.00 default"]
    assert market.rows("notices") == []
    assert market.lines("forecast", "date participant_id amount", side="receives") == [
        "2025-03-21 A 45.00",
        "2025-03-21 B 15.00",
    ]
    market.add(receipts="W1 2025-03-24T10:00:00 K 75").play("2025-03-25")
    assert market.lines("invoices", "invoice_date amount", kind="uplift") == ["2025-03-13 60.00"]
    assert market.lines("payouts", PAYOUT, source="funder_repayment") == table("""
        2025-03-25 E funder_repayment 60.00 0.00
        2025-03-25 E funder_repayment 5.00 0.00
        2025-03-25 H funder_repayment 10.00 0.00
    """)


@pytest.mark.parametrize(
    ("old", "new", "column", "code"),
    [
        ("A 45", "A 44", "amount", "bad_row"),
        ("OLD1", "-", "invoice_id", "missing_value"),
        ("OLD1", "D1", "invoice_id", "id_reused"),
        ("2025-01-17", "-", "funded", "missing_value"),
        ("claim B", "claim BB", "participant_id", "unknown_name"),
        ("2024-06-06 claim A", "2024-06-07 claim A", "due_date", "bad_row"),
        ("2024-06-06", "2025-03-04", "due_date", "bad_row"),
    ],
)
def test_opening_balances_that_do_not_hold_together_are_refused(tmp_path, old, new, column, code):
    with pytest.raises(BadInput) as refused:
        opened(tmp_path, BALANCES.replace(old, new), invoices="D1 dam 2025-03-03 A 1").play("2025-03-03")
    assert {(it.column, it.code) for it in refused.value.problems} == {(column, code)}


NETTED = "D1 dam 2021-02-23 K 100\nR1 rtm 2021-02-23 K -30\nD2 dam 2021-02-23 A -100 20\nR2 rtm 2021-02-23 A 30"


IN_2026 = 'rulebook = "ercot-2026"\n'


def test_under_ercot_2026_a_day_has_one_invoice_that_either_of_upstreams_ids_names(tmp_path):
    zero = "\nD3 dam 2021-02-23 B 5\nR3 rtm 2021-02-23 B -5"
    market = Market(
        tmp_path, IN_2026 + pays_on_time(), invoices=NETTED + zero, receipts="W1 2021-02-25T10:00:00 K 30 D1"
    )
    assert market.play("2021-02-26").lines("invoices", "invoice_id due_date payout_date amount") == table("""
        settlement-2021-02-23.A 2021-02-25 2021-02-26 -70.00
        settlement-2021-02-23.K 2021-02-25 2021-02-26 70.00
    """)
    assert market.lines("debts", DEBT) == ["settlement-2021-02-23.K 40.00 0.00 0.00 0.00 0.00 0.00 40.00"]
    assert market.lines("payouts", PAYOUT) == ["2021-02-26 A settlement 30.00 0.00"]


def test_under_ercot_2026_ach_waits_for_a_decision(tmp_path):
    market = Market(tmp_path, IN_2026, invoices=NETTED, receipts="H1 2021-02-23T09:00:00 K 70 - ach").play("2021-02-25")
    assert market.alerts() == ["receipt_in_suspense H1", "likely_payer KESTREL H1"]


def test_terms_change_on_their_date(tmp_path):
    settings = '[parameters]\nenergy_invoicing = { 2025-03-04 = "netted" }\nenergy_due_bank_days = { 2025-03-04 = 2 }'
    market = Market(tmp_path, settings, invoices="D1 dam 2025-03-03 K 1\nD2 dam 2025-03-04 K 1").play("2025-03-04")
    assert market.lines("invoices", "kind due_date") == ["dam 2025-03-06", "settlement 2025-03-06"]


def test_all_are_told_of_a_missed_date(tmp_path):
    market = (
        Market(tmp_path, invoices="D2 dam 2025-03-03 A -75").play("2025-03-04").add(invoices="D1 dam 2025-03-03 K 75")
    )
    assert [it["text"] for it in market.play("2025-03-05").rows("notices", notice="date_missed")] == [
        "The invoices of dam-2025-03-03 are delayed.",
        "The invoices dated 2025-03-03 were issued late, and are due on 2025-03-06.",
    ]


TWO_INVOICES = """
    D1  dam  2025-03-03  K   100
    D2  dam  2025-03-03  A  -100
"""


def test_a_cycle_that_comes_after_its_due_time_is_due_on_the_next_joint_day(tmp_path):
    market = Market(tmp_path, security="2025-03-03 KESTREL cash 1").play("2025-03-06")
    market.add(invoices=TWO_INVOICES).play("2025-03-07")
    assert set(market.lines("invoices", "invoice_date due_date payout_date")) == {"2025-03-03 2025-03-07 2025-03-10"}


def test_a_cycle_below_its_fees_is_held_until_it_is_whole(tmp_path):
    market = Market(tmp_path, pays_on_time(), invoices="D1 dam 2025-03-03 K 100 - 1\nD2 dam 2025-03-03 A -100")
    assert market.play("2025-03-10").alerts() == ["cycle_held dam-2025-03-03"]
    assert market.rows("invoices") == market.rows("payouts") == []
    assert market.add(invoices="D3 dam 2025-03-03 O 1").play("2025-03-12").alerts() == []
    assert market.lines("payouts", PAYOUT) == ["2025-03-12 A dam 100.00 0.00"]


def test_a_resettlement_is_a_new_cycle_and_leaves_the_first_as_issued(tmp_path):
    market = Market(tmp_path, pays_on_time(), invoices=TWO_INVOICES).play("2025-03-10")
    market.add(invoices="R1 dam 2025-03-03 A 5\nR2 dam 2025-03-03 K -5").play("2025-03-12")
    assert market.lines("cycles", "cycle_id payout_date debits") == table("""
        dam-2025-03-03    2025-03-07  100.00
        dam-2025-03-03-2  2025-03-12    5.00
    """)
