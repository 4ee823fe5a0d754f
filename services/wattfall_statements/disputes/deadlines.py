"""Which deadline a market sets for a statement or an invoice. Filings are judged by it, and a firm can ask first."""

from datetime import date

from wattfall_core.dispute_deadlines import Deadline, Disputed, Periods, deadline_of
from wattfall_core.events.statements import EnergyMarket
from wattfall_core.market import Market
from wattfall_statements.versions import scheduled_day


def kind_of(energy_market: EnergyMarket, run: str, has_true_up: bool) -> Disputed:
    """What a day's latest statement counts as. `has_true_up` says whether the day's true-up has been issued."""
    if energy_market == "dam":
        return "dam" if run == "initial" else "dam_resettlement"
    if run == "resettlement":
        return "rtm_after_true_up" if has_true_up else "rtm_resettlement"
    return "rtm_initial" if run == "initial" else "rtm_final" if run == "final" else "rtm_true_up"


def last_scheduled(market: Market, day: date, energy_market: EnergyMarket, by: date) -> tuple[Disputed, date] | None:
    """The last of an operating day's statements that the calendar has due `by` a day, and when it was due."""
    schedule: dict[Disputed, date] = {"dam": scheduled_day(market, day, "dam", "initial")}
    if energy_market == "rtm":
        schedule = {
            "rtm_initial": scheduled_day(market, day, "rtm", "initial"),
            "rtm_final": scheduled_day(market, day, "rtm", "final"),
            "rtm_true_up": scheduled_day(market, day, "rtm", "true_up"),
        }
    return next((it for it in reversed(schedule.items()) if it[1] <= by), None)


def deadline_in(market: Market, kind: Disputed, issued: date, day: date | None) -> Deadline:
    """The deadline under the rules of the day of issue. `day` is a statement's operating day."""
    true_up = scheduled_day(market, day, "rtm", "true_up") if day else None
    return deadline_of(market.calendar, kind, issued, day, Periods.of(market.parameters_on(issued)), true_up)
