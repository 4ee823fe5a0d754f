"""What became of an operator's decision. Payments answers for all of them, and others act on what it carried out."""

from wattfall_core.events.base import Event
from wattfall_core.events.inputs.decisions import DecisionEntered


class DecisionCarriedOut(Event):
    """An operator's decision was approved by a second person, and took effect."""

    decision: DecisionEntered
    approved_by: str


class DecisionRefused(Event):
    """An operator's decision could not be carried out, and nothing was done."""

    decision_id: str
    cause: str
    code: str = ""  # one of its author's declared `refusals`. Blank in the books of release 0.1.0
