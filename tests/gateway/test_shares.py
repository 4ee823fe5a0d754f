"""No caller can keep the others from the threads, and no crowd of participants can keep the staff from them."""

import asyncio
import threading
from contextlib import asynccontextmanager

import pytest

from wattfall_gateway.access.roles import Principal
from wattfall_gateway.errors import Refusal
from wattfall_gateway.shares import Places, WorkerPool

ANA, BEN = (Principal(it, ("operator",)) for it in ("ana", "ben"))
FIRMS = [Principal("ana", ("participant",), f"FIRM{it}") for it in range(9)]


async def served(pool, who):
    return await asyncio.wait_for(pool.run(who, lambda: asyncio.sleep(0, True)), 30)  # only ends a test that has failed


@asynccontextmanager
async def slow_work_of(pool, callers):
    release = threading.Event()

    async def slow():
        release.wait()

    waiting = [asyncio.create_task(pool.run(it, slow)) for it in callers]
    await asyncio.sleep(0)
    try:
        yield
    finally:
        release.set()
        await asyncio.gather(*waiting)


async def test_one_caller_fills_neither_the_threads_nor_the_queue():
    pool = WorkerPool(4, most_for_one=9, at_once_for_one=2)
    async with slow_work_of(pool, [ANA] * 9):
        with pytest.raises(Refusal) as refusal:
            await served(pool, ANA)
        assert refusal.value.code == "too_busy"
        assert await served(pool, BEN) and await served(pool, FIRMS[0])
    assert await served(pool, ANA)


async def test_participants_that_fill_their_threads_and_queue_do_not_hold_the_staff_up():
    pool = WorkerPool(2, most_for_one=2, at_once_for_one=2)
    async with slow_work_of(pool, FIRMS[:8] * 2):
        with pytest.raises(Refusal):
            await served(pool, FIRMS[8])
        assert await served(pool, ANA)


async def test_staff_wait_for_one_participants_write_and_firms_take_turns():
    writing, order = Places(1, at_once_for_one=1), []

    async def write(who):
        async with writing.taken_by(who):
            order.append(who)
            await asyncio.sleep(0)

    eager, calm = FIRMS[:2]
    await asyncio.gather(*map(write, [eager, eager, eager, calm, ANA]))
    assert order == [eager, ANA, calm, eager, eager]
