"""What a decision may name, and what it would do if it were approved now. Both are asked of a copy of the books.

Credit and the forecast are most of a copy's cost, so a copy has only the services that the question needs.
"""

from collections.abc import Collection, Iterable
from datetime import datetime
from itertools import islice
from typing import NamedTuple

from wattfall_core.choices import Choice
from wattfall_core.events.base import Event, event_types
from wattfall_core.events.decisions import DecisionCarriedOut, DecisionRefused
from wattfall_core.events.inputs.decisions import Action, DecisionApproved, DecisionEntered
from wattfall_core.money import Cents, summed
from wattfall_core.problems import BadInput, Problem
from wattfall_core.state import Fold, State
from wattfall_core.timetable import FOLLOWERS
from wattfall_credit.service import Credit
from wattfall_intake.service import Intake
from wattfall_payments.decisions import choices, effects
from wattfall_payments.enforcement.actions import ASK_CREDIT
from wattfall_payments.service import Payments
from wattfall_runtime.embedded import Copy
from wattfall_runtime.ports import Journal
from wattfall_runtime.resuming import resumed
from wattfall_runtime.worker import Worker, service_names
from wattfall_studies.tally import service_of

MOST_CHOICES = 200
_MOST_EFFECTS = 30
_OF_INTAKE = ("withdraw", "retry")
_APPROVER = "the second person"


class Offer(NamedTuple):
    subjects: list[Choice]
    targets: list[Choice]
    has_more: bool


class Preview(NamedTuple):
    """What would come of a decision. One that is refused has a `refusal`, and no effects."""

    subject: Choice
    amount: Cents | None
    refusal: Problem | None
    duplicate_of: str  # the id of one like it that waits
    needs_approval: bool
    effects: list[str]
    postings: dict[str, Cents]


async def offer(journal: Journal, action: Action, subject: str, search: str) -> Offer:
    """The action's valid subjects that have the text of `search`. Or with a subject, that one and its valid targets."""
    asks_credit = action in ASK_CREDIT
    copy = await _copy_of(journal, service_names() if asks_credit else (Intake.name, Payments.name), Fold())
    payments = service_of(copy.workers, Payments)
    if asks_credit:
        for firm in payments.market.members:
            for report in service_of(copy.workers, Credit).enforcement.report(firm):
                payments.apply(report)
    found: Iterable[Choice]
    if action in _OF_INTAKE:
        found = () if subject else (it for it in _held(copy, action) if it.has(search))
    elif subject:
        found = choices.valid_targets(payments.decision_queue, action, subject, search)
    else:
        found = choices.valid_subjects(payments.decision_queue, action, search)
    listed = list(islice(found, MOST_CHOICES + 1))
    shown, has_more = listed[:MOST_CHOICES], len(listed) > MOST_CHOICES
    return Offer([_described(copy, action, subject)], shown, has_more) if subject else Offer(shown, [], has_more)


async def preview(journal: Journal, decision: DecisionEntered) -> Preview:
    """Enter and approve a decision in a copy, at its own time. Raises BadInput where intake would not take it."""
    try:
        return await _tried(journal, decision, (Intake.name, *decision.answered_by))
    except _ServiceLacking:  # as when payments asks credit about the firm
        return await _tried(journal, decision, service_names())


async def _tried(journal: Journal, decision: DecisionEntered, names: Collection[str]) -> Preview:
    outcome = _Outcome(decision.key)
    copy = await _copy_of(journal, names, Fold(outcome))
    await copy.settle()
    intake = service_of(copy.workers, Intake)
    intake.screen([decision])
    subject, first = _described(copy, decision.action, decision.subject), intake.open_decisions.like(decision)
    await _take(copy, decision, decision.entered, outcome)
    if needs_approval := not outcome.events:
        now = intake.market.now
        approval = DecisionApproved(
            source=decision.source, decision_id=decision.key, approved=now, approved_by=_APPROVER
        )
        await _take(copy, approval, now, outcome)
    if not outcome.events:
        raise BadInput(
            [Problem("the study", "the decision would wait for a service that is held", code="study_failed")]
        )
    refusal, events = None, outcome.events
    if isinstance(refused := events[0], DecisionRefused):
        refusal, events = (
            decision.source.problem(refused.cause, choices.column_at_fault(refused.code), refused.code),
            [],
        )
    sentences = [it for event in events for it in effects.in_words(event)]
    if (more := len(sentences) - _MOST_EFFECTS) > 1:
        sentences[_MOST_EFFECTS:] = [f"There are {more:,} more, which the postings include."]
    return Preview(
        subject=subject,
        amount=subject.amount if decision.amount is None else decision.amount,
        refusal=refusal,
        duplicate_of=first.key if first else "",
        needs_approval=needs_approval or bool(refusal),
        effects=sentences,
        postings=summed(it for event in events for it in getattr(event, "postings", {}).items()),
    )


class _Outcome(State):
    """The event that carries out or refuses one decision, and all that follow it."""

    def __init__(self, decision_id: str) -> None:
        self._decision_id = decision_id
        self.events: list[Event] = []

    def _heard(self, event: Event) -> None:
        is_refusal = isinstance(event, DecisionRefused) and event.decision_id == self._decision_id
        if (
            self.events
            or is_refusal
            or (isinstance(event, DecisionCarriedOut) and event.decision.key == self._decision_id)
        ):
            self.events.append(event)

    handlers = dict.fromkeys(event_types().values(), _heard)


async def _take(copy: Copy, row: DecisionEntered | DecisionApproved, now: datetime, outcome: _Outcome) -> None:
    """Play the row's turn, and any check of cover that it asks for. What a `retry` frees is not played."""
    for events in copy.intake.turns([row], max(now, copy.intake.market.now)):
        await copy.take_turn(events)
        if outcome.events:
            return


class _ServiceLacking(Exception):
    """A turn calls on a service that the copy was made without."""


class _SomeWorkers(dict[str, Worker]):
    def __missing__(self, name: str) -> Worker:
        raise _ServiceLacking(name)


async def _copy_of(journal: Journal, names: Collection[str], onlooker: Fold) -> Copy:
    """These services as of the journal's end. `onlooker` sees only what is played from there."""
    async with resumed(journal, names, with_followers=any(it in names for it in FOLLOWERS)) as start:
        workers = _SomeWorkers(start.workers)
        reader = Copy(Fold(), workers, start.chain)
        async for entry in start.entries:
            reader.accept(entry)
    return Copy(onlooker, workers, start.chain)


def _held(copy: Copy, action: Action) -> Iterable[Choice]:
    intake = service_of(copy.workers, Intake)
    held = intake.held.choices(to_retry=action == "retry")
    waiting = intake.waiting.choices() if action == "withdraw" else ()
    # What is held comes first. An input among it is also on the waiting list, which knows its amount.
    return {it.value: it for it in (*held, *waiting)}.values()


def _described(copy: Copy, action: Action, subject: str) -> Choice:
    if action in _OF_INTAKE:
        return next((it for it in _held(copy, action) if it.value == subject), Choice(subject))
    return choices.described(service_of(copy.workers, Payments).decision_queue, action, subject)
