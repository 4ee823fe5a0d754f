"""What is recorded in the place of an answer that a service could not give."""

from wattfall_core.alerts import Alerts
from wattfall_core.events.base import Event
from wattfall_core.events.inputs.base import Input
from wattfall_core.events.turns import FollowerFailed, JobDue, ServiceExcused, TurnFailed, TurnOpened
from wattfall_core.timetable import subject_of
from wattfall_runtime.chain import Chain
from wattfall_runtime.entry import Entry
from wattfall_runtime.watchdog import Overran

_LONGEST_CAUSE = 300  # characters
_MOST_NAMED = 3


def cause_of(error: BaseException) -> str:
    if isinstance(error, Overran):
        return "it worked for longer than an answer may take"
    text = " ".join(f"{type(error).__name__}: {error}".split()).rstrip(":.")
    return text.encode(errors="replace").decode()[:_LONGEST_CAUSE]


def turn_failed(chain: Chain, cause: str) -> TurnFailed:
    """The time stands although its turn has failed, and so does an input that needs no answer, such as a price."""
    opening = chain.opening
    voided = (
        line.decode()
        for line, event in zip(opening.lines, opening.events(), strict=True)
        if (bool(event.answered_by) if isinstance(event, Input) else not isinstance(event, TurnOpened))
    )
    return TurnFailed(service=chain.next_place.author, cause=cause, voided=tuple(voided))


def follower_failed(chain: Chain, cause: str, suspended: bool, alerts: Alerts) -> list[Event]:
    service = chain.next_place.author
    subjects = [subject_of(it) for it in chain.opening.events() if isinstance(it, JobDue | Input)]
    more = f" and {len(subjects) - _MOST_NAMED:,} more" if len(subjects) > _MOST_NAMED else ""
    turn = f"turn {chain.next_place.turn} ({', '.join(subjects[:_MOST_NAMED]) or 'no input'}{more})"
    then = f"Mend the cause, then decide to retry {service}." if suspended else "It is asked again in the next turn."
    text = f"{service} failed in {turn}: {cause}. Money moves on, and its figures are stale. {then}"
    return [
        FollowerFailed(service=service, cause=cause, suspended=suspended),
        *alerts.sound("turn_failed", service, text),
    ]


def excusal(chain: Chain) -> Entry:
    """For the next place, from whoever has waited long enough for its author. The first entry in a place stands."""
    place, cause = chain.next_place, "it did not answer in time"
    failure = FollowerFailed(service=place.author, cause=cause) if chain.awaits_follower else turn_failed(chain, cause)
    return Entry.write(place, [ServiceExcused.of(place.author, place.turn), failure], follows=chain.awaits_follower)
