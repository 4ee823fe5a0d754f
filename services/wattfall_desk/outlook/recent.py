"""The firm's recent days, as daily means. They go on wherever a scenario says nothing else."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from datetime import date
from typing import NamedTuple

import numpy as np

from wattfall_core.model import ParticipantId
from wattfall_core.money import Cents, Energy, Price, divide
from wattfall_core.prices import DayPrices
from wattfall_core.times import DAY, days
from wattfall_credit.events import EnergyMarket, StatementRun, VolumeItem
from wattfall_credit.liability.records import Known
from wattfall_credit.liability.settlements import Volume
from wattfall_desk.books import Books

DAYS = 14  # two whole weeks, so that each weekday counts alike
Account = tuple[ParticipantId, EnergyMarket]
_HUBS = ("HB_NORTH", "HB_HUBAVG", "HB_BUSAVG")  # the forward factors are defined on the first


class Reference(NamedTuple):
    """The price at which the recent amounts are taken to have come about."""

    price: Price
    origin: str


class Recent:
    """Means over the last DAYS that the books have of each thing. What stopped longer ago than that has ended."""

    def __init__(self, books: Books, known: Known) -> None:
        self._today = books.day
        self.days: dict[Account, dict[date, Cents]] = defaultdict(dict)  # each one's statement, or else its estimate
        later: dict[tuple[ParticipantId, StatementRun], list[Cents]] = defaultdict(list)
        for it in known.amounts:
            if it.run == "initial":
                self.days[it.participant_id, it.market][it.operating_day] = it.amount
            elif it.issued in known.look_back.resettlement_days:
                later[it.participant_id, it.run].append(it.amount)
        self.resettled = {key: divide(sum(it), len(it)) for key, it in later.items()}
        self.amounts: dict[Account, Cents] = {
            account: divide(sum(own.get(it, 0) for it in span), len(span))
            for account, own in sorted(self.days.items())
            if (span := self._span(own))
        }
        self.volume_days = {it.operating_day for it in known.volumes}
        span = self._span(self.volume_days)
        rows = [it for it in known.volumes if it.operating_day in span]
        self.volumes: dict[VolumeItem, tuple[Energy, Price]] = {}
        for item in sorted({it.item for it in rows}):
            own = [it for it in rows if it.item == item]
            if energy := sum(abs(it.energy) for it in own):
                self.volumes[item] = divide(energy, len(span)), divide(sum(it.value for it in own), energy)
        self.reference = next((it for it in self._references(books, known, rows) if it.price > 0), None)

    def _span(self, known: Collection[date]) -> list[date]:
        if not known or (last := max(known)) < self._today - DAYS * DAY:
            return []
        return list(days(max(min(known), last - (DAYS - 1) * DAY), last))

    def _references(self, books: Books, known: Known, rows: list[Volume]) -> Iterable[Reference]:
        real_time = [it for it in rows if not it.item.startswith("dam_")]
        if energy := sum(abs(it.energy) for it in real_time):
            price = divide(sum(abs(it.energy) * it.price for it in real_time), energy)
            yield Reference(price, "the real-time price of the firm's recent volumes")
        prices = books.credit.prices.days
        if means := [hub_price(prices[it]) for it in self._span(prices) if it in prices]:
            yield Reference(divide(sum(means), len(means)), "the recent day-ahead price")
        yield Reference(known.look_back.days[-1].rtaep or 0, "RTAEP")


def hub_price(prices: DayPrices) -> Price:
    """A day's mean price at the first of the hubs that has one, or else at all points."""
    for hourly in (*(prices.hourly[prices.rows[it]] for it in _HUBS if it in prices.rows), prices.hourly):
        if len(known := hourly[~np.isnan(hourly)]):
            return round(float(known.mean()))
    return 0
