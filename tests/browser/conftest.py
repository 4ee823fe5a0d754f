"""Chromium on a small market: one default is being repaid, and ALDER's next invoice is larger than its security."""

import os
import shutil
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

import support
from serving import serving

PATIENCE = int(os.environ.get("BROWSER_PATIENCE", 90)) * 1000  # only ends a test that has failed
# Chromium otherwise calls its makers' hosts.
FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]


@pytest.fixture(scope="session")
def chromium():
    """The shell opens a page in a fraction of the time."""
    if not (path := shutil.which("chromium-headless-shell") or shutil.which("chromium")):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("browser tests need chromium on the PATH")
    return path


@pytest.fixture(scope="session")
def market(chromium, tmp_path_factory):
    market = support.Market(
        tmp_path_factory.mktemp("browser"),
        support.pays_on_time(KESTREL="2025-02-01"),
        auctions={"LT long_term 2025-01-09": "BC BUY OBL WEST NORTH 2025-03-01 2025-06-30 PeakWD 10 4"},
        participants=f"""
            {support.PARTICIPANTS}
            <script> <script>alert(1)</script> qse <script>
            <b>Q</b> <img/src=x> qse <b>Bold</b>
            =Q Formula qse =1+1
        """,
        security="""
            2025-01-02 ALDER cash 400000
            2025-01-02 BIRCH cash 900000
            2025-01-02 KESTREL cash 150000
            2025-01-02 <script> cash 500000
        """,
        invoices="""
            K1 dam 2025-02-20 K 500000
            <script>1 dam 2025-02-20 <script> -300000
            B/1 dam 2025-02-20 <b>Q</b> -200000
            A2 dam 2025-05-20 A 1000000.01
            <script>2 dam 2025-05-20 <script> -600000.01
            B/2 dam 2025-05-20 <b>Q</b> -400000
        """,
        receipts="W1 2025-05-20T10:00 - 1234.56",
        points="WEST WEST\nNORTH NORTH",
        prices=support.prices("2025-03-03", "2025-03-03", WEST=20, NORTH=23),
        rent="2025-03-03T10:00 30",
        load="\n".join(f"2025-0{n}-03T17:00 {it} NORTH 50" for n in (3, 4) for it in "AB"),
        activity="\n".join(f"2025-0{n} {it} URTAML 1000" for n in (1, 2, 3) for it in ("B", "<script>", "<b>Q</b>")),
    )
    market.until = "2025-05-20"
    played = support.wattfall("run", market.folder, "--until", market.until, "--store", market.store)
    assert played.returncode == 0, played.stderr
    return market


@pytest.fixture(scope="module")
def site(market, tmp_path_factory):
    """For tests that write nothing."""
    with serving(shutil.copytree(market.store, tmp_path_factory.mktemp("site") / "store")) as served:
        yield served


@pytest.fixture
def own_site(market, tmp_path):
    with serving(shutil.copytree(market.store, tmp_path / "store")) as served:
        yield served


@pytest.fixture(scope="session")
def demo_folder(chromium, request):
    """The demo's folder, with its `market` and its `store`. Set DEMO_FOLDER to use one that has been played."""
    if played := os.environ.get("DEMO_FOLDER"):
        return Path(played)
    return request.getfixturevalue("demo").cwd / "wattfall-demo"


@pytest.fixture(scope="module")
def demo_site(demo_folder, tmp_path_factory):
    """For tests that write nothing."""
    with serving(shutil.copytree(demo_folder / "store", tmp_path_factory.mktemp("site") / "store")) as served:
        yield served


@pytest.fixture
def own_demo_site(demo_folder, tmp_path):
    with serving(shutil.copytree(demo_folder / "store", tmp_path / "store")) as served:
        yield served


@pytest.fixture(scope="module")
def browser(chromium):
    """No wider in scope, since Playwright keeps an event loop running, which other tests' loops would meet."""
    expect.set_options(timeout=PATIENCE)
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=chromium, args=FLAGS) as launched:
        yield launched


@pytest.fixture
def visit(browser):
    """Opens a link in a fresh profile. A test fails on an error, a pop-up, or a request to any other host."""
    contexts, faults = [], []

    def opened(link, view=None, expected=(), **options):
        home = link.partition("/#")[0]
        contexts.append(
            browser.new_context(**{"viewport": {"width": 1366, "height": 768}, "reduced_motion": "reduce"} | options)
        )
        page = contexts[-1].new_page()
        page.set_default_timeout(PATIENCE)

        def logged(message):
            if message.type == "error" and not any(it in message.text for it in expected):
                faults.append(f"{page.url}: {message.text}")

        page.on("console", logged)
        page.on("pageerror", lambda error: faults.append(f"{page.url}: {error.stack}"))
        page.on("dialog", lambda dialog: (faults.append(f"a script ran: {dialog.message}"), dialog.dismiss()))
        page.on("request", lambda it: it.url.startswith((f"{home}/", f"blob:{home}/")) or faults.append(it.url))
        page.goto(link)
        page.locator("h1").wait_for()
        if view:
            page.goto(f"{home}/#/{view}")
        return page

    yield opened
    for context in contexts:
        context.close()
    assert faults == []
