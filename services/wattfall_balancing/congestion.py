"""Hourly settlement: each hour's congestion rent against what CRRs are owed and owe (Protocols 7.6, 7.9.3).

An hour is settled once its day has ended and its rent has come, and again when anything that it rests on changes.
"""

import zlib
from collections.abc import Iterator, Sequence
from datetime import UTC, date, datetime
from itertools import groupby

from wattfall_balancing.determinants import Determinants
from wattfall_balancing.events import CrrsValued, Determinant, Standing, ValuedHour
from wattfall_balancing.funds import Funds
from wattfall_balancing.paths import HourValue
from wattfall_balancing.statement_lines import charges_for
from wattfall_balancing.valuation import DayValues, Valuation
from wattfall_core.agenda import Work
from wattfall_core.alerts import Alerts
from wattfall_core.archive import Archive
from wattfall_core.events.balancing import CongestionSettled, SettledHour
from wattfall_core.events.base import Event
from wattfall_core.events.decisions import DecisionCarriedOut
from wattfall_core.events.inputs.metering import CrrTotalsReported, RentReported
from wattfall_core.events.inputs.prices import PricesPublished
from wattfall_core.events.statements import RentAssessed
from wattfall_core.market import Market
from wattfall_core.model import ParticipantId
from wattfall_core.money import Cents, allocate, dollars, summed
from wattfall_core.state import State, applies
from wattfall_core.times import DAY, HOUR, at, day_of, hours_in, month_of

Totals = dict[ParticipantId, tuple[Cents, Cents]]  # upstream's figures for an hour: each holder's credit and charge


class Hours(State):
    """The rent and totals that wait to be settled, and each settled hour as it last stood."""

    def __init__(self, determinants: Determinants) -> None:
        self._determinants = determinants
        self.on_statements: set[date] = set()  # the days whose rent comes from the statements service, and only that
        self.rent_ignored: set[date] = set()  # those of them for which another rent was given
        self.rents: dict[datetime, Cents] = {}
        self.totals: dict[datetime, Totals] = {}
        self.repriced: set[datetime] = set()  # settled hours that a price correction has reached since
        self.stale: set[datetime] = set()  # settled hours whose CRRs must be valued again, for that or another cause
        self.lacks: dict[datetime, tuple[str, ...]] = {}  # what was missing when an hour's CRRs were valued
        self.left_out: dict[datetime, tuple[ParticipantId, ...]] = {}  # holders that upstream's totals lack
        self._settled: Archive[int, bytes] = Archive(per_block=24)  # packed: they are many, and few are ever read again

    def waiting(self) -> list[datetime]:
        """The hours to settle, for the first time or again: those that have a rent and something new."""
        return sorted({*self.rents, *self.stale, *(start for start in self.totals if _key(start) in self._settled)})

    def settled(self, start: datetime) -> SettledHour | None:
        """An hour's last settlement, if it has had one."""
        packed = self._settled.get(_key(start))
        return SettledHour.model_validate_json(zlib.decompress(packed)) if packed else None

    def of_day(self, day: date) -> list[SettledHour]:
        """The last settlement of each of a day's hours that has had one."""
        return [hour for number in range(hours_in(day)) if (hour := self.settled(at(day) + number * HOUR))]

    @applies
    def _rent_assessed(self, event: RentAssessed) -> None:
        day, is_new = event.operating_day, event.operating_day not in self.on_statements
        self.on_statements.add(day)
        for number, rent in enumerate(event.rent):
            before = self.settled(start := at(day) + number * HOUR)
            if is_new and (before or start in self.rents):
                self.rent_ignored.add(day)
            if is_new and before:
                self.stale.add(start)
            if before and before.rent == rent:
                self.rents.pop(start, None)
            else:
                self.rents[start] = rent

    @applies
    def _rent_reported(self, event: RentReported) -> None:
        if (day := day_of(event.hour_start)) in self.on_statements:
            self.rent_ignored.add(day)
        elif _key(event.hour_start) not in self._settled:  # a correction that came first stands
            self.rents.setdefault(event.hour_start, event.amount)

    @applies
    def _decided(self, event: DecisionCarriedOut) -> None:
        decision = event.decision
        if (decision.action, decision.target) == ("correct", "congestion_rent") and decision.amount is not None:
            start = datetime.fromisoformat(decision.subject).astimezone(UTC)
            if day_of(start) not in self.on_statements:  # or its rent was ignored, and so is the correction
                self.rents[start] = decision.amount

    @applies
    def _totals_reported(self, event: CrrTotalsReported) -> None:
        midnight = at(event.day)
        for hour, holder, credit, charge in zip(event.hour, event.participant, event.credit, event.charge, strict=True):
            self.totals.setdefault(midnight + hour * HOUR, {})[holder] = credit, charge

    @applies
    def _prices_published(self, event: PricesPublished) -> None:
        if event.corrected or event.day in self.on_statements:  # whose rent follows every price that comes
            hours = {hour for hourly in event.prices.values() for hour, it in enumerate(hourly) if it is not None}
            settled = [it for hour in hours if _key(it := at(event.day) + hour * HOUR) in self._settled]
            self.repriced.update(settled)
            self.stale.update(settled)

    @applies
    def _determinant_sent(self, event: Determinant | Standing) -> None:
        self.stale.update(it for it in self._determinants.hours_reached(event) if _key(it) in self._settled)

    @applies
    def _valued(self, event: CrrsValued) -> None:
        for hour in event.hours:
            self.lacks.pop(hour.hour_start, None)
            if hour.lacks:
                self.lacks[hour.hour_start] = hour.lacks

    @applies
    def _congestion_settled(self, event: CongestionSettled) -> None:
        for hour in event.hours:
            start = hour.hour_start
            self._settled[_key(start)] = zlib.compress(hour.model_dump_json(exclude_defaults=True).encode(), 1)
            for waiting in (self.rents, self.totals, self.left_out):
                waiting.pop(start, None)
            self.repriced.discard(start)
            self.stale.discard(start)
            if hour.basis == "upstream":
                self.lacks.pop(start, None)
            if hour.left_out:
                self.left_out[start] = hour.left_out


def _key(start: datetime) -> int:
    return int(start.timestamp())


def agenda(hours: Hours) -> Iterator[Work]:
    """When `settle_days` may next act."""
    return (Work(day=day_of(start) + DAY) for start in hours.waiting()[:1])


def settle_days(market: Market, hours: Hours, valuation: Valuation, funds: Funds, alerts: Alerts) -> Iterator[Event]:
    """Settle the waiting hours of each day that has ended. A CRR with no price is worth nothing, with an alert."""
    for day, starts in groupby((it for it in hours.waiting() if day_of(it) < market.today), day_of):
        on_statements = day in hours.on_statements
        values, earlier = valuation.on(day, on_statements), {start: hours.settled(start) for start in starts}
        repriced = [it for start, it in earlier.items() if it and start in hours.repriced]
        results = [settle_hour(start, hours, values, before) for start, before in earlier.items()]
        if workings := tuple(it for _, it in results if it):
            yield CrrsValued(day=day, hours=workings)
        settled = CongestionSettled(
            day=day,
            month=funds.account_month(month_of(day)),
            hours=tuple(hour for hour, _ in results),
            replaced=tuple(filter(None, earlier.values())),
        )
        yield settled
        if on_statements:
            yield charges_for(day, hours.of_day(day))
        elif repriced:
            yield from alerts.sound("prices_corrected", day.isoformat(), _repricing_text(repriced, settled))
        if values.unpriced:
            text = f"CRRs were settled at zero in hours with no price at {', '.join(sorted(values.unpriced))}."
            yield from alerts.sound("unpriced_positions", day.isoformat(), text)
        if values.flowgate_holders:
            holders = ", ".join(sorted(values.flowgate_holders))
            text = f"The flowgate rights of {holders} earned nothing in hours with no totals."
            yield from alerts.sound("unvalued_flowgates", month_of(day), text)
    yield from _alert_of_missing_data(hours, alerts)


def settle_hour(
    start: datetime, hours: Hours, values: DayValues, before: SettledHour | None
) -> tuple[SettledHour, ValuedHour | None]:
    """One hour's excess: rent + charges − credits. A shortfall is shared by the holders' credits (Protocols 7.6).

    The CRRs held are valued once, and again when they are stale, which may give workings too. Upstream's totals replace
    that value, and may come in pieces.
    """
    rent = hours.rents.get(start, before.rent if before else 0)
    was_upstream = before is not None and before.basis == "upstream"
    if totals := hours.totals.get(start):
        value = HourValue(*_with_totals(before if was_upstream else None, totals))
        if before:
            expected = {*before.left_out} if was_upstream else {*before.credited, *before.charged}
        else:
            expected = values.holders_with_value(start)
        left_out = tuple(sorted(expected - totals.keys()))
    elif before and (was_upstream or start not in hours.stale):
        value, left_out = HourValue(before.credited, before.charged, before.amounts), before.left_out
    else:
        value, left_out = values.at(start), ()
    credited, charged = value.credited, value.charged
    credits, charges = sum(credited.values()), sum(charged.values())
    excess = rent + charges - credits
    settled = SettledHour(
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
        amounts=value.amounts,
        on_statements=day_of(start) in hours.on_statements,
    )
    return settled, value.workings


def _repricing_text(before: Sequence[SettledHour], settled: CongestionSettled) -> str:
    after = {it.hour_start: it for it in settled.hours}
    change = sum(after[it.hour_start].credits - after[it.hour_start].charges - it.credits + it.charges for it in before)
    upstream = sum(after[it.hour_start].basis == "upstream" for it in before)
    text = (
        f"Price corrections reached {len(before)} of this day's settled hours. Holders' credits less their charges "
        f"changed by {dollars(change)}, which {settled.month} bears. See whether the congestion rent changed too."
    )
    return text + f" Upstream's CRR totals govern {upstream} of those hours, so send them again." * bool(upstream)


def _with_totals(
    before: SettledHour | None, totals: Totals
) -> tuple[dict[ParticipantId, Cents], dict[ParticipantId, Cents]]:
    """Each holder's credit and charge, once a further piece of upstream's totals has replaced its earlier row."""
    credited, charged = (dict(before.credited), dict(before.charged)) if before else ({}, {})
    for holder, (credit, charge) in totals.items():
        credited[holder], charged[holder] = credit, charge
    return summed(credited.items()), summed(charged.items())


def _alert_of_missing_data(hours: Hours, alerts: Alerts) -> Iterator[Event]:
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
    lacks: dict[date, set[str]] = {}
    for start, missing in sorted(hours.lacks.items()):
        lacks.setdefault(day_of(start), set()).update(missing)
    texts = {day.isoformat(): f"CRRs were settled without {', '.join(sorted(it))}." for day, it in lacks.items()}
    yield from alerts.exactly("crr_data_missing", texts)
    text = "This day's rent is the sum of its DAM statements, so its congestion_rent does not count."
    yield from alerts.exactly("rent_ignored", {day.isoformat(): text for day in sorted(hours.rent_ignored)})
