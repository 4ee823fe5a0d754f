"""A dead letter gives the code of each of its reasons, and whoever sent the record is told them."""

import asyncio
from types import SimpleNamespace

import pytest

from wattfall_core.problems import BadInput, Problem
from wattfall_runtime.kafka import dead_letters
from wattfall_runtime.kafka.names import Topics

TOPICS = Topics("wattfall")
PROBLEMS = [Problem("a.csv", "is wrong", 2, code="bad_value"), Problem("b.csv", "is unknown", code="unknown_name")]


async def letter_for(problems):
    sent = []

    async def send(topic, key, value, headers):
        sent.append(SimpleNamespace(key=key, value=value))
        return asyncio.sleep(0)

    record = SimpleNamespace(topic=TOPICS.feed, offset=7, value=b"{}")
    await dead_letters.send_letter(SimpleNamespace(send=send), TOPICS, record, problems)
    return dead_letters.letter_in(*sent)[1]


@pytest.mark.parametrize(("is_old", "codes"), [(False, ["bad_value", "unknown_name"]), (True, ["invalid"] * 2)])
async def test_the_codes_reach_the_sender(monkeypatch, is_old, codes):
    letter = await letter_for(PROBLEMS)
    if is_old:
        del letter["codes"]
    monkeypatch.setattr(dead_letters, "open_letters", lambda _: asyncio.sleep(0, {letter["id"]: letter}))
    await dead_letters.raise_if_refused(None, 6)
    with pytest.raises(BadInput) as refusal:
        await dead_letters.raise_if_refused(None, 7)
    assert [(it.code, it.cause) for it in refusal.value.problems] == list(zip(codes, map(str, PROBLEMS), strict=True))
