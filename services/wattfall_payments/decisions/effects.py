"""What a decision does, in words. They are read off the events that carried it out, and so repeat no rule."""

from collections.abc import Iterator

from wattfall_core.events.alerts import AlertRaised
from wattfall_core.events.bank import BankEntryMatched, PayoutBounced, PayoutResent
from wattfall_core.events.base import Event
from wattfall_core.events.decisions import DecisionCarriedOut
from wattfall_core.events.disputes import DisputeGranted
from wattfall_core.events.inputs.decisions import Action
from wattfall_core.events.payments import (
    CreditRefunded,
    CycleCutOff,
    CycleOpened,
    FinancingReceived,
    LossBorne,
    Payment,
    PaymentsApplied,
    PaymentsReversed,
    Payout,
    ReceiptMatched,
    ReceiptUndone,
    SecurityChanged,
    WriteOffRecovered,
)
from wattfall_core.events.resale import LotListed, LotOffered, LotSold, LotVoided
from wattfall_core.events.standing import BreachChanged, ClosedOut, StandingChanged
from wattfall_core.events.turns import InputsWithdrawn
from wattfall_core.money import dollars
from wattfall_core.times import local
from wattfall_core.wording import a_few, counted

# What an action means for later days, which no event of its own turn shows.
_FROM_NOW_ON: dict[Action, str] = {
    "dismiss": "{subject} is put aside, and waits for nobody.",
    "freeze": "Nothing is drawn from {subject} or set off against it, and no wire goes to it, until it is unfrozen.",
    "unfreeze": "Collection from {subject} starts again, and its payouts may be released.",
    "release_holdback": "The holdback of {subject} ends.",
    "exempt": "{subject} is cut last and repaid first.",
    "end_exemption": "{subject} is cut and repaid like any other payee.",
    "hold_payouts": "All payouts to {subject} are withheld until the hold ends.",
    "excuse": "The Late Payments of {subject} on {target} no longer count.",
    "terminate": "All invoices of {subject} fall due at once, and later ones when they are issued.",
    "repossess": "The CRRs of {subject} are taken into a lot.",
    "forfeit": "The awards on {subject} are forfeit.",
    "correct": "{subject} is corrected to {amount}.",
    "stop_late_fees": "From today, what is overdue of {subject} bears no late fees.",
    "late_fee_cost": "{amount} is added to the next late fee on {subject}.",
    "use_activity": "Uplift is shared by the activity of {target} while {subject} has none.",
    "acknowledge": "The alert is closed. Its cause is not changed.",
    "confirm_change": "The new values are put in force.",
    "approve_release": "This batch may be released once, unless an amount or an account changes first.",
    "confirm_restore": "The restore no longer holds releases, although the lost books may have paid some of them.",
    "waive_bank_report": "The cut-off no longer waits for the bank's report of {subject}.",
    "withdraw": "{subject} no longer waits.",
    "retry": "{subject} is run again. It is held once more if it fails.",
}


def in_words(event: Event) -> Iterator[str]:
    """The sentences for one event of a decision's turn. Most bookkeeping has none."""
    yield from _of_decisions(event)
    yield from _of_money(event)
    yield from _of_firms_and_lots(event)


def _of_decisions(event: Event) -> Iterator[str]:
    match event:
        case DecisionCarriedOut(decision=it) if it.action in _FROM_NOW_ON:
            yield _FROM_NOW_ON[it.action].format(subject=it.subject, target=it.target, amount=dollars(it.amount or 0))
        case InputsWithdrawn():
            yield f"It drops {counted(len(event.decoded), 'input')}: {a_few([it.key for it in event.decoded])}."
        case DisputeGranted():
            granted = dollars(sum(it.amount for it in event.corrections))
            bearers = sorted({it.bearer for it in event.corrections if it.bearer})
            yield f"{granted} is granted{f', and borne by {a_few(bearers)}' if bearers else ''}."
        case BankEntryMatched() if event.matches:
            yield f"Bank entry {event.entry_id} is matched to {a_few(event.matches)}."
        case AlertRaised():
            yield f"An alert is raised: {event.text}"


def _of_money(event: Event) -> Iterator[str]:
    match event:
        case ReceiptMatched():
            yield f"{dollars(event.amount)} leaves suspense, as the money of {event.counter_party}."
        case ReceiptUndone():
            yield f"{dollars(event.amount)} of receipt {event.receipt_id} leaves the books."
        case PaymentsApplied():
            yield from map(_payment, event.payments)
        case WriteOffRecovered(payment=paid):
            yield f"{dollars(paid.amount)} pays debt that was written off on invoice {paid.invoice_id}."
        case PaymentsReversed():
            yield from (f"{dollars(it.amount)} of invoice {it.invoice_id} is owed again." for it in event.payments)
        case LossBorne():
            if event.claims:
                yield f"{dollars(sum(event.claims.values()))} of claims is lost, by {a_few(sorted(event.claims))}."
            if funders := sorted({it for own in event.rights.values() for it in own}):
                lost = sum(sum(own.values()) for own in event.rights.values())
                yield f"{dollars(lost)} of rights to repayment is lost, by {a_few(funders)}."
            if event.reserved:
                yield f"{dollars(sum(event.reserved.values()))} of claims must be funded again."
        case SecurityChanged():
            form, way = event.form.replace("_", " "), "rises" if event.amount > 0 else "falls"
            yield f"The security of {event.counter_party} in {form} {way} by {dollars(abs(event.amount))}."
        case CreditRefunded() | PayoutResent():
            yield f"{dollars(event.amount)} is to be paid to {event.payee}, by the next release."
        case PayoutBounced():
            yield f"The payout of {dollars(event.amount)} to {event.payee} has bounced, and is owed again."
        case FinancingReceived():
            yield f"{event.financier} lends {dollars(event.amount)}, and gets a right to it."
        case Payout() if event.amounts:
            kept = f", of which {dollars(sum(event.withheld.values()))} is withheld" if event.withheld else ""
            yield f"{dollars(sum(event.amounts.values()))} is paid out to {a_few(sorted(event.amounts))}{kept}."
        case CycleCutOff() if event.cuts:
            yield f"The payees of {event.cycle_id} are cut by {dollars(sum(event.cuts.values()))}."
        case CycleOpened(cycle=cycle):
            for it in cycle.invoices:
                way, day = ("charged", cycle.due_date) if it.amount > 0 else ("credited", cycle.payout_date)
                yield f"{it.participant_id} is {way} {dollars(abs(it.amount))}, to be paid on {day}."


def _payment(it: Payment) -> str:
    amount, left = dollars(it.amount), f"which leaves {dollars(it.left) if it.left else 'nothing'} to pay"
    if it.means == "write_off":
        return f"{amount} of invoice {it.invoice_id} is written off, {left}."
    source = " of security" if it.is_draw else " of escrow" if it.escrow else ""
    return f"{amount}{source} pays invoice {it.invoice_id}, {left}."


def _of_firms_and_lots(event: Event) -> Iterator[str]:
    match event:
        case StandingChanged():
            level = f"level {event.level} until {event.level_until} at least" if event.level else "no enforcement level"
            standing, held = event.standing.replace("_", " "), "held" if event.hold else "not held"
            yield f"The standing of {event.counter_party} is then {standing}, with {level}, and its payouts are {held}."
        case BreachChanged(state="open"):
            yield f"{event.counter_party} has notice of breach, to be cured by {local(event.cure_by)}."
        case BreachChanged():
            yield f"Breach {event.breach_id} is then {event.state}."
        case ClosedOut():
            back, owed = dollars(event.paid_back + event.released), dollars(sum(event.left.values()))
            yield f"Its final statement gives back {back}, keeps {dollars(event.kept)}, and leaves {owed} owed."
        case LotListed():
            months = a_few(sorted(event.for_sale))
            yield f"The lot has CRRs of {months} for sale." if months else "The lot has nothing for sale."
        case LotOffered():
            yield f"Bids for lot {event.lot_id} are taken until {local(event.closes)}."
        case LotSold():
            yield f"{event.buyer} buys lot {event.lot_id} for {dollars(event.price)}."
        case LotVoided() if event.cause != "empty":
            yield f"Lot {event.lot_id} is voided{', as it has no bid that can win' if event.cause == 'no_bid' else ''}."
