"""Plays the days ahead, finds the calls among them, and gives the part's tables and headlines."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime
from itertools import pairwise
from typing import Any, NamedTuple

from wattfall_core.declaration import Report
from wattfall_core.events.base import Event
from wattfall_core.events.payments import SecurityChanged
from wattfall_core.money import ENERGY_PLACES, PRICE_PLACES, Cents, dollars, plain, trimmed
from wattfall_core.times import CENTRAL, DAY, day_of, local
from wattfall_core.trace import Trace
from wattfall_core.wording import counted
from wattfall_credit.events import (
    RATIO_PLACES,
    FactorsPublished,
    FirmInvoiceListed,
    LiabilityEstimated,
    StatementIssued,
    VolumePriced,
)
from wattfall_credit.forward import Assessed, CreditForward
from wattfall_credit.liability.drivers import Driver, driver
from wattfall_credit.liability.formulas import COMPONENTS
from wattfall_desk.books import Books
from wattfall_desk.outlook.coming import Coming
from wattfall_desk.outlook.recent import Recent
from wattfall_desk.outlook.scenarios import HORIZON, OPTIONS, Choices, a_day, scenario_of, within_horizon
from wattfall_desk.outlook.security import SecurityAhead
from wattfall_desk.part import Answer, Option, Part
from wattfall_desk.standing import NEED_SECURITY

# A dear day stays in the look-backs for two months, so the play goes on past the horizon to see collateral come free.
MOST_DAYS = 120
CLEAR_DAYS = 7  # M1 rises and falls with the weekday, so a shorter respite frees nothing
_OWN_TABLES = {"security", "statements", "estimates", "expected_days"}  # with none, it is not worth the wait
_Row = dict[str, str]


class ComingCall(NamedTuple):
    """A call, if each one before it has been met and that collateral left in place."""

    day: date
    amount: Cents
    posted: Cents  # with those before it
    due: datetime
    driver: Driver
    since: date | None  # the day with which the driver is compared. None for a call that is open already
    free_from: date | None  # None if it is still needed when the play ends


async def outlook(books: Books, explain_day: date | None = None, **chosen: Any) -> Answer:
    """The books' own day, and the HORIZON days after it. Raises BadInput for options that make no scenario."""
    if not books.credit.as_of.has_full_tpe(books.firm):
        return Answer(notes=["The outlook needs the full formula of TPE, which this rulebook does not have."])
    if not (chosen or explain_day or _OWN_TABLES.intersection(books.desk.tables)):
        return Answer(notes=["Public files alone foretell no call. Set a scenario to project TPE all the same."])
    if explain_day:
        within_horizon(books, "explain_day", explain_day)
    forward = CreditForward(books.credit, books.firm)
    recent = Recent(books, forward.known)
    scenario = scenario_of(books, recent, forward.expected, Choices(**chosen))
    coming, security, played = Coming(books, forward, recent, scenario), SecurityAhead(books), [forward.assessed()]

    def play_a_day() -> list[Event]:
        day = played[-1].day + DAY
        played.append(forward.play(events := [*security.changes(day), *coming.inputs(day)]))
        return events

    assumed: list[_Row] = []
    explained: list[_Row] = []
    for _ in range(HORIZON):
        events, day = play_a_day(), played[-1].day
        assumed += ({"date": str(day)} | row for it in events for row in _input_rows(it))
        is_first_call = not (explain_day or explained) and _called(played[-1]) > _called(played[0])
        if day == explain_day or is_first_call:
            traces = forward.explained()[: 1 + books.desk.knows_security]
            explained = [{"date": str(day)} | row for it in traces for row in _trace_rows(it)]
    while len(played) <= MOST_DAYS and any(map(_called, played[-CLEAR_DAYS:])):
        play_a_day()

    calls, shown = list(calls_in(played)), played[: HORIZON + 1]
    hidden = () if books.desk.knows_security else (*NEED_SECURITY, "headroom", "status")
    by_day = [{name: cell for name, cell in it.items() if name not in hidden} for it in _day_rows(shown, calls)]
    tables = {
        "outlook": by_day,
        "outlook-calls": [_call_row(it) for it in calls],
        "outlook-components": by_day,
        "outlook-explanation": explained,
        "outlook-inputs": assumed,
    }
    first, *others = _of_calls(calls, played, books) if calls else _of_calm(shown, books.desk.knows_security)
    return Answer(
        tables,
        [f"On {scenario.name}, {first}", *others],
        [*coming.assumptions(), *security.assumptions(), *_limits(books, shown, "fce" in forward.known.stated)],
    )


def _called(it: Assessed) -> Cents:
    return sum(call.outstanding for call in it.calls)


def calls_in(played: Sequence[Assessed]) -> Iterator[ComingCall]:
    """The open calls, and one for each day of the horizon on which more is called for than ever before.

    No call was met in the play. Had each call been met, the next would be for just what passes that high mark.
    """

    def free_from(before: Cents) -> date | None:
        last = max(it.day for it in played if _called(it) > before)
        return last + DAY if last + CLEAR_DAYS * DAY <= played[-1].day else None

    posted, today = 0, played[0]
    for call in today.calls:
        assert call.due
        before, posted = posted, posted + call.outstanding
        why = driver({}, today.terms)
        yield ComingCall(day_of(call.sent), call.outstanding, posted, call.due, why, None, free_from(before))
    easiest = today  # of the days since the last call
    for it in played[1 : HORIZON + 1]:
        if _called(it) > posted:
            before, posted, why = posted, _called(it), driver(easiest.terms, it.terms)
            yield ComingCall(it.day, posted - before, posted, it.due, why, easiest.day, free_from(before))
            easiest = it
        elif it.headroom >= easiest.headroom:
            easiest = it


# The headlines


def _of_calls(calls: Sequence[ComingCall], played: Sequence[Assessed], books: Books) -> Iterator[str]:
    ahead = [it for it in calls if it.since]
    if ahead:
        call = ahead[0]
        which = "the next call" if call is calls[0] else "a further call"
        yield f"{which} comes on {call.day:%a} {call.day}: {dollars(call.amount)}, due {_when(call.due)}."
        yield _why(call, any(it.amount < 0 and it.day <= call.day for it in books.desk.security_ahead))
    else:
        yield f"no further call comes by {played[HORIZON].day}, once the open {dollars(calls[-1].posted)} is posted."
    total = f"{counted(len(calls), 'call')} add up to {dollars(calls[-1].posted)} by {calls[-1].day}. " * (
        len(calls) > 1
    )
    if day := calls[0].free_from:
        yield f"{total}The collateral is free again from {day}."
    elif freed := [it for it in calls if it.free_from]:
        kept = dollars(freed[0].posted - freed[0].amount)
        yield f"{total}{kept} is still needed on {played[-1].day}, and the rest is free from {freed[0].free_from}."
    else:
        yield f"{total}The collateral is not free again by {played[-1].day}."


def _when(due: datetime) -> str:
    return f"{due.astimezone(CENTRAL):%a %Y-%m-%d at %H:%M}"


def _why(call: ComingCall, follows_a_return: bool) -> str:
    name, label, before, now = call.driver
    if name == "security":
        return f"It comes because {dollars(before - now)} of security expires{' or is returned' * follows_a_return}."
    return f"{label} drives it, going from {dollars(before)} on {call.since} to {dollars(now)}."


def _of_calm(shown: Sequence[Assessed], knows_security: bool) -> Iterator[str]:
    if not knows_security:
        peak = max(shown, key=lambda it: it.exposure.exposure)
        yield f"TPE is at most {dollars(peak.exposure.exposure)} in {HORIZON} days, on {peak.day}."
        return
    least = min(shown, key=lambda it: it.headroom)
    yield f"no call comes by {shown[-1].day}. The headroom is least on {least.day}: {dollars(least.headroom)}."
    if warned := next((it.day for it in shown if it.exposure.status == "warning"), None):
        yield "A warning stands already." if warned == shown[0].day else f"A warning comes on {warned}."


def _limits(books: Books, shown: Sequence[Assessed], states_fce: bool) -> Iterator[str]:
    own = [it.exposure.fceobl + it.exposure.fceopt for it in shown]
    if states_fce and len(set(own)) > 1:
        yield f"FCE stays as stated. The positions give {dollars(own[0])} today, and at most {dollars(max(own[1:]))}."
    if any(it.exposure.incomplete for it in shown):
        yield "TPE is incomplete, for lack of prices or of what IEL needs, so a call may come sooner."
    if not books.desk.knows_security:
        yield "No call can be foreseen until a security table says what the firm has posted."


# The tables


def _day_rows(shown: Sequence[Assessed], calls: Sequence[ComingCall]) -> Iterator[_Row]:
    called = {it.day: plain(it.amount) for it in calls if it.since}
    for before, it in pairwise([shown[0], *shown]):
        amounts = it.exposure.liability or {}
        yield {name: plain(amounts.get(name, 0)) for name in COMPONENTS} | {
            "date": str(it.day),
            "status": it.exposure.status,
            "headroom": plain(it.headroom),
            "call": called.get(it.day, ""),
            "driver": driver(before.terms, it.terms).component if it.headroom < before.headroom else "",
        }


def _call_row(it: ComingCall) -> _Row:
    return {
        "date": str(it.day),
        "amount": plain(it.amount),
        "due": local(it.due),
        "driver": it.driver.component,
        "since": str(it.since or ""),
        "driver_was": plain(it.driver.before) if it.since else "",
        "driver_is": plain(it.driver.now),
        "posted": plain(it.posted),
        "free_from": str(it.free_from or ""),
    }


def _trace_rows(trace: Trace, depth: int = 0) -> Iterator[_Row]:
    cells = {"formula": trace.formula, "section": trace.section, "note": str(trace.note)}
    yield {"depth": str(depth), "figure": trace.label, "amount": plain(trace.total), **cells}
    for it in trace.inputs:
        yield from _trace_rows(it, depth + 1)


def _input_rows(it: Event) -> Iterator[_Row]:
    """An assumed input, in the words of the table that would bring it. Hourly prices are too many to list."""
    row = {name: str(getattr(it, name, "")) for name in ("operating_day", "participant_id")}
    if isinstance(it, LiabilityEstimated):
        yield row | {"table": "estimates", "item": it.market, "amount": plain(it.estimate)}
    elif isinstance(it, StatementIssued):
        yield row | {"table": "statements", "item": f"{it.market} {it.run}", "amount": plain(it.amount)}
    elif isinstance(it, FirmInvoiceListed):
        for part in it.parts:
            yield row | {"table": "firm_invoices", "item": it.key, "amount": plain(part.billed), "paid": str(part.paid)}
    elif isinstance(it, SecurityChanged):
        yield {"table": "security", "item": f"{it.form}{' expired' * it.expired}", "amount": plain(it.amount)}
    elif isinstance(it, VolumePriced):
        numbers = {"mwh": trimmed(it.energy, ENERGY_PLACES), "value": trimmed(it.price, PRICE_PLACES)}
        yield row | {"table": "priced_volumes", "item": it.item, **numbers}
    elif isinstance(it, FactorsPublished):
        for name, places in (("rfaf", RATIO_PLACES), ("dfaf", RATIO_PLACES), ("rtaep", PRICE_PLACES)):
            if (value := getattr(it, name)) is not None:
                yield {"table": "factors", "item": name, "value": trimmed(value, places)}


OUTLOOK = Part(
    "outlook",
    f"The next collateral call and why: TPE, the shortfall and the credit limits for {HORIZON} days",
    outlook,
    {
        "outlook-calls": Report(
            "The calls that would come, if each is met and the collateral is left in place",
            "date@ amount$ due driver since@ driver_was$ driver_is$ posted$ free_from@",
            notes="`driver` is the component that has risen most since the day `since`. `posted` sums the calls so far."
            f" `free_from` is blank if the collateral is still needed {MOST_DAYS} days ahead",
        ),
        "outlook": Report(
            "Today and each day ahead, if nothing is posted beyond the security table",
            "date@ status tpe$ security$ headroom$ shortfall$ call$ aclc$ acld$ driver",
            notes="`headroom` is security less all that it must cover. `driver` did most to lower it that day",
        ),
        "outlook-components": Report(
            "Each day's components of TPE", " ".join(("date@", "m1#", *(f"{it}$" for it in COMPONENTS if it != "m1")))
        ),
        "outlook-explanation": Report(
            "How TPE comes about on the day of the next call", "date@ depth# figure amount$ formula section note"
        ),
        "outlook-inputs": Report(
            "The inputs that were assumed, by the day on which they come",
            "date@ table operating_day@ participant_id item amount$ paid@ mwh# value#",
        ),
    },
    OPTIONS | {"explain_day": Option("The day to explain; by default that of the next call", a_day, "date")},
    needs="a `security` table, and `statements` or `estimates` for the firm's energy",
)
