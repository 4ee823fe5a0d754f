"""Vouching: the audit's checks that money moves only on an input or a decision, and as that says."""

from collections import Counter
from collections.abc import Iterator
from datetime import date

from wattfall_core import accounts
from wattfall_core.events.bank import PayoutResent
from wattfall_core.events.base import Event
from wattfall_core.events.billing import LENDER, CycleInvoiced
from wattfall_core.events.controls import ChangeConfirmed
from wattfall_core.events.decisions import DecisionCarriedOut
from wattfall_core.events.payments import (
    SECURITY_FORMS,
    BalancesBroughtForward,
    CreditRefunded,
    CycleOpened,
    FinancingReceived,
    PaymentsApplied,
    ReceiptBooked,
    ReceiptMatched,
    ReceiptUndone,
    SecurityChanged,
    WriteOffRecovered,
)
from wattfall_core.events.securitization import EscrowChanged
from wattfall_core.events.statements import StatementsIssued
from wattfall_studies.audit.enforcement import enforcement_faults, is_closing_out
from wattfall_studies.audit.tally import Tally, is_wire_as_security


def input_faults(event: Event, tally: Tally) -> Iterator[str]:
    """How an event books something twice, or otherwise than its input gave it."""
    if isinstance(event, ReceiptBooked):
        given = tally.reported.get(event.receipt_id)
        if (
            not given
            or given.amount != event.amount
            or event.counter_party not in ("", tally.firms[given.participant_id])
        ):
            yield f"receipt {event.receipt_id} is booked twice, or not as it was reported"
    if isinstance(event, SecurityChanged) and not _is_as_posted(event, tally):
        yield f"security {event.security_id} is booked twice, or not as it was posted"
    if isinstance(event, PaymentsApplied) and not tally.scenario_pays:
        for payment in event.payments:
            if payment.means == "scenario":
                yield f"invoice {payment.invoice_id} is paid by a scenario, and the market has none"
    if isinstance(event, CycleOpened):
        for invoice in event.cycle.invoices:
            if tally.issued.get(invoice.invoice_id) != (invoice.participant_id, invoice.amount):
                yield f"invoice {invoice.invoice_id} is booked twice, or not as it was issued"
        if (event.cycle.statements or event.cycle.batches) and not _nets_its_statements(event, tally):
            yield f"the invoices of {event.cycle.cycle_id} are not the sums of their statements"
    if isinstance(event, StatementsIssued) and not _bills_its_difference(event, tally):
        yield f"the statements {event.batch} do not bill their difference from the day's previous ones"
    if isinstance(event, ReceiptMatched | ReceiptUndone) and not _stands(event, tally):
        yield f"more of receipt {event.receipt_id} is moved than stands"
    if isinstance(event, ReceiptUndone) and event.cause == "returned" and event.receipt_id not in tally.returned:
        yield f"receipt {event.receipt_id} is returned, and no return was reported"
    if isinstance(event, CreditRefunded) and not _is_own_money(event, tally):
        yield f"{event.payout_id} is more than {event.reference} brought, or goes to another firm"
    if isinstance(event, WriteOffRecovered) and event.payment.amount > tally.written_off[event.payment.invoice_id]:
        yield f"more of invoice {event.payment.invoice_id} is recovered than was written off"
    if isinstance(event, ChangeConfirmed):
        for record in event.records:
            if tally.sent.get((type(record), record.key)) != record:
                yield f"change {event.change_id} is confirmed, and not as it was sent"
    if isinstance(event, BalancesBroughtForward) and not _is_as_carried_over(event, tally):
        yield f"{event.cycle_id} is brought forward twice, or not as it was given"


def _is_as_posted(event: SecurityChanged, tally: Tally) -> bool:
    """Whether a change of security has its source. A return stops at what is held, and an expiry at what was posted."""
    if event.interest or (event.expired and event.instrument):
        return True  # `collateral` vouches for these
    if event.with_escrow:
        return True  # `escrows` vouches for it
    if event.expired:
        account, last_day = accounts.security(event.counter_party, event.form), event.expires or date.max
        return last_day < tally.today and 0 < -event.amount <= tally.expiring[account, last_day]
    if is_closing_out(event, tally):
        return -event.amount <= tally.deposits[accounts.security(event.counter_party, event.form)]
    if is_wire_as_security(event):
        return event.form == "cash" and abs(event.amount) <= tally.receipts[event.security_id, event.counter_party]
    if event.corrected:
        row = tally.security_rows.get(event.security_id)
        return (
            row is not None
            and (row.counter_party, row.form) == (event.counter_party, event.form)
            and 0 < -event.amount <= row.amount
        )
    given = tally.posted.get(event.security_id)
    held = tally.deposits[accounts.security(event.counter_party, event.form)]
    if given and given.instrument and given.amount < event.amount < 0:
        held = -event.amount  # draws may have left less of the instrument than of its form
    booked = event.counter_party, event.form, event.amount
    return given is not None and booked == (given.counter_party, given.form, max(given.amount, -held))


def _is_own_money(event: CreditRefunded, tally: Tally) -> bool:
    """Whether a refund goes to the firm whose credit it is, and is no more than the receipt brought."""
    brought = tally.receipts.get((event.reference, event.counter_party), event.amount)
    return tally.firms[event.payee] == event.counter_party and 0 < event.amount <= brought


def _nets_its_statements(event: CycleOpened, tally: Tally) -> bool:
    """Whether each settlement invoice is the sum of the upstream invoices and the statements that it nets."""
    left = Counter({it.participant_id: it.amount for it in event.cycle.invoices})
    for statement in event.cycle.statements:
        party, amount = tally.issued.get(statement, ("", 1))
        left[party] -= amount
    for batch in event.cycle.batches:
        left.subtract(tally.batches.get(batch, {"": 1}))
    return not any(left.values())


def _bills_its_difference(event: StatementsIssued, tally: Tally) -> bool:
    number, before = tally.stated.get((event.operating_day, event.market), (0, {}))
    left = Counter({party: sum(lines.values()) for party, lines in event.amounts.items()})
    left.subtract(before)
    left.subtract({party: sum(lines.values()) for party, lines in event.billed.items()})
    return event.number == number + 1 and not any(left.values())


def _stands(event: ReceiptMatched | ReceiptUndone, tally: Tally) -> bool:
    """Whether enough of a receipt is still on the books to be matched or undone."""
    if isinstance(event, ReceiptUndone) and event.receipt_id in tally.reported:
        return not event.postings
    firm = "" if isinstance(event, ReceiptMatched) else event.counter_party
    return 0 < event.amount <= tally.receipts[event.receipt_id, firm]


def _is_as_carried_over(event: BalancesBroughtForward, tally: Tally) -> bool:
    if (given := tally.carried_over.get(event.cycle_id)) is None:
        return False
    debts = {it.invoice_id: it.amount for it in given.debts}
    return (tally.cycles[event.cycle_id].unpaid, event.claims, event.rights) == (debts, given.claims, given.rights)


def decision_faults(event: Event, tally: Tally) -> Iterator[str]:
    """How an event lacks the decision or second approver that it needs, or breaks a freeze."""
    if isinstance(event, DecisionCarriedOut):
        decision = event.decision
        if tally.entered.get(decision.decision_id) != decision:
            yield f"decision {decision.decision_id} is carried out twice, or not as it was entered"
        approver = tally.approvers.get(decision.decision_id, decision.entered_by)
        needs_two = decision.action not in ("withdraw", "retry") or event.approved_by  # intake says which need one
        if needs_two and approver.casefold() == decision.entered_by.casefold():
            yield f"decision {decision.decision_id} has no second approver"
    yield from enforcement_faults(event, tally)
    for action, subject, amount in _needs_decision(event, tally):
        made = tally.decided
        if (
            not made
            or made.action not in action.split(" or ")
            or subject not in (None, made.subject)
            or (amount and made.amount not in (None, amount))
        ):
            yield f"{type(event).__name__} needs the decision {action}, and follows none that says so"
    if (
        isinstance(event, SecurityChanged)
        and not event.with_escrow
        and tally.decided
        and tally.decided.action == "return_security"
    ):
        yield from _uncovered(event, tally, tally.decided.decision_id)
    if isinstance(event, CreditRefunded) and event.counter_party in tally.frozen:
        yield f"{event.counter_party} is frozen, and yet {event.payout_id} is made"
    for payment in event.payments if isinstance(event, PaymentsApplied) and tally.frozen else ():
        is_taken = payment.is_draw or payment.means in ("netting", "withheld")
        if is_taken and (firm := tally.firms[payment.participant_id]) in tally.frozen:
            yield f"{firm} is frozen, and yet {payment.invoice_id} is paid by a draw or an offset"


def _uncovered(event: SecurityChanged, tally: Tally, decision_id: str) -> Iterator[str]:
    """A return of security must leave the firm's exposure covered, by credit's figure of the same turn."""
    left = Counter({it: tally.deposits[accounts.security(event.counter_party, it)] for it in SECURITY_FORMS})
    left[event.form] += event.amount
    if not (cover := tally.cover.get(decision_id)):
        yield f"security {event.security_id} is returned without credit's figure of that turn"
    elif (
        cover.called
        or cover.incomplete
        or left.total() < cover.exposure
        or any(sum(left[form] for form in it.forms) < it.amount for it in cover.covers)
    ):
        yield f"security {event.security_id} is returned, and it covered {event.counter_party}'s exposure or call"


def _needs_decision(event: Event, tally: Tally) -> Iterator[tuple[str, str | None, int]]:
    """The decisions that an event needs: each one's action, and its subject and amount where the event shows them."""
    match event:
        case ReceiptMatched():
            yield "match or book_security", event.receipt_id, 0
        case ChangeConfirmed():
            yield "confirm_change", event.change_id, 0
        case CreditRefunded(source="overpayment"):
            yield "refund", event.reference, event.amount
        case CreditRefunded(source="held_payout" | "close_out"):
            pass  # see `enforcement`
        case SecurityChanged() if is_closing_out(event, tally):
            pass
        case CreditRefunded():
            yield "return_security", None, 0
        case SecurityChanged(corrected=True):
            yield "correct", event.security_id, 0
        case SecurityChanged() if is_wire_as_security(event):
            if event.amount > 0:
                yield "book_security", event.security_id, event.amount
            elif event.security_id not in tally.returned:
                yield "correct", event.security_id, 0
        case SecurityChanged(expired=False, with_escrow=False, interest=None) if event.amount < 0 and (
            tally.is_controlled or event.credit_reference
        ):
            yield "return_security", event.security_id, 0
        case EscrowChanged(cause="returned", form="letter_of_credit") if tally.is_controlled:
            yield "return_security", f"escrow-{event.escrow_id}", 0
        case ReceiptUndone(cause="dismissed" | "corrected"):
            yield "dismiss" if event.cause == "dismissed" else "correct", event.receipt_id, 0
        case FinancingReceived() if event.financier != LENDER:
            yield "finance", event.cycle_id, event.amount
        case PayoutResent():
            yield "resend", None, 0
        case CycleInvoiced() if event.cycle.cycle_id.startswith("correction-") and event.issuer != "statements":
            yield "correct", None, 0
        case PaymentsApplied():
            yield from (("write_off or forfeit", None, it.amount) for it in event.payments if it.means == "write_off")
