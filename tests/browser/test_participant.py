"""A participant's day: its home, a statement and its dispute, and bids from a template to why they won."""

import re

import pytest
from playwright.sync_api import expect

from bidders import Auction, buy
from browsing import accessibility_faults, choose, field, lines, panel, settle, show, tile, views_offered
from serving import serving
from support import Market, pays_on_time, wattfall

pytestmark = pytest.mark.browser


def played(market, until):
    """In another process, since Playwright's event loop runs in this one."""
    done = wattfall("run", market.folder, "--until", until, "--store", market.store)
    assert done.returncode == 0, done.stderr
    return market.store


def press(within, name):
    within.get_by_role("button", name=name, exact=True).click()


def test_a_participant_is_shown_only_its_own_affairs(site, visit):
    page = visit(site.link_for("participant", "<script>"))
    owed = site.client("participant", "<script>").get("/reports/claims").json()["rows"][0]["outstanding"]
    expect(tile(page, "You will be paid")).to_contain_text("$600,000.01on ")
    expect(tile(page, "You must pay")).to_contain_text("$0.00")
    assert owed in tile(page, "Owed to you for cuts").inner_text().replace(",", "")
    assert not re.search("cut-off|come in|payees|services", page.locator("main").inner_text(), re.IGNORECASE)
    assert page.locator(".controls button").count() == 0
    assert {"today", "statements", "disputes", "auctions"} <= set(views_offered(page))
    for view in views_offered(page):
        show(page, view)
        assert page.locator(".problem").all_inner_texts() == [], view
        assert not re.search("ALDER|BIRCH|Bold", page.locator("main").inner_text()), view
    for view in ("queue", "credit/ALDER", "reports/ledger", "statements/none", "disputes/none", "auctions/none"):
        show(page, view)
        expect(page.locator("h1")).to_have_text("No such page")

    payer = visit(site.link_for("participant", "ALDER"))
    expect(tile(payer, "You must pay")).to_contain_text("$1,000,000.01by ")
    expect(panel(payer, "For your attention")).to_contain_text(re.compile(r"Post \$[\d,.]+ of more security"))


def test_a_called_firm_is_told_all_that_it_must_post_and_pay_today(demo_site, visit):
    page = visit(demo_site.link_for("participant", "AGARITA"))
    matters = panel(page, "For your attention")
    expect(matters).to_contain_text("Posting $56,659,118.81 meets all your calls.")  # two margin calls, which add up
    expect(matters).to_contain_text("Pay $22,393,217.27 on settlement-2025-06-09.AGARITA_L by 17:00.")
    expect(tile(page, "You must pay")).to_contain_text("by 17:00 on Wed 11 Jun")

    show(page, "invoices")
    press(page, "Dispute settlement-2025-06-09.AGARITA_L")
    page.get_by_role("dialog").get_by_role("link", name="rtm-2025-06-03-v1.AGARITA_L").click()
    expect(page.locator("h1")).to_have_text("RTM statement for 3 Jun 2025")
    expect(page.get_by_role("dialog")).to_have_count(0)


def test_a_bidder_fills_in_the_template_mends_it_and_sees_its_lock_first(visit, tmp_path):
    market = Auction(tmp_path, 'rulebook = "ercot-2026"').bid(buy("AC", 60, 5))
    market.add_table("counter_party represents commenced\nBIRCH neither 2024-01-01")
    with serving(played(market, "2025-06-10")) as site:
        page = visit(site.link_for("participant", "BIRCH"), expected=["422"])
        page.get_by_role("link", name="JUL25", exact=True).click()
        with page.expect_download() as download:
            page.get_by_role("link", name="Download a template").click()
        template, file = download.value.path().read_text(), tmp_path / "bids.csv"

        def fill(price):
            file.write_text(template.replace("OBL,,", "OPT,WEST,NORTH").replace(",,\n", f",60,{price}\n"))

        fill(0)
        press(page, "Send bids")
        dialog = page.get_by_role("dialog")
        page.locator("input[type=file]").set_input_files(file)
        press(dialog, "Continue")
        expect(dialog.locator(".v-input--error")).to_contain_text("Row 2: An option")
        assert dialog.inner_text().count("the minimum is") == 1
        fill("2.00")
        with page.expect_file_chooser() as chooser:
            press(dialog, "Continue")
        chooser.value.set_files(file)
        expect(dialog).to_contain_text("Locked when bids close$42,240.00")  # 60 MW × 352 hours × $2
        expect(dialog).to_contain_text("No bid stands under this name")
        assert site.client("participant", "BIRCH").get("/reports/bids").json()["total"] == 0
        page.wait_for_function("() => document.activeElement.closest('[role=dialog]')")
        press(dialog, "Send")
        bids = panel(page, "Bids and offers").locator("tbody tr")
        expect(bids).to_have_text(["BCmainn1BuyOPTWESTNORTHPeakWD602StandingWhy"])
        expect(tile(page, "Locked when bids close")).to_contain_text("$42,240.00")

        press(page, "Set a credit limit")
        page.get_by_label("Limit", exact=True).fill("35,200")
        press(dialog, "Set the limit")
        expect(tile(page, "Locked when bids close")).to_contain_text("$35,200.00")

        site.client("operator").post("/clock", json={"until": "2025-06-12"})
        expect(bids).to_have_text(["BCmainn1BuyOPTWESTNORTHPeakWD602Part402Margin"])
        expect(tile(page, "Revenue")).to_contain_text("2 awards from 2 bids")
        expect(page.get_by_role("button", name="Send bids")).to_have_count(0)
        page.get_by_role("tab", name="Results").click()
        expect(panel(page, "Binding constraints").locator("tbody tr")).to_have_count(1)
        page.get_by_role("tab", name="Bids").click()
        press(page, "Explain JUL25.BC.main.n1")
        expect(page.locator(".tree")).to_contain_text("full at 100 MW in 2025-07 PeakWD")
        assert page.locator(".problem").all_inner_texts() == []
        page.goto("about:blank")


def test_a_line_of_a_statement_is_disputed_filed_again_and_granted_in_part(visit, tmp_path):
    charges = (
        "operating_day market participant_id charge_type amount\n2026-03-02 dam A X 1000\n2026-03-02 dam B X -1000"
    )
    market = Market(tmp_path, 'rulebook = "ercot-2026"\n' + pays_on_time()).add_table(charges)
    with serving(played(market, "2026-03-05")) as site:
        page = visit(site.link_for("participant", "ALDER"), expected=["422"])
        page.get_by_role("link", name="dam-2026-03-02-v1.A").click()
        expect(tile(page, "Last day to dispute")).to_contain_text("18 Mar 2026")
        press(page, "Dispute X")
        dialog = page.get_by_role("dialog")
        expect(dialog).to_contain_text("File by the end of 18 Mar 2026")
        entered = {"Kind of error": "Price", "Reasons": "<b>Twice</b>", "Contact's name": "Ana", "Phone": "555"}
        entered |= {"Amount to get back": "100", "Operating day 2": "2026-03-05", "Amount 2": "-7"}
        for label, text in entered.items():
            dialog.get_by_label(label, exact=True).fill(text)
        press(dialog, "File it")
        expect(field(dialog, "Amount 2")).to_have_class(re.compile("v-input--error"))
        assert (dialog.locator(".v-input--error").count(), dialog.locator(".problem").count()) == (1, 0)
        assert accessibility_faults(page) == []
        dialog.get_by_label("Amount 2", exact=True).fill("7")
        expect(dialog).to_contain_text("5 Mar 2026: That day has had no statement yet.")
        press(dialog, "File it")

        expect(tile(page, "Status")).to_contain_text("Rejected")
        press(page, "Mend it and file again")
        expect(dialog.get_by_label("Amount 2", exact=True)).to_have_value("7.00")
        for label in ("Operating day 2", "Amount 2"):
            dialog.get_by_label(label, exact=True).fill("")
        press(dialog, "File it")
        expect(panel(page, "What comes next").get_by_role("button")).to_have_text(["Withdraw"])
        expect(panel(page, "As it was filed")).to_contain_text("<b>Twice</b>")

        staff = visit(site.link, "disputes")
        panel(staff, "Waiting for the operator").get_by_role("link", name="DS-").click()
        expect(panel(staff, "What comes next").get_by_role("button")).to_have_text(
            ["Grant", "Ask for data", "Deny", "Withdraw"]
        )
        press(staff, "Ask for data")
        staff.get_by_label("What is needed", exact=True).fill("The award")
        press(staff.get_by_role("dialog"), "Ask for data")
        press(page, "Send data")
        dialog.get_by_label("The data, or how it was delivered", exact=True).fill("Hour 18")
        press(dialog, "Send data")
        expect(panel(staff, "History")).to_contain_text("Hour 18")
        press(staff, "Grant")
        staff.get_by_role("dialog").get_by_label("Amount").first.fill("40")
        staff.get_by_label("Reason", exact=True).fill("In part")
        press(staff.get_by_role("dialog"), "Enter")
        expect(staff.locator("main .caution")).to_contain_text("A grant of $40.00 waits")
        [grant] = site.client("approver").get("/reports/decisions").json()["rows"]
        site.client("approver").post(f"/decisions/{grant['decision_id']}/approval", json={"verdict": "approve"})

        show(page, "today")
        panel(page, "For your attention").get_by_role("link", name="DS-").click()
        press(page, "Accept")
        press(dialog, "Accept")
        expect(panel(page, "What comes next")).to_contain_text("The operator to bill the correction")
        site.client("operator").post("/clock", json={"until": "2026-03-09"})
        expect(tile(page, "Granted")).to_contain_text("$40.00 has been billed back")
        page.get_by_role("link", name="dam-2026-03-02-v1.A").click()
        expect(page.locator("main .caution")).to_have_text("A later version stands: dam-2026-03-02-v2.A.")

        show(page, "statements?tab=account")
        choose(page, "Participant", "A")
        press(page, "Show")
        expect(page.get_by_role("link", name="Download PDF")).to_be_visible()
        settle(page)
        assert "Debts, A 2026-03-04 Invoice settlement-2026-03-04.A 1,000.00 1,000.00" in lines(page)
        page.get_by_label("From", exact=True).fill("2026-03-05")
        expect(page.get_by_text("The form has changed")).to_be_visible()
        expect(page.get_by_role("link", name="Download PDF")).to_have_count(0)
        for it in (page, staff):
            it.goto("about:blank")


def test_many_invoices_that_are_due_today_are_summed_and_not_all_listed(chromium, tmp_path, visit):
    charges = "".join(f"D{it} dam 2025-02-20 A 10\n" for it in range(7))
    market = Market(tmp_path, invoices=f"{charges}C1 dam 2025-02-20 C -70")
    with serving(played(market, "2025-02-25T09:00")) as site:
        page = visit(site.link_for("participant", "ALDER"))
        due = panel(page, "For your attention").get_by_role("listitem").filter(has_text="Due today")
        expect(due).to_have_count(5)
        expect(due.last).to_contain_text("And 3 more, for $30.00.")
        due.get_by_role("link", name="See all 7").click()
        expect(panel(page, "Rows").locator("tbody tr")).to_have_count(7)
        page.goto("about:blank")
