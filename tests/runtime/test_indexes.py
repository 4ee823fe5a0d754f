"""What queries cost the gateway's indexes, and their ranges. `test_contract` checks every other kind of query."""

import random
from itertools import permutations

import pytest

from wattfall_core.catalogue import REPORTS
from wattfall_runtime.ports import Document
from wattfall_runtime.reports import indexed_rows
from wattfall_runtime.reports.indexed_rows import IndexedRows
from wattfall_runtime.reports.indexes import Indexes
from wattfall_runtime.reports.listing import Query, condition, select
from wattfall_runtime.sqlite.playing import owning

INVOICES = REPORTS["invoices"]
AMOUNTS = [
    f"{sign}{it}"
    for sign in ("", "-")
    for it in ["0", "0.001", "1", "10", "10.01", "10.1", "100", "100.5", "101", "109.99", "110", "99"]
]
DAYS = ["2025-02-28", "2025-03", "2025-03-01", "2025-03-04", "2025-03-04T09", "2025-03-04T09:30", "2025-03-04T10:00:00"]
ODD = ["", "soon", "2025-03-", "2025-03-04t09", "2025-03-04_", "2025-03Z", "2025-03-04T09:30:00-06:00", "2025-03\0"]
CELLS = {"amount": AMOUNTS, "outstanding": AMOUNTS, "invoice_date": DAYS, "due_date": DAYS, "period": DAYS}


@pytest.fixture
def status(tmp_path):
    with owning(tmp_path / "store") as (_, status):
        yield status


def invoices(dice, numbers, turn=1):
    def body(number):
        cells = {name: dice.choice(it + (ODD if it is DAYS else [""])) for name, it in CELLS.items()}
        return cells | {"invoice_id": f"I{number}", "kind": dice.choice("dr"), "counter_party": dice.choice("ab")}

    return [Document("invoices", f"I{it}", (turn, 0), body(it) if dice.random() < 0.9 else None) for it in numbers]


def query(*where, **others):
    return Query("invoices", [condition(INVOICES, it) for it in where], **others)


async def test_ranges_give_what_reading_the_report_through_does(status, monkeypatch, caplog):
    monkeypatch.setattr(indexed_rows, "_REST", 0)
    dice, indexed = random.Random(1), Indexes().over(status)
    await status.put(invoices(dice, range(120)))
    for turn in range(2, 70):
        columns = dice.choices(list(CELLS), k=dice.choice([1, 1, 2, 3]))
        order = dice.choice([[], [(columns[0], True)], [(columns[0], False)], [(dice.choice(list(CELLS)), True)]])
        exact, owner = dice.choice([[], ["kind=d"], ["kind!=d"]]), dice.choice([None, None, "a"])
        for _ in range(6):
            await status.put(invoices(dice, dice.sample(range(120), 2), turn))
            where = [f"{it}{dice.choice(['<', '<=', '=', '>=', '>'])}{dice.choice(CELLS[it])}" for it in columns]
            asked = query(
                *exact, *where, order=order, owner=owner, offset=dice.choice([0, 2]), limit=dice.choice([3, None])
            )
            assert await select(indexed, asked) == await select(status, asked), (where, asked)
    assert not caplog.records  # or the indexes failed, and every answer came from a scan


@pytest.mark.parametrize("column", ["amount", "due_date"])
def test_a_list_keeps_what_one_of_its_values_would(column):
    for values in permutations(CELLS[column][:8], 2):
        listed, *each = query(f"{column} in {','.join(values)}", *(f"{column}={it}" for it in values)).conditions
        for cell in CELLS[column] + (ODD if column == "due_date" else [""]):
            assert listed.holds(cell) == any(it.holds(cell) for it in each), (values, cell)


@pytest.mark.parametrize("column", ["amount", "due_date"])
async def test_a_new_threshold_or_date_needs_no_new_index(status, monkeypatch, column):
    indexed = Indexes().over(status)
    await status.put(invoices(random.Random(1), range(50)))
    first, *others = (query(f"{column}>{it}", order=[("amount", True)], limit=5) for it in CELLS[column])
    await select(indexed, first)
    monkeypatch.setattr(IndexedRows, "_build", None)
    assert [await select(indexed, it) for it in others] == [await select(status, it) for it in others]


async def test_a_firm_cannot_have_one_index_built_after_another(status, monkeypatch):
    monkeypatch.setattr(indexed_rows, "_REST", 1e9)
    indexes = Indexes()
    await status.put(invoices(random.Random(1), range(50)))
    for column in 2 * INVOICES.columns:
        asked = query(order=[(column, True)], owner="a")
        assert await select(indexes.over(status), asked) == await select(status, asked)
    assert len(indexes._copies["invoices"]._slots) == 2  # one by firm, and one for the first query to come again


@pytest.mark.slow
async def test_ever_new_sorts_take_only_a_few_times_the_room_of_the_rows(status):
    indexes = Indexes()
    await status.put(invoices(random.Random(1), range(3000)))
    await indexes.refresh(status, ["invoices"])
    rows = indexes._copies["invoices"]
    pages = rows._pages()
    for columns in list(permutations(INVOICES.columns))[:16]:
        await select(indexes.over(status), query(order=[(it, True) for it in columns], limit=1))
    assert rows._pages() < 6 * pages


async def test_a_copy_that_is_refreshed_never_falls_behind_the_list_of_changes(status, monkeypatch):
    monkeypatch.setattr("wattfall_runtime.sqlite.status._CHANGES_KEPT", 25)
    dice, indexes = random.Random(1), Indexes()
    await indexes.refresh(status, ["invoices"])
    monkeypatch.setattr(IndexedRows, "load", None)
    for turn in range(1, 6):
        await status.put(invoices(dice, range(20), turn))
        await indexes.refresh(status, [])
    assert await select(indexes.over(status), query()) == await select(status, query())
