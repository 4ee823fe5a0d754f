import csv
import io
import json
from datetime import date, datetime

import icalendar
import openpyxl
import pytest
from lxml import etree

from documents_support import needs_public_data, schema
from folders import faults_of
from support import PUBLIC_DATA, Market, pays_on_time, wattfall
from wattfall_core import rulebooks
from wattfall_core.times import CENTRAL
from wattfall_intake.calendar import lines_of, market_and_auctions, read_auctions, render
from wattfall_intake.folder.reading import read_market

ACTIVITY = PUBLIC_DATA / "calendars" / "CRRActivityCalendar_2026-2028_UPD_02-13-2026_UPD.xlsx"
PUBLISHED = "kind period invoice_date due_date payout_date\n"
PARAMETERS = '[parameters]\nlate_fee_percent = "10"\nenergy_invoicing = { 2025-05-01 = "netted" }'
on = date.fromisoformat


def under(rulebook="combined", holidays=(), **parameters):
    return market_and_auctions([rulebooks.adopt("test", rulebook, parameters, map(on, holidays))])[0]


def dates(lines, **where):
    """The invoice, due and payout dates of the lines that match, which must agree."""
    found = [it for it in lines if all(str(getattr(it, name)) == value for name, value in where.items())]
    (agreed,) = {f"{it.invoice_date} {it.due_date} {it.payout_date}" for it in found}
    return agreed


def folder_lines(market, year):
    rules, auctions = market_and_auctions(read_market(market.folder))
    return lines_of(rules, year, auctions)


def test_an_operating_day_and_its_month():
    rows = render(under(), lines_of(under(), 2025), "csv").decode().splitlines()
    assert [it for it in rows if it.split(",")[1] == "2025-11-25" or it.split(",")[2] == "2025-11"] == [
        "dam,2025-11-25,,,2025-12-01,dam,2025-12-01,2025-12-04,2025-12-05,2025-12-15,computed",
        "rtm_initial,2025-11-25,,,2025-12-01,rtm,2025-12-01,2025-12-04,2025-12-05,2025-12-15,computed",
        "rtm_final,2025-11-25,,,2026-01-20,rtm,2026-01-20,2026-01-23,2026-01-26,2026-02-03,computed",
        "rtm_true_up,2025-11-25,,,2026-05-26,rtm,2026-05-26,2026-05-29,2026-06-01,2026-06-09,computed",
        "card,,2025-11,,2025-12-05,card,2025-12-08,2025-12-15,2025-12-16,2025-12-22,computed",
        "balancing,,2025-11,,2025-12-05,balancing,2025-12-08,2025-12-11,2025-12-11,2025-12-22,computed",
        "late_fee,,2025-11,,,late_fee,2025-12-10,2025-12-16,2025-12-17,2025-12-26,computed",
        "card_true_up,,2025-11,,2026-01-26,card,2026-01-27,2026-02-03,2026-02-04,2026-02-10,computed",
        "long_term_month,,2025-11,,,auction,,2025-10-17,2025-10-20,,computed",
    ]
    assert len(rows) == 1 + 365 * 4 + 12 * 5


@pytest.mark.parametrize(
    ("rulebook", "kind", "expected"),
    [
        ("combined", "dam", "2021-11-23 2021-11-29 2021-11-30"),
        ("combined", "card", "2010-12-27 2011-01-03 2011-01-04"),
        ("combined", "late_fee", "2021-02-10 2021-02-16 2021-02-17"),
        ("ercot-2026", "settlement", "2021-02-23 2021-02-25 2021-02-26"),
        ("ercot-2026", "settlement", "2021-05-05 2021-05-07 2021-05-10"),
        ("ercot-2026", "settlement", "2022-08-11 2022-08-15 2022-08-16"),
    ],
)
def test_worked_dates(rulebook, kind, expected):
    market = under(rulebook, ["2010-12-24"], final_posting_days=53)  # which put October's true-up on 27 December 2010
    assert dates(lines_of(market, int(expected[:4])), invoice_kind=kind, invoice_date=expected[:10]) == expected


def test_the_balancing_account_has_a_true_up_under_the_rules_in_force():
    lines = lines_of(under("ercot-2026"), 2025)
    assert dates(lines, kind="balancing_true_up", month="2025-11") == "2026-01-27 2026-02-03 2026-02-04"


def test_a_line_for_a_monthly_auction_leaves_deferred_months_alone(tmp_path):
    market = Market(tmp_path, auctions={"LT long_term 2025-02-21": "KC BUY OPT X Y 2025-09-01 2025-09-30 PeakWD 1 1"})
    market.add_table(PUBLISHED + "auction - 2025-02-24 2025-02-28 2025-03-03")
    assert dates(folder_lines(market, 2025), auction_id="LT") == "2025-02-24 2025-08-19 2025-08-20"


def test_the_balancing_payout_follows_a_published_rtm_line(tmp_path):
    market = Market(tmp_path).add_table(PUBLISHED + "rtm - 2025-04-07 2025-04-17 2025-04-18")
    assert dates(folder_lines(market, 2025), kind="balancing", month="2025-03") == "2025-04-08 2025-04-18 2025-04-18"


def test_a_markets_holidays_and_dated_parameters():
    lines = lines_of(under(holidays=["2026-03-04"], energy_due_bank_days={"2026-06-01": 1}), 2026)
    assert dates(lines, kind="dam", operating_day="2026-03-02") == "2026-03-05 2026-03-10 2026-03-11"
    assert dates(lines, kind="dam", operating_day="2026-05-27") == "2026-05-29 2026-06-03 2026-06-04"
    assert dates(lines, kind="dam", operating_day="2026-05-28") == "2026-06-01 2026-06-02 2026-06-03"


@needs_public_data
def test_all_77_of_ercots_auction_dates():
    """ERCOT now invoices a long-term auction whole, and assigns ownership on the payout day."""
    auctions, market = read_auctions(ACTIVITY), under("ercot-2026")
    lines = [line for year in range(2025, 2030) for line in lines_of(market, year, auctions) if line.auction_id]
    rows = openpyxl.load_workbook(ACTIVITY, data_only=True).worksheets[0].iter_rows(min_row=5, values_only=True)
    published = {(row[0], row[8].date(), row[9].date()) for row in rows if row[0]}
    assert len(published) == 77
    assert lines[0].month == "2026-01" and "2027-01/2027-06" in {it.month for it in lines}
    assert {(it.auction_id, it.invoice_date, it.payout_date) for it in lines} == published


def test_a_plain_schedule_of_auctions(tmp_path):
    path = tmp_path / "schedule.csv"
    path.write_text("auction_id,kind,completed,start_date,end_date\nLT,long_term,2025-11-20,2025-12-01,2026-03-31\n")
    lines = [it for it in lines_of(under(), 2026, read_auctions(path)) if it.auction_id]
    assert [f"{it.month} {it.invoice_date} {it.due_date}" for it in lines] == [
        "2026-02 2025-11-21 2026-01-20",
        "2026-03 2025-11-21 2026-02-19",
    ]
    path.write_text(path.read_text().replace("2026-03", "2025-03"))
    [(code, _, row, column)] = faults_of(read_auctions, path)
    assert (code, row, column) == ("bad_row", 2, "end_date")


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    market = Market(
        tmp_path_factory.mktemp("published"),
        pays_on_time(BIRCH="2025-01-01") + PARAMETERS,
        invoices="""
            D1 dam 2025-03-03 K 100
            D2 dam 2025-03-03 A -100
            D3 dam 2025-03-04 K 100
            D4 dam 2025-03-04 A -100
            D5 dam 2025-05-05 K 100
            R1 rtm 2025-03-03 B 100
            R2 rtm 2025-03-03 A -100
        """,
        load="2025-03-05T17:00 A NORTH 10\n2025-04-05T17:00 A NORTH 10\n2025-03-05T17:00 C NORTH 10 final\n"
        "2025-03-05T17:00 A NORTH 10 final",
        auctions={
            "M monthly 2025-02-20": "KC BUY OPT X Y 2025-03-01 2025-03-31 PeakWD 10 0.002",
            "LT long_term 2025-02-21": "KC BUY OPT X Y 2025-04-01 2025-05-31 PeakWD 10 0.002",
        },
    )
    market.add_table(
        f"""{PUBLISHED}
        dam - 2025-03-03 2025-03-10 2025-03-12
        auction 2025-05 2025-02-24 2025-04-22 2025-04-24
        card 2025-03 2025-04-10 2025-04-14 2025-04-15
        balancing 2025-03 2025-04-10 2025-04-16 2025-04-16
        card_true_up 2025-03 2025-05-19 2025-05-21 2025-05-22
        late_fee 2025-03 2025-04-14 2025-04-22 2025-04-23
        uplift - 2025-09-02 2025-09-04 2025-09-05
        """
    )
    return market.play("2025-05-20")


def test_a_published_calendar_overrides_only_its_own_lines(published):
    lines = folder_lines(published, 2025)
    assert {
        (it.kind, f"{it.invoice_date} {it.due_date} {it.payout_date}") for it in lines if it.source == "published"
    } == {
        ("dam", "2025-03-03 2025-03-10 2025-03-12"),
        ("auction", "2025-02-24 2025-04-22 2025-04-24"),
        ("card", "2025-04-10 2025-04-14 2025-04-15"),
        ("balancing", "2025-04-10 2025-04-16 2025-04-16"),
        ("card_true_up", "2025-05-19 2025-05-21 2025-05-22"),
        ("late_fee", "2025-04-14 2025-04-22 2025-04-23"),
        ("uplift", "2025-09-02 2025-09-04 2025-09-05"),
    }
    assert dates(lines, invoice_kind="rtm", invoice_date="2025-03-03") == "2025-03-03 2025-03-06 2025-03-07"


def test_the_calendar_has_the_dates_of_the_invoices_that_a_market_issues(published):
    listed = {
        f"{it.invoice_kind} {it.month or '-'} {it.invoice_date} {it.due_date} {it.payout_date}"
        for it in folder_lines(published, 2025)
    }
    issued = set(published.lines("invoices", "kind period invoice_date due_date payout_date"))
    assert {it.split()[0] for it in issued} == {"dam", "rtm", "settlement", "auction", "card", "balancing", "late_fee"}
    assert issued - listed == set()
    assert {"card 2025-03 2025-04-10 2025-04-14 2025-04-15", "card 2025-03 2025-05-19 2025-05-21 2025-05-22"} < issued


def events(market, lines):
    calendar = icalendar.Calendar.from_ical(render(market, lines, "ics"))
    assert calendar.get_missing_tzids() == set()
    return {str(it["summary"]): it for it in calendar.events}


def test_an_event_keeps_its_uid_when_its_date_moves(published):
    market, auctions = market_and_auctions(read_market(published.folder))
    before, after = (
        events(it, [line for line in lines_of(it, 2025, auctions) if line.month]) for it in (under(), market)
    )
    due = "Due: CARD invoices for 2025-03"
    assert before[due].start == datetime(2025, 4, 15, 17, tzinfo=CENTRAL)
    assert after[due].start == datetime(2025, 4, 14, 17, tzinfo=CENTRAL)
    assert after["Paid out: CARD invoices for 2025-03"].start == on("2025-04-15")
    assert {name: it.uid for name, it in before.items()} == {name: it.uid for name, it in after.items()}
    assert len({it.uid for it in after.values()}) == len(after)


def test_the_statements_of_one_invoice_share_its_events():
    lines = [it for it in lines_of(under(), 2025) if it.invoice_kind == "dam" and it.invoice_date == on("2025-03-04")]
    found = events(under(), lines)
    assert len(found) == 4
    assert str(found["Due: DAM invoices of 2025-03-04"]["description"]).splitlines() == [
        f"DAM statement for {day}" for day in ("2025-02-28", "2025-03-01", "2025-03-02")
    ]


def test_xml_gives_central_times():
    first = etree.fromstring(render(under(), lines_of(under(), 2025), "xml"))[4 * 63]
    assert {it.tag: it.text for it in first} == {
        "SETTLEMENTTYPE": "DAM",
        "OPERATINGDATE": "2025-03-05",
        "INVOICEDATE": "2025-03-07T00:00:00-06:00",
        "INVOICEDUEDATE": "2025-03-12T17:00:00-05:00",
        "INVOICEPAYOUTDATE": "2025-03-13T00:00:00-05:00",
        "POSTDATE": "2025-03-07T00:00:00-06:00",
        "DISPUTEDATE": "2025-03-21T00:00:00-05:00",
    }


@needs_public_data
def test_xml_is_valid(published):
    lines = folder_lines(published, 2025)
    schema("Settlements_Calendar").validate(render(under(), lines[:8] + lines[-90:], "xml").decode())


def test_the_command_reads_a_folder_or_its_books(published, tmp_path):
    from_folder = wattfall("calendar", 2025, "--folder", published.folder, "--format", "csv")
    assert wattfall("calendar", 2025, "--store", published.store, "-o", tmp_path / "books.json").returncode == 0
    rows = list(csv.DictReader(io.StringIO(from_folder.stdout)))
    assert rows == json.loads((tmp_path / "books.json").read_text())
    assert [it["month"] for it in rows if it["auction_id"] == "LT"] == ["2025-04", "2025-05"]


def test_the_command_needs_no_store(tmp_path):
    assert wattfall("calendar", 2026, "--kind", "card", "--format", "xlsx", cwd=tmp_path).stdout == (
        "Saved calendar-2026.xlsx\n"
    )
    rows = list(openpyxl.load_workbook(tmp_path / "calendar-2026.xlsx").active.values)
    assert (len(rows), rows[1][2], rows[1][6]) == (13, "2026-01", datetime(2026, 2, 6))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("--rulebook", "ercot"), "unknown rulebook 'ercot'"),
        (("--rulebook", "combined", "--store", "x"), "only one of"),
    ],
)
def test_bad_arguments(arguments, cause):
    done = wattfall("calendar", 2026, *arguments)
    assert (done.returncode, done.stdout) == (2, "")
    assert cause in done.stderr
