from decimal import Decimal

from folders import faults_of
from wattfall_tables.catalogue import message_tables
from wattfall_tables.reading import read_rows

RECEIPT = {"receipt_id": "W", "time": "2026-01-07T10:00", "participant_id": None, "amount": "$1,234.50"}
AWARD = {
    "auction_id": "JAN", "kind": "monthly", "completed": "2025-12-18", "CRR_ID": "2", "AccountHolder": "H",
    "HedgeType": "OBL", "BidType": "SELL", "Source": "A", "Sink": "B", "StartDate": "2026-01-01",
    "EndDate": "2026-01-31", "TimeOfUse": "PeakWE", "MW": "1", "ShadowPricePerMWH": "2",
}  # fmt: skip


def faults(table, rows):
    return [(code, row, column) for code, _, row, column in faults_of(read_rows, table, rows, "http")]


def test_rows_are_read_as_a_files_are(folder):
    sent = read_rows("receipts", [RECEIPT, RECEIPT | {"method": "ach"}], "http")
    [saved] = folder.read({"r.csv": "receipt_id,time,participant_id,amount\nW,1/7/2026 10:00,,1234.5"})
    assert sent[0].content() == saved.content()
    assert (sent[1].method, str(sent[1].source)) == ("ach", "http, row 2")


def test_a_json_number_keeps_every_digit_or_is_refused():
    [receipt] = read_rows("receipts", [RECEIPT | {"amount": Decimal("123456789012345.67")}], "http")
    assert receipt.amount == 12345678901234567
    for amount in (Decimal("12345678901234567.89"), 12345678901234567.89, 0.5, True, [], 10**5000):
        assert faults("receipts", [RECEIPT | {"amount": amount}]) == [("bad_value", 1, "amount")]


def test_awards_are_grouped_by_auction():
    first, second = read_rows("awards", [AWARD, AWARD | {"auction_id": "B"}, AWARD | {"CRR_ID": "1"}], "http")
    assert (first.key, first.awards.crr_id, first.places.row) == ("JAN", ("1", "2"), (3, 1))
    assert (second.key, second.awards.power) == ("B", (-1000,))
    assert faults("awards", [AWARD, AWARD | {"CRR_ID": "1", "completed": "2025-12-19"}]) == [
        ("bad_row", 2, "completed")
    ]


def test_prices_and_load_are_gathered_into_days():
    price = {"DeliveryDate": "2026-01-07", "HourEnding": "24", "SettlementPoint": "A", "SettlementPointPrice": "1"}
    load = {"interval_start": "2026-01-07T00:15", "participant_id": "K", "zone": "W", "mwh": "1"}
    assert read_rows("prices", [price], "http")[0].prices["A"][23] == 1_000_000
    assert read_rows("load", [load], "http")[0].minute == (15,)


def test_faults_of_shape():
    assert faults("receipt", [RECEIPT]) == [("unknown_name", None, None)]
    assert faults("receipts", [RECEIPT, "text"]) == [("bad_row", 2, None)]
    assert faults("receipts", [RECEIPT | {"invoce_id": "D"}]) == [("bad_header", None, "invoce_id")]
    assert faults("receipts", [RECEIPT, {}]) == [("missing_value", 2, it) for it in ("receipt_id", "time", "amount")]


def test_tables_list_their_columns():
    assert message_tables()["receipts"].required == ("receipt_id", "time", "participant_id", "amount")
    assert message_tables()["receipts"].optional == ("invoice_id", "method")
    assert set(message_tables()["awards"].required) == set(AWARD)


def test_a_column_that_one_row_misspells_is_refused_though_another_spells_it_right():
    row = {"invoice_id": "D-1", "kind": "dam", "invoice_date": "2025-03-03", "participant_id": "A", "amount": "9"}
    rows = [row | {"admin_fee": "1"}, row | {"invoice_id": "D-2", "admin_fees": "1"}]
    assert faults("invoices", rows) == [("bad_header", 2, "admin_fees")]
