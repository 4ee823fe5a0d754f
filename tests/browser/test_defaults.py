"""Defaults, a firm's steps through to its close-out, and lots."""

import re
from decimal import Decimal

import pytest
from playwright.sync_api import expect

from browsing import PHONE, accessibility_faults, lines, panel, show, tile
from resale_markets import NO_DEPOSIT, defaulted
from serving import serving
from support import Market, pays_on_time, wattfall

OLD, NEW, NEXT = "dam-2025-02-24", "dam-2025-03-03", "dam-2025-03-06"


@pytest.fixture
def short_paid(chromium, tmp_path):
    """HERON's $700 has been cut. KESTREL has just missed $10,000, and will miss $300 more."""
    market = defaulted(
        tmp_path,
        {"HERON": "2025-02-21"},
        "enforcement = true, close_out_days = 10, repossession_expected = true",
        security="2025-03-03 KESTREL cash 50",
    )
    market.add(invoices="H1 dam 2025-02-24 H 700\nH2 dam 2025-02-24 A -700")
    market.add(invoices="K4 dam 2025-03-06 K 300\nK5 dam 2025-03-06 A -300")
    played = wattfall("run", market.folder, "--until", "2025-03-06", "--store", market.store)
    assert played.returncode == 0, played.stderr
    with serving(market.store) as site:
        yield site


def step(page, title):
    return panel(page, "Steps").get_by_role("listitem").filter(has=page.get_by_role("heading", name=title, exact=True))


def titles(page):
    return panel(page, "Steps").get_by_role("heading", level=3).all_inner_texts()


def in_sum(page):
    return lines(page.get_by_role("table", name="The forecast in sum"))


def run_to(site, until):
    site.client("operator").post("/clock", json={"until": until}).raise_for_status()


def approve(site):
    approver = site.client("approver")
    [waiting] = approver.get("/reports/decisions", params={"where": "state=waiting"}).json()["rows"]
    row = approver.post(f"/decisions/{waiting['decision_id']}/approval", json={"verdict": "approve"}).json()
    assert row["state"] == "carried_out", row
    return row


def enter(page, effect, fields=None):
    dialog = page.get_by_role("dialog")
    for label, text in {"Reason": "It has not paid", **(fields or {})}.items():
        dialog.get_by_label(label, exact=True).fill(text)
    expect(panel(dialog, "Effect")).to_contain_text(effect)
    dialog.get_by_role("button", name="Enter").click()


def carry_out(site, page, verb, effect="If it is approved now", fields=None):
    """Press the button of the next step, and have a second person approve."""
    panel(page, "To decide now").get_by_role("button", name=verb).click()
    enter(page, effect, fields)
    expect(panel(page, "Steps")).to_contain_text("Awaits approval")
    return approve(site)


def test_a_default_is_worked_from_the_short_pay_to_the_write_off(short_paid, visit):
    site = short_paid
    page = visit(site.link)
    show(page, "today")
    expect(tile(page, "Still owed to payees")).to_contain_text("$700.00")
    show(page, "defaults")
    assert lines(panel(page, "Cycles that were short-paid")) == [
        f"{NEW} 2025-03-06 KESTREL 10,000.00 10,000.00 0.00 0.00 Overdue",
        f"{OLD} 2025-02-27 HERON 700.00 700.00 700.00 700.00 Cut",
    ]
    expect(tile(page, "Still owed to payees")).to_contain_text(re.compile(r"\$700\.00.*cuts of \$10,250\.00"))
    panel(page, "Firms that have short-paid").get_by_role("link", name="KESTREL").click()
    expect(step(page, "Draw on security")).to_contain_text("at the cut-off on 7 Mar 2025")
    expect(step(page, "Time to cure")).to_contain_text("until 2025-03-07 17:00")

    run_to(site, "2025-03-07")
    expect(step(page, "Draw on security")).to_contain_text(re.compile(r"2025-03-07.*Drawn for D1.*50\.00"))
    with page.expect_download() as download:
        step(page, "Default").get_by_role("link", name="PDF").click()
    assert download.value.path().read_bytes().startswith(b"%PDF")
    assert accessibility_faults(page) == []

    # Each cycle has its own forecast, which is what its payees are owed, and a payee sees its own part.
    alder = visit(site.link_for("participant", "ALDER"))
    for cycle, owed, alders in ((OLD, "700.00", "700.00"), (NEW, "9,950.00", "5,970.00"), (NEXT, "300.00", "300.00")):
        for reader, amount in ((page, owed), (alder, alders)):
            show(reader, f"defaults/{cycle}")
            [line] = in_sum(reader)
            assert line.startswith("Not cut yet" if cycle == NEXT else "To be repaid by") and line.endswith(
                f" {amount}"
            )
    show(alder, "defaults")
    expect(tile(alder, "Owed to you for cuts")).to_contain_text(re.compile(r"\$6,670\.00.*cuts of \$300\.00"))
    show(alder, "defaults?firm=KESTREL")
    expect(alder.locator("h1")).to_have_text("No such page")

    show(page, "defaults?firm=KESTREL")
    lot = carry_out(site, page, "Repossess CRRs")["decision_id"]
    expect(panel(page, "To decide now").get_by_role("button", name="Offer the lot")).to_be_visible()
    offer = {"action": "offer_lot", "subject": lot, "target": "2025-03-19T15:00", "reason": "Sell it"}
    site.client("operator").post("/decisions", json=offer).raise_for_status()
    approve(site)

    show(alder, "lots")
    panel(alder, "On offer").get_by_role("link", name=lot).click()
    alder.get_by_role("button", name="Bid…").click()
    alder.get_by_label("Price for the whole lot").fill("2,000")
    alder.get_by_role("button", name="Send the bid").click()
    expect(panel(alder, "Your bids")).to_contain_text(re.compile(r"AC.*2,000\.00.*Standing"))
    expect(alder.locator("main")).not_to_contain_text("KESTREL")
    expect(step(page, "One-time auction")).to_contain_text("1 bid, and the highest is $2,000.00")
    kestrel = visit(site.link_for("participant", "KESTREL"), f"lots/{lot}", viewport=PHONE)
    expect(kestrel.locator("main")).to_contain_text(re.compile("may not bid for its own lot.*You have made no bid"))

    carry_out(site, page, "Terminate")
    run_to(site, "2025-03-19")
    carry_out(site, page, "Sell the lot")
    expect(step(page, "Proceeds")).to_contain_text("The buyer has yet to pay")
    run_to(site, "2025-03-26")
    carry_out(site, page, "Apply proceeds")
    run_to(site, "2025-04-01")
    carry_out(site, page, "Close out")
    expect(step(page, "Close-out")).to_contain_text(re.compile(r"Done.*Final statement.*PDF.*8,250\.00"))
    carry_out(site, page, "Write off")
    expect(tile(page, "Written off")).to_contain_text("$7,950.00")

    show(kestrel, "defaults?firm=KESTREL")
    assert titles(kestrel) == titles(page) == [
        *("Short-pay", "Draw on security", "Cut", "Notice of breach", "Time to cure", "Default", "Repossession"),
        *("One-time auction", "Proceeds", "Recoveries", "Termination", "Close-out", "Write-off", "Uplift"),
    ]  # fmt: skip
    assert panel(kestrel, "Steps").locator(".v-btn").count() == 0
    assert kestrel.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]


@pytest.mark.slow
def test_awards_are_forfeited_offered_and_voided_and_a_firm_that_pays_is_reinstated(chromium, tmp_path, visit):
    rules = f'rulebook = "combined"\nparameters = {{ enforcement = true, {NO_DEPOSIT} }}'
    award = {"APR monthly 2025-03-04": "KC BUY OBL NORTH WEST 2025-04-01 2025-04-30 PeakWD 1 2"}
    market = Market(tmp_path, pays_on_time(KESTREL="2025-03-01", HERON="2025-03-01") + rules, award)
    market.add(invoices="H1 dam 2025-03-03 H 700\nH2 dam 2025-03-03 A -700")
    played = wattfall("run", market.folder, "--until", "2025-03-12", "--store", market.store)
    assert played.returncode == 0, played.stderr
    with serving(market.store) as site:
        page = visit(site.link, "defaults?firm=KESTREL")
        lot = carry_out(site, page, "Declare forfeit", "$704.00 of invoice auction-APR-2025-04.KC")["decision_id"]
        carry_out(site, page, "Offer the lot", "taken until 2025-03-14 15:00", {"Bids close": "2025-03-14T15:00"})
        show(page, f"lots/{lot}")
        page.get_by_role("button", name="Void the lot").click()
        enter(page, f"Lot {lot} is voided")
        expect(page.get_by_role("link", name="Waits for approval")).to_be_visible()
        approve(site)
        expect(tile(page, "State")).to_contain_text(re.compile("Voided.*by decision"))

        operator = site.client("operator")
        paid = {"receipt_id": "W1", "time": "2025-03-13T09:00", "participant_id": "H", "amount": "700.00"}
        operator.post("/inputs/receipts", json=paid).raise_for_status()
        run_to(site, "2025-03-13T14:00")
        show(page, "defaults?firm=HERON")
        carry_out(site, page, "Reinstate", "The standing of HERON is then good")
        expect(tile(page, "Standing")).to_contain_text("Good")
        page.close()


def test_under_the_drafts_a_waterfall_runs_to_what_is_owed_and_a_firm_has_fewer_steps(site, visit):
    def amount_of(line):
        return Decimal(line.split()[-1].replace(",", "").replace("−", "-"))

    page = visit(site.link)
    show(page, "defaults/dam-2025-02-20")
    owed = sum(Decimal(it["outstanding"]) for it in site.client("operator").get("/reports/claims").json()["rows"])
    levels = lines(panel(page, "Waterfall"))
    assert levels[:5] == [
        "Short-paid 1 invoice due 25 Feb 500,000.00",
        "Paid late 0.00",
        "Security drawn −150,000.00",
        "Credits offset 0.00",
        "Cut from payees 2 claims 350,000.00",
    ]
    assert levels[-1] == f"Still owed to payees {owed:,.2f}" and 0 < owed < 350_000
    assert len(levels[5:-1]) == 4 and sum(map(amount_of, levels[5:-1])) == owed - 350_000
    page.get_by_text("Show as a table").click()
    assert sum(amount_of(it) for it in lines(panel(page, "Each repayment")) if "Forecast" in it) == owed

    panel(page, "Who short-paid").get_by_role("link", name="K", exact=True).click()
    expect(step(page, "Refunds and uplift")).to_contain_text("Under way")
    assert titles(page) == ["Short-pay", "Draw on security", "Cut", "Repossession", "Write-off", "Refunds and uplift"]
    expect(page.get_by_role("link", name="PDF")).to_have_count(0)
    expect(panel(page, "To decide now")).to_contain_text("No step needs a decision now.")
