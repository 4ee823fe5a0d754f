"""Tells a party what a posting to its account was.

A transaction's description can name other firms' invoices, so none of it is copied. A reference is shown only if it is
one of the party's own documents, or a cycle.
"""

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from wattfall_core.money import Cents, cents, dollars
from wattfall_payments.documents.postings import Transaction
from wattfall_payments.documents.statement.party import Account, Party
from wattfall_payments.documents.statement.wording import ENDINGS, MEANS, PAYMENT, PAYOUT, PAYOUTS, REVERSAL, SECURITY

_OF_A_CYCLE = ("cash:", "written_off:")


class Entry(NamedTuple):
    text: str
    reference: str
    amount: Cents


class Teller:
    def __init__(self, party: Party) -> None:
        self._party = party
        self._invoices = defaultdict[tuple[str, str, bool], dict[str, Cents]](dict)
        for invoice_id, it in party.invoices.items():
            amount = cents(it["amount"])
            self._invoices[it["cycle_id"], it["participant_id"], amount > 0][invoice_id] = amount
        self._rights = {
            (f"{it['funder_id']} funds {it['cycle_id']}", it["participant_id"], it["date"], cents(it["borne"])): right
            for right, it in party.rights.items()
        }

    def entries(self, transaction: Transaction, account: Account) -> Sequence[Entry]:
        party, text, amount = self._party, transaction.description, transaction.postings[account.name]
        if match := SECURITY.fullmatch(text):
            on_credit = "Booked as security" if amount > 0 else "Taken out of security"
            return [Entry(f"Security {match[1]}" if account.kind == "security" else on_credit, match[2], amount)]
        if (match := PAYMENT.fullmatch(text)) and (amount < 0) == (account.kind == "receivable"):
            return self._payment(transaction, account, match[1], match[2], match[3] or "")
        if match := REVERSAL.fullmatch(text):
            receipt = self._own(match[1])
            if account.kind != "receivable":
                return [Entry("Payments undone", receipt, amount)]
            wording = f"Payment undone: receipt {receipt}" if receipt else "Payment undone"
            return [Entry(wording, it, part) for it, part in self._paid(transaction, account).items()]
        if match := PAYOUT.fullmatch(text):
            return [self._payout(account, f"{match[1]}.P{match[2]}", match[3], amount)]
        if (cycle := text.removesuffix(" invoiced")) != text:
            invoices = self._invoices[cycle, account.owner, amount > 0]
            parts = invoices if sum(invoices.values()) == amount else {cycle: amount}
            return [Entry("Invoice", reference, part) for reference, part in parts.items()]
        if (cycle := text.removesuffix(" cut off")) != text:
            wording = "Cut from a payout" if account.kind == "claims" else "Cut, and kept as a claim"
            return [Entry(wording, self._own(f"{cycle}.C.{account.owner}") or cycle, amount)]
        if right := self._rights.get((text, account.owner, str(transaction.day), -amount)):
            return [Entry("Borne for others' claims", right, amount)]
        for ending, wording in ENDINGS.items():
            if text.endswith(ending) and text.removeprefix("receipt ") not in party.receipts:
                return [Entry(wording, self._reference(transaction, account, text.removesuffix(ending)), amount)]
        if text.startswith("receipt "):
            return [Entry("Receipt", self._reference(transaction, account, text), amount)]
        return [Entry("Adjustment", " ".join(filter(self._own, text.replace(": ", " ").split())), amount)]

    def _reference(self, transaction: Transaction, account: Account, subject: str) -> str:
        """The party's own claim or rights, if the subject is a cycle, and otherwise its own receipt or instruction."""
        if account.kind == "bounced":
            return subject  # an instruction has one payee
        if account.kind == "claims":
            return self._own(f"{subject}.C.{account.owner}")
        if account.kind != "rights":
            return self._own(subject.removeprefix("receipt "))
        wanted, day = {"cycle_id": subject, "participant_id": account.owner}, str(transaction.day)
        if transaction.description.endswith(" financed"):
            wanted |= {"source": "financing", "date": day}
        elif transaction.description.endswith(" brought forward"):
            wanted["source"] = "opening"
        rights = [key for key, it in self._party.rights.items() if wanted.items() <= it.items() and it["date"] <= day]
        return rights[0] if len(rights) == 1 else subject

    def _payment(
        self, transaction: Transaction, account: Account, first: str, means: str, source: str
    ) -> Sequence[Entry]:
        amount, source = transaction.postings[account.name], self._own(source)
        if account.kind == "receivable":
            text = f"{MEANS[means]}{' against' if means == 'netting' and source else ''} {source}".rstrip()
            return [Entry(text, it, -part) for it, part in self._paid(transaction, account, first).items()]
        if account.kind == "payable":
            return [Entry("Offset against debts", source, amount)]
        if account.kind == "security":
            return [Entry("Drawn", self._own(first), amount)]
        return [Entry("Used to pay invoices" if account.kind == "credit" else MEANS[means], source, amount)]

    def _paid(self, transaction: Transaction, account: Account, first: str = "") -> dict[str, Cents]:
        """Which invoices a payment went to, or left. Where the postings leave that open, it names their cycles."""
        paid, postings = abs(transaction.postings[account.name]), transaction.postings
        alone = sum(name.startswith("receivable:") for name in postings) == 1
        if alone and first in self._party.invoices and not re.search(r" and \d+ more ", transaction.description):
            return {first: paid}
        pots = {name.partition(":")[2]: abs(it) for name, it in postings.items() if name.startswith(_OF_A_CYCLE)}
        if first in self._party.invoices:
            pots.setdefault(self._party.invoices[first]["cycle_id"], 0)  # an offset moves no cash
        cycles = {cycle: found for cycle in pots if (found := self._invoices[cycle, account.owner, True])}
        invoices = {it: amount for found in cycles.values() for it, amount in found.items()}
        if len(invoices) == 1:
            return dict.fromkeys(invoices, paid)
        if sum(invoices.values()) == paid:
            return invoices
        if alone and sum(pots[cycle] for cycle in cycles) == paid:
            return {min(found) if len(found) == 1 else cycle: pots[cycle] for cycle, found in cycles.items()}
        return {" ".join(cycles): paid}

    def _payout(self, account: Account, run: str, source: str, amount: Cents) -> Entry:
        payouts = self._party.payouts
        if account.kind == "credit":
            own = (f"{run}.{it}" for it in self._party.names)
            withheld = [it for it in own if it in payouts and cents(payouts[it]["withheld"])]
            return Entry("Withheld from a payout", " ".join(withheld), amount)
        text = "Payout" if account.kind == "payable" else PAYOUTS.get(source, "Payout")
        payout = payouts.get(f"{run}.{account.owner}")
        if payout and (kept := cents(payout["withheld"])):
            text += f", {dollars(kept)} withheld"
        return Entry(text, payout["payout_id"] if payout else "", amount)

    def _own(self, reference: str) -> str:
        """Blank unless it is one of the party's documents."""
        party = self._party
        documents = party.invoices, party.receipts, party.payouts, party.claims, party.rights
        return reference if any(reference in it for it in documents) else ""
