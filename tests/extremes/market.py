"""A fortnight in which every service has work, and what must hold of it whatever its parameters, dates and sizes."""

import asyncio
import os
from datetime import date, time, timedelta
from pathlib import Path
from random import Random
from typing import Literal, NamedTuple, get_args, get_origin

from bidders import GRID, POINTS, Auction, buy, notice
from support import pays_on_time, prices
from treasury import plan
from wattfall_core import ranges
from wattfall_core.money import CENT_PLACES, PRICE_PLACES, decimal
from wattfall_core.parameters import Parameters, parameter_ranges
from wattfall_core.rulebooks import DEFAULT, EARLIEST_JOB, TIMETABLE, definitions, names
from wattfall_core.times import YEARS, add_months, end_of, first_day, last_day
from wattfall_intake.folder.reading import read_market
from wattfall_runtime.sqlite.playing import running

SEEDS = int(os.environ.get("EXTREME_SEEDS", 0))
# With these waits a default runs its whole course in the fortnight, so each other parameter comes into play.
SHORT_WAITS = {
    **dict.fromkeys(("energy_due_bank_days", "auction_due_bank_days", "card_due_bank_days"), 1),
    **dict.fromkeys(("uplift_due_bank_days", "late_fee_due_business_days", "ach_bank_days", "call_bank_days"), 1),
    **dict.fromkeys(("initial_posting_days", "late_fee_day", "recovery_business_days", "look_back_years"), 1),
    **dict.fromkeys(("peak_weekday_window_days", "peak_weekend_window_days", "off_peak_window_days"), 1),
    "look_back_floor": date(2000, 1, 1),
    "refund_wait_months": 0,
    "uplift_wait_days": 8,
    "uplift_spacing_days": 20,
    "uplift_cap": "700",
    "late_fee_percent": "10",
    "admin_fee_rate": "0.5",
    "bidding_fee": "0.001",
    "holdback_percent": 2,
    "forecast_months": 1,
}


class Sizes(NamedTuple):
    dollars: str = "1000"
    price: str = "2"
    mw: str = "10"
    mwh: str = "100"


LARGEST = Sizes(
    f"{ranges.DOLLARS - 1}.99",
    f"{ranges.DOLLARS_PER_MWH - 1}.999999",
    f"{ranges.MEGAWATTS - 1}.9",
    f"{ranges.MEGAWATT_HOURS - 1}.999999",
)
SMALLEST = Sizes("0.01", "0.000001", "0.1", "0.000001")
FIRST_MONTH, LAST_MONTH = f"{YEARS[0]}-02", f"{YEARS[-1]}-10"  # in which all of a busy market's dates are in range


def extremes_of(name: str) -> list[object]:
    """The values at the ends of a parameter's range, as market.toml gives them. A time has only its place in order."""
    annotation, unit = Parameters.model_fields[name].annotation, definitions(DEFAULT)[name]["unit"]
    if get_origin(annotation) is Literal:
        return list(get_args(annotation))
    if annotation is bool:
        return [False, True]
    if annotation is time:
        return {TIMETABLE[0]: [EARLIEST_JOB], TIMETABLE[-1]: [time.max]}.get(name, [])
    allowed = parameter_ranges()[name]
    if unit not in ("dollars", "price"):
        return [allowed.least, allowed.most]
    ends = (written(name, it) for it in (allowed.least, allowed.least + 1, allowed.most))
    return [*ends, *["none"] * (type(None) in get_args(annotation))]


def written(name: str, value: int | date) -> object:
    places = {"dollars": CENT_PLACES, "price": PRICE_PLACES}.get(definitions(DEFAULT)[name]["unit"])
    return decimal(value, places) if places else value


def toml(value: object) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{key} = {toml(it)}' for key, it in value.items())} }}"
    return f'"{value}"' if isinstance(value, str) else str(value).lower()


def take_unchecked(market, until: date):
    """Play a folder as release 0.1.0 did, which had no ranges at intake."""

    async def played():
        async with running(market.store) as services:
            await services.play(read_market(market.folder), end_of(until))

    asyncio.run(played())
    return market


class BusyMarket(Auction):
    """It runs over a quarter's end. KESTREL owes an old debt and pays no new one, and ALDER holds a losing path."""

    def __init__(self, home: Path, parameters=(), month="2025-03", sizes=Sizes(), rulebook="combined", more=""):  # noqa: B008
        self.start = last_day(month) - timedelta(7)
        self.end, self._rulebook, self._more = self.day(14), rulebook, more
        amount, price, mw, mwh = sizes
        day, coming = self.day, add_months(month, 1)
        term = f"PeakWD {first_day(coming)} {last_day(coming)}"
        strip = f"{first_day(month)} {last_day(add_months(month, 2))} PeakWD {mw} {price}"
        super().__init__(
            home,
            announced=notice("RUN", day(0), day(2), f"{coming} {coming}"),
            network=(GRID, POINTS),
            security="\n".join(f"{day(0)} {it} cash {amount}" for it in ("ALDER", "HERON", "KESTREL")),
            invoices="\n".join(
                f"{kind}{n} {kind} {day(0)} {party} {sign}{amount}"
                for kind in ("dam", "rtm")
                for n, (party, sign) in enumerate([("K", ""), ("K", ""), ("A", "-"), ("B", "-")])
            ),
            receipts=f"W1 {day(9)}T10:00:00 K {amount} - ach",
            prices=prices(str(day(-7)), str(day(3)), WEST=price, NORTH=f"-{price}"),
            rent=f"{day(1)}T10:00:00 {amount}\n{day(2)}T10:00:00 -{amount}",
            load=f"{day(1)}T17:00:00 E NORTH {mwh}\n{day(1)}T17:00:00 O WEST 1",
            activity="\n".join(f"{add_months(month, -n)} {it} URTAML {mwh}" for n in (0, 1) for it in "EO"),
        )
        self.adopt(parameters)
        self.add({f"LT long_term {day(0)}": f"AC BUY OBL WEST NORTH {strip}\nBC BUY OPT NORTH WEST {strip}"})
        self.bid(buy("HC", mw, price, term=term), buy("HC", mw, price, "OPT", term=term), auction="RUN")
        self.add_table(f"interval_start participant_id quantity value\n{day(1)}T10:00 E RTAML {mwh}")
        self.add_table(f"""
            auction_id crr_id participant_id resource hedge source sink block first_month last_month mw price
            LT P1 BC coal OPT WEST NORTH PeakWD {coming} {coming} {mw} {price}
            LT P2 BC gas_steam OBL WEST NORTH PeakWD {coming} {coming} {mw} {price}
            LT P3 BC other OPT WEST NORTH PeakWE {coming} {coming} {mw} {price}
        """)
        cycle = f"{day(0)} dam {day(-14)} {day(-10)}"
        self.add_table(f"""
            date cycle_kind invoice_date due_date balance participant_id amount invoice_id
            {cycle} debt K {amount} OLD
            {cycle} claim C {amount}
        """)

    def day(self, number: int) -> date:
        return self.start + timedelta(number)

    def adopt(self, parameters=()):
        lines = "\n".join(f"{name} = {toml(it)}" for name, it in (SHORT_WAITS | dict(parameters)).items())
        scenario = pays_on_time(KESTREL="2000-01-01")
        return self.set(f'rulebook = "{self._rulebook}"\n{self._more}\n{scenario}[parameters]\n{lines}')

    def promise(self, *instalments: str):
        return plan(self, str(self.day(7)), *instalments)

    def survives(self):
        """Plays to the end: no turn fails, the audit is clean, and the forecast accounts for every claim."""
        self.play(self.end)
        assert self.rows("alerts", kind="turn_failed") == []
        assert {it["market_time"][:10] for it in self.rows("progress")} == {str(self.end)}
        assert self.total("forecast-totals") >= self.total("claims", "outstanding")
        return self


def at_random(home: Path, seed: int) -> BusyMarket:
    """Some parameters, or all, are at an end of their range. Some of those move to another end on an extreme date."""
    random = Random(seed)
    month, share = random.choice([FIRST_MONTH, "2025-03", "2025-10", LAST_MONTH]), random.choice([0.15, 0.4, 1])
    sizes = Sizes(*map(random.choice, zip(SMALLEST, Sizes(), LARGEST, strict=True)))
    dates = [ranges.PARAMETER_DATES.least, last_day(month), ranges.PARAMETER_DATES.most]
    parameters = {}
    for name in Parameters.model_fields:
        if random.random() < share and (ends := extremes_of(name)):
            dated = {day: random.choice(ends) for day in sorted(random.sample(dates, 2))}
            parameters[name] = dated if random.random() < 0.3 else random.choice(ends)
    market = BusyMarket(home, parameters, month, sizes, random.choice(names()))
    if random.random() < 0.3:
        market.promise(f"{random.choice([market.day(8), date(YEARS[-1], 12, 31)])} {sizes.dollars}")
    return market
