"""Each refusal that needs the books, by its code and its column."""

import pytest

from folders import faults_of
from intake.harness import LoneIntake
from support import Market, table
from wattfall_tables.reading import read_rows

RECEIPT = "receipts receipt_id time participant_id amount\n"
INVOICE = "invoices invoice_id kind invoice_date participant_id amount\n"
PARTICIPANT = "participants participant_id name role counter_party\n"
APPROVAL = "approvals decision_id time approved_by verdict\n"
DECISION = "decisions decision_id time action subject target amount reason entered_by\n"


@pytest.fixture(scope="module")
def intake(tmp_path_factory):
    market = Market(tmp_path_factory.mktemp("books"), security="2025-02-20 ALDER cash 1", receipts="W 2025-02-20 A 5")
    market.add_table("decision_id time action subject reason entered_by\nX1 2025-02-20T10:00 freeze ALDER Filed Ann")
    return LoneIntake(market.folder).intake


def inputs(text):
    """The first line is the table's name and its columns."""
    (name, *columns), *lines = map(str.split, table(text))
    return read_rows(name, [dict(zip(columns, it, strict=True)) for it in lines], "rows")


def test_an_exact_repeat_is_passed_over(intake):
    fresh = intake.screen(inputs(RECEIPT + "W 2025-02-20 A 5\nV 2025-02-20 A 5"))
    assert [it.key for it in fresh] == ["V"]


@pytest.mark.parametrize(
    ("text", "code", "column"),
    [
        (RECEIPT + "W 2025-02-20 A 6", "id_reused", "receipt_id"),
        (RECEIPT + "V 2025-02-20 A 6\nV 2025-02-20 A 6", "repeated", "receipt_id"),
        (RECEIPT + "V 2025-02-20 NOBODY 6", "unknown_name", "participant_id"),
        (RECEIPT + "bank-1 2025-02-20 A 6", "bad_value", "receipt_id"),
        (RECEIPT + "dam-2025-02-20.P1.A 2025-02-20 A 6", "bad_value", "receipt_id"),
        (INVOICE + "uplift-1 dam 2025-02-20 A 6", "bad_value", "invoice_id"),
        (PARTICIPANT + "A Alder qse BIRCH", "conflict", "counter_party"),
        (PARTICIPANT + "operator:fees Fees qse BIRCH", "bad_value", "participant_id"),
        (APPROVAL + "X2 2025-02-21 Bo approve", "unknown_name", "decision_id"),
        (APPROVAL + "X1 2025-02-21 ANN approve", "conflict", "approved_by"),
        (DECISION + "X2 2025-02-21 correct 2025-02-20T10:00 congestion_rent 5 Restated Ann", "unknown_name", "subject"),
        ("security date counter_party form amount\n2025-02-21 NOBODY cash 1", "unknown_name", "counter_party"),
        ("settlement_points point zone proxy\nP NORTH P", "bad_row", "proxy"),
    ],
)
def test_a_refusal(intake, text, code, column):
    assert faults_of(intake.screen, inputs(text)) == [(code, "rows", text.count("\n"), column)]
