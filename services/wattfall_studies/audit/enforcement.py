"""The audit's checks of enforcement: that holds are kept, and that a close-out returns only what no debt needs."""

from collections.abc import Iterator

from wattfall_core import accounts
from wattfall_core.events.base import Event
from wattfall_core.events.payments import CreditRefunded, Payout, SecurityChanged
from wattfall_core.events.standing import StandingChanged
from wattfall_studies.audit.tally import Tally


def is_closing_out(event: SecurityChanged | CreditRefunded, tally: Tally) -> bool:
    """Whether an event gives something back under a close-out of its firm, decided in this turn."""
    decided = tally.decided
    if not decided or (decided.action, decided.subject) != ("close_out", event.counter_party):
        return False
    if isinstance(event, CreditRefunded):
        return event.source == "close_out"
    return event.amount < 0 and event.security_id.startswith(f"close_out-{decided.decision_id}.")


def enforcement_faults(event: Event, tally: Tally) -> Iterator[str]:
    """How an event breaks a hold, gives money back to a debtor, or changes a standing without its decision."""
    if isinstance(event, StandingChanged):
        yield from _undecided(event, tally)
    for payee, amount in event.amounts.items() if isinstance(event, Payout) and tally.standings else ():
        assert isinstance(event, Payout)
        if _is_held(tally.firms[payee], tally) and event.withheld.get(payee) != amount:
            yield f"the payouts of {tally.firms[payee]} are held, and yet {event.payout_id(payee)} is made"
    if isinstance(event, SecurityChanged | CreditRefunded) and is_closing_out(event, tally):
        owed = (
            tally.ledger[accounts.receivable(it)] for it, firm in tally.firms.items() if firm == event.counter_party
        )
        if any(owed):
            yield f"{event.counter_party} is in debt, and yet its close-out gives something back"
    elif isinstance(event, CreditRefunded):
        if event.source == "close_out":
            yield f"{event.payout_id} needs the decision close_out, and follows none that says so"
        elif _is_held(event.counter_party, tally):
            yield f"the payouts of {event.counter_party} are held, and yet {event.payout_id} is made"
        elif event.source == "held_payout" and (event.reference, event.counter_party) in tally.receipts:
            yield f"{event.payout_id} releases {event.reference}, which is a receipt and no payout"


def _is_held(firm: str, tally: Tally) -> bool:
    return firm in tally.standings and bool(tally.standings[firm].hold)


def _undecided(event: StandingChanged, tally: Tally) -> Iterator[str]:
    """A breach and a default come by themselves, and a hold ends when credit reports no call. The rest is decided."""
    firm = event.counter_party
    before = tally.standings.get(firm, StandingChanged(counter_party=firm))
    ending = {"terminated": "terminate", "left": "leave", "closed_out": "close_out"}.get(event.standing)
    needed = {
        ending: ending and event.standing != before.standing,
        "hold_payouts": event.hold and event.hold != before.hold,
        "release_payouts or close_out": before.hold and not event.hold and firm not in tally.has_met_calls,
        "impose_level": event.level and event.level_until != before.level_until,
        "lift_level or close_out": before.level and not event.level,
    }
    made = tally.decided
    for action in (it for it, is_needed in needed.items() if it and is_needed):
        if not made or made.subject != firm or made.action not in action.split(" or "):
            yield f"the new standing of {firm} needs the decision {action}, and follows none that says so"
