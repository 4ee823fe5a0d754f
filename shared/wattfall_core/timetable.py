"""The day's jobs, and which services answer a turn, in which order."""

from collections.abc import Collection, Iterable
from datetime import date, datetime, time
from typing import get_args

from wattfall_core.catalogue import DECLARATIONS
from wattfall_core.declaration import Phase
from wattfall_core.events.base import Event
from wattfall_core.events.inputs.base import Input
from wattfall_core.events.turns import Job, JobDue
from wattfall_core.market import Market
from wattfall_core.terms import late_fee_months
from wattfall_core.times import DAY, at

_ORDER: tuple[Job, ...] = get_args(Job)
# Who answers each job, by phase. An auction's is the one turn that waits for credit, as clearing needs its limits.
_JOBS = {
    job: tuple(name for phase in Phase for name, it in DECLARATIONS.items() if phase in it.jobs.get(job, ()))
    for job in _ORDER
}
# Payments' part of a job is held while its part of one of these is, so that nobody is found short for lack of it.
_DEPENDS_ON: dict[Job, tuple[Job, ...]] = {
    "late_fee": ("day_start", "scenario", "due"),
    "scenario": ("day_start",),
    "cut_off": ("day_start", "scenario", "due"),
    "due": ("day_start", "scenario"),
}

# These answer every turn, but the next turn does not wait for them. Credit goes first, so that a short-pay shows at
# once, and again if the forecast had anything to say.
FOLLOWERS = ("credit", "forecast", "credit")


def answerers(events: Iterable[Event]) -> tuple[str, ...]:
    """Who must answer a turn that intake opens with these events."""
    named: set[str] = set()
    for event in events:
        if isinstance(event, JobDue):
            return tuple(it for it in _JOBS[event.job] if it not in event.without)
        if isinstance(event, Input):
            named.update(event.answered_by)
    first = sorted(named - {"credit"}, key=lambda service: (service != "payments", service))
    return (*first, "credit", "payments") if "credit" in named else tuple(first)  # payments acts on credit's figure


def held_with(job: Job, failed: Collection[tuple[Job, str]]) -> tuple[str, ...]:
    """The services whose part of a job must wait, because of the jobs and services in `failed`.

    Without payments nobody would open the invoices that the others issue, and an auction needs both its services.
    """
    held = {service for name, service in failed if name == job}
    held.update("payments" for earlier in _DEPENDS_ON.get(job, ()) if (earlier, "payments") in failed)
    is_held_whole = "payments" in held or (held and job == "auction")
    return tuple(sorted(set(_JOBS[job]) if is_held_whole else held))


def subject_of(opened: JobDue | Input) -> str:
    """How an alert names what a turn was opened for."""
    if isinstance(opened, JobDue):
        return f"the {opened.job} job of {opened.day}"
    return name_of_input(type(opened), opened.key)


def name_of_input(kind: type[Input], key: str) -> str:
    """How an alert or a decision's subject names one input."""
    return f"{kind.__name__} {key}"


def clears_auctions(events: Iterable[Event]) -> bool:
    """Whether these events open the auction job's turn, the only one that can take minutes."""
    return any(isinstance(it, JobDue) and it.job == "auction" for it in events)


def next_job(market: Market) -> tuple[datetime, JobDue]:
    """The first job that has not run, and its time."""
    last = market.last_job
    day = last.day if last else market.first_day or market.today
    for job in _ORDER[_ORDER.index(last.job) + 1 if last else 0 :]:
        if _runs(market, job, day):
            return max(market.now, at(day, _clock(market, job, day))), JobDue(day=day, job=job)
    return max(market.now, at(day + DAY)), JobDue(day=day + DAY, job="day_start")


def has_run(market: Market, day: date, job: Job) -> bool:
    """Whether the timetable has reached this job on this day."""
    last = market.last_job
    return last is not None and (last.day, _ORDER.index(last.job)) >= (day, _ORDER.index(job))


def _runs(market: Market, job: Job, day: date) -> bool:
    if job == "day_start":
        return True
    if job == "auction":
        return any(it <= day for it in market.closing.values()) and market.calendar.is_business_day(day)
    if job == "late_fee":
        return bool(late_fee_months(market, day))
    if job in ("opening", "month_close", "uplift"):
        return market.calendar.is_business_day(day)
    return market.calendar.is_joint_day(day) and (job != "scenario" or market.scenario.pay_on_time)


def _clock(market: Market, job: Job, day: date) -> time:
    if job == "day_start":
        return time.min
    clock: time = getattr(market.parameters_on(day), "due_time" if job == "auction" else f"{job}_time")
    return clock
