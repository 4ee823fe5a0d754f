"""The credit service's limits in clearing. A MW of July's PeakWD is 352 MWh."""

import pytest

from bidders import Auction, buy, notice
from support import prices

LIMITS = "counter_party credit_limit auction_id\n"
CREDIT = "available own_limit limit used"


def alder(cash):
    return f"2025-03-03 ALDER cash {cash}"


def test_an_option_takes_its_price_and_an_obligation_the_adder_too(tmp_path):
    security = f"{alder(7040)}\n2025-03-03 BIRCH cash 9680"
    market = Auction(tmp_path, security=security).bid(buy("AC", 50, 2, "OPT"), buy("BC", 50, 2), buy("CC", 50, 2))
    assert market.play("2025-06-12").outcomes() == [
        "AC part 10 0 credit_limit",  # 10 × 352 × $2
        "BC part 10 0 credit_limit",  # 10 × 352 × $2.75
        "CC lost 0 0 credit_limit",
    ]
    assert market.lines("auction-credit", CREDIT, counter_party="BIRCH") == ["9680.00 - 9680.00 9680.00"]
    why = market.explain("JUL25.BC.main.2")[0]
    assert "Each MWh of it takes $2.75 of credit." in why["note"]
    assert why["inputs"][-1]["value"] == "$9,680.00"


@pytest.mark.parametrize(
    ("limits", "won"), [("ALDER 3520 -", "5"), ("ALDER 99999 -", "10"), ("ALDER 3520 -\nALDER 1408 JUL25", "2")]
)
def test_a_firm_stays_within_the_lesser_of_its_credit_and_its_own_limit(tmp_path, limits, won):
    market = Auction(tmp_path, security=alder(7040)).add_table(LIMITS + limits).bid(buy("AC", 50, 2, "OPT"))
    assert market.play("2025-06-12").outcomes("awarded_mw") == [won]


def test_what_a_firm_owes_on_the_day_lowers_its_limit(tmp_path):
    invoices = "D1 dam 2025-06-12 A 3520\nD2 dam 2025-06-12 B -3520"
    market = Auction(tmp_path, security=alder(7040), invoices=invoices).bid(buy("AC", 50, 2, "OPT"))
    assert market.play("2025-06-12").outcomes("awarded_mw") == ["5"]


def test_two_auctions_on_one_day_share_the_credit(tmp_path):
    market = Auction(tmp_path, security=alder(7040)).add_table(notice("JUL25B")).bid(buy("AC", 6, 2, "OPT"))
    market.bid(buy("AC", 6, 2, "OPT"), auction="JUL25B")
    assert market.play("2025-06-12").outcomes("awarded_mw") == ["6", "4"]


@pytest.mark.parametrize(
    ("months", "effective", "terms"),
    [
        ("2025-07 2025-07", "2025-05-11", "1 0.5 5"),  # 7,040 ÷ (352 × (2 + 1 + 0.5 × 2))
        ("2025-07 2025-07", "2025-05-12", "0.75 0 7.2"),
        ("2025-07 2025-08", "2025-04-11", "1 0.5 5"),
        ("2025-07 2025-08", "2025-04-12", "0.75 0 7.2"),
    ],
)
def test_a_new_adder_or_multiplier_needs_30_or_60_days_notice(tmp_path, months, effective, terms):
    settings = f"""
        parameters.obligation_credit_adder = {{ {effective} = "1" }}
        parameters.obligation_credit_multiplier = {{ {effective} = "0.5" }}
    """
    market = Auction(tmp_path, settings, notice(months=months), security=alder(7040)).bid(buy("AC", 50, 2))
    shown = market.play("2025-06-12").lines("auctions", "credit_adder credit_multiplier")
    assert " ".join([*shown, *market.outcomes("awarded_mw")]) == terms


def test_under_the_protocols_of_2026_an_obligation_takes_its_paths_adder(tmp_path):
    history = prices("2025-04-01", "2025-06-12", WEST=30, NORTH=27)
    market = Auction(tmp_path, 'parameters.bid_credit_method = "protocols_2026"', prices=history, security=alder(17600))
    market.bid(buy("AC", 50, 2), buy("AC", 30, 0, path="NORTH WEST")).play("2025-06-12")
    # The path has lost $3, so a MWh takes $5. The other way it has gained, and takes nothing.
    assert market.outcomes("awarded_mw") == ["10", "30"]


def test_a_firm_in_default_buys_nothing_not_even_what_takes_no_credit(tmp_path):
    invoices = "D1 dam 2025-06-02 K 100\nD2 dam 2025-06-02 B -100"
    market = Auction(tmp_path, 'parameters.bid_credit_method = "protocols_2026"', invoices=invoices)
    market.bid(buy("AC", 200, 3), buy("KC", 50, -1, path="NORTH WEST")).play("2025-06-12")
    assert market.lines("exposure", "status", counter_party="KESTREL") == ["default"]
    assert market.outcomes() == ["AC part 100 3 margin", "KC lost 0 -3 barred"]
    assert "in default" in market.explain("JUL25.KC.main.2")[0]["note"]


def test_a_bid_at_the_clearing_price_with_no_credit_behind_it_is_told_so(tmp_path):
    market = Auction(tmp_path).bid(buy("AC", 200, 3), buy("KC", 50, 3)).play("2025-06-12")
    assert market.outcomes() == ["AC part 100 3 margin", "KC lost 0 3 credit_limit"]
