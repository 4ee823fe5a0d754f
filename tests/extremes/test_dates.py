"""Each date and size at an end of its range, and past it."""

import csv
import re
from datetime import date, time, timedelta
from random import Random

import pytest

from extremes.market import FIRST_MONTH, LARGEST, LAST_MONTH, SEEDS, SMALLEST, BusyMarket, take_unchecked, toml
from folders import faults_of
from support import Market
from treasury import SHORT, decide, plan
from wattfall.python_api.frames import frame
from wattfall_core import ranges
from wattfall_core.catalogue import REPORTS
from wattfall_core.problems import BadInput
from wattfall_core.times import YEARS, days, month_of
from wattfall_intake.folder.reading import read_market
from wattfall_intake.service import Intake
from wattfall_tables.catalogue import loose_tables
from wattfall_tables.notation import Notation

FAR_OUT = ["9" * 25, "-" + "9" * 25, "1e400", "nan", "inf", "1999-12-31", "2100-01-01", "9999-12-31", "0001-01-01"]
FAR_OUT += ["2100-01", "0000-01", "9999-12-31T23:00", "0001-01-01T00:00+14:00"]
CALENDAR = "kind period invoice_date due_date payout_date"
STRIP = "hedge source sink block first_month last_month mw"


@pytest.mark.parametrize("table", loose_tables(), ids=lambda it: it.name)
def test_every_column_that_is_not_text_has_a_range(table):
    """Files, HTTP, Kafka and what-ifs all read a table's cells through these."""
    for column in table.columns:
        for cell in FAR_OUT:
            try:
                value = column.parse(cell, Notation())
            except ValueError:
                continue
            assert isinstance(value, str) and value.lower() == cell.lower(), f"{column.name} takes {cell}"


@pytest.mark.parametrize(("month", "sizes"), [(FIRST_MONTH, SMALLEST), (LAST_MONTH, LARGEST)])
def test_a_market_at_the_end_of_the_calendar_and_of_every_size(tmp_path, month, sizes):
    market = BusyMarket(tmp_path, month=month, sizes=sizes).survives()
    assert market.state("RUN") == "cleared"
    for name, report in REPORTS.items():
        assert len(frame(report, rows := market.rows(name))) == len(rows)


def dated_market(home, month):
    """A busy market with the dated tables that it lacks."""
    market = BusyMarket(home, month=month)
    day, coming = market.day, month_of(market.end)
    decide(market.promise(f"{day(12)} 5"), f"{day(8)} use_activity {month} {month}")
    tables = {
        "returned_receipt_id time": f"W1 {day(13)}",
        CALENDAR: f"card {month} {day(12)} {day(20)} {day(25)}\ndam - {day(0)} {day(2)} {day(6)}",
        "date counter_party form amount expires": f"{day(1)} KESTREL guarantee 5 {day(9)}",
        "date counter_party unbilled": f"{day(1)} ELM 5",
        "source sink resolution first_day last_day approved": f"WEST NORTH R {day(-3)} {day(-2)} {day(1)}",
        f"transfer_id date from to {STRIP}": f"T {day(9)} AC CC OBL WEST NORTH PeakWD {coming} {coming} 1",
        "bank_account date closing_balance": f"1 {day(2)} 5",
        "hour_start participant_id credit charge": f"{day(1)}T10:00 AC 5 0",
    }
    for header, rows in tables.items():
        market.add_table(f"{header}\n{rows}")
    return market


def move(file, random, year):
    """Some of the dates of a file's first row go to another year."""
    rows = list(csv.reader(file.read_text().splitlines()))
    dated = [column for column, cell in enumerate(rows[1]) if re.match(r"\d{4}-\d\d", cell)]
    for column in random.sample(dated, random.choice([min(1, len(dated)), len(dated)])):
        rows[1][column] = f"{year}{rows[1][column][4:]}".replace("-02-29", "-02-28")
    file.write_text("".join(",".join(row) + "\n" for row in rows))


@pytest.mark.parametrize("seed", range(SEEDS or 4))
def test_dates_a_century_off_are_refused_or_played(tmp_path, seed):
    """A move that is refused is taken back, and so is one that would start the clock a century sooner."""
    random, (month, year) = Random(seed), [(FIRST_MONTH, YEARS[-1]), (LAST_MONTH, YEARS[0])][seed % 2]
    market, moved = dated_market(tmp_path, month), 0
    for file in random.sample(sorted(market.folder.glob("*.csv")), 12):
        before = file.read_text()
        move(file, random, year)
        try:
            inputs = Intake().screen(read_market(market.folder))
            starts = [it.effective(time(8)) for it in inputs if it.starts_clock]
        except BadInput:
            starts = []
        if not starts or min(starts).year != market.start.year:
            file.write_text(before)
        moved += file.read_text() != before
    assert moved
    market.survives()


def test_the_longest_terms_at_both_ends_of_the_calendar(tmp_path):
    market = BusyMarket(tmp_path)
    terms = "2000-01-01 2009-12-31", "2090-01-01 2099-12-31"
    market.add({f"FAR long_term {market.start}": "\n".join(f"CC BUY OBL WEST NORTH {it} PeakWD 1 1" for it in terms)})
    assert len(market.survives().rows("invoices", participant_id="CC", kind="auction")) == 240


def chain_of(proxies):
    return "\n".join(f"P{n} NORTH {f'P{n + 1}' if n < proxies else '-'}" for n in range(proxies + 1))


def closed_for(weekdays):
    listed = [str(it) for it in days(date(2025, 3, 4), date(2025, 12, 31)) if it.isoweekday() <= 5]
    return f"business_holidays = [{', '.join(listed[:weekdays])}]"


def after(day, count):
    return date.fromisoformat(day) + timedelta(count)


# Each makes a market with one count or span of that size. Then come the most that it may be, and the refusal of more.
LIMITS = {
    "instalments": (
        lambda market, n: plan(market, "2025-03-10", *(f"{after('2025-03-11', it)} 0.01" for it in range(n))),
        ranges.INSTALMENTS,
        "row 2, column plan_id: 'P1' has 1,201 instalments; a plan has from 1 to 1,200",
    ),
    "proxies": (
        lambda market, n: market.add(points=chain_of(n)),
        ranges.PROXIES,
        "row 2, column proxy: 'P1' makes the chain of proxies behind 'P0' too long; a chain has from 0 to 32",
    ),
    "holidays": (
        lambda market, n: market.set(closed_for(n)),
        ranges.HOLIDAYS_A_YEAR,
        "market.toml: business_holidays has 101 weekdays of 2025; a year has from 0 to 100",
    ),
    "dates of change": (
        lambda market, n: market.set(
            f"parameters.uplift_cap = {toml({after('2025-01-01', it): str(1 + it % 2) for it in range(n)})}"
        ),
        ranges.DATES_OF_CHANGE,
        "market.toml: the parameters have values as of 1,201 dates; there may be from 0 to 1,200",
    ),
    "days to invoice": (
        lambda market, n: market.add_table(f"{CALENDAR}\ncard 2025-02 {after('2025-02-28', n)} 2027-04-01 2027-04-02"),
        ranges.DAYS_TO_INVOICE,
        "row 2, column invoice_date: '2027-03-02' must be within 731 days after the end of 2025-02, so by 2027-03-01",
    ),
    "days to pay": (
        lambda market, n: market.add_table(f"{CALENDAR}\ndam - 2025-03-03 {after('2025-03-03', n)} 2026-04-01"),
        ranges.DAYS_TO_PAY,
        "row 2, column due_date: '2026-03-05' must be within 366 days after the invoice date",
    ),
    "days to pay for an auction": (
        lambda market, n: market.add_table(f"{CALENDAR}\nauction - 2025-03-03 {after('2025-03-03', n)} 2040-04-01"),
        ranges.DAYS_TO_PAY_FOR_AUCTION,
        "row 2, column due_date: '2040-03-25' must be within 5,500 days after the invoice date",
    ),
    "days to pay out": (
        lambda market, n: market.add_table(f"{CALENDAR}\ndam - 2025-03-03 2025-03-06 {after('2025-03-06', n)}"),
        ranges.DAYS_TO_PAY_OUT,
        "row 2, column payout_date: '2026-03-08' must be within 366 days after the due date",
    ),
}


@pytest.mark.parametrize(("build", "most", "refusal"), LIMITS.values(), ids=LIMITS)
def test_a_count_or_a_span_is_played_at_its_limit_and_refused_past_it(tmp_path, build, most, refusal):
    market = build(Market(tmp_path / "within", invoices=SHORT), most).play("2025-03-11")
    assert market.rows("alerts", kind="turn_failed") == []
    with pytest.raises(BadInput, match=re.escape(refusal)) as refused:
        build(Market(tmp_path / "past", invoices=SHORT), most + 1).play("2025-03-11")
    assert {it.code for it in refused.value.problems} == {"out_of_range"}


def test_a_new_proxy_may_not_lengthen_a_chain_that_the_books_hold(tmp_path):
    market = Market(tmp_path, invoices=SHORT, points=chain_of(ranges.PROXIES)).play("2025-03-03")
    [file] = market.folder.glob("*points.csv")
    file.write_text("point,zone,proxy\nP32,NORTH,P33\n")
    assert faults_of(market.play, "2025-03-04") == [("out_of_range", file.name, 2, "proxy")]


def test_a_longer_chain_that_the_books_hold_stands_and_can_be_cut(tmp_path):
    market = take_unchecked(Market(tmp_path, invoices=SHORT, points=chain_of(40)), date(2025, 3, 3))
    [file] = market.folder.glob("*points.csv")
    file.write_text("point,zone,proxy\nP1,WEST,P2\n")
    assert market.play("2025-03-04").taken == 1
    file.write_text("point,zone,proxy\nP20,NORTH,\nP40,NORTH,P0\n")
    assert set(faults_of(market.play, "2025-03-05")) == {("out_of_range", file.name, 3, "proxy")}
    file.write_text("point,zone,proxy\nP20,NORTH,\n")
    assert market.play("2025-03-05").taken == 1


def test_books_with_years_of_holidays_play_on(tmp_path):
    closed = ", ".join(map(str, days(date(2025, 4, 2), date(2030, 12, 31))))
    market = BusyMarket(tmp_path, more=f"business_holidays = [{closed}]")
    take_unchecked(market, market.start).survives()
    assert market.lines("forecast-totals", "end_date", source="uplift")[0] > "2031"
