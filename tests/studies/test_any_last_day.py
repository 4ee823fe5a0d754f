"""If nothing else happens, what a default costs each party is the same on whichever day a study looks."""

from datetime import date

import pytest

from asking import TABLES, ask, lines, small_market, stress
from support import pays_on_time, table
from wattfall_core.money import cents
from wattfall_core.times import days
from wattfall_intake.folder.reading import read_market
from wattfall_studies.run import Run

STOPS = {"stops_paying": {"KESTREL": None}}
# The first invoice is due on 6 March and cut off on the 7th. ELM's $300 is not yet on a statement, and is cut later.
CHARGES = """
    operating_day market participant_id charge_type amount
    2025-03-03 rtm K X 300
    2025-03-03 rtm E X -300
"""
BEFORE_DUE, OVERDUE, CUT, SECOND_OPEN, BOTH_CUT, REPAID = (
    f"2025-{it}" for it in ("03-04", "03-06", "03-07", "03-11", "03-21", "05-30")
)
UPLIFT = 'rulebook = "default-uplift"\nparameters = { uplift_wait_days = 30, uplift_spacing_days = 7'
# KESTREL owes $1,300 and has posted $400. Uplift shares the rest 1:3:2. Without it, the payees keep their cuts.
FUNDED = "BIRCH -450.00\nCEDAR -300.00\nALDER -150.00\nKESTREL 900.00"
RULES = {
    "funded": (UPLIFT + " }", FUNDED),
    "unfunded": ('rulebook = "card-refund"', "ALDER -360.00\nELM -300.00\nBIRCH -240.00\nKESTREL 900.00"),
    # Security that is held back is drawn later.
    "held back": (UPLIFT + ', holdback_percent = 5, holdback_ends = "uplift" }', FUNDED),
}


def market_under(rules, home, **stops):
    return small_market(home, pays_on_time(**stops) + RULES[rules][0]).add_table(CHARGES)


@pytest.mark.parametrize("rules", RULES)
def test_each_net_is_the_same_whatever_the_last_day(tmp_path, rules):
    market = market_under(rules, tmp_path).play(BEFORE_DUE, audited=False)
    for until in (None, BEFORE_DUE, OVERDUE, CUT, SECOND_OPEN, BOTH_CUT, REPAID):
        study = ask(market, until=until, **STOPS)
        # The operator's row takes whatever does not add up, so it must have nothing.
        nets = [it for it in lines(study, "counter_party net") if not it.endswith(" 0.00")]
        assert nets == table(RULES[rules][1]), until
    assert set(lines(study, "will_receive will_bear unsettled")) == {"0.00 0.00 0.00"}


@pytest.mark.parametrize(("rules", "repaid"), [("funded", "300.00"), ("unfunded", "0.00")])
def test_a_cut_that_is_still_to_come_is_unsettled_whether_or_not_it_will_be_repaid(tmp_path, rules, repaid):
    market = market_under(rules, tmp_path).play(BEFORE_DUE, audited=False)
    shown = lines(ask(market, until=SECOND_OPEN, **STOPS), "counter_party received will_receive unsettled claims")
    assert {f"ELM 0.00 {repaid} -300.00 0.00", "KESTREL 0.00 0.00 300.00 0.00"} <= set(shown)


@pytest.mark.parametrize("rules", RULES)
async def test_from_the_first_overdue_day_the_forecast_has_what_each_party_ends_with(tmp_path, rules):
    # KESTREL has a second invoice open, and a credit that will be withheld.
    invoices = (
        TABLES["invoices"]
        + """
        D4 dam 2025-03-06 K 300
        D5 dam 2025-03-06 E -300
        R1 rtm 2025-03-06 KC -60
        R2 rtm 2025-03-06 H 60
    """
    )
    market = small_market(tmp_path, pays_on_time(KESTREL="2025-03-01") + RULES[rules][0], invoices=invoices)
    run, foreseen = Run(), {}
    run.pending += read_market(market.folder)
    for day in days(date.fromisoformat(OVERDUE), date(2025, 4, 30)):
        await run.play_to(day, lambda _: None)
        foreseen[day] = run.gains()
    cash = run.tally.cash
    ended = {
        firm: amount
        for firm, own in run.tally.members().items()
        if (amount := sum(cash.received[it] - cash.applied[it] - cash.drawn[it] for it in own))
    }
    assert ended["KESTREL"] == -400_00 and sum(ended.values()) == 0
    assert {day: it for day, it in foreseen.items() if it != ended} == {}


@pytest.mark.parametrize(("rules", "column"), [("funded", "funded"), ("unfunded", "cut")])
def test_the_stress_test_gives_the_same_loss_whatever_the_day(tmp_path, rules, column):
    market = market_under(rules, tmp_path, KESTREL="2025-03-01").play(REPAID, audited=False)
    in_the_end = {firm: -cents(net) for firm, net in map(str.split, table(RULES[rules][1])) if firm != "KESTREL"}
    for day in (SECOND_OPEN, "2025-03-13", BOTH_CUT, "2025-04-08", "2025-04-14", REPAID):
        study = stress(market, "KESTREL", as_of=day)
        so_far, to_follow = (cents(study.summary[it]) for it in ("lost_so_far", "may_follow"))
        assert so_far + to_follow == cents(study.summary["loss"]) == 900_00, day
        assert sum(cents(row[it]) for row in study.rows for it in ("cut", "funded", "lost")) == so_far, day
        shares = {
            row["counter_party"]: share
            for row in study.rows
            if (share := sum(cents(row[it]) for it in ("bears", "funded", "foreseen")))
        }
        assert shares == (in_the_end if rules == "funded" else {}), day
        # The notes must not say that the forecast shares out what it leaves with the payees, or what is funded.
        assert any("shares out" in it for it in study.notes) == (rules == "funded" and day != REPAID), day
    assert {row["counter_party"]: cents(row[column]) for row in study.rows} == in_the_end


def test_a_debtor_loses_nothing_by_uplift_that_it_leaves_to_the_others(tmp_path):
    settings = pays_on_time() + UPLIFT + ', uplift_excludes = "revoked" }'
    market = small_market(tmp_path, settings).play(BEFORE_DUE, audited=False)
    for until in (CUT, "2025-04-21"):
        nets = {it["counter_party"]: cents(it["net"]) for it in ask(market, until=until, **STOPS).rows}
        assert nets.pop("KESTREL") == 600_00 and nets.pop("(operator)", 0) == 0, until
        # Each set is rounded on its own.
        assert nets == pytest.approx({"ALDER": -100_00, "BIRCH": -300_00, "CEDAR": -200_00}, abs=10), until


def test_the_stress_test_does_not_have_a_debtor_bear_uplift_that_it_will_not_pay(tmp_path):
    settings = pays_on_time(KESTREL="2025-03-01") + UPLIFT + ', uplift_excludes = "revoked" }'
    study = stress(small_market(tmp_path, settings).play(CUT, audited=False), "KESTREL")
    foreseen = {it["counter_party"]: cents(it["foreseen"]) for it in study.rows}
    assert foreseen == pytest.approx({"ALDER": 100_00, "BIRCH": 300_00, "CEDAR": 200_00}, abs=10)
