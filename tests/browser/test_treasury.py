"""Treasury, Invoices and the staff's Today."""

import csv
import re
from decimal import Decimal
from pathlib import Path
from urllib.parse import quote

import pytest
from playwright.sync_api import expect

from browsing import PHONE, accessibility_faults, choose, field, lines, panel, settle, show, tile
from releasing import amounts_in
from serving import serving
from support import wattfall

TUTORIAL = (Path(__file__).parents[2] / "docs/tutorials/treasurer.md").read_text()
[SETTINGS], (FIRST_REPORT, SECOND_REPORT) = (
    re.findall(rf"```{it}\n(.*?)```", TUTORIAL, re.S) for it in ("toml", "text")
)
MESSAGE = "WF20250226R000001"


def tutorials_books(home):
    folder, store = home / "market", home / "store"
    assert wattfall("init", folder).returncode == 0
    for name in ("receipts", "auctions", "awards"):
        (folder / f"{name}.csv").unlink()
    (folder / "market.toml").write_text(f"{SETTINGS}[controls]\nenabled = true\nrelease_approval = true\n")
    played = wattfall("run", folder, "--until", "2025-02-24", "--store", store)
    assert played.returncode == 0, played.stderr
    return store


def press(within, name):
    within.get_by_role("button", name=name).first.click()


def confirm(page, verb, *shown):
    """Presses a dialog's button, once it shows these texts."""
    dialog = page.get_by_role("dialog")
    for text in shown:
        expect(dialog).to_contain_text(text)
    dialog.get_by_role("button", name=verb, exact=True).click()
    expect(dialog).to_have_count(0)


def step(page, tab):
    page.get_by_role("tab", name=tab).click()
    expect(page.get_by_role("tabpanel", name=tab)).to_be_visible()
    settle(page)


def check(page, tab, name, text):
    step(page, tab)
    page.locator("input[name=files]").set_input_files({"name": name, "mimeType": "text/plain", "buffer": text.encode()})
    press(page, "Check")


def decide(operator, approver, button, *shown):
    press(operator, button)
    operator.get_by_role("dialog").get_by_label("Reason").fill("Checked")
    confirm(operator, "Enter", *shown)
    press(panel(approver, "Waiting for approval"), "Approve")
    confirm(approver, "Approve", *shown)
    expect(panel(approver, "Waiting for approval")).to_have_count(0)


def downloaded(page, act):
    with page.expect_download() as saved:
        act()
    return saved.value.suggested_filename, saved.value.path().read_text()


def run_to(site, time):
    assert site.client("operator").post("/clock", json={"until": time}).status_code == 200


def load_the_first_report(site, page):
    check(page, "Bank reports", "bank.bai", FIRST_REPORT.replace("99,120000000", "99,120000001"))
    expect(field(page, "Choose the bank's files").locator(".v-messages")).to_contain_text("bank.bai")
    check(page, "Bank reports", "bank-0225.bai", FIRST_REPORT)
    expect(page.get_by_role("dialog")).to_contain_text(
        re.compile(r"25 Feb 2025.*entries3.*in\$600,000\.00.*out\$0\.00")
    )
    assert site.client("operator").get("/reports/waiting", params={"q": "bank-0225"}).json()["total"] == 0
    confirm(page, "Load")
    expect(
        page.get_by_text("4 lines of the bank's reports will be booked later, from 2025-02-25 10:10")
    ).to_be_visible()
    press(page, "Check")
    expect(field(page, "Choose the bank's files")).to_contain_text("already have all of this")
    press(page, "Next day")
    expect(tile(page, "In suspense")).to_contain_text("$150,000.00")


def see_who_has_not_paid(site, page):
    run_to(site, "2025-02-26T09:00")
    step(page, "Unpaid")
    expect(panel(page, "Not paid yet")).to_contain_text("1 row")
    assert lines(panel(page, "Not paid yet")) == ["BRAMBLE_Q D-1 2025-02-25 2025-02-26 500,000.00 400,000.00 Overdue"]
    show(page, "today")
    expect(tile(page, "Next cut-off")).to_contain_text("Wed 26 Feb")
    assert site.client("operator").get("/market").json()["today"] == "2025-02-26"
    assert lines(panel(page, "Falling due")) == ["2025-02-25 D-1 BRAMBLE_Q 400,000.00 Overdue"]

    run_to(site, "2025-02-26T13:00")
    expect(panel(page, "Falling due")).to_contain_text("No invoice is waiting")
    for label in ("Defaulted", "Still owed to payees"):
        expect(tile(page, label)).to_contain_text("$250,000.00")
    show(page, "treasury")


def release(page, approver, sum):
    step(page, "Pay")
    expect(panel(page, "The next release")).to_contain_text("Held.")
    expect(page.get_by_role("button", name="Release…")).to_have_count(0)
    decide(page, approver, "Ask for approval", sum)
    press(page, "Release…")
    confirm(page, "Release", sum)
    press(panel(page, "The next release"), "Download")
    return downloaded(page, lambda: confirm(page, "Download", sum))


def download_again(page):
    expect(panel(page, "The next release").get_by_role("button")).to_have_count(0)
    press(page, f"Download again {MESSAGE}")
    dialog = page.get_by_role("dialog")
    press(dialog, "Download again")
    expect(dialog).to_contain_text("Ask the bank first")
    dialog.get_by_role("checkbox").check()
    return downloaded(page, lambda: confirm(page, "Download again"))


def refund_and_resend(site, page, approver):
    check(page, "Other files", "more.csv", "receipt_id,time,participant_id,amount\nW9,2025-02-27T09:00,CLOVER_Q,12.34")
    confirm(page, "Load", "In effect at once1 input")
    step(page, "Refund")
    decide(page, approver, "Refund W9", "$12.34")
    assert amounts_in(release(page, approver, "$12.34")[1]) == ["12.34"]

    [sent] = site.client("operator").get("/reports/instructions", params={"where": "state=released"}).json()["rows"]
    now = site.client("operator").get("/market").json()["now"]
    check(page, "Other files", "bounces.csv", f"bounced_instruction_id,time\n{sent['instruction_id']},{now}")
    confirm(page, "Load")
    step(page, "Pay")
    expect(panel(page, "The next release")).to_contain_text("Bounced, and not yet sent again1 instruction for $12.34")
    assert accessibility_faults(page) == []
    decide(page, approver, "Resend")
    expect(tile(page, "Ready to release")).to_contain_text("$12.34")


def export_and_audit(page):
    step(page, "Ledger and audit")
    name, text = downloaded(page, lambda: press(page, "Export"))
    rows = list(csv.DictReader(text.splitlines()))
    debits, credits = (sum(Decimal(it[side] or 0) for it in rows) for side in ("debit", "credit"))
    assert name.endswith(".csv") and debits == credits > 1_000_000
    chart = {"name": "chart.csv", "mimeType": "text/csv", "buffer": b"account,code\n*,7777"}
    page.locator("input[name=chart]").set_input_files(chart)
    assert {it["code"] for it in csv.DictReader(downloaded(page, lambda: press(page, "Export"))[1].splitlines())} == {
        "7777"
    }
    press(page, "Run the audit")
    expect(panel(page, "Audit")).to_contain_text(re.compile("Every check passed.*[0-9a-f]{64}"))


def test_a_treasurer_does_the_tutorials_days_with_a_second_person(chromium, tmp_path, visit):
    with serving(tutorials_books(tmp_path)) as site:
        page, approver = visit(site.link, "treasury", expected=["422"]), visit(site.approver_link, "treasury")
        load_the_first_report(site, page)
        step(page, "Reconcile")
        decide(page, approver, "Match", "D-3")
        see_who_has_not_paid(site, page)

        name, file = release(page, approver, "$700,000.00")
        assert (name, amounts_in(file)) == (f"{MESSAGE}.xml", ["216666.67", "483333.33"])
        assert download_again(page) == (name, file)
        check(page, "Bank reports", "bank-0226.bai", SECOND_REPORT)
        confirm(page, "Load", "Money out$700,000.00")
        press(page, "Next day")
        expect(tile(page, "At the bank")).to_contain_text("$50,000.00")
        expect(tile(page, "Reconciliation")).to_contain_text("Reconciled")
        step(approver, "Pay")
        expect(panel(approver, "Instructions").get_by_text("Debited")).to_have_count(2)
        expect(approver.get_by_role("button", name=re.compile("Download|Release…"))).to_have_count(0)

        refund_and_resend(site, page, approver)
        export_and_audit(approver)
        for each in (page, approver):
            each.close()


def test_today_agrees_with_the_claims_and_an_invoice_shows_its_state(own_site, visit):
    operator = own_site.client("operator")

    def total(report, column):
        return sum(Decimal(it[column]) for it in operator.get(f"/reports/{report}").json()["rows"])

    # Between a short-pay and its cut-off, the forecast also repays cuts that have not been made.
    assert operator.post("/scenario", json={"stops_paying": "ALDER"}).status_code == 200
    run_to(own_site, "2025-05-23")
    owed = total("claims", "outstanding")
    assert total("forecast-totals", "amount") > owed > 0
    page = visit(own_site.link, "today")
    expect(tile(page, "Still owed to payees").locator("dd").first).to_have_text(f"${owed:,}")

    show(page, "invoices")
    invoices = panel(page, "All invoices")
    choose(invoices, "Any state", "Awaiting payout")
    expect(invoices).to_contain_text("2 rows")
    assert sorted(it.split()[0] for it in lines(invoices)) == ["<script>2", "B/2"]
    with page.expect_download() as saved:
        page.get_by_role("link", name="PDF of B/2").click()
    assert saved.value.path().read_bytes().startswith(b"%PDF")

    page.set_viewport_size(PHONE)
    show(page, "invoices?invoices.q=K1")
    for text in ("500,000.00", "Defaulted"):
        box = invoices.get_by_text(text, exact=True).first.bounding_box()
        assert box["x"] + box["width"] <= PHONE["width"]


def sum_behind(page, link, report, column="amount"):
    """Follows an amount's link, and adds a column up over the export of the rows to which it leads."""
    link.click()
    expect(page).to_have_url(re.compile(f"#/reports/{report}"))
    _, text = downloaded(page, panel(page, "Rows").get_by_role("link", name="CSV").click)
    page.go_back()
    return sum(Decimal(it[column] or 0) for it in csv.DictReader(text.splitlines()))


def test_the_demos_bank_file_reconciles_and_each_amount_leads_to_its_rows(demo_folder, own_demo_site, visit):
    page = visit(own_demo_site.link, "treasury")
    check(page, "Bank reports", "bank-0610.bai", (demo_folder / "bank-0610.bai").read_text())
    confirm(page, "Load", "Money in$25,000.00")
    expect(tile(page, "Reconciliation")).to_contain_text(re.compile("Reconciled.*0 unmatched"))

    step(page, "Reconcile")
    bridge = panel(page, "From the ledger to the bank")
    expect(bridge).not_to_contain_text("before the bank's first report")
    for shown, report, column in (
        ("24,504,917.15", "trial-balance", "debit"),
        ("8,869,056.20", "instructions", "amount"),
        ("125.00", "bank-entries", "amount"),
    ):
        link = bridge.get_by_role("link", name=shown)
        assert f"{abs(sum_behind(page, link, report, column)):,}" == shown
    # The demo's own match of W1 waits, and so is not offered again.
    expect(panel(page, "In suspense")).to_contain_text("Match: waits for approval")
    expect(page.get_by_role("button", name=re.compile("^Match"))).to_have_accessible_name("Match W2")

    step(page, "Pay")
    wire = panel(page, "Instructions").get_by_role("link", name="3,418,548.32")
    assert sum_behind(page, wire, "payouts") == Decimal("3418548.32")
    step(page, "Refund")
    press(panel(page, "Overpayments"), "Refund bank-")
    expect(panel(page, "Effect")).to_contain_text("$25,000.00 is to be paid to OCOTILLO_G")
    press(page, "Cancel")

    show(page, "credit/AGARITA?tab=security")
    held = panel(page, "Security by form").get_by_role("link", name="7,600,000.00")
    assert sum_behind(page, held, "ledger", "credit") == 7_600_000


def test_a_filter_finds_the_words_that_a_page_puts_for_the_books_own(demo_site, visit):
    page = visit(demo_site.link)
    for view, title, shown in (
        ("treasury?tab=pay&releases.q=", "Releases", "Handed over"),
        ("queue?inputs.q=", "Waiting inputs", "Rent reported"),
        ("lots?lot-bids.q=", "Bids", "Another bid was higher"),
    ):
        show(page, view + quote(shown))
        found = lines(panel(page, title))
        assert found and all(shown in it for it in found), shown


@pytest.fixture
def fresh_demo_site(chromium, tmp_path):
    """A copy would count as restored, and hold its releases."""
    assert wattfall("demo", "--into", tmp_path, "--no-serve").returncode == 0
    with serving(tmp_path / "store") as site:
        yield site


@pytest.mark.slow
def test_the_manuals_steps_to_play_a_default_can_be_followed(fresh_demo_site, tmp_path, visit):
    page, approver = visit(fresh_demo_site.link, "queue"), visit(fresh_demo_site.approver_link, "queue")
    press(page, "Match W2")
    page.get_by_role("dialog").get_by_label("Reason").fill("Its likely payer")
    confirm(page, "Enter", "pays invoice")
    for waiting in (2, 1):
        expect(approver.get_by_role("button", name="Approve")).to_have_count(waiting)
        press(approver, "Approve")
        confirm(approver, "Approve", "pays invoice")

    press(page, "Short-pay")
    confirm(page, "Go ahead", "AGARITA")
    expect(page.locator(".announcer")).to_contain_text("AGARITA has stopped paying")
    show(page, "defaults")
    page.get_by_role("link", name="settlement-2025-06-09").first.click()
    expect(page.get_by_role("table", name="The forecast in sum")).to_contain_text("To be repaid by")
    page.go_back()
    panel(page, "Firms that have short-paid").get_by_role("link", name="AGARITA").click()
    expect(panel(page, "Steps")).to_contain_text("Draw on security")
    show(page, "auctions/JUL25")
    expect(page.locator("main")).to_contain_text(re.compile("Won.*Lost|Lost.*Won", re.S))

    for each in (page, approver):
        show(each, "treasury")
    check(page, "Bank reports", "bank-0610.bai", (tmp_path / "bank-0610.bai").read_text())
    confirm(page, "Load", "Money in$25,000.00")
    expect(tile(page, "Reconciliation")).to_contain_text(re.compile("Reconciled.*0 unmatched"))
    ready = fresh_demo_site.client("operator").get("/reports/instructions?where=state=ready").json()["rows"]
    total = sum(Decimal(it["amount"]) for it in ready) + 25_000
    step(page, "Refund")
    decide(page, approver, "Refund bank-", "$25,000.00 is to be paid to OCOTILLO_G")
    assert sum(map(Decimal, amounts_in(release(page, approver, f"${total:,}")[1]))) == total
