"""Who bears an uplift. markets.py has the dates."""

from support import Market, pays_on_time, table
from uplift.markets import ACTIVITY, NEWER, sets, short_pay, uplift_market
from wattfall_core.state import Fold
from wattfall_intake.folder.reading import read_market
from wattfall_uplift.service import Uplift
from wattfall_uplift.shares import Sharing


def test_a_firms_largest_total_decides_its_share_and_who_in_it_pays(tmp_path):
    activity = """
        2025-02  A   URTMG     30
        2025-02  AC  URTDCIMP  10
        2025-02  A   UDAES     39
        2025-02  B   URTAML    20
        2025-02  BC  UOPTP     20
        2025-02  CC  UDAOPT    10
        2025-02  CC  UDAOBL    10
        2025-02  CC  UOPTS     10
        2025-02  C   UOBLS     10
        2025-02  C   URTQQES   35
        2025-02  C   URTQQEP   35
        2025-02  KC  UOBLP    900
        2025-03  E   URTAML   900
    """
    market = uplift_market(tmp_path, 100, activity=activity).play("2025-03-17")
    assert market.lines("invoices", "participant_id amount", kind="uplift") == [
        "A 30.00",
        "AC 10.00",
        "B 20.00",
        "C 10.00",
        "CC 30.00",
    ]


def test_load_and_generation_takes_the_due_month_at_once(tmp_path):
    activity = ACTIVITY + "\n2025-03 E URTAML 1\n2025-03 E URTMG 1\n2025-03 B URTMG 2\n2025-03 C UDAES 99"
    settings = 'rulebook = "load-and-generation"\n' + pays_on_time(KESTREL="2025-01-01")
    market = Market(tmp_path, settings, invoices=short_pay(9_000_000) + short_pay(2, "2025-03-04"), activity=activity)
    assert sets(market.play("2025-09-03")) == table("""
        2025-09-02  B  4500000.00
        2025-09-02  E  4500000.00
        2025-09-03  B        1.00
        2025-09-03  E        1.00
    """)


def test_the_protocols_of_2026_add_four_determinants_from_their_date(tmp_path):
    settings = 'parameters.uplift_totals = { 2020-01-01 = "draft", 2025-03-12 = "protocols_2026" }'
    market, shares = (
        Market(tmp_path, settings, invoices=short_pay(100), activity=NEWER),
        "participant_id percent left_out",
    )
    assert market.play("2025-03-05").lines("uplift-shares", "percent", participant_id="K") == ["63.636364"]
    assert market.play("2025-03-11").lines("uplift-shares", shares) == [
        *("A 25.000000 -", "B 25.000000 -", "C 50.000000 -", "K 0.000000 in default")
    ]
    assert market.play("2025-03-12").lines("uplift-shares", "participant_id mwh percent total") == table("""
        A   20  20.000000  URTMG + URTDCIMP + USOGTOT
        B   30  30.000000  URTAML + UWSLTOT
        C   20  20.000000  URTOBL + URTOBLLO
        CC  20  20.000000  URTOBL + URTOBLLO
        E   10  10.000000  UDAASOAWD
        K   70   0.000000  UDAES
    """)


def test_kept_totals_follow_new_activity_and_leave_out_each_callers_defaulters(tmp_path):
    market, service = Market(tmp_path, activity="2025-02 A URTAML 1\n2025-02 B URTAML 3"), Uplift()

    def shared(*defaulters):
        return service.activity.own_shares("2025-02", defaulters, Sharing("draft")).allocate(800)[0]

    def read():
        for event in read_market(market.folder):
            Fold(service.market, service.activity).apply(event)

    read()
    assert (shared("BIRCH"), shared()) == ({"ALDER": 800}, {"ALDER": 200, "BIRCH": 600})
    market.add(activity="2025-02 C URTAML 4")
    read()
    assert shared() == {"ALDER": 100, "BIRCH": 300, "CEDAR": 400}
