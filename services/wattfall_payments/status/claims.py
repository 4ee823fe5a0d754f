"""The payouts, claims, uncollected and rights reports, and their explanations."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from functools import partial

from wattfall_core.events.billing import ADVANCE, is_operator
from wattfall_core.events.payments import (
    AnyPayout,
    BalancesBroughtForward,
    ClaimsPaid,
    CreditRefunded,
    CycleCutOff,
    FinancingReceived,
    FundersRepaid,
    FundingDelivered,
    LossBorne,
    PaymentsReversed,
    WriteOffRecovered,
)
from wattfall_core.model import CycleId
from wattfall_core.money import Cents, plain, summed
from wattfall_core.state import Body, Changes, applies
from wattfall_core.trace import Trace, figure
from wattfall_payments.books import Books
from wattfall_payments.status.view import View


class PayoutsView(View):
    """Shows each payout to a participant. Those to the operator's own accounts are only explained."""

    @applies
    def _paid(self, event: AnyPayout) -> None:
        standings = self.books.standings
        for payee in event.amounts:
            hold = standings[self.market.counter_party(payee)].hold if payee in event.withheld else ""
            if not is_operator(payee):
                self.show("payouts", event.payout_id(payee), partial(self._payout, event, payee, self.market.today))
            self.explains(event.payout_id(payee), partial(_payout_explanation, event, payee, self.market.today, hold))

    @applies
    def _refunded(self, event: CreditRefunded) -> None:
        self.show("payouts", event.payout_id, partial(_refund, event, self.market.today))
        self.explains(event.payout_id, partial(_refund_explanation, event, self.market.today))

    def _payout(self, event: AnyPayout, payee: str, day: date) -> Body:
        return {
            "payout_id": event.payout_id(payee),
            "date": day.isoformat(),
            **self.party(payee),
            "source": event.source,
            "cycle_id": event.cycle_id,
            "amount": plain(event.amounts[payee]),
            "withheld": plain(event.withheld.get(payee, 0)),
        }


def _payout_explanation(event: AnyPayout, payee: str, day: date, hold: str) -> Body:
    why, section = (
        (f"under the hold of decision {hold}", "16.11.5") if hold else ("against overdue invoices", "9.4.3(c)")
    )
    withheld = figure(f"Of which withheld {why}", event.withheld.get(payee), section=section)
    inputs = (event.trace, withheld) if withheld.amount else (event.trace,)
    payout = figure(f"Payout to {payee} on {day}", event.amounts[payee], *inputs, note=f"source: {event.source}")
    return payout.told_to(payee)


def _refund(event: CreditRefunded, day: date) -> Body:
    return {
        "payout_id": event.payout_id,
        "date": day.isoformat(),
        "participant_id": event.payee,
        "counter_party": event.counter_party,
        "source": event.source,
        "cycle_id": "",
        "amount": plain(event.amount),
        "withheld": plain(0),
    }


def _refund_explanation(event: CreditRefunded, day: date) -> Body:
    is_security = event.reference == f"refund-{event.decision_id}"
    label = "Cash security returned" if is_security else f"Credit left from {event.reference}"
    origin = figure(label, event.amount, note=f"decision {event.decision_id}")
    return figure(f"Payout to {event.payee} on {day}", event.amount, origin, note=f"source: {event.source}").told_to()


@dataclass
class _Balances:
    """A cycle's claims, or the rights from one funding: what each party was owed, and has been paid or lost since."""

    name: str
    collection: str
    columns: Body
    first_column: str
    first: dict[str, Cents] = field(default_factory=dict)
    traces: list[Trace] = field(default_factory=list)
    instalments: list[tuple[date, ClaimsPaid | FundersRepaid]] = field(default_factory=list)
    lost: dict[str, Cents] = field(default_factory=dict)

    def outstanding(self, party: str) -> Cents:
        paid = sum(payout.amounts.get(party, 0) for _, payout in self.instalments)
        return self.first[party] - paid - self.lost.get(party, 0)


class ClaimsView(View):
    """Shows the claims of payees who were cut, and the rights of those who funded them."""

    def __init__(self, books: Books, changes: Changes) -> None:
        super().__init__(books, changes)
        self._claims: dict[CycleId, _Balances] = {}
        self._rights: dict[CycleId, list[_Balances]] = {}

    @applies
    def _cut_off(self, event: CycleCutOff) -> None:
        if event.trace:
            self._add_claims(event.cycle_id, event.cuts, event.trace)

    @applies
    def _reversed(self, event: PaymentsReversed) -> None:
        for cycle_id, amount in event.advances.items():
            trace = figure(f"Paid out of receipt {event.receipt_id}, since taken back", {ADVANCE: amount})
            self._add_claims(cycle_id, {ADVANCE: amount}, trace)

    @applies
    def _brought_forward(self, event: BalancesBroughtForward) -> None:
        self._add_claims(event.cycle_id, event.claims, figure("Brought forward", event.claims))
        for day, bearers in event.rights.items():
            self._add_rights(event.cycle_id, bearers, figure("Brought forward", bearers), "opening", "", day)

    @applies
    def _funded(self, event: FundingDelivered) -> None:
        today = self.market.today
        trace = figure(f"Borne in {event.funder_id}", event.bearers, note=f"paid to {event.cycle_id} on {today}")
        self._add_rights(event.cycle_id, event.bearers, trace, event.source, event.funder_id, today)

    @applies
    def _financed(self, event: FinancingReceived) -> None:
        lent = {event.financier: event.amount}
        self._add_rights(
            event.cycle_id, lent, figure(f"Lent to {event.cycle_id}", lent), "financing", "", self.market.today
        )

    @applies
    def _paid(self, event: ClaimsPaid | FundersRepaid) -> None:
        balances = (
            self._claims[event.cycle_id]
            if isinstance(event, ClaimsPaid)
            else self._rights[event.cycle_id][event.funding]
        )
        balances.instalments.append((self.market.today, event))
        self._changed(balances)

    @applies
    def _lost(self, event: LossBorne | WriteOffRecovered) -> None:
        cycle_id, sign = (event.cycle_id, 1) if isinstance(event, LossBorne) else (event.payment.cycle_id, -1)
        losses = [(self._rights[cycle_id][funding], lost) for funding, lost in event.rights.items()]
        for balances, lost in losses + ([(self._claims[cycle_id], event.claims)] if event.claims else []):
            balances.lost = summed([*balances.lost.items(), *((party, sign * it) for party, it in lost.items())])
            self._changed(balances)

    def _add_claims(self, cycle_id: CycleId, cuts: Mapping[str, Cents], trace: Trace) -> None:
        columns = self._columns(cycle_id)
        # Auction payees are paid in full, so what is missing there is the operator's own matter.
        collection = "uncollected" if columns["kind"] == "auction" else "claims"
        claims = self._claims.setdefault(cycle_id, _Balances(f"{cycle_id}.C", collection, columns, "cut"))
        claims.first = summed([*claims.first.items(), *cuts.items()])
        claims.traces.append(trace)
        self._changed(claims)

    def _add_rights(
        self, cycle_id: CycleId, bearers: dict[str, Cents], trace: Trace, source: str, funder_id: CycleId, day: date
    ) -> None:
        fundings = self._rights.setdefault(cycle_id, [])
        columns = self._columns(cycle_id) | {"date": day.isoformat(), "source": source, "funder_id": funder_id}
        fundings.append(_Balances(f"{cycle_id}.R{len(fundings) + 1}", "rights", columns, "borne", bearers, [trace]))
        self._changed(fundings[-1])

    def _columns(self, cycle_id: CycleId) -> Body:
        cycle = self.books.cycles[cycle_id].cycle
        return {"cycle_id": cycle_id, "kind": cycle.kind, "invoice_date": cycle.invoice_date.isoformat()}

    def _changed(self, balances: _Balances) -> None:
        for party in balances.first:
            self.show(balances.collection, f"{balances.name}.{party}", partial(self._row, balances, party))
            self.explains(f"{balances.name}.{party}", partial(_balance_explanation, balances, party))

    def _row(self, balances: _Balances, party: str) -> Body:
        return {
            "right_id" if balances.collection == "rights" else "claim_id": f"{balances.name}.{party}",
            **balances.columns,
            **self.party(party),
            balances.first_column: plain(balances.first[party]),
            "written_off": plain(balances.lost.get(party, 0)),
            "outstanding": plain(balances.outstanding(party)),
        }


def _balance_explanation(balances: _Balances, party: str) -> Body:
    instalments = [
        figure(
            f"Payout {payout.payout_id(party)}",
            payout.amounts[party],
            note=f"{payout.source} on {day}",
            document=f"payouts/{payout.payout_id(party)}",
        )
        for day, payout in balances.instalments
        if party in payout.amounts
    ]
    label, formula = f"Still owed to {party}", f"{balances.first_column} − payouts"
    if party in balances.lost:
        instalments.append(figure("Fell with the debt that was written off", balances.lost[party]))
        formula += " − written off"
    return figure(label, balances.outstanding(party), *balances.traces, *instalments, formula=formula).told_to(party)
