"""One cycle's balances. A cycle is the invoices that are paid together, and it never shares its cash with another.

Three balances are kept apart: the payers' debts, the claims of the payees who were cut, and the rights of those who
funded such claims. Funding a claim never forgives the debt.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date

from wattfall_core.events.billing import Cycle
from wattfall_core.events.payments import (
    AnyPayout,
    ClaimsPaid,
    FinancingReceived,
    FundersRepaid,
    FundingDelivered,
    LossBorne,
    RecoveriesReleased,
    WriteOffRecovered,
)
from wattfall_core.model import CounterPartyId, CycleId, InvoiceId, ParticipantId
from wattfall_core.money import Cents, less, total_of
from wattfall_core.state import State, applies


@dataclass(slots=True)
class CycleBook:
    """What a cycle is still owed, and what it still owes.

    After the cut-off, `unpaid` + `held` + `written_off` = `claims` + `to_fund` + `rights`.
    """

    cycle: Cycle
    unpaid: dict[InvoiceId, Cents] = field(default_factory=dict)
    to_fund: dict[CycleId, Cents] = field(default_factory=dict)  # still to deliver to other cycles' claims
    to_bear: dict[ParticipantId, Cents] = field(default_factory=dict)  # the same, by who was invoiced for it
    netted: dict[InvoiceId, Cents] = field(default_factory=dict)  # of each credit, against its firm's debts
    fell_due: bool = False
    cut_off: bool = False
    claims: dict[str, Cents] = field(default_factory=dict)
    held: dict[tuple[CounterPartyId, date], Cents] = field(default_factory=dict)  # recoveries, by debtor and day
    rights: list[dict[ParticipantId, Cents]] = field(default_factory=list)  # by funding, in the order delivered
    written_off: Cents = 0  # and not yet borne by anyone
    forgiven: frozenset[CounterPartyId] = frozenset()  # debtors whose debt behind its claims was written off
    # What fell with written-off debt, in case that is paid after all: rights by funding, and `to_fund` by bearer.
    lost_claims: dict[str, Cents] = field(default_factory=dict)
    lost_rights: dict[int, dict[ParticipantId, Cents]] = field(default_factory=dict)
    lost_reserved: dict[ParticipantId, dict[CycleId, Cents]] = field(default_factory=dict)
    payouts: int = 0  # how many it has made, which numbers the next

    @property
    def age(self) -> tuple[date, date, str, CycleId]:
        """The key that sorts cycles oldest first."""
        return self.cycle.due_date, self.cycle.invoice_date, self.cycle.kind, self.cycle.cycle_id


class AfterCutOff(State):
    """Applies what reaches or leaves a cycle after its cut-off."""

    def __init__(self, cycles: dict[CycleId, CycleBook]) -> None:
        self._cycles = cycles

    @applies
    def _funding_delivered(self, event: FundingDelivered) -> None:
        funder = self._cycles[event.funder_id]
        funder.to_fund = less(funder.to_fund, {event.cycle_id: total_of(event.bearers)})
        funder.to_bear = less(funder.to_bear, event.bearers)
        self._cycles[event.cycle_id].rights.append(event.bearers)

    @applies
    def _financed(self, event: FinancingReceived) -> None:
        self._cycles[event.cycle_id].rights.append({event.financier: event.amount})

    @applies
    def _loss_borne(self, event: LossBorne) -> None:
        book, reserved = self._cycles[event.cycle_id], sum(event.reserved.values())
        book.claims, book.to_fund = less(book.claims, event.claims), less(book.to_fund, event.reserved)
        book.to_bear = less(book.to_bear, {event.bearer: reserved})
        book.written_off -= sum(event.claims.values()) + reserved
        for funding, lost in event.rights.items():
            book.rights[funding] = less(book.rights[funding], lost)
            book.lost_rights[funding] = _plus(book.lost_rights.get(funding, {}), lost)
            book.written_off -= sum(lost.values())
        book.lost_claims = _plus(book.lost_claims, event.claims)
        if reserved:
            book.lost_reserved[event.bearer] = _plus(book.lost_reserved.get(event.bearer, {}), event.reserved)

    @applies
    def _write_off_recovered(self, event: WriteOffRecovered) -> None:
        payment, reserved = event.payment, sum(event.reserved.values())
        book, bearer = self._cycles[payment.cycle_id], payment.participant_id
        book.claims, book.lost_claims = _plus(book.claims, event.claims), less(book.lost_claims, event.claims)
        book.written_off += sum(event.claims.values()) + reserved - payment.amount
        for funding, restored in event.rights.items():
            book.rights[funding] = _plus(book.rights[funding], restored)
            book.lost_rights[funding] = less(book.lost_rights[funding], restored)
            book.written_off += sum(restored.values())
        if reserved:
            book.to_fund, book.to_bear = _plus(book.to_fund, event.reserved), _plus(book.to_bear, {bearer: reserved})
            book.lost_reserved[bearer] = less(book.lost_reserved[bearer], event.reserved)

    @applies
    def _recoveries_released(self, event: RecoveriesReleased) -> None:
        book = self._cycles[event.cycle_id]
        book.held = {key: amount for key, amount in book.held.items() if key[1] >= event.before.get(key[0], date.min)}

    @applies
    def _paid_out(self, event: AnyPayout) -> None:
        book = self._cycles[event.cycle_id]
        book.payouts = event.number
        if isinstance(event, ClaimsPaid):
            book.claims = less(book.claims, event.amounts)
        if isinstance(event, FundersRepaid):
            book.rights[event.funding] = less(book.rights[event.funding], event.amounts)


def _plus(amounts: Mapping[str, Cents], more: Mapping[str, Cents]) -> dict[str, Cents]:
    """Both added up by key. Unlike `summed` it keeps the order, which for `to_fund` is the order of delivery."""
    return {key: amounts.get(key, 0) + more.get(key, 0) for key in {**amounts, **more}}
