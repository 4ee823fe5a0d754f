"""Screening: which of the offered inputs are new, and which are refused for what the books already hold.

Files are read again on every run, and records again after a crash, so every input has a key and is taken once.
`Register` remembers what each key said. `screen` passes over an exact repeat, and refuses a known key with other
content unless the input's kind is `revisable`.
"""

import re
from collections import ChainMap
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from difflib import get_close_matches
from hashlib import blake2b
from typing import NamedTuple

from wattfall_core.archive import Archive
from wattfall_core.events.billing import ISSUED_KINDS, is_operator
from wattfall_core.events.controls import ChangeConfirmed
from wattfall_core.events.inputs.base import Input, Source, input_types
from wattfall_core.events.inputs.cash import InvoiceSubmitted, ReceiptReported
from wattfall_core.events.inputs.decisions import DecisionApproved, DecisionEntered, is_one_person
from wattfall_core.events.inputs.defaults import DefaultCarriedOver, PlanAgreed
from wattfall_core.events.inputs.market import (
    DatesPublished,
    OperatorDescribed,
    ParticipantRegistered,
    RulesAdopted,
    ScenarioSet,
)
from wattfall_core.events.inputs.metering import RentReported
from wattfall_core.events.turns import InputsDeferred, InputsWithdrawn
from wattfall_core.market import Market
from wattfall_core.problems import BadInput, Problem, ReusedId
from wattfall_core.rulebooks import parameter_rows
from wattfall_core.state import Changes, State, applies
from wattfall_core.timetable import name_of_input
from wattfall_intake.ranges import range_faults

_MOST_SUGGESTIONS = 50  # finding a near name is slow, and nobody reads more
_RESERVED = tuple(f"{kind}-" for kind in ISSUED_KINDS)
_PAYOUT_ID = re.compile(rf"(dam|rtm|{'|'.join(ISSUED_KINDS)})-.+\.P\d+\.")  # a payer's credit is kept by both ids


class Fingerprint(NamedTuple):
    """What is kept of an input to know it again: a digest of its content, and where it came from."""

    digest: bytes
    file: str
    row: int | None

    @classmethod
    def of(cls, taken: Input) -> "Fingerprint":
        return cls(blake2b(taken.content(), digest_size=16).digest(), taken.source.file, taken.source.row)

    @property
    def source(self) -> Source:
        return Source(file=self.file, row=self.row)


class Register(State):
    """Every input that has been taken, is waiting or was withdrawn. It also publishes the market's own reports."""

    def __init__(self, market: Market, changes: Changes) -> None:
        self._market, self._changes = market, changes
        self._taken: Archive[str, Fingerprint] = Archive(per_block=1024)
        self._records: Archive[str, None] = Archive(per_block=1024)  # every version that a record has brought
        self._corrected: dict[str, bytes] = {}  # the digests of the files' rows that a record has since corrected
        self._withdrawn: Archive[str, tuple[Fingerprint, ...]] = Archive(per_block=1024)
        self._withdrawn_by: Archive[str, str] = Archive(per_block=1024)  # the latest decision that did so
        self.kinds: set[str] = set()  # the types of all inputs so far
        self.entered_by: dict[str, str] = {}  # each decision's author
        self.opening_debts: set[str] = set()

    def earlier(self, offered: Input) -> Fingerprint | None:
        """The version that is known under the same key, if there is one."""
        return self._taken.get(name_of_input(type(offered), offered.key))

    def has(self, kind: type[Input], key: str) -> bool:
        return name_of_input(kind, key) in self._taken

    def source_of(self, kind: type[Input], key: str) -> Source | None:
        taken = self._taken.get(name_of_input(kind, key))
        return taken.source if taken else None

    def withdrawal_of(self, kind: type[Input], key: str) -> tuple[Source, str] | None:
        """If a key's latest version was withdrawn: where that came from, and the id of the decision."""
        name = name_of_input(kind, key)
        withdrawn, taken = self._withdrawn.get(name), self._taken.get(name)
        if not withdrawn or (taken and taken not in withdrawn):
            return None
        return withdrawn[-1].source, self._withdrawn_by[name]

    def lacking_in(self, folder: Iterable[Input], but: Iterable[type[Input]] = ()) -> list[Source]:
        """Where each input stood that was taken from a file and is not among these, but for those of some kinds."""
        given, kinds = {name_of_input(type(it), it.key) for it in folder}, tuple(name_of_input(it, "") for it in but)
        sources = (self._taken[it].source for it in self._taken if it not in given and not it.startswith(kinds))
        return [it for it in sources if not it.is_record]

    def is_new(self, offered: Input) -> bool:
        """Whether an input says something that has not been taken.

        An old version of a corrected input is not new, so a record or a folder that is read again undoes no correction.
        """
        if self.stays_withdrawn(offered):
            return False
        if (earlier := self.earlier(offered)) is None:
            return True
        again = Fingerprint.of(offered)
        if again.digest == earlier.digest:
            return False
        if offered.source.is_record:
            return str(again) not in self._records
        return again.digest != self._corrected.get(name_of_input(type(offered), offered.key))

    def stays_withdrawn(self, offered: Input) -> bool:
        """Whether an input is one that was withdrawn. Only a new record can bring that back, and no file."""
        if not (withdrawn := self._withdrawn.get(name_of_input(type(offered), offered.key))):
            return False
        again = Fingerprint.of(offered)
        return again in withdrawn if offered.source.is_record else any(it.digest == again.digest for it in withdrawn)

    def take(self, event: Input) -> None:
        """Remember an input as the current version of its key."""
        name, taken = name_of_input(type(event), event.key), Fingerprint.of(event)
        if event.revisable and event.source.is_record:
            self._records[str(taken)] = None
            if (earlier := self._taken.get(name)) and not earlier.source.is_record:
                self._corrected[name] = earlier.digest
        else:
            self._corrected.pop(name, None)
        self._taken[name] = taken
        self.kinds.add(type(event).__name__)
        if isinstance(event, DecisionEntered):
            self.entered_by[event.key] = event.entered_by
        if isinstance(event, DefaultCarriedOver):
            self.opening_debts.update(debt.invoice_id for debt in event.debts)

    handlers = dict.fromkeys(input_types(), take)

    @applies
    def _deferred(self, event: InputsDeferred) -> None:
        for deferred in event.decoded:
            self.take(deferred)

    @applies
    def _withdrew(self, event: InputsWithdrawn) -> None:
        for withdrawn in event.decoded:
            name, taken = name_of_input(type(withdrawn), withdrawn.key), Fingerprint.of(withdrawn)
            self._withdrawn[name] = (*self._withdrawn.get(name, ()), taken)
            self._withdrawn_by[name] = event.decision_id
            if isinstance(withdrawn, DecisionEntered):
                self.entered_by.pop(withdrawn.key, None)  # it keeps its id, or an old approval could pass a new one
            elif self._taken.get(name) == taken:
                del self._taken[name]
            if isinstance(withdrawn, DefaultCarriedOver):
                self.opening_debts.difference_update(debt.invoice_id for debt in withdrawn.debts)

    @applies
    def _rules_adopted(self, event: RulesAdopted) -> None:
        self.take(event)
        self._changes.show("parameters", "all", lambda: {"rows": parameter_rows(event)})

    @applies
    def _participant_registered(self, event: ParticipantRegistered) -> None:
        self.take(event)
        shown = {"participant_id", "name", "role", "counter_party"}
        self._changes.show("participants", event.key, lambda: event.model_dump(include=shown))

    @applies
    def _operator_described(self, event: OperatorDescribed) -> None:
        self.take(event)
        self._show_operator()

    @applies
    def _change_confirmed(self, event: ChangeConfirmed) -> None:
        if event.operator:
            self._show_operator()

    def _show_operator(self) -> None:
        """Publish the details in force. Firms pay to this account, so an unconfirmed change is not shown."""
        operator = self._market.operator
        self._changes.show("operator", operator.key, lambda: operator.model_dump(exclude={"source"}))

    @applies
    def _dates_published(self, event: DatesPublished) -> None:
        self.take(event)
        self._changes.show("published-dates", event.key, lambda: event.model_dump(mode="json", exclude={"source"}))


def screen(
    inputs: Sequence[Input],
    register: Register,
    market: Market,
    further_faults: Callable[[Sequence[Input]], Iterable[Problem]],
) -> list[Input]:
    """The inputs that are new. If any is refused, none is taken, and BadInput lists every problem."""
    problems = list(_repeats(inputs))
    fresh = []
    for offered in inputs:
        if register.is_new(offered):
            fresh.append(offered)
            if (earlier := register.earlier(offered)) and not offered.revisable:
                cause = f"{offered.key!r} was already taken with other content ({earlier.source}); the first stands"
                file, row = offered.source.file, offered.source.row
                problems.append(ReusedId(file, cause, row, offered.key_column, code="id_reused"))
    for offered in fresh:
        problems += _conflicts(offered, market)
    problems += _unknown_names(fresh, market)
    problems += _trustee_faults(fresh, market)
    problems += _decision_faults(fresh, register)
    problems += _id_faults(fresh, register)
    problems += _copied_instalments(fresh)
    problems += further_faults(fresh)
    problems += range_faults(fresh, market)
    if problems:
        raise BadInput(sorted(problems, key=lambda problem: (problem.file, problem.row or 0)))
    return fresh


def _repeats(inputs: Iterable[Input]) -> Iterator[Problem]:
    """One request may give a key only once."""
    seen: dict[tuple[type[Input], str], Input] = {}
    for offered in inputs:
        first = seen.setdefault((type(offered), offered.key), offered)
        if first is not offered:
            cause = f"{offered.key!r} is repeated; it is also in {first.source}"
            yield offered.source.problem(cause, offered.key_column, code="repeated")


def _conflicts(offered: Input, market: Market) -> Iterator[Problem]:
    """The books' market, and a participant's role and counter-party, never change. The operator's ids are reserved."""
    refuse = offered.source.problem
    if isinstance(offered, RulesAdopted) and market.rules and offered.market != market.rules.market:
        cause = f"names the market {offered.market!r}, but these books are those of {market.rules.market!r}"
        yield refuse(f"{cause}; give it its own, with another --store or --market", code="conflict")
    if isinstance(offered, ParticipantRegistered):
        if is_operator(offered.participant_id):
            yield refuse(
                "ids that start with operator: are the operator's own accounts", "participant_id", code="bad_value"
            )
        known = market.participants.get(offered.participant_id, offered)
        for column in ("role", "counter_party"):
            if getattr(known, column) != getattr(offered, column):
                cause = f"{known.participant_id} is registered with {getattr(known, column)!r} for good"
                yield refuse(cause, column, code="conflict")


def _unknown_names(inputs: Sequence[Input], market: Market) -> Iterator[Problem]:
    """Every participant and counter-party that is named must be registered, or be among the same inputs."""
    participants: Collection[str] = market.participants
    counter_parties: Collection[str] = market.members
    if joining := [it for it in inputs if isinstance(it, ParticipantRegistered)]:  # or each wire would copy them all
        participants = {*participants, *(it.key for it in joining)}
        counter_parties = {*counter_parties, *(it.counter_party for it in joining)}
    unknown: list[tuple[str, str, Iterable[str], Source, str | None]] = []
    for offered in inputs:
        for name, source, column in offered.mentions():
            if not name:  # a column that only a desk may leave out
                yield source.problem("is blank; a market needs a participant's id here", column, code="missing_value")
            elif name not in participants:
                unknown.append(("participant", name, participants, source, column))
        if (firm := getattr(offered, "counter_party", None)) and firm not in counter_parties:
            unknown.append(("counter-party", firm, counter_parties, offered.source, "counter_party"))
        if isinstance(offered, ScenarioSet):
            for name in sorted(it for it in offered.stops_paying if it not in counter_parties):
                unknown.append(("counter-party in scenario.stops_paying", name, counter_parties, offered.source, None))
    for count, (what, name, known, source, place) in enumerate(unknown):
        close = get_close_matches(name, sorted(known), n=1) if count < _MOST_SUGGESTIONS else []
        advice = f"did you mean {close[0]}?" if close else "add it to the participants table"
        yield source.not_found(f"{name!r} is an unknown {what}; {advice}", place, "participants", name)


def _trustee_faults(fresh: Sequence[Input], market: Market) -> Iterator[Problem]:
    """Whoever an input names as a trustee is paid a whole market's charges, so it must be registered as one."""
    for offered in fresh:
        if trustee := getattr(offered, "trustee", ""):
            joining = (it for it in fresh if isinstance(it, ParticipantRegistered) and it.key == trustee)
            if (known := next(joining, market.participants.get(trustee))) and known.role != "trustee":
                yield offered.source.problem(f"{trustee} has the role {known.role}", "trustee", code="conflict")


def _decision_faults(fresh: Sequence[Input], register: Register) -> Iterator[Problem]:
    """An approval needs its decision and a second person. A correction of rent needs that hour's rent."""
    decisions = [it for it in fresh if isinstance(it, DecisionEntered)]
    entered_by = ChainMap({it.key: it.entered_by for it in decisions}, register.entered_by)
    for approval in (it for it in fresh if isinstance(it, DecisionApproved)):
        if approval.key not in entered_by:
            cause = f"{approval.key!r} is not a decision that has been entered"
            yield approval.source.not_found(cause, "decision_id", "decisions", approval.key)
        elif is_one_person(approval.approved_by, entered_by[approval.key]) and not approval.rejected:
            cause = f"{approval.approved_by!r} entered this decision; a second person must approve it"
            yield approval.source.problem(cause, "approved_by", code="conflict")
        elif approval.withdrawn and not is_one_person(approval.approved_by, entered_by[approval.key]):
            cause = f"only {entered_by[approval.key]!r}, who entered this decision, can withdraw it; reject it instead"
            yield approval.source.problem(cause, "approved_by", code="conflict")
    hours = {it.key for it in fresh if isinstance(it, RentReported)} if decisions else set()
    for decision in decisions:
        is_rent = (decision.action, decision.target) == ("correct", "congestion_rent")
        if is_rent and decision.subject not in hours and not register.has(RentReported, decision.subject):
            yield decision.source.not_found(
                f"no rent has been given for {decision.subject!r}", "subject", "congestion_rent"
            )


def _id_faults(fresh: Sequence[Input], register: Register) -> Iterator[Problem]:
    """No id may have the form of those that Wattfall makes, and no invoice may share one with an opening debt."""
    submitted, carried = {it.key for it in fresh if isinstance(it, InvoiceSubmitted)}, set(register.opening_debts)
    for offered in fresh:
        refuse, invoice_ids = offered.source.problem, []
        if isinstance(offered, InvoiceSubmitted):
            invoice_ids = [offered.key]
        elif isinstance(offered, DefaultCarriedOver):
            invoice_ids = [debt.invoice_id for debt in offered.debts]
        elif isinstance(offered, ReceiptReported) and offered.key.startswith("bank-"):
            yield refuse("ids that start with bank- are those of the bank's own files", "receipt_id", code="bad_value")
        elif isinstance(offered, ReceiptReported) and _PAYOUT_ID.match(offered.key):
            yield refuse(
                f"{offered.key!r} has the form of a payout's id; give the receipt its own",
                "receipt_id",
                code="bad_value",
            )
        for invoice_id in invoice_ids:
            if invoice_id.startswith(_RESERVED):
                yield refuse(
                    f"ids that start with {', '.join(_RESERVED)} are Wattfall's own", "invoice_id", code="bad_value"
                )
            if isinstance(offered, InvoiceSubmitted):
                is_taken = invoice_id in register.opening_debts
            else:
                is_taken = (
                    invoice_id in carried or invoice_id in submitted or register.has(InvoiceSubmitted, invoice_id)
                )
                carried.add(invoice_id)
            if is_taken:
                yield refuse(
                    f"{invoice_id!r} is also another invoice or opening debt; give it once",
                    "invoice_id",
                    code="id_reused",
                )


def _copied_instalments(fresh: Iterable[Input]) -> Iterator[Problem]:
    """An instalment has no id, so one that two files give is taken for a copy."""
    for plan in fresh:
        if isinstance(plan, PlanAgreed) and plan.repeated:
            cause = f"repeats an instalment of plan {plan.plan_id} from another file"
            yield plan.repeated.problem(
                f"{cause}; remove the copy, or give one row with their sum", "due_date", code="repeated"
            )
