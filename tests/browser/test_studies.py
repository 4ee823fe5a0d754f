"""The what-if and the stress test, as an analyst uses them."""

import csv
import re
from datetime import date
from importlib.resources import files

from playwright.sync_api import expect

from browsing import accessibility_faults, field, lines, panel, settle, show, tile


def exported(page):
    with page.expect_download() as saved:
        page.get_by_role("button", name="CSV").click()
    return saved.value.suggested_filename, list(csv.DictReader(saved.value.path().read_text().splitlines()))


def test_a_price_shift_charts_its_losers_and_goes_when_the_form_changes(demo_site, visit):
    page = visit(demo_site.link, "what-if", expected=["422"])
    run = page.get_by_role("button", name="Run", exact=True)
    page.get_by_label("Point whose price shifts").fill("HB_NORTH")
    run.click()
    expect(field(page, "Shift, in $/MWh")).to_contain_text("Fill this in.")
    page.get_by_label("Shift, in $/MWh").fill("20")
    run.click()
    question = panel(page, "If prices at HB_NORTH rise by $20/MWh")
    expect(question).to_contain_text("The books of 11 Jun 2025")
    expect(question).to_contain_text("so neither is today's")
    settle(page)
    assert accessibility_faults(page) == []

    name, rows = exported(page)
    assert name == "what-if-2025-06-11.csv" and {it["as_of"] for it in rows} == {"2025-06-11"}
    assert "The change: prices at HB_NORTH rise by $20/MWh." in rows[0]["assumptions"]
    worst = max(rows, key=lambda it: float(it["exposure_after"] or 0) - float(it["exposure_before"] or 0))
    assert float(worst["exposure_after"]) > float(worst["exposure_before"])
    charted = page.get_by_role("img", name="Chart: The largest changes in exposure on")
    assert charted.locator(".ytick text").first.text_content() == worst["counter_party"]
    last = date.fromisoformat(re.search(r"both at the end of ([\d-]+)", rows[0]["assumptions"])[1])
    expect(page.get_by_role("columnheader", name=f"Exposure without, {last.day} {last:%b}")).to_be_visible()

    page.get_by_label("Point whose price shifts").fill("HB_NOWHERE")
    expect(page.get_by_text("The form has changed")).to_be_visible()
    expect(panel(page, "Who gains and loses")).to_have_count(0)
    run.click()
    expect(field(page, "Point whose price shifts")).to_contain_text("HB_NOWHERE")
    expect(page.locator(".problem, .chart")).to_have_count(0)


def test_a_firm_in_default_gets_no_all_clear_and_names_stay_text(site, visit):
    page = visit(site.link, "stress-test")
    panel(page, "Defaults by loss").get_by_role("link", name="KESTREL", exact=True).click()
    expect(page.locator(".caution")).to_contain_text("KESTREL has already left $350,000.00 unpaid")
    expect(tile(page, "Lost so far")).to_contain_text("$350,000.00")
    settle(page)
    assert accessibility_faults(page) == []
    assert any(it.startswith("<script>") for it in lines(panel(page, "Who would bear it")))
    _, rows = exported(page)
    assert sum(round(float(row[it]) * 100) for row in rows for it in ("cut", "funded", "lost")) == 350_000_00
    assert "KESTREL has already left" in rows[0]["assumptions"]

    show(page, "what-if?stops=ALDER")
    assert {"<script>", "<b>Bold</b>"} <= set(page.locator(".chart .ytick text").all_text_contents())
    assert page.locator("body :is(script, b, img:not(.brand img))").count() == 0

    field(page, "Another rulebook").locator(".v-field").click()
    expect(page.get_by_role("option").first).to_be_visible()
    shipped = (it.name for it in files("wattfall_core.rulebooks").iterdir())
    others = {it.removesuffix(".toml") for it in shipped if it.endswith(".toml")} - {"combined"}
    assert set(page.get_by_role("option").all_inner_texts()) == others
