"""Provisional exposure: a firm's position straight after its money has moved, on the last finished valuation.

Credit answers turns in order, so it may be repricing, or waiting for the forecast, when a firm short-pays. This keeps a
copy of the firms' accounts, which reads the finished turns ahead of the service. It only makes status documents, and
changes nothing that an answer reads.
"""

from collections.abc import Iterable
from functools import partial
from typing import ClassVar, Protocol

from wattfall_core.events.base import Event
from wattfall_core.events.inputs.market import RulesAdopted
from wattfall_core.events.payments import (
    CycleFellDue,
    DefaultsChanged,
    PaymentsApplied,
    PaymentsReversed,
    SecurityChanged,
)
from wattfall_core.events.turns import TurnOpened
from wattfall_core.instruments import Instruments
from wattfall_core.packing import pack, unpack
from wattfall_core.preview import DocumentName, Preview
from wattfall_core.service import Outages
from wattfall_core.state import Body, Fold
from wattfall_credit.accounts import CreditAccounts
from wattfall_credit.assessment import OutdatedFirms, PendingEvents
from wattfall_credit.calls import Calls
from wattfall_credit.positions import Positions
from wattfall_credit.valuation.interface import Valuation
from wattfall_credit.views import ExposureView, exposure_row

_REPORT = "exposure"
_MOVE_MONEY = frozenset({CycleFellDue, PaymentsApplied, PaymentsReversed, SecurityChanged, DefaultsChanged})


class _Credit(Protocol):
    """The parts of the credit service that are read here."""

    name: ClassVar[str]
    positions: Positions
    instruments: Instruments
    outdated: OutdatedFirms
    pending: PendingEvents
    accounts: CreditAccounts
    view: ExposureView
    outages: Outages
    valuation: Valuation
    calls: Calls

    @property
    def consumes(self) -> frozenset[type[Event]]: ...


class ProvisionalExposure(Preview):
    """The `exposure` documents of the firms whose money has moved.

    The service may be answering in another thread meanwhile. So of its own states this reads only single values that
    are replaced whole: a firm's recorded exposure, its uplift, its caveats, and whether it has missed a call.
    """

    def __init__(self, credit: _Credit) -> None:
        self._credit = credit
        self._positions: Positions
        self._outdated: OutdatedFirms
        self._positions, instruments, self._outdated = unpack(
            pack((credit.positions, credit.instruments, credit.outdated))
        )
        own = self._positions
        self._at_once = Fold(own.market, own.as_of.standings)
        self._accounts = Fold(own.as_of, instruments, own.accounts, own.records, own.levels)
        self.consumes = (self._at_once.events | self._accounts.events) & credit.consumes
        for event in credit.pending.held():
            self._accounts.apply(event)
        self._adopt_rules()

    def apply(self, event: Event) -> Iterable[DocumentName]:
        own, changed = self._positions, self._outdated.to_assess
        changed.clear()
        self._at_once.apply(event)
        if isinstance(event, TurnOpened) and own.market.today == own.as_of.today:
            return ()
        if isinstance(event, TurnOpened | RulesAdopted):
            self._adopt_rules()
        self._accounts.apply(event)
        return [(_REPORT, firm) for firm in sorted(changed)] if type(event) in _MOVE_MONEY else ()

    def _adopt_rules(self) -> None:
        if (own := self._positions).market.rules and own.market.parameters != own.as_of.adopted:
            own.as_of.adopted = own.market.parameters

    def is_urgent(self, name: DocumentName) -> bool:
        """Whether the firm has failed to pay more than credit has recorded, even if its security has covered that."""
        account, recorded = self._positions.accounts[name[1]], self._credit.accounts.firms.get(name[1])
        return bool(recorded and (account.past_due > recorded.past_due or account.to_restore > recorded.to_restore))

    def render(self, name: DocumentName) -> Body | None:
        credit, own, (_, firm) = self._credit, self._positions, name
        # After a failure the final document repeats the old figures, and these would only flicker before it.
        if not (last := credit.view.exposures.get(firm)) or credit.name in credit.outages.stale:
            return None
        if account := credit.accounts.firms.get(firm):
            own.accounts[firm].uplift = account.uplift  # the forecast's entries are not in the lead lane
        caveats = partial(credit.valuation.caveats, firm)
        position = own.of(firm, last.fceobl, last.fceopt, caveats)
        incomplete = credit.valuation.is_incomplete(firm) if credit.valuation.is_current else last.incomplete
        exposure = own.exposure(firm, position, incomplete, own.is_barred(firm, firm in credit.calls.missed))
        return exposure_row(firm, exposure, caveats(), credit.outages, is_provisional=True)

    def names(self) -> Iterable[DocumentName]:
        return [(_REPORT, firm) for firm in self._credit.view.exposures]

    def show_final(self, names: Iterable[DocumentName]) -> None:
        self._credit.view.show_again(firm for _, firm in names)
