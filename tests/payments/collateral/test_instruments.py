"""Letters and bonds through four months. Pecan's cap is 2,000 until it is downgraded on 10 March, and then 1,400."""

import shutil

import pytest

from controlled import NO_DEPOSIT
from studies.test_audit import forge
from support import Books, Market
from treasury import decide
from wattfall_payments.collateral.invariants import instruments_add_up, issuers_add_up

SETTINGS = f"{NO_DEPOSIT}insurer_cap_per_firm = 100\ninsurer_cap_per_group = 250\n"
ISSUERS = """date issuer kind S&P Moody's net_worth am_best_size insurer_group
    2025-01-02 Pecan bank AAA Aaa 100000
    2025-03-10 Pecan bank AAA A3 100000
    2025-01-02 Sotol bank AA - 100000
    2025-03-10 Sotol bank BBB+ - 100000
    2025-01-02 Mesa insurer A - - XV Plains
    2025-01-02 Butte insurer A - - XII PLAINS"""
ROWS = """security_id date counter_party form amount expires instrument issuer evergreen
    A1 2025-03-03 ALDER letter_of_credit 1500 2025-12-31 L1 Pecan
    B1 2025-03-04 BIRCH letter_of_credit 500.01 2025-12-31 L2 Pecan
    B2 2025-03-05 BIRCH letter_of_credit 500 2025-03-31 L2 PECAN
    A2 2025-03-06 ALDER letter_of_credit 0.01 - L1
    C1 2025-03-11 CEDAR letter_of_credit 1 2025-12-31 - Pecan
    B3 2025-03-12 BIRCH letter_of_credit 0 2025-09-30 L2
    A3 2025-07-09 ALDER letter_of_credit 50 - L1
    A4 2025-07-10 ALDER letter_of_credit 50 2026-12-31 L1
    B4 2025-07-10 BIRCH letter_of_credit 0 2025-12-31 L2
    A5 2025-07-11 ALDER letter_of_credit -700 - L1
    B5 2025-07-14 BIRCH letter_of_credit 0 2025-12-31 L2

    E1 2025-03-03 ELM letter_of_credit 70 2025-03-31 G1 Sotol 1
    E2 2025-03-11 ELM letter_of_credit 1 - G1
    E3 2025-05-05 ELM letter_of_credit 0 - G1 - 0

    H1 2025-03-03 HERON surety_bond 100 - S1 Mesa
    H2 2025-03-04 HERON surety_bond 0.01 - S2 Mesa
    H3 2025-03-04 HERON surety_bond 100 - S3 Butte
    C2 2025-03-05 CEDAR surety_bond 50.01 - S4 Butte
    C3 2025-03-05 CEDAR surety_bond 5 - S5 Pecan
    C4 2025-03-05 CEDAR surety_bond 5 - S6 Messa
    C5 2025-03-05 CEDAR surety_bond -5 - S7

    K1 2025-03-03 KESTREL letter_of_credit 60 2025-03-20 N1
    K2 2025-03-03 KESTREL letter_of_credit 60 2025-03-25 N2
    K3 2025-03-04 KESTREL letter_of_credit 0 2025-04-30 N1
    K4 2025-03-04 KESTREL letter_of_credit 0 2025-03-21 N2
    K5 2025-05-02 KESTREL letter_of_credit 0 2025-12-31 N1
    K6 2025-05-05 KESTREL letter_of_credit 20 2025-12-31 N1
    K7 2025-05-06 KESTREL letter_of_credit 20 2026-12-31 N1"""


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    invoices = "D1 dam 2025-03-03 K 100\nD2 dam 2025-03-03 O -100"
    market = Market(tmp_path_factory.mktemp("desk"), SETTINGS, invoices=invoices).add_table(ISSUERS).add_table(ROWS)
    decide(market, "2025-05-07 correct K7 security 0").play("2025-03-12", audited=False)
    market.in_march = {it: market.rows(it) for it in ("issuers", "alerts", "exposure")}
    return market.play("2025-07-14")


def history(market, number):
    return market.lines("instrument-history", "date change amount held expires", instrument=number)


def refusals(market, *ids):
    return [" ".join(market.lines("security-refusals", "code", security_id=it)) for it in ids]


def test_a_bank_issues_up_to_its_cap_and_a_refused_row_is_kept_until_another_takes_its_place(market):
    assert market.lines("security-refusals", "security_id amount code replaced_by", instrument="L2") == [
        "B1 500.01 issuer_cap_exceeded B2",
        "B4 0.00 amendments_closed B5",
    ]
    assert refusals(market, "A2") == ["issuer_cap_exceeded"]
    assert {"security_refused A4", "security_refused C1"} <= set(market.alerts())
    assert "security_refused B1" not in market.alerts()


def test_after_a_downgrade_letters_stand_and_new_ones_are_refused(market):
    issuers = {it["issuer"]: it for it in market.in_march["issuers"]}
    shown = ("rating", "cap", "used", "room", "state", "over_since")
    assert [issuers["Pecan"][it] for it in shown] == ["A3", "1400.00", "2000.00", "0.00", "over_cap", "2025-03-10"]
    assert [issuers["Sotol"][it] for it in shown] == ["BBB+", "0.00", "70.00", "0.00", "not_eligible", "2025-03-10"]
    assert [it["subject"] for it in market.in_march["alerts"] if it["kind"] == "issuer_over_cap"] == ["Pecan", "Sotol"]
    assert [it["security"] for it in market.in_march["exposure"][:2]] == ["1500.00", "500.00"]
    assert refusals(market, "C1", "E2") == ["issuer_cap_exceeded", "issuer_not_eligible"]


def test_amendments_end_after_four_months_over_the_cap_and_come_back_below_it(market):
    assert refusals(market, "B3", "A3", "A4", "A5", "B5") == ["", "", "amendments_closed", "", ""]
    assert history(market, "L1") == [
        "2025-03-03 issued 1500.00 1500.00 2025-12-31",
        "2025-07-09 increased 50.00 1550.00 2025-12-31",
        "2025-07-11 returned -700.00 850.00 2025-12-31",
    ]
    assert market.lines("issuers", "used room state over_since", issuer="Pecan") == ["1350.00 50.00 ok -"]
    assert not [it for it in market.alerts() if it.startswith("issuer_over_cap")]
    [explained] = market.explain("Pecan")
    assert [it["value"] for it in (explained, *explained["inputs"])] == ["$50.00", "$1,400.00", "$1,350.00"]


def test_an_insurer_is_capped_for_each_firm_and_with_its_group(market):
    assert refusals(market, "H2", "H3", "C2") == ["issuer_cap_exceeded", "", "issuer_cap_exceeded"]
    assert market.lines("issuers", "cap issued used", kind="insurer") == ["250.00 100.00 200.00"] * 2


def test_a_row_that_does_not_fit_the_register_changes_nothing(market):
    codes = ["issuer_not_eligible", "unknown_issuer", "unknown_instrument", "terms_conflict", "unknown_instrument"]
    assert refusals(market, "C3", "C4", "C5", "K4", "K5") == codes
    assert market.rows("security", counter_party="CEDAR") == []


def test_an_evergreen_letter_renews_itself_until_notice_is_given(market):
    assert history(market, "G1") == [
        "2025-03-03 issued 70.00 70.00 2025-03-31",
        "2025-04-01 renewed 0.00 70.00 2025-04-30",
        "2025-05-01 renewed 0.00 70.00 2025-05-31",
        "2025-05-05 notice_given 0.00 70.00 2025-05-31",
        "2025-06-01 expired -70.00 0.00 2025-05-31",
    ]


def test_credit_warns_neither_of_an_evergreen_letter_nor_of_one_that_was_extended(market):
    assert {it["expiring"] for it in market.in_march["exposure"]} == {"0.00"}
    warned = [it for it in market.rows("alerts", kind="security_expiring") if it["subject"].startswith("ELM")]
    assert [(it["raised"][:10], it["cleared"][:10]) for it in warned] == [("2025-05-05", "2025-06-01")]


def test_a_draw_takes_what_now_ends_soonest_and_a_lapsed_letter_is_renewed_with_its_amount(market):
    assert market.lines("instruments", "posted drawn expired held state", counter_party="KESTREL") == [
        "80.00 40.00 20.00 20.00 held",
        "60.00 60.00 0.00 0.00 drawn",
    ]
    changes = market.lines("instrument-history", "change", instrument="N1")
    assert changes == ["issued", "extended", "drawn", "expired", "renewed", "extended", "increased", "corrected"]
    assert "instrument_doubled K7" in market.alerts()


def test_the_invariants_fail_on_wrong_rows(market):
    instruments, history, security, issuers = map(
        market.rows, ("instruments", "instrument-history", "security", "issuers")
    )
    assert len(list(instruments_add_up(instruments, history[1:], security))) == 1
    assert len(list(instruments_add_up(instruments, history, security[1:]))) == 1
    assert len(list(issuers_add_up(issuers, instruments[1:]))) == 1


@pytest.mark.parametrize("forged", [{"expires": "2030-01-01"}, {"evergreen": 12}, {"security_id": ""}])
def test_the_audit_finds_terms_that_no_row_gave(market, tmp_path, forged):
    books = Books(market.folder, shutil.copytree(market.store, tmp_path / "store"))
    forge(books, "InstrumentRecorded", lambda fields: fields.update(forged))
    assert books.audit().faults["inputs"]
