"""What upstream settlement would send: estimates, statements, invoices, congestion rent, load and activity."""

from collections import Counter
from collections.abc import Iterator
from datetime import date, datetime
from random import Random
from typing import NamedTuple

from wattfall.demo.market import plot
from wattfall.demo.market.firms import FIRMS, Firm, Row
from wattfall.demo.market.prices import NODE, ZONE, DayAhead, RealTime
from wattfall_core.calendars import Calendar, weekday_from
from wattfall_core.money import allocate, plain
from wattfall_core.times import CENTRAL, DAY, day_of, first_day, local, month_of, months

_HOURS_A_MONTH = 730
_CALENDAR = Calendar()
_PEAK_HOUR = 17
_RESERVES_PART = 200  # reserves cost one part in so many of the energy's real-time value
RESERVES_CHARGE = "LAASIRNAMT"
_BUYERS = {firm.buyer: firm for firm in FIRMS if firm.load}
_PLANTS = {firm.seller: firm.generation for firm in FIRMS if firm.generation}


class Position(NamedTuple):
    """A QSE's MW in one hour: what it bought or sold day-ahead, and what its meter then showed."""

    awarded: int
    metered: int


Dispatch = dict[datetime, dict[str, Position]]
Bills = Counter[tuple[date, str, str]]  # cents, by day, participant and market


def dispatch(dice: Random, hours: RealTime) -> Dispatch:
    """The plants sell and make exactly what the retailers buy and use."""
    hourly: Dispatch = {}
    for start in hours:
        day, shape = day_of(start), 1.1 if 6 <= start.astimezone(CENTRAL).hour < 22 else 0.8
        bought = {}
        for buyer, firm in _BUYERS.items():
            used = round(firm.load * shape * dice.uniform(0.95, 1.05)) if _trades(firm, day) else 0
            hedged = 0 if firm.id == plot.UNHEDGED and day in plot.HEAT else firm.hedged
            if used:
                bought[buyer] = Position(used * hedged // 100, used)
        sold, made = (allocate(sum(it), _PLANTS) for it in zip(*bought.values(), strict=True))
        hourly[start] = bought | {seller: Position(sold[seller], made[seller]) for seller in _PLANTS}
    return hourly


def _trades(firm: Firm, day: date) -> bool:
    return firm.id != plot.DEFAULTER or day < plot.CUSTOMERS_MOVED


def bills(hourly: Dispatch, ahead: DayAhead, real_time: RealTime) -> Bills:
    """What each operating day comes to."""
    amounts = Bills()
    for start, positions in hourly.items():
        day = day_of(start)
        for participant, (awarded, metered) in positions.items():
            sign, point = (1, ZONE) if participant in _BUYERS else (-1, NODE)
            amounts[day, participant, "dam"] += sign * awarded * ahead[start][point]
            amounts[day, participant, "rtm"] += sign * (metered - awarded) * real_time[start]
    return amounts


def estimates(daily: Bills) -> Iterator[Row]:
    for (day, participant, market), amount in daily.items():
        if amount:
            yield {"operating_day": day, "participant_id": participant, "market": market, "estimate": plain(amount)}


def statements(daily: Bills) -> Iterator[Row]:
    for (day, participant, market), amount in daily.items():
        if amount and (issued := _issued(day, market)) <= plot.LAST_DAY:
            yield {
                "operating_day": day,
                "participant_id": participant,
                "market": market,
                "run": "initial",
                "issued": issued,
                "amount": plain(amount),
            }


def _issued(day: date, market: str) -> date:
    if market == "dam":
        return _CALENDAR.business_days_after(day, 2)
    return max(_CALENDAR.business_day_from(day + 5 * DAY), _CALENDAR.business_days_after(day, 3))


def weekly(daily: Bills) -> Bills:
    """The statements by their invoice's date. A real market invoices each business day, which is slower to play."""
    invoiced = Bills()
    for (day, participant, market), amount in daily.items():
        invoiced[weekday_from(_issued(day, market), plot.STORM_INVOICE.weekday()), participant, market] += amount
    return invoiced


def reserves(hourly: Dispatch, real_time: RealTime) -> Bills:
    """The part of some days' real-time amounts that pays for reserves. A fully hedged buyer has no such amounts."""
    amounts, buyers = Bills(), [buyer for buyer, firm in _BUYERS.items() if firm.hedged < 100]
    for start, positions in hourly.items():
        if (day := day_of(start)) in plot.STATEMENT_DAYS:
            owed = {it: positions[it].metered * real_time[start] // _RESERVES_PART for it in positions if it in buyers}
            earned = allocate(sum(owed.values()), _PLANTS)
            amounts.update({(day, buyer, "rtm"): amount for buyer, amount in owed.items()})
            amounts.subtract({(day, seller, "rtm"): amount for seller, amount in earned.items()})
    return amounts


def charges(daily: Bills) -> Iterator[Row]:
    for (day, participant, market), amount in daily.items():
        line = {"charge_type": RESERVES_CHARGE if participant in _BUYERS else "RTASIAMT", "amount": plain(amount)}
        yield {"operating_day": day, "market": market, "participant_id": participant, **line}


def invoices(invoiced: Bills, billed_here: Bills) -> Iterator[Row]:
    """Upstream leaves out what Wattfall's own statements bill."""
    for (day, participant, market), whole in sorted(invoiced.items()):
        amount = whole - billed_here[day, participant, market]
        if amount and day <= plot.LAST_DAY:
            yield {
                "invoice_id": f"{market[0].upper()}{day:%m%d}-{participant}",
                "kind": market,
                "invoice_date": day,
                "participant_id": participant,
                "amount": plain(amount),
            }


def rent(hourly: Dispatch, ahead: DayAhead) -> Iterator[Row]:
    """What the buyers pay day-ahead beyond what the plants get, from the first hour of any CRR."""
    for start, positions in hourly.items():
        if month_of(day_of(start)) >= plot.CRR_MONTHS[0]:
            flow = sum(positions[seller].awarded for seller in _PLANTS)
            yield {"hour_start": local(start), "amount": plain(flow * (ahead[start][ZONE] - ahead[start][NODE]))}


def load(hourly: Dispatch) -> Iterator[Row]:
    """Only a month's peak interval counts, so each week's peak is enough."""
    for start, positions in hourly.items():
        clock = start.astimezone(CENTRAL)
        if (clock.weekday(), clock.hour) == (plot.OPENING.weekday(), _PEAK_HOUR):
            for buyer in (it for it in positions if it in _BUYERS):
                mwh = positions[buyer].metered / 4
                yield {"interval_start": local(start), "participant_id": buyer, "zone": "HOUSTON", "mwh": mwh}


def activity(dice: Random) -> Iterator[Row]:
    for month in months(month_of(plot.OPENING), month_of(plot.LAST_DAY)):
        for firm in (it for it in FIRMS if _trades(it, first_day(month))):
            for participant, determinant, megawatts in (
                (firm.buyer, "URTAML", firm.load),
                (firm.seller, "URTMG", firm.generation),
                (firm.holder, "UOBLP", firm.crrs),
            ):
                if megawatts:
                    mwh = f"{megawatts * _HOURS_A_MONTH * dice.uniform(0.9, 1.1):.1f}"
                    yield {"month": month, "participant_id": participant, "determinant": determinant, "mwh": mwh}
