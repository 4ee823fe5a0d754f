"""A figure and its trace come from one expression."""

from wattfall_core.trace import allocation, difference, figure, split, sum_by_party, sum_of


def test_an_allocation_has_each_partys_part_and_tells_each_only_its_own():
    cash = difference("cash", sum_of("owed", figure("a", 70), figure("b", 50)), figure("missing", 20))
    paid = allocation("Paid", cash, figure("claim", {"A": 1, "B": 2}), "all claims")
    assert (paid.parts, paid.total, paid.formula) == ({"A": 33, "B": 67}, 100, "cash × claim ÷ all claims")
    assert [it["value"] for it in paid.told_to("B")["inputs"]] == ["$1.00", "$0.02", "$0.03"]
    assert paid.told_to("C") == {}


def test_a_sum_by_party_leaves_out_those_who_come_to_nothing():
    assert sum_by_party("Net", figure("DAM", {"A": 5, "B": 1}), figure("RTM", {"A": -5, "C": 2})).parts == {
        "B": 1,
        "C": 2,
    }


def test_a_firms_share_stays_its_own_when_it_is_split_again_among_its_participants():
    of_firm = {"by_counter_party": True}
    firms = allocation("share", figure("all", 90), figure("MWh", {"ALDER": 2, "ELM": 1}, **of_firm), "sum", **of_firm)
    whole = figure("firm's MWh", {"ALDER": 2, "ELM": 1}, **of_firm)
    told = split("part", {"A": 30, "AC": 30, "E": 30}, firms, figure("own", {"A": 1, "AC": 1, "E": 1}), whole).told_to(
        "A", "ALDER"
    )
    assert [it.get("own") for it in told["inputs"]] == [True, True, True]
    assert [it.get("own") for it in told["inputs"][0]["inputs"]] == [None, True, None]
