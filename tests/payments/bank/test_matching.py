"""Who paid, and for what."""

import asyncio

import pytest

from bank_support import CYCLE, OPERATOR, BankMarket, bai2, camt, detail, entry, line
from support import DEBT
from wattfall_core.events.inputs.base import Source
from wattfall_core.events.inputs.cash import ReceiptReported
from wattfall_core.events.inputs.market import ParticipantRegistered
from wattfall_payments.bank.remittance import InvoiceFinder
from wattfall_payments.books import Books
from wattfall_runtime.sqlite.database import reading
from wattfall_runtime.sqlite.journal import SqliteJournal

DAY = "2025-03-06"
OWN = "INV-1 INV-10 INV-100 INV-125 DAM-20250303-0001 DAM-20250303-0002 card-2025-07.A"
OWN += " card-2025-07.A_C 42 88123456 X.1 X-1"
OTHERS = "INV-7 DAM-20250303-0009 17 card-2025-07.AB"


@pytest.mark.parametrize(
    ("text", "quoted"),
    [
        ("PAYMENT OF INV-100, INV-10 AND INV-1.", "INV-100 INV-10 INV-1"),
        ("inv100", "INV-100"),
        ("INV 100", "INV-100"),
        ("/INV/INV-10/ROC/INV-7", "INV-10 INV-7"),
        ("INV-1000", ""),
        ("INV-1 25.00", "INV-1"),
        ("INV-10 0", ""),  # INV-10, or INV-100 wrapped
        ("DAM-2025 0303-00 02", "DAM-20250303-0002"),
        ("PAYINGDAM202503030002DAM202503030001THANKS", "DAM-20250303-0002 DAM-20250303-0001"),
        ("DAM2025030300011", ""),
        ("CARD-2025-07.A_C", "card-2025-07.A_C"),
        ("CARD 2025 07 A", "card-2025-07.A"),
        ("CARD-2025-07.AB", "card-2025-07.AB"),
        ("X-1", "X-1"),
        ("X1", ""),
        ("INVOICE 42 OF 17 MARCH, 42.50 LATE", "42"),
        ("INV88123456", "88123456"),
        ("ACCT 188123456 FOR 881234.56", ""),
        ("DAM202503040001", "DAM-20250304-0001"),  # which has not come yet
    ],
)
def test_the_invoices_in_a_text(text, quoted):
    books, source = Books(), Source(file="test")
    for party, invoice_ids in (("A", OWN), ("B", OTHERS)):
        firm = ParticipantRegistered(source=source, participant_id=party, name=party, role="qse", counter_party=party)
        books.market.participants[party] = firm
        books.recipients.update(dict.fromkeys(invoice_ids.split(), party))
    assert InvoiceFinder(books).within(text, {"A"}) == quoted.split()


async def reported(market):
    with reading(market.store) as connection:
        return [it async for written in SqliteJournal(connection).read() for it in written.events({ReceiptReported})]


def receipts_of(market):
    return asyncio.run(reported(market))


def test_one_wire_for_many_invoices_and_many_wires_for_one(tmp_path):
    later = "INV-2001 dam 2025-03-04 AC 50\nINV-2002 dam 2025-03-04 C -50"
    market = BankMarket(tmp_path, invoices=CYCLE + later)
    wires = line(650, "INV2001 INV 1001", "R1", "A"), line(150, "INV-1002", "R2", "B"), line(250, "", "R3", "B")
    market.put("day.bai", bai2(DAY, *wires)).play(DAY)
    first = receipts_of(market)[0]
    assert (first.participant_id, first.invoice_id, first.also_quotes) == ("AC", "INV-2001", ("INV-1001",))
    assert market.rows("debts") == market.alerts() == []
    assert market.total("receipts", "applied") == 1050


def test_a_batch_of_two_payments_gives_two_receipts(tmp_path):
    batch = entry(DAY, 429.56, detail("INV-1001", "A", 329.56), detail("INV-1002", "B", 100))
    market = BankMarket(tmp_path).put("day.xml", camt(DAY, batch, balances=(0, 429.56))).play(DAY)
    assert sorted(market.lines("receipts", "participant_id invoice_id applied")) == [
        "A INV-1001 329.56",
        "B INV-1002 100.00",
    ]


def test_a_wire_a_second_late_and_one_that_is_short(tmp_path):
    late, short = entry(f"{DAY}T23:00:01Z", 600, detail("INV-1001", "A")), entry(DAY, 375, detail("INV-1002", "B"))
    market = BankMarket(tmp_path).put("day.xml", camt(DAY, late, short)).play(DAY)
    assert market.lines("debts", DEBT) == [
        "INV-1001 600.00 600.00 0.00 0.00 0.00 0.00",
        "INV-1002 25.00 0.00 0.00 0.00 0.00 25.00",
    ]


def test_a_file_that_comes_after_the_due_time_keeps_the_banks_time(tmp_path):
    market = BankMarket(tmp_path, security="2025-03-01 ALDER cash 1000").play(DAY)
    market.put("day.bai", bai2(DAY, line(600, "INV-1001", "R1", "A", time="1659"))).play("2025-03-07")
    assert market.lines("receipts", "time applied") == ["2025-03-06T16:59:00-06:00 600.00"]
    assert market.total("security", "drawn") == 0


@pytest.mark.parametrize(
    ("amount", "paid", "likely"),
    [
        (400, detail("INV-1002", "A"), ("A", "AC", "B")),  # another firm's invoice
        (1, detail("INV-1001", "999"), ("A",)),
        (1, detail("", "999", name="KESTREL ENERGY, L.L.C."), ("K", "KC")),
        (600, detail("", "999", name="Birch Energy"), ("B", "BC", "A")),
        (1, detail("RENT"), ()),
    ],
)
def test_only_an_account_names_a_payer(tmp_path, amount, paid, likely):
    market = BankMarket(tmp_path).put("day.xml", camt(DAY, entry(DAY, amount, paid))).play(DAY)
    [receipt] = receipts_of(market)
    assert (receipt.participant_id, receipt.likely_payers) == ("", likely)
    assert market.balance("suspense") == -amount


def test_an_account_that_two_firms_share_needs_an_invoice(tmp_path):
    market = BankMarket(tmp_path).register(B="0070001010")
    market.put("day.bai", bai2(DAY, line(400, "INV-1002", "R1", "A"), line(5, "", "R2", "A"))).play(DAY)
    assert sorted(market.lines("receipts", "participant_id amount")) == ["- 5.00", "B 400.00"]


def test_an_account_with_no_label_is_found_in_the_text(tmp_path):
    market = BankMarket(tmp_path).put("day.bai", bai2(DAY, line(600, "FEDWIRE 000070001010 ALDER"))).play(DAY)
    assert market.lines("receipts", "participant_id applied") == ["A 600.00"]


def test_a_wire_waits_for_an_invoice_that_has_not_come(tmp_path):
    market = BankMarket(tmp_path, invoices=CYCLE + "INV-2001 dam 2025-03-05 K 50\nINV-2002 dam 2025-03-05 C -50")
    market.put("day.bai", bai2("2025-03-04", line(50, "INV2001", "R1", "K"))).play("2025-03-05")
    assert market.lines("invoices", "outstanding", invoice_id="INV-2001") == ["0.00"]


def test_only_the_settlement_account_gives_receipts(tmp_path):
    market = BankMarket(tmp_path, OPERATOR.replace("5550001", "5550002"))
    market.put("day.bai", bai2(DAY, line(600, "INV-1001", "R1", "A"), opening=0)).play(DAY)
    assert market.rows("receipts") == market.rows("reconciliation") == []
    assert market.alerts() == ["settlement_account_unseen operator"]

    market.set(OPERATOR).play("2025-03-07")
    assert market.lines("receipts", "participant_id applied") == ["A 600.00"]
    assert market.alerts() == ["bank_details_changed operator.1"]


def test_with_no_account_named_every_account_gives_receipts(tmp_path):
    market = BankMarket(tmp_path, "").put("1.bai", bai2(DAY, line(600, "", "R1", "A"), opening=1, account="1"))
    market.put("2.bai", bai2(DAY, line(400, "", "R1", "B"), opening=2, account="2")).play(DAY)
    assert market.lines("reconciliation", "bank ledger opening unexplained") == ["1003.00 1000.00 3.00 0.00"]


def test_an_ach_return_finds_its_receipt_and_never_guesses(tmp_path):
    market = BankMarket(tmp_path)
    paid = line(100, "", "R001", "A", code=142), line(100, "", "R002", "B", code=142), line(77, "", "R003", "K")
    market.put("1.bai", bai2("2025-03-04", *paid, opening=0))
    returns = [line(-100, "R01", "X1", code=557), line(-77, "R01", "X2", code=557)]
    market.put("2.bai", bai2("2025-03-05", *returns, line(-100, "R01 ORIG REF R002", "X3", code=557), opening=277))
    market.play("2025-03-05")
    assert sorted(market.lines("bank-entries", "bank_reference outcome participant_id", date="2025-03-05")) == [
        "X1 unmatched -",
        "X2 unmatched -",
        "X3 receipt_return B",
    ]
    assert [it for it in market.alerts() if not it.startswith("overpayment")] == ["bank_entry_unmatched 2025-03-05"]
