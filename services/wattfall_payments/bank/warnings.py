"""The alerts that the treasury must look into. A market with no bank files and no account of its own gets none."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import takewhile

from wattfall_core.agenda import Work
from wattfall_core.alerts import Alerts
from wattfall_core.events.base import Event
from wattfall_core.events.inputs.bank import BankBalanceReported, BankEntryReported, ReleaseRequested
from wattfall_core.events.inputs.decisions import DecisionApproved
from wattfall_core.events.turns import JobDue
from wattfall_core.money import dollars
from wattfall_core.times import at, day_of
from wattfall_core.wording import a_few
from wattfall_payments.bank.entries import Entries, Receipts
from wattfall_payments.bank.instructions import Instructions
from wattfall_payments.bank.reconciliation import Reconciliation


def of_entries(alerts: Alerts, entries: Entries, receipts: Receipts) -> Iterator[Event]:
    """Alerts for unmatched entries, receipts entered twice, and reports that never name the settlement account."""
    if not entries.by_id:
        return
    by_day = defaultdict(list)
    for entry in entries.unmatched.values():
        by_day[entry.day.isoformat()].append(f"{entry.entry_id} for {dollars(entry.amount)}")
    advice = "See the bank-entries report, and match or dismiss each."
    texts = {day: f"No payment or receipt explains {a_few(it)}. {advice}" for day, it in by_day.items()}
    yield from alerts.exactly("bank_entry_unmatched", texts)
    text = "It looks like {}, which the bank had already reported. If they are one payment, correct it away."
    yield from alerts.exactly(
        "receipt_entered_twice", {it: text.format(of) for it, of in receipts.entered_twice.items()}
    )
    is_seen = any(map(entries.is_settlement, entries.accounts))
    text = "None of the bank's entries is of the operator's account_number, so none is a receipt. Check market.toml."
    yield from alerts.exactly("settlement_account_unseen", {} if is_seen else {"operator": text})


def of_instructions(
    alerts: Alerts, instructions: Instructions, reconciliation: Reconciliation, news: Sequence[Event]
) -> Iterator[Event]:
    """Alerts for bounces, payees with no bank details, and releases that were not written or not debited."""
    text = "{} is still owed to {}. Check its bank details, and then enter the decision resend."
    bounced = {
        it.instruction_id: text.format(dollars(it.amount), it.payee) for it in instructions.named(instructions.bounced)
    }
    yield from alerts.exactly("payout_bounced", bounced)
    has_account, is_job = instructions.books.market.operator.account_number, any(isinstance(it, JobDue) for it in news)
    if has_account and (is_job or any(isinstance(it, ReleaseRequested) for it in news)):
        payees = sorted(it for it, waiting in instructions.open.items() if waiting and not instructions.account_of(it))
        text = f"Payouts wait for {a_few(payees)}. Give each a valid routing_number and a whole account_number."
        yield from alerts.exactly("no_bank_details", {"payees": text} if payees else {})
    if not instructions.releases:
        return
    if not any(isinstance(it, ReleaseRequested) for it in news):
        text = "It is recorded, but its file was never written. Run `wattfall release`, or fetch the file over HTTP."
        yield from alerts.exactly("release_not_written", dict.fromkeys(instructions.unwritten, text))
    reported = next(reversed(reconciliation.rows()), None)
    text = "The bank's reports show no debit for {}. Ask the bank whether it has the file."
    late = (it for it in instructions.undebited if reported and instructions.releases[it].execution_date < reported)
    yield from alerts.exactly(
        "release_not_debited", {it: text.format(a_few(sorted(instructions.undebited[it]))) for it in late}
    )


def of_unreleased(alerts: Alerts, instructions: Instructions, news: Sequence[Event]) -> Iterator[Event]:
    """The alert that ready payouts are near their deadline. A market that does not pay by releases never gets it."""
    market = instructions.books.market
    if not (market.controls.enabled or instructions.releases) or not any(map(_bears_on_releases, news)):
        return
    waiting = instructions.named(next(iter(instructions.open[it])) for it in instructions.ready_payees())
    texts = {}
    if oldest := min((day_of(it.resent) if it.resent else it.day for it in waiting), default=None):
        day = market.calendar.joint_day_from(oldest)
        rules = market.parameters_on(day)
        if market.now >= at(day, min(rules.call_time, rules.due_time)):
            texts["payouts"] = (
                f"Payouts that are due by {rules.due_time:%H:%M} on {day} are ready, and have not been released. "
                "Release them, or see what holds them in the release-holds report."
            )
    yield from alerts.exactly("payouts_unreleased", texts)


def agenda(instructions: Instructions) -> Iterator[Work]:
    """Any job may find that ready payouts are near their deadline."""
    if (instructions.books.market.controls.enabled or instructions.releases) and any(instructions.ready_payees()):
        yield Work()


def _bears_on_releases(event: Event) -> bool:
    if isinstance(event, BankEntryReported):
        return event.amount < 0
    return isinstance(event, JobDue | ReleaseRequested | DecisionApproved | BankBalanceReported)


def of_balances(alerts: Alerts, reconciliation: Reconciliation) -> Iterator[Event]:
    """One alert, for as long as part of the latest balance is unexplained."""
    rows = reconciliation.rows()
    if not (days := list(takewhile(lambda day: rows[day]["unexplained"], reversed(rows)))):
        yield from alerts.exactly("unreconciled", {})
        return
    row = rows[days[0]]
    causes = (
        (row["missing"], "is in the bank's balance and in none of its entries, so a report may be missing"),
        (row["unseen"], "is from receipts or returns that the ledger has and the bank has not reported"),
    )
    because = "; ".join(f"{dollars(amount)} {cause}" for amount, cause in causes if amount)
    text = f"{dollars(row['unexplained'])} is unexplained, and some has been since {days[-1]}: {because}."
    yield from alerts.exactly("unreconciled", {"cash": text})
