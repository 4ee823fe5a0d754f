"""What each view shows, and to whom."""

import csv
import re
from importlib.resources import files
from urllib.parse import quote

import pytest
from playwright.sync_api import expect

pytestmark = pytest.mark.browser

DEFAULT = "defaults/dam-2025-02-20"
SETTLED = """() => !document.querySelector("[aria-busy], .working")
    && [...document.querySelectorAll(".chart:not([hidden])")].every((it) => it.querySelector("svg"))"""


def show(page, view):
    page.evaluate(
        """(hash) => new Promise((shown) => {
            addEventListener("hashchange", shown, { once: true });
            location.hash = hash;
        })""",
        f"#/{view}",
    )
    page.wait_for_function(SETTLED)


def panel(page, title):
    return page.get_by_role("region", name=title, exact=True)


def lines(within):
    return [" ".join(it.split()) for it in within.locator("tbody tr").all_inner_texts()]


def views_offered(page):
    return [it.get_attribute("href").removeprefix("#/") for it in page.locator("nav a").all()]


@pytest.mark.parametrize("width", [1366, 390])
def test_every_view_loads_and_fits(site, visit, width):
    page = visit(site.link, viewport={"width": width, "height": 800})
    views = [*views_offered(page), "credit/BIRCH", DEFAULT, "reports/ledger", "stress-test?firm=ALDER"]
    assert len(views) == 14
    for view in views:
        show(page, view)
        assert page.locator("h1").inner_text() != "No such page", view
        assert page.locator(".problem").all_inner_texts() == [], view
        assert page.evaluate("document.documentElement.scrollWidth") <= width, view


@pytest.mark.slow
def test_every_report_loads_and_its_amounts_lead_somewhere(site, visit):
    page, followed = visit(site.link), 0
    for report in site.client("operator").get("/reports").json():
        show(page, f"reports/{report['name']}")
        assert page.locator(".problem").all_inner_texts() == [], report["name"]
        assert page.locator("span.amount").all_inner_texts() == [], report["name"]
        if (amounts := page.locator(".amount:not(.zero)")).count():
            amounts.first.click()
            expect(page.locator(".tree, .chip, .waterfall").first).to_be_visible()
            page.wait_for_function(SETTLED)
            assert page.locator(".problem").all_inner_texts() == [], report["name"]
            followed += 1
    assert followed >= 15


def test_the_waterfall_runs_from_the_short_pay_to_what_is_still_owed(site, visit):
    page = visit(site.link)
    show(page, DEFAULT)
    owed = sum(float(it["outstanding"]) for it in site.client("operator").get("/reports/claims").json()["rows"])
    steps = lines(panel(page, "Waterfall"))
    assert steps[:5] == [
        "Short-paid 1 invoice due 25 Feb 500,000.00",
        "Paid late 0.00",
        "Security drawn −150,000.00",
        "Credits offset 0.00",
        "Cut from payees 2 claims 350,000.00",
    ]
    assert steps[-1] == f"Still owed to payees {owed:,.2f}" and 0 < owed < 350_000
    repaid = [float(it.split()[-1].replace(",", "").replace("−", "")) for it in steps[5:-1]]
    assert len(repaid) == 4 and sum(repaid) == pytest.approx(350_000 - owed, abs=0.001)

    page.get_by_text("Show as a table").click()
    timeline = [it.split()[-2:] for it in lines(panel(page, "Each repayment"))]
    assert sum(float(it.replace(",", "")) for state, it in timeline if state == "Forecast") == pytest.approx(owed)


def test_markup_in_a_name_stays_text(site, visit):
    page = visit(site.link)
    show(page, "credit")
    expect(panel(page, "Firms by use of security")).to_contain_text("<script>alert(1)</script>")
    page.get_by_role("link", name="<b>Bold</b>").first.click()
    expect(page.locator("h1")).to_have_text("<img/src=x>")

    show(page, f"invoices?explain={quote('<script>1')}")
    expect(page.get_by_role("dialog")).to_contain_text("Invoice <script>1 to <script>")
    assert page.locator("body :is(script, b, img:not(.brand img))").count() == 0

    show(page, "what-if?stops=ALDER")
    assert {"<script>", "<b>Bold</b>"} <= set(page.locator(".chart .ytick text").all_text_contents())
    assert page.locator("body :is(script, b, img:not(.brand img))").count() == 0


def test_a_table_keeps_its_order_filter_and_page_in_the_address(site, visit):
    page = visit(site.link)
    show(page, "reports/ledger")
    page.get_by_role("button", name="Debit").click()
    expect(page.locator("tbody tr").first).to_contain_text("1,000,000.01")
    page.get_by_role("button", name="Next", exact=True).click()
    expect(page.locator("footer")).to_contain_text("26–")
    second = lines(page)
    page.reload()
    expect(page.locator("footer")).to_contain_text("First")
    assert lines(page) == second

    page.get_by_label("Filter Rows").fill("receivable:K")
    expect(page.locator("footer")).to_have_text("2 rows")
    with page.expect_download() as saved:
        page.get_by_role("link", name="CSV").click()
    rows = list(csv.DictReader(saved.value.path().read_text().splitlines()))
    assert [(it["debit"], it["credit"]) for it in rows] == [("500000.00", "0.00"), ("0.00", "150000.00")]


def test_an_export_made_in_the_page_has_every_row_and_no_formula(site, visit):
    page = visit(site.link)
    show(page, "credit")
    with page.expect_download() as saved:
        panel(page, "Firms by use of security").get_by_role("button", name="CSV").click()
    rows = {it["counter_party"]: it for it in csv.DictReader(saved.value.path().read_text().splitlines())}
    assert len(rows) == 10 and "'=1+1" in rows and rows["ALDER"]["unpaid"] == "1000000.01"


def test_an_invoice_is_downloaded(site, visit):
    page = visit(site.link, "invoices?invoices.q=B/2")
    with page.expect_download() as saved:
        page.get_by_role("link", name="PDF of B/2").click()
    assert saved.value.path().read_bytes().startswith(b"%PDF")


def test_amounts_are_summed_and_ordered_beyond_the_reach_of_floats(site, visit):
    got = visit(site.link).evaluate("""async () => {
        const { compareNumbers, dollars, total } = await import("./static/money.js");
        const rows = ["90071992547409.93", "0.10", "0.20", "-0.01", ""].map((amount) => ({ amount }));
        return [dollars(total(rows)), dollars("-0.05"), compareNumbers("9007199254740993", "9007199254740992.9")];
    }""")
    assert got == ["$90,071,992,547,410.22", "−$0.05", 1]


def test_a_participant_is_shown_only_its_own_firm(site, visit):
    page = visit(site.link_for("participant", "<script>"))
    assert views_offered(page) == ["today", "credit", "defaults", "invoices", "auctions", "reports"]
    assert page.locator(".controls button").count() == 0
    for view in (*views_offered(page), DEFAULT):
        show(page, view)
        assert page.locator(".problem").all_inner_texts() == [], view
        assert not re.search("ALDER|BIRCH|Bold", page.locator("main").inner_text()), view
    assert lines(panel(page, "Waterfall"))[0] == "Cut from payees 1 claim 210,000.00"
    for view in ("queue", "credit/ALDER", "reports/ledger"):
        show(page, view)
        expect(page.locator("h1")).to_have_text("No such page")


def test_incomplete_fce_says_so(site, visit):
    expect(visit(site.link, "credit/BIRCH").locator(".caution")).to_contain_text("FCE is incomplete")


def test_what_if_offers_every_rulebook(site, visit):
    page = visit(site.link)
    show(page, "what-if")
    offered = {it.get_attribute("value") or "combined" for it in page.locator("[name=rulebook] option").all()}
    shipped = (it.name for it in files("wattfall_core.rulebooks").iterdir())
    assert offered == {it.removesuffix(".toml") for it in shipped if it.endswith(".toml")}


def test_provisional_exposure_is_marked(site, visit):
    def mark_birch(route):
        listed = route.fetch().json()
        rows = [it | {"provisional": "yes" * (it["counter_party"] == "BIRCH")} for it in listed["rows"]]
        route.fulfill(json=listed | {"rows": rows})

    page = visit(site.link)
    page.route(re.compile(r"/reports/exposure(\?|$)"), mark_birch)
    show(page, "credit")
    [marked] = [it for it in lines(panel(page, "Firms by use of security")) if "Provisional" in it]
    assert marked.startswith("BIRCH")
    expect(page.get_by_text("provisional for 1 firm")).to_be_visible()
    show(page, "credit/BIRCH")
    expect(page.get_by_text("These figures are provisional")).to_be_visible()
    page.unroute_all(behavior="wait")
