"""A document of history must not depend on how often it was published."""

from datetime import date
from types import SimpleNamespace

from wattfall_core.events.credit import Exposure, ExposureAssessed
from wattfall_core.state import Changes, Fold
from wattfall_credit.views import HistoryView


def test_a_day_on_which_a_firm_loses_its_tpe_leaves_the_history_of_liability():
    market, changes = SimpleNamespace(today=None), Changes()
    view = Fold(HistoryView(market, changes))

    def assess(day, liability):
        market.today = date(2025, 3, day)
        view.apply(ExposureAssessed(exposures={"ELM": Exposure(liability=liability)}))
        body = changes.take()["liability-history", "ELM 2025-03"]()
        return body and body["columns"]["date"]

    assert (assess(3, {"tpe": 1}), assess(3, None)) == (["2025-03-03"], None)
    assert (assess(4, {"tpe": 1}), assess(5, {"tpe": 2})) == (["2025-03-04"], ["2025-03-04", "2025-03-05"])
    assert assess(5, None) == ["2025-03-04"]
