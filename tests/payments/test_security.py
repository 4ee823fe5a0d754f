"""Security that is returned or expires."""

import pytest

from support import Market
from treasury import SHORT


def test_no_more_security_is_returned_than_is_held(tmp_path):
    security = "2025-03-03 KESTREL cash 100\n2025-03-10 KESTREL cash -100"
    market = Market(tmp_path, invoices="D1 dam 2025-03-03 K 30", security=security).play("2025-03-10")
    assert market.lines("security", "posted drawn held") == ["30.00 30.00 0.00"]
    assert market.lines("alerts", "kind") == ["return_exceeds_security", "security_returned"]


@pytest.mark.parametrize(
    ("expires", "drawn", "expired"), [("2025-03-06", "100.00", "70.00"), ("2025-03-07", "100.00", "0.00")]
)
def test_a_letter_of_credit_is_drawn_through_its_last_day_and_the_first_to_expire_goes_first(
    tmp_path, expires, drawn, expired
):
    market = Market(tmp_path, invoices=SHORT).add_table(f"""
        date counter_party form amount expires
        2025-03-03 KESTREL letter_of_credit 200 2026-01-01
        2025-03-03 KESTREL letter_of_credit 70 {expires}
    """)
    assert market.play("2025-03-10").lines("security", "drawn expired next_expiry") == [f"{drawn} {expired} 2026-01-01"]
    assert market.total("security", "held") == market.total("exposure", "security")


def test_an_extension_moves_the_next_expiry(tmp_path):
    header = "security_id date counter_party form amount expires instrument issuer"
    market = Market(tmp_path).add_table("date issuer kind S&P net_worth\n2025-01-02 Pecan bank AAA 100000")
    market.add_table(f"{header}\nS1 2025-03-03 ELM letter_of_credit 10 2025-09-30 L1 Pecan")
    assert market.play("2025-03-03").lines("security", "next_expiry") == ["2025-09-30"]
    market.add_table(f"{header}\nS2 2025-03-04 ELM letter_of_credit 0 2025-12-31 L1 Pecan")
    assert market.play("2025-03-04").lines("security", "next_expiry") == ["2025-12-31"]
