"""What-if and the stress test with a debtor's CRRs, and the stress test with Total Potential Exposure."""

import pytest

from asking import ask, lines, small_market, stress
from resale_markets import defaulted
from support import pays_on_time, table


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    return defaulted(tmp_path_factory.mktemp("sold")).play("2025-03-07", audited=False)


@pytest.mark.parametrize(
    ("price", "until", "nets"),
    [
        # CEDAR and ELM were to bear $7,592, after an estimated $2,408.
        (4408_00, None, ["CEDAR 1000.00", "ELM 1000.00", "(buyer) -4408.00", "(operator) 2408.00"]),
        (
            11000_00,
            "2025-03-18",
            ["KESTREL 1000.00", "CEDAR 3796.00", "ELM 3796.00", "(buyer) -11000.00", "(operator) 2408.00"],
        ),
        (0, None, ["CEDAR -1204.00", "ELM -1204.00", "(operator) 2408.00"]),
    ],
)
def test_a_sale_at_a_given_price_is_compared_with_the_estimate(market, price, until, nets):
    study = ask(market, sales={"KESTREL": price}, until=until)
    assert [it for it in lines(study, "counter_party net") if not it.endswith(" 0.00")] == nets


def test_a_firm_can_stop_paying_and_have_its_crrs_sold_in_one_question(tmp_path):
    market = defaulted(tmp_path, stops={"KESTREL": "2026-01-01"}, rulebook="ercot-2026").play("2025-03-04", False)
    study = ask(market, stops_paying={"KESTREL": None}, sales={"KESTREL": 4000_00})
    nets = [it for it in lines(study, "counter_party net") if not it.endswith(" 0.00")]
    assert nets == ["CEDAR -3000.00", "ELM -3000.00", "KESTREL 10000.00", "(buyer) -4000.00"]


def test_the_crrs_of_a_firm_that_pays_are_not_sold(market):
    assert ask(market, sales={"ALDER": 100}).rows == []


@pytest.mark.parametrize(("as_of", "foreseen"), [("2025-03-04", "0.00"), (None, "7592.00")])
def test_the_stress_test_sets_the_estimate_against_the_loss(market, as_of, foreseen):
    worst = lines(stress(market, as_of=as_of), "defaulter owes crr_sale loss foreseen")[1]
    assert worst == f"KESTREL 10000.00 2408.00 7592.00 {foreseen}"


def test_the_stress_test_takes_a_profiled_firms_loss_and_call_from_its_tpe(tmp_path):
    # ALDER would bear $100. Its $10,000 must also cover $9,890 of trades, and at level III 120% of its TPE.
    settings = pays_on_time() + 'parameters = { liability_method = "protocols_2026" }'
    market = small_market(tmp_path, settings)
    market.add(invoices="R1 rtm 2025-03-04 K -120\nR2 rtm 2025-03-04 H 120")
    market.add_table("counter_party represents commenced\nKESTREL load 2020-01-01\nALDER load 2020-01-01")
    market.add_table("""
        date counter_party figure stated
        2025-03-03 KESTREL ile 120
        2025-03-03 KESTREL pul 77
        2025-03-03 ALDER crr_trades 9890
        2025-03-03 ALDER enforcement_level 3
    """)
    study = stress(market.play("2025-03-04"))
    assert lines(study, "defaulter owes credit loss called_for pushed_into_call")[1:2] == table(
        "KESTREL 1000.00 0.00 600.00 110.00 BIRCH, ALDER"
    )
