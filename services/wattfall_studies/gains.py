"""What each party of one run will have gained in the end: its cash so far, its open invoices, and the forecast."""

from collections import Counter
from collections.abc import Iterable, Mapping

from wattfall_core import accounts
from wattfall_core.events.billing import RESALE_PROCEEDS
from wattfall_core.events.payments import (
    CycleCutOff,
    CycleOpened,
    FundersRepaid,
    FundingDelivered,
    PayeesPaid,
    PaymentsApplied,
)
from wattfall_core.model import CounterPartyId, CycleId, ParticipantId
from wattfall_core.money import Cents, summed
from wattfall_core.state import State, applies
from wattfall_forecast.projection import project
from wattfall_forecast.service import Forecast
from wattfall_payments.books import Books
from wattfall_studies.past_losses import bearer_of
from wattfall_studies.study import OPERATOR
from wattfall_studies.tally import Tally


def gains(tally: Tally, books: Books, forecast: Forecast) -> dict[CounterPartyId, Cents]:
    """Only the difference between two runs means anything. The operator is left out, since it has all the rest."""
    beyond = _BeyondTheTotals(books)
    totals = project(forecast.current, forecast.triggers.revised_on, beyond).totals()
    cash, by_party = tally.cash, Counter[ParticipantId]()
    for amounts in (cash.received, totals.receives, beyond.gains):
        by_party.update(amounts)
    borne = {party: amount for party, amount in totals.bears.items() if not beyond.is_debtor(party)}
    for amounts in (cash.applied, cash.drawn, borne):
        by_party.subtract(amounts)
    for party in tally.market.participants:
        by_party[party] += tally.owed_to(accounts.payable, party)
    for cycle, invoice, left in tally.open_invoices():
        if left > 0 and beyond.is_taken_as_paid(invoice.participant_id, cycle.cycle_id):
            by_party[invoice.participant_id] -= left
    by_firm = summed((bearer_of(tally.market, party), amount) for party, amount in by_party.items())
    return {firm: amount for firm, amount in by_firm.items() if firm != OPERATOR}


class _BeyondTheTotals(State):
    """Watches a projection for the money that a forecast's totals leave out.

    Those have only what is paid on claims and who bears it. They lack the cuts that make new claims, what is taken
    from the debtors, and what is given back to those who had funded a claim. What a debtor bears is counted here too,
    since the totals have it bear uplift that it never pays, and that is then raised from the others.
    """

    def __init__(self, books: Books) -> None:
        self._books, self._debtors = books, books.debtors()
        self._proceeds, self._uplift = set[CycleId](), set[CycleId]()  # cycles that the projection has opened
        self.gains = Counter[ParticipantId]()

    def is_debtor(self, party: ParticipantId) -> bool:
        return self._books.market.counter_party(party) in self._debtors

    def is_taken_as_paid(self, payer: ParticipantId, cycle_id: CycleId) -> bool:
        """A debtor pays only what is taken from it. But long-term invoices run past the forecast, so they count."""
        book = self._books.cycles.get(cycle_id)
        return not self.is_debtor(payer) or bool(book and book.cycle.long_term and not book.fell_due)

    def _gain(self, amounts: Mapping[str, Cents]) -> None:
        self.gains.update(dict(amounts.items()))

    def _lose(self, amounts: Iterable[tuple[str, Cents]]) -> None:
        self.gains.subtract(summed(amounts))

    @applies
    def _cut_off(self, event: CycleCutOff) -> None:
        self._lose(event.cuts.items())

    @applies
    def _collected(self, event: PaymentsApplied) -> None:
        """Of the invoices still to be issued only uplift counts."""
        known = (it for it in event.payments if it.cycle_id in self._books.cycles or it.cycle_id in self._uplift)
        self._lose(
            (it.participant_id, it.amount) for it in known if not self.is_taken_as_paid(it.participant_id, it.cycle_id)
        )

    @applies
    def _funded(self, event: FundingDelivered) -> None:
        if event.funder_id in self._books.cycles:  # it is on an invoice already, and must count once
            self._gain({party: amount for party, amount in event.bearers.items() if not self.is_debtor(party)})
        elif event.funder_id not in self._uplift:  # a refund, which a debtor cannot leave unpaid
            self._lose((party, amount) for party, amount in event.bearers.items() if self.is_debtor(party))

    @applies
    def _repaid(self, event: FundersRepaid) -> None:
        self._gain(event.amounts)

    @applies
    def _opened(self, event: CycleOpened) -> None:
        if RESALE_PROCEEDS in event.cycle.keeps:
            self._proceeds.add(event.cycle.cycle_id)
        elif event.cycle.kind == "uplift":
            self._uplift.add(event.cycle.cycle_id)

    @applies
    def _paid_out(self, event: PayeesPaid) -> None:
        """A debt that the sale of its CRRs pays costs a debtor no money."""
        if event.cycle_id in self._proceeds:
            self._gain(event.withheld)
