"""Uplift under `ercot-2026`. With a wait of 10 days, an invoice due on 5 March 2025 is uplifted on the 17th."""

import pytest

from studies.wrong_rows import broken_by
from support import Market, pays_on_time, table
from uplift.markets import sets, short_pay
from wattfall_core.events.standing import StandingChanged
from wattfall_core.state import Fold
from wattfall_intake.folder.reading import read_market
from wattfall_uplift.invariants import INVARIANTS
from wattfall_uplift.service import Uplift
from wattfall_uplift.shares import Sharing

SETTINGS = f"""rulebook = "ercot-2026"
{pays_on_time(KESTREL="2025-01-01")}
parameters = {{ uplift_wait_days = 10, uplift_spacing_days = 10, holdback_percent = 5 }}
"""
ACTIVITY = "\n".join(
    f"{month} {line}"
    for month in ("2025-02", "2025-03")
    for line in ("E URTAML 50", "EC UDAOBL 20", "K URTAML 10", "H UDAES 500", "O URTAML 30")
)
VOLUMES = """
    interval_start    participant_id  quantity  value  location  service  negative
    2025-02-10T10:00  O               DAES      15     UNIT1     rmr
    2025-02-10T10:00  O               DAES      25     UNIT2
    2025-02-10T10:00  B               RTAML     3
    2025-02-10T10:15  B               RTAML     3      -         -        yes
    2025-02-10T10:00  C               RTAML     3
    2025-02-10T10:15  C               RTAML     5      -         -        yes
"""


@pytest.fixture(scope="module")
def played(tmp_path_factory):
    """Kestrel short-pays 1,200 against 200 of security. Heron is a clearing house."""
    tables = {"invoices": short_pay(1200), "activity": ACTIVITY, "security": "2025-03-03 KESTREL cash 200"}
    market = Market(tmp_path_factory.mktemp("in-force"), SETTINGS, **tables).add_table(VOLUMES)
    market.add_table("participant_id exemption first_month\nH clearing_house 2025-01").play("2025-03-06", audited=False)
    forecast = market.lines("forecast", "date participant_id amount", side="receives")
    return market.play("2025-04-16"), forecast


def test_a_holdback_pays_the_debt_before_the_market_is_invoiced_for_it(played):
    market, _ = played
    assert market.lines("holdbacks", "security until ended") == ["10.00 2025-03-14 2025-03-14"]
    assert market.total("invoices", kind="uplift", invoice_date="2025-03-17") == 1000


def test_a_defaulter_is_invoiced_and_what_it_leaves_unpaid_is_uplifted_again(played):
    assert sets(played[0])[:6] == table("""
        2025-03-17  E  500.00
        2025-03-17  K  100.00
        2025-03-17  O  400.00
        2025-04-03  E   50.00
        2025-04-03  K   10.00
        2025-04-03  O   40.00
    """)


def test_the_forecast_knew_that_the_defaulter_would_not_pay_its_share(played):
    market, forecast = played
    paid = market.lines("payouts", "date participant_id amount")
    assert paid == ["2025-03-06 A 190.00", "2025-03-17 A 10.00", "2025-03-25 A 900.00", "2025-04-11 A 90.00"]
    assert forecast[:3] == paid[1:]


def test_mma_has_floored_load_and_rmr_sales_and_no_clearing_house(played):
    market, columns = played[0], "counter_party mma mmatot mmars load dam_sales crrs_held"
    assert market.lines("uplift-mma", columns, month="2025-02") == table("""
        BIRCH     0  100  0.0000000000   0   0   0
        CEDAR     0  100  0.0000000000   0   0   0
        ELM      50  100  0.5000000000  50   0  20
        HERON     0  100  0.0000000000   0   0   0
        KESTREL  10  100  0.1000000000  10   0   0
        OSPREY   40  100  0.4000000000  30  40   0
    """)
    [told] = market.explain("mma-2025-02.ELM")
    assert [told["value"], *(it["value"] for it in told["inputs"])] == ["50 MWh", "50 MWh", "20 MWh", "100 MWh"]


@pytest.mark.parametrize("cells", [{"load": "51"}, {"mmatot": "99"}])
def test_a_wrong_mma_breaks_its_invariant(played, cells):
    assert broken_by(INVARIANTS, played[0], "uplift-mma", 2, **cells) == ["mma_adds_up"]


def test_a_revoked_firm_is_left_out_and_one_that_left_is_not(tmp_path):
    market, service = Market(tmp_path, activity="2025-02 A URTAML 1\n2025-02 B URTAML 3\n2025-02 C URTAML 4"), Uplift()
    revoked = StandingChanged(counter_party="CEDAR", standing="closed_out", revoked=True)
    for event in (*read_market(market.folder), revoked, StandingChanged(counter_party="BIRCH", standing="left")):
        Fold(service.market, service.activity).apply(event)
    left_out = service.activity.left_out(sharing := Sharing("protocols_2026", excludes="revoked"), ["ALDER"])
    assert service.activity.shares("2025-02", left_out, sharing).allocate(800)[0] == {"ALDER": 200, "BIRCH": 600}
