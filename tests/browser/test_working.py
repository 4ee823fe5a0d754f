"""Signing in, watching a default unfold, and answering the queue."""

import re

import pytest
from playwright.sync_api import expect

from bank_support import ACCOUNTS
from clusters import eventually
from controlled import controlled
from serving import on_cluster, serving
from support import wattfall

pytestmark = pytest.mark.browser


def tile(page, label):
    return page.locator(".tile", has=page.get_by_text(label, exact=True)).locator("dd").first


def forecast_total(site):
    rows = site.client("operator").get("/reports/forecast-totals").json()["rows"]
    return f"${sum(float(it['amount']) for it in rows):,.2f}"


def watch_a_short_pay(site, visit):
    """An analyst's two pages are never touched, so only the stream can change them."""
    operator = visit(site.link)
    credit, today = visit(site.link_for("credit_analyst"), "credit"), visit(site.link_for("credit_analyst"))
    alder = credit.get_by_role("table", name="Firms by use of security").get_by_role("row").filter(has_text="ALDER")
    expect(alder).to_contain_text(re.compile(r"Call.*400,000\.00.*1,000,000\.01"))
    expect(tile(today, "Forecast repayments")).to_have_text(before := forecast_total(site))
    held = alder.get_by_role("link", name="ALDER")
    held.focus()
    credit.evaluate("scrollTo(0, 60)")
    for page in (credit, today):
        page.evaluate("window.isNotReloaded = true")

    operator.get_by_role("button", name="Short-pay").click()
    expect(operator.get_by_role("combobox", name="Firm")).to_have_value("ALDER")
    operator.get_by_role("button", name="Go ahead").click()
    expect(operator.locator(".announcer")).to_contain_text("ALDER has stopped paying")

    expect(alder).to_contain_text(re.compile(r"Default.*No security.*600,000\.01"))
    after = eventually(lambda: (now := forecast_total(site)) != before and now)
    expect(tile(today, "Forecast repayments")).to_have_text(after)
    expect(held).to_be_focused()
    assert credit.evaluate("scrollY") >= 60  # the browser scrolls on by the height of a notice of lag
    assert all(page.evaluate("window.isNotReloaded") for page in (credit, today))


def test_a_short_pay_changes_exposure_and_the_forecast_without_a_reload(own_site, visit):
    watch_a_short_pay(own_site, visit)


@pytest.mark.slow
def test_a_short_pay_is_watched_on_the_cluster(market, cluster, visit, tmp_path):
    """The months before it are imported, which is far quicker than playing them."""
    assert wattfall("export", tmp_path / "journal.gz", "--store", market.store).returncode == 0
    cluster.wattfall("import", tmp_path / "journal.gz")
    cluster.start_all()
    cluster.wattfall("run", market.folder, "--until", market.until)
    watch_a_short_pay(on_cluster(cluster), visit)


def test_signing_in_and_out(site, visit):
    page = visit(f"{site.url}/#/credit/BIRCH", expected=["401"])
    page.get_by_label("Key or token").fill("wrong")
    page.keyboard.press("Enter")
    expect(page.get_by_role("alert")).not_to_be_empty()
    page.get_by_label("Key or token").fill(site.token("credit_analyst"))
    page.keyboard.press("Enter")
    expect(page.locator("h1")).to_have_text("Birch")

    page.goto(site.approver_link)
    expect(page.locator(".user")).to_contain_text("Approver")
    assert "token" not in page.url
    page.get_by_role("button", name="Sign out").click()
    expect(page.get_by_label("Key or token")).to_be_visible()
    assert page.request.get(f"{site.url}/api/v1/me").status == 401


def tab_to(page, target):
    expect(target).to_be_visible()
    for _ in range(80):
        if target.evaluate("it => it === document.activeElement"):
            return
        page.keyboard.press("Tab")
    pytest.fail(f"Tab never reached {target}")


def press(page, target):
    tab_to(page, target)
    page.keyboard.press("Enter")


def test_a_receipt_is_explained_matched_and_approved_by_keyboard_alone(own_site, visit):
    page = visit(own_site.link)
    page.keyboard.press("Tab")
    expect(page.get_by_role("link", name="Skip to the content")).to_be_focused()
    press(page, page.get_by_role("link", name="Queue"))
    expect(page.get_by_role("heading", name="Queue")).to_be_focused()

    press(page, amount := page.get_by_role("button", name="1,234.56"))
    expect(page.get_by_role("dialog")).to_contain_text("In suspense")
    page.keyboard.press("Escape")
    expect(amount).to_be_focused()
    expect(page).to_have_url(f"{own_site.url}/#/queue")

    press(page, page.get_by_role("button", name="Match W1"))
    tab_to(page, page.get_by_label("Participant or invoice"))
    page.keyboard.type("A2")
    page.keyboard.press("Tab")
    page.keyboard.type("The bank confirmed it\n")
    expect(page.get_by_role("table", name="Waiting for approval")).to_contain_text("The bank confirmed it")
    assert page.get_by_role("button", name="Approve").count() == 0

    approver = visit(own_site.approver_link)
    approver.keyboard.press("Tab")
    approver.keyboard.press("Enter")
    expect(approver.locator("main")).to_be_focused()
    press(approver, approver.get_by_role("link", name="Queue"))
    press(approver, approver.get_by_role("button", name="Approve"))
    press(approver, approver.get_by_role("dialog").get_by_role("button", name="Approve"))
    expect(page.get_by_role("table", name="All decisions")).to_contain_text("Carried out")
    expect(page.get_by_role("region", name="In suspense")).to_contain_text("Every receipt has been placed.")


def test_a_page_that_has_lost_the_gateway_says_so_and_keeps_its_figures(own_site, visit):
    page = visit(own_site.link, expected=["net::ERR_"])
    expect(page.locator(".connection")).to_have_text("Live")
    expect(due := page.get_by_role("table", name="Falling due")).to_contain_text("1,000,000.01")
    own_site.process.terminate()
    expect(page.locator(".banner")).to_contain_text("may be out of date")
    expect(page.locator(".connection")).to_have_text("Disconnected")
    expect(due).to_contain_text("1,000,000.01")


def test_an_approver_sees_what_a_change_does_and_an_overpayment_is_refunded(tmp_path, visit):
    market = controlled(tmp_path, receipts="W 2025-03-04T10:00 K 50")
    for account in (ACCOUNTS["K"], "99990001"):
        run = wattfall("run", market.register(K=account).folder, "--until", "2025-03-04", "--store", market.store)
        assert run.returncode == 0
    with serving(market.store) as site:
        page, approver = visit(site.link), visit(site.approver_link)
        for each in (page, approver):
            each.get_by_role("link", name="Queue").click()
        for button, shown in (("Confirm participants.K.1", f"{ACCOUNTS['K']} → 99990001"), ("Refund W", "$50.00")):
            page.get_by_role("button", name=button).click()
            page.get_by_label("Reason").fill("Checked")
            page.keyboard.press("Enter")
            approver.get_by_role("button", name="Approve").click()
            expect(approver.get_by_role("dialog")).to_contain_text(shown)
            approver.get_by_role("dialog").get_by_role("button", name="Approve").click()
            expect(page.get_by_role("button", name=button)).to_have_count(0)
        expect(page.get_by_role("table", name="Changes to master data")).to_contain_text("Confirmed")
        for each in (page, approver):
            each.close()
        [instruction] = site.client("operator").get("/reports/instructions").json()["rows"]
    assert (instruction["amount"], instruction["account_ending"]) == ("50.00", "0001")
