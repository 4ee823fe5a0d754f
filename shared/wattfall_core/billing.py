"""What the services that issue invoices have in common."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial

from pydantic import TypeAdapter

from wattfall_core.events.billing import CycleInvoiced, Funding, Invoice, invoice_id_in
from wattfall_core.events.payments import DefaultsChanged, Need
from wattfall_core.market import Market
from wattfall_core.model import CounterPartyId, CycleId, ParticipantId
from wattfall_core.money import Cents, allocate, less, nonzero
from wattfall_core.service import explains
from wattfall_core.state import Changes, State, applies

# A forecast passes one to those who issue invoices. It merges amounts into fewer, and those get no items.
Pooling = Callable[[Mapping[ParticipantId, Cents]], Mapping[ParticipantId, Cents]]

_INVOICES = TypeAdapter(tuple[Invoice, ...])  # much faster than making them one by one


def invoices_of(cycle_id: CycleId, amounts: Mapping[ParticipantId, Cents]) -> tuple[Invoice, ...]:
    """A cycle's invoices, one for each participant whose amount is not zero."""
    return _INVOICES.validate_python(
        [
            {"invoice_id": invoice_id_in(cycle_id, participant), "participant_id": participant, "amount": amount}
            for participant, amount in sorted(amounts.items())
            if amount
        ]
    )


def fundings(parts: Iterable[tuple[CycleId, Cents]], to_bear: Mapping[ParticipantId, Cents]) -> tuple[Funding, ...]:
    """Who bears the money raised for each short-paid cycle.

    Each of `parts` is split in turn, in proportion to what each funder has left in `to_bear`.
    """
    funded: list[Funding] = []
    for cycle_id, amount in parts:
        to_bear = less(to_bear, funded[-1].bearers) if funded else to_bear
        funded.append(Funding(cycle_id=cycle_id, amount=amount, bearers=nonzero(allocate(amount, to_bear))))
    return tuple(funded)


class InvoiceExplanations(State):
    """Publishes why each invoice of one issuer has its amount."""

    def __init__(self, issuer: str, market: Market, changes: Changes, under: str = "") -> None:
        self._issuer, self._market, self._changes, self._under = issuer, market, changes, under or issuer

    @applies
    def _invoiced(self, event: CycleInvoiced) -> None:
        if event.issuer == self._issuer and event.trace:
            for invoice in event.cycle.invoices:
                party = invoice.participant_id
                told = partial(event.trace.told_to, party, self._market.counter_party(party))
                explains(self._under, self._changes, invoice.invoice_id, told)


class Defaults(State):
    """The unfunded claims (`needs`) and the defaulting firms, as payments last announced them."""

    def __init__(self) -> None:
        self.needs: tuple[Need, ...] = ()
        self.defaulters: tuple[CounterPartyId, ...] = ()
        self.unremitted: tuple[Need, ...] = ()

    @applies
    def _changed(self, event: DefaultsChanged) -> None:
        self.needs, self.defaulters, self.unremitted = event.needs, event.defaulters, event.unremitted
