"""The claims of payees who were cut, and the rights of those who funded them."""

from dataclasses import dataclass, field
from datetime import date
from functools import partial

from wattfall.events.billing import Cycle
from wattfall.events.payments import ClaimsPaid, CycleCutOff, FundersRepaid, FundingDelivered
from wattfall.model import CycleId
from wattfall.money import Cents, plain
from wattfall.state import Body, Changes, applies
from wattfall.trace import Trace, figure
from wattfall_payments.books import Books
from wattfall_payments.status.view import View


@dataclass
class _Balances:
    """What each party was first owed, and the instalments since."""

    name: str
    collection: str
    columns: Body
    first_column: str
    first: dict[str, Cents]
    trace: Trace
    instalments: list[tuple[date, ClaimsPaid | FundersRepaid]] = field(default_factory=list)

    def outstanding(self, party: str) -> Cents:
        return self.first[party] - sum(payout.amounts.get(party, 0) for _, payout in self.instalments)


class ClaimsView(View):
    def __init__(self, books: Books, changes: Changes) -> None:
        super().__init__(books, changes)
        self._claims: dict[CycleId, _Balances] = {}
        self._rights: dict[CycleId, list[_Balances]] = {}

    @applies
    def _cut_off(self, event: CycleCutOff) -> None:
        if event.trace:
            cycle = self.books.cycles[event.cycle_id].cycle
            # Auction payees are paid in full, so what is missing there is the operator's own matter.
            collection = "uncollected" if cycle.kind == "auction" else "claims"
            claims = _Balances(f"{cycle.cycle_id}.C", collection, _columns(cycle), "cut", event.cuts, event.trace)
            self._claims[event.cycle_id] = claims
            self._changed(claims)

    @applies
    def _funded(self, event: FundingDelivered) -> None:
        fundings, today = self._rights.setdefault(event.cycle_id, []), self.market.today
        columns = _columns(self.books.cycles[event.cycle_id].cycle)
        columns |= {"date": today.isoformat(), "source": event.source, "funder_id": event.funder_id}
        trace = figure(f"Borne in {event.funder_id}", event.bearers, note=f"paid to {event.cycle_id} on {today}")
        fundings.append(
            _Balances(f"{event.cycle_id}.R{len(fundings) + 1}", "rights", columns, "borne", event.bearers, trace)
        )
        self._changed(fundings[-1])

    @applies
    def _paid(self, event: ClaimsPaid | FundersRepaid) -> None:
        balances = (
            self._claims[event.cycle_id]
            if isinstance(event, ClaimsPaid)
            else self._rights[event.cycle_id][event.funding]
        )
        balances.instalments.append((self.market.today, event))
        self._changed(balances)

    def _changed(self, balances: _Balances) -> None:
        for party in balances.first:
            self.show(balances.collection, f"{balances.name}.{party}", partial(self._row, balances, party))
            self.explains(f"{balances.name}.{party}", partial(_explanation, balances, party))

    def _row(self, balances: _Balances, party: str) -> Body:
        return {
            "right_id" if balances.collection == "rights" else "claim_id": f"{balances.name}.{party}",
            **balances.columns,
            **self.party(party),
            balances.first_column: plain(balances.first[party]),
            "outstanding": plain(balances.outstanding(party)),
        }


def _columns(cycle: Cycle) -> Body:
    return {"cycle_id": cycle.cycle_id, "kind": cycle.kind, "invoice_date": cycle.invoice_date.isoformat()}


def _explanation(balances: _Balances, party: str) -> Body:
    instalments = (
        figure(f"Payout {payout.payout_id(party)}", payout.amounts[party], note=f"{payout.source} on {day}")
        for day, payout in balances.instalments
        if party in payout.amounts
    )
    label, formula = f"Still owed to {party}", f"{balances.first_column} − payouts"
    return figure(label, balances.outstanding(party), balances.trace, *instalments, formula=formula).told_to(party)
