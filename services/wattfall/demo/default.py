"""The story's first half: the short-pays, the cuts, and what they do to exposure."""

from wattfall.demo.page import Lines, about, figure, heading, listed, prose, short, table
from wattfall.demo.stage import Stage, cents, total
from wattfall_runtime.reports.listing import Row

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
