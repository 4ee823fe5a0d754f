"""A cluster's past days come from its status topics and snapshots, and are those of a full replay."""

import asyncio
import json
from datetime import date

import pytest

from support import Market
from treasury import SHORT
from wattfall_core.catalogue import COLLECTIONS
from wattfall_runtime.editions import NotKept
from wattfall_runtime.kafka import editions
from wattfall_runtime.kafka.journal import kafka_journal
from wattfall_runtime.past import PastStatus

BEFORE, SHORT_PAID, AFTER = date(2025, 3, 5), date(2025, 3, 7), date(2025, 3, 12)


async def everything(status):
    return json.loads(json.dumps({it: await status.listing(it) for it in COLLECTIONS}))  # tuples as lists


@pytest.mark.slow
def test_a_past_day_is_that_of_a_replay(cluster, monkeypatch, tmp_path):
    market = Market(tmp_path, invoices=SHORT, receipts="R1 2025-03-12T10:00 K 40")
    cluster.start_all()
    for day in (BEFORE, SHORT_PAID, AFTER):
        cluster.wattfall("run", market.folder, "--until", day)

    async def check():
        async with kafka_journal(cluster.reach) as journal:
            edition, replayed = await journal.edition(SHORT_PAID), PastStatus(journal, SHORT_PAID, afresh=True)
            past, expected = PastStatus(journal, SHORT_PAID), await everything(replayed)
            assert expected["debts"]
            for name in ("invoices", "debts", "exposure", "participants", "explanations.payments", "forecast"):
                assert [it for _, it in sorted((await edition.documents(name)).items())] == expected[name]
            assert await everything(past) == expected
            # The first has changed since, and Redis has the second as it was.
            assert await edition.documents("debts", "D1") == {"D1": expected["debts"][0]}
            assert await edition.documents("participants", "A") == {"A": expected["participants"][0]}
            assert await PastStatus(journal, BEFORE).get("debts", "D1") is None

            with monkeypatch.context() as patch:  # a run waits until its reports are out, so these need no replay
                patch.setattr(PastStatus, "replayed", None)
                for name in ("exposure", "debts"):
                    assert await PastStatus(journal, SHORT_PAID).listing(name) == expected[name]

            monkeypatch.setattr(editions, "_CLOCKS_DIFFER_MS", 4 * 86_400_000)  # as if that long had passed
            with pytest.raises(NotKept):
                await edition.documents("invoices")
            assert await PastStatus(journal, SHORT_PAID).listing("invoices") == expected["invoices"]

    asyncio.run(check())
