"""The documents behind balancing's reports: settled hours, closed months and their runs."""

from wattfall_core.events.balancing import AccountShared, CongestionSettled, MonthClosed, SettledHour
from wattfall_core.market import Market
from wattfall_core.money import Cents, plain
from wattfall_core.state import Body, Changes, State, applies
from wattfall_core.times import local


class BalancingView(State):
    """Publishes each day's settlement, and each close or run that has any money."""

    def __init__(self, market: Market, changes: Changes) -> None:
        self._market, self._changes = market, changes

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

    @applies
    def _shared(self, event: AccountShared) -> None:
        amounts = event.model_dump(include={"opening_fund", "account", "shortfalls", "closing_fund", "overflow"})
        amounts |= {"to_holders": sum(event.refunded.values()), "to_load": sum(event.allocated.values())}
        if event.account or event.shortfalls or event.to_fund or event.run == "resettlement":
            row = {name: plain(it) for name, it in (amounts | {"to_fund": event.to_fund, "fund": event.fund}).items()}
            run = {"month": event.month, "number": event.number, "run": event.run, "date": str(self._market.today)}
            self._changes.show("balancing-runs", f"{event.month} {event.number:04d}", lambda: run | row)


def _row(hour: SettledHour, before: SettledHour | None) -> Body:
    """An hour's row. A revision shows only its difference from `before`, so that each column sums to what is right."""
    earlier = _amounts(before) if before else {}
    amounts = {name: plain(amount - earlier.get(name, 0)) for name, amount in _amounts(hour).items()}
    return {"hour_start": local(hour.hour_start), "revision": hour.revision, "basis": hour.basis, **amounts}


def _amounts(hour: SettledHour) -> dict[str, Cents]:
    own = {name: getattr(hour, name) for name in ("rent", "charges", "credits", "excess", "to_account")}
    return own | {"shortfall": sum(hour.shortfalls.values())}
