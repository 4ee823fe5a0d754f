"""From a late payment to a close-out. 3 March 2025 is a Monday, and its invoices are due on Thursday the 6th."""

import shutil

import pytest

from documents_support import from_status, text_of
from serving import serving
from support import PAYOUT, Market, table, wattfall
from treasury import SHORT, decide, returned
from wattfall_core.problems import BadInput
from wattfall_payments.documents.notice import as_pdf, load
from wattfall_payments.documents.pdf import Fonts
from wattfall_payments.enforcement.invariants import INVARIANTS
from wattfall_payments.status.enforcement import bucket_of

RULES = 'parameters.enforcement = true\nparameters.call_deadlines = "protocols_2026"\nparameters.close_out_days = 2\n'


def brief(lines):
    """Times are cut to the day of March and the hour."""
    return [it.replace("2025-03-", "").replace(":00:00-06:00", "").replace(":00:00-05:00", "") for it in lines]


def outcomes(market):
    return [f"{it['action']} {it['code'] or it['state']}" for it in market.rows("decisions")]


def estimates(market, *rows):
    return market.add_table("\n".join(["date counter_party unbilled", *rows]))


def printed(market, notice_id):
    return text_of(as_pdf(from_status(market, load, notice_id), Fonts()))


@pytest.fixture(scope="module")
def ended(tmp_path_factory):
    """KESTREL defaults, and ELM leaves. KESTREL's security of the 10th comes after its cut-off."""
    later = "D4 dam 2025-03-10 K 50\nD5 dam 2025-03-10 A -50"
    security = """2025-03-03 KESTREL cash 30
        2025-03-10 KESTREL letter_of_credit 80
        2025-03-03 ELM cash 500
        2025-03-03 ELM surety_bond 200"""
    market = Market(tmp_path_factory.mktemp("ended"), RULES, invoices=f"{SHORT}\n{later}", security=security)
    market.add(receipts="W1 2025-03-04T10:00 E 7")
    decide(
        market,
        "2025-03-07T09:00 terminate KESTREL",
        "2025-03-07T09:01 leave KESTREL",
        "2025-03-07T09:02 close_out ELM",
        "2025-03-07T09:03 leave ELM",
        "2025-03-07T09:04 close_out ELM",
        "2025-03-10T09:00 reinstate KESTREL",
        "2025-03-10T10:00 terminate KESTREL",
        "2025-03-12T09:00 close_out KESTREL",
        "2025-03-12T10:00 close_out ELM",
        "2025-03-17T09:00 close_out KESTREL",
        "2025-03-17T10:00 hold_payouts KESTREL",
    )
    market.play("2025-03-07", audited=False)
    market.at_default = market.lines("proposals", "counter_party action target")
    market.at_termination = brief(market.play("2025-03-11").lines("ageing", "invoice_id due_date days outstanding"))
    return market.play("2025-03-17")


def test_a_breach_that_is_not_cured_in_one_bank_day_is_a_default(ended):
    assert brief(ended.lines("breaches", "breach_id noticed cure_by amount state defaulted")) == [
        "breach-06.KESTREL.1 06T17 07T17 100.00 defaulted 07T17"
    ]
    assert ended.at_default == ["KESTREL hold_payouts -", "KESTREL impose_level 2", "KESTREL terminate -"]
    assert ended.lines("late-payments", "cause amount drawn") == ["call 70.00 0.00", "invoice 100.00 100.00"]
    assert ended.rows("proposals") == ended.rows("alerts", kind="enforcement_proposed", state="open") == []


def test_each_ending_needs_its_grounds(ended):
    assert outcomes(ended) == table("""
        terminate no_grounds
        leave in_breach
        close_out not_ended
        leave carried_out
        close_out more_may_fall_due
        reinstate firm_overdue
        terminate carried_out
        close_out invoices_open
        close_out carried_out
        close_out carried_out
        hold_payouts already_ended
    """)
    assert ended.lines("standing", "counter_party standing exit") == [
        "ELM closed_out voluntary",
        "KESTREL closed_out revoked",
    ]


def test_on_termination_all_sums_fall_due_and_are_drawn_for(ended):
    """The letter pays the 70 that D1 lacks, and 10 of D4, which was due only on the 13th."""
    assert ended.at_termination == ["D4 10 1 40.00"]
    assert ended.lines("debts", "invoice_id unpaid_at_due outstanding") == ["D1 100.00 0.00", "D4 40.00 40.00"]


def test_a_close_out_returns_what_is_left_or_leaves_a_debt(ended):
    columns = "counter_party debts credit security paid_back released debt_left"
    assert ended.lines("final-statements", columns) == table("""
        ELM       0.00  7.00  700.00  507.00  200.00   0.00
        KESTREL  40.00  0.00    0.00    0.00    0.00  40.00
    """)
    assert ended.total("payouts", source="close_out") == 507
    assert ended.total("security", "held") == ended.balance("credit:ELM") == 0
    assert ended.rows("calls", state="missed") == ended.rows("calls", state="open") == []
    assert [it["value"] for it in ended.explain("final-1.ELM")[0]["inputs"]] == ["$0.00", "$507.00"]


@pytest.mark.parametrize(
    ("notice_id", "facts"),
    [
        ("restore-2025-03-07.KESTREL.1", ["$30.00", "March 11, 2025, 15:00"]),
        ("breach-2025-03-06.KESTREL.1", ["$100.00", "March 7, 2025, 17:00", "D1 100.00"]),
        ("default-2025-03-06.KESTREL.1", ["$70.00", "D1 70.00"]),
        ("final-1.KESTREL", ["$40.00", "D4 40.00"]),
        ("final-1.ELM", ["$507.00", "-200.00"]),
    ],
)
def test_a_notice_prints_its_amounts_and_deadline(ended, notice_id, facts):
    text = printed(ended, notice_id)
    assert [it for it in (notice_id, *facts) if it not in text] == []


def test_the_command_saves_a_notice_and_refuses_an_unknown_one(ended, tmp_path):
    assert wattfall("notice", "final-1.ELM", "--store", ended.store, cwd=tmp_path).returncode == 0
    assert "$507.00" in text_of((tmp_path / "final-1.ELM.pdf").read_bytes())
    with pytest.raises(BadInput):
        printed(ended, "final-1.ALDER")


def test_the_gateway_gives_a_notice_only_to_its_firm(ended, tmp_path):
    with serving(shutil.copytree(ended.store, tmp_path / "store")) as site:
        own, other = (site.client("participant", it) for it in ("KESTREL", "ELM"))
        for key in ("breach-2025-03-06.KESTREL.1", "margin-2025-03-03.KESTREL.1", "final-1.KESTREL"):
            assert key in text_of(own.get(f"/notices/{key}").content)
            assert other.get(f"/notices/{key}").status_code == 404
        for key in ("breach-2025-03-06.KESTREL.1", "late_invoice-2025-03-06.K.1", "final-1.KESTREL"):
            assert [it.get(f"/explanations/{key}").status_code for it in (own, other)] == [200, 404]


@pytest.mark.parametrize(
    ("report", "column", "wrong"),
    [
        ("ageing", "outstanding", "39.00"),
        ("ageing-by-firm", "days_0_30", "0.00"),
        ("standing", "ended", ""),
        ("final-statements", "paid_back", "1.00"),
    ],
)
def test_the_invariants_fail_on_wrong_rows(ended, report, column, wrong):
    def rows(name):
        return [it | {column: wrong} if name == report else it for it in ended.rows(name)]

    assert [fault for it in INVARIANTS for fault in it.faults(*map(rows, it.reports))]


def test_the_buckets_end_at_30_60_and_90_days():
    assert [bucket_of(it)[5:] for it in (0, 30, 31, 60, 61, 90, 91)] == [
        "0_30",
        "0_30",
        "31_60",
        "31_60",
        "61_90",
        "61_90",
        "over_90",
    ]


def test_a_missed_call_proposes_a_hold_and_meeting_it_releases_the_payouts(tmp_path):
    """ALDER's call is due on the 5th. It is paid 75 on the 7th, and posts on the 10th."""
    security = "2025-03-03 ALDER cash 100\n2025-03-10 ALDER cash 60\n2025-03-03 KESTREL cash 900"
    market = Market(tmp_path, RULES, invoices=SHORT, security=security, receipts="W1 2025-03-05T10:00 K 100")
    estimates(market, "2025-03-03 ALDER 150").play("2025-03-05", audited=False)
    assert market.lines("proposals", "action target") == ["hold_payouts -", "give_notice -", "impose_level 1"]
    decide(market, "2025-03-06T09:00 hold_payouts ALDER", "2025-03-07T16:00 give_notice ALDER")
    decide(market, "2025-03-07T16:01 give_notice ALDER").play("2025-03-07", audited=False)
    assert market.lines("standing", "standing hold held") == ["breach X1 75.00"]
    assert brief(market.play("2025-03-10").lines("payouts", PAYOUT, participant_id="A")) == table("""
        07  A  dam          75.00  75.00
        10  A  held_payout  75.00   0.00
    """)
    assert brief(market.lines("breaches", "date state closed")) == ["05 cured 10T08"]
    assert market.lines("standing", "standing hold held") == ["good - 0.00"]
    assert outcomes(market)[2] == "give_notice nothing_to_notice"


def test_held_payouts_pay_a_later_debt_and_a_call_that_is_not_cured_is_a_default(tmp_path):
    invoices = f"{SHORT}\nD4 dam 2025-03-05 A 20\nD5 dam 2025-03-05 B -20"
    market = Market(tmp_path, RULES, invoices=invoices, receipts="W1 2025-03-03T08:00 K 100")
    decide(market, "2025-03-06T09:00 hold_payouts ALDER", "2025-03-06T09:01 give_notice ALDER")
    decide(market, "2025-03-12T09:00 reinstate ALDER", "2025-03-13T09:00 reinstate ALDER")
    estimates(market, "2025-03-03 ALDER 150", "2025-03-13 ALDER 0").play("2025-03-13")
    assert outcomes(market)[2:] == ["reinstate firm_under_call", "reinstate carried_out"]
    assert brief(market.lines("breaches", "defaulted state")) == ["07T17 reinstated"]
    assert (market.total("payouts", source="held_payout"), market.total("debts", "outstanding")) == (55, 0)


def test_levels_raise_the_call_ask_for_their_forms_and_last(tmp_path):
    security = "2025-03-03 ALDER surety_bond 100\n2025-03-03 ALDER letter_of_credit 8\n2025-03-03 ALDER cash 1"
    market = Market(tmp_path, f"{RULES}parameters.level_3_days = 2", security=security)
    estimates(market, "2025-03-03 ALDER 100")

    def called(day, *decisions):
        decide(market, *(f"2025-03-{day}T09:0{n} {it}" for n, it in enumerate(decisions)))
        market.play(f"2025-03-{day}", audited=False)
        return [market.total("calls", "outstanding", kind=it) for it in ("margin", "form")]

    assert called("03", "impose_level ALDER 1") == [1, 0]
    assert market.lines("standing", "level level_until") == ["1 2025-05-02"]
    assert called("04", "impose_level ALDER 2") == [6, 106]
    assert called("05", "impose_level ALDER 3", "impose_level ALDER 2_cash", "lift_level ALDER") == [11, 19]
    assert [it["value"] for it in market.explain("ALDER")[-1]["inputs"][:2]] == ["$120.00", "$19.00"]
    assert called("07", "lift_level ALDER") == [0, 0]
    assert outcomes(market)[3:] == ["impose_level level_lower", "lift_level level_too_recent", "lift_level carried_out"]
    assert market.lines("exposure", "exposure", counter_party="ALDER") == ["100.00"]


def test_a_level_feeds_the_shortfall_of_total_potential_exposure_unless_one_is_stated(tmp_path):
    market = Market(tmp_path, 'rulebook = "ercot-2026"', security="2025-03-03 ALDER cash 522500")
    market.add_table("counter_party represents commenced\nALDER neither 2024-01-01")
    decide(market, "2025-03-03T09:00 impose_level ALDER 1").play("2025-03-03", audited=False)
    assert market.total("liability", component="shortfall") == 52250
    market.add_table("date counter_party figure stated\n2025-03-04 ALDER enforcement_level 3").play("2025-03-04")
    assert market.total("liability", component="shortfall") == 104500


def test_late_payments_count_once_a_day_until_excused_or_lapsed_and_the_fourth_is_a_ground(tmp_path):
    """KESTREL's cash covers each draw many times over, and each posting restores it."""
    days = ("03", "04", "05", "06", "07")
    invoices = "\n".join(f"K{it} dam 2025-03-{it} K 10\nA{it} dam 2025-03-{it} A -10" for it in days)
    invoices += "\nK2 dam 2025-03-03 K 5\nA2 dam 2025-03-03 A -5"
    security = "\n".join(f"2025-03-{it} KESTREL cash 1000" for it in ("03", "10", "11", "12", "13", "14"))
    market = Market(tmp_path, f"{RULES}parameters.late_payment_months = 1", invoices=invoices, security=security)
    decide(market, "2025-03-10T09:00 excuse KESTREL 2025-03-07", "2025-03-10T09:01 excuse KESTREL 2025-03-05")
    decide(market, "2025-03-12T09:00 terminate KESTREL").play("2025-03-13", audited=False)
    assert market.lines("proposals", "action target") == ["impose_level 3", "terminate -"]
    decide(market, "2025-03-14T09:00 terminate KESTREL").play("2025-04-06")
    assert brief(market.lines("late-payments", "date amount drawn state")) == table("""
        06  15.00  0.00  lapsed
        07  10.00  0.00  excused
        10  10.00  0.00  counted
        11  10.00  0.00  counted
        12  10.00  0.00  counted
    """)
    assert market.lines("breaches", "state") == ["cured", "excused", "cured", "cured", "cured"]
    assert outcomes(market) == [
        "excuse carried_out",
        "excuse no_late_payment",
        "terminate no_grounds",
        "terminate carried_out",
    ]


def test_a_large_draw_counts_by_itself_once_its_invoice_is_excused(tmp_path):
    market = Market(tmp_path, RULES, invoices=SHORT, security="2025-03-03 KESTREL cash 199")
    decide(market, "2025-03-07T09:00 excuse KESTREL 2025-03-06").play("2025-03-07")
    assert market.lines("late-payments", "cause amount state") == ["invoice 100.00 excused", "draw 100.00 counted"]


def test_money_that_was_at_the_bank_in_time_is_not_late_and_one_that_is_taken_back_is(tmp_path):
    market = Market(tmp_path, RULES, invoices=SHORT, security="2025-03-03 KESTREL cash 900")
    market.play("2025-03-06", audited=False).add(receipts="W1 2025-03-06T16:00 K 100")
    returned(market, "W1 2025-03-10T09:00").play("2025-03-10")
    assert brief(market.lines("late-payments", "date state")) == ["06 on_time", "10 counted"]


def test_a_firm_that_holds_crrs_is_not_closed_out(tmp_path):
    market = Market(tmp_path, RULES, security="2025-03-03 ALDER cash 900")
    columns = "CRR_ID AccountHolder HedgeType Source Sink TimeOfUse MW ShadowPricePerMWH Month"
    market.add_table(f"{columns}\n1 AC OBL N W PeakWE 1 1 2025-05")
    decide(market, "2025-03-03T09:00 leave ALDER", "2025-03-05T09:00 close_out ALDER").play("2025-03-05")
    assert outcomes(market) == ["leave carried_out", "close_out crrs_held"]
    assert market.lines("exposure", "auction_credit", counter_party="ALDER") == ["0.00"]


def test_money_that_comes_after_a_close_out_is_settled_by_another(tmp_path):
    market = Market(tmp_path, RULES, security="2025-03-03 ALDER cash 900\n2025-03-06 ALDER cash 3")
    decide(market, "2025-03-03T09:00 leave ALDER", *(f"2025-03-0{it}T09:00 close_out ALDER" for it in "567"))
    assert outcomes(market.play("2025-03-07"))[1:] == [*["close_out carried_out"] * 2, "close_out already_ended"]
    assert market.lines("final-statements", "statement_id paid_back") == ["final-1.ALDER 900.00", "final-2.ALDER 3.00"]


def test_the_drafts_have_only_the_ageing(tmp_path):
    market = decide(Market(tmp_path, invoices=SHORT), "2025-03-10T09:00 hold_payouts KESTREL").play("2025-04-06")
    assert outcomes(market) == ["hold_payouts no_enforcement"]
    assert market.rows("late-payments") == market.rows("standing") == []
    assert market.lines("ageing-by-firm", "counter_party days_0_30 days_31_60 overdue") == [
        "KESTREL 0.00 100.00 100.00"
    ]
