"""The tables of operator decisions, and of the second person's approvals."""

from collections.abc import Iterator
from typing import get_args

from wattfall_core.events.inputs.base import Input, Source
from wattfall_core.events.inputs.decisions import Action, DecisionApproved, DecisionEntered
from wattfall_core.events.standing import LEVELS
from wattfall_core.times import local
from wattfall_tables import dates
from wattfall_tables.findings import quoted
from wattfall_tables.notation import Notation, Parser
from wattfall_tables.numbers import AMOUNT
from wattfall_tables.table import Column, Reader, Refusals, Row, Sheet, Table, each_row, optional
from wattfall_tables.words import one_of, prose

# What `target` gives for each action that takes one.
_TARGETS = {
    "match": "the participant or the invoice that the money is for",
    "finance": "the participant that lends, or operator:NAME for an outside lender",
    "offer_lot": "the time at which bids close",
    "correct": "the table of what is corrected: invoices, receipts, security or congestion_rent",
    "impose_level": f"the level: {', '.join(LEVELS)}",
    "excuse": "the date of the Late Payment",
    "use_activity": "the month whose activity is to be used",
    "acknowledge": "the alert's kind",
}
_NEED_AMOUNT = ("finance", "correct", "late_fee_cost")
_MAY_NAME_PARTICIPANT = ("grant_dispute", "return_security", "refund", "book_security")
_MAY_HAVE_AMOUNT = ("grant_dispute", "write_off", "apply_proceeds", "refund", "book_security")
_CORRECTED = one_of(["invoices", "receipts", "security", "congestion_rent"])


class _Decisions(Reader):
    """A row is a decision, and also its approval if `approved_by` is filled."""

    def add(self, sheet: Sheet) -> Iterator[Input]:
        for source, row in sheet.records():
            approved_by, approved, entered = row.pop("approved_by"), row.pop("approved"), row.pop("time")
            row["amount"] = None if row["amount"] == "" else row["amount"]
            for column, cause, code in _faults(row):
                sheet.refuse(source.row, column, cause, code)
            _normalise(sheet, source, row)
            yield DecisionEntered(source=source, entered=entered, **row)
            if approved and (not approved_by or approved < entered):
                cause = "is before the decision's time" if approved_by else "needs approved_by beside it"
                sheet.refuse(source.row, "approved", f"'{local(approved)}' {cause}")
            elif approved_by:
                yield DecisionApproved(
                    source=source, decision_id=row["decision_id"], approved=approved or entered, approved_by=approved_by
                )


def _faults(row: Row) -> Iterator[tuple[str, str, str]]:
    """The column, cause and code of each way in which a row's target and amount do not suit its action."""
    action, target, amount = row["action"], row["target"], row["amount"]
    if action in _TARGETS and not target:
        yield "target", f"{action} needs {_TARGETS[action]}", "missing_value"
    elif target and action not in (*_TARGETS, *_MAY_NAME_PARTICIPANT):
        yield "target", f"{action} takes no target", "bad_row"
    if amount is None:
        if action in _NEED_AMOUNT:
            yield "amount", f"{action} needs an amount", "missing_value"
    elif action not in (*_NEED_AMOUNT, *_MAY_HAVE_AMOUNT):
        yield "amount", f"{action} takes no amount", "bad_row"
    elif amount <= 0 and action != "correct":
        yield "amount", "must be more than zero", "out_of_range"


def _normalise(sheet: Sheet, source: Source, row: Row) -> None:
    """Put into one spelling the month, day, hour or table that some actions name."""

    def parse(column: str, parser: Parser) -> None:
        try:
            row[column] = parser(row[column], Notation()) if row[column] else ""
        except ValueError as error:
            sheet.refuse(source.row, column, f"{quoted(row[column])} {error}", code="bad_value")

    if row["action"] == "use_activity":
        parse("subject", dates.month)
        parse("target", dates.month)
    if row["action"] == "impose_level":
        parse("target", one_of(list(LEVELS)))
    if row["action"] == "excuse":
        parse("target", lambda cell, notation: str(dates.day(cell, notation)))
    if row["action"] == "offer_lot":
        parse("target", lambda cell, notation: local(dates.receipt_time(cell, notation)))
    if row["action"] == "waive_bank_report":
        parse("subject", lambda cell, notation: str(dates.day(cell, notation)))
    if row["action"] == "correct":
        parse("target", _CORRECTED)
        if row["target"] == "congestion_rent":
            parse("subject", lambda cell, notation: local(dates.hour_start(cell, notation)))


def _answer(source: Source, row: Row) -> DecisionApproved:
    return DecisionApproved(
        source=source,
        decision_id=row["decision_id"],
        approved=row["time"],
        approved_by=row["approved_by"],
        rejected=row["verdict"] != "approve",
        withdrawn=row["verdict"] == "withdraw",
    )


DECISIONS = Table(
    "decisions",
    (
        Column("decision_id"),
        Column("time", dates.receipt_time),
        Column("action", one_of(get_args(Action))),
        Column("subject"),
        Column("reason", prose),
        Column("entered_by", prose),
        optional("target"),
        optional("amount", AMOUNT),
        optional("approved_by", prose),
        optional("approved", dates.receipt_time),
    ),
    _Decisions,
    makes=DecisionEntered,
    refusals=Refusals("decisions", states=("refused", "rejected", "withdrawn")),
    notes="An operator's decision, with its approval if it has one already",
)
APPROVALS = Table(
    "approvals",
    (
        Column("decision_id"),
        Column("time", dates.receipt_time),
        Column("approved_by", prose),
        Column("verdict", one_of(["approve", "reject", "withdraw"])),
    ),
    each_row(lambda _, source, row: _answer(source, row)),
    makes=DecisionApproved,
    unless=("action",),
    notes="The second person's answer to a decision, or its withdrawal by its author",
)
TABLES = (DECISIONS, APPROVALS)
