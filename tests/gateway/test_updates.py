"""The buffer that live clients share."""

import json

from wattfall_gateway.updates import Updates
from wattfall_runtime.ports import Document
from wattfall_runtime.reports.updates import Update, updates_of

WANTED = {"exposure", "receipts"}


def exposure(firm, number=0):
    return Update("exposure", firm, firm, json.dumps({"counter_party": firm, "exposure": number}))


def test_a_client_that_falls_behind_is_reset_and_the_others_miss_nothing():
    updates = Updates(most_bytes=2000)
    (slow, _), (quick, _), heard = updates.start(""), updates.start(""), 0
    for number in range(100):
        updates.publish([exposure("ALDER", number)])
        quick, chunk = updates.after(quick, WANTED, None, True)
        heard += f'"exposure": {number}}}'.encode() in chunk
    assert heard == 100
    assert updates.last - updates.first < 10
    slow, chunk = updates.after(slow, WANTED, None, True)
    assert (slow, chunk.split(b"\n")[0]) == (quick, b"event: reset")


def test_a_participant_hears_no_guess_at_who_else_paid():
    updates = Updates()
    body = json.dumps({"counter_party": "ALDER", "likely_payers": "BIRCH"})
    updates.publish([Update("receipts", "W1", "ALDER", body), exposure("BIRCH")])
    told = updates.after(0, WANTED, "ALDER", True)[1]
    assert (b"W1" in told, b"BIRCH" in told) == (True, False)
    assert b"body" not in updates.after(0, WANTED, None, False)[1]


async def test_a_removal_is_told_only_to_the_firm_whose_document_it_was():
    class Stored:
        async def documents(self, collection, keys):
            yield [Document(collection, it, (1, 0), {"counter_party": it}) for it in keys]

    updates = Updates()
    updates.publish(await updates_of([Document("exposure", "ALDER", (2, 0), None)], Stored()))
    assert b'"body":null' in updates.after(0, WANTED, "ALDER", True)[1]
    assert updates.after(0, WANTED, "BIRCH", True)[1] == b""
