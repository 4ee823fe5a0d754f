"""What happened in a seed's market, so that a pass is known to mean something."""

from wattfall.events.arrears import PlanEnded
from wattfall.events.billing import CycleInvoiced
from wattfall.events.decisions import DecisionCarriedOut
from wattfall.events.payments import ClaimsPaid, CycleCutOff, CycleFellDue, PaymentsApplied


def features_of(entries):
    found = set()
    for event in (event for entry in entries for event in entry.events()):
        found.add(f"event: {type(event).__name__}")
        match event:
            case CycleFellDue() if event.short_pays:
                found.add("market: short-pay")
            case CycleCutOff() if event.cuts or event.reserved:
                found.add("market: payees cut" if event.cuts else "market: uplift short-paid")
            case ClaimsPaid():
                found.add(f"claims paid by: {event.source}")
                found.update(["market: refund"] if "refund" in event.source else [])
            case CycleInvoiced():
                found.add(f"invoiced: {event.cycle.kind}")
            case PaymentsApplied():
                found.update(f"payment: {it.counts_as}" for it in event.payments)
            case DecisionCarriedOut():
                found.add(f"decision: {event.decision.action}")
            case PlanEnded():
                found.add(f"plan: {event.outcome}")
    return found
