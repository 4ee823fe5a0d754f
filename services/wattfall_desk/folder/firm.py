"""Whose desk it is, which of a folder's inputs are that firm's, and the day that they reach."""

from collections.abc import Collection, Iterator, Sequence
from datetime import date, time
from difflib import get_close_matches
from typing import NamedTuple

from wattfall_core.events.inputs.base import Input, Source
from wattfall_core.events.inputs.cash import SecurityPosted
from wattfall_core.events.inputs.crrs import HoldingsListed
from wattfall_core.events.inputs.desk import DeskOpened
from wattfall_core.events.inputs.market import ParticipantRegistered
from wattfall_core.model import CounterPartyId, ParticipantId
from wattfall_core.problems import BadInput, Problem
from wattfall_core.times import YEARS, day_of, first_day, last_day
from wattfall_core.wording import a_few
from wattfall_credit.events import CreditProfiled

FLAG = "--holder"
ASSUMED = Source(file="the desk")  # of what no file says


class Firm(NamedTuple):
    """A counter-party, its CRR account holders, and the rows of the participants table that are other firms'."""

    name: CounterPartyId
    holders: tuple[ParticipantId, ...]
    others: Sequence[ParticipantRegistered]


def firm_of(asked: Sequence[str], inputs: Sequence[Input], in_files: Collection[str], last: DeskOpened | None) -> Firm:
    """The firm that some codes name, or with none, the store's or the folder's only one. Raises BadInput.

    `in_files` are the holders in ERCOT's files. A code may also be one of the firm's participants, or the firm.
    """
    listed = {it.participant_id: it for it in inputs if isinstance(it, ParticipantRegistered)}
    owners = {it.counter_party: it.counter_party for it in listed.values()}
    firms = set(owners) or {name for it in inputs if (name := getattr(it, "counter_party", ""))}
    owners |= {name: it.counter_party for name, it in listed.items()}
    known = {*in_files, *owners}
    if not asked and last and known.issuperset(last.holders) and (not owners or last.counter_party in owners):
        asked = [*last.holders, *known.intersection([last.counter_party])]
    codes = _spelt(asked, known)
    named = sorted({owners[it] for it in codes if it in owners})
    if len(named) > 1:
        raise _refusal(f"names the firms {a_few(named)}, and a desk is one firm's; give each its own --store")
    if not codes and (len(firms) != 1 or not listed):
        raise _refusal("is needed; give the firm's code as in the AccountHolder column of ERCOT's files")
    if named or len(firms) == 1:
        name = named[0] if named else min(firms)
    else:
        name = last.counter_party if last and last.counter_party in codes else codes[0]
    holders = {it.key for it in listed.values() if it.counter_party == name and it.role == "crrah"}
    holders.update(it for it in codes if it in in_files and it not in listed)
    return Firm(name, tuple(sorted(holders)), [it for it in listed.values() if it.counter_party != name])


def _spelt(asked: Sequence[str], known: Collection[str]) -> list[str]:
    """The codes as the files spell them, whatever their case."""
    spellings, problems = {it.upper(): it for it in sorted(known)}, []
    codes = [
        it if it in known else spellings.get(it.upper(), it) for text in asked for it in text.replace(",", " ").split()
    ]
    for code in (it for it in codes if it not in known):
        near = [it for it in spellings if code.upper() in it] + get_close_matches(code.upper(), spellings, n=3)
        advice = f"did you mean {' or '.join(spellings[it] for it in list(dict.fromkeys(near))[:3])}?"
        if not near:
            advice = "give a code from their AccountHolder column, or list it in a participants table"
        cause = f"{code!r} is in none of the folder's MarketResults and BaseLoading files; {advice}"
        problems.append(Problem(FLAG, cause, code="unknown_name"))
    if problems:
        raise BadInput(problems)
    return list(dict.fromkeys(codes))


def _refusal(cause: str) -> BadInput:
    return BadInput([Problem(FLAG, cause, code="bad_argument")])


def own_inputs(firm: Firm, inputs: Sequence[Input]) -> list[Input]:
    """The inputs without other firms' rows, and with what the market's rules need and no file has said."""
    others, firms = {it.participant_id for it in firm.others}, {it.counter_party for it in firm.others}

    def is_anothers(it: Input) -> bool:
        return getattr(it, "counter_party", "") in firms or any(name in others for name, *_ in it.mentions())

    own = [it for it in inputs if not (others and is_anothers(it))]
    return [*_assumed(firm, own), *own]


def _assumed(firm: Firm, own: Sequence[Input]) -> Iterator[Input]:
    listed = {it.key for it in own if isinstance(it, ParticipantRegistered)}
    for code in (it for it in firm.holders if it not in listed):
        yield ParticipantRegistered(
            source=ASSUMED, participant_id=code, name=code, role="crrah", counter_party=firm.name
        )
    if not any(isinstance(it, CreditProfiled) for it in own):  # which puts it under the formulas in force
        yield CreditProfiled(
            source=ASSUMED, counter_party=firm.name, represents="neither", commenced=date(YEARS[0], 1, 1)
        )


def default_day(inputs: Sequence[Input], priced: Collection[date]) -> date:
    """The last day that has both prices and positions. Failing that, the day that the firm's own tables reach."""
    held, billed = [it.month for it in inputs if isinstance(it, HoldingsListed)], last_billed(inputs)
    if held:
        end = last_day(max(held))
        day = max((it for it in priced if it <= end), default=None)
        if day and not (day == end and billed and billed > end):  # its CRRs have run out, and its energy goes on
            return day
    posted = [it.day for it in inputs if isinstance(it, SecurityPosted)]
    if day := billed or (first_day(min(held)) if held else max((*priced, *posted), default=None)):
        return day
    cause = "is needed, as the folder has no CRRs of this firm, no prices and no dated rows"
    raise BadInput([Problem("--as-of", cause, code="bad_argument")])


def last_billed(inputs: Sequence[Input]) -> date | None:
    """The last day of the firm's statements, invoices, estimates and stated figures. Security may be dated ahead."""
    times = (it.effective(time.min) for it in inputs if it.starts_clock and not isinstance(it, SecurityPosted))
    return max((day_of(it) for it in times if it), default=None)
