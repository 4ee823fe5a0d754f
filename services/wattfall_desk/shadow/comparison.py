"""What shadowing finds: the figures that were compared, those that differ, and those that could not be checked."""

from dataclasses import dataclass, field
from datetime import date
from typing import Literal, NamedTuple

from wattfall_core.events.inputs.bills import InvoiceReceived, StatementReceived
from wattfall_core.money import Cents

Cause = Literal["price", "quantity", "missing_line", "later_version", "total", "billed_twice", "reading", "credit_data"]
Check = Literal["recomputed", "tie", "credit"]


class Place(NamedTuple):
    """The document that a figure is on. A credit report has only a day and a file."""

    day: date | None
    file: str
    market: str = ""
    bill: StatementReceived | InvoiceReceived | None = None


class Figure(NamedTuple):
    """One of ERCOT's figures beside ours. It is a difference if it has a cause, and a contradiction has no amounts."""

    place: Place
    check: Check
    subject: str  # a charge type, an element or a component
    theirs: Cents | None = None
    ours: Cents | None = None
    tolerance: Cents = 0
    cause: Cause | None = None
    detail: str = ""
    interval: int = 0  # counted from 1, or 0 for the whole day
    minutes: int = 60
    is_superseded: bool = False  # by a later statement, which no longer has this difference

    @property
    def gap(self) -> Cents:
        """What ERCOT bills beyond our figure."""
        return (self.theirs or 0) - (self.ours or 0)


class Unchecked(NamedTuple):
    place: Place
    subject: str
    amount: Cents | None
    needs: str  # the table or file that would let it be checked, if any would
    why: str


@dataclass
class Comparison:
    lines: list[Figure] = field(default_factory=list)  # each charge type's day and each credit figure, agreed or not
    differences: list[Figure] = field(default_factory=list)
    unchecked: list[Unchecked] = field(default_factory=list)

    def tie(
        self, place: Place, subject: str, theirs: Cents, ours: Cents, terms: int, detail: str, cause: Cause = "total"
    ) -> bool:
        """Hold a figure to a sum of so many rounded terms. Gives whether it agrees."""
        if not (agrees := abs(theirs - ours) <= max(terms, 1)):
            self.differences.append(Figure(place, "tie", subject, theirs, ours, max(terms, 1), cause, detail))
        return agrees

    def contradiction(self, place: Place, subject: str, detail: str) -> None:
        detail = f"The file contradicts the assumed reading: {detail}."
        self.differences.append(Figure(place, "tie", subject, cause="reading", detail=detail))

    def skip(self, place: Place, subject: str, amount: Cents | None, needs: str, why: str) -> None:
        self.unchecked.append(Unchecked(place, subject, amount, needs, why))
