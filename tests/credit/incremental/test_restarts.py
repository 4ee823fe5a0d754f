"""FCE in a whole market, with and without restarts, against a slow working that shares no code with `formulas`."""

from collections import Counter, namedtuple
from datetime import date, time
from decimal import Decimal
from functools import cache
from itertools import product
from random import Random
from statistics import fmean, quantiles

import pytest

from support import Market, pays_on_time, prices
from wattfall_core.calendars import BLOCKS, hours_between, peak_block
from wattfall_core.events.inputs.base import Source
from wattfall_core.events.inputs.prices import PricesPublished
from wattfall_core.times import DAY, add_months, at, days, end_of, first_day, hours_in, last_day, month_of, months
from wattfall_credit.reports import REPORTS
from wattfall_credit.service import Credit
from wattfall_intake.folder.reading import read_market
from wattfall_runtime.reports.listing import rows_of
from wattfall_runtime.sqlite.database import reading
from wattfall_runtime.sqlite.journal import SqliteJournal
from wattfall_runtime.sqlite.playing import running
from wattfall_runtime.worker import Worker

Award = namedtuple("Award", "invoiced holder hedge source sink month block mw price")

WINDOWS = {"PeakWD": 3, "PeakWE": 2, "Off-peak": 4}
SETTINGS = f"""{pays_on_time()}
[parameters]
look_back_years = 1
adder_percentile = 10
peak_weekday_window_days = 3
peak_weekend_window_days = 2
off_peak_window_days = 4
"""
INVOICED = date(2025, 10, 10), date(2025, 11, 4)
DAYS = list(days(INVOICED[0], date(2025, 11, 12)))  # over a month's end and a clock change
PROXIES = {"NODE": "W", "GAPPY": "N"}
# The ends, the first and last days, and the day of approval. The second and third overlap.
EXCLUSIONS = [
    ("N", "W", date(2024, 10, 10), date(2024, 10, 22), date(2025, 10, 12)),
    ("N", "LATE", date(2025, 10, 20), date(2025, 11, 3), date(2025, 10, 28)),
    ("LATE", "N", date(2025, 11, 1), date(2025, 11, 20), date(2025, 11, 6)),
    ("GAPPY", "NODE", date(2024, 9, 1), date(2025, 10, 31), date(2025, 10, 22)),
]
COLLECTIONS = (*REPORTS, "explanations.credit", "explanations.fce")
FIRMS = {"A": "ALDER", "AC": "ALDER", "BC": "BIRCH", "CC": "CEDAR"}


class Case:
    """Last year's prices leave the look-back during the test, LATE's start in it, and DARK has none."""

    def __init__(self, seed):
        random, self.hourly, self.awards = Random(seed), {}, []
        self.window, self.random = cache(self._window), random
        for day in [*days(date(2024, 10, 1), date(2024, 10, 25)), *days(date(2025, 10, 5), DAYS[-3])]:
            listed = ["N", "W", *["GAPPY"] * (random.random() < 0.6), *["LATE"] * (day > date(2025, 10, 13))]
            for point in listed if random.random() < 0.95 else ():
                level = random.gauss(30, 9 if day.year == 2024 else 5) + {"W": 14, "LATE": -day.day}.get(point, 0)
                self.hourly[point, day] = [round(random.gauss(level, 5), 2) for _ in range(hours_in(day))]
        self.priced = {day for _, day in self.hourly}
        for _ in range(40):
            holder, hedge = random.choice(list(FIRMS)), random.choice(["OBL", "OBL", "OPT"])
            path = random.sample(["LATE", "N"] if holder == "CC" else ["N", "W", "NODE", "GAPPY", "LATE", "DARK"], 2)
            month, block = random.choice(months("2025-11", "2026-01")), random.choice(BLOCKS)
            for _ in range(random.choice([1, 1, 2])):
                mw, price = random.choice([1, 1, 1, -1]) * random.randint(1, 500) / 10, round(random.uniform(-6, 6), 3)
                self.awards.append(Award(random.choice(INVOICED), holder, hedge, *path, month, block, mw, price))

    def market(self, home):
        auctions = {
            f"X{number} long_term {invoiced - DAY}": "\n".join(
                f"{it.holder} {'BUY' if it.mw > 0 else 'SELL'} {it.hedge} {it.source} {it.sink} "
                f"{first_day(it.month)} {last_day(it.month)} {it.block} {abs(it.mw)} {it.price}"
                for it in self.awards
                if it.invoiced == invoiced
            )
            for number, invoiced in enumerate(INVOICED)
        }
        table = "\n".join(
            prices(str(day), str(day), **{point: lambda _, hour, hours=hours: hours[hour - 1]})
            for (point, day), hours in self.hourly.items()
        )
        points = "\n".join(f"{point} - {proxy}" for point, proxy in PROXIES.items())
        exclusions = "\n".join(f"{' '.join(map(str, it))} R1" for it in EXCLUSIONS)
        market = Market(home, SETTINGS, auctions, prices=table, points=points)
        return market.add_table(f"source sink first_day last_day approved resolution\n{exclusions}")

    def correction(self, today):
        """Some hours of an old or a recent day, or a whole day that a point lacked."""
        random = self.random
        point = random.choice(["N", "W", "GAPPY", "LATE", "NODE"])
        day = random.choice([date(2024, 10, 25), today - DAY]) - random.randrange(9) * DAY
        shift, known = random.gauss(0, 30), self.hourly.get((point, day))
        new = [round(30 + shift, 2) if not known or random.random() < 0.5 else None for _ in range(hours_in(day))]
        self.hourly[point, day] = [known[n] if it is None else it for n, it in enumerate(new)]
        self.priced.add(day)
        self.window.cache_clear()
        hours = [None if it is None else round(it * 10**6) for it in new]
        return PricesPublished(source=Source(file=f"correction of {today}"), day=day, prices={point: hours})

    def _window(self, point, day, without):
        """Each block's window, or None unless all three are full."""
        if day not in self.priced and day > min(self.priced):
            return self.window(point, max(it for it in self.priced if it < day), without)
        means = {block: [] for block in BLOCKS}
        for earlier in sorted(it for it in self.priced - without if it <= day):
            if hours := self.hourly.get((point, earlier)) or self.hourly.get((PROXIES.get(point), earlier)):
                means[peak_block(earlier)].append(fmean(hours[6:22]))
                means["Off-peak"].append(fmean(hours[:6] + hours[22:]))
        is_full = all(len(means[block]) >= length for block, length in WINDOWS.items())
        return {block: fmean(means[block][-length:]) for block, length in WINDOWS.items()} if is_full else None

    def excluded(self, source, sink, today):
        spans = [it[2:4] for it in EXCLUSIONS if {source, sink} == set(it[:2]) and it[4] <= today]
        return frozenset(day for span in spans for day in days(*span))

    def series(self, source, sink, block, today, without=frozenset()):
        ends = {
            day: (self.window(source, day, without), self.window(sink, day, without))
            for day in days(today.replace(year=2024) + DAY, today)
        }
        return {day: to[block] - start[block] for day, (start, to) in ends.items() if start and to}

    def positions(self, firm, hedge, month, today):
        net, held = Counter(), Counter()
        for it in self.awards:
            if (FIRMS[it.holder], it.hedge, it.month) == (firm, hedge, month) and it.invoiced <= today:
                net[it.holder, (it.source, it.sink, it.block)] += it.mw
        for (_, path), mw in (+net).items():
            held[path] += mw
        return held.items()

    def eacp(self, path, month, today):
        awards = [
            it for it in self.awards if ((it.source, it.sink, it.block), it.month, it.hedge) == (path, month, "OBL")
        ]
        latest = max(it.invoiced for it in awards if it.invoiced <= today)
        return min(it.price for it in awards if it.invoiced == latest)

    def fceobl(self, firm, today):
        total = 0
        for month in months(month_of(today), "2026-01"):
            by_day, at_auction = Counter(), 0
            for path, mw in self.positions(firm, "OBL", month, today):
                mwh = mw * hours_between(first_day(month), last_day(month))[path[2]]
                series = self.series(*path, today, self.excluded(*path[:2], today))
                by_day.update({day: mwh * price for day, price in series.items()})
                at_auction += mwh * self.eacp(path, month, today)
            total -= min(0, at_auction, *by_day.values())
        return total

    def fceopt(self, firm, today):
        total = 0
        for month in (month_of(today), add_months(month_of(today), 1)):
            for path, mw in self.positions(firm, "OPT", month, today):
                if series := list(self.series(*path, today).values()):
                    adder = quantiles(series, n=10, method="inclusive")[0] if series[1:] else series[0]
                    total -= mw * hours_between(max(today, first_day(month)), last_day(month))[path[2]] * max(0, adder)
        return total

    def figures(self, today):
        return {(firm, it): getattr(self, it)(firm, today) for firm in {*FIRMS.values()} for it in ("fceobl", "fceopt")}


async def play(case, store, inputs, runs, corrections, after_each_day):
    """Gives the head hash and credit's documents."""
    for run in runs:
        async with running(store) as services:
            for today in run:
                due = services.intake.due_by(inputs, end_of(today))
                inputs = [it for it in inputs if id(it) not in set(map(id, due))]  # or they would undo a correction
                await services.play(services.intake.screen(due), at(today, time(12)))
                if today.day % 3:
                    corrections[today] = corrections.get(today) or case.correction(today)
                await services.play([corrections[today]] if today in corrections else [], end_of(today))
                await after_each_day(services.status, today)
            documents = {name: await services.status.listing(name) for name in COLLECTIONS}
    return services.chain.head, documents


async def rendered_after_each_entry(store):
    """As on a cluster."""
    worker, bodies = Worker(Credit()), {}
    with reading(store) as connection:
        async for entry in SqliteJournal(connection).read():
            worker.read(entry)
            bodies |= {(it.collection, it.key): it.body for it in worker.documents()}
    return {name: [bodies[it] for it in sorted(bodies) if it[0] == name and bodies[it]] for name in COLLECTIONS}


@pytest.mark.parametrize("seed", [0, pytest.param(1, marks=pytest.mark.slow)])
async def test_fce_agrees_with_the_slow_way_on_each_day_and_after_each_restart(tmp_path, monkeypatch, seed):
    monkeypatch.setattr("wattfall_credit.incremental.adders._WORTH_SAMPLING", 0)  # as in a large market
    monkeypatch.setattr("wattfall_credit.incremental.adders._SAMPLE_STEP", 2)
    case, expected, corrections = Case(seed), {}, {}
    inputs = read_market(case.market(tmp_path).folder)

    async def check(status, today):
        expected[today] = expected.get(today) or case.figures(today)
        rows, changes = await rows_of(status, "exposure"), await rows_of(status, "exposure-changes")
        got = {(row["counter_party"], it): float(row[it]) for row in rows for it in ("fceobl", "fceopt")}
        assert {key: got[key] for key in expected[today]} == pytest.approx(expected[today], abs=0.0051), today
        for row, column in product(rows, ("fce", "exposure")):
            causes = (Decimal(it[column]) for it in changes if it["counter_party"] == row["counter_party"])
            assert sum(causes) == Decimal(row[column])

    steady = await play(case, tmp_path / "steady", inputs, [DAYS], corrections, check)
    runs = [DAYS[n : n + 6] for n in range(0, len(DAYS), 6)]
    assert await play(case, tmp_path / "restarted", inputs, runs, corrections, check) == steady
    assert await rendered_after_each_entry(tmp_path / "steady") == steady[1]
    seen = [it for figures in expected.values() for it in figures.values()]
    assert min(seen) < 0 < max(seen)
