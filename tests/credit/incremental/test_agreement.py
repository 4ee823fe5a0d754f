"""The incremental path against the plain formulas, after each turn of a market in which random things happen."""

from collections import Counter, defaultdict
from datetime import date
from functools import cache
from random import Random

import pytest

from credit_support import answer, lot
from wattfall_core.calendars import BLOCKS, hours_of
from wattfall_core.events.auctions import AwardsInvoiced, LotsRecorded, OwnershipChanged
from wattfall_core.events.inputs.base import Source
from wattfall_core.events.inputs.credit import PricesExcluded
from wattfall_core.events.inputs.market import ParticipantRegistered, PointListed
from wattfall_core.events.inputs.prices import PricesPublished
from wattfall_core.rulebooks import adopt
from wattfall_core.times import DAY, days, hours_in, month_of
from wattfall_credit import formulas, stand_ins
from wattfall_credit.events import AddersPublished, CreditProfiled, LoadZonesListed
from wattfall_credit.formulas import Award, Obligation, Option
from wattfall_credit.incremental.adders import path_adders
from wattfall_credit.incremental.bases import shares_of
from wattfall_credit.service import Credit
from wattfall_credit.stand_ins import Publication

SOURCE, START = Source(file="random"), date(2025, 10, 24)  # the turns pass a month's end and the 25-hour day
FIRMS = {"A1": "ALDER", "A2": "ALDER", "B": "BIRCH"}
POINTS = ["N", "W", "GAPPY", "LATE", "DARK"]
GATE = formulas.flowgate_point("N")  # a flowgate that has the name of a point
MONTHS = ["2025-10", "2025-11", "2025-12"]


class RandomMarket:
    """Each method that returns events also notes their facts, in the plain form that the formulas take."""

    def __init__(self, seed):
        self.random = random = Random(seed)
        self.today, self.proxies, self.exclusions = START, {}, []
        self.prices, self.profiled = {it: {} for it in (*POINTS, GATE)}, set()
        self.awards, self.lots, self.counted = defaultdict(list), {}, set()
        self.has_stand_ins, self.zones, self.publications = seed >= 4, {}, set()
        self.adders, self.eacps = defaultdict(dict), defaultdict(dict)
        parameters = {
            "peak_weekday_window_days": random.randint(1, 4),
            "peak_weekend_window_days": random.randint(1, 2),
            "off_peak_window_days": random.randint(1, 5),
            "adder_percentile": random.choice([0, 1, 10, 50]),
            "windows_rounded": seed % 2 == 1,
            "long_day_shifted": seed % 3 == 1,
            "look_back_years": 1,
            "liability_method": "protocols_2026",
            "fce_method": "protocols_2026",
        }
        self.adopted = adopt("random", overrides=parameters)
        self.rules = self.adopted.parameters_on(START)
        # Only half the markets have last year's prices, which leave the look-back as the days pass.
        self.history = [*days(date(2024, 10, 18), date(2024, 10, 30))] * (seed % 4 < 2) + [
            *days(START - 12 * DAY, START)
        ]

    def opening(self):
        yield self.adopted
        for holder, firm in FIRMS.items():
            yield ParticipantRegistered(
                source=SOURCE, participant_id=holder, name=holder, role="crrah", counter_party=firm
            )
        yield from (PointListed(source=SOURCE, point=it, zone="WEST") for it in POINTS)
        yield from map(self.day_of_prices, self.history)
        for _ in range(6):
            yield from self.new_lot()

    def turn(self):
        kinds = [self.new_day] * 4 + [self.new_lot, self.correction] * 2 + [self.hold_back, self.proxy, self.exclusion]
        kinds += [self.publication] * 4 * self.has_stand_ins + [self.load_zone] * self.has_stand_ins
        return list(self.random.choice(kinds)())

    def publication(self):
        """Figures for some paths, of which a few are blank. It may correct an earlier one."""
        random, order = self.random, self.random.choice([0, 1, 1, 2, 2, 7, 7])
        own = Publication(random.choice([START - DAY, self.today]), order, random.choice(MONTHS), f"A{order}")
        every = [(a, b, block) for a in range(5) for b in range(5) for block in range(3) if a != b]
        paths = random.sample(every, 20)
        adders, eacps = (
            [random.choice([None, *[random.randint(-9000, 4000) * 1000] * 5]) for _ in paths] for _ in "ab"
        )
        self.publications.add(own)
        for (source, sink, block), *figures in zip(paths, adders, eacps, strict=True):
            for kept, figure in zip((self.adders, self.eacps), figures, strict=True):
                if figure is not None:
                    kept[POINTS[source], POINTS[sink], BLOCKS[block]][own] = figure / 10**6
        columns = dict(zip(("sources", "sinks", "blocks"), zip(*paths, strict=True), strict=True))
        yield AddersPublished(source=SOURCE, points=POINTS, adders=adders, eacps=eacps, **columns, **own._asdict())

    def load_zone(self):
        zones = {self.random.choice(POINTS[2:]): self.random.choice(POINTS[:2])}
        self.zones |= zones
        yield LoadZonesListed(source=SOURCE, zones=zones)

    def profile(self, firm):
        self.profiled.add(firm)
        return CreditProfiled(source=SOURCE, counter_party=firm, represents="neither", commenced=START)

    def day_of_prices(self, day):
        listed = ["N", "W", GATE, *["GAPPY"] * (self.random.random() < 0.6), *["LATE"] * (day > START - 4 * DAY)]
        return self.published(day, listed, share_of_hours=self.random.choice([1, 1, 0.8]))

    def published(self, day, points, share_of_hours):
        random, new = self.random, {}
        for point in points:
            level = random.gauss(30 + 6 * list(self.prices).index(point), 8)
            hours = [round(random.gauss(level, 5) * 100) * 10**4 for _ in range(hours_in(day))]
            new[point] = [it if random.random() < share_of_hours else None for it in hours]
            known = self.prices[point].get(day, new[point])
            self.prices[point][day] = [old if it is None else it for old, it in zip(known, new[point], strict=True)]
        return PricesPublished(source=SOURCE, day=day, prices=new)

    def new_day(self):
        self.today += self.random.choice([1, 1, 1, 2]) * DAY
        self.history.append(self.today)
        if self.random.random() < 0.9:
            yield self.day_of_prices(self.today)

    def correction(self):
        yield self.published(self.random.choice(self.history), [self.random.choice(POINTS[:4])], share_of_hours=0.5)

    def proxy(self):
        point = self.random.choice(POINTS[2:])
        self.proxies[point] = self.random.choice(POINTS[: POINTS.index(point)])
        yield PointListed(source=SOURCE, point=point, zone="WEST", proxy=self.proxies[point])

    def exclusion(self):
        (one, other), first = self.random.sample(POINTS[:3], 2), self.random.choice(self.history)
        self.exclusions.append(({one, other}, set(days(first, first + 3 * DAY))))
        dates = {"first_day": first, "last_day": first + 3 * DAY, "approved": self.today}
        yield PricesExcluded(source=SOURCE, one_end=one, other_end=other, resolution="R", **dates)

    def new_lot(self):
        """Awards, opening holdings or one side of a transfer, with purchases and sales on few enough paths to meet."""
        random, month, holder = self.random, self.random.choice(MONTHS), self.random.choice(list(FIRMS))
        crrs = [
            (
                *random.sample(POINTS[: random.choice([2, 5])], 2),
                random.randint(-9000, 4000) * 1000,
                random.choice(["OBL", "OPT"] * 3 + ["FGR"]),
                random.choice(BLOCKS),
                random.randint(-100, 300) * 100,
                str(number),
            )
            for number in range(8)
        ]
        own = lot(holder, len(self.lots), *zip(*crrs, strict=True))
        crrs = [(*it, 1) for it in crrs]
        completed = random.choice([None, date.min, START - DAY, START - DAY, self.today])
        if completed in (None, date.min):
            yield LotsRecorded(month=month, lots=(own,), clearing_prices=bool(completed))
        else:
            crrs = [(*it[:-1], random.choice([1, 2, 6])) for it in crrs]
            own = own.model_copy(update={"term": tuple(it[-1] for it in crrs)})
            terms = {"completed": completed, "long_term": False, "month": month, "hours": hours_of(month)}
            yield AwardsInvoiced(auction_id="X", cycle_id="X", lots=(own,), **terms)
        for source, sink, price, hedge, block, *_, term in crrs:
            if completed and hedge == "OBL":
                self.awards[month, source, sink, block].append(Award(completed, price / 10**6, term))
        self.lots[own.key] = month, holder, crrs
        self.counted.add(own.key)
        yield OwnershipChanged(counted=(own.key,))

    def hold_back(self):
        key = self.random.choice(sorted(self.lots))
        self.counted ^= {key}
        yield OwnershipChanged(**{"counted" if key in self.counted else "held_back": (key,)})

    def positions(self, firm, month, hedge):
        trades = defaultdict(lambda: defaultdict(list))
        for own_month, holder, crrs in (self.lots[it] for it in self.counted):
            for source, sink, _, own_hedge, block, power, *_ in crrs:
                if (FIRMS[holder], own_month, own_hedge) == (firm, month, hedge):
                    trades[source, source if hedge == "FGR" else sink, block][holder].append(power)
        return {path: mw for path, own in trades.items() if (mw := formulas.net_mw(own.values()) / 1000)}

    def crrs(self):
        """By firm and month: the obligations and the options, as the formulas take them."""

        def histories(point):
            chain = [point]
            while chain[-1] in self.proxies:
                chain.append(self.proxies[chain[-1]])
            chain += [self.zones[it] for it in chain if it in self.zones][:1]
            return [self.prices[it] for it in chain]

        @cache
        def point_windows(point, block, excluded):
            return formulas.point_windows(self.rules, self.today, histories(point), block, excluded)

        def point_basis(point):
            start = formulas.look_back_start(self.rules, self.today)
            own, *proxies = (sum(day >= start and any(it[day]) for day in it) for it in histories(point))
            has_window = bool(point_windows(point, "Off-peak", frozenset()))
            return stand_ins.point_basis(has_window, own if self.prices[point] else None, proxies)

        def basis_and_adder(path, month):
            adder = stand_ins.published_adder(self.adders[path], month, self.publications)
            basis = stand_ins.path_basis(point_basis(path[0]), point_basis(path[1]), adder is not None)
            return basis, adder if basis == "published" else None

        def obligation(path, mwh, month, in_force):
            awards, (_, adder) = self.awards[month, *path], basis_and_adder(path, month)
            eacp = (formulas.published_eacp if in_force else formulas.eacp)(awards)
            standing = stand_ins.standing(self.eacps[path], month, self.publications)
            published = standing and (standing.day, self.eacps[path][standing])
            eacp = stand_ins.eacp_that_stands(eacp, max((it.completed for it in awards), default=None), published)
            own = windows(*path, () if in_force else self.exclusions) if adder is None else {}
            return Obligation(mwh, own, eacp, adder)

        def option_adder(hedge, path, month):
            if hedge == "OPT" and (adder := basis_and_adder(path, month)[1]) is not None:
                return adder
            return formulas.adder(self.rules, (windows if hedge == "OPT" else flowgate_windows)(*path))

        def windows(source, sink, block, exclusions=()):
            excluded = frozenset(day for ends, own in exclusions if ends == {source, sink} for day in own)
            return formulas.path_windows(point_windows(source, block, excluded), point_windows(sink, block, excluded))

        def flowgate_windows(flowgate, _, block):
            return point_windows(GATE, block, frozenset()) if flowgate == "N" else {}

        found, self.bases = defaultdict(dict), defaultdict(Counter)
        for firm in ("ALDER", "BIRCH"):
            in_force = firm in self.profiled
            for month in (it for it in MONTHS if it >= month_of(self.today)):
                obligations = [
                    obligation(path, mw * hours_of(month)[path[2]], month, in_force)
                    for path, mw in self.positions(firm, month, "OBL").items()
                ]
                options = [
                    Option(
                        mw * formulas.option_hours(self.today, month)[path[2]],
                        option_adder(hedge, path, month),
                    )
                    for hedge in ["OPT"] + ["FGR"] * in_force
                    for path, mw in self.positions(firm, month, hedge).items()
                    if month in formulas.option_months(self.today)
                ]
                found[firm][month] = obligations, options
                for path, mw in self.positions(firm, month, "OBL").items():
                    self.bases[firm][month, basis_and_adder(path, month)[0]] += mw * hours_of(month)[path[2]]
        return found


def close_to(expected):
    return pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("seed", range(8))  # the last four have published adders and load zones
def test_the_incremental_path_agrees_with_the_formulas_after_every_turn(seed, monkeypatch):
    monkeypatch.setattr("wattfall_credit.incremental.adders._WORTH_SAMPLING", 0)  # as in a large market
    monkeypatch.setattr("wattfall_credit.incremental.adders._SAMPLE_STEP", 2)
    market, credit, totals = RandomMarket(seed), Credit(), set()
    for turn in range(30):
        events = market.turn() if turn else list(market.opening())
        if turn == 6 * (seed % 4):
            events.append(market.profile("ALDER"))
        answer(credit, market.today, events)
        for firm, months in market.crrs().items():
            fceobl = formulas.fceobl(formulas.monthly_fceobl(held) for held, _ in months.values() if held)
            fceopt = formulas.fceopt(formulas.monthly_fceopt(held) for _, held in months.values())
            recorded = credit.view.exposures[firm]
            assert (recorded.fceobl, recorded.fceopt) == (fceobl, fceopt), turn
            totals |= {fceobl, fceopt}
            shares = {(it.month, it.basis): it.mwh for it in shares_of(credit.fce, firm) if it.hedge == "OBL"}
            assert shares == close_to(dict(market.bases[firm]))
            for it in (it for it in credit.fce.portfolios.of(firm) if len(it.obligations)):
                held, mwh = months[it.month][0], it.mwh.sum()
                assert (it.at_pwa / mwh, it.at_pwacp / mwh) == close_to((formulas.pwa(held), formulas.pwacp(held)))
                if it.pwa_day:
                    assert formulas.portfolio_windows(held)[date.fromordinal(it.pwa_day)] == close_to(
                        it.at_windows / mwh
                    )
    assert len(totals) > 10 and min(totals) < 0 < max(totals)
    assert any(basis == "published" for own in market.bases.values() for _, basis in own) == market.has_stand_ins


@pytest.mark.parametrize("seed", range(4))
def test_the_adders_of_any_paths_agree_with_the_formula(seed):
    market = RandomMarket(seed)
    published = [market.day_of_prices(it) for it in market.history]
    paths = [("N", sink, block) for sink in POINTS[1:] for block in BLOCKS]

    def adder(source, sink, block):
        ends = (formulas.point_windows(market.rules, START, [market.prices[it]], block) for it in (source, sink))
        return formulas.adder(market.rules, formulas.path_windows(*ends))

    assert path_adders(market.rules, published, START, paths) == close_to([adder(*it) for it in paths])
