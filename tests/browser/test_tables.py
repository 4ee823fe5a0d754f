"""Tables: their order, filter, pages, exports and past days, and where their amounts lead."""

import csv
import re
from decimal import Decimal
from urllib.parse import parse_qs

import pytest
from playwright.sync_api import expect

from browsing import choose, field, lines, panel, settle, show

pytestmark = pytest.mark.browser


def exported(page, within=None):
    with page.expect_download() as saved:
        (within or page).get_by_text("CSV", exact=True).click()
    return list(csv.DictReader(saved.value.path().read_text().splitlines()))


def figure_in(element):
    return Decimal(element.inner_text().replace(",", "").replace("−", "-"))


def test_a_table_keeps_its_order_filter_and_page_in_the_address(site, visit):
    page = visit(site.link, "reports/ledger")
    page.get_by_role("columnheader", name="Debit").press("Enter")
    expect(page.locator("tbody tr").first).to_contain_text("1,000,000.01")
    page.get_by_role("button", name="Next", exact=True).click()
    expect(page.locator(".foot")).to_contain_text("26–")
    second = lines(page)
    page.reload()
    expect(page.locator(".foot")).to_contain_text("First")
    assert lines(page) == second

    page.get_by_label("Filter Rows").fill("receivable:K")
    expect(page.locator(".foot")).to_have_text("2 rows")
    assert [(it["debit"], it["credit"]) for it in exported(page)] == [("500000.00", "0.00"), ("0.00", "150000.00")]


def test_a_table_is_filtered_by_text_as_it_is_shown(site, visit):
    page = visit(site.link)
    for report, shown in [
        ("invoices", "−600,000.01"),
        ("receipts", "2025-05-20 10:00"),
        ("cycles", "Paid out"),
        ("payouts", "Auction revenue"),
    ]:
        show(page, f"reports/{report}")
        page.get_by_label("Filter Rows").fill(shown)
        expect(page).to_have_url(re.compile(r"rows\.q="))
        settle(page)
        assert lines(page) and all(shown in it for it in lines(page)), shown


def test_a_fault_in_a_form_is_said_once_by_its_field(site, visit):
    page = visit(site.link, "reports/ledger")
    choose(page, "Column", "Debit")
    page.get_by_label("Value", exact=True).fill("150.000,00")
    page.keyboard.press("Enter")
    expect(field(page, "Value")).to_contain_text("Give dollars and cents")
    assert page.get_by_text("Give dollars and cents").count() == 1
    page.get_by_label("Value", exact=True).fill("$1,000,000.01")
    page.keyboard.press("Enter")
    expect(page.locator(".foot")).to_have_text("1 row")


def test_a_past_day_is_exported_while_it_loads_and_today_is_the_live_report(own_site, visit):
    page, held = visit(own_site.link), []
    show(page, "reports/invoices")
    page.route(lambda url: "as_of" in url and "format" not in url, lambda route: held.append(route))
    page.get_by_label("As at the end of").fill("2025-02-21")
    expect(page.locator("tbody tr")).to_have_count(0)
    assert {it["invoice_id"]: it["outstanding"] for it in exported(page)}["K1"] == "500000.00"

    page.get_by_label("As at the end of").fill("2025-05-20")
    row = page.locator("tbody tr", has_text="A2")
    page.get_by_label("Filter Rows").fill("A2")
    expect(row.locator(".amount").last).to_have_text("1,000,000.01")
    assert held
    own_site.client("operator").post("/clock", json={"until": "2025-05-28"}).raise_for_status()
    page.get_by_label("As at the end of").fill("")
    expect(row.locator(".amount").last).to_have_text("0.00")


def test_each_figure_of_a_close_leads_to_rows_that_add_up_to_it(demo_site, visit):
    page, client = visit(demo_site.link), demo_site.client("operator")
    show(page, "balancing")
    figures = panel(page, "Monthly close").locator("a.amount:not(.zero)").all()
    assert len(figures) >= 12
    for figure in figures:
        where = parse_qs(figure.get_attribute("href").partition("?")[2])["rows.where"]
        rows = client.get("/reports/close-lines", params={"where": where}).json()["rows"]
        assert sum(Decimal(it["amount"]) for it in rows) == figure_in(figure)


def test_a_past_days_figure_leads_to_that_days_rows(site, visit):
    page = visit(site.link)
    show(page, "reports/trial-balance?rows.as_of=2025-02-21&rows.q=receivable:K")
    page.get_by_role("link", name="500,000.00").click()
    expect(page.locator("h1")).to_have_text("Ledger")
    expect(page.locator(".foot")).to_have_text("1 row, as at the end of 21 Feb 2025")


@pytest.mark.slow
def test_every_report_loads_and_its_amounts_that_can_be_pressed_lead_somewhere(demo_site, visit):
    page, followed = visit(demo_site.link), 0
    for name in (it["name"] for it in demo_site.client("operator").get("/reports").json()):
        show(page, f"reports/{name}")
        assert page.locator(".problem").all_inner_texts() == [], name
        if (amounts := page.locator(":is(a, button).amount:not(.zero)")).count():
            amounts.first.click()
            expect(page.locator(".tree, .v-chip, .waterfall").first).to_be_visible()
            settle(page)
            assert page.locator(".problem").all_inner_texts() == [], name
            assert page.get_by_text("No row matches.").count() == 0, name
            followed += 1
    assert followed >= 15


def test_an_export_made_in_the_page_has_every_row_and_no_formula(site, visit):
    page = visit(site.link)
    show(page, "credit")
    rows = {it["counter_party"]: it for it in exported(page, panel(page, "Firms by use of security"))}
    assert len(rows) == 10 and "'=1+1" in rows and rows["ALDER"]["unpaid"] == "1000000.01"


def test_amounts_are_summed_and_ordered_beyond_the_reach_of_floats(site, visit):
    got = visit(site.link).evaluate("""async () => {
        const { compareNumbers, dollars, total } = await import("./static/money.js");
        const rows = ["90071992547409.93", "0.10", "0.20", "-0.01", ""].map((amount) => ({ amount }));
        return [dollars(total(rows)), dollars("-0.05"), compareNumbers("9007199254740993", "9007199254740992.9")];
    }""")
    assert got == ["$90,071,992,547,410.22", "−$0.05", 1]
