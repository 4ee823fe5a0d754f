"""The statement of account of a participant or a counter-party: each of its ledger accounts over a period.

A line is worded from its transaction's `cause`. The description is never read or copied, since it can name other firms'
invoices. A reference is shown only if it is one of the party's own documents, or a cycle.
"""

from collections import defaultdict
from collections.abc import AsyncIterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cache
from typing import Any, NamedTuple

from wattfall_core.declaration import Report
from wattfall_core.money import Cents, cents, dollars, plain
from wattfall_core.problems import BadInput, Problem
from wattfall_core.wording import did_you_mean
from wattfall_payments.documents.transactions import (
    Period,
    Replay,
    Transaction,
    ledger_through,
    period_in,
    transaction_of,
)
from wattfall_runtime.ports import StatusStore
from wattfall_runtime.reports.formats import tabular
from wattfall_runtime.reports.listing import Row, bodies_of

_OF_A_PARTICIPANT = {
    "receivable": "Debts",
    "payable": "Credit invoices",
    "claims": "Claims",
    "rights": "Rights",
    "bounced": "Bounced payouts",
}
_OF_A_FIRM = {"credit": "Credit", "security": "Security", "escrow": "Escrow"}
TITLES = _OF_A_PARTICIPANT | _OF_A_FIRM
Documents = dict[str, dict[str, Any]]
_MEANS = {
    "receipt": "Paid by receipt",
    "credit": "Paid from credit",
    "scenario": "Paid on time",
    "netting": "Offset",
    "withheld": "Paid from a withheld payout",
    "write_off": "Written off",
    "cash": "Drawn from cash security",
    "letter_of_credit": "Drawn on a letter of credit",
    "surety_bond": "Drawn on a surety bond",
    "guarantee": "Drawn on a guarantee",
    "escrow_cash": "Drawn from cash in escrow",
    "escrow_letter_of_credit": "Drawn on a letter of credit in escrow",
}
_PAYOUTS = {
    "card_refund": "Refund from auction revenue",
    "balancing_refund": "Refund from the balancing account",
    "uplift": "Paid from default uplift",
    "securitization": "Paid from a later charge",
    "recovery": "Paid from a recovery",
    "funder_repayment": "Repayment",
}
_ENTRIES = {  # the other kinds of transaction, each of which makes one line
    "receipt": "Receipt",
    "receipt_matched": "Receipt, matched from suspense",
    "receipt_returned": "Receipt returned",
    "receipt_dismissed": "Receipt dismissed",
    "receipt_corrected": "Receipt corrected",
    "financing": "Financing",
    "write_off_borne": "Written off",
    "write_off_recovered": "Written-off debt paid after all",
    "refund": "Paid back",
    "brought_forward": "Brought forward",
    "payout_bounced": "Payout bounced",
    "payout_resent": "Payout sent again",
}
_OF_A_CYCLE = ("cash:", "written_off:")
LINES = Report("A statement of account", "account date@ transaction# entry reference debit$ credit$ balance$")
SUMMARY = Report("Its balances", "balance opening$ debits$ credits$ closing$")


class Account(NamedTuple):
    """One of a party's ledger accounts. `form` is that of security."""

    name: str
    kind: str
    owner: str
    form: str = ""

    @property
    def title(self) -> str:
        return f"{TITLES[self.kind]}, {self.form.replace('_', ' ')}" if self.form else TITLES[self.kind]


@dataclass(frozen=True)
class Party:
    """Whose statement it is, with its own documents by id. Those are the only references that it may be shown."""

    party_id: str
    is_firm: bool
    counter_party: str
    names: dict[str, str]  # of its participants
    invoices: Documents
    receipts: Documents
    payouts: Documents
    claims: Documents
    rights: Documents

    def account(self, name: str) -> Account | None:
        """The ledger account of that name, if it is the party's.

        Credit and security are the counter-party's, and show on the statement of each of its participants.
        """
        kind, _, owner = name.partition(":")
        owner, _, form = owner.rpartition(":") if kind == "security" else (owner, "", "")
        if kind == "escrow":
            owner, charge, form = owner.rsplit(":", 2)
            form = f"{charge} charge, {form}"
        is_own = owner == self.counter_party if kind in _OF_A_FIRM else kind in TITLES and owner in self.names
        return Account(name, kind, owner, form) if is_own else None


async def party_of(status: StatusStore, party_id: str, is_firm: bool = False) -> Party:
    """Find a party.

    An id that is both a participant's and a counter-party's means the participant, unless `is_firm`.
    """
    everyone = await status.listing("participants")
    members = [] if is_firm else [it for it in everyone if it["participant_id"] == party_id]
    if not members:
        is_firm, members = True, [it for it in everyone if it["counter_party"] == party_id]
    if not members:
        known = {it[key] for it in everyone for key in ("participant_id", "counter_party")}
        advice = did_you_mean(party_id, known) or "; see the participants report"
        raise BadInput([Problem(party_id, f"no participant or counter-party has this id{advice}", code="unknown_name")])
    names = {it["participant_id"]: it["name"] for it in members}

    async def own(noun: str) -> Documents:
        batches = bodies_of(status, f"{noun}s", mentioning=names)
        return {it[f"{noun}_id"]: it async for batch in batches for it in batch if it["participant_id"] in names}

    documents = [await own(noun) for noun in ("invoice", "receipt", "payout", "claim", "right")]
    return Party(party_id, is_firm, members[0]["counter_party"], names, *documents)


class Entry(NamedTuple):
    """What a statement says of a posting, or of a part of one. A debit is positive."""

    text: str
    reference: str
    amount: Cents


class EntryWriter:
    """Words each posting to a party's accounts, and finds its reference."""

    def __init__(self, party: Party) -> None:
        self._party = party
        self._invoices = defaultdict[tuple[str, str, bool], dict[str, Cents]](dict)
        for invoice_id, it in party.invoices.items():
            amount = cents(it["amount"])
            self._invoices[it["cycle_id"], it["participant_id"], amount > 0][invoice_id] = amount
        self._rights = {
            (it["funder_id"], it["cycle_id"], it["participant_id"], it["date"], cents(it["borne"])): right_id
            for right_id, it in party.rights.items()
        }

    def entries(self, transaction: Transaction, account: Account) -> Sequence[Entry]:
        """The entries of one posting. It has several where it covers several invoices."""
        cause, amount = transaction.cause, transaction.postings[account.name]
        subject = cause["subject"]
        match kind := cause["kind"]:
            case "security" if account.kind == "security":
                return [Entry(f"Security {cause['change']}", subject, amount)]
            case "security":
                return [Entry("Booked as security" if amount > 0 else "Taken out of security", subject, amount)]
            case "escrow":
                return [Entry(f"Escrow {cause['change']}", subject, amount)]
            case "invoiced":
                invoices = self._invoices[subject, account.owner, amount > 0]
                parts = invoices if sum(invoices.values()) == amount else {subject: amount}
                return [Entry("Invoice", reference, part) for reference, part in parts.items()]
            case "payment":
                return self._payment(transaction, account)
            case "payments_reversed" if account.kind == "receivable":
                text = f"Payment undone: receipt {subject}" if self._own(subject) else "Payment undone"
                return [Entry(text, it, part) for it, part in self._paid(transaction, account).items()]
            case "payments_reversed":
                return [Entry("Payments undone", self._own(subject), amount)]
            case "cut_off":
                text = "Cut from a payout" if account.kind == "claims" else "Cut, and kept as a claim"
                return [Entry(text, self._own(f"{subject}.C.{account.owner}") or subject, amount)]
            case "payout":
                return [self._payout(account, f"{subject}.P{cause['number']}", cause["source"], amount)]
            case "funding":
                key = cause["funder_id"], subject, account.owner, str(transaction.day), -amount
                if right_id := self._rights.get(key):
                    return [Entry("Borne for others' claims", right_id, amount)]
        if kind in _ENTRIES:
            return [Entry(_ENTRIES[kind], self._reference(transaction, account), amount)]
        return [Entry("Adjustment", self._own(subject), amount)]

    def _reference(self, transaction: Transaction, account: Account) -> str:
        """The party's own claim or right, if the subject is a cycle, and otherwise its own receipt or instruction."""
        kind, subject = transaction.cause["kind"], transaction.cause["subject"]
        if account.kind == "bounced":
            return str(subject)  # an instruction has one payee
        if account.kind == "claims":
            return self._own(f"{subject}.C.{account.owner}")
        if account.kind != "rights":
            return self._own(subject)
        wanted, day = {"cycle_id": subject, "participant_id": account.owner}, str(transaction.day)
        if kind == "financing":
            wanted |= {"source": "financing", "date": day}
        elif kind == "brought_forward":
            wanted["source"] = "opening"
        rights = [key for key, it in self._party.rights.items() if wanted.items() <= it.items() and it["date"] <= day]
        return rights[0] if len(rights) == 1 else str(subject)

    def _payment(self, transaction: Transaction, account: Account) -> Sequence[Entry]:
        """The entries of a payment: on the debts that it paid, or on the account that it came out of."""
        cause, amount = transaction.cause, transaction.postings[account.name]
        first, means, source = cause["subject"], cause["means"], self._own(cause["reference"])
        if account.kind == "receivable":
            text = f"{_MEANS[means]}{' against' if means == 'netting' and source else ''} {source}".rstrip()
            return [Entry(text, it, -part) for it, part in self._paid(transaction, account, first).items()]
        if account.kind == "payable":
            return [Entry("Offset against debts", source, amount)]
        if account.kind in ("security", "escrow"):
            return [Entry("Drawn", self._own(first), amount)]
        return [Entry("Used to pay invoices" if account.kind == "credit" else _MEANS[means], source, amount)]

    def _paid(self, transaction: Transaction, account: Account, first: str = "") -> dict[str, Cents]:
        """Split a payment, or its reversal, by invoice. Where the postings leave that open, it is split by cycle."""
        paid, postings = abs(transaction.postings[account.name]), transaction.postings
        alone = sum(name.startswith("receivable:") for name in postings) == 1
        if alone and first in self._party.invoices and transaction.cause["invoices"] == 1:
            return {first: paid}
        by_cycle = {name.partition(":")[2]: abs(it) for name, it in postings.items() if name.startswith(_OF_A_CYCLE)}
        if first in self._party.invoices:
            by_cycle.setdefault(self._party.invoices[first]["cycle_id"], 0)  # an offset moves no cash
        cycles = {cycle: found for cycle in by_cycle if (found := self._invoices[cycle, account.owner, True])}
        invoices = {it: amount for found in cycles.values() for it, amount in found.items()}
        if len(invoices) == 1:
            return dict.fromkeys(invoices, paid)
        if sum(invoices.values()) == paid:
            return invoices
        if alone and sum(by_cycle[cycle] for cycle in cycles) == paid:
            return {min(found) if len(found) == 1 else cycle: by_cycle[cycle] for cycle, found in cycles.items()}
        return {" ".join(cycles): paid}

    def _payout(self, account: Account, run: str, source: str, amount: Cents) -> Entry:
        payouts = self._party.payouts
        if account.kind == "credit":
            own = (f"{run}.{it}" for it in self._party.names)
            withheld = [it for it in own if it in payouts and cents(payouts[it]["withheld"])]
            return Entry("Withheld from a payout", " ".join(withheld), amount)
        text = "Payout" if account.kind == "payable" else _PAYOUTS.get(source, "Payout")
        payout = payouts.get(f"{run}.{account.owner}")
        if payout and (kept := cents(payout["withheld"])):
            text += f", {dollars(kept)} withheld"
        return Entry(text, payout["payout_id"] if payout else "", amount)

    def _own(self, reference: str) -> str:
        """The reference, if it is one of the party's documents. Otherwise blank."""
        party = self._party
        documents = party.invoices, party.receipts, party.payouts, party.claims, party.rights
        return reference if any(reference in it for it in documents) else ""


class Line(NamedTuple):
    """An entry, with the account's balance after it."""

    transaction: Transaction
    entry: Entry
    balance: Cents


@dataclass
class Section:
    """One account over the period. A positive balance is owed to the operator."""

    account: Account
    opening: Cents = 0
    lines: list[Line] = field(default_factory=list)

    @property
    def closing(self) -> Cents:
        return self.lines[-1].balance if self.lines else self.opening

    @property
    def debits(self) -> Cents:
        return sum(max(it.entry.amount, 0) for it in self.lines)

    @property
    def credits(self) -> Cents:
        return self.opening + self.debits - self.closing


class Statement(NamedTuple):
    party: Party
    issuer: str
    period: Period
    sections: list[Section]

    def totals(self) -> dict[str, list[Section]]:
        """The sections by kind of account. Bounced payouts and escrow are rare, so they show only if there are any."""
        kinds = {kind: [it for it in self.sections if it.account.kind == kind] for kind in TITLES}
        return {kind: sections for kind, sections in kinds.items() if sections or kind not in ("bounced", "escrow")}


async def statement_of(
    status: StatusStore,
    party_id: str,
    first: date | None = None,
    last: date | None = None,
    is_firm: bool = False,
    own_numbers: bool = False,
    replay: Replay | None = None,
) -> Statement:
    """Draw up a party's statement. Raises BadInput.

    `own_numbers` counts transactions from the party's first, since gaps in the ledger's numbers tell of other firms.
    """
    period = await period_in(status, first, last)
    party, operator = await party_of(status, party_id, is_firm), await status.get("operator", "operator")
    ledger = ledger_through(status, period.last, replay or Replay(), mentioning={party.counter_party, *party.names})
    sections = await _sections(party, ledger, period, own_numbers)
    return Statement(party, operator["name"] if operator else "", period, sections)


async def _sections(
    party: Party, ledger: AsyncIterable[dict[str, Any]], period: Period, own_numbers: bool
) -> list[Section]:
    writer, account_named, sections, count = EntryWriter(party), cache(party.account), dict[str, Section](), 0
    async for document in ledger:
        if not (rows := [it for it in document["rows"] if account_named(it["account"])]):
            continue
        count += 1
        own = transaction_of(document, rows)  # a line keeps no more, since a cycle posts to every firm
        own = own._replace(number=count) if own_numbers else own
        whole = transaction_of(document, document["rows"]) if own.day >= period.first else None
        for account in filter(None, map(account_named, own.postings)):
            section = sections.setdefault(account.name, Section(account))
            if whole is None:
                section.opening += own.postings[account.name]
                continue
            for entry in writer.entries(whole, account):
                section.lines.append(Line(own, entry, section.closing + entry.amount))
    shown = (it for it in sections.values() if it.opening or it.lines)
    return sorted(shown, key=lambda it: (list(TITLES).index(it.account.kind), it.account.name))


def as_rows(statement: Statement, form: str) -> bytes:
    """A statement as a text table, CSV, JSON or a workbook."""
    lines, summary = list(_lines(statement)), list(_summary(statement))
    if form == "xlsx":
        from wattfall_runtime.reports.workbook import workbook

        return workbook({"statement": (LINES, lines), "balances": (SUMMARY, summary)})
    if form != "table":
        return tabular(form, "statement", LINES, lines)
    party, (first, last, _) = statement.party, statement.period
    head = f"Statement of account of {party.party_id}, {first} to {last}. A positive balance is owed to the operator.\n"
    return b"\n".join([head.encode(), tabular(form, "", LINES, lines), tabular(form, "", SUMMARY, summary)])


def _lines(statement: Statement) -> Iterator[Row]:
    for section in statement.sections:
        blank = dict.fromkeys(LINES.columns, "") | {"account": section.account.name}
        first, last, _ = statement.period
        yield blank | {"date": str(first), "entry": "Opening balance", "balance": plain(section.opening)}
        for transaction, entry, balance in section.lines:
            yield blank | {
                "date": str(transaction.day),
                "transaction": str(transaction.number),
                "entry": entry.text,
                "reference": entry.reference,
                "debit" if entry.amount > 0 else "credit": plain(abs(entry.amount)),
                "balance": plain(balance),
            }
        yield blank | {"date": str(last), "entry": "Closing balance", "balance": plain(section.closing)}


def _summary(statement: Statement) -> Iterator[Row]:
    totals = {TITLES[kind]: sections for kind, sections in statement.totals().items()}
    for title, sections in (totals | {"Net": statement.sections}).items():
        yield {"balance": title} | {
            column: plain(sum(getattr(it, column) for it in sections)) for column in SUMMARY.columns[1:]
        }
