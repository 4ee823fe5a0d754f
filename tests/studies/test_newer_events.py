"""A study gives no result from books that it cannot read whole."""

import asyncio

import pytest

from wattfall_core.problems import NewerJournal
from wattfall_runtime.chain import Chain
from wattfall_runtime.entry import Entry, Plan
from wattfall_studies.stress import stress_test


class NewerBooks:
    async def read(self):
        yield Entry(Entry.write(Chain().next_place, [], Plan((), ())).data + b"\nNovelty 1 {}")


def test_the_stress_test_stops_at_an_unknown_event():
    with pytest.raises(NewerJournal):
        asyncio.run(stress_test(NewerBooks(), (), None))
