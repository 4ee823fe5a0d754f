"""Uplift determinants from interval data. As in test_uplift, the first set is issued on 17 March 2025."""

import pytest
from rules.test_uplift import market_with, sets, short

from support import Market, pays_on_time, table

HEADER = "interval_start participant_id quantity value location service\n"
DETERMINANT = "participant_id determinant mwh"


def volumes(text, day="2025-02-10"):
    return HEADER + "\n".join(f"{day}T{line}" for line in table(text))


def test_a_trade_of_100_mw_in_four_intervals_is_100_mwh(tmp_path):
    trade = "\n".join(f"10:{minute} E RTQQES 100\n10:{minute} O RTQQEP 100" for minute in ("00", "15", "30", "45"))
    market = market_with(tmp_path, 100, activity="2025-02 C URTAML 200").add_table(volumes(trade)).play("2025-03-17")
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
    market = market_with(tmp_path, 100, activity="").add_table(volumes(lines)).play("2025-03-03")
    assert market.lines("uplift-activity", DETERMINANT) == [
        *("E UDAES 3", "E URTAML 5", "E URTDCIMP 2.000001", "E URTMG 9", "E USOGTOT 6", "E UWSLTOT 7"),
        *(f"EC U{name} 12" for name in sorted(hourly)),
    ]


def test_a_monthly_figure_wins_whichever_comes_first(tmp_path):
    market = market_with(tmp_path, 100, activity="2025-02 E URTAML 3").play("2025-03-03")
    market.add_table(volumes("10:00 E RTAML 50\n10:00 E RTMG 2\n10:00 O RTAML 50")).play("2025-03-04")
    market.add(activity="2025-02 O URTAML 1").play("2025-03-17")
    assert market.lines("uplift-activity", DETERMINANT + " basis") == table("""
        E  URTAML  3  monthly
        E  URTMG   2  intervals
        O  URTAML  1  monthly
    """)
    assert sets(market) == ["2025-03-17 E 75.00", "2025-03-17 O 25.00"]


def test_a_later_piece_adds_lines_and_corrects_those_that_it_repeats(tmp_path):
    market = market_with(tmp_path, 100, activity="")
    market.add_table(volumes("10:00 E RTMG 5\n10:15 E RTMG 7\n10:30 E RTMG 9"))
    first = max(market.folder.glob("*table.csv"))
    market.add_table(volumes("10:00 E RTMG 100", "2025-02-11")).play("2025-03-03")
    first.unlink()
    market.add_table(volumes("10:00 E RTMG 6\n10:15 E RTMG 7 - ruc\n10:45 E RTMG 20")).play("2025-03-04")
    assert market.lines("uplift-activity", DETERMINANT) == ["E URTMG 135"]


def test_a_month_that_lacks_days_is_flagged_from_the_short_pay_on(tmp_path):
    market = market_with(tmp_path, 100, activity="").add_table(volumes("10:00 E RTAML 1", "2025-02-01"))
    assert market.play("2025-03-06").alerts() == []
    assert market.play("2025-03-10").alerts() == ["partial_activity 2025-02"]
    assert "lack 27 of its days, from 2025-02-02" in market.rows("alerts", service="uplift")[0]["text"]
    market.add_table(HEADER + "\n".join(f"2025-02-{day:02d}T10:00 E RTAML 1" for day in range(2, 29)))
    assert market.play("2025-03-11").alerts() == []


NEWER = """
    2025-02  A   URTMG      10
    2025-02  A   USOGTOT    10
    2025-02  B   URTAML     10
    2025-02  B   UWSLTOT    20
    2025-02  C   URTOBL     20
    2025-02  CC  URTOBLLO   20
    2025-02  E   UDAASOAWD  10
    2025-02  K   UDAES      70
"""


def test_the_protocols_of_2026_add_four_determinants_from_their_date(tmp_path):
    settings = 'parameters.uplift_totals = { 2020-01-01 = "draft", 2025-03-12 = "protocols_2026" }'
    market, shares = Market(tmp_path, settings, invoices=short(100), activity=NEWER), "participant_id percent left_out"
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


@pytest.mark.parametrize("kind", ["dam", "rtm"])
def test_ercot_2026_uplifts_after_90_days_as_forecast(tmp_path, kind):
    settings = 'rulebook = "ercot-2026"\n' + pays_on_time(KESTREL="2025-01-01")
    market = Market(tmp_path, settings, invoices=short(100).replace("dam", kind), activity=NEWER).play("2025-03-07")
    forecast = market.lines("forecast", "participant_id amount", side="bears")
    assert sets(market.play("2025-06-11")) == [f"2025-06-03 {it}" for it in forecast]
    assert forecast == ["A 20.00", "B 30.00", "C 20.00", "CC 20.00", "E 10.00"]
    assert market.lines("payouts", "date participant_id source amount") == ["2025-06-11 A uplift 100.00"]
