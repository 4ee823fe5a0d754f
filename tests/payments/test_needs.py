"""Which needs refunds and uplift fund, and when."""

from datetime import date
from typing import get_args

from support import Market, pays_on_time
from wattfall_balancing.close import needs_to_refund
from wattfall_core.events.billing import CycleKind
from wattfall_core.events.payments import Need
from wattfall_core.events.turns import TurnOpened
from wattfall_core.times import at
from wattfall_intake.folder.reading import read_market
from wattfall_uplift.service import Uplift
from wattfall_uplift.sets import needs_to_uplift, next_set_day

TODAY = date(2025, 9, 2)
NEEDS = [Need(cycle_id=kind, kind=kind, due_date=date(2025, 3, 6), amount=1) for kind in get_args(CycleKind)]


def started(tmp_path):
    service = Uplift()
    for event in (TurnOpened(time=at(TODAY)), *read_market(Market(tmp_path).folder)):
        service.apply(event)
    return service


def test_uplift_funds_energy_and_uplift_cycles_and_refunds_only_dam(tmp_path):
    market = started(tmp_path).market
    assert list(needs_to_uplift(market, TODAY, NEEDS, date.min)) == ["dam", "rtm", "settlement", "uplift"]
    assert list(needs_to_refund(market, NEEDS)) == ["dam"]
    assert next_set_day(market, TODAY, [it for it in NEEDS if it.kind.endswith("_fee")], date.min) is None


def test_a_netted_cycle_is_uplifted_and_never_refunded(tmp_path):
    settings = (
        pays_on_time(KESTREL="2025-01-01") + 'parameters = { energy_invoicing = "netted", uplift_wait_days = 100 }'
    )
    tables = {"activity": "2025-02 E URTAML 1", "load": "2025-05-10T17:00 O NORTH 1", "rent": "2025-05-10T23:00 500"}
    invoices = "K1 dam 2025-03-03 K 100\nA1 dam 2025-03-03 A -100\nK2 rtm 2025-03-03 K -30\nA2 rtm 2025-03-03 A 30"
    market = Market(tmp_path, settings, invoices=invoices, **tables).play("2025-06-25")
    assert market.lines("claims", "kind cut outstanding") == ["settlement 70.00 0.00"]
    assert market.lines("payouts", "participant_id source amount") == ["O balancing 500.00", "A uplift 70.00"]


def test_sets_keep_their_spacing_from_the_latest_one_in_the_opening_balances(tmp_path):
    market = Market(tmp_path, pays_on_time(KESTREL="2025-01-01"), activity="2024-12 E URTAML 1").add_table("""
        date        balance  cycle_kind  invoice_date  due_date    participant_id  amount  invoice_id  last_uplift
        2025-09-02  debt     dam         2025-01-06    2025-01-09  K               100     K1          2025-08-19
        2025-09-02  claim    dam         2025-01-06    2025-01-09  A               100
        2025-09-02  debt     rtm         2025-01-07    2025-01-10  K               20      K2          2025-07-18
        2025-09-02  claim    rtm         2025-01-07    2025-01-10  A               20
    """)
    assert market.play("2025-09-02").lines("forecast", "date amount", side="bears") == ["2025-09-26 120.00"]
    assert market.play("2025-09-18").lines("invoices", "invoice_date amount", kind="uplift") == ["2025-09-18 120.00"]
