"""The refusals that need the books: unknown names, and ids that are repeated, reserved or already used."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from difflib import get_close_matches

from wattfall_core.events.billing import is_operator
from wattfall_core.events.inputs.base import Input, Source
from wattfall_core.events.inputs.market import ParticipantRegistered, RulesAdopted, ScenarioSet
from wattfall_core.market import Market
from wattfall_core.problems import BadInput, Problem, ReusedId
from wattfall_intake.auctions import AuctionInputs
from wattfall_intake.ranges import range_faults
from wattfall_intake.references import decision_faults, id_faults
from wattfall_intake.register import Register
from wattfall_intake.repeats import plan_faults

_MOST_SUGGESTIONS = 50  # finding a near name is slow, and nobody reads more


def screen(inputs: Sequence[Input], register: Register, auctions: AuctionInputs, market: Market) -> list[Input]:
    problems = list(_repeats(inputs))
    fresh = []
    for offered in inputs:
        if register.is_new(offered):
            fresh.append(offered)
            if (earlier := register.earlier(offered)) and not offered.revisable:
                cause = f"{offered.key!r} was already taken with other content ({earlier.source}); the first stands"
                problems.append(ReusedId(offered.source.file, cause, offered.source.row, offered.key_column))
    for offered in fresh:
        problems.extend(_conflicts(offered, market))
    problems.extend(_unknown_names(fresh, market))
    problems.extend(decision_faults(fresh, register))
    problems.extend(id_faults(fresh, register))
    problems.extend(plan_faults(fresh))
    problems.extend(auctions.faults(fresh))
    problems.extend(range_faults(fresh, market))
    if problems:
        raise BadInput(sorted(problems, key=lambda problem: (problem.file, problem.row or 0)))
    return fresh


def _repeats(inputs: Iterable[Input]) -> Iterator[Problem]:
    seen: dict[tuple[type[Input], str], Input] = {}
    for offered in inputs:
        first = seen.setdefault((type(offered), offered.key), offered)
        if first is not offered:
            yield offered.source.problem(
                f"{offered.key!r} is repeated; it is also in {first.source}", offered.key_column
            )


def _conflicts(offered: Input, market: Market) -> Iterator[Problem]:
    refuse = offered.source.problem
    if isinstance(offered, RulesAdopted) and market.rules and offered.market != market.rules.market:
        cause = f"names the market {offered.market!r}, but these books are those of {market.rules.market!r}"
        yield refuse(f"{cause}; give it its own, with another --store or --market")
    if isinstance(offered, ParticipantRegistered):
        if is_operator(offered.participant_id):
            yield refuse("ids that start with operator: are the operator's own accounts", "participant_id")
        known = market.participants.get(offered.participant_id, offered)
        for column in ("role", "counter_party"):
            if getattr(known, column) != getattr(offered, column):
                yield refuse(f"{known.participant_id} is registered with {getattr(known, column)!r} for good", column)


def _unknown_names(inputs: Sequence[Input], market: Market) -> Iterator[Problem]:
    participants: Collection[str] = market.participants
    counter_parties: Collection[str] = market.members
    if joining := [it for it in inputs if isinstance(it, ParticipantRegistered)]:  # or each wire would copy them all
        participants = {*participants, *(it.key for it in joining)}
        counter_parties = {*counter_parties, *(it.counter_party for it in joining)}
    unknown: list[tuple[str, str, Iterable[str], Source, str | None]] = []
    for offered in inputs:
        for name, source, column in offered.mentions():
            if name not in participants:
                unknown.append(("participant", name, participants, source, column))
        if (firm := getattr(offered, "counter_party", None)) and firm not in counter_parties:
            unknown.append(("counter-party", firm, counter_parties, offered.source, "counter_party"))
        if isinstance(offered, ScenarioSet):
            for name in sorted(it for it in offered.stops_paying if it not in counter_parties):
                unknown.append(("counter-party in scenario.stops_paying", name, counter_parties, offered.source, None))
    for count, (what, name, known, source, place) in enumerate(unknown):
        close = get_close_matches(name, sorted(known), n=1) if count < _MOST_SUGGESTIONS else []
        advice = f"did you mean {close[0]}?" if close else "add it to the participants table"
        yield source.problem(f"{name!r} is an unknown {what}; {advice}", place)
