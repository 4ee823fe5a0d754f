"""On the live clock, bids and limits count from when they were received. The cluster's tests do it on real Kafka."""

import asyncio
from datetime import UTC, date, datetime, time, timedelta
from types import SimpleNamespace

from bidders import Auction, buy, portfolio_xml
from wattfall_core.events.inputs.bidding import received_at
from wattfall_core.times import at
from wattfall_runtime.kafka.intake import received
from wattfall_runtime.kafka.records import upstream_request
from wattfall_runtime.sqlite.playing import running

CLOSE, MOMENT = at(date(2025, 6, 12), time(17)), timedelta(milliseconds=1)


def test_only_the_brokers_timestamp_is_believed():
    stamp, before = int(CLOSE.timestamp()) * 1000 + 1, datetime.now(UTC)
    assert received(SimpleNamespace(timestamp=stamp, timestamp_type=1)) == CLOSE + MOMENT
    assert received(SimpleNamespace(timestamp=stamp, timestamp_type=0)) >= before


def test_what_waited_through_the_close_is_judged_by_its_time_of_receipt(tmp_path):
    market = Auction(tmp_path).play("2025-06-10", audited=False)
    in_time, late, limit = (
        upstream_request(table, record.encode(), f"in.{table}@{offset}").inputs
        for offset, (table, record) in enumerate(
            [
                ("bids", portfolio_xml(buy("AC", 10, 2))),
                ("bids", portfolio_xml(buy("BC", 10, 2))),
                ("credit_limits", '{"counter_party": "ALDER", "credit_limit": "0"}'),
            ]
        )
    )
    backdated = late[0].model_copy(update={"submitted": CLOSE - timedelta(hours=1), "received": CLOSE - MOMENT})
    waited = [*received_at(CLOSE + MOMENT, [backdated, *limit]), *received_at(CLOSE, in_time)]

    async def caught_up():
        async with running(market.store) as services:
            await services.play(services.intake.screen(waited), CLOSE + timedelta(hours=1))
            return services.intake.screen(received_at(CLOSE + timedelta(hours=2), waited))

    assert asyncio.run(caught_up()) == []  # a record that is read again is a repeat, whatever its time
    assert market.outcomes("participant_id state awarded_mw reason") == ["AC won 10 price", "BC refused - bid_window"]
