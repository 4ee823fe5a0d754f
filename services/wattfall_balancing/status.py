"""Settled hours and closed months."""

from functools import partial

from wattfall.events.balancing import CongestionSettled, MonthClosed
from wattfall.money import plain
from wattfall.state import Body, Changes, State, applies
from wattfall.times import local


class BalancingView(State):
    def __init__(self, changes: Changes) -> None:
        self._changes = changes

    @applies
    def _settled(self, event: CongestionSettled) -> None:
        self._changes.show("congestion", event.hours[0].hour_start.isoformat(), partial(_hours, event))

    @applies
    def _closed(self, event: MonthClosed) -> None:
        amounts = event.model_dump(exclude={"month"})
        if any(amounts.values()):
            row = {"month": event.month, **{name: plain(amount) for name, amount in amounts.items()}}
            self._changes.show("monthly-close", event.month, lambda: row)


def _hours(event: CongestionSettled) -> Body:
    rows = [
        {"hour_start": local(hour.hour_start)}
        | {it: plain(getattr(hour, it)) for it in ("rent", "charges", "credits", "excess")}
        for hour in event.hours
    ]
    return {"month": event.month, "rows": rows}
