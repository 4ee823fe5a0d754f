"""An upstream system and a dashboard in one file: send a short-paid cycle, and read what came of it.

Usage: python client.py [HOST:PORT [MARKET]], on a market that was opened with the folder beside this file.
"""

import asyncio
import json
import sys

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition

KAFKA = sys.argv[1] if len(sys.argv) > 1 else "127.0.0.1:19092"
MARKET = sys.argv[2] if len(sys.argv) > 2 else "wattfall"
UNTIL = "2025-02-27T00:00:00-06:00"  # a midnight always has a turn, so `progress` will show this very time


def table(columns, *rows):
    return [dict(zip(columns.split(), row.split(), strict=True)) for row in rows]


INPUTS = {
    # April's auction revenue would go to those who serve load. It will refund the short-paid sellers first.
    "awards": table(
        "auction_id kind completed CRR_ID AccountHolder HedgeType BidType Source Sink"
        " StartDate EndDate TimeOfUse MW ShadowPricePerMWH",
        "APR25 monthly 2025-02-13 1 GANNET_C OBL BUY HB_WEST HB_NORTH 2025-04-01 2025-04-30 PeakWD 100 4.00",
    ),
    "load": table(
        "interval_start participant_id zone mwh",
        "2025-01-21T07:00 CLOVER_Q NORTH 70",
        "2025-01-21T07:00 DUNLIN_Q WEST 30",
    ),
    "invoices": table(
        "invoice_id kind invoice_date participant_id amount",
        "D-1 dam 2025-02-20 BRAMBLE_Q 500000.00",
        "D-2 dam 2025-02-20 CLOVER_Q 500000.00",
        "D-3 dam 2025-02-20 FENNEL_Q -400000.00",
        "D-4 dam 2025-02-20 GANNET_Q -600000.00",
    ),
    "receipts": table(
        "receipt_id time participant_id amount invoice_id",
        "W-1 2025-02-18T10:00 GANNET_C 140800.00 auction-APR25-2025-04.GANNET_C",
        "W-2 2025-02-25T11:00 CLOVER_Q 500000.00 D-2",
        "W-3 2025-02-25T15:30 BRAMBLE_Q 100000.00 D-1",  # $400,000 short
    ),
    "clock": {"until": UNTIL},
}


async def send():
    async with AIOKafkaProducer(bootstrap_servers=KAFKA, enable_idempotence=True) as producer:
        for name, body in INPUTS.items():  # each is acknowledged before the next, so the clock moves last
            await producer.send_and_wait(f"{MARKET}.in.{name}", json.dumps(body).encode())


async def documents(name):
    """A status topic as it stands: for each key, the record with the highest sequence, unless that removes it."""
    partition, newest = TopicPartition(f"{MARKET}.status.{name}", 0), {}
    async with AIOKafkaConsumer(bootstrap_servers=KAFKA, auto_offset_reset="earliest", fetch_max_wait_ms=50) as reader:
        reader.assign([partition])
        end = (await reader.end_offsets([partition]))[partition]
        while await reader.position(partition) < end:
            event = json.loads((await reader.getone()).value)
            if event["sequence"] >= newest.get(event["subject"], event)["sequence"]:
                newest[event["subject"]] = event
    return [newest[key]["data"] for key in sorted(newest) if newest[key]["data"] is not None]


async def wait_for(*services):
    while not {it["service"] for it in await documents("progress") if it["market_time"] >= UNTIL} >= set(services):
        await asyncio.sleep(0.2)


async def main():
    await send()
    try:
        await asyncio.wait_for(wait_for("payments", "forecast", "credit"), 120)
    except TimeoutError:
        sys.exit("The clock has not moved. See `wattfall dead-letters list` and `wattfall report progress`.")
    for notice in await documents("notices"):
        if notice["notice"] == "short_pay":
            print("Short-pay: {participant_id} left {amount} of {invoice_id} unpaid at {time}".format(**notice))
    for forecast in await documents("forecast"):
        for row in forecast["rows"]:
            if row["source"] == "card_refund":
                print("Refund: {participant_id} {side} {amount} on {date}".format(**forecast, **row))
    for firm in await documents("exposure"):
        print("Exposure: {counter_party} {exposure} against security of {security}: {status}".format(**firm))


asyncio.run(main())
