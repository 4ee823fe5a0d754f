"""What a person may make of an entry that the bank's report leaves in doubt."""

from bank_support import BankMarket, bai2, line
from treasury import returned


def test_a_return_that_fits_two_receipts_is_matched_to_the_one_that_a_table_names(tmp_path):
    credits = line(400, "INV-1001", "R1", "A", code=165), line(400, "INV-1002", "R2", "B", code=165)
    market = BankMarket(tmp_path).put("3.bai", bai2("2025-03-03", *credits, opening=0))
    market.put("6.bai", bai2("2025-03-06", line(-400, "R01", code=557), opening=800)).play("2025-03-06")
    [debit] = market.lines("bank-entries", "entry_id", outcome="unmatched")
    [receipt] = market.lines("receipts", "receipt_id", participant_id="B")
    market.decide("2025-03-07T08:30", "match", debit, receipt)
    returned(market, f"{receipt} 2025-03-07T09:00").decide("2025-03-07T10:00", "match", debit, receipt)
    market.put("7.bai", bai2("2025-03-07", opening=400)).play("2025-03-07")
    assert market.lines("decisions", "code") == ["receipt_not_returned", "-"]
    assert market.lines("bank-entries", "outcome", entry_id=debit) == ["already_entered"]
    assert market.lines("reconciliation", "transfers unmatched unexplained", date="2025-03-07") == ["0.00 0.00 0.00"]


def test_a_receipt_in_suspense_can_be_matched_though_an_entry_has_its_id(tmp_path):
    market = BankMarket(tmp_path, receipts="W1 2025-03-04T10:00 - 600")
    market.add_table("entry_id bank_account booking_date amount kind\nW1 5550001 2025-03-04 -5 charge")
    market.decide("2025-03-05T09:00", "match", "W1", "A").play("2025-03-05")
    assert market.balance("receivable:A") == 0
