"""Intake takes each input once, keeps the market clock, and opens every turn.

- Consumes every service's inputs, TurnFailed, the outcomes of decisions, and the course of each auction.
- Emits TurnOpened, and with it a JobDue or the inputs of that instant. Also InputsDeferred, InputsHeld and
  InputsWithdrawn, and the outcomes of the decisions `withdraw` and `retry`.
- Reads market.toml, and the tables of participants, settlement points and published dates.
- Reports the inputs that wait, and the market's participants, operator, parameters and published dates.
"""

from wattfall_core.declaration import Declaration
from wattfall_intake.reports import ALERTS, REFUSALS, REPORTS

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
    refusals=REFUSALS,
    invariants="wattfall_intake.invariants:INVARIANTS",
    explains={"intake": ()},
    rank=10,
)
