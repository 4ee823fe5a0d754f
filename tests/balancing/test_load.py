"""Load shares, initial and final."""

import pytest

from balancing.markets import EVEN, INVOICE, WIDE, ZONAL_LOAD, final, revenue, revenue_market, true_ups


def test_load_shares_are_those_of_the_earliest_market_wide_peak(tmp_path):
    load = """
        2025-05-09T17:00:00  E  NORTH  9
        2025-05-10T17:00:00  E  NORTH  2
        2025-05-10T17:00:00  O  NORTH  6
        2025-05-10T17:00:00  O  WEST   2
        2025-05-10T17:15:00  C  NORTH  10
        2025-05-11T17:00:00  C  NORTH  10
        2025-05-12T17:00:00  C  NORTH  99  final
    """
    auctions = revenue(("N1", "N2", 400), ("S1", "S2", 100), ("N1", "ELSEWHERE", 100))  # nobody has load in the south
    market = revenue_market(tmp_path, auctions, load=load).play("2025-06-06")
    assert market.lines("invoices", INVOICE, kind="card") == ["E -140.00", "O -460.00"]


def test_corrected_load_replaces_the_first(tmp_path):
    market = revenue_market(tmp_path, revenue(("N1", "W1", 400))).play("2025-05-20")
    [file] = market.folder.glob("*load.csv")
    file.write_text(file.read_text().replace("NORTH,3", "NORTH,1"))
    assert market.play("2025-06-06").lines("invoices", INVOICE, kind="card") == ["E -200.00", "O -200.00"]


def test_final_load_has_its_own_peak_and_its_own_zones(tmp_path):
    load = ZONAL_LOAD + EVEN + "\n2025-05-20T16:00:00 C SOUTH 4 final\n2025-05-20T16:00:00 E NORTH 4 final"
    market = revenue_market(tmp_path, revenue(("S1", "S2", 400), ("W1", "W2", 100)), load=load).play("2025-07-28")
    assert [it.split(".", 1)[1] for it in true_ups(market)] == [
        "C 2025-07-28 -450.00",
        "E 2025-07-28 250.00",
        "O 2025-07-28 200.00",
    ]


@pytest.mark.parametrize(
    ("first", "rest", "lacks"),
    [
        (EVEN, "2025-05-20T17:00:00 O WEST 1 final", "that of O at 2025-05-20T17:00:00-05:00 is missing"),
        (
            final(E="NORTH 1"),
            final(O="WEST 1") + "\n2025-05-20T17:00:00 O WEST 0 final",
            "2 days lack some, the first being that of O at 2025-05-10T17:00:00-05:00",
        ),
    ],
    ids=["a day", "a qse"],
)
def test_final_load_that_covers_a_part_waits_with_an_alert(tmp_path, first, rest, lacks):
    market = revenue_market(tmp_path, WIDE, load=ZONAL_LOAD + "\n2025-05-20T17:00:00 O WEST 1" + first)
    assert market.play("2025-07-25").alerts() == []
    assert (true_ups(market.play("2025-07-29")), market.alerts()) == ([], ["partial_final_load 2025-05"])
    assert lacks in market.rows("alerts", kind="partial_final_load")[0]["text"]
    market.add(load=rest).play("2025-07-30")
    assert (true_ups(market)[0], market.alerts()) == ("card-2025-05-final.E 2025-07-30 100.00", [])


def test_final_load_of_zero_shares_nothing(tmp_path):
    market = revenue_market(tmp_path, WIDE, load=ZONAL_LOAD + final(E="NORTH 0", O="WEST 0")).play("2025-07-28")
    assert (true_ups(market), market.alerts()) == ([], ["partial_final_load 2025-05"])


def test_final_load_stands_in_for_initial_load_that_never_came(tmp_path):
    market = revenue_market(tmp_path, WIDE, load=EVEN).play("2025-07-28")
    assert market.lines("invoices", INVOICE, kind="card") == ["E -200.00", "O -200.00"]
