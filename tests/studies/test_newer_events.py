"""A study gives no result from books that it cannot read whole."""

import asyncio

import pytest

from support import Market
from wattfall_core.events.base import event_types
from wattfall_core.problems import NewerJournal
from wattfall_runtime.chain import Chain
from wattfall_runtime.entry import Entry, Plan
from wattfall_runtime.sqlite.database import reading
from wattfall_runtime.sqlite.journal import SqliteJournal
from wattfall_studies.stress import stress_test


class NewerBooks:
    async def read(self):
        yield Entry(Entry.write(Chain().next_place, [], Plan((), ())).data + b"\nNovelty 1 {}")


def test_the_stress_test_stops_at_an_unknown_event():
    with pytest.raises(NewerJournal):
        asyncio.run(stress_test(NewerBooks(), (), None))


@pytest.mark.parametrize("is_type_known", [False, True])
def test_and_at_one_before_its_snapshots(tmp_path, eager_snapshots, monkeypatch, is_type_known):
    market = Market(tmp_path, invoices="D1 dam 2025-03-03 A 100\nD2 dam 2025-03-03 B -100")
    market.play("2025-03-12", audited=False)
    monkeypatch.setattr(Entry, "unpack", None)  # no entry is read
    with reading(market.store) as connection:
        assert asyncio.run(stress_test(SqliteJournal(connection))).rows
        if is_type_known:
            monkeypatch.setattr(event_types()["CycleOpened"], "version", 0)
        else:
            monkeypatch.delitem(event_types(), "CycleOpened")
        with pytest.raises(NewerJournal, match="CycleOpened"):
            asyncio.run(stress_test(SqliteJournal(connection)))
