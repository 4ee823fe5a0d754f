"""Invents a CRR market of any size, by default ERCOT's. The same seed and sizes give the same market.

A few firms hold most of the CRRs, two thirds are options, and near months hold more than far ones. Some points'
prices start late, and some points have only a proxy's. Long-term auctions award everything on one day.
"""

import argparse
import csv
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, fields
from datetime import date
from functools import cached_property
from itertools import chain, groupby
from pathlib import Path

import numpy as np
import polars as pl

from wattfall_core.calendars import BLOCKS
from wattfall_core.events.inputs.base import Input, Places, Source
from wattfall_core.events.inputs.cash import SecurityPosted
from wattfall_core.events.inputs.crrs import AuctionCompleted, Awards
from wattfall_core.events.inputs.market import ParticipantRegistered, PointListed, ScenarioSet
from wattfall_core.events.inputs.prices import PricesPublished
from wattfall_core.money import plain
from wattfall_core.rulebooks import adopt
from wattfall_core.times import DAY, add_months, days, first_day, hours_in, last_day, month_of, months_later

COMPLETED, INVOICED = date(2025, 9, 30), date(2025, 10, 1)
SOURCE = Source(file="invented")
ZONES, _CONSTRAINTS = ("NORTH", "SOUTH", "WEST", "HOUSTON"), 8
_AWARDS_IN_A_FILE = 1_000_000  # well within the limit on rows


def write_table(path: Path, header: str, rows: Iterable[Iterable[object]]) -> None:
    with path.open("w", newline="") as file:
        csv.writer(file).writerows(chain([header.split()], rows))


@dataclass(frozen=True)
class Invented:
    firms: int = 400
    participants: int = 1500
    positions: int = 600_000
    points: int = 1000
    years: int = 3
    months: int = 36
    days: int = 14  # with prices, after the awards are invoiced
    seed: int = 1

    def __post_init__(self) -> None:
        if min(self.firms, self.positions, self.years, self.months, self.points - 1, self.seed + 1) < 1:
            raise ValueError("a market needs two points, at least one of everything else, and a seed of 0 or more")
        if self.participants < self.firms:
            raise ValueError("each firm needs a participant")
        if self.positions > self.firms * self.months * self.points * (self.points - 1):
            raise ValueError("there are too few firms, months and points for so many different positions")

    @property
    def last_day(self) -> date:
        return INVOICED + self.days * DAY

    def inputs(self) -> Iterator[Input]:
        """Prices are made a day at a time, as they are asked for."""
        yield adopt("invented")
        yield ScenarioSet(source=SOURCE, pay_on_time=True)
        yield from (*self.registered, *self.listed, *self.security(), self.auction())
        yield from map(self.published, self.priced_days)

    @cached_property
    def registered(self) -> list[ParticipantRegistered]:
        """Each firm has a holder, the largest tenth a second, and the rest are QSEs."""
        roles = ["crrah"] * (self.firms + self.firms // 10) + ["qse"] * self.participants
        return [
            ParticipantRegistered(
                source=SOURCE, participant_id=f"P{n:04d}", name=f"P{n:04d}", role=role, counter_party=self._firm(n)
            )
            for n, role in enumerate(roles[: self.participants])
        ]

    @cached_property
    def listed(self) -> list[PointListed]:
        """The first four are hubs. One point in 25 starts late, half of those with a proxy; one in 100 never starts."""
        proxies = [f"N{n % 4:04d}" if n % 50 == 24 or n % 100 == 99 else "" for n in range(self.points)]
        return [
            PointListed(source=SOURCE, point=f"N{n:04d}", zone=ZONES[n % 4], proxy=it) for n, it in enumerate(proxies)
        ]

    @cached_property
    def awards(self) -> pl.DataFrame:
        """A row for each position. MW are in thousandths and prices in millionths, as in events."""
        random, holders = self._random(0), [it for it in self.registered if it.role == "crrah"]
        weights = (1 / (np.arange(len(holders)) % self.firms + 3), 1 / (np.arange(self.months) + 2))
        weights += (1 / (np.arange(self.points) + 30),) * 2 + (np.array([4, 3, 3]), np.array([1, 2]))
        drawn = pl.DataFrame(schema=dict.fromkeys(("holder", "month", "source", "sink", "block", "hedge"), pl.Int64))
        while len(drawn) < self.positions:
            more = [random.choice(len(it), self.positions, p=it / it.sum()) for it in weights]
            drawn = drawn.vstack(pl.DataFrame(more, drawn.schema, orient="col"))
            drawn = drawn.filter(pl.col("source") != pl.col("sink")).unique(maintain_order=True)
        drawn, points = drawn.head(self.positions).sort("month", "holder", maintain_order=True), self._names
        spread = self._levels[drawn["sink"].to_numpy()] - self._levels[drawn["source"].to_numpy()]
        price = spread * np.array([1.2, 1.0, 0.7])[drawn["block"].to_numpy()]
        price = np.where(drawn["hedge"].to_numpy(), np.maximum(price, 0) + 0.3, price)
        months = [add_months(month_of(INVOICED), n) for n in range(self.months)]
        names = ([it.participant_id for it in holders], months, points, points, BLOCKS, ("OBL", "OPT"))
        named = {column: pl.Series(own).gather(drawn[column]) for column, own in zip(drawn.columns, names, strict=True)}
        return pl.DataFrame(named).with_columns(
            crr_id=pl.int_range(1, self.positions + 1).cast(pl.String),
            power=np.ceil(random.lognormal(2.5, 1.2, self.positions)).astype(np.int64) * 100,
            price=np.rint(price * 1000).astype(np.int64) * 1000,
        )

    def auction(self) -> AuctionCompleted:
        columns, rows = self.awards.to_dict(as_series=False), range(2, self.positions + 2)
        month = columns.pop("month")
        return AuctionCompleted(
            source=SOURCE,
            auction_id="LT1",
            kind="long_term",
            completed=COMPLETED,
            awards=Awards(first_month=month, last_month=month, **columns),
            places=Places(files=("awards-1.csv",), file=(0,) * len(rows), row=tuple(rows)),
        )

    def security(self) -> Iterator[SecurityPosted]:
        """In proportion to each firm's MW, give or take, so that some are called and most are not."""
        firm_of, random = {it.participant_id: it.counter_party for it in self.registered}, self._random(1)
        held = self.awards.group_by(pl.col("holder").replace_strict(firm_of)).agg(pl.col("power").sum())
        for firm, power in held.sort("holder").iter_rows():
            posted = {"counter_party": firm, "form": "cash", "amount": int(power * random.uniform(0.4, 1.6)) * 100}
            yield SecurityPosted(source=SOURCE, security_id=firm, day=COMPLETED, **posted)

    @cached_property
    def priced_days(self) -> list[date]:
        """With 40 days more, so that the look-back starts with full windows."""
        return list(days(months_later(INVOICED, -12 * self.years) - 40 * DAY, self.last_day))

    def cents(self, day: date) -> tuple[list[str], np.ndarray]:
        """The points that have prices that day, and those by hour: one for energy, plus congestion and noise."""
        random, hours = self._random(2, day.toordinal()), hours_in(day)
        energy = random.lognormal(3.3, 0.3) * (1 + 0.4 * np.sin((np.arange(hours) - 10) / 24 * 2 * np.pi))
        congestion = self._shift_factors @ (random.lognormal(0, 1, (_CONSTRAINTS, 1)) * random.random((1, hours)))
        prices = energy + self._levels[:, None] + congestion + random.uniform(-1, 1, (self.points, hours))
        priced = np.flatnonzero(self._starts <= day.toordinal())
        return [self._names[n] for n in priced], np.rint(prices[priced] * 100).astype(np.int64)

    def published(self, day: date) -> PricesPublished:
        points, cents = self.cents(day)
        return PricesPublished(source=SOURCE, day=day, prices=dict(zip(points, (cents * 10**4).tolist(), strict=True)))

    def write(self, folder: Path) -> None:
        (folder / "prices").mkdir(parents=True)
        (folder / "market.toml").write_text('name = "invented"\ninclude = ["prices/*"]\nscenario.pay_on_time = true\n')

        people = ((it.participant_id, it.name, it.role, it.counter_party) for it in self.registered)
        write_table(folder / "participants.csv", "participant_id name role counter_party", people)
        write_table(folder / "points.csv", "point zone proxy", ((it.point, it.zone, it.proxy) for it in self.listed))
        posted = ((it.day, it.counter_party, it.form, plain(it.amount), it.security_id) for it in self.security())
        write_table(folder / "security.csv", "date counter_party form amount security_id", posted)
        months = self.awards["month"].unique()
        results = self.awards.select(
            **{"CRR_ID": "crr_id", "AccountHolder": "holder", "HedgeType": "hedge", "BidType": pl.lit("BUY")},
            **{"Source": "source", "Sink": "sink", "TimeOfUse": "block", "MW": pl.col("power") / 1000},
            StartDate=pl.col("month").replace_strict({it: first_day(it) for it in months}),
            EndDate=pl.col("month").replace_strict({it: last_day(it) for it in months}),
            ShadowPricePerMWH=pl.col("price") / 10**6,
        )
        auctions = []
        for number, awards in enumerate(results.iter_slices(_AWARDS_IN_A_FILE), 1):
            auctions.append((f"LT{number}", "long_term", COMPLETED, f"awards-{number}.csv"))
            awards.write_csv(folder / auctions[-1][-1], float_precision=3)
        write_table(folder / "auctions.csv", "auction_id kind completed results", auctions)
        for month, own in groupby(self.priced_days, month_of):
            pl.concat(map(self.price_table, own)).write_csv(folder / "prices" / f"{month}.csv", float_precision=2)

    def price_table(self, day: date) -> pl.DataFrame:
        points, cents = self.cents(day)
        hour, point = np.divmod(np.arange(cents.size), len(points))
        columns = {"HourEnding": hour + 1, "SettlementPoint": pl.Series(points).gather(point)}
        return pl.DataFrame(columns).with_columns(DeliveryDate=day, SettlementPointPrice=cents.T.ravel() / 100)

    def _firm(self, number: int) -> str:
        return f"F{number % self.firms:03d}"

    def _random(self, *stream: int) -> np.random.Generator:
        return np.random.default_rng([self.seed, *stream])

    @cached_property
    def _names(self) -> list[str]:
        return [it.point for it in self.listed]

    @cached_property
    def _levels(self) -> np.ndarray:
        return self._random(3).normal(0, 2.5, self.points)

    @cached_property
    def _shift_factors(self) -> np.ndarray:
        return self._random(4).normal(0, 1, (self.points, _CONSTRAINTS))

    @cached_property
    def _starts(self) -> np.ndarray:
        number, first = np.arange(self.points), self.priced_days[0].toordinal()
        late = self._random(5).integers(first + 60, INVOICED.toordinal() - 60, self.points)
        return np.where(number % 100 == 99, date.max.toordinal(), np.where(number % 25 == 24, late, first))


def sized(parser: argparse.ArgumentParser) -> tuple[Invented, argparse.Namespace]:
    """The market that the command line asks for, and its other arguments."""
    for it in fields(Invented):
        parser.add_argument(f"--{it.name}", type=int, default=it.default, metavar="N", help=f"{it.default:,}")
    arguments = parser.parse_args()
    try:
        return Invented(**{it.name: getattr(arguments, it.name) for it in fields(Invented)}), arguments
    except ValueError as error:
        parser.error(str(error))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="a new folder for the market")
    market, arguments = sized(parser)
    if arguments.folder.exists():
        parser.error(f"{arguments.folder} is already there")
    market.write(arguments.folder)
    print(f"wattfall run {arguments.folder} --until {market.last_day}")


if __name__ == "__main__":
    main()
