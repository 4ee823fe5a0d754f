"""The hours that wait to be settled, for the first time or again, and those that have been."""

import zlib
from datetime import UTC, datetime

from wattfall_core.archive import Archive
from wattfall_core.events.balancing import CongestionSettled, SettledHour
from wattfall_core.events.decisions import DecisionCarriedOut
from wattfall_core.events.inputs.metering import CrrTotalsReported, RentReported
from wattfall_core.events.inputs.prices import PricesPublished
from wattfall_core.model import ParticipantId
from wattfall_core.money import Cents
from wattfall_core.state import State, applies
from wattfall_core.times import HOUR, at

Totals = dict[ParticipantId, tuple[Cents, Cents]]  # credit and charge


class Hours(State):
    def __init__(self) -> None:
        self.rents: dict[datetime, Cents] = {}
        self.totals: dict[datetime, Totals] = {}
        self.repriced: set[datetime] = set()  # settled hours that a price correction has reached since
        self.left_out: dict[datetime, tuple[ParticipantId, ...]] = {}
        self._settled: Archive[int, bytes] = Archive(per_block=24)  # packed: they are many, and few are ever read again

    def waiting(self) -> list[datetime]:
        """Those with news and a rent."""
        return sorted({*self.rents, *self.repriced, *(start for start in self.totals if _key(start) in self._settled)})

    def settled(self, start: datetime) -> SettledHour | None:
        packed = self._settled.get(_key(start))
        return SettledHour.model_validate_json(zlib.decompress(packed)) if packed else None

    @applies
    def _rent_reported(self, event: RentReported) -> None:
        if _key(event.hour_start) not in self._settled:  # a correction that came first stands
            self.rents.setdefault(event.hour_start, event.amount)

    @applies
    def _decided(self, event: DecisionCarriedOut) -> None:
        decision = event.decision
        if (decision.action, decision.target) == ("correct", "congestion_rent") and decision.amount is not None:
            self.rents[datetime.fromisoformat(decision.subject).astimezone(UTC)] = decision.amount

    @applies
    def _totals_reported(self, event: CrrTotalsReported) -> None:
        midnight = at(event.day)
        for hour, holder, credit, charge in zip(event.hour, event.participant, event.credit, event.charge, strict=True):
            self.totals.setdefault(midnight + hour * HOUR, {})[holder] = credit, charge

    @applies
    def _prices_published(self, event: PricesPublished) -> None:
        if event.corrected:
            hours = {hour for hourly in event.prices.values() for hour, it in enumerate(hourly) if it is not None}
            self.repriced.update(it for hour in hours if _key(it := at(event.day) + hour * HOUR) in self._settled)

    @applies
    def _congestion_settled(self, event: CongestionSettled) -> None:
        for hour in event.hours:
            start = hour.hour_start
            self._settled[_key(start)] = zlib.compress(hour.model_dump_json(exclude_defaults=True).encode(), 1)
            for waiting in (self.rents, self.totals, self.left_out):
                waiting.pop(start, None)
            self.repriced.discard(start)
            if hour.left_out:
                self.left_out[start] = hour.left_out


def _key(start: datetime) -> int:
    return int(start.timestamp())
