"""A what-if on books that have the controls on."""

from asking import ask, lines
from bank_support import OPERATOR
from controlled import NO_DEPOSIT, ON, controlled, secure
from treasury import decide


def test_the_return_that_it_asks_about_needs_no_decision(tmp_path):
    market = secure(controlled(tmp_path), "IN 2025-03-03 KESTREL cash 1000").play("2025-03-04")
    study = ask(market, posts={"KESTREL": -400_00}, until="2025-03-05")
    assert lines(study, "counter_party security_before security_after") == ["KESTREL 1000.00 600.00"]


def test_from_the_start_each_past_return_goes_as_it_did(tmp_path):
    market = secure(controlled(tmp_path, ""), "IN 2025-03-03 KESTREL cash 1000", "EARLY 2025-03-04 KESTREL cash -100")
    market.play("2025-03-04").set(OPERATOR + ON + NO_DEPOSIT)
    secure(market, "WAITS 2025-03-05 KESTREL cash -20", "DECIDED 2025-03-05 KESTREL cash -3")
    assert (
        decide(market, "2025-03-05T12:00 return_security DECIDED").play("2025-03-05").total("security", "held") == 897
    )
    study = ask(market, posts={"KESTREL": 1_00}, until="2025-03-06", from_start=True)
    assert lines(study, "counter_party security_before security_after") == ["KESTREL 897.00 898.00"]


def test_its_scenario_needs_no_second_person(tmp_path):
    study = ask(controlled(tmp_path).play("2025-03-04"), stops_paying={"ALDER": None}, until="2025-03-07")
    assert lines(study, "counter_party received")[:2] == ["CEDAR -420.00", "ELM -180.00"]
