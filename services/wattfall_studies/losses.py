"""What a counter-party would leave unpaid, if it never paid again."""

from collections import defaultdict
from datetime import date
from typing import NamedTuple

from wattfall_core.events.billing import Cycle
from wattfall_core.model import CounterPartyId, ParticipantId
from wattfall_core.money import Cents
from wattfall_payments import accounts
from wattfall_studies.tally import Tally


class Loss(NamedTuple):
    owes: Cents
    credit: Cents
    security: Cents
    foreseen: Cents  # the part that the forecast already shares out, since the firm is overdue
    due_date: date  # of its first invoice to go unpaid
    arrived: Cents  # the part of its exposure that has been paid, and that DIE still counts

    @property
    def amount(self) -> Cents:
        return max(0, self.owes - self.credit - self.security)


def losses(tally: Tally) -> dict[CounterPartyId, Loss]:
    open_invoices = defaultdict(list)
    for cycle, invoice, left in tally.unsettled.invoices():
        open_invoices[tally.market.counter_party(invoice.participant_id)].append((cycle, left))
    return {firm: _loss(tally, firm, members, open_invoices[firm]) for firm, members in sorted(tally.members().items())}


def _loss(
    tally: Tally, firm: CounterPartyId, members: list[ParticipantId], open_invoices: list[tuple[Cycle, Cents]]
) -> Loss:
    position, today = tally.exposures[firm], tally.market.today
    first_due = min((cycle.due_date for cycle, left in open_invoices if left > 0), default=None)
    # A credit invoice is netted or withheld only if it is paid out after the firm is first overdue.
    overdue_from = date.min if position.past_due else first_due or date.max
    credits = -sum(left for cycle, left in open_invoices if left < 0 and cycle.payout_date > overdue_from)
    credit = tally.credit_of(firm) + credits
    # Exposure counts each unpaid invoice once, so what it counts beyond the ledger's receivable has been paid.
    receivable = -sum(tally.balances.owed_to(accounts.receivable, it) for it in members)
    arrived = max(0, min(position.fce, position.die + position.unpaid - receivable))
    owes = position.exposure - position.independent_amount - position.uplift - arrived
    foreseen = max(0, min(owes, position.unpaid) - credit - position.security) if position.past_due else 0
    return Loss(owes, credit, position.security, foreseen, first_due or today, arrived)
