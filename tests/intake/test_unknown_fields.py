"""A field that its table does not have is named to its sender, and the rest of the row is taken."""

import pytest

from folders import faults
from intake.harness import FakeKafka, LoneIntake
from support import Market, wattfall
from upstream import rows
from wattfall import Store
from wattfall_core.events.inputs.cash import ReceiptReported
from wattfall_intake.folder.reading import read_market
from wattfall_tables.reading import read_rows

[RECEIPT] = rows("receipts", "W 2025-02-20T10:00 A 5")
IGNORED = "'expiry_date' is not a column of the security table, and is ignored; did you mean expires?"


@pytest.fixture
def market(tmp_path):
    return Market(tmp_path).add_table(
        "date counter_party form amount expiry_date\n2025-02-20 ALDER guarantee 1 2026-01-01"
    )


def warned(table, row):
    read_rows(table, [row], "rows", warnings := [])
    assert {it.code for it in warnings} <= {"field_ignored"}
    return [it.cause for it in warnings]


@pytest.mark.parametrize(
    ("field", "advice"),
    [
        ("invoice_ref", "did you mean invoice_id?"),
        ("PaymentMethodCode", "did you mean method?"),
        ("memo", "the table can also have invoice_id, method"),
        ("#", "the table can also have invoice_id, method"),
    ],
)
def test_a_near_field_is_suggested(field, advice):
    [cause] = warned("receipts", RECEIPT | {field: "x"})
    assert cause.startswith(repr(field)) and cause.endswith(advice)


def test_many_fields_make_few_warnings():
    causes = warned("receipts", RECEIPT | {f"z{it}": "x" for it in range(100)})
    assert (len(causes), causes[-1].endswith("z98, z99")) == (21, True)


def test_files_that_share_a_header_get_one_warning_and_ercots_own_columns_get_none(market):
    market.add_table("date counter_party form amount expiry_date\n2025-02-20 BIRCH guarantee 2 2026-01-01")
    market.add({"APR monthly 2025-02-24": "BC BUY OBL N S 04/01/2025 04/30/2025 PeakWD 1 1"})
    header, line = (results := next(market.folder.glob("*awards.csv"))).read_text().splitlines()
    results.write_text(f"{header},CRRType,Bid24Hour\n{line},STANDARD,No")
    read_market(market.folder, warnings=(warnings := []))
    assert faults(warnings) == [("field_ignored", "02-table.csv", 1, "expiry_date")]


def test_a_run_names_it(market):
    done = wattfall("run", market.folder, "--until", "2025-02-20", "--store", market.store)
    assert (done.returncode, IGNORED in " ".join(done.stdout.split()), market.total("security", "held")) == (0, True, 1)


def test_python_warns_of_it_and_a_what_if_notes_it(market, tmp_path):
    store = Store(market.store)
    with pytest.warns(UserWarning, match="expiry_date.*did you mean expires"):
        store.play(market.folder, until="2025-02-20")
    (more := tmp_path / "more.csv").write_text("date,counter_party,form,amount,expiry_date\n2025-02-21,ELM,cash,9,")
    assert sum(IGNORED in it for it in store.what_if(more).notes) == 1


async def test_records_on_a_topic_raise_one_alert_for_it(market):
    lone = LoneIntake(market.folder)
    records = [("receipts", RECEIPT | {"receipt_id": it, "invoice_ref": "D"}) for it in "UVW"]
    kafka = await FakeKafka(lone, records[:2], records[2:]).serve()
    assert ([keys for _, keys in lone.taken(ReceiptReported)], kafka.letters) == ([["U", "V"], ["W"]], [])
    [alert] = lone.shown("alerts")
    assert (alert["kind"], alert["subject"]) == ("field_ignored", "receipts.invoice_ref")
    assert sum("field_ignored" in str(it) for it in lone.turns) == 1
