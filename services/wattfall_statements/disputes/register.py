"""The disputes, and the invoices that can be disputed."""

from collections.abc import Mapping
from datetime import date
from typing import NamedTuple

from wattfall_core.archive import Archive
from wattfall_core.events.billing import CycleInvoiced
from wattfall_core.events.disputes import Dispute, DisputeChanged, DisputeGranted
from wattfall_core.events.inputs.cash import InvoiceSubmitted
from wattfall_core.events.payments import CycleOpened
from wattfall_core.events.standing import Standings
from wattfall_core.market import Market
from wattfall_core.model import CycleId, InvoiceId, ParticipantId
from wattfall_core.money import Cents
from wattfall_core.state import State, applies


def correction_cycle(decision_id: str) -> CycleId:
    return f"correction-{decision_id}"


class Register(State):
    """Every dispute as it stands, and the grants that are still to be acted on."""

    def __init__(self, market: Market) -> None:
        self._market, self._standings = market, Standings()
        self.disputes: Archive[str, Dispute] = Archive()
        self._live: dict[str, None] = {}
        self.unanswered: dict[str, DisputeGranted] = {}  # by decision
        self.uninvoiced: dict[CycleId, DisputeGranted] = {}
        # By statement and charge type, how much of its limit each dispute has recovered or may yet recover.
        self._taken: Archive[tuple[str, str], dict[str, Cents]] = Archive()

    def parts(self) -> tuple[State, ...]:
        return (self._standings,)

    def can_bear(self, party: ParticipantId) -> bool:
        """Whether a participant can be billed a share of a grant."""
        return not self._standings.is_closed_out(self._market.counter_party(party))

    def live(self) -> list[Dispute]:
        return [self.disputes[it] for it in self._live]

    def taken(self, statement_id: str, charge_type: str) -> Cents:
        return sum(self._taken.get((statement_id, charge_type), {}).values())

    @applies
    def _changed(self, event: DisputeChanged) -> None:
        dispute = self.disputes[event.dispute.dispute_id] = event.dispute
        if dispute.is_live:
            self._live[dispute.dispute_id] = None
        else:
            self._live.pop(dispute.dispute_id, None)
        if event.step == "grant":
            del self.unanswered[event.reference]
        for place, item in enumerate(dispute.items):
            if item.limit is not None:
                amounts = self._taken.setdefault((item.against, dispute.filing.charge_type), {})
                amounts[dispute.dispute_id] = item.recoverable if dispute.takes_grants else dispute.granted(place)

    @applies
    def _granted(self, event: DisputeGranted) -> None:
        self.unanswered[event.decision_id] = event
        if any(it.means == "invoice" for it in event.corrections):
            self.uninvoiced[correction_cycle(event.decision_id)] = event

    @applies
    def _invoiced(self, event: CycleInvoiced) -> None:
        self.uninvoiced.pop(event.cycle.cycle_id, None)


class KnownInvoice(NamedTuple):
    kind: str
    invoice_date: date
    amounts: Mapping[ParticipantId, Cents] = {}  # of its whole cycle, if Wattfall issued it
    only_statements: bool = False  # whether each of its items is a statement that was issued here


class _Cycle(NamedTuple):
    kind: str
    invoice_date: date
    amounts: dict[ParticipantId, Cents]
    nets_statements: bool
    upstream: tuple[InvoiceId, ...]


class Invoices(State):
    """Whose each invoice is, and its date. Payments lets a paid invoice go, which is before its deadline."""

    def __init__(self) -> None:
        self._cycles: Archive[CycleId, _Cycle] = Archive(per_block=16)
        self._upstream: Archive[InvoiceId, tuple[ParticipantId, str, date]] = Archive(per_block=1024)

    def find(self, invoice_id: InvoiceId, party: ParticipantId) -> KnownInvoice | None:
        """None both for an unknown invoice and for another participant's."""
        if sent := self._upstream.get(invoice_id):
            return KnownInvoice(*sent[1:]) if sent[0] == party else None
        cycle_id = invoice_id.removesuffix(f".{party}")
        if cycle_id == invoice_id or not (cycle := self._cycles.get(cycle_id)) or party not in cycle.amounts:
            return None
        only_statements = cycle.nets_statements and all(self._upstream[it][0] != party for it in cycle.upstream)
        return KnownInvoice(cycle.kind, cycle.invoice_date, cycle.amounts, only_statements)

    @applies
    def _submitted(self, event: InvoiceSubmitted) -> None:
        self._upstream[event.invoice_id] = event.participant_id, event.kind, event.invoice_date

    @applies
    def _opened(self, event: CycleOpened) -> None:
        cycle, start = event.cycle, f"{event.cycle.cycle_id}."
        if amounts := {it.participant_id: it.amount for it in cycle.invoices if it.invoice_id.startswith(start)}:
            upstream = cycle.statements if cycle.batches else ()
            self._cycles[cycle.cycle_id] = _Cycle(
                cycle.kind, cycle.invoice_date, amounts, bool(cycle.batches), upstream
            )
