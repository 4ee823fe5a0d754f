"""The demo's story: short-pays, cuts, exposure, repayment and the audit. Every figure comes from the reports."""

from collections import Counter
from pathlib import Path

from rich.text import Text

from wattfall.cli.console import command
from wattfall.demo.market import plot
from wattfall.demo.page import Lines, about, exact, figure, heading, listed, prose, short, table
from wattfall.demo.playing import Played, Stage, cents, total
from wattfall_core.money import dollars, summed
from wattfall_runtime.reports.listing import Row
from wattfall_studies.audit import Audit
from wattfall_studies.audit.faults import CHECKS


def story(played: Played, market: Path, store: Path) -> Lines:
    yield Text(f"Wattfall plays a default in an invented market of {len(played.pause.rows('exposure'))} firms.", "bold")
    yield from short_pays(played.cut_off)
    yield from cuts(played.cut_off)
    yield from exposure(played.calm, played.cut_off)
    yield from forecast(played.cut_off, played.refunds_start, played.pause)
    yield from books(played.pause, played.audit)
    yield from heading("Try next")
    debt, claim = debts(played.cut_off)[0], claims(played.cut_off)[0]
    for words in (
        ("explain", debt["invoice_id"]),
        ("explain", claim["claim_id"]),
        ("report", "forecast"),
        ("run", market, "--until", plot.LAST_DAY),
        ("audit",),
    ):
        yield Text(command(*words, "--store", store))
    yield Text(command("init", "my-market"))
    yield Text(command("serve", "--store", store))


def invitation(played: Played) -> Lines:
    """What to try in the dashboard."""
    paying = (it for it in played.pause.rows("exposure") if it["status"] != "default")
    firm = max(paying, key=lambda it: cents(it, "unpaid") - cents(it, "security"))
    yield from heading("The dashboard")
    yield from prose(
        f"It is the morning of {short(played.pause.day)}, after a heat wave. {firm['counter_party']} owes "
        f"{about(cents(firm, 'unpaid'))} against {about(cents(firm, 'security'))} of security. Sign in as the "
        'operator, press "Short-pay", and watch Credit and Defaults change. The approver has a decision to answer '
        "in the Queue."
    )
    yield Text()


_PAYEES_NAMED = 3
_FORMS = {
    "cash": "cash",
    "letter_of_credit": "letters of credit",
    "surety_bond": "surety bonds",
    "guarantee": "guarantees",
}
_EXPOSURE = {
    "FCE": "fce",
    "DIE": "die",
    "overdue": "past_due",
    "uplift": "uplift",
    "exposure": "exposure",
    "security": "security",
}


def debts(stage: Stage) -> list[Row]:
    """The day-ahead short-pays, the worst first."""
    rows = stage.rows("debts", kind="dam")
    return sorted(rows, key=lambda row: (-cents(row, "outstanding"), -cents(row, "drawn")))


def claims(stage: Stage) -> list[Row]:
    return sorted(stage.rows("claims"), key=lambda row: -cents(row, "cut"))


def short_pays(stage: Stage) -> Lines:
    rows = debts(stage)
    cycle, firm = _short_cycle(stage), stage.firm_of(rows[0])
    yield from heading(f"1. After a cold snap, {len(rows)} firms short-pay")
    yield from prose(
        f"Day-ahead invoices of {about(cents(cycle, 'debits'))} fall due on {short(cycle['due_date'])} "
        f"{cycle['due_date'][:4]}. By the cut-off on {short(cycle['payout_date'])}, security is drawn and the "
        "debtors' own credits are offset."
    )
    columns = "unpaid_at_due", "paid_late", "drawn", "offset", "outstanding"
    yield from table(
        "<>>>>>",
        ["$", "unpaid", "paid late", "drawn", "offset", "still short"],
        ([stage.firm_of(row), *(figure(cents(row, it)) for it in columns)] for row in rows),
    )
    drawn = (it for it in stage.rows("security", counter_party=firm) if cents(it, "drawn"))
    yield from prose(f"{firm}'s draw took its {listed(_FORMS[it['form']] for it in drawn)}.")


def cuts(stage: Stage) -> Lines:
    rows, cycle = claims(stage), _short_cycle(stage)
    named, others = rows[:_PAYEES_NAMED], rows[_PAYEES_NAMED:]
    invoices = stage.rows("invoices", kind="dam", invoice_date=cycle["invoice_date"])
    payouts = stage.rows("payouts", source="dam", date=cycle["payout_date"])

    def line(label: str, group: list[Row]) -> list[str]:
        payees = {row["participant_id"] for row in group}
        owed, paid = (total(it for it in report if it["participant_id"] in payees) for report in (invoices, payouts))
        return [label, figure(-owed), figure(paid), figure(total(group, "cut"))]

    yield from heading(f"2. {len(rows)} payees are cut by {about(total(rows, 'cut'))}, and each gets a claim")
    lines = [line(stage.firm_of(row), [row]) for row in named]
    yield from table("<>>>", ["$", "owed", "paid", "cut"], [*lines, line(f"{len(others)} others", others)])


def exposure(before: Stage, after: Stage) -> Lines:
    """The worst debtor, and the bystander that forecast uplift presses hardest."""
    debtors = [after.firm_of(row) for row in debts(after) if cents(row, "drawn")]
    bearers = [row for row in after.rows("exposure") if cents(row, "uplift")]
    bystanders = (row for row in bearers if row["counter_party"] not in debtors)
    pressed = max(bystanders, key=lambda row: cents(row, "uplift") / max(1, cents(row, "security")))

    def line(label: str, firm: str, stage: Stage) -> list[str]:
        [row] = stage.rows("exposure", counter_party=firm)
        return [label, short(stage.day), *(figure(cents(row, it), 1000) for it in _EXPOSURE.values()), row["status"]]

    firms = debtors[0], pressed["counter_party"]
    yield from heading("3. Exposure moves, and not only the debtors'")
    yield from table(
        "<>>>>>>><",
        ["$1000s", "", *_EXPOSURE, "status"],
        (it for firm in firms for it in (line(firm, firm, before), line("", firm, after))),
    )
    was, now = (total(stage.rows("exposure"), "fceobl") for stage in (before, after))
    yield from prose(
        "FCE is what a firm's congestion rights may yet cost it, and includes DIE, the auction invoices that it has "
        f"still to pay. The cold snap's prices move all firms' FCE on obligations from {about(was)} to {about(now)}. "
        f"Uplift, the part of the loss that the whole market is forecast to share, adds "
        f"{about(total(bearers, 'uplift'))} to the exposure of {len(bearers)} firms."
    )


def _short_cycle(stage: Stage) -> Row:
    return max(stage.rows("cycles", kind="dam"), key=lambda row: cents(row, "short"))


_FUNDS = {
    "recovery": "recoveries",
    "balancing_refund": "balancing account",
    "card_refund": "auction revenue",
    "uplift": "uplift",
}


def forecast(first: Stage, second: Stage, end: Stage) -> Lines:
    """The second forecast beside what was then paid, and how it differs from the first."""
    expected, paid = _receives(second), [row for row in _repaid(end) if row["date"] > str(second.day)]
    largest = claims(first)[0]

    def line(day: str, source: str) -> list[str]:
        due, got = ([it for it in rows if (it["date"], it["source"]) == (day, source)] for rows in (expected, paid))
        own = total(it for it in due if it["participant_id"] == largest["participant_id"])
        outcome = exact(total(got)) if day <= str(end.day) else "to come"
        return [short(day), _FUNDS[source], exact(own), exact(total(due)), outcome]

    yield from heading("4. The claims are repaid")
    yield from prose(
        f"By {short(second.day)} recoveries, such as payouts withheld from the debtor, have repaid "
        f"{about(total(_repaid(second)))}. That day's forecast for the rest, and what was paid by {short(end.day)}:"
    )
    yield from table(
        "><>>>",
        ["$", "fund", f"to {first.firm_of(largest)}", "forecast in all", "paid"],
        (line(*it) for it in sorted({(row["date"], row["source"]) for row in expected + paid})),
    )
    yield from prose(_comparison([it for it in expected if it["date"] <= str(end.day)], paid), "bold")
    yield from prose(_drift(first, second))


def books(end: Stage, audit: Audit) -> Lines:
    debits, credits = (total(end.rows("trial-balance"), side) for side in ("debit", "credit"))
    failed = [CHECKS[check] for check, faults in audit.faults.items() if faults]
    yield from heading("5. The books do NOT balance" if failed else "5. The books balance")
    yield from prose(
        f"The audit of {audit.entries:,} journal entries passes {len(CHECKS) - len(failed)} of {len(CHECKS)} checks. "
        + "".join(f"Failed: {check}. " for check in failed)
        + (f"Debits and credits are both {dollars(debits)}. " if debits == credits else "Debits and credits differ. ")
        + f"Those who funded the claims hold rights to {about(total(end.rows('rights'), 'outstanding'))}, "
        "should the debt ever be paid."
    )


def _receives(stage: Stage) -> list[Row]:
    return stage.rows("forecast", side="receives")


def _repaid(stage: Stage) -> list[Row]:
    return [row for row in stage.rows("payouts") if row["source"] in _FUNDS]


def _comparison(expected: list[Row], paid: list[Row]) -> str:
    due, got = (
        summed((f"{row['date']} {row['source']} {row['participant_id']}", cents(row)) for row in rows)
        for rows in (expected, paid)
    )
    payments = due.keys() | got.keys()
    if gaps := [gap for it in payments if (gap := abs(due.get(it, 0) - got.get(it, 0)))]:
        return f"{len(gaps)} of {len(payments)} payments differ from the forecast, by {dollars(sum(gaps))} in all."
    return f"All {len(payments)} payments match the forecast to the cent."


def _drift(first: Stage, second: Stage) -> str:
    moved = Counter[str]()
    for sign, stage in ((-1, first), (1, second)):
        for row in _repaid(stage) + _receives(stage):
            moved[row["source"]] += sign * cents(row)
    changes = [
        f"{fund} {'+' if moved[it] > 0 else '-'}{about(abs(moved[it]))}" for it, fund in _FUNDS.items() if moved[it]
    ]
    since = f"From {short(first.day)} to {short(second.day)}"
    if not changes:
        return f"{since} the forecast had not changed."
    return f"A forecast knows only the rent and load reported so far. {since} it had changed by: {listed(changes)}."
