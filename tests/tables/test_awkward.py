"""Files that could pass for good ones, or bring a reader down."""

import pytest

from bank_support import bai2, camt, entry, line
from bidders import buy, portfolio_xml
from wattfall_core.catalogue import REPORTS
from wattfall_runtime.reports.listing import condition

LIMITS = "counter_party,credit_limit\n"
NOTICE = ["auction_id", "kind", "first_month", "last_month", "bids_open", "bids_close", "network", "capacity_percent"]
JULY = ["JUL25", "monthly", "2025-07", "2025-07", "2025-06-10", "2025-06-12", "ring"]


@pytest.mark.parametrize(
    "text",
    [
        "point,bus\nWEST,1\nNORTH,2\nTotal,3\n",
        "contingency,from_bus,to_bus\nA,1,2\nB,2,3\nSum:,3,5\n",
        LIMITS + "A,0.10\nB,\nTOTAL,0.10\n",
    ],
)
def test_a_total_is_refused_where_it_would_read_as_a_row(folder, text):
    assert folder.fault({"t.csv": text}) == ("stray_row", "t.csv", 4, None)


def test_a_firm_may_be_named_total(folder):
    assert [it.counter_party for it in folder.read({"t.csv": LIMITS + "A,1\nB,2\nTOTAL,4\n"})] == ["A", "B", "TOTAL"]


def test_what_stands_above_a_table_with_one_needed_cell(folder):
    assert folder.read({"t.csv": "sep=;\ncounter_party;credit_limit\nA;1\n"})[0].credit_limit == 100
    assert "if it is a title" in folder.refusal({"t.csv": f"Limits,\n{LIMITS}A,1\n"}, "stray_row", "t.csv", 1)


def test_bus_numbers_as_a_spreadsheet_formats_them(folder):
    [it] = folder.read({"t.csv": 'point,bus\nA,"1,001"\nB,1 002\nC,1003.00\n'})
    assert (it.bus, it.weight) == ((1001, 1002, 1003), (1, 1, 1))


def test_a_percentage_with_its_sign(folder):
    assert folder.read({"n.xlsx": {"S": [NOTICE, [*JULY, "90 %"]]}})[0].capacity_percent == 90
    assert folder.fault({"n.xlsx": {"S": [NOTICE, [*JULY, 1]]}}) == ("bad_value", "n.xlsx[S]", 2, "capacity_percent")


@pytest.mark.parametrize(
    "text",
    [
        camt("2025-03-06", entry("2025-03-06", 5)).replace("<Sts>", "<x:00>"),
        portfolio_xml(buy("AC", 1, 1), buy("AC", 2, 1)).replace("<mw>2", "<x:00>2"),
    ],
    ids=["camt", "portfolio"],
)
def test_a_tag_with_a_faulty_prefix(folder, text):
    assert "'x:00'" in folder.refusal({"t.xml": text}, "unreadable_file", "t.xml", 5)


def test_a_count_of_distributions_beyond_the_record(folder):
    text = bai2("2025-03-06", line(1)).replace("16,195,100,,", "16,195,100,D,99999999,")
    assert "99999999" in folder.refusal({"t.bai": text}, "bad_value", "t.bai", 4)


@pytest.mark.parametrize(
    "setting", ["holdback_percent = 1e999999999999", "holdback_percent = 1e-999999999999", "look_back_floor = 0"]
)
def test_a_number_that_no_parameter_can_take(folder, setting):
    assert setting.split()[0] in folder.refusal(
        {"market.toml": f"[parameters]\n{setting}"}, "bad_setting", "market.toml"
    )


def test_a_message_stays_short_and_safe_to_show_whatever_it_quotes(folder):
    message = folder.refusal(
        {"market.toml": f'[parameters]\n"\\u001b[2J{"a" * 5000}" = 1'}, "bad_setting", "market.toml"
    )
    assert len(message) < 1100 and "parameters.?[2Jaaa" in message and message.endswith("is not a parameter")


def test_a_long_number_in_a_condition_is_scanned_once():
    with pytest.raises(ValueError, match="is not a number"):
        condition(REPORTS["invoices"], f"amount>{'9' * 1_000_000}x")
