"""Determinants from interval data, and months that stand in for others. markets.py has the dates."""

from balancing.markets import decide
from support import table
from uplift.markets import HEADER, sets, uplift_market, volumes

DETERMINANT = "participant_id determinant mwh"


def test_naming_another_month_lets_a_waiting_set_go_and_the_forecast_follows(tmp_path):
    market = uplift_market(tmp_path, 100, activity="2024-12 O URTAML 1\n2025-01 E URTAML 1")
    decide(market, "2025-03-18", "use_activity", "2025-02", "2024-11")
    decide(market, "2025-03-20", "use_activity", "2025-02", "2024-12")
    assert (sets(market.play("2025-03-19")), market.alerts()) == ([], ["no_activity 2025-02"])
    assert "nor 2024-11" in market.rows("alerts", service="uplift")[0]["text"]
    assert market.lines("forecast", "participant_id", side="bears") == ["E"]
    assert (sets(market.play("2025-03-20")), market.alerts()) == (["2025-03-20 O 100.00"], [])


def test_a_month_named_early_moves_the_forecast_and_yields_to_the_months_own_activity(tmp_path):
    market = uplift_market(tmp_path, 100, activity="2024-12 O URTAML 1\n2025-01 E URTAML 1")
    decide(market, "2025-03-11", "use_activity", "2025-02", "2024-12").play("2025-03-11")
    assert market.lines("forecast", "participant_id", side="bears") == ["O"]
    assert sets(market.add(activity="2025-02 C URTAML 1").play("2025-03-17")) == ["2025-03-17 C 100.00"]


def test_a_trade_of_100_mw_in_four_intervals_is_100_mwh(tmp_path):
    trade = "\n".join(f"10:{minute} E RTQQES 100\n10:{minute} O RTQQEP 100" for minute in ("00", "15", "30", "45"))
    market = uplift_market(tmp_path, 100, activity="2025-02 C URTAML 200").add_table(volumes(trade)).play("2025-03-17")
    assert market.lines("uplift-activity", DETERMINANT, basis="intervals") == ["E URTQQES 100", "O URTQQEP 100"]
    assert sets(market) == ["2025-03-17 C 50.00", "2025-03-17 E 25.00", "2025-03-17 O 25.00"]


def test_each_quantity_has_its_formula_and_special_services_are_left_out(tmp_path):
    hourly = "DAEP", "RTOBL", "DAOPT", "DAOBL", "OPTS", "OBLS", "OPTP", "OBLP", "RTOBLLO", "DAASOAWD"
    lines = """
        10:00  E  RTMG     8         UNIT1
        10:15  E  RTMG     1         UNIT1
        10:30  E  RTMG     100       UNIT1  ruc
        10:00  E  RTMG     100       UNIT2  rmr
        10:00  E  RTDCIMP  0.000002  TIE1
        10:15  E  RTDCIMP  8.000002  TIE1
        10:30  E  RTDCIMP  100       TIE1   emergency
        10:00  E  RTDCEXP  100
        10:00  E  RTAML    5
        10:00  E  SOG      6
        10:00  E  WSL      7
        10:00  E  DAES     3         NODE1
        10:00  E  DAES     100       NODE2  rmr
    """ + "\n".join(f"10:00 EC {name} 12" for name in hourly)
    market = uplift_market(tmp_path, 100, activity="").add_table(volumes(lines)).play("2025-03-03")
    assert market.lines("uplift-activity", DETERMINANT) == [
        *("E UDAES 3", "E URTAML 5", "E URTDCIMP 2.000001", "E URTMG 9", "E USOGTOT 6", "E UWSLTOT 7"),
        *(f"EC U{name} 12" for name in sorted(hourly)),
    ]


def test_a_monthly_figure_wins_whichever_comes_first(tmp_path):
    market = uplift_market(tmp_path, 100, activity="2025-02 E URTAML 3").play("2025-03-03")
    market.add_table(volumes("10:00 E RTAML 50\n10:00 E RTMG 2\n10:00 O RTAML 50")).play("2025-03-04")
    market.add(activity="2025-02 O URTAML 1").play("2025-03-17")
    assert market.lines("uplift-activity", DETERMINANT + " basis") == table("""
        E  URTAML  3  monthly
        E  URTMG   2  intervals
        O  URTAML  1  monthly
    """)
    assert sets(market) == ["2025-03-17 E 75.00", "2025-03-17 O 25.00"]


def test_a_later_piece_adds_lines_and_corrects_those_that_it_repeats(tmp_path):
    market = uplift_market(tmp_path, 100, activity="")
    market.add_table(volumes("10:00 E RTMG 5\n10:15 E RTMG 7\n10:30 E RTMG 9"))
    first = max(market.folder.glob("*table.csv"))
    market.add_table(volumes("10:00 E RTMG 100", "2025-02-11")).play("2025-03-03")
    first.unlink()
    market.add_table(volumes("10:00 E RTMG 6\n10:15 E RTMG 7 - ruc\n10:45 E RTMG 20")).play("2025-03-04")
    assert market.lines("uplift-activity", DETERMINANT) == ["E URTMG 135"]


def test_a_month_that_lacks_days_is_flagged_from_the_short_pay_on(tmp_path):
    market = uplift_market(tmp_path, 100, activity="").add_table(volumes("10:00 E RTAML 1", "2025-02-01"))
    assert market.play("2025-03-06").alerts() == []
    assert market.play("2025-03-10").alerts() == ["partial_activity 2025-02"]
    assert "lack 27 of its days, from 2025-02-02" in market.rows("alerts", service="uplift")[0]["text"]
    market.add_table(HEADER + "\n".join(f"2025-02-{day:02d}T10:00 E RTAML 1" for day in range(2, 29)))
    assert market.play("2025-03-11").alerts() == []
