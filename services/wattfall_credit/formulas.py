"""The credit formulas under their names in the Protocols: FCE (16.11.4.5) and the credit position (16.11.4.1).

This file says what each figure is, for one firm and from scratch. `incremental` finds the windows, adders, EACP and
PWA of a whole market far faster, and a test holds it equal to this. The sums over months, DIE and the credit position
are computed only here.

Hourly prices are in millionths of a dollar. Windows, adders and clearing prices are in dollars per MWh, and an amount
is in dollars until it is rounded to `Cents`.
"""

from collections import defaultdict
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from math import floor, fsum, inf
from typing import NamedTuple, TypeVar

from wattfall_core.calendars import BLOCKS, PEAK_HOURS_ENDING, Block, Calendar, hours_between, peak_block
from wattfall_core.events.credit import Status
from wattfall_core.events.payments import Payment
from wattfall_core.model import Point
from wattfall_core.money import PRICE_PLACES, Cents, Price, divide
from wattfall_core.parameters import Parameters
from wattfall_core.times import DAY, Month, add_months, days, first_day, last_day, month_of, months_later
from wattfall_core.trace import Trace
from wattfall_credit.liability.formulas import Liability

HourlyPrices = Mapping[date, Sequence[Price | None]]  # of one settlement point
Windows = Mapping[date, float]  # of one point or path in one block, by the day on which each ends
Formula = Callable[..., Cents]
_F = TypeVar("_F", bound=Formula)

ROUNDED_PLACES = 4  # of a dollar, where `windows_rounded` is set
WORDING: dict[Formula, dict[str, str]] = {}


def explained_as(label: str, **details: str) -> Callable[[_F], _F]:
    """Record how explanations word a formula. `details` are fields of a Trace, and may name {rules} and {firm}."""

    def record(formula: _F) -> _F:
        WORDING[formula] = {"label": label, **details}
        return formula

    return record


def to_cents(amount: float) -> Cents:
    """Round dollars half away from zero, allowing for a float that falls just short of the half."""
    cents = floor(abs(amount) * 100 + 0.500001)
    return cents if amount >= 0 else -cents


# Price windows: 16.11.4.5(2) and (3)


def look_back_start(rules: Parameters, today: date) -> date:
    """The first day of the price history that counts: three years back, and never before 2011, by default."""
    return min(today, max(months_later(today, -12 * rules.look_back_years) + DAY, rules.look_back_floor))


def window_lengths(rules: Parameters) -> tuple[int, int, int]:
    """How many daily means make a window, for each of BLOCKS."""
    return rules.peak_weekday_window_days, rules.peak_weekend_window_days, rules.off_peak_window_days


def blocks_of_hours(peak: Block, hours: int) -> list[Block]:
    """The block of each hour of a day.

    Hours are numbered from midnight even when the clock changes, which reproduces ERCOT's published adders.
    """
    return [peak if hour in PEAK_HOURS_ENDING else "Off-peak" for hour in range(1, hours + 1)]


def daily_means(rules: Parameters, day: date, hourly: Sequence[Price | None]) -> dict[Block, float]:
    """A point's mean price in each block of a day, over the hours that have a price."""
    if rules.long_day_shifted and len(hourly) == 25:
        hourly = [hourly[23], *hourly[:23]]
    by_block = defaultdict(list)
    for block, price in zip(blocks_of_hours(peak_block(day), len(hourly)), hourly, strict=True):
        if price is not None:
            by_block[block].append(price)
    return {block: _mean(rules, prices) for block, prices in by_block.items()}


def point_windows(
    rules: Parameters, today: date, prices: Sequence[HourlyPrices], block: Block, excluded: Container[date] = ()
) -> Windows:
    """A point's rolling average price in a block, on each day of the look-back on which all blocks have a full window.

    `prices` are the point's own and then its proxies': each day takes the first that has any. A window passes over
    days that are `excluded` or have no prices, and may reach back before the look-back.
    """
    start, lengths = look_back_start(rules, today), dict(zip(BLOCKS, window_lengths(rules), strict=True))
    means: dict[Block, list[float]] = {it: [] for it in BLOCKS}
    windows = {}
    for day in days(min((day for own in prices for day in own), default=today), today):
        candidates = (daily_means(rules, day, own[day]) for own in prices if day in own and day not in excluded)
        for own_block, mean in next((it for it in candidates if it), {}).items():
            means[own_block].append(mean)
        if day >= start and all(len(means[it]) >= lengths[it] for it in BLOCKS):
            windows[day] = _mean(rules, means[block][-lengths[block] :]) / 10**PRICE_PLACES
    return windows


def path_windows(source: Windows, sink: Windows) -> Windows:
    """What one MWh on a path would have earned in each window: the sink's price less the source's."""
    return {day: sink[day] - source[day] for day in sink if day in source}


def _mean(rules: Parameters, prices: Sequence[float]) -> float:
    step: int = 10 ** (PRICE_PLACES - ROUNDED_PLACES)
    if rules.windows_rounded:
        return divide(int(sum(prices)), len(prices) * step) * step
    return fsum(prices) / len(prices)


# PTP Obligations: 16.11.4.5(2)


class Award(NamedTuple):
    """An obligation that an auction awarded to anyone, bought or sold. Opening holdings are older than any auction."""

    completed: date
    price: float
    term: int = 1  # the months that it spans


class Obligation(NamedTuple):
    """A firm's obligations on one path and block in one month. The current month counts whole."""

    mwh: float
    windows: Windows  # of the path, less any days that the Board has excluded, unless FCE is that in force
    eacp: float
    published_adder: float | None = None  # if the path rests on it (see `stand_ins`), and so has no windows


def net_mw(holders: Iterable[Iterable[float]]) -> float:
    """NAOBLMW or NAOPTMW, from each account holder's purchases and (negative) sales. None counts below zero."""
    return sum(max(0, sum(trades)) for trades in holders)


def eacp(awards: Sequence[Award]) -> float:
    """Effective Auction Clearing Price of a path, block and month: the latest auction's lowest, or zero with none."""
    latest = max((it.completed for it in awards), default=None)
    return min((it.price for it in awards if it.completed == latest), default=0.0)


def published_eacp(awards: Sequence[Award]) -> float:
    """EACP as ERCOT publishes it: the latest auction's awards, then those of the fewest months, then the lowest."""
    return min(awards, key=lambda it: (-it.completed.toordinal(), it.term, it.price)).price if awards else 0.0


def pwacp(obligations: Sequence[Obligation]) -> float:
    """Portfolio Weighted Auction Clearing Price: the EACP of a month's obligations, weighted by MWh."""
    return fsum(it.mwh * it.eacp for it in obligations) / fsum(it.mwh for it in obligations)


def portfolio_windows(obligations: Sequence[Obligation]) -> Windows:
    """The windows of a month's obligations, weighted by MWh. A path with no window on a day weighs in at zero."""
    mwh, ends = fsum(it.mwh for it in obligations), sorted({day for it in obligations for day in it.windows})
    return {day: fsum(it.mwh * it.windows.get(day, 0) for it in obligations) / mwh for day in ends}


def pwa(obligations: Sequence[Obligation]) -> float:
    """Portfolio Weighted Adder: the worst of those windows, or infinity with no price history.

    The Protocols say "100th percentile", which we read as the unfavourable end. Published adders say nothing of when
    each path lost, so they are added as if all lost at once, and PWA is then an estimate.
    """
    at_adders = [it.mwh * it.published_adder for it in obligations if it.published_adder is not None]
    worst = min(portfolio_windows(obligations).values(), default=0 if at_adders else inf)
    return worst + fsum(at_adders) / fsum(it.mwh for it in obligations)


def monthly_fceobl(obligations: Sequence[Obligation]) -> float:
    """One month's part of FCEOBL: MWh × −min(0, PWA, PWACP)."""
    mwh = fsum(it.mwh for it in obligations)
    return greater_loss(mwh * pwa(obligations), mwh * pwacp(obligations))


def greater_loss(at_pwa: float, at_pwacp: float) -> float:
    """What a month's obligations lose when valued at PWA or at PWACP, whichever is worse. A gain counts as zero."""
    return -min(0.0, at_pwa, at_pwacp)


@explained_as(
    "FCEOBL", formula="Σ over months of MWh × −min(0, PWA, PWACP)", section="16.11.4.5(2)", rounding="once, on the sum"
)
def fceobl(months: Iterable[float]) -> Cents:
    """Future Credit Exposure for PTP Obligations, from the `monthly_fceobl` of this month and each later one."""
    return to_cents(fsum(months))


# PTP Options: 16.11.4.5(3)


class Option(NamedTuple):
    """A firm's options on one path and block in one month."""

    mwh: float  # over the `option_hours`
    adder: float | None


def flowgate_point(flowgate: str) -> Point:
    """The name under which a flowgate's hourly shadow prices are given, among the DAM's prices.

    A flowgate right earns that price and never owes anything, so it counts as an option whose windows are this
    point's own. The prefix keeps it from taking the price of energy at a settlement point of the same name.
    """
    return f"FGR_{flowgate}"


def option_months(today: date) -> tuple[Month, Month]:
    """The months in which options earn credit: this one, and the Prompt Month."""
    return month_of(today), add_months(month_of(today), 1)


def option_hours(today: date, month: Month) -> dict[Block, int]:
    """The hours that remain in one of those months, today's included."""
    return hours_between(max(today, first_day(month)), last_day(month))


def adder(rules: Parameters, windows: Windows) -> float | None:
    """Path Specific DAM Based Adder: a low percentile of a path's windows, interpolated linearly. None with no window.

    The Protocols say "99th percentile". ERCOT's published adders show that they mean the 1st from the bottom.
    """
    if not (ordered := sorted(windows.values())):
        return None
    rank, hundredths = divmod((len(ordered) - 1) * rules.adder_percentile, 100)
    low, high = ordered[rank], ordered[rank + bool(hundredths)]
    return low + (high - low) * hundredths / 100


def monthly_fceopt(options: Iterable[Option]) -> float:
    """One month's part of FCEOPT: −Σ MWh × max(0, adder). It is a credit, so never positive."""
    return -fsum(it.mwh * max(0, it.adder or 0) for it in options)


@explained_as(
    "FCEOPT", formula="−Σ option MWh × max(0, adder), from today to the end of next month", section="16.11.4.5(3)"
)
def fceopt(months: Iterable[float]) -> Cents:
    """Future Credit Exposure for PTP Options, from the `monthly_fceopt` of the `option_months`."""
    return to_cents(fsum(months))


# DIE and FCE: 16.11.4.5(1)


def leaves_die(calendar: Calendar, today: date, payment: Payment) -> date:
    """The day on which what is paid today stops counting in DIE: the next business day, but a write-off at once."""
    return today if payment.means == "write_off" else calendar.business_days_after(today, 1)


@explained_as("DIE", section="16.11.4.5(1)")
def die(unpaid_long_term: Cents, recently_paid: Cents) -> Cents:
    """Deferred Invoice Exposure: long-term auction invoices, until `leaves_die`. Credit invoices do not net."""
    return unpaid_long_term + recently_paid


@explained_as("FCE", formula="FCEOBL + FCEOPT + DIE")
def fce(fceobl: Cents, fceopt: Cents, die: Cents) -> Cents:
    """Future Credit Exposure."""
    return fceobl + fceopt + die


# The credit position: our simplification of 16.11.4.1, with the thresholds of 16.11.5


@dataclass(slots=True)
class CreditAccount:
    """What the formulas need to know of a firm besides its CRRs: what it owes, and what it has posted."""

    has_crrs: bool = False  # it has an account holder
    in_default: bool = False
    is_closed_out: bool = False  # it has no registration left to post an independent amount for
    security: Cents = 0
    guarantees: Cents = 0  # the part of security that Total Potential Exposure does not count
    to_restore: Cents = 0  # security that was drawn, and not yet posted again
    past_due: Cents = 0
    unpaid: Cents = 0  # on invoices other than long-term auction invoices
    unpaid_long_term: Cents = 0
    recently_paid: dict[date, Cents] = field(default_factory=dict)  # on long-term invoices, by the day it leaves DIE
    unbilled: Cents = 0  # upstream's estimate
    estimated: date = date.min  # the day of that estimate
    uplift: tuple[Cents, Cents, Cents] = (0, 0, 0)  # the three arguments of `uplift_in_exposure`
    uplift_traces: tuple[Trace, ...] = ()  # on a desk, of the shares that those come from


class CreditPosition(NamedTuple):
    """A firm's exposure with its terms, and how it stands against the firm's security."""

    fceobl: Cents
    fceopt: Cents
    die: Cents
    fce: Cents
    independent_amount: Cents
    uplift: Cents
    exposure: Cents
    shortfall: Cents
    status: Status
    liability: Liability | None = None  # where exposure is the full Total Potential Exposure


def credit_position(rules: Parameters, fceobl: Cents, fceopt: Cents, account: CreditAccount) -> CreditPosition:
    """Put the formulas together for one firm."""
    recently_paid = sum(account.recently_paid.values())
    deferred = die(account.unpaid_long_term, recently_paid)
    future = fce(fceobl, fceopt, deferred)
    independent = 0 if account.is_closed_out else independent_amount(rules, account.has_crrs)
    uplift = uplift_in_exposure(rules, *account.uplift)
    total = exposure(future, independent, unpaid_and_unbilled(account.unpaid, account.unbilled), uplift)
    paid = min(recently_paid, max(0, future))
    status = status_of(rules, total, account.security, account.in_default, paid)
    lacking = shortfall(total, account.security, paid)
    return CreditPosition(fceobl, fceopt, deferred, future, independent, uplift, total, lacking, status)


def with_liability(
    rules: Parameters, position: CreditPosition, liability: Liability, in_default: bool
) -> CreditPosition:
    """The position of a firm whose exposure is the full Total Potential Exposure. That has no DIE."""
    fce, pul, tpe, security, lacking = (
        liability.rows[it].total for it in ("fce", "pul", "tpe", "security", "shortfall")
    )
    status = "call" if lacking and not in_default else status_of(rules, tpe, security, in_default)
    return position._replace(
        die=0, fce=fce, uplift=pul, exposure=tpe, shortfall=lacking, status=status, liability=liability
    )


def independent_amount(rules: Parameters, has_crrs: bool) -> Cents:
    """IA: the security that a firm must post whatever it owes."""
    return rules.independent_amount_with_crrs if has_crrs else rules.independent_amount_without_crrs


@explained_as("Unpaid and unbilled", formula="max(0, unpaid + unbilled)")
def unpaid_and_unbilled(unpaid: Cents, unbilled: Cents) -> Cents:
    """What a firm owes outside DIE. It stands in for the Estimated Aggregate Liability (EAL) of 16.11.4.3."""
    return max(0, unpaid + unbilled)


@explained_as(
    "Forecast uplift",
    formula="within a year + min({rules.later_uplift_percent}% of later, {rules.later_uplift_years} years of it)",
)
def uplift_in_exposure(rules: Parameters, within_year: Cents, later: Cents, in_later_years: Cents) -> Cents:
    """Potential uplift (PUL), from the three figures of the forecast's ForecastRevised."""
    return within_year + min(divide(later * rules.later_uplift_percent, 100), in_later_years)


@explained_as(
    "Exposure of {firm}",
    formula="max(0, FCE) + independent amount + unpaid and unbilled + forecast uplift",
    section="16.11.4.1",
)
def exposure(fce: Cents, independent_amount: Cents, unpaid_and_unbilled: Cents, uplift: Cents) -> Cents:
    """What a firm's security must cover: our Total Potential Exposure (TPE)."""
    return max(0, fce) + independent_amount + unpaid_and_unbilled + uplift


def shortfall(exposure: Cents, security: Cents, paid: Cents) -> Cents:
    """What a margin call asks for. `paid` is the part of exposure that has been paid but still counts in DIE."""
    return max(0, exposure - paid - security)


def status_of(rules: Parameters, exposure: Cents, security: Cents, in_default: bool = False, paid: Cents = 0) -> Status:
    """Whether a firm is in default, short of security, near its limit, or none of those."""
    if in_default:
        return "default"
    if shortfall(exposure, security, paid):
        return "call"
    return "warning" if exposure and exposure * 100 >= security * rules.warning_percent else "ok"


def as_reported(status: Status, incomplete: bool) -> Status:
    """The status that reports show. An exposure that lacks a held point's prices may be far too low, so is not `ok`."""
    return "incomplete" if incomplete and status == "ok" else status


def auction_credit(exposure: Cents, security: Cents, expiring: Cents, is_barred: bool) -> Cents:
    """The credit that a firm may bid with (7.5.5.3(1)(a)). A default or a missed call bars it."""
    return 0 if is_barred else max(0, security - expiring - exposure)
