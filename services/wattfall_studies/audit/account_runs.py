"""The audit's checks of the balancing account's true-ups and resettlements: each bills just its difference."""

from collections import Counter
from collections.abc import Iterator

from wattfall_core.events.balancing import AccountShared
from wattfall_core.events.base import Event
from wattfall_core.events.billing import BALANCING_ACCOUNT, CycleInvoiced
from wattfall_studies.audit.tally import Tally


def run_faults(event: Event, tally: Tally) -> Iterator[str]:
    """How a later run makes or loses money, or is invoiced otherwise than as its difference from the last."""
    if isinstance(event, AccountShared) and event.run != "initial":
        before = next(reversed(tally.account_runs.get(event.month, [])), None)
        if not before or (before.number + 1, before.opening_fund) != (event.number, event.opening_fund):
            yield f"run {event.number} of {event.month} does not start from that month's last"
        elif event.account - before.account != event.to_fund - sum(_differences(before, event).values()):
            yield f"run {event.number} of {event.month} does not share out just the change in its account"
    if isinstance(event, CycleInvoiced) and (cycle := event.cycle).kind == "balancing":
        runs = tally.account_runs.get(cycle.period, [])
        if len(runs) > 1 or cycle.final or cycle.resettlement:
            billed = {it.participant_id: it.amount for it in cycle.invoices}
            if (
                len(runs) < 2
                or (cycle.cycle_id, billed) != (runs[-1].cycle_id, _differences(*runs[-2:]))
                or cycle.keeps.get(BALANCING_ACCOUNT, 0) != sum(billed.values())
            ):
                yield f"the invoices of {cycle.cycle_id} are not the differences from that month's last run"


def _differences(before: AccountShared, after: AccountShared) -> dict[str, int]:
    """What each participant owes because of a run."""
    owed = Counter(before.refunded)
    owed.update(before.allocated)
    owed.subtract(after.refunded)
    owed.subtract(after.allocated)
    return {party: amount for party, amount in owed.items() if amount}
