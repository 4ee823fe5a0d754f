"""What is kept of a close-out depends neither on how often it was published, nor on a restart."""

from datetime import date
from types import SimpleNamespace

from wattfall_core import rulebooks
from wattfall_core.events.credit import Exposure, ExposureAssessed
from wattfall_core.events.inputs.base import Source
from wattfall_core.events.inputs.market import ParticipantRegistered
from wattfall_core.events.standing import StandingChanged
from wattfall_core.events.turns import TurnOpened
from wattfall_core.state import Changes, Fold
from wattfall_core.times import at
from wattfall_credit.events import CreditProfiled
from wattfall_credit.service import Credit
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


def test_a_restart_in_the_turn_of_a_close_out_leaves_its_cause_as_it_is():
    day, elm = date(2025, 3, 3), {"source": Source(file="test"), "counter_party": "ELM"}
    registered = [
        TurnOpened(time=at(day)),
        rulebooks.adopt("test", "ercot-2026"),
        ParticipantRegistered(participant_id="E", name="Elm", role="qse", **elm),
        CreditProfiled(represents="neither", commenced=date(2024, 1, 1), **elm),
    ]
    closed_out = [TurnOpened(time=at(day)), StandingChanged(counter_party="ELM", standing="closed_out")]

    def answer(credit, news, replayed=()):
        for event in (*replayed, *news):
            credit.apply(event)
        return credit.answer(news)

    said = answer(running := Credit(), registered)
    for events in (answer(running, closed_out), answer(Credit(), closed_out, [*registered, *said])):
        (assessed,) = (it for it in events if isinstance(it, ExposureAssessed))
        assert assessed.causes == {"ELM": {"payments": (0, -222_500_00)}}
