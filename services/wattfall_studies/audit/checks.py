"""What must hold of each event."""

from wattfall_core.events.base import Event
from wattfall_core.events.payments import CycleCutOff, CycleFellDue, MoneyMoved, Payout
from wattfall_core.money import dollars
from wattfall_studies.audit.faults import Faults
from wattfall_studies.audit.mandates import not_as_given, not_decided
from wattfall_studies.audit.tally import Tally


def faults_of(event: Event, tally: Tally) -> Faults:
    """Check an event, and enter it in the tally."""
    yield from (("inputs", fault) for fault in not_as_given(event, tally))
    yield from (("decisions", fault) for fault in not_decided(event, tally))
    yield from _shortfall_is_borne(event, tally)
    yield from tally.instructed.check(event, tally)
    tally.handlers[type(event)](tally, event)
    if isinstance(event, MoneyMoved):
        tally.ledger.update(event.postings)
        if difference := sum(event.postings.values()):
            yield "balance", f"debits exceed credits by {dollars(difference)} in {type(event).__name__}"
        for account in event.postings:
            if account.startswith(("cash:", "collateral:")) and tally.ledger[account] < 0:
                yield "cover", f"{account} is overdrawn by {dollars(-tally.ledger[account])}"
            if account.startswith(("credit:", "security:", "bounced:")) and tally.ledger[account] > 0:
                yield "cover", f"{account} is overdrawn by {dollars(tally.ledger[account])}"
    if isinstance(event, Payout) and (cash := tally.cycles[event.cycle_id].cash) < 0:
        yield "cover", f"{event.cycle_id} pays out {dollars(-cash)} more than it has"


def _shortfall_is_borne(event: Event, tally: Tally) -> Faults:
    if isinstance(event, CycleFellDue) and event.short_pays != +tally.cycles[event.cycle_id].unpaid:
        yield "reconcile", f"the short-pays announced in {event.cycle_id} are not its unpaid invoices"
    if isinstance(event, CycleCutOff):
        cycle, borne = tally.cycles[event.cycle_id], sum(event.cuts.values()) + event.reserved
        borne += cycle.rights.total()  # borrowed
        if cycle.is_cut_off:
            yield "twice", f"{event.cycle_id} is cut off twice"
        if borne != cycle.unpaid.total():
            yield "cuts", f"{event.cycle_id} lacks {dollars(cycle.unpaid.total())}, but its claims are {dollars(borne)}"
