"""Rows that have no id of their own. None counts twice, or not at all, without a refusal, an alert or a warning.

`security` has the postings, `repeats` the portfolios and plans, and `edits` the tables whose cells make their key.
"""

from collections.abc import Iterable, Iterator, Sequence

from wattfall_core.events.base import Event
from wattfall_core.events.inputs.base import Input
from wattfall_core.events.inputs.bidding import PortfolioSubmitted
from wattfall_core.events.inputs.cash import SecurityPosted
from wattfall_core.events.inputs.defaults import PlanAgreed
from wattfall_core.market import Market
from wattfall_core.problems import BadInput, Caution, Problem
from wattfall_core.state import State
from wattfall_intake.edits import Edits
from wattfall_intake.register import Register
from wattfall_intake.repeats import Portfolios, doubled_instalments
from wattfall_intake.security import Postings


class UnnamedRows(State):
    def __init__(self, market: Market, register: Register) -> None:
        self._register = register
        self._postings, self._portfolios, self._edits = Postings(market), Portfolios(register), Edits(register)

    def parts(self) -> Sequence[State]:
        return self._postings, self._portfolios, self._edits

    def identified(self, inputs: Sequence[Input], warnings: list[Problem], is_folder: bool) -> list[Input]:
        rows = [it for it in inputs if isinstance(it, SecurityPosted)]
        postings, found = self._postings.identified(rows, is_folder)
        found += self._portfolios.review([it for it in inputs if isinstance(it, PortfolioSubmitted)], is_folder)
        if refusals := [it for it in found if not isinstance(it, Caution)]:
            raise BadInput(sorted(refusals, key=lambda it: (it.file, it.row or 0)))
        in_place = iter(postings)
        inputs = [next(in_place) if isinstance(it, SecurityPosted) else it for it in inputs]
        fresh = [it for it in inputs if isinstance(it, SecurityPosted | PlanAgreed) and self._register.is_new(it)]
        warnings += (*found, *self.doubled(fresh), *self._postings.passed_over(postings))
        if is_folder:
            warnings += (*self._edits.cautions(inputs), *self._withdrawn(inputs))
        return inputs

    def doubled(self, events: Sequence[Event]) -> Iterator[Caution]:
        """Of inputs that are about to count, those that may repeat another."""
        yield from self._postings.doubled(it for it in events if isinstance(it, SecurityPosted))
        yield from doubled_instalments(events)

    def passed_over(self, inputs: Iterable[Input]) -> Iterator[Caution]:
        """The uploaded rows that count for nothing, and may have been meant as further postings."""
        return self._postings.passed_over(it for it in inputs if isinstance(it, SecurityPosted) and it.source.is_record)

    def _withdrawn(self, inputs: Iterable[Input]) -> Iterator[Caution]:
        for row in inputs:
            if self._register.stays_withdrawn(row) and not self._register.has(type(row), row.key):
                yield Caution(row.source.file, "was withdrawn, and is passed over; mend or remove it", row.source.row)
