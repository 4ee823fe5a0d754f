"""Which changes of master data wait for a second person."""

from typing import Any, TypeVar

from wattfall_core.events.controls import GuardedRecord
from wattfall_core.events.inputs.market import ControlsSet, ParticipantRegistered, ScenarioSet

BANK_DETAILS = ("bank_name", "routing_number", "account_number")
_Record = TypeVar("_Record", bound=GuardedRecord)


def until_confirmed(controls: ControlsSet, known: _Record, sent: _Record) -> _Record:
    """The record that is in force once `sent` has come: what needs a second person keeps its `known` value."""
    kept: dict[str, Any] = {}
    if isinstance(sent, ControlsSet):
        kept = _safeguards_on(controls)
    elif isinstance(sent, ScenarioSet) and isinstance(known, ScenarioSet):
        # A scenario pays invoices with money that never came, and a release would send that on to the payees.
        if controls.enabled and not (known.pay_on_time or sent.is_assumed):
            kept = {"pay_on_time": False}
    elif controls.enabled:
        names = ("bank_details",) if isinstance(sent, ParticipantRegistered) else BANK_DETAILS
        kept = {name: getattr(known, name) for name in names}
    return sent.model_copy(update=kept) if kept else sent  # type: ignore[return-value]


def _safeguards_on(controls: ControlsSet) -> dict[str, Any]:
    """One person may turn a safeguard on. Changing one that is on takes two, or that would be the way round it."""
    if not (controls.enabled or controls.release_approval):
        return {}
    return {name: value for name, value in controls if name != "source" and value not in (False, None)}
