"""Each holder's own CRR settlement, hour by hour."""

import zlib
from collections import defaultdict
from collections.abc import Iterator
from datetime import date, datetime
from functools import partial

from wattfall_balancing.congestion import Hours
from wattfall_balancing.events import CrrsValued, PathLine, ValuedHour
from wattfall_balancing.formulas import FACTOR_PLACES
from wattfall_balancing.statement_lines import SHORTFALL, amounts_of
from wattfall_core.archive import Archive
from wattfall_core.events.balancing import CongestionSettled, SettledHour
from wattfall_core.market import Market
from wattfall_core.model import ParticipantId
from wattfall_core.money import POWER_PLACES, PRICE_PLACES, plain, trimmed
from wattfall_core.state import Body, Changes, State, applies
from wattfall_core.times import local


class CrrSettlementView(State):
    """Publishes a document for each holder and day that was valued path by path, as the day last stood."""

    def __init__(self, market: Market, hours: Hours, changes: Changes) -> None:
        self._market, self._hours, self._changes = market, hours, changes
        self._workings: Archive[date, dict[datetime, bytes]] = Archive(per_block=1)  # packed, as they are many
        self._holders: Archive[date, set[ParticipantId]] = Archive(per_block=16)  # who has, or has had, a document

    @applies
    def _valued(self, event: CrrsValued) -> None:
        packed = {it.hour_start: zlib.compress(it.model_dump_json().encode(), 1) for it in event.hours}
        self._workings.setdefault(event.day, {}).update(packed)

    @applies
    def _settled(self, event: CongestionSettled) -> None:
        if event.on_statements or event.day in self._workings:
            holders = self._holders.setdefault(event.day, set())
            for hour in event.hours:
                holders.update(hour.credited, hour.charged)
            self._changes.later(f"crr-settlement {event.day}", partial(self._show, event.day))

    def _show(self, day: date) -> None:
        rows: dict[ParticipantId, list[Body]] = defaultdict(list)
        constraints: list[Body] = []
        workings = self._workings.get(day, {})
        for hour in self._hours.of_day(day):
            packed = workings.get(hour.hour_start) if hour.amounts is not None else None
            valued = ValuedHour.model_validate_json(zlib.decompress(packed)) if packed else None
            for holder, row in _rows(hour, valued.lines if valued else ()):
                rows[holder].append(row)
            constraints += _constraints(valued) if valued else ()
        for holder in sorted({*self._holders[day], *rows}):
            key = f"crr-{day}.{holder}"
            whose = {"participant_id": holder, "counter_party": self._market.counter_party(holder)}
            body = {"id": key, "operating_day": day.isoformat(), **whose, "rows": rows[holder]}
            self._changes.show("crr-settlement", key, partial(_unless_empty, body))
        self._changes.show("oversold-constraints", day.isoformat(), partial(_unless_empty, {"rows": constraints}))


def _unless_empty(body: Body) -> Body | None:
    return body if body["rows"] else None


def _rows(hour: SettledHour, lines: tuple[PathLine, ...]) -> Iterator[tuple[ParticipantId, Body]]:
    """An hour's paths that have workings, and then for each charge type one row for all the holder's other paths."""
    start, rest = local(hour.hour_start), {name: dict(amounts) for name, amounts in amounts_of(hour).items()}
    for line in lines:
        amounts = rest.setdefault(line.charge_type, {})
        amounts[line.holder] = amounts.get(line.holder, 0) - line.amount
        yield line.holder, {"hour_start": start, **_cells(line)}
    for name, amounts in rest.items():
        for holder, amount in amounts.items():
            if amount:
                basis = {"credits": plain(hour.credited[holder])} if name == SHORTFALL else {"target": plain(-amount)}
                yield holder, {"hour_start": start, "charge_type": name, **basis, "amount": plain(amount)}


def _cells(line: PathLine) -> Body:
    """A path's columns, and beside them what only its explanation shows."""
    cells: Body = {
        "charge_type": line.charge_type,
        "source": line.source,
        "sink": line.sink,
        "mw": trimmed(line.power, POWER_PLACES),
        "price": trimmed(line.price, PRICE_PLACES) if line.source else "",
        "target": plain(line.target),
        "amount": plain(line.amount),
    }
    if line.used is not None:
        return cells | {"used_mw": trimmed(line.used, POWER_PLACES), "use": line.use}
    return cells | {
        "deration": plain(line.deration),
        "hedge_value": plain(line.hedge_value),
        "hedge_prices": [trimmed(it, PRICE_PLACES) for it in line.hedge_prices],
    }


def _constraints(hour: ValuedHour) -> Iterator[Body]:
    for it in hour.constraints:
        yield {
            "hour_start": local(hour.hour_start),
            "constraint": it.name,
            "shadow_price": trimmed(it.shadow_price or 0, PRICE_PLACES),
            "drf": trimmed(it.drf or 0, FACTOR_PLACES),
            "shift_factors": {point: trimmed(factor, FACTOR_PLACES) for point, factor in it.shift_factors.items()},
        }
