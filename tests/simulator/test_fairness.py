"""The checks of fairness, on markets that the quick seeds do not reach."""

import pytest

import resale_markets
from journals import entries_of
from simulator.auditor import Auditor
from simulator.failure import Failure
from wattfall_payments import collection


def audit_proceeds(home, written_off):
    """KESTREL owes $10,000, of which some is written off, and its CRRs are sold for $12,000."""
    market = resale_markets.defaulted(home, settings="enforcement = true")
    resale_markets.decide(
        market,
        f"""
        L 2025-03-10T10:00 repossess KESTREL
        O 2025-03-10T10:00 offer_lot L 2025-03-11T15:00
        S 2025-03-12T10:00 sell_lot L
        W 2025-03-12T11:00 write_off D1 - {written_off}
        P 2025-03-18T09:00 apply_proceeds L
        """,
    )
    resale_markets.bid(market, "1 2025-03-11T09:00 L HC 12000").play("2025-03-19", audited=False)
    auditor = Auditor()
    for entry in entries_of(market):
        auditor.check(entry)
    return market


def test_the_proceeds_of_a_lot_are_withheld_for_debt_that_was_written_off_too(tmp_path):
    assert audit_proceeds(tmp_path, 9000).lines("payouts", "withheld", cycle_id="auction-proceeds-P") == ["10000.00"]


def test_proceeds_that_pass_by_such_debt_are_caught(tmp_path, monkeypatch):
    withheld = collection._withheld
    monkeypatch.setattr(
        collection, "_withheld", lambda books, amounts, debtors, _: withheld(books, amounts, debtors, {})
    )
    with pytest.raises(Failure, match="100000 of 1200000 cents is withheld from KESTREL, which owes 1000000"):
        audit_proceeds(tmp_path, 9000)
