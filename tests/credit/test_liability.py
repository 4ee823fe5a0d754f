"""Total Potential Exposure, for firms with a credit profile. ALDER has the QSE A and the account holder AC."""

from datetime import date

import pytest

from support import Market, table
from wattfall_core.calendars import Calendar
from wattfall_core.market import Market as Rules
from wattfall_core.rulebooks import adopt
from wattfall_core.state import Fold
from wattfall_core.terms import statement_day
from wattfall_core.times import days
from wattfall_credit.invariants import liability_adds_up
from wattfall_credit.liability.windows import m1a, market_day

IN_FORCE = 'rulebook = "ercot-2026"'
RULES = adopt("test", "ercot-2026").parameters_on(date(2026, 1, 1))
Fold(CALENDAR := Rules()).apply(adopt("test", "ercot-2026"))
PROFILE = "counter_party represents commenced esi_ids nucadj del rtefl deg rtefg\n"
STATEMENTS = "operating_day participant_id market run issued amount\n"
ESTIMATES = "operating_day participant_id market estimate\n"
INVOICES = "invoice_number participant_id issued billed paid\n"
VOLUMES = "operating_day counter_party item mwh price\n"
FACTORS = "date rfaf dfaf rtaep m1a\n"
STATED = "date counter_party figure stated\n"


def market_with(home, *tables, settings=IN_FORCE, security="2026-08-03 ALDER cash 1000000", **others):
    market = Market(home, settings, security=security, **others)
    for text in tables:
        market.add_table(text)
    return market


def components(market, names, firm="ALDER"):
    amounts = {it["component"]: it["amount"] for it in market.rows("liability", counter_party=firm)}
    return " ".join(amounts[it].removesuffix(".00") for it in names.split())


def initial_statement_day(market, day):
    return statement_day(CALENDAR, day, "dam" if market == "dam" else "rtm_initial")


def daily_statements(market, first, last, amount):
    return "\n".join(
        f"{day} A {market} initial {initial_statement_day(market, day)} {amount(day)}"
        for day in days(date.fromisoformat(first), date.fromisoformat(last))
    )


@pytest.fixture(scope="module")
def retailer(tmp_path_factory):
    """Its statements are even, but for a spike on 15 July. It is assessed on Wednesday 12 August 2026."""
    window = list(days(date(2026, 7, 25), date(2026, 8, 7)))
    return market_with(
        tmp_path_factory.mktemp("retailer"),
        PROFILE + "ALDER load 2024-03-01 250000",
        STATEMENTS + daily_statements("dam", "2026-08-01", "2026-08-10", lambda _: 50_000),
        STATEMENTS
        + daily_statements(
            "rtm", "2026-06-15", "2026-08-07", lambda it: 150_000 if str(it) == "2026-07-15" else 10_000
        ),
        STATEMENTS
        + """2026-06-08 A rtm final 2026-08-03 700
        2026-06-09 A rtm final 2026-08-03 -300
        2026-05-27 A rtm final 2026-07-22 9999
        2026-02-09 A rtm true_up 2026-08-10 -50""",
        ESTIMATES
        + "\n".join(f"2026-08-{day:02} A rtm {-5000 if day == 10 else 12000}" for day in (8, 9, 10, 11))
        + "".join(f"\n2026-08-{day} A dam 50000\n2026-08-{day} AC dam -2000" for day in (11, 12, 13)),
        INVOICES + "S1 A 2026-08-07 60000 2026-08-11\nS2 A 2026-08-10 80000 2026-08-12\nS3 A 2026-08-11 220000",
        VOLUMES + "\n".join(f"{day} ALDER load 1500 40\n{day} ALDER net_purchase 200 40" for day in window),
        FACTORS + "2026-07-27 1.20 1.15\n2026-08-03 1.10 1.05",
        STATED + "2026-08-03 ALDER card -20000\n2026-08-12 ALDER fce 250000\n2026-08-12 ALDER acl_locked 100000",
        security="2026-06-22 ALDER cash 3000000",
    ).play("2026-08-12")


@pytest.mark.parametrize(
    ("names", "amounts"),
    [
        ("m1", "14"),  # 10 days to the eighth bank day, and ceiling(2 + 3.5 ÷ 2)
        ("rtle", "384000"),  # on Thursday 30 July: 1.2 × 16 × 280,000 ÷ 14
        ("urta", "180000"),  # 9 × 280,000 ÷ 14
        ("rtlcns rtlf", "35100 102150"),  # 1.1 × 36,000 − 0.9 × 5,000, and 1.5 × (1.1 × 30,000 + that)
        ("dale", "735000"),  # 1.05 × 14 × 350,000 ÷ 7
        ("oia udaa ufa uta card out", "300000 150000 11000 -9000 -20000 432000"),
        ("iel eal_q eal_t eal_a eal", "0 1731000 0 -6000 1725000"),
        ("imce mce", "0 294800"),  # 1.1 × (5 × 840,000 − 5 × 0.8 × 112,000) ÷ 14
        ("tpea fce ia tpes tpe", "1725000 250000 500000 750000 2475000"),
        ("remainder_collateral aclc acld shortfall", "2150000 277500 177500 0"),
    ],
)
def test_a_retailers_worked_figures(retailer, names, amounts):
    assert components(retailer, names) == amounts


def test_tpe_is_its_exposure_and_other_firms_keep_the_simplified_one(retailer):
    lines = retailer.lines("exposure", "counter_party method exposure fce auction_credit status")
    assert lines[:2] == table("""
        ALDER protocols_2026 2475000.00 250000.00 277500.00 ok
        BIRCH simplified 500000.00 0.00 0.00 call
    """)
    assert {it["counter_party"] for it in retailer.rows("liability")} == {"ALDER"}


def test_it_has_a_history_causes_and_an_explanation(retailer):
    assert retailer.lines("liability-history", "tpe aclc", date="2026-08-12") == ["2475000.00 277500.00"]
    moved = retailer.lines("exposure-changes", "cause exposure", counter_party="ALDER", date="2026-08-12")
    assert "stated 250000.00" in moved

    def nodes(node):
        return [node, *(it for part in node.get("inputs", ()) for it in nodes(part))]

    [rtle] = [it for it in nodes(retailer.explain("ALDER")[0]) if it["label"].endswith("(RTLE)")]
    assert (rtle["value"], rtle["inputs"][0]["value"]) == ("$384,000.00", "$280,000.00")
    assert rtle["note"] == "on 2026-07-30: RFAF 1.2, M1 16"


def test_the_audit_notices_components_that_do_not_add_up(retailer):
    exposures, rows = retailer.rows("exposure"), retailer.rows("liability")
    for component in ("tpe", "ufa", "rtle", "urta", "dale"):
        wrong = [it | {"amount": "1.00"} if it["component"] == component else it for it in rows]
        assert list(liability_adds_up(exposures, wrong))
    assert list(liability_adds_up(exposures, []))


def test_m1a_runs_to_the_eighth_bank_day_and_the_operators_holiday_adds_one():
    assert [m1a(RULES, Calendar(), it) for it in days(date(2026, 8, 3), date(2026, 8, 9))] == [10] * 3 + [12] * 3 + [11]
    assert m1a(RULES, Calendar(business_holidays=[date(2026, 8, 7)]), date(2026, 8, 3)) == 11


def test_an_initial_statement_never_comes_before_the_third_business_day():
    """Thanksgiving and the day after are holidays."""
    ends = [market_day(RULES, CALENDAR, {}, date(2026, 12, it)).rtm_window[-1] for it in (1, 2)]
    assert ends[0] < date(2026, 11, 25) <= ends[1]


def test_a_trader_has_a_least_exposure_and_no_card_or_guarantee(tmp_path):
    market = market_with(
        tmp_path,
        PROFILE + "ALDER neither 2026-08-03",
        STATED + "2026-08-03 ALDER card -20000",
        security="2026-08-03 ALDER cash 500000\n2026-08-03 ALDER guarantee 900000",
    ).play("2026-08-03")
    assert components(market, "iel card imce mce tpe security shortfall") == "0 0 22500 22500 522500 500000 22500"
    assert market.lines("calls", "kind outstanding", counter_party="ALDER") == ["margin 22500.00"]


def test_a_new_firms_iel_needs_its_price_and_lasts_forty_days(tmp_path):
    market = market_with(tmp_path, PROFILE + "ALDER both 2026-06-26 0 - 600 0.18 400 0.05").play("2026-08-03")
    assert market.lines("exposure", "status", counter_party="ALDER") == ["incomplete"]
    assert market.lines("alerts", "subject state", kind="iel_incomplete") == ["ALDER open"]

    market.add_table(FACTORS + "2026-08-04 - - 30").play("2026-08-04")
    assert components(market, "m1 iel eal") == "13 97680 97680"  # (600 × 0.18 + 400 × 0.1) × 30 × (13 + 9)
    assert market.lines("alerts", "state", kind="iel_incomplete") == ["cleared"]
    assert components(market.play("2026-08-05"), "iel eal") == "0 0"


def test_enforcement_raises_the_call_and_not_tpe(tmp_path):
    stated = STATED + "2026-08-04 ALDER tpea_adjustment 400000\n2026-08-05 ALDER enforcement_level 2"
    market = market_with(tmp_path, PROFILE + "ALDER load 2020-01-01", stated).play("2026-08-04")
    assert market.lines("exposure", "exposure status", counter_party="ALDER") == ["900000.00 warning"]
    assert components(market.play("2026-08-05"), "tpe aclc shortfall") == "900000 10000 35000"
    assert market.lines("calls", "kind state outstanding", counter_party="ALDER")[-1] == "margin open 35000.00"


def test_the_drafts_rulebooks_pass_over_a_profile(tmp_path):
    market = market_with(tmp_path, PROFILE + "ALDER neither 2020-01-01", settings="").play("2026-08-03")
    assert market.rows("liability") == []
    assert market.lines("exposure", "method exposure", counter_party="ALDER") == ["simplified 0.00"]


def test_in_a_whole_market_invoices_come_from_the_books_and_a_cut_still_nets(tmp_path):
    """They are due on Thursday the 6th, and paid out on Friday. KESTREL pays nothing."""
    market = market_with(
        tmp_path,
        PROFILE + "ALDER load 2020-01-01\nCEDAR generation 2020-01-01",
        invoices="D1 dam 2026-08-04 A 600\nD2 dam 2026-08-04 K 400\nD3 dam 2026-08-04 C -1000",
        receipts="W1 2026-08-05T10:00 A 600",
    )
    for day, owes, is_owed in (
        ("04", "600", "-1000"),
        ("05", "600", "-1000"),
        ("07", "0", "-1000"),
        ("10", "0", "-400"),
    ):
        market.play(f"2026-08-{day}")
        assert (components(market, "oia"), components(market, "oia", "CEDAR")) == (owes, is_owed), day


def test_a_corrected_row_replaces_the_old_one_and_a_statement_ends_its_estimate(tmp_path):
    market = market_with(
        tmp_path,
        PROFILE + "ALDER load 2020-01-01",
        INVOICES + "S1 A 2026-08-03 100",
        ESTIMATES + "2026-08-03 A dam 70",
        STATEMENTS + "2026-08-03 A dam initial 2026-08-05 71",
    ).play("2026-08-04")
    assert components(market, "oia udaa") == "100 70"
    (market.folder / "04-table.csv").unlink()
    market.add_table(INVOICES + "S1 A 2026-08-03 60 2026-08-04\nS1 A 2026-08-03 40").play("2026-08-05")
    assert components(market, "oia udaa") == "40 0"


@pytest.mark.parametrize(
    ("text", "code", "column"),
    [
        (PROFILE + "ALDER load 2020-01-01 0 20", "out_of_range", "nucadj"),
        (STATEMENTS + "2026-08-03 A dam final 2026-08-05 1", "bad_row", "run"),
        (STATEMENTS + "2026-08-03 A rtm initial 2026-08-02 1", "bad_row", "issued"),
        (INVOICES + "S1 A 2026-08-03 5 2026-08-02", "bad_row", "paid"),
        (INVOICES + "S1 A 2026-08-03 5\nS1 A 2026-08-03 5", "repeated", "invoice_number"),
        (INVOICES + "S1 A 2026-08-03 5 2026-08-04\nS1 B 2026-08-03 5", "bad_row", "participant_id"),
        (STATED + "2026-08-03 ALDER enforcement_level 4", "out_of_range", "stated"),
        (STATED + "2026-08-03 ALDER acl_locked -1", "out_of_range", "stated"),
    ],
)
def test_a_wrong_row_is_refused(folder, text, code, column):
    rows = [line.split() for line in table(text)]
    content = "\n".join(",".join(row + [""] * (len(rows[0]) - len(row))) for row in rows)
    [problem] = folder.problems({"firm.csv": content})
    assert (problem.code, problem.column) == (code, column)


def test_a_posting_at_the_opening_meets_its_call_though_tpe_has_risen_overnight(tmp_path):
    invoices = INVOICES + "S1 A 2026-08-03 600000\nS2 A 2026-08-04 700000"
    security = "2026-08-03 ALDER cash 1000000\n2026-08-04 ALDER cash 100000"
    market = market_with(tmp_path, PROFILE + "ALDER load 2020-01-01", invoices, security=security).play("2026-08-05")
    calls = market.rows("calls", counter_party="ALDER", kind="margin")
    assert [(it["state"], it["outstanding"], it["due"][:10]) for it in calls] == [
        ("cured", "0.00", "2026-08-05"),
        ("open", "700000.00", "2026-08-06"),
    ]


def test_a_dip_between_midnight_and_the_opening_neither_cures_a_call_nor_moves_its_deadline(tmp_path):
    """One invoice drops out at midnight, and the next is issued at the opening."""
    invoices = INVOICES + "S1 A 2026-08-03 600000 2026-08-03\nS2 A 2026-08-04 600000"
    market = market_with(tmp_path, PROFILE + "ALDER load 2020-01-01", invoices).play("2026-08-04")
    [call] = market.rows("calls", counter_party="ALDER", kind="margin")
    assert (call["state"], call["outstanding"], call["due"][:10]) == ("open", "100000.00", "2026-08-05")
