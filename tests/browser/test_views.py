"""What holds for every view: it loads, fits its screen, passes axe, and shows a role only its own."""

import re
from urllib.parse import quote

import pytest
from playwright.sync_api import expect

from browsing import PHONE, accessibility_faults, panel, settle, show, views_offered

pytestmark = pytest.mark.browser

DEFAULT = "defaults/dam-2025-02-20"
OF_ONE_THING = ["credit/JACKALOPE", "defaults/settlement-2025-02-24", "auctions/JUL25", "reports/invoices"]
HIDDEN_FIGURES = """() => [...document.querySelectorAll("main :is(.amount, .badge)")]
    .filter((it) => it.checkVisibility() && it.getBoundingClientRect().right > innerWidth).map((it) => it.outerHTML)"""


def each_screen(page, views):
    """Shows each view and each of its tabs, and yields its name."""
    for view in views:
        show(page, view)
        assert page.locator("h1").inner_text() != "No such page", view
        yield view
        for tab in page.get_by_role("tab").all()[1:]:
            tab.click()
            expect(tab).to_have_attribute("aria-selected", "true")
            settle(page)
            yield f"{view}: {tab.inner_text()}"


def faults_of(page, views, with_axe):
    faults = {}
    for screen in each_screen(page, views):
        found = page.locator(".problem").all_inner_texts() + (accessibility_faults(page) if with_axe else [])
        if page.evaluate("document.documentElement.scrollWidth > innerWidth"):
            found.append("it is wider than the screen")
        if page.viewport_size == PHONE:
            found += page.evaluate(HIDDEN_FIGURES)
        faults |= {screen: found} if found else {}
    return faults


def test_every_view_of_the_staff_loads_and_passes_axe(demo_site, visit):
    page = visit(demo_site.link_for("operator approver"))
    views = [*views_offered(page), *OF_ONE_THING]
    assert len(views) >= 17
    assert faults_of(page, views, with_axe=True) == {}


def test_every_view_of_a_participant_passes_axe_on_a_phone_in_the_dark(demo_site, visit):
    page = visit(demo_site.link_for("participant", "CARACARA"), viewport=PHONE, color_scheme="dark")
    assert faults_of(page, [*views_offered(page), "auctions/JUL25"], with_axe=True) == {}


def test_a_phone_keeps_every_amount_and_state_in_view(demo_site, visit):
    page = visit(demo_site.link, viewport=PHONE)
    assert faults_of(page, [*views_offered(page), *OF_ONE_THING], with_axe=False) == {}
    first = page.locator("tbody tr").first
    expect(first.locator(".amount").first).to_be_visible()
    expect(first.locator(".badge")).to_be_visible()


def test_markup_in_a_name_stays_text(site, visit):
    page = visit(site.link)
    for screen in each_screen(page, [*views_offered(page), DEFAULT, f"credit/{quote('<b>Bold</b>', safe='')}"]):
        assert page.locator("#app :is(script, b, img:not(.brand img))").count() == 0, screen
        assert page.locator(".problem").all_inner_texts() == [], screen
    show(page, "credit")
    expect(panel(page, "Firms by use of security")).to_contain_text("<script>alert(1)</script>")
    show(page, f"invoices?explain={quote('<script>1')}")
    expect(page.get_by_role("dialog")).to_contain_text("Invoice <script>1 to <script>")
    assert page.locator("body :is(script, b)").count() == 0


def test_a_participant_is_shown_only_its_own_firm(site, visit):
    page = visit(site.link_for("participant", "<script>"))
    assert not {"treasury", "balancing", "queue", "what-if", "stress-test"} & set(views_offered(page))
    assert page.locator(".controls button").count() == 0
    for screen in each_screen(page, [*views_offered(page), DEFAULT]):
        assert page.locator(".problem").all_inner_texts() == [], screen
        assert not re.search("ALDER|BIRCH|Bold", page.locator("main").inner_text()), screen
    for view in ("queue", "credit/ALDER", "reports/ledger"):
        show(page, view)
        expect(page.locator("h1")).to_have_text("No such page")
