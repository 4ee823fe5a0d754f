"""The audit finds a forged release, bounce or bank receipt, even where the whole chain is hashed anew."""

import asyncio
import json
import shutil
import sqlite3
import zlib
from contextlib import closing
from hashlib import sha256

import pytest

from bank_support import CYCLE, BankMarket, bai2, line
from support import Books
from wattfall.cli.options import Target
from wattfall.cli.releasing import send
from wattfall_runtime.sqlite.database import FILE

OWED_BY_ELM = "D1 dam 2025-02-24 E 100\nD2 dam 2025-02-24 H -100"


@pytest.fixture(scope="module")
def honest(tmp_path_factory):
    """Cedar is paid 700. Elm is paid 300 less 100 withheld, which bounces and goes again. Heron recovers 100."""
    market = BankMarket(tmp_path_factory.mktemp("honest"), invoices=CYCLE + OWED_BY_ELM)
    market.put("6.bai", bai2("2025-03-06", line(600, "INV-1001", "R1", "A"), line(400, "INV-1002", "R2", "B")))
    asyncio.run(send(Target(market.play("2025-03-07").store), market.out, ""))
    elm = market.instruction("E")["instruction_id"]
    market.add_table(f"bounced_instruction_id time\n{elm} 2025-03-10T09:00").decide("2025-03-11T09:00", "resend", elm)
    asyncio.run(send(Target(market.play("2025-03-11").store), market.out, ""))
    assert market.play("2025-03-12").lines("instructions", "amount note", participant_id="E") == ["200.00 try 2"]
    return market


def forge(books, kind, change):
    """`change` edits the first event of a kind, or returns the events that replace it."""
    renamed = {}
    with closing(sqlite3.connect(books.store / FILE)) as connection, connection:
        for position, old_hash, packed in connection.execute("SELECT position, hash, entry FROM journal").fetchall():
            header, *lines = zlib.decompress(packed).decode().split("\n")
            for after in json.loads(header)["after"]:
                header = header.replace(after, renamed[after])
            if change and (found := [n for n, it in enumerate(lines) if it.startswith(f"{kind} ")]):
                _, version, text = lines[found[0]].split(" ", 2)
                events, change = change(fields := json.loads(text)), None
                written = [fields] if events is None else events
                lines[found[0] : found[0] + 1] = [f"{kind} {version} {json.dumps(it)}" for it in written]
            data = "\n".join([header, *lines]).encode()
            renamed[old_hash] = sha256(data).hexdigest()
            row = renamed[old_hash], zlib.compress(data), position
            connection.execute("UPDATE journal SET hash = ?, entry = ? WHERE position = ?", row)
    assert change is None


def to_elm(**changes):
    return lambda it: next(one for one in it["transfers"] if one["payee"] == "E").update(changes)


def twice(it):
    return [it, it]


RELEASED = "InstructionsReleased"
ELSEWHERE = {"name": "Elm", "routing_number": "021000021", "account_number": "666"}
FORGERIES = [
    (RELEASED, to_elm(amount=300_00), "cover", "is released for $300.00, and its payouts net $200.00"),
    (RELEASED, to_elm(amount=199_99), "cover", "is released for $199.99"),
    (RELEASED, to_elm(payee="O"), "cover", "is none of its payouts"),
    (RELEASED, to_elm(instruction_id="WF1"), "cover", "is none of its payouts"),
    (RELEASED, to_elm(to=ELSEWHERE), "inputs", "to an account that is not E's"),
    (RELEASED, twice, "twice", "is recorded twice"),
    (RELEASED, lambda it: [it, it | {"message_id": "WF2"}], "twice", "is released again"),
    ("PayoutResent", lambda _: [], "twice", "is released again"),
    ("PayoutResent", twice, "twice", "is resent twice"),
    ("PayoutBounced", twice, "twice", "bounces twice"),
    ("PayoutBounced", lambda it: it.update(amount=300_00), "cover", "is not what was paid out"),
    ("BounceReported", lambda _: [], "inputs", "no bounce or return was reported"),
    ("DecisionCarriedOut", lambda it: it["decision"].update(subject="WF1"), "decisions", "on a decision about WF1"),
    (
        "DecisionCarriedOut",
        lambda it: it["decision"].update(action="freeze", subject="ELM"),
        "decisions",
        "is released",
    ),
    ("BankEntryMatched", twice, "inputs", "is counted twice"),
    ("BankEntryReported", lambda it: it.update(amount=1), "inputs", "is not for the amount of the bank's entry"),
]


@pytest.mark.parametrize(("kind", "change", "check", "fault"), FORGERIES, ids=[it[3] for it in FORGERIES])
def test_a_forgery_fails_its_check(honest, tmp_path, kind, change, check, fault):
    books = Books(honest.folder, shutil.copytree(honest.store, tmp_path / "store"))
    forge(books, kind, change)
    faults = books.audit().faults
    assert fault in "\n".join(faults[check]) and not faults["chain"]
