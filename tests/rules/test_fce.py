"""The credit service's arrays and caches against FCE worked out slowly, straight from the rules."""

from collections import Counter, namedtuple
from datetime import date
from functools import cache
from random import Random
from statistics import fmean, quantiles

import pytest

from support import Market, pays_on_time, prices
from wattfall.blocks import BLOCKS, hours_between, peak_block
from wattfall.files import read_market
from wattfall.reports.listing import rows_of
from wattfall.store.playing import running
from wattfall.times import DAY, add_months, days, end_of, first_day, hours_in, last_day, month_of, months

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
FIRMS = {"A": "ALDER", "AC": "ALDER", "BC": "BIRCH", "CC": "CEDAR"}


class Case:
    """Last year's prices leave the look-back during the test, LATE's start in it, and DARK has none."""

    def __init__(self, seed):
        random, self.hourly, self.awards = Random(seed), {}, []
        self.window = cache(self._window)
        for day in [*days(date(2024, 10, 1), date(2024, 10, 25)), *days(date(2025, 10, 5), DAYS[-3])]:
            listed = ["N", "W", *["GAPPY"] * (random.random() < 0.6), *["LATE"] * (day > date(2025, 10, 13))]
            for point in listed if random.random() < 0.95 else ():
                level = random.gauss(30, 9 if day.year == 2024 else 5) + {"W": 14, "LATE": -day.day}.get(point, 0)
                self.hourly[point, day] = [round(random.gauss(level, 5), 2) for _ in range(hours_in(day))]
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
        return Market(home, SETTINGS, auctions, prices=table, points=points)

    def _window(self, point, day):
        """Each block's window, or None unless all three are full."""
        means = {block: [] for block in BLOCKS}
        for earlier in sorted({it for _, it in self.hourly if it <= day}):
            if hours := self.hourly.get((point, earlier)) or self.hourly.get((PROXIES.get(point), earlier)):
                means[peak_block(earlier)].append(fmean(hours[6:22]))
                means["Off-peak"].append(fmean(hours[:6] + hours[22:]))
        is_full = all(len(means[block]) >= length for block, length in WINDOWS.items())
        return {block: fmean(means[block][-length:]) for block, length in WINDOWS.items()} if is_full else None

    def series(self, source, sink, block, today):
        ends = {
            day: (self.window(source, day), self.window(sink, day))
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
                by_day.update({day: mwh * price for day, price in self.series(*path, today).items()})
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

    def check(self, rows, today):
        got = {(row["counter_party"], it): float(row[it]) for row in rows for it in ("fceobl", "fceopt")}
        expected = {
            (firm, it): getattr(self, it)(firm, today) for firm in set(FIRMS.values()) for it in ("fceobl", "fceopt")
        }
        assert {key: got[key] for key in expected} == pytest.approx(expected, abs=0.021), today
        return expected


@pytest.mark.parametrize("seed", range(3))
async def test_fce_agrees_with_the_slow_way_on_each_day_and_after_each_restart(tmp_path, seed):
    case, seen, heads = Case(seed), set(), set()
    inputs = read_market(case.market(tmp_path).folder)
    for name, sittings in (("steady", [DAYS]), ("restarted", [DAYS[n : n + 6] for n in range(0, len(DAYS), 6)])):
        for sitting in sittings:
            async with running(tmp_path / name) as services:
                for today in sitting:
                    await services.play(services.intake.screen(inputs), end_of(today))
                    seen.update(case.check(await rows_of(services.status, "exposure"), today).values())
        heads.add(services.chain.head)
    assert len(heads) == 1
    assert min(seen) < 0 < max(seen)
