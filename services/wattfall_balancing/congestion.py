"""Settles each hour's congestion rent against the CRRs held, or against upstream's totals (Protocols 7.6, 7.9.3)."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime
from itertools import groupby

from wattfall_balancing.funds import Funds
from wattfall_balancing.hours import Hours, Totals
from wattfall_balancing.valuation import DayValues, Valuation
from wattfall_core.alerts import Alerts
from wattfall_core.events.balancing import CongestionSettled, SettledHour
from wattfall_core.events.base import Event
from wattfall_core.market import Market
from wattfall_core.model import ParticipantId
from wattfall_core.money import Cents, allocate, dollars, summed
from wattfall_core.times import day_of, month_of


def settle_days(market: Market, hours: Hours, valuation: Valuation, funds: Funds, alerts: Alerts) -> Iterator[Event]:
    """Settle the days that have ended. A position with no price is worth nothing, and an alert says so."""
    for day, starts in groupby((it for it in hours.waiting() if day_of(it) < market.today), day_of):
        values, earlier = valuation.on(day), {start: hours.settled(start) for start in starts}
        repriced = [it for start, it in earlier.items() if it and start in hours.repriced]
        settled = CongestionSettled(
            day=day,
            month=funds.open_month(month_of(day)),
            hours=tuple(_settled(start, hours, values, before) for start, before in earlier.items()),
            replaced=tuple(filter(None, earlier.values())),
        )
        yield settled
        if repriced:
            yield from alerts.sound("prices_corrected", day.isoformat(), _repricing(repriced, settled))
        if values.unpriced:
            text = f"CRRs were settled at zero in hours with no price at {', '.join(sorted(values.unpriced))}."
            yield from alerts.sound("unpriced_positions", day.isoformat(), text)
        if values.unpaid:
            text = f"The flowgate rights of {', '.join(sorted(values.unpaid))} earned nothing in hours with no totals."
            yield from alerts.sound("unvalued_flowgates", month_of(day), text)
    yield from _warn(hours, alerts)


def _settled(start: datetime, hours: Hours, values: DayValues, before: SettledHour | None) -> SettledHour:
    """Positions are valued once, and again after a price correction.

    Upstream's totals replace that value, and each piece adds to those before it.
    """
    rent = hours.rents.get(start, before.rent if before else 0)
    was_upstream = before is not None and before.basis == "upstream"
    if totals := hours.totals.get(start):
        credited, charged = _merged(before if was_upstream else None, totals)
        if before:
            expected = {*before.left_out} if was_upstream else {*before.credited, *before.charged}
        else:
            expected = values.holders_with_value(start)
        left_out = tuple(sorted(expected - totals.keys()))
    elif before and (was_upstream or start not in hours.repriced):
        credited, charged, left_out = before.credited, before.charged, before.left_out
    else:
        (credited, charged), left_out = values.at(start), ()
    credits, charges = sum(credited.values()), sum(charged.values())
    excess = rent + charges - credits
    return SettledHour(
        hour_start=start,
        revision=before.revision + 1 if before else 0,
        basis="upstream" if totals or was_upstream else "positions",
        rent=rent,
        charges=charges,
        credits=credits,
        excess=excess,
        charged=charged,
        credited=credited,
        # With no credits there is nobody to bear a shortfall.
        shortfalls=summed(allocate(-excess, credited).items()) if excess < 0 and credited else {},
        left_out=left_out,
    )


def _repricing(before: Sequence[SettledHour], settled: CongestionSettled) -> str:
    after = {it.hour_start: it for it in settled.hours}
    change = sum(after[it.hour_start].credits - after[it.hour_start].charges - it.credits + it.charges for it in before)
    upstream = sum(after[it.hour_start].basis == "upstream" for it in before)
    text = (
        f"Price corrections reached {len(before)} of this day's settled hours. Holders' credits less their charges "
        f"changed by {dollars(change)}, which {settled.month} bears. See whether the congestion rent changed too."
    )
    return text + f" Upstream's CRR totals govern {upstream} of those hours, so send them again." * bool(upstream)


def _merged(
    before: SettledHour | None, totals: Totals
) -> tuple[dict[ParticipantId, Cents], dict[ParticipantId, Cents]]:
    credited, charged = (dict(before.credited), dict(before.charged)) if before else ({}, {})
    for holder, (credit, charge) in totals.items():
        credited[holder], charged[holder] = credit, charge
    return summed(credited.items()), summed(charged.items())


def _warn(hours: Hours, alerts: Alerts) -> Iterator[Event]:
    text = "Upstream's CRR totals have come for hours of this day that have no congestion rent. They wait for it."
    yield from alerts.exactly("no_rent", {day_of(start).isoformat(): text for start in sorted(hours.totals)})
    left_out: dict[date, set[ParticipantId]] = {}
    for start, holders in sorted(hours.left_out.items()):
        left_out.setdefault(day_of(start), set()).update(holders)
    texts = {
        day.isoformat(): f"Upstream's CRR totals lack hours of {', '.join(sorted(holders))}, whose CRRs had a value "
        "then. They count as zero until their rows come; send rows of zero if that is right."
        for day, holders in left_out.items()
    }
    yield from alerts.exactly("partial_crr_totals", texts)
