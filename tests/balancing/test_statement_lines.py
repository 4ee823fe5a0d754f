"""A day that the statements service settles: its CRR lines, and the account's cash through a price correction."""

import pytest

from balancing.markets import LOAD, NIGHT, NOON, holding
from balancing.test_paths import SHADOW_PRICES, SHARES, SHIFT_FACTORS, WITH_REFUND
from support import Market, pays_on_time, prices, table
from wattfall_core.events.billing import BALANCING_ACCOUNT

SETTINGS = 'rulebook = "ercot-2026"\nparameters = { balancing_fund_cap = "100", minimum_option_price = "0" }\n'
AWARDS = "interval_start participant_id determinant settlement_point value received"
ONE = "2025-05-03T13:00:00"


def awards(start, mw, received="-"):
    return f"\n{start} A DAES HB_N {mw} {received}\n{start} B DAEP GAS {mw} {received}"


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    """The spread is $30.01 from noon to 14:00, and zero otherwise. The second hour's rent falls short of its CRRs.

    After May's close, a change of awards that is too small to resettle is followed by a correction of noon's price.
    """
    day = prices("2025-05-03", "2025-05-03", HB_N=20, GAS=lambda _, hour: 50.01 if hour in (13, 14) else 20)
    held = holding("AC OBL HB_N GAS 10", "AC OBL GAS HB_N 0.7", "CC OPT HB_N GAS 3.3")
    market = Market(
        tmp_path_factory.mktemp("billed"), SETTINGS + pays_on_time(), held, prices=day, load=LOAD, rent=f"{NIGHT} 999"
    )
    for text in (
        AWARDS + awards(NOON, 100) + awards(ONE, 5),
        *(SHADOW_PRICES, SHIFT_FACTORS, WITH_REFUND, SHARES),
        "resource point resource_type\nCC1 GAS combined_cycle_large",
        "operating_day fuel_index_price\n2025-05-03 4",
        f"interval_start resource output_basis output_mw\n{NOON} CC1 telemetry 20\n{ONE} CC1 telemetry 20",
    ):
        market.add_table(text)
    seen = {"closed": books_of(market.play("2025-06-11", audited=False))}
    market.add_table(AWARDS + awards(NOON, 100.1, "2025-06-12"))
    market.add_table(f"interval_start resource output_basis output_mw\n{NOON} CC1 schedule 20.1")
    seen["small change"] = books_of(market.play("2025-06-13", audited=False))
    market.add_table(
        "DeliveryDate DeliveryHour SettlementPoint SPPCorrected PriceCorrectionTime\n2025-05-03 13 GAS 41.37 2025-06-16"
    )
    seen["resettled"] = books_of(market.play("2025-06-30"))
    market.seen = seen
    return market


def books_of(market):
    """The account's cash, what the operator has advanced to it, and each run's account and fund."""
    balances = (str(market.balance(f"{it}:{BALANCING_ACCOUNT}")) for it in ("cash", "advance"))
    return [*balances, *market.lines("balancing-runs", "run account to_holders to_load fund")]


def test_each_owners_lines_are_on_its_statement_of_the_second_business_day(market):
    columns = "participant_id charge_type amount"
    assert [it for it in market.lines("statement-lines", columns, version="1") if it[1] == "C"] == table("""
        AC  DACRRSAMT   211.47
        AC  DAOBLAMT   -418.08
        BC  DACRRSAMT   126.88
        BC  DAOBLRAMT  -360.12
        CC  DACRRSAMT    69.78
        CC  DAOPTAMT   -151.83
    """)
    assert market.lines("invoices", "invoice_date amount", participant_id="AC")[0] == "2025-05-06 -206.61"


def test_the_rent_is_the_statements_and_no_other(market):
    assert str(market.total("congestion", "rent")) == "2289.19"  # 100.1 × 21.37 + 5 × 30.01
    assert "rent_ignored 2025-05-03" in market.alerts()


def test_the_accounts_cash_is_its_fund_through_a_correction_and_the_months_resettlement(market):
    closed = ["100.00", "0", "initial 2629.15 408.13 2121.02 100.00"]
    assert market.seen == {
        "closed": closed,
        "small change": closed,
        "resettled": [*closed, "resettlement 1812.44 408.13 1304.31 100.00"],
    }
    assert market.balance(f"fund:{BALANCING_ACCOUNT}") == -100
    billed = (market.total("invoices", invoice_date="2025-06-16", kind=it) for it in ("settlement", "balancing"))
    assert list(map(str, billed)) == ["-816.71", "816.71"]
