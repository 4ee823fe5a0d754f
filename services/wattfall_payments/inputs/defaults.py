"""The tables of payment plans and opening balances. In both, several rows make one input."""

import re
from collections.abc import Iterator, Sequence

from wattfall_core.events.inputs.base import Input
from wattfall_core.events.inputs.defaults import DefaultCarriedOver, Instalment, OpeningDebt, PlanAgreed
from wattfall_core.money import dollars, summed
from wattfall_tables import dates
from wattfall_tables.findings import quoted
from wattfall_tables.numbers import POSITIVE_AMOUNT
from wattfall_tables.table import Column, Line, Reader, Sheet, Table, optional
from wattfall_tables.words import one_of, prose


class _Grouped(Reader):
    """Collects the rows that share `key`, over all files, and makes one input of each group at the end."""

    key: tuple[str, ...]
    shared: tuple[str, ...]  # columns that must be the same throughout a group

    def __init__(self) -> None:
        self._groups: dict[tuple[object, ...], list[Line]] = {}

    def add(self, sheet: Sheet) -> tuple[()]:
        for source, row in sheet.records():
            group = self._groups.setdefault(tuple(row[it] for it in self.key), [])
            group.append(line := Line(sheet, source, row))
            for column in self.shared:
                if row[column] != group[0].row[column]:
                    line.refuse(column, f"{quoted(row[column])} differs from {group[0].source}; they must agree")
        return ()

    def rest(self) -> Iterator[Input]:
        return map(self._input, self._groups.values())

    def _input(self, lines: Sequence[Line]) -> Input:
        raise NotImplementedError


class _Plans(_Grouped):
    """A row is one instalment of a plan."""

    key, shared = ("plan_id", "agreed"), ("counter_party",)

    def _input(self, lines: Sequence[Line]) -> Input:
        for line in lines:
            if line.row["due_date"] < line.row["agreed"]:
                line.refuse("due_date", f"'{line.row['due_date']}' is before the plan was agreed")
        schedule = sorted((line.row["due_date"], line.row["amount"]) for line in lines)
        files: dict[tuple[object, ...], str] = {}  # of each row's first appearance
        copies = (it for it in lines if files.setdefault(tuple(it.row.values()), it.source.file) != it.source.file)
        return PlanAgreed(
            repeated=next((it.source for it in copies), None),
            source=lines[0].source,
            **{name: lines[0].row[name] for name in (*self.key, *self.shared)},
            invoices=tuple(sorted({it for line in lines for it in re.findall(r"[^\s;,]+", line.row["invoices"])})),
            instalments=tuple(Instalment(due_date=day, amount=amount) for day, amount in schedule),
        )


class _OpeningBalances(_Grouped):
    """A row is a debt, a claim or a right of one short-paid cycle from earlier books."""

    key, shared = ("cycle_kind", "invoice_date"), ("date", "due_date")

    def _input(self, lines: Sequence[Line]) -> Input:
        first = lines[0]
        for line in lines:
            _check_balance(line)
        debts, claims, rights = ([it.row for it in lines if it.row["balance"] == of] for of in _BALANCES)
        owed, owed_on = sum(it["amount"] for it in debts), sum(it["amount"] for it in claims + rights)
        if owed != owed_on:
            cause = f"the cycle's debts are {dollars(owed)}, and its claims and rights {dollars(owed_on)}"
            cause += "; they must be equal. Give undistributed recoveries as debt and a receipt"
            first.sheet.refuse_lookup(first.source.row, "amount", cause, "bad_row", "opening_balances")
        if not first.row["invoice_date"] < first.row["due_date"] < first.row["date"]:
            first.refuse("due_date", f"'{first.row['due_date']}' must be after the invoice date and before the date")
        return DefaultCarriedOver(
            source=first.source,
            day=first.row["date"],
            kind=first.row["cycle_kind"],
            invoice_date=first.row["invoice_date"],
            due_date=first.row["due_date"],
            debts=tuple(
                OpeningDebt(**{name: it[name] for name in OpeningDebt.model_fields})
                for it in sorted(debts, key=lambda it: it["invoice_id"])
            ),
            claims=summed((it["participant_id"], it["amount"]) for it in claims),
            rights={
                day: summed((it["participant_id"], it["amount"]) for it in rights if it["funded"] == day)
                for day in sorted({it["funded"] for it in rights if it["funded"]})
            },
            last_uplift=max((line.row["last_uplift"] for line in lines if line.row["last_uplift"]), default=None),
        )


def _check_balance(line: Line) -> None:
    row = line.row
    if row["balance"] == "debt" and not row["invoice_id"]:
        line.refuse("invoice_id", "a debt needs the id of its invoice", code="missing_value")
    if row["balance"] == "right" and not row["funded"]:
        line.refuse(
            "funded", "a right needs the day of its funding, since the latest is repaid first", code="missing_value"
        )
    for column in ("funded", "last_uplift"):
        if row[column] and row[column] >= row["date"]:
            line.refuse(column, f"'{row[column]}' must be before the date on which the books open")


_BALANCES = ("debt", "claim", "right")
PLANS = Table(
    "plans",
    (
        Column("plan_id"),
        Column("agreed", dates.day),
        Column("counter_party"),
        Column("due_date", dates.day),
        Column("amount", POSITIVE_AMOUNT),
        optional("invoices", prose),
    ),
    _Plans,
    makes=PlanAgreed,
    notes="One instalment of a payment plan. With no `invoices` it covers all that are overdue. A later `agreed` "
    "replaces the plan",
)
OPENING_BALANCES = Table(
    "opening_balances",
    (
        Column("date", dates.day),
        Column("balance", one_of(_BALANCES)),
        Column("cycle_kind", one_of(["dam", "rtm", "settlement"])),
        Column("invoice_date", dates.day),
        Column("due_date", dates.day),
        Column("participant_id"),
        Column("amount", POSITIVE_AMOUNT),
        optional("invoice_id"),
        optional("funded", dates.day),
        optional("last_uplift", dates.day),
    ),
    _OpeningBalances,
    makes=DefaultCarriedOver,
    notes="A default from earlier books, whose refunds and uplift keep their dates. A cycle's debts must equal "
    "its claims and rights. A debt needs its `invoice_id`, a right the day on which it was `funded`, and "
    "`last_uplift` keeps the spacing of sets. Give a firm's credit as a receipt, and an undistributed "
    "recovery as debt plus a receipt",
)
TABLES = (OPENING_BALANCES, PLANS)
