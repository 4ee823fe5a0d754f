"""A credit manager's day on the desk of the invented firm."""

import csv
import re

import pytest
from playwright.sync_api import expect

from browsing import PHONE, accessibility_faults, choose, field, lines, panel, settle, show, tile
from desk_folders import SEQ6, Desk, results
from serving import serving
from support import wattfall
from wattfall.starter import firm
from wattfall_desk.parts import PARTS


def opened(desk, *flags):
    done = wattfall("desk", desk.folder, "--store", desk.store, *flags)
    assert done.returncode == 0, done.stderr


@pytest.fixture(scope="module")
def larkspur(chromium, tmp_path_factory):
    desk = Desk(tmp_path_factory.mktemp("larkspur"), dict(firm.files()))
    opened(desk, "--as-of", "2026-08-11")
    with serving(desk.store) as site:
        yield desk, site


def downloaded(page, button):
    with page.expect_download() as saved:
        button.click()
    return saved.value.path().read_text()


def test_charts_lead_to_their_rows_and_options_change_the_answer(larkspur, visit):
    page = visit(larkspur[1].link, expected=["422"])
    expect(tile(page, "Next call")).to_contain_text("on Sat 5 Sep")
    settle(page)
    assert accessibility_faults(page) == []

    bar = panel(page, "Gain at the marks, by month").locator(".bars .point").nth(1)
    bar.scroll_into_view_if_needed()
    bar.hover(force=True)
    expect(page.locator(".hovertext")).to_contain_text("Obligations, Sep 2026")
    bar.click(force=True)
    positions = panel(page, "Each position, with its mark and where that came from")
    expect(positions.locator("tbody tr")).to_have_count(5)
    expect(positions).to_be_in_viewport()
    assert all("2026-09 OBL" in it for it in lines(positions))
    rows = list(csv.DictReader(downloaded(page, positions.get_by_role("link", name="CSV")).splitlines()))
    assert [it["as_of"] for it in rows] == ["2026-08-11"] * 5 and "at their floor" in rows[0]["assumptions"]

    paths = panel(page, "Paths that gain and lose most")
    paths.get_by_text("Show as a table").press("Enter")
    paths.get_by_role("row", name="LZ_WEST → HB_WEST").get_by_role("link").press("Enter")
    expect(positions.locator("tbody tr").first).to_contain_text("LZ_WEST")
    assert all("LZ_WEST HB_WEST" in it for it in lines(positions))

    show(page, "desk/outlook")
    choose(page, "Scenario", "Shock")
    expect(page.get_by_text("The form has changed")).to_be_visible()
    expect(tile(page, "Next call")).to_have_count(0)
    page.get_by_label("Times the prices").fill("5000")
    page.get_by_role("button", name="Work it out").click()
    expect(field(page, "Times the prices")).to_contain_text("up to 1,000")
    page.get_by_label("Times the prices").fill("20")
    page.get_by_role("button", name="Work it out").click()
    expect(page.locator(".headlines")).to_contain_text("On 20 times the prices")
    page.go_back()
    expect(page.locator(".headlines")).to_contain_text("On the expected days")
    expect(page.get_by_label("Times the prices")).to_have_count(0)

    show(page, "desk/shadow?contact_name=Ann&tab=shadow-drafts")
    assert ">Ann<" in downloaded(page, page.get_by_role("button", name="Download"))


def test_every_part_draws_its_charts_and_rows(larkspur, visit):
    page = visit(larkspur[1].link, viewport=PHONE)
    for part in PARTS:
        show(page, f"desk/{part}")
        expect(page.locator(".table tbody tr").first).to_be_visible()
        assert page.locator(".chart").count() and not page.locator(".problem").count(), part
        assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"], part


def test_a_bid_file_is_screened_on_a_phone(larkspur, visit):
    desk, site = larkspur
    page = visit(site.link_for("participant", "LARKSPUR"), "desk/bid-file", viewport=PHONE)
    page.locator("input[name=bids]").set_input_files(desk.folder / "firm" / "bids.csv")
    page.get_by_label("Limit", exact=True).fill("50,000")
    page.get_by_role("button", name="Screen", exact=True).click()
    expect(tile(page, "Locked when bids close")).to_contain_text("$50,000.00")
    settle(page)
    assert accessibility_faults(page) == []
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
    dropped = tile(page, "Bids to drop").get_by_role("link")
    count = int(dropped.inner_text().split()[0])
    assert 0 < count < 3
    dropped.click()
    expect(page.locator(".table tbody tr")).to_have_count(count)


def test_a_part_that_lacks_files_says_which(tmp_path, visit):
    desk = Desk(tmp_path, results(SEQ6, "1 XOAK BUY 2025-06 2025-06 10 1"))
    opened(desk, "--holder", "XOAK", "--as-of", "2025-04-09")
    with serving(desk.store) as site:
        page = visit(site.link)
        expect(tile(page, "Security")).to_contain_text("Not known")
        expect(panel(page, "Profit at each past month's prices")).to_contain_text(re.compile("needs: .*DAM prices"))
        show(page, "credit")
        for label in ("Status", "Security held", "Called"):
            expect(tile(page, label)).to_contain_text("Not known")
        expect(panel(page, "Limits and other figures")).to_contain_text(re.compile("Headroom.*Not known"))
        expect(page.locator("main")).not_to_contain_text(re.compile("No security|Shortfall|ACLC"))
        show(page, "desk/shadow")
        expect(page.locator(".caution")).to_contain_text("This needs ERCOT's statements or invoices")
        # The first run's changes are the whole of TPE, and no move.
        assert site.client("operator").get("/desk/history/changes/rows").json()["total"] > 0
        show(page, "desk/history")
        expect(panel(page, "What has moved TPE since the first run")).to_contain_text("It has not moved.")
        page.close()
