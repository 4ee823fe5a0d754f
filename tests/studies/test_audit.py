"""Each of the audit's checks is seen to fail. A forger who re-hashes the whole chain passes only the first."""

import json
import shutil
import sqlite3
import zlib
from contextlib import closing, contextmanager
from hashlib import sha256

import pytest

from controlled import controlled, released, secure
from support import Books, Market, wattfall
from treasury import SHORT, decide, returned
from uplift.markets import uplift_market
from wattfall_runtime.sqlite.database import FILE
from wattfall_studies.audit.faults import CHECKS

CYCLE = "dam-2025-03-03"


@pytest.fixture(scope="module")
def honest(tmp_path_factory):
    """Kestrel pays 50 of 100, 10 is drawn, A and B are cut 30 and 10, and then 20 is recovered."""
    return Market(
        tmp_path_factory.mktemp("honest"),
        invoices="D1 dam 2025-03-03 K 100\nD2 dam 2025-03-03 A -75\nD3 dam 2025-03-03 B -25",
        receipts="W1 2025-03-05T10:00:00 K 50\nW2 2025-03-10T10:00:00 K 20",
        security="2025-03-03 KESTREL cash 10\n2025-03-03 OSPREY cash 500",
    ).play("2025-03-12")


@pytest.fixture
def books(honest, tmp_path):
    return Books(honest.folder, shutil.copytree(honest.store, tmp_path / "store"))


@contextmanager
def database(books):
    with closing(sqlite3.connect(books.store / FILE)) as connection, connection:
        yield connection


def forge(books, kind, change, rehash=True):
    """Change the first event of a kind. `change` edits its fields, or returns the events that replace it."""
    renamed, is_done = {}, False
    with database(books) as connection:
        for position, old_hash, packed in connection.execute("SELECT position, hash, entry FROM journal").fetchall():
            header, *lines = zlib.decompress(packed).decode().split("\n")
            for after in json.loads(header)["after"] if rehash else ():
                header = header.replace(after, renamed[after])
            for number, line in enumerate(lines):
                name, version, text = line.split(" ", 2)
                if name == kind and not is_done:
                    fields, is_done = json.loads(text), True
                    events = change(fields)
                    lines[number : number + 1] = [
                        f"{name} {version} {json.dumps(it)}" for it in ([fields] if events is None else events)
                    ]
                    break
            data = "\n".join([header, *lines]).encode()
            renamed[old_hash] = sha256(data).hexdigest() if rehash else old_hash
            connection.execute(
                "UPDATE journal SET hash = ?, entry = ? WHERE position = ?",
                (renamed[old_hash], zlib.compress(data), position),
            )
    assert is_done


def moves(**changes):
    """Add cents to some of an event's mappings."""

    def change(fields):
        for name, amounts in changes.items():
            for key, amount in amounts.items():
                fields[name][key] = fields[name].get(key, 0) + amount

    return change


def failed(books, head=""):
    return {check for check, faults in books.audit(head).faults.items() if faults}


def paid_by_a_scenario(fields):
    fields["payments"][0]["means"] = "scenario"


FORGERIES = {
    "a lone posting": ("balance", "PayeesPaid", moves(postings={"fund:slush": 1})),
    "a receipt made larger": ("inputs", "ReceiptBooked", lambda it: it.update(amount=60_00)),
    "a receipt for another firm": ("inputs", "ReceiptBooked", lambda it: it.update(counter_party="OSPREY")),
    "a receipt booked twice": ("inputs", "ReceiptBooked", lambda it: [it, it]),
    "an invoice made smaller": ("inputs", "InvoiceSubmitted", lambda it: it.update(amount=1)),
    "security never posted": ("inputs", "SecurityPosted", lambda it: []),
    "a payment from nowhere": ("inputs", "PaymentsApplied", paid_by_a_scenario),
    "a payout beyond the cash": (
        "cover",
        "PayeesPaid",
        moves(amounts={"A": 1}, postings={"payable:A": 1, f"cash:{CYCLE}": -1}),
    ),
    "security overdrawn": ("cover", "CycleCutOff", moves(postings={"security:KESTREL:cash": 1, "collateral:cash": -1})),
    "a cut with no claim": ("cuts", "CycleCutOff", moves(cuts={"A": -1}, postings={"payable:A": -1, "claims:A": 1})),
    "a payee left short": (
        "cuts",
        "PayeesPaid",
        moves(amounts={"A": -1, "B": 1}, postings={"payable:A": -1, "payable:B": 1}),
    ),
    "a claim overpaid": (
        "twice",
        "ClaimsPaid",
        moves(amounts={"A": -15_00, "B": 15_00}, postings={"claims:A": -15_00, "claims:B": 15_00}),
    ),
    "a cycle cut off twice": ("twice", "CycleCutOff", lambda it: [it, it]),
    "a short-pay hushed up": ("reconcile", "CycleFellDue", lambda it: it.update(short_pays={})),
    "a claim posted to another": ("reconcile", "CycleCutOff", moves(postings={"claims:A": 1, "claims:O": -1})),
    "credit from nowhere": ("reconcile", "ReceiptBooked", moves(postings={"cash:unapplied": 1, "credit:KESTREL": -1})),
    "security moved between firms": (
        "reconcile",
        "CycleCutOff",
        moves(postings={"security:OSPREY:cash": 1, "security:KESTREL:cash": -1}),
    ),
    "a recovery never passed on": ("reconcile", "ClaimsPaid", lambda it: []),
    "a balanced posting that no report shows": ("reports", "PayeesPaid", moves(postings={"fund:a": 1, "fund:b": -1})),
}


@pytest.mark.parametrize("forgery", FORGERIES)
def test_a_forgery_with_a_sound_chain_fails_its_own_check(books, forgery):
    check, kind, change = FORGERIES[forgery]
    forge(books, kind, change)
    assert check in failed(books)
    assert "chain" not in failed(books)


@pytest.fixture(scope="module")
def troubled(tmp_path_factory):
    """One of each further flow: an opening balance, a return, a match, financing, a write-off, a freeze, an expiry."""
    market = Market(
        tmp_path_factory.mktemp("troubled"),
        'parameters.energy_invoicing = "netted"',
        invoices=SHORT,
        receipts="H1 2025-03-04T10:00:00 K 50 - ach\nW1 2025-03-10T10:00:00 - 5",
    )
    market.add_table("""
        date counter_party form amount expires
        2025-03-03 KESTREL guarantee 10
        2025-03-03 OSPREY letter_of_credit 7 2025-03-05
    """).add_table("""
        date cycle_kind invoice_date due_date balance participant_id amount invoice_id
        2025-03-03 dam 2025-02-03 2025-02-06 debt H 9 OLD
        2025-03-03 dam 2025-02-03 2025-02-06 claim A 9
    """)
    decisions = "freeze OSPREY", "match W1 K", "finance settlement-2025-03-03 E 20", "write_off D1 - 8"
    decide(market, *(f"2025-03-{day} {it}" for day, it in zip(("05", 11, 13, 14), decisions, strict=True)))
    return returned(market, "H1 2025-03-12T10:00:00").play("2025-03-14")


def freezes_kestrel(fields):
    fields.get("decision", fields)["subject"] = "KESTREL"


FURTHER_FORGERIES = {
    "approved by its author": ("decisions", "DecisionApproved", lambda it: it.update(approved_by="desk-1")),
    "never approved": ("decisions", "DecisionApproved", lambda it: []),
    "another decision than was entered": ("decisions", "DecisionEntered", freezes_kestrel),
    "a match of another receipt": ("decisions", "ReceiptMatched", lambda it: it.update(receipt_id="H1")),
    "more financing than was decided": ("decisions", "FinancingReceived", lambda it: it.update(amount=21_00)),
    "a return that nobody reported": ("inputs", "ReceiptReturned", lambda it: []),
    "a receipt returned twice": ("inputs", "ReceiptUndone", lambda it: [it, it]),
    "an opening claim for another": ("inputs", "BalancesBroughtForward", lambda it: it.update(claims={"B": 9_00})),
    "a netted invoice made smaller": ("inputs", "InvoiceSubmitted", lambda it: it.update(amount=1)),
    "a return with no advance": ("cover", "PaymentsReversed", lambda it: it.update(advances={})),
    "rights that outlive their debt": ("reconcile", "LossBorne", lambda it: []),
}


@pytest.mark.parametrize("forgery", FURTHER_FORGERIES)
def test_so_does_a_forgery_of_a_decision_a_return_or_an_opening_balance(troubled, tmp_path, forgery):
    books = Books(troubled.folder, shutil.copytree(troubled.store, tmp_path / "store"))
    check, kind, change = FURTHER_FORGERIES[forgery]
    forge(books, kind, change)
    assert check in failed(books)
    assert "chain" not in failed(books)


def test_a_draw_on_a_frozen_firm_is_caught(troubled, tmp_path):
    books = Books(troubled.folder, shutil.copytree(troubled.store, tmp_path / "store"))
    for kind in ("DecisionEntered", "DecisionCarriedOut"):
        forge(books, kind, freezes_kestrel)
    [fault] = books.audit().faults["decisions"]
    assert "KESTREL is frozen" in fault


def test_every_check_has_a_forgery():
    forged = {check for check, _, _ in (FORGERIES | FURTHER_FORGERIES).values()}
    assert forged | {"chain"} == set(CHECKS)


def test_only_a_kept_head_shows_a_forgery_that_breaks_no_invariant(books):
    head = books.audit().head
    assert failed(books.play("2025-03-14"), head) == set()
    forge(books, "ParticipantRegistered", lambda it: it.update(name="Somebody else"))
    assert failed(books) == set()
    assert failed(books, head) == {"chain"}
    assert wattfall("audit", "--store", books.store, "--head", head).returncode == 1


def test_the_command_exits_1_once_an_entry_is_altered_and_no_run_goes_on(books):
    head = books.audit().head
    before = wattfall("audit", "--store", books.store, "--head", head.upper())
    assert (before.returncode, before.stdout.split()[-1]) == (0, head)
    forge(books, "PayeesPaid", moves(amounts={"A": 1}), rehash=False)
    after = wattfall("audit", "--store", books.store)
    assert after.returncode == 1
    assert (
        f"FAILED  {CHECKS['chain']}" in after.stdout and "altered" in after.stdout and "Head hash" not in after.stdout
    )
    run = wattfall("run", books.folder, "--until", "2025-03-20", "--store", books.store)
    assert run.returncode == 1 and "cannot be trusted" in run.stderr and "Traceback" not in run.stderr


@pytest.mark.parametrize(
    "damage",
    [
        "DELETE FROM journal WHERE position = (SELECT max(position) FROM journal)",
        "DELETE FROM journal WHERE turn > 20",
        "DELETE FROM journal",
        "DELETE FROM journal WHERE position = 40",
        "UPDATE journal SET entry = substr(entry, 1, 20) WHERE position = 40",
        "UPDATE journal SET position = 99999 WHERE turn = 9 AND step = 0",
    ],
)
def test_a_damaged_or_truncated_journal_breaks_the_chain(books, damage):
    with database(books) as connection:
        assert connection.execute(damage).rowcount
    assert "chain" in failed(books)


def test_an_edited_report_is_caught(books):
    with database(books) as connection:
        connection.execute(
            "UPDATE status SET body = replace(body, '15.00', '51.00') WHERE collection = 'trial-balance'"
        )
    assert failed(books) == {"reports"}


@pytest.mark.parametrize(
    ("service", "report", "right", "wrong"),
    [
        ("balancing", "congestion", '"rent":"70.00"', '"rent":"71.00"'),
        ("uplift", "uplift-shares", "75.000000", "70.000000"),
        ("forecast", "forecast-totals", "100.00", "99.99"),  # it follows the others, in a lane of its own
    ],
)
def test_a_stored_report_that_breaks_a_declared_invariant_fails_the_command(tmp_path, service, report, right, wrong):
    books = uplift_market(tmp_path, 100, rent="2025-03-04T12:00:00 70").play("2025-03-10")
    with database(books) as connection:
        connection.execute("UPDATE status SET body = replace(body, ?, ?) WHERE collection = ?", (right, wrong, report))
    [fault] = books.audit().faults["reports"]
    assert fault.startswith(f"{service}: ") and failed(books) == {"reports"}
    done = wattfall("audit", "--store", books.store)
    assert done.returncode == 1 and fault in " ".join(done.stdout.split())


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    """A confirmed change, a refund, a wire booked as security, a return of security, and a write-off that is paid."""
    market = controlled(tmp_path_factory.mktemp("guarded"), receipts="W 2025-03-04T10:00 K 100\nV 2025-03-12T10:00 A 5")
    secure(market, "IN 2025-03-03 KESTREL cash 1000", "OUT 2025-03-04 KESTREL cash -250")
    market.play("2025-03-03").register(K="99990001").play("2025-03-03")
    steps = "confirm_change participants.K.1", "refund W - 10", "book_security W", "return_security OUT"
    decide(market, *(f"2025-03-05T1{n}:00 {it}" for n, it in enumerate(steps)), "2025-03-10 write_off INV-1001")
    released(market.play("2025-03-12"))
    return market


def another_account(fields):
    fields["participant"]["bank_details"]["account_number"] = "66660001"


UNGUARDED = {
    "a change that nobody confirmed": ("inputs", "ChangeConfirmed", lambda it: []),
    "a change that was not the one sent": ("inputs", "ChangeConfirmed", another_account),
    "a change confirmed on another's decision": ("decisions", "ChangeConfirmed", lambda it: it.update(change_id="x")),
    "another account paid from": (
        "inputs",
        "InstructionsReleased",
        lambda it: it["paid_from"].update(account_number="1"),
    ),
    "a refund to another firm": ("inputs", "CreditRefunded", lambda it: it.update(payee="A")),
    "a refund of more than was decided": ("decisions", "CreditRefunded", lambda it: it.update(amount=11_00)),
    "a return without credit's figure": ("decisions", "CoverAssessed", lambda it: []),
    "a return that covered exposure": ("decisions", "CoverAssessed", lambda it: it.update(exposure=900_00)),
    "a return that left none in a form that must stay": (
        "decisions",
        "CoverAssessed",
        lambda it: it.update(covers=[{"amount": 1, "forms": ["surety_bond"]}]),
    ),
    "a return under a call": ("decisions", "CoverAssessed", lambda it: it.update(called=1)),
    "more recovered than written off": ("inputs", "WriteOffRecovered", lambda it: it["payment"].update(amount=601_00)),
}


@pytest.mark.parametrize("forgery", UNGUARDED)
def test_so_does_a_forgery_that_goes_round_the_controls(guarded, tmp_path, forgery):
    check, kind, change = UNGUARDED[forgery]
    books = Books(guarded.folder, shutil.copytree(guarded.store, tmp_path / "store"))
    forge(books, kind, change)
    assert check in failed(books)
