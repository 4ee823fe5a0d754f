"""Entering, withdrawing and approving decisions, and the queue."""

import re
from concurrent.futures import ThreadPoolExecutor

import pytest
from playwright.sync_api import expect

from bank_support import ACCOUNTS
from browsing import accessibility_faults, choose, field, panel, tile
from controlled import controlled
from failing import failing, on_input
from serving import serving
from support import wattfall

pytestmark = pytest.mark.browser


def press(page, target):
    """Reaches it with Tab alone."""
    expect(target).to_be_enabled()
    for _ in range(120):
        if target.evaluate("it => it === document.activeElement"):
            return page.keyboard.press("Enter")
        page.keyboard.press("Tab")
    pytest.fail(f"Tab never reached {target}")


def enter(page, reason="Agreed"):
    page.get_by_label("Reason", exact=True).fill(reason)
    page.get_by_role("button", name="Enter", exact=True).click()


def test_a_wire_is_matched_to_the_invoice_that_it_points_to_by_keyboard_alone(own_site, visit):
    wire = {"receipt_id": "W2", "time": "2025-05-20T11:00", "participant_id": "", "amount": "1000000.01"}
    own_site.client("operator").post("/inputs/receipts", json=wire).raise_for_status()
    page = visit(own_site.link)
    press(page, page.get_by_role("link", name="Queue", exact=True))
    expect(page.get_by_role("heading", name="Queue")).to_be_focused()
    expect(tile(page, "In suspense")).to_contain_text("2")
    press(page, amount := page.get_by_role("button", name="1,234.56"))
    expect(dialog := page.get_by_role("dialog")).to_contain_text("In suspense")
    page.keyboard.press("Escape")
    expect(amount).to_be_focused()

    press(page, page.get_by_role("button", name="Match W2"))
    expect(dialog.get_by_label("Where it belongs", exact=True)).to_have_value("A2")
    expect(panel(dialog, "Effect")).to_contain_text("$1,000,000.01 pays invoice A2")
    assert accessibility_faults(page) == []
    press(page, dialog.get_by_label("Reason", exact=True))
    expect(field(dialog, "Reason")).to_contain_text("Fill this in.")
    page.keyboard.type("The bank confirmed it\n")
    expect(panel(page, "Waiting for approval")).to_contain_text("The bank confirmed it")
    assert page.get_by_role("button", name="Approve").count() == 0

    approver = visit(own_site.approver_link, "queue")
    press(approver, approver.get_by_role("button", name="Approve"))
    expect(panel(approver, "Effect")).to_contain_text("$1,000,000.01 pays invoice A2")
    press(approver, approver.get_by_role("dialog").get_by_role("button", name="Approve"))
    expect(panel(page, "All decisions")).to_contain_text("Carried out")
    expect(panel(page, "In suspense")).not_to_contain_text("W2")


def test_a_write_off_shows_its_amount_says_each_fault_once_and_is_withdrawn(own_site, visit):
    [debt] = own_site.client("operator").get("/reports/debts", params={"where": "invoice_id=K1"}).json()["rows"]
    owed = re.sub(r"(?<=\d)(?=(\d{3})+\.)", ",", f"${debt['outstanding']}")
    page = visit(own_site.link, "queue")
    dialog = page.get_by_role("dialog")

    def write_off():
        page.get_by_role("button", name="Enter a decision").click()
        choose(dialog, "Decision", "Write off a debt")
        field(dialog, "Invoice").locator(".v-field").click()
        expect(option := page.get_by_role("option", name="K1")).to_contain_text(owed)
        assert page.get_by_role("option", name="A2").count() == 0  # it is not past its cut-off
        option.click()

    write_off()
    dialog.get_by_label("Amount, if not all of it").fill("9,000,000")
    enter(page)
    expect(field(dialog, "Amount, if not all of it")).to_contain_text(f"Only {owed} is left")
    expect(dialog.get_by_label("Amount, if not all of it")).to_be_focused()
    assert dialog.inner_text().count("is left to pay on") == 1
    dialog.get_by_label("Amount, if not all of it").fill("")
    expect(panel(dialog, "Effect")).to_contain_text(f"{owed} of invoice K1 is written off")
    enter(page)
    expect(dialog).to_be_hidden()
    [first] = own_site.client("operator").get("/reports/decisions").json()["rows"]

    approver = visit(own_site.approver_link, "queue")
    approver.get_by_role("button", name="Approve").click()
    expect(approver.locator("dt:text-is('Amount') + dd")).to_have_text(owed)
    assert accessibility_faults(approver) == []

    write_off()
    expect(field(dialog, "Invoice")).to_contain_text(f"already waits for approval, as {first['decision_id']}")
    dialog.get_by_role("button", name="Cancel").click()
    page.get_by_role("button", name=f"Withdraw {first['decision_id']}").click()
    dialog.get_by_role("button", name="Withdraw").click()
    expect(panel(page, "All decisions").locator("tbody")).to_contain_text("Withdrawn")


@pytest.mark.failing_service
def test_the_queue_has_held_turns_waiting_inputs_and_changes(chromium, tmp_path, visit):
    market = controlled(tmp_path).add(receipts="W1 2025-03-04T10:00 K 5")
    # In a thread, since Playwright's event loop is running in this one.
    with failing("payments", on_input("W1")), ThreadPoolExecutor() as pool:
        pool.submit(market.play, "2025-03-04", audited=False).result()
    with serving(market.store) as site:
        early = {"receipt_id": "W9", "time": "2025-04-01T10:00", "participant_id": "A", "amount": "12.00"}
        moved = {
            "participant_id": "A",
            "name": "Alder",
            "role": "qse",
            "counter_party": "ALDER",
            "account_number": "777",
        }
        more_than_are_listed = [early | {"receipt_id": f"X{it}"} for it in range(250)]
        site.client("operator").post("/inputs/receipts", json=[early, *more_than_are_listed]).raise_for_status()
        site.client("operator").post("/inputs/participants", json=moved).raise_for_status()
        page = visit(site.link, "queue")
        dialog = page.get_by_role("dialog")
        expect(panel(page, "Change log")).to_contain_text("777")

        panel(page, "Held turns").get_by_role("button", name="Retry ReceiptReported W1").click()
        expect(panel(dialog, "Effect")).to_contain_text("needs no second person")
        enter(page)
        expect(panel(page, "Held turns")).to_be_hidden()

        page.get_by_role("button", name="Enter a decision").click()
        choose(dialog, "Decision", "Withdraw an input")
        expect(field(dialog, "Input or job")).to_contain_text("Type to find others.")
        dialog.get_by_label("Input or job", exact=True).press_sequentially("x249")
        page.get_by_role("option", name="X249").click()
        expect(panel(dialog, "Effect")).to_contain_text("It drops 1 input: X249")
        dialog.get_by_label("Input or job", exact=True).fill("no such input")
        dialog.get_by_role("button", name="Cancel").click(delay=100)

        panel(page, "Waiting inputs").get_by_role("button", name="Withdraw ReceiptReported W9").click()
        expect(dialog).to_contain_text("$12.00")
        enter(page)
        expect(dialog).to_be_hidden()
        panel(page, "Changes to confirm").get_by_role("button", name="Confirm").first.click()
        expect(dialog).to_contain_text("to 777")
        enter(page)
        expect(page.get_by_role("button", name="Waiting for approval: 2")).to_be_visible()
        page.close()


def test_an_approver_sees_the_old_and_the_new_bank_details(chromium, tmp_path, visit):
    market = controlled(tmp_path)
    for account in (ACCOUNTS["K"], "99990001"):
        run = wattfall("run", market.register(K=account).folder, "--until", "2025-03-04", "--store", market.store)
        assert run.returncode == 0
    with serving(market.store) as site:
        page, approver = visit(site.link, "queue"), visit(site.approver_link, "queue")
        page.get_by_role("button", name="Confirm participants.K.1").click()
        expect(panel(page, "Effect")).to_be_visible()
        enter(page)
        approver.get_by_role("button", name="Approve").click()
        expect(approver.get_by_role("dialog")).to_contain_text(re.compile(f"{ACCOUNTS['K']}.*99990001"))
        approver.get_by_role("dialog").get_by_role("button", name="Approve").click()
        expect(panel(page, "Change log")).to_contain_text("Confirmed")
        for each in (page, approver):
            each.close()
