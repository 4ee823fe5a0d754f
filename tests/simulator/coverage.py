"""What happened in a seed's market, so that a pass is known to mean something."""

from wattfall_balancing.events import CrrsValued
from wattfall_core.events.balancing import AccountShared
from wattfall_core.events.bidding import ResultsPosted
from wattfall_core.events.billing import CycleInvoiced
from wattfall_core.events.credit import ExposureAssessed, LatePaymentsChanged
from wattfall_core.events.decisions import DecisionCarriedOut
from wattfall_core.events.disputes import DisputeGranted
from wattfall_core.events.payments import ClaimsPaid, CycleCutOff, CycleFellDue, PaymentsApplied
from wattfall_core.events.securitization import EscrowChanged
from wattfall_core.events.standing import BreachChanged
from wattfall_core.events.statements import StatementsIssued
from wattfall_payments.events import PlanEnded


def features_of(entries):
    for event in (event for entry in entries for event in entry.events()):
        yield f"event: {type(event).__name__}"
        match event:
            case CycleFellDue():
                yield from ["market: short-pay"] * len(event.short_pays)
            case CycleCutOff() if event.cuts or event.reserved:
                yield "market: payees cut" if event.cuts else "market: uplift short-paid"
            case ResultsPosted() if event.awards:
                yield "market: auction cleared with awards"
            case ClaimsPaid():
                yield f"claims paid by: {event.source}"
            case CycleInvoiced():
                yield f"invoiced: {event.cycle.kind}"
            case PaymentsApplied():
                yield from (f"payment: {it.counts_as}" for it in event.payments)
                yield from (f"escrow: drawn for the {it.escrow} charge" for it in event.payments if it.escrow)
            case DecisionCarriedOut():
                yield f"decision: {event.decision.action}"
            case StatementsIssued():
                yield f"statement: {event.type}"
            case BreachChanged():
                yield f"breach of {'calls' if event.calls else 'invoices'}: {event.state}"
            case LatePaymentsChanged():
                yield from (f"late payment: {it.cause}" for it in event.late_payments)
            case DisputeGranted():
                yield from (f"dispute granted by: {it.means}" for it in event.corrections)
            case EscrowChanged():
                yield f"escrow: {event.cause}"
            case AccountShared():
                yield f"balancing run: {event.run}"
            case CrrsValued():
                lines = [line for hour in event.hours for line in hour.lines]
                yield from ("CRR: derated" if it.used is None else "CRR: with refund" for it in lines)
            case ExposureAssessed() if any((it.liability or {}).get("acl_locked") for it in event.exposures.values()):
                yield "market: credit locked"
            case PlanEnded():
                yield f"plan: {event.outcome}"
