"""What restart.py times: open a store, take one wire, and have it durable and in the reports."""

import asyncio
import sys
from pathlib import Path

from wattfall_core.events.inputs.base import Source
from wattfall_core.events.inputs.cash import ReceiptReported
from wattfall_runtime.environment import collect_seldom
from wattfall_runtime.sqlite.playing import running


async def take_a_wire(store: Path) -> None:
    async with running(store) as services:
        market, receipt_id = services.intake.market, f"W{services.chain.next_place.turn}"
        payer = max(market.participants)
        wire = ReceiptReported(
            source=Source(file="wire"), receipt_id=receipt_id, received=market.now, participant_id=payer, amount=100
        )
        await services.play(services.intake.screen([wire]), market.now)
        assert await services.status.get("receipts", receipt_id)


if __name__ == "__main__":
    collect_seldom()
    asyncio.run(take_a_wire(Path(sys.argv[1])))
