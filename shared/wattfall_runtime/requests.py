"""Inputs from a topic or the API, and the turns that take them. Those that come early are recorded, and wait."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime

from wattfall_core.events.base import Event
from wattfall_core.events.inputs.base import Input, without
from wattfall_core.events.inputs.cash import InvoiceSubmitted
from wattfall_core.events.turns import CycleControl
from wattfall_core.problems import Problem
from wattfall_core.service import Opener


@dataclass
class Request:
    """Inputs that are taken together or not at all, from one record, HTTP request or run."""

    inputs: list[Input] = field(default_factory=list)
    controls: list[CycleControl] = field(default_factory=list)
    until: datetime | None = None  # for the driven clock
    later: list[Input] = field(default_factory=list)  # not to be taken: they only vouch for inputs that refer to them
    warnings: list[Problem] = field(default_factory=list)  # of its reading; unless a caller is told, they are alerts


def fresh_in_folder(intake: Opener, inputs: Sequence[Input], warnings: list[Problem]) -> list[Input]:
    """The new inputs of a whole market folder. Raises BadInput if any is refused, and adds to `warnings`."""
    return intake.screen(intake.identified(inputs, warnings, is_folder=True))


def run_until(intake: Opener, inputs: Sequence[Input], until: datetime) -> Request:
    """The request that plays a folder to a time: the inputs that are due, and later ones that those refer to.

    Bids, for one, may be due before their auction's notice is.
    """
    due = intake.due_by(inputs, until)
    return Request(due, until=until, later=[it for it in without(inputs, due) if it.is_referred_to])


def fresh_in(intake: Opener, request: Request) -> list[Input]:
    """The request's inputs that the books have not taken yet. Raises BadInput if any is refused."""
    return without(intake.screen([*request.inputs, *request.later]), request.later)


def turns_for(
    intake: Opener, request: Request, fresh: list[Input], until: datetime | None, start_by: datetime | None = None
) -> Iterator[list[Event]]:
    """Defer what must wait among a request's fresh inputs, and play to `until`. Apply each turn before the next."""
    market = intake.market
    if market.rules is None:  # the first turn adopts the rules, and only then can anything wait
        if not until or not (first := next(intake.turns(fresh, until, start_by), None)):
            return
        yield first
        fresh = without(fresh, first)
    until = max(until or market.now, market.now)
    if alerts := intake.caution(request.inputs, request.warnings):
        yield alerts
    counted = {(it.kind, it.invoice_date) for it in request.controls}
    pieces = [it for it in request.inputs if cycle_of(it) in counted] if counted else []
    others = [it for it in fresh if cycle_of(it) not in counted] if counted else fresh
    due = intake.due_by(others, until)
    early = [*pieces, *without(others, due)]
    if early and (deferral := intake.deferral(early, request.controls)):
        yield deferral
    yield from intake.turns(due, until)


def cycle_of(offered: Input) -> object:
    """The kind and date of an invoice's cycle, or None for any other input."""
    return (offered.kind, offered.invoice_date) if isinstance(offered, InvoiceSubmitted) else None
