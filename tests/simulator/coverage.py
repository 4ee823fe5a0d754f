"""What happened in a seed's market, so that a pass is known to mean something."""

from wattfall_core.events.bidding import ResultsPosted
from wattfall_core.events.billing import CycleInvoiced
from wattfall_core.events.decisions import DecisionCarriedOut
from wattfall_core.events.payments import ClaimsPaid, CycleCutOff, CycleFellDue, PaymentsApplied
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
            case DecisionCarriedOut():
                yield f"decision: {event.decision.action}"
            case PlanEnded():
                yield f"plan: {event.outcome}"
