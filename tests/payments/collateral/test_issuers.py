"""Ratings as people type them, and the caps that follow."""

from datetime import date

import pytest

from bank_support import refused
from wattfall_core.parameters import Parameters
from wattfall_payments.collateral.issuers import cap
from wattfall_tables.reading import read_rows

RULES = Parameters.model_construct()  # the defaults
BANK = {"date": "2025-03-03", "issuer": "Pecan", "kind": "bank", "net_worth": "10000000000"}
INSURER = {"date": "2025-03-03", "issuer": "Mesa", "kind": "insurer", "sp": "A-", "am_best_size": "XII"}
LETTER = {"security_id": "S", "date": "2025-03-03", "counter_party": "ELM", "form": "letter_of_credit", "amount": "5"}


def issuer(base=BANK, **cells):
    [rated] = read_rows("issuers", [base | cells], "issuers.csv")
    return rated


def millions(rated):
    return cap(RULES, rated).total / 10**8


@pytest.mark.parametrize(
    ("sp", "moodys", "most"),
    [
        ("AAA", "Aaa", 200),
        ("AA+", "Aa1", 190),
        ("AA", "Aa2", 180),
        ("AA-", "Aa3", 170),
        ("A+", "A1", 160),
        ("A", "A2", 150),
        ("A-", "A3", 140),
        ("BBB+", "Baa1", 0),
    ],
)
def test_a_bank_may_issue_two_percent_of_its_net_worth_and_a_tenth_less_for_each_notch(sp, moodys, most):
    assert [millions(issuer(**cells)) for cells in ({"sp": sp}, {"fitch": sp}, {"moodys": moodys})] == [most] * 3


def test_the_lowest_rating_counts_and_no_cap_is_above_750_million():
    assert millions(issuer(sp="AAA", fitch="A", moodys="Aa3")) == 150
    assert millions(issuer(sp="AAA", moodys="Baa1")) == 0
    assert millions(issuer(sp="NR", moodys="WR")) == 0
    assert millions(issuer(sp="AAA", net_worth="200000000000")) == 750
    assert millions(issuer(sp="AAA", net_worth="-5")) == 0


def test_an_insurer_needs_its_rating_and_size_xii():
    assert [millions(issuer(INSURER, **it)) for it in ({}, {"am_best_size": "XI"}, {"sp": "BBB+"})] == [100, 0, 0]


@pytest.mark.parametrize(
    ("column", "meant", "spellings"),
    [
        ("sp", "A-", ["a-", "A−", "A –", "A- (stable)", "A-/Negative", "A-/Stable/A-2", "A- *-", "A-u"]),
        ("sp", "A", ["A/A-1", "A (watch neg)"]),
        ("fitch", "AA-", ["AA-/F1+", "aa- RWN"]),
        ("moodys", "Aa2", ["AA2", "Aa 2", "Aa2 (cr)", "Aa2/P-1", "Aa2, negative outlook"]),
        ("moodys", "", ["NR", "n/a", "-", "Not rated"]),
        ("am_best_size", 15, ["xv", "15", "Class XV", "A++ XV", "A+ (XV)", "A- (Excellent) XV"]),
    ],
)
def test_a_rating_is_read_as_it_is_typed(column, meant, spellings):
    assert [getattr(issuer(INSURER, **{column: it}), column) for it in spellings] == [meant] * len(spellings)


@pytest.mark.parametrize(
    ("table", "row", "column"),
    [
        *(("issuers", BANK | {"sp": it}, "sp") for it in ("A-1", "A1", "A/BBB+", "A - stable", "AAA+", "good")),
        ("issuers", BANK | {"moodys": "A-"}, "moodys"),
        ("issuers", BANK | {"net_worth": ""}, "net_worth"),
        ("issuers", BANK | {"insurer_group": "Mesa"}, "insurer_group"),
        *(("issuers", INSURER | {"am_best_size": it}, "am_best_size") for it in ("", "XVI", "A+", "0")),
        ("security", LETTER | {"form": "cash", "instrument": "7"}, "instrument"),
        ("security", LETTER | {"form": "guarantee", "issuer": "Pecan"}, "issuer"),
        ("security", LETTER | {"amount": "0", "issuer": "Pecan"}, "instrument"),
        ("security", LETTER | {"evergreen": "12"}, "evergreen"),
        ("security", LETTER | {"amount": "-1", "instrument": "7", "evergreen": "0"}, "evergreen"),
        ("cash_yields", {"month": "2025-03", "annual_percent": "425"}, "annual_percent"),
        ("cash_yields", {"month": "2025-03", "annual_percent": "-1"}, "annual_percent"),
        ("cash_yields", {"month": "2025-03", "annual_percent": "4", "date": "2025-03-31"}, "date"),
    ],
)
def test_what_could_be_misread_is_refused(table, row, column):
    problem = refused(read_rows, table, [row], "file.csv")
    assert (problem.row, problem.column) == (1, column)


def test_a_yield_may_have_its_sign():
    [it] = read_rows("cash_yields", [{"month": "2025-03", "annual_percent": "4.25 %", "date": "2025-04-02"}], "y.csv")
    assert (it.annual_percent, it.day) == (4_250_000, date(2025, 4, 2))
