"""Intake owns the ids of inputs and the market clock. It opens every turn.

Emits TurnOpened, and then JobDue, the inputs of that instant, InputsDeferred or its own alerts. It carries out the
decisions `withdraw` and `retry` itself, in the entry that takes the decision or its approval.
"""

from wattfall_core.declaration import Declaration
from wattfall_intake.reports import ALERTS, REPORTS

__all__: list[str] = []  # private: the Python API is in `wattfall`

DECLARATION = Declaration(
    name="intake",
    about="Takes each input once, keeps the market clock, and opens every turn",
    service="wattfall_intake.service:Intake",
    inputs="wattfall_intake.inputs:INPUTS",
    publishes=(
        "DecisionApproved DecisionCarriedOut DecisionEntered DecisionRefused InvoiceSubmitted JobDue ReceiptReported "
        "ReceiptReturned SecurityPosted TurnOpened"
    ),
    reports=REPORTS,
    alerts=ALERTS,
    explains={"intake": ()},
    rank=10,
)
