"""What is known of each operating day that is settled here: its data, still packed, and where its statements stand."""

import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple, TypeVar

import numpy as np
from xxhash import xxh3_128_hexdigest

from wattfall_core.events.balancing import AdminFeeAssessed
from wattfall_core.events.base import Event, encode
from wattfall_core.events.disputes import DisputeChanged
from wattfall_core.events.inputs.prices import PricesPublished
from wattfall_core.events.statements import (
    AdminFeeTakenOver,
    ChargesAssessed,
    EnergyMarket,
    RentAssessed,
    StatementRun,
    StatementsIssued,
)
from wattfall_core.events.turns import JobDue
from wattfall_core.market import Market
from wattfall_core.model import ParticipantId
from wattfall_core.money import Cents, Price
from wattfall_core.prices import DayPrices, Prices
from wattfall_core.state import State, applies
from wattfall_core.times import DAY
from wattfall_statements.charge_types import AWARDS
from wattfall_statements.columns import Columns, Text
from wattfall_statements.events import (
    ChangesWeighed,
    ChargesReported,
    DeterminantsReported,
    RealTimePricesPublished,
    RowsOfDay,
)

RUNS: Mapping[EnergyMarket, tuple[StatementRun, ...]] = {"dam": ("initial",), "rtm": ("initial", "final", "true_up")}
_OPEN_AFTER_STATEMENT = 90 * DAY  # for its disputes
_PRICES_KEPT_UNUSED = 35 * DAY  # in a market that has no statements, and should not pay for them
_E = TypeVar("_E", bound=Event)


class Piece(NamedTuple):
    dated: float  # POSIX time, or 0
    rows: Columns


Pieces = tuple[Piece, ...]  # of the rows with one key, the last stands


def with_rows(pieces: Pieces, new: RowsOfDay) -> Pieces:
    """The pieces and a new one, without any that it corrects whole."""
    piece = Piece(new.dated.timestamp() if new.dated else 0, new.rows)
    kept = (
        it
        for it in pieces
        if it.dated > piece.dated or any(it.rows.columns[key] != new.rows.columns[key] for key in new.keys)
    )
    return tuple(sorted((*kept, piece), key=lambda it: it.dated))


@dataclass(frozen=True)
class Sources:
    """All that a day's computed charges rest on, as of one moment. Two are equal if they hold the same data."""

    day: date
    digest: str
    determinants: Pieces = field(compare=False)
    dam_prices: DayPrices | None = field(compare=False)
    real_time_prices: Pieces = field(compare=False)
    fee_rate: Price

    @classmethod
    def of(cls, day: date, determinants: Pieces, dam: DayPrices | None, real_time: Pieces, rate: Price) -> "Sources":
        digests = [it.rows.digest for it in (*determinants, *real_time)]
        digests += [xxh3_128_hexdigest(repr(list(dam.rows)).encode() + dam.hourly.tobytes())] if dam else []
        return cls(day, xxh3_128_hexdigest(" ".join(digests).encode()), determinants, dam, real_time, rate)

    def prices(self, market: EnergyMarket) -> Pieces:
        if market == "rtm":
            return self.real_time_prices
        if not (dam := self.dam_prices) or not (known := ~np.isnan(dam.hourly)).any():
            return ()
        points, hours = np.nonzero(known)
        price = dam.hourly[known].astype(np.int64)
        return (Piece(0, Columns.of({"point": Text(list(dam.rows), points), "interval": 4 * hours, "price": price})),)


@dataclass
class Account:
    """One operating day in one market. Events that are seldom read again are kept compressed."""

    market: EnergyMarket
    assessed: dict[tuple[str, str], bytes] = field(default_factory=dict)  # ChargesAssessed, by issuer and reference
    last: bytes = b""  # the latest StatementsIssued
    number: int = 0
    issued: date = date.min
    runs_done: int = 0
    incomplete: tuple[ParticipantId, ...] = ()
    changed: bool = False  # since it was last issued or weighed
    repriced: bool = False  # likewise
    forced_by: str = ""  # the issuer of charges that must be billed, however small
    cause: str = ""  # of the resettlement that is to be issued

    @property
    def next_run(self) -> StatementRun | None:
        """The scheduled statement that is still to come, if any."""
        return next(iter(RUNS[self.market][self.runs_done :]), None)

    def previous(self) -> dict[ParticipantId, dict[str, Cents]]:
        return unpacked(StatementsIssued, self.last).amounts if self.last else {}


@dataclass
class Day:
    accounts: dict[EnergyMarket, Account] = field(default_factory=dict)
    determinants: Pieces = ()
    upstream: Pieces = ()
    kinds: set[str] = field(default_factory=set)  # the determinants that it has
    metered: set[ParticipantId] = field(default_factory=set)
    rent: tuple[Cents, ...] | None = None  # as balancing was last told
    charges_fee: bool = False

    @property
    def has_awards(self) -> bool:
        return not self.kinds.isdisjoint(AWARDS)

    def change(self, market: EnergyMarket) -> Account:
        account = self.accounts.setdefault(market, Account(market))
        account.changed = True
        return account


def packed(event: Event) -> bytes:
    return zlib.compress(encode(event).split(b" ", 2)[2], 1)


def unpacked(kind: type[_E], data: bytes) -> _E:
    return kind.model_validate_json(zlib.decompress(data))


class RecentPrices(Prices):
    """DAM prices, of which those of old days can be let go."""

    def take(self, event: PricesPublished) -> None:
        self._published(event)

    def forget(self, day: date) -> None:
        del self.days[day]
        self._corrected.pop(day, None)
        self.replaced.pop(day, None)


class Days(State):
    """The open operating days. One closes, and its data is let go, when nothing can resettle it any more."""

    def __init__(self, market: Market) -> None:
        self._market = market
        self.open: dict[date, Day] = {}
        self.closed: set[date] = set()
        self.too_late: set[date] = set()  # closed days for which something has come since
        self.fee_charged_apart: set[date] = set()  # by uplift, from `volumes`
        self.job: JobDue | None = None
        self._disputed: dict[str, list[date]] = {}  # the days that each live dispute keeps open
        self._dam_prices = RecentPrices()
        self._real_time_prices: dict[date, Pieces] = {}

    def account(self, day: date, market: EnergyMarket) -> Account | None:
        """None if the day is closed, or is not settled here in that market."""
        return self.open[day].accounts.get(market) if day in self.open else None

    def sources(self, day: date) -> Sources:
        known, dam, real_time = self.open[day], self._dam_prices.days.get(day), self._real_time_prices.get(day, ())
        rate = self._market.parameters_on(day).admin_fee_rate if known.charges_fee else 0
        return Sources.of(day, known.determinants, dam, real_time, rate)

    def _day(self, day: date) -> Day:
        """An open day. For a closed one, a stand-in that is thrown away."""
        if day in self.closed:
            self.too_late.add(day)
            return Day()
        return self.open.setdefault(day, Day())

    def _keeps_prices(self, day: date) -> bool:
        span = self._market.parameters.resettlement_notice_days * DAY if self.open else _PRICES_KEPT_UNUSED
        return day in self.open or (day not in self.closed and day >= self._market.today - span)

    def _repriced(self, day: date, market: EnergyMarket) -> None:
        if (day in self.open or day in self.closed) and market in (known := self._day(day)).accounts:
            account = known.change(market)
            account.repriced = account.number > 0

    @applies
    def _determinants(self, event: DeterminantsReported) -> None:
        known = self._day(event.day)
        known.determinants = with_rows(known.determinants, event)
        known.kinds.update(event.rows.names("determinant"))
        known.metered.update(event.metered)
        known.change("rtm")
        if not set(AWARDS).isdisjoint(event.rows.names("determinant")):
            known.change("dam")

    @applies
    def _upstream(self, event: ChargesReported) -> None:
        known = self._day(event.day)
        known.upstream = with_rows(known.upstream, event)
        for market in RUNS:
            if market in event.rows.names("market"):
                known.change(market)

    @applies
    def _assessed(self, event: ChargesAssessed) -> None:
        account = self._day(event.operating_day).change(event.market)
        account.assessed[event.issuer, event.reference] = packed(event)
        if event.resettles:
            account.forced_by = event.issuer

    @applies
    def _dam_priced(self, event: PricesPublished) -> None:
        if event.day not in self.closed:  # however old, until the next day starts: its determinants may come with it
            self._dam_prices.take(event)
        self._repriced(event.day, "dam")

    @applies
    def _real_time_priced(self, event: RealTimePricesPublished) -> None:
        if event.day not in self.closed:
            self._real_time_prices[event.day] = with_rows(self._real_time_prices.get(event.day, ()), event)
        self._repriced(event.day, "rtm")

    @applies
    def _rent(self, event: RentAssessed) -> None:
        self.open[event.operating_day].rent = event.rent

    @applies
    def _fee_charged_apart(self, event: AdminFeeAssessed) -> None:
        self.fee_charged_apart.add(event.day)

    @applies
    def _fee_taken_over(self, event: AdminFeeTakenOver) -> None:
        self.open[event.operating_day].charges_fee = True

    @applies
    def _weighed(self, event: ChangesWeighed) -> None:
        account = self.open[event.operating_day].accounts[event.market]
        account.changed, account.repriced, account.cause = False, False, event.cause

    @applies
    def _issued(self, event: StatementsIssued) -> None:
        account = self.open[event.operating_day].accounts[event.market]
        account.last, account.number, account.issued = packed(event), event.number, event.issued
        account.runs_done += event.run != "resettlement"
        account.incomplete = event.incomplete
        account.changed, account.repriced, account.forced_by, account.cause = False, False, "", ""

    @applies
    def _dispute_changed(self, event: DisputeChanged) -> None:
        if event.dispute.is_live:
            self._disputed[event.dispute.dispute_id] = event.dispute.filing.days
        else:
            self._disputed.pop(event.dispute.dispute_id, None)

    @applies
    def _job_due(self, event: JobDue) -> None:
        self.job = event
        if event.job == "day_start":
            self.closed.update(finished := [day for day, known in self.open.items() if self._is_over(day, known)])
            for day in finished:
                del self.open[day]
            for day in [it for it in self._dam_prices.days if not self._keeps_prices(it)]:
                self._dam_prices.forget(day)
            self._real_time_prices = {day: it for day, it in self._real_time_prices.items() if self._keeps_prices(day)}

    def _is_over(self, day: date, known: Day) -> bool:
        market = self._market
        if market.today <= day + market.parameters.resettlement_notice_days * DAY:
            return False
        return not any(day in it for it in self._disputed.values()) and not any(
            it.next_run or it.changed or it.cause or market.today <= it.issued + _OPEN_AFTER_STATEMENT
            for it in known.accounts.values()
        )
