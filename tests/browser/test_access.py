"""Signing in, the end of a session, and what the page says when its figures may not be current."""

import re
import shutil
import signal
import sys
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest
from playwright.sync_api import expect

from browsing import PHONE, accessibility_faults, settle, show
from identity import identity_provider, tls_proxy
from processes import free_port
from serving import serving, small_market
from support import wattfall
from upstream import rows, send
from wattfall_gateway.access.authentication import COOKIE
from wattfall_gateway.access.keys import revoke_keys

pytestmark = pytest.mark.browser

# The server, with a wall clock that reads whatever the file argv[1] says.
WITH_CLOCK_FILE = """
import datetime, pathlib, sys
from wattfall.cli import main
from wattfall_gateway import gateway
from wattfall_gateway.backends import embedded, port

file = pathlib.Path(sys.argv.pop(1))

class Wall(datetime.datetime):
    now = staticmethod(lambda zone: datetime.datetime.fromisoformat(file.read_text()).astimezone(zone))

gateway.datetime = embedded.datetime = port.datetime = Wall
main()
"""


@pytest.fixture
def page(browser):
    """Unlike `visit`, it may leave for the identity provider."""
    with browser.new_context(ignore_https_errors=True, reduced_motion="reduce") as context:
        page, errors = context.new_page(), []
        page.set_default_timeout(90_000)  # only ends a test that has failed
        page.on("pageerror", lambda error: errors.append(error.stack))
        yield page
        assert errors == []


@pytest.fixture
def read(visit):
    """Opens a report in a session of a link's token. The link itself would load another view first."""

    def opened(link, report, **options):
        home, _, token = link.partition("#token=")
        session = httpx.post(f"{home}api/v1/session", json={"token": token}, trust_env=False, timeout=90).cookies[
            COOKIE
        ]
        signed_in = {"cookies": [{"name": COOKIE, "value": session, "domain": "127.0.0.1", "path": "/api/v1"}]}
        return visit(f"{home}#/reports/{report}", expected=["401", "net::ERR_"], storage_state=signed_in, **options)

    return opened


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def go_to_provider(page, provider):
    press(page, f"Continue with {provider.url.removeprefix('http://')}")
    expect(page.locator("h1")).to_have_text("Who is there?")


def row(page, text):
    return page.locator("main tbody tr").filter(has_text=text)


def expect_live(page):
    expect(page.locator(".connection")).to_have_text("Live")
    expect(page.locator(".banner")).to_be_empty()


def expect_trouble(page, state, cause):
    expect(page.locator(".banner")).to_contain_text(re.compile(f"may be out of date.*{cause}"))
    expect(page.locator(".connection")).to_have_text(state)


def expect_signed_out(page, cause):
    expect(page.get_by_role("alert")).to_contain_text(cause)
    expect(page.locator("h1")).to_have_text("Sign in")
    assert page.locator("table, .connection").count() == 0


def test_a_person_signs_in_at_the_provider_or_is_told_why_not(market, page, tmp_path):
    store, port = shutil.copytree(market.store, tmp_path / "store"), free_port()
    home = f"http://127.0.0.1:{port}/"
    with identity_provider(home) as provider, serving(store, "--port", str(port), **provider.settings) as site:
        page.goto(opened := f"{home}#/reports/invoices?explain=A2")
        provider.is_down = True
        page.get_by_role("button", name="Continue with").click()
        expect_signed_out(page, "The identity provider cannot be reached")
        assert accessibility_faults(page) == []

        provider.is_down = False
        for choice, cause in (("Deny", "refused the sign-in"), ("visitor", "gives visitor no role")):
            go_to_provider(page, provider)
            press(page, choice)
            expect_signed_out(page, cause)
        go_to_provider(page, provider)
        assert "prompt=login" in page.url  # or a provider that remembers the visitor would never ask
        press(page, "ana")
        expect(page.get_by_role("dialog")).to_contain_text("1,000,000.01")
        expect(page).to_have_url(opened)
        page.keyboard.press("Escape")
        expect(page.locator(".user")).to_contain_text("anaCredit analyst")

        press(page, "Sign out")
        page.get_by_text("Use a key or token instead").click()
        assert page.request.get(f"{site.url}/api/v1/me").status == 401
        assert page.evaluate("localStorage.prompt") == "login"  # for every tab
        page.get_by_label("Key or token").fill("wrong")
        page.keyboard.press("Enter")
        expect(page.get_by_text("This token is not valid")).to_have_count(1)
        page.get_by_label("Key or token").fill(site.token("approver"))
        page.keyboard.press("Enter")
        expect(page.locator(".user")).to_contain_text("Approver")
        expect(row(page, "A2")).to_be_visible()


def test_a_tab_never_shows_another_firm_under_its_own_name(own_site, read):
    first = read(own_site.link_for("participant", "ALDER"), "invoices")
    expect(row(first, "A2")).to_be_visible()
    export = first.get_by_role("link", name="CSV").get_attribute("href")
    assert "A2" in first.request.get(f"{own_site.url}/{export}").text()

    # No page announces this sign-in, so the gateway alone must stop the first tab.
    first.request.post(f"{own_site.url}/api/v1/session", data={"token": own_site.token("participant", "KESTREL")})
    assert first.request.get(f"{own_site.url}/{export}").status == 401
    expect(row(first, "K1")).to_be_visible()
    assert ("KESTREL" in first.locator(".user").inner_text(), row(first, "A2").count()) == (True, 0)

    second = first.context.new_page()
    second.goto(own_site.link_for("participant", "BIRCH"))
    expect(first.locator(".announcer")).to_contain_text("now shows the pages of BIRCH")
    press(second, "Sign out")
    expect_signed_out(first, "signed out in another tab")


def test_the_page_says_why_it_is_not_live_and_recovers_where_it_can(site, market, read, tmp_path):
    store, port = shutil.copytree(market.store, tmp_path / "store"), str(free_port())
    # This page's requests are never answered, as if long studies held them all up. That is no freeze.
    waiting = read(site.link, "invoices")
    expect_live(waiting)
    waiting.route(re.compile("/api/v1/(?!events)"), lambda _: None)
    waiting.evaluate("location.hash = '#/reports/receipts'")

    with serving(store, "--port", port) as served:
        by_key = read(served.link_for("operator", name="leaver"), "invoices")
        by_link = read(served.link, "invoices")
        for page in (by_key, by_link):
            expect(row(page, "A2")).to_be_visible()
            expect_live(page)
        served.process.send_signal(signal.SIGTSTP)  # the command's stand-in passes it on as SIGSTOP
        try:
            expect_trouble(by_key, "Not responding", "frozen")
        finally:
            served.process.send_signal(signal.SIGCONT)
        assert waiting.locator(".connection").inner_text() == "Live"
        waiting.close()
        expect_live(by_key)
    expect_trouble(by_key, "Disconnected", "has stopped or is restarting")
    expect(row(by_key, "A2")).to_contain_text("1,000,000.01")

    with serving(store, "--port", port, session_hours=3 / 3600) as served:
        brief = read(served.link, "invoices")
        expect_signed_out(by_link, "The server has restarted")
        expect_live(by_key)
        revoke_keys(served.keys_file, "leaver")
        expect_signed_out(by_key, "has been revoked")
        expect(by_key).to_have_url(f"{served.url}/#/reports/invoices")
        expect_signed_out(brief, "session has expired")


def test_the_menu_folds_on_a_phone_and_a_write_shows_without_the_stream(own_site, read):
    page = read(own_site.link, "receipts", viewport=PHONE)
    menu, reports = page.get_by_role("button", name="Menu"), page.locator("nav").get_by_text("Reports")
    expect(reports).to_be_hidden()
    menu.press("Enter")
    expect(menu).to_have_attribute("aria-expanded", "true")
    settle(page)
    assert accessibility_faults(page) == []
    page.keyboard.press("Tab")
    expect(page.locator("nav a").first).to_be_focused()
    page.keyboard.press("Escape")
    expect(menu).to_be_focused()
    expect(reports).to_be_hidden()
    page.keyboard.press("Space")
    reports.press("Enter")
    expect(page.get_by_role("heading", name="Reports", level=1)).to_be_focused()
    expect(reports).to_be_hidden()

    page.route("**/api/v1/events*", lambda it: it.abort())
    page.reload()
    expect_trouble(page, "Reconnecting", "live updates are interrupted")
    show(page, "reports/receipts")
    wire = rows("receipts", "W2 2025-05-20T10:00 A 77.70")
    page.evaluate("async (wire) => (await import('./static/api.js')).send(['inputs', 'receipts'], wire)", wire)
    expect(row(page, "W2")).to_contain_text("77.70")


def test_the_live_clock_carries_an_open_page_over_a_cut_off(market, read, tmp_path):
    """KESTREL's invoice falls due on 25 February. It has 150,000 of security for 500,000, and does not pay."""
    store, wall = tmp_path / "store", tmp_path / "wall"
    assert wattfall("run", market.folder, "--until", "2025-02-25", "--store", store).returncode == 0

    def set_wall(time):
        (tmp_path / "next").write_text(time)
        (tmp_path / "next").replace(wall)

    set_wall("2025-02-26T00:05-06:00")
    with serving(store, "--clock", "live", command=[sys.executable, "-c", WITH_CLOCK_FILE, wall]) as site:
        page = read(site.link, "claims")
        cut_off = site.client("operator").get("/market").json()["next_cut_off"]
        expect(page.locator(".time")).to_contain_text("Wed 26 Feb 2025, 00:05 CT")
        expect_live(page)
        settle(page)
        assert (row(page, "<b>Q</b>").count(), page.get_by_role("button", name="Next job").count()) == (0, 0)
        page.evaluate("window.isNotReloaded = true")

        set_wall(cut_off)
        expect(page.locator(".time")).to_contain_text(f"Wed 26 Feb 2025, {cut_off[11:16]} CT")
        expect(row(page, "<b>Q</b>")).to_contain_text("140,000.00")  # two fifths of the 350,000 that is short
        expect_live(page)
        assert page.evaluate("window.isNotReloaded")
        page.close()


def test_on_a_cluster_any_gateway_finishes_a_sign_in_and_a_stopped_service_is_named(cluster, page, tmp_path):
    port = free_port()
    with identity_provider(home := f"https://127.0.0.1:{port}/") as provider:
        cluster.settings |= {f"WATTFALL_{name.upper()}": value for name, value in provider.settings.items()}
        cluster.start_all()
        cluster.start("gateway-2")
        cluster.wattfall("run", small_market(tmp_path).folder, "--until", "2025-02-20")
        with tls_proxy(port, [cluster.ports["gateway-2"], cluster.ports["gateway"]]):
            page.goto(f"{home}#/reports/receipts")
            go_to_provider(page, provider)
            cluster.processes.stop("gateway-2", by=signal.SIGKILL)
            press(page, "ana")
            expect_live(page)
            [cookie] = [it for it in page.context.cookies() if it["name"].startswith("wattfall")]
            assert (cookie["secure"], cookie["httpOnly"], cookie["sameSite"]) == (True, True, "Strict")

            cluster.processes.stop("payments")
            wire = rows("receipts", "W1 2025-02-20T10:00 A 77.70")
            with ThreadPoolExecutor() as thread:  # Playwright has this thread's event loop
                thread.submit(send, cluster, "receipts", wire, wait=False).result()
            expect_trouble(page, "Stale", "waiting for payments")
            assert row(page, "W1").count() == 0
            cluster.start("payments")
            expect(row(page, "W1")).to_contain_text("77.70")
            expect_live(page)

            cluster.processes.stop("intake")  # nothing waits for it, so the journal does not show this
            expect_trouble(page, "Stale", "waiting for intake")
            cluster.start("intake")
            expect_live(page)
            page.close()
