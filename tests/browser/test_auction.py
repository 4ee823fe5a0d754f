"""An auction's page, from a bid to why it won."""

import pytest
from playwright.sync_api import expect

from bidders import Auction, buy, portfolio_csv
from serving import serving
from support import wattfall

pytestmark = pytest.mark.browser


def test_a_bidder_submits_a_portfolio_and_sees_why_it_won_a_part(visit, tmp_path):
    market = Auction(tmp_path).bid(buy("AC", 60, 5))
    assert wattfall("run", market.folder, "--until", "2025-06-10", "--store", market.store).returncode == 0
    with serving(market.store) as site:
        page = visit(site.link_for("participant", "BIRCH"), "auctions", expected=["422"])
        page.get_by_role("link", name="JUL25", exact=True).click()
        page.get_by_role("button", name="Submit a portfolio").click()

        def submit(bid):
            file = {"name": "hedges.csv", "mimeType": "text/csv", "buffer": portfolio_csv(bid).encode()}
            page.locator("input[type=file]").set_input_files(file)
            page.get_by_role("button", name="Submit", exact=True).click()

        submit(buy("BC", 60, 0, "OPT"))
        expect(page.get_by_role("alert")).to_contain_text("row 2: minimum_price")
        submit(buy("BC", 60, 2, "OPT"))
        bids = page.get_by_role("region", name="Bids and offers").locator("tbody tr")
        expect(bids).to_have_text(["BCBuyOPTWESTNORTHPeakWD602StandingWhy"])

        site.client("operator").post("/clock", json={"until": "2025-06-12"})
        expect(bids).to_have_text(["BCBuyOPTWESTNORTHPeakWD602Part402Margin"])
        expect(page.locator(".tiles")).to_contain_text("2 awards from 2 bids")
        expect(page.get_by_role("region", name="Binding constraints").locator("tbody tr")).to_have_count(1)
        expect(page.get_by_role("button", name="Submit a portfolio")).to_have_count(0)
        page.get_by_role("button", name="Explain JUL25.BC.hedges.1").click()
        expect(page.locator(".tree")).to_contain_text("full at 100 MW in 2025-07 PeakWD")
        assert page.locator(".problem").all_inner_texts() == []
        page.goto("about:blank")
