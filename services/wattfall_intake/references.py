"""Refusals of inputs that refer to others: approvals, corrections and opening balances."""

import re
from collections import ChainMap
from collections.abc import Iterator, Sequence

from wattfall_core.events.billing import ISSUED_KINDS
from wattfall_core.events.inputs.base import Input
from wattfall_core.events.inputs.cash import InvoiceSubmitted, ReceiptReported
from wattfall_core.events.inputs.decisions import DecisionApproved, DecisionEntered, is_one_person
from wattfall_core.events.inputs.defaults import DefaultCarriedOver
from wattfall_core.events.inputs.metering import RentReported
from wattfall_core.problems import Problem
from wattfall_intake.register import Register

_RESERVED = tuple(f"{kind}-" for kind in ISSUED_KINDS)
_PAYOUT_ID = re.compile(rf"(dam|rtm|{'|'.join(ISSUED_KINDS)})-.+\.P\d+\.")  # a payer's credit is kept by both ids


def decision_faults(fresh: Sequence[Input], register: Register) -> Iterator[Problem]:
    decisions = [it for it in fresh if isinstance(it, DecisionEntered)]
    entered_by = ChainMap({it.key: it.entered_by for it in decisions}, register.entered_by)
    for approval in (it for it in fresh if isinstance(it, DecisionApproved)):
        if approval.key not in entered_by:
            yield approval.source.problem(f"{approval.key!r} is not a decision that has been entered", "decision_id")
        elif is_one_person(approval.approved_by, entered_by[approval.key]) and not approval.rejected:
            cause = f"{approval.approved_by!r} entered this decision; a second person must approve it"
            yield approval.source.problem(cause, "approved_by")
    hours = {it.key for it in fresh if isinstance(it, RentReported)} if decisions else set()
    for decision in decisions:
        is_rent = (decision.action, decision.target) == ("correct", "congestion_rent")
        if is_rent and decision.subject not in hours and not register.has(RentReported, decision.subject):
            yield decision.source.problem(f"no rent has been given for {decision.subject!r}", "subject")


def id_faults(fresh: Sequence[Input], register: Register) -> Iterator[Problem]:
    """An invoice's id is its own, whichever table gives it."""
    submitted, carried = {it.key for it in fresh if isinstance(it, InvoiceSubmitted)}, set(register.opening_debts)
    for offered in fresh:
        refuse, invoice_ids = offered.source.problem, []
        if isinstance(offered, InvoiceSubmitted):
            invoice_ids = [offered.key]
        elif isinstance(offered, DefaultCarriedOver):
            invoice_ids = [debt.invoice_id for debt in offered.debts]
        elif isinstance(offered, ReceiptReported) and offered.key.startswith("bank-"):
            yield refuse("ids that start with bank- are those of the bank's own files", "receipt_id")
        elif isinstance(offered, ReceiptReported) and _PAYOUT_ID.match(offered.key):
            yield refuse(f"{offered.key!r} has the form of a payout's id; give the receipt its own", "receipt_id")
        for invoice_id in invoice_ids:
            if invoice_id.startswith(_RESERVED):
                yield refuse(f"ids that start with {', '.join(_RESERVED)} are Wattfall's own", "invoice_id")
            if isinstance(offered, InvoiceSubmitted):
                is_taken = invoice_id in register.opening_debts
            else:
                is_taken = (
                    invoice_id in carried or invoice_id in submitted or register.has(InvoiceSubmitted, invoice_id)
                )
                carried.add(invoice_id)
            if is_taken:
                yield refuse(f"{invoice_id!r} is also another invoice or opening debt; give it once", "invoice_id")
