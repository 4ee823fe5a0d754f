"""The documents behind balancing's reports: settled hours and closed months."""

from wattfall_core.events.balancing import CongestionSettled, MonthClosed, SettledHour
from wattfall_core.money import Cents, plain
from wattfall_core.state import Body, Changes, State, applies
from wattfall_core.times import local


class BalancingView(State):
    """Publishes each day's settlement, and each close that moved any money."""

    def __init__(self, changes: Changes) -> None:
        self._changes = changes

    @applies
    def _settled(self, event: CongestionSettled) -> None:
        first, replaced = event.hours[0], {hour.hour_start: hour for hour in event.replaced}
        body = {"month": event.month, "rows": [_row(hour, replaced.get(hour.hour_start)) for hour in event.hours]}
        self._changes.show("congestion", f"{first.hour_start.isoformat()} {first.revision}", lambda: body)

    @applies
    def _closed(self, event: MonthClosed) -> None:
        amounts = event.model_dump(exclude={"month"})
        if any(amount for name, amount in amounts.items() if name != "fund"):
            row = {"month": event.month, **{name: plain(amount) for name, amount in amounts.items()}}
            self._changes.show("monthly-close", event.month, lambda: row)


def _row(hour: SettledHour, before: SettledHour | None) -> Body:
    """An hour's row. A revision shows only its difference from `before`, so that each column sums to what is right."""
    earlier = _amounts(before) if before else {}
    amounts = {name: plain(amount - earlier.get(name, 0)) for name, amount in _amounts(hour).items()}
    return {"hour_start": local(hour.hour_start), "revision": hour.revision, "basis": hour.basis, **amounts}


def _amounts(hour: SettledHour) -> dict[str, Cents]:
    own = {name: getattr(hour, name) for name in ("rent", "charges", "credits", "excess")}
    return own | {"to_account": max(hour.excess, 0), "shortfall": sum(hour.shortfalls.values())}
