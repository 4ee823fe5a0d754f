"""The day's work: weigh what has changed, give balancing the rents, and issue each statement that is due."""

from collections.abc import Iterator
from datetime import date

from wattfall_core.alerts import Alerts
from wattfall_core.events.base import Event
from wattfall_core.events.statements import (
    AdminFeeTakenOver,
    EnergyMarket,
    RentAssessed,
    StatementRun,
    StatementsIssued,
)
from wattfall_core.market import Market
from wattfall_core.model import ParticipantId
from wattfall_core.times import DAY
from wattfall_statements.assessment import Assessment, assessed, given, named, priced_volumes
from wattfall_statements.days import Account, Day, Days
from wattfall_statements.events import ChangesWeighed
from wattfall_statements.versions import Amounts, differences, error_cause, scheduled_day


class Issuing:
    """One answer of the service. It keeps nothing from one to the next."""

    def __init__(self, market: Market, days: Days, alerts: Alerts) -> None:
        self._market, self._days, self._alerts = market, days, alerts
        self._ended = sorted(day for day in days.open if day < market.today)
        self._unpriced: dict[str, str] = {}

    def prepare(self) -> Iterator[Event]:
        """Take over new days' administrative fees, and give the rent of each DAM that is going to be billed.

        The rent of a change that is too small for a resettlement is not given, since its cash will never come.
        """
        for day in self._ended:
            known = self._days.open[day]
            if "RTAML" in known.kinds and not known.charges_fee and day not in self._days.fee_charged_apart:
                yield AdminFeeTakenOver(operating_day=day)
            if not known.has_awards:
                continue
            account = known.accounts["dam"]
            if (weighed := self._weighed(day, account)) and weighed.cause:
                yield weighed
            if (account.next_run or account.cause) and (dam := self._priced(day, account)) and dam.hourly != known.rent:
                yield RentAssessed(operating_day=day, rent=dam.hourly)

    def issue(self) -> Iterator[Event]:
        is_business_day = self._market.calendar.is_business_day(self._market.today)
        for day in self._ended:
            for _, account in sorted(self._days.open[day].accounts.items()):
                if weighed := self._weighed(day, account):
                    yield weighed
                run = self._due(day, account)
                if run and (found := self._priced(day, account)) and is_business_day:
                    yield from self._statements(day, account, run, found)
        yield from self._alerts.exactly("statement_unpriced", self._unpriced)
        yield from self._alerts.exactly("meter_data_missing", self._incomplete_days())
        yield from self._alerts.exactly("determinants_missing", self._missing_days())
        text = "Data or charges came for this day after it was closed, and are on no statement."
        yield from self._alerts.exactly("day_closed", {str(day): text for day in sorted(self._days.too_late)})

    def _due(self, day: date, account: Account) -> StatementRun | None:
        if (
            account.next_run
            and scheduled_day(self._market, day, account.market, account.next_run) <= self._market.today
        ):
            return account.next_run
        return "resettlement" if account.cause and not self._awaits_schedule(day, account) else None

    def _awaits_schedule(self, day: date, account: Account) -> bool:
        """Whether a scheduled statement is too near for a resettlement (Protocols 9.5.6)."""
        if not account.next_run:
            return False
        wait = scheduled_day(self._market, day, account.market, account.next_run) - self._market.today
        return not account.number or wait.days < self._market.parameters.resettlement_gap_days

    def _weighed(self, day: date, account: Account) -> ChangesWeighed | None:
        """Whether the changes since the last statement resettle the day. None if there is nothing to weigh yet."""
        if not account.changed or account.cause or self._awaits_schedule(day, account):
            return None
        if not (found := self._priced(day, account)):
            return None
        previous = account.previous()
        billed, age = differences(self._amounts(day, account, found, previous), previous), self._market.today - day
        if billed and account.repriced:
            cause = "price_correction"
        elif billed and account.forced_by and not account.next_run:
            cause = account.forced_by
        else:
            cause = error_cause(self._market.parameters, account.market, age.days, billed, previous)
        return ChangesWeighed(operating_day=day, market=account.market, cause=cause)

    def _priced(self, day: date, account: Account) -> Assessment | None:
        """The computed charges, or None if a price is missing. Nobody's statement is issued then."""
        found = assessed(self._days.sources(day), account.market)
        if not found.unpriced:
            return found
        prices = "DAM" if account.market == "dam" else "real-time"
        self._unpriced[f"{account.market} {day}"] = (
            f"Its statements wait for {prices} prices at {named(found.unpriced)}."
        )
        return None

    def _amounts(self, day: date, account: Account, found: Assessment, previous: Amounts) -> Amounts:
        """Every line of every recipient. One that the previous version had stays, at zero if it has gone."""
        amounts = {party: dict.fromkeys(own, 0) for party, own in previous.items()}
        for party, own in found.amounts.items():
            amounts.setdefault(party, {}).update(own)
        for line in given(self._days.open[day].upstream, account.assessed.values(), account.market):
            own = amounts.setdefault(line.participant, {})
            own[line.charge_type] = own.get(line.charge_type, 0) + line.amount
        return {party: dict(sorted(amounts[party].items())) for party in sorted(amounts)}

    def _statements(self, day: date, account: Account, run: StatementRun, found: Assessment) -> Iterator[Event]:
        market, known, is_rtm = self._market, self._days.open[day], account.market == "rtm"
        # A DAM statement needs balancing's answer to its rent. If that is still to come, so is the statement.
        is_anyone_held = bool(self._days.job and self._days.job.without)
        if not is_rtm and known.has_awards and (is_anyone_held or found.hourly != known.rent):
            return
        incomplete = self._lacking_meter_data(day, found) if is_rtm else ()
        if incomplete and run == "true_up" and market.today < day + market.parameters.true_up_latest_days * DAY:
            return
        previous = account.previous()
        amounts = self._amounts(day, account, found, previous)
        firms = {party: market.counter_party(party) for party in amounts}
        yield StatementsIssued(
            market=account.market,
            operating_day=day,
            run=run,
            number=account.number + 1,
            issued=market.today,
            cause=account.cause if run == "resettlement" else "",
            amounts=amounts,
            billed=differences(amounts, previous),
            estimated=found.estimated,
            incomplete=incomplete,
            load=dict(found.load),
            activity=dict(found.activity),
            peak=found.peak,
            priced_volumes=priced_volumes(self._days.sources(day), firms) if is_rtm else {},
        )

    def _lacking_meter_data(self, day: date, found: Assessment) -> tuple[ParticipantId, ...]:
        """Those with a gap in a meter's readings, and those with none although their meters ran the day before."""
        before = self._days.open.get(day - DAY)
        return tuple(sorted({*found.incomplete, *(before.metered - found.metered if before else ())}))

    def _incomplete_days(self) -> dict[str, str]:
        return {
            str(day): f"Its latest RTM statements lack meter data of {named(account.incomplete)}, which counts as zero."
            for day in self._ended
            if (account := self._days.open[day].accounts.get("rtm")) and account.incomplete
        }

    def _missing_days(self) -> dict[str, str]:
        """The days whose first statement is due, and that have no awards or no data although the day before had."""
        texts, market, days = {}, self._market, self._days
        for day in (it + DAY for it in self._ended if it + DAY not in days.closed):
            before, known = days.open[day - DAY], days.open.get(day, Day())
            lacking: dict[EnergyMarket, tuple[bool, str]] = {
                "dam": (before.has_awards and not known.has_awards, "DAM awards"),
                "rtm": (bool(before.kinds) and not known.kinds, "determinants"),
            }
            for name, (lacks, what) in lacking.items():
                if lacks and scheduled_day(market, day, name, "initial") <= market.today:
                    texts[f"{name} {day}"] = f"No {what} have come for this day, so its {name.upper()} is not settled."
        return texts
