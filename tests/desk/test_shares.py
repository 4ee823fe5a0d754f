"""A firm's uplift, securitization charges and escrows, from what ERCOT announces."""

import asyncio
from datetime import date

import pytest

from support import Books, table
from wattfall_core.problems import BadInput
from wattfall_desk.books import replayed
from wattfall_desk.parts import PARTS
from wattfall_desk.updating import updated
from wattfall_runtime.sqlite.database import reading
from wattfall_runtime.sqlite.journal import SqliteJournal

FIRM = "participant_id name role counter_party\nA Alder qse ALDER"
DEFAULT = "due_month TSPA due_date\n2026-02 6000000 2026-02-10"
SHARE = "month MMA MMATOT\n2026-01 400000 200000000"
NOTICES = "charge effective market_amount\ndefault 2026-01-01 3000000\nuplift 2026-01-01 400000"
INVOICES = "invoice_date due_date amount state"


class Desk:
    def __init__(self, home, **tables):
        self.folder, self.store = home / "firm", home / "store"
        self.folder.mkdir()
        self.write(participants=FIRM, **tables)

    def write(self, **tables):
        for name, text in tables.items():
            (self.folder / f"{name}.csv").write_text("\n".join(table(text)).replace(" ", ",").replace(",-,", ",,"))
        return self

    def on(self, day):
        async def run():
            async with updated(self.folder, [], self.store, date.fromisoformat(day)) as found:
                assert not found.not_recorded
                self.answers = [await PARTS[it].answer(found.books) for it in ("uplift", "securitization")]
                self.figures = {it["component"]: it["amount"] for it in await found.books.rows("liability")}

        asyncio.run(run())
        return self

    def lines(self, name, columns):
        rows = next(it.tables[name] for it in self.answers if name in it.tables)
        return [" ".join(row[it] or "-" for it in columns.split()) for row in rows]


def test_a_default_is_invoiced_in_sets_and_leaves_pul_as_they_are_issued(tmp_path):
    desk = Desk(tmp_path, defaults=DEFAULT, shares=SHARE).on("2026-05-08")
    assert desk.lines("uplift-invoices", INVOICES) == [
        "2026-05-11 2026-05-18 5000.00 to_come",
        "2026-06-10 2026-06-17 5000.00 to_come",
        "2026-07-10 2026-07-17 2000.00 to_come",
    ]
    assert desk.lines("uplift-by-default", "mmars amount certainty") == ["0.0020000000 12000.00 lower bound"]
    assert (desk.figures["pul"], desk.figures["tpe"]) == ("12000.00", "234500.00")
    assert desk.on("2026-05-11").figures["pul"] == "7000.00"

    desk.write(
        defaults="due_month short_paid from_plan defaulters_mma due_date\n2026-02 6000000 1000000 40000000 2026-02-10"
    )
    assert desk.on("2026-05-12").lines("uplift-by-default", "amount to_come certainty") == ["12500.00 6250.00 estimate"]
    assert desk.figures["pul"] == "6250.00"
    books = Books(desk.folder, desk.store)
    assert "9.19.1" in str(books.explain("ALDER"))

    desk.write(stated="date counter_party figure stated\n2026-05-13 ALDER pul 0")
    assert desk.on("2026-05-13").figures["pul"] == "0.00"
    assert not any(books.audit().faults.values())
    assert not books.rows("invoices")
    with reading(desk.store) as connection:
        past = asyncio.run(replayed(SqliteJournal(connection), date(2026, 5, 11)))
    assert asyncio.run(PARTS["uplift"].answer(past)).tables["uplift-by-default"][0]["to_come"] == "7000.00"


def test_defaults_share_one_cap_and_each_takes_its_own_months_share(tmp_path):
    defaults = "due_month TSPA first_invoice\n2026-02 3000000 2026-06-01\n2026-03 3000000 2026-06-15"
    desk = Desk(tmp_path, defaults=defaults, shares=SHARE + "\n2026-02 1 100").on("2026-04-01")
    assert desk.lines("uplift-invoices", "invoice_date due_month market_amount amount") == [
        "2026-06-01 2026-02 2500000.00 5000.00",
        "2026-07-01 2026-02 500000.00 1000.00",
        "2026-07-01 2026-03 2000000.00 20000.00",
        "2026-07-31 2026-03 1000000.00 10000.00",
    ]


def test_later_uplift_counts_for_five_years_at_most(tmp_path):
    desk = Desk(tmp_path, defaults=DEFAULT.replace("6000000", "2900000000"), shares=SHARE).on("2026-03-02")
    dates = desk.lines("uplift-invoices", "invoice_date")
    assert len(dates) == 1160
    assert desk.figures["pul"] == f"{5000 * sum(it <= '2032-03-02' for it in dates)}.00"


def test_a_share_that_is_not_known_is_blank_and_asked_for(tmp_path):
    desk = Desk(tmp_path, defaults=DEFAULT, notices=NOTICES).on("2026-04-15")
    assert set(desk.lines("uplift-invoices", "amount certainty")) == {"- unknown"}
    assert desk.lines("securitization-escrows", "amount") == ["-", "-"]
    assert [len(it.wants) for it in desk.answers] == [1, 2]
    desk.write(shares=SHARE.replace("2026-01", "2025-11")).on("2026-04-15")
    assert desk.lines("uplift-by-default", "share_month amount") == ["2025-11 12000.00"]
    assert desk.lines("securitization-escrows", "share_of amount") == ["default_uplift 24000.00", "- -"]


def test_both_charges_and_their_escrows(tmp_path):
    shares = """month share_of firm_mwh market_mwh
        2026-01 default_charge 400000 200000000
        2026-01 default_uplift 1 2
        2026-03 uplift_charge 300000 30000000"""
    desk = Desk(tmp_path, notices=NOTICES, shares=shares).on("2026-04-15")
    assert desk.lines("securitization-escrows", "charge amount") == ["default 24000.00", "uplift 244000.00"]
    charges = desk.lines("securitization-charges", "charge period invoice_date due_date amount")
    assert "default 2026-04 2026-04-09 2026-04-16 6000.00" in charges
    assert "uplift 2026-04-15 2026-04-20 2026-04-22 4000.00" in charges
    desk.write(new="date counter_party first_month monthly_mwh\n2026-04-16 ALDER 2026-04 10000000").on("2026-04-16")
    assert desk.lines("securitization-escrows", "ratio amount")[1] == "0.2500000000 6100000.00"
    books = Books(desk.folder, desk.store)
    assert (books.rows("invoices"), books.alerts(), desk.figures["pul"]) == ([], [], "0.00")


@pytest.mark.parametrize(
    ("text", "column"),
    [
        ("month MMA MMATOT\n2026-01 5 4", "MMA"),
        ("month MMA MMATOT\n2026-01 0 0", "MMATOT"),
        ("due_month TSPA from_plan\n2026-02 5 6", "from_plan"),
        ("due_month TSPA\n2026-02 -5", "TSPA"),
        ("due_month TSPA due_date\n2026-02 5 2026-03-01", "due_date"),
        ("due_month TSPA first_invoice\n2026-02 5 2026-01-05", "first_invoice"),
    ],
)
def test_figures_that_cannot_be_are_refused(tmp_path, text, column):
    with pytest.raises(BadInput) as refused:
        Desk(tmp_path, bad=text).on("2026-04-15")
    assert [(it.row, it.column) for it in refused.value.problems] == [(2, column)]
