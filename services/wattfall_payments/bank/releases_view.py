"""The reports of what holds a release, and of each request for one."""

from wattfall_core.archive import Archive
from wattfall_core.events.bank import (
    BankEntryMatched,
    FileAllowed,
    InstructionsReleased,
    PayoutResent,
    ReleaseRefused,
    RestoreNoted,
    RestoreSettled,
)
from wattfall_core.events.controls import ChangeConfirmed
from wattfall_core.events.decisions import DecisionCarriedOut
from wattfall_core.events.inputs.bank import BankBalanceReported, BankEntryReported, ReleaseRequested
from wattfall_core.events.inputs.market import ControlsSet, OperatorDescribed, ParticipantRegistered
from wattfall_core.events.payments import Disbursement
from wattfall_core.market import Market
from wattfall_core.state import Body, Changes, State, applies
from wattfall_core.times import local
from wattfall_payments.bank.releasing import Releases


class ReleasesView(State):
    def __init__(self, market: Market, changes: Changes, releases: Releases) -> None:
        self._market, self._changes, self._releases = market, changes, releases
        self._requests: Archive[str, Body] = Archive()

    @applies
    def _requested(self, event: ReleaseRequested) -> None:
        row = event.model_dump(include={"request_id", "requested_by", "message_id"})
        row |= {"time": local(self._market.now), "outcome": "nothing_ready", "cause": "", "holds": []}
        self._requests[event.request_id] = row
        self._answered(event.request_id)

    @applies
    def _refused(self, event: ReleaseRefused) -> None:
        cause = " ".join(f"{it.subject}: {it.text}" for it in event.holds)
        self._answered(event.request_id, outcome="refused", cause=cause, holds=[it.model_dump() for it in event.holds])

    @applies
    def _allowed(self, event: FileAllowed) -> None:
        self._answered(event.request_id, outcome="file_allowed")

    @applies
    def _released(self, event: InstructionsReleased) -> None:
        self._answered(event.request_id, outcome="released", message_id=event.message_id)
        self._show_holds()

    @applies
    def _restored(self, event: RestoreNoted | RestoreSettled) -> None:
        """A dry run reads from this document, which has no rows, that payments knows of the restore."""
        self._changes.show("release-holds", event.restore_id, lambda: {"rows": []})
        self._show_holds()

    @applies
    def _instructed(self, event: Disbursement | PayoutResent | DecisionCarriedOut) -> None:
        self._show_holds()

    @applies
    def _described(self, event: ControlsSet | OperatorDescribed | ParticipantRegistered | ChangeConfirmed) -> None:
        self._show_holds()

    @applies
    def _reported(self, event: BankEntryReported | BankEntryMatched | BankBalanceReported) -> None:
        self._show_holds()

    def _answered(self, request_id: str, **fields: object) -> None:
        row = self._requests[request_id] | fields
        self._changes.show("release-requests", request_id, lambda: row)

    def _show_holds(self) -> None:
        self._changes.show("release-holds", "all", self._holds)

    def _holds(self) -> Body | None:
        rows = [it.model_dump() for it in self._releases.holds()]
        return {"rows": rows} if rows else None
