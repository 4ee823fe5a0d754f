from support import Market
from wattfall_core.state import Fold
from wattfall_intake.folder.reading import read_market
from wattfall_uplift.service import Uplift


def test_kept_totals_follow_new_activity_and_leave_out_each_callers_defaulters(tmp_path):
    market, service = Market(tmp_path, activity="2025-02 A URTAML 1\n2025-02 B URTAML 3"), Uplift()

    def shared(*defaulters):
        return service.activity.own_shares("2025-02", defaulters, "draft").allocate(800)[0]

    def read():
        for event in read_market(market.folder):
            Fold(service.market, service.activity).apply(event)

    read()
    assert (shared("BIRCH"), shared()) == ({"ALDER": 800}, {"ALDER": 200, "BIRCH": 600})
    market.add(activity="2025-02 C URTAML 4")
    read()
    assert shared() == {"ALDER": 100, "BIRCH": 300, "CEDAR": 400}
