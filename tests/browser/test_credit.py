"""A credit analyst's pages: the market's, and one firm's."""

import csv
import re

import pytest
from playwright.sync_api import expect

from browsing import PHONE, accessibility_faults, choose, lines, panel, settle, show, tile
from serving import on_cluster
from support import wattfall

pytestmark = pytest.mark.browser

FIRMS = "Firms by use of security"


def row_of(page, title, text):
    return panel(page, title).get_by_role("row").filter(has_text=text)


def open_tab(page, title):
    page.get_by_role("tab", name=title, exact=True).click()
    expect(page.get_by_role("tabpanel", name=title, exact=True)).to_be_visible()
    settle(page)


def enter(page, button):
    page.get_by_role("button", name=button).click()
    page.get_by_label("Reason").fill("The committee has agreed")
    page.get_by_role("dialog").get_by_role("button", name="Enter", exact=True).click()
    expect(page.get_by_role("dialog")).to_have_count(0)


@pytest.mark.slow
def test_the_drafts_rules_and_firms_with_no_profile_read_well(site, visit):
    page = visit(site.link)
    show(page, "credit")
    listed = lines(panel(page, FIRMS))
    assert listed[0].startswith("KESTREL") and "No security" in listed[1]  # which ranks above ALDER's 250%
    expect(panel(page, FIRMS)).to_contain_text("<script>alert(1)</script>")
    with page.expect_download() as saved:
        panel(page, FIRMS).get_by_role("button", name="CSV").click()
    rows = {it["counter_party"]: it for it in csv.DictReader(saved.value.path().read_text().splitlines())}
    assert len(rows) == 10 and "'=1+1" in rows and rows["ALDER"]["unpaid"] == "1000000.01"

    page.get_by_role("link", name="FCE is incomplete for 1 firm").click()
    expect(row_of(page, "Firms whose FCE is incomplete", "BIRCH")).to_contain_text("too few prices at")
    open_tab(page, "Enforcement")
    expect(page.get_by_role("tabpanel")).to_contain_text("count no Late Payments")
    expect(panel(page, "Proposed decisions")).to_have_count(0)
    open_tab(page, "Firms")
    page.get_by_role("link", name="<b>Bold</b>").first.click()
    expect(page.locator("h1")).to_have_text("<img/src=x>")
    assert page.locator("main :is(script, b, img)").count() == 0

    show(page, "credit/BIRCH")
    expect(page.locator(".caution")).to_contain_text("FCE is incomplete")
    expect(panel(page, "Simplified exposure")).to_contain_text("max(0, FCE) + independent amount")
    expect(panel(page, "Limits and other figures")).not_to_contain_text("ACLC")
    for title in ("Over time", "CRRs", "Calls and invoices", "Security", "Enforcement"):
        open_tab(page, title)
        assert page.locator(".problem").all_inner_texts() == [], title


def test_provisional_exposure_is_marked(site, visit):
    def mark_birch(route):
        listed = route.fetch().json()
        rows = [it | {"provisional": "yes" * (it["counter_party"] == "BIRCH")} for it in listed["rows"]]
        route.fulfill(json=listed | {"rows": rows})

    page = visit(site.link, "reports")
    page.route(re.compile(r"/reports/exposure(\?|$)"), mark_birch)
    show(page, "credit")
    [marked] = [it for it in lines(panel(page, FIRMS)) if "Provisional" in it]
    assert marked.startswith("BIRCH")
    expect(page.get_by_text("provisional for 1 firm")).to_be_visible()
    show(page, "credit/BIRCH")
    expect(page.get_by_text("These figures are provisional")).to_be_visible()
    page.unroute_all(behavior="wait")


def watch_a_short_pay(site, visit):
    """The analyst's page is never touched until the short-pay shows, so only the stream can have changed it."""
    page = visit(site.link_for("credit_analyst"), "credit")
    alder = row_of(page, FIRMS, "ALDER")
    expect(alder).to_contain_text(re.compile(r"Call.*400,000\.00.*1,000,000\.01"))
    held = alder.get_by_role("link", name="ALDER")
    held.focus()
    page.evaluate("window.isNotReloaded = true")

    operator, driver = site.client("operator"), visit(site.link)
    driver.get_by_role("button", name="Short-pay").click()
    expect(driver.get_by_role("dialog")).to_contain_text("ALDER: owes $1,000,000.01")
    driver.get_by_role("button", name="Go ahead").click()
    expect(driver.locator(".announcer")).to_contain_text("ALDER has stopped paying")
    expect(alder).to_contain_text(re.compile(r"Default.*Called.*No security.*600,000\.01"))
    expect(held).to_be_focused()
    assert page.evaluate("window.isNotReloaded")

    # ALDER and KESTREL have the status of default, and not of call.
    unmet = operator.get("/reports/calls", params={"where": "outstanding>0"}).json()["rows"]
    called = {it["counter_party"] for it in unmet}
    assert {"ALDER", "KESTREL"} <= called
    expect(tile(page, "Called").get_by_role("link")).to_have_text(f"{len(called)} firms")
    tile(page, "Called").get_by_role("link").click()
    expect(panel(page, FIRMS).locator("tbody tr")).to_have_count(len(called))
    assert {it.split()[0] for it in lines(panel(page, FIRMS))} == called

    show(page, "credit/BIRCH?since=2025-05-20")
    expect(row_of(page, "Why it moved", "Uplift")).to_contain_text("Default of ALDER, due 2025-05-23")
    own = visit(site.link_for("participant", "BIRCH"), "credit?since=2025-05-20")
    row_of(own, "Why it moved", "Uplift").get_by_role("button").click()
    expect(own.get_by_role("dialog")).to_contain_text("forecast uplift")
    assert not re.search("ALDER|KESTREL", own.locator("body").text_content())


def test_a_short_pay_shows_without_a_reload_and_only_staff_are_told_whose_it_was(own_site, visit):
    watch_a_short_pay(own_site, visit)


@pytest.mark.slow
def test_a_short_pay_is_watched_on_the_cluster(market, cluster, visit, tmp_path):
    """The months before it are imported, which is far quicker than playing them."""
    assert wattfall("export", tmp_path / "journal.gz", "--store", market.store).returncode == 0
    cluster.wattfall("import", tmp_path / "journal.gz")
    cluster.start_all()
    cluster.wattfall("run", market.folder, "--until", market.until)
    watch_a_short_pay(on_cluster(cluster), visit)


def test_a_level_and_a_freeze_are_decided_and_leave_their_marks(own_demo_site, visit):
    page, approver = visit(own_demo_site.link, "credit"), visit(own_demo_site.approver_link, "credit?tab=enforcement")
    page.get_by_role("link", name="3 decisions proposed").click()
    enter(page, "Impose level 1 AGARITA")
    expect(row_of(page, "Proposed decisions", "Impose level")).to_contain_text("Waits for approval")
    show(page, "credit/AGARITA?tab=enforcement")
    enter(page, "Freeze")
    expect(page.get_by_role("list", name="Marks")).to_have_count(0)

    def approve(title):
        panel(approver, title).get_by_role("button", name="Approve").click()
        approver.get_by_role("dialog").get_by_role("button", name="Approve").click()
        expect(approver.get_by_role("dialog")).to_have_count(0)

    approve("Proposed decisions")
    show(approver, "credit/AGARITA?tab=enforcement")
    expect(panel(approver, "Decide")).to_have_text(re.compile("Freeze: waits for approval"))
    approve("Decide")
    expect(page.get_by_role("list", name="Marks")).to_contain_text(re.compile("Frozen.*since 11 Jun 2025.*Level 1"))
    expect(page.get_by_role("button", name="Unfreeze")).to_be_visible()
    expect(tile(page, "Called")).to_contain_text("$64,225,030.69")  # 110% of $75,659,118.81, less $19,000,000
    show(page, "credit")
    choose(panel(page, FIRMS), "All firms", "With a mark")
    expect(panel(page, FIRMS).locator("tbody tr")).to_have_count(2)
    expect(row_of(page, FIRMS, "AGARITA")).to_contain_text(re.compile("Frozen.*Level 1"))
    expect(row_of(page, FIRMS, "JACKALOPE")).to_contain_text(re.compile("Terminated.*Payouts held"))


def test_an_analyst_follows_tpe_to_its_formula_and_security_to_its_issuer_on_a_phone(demo_site, visit):
    page = visit(demo_site.link_for("credit_analyst"), viewport=PHONE)
    show(page, "credit?tab=security")
    assert re.search("ANHINGA.*2025-07-10 ?in 29 days", lines(panel(page, "Instruments"))[0])
    expect(panel(page, "Refused security")).to_contain_text("Mesquite Trust would have issued $60,500,000.00")
    expect(panel(page, "Returns that wait")).to_contain_text("2,000,000.00")
    expect(page.get_by_role("button", name="Return return-1")).to_have_count(0)
    assert accessibility_faults(page) == []
    row_of(page, "Issuers against their caps", "Mesquite").get_by_role("button", name="28,000,000.00").click()
    expect(page.get_by_role("dialog")).to_contain_text("1.4% × tangible net worth")

    show(page, "credit/AGARITA")
    expect(panel(page, "Total Potential Exposure").get_by_text("= TPEA + TPES", exact=True)).to_be_visible()
    assert accessibility_faults(page) == []
    open_tab(page, "Over time")
    panel(page, "The parts of TPE").get_by_text("Show as a table").click()
    expect(panel(page, "The parts of TPE, by day").locator("tbody tr").first).to_contain_text("75,659,118.81")
    open_tab(page, "Calls and invoices")
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
    with page.expect_download() as saved:
        page.get_by_role("link", name="PDF of margin-2025-06-07.AGARITA.1").click()
    assert saved.value.path().read_bytes().startswith(b"%PDF")
