"""What the securitization charges rest on: the notices of TSDCMA and SUCDA, daily load, and who is exempt."""

from bisect import bisect_right
from collections.abc import Iterator
from datetime import date
from operator import attrgetter
from typing import get_args

from wattfall_core.events.securitization import Charge
from wattfall_core.events.statements import StatementsIssued
from wattfall_core.events.turns import JobDue
from wattfall_core.market import Market
from wattfall_core.model import ParticipantId
from wattfall_core.money import Cents, Energy, summed
from wattfall_core.state import State, applies
from wattfall_core.terms import statement_day
from wattfall_core.times import DAY, Month, add_months, days, first_day, last_day, month_of
from wattfall_core.trace import Trace, figure
from wattfall_uplift.activity import Activity
from wattfall_uplift.events import ChargeAnnounced, ChargeNoticed, DailyLoadReported, Exclusion, LoadExcluded, LoadRun
from wattfall_uplift.exemptions import Exemptions
from wattfall_uplift.formulas import charged_load
from wattfall_uplift.shares import ActivityShares, Sharing, largest_totals, without_participants

Loads = dict[ParticipantId, Energy]

_EXCLUSIONS: dict[Exclusion, str] = {"opted_out": "Opted out", "exempt": "Exempt", "dc_export": "DC exports"}
_DEFAULT_CHARGE = Sharing("default_charge", keeps_rmr_sales=True, excludes="revoked")
_SINCE = attrgetter("since")


class Notices(State):
    """The amounts of each charge, by date."""

    def __init__(self, market: Market) -> None:
        self._market = market
        self._notices: dict[Charge, list[ChargeNoticed]] = {}
        # Nothing is invoiced whose day came before this, or an old notice would bill again what other books did.
        self.billed_from: dict[Charge, date] = {}

    def on(self, charge: Charge, day: date) -> ChargeNoticed | None:
        """The notice that holds on a day. None if nothing is charged then."""
        notices = self._notices.get(charge, [])
        place = bisect_right(notices, day, key=_SINCE)
        return notices[place - 1] if place and notices[place - 1].amount else None

    def amount_on(self, charge: Charge, day: date) -> Cents:
        notice = self.on(charge, day)
        return notice.amount if notice else 0

    def in_escrow(self, charge: Charge) -> list[Cents]:
        """The amounts of the coming months or days, a share of which each firm must hold in escrow today."""
        rules, month = self._market.parameters, month_of(self._market.today)
        if charge == "default":
            coming = [first_day(add_months(month, n + 1)) for n in range(rules.default_escrow_months)]
        else:
            coming = list(days(last_day(month) + DAY, last_day(add_months(month, rules.uplift_escrow_months))))
        return [self.amount_on(charge, it) for it in coming]

    @applies
    def _noticed(self, event: ChargeNoticed | ChargeAnnounced) -> None:
        others = (it for it in self._notices.get(event.charge, ()) if it.since != event.since)
        self._notices[event.charge] = sorted([*others, event], key=_SINCE)
        market = self._market
        self.billed_from.setdefault(event.charge, max(first_day(month_of(market.today)), market.first_day or date.min))


class DailyLoad(State):
    """Each QSE's load by operating day, from the statements issued here or else from upstream's."""

    def __init__(self, market: Market, exemptions: Exemptions) -> None:
        self._market, self._exemptions = market, exemptions
        self._stated: dict[date, tuple[Loads, Loads]] = {}  # on the day's first statement and on its latest
        self._reported: dict[date, dict[LoadRun, Loads]] = {}
        self._excluded: dict[date, dict[Exclusion, Loads]] = {}
        self._coming: dict[date, set[date]] = {}  # the operating days with a new statement, by its day
        self.restated: list[date] = []  # those whose new statement the current job is to follow

    def months(self) -> list[Month]:
        """The months that have any load, the latest first."""
        return sorted({month_of(day) for day in (*self._stated, *self._reported)}, reverse=True)

    def charged(self, day: date) -> Trace:
        """Each QSE's load that bears the uplift charge, by the day's latest statement."""
        load, excluded = self._load(day, is_initial=False), self._excluded.get(day, {})
        return figure(
            "own load",
            self._charged(day, load),
            figure("Adjusted metered load", load, unit="MWh"),
            *(
                figure(label, excluded[reason], unit="MWh")
                for reason, label in _EXCLUSIONS.items()
                if reason in excluded
            ),
            unit="MWh",
            formula="load − what is left out, and at least zero",
        )

    def has_load(self, day: date) -> bool:
        return day in self._stated or day in self._reported

    def initial_in(self, month: Month) -> Loads:
        """Each QSE's charged load in a month, by its initial statements."""
        each_day = (self._charged(day, self._load(day, is_initial=True)) for day in _days_of(month))
        return summed(part for loads in each_day for part in loads.items())

    def exempt_in(self, month: Month) -> Loads:
        return summed(part for day in _days_of(month) for part in self._excluded.get(day, {}).get("exempt", {}).items())

    def _load(self, day: date, is_initial: bool) -> Loads:
        """A later run replaces only the QSEs that it names, and only from the day of its statement."""
        if day in self._stated:
            return self._stated[day][0 if is_initial else 1]
        load, runs = Loads(), self._reported.get(day, {})
        for run in ("initial",) if is_initial else get_args(LoadRun):
            if run in runs and statement_day(self._market, day, f"rtm_{run}") <= self._market.today:
                load |= runs[run]
        return load

    def _charged(self, day: date, load: Loads) -> Loads:
        exempt = self._exemptions.in_month(month_of(day), "uplift_charge")
        excluded = summed(part for own in self._excluded.get(day, {}).values() for part in own.items())
        return summed((qse, charged_load(it, excluded.get(qse, 0))) for qse, it in load.items() if qse not in exempt)

    @applies
    def _issued(self, event: StatementsIssued) -> None:
        if event.market == "rtm" and event.load:
            day = event.operating_day
            self._stated[day] = self._stated[day][0] if day in self._stated else event.load, event.load
            self._coming.setdefault(event.issued, set()).add(day)

    @applies
    def _load_reported(self, event: DailyLoadReported) -> None:
        self._reported.setdefault(event.day, {}).setdefault(event.run, {})[event.participant_id] = event.energy
        self._coming.setdefault(statement_day(self._market, event.day, f"rtm_{event.run}"), set()).add(event.day)

    @applies
    def _load_excluded(self, event: LoadExcluded) -> None:
        self._excluded.setdefault(event.day, {}).setdefault(event.reason, {})[event.participant_id] = event.energy

    @applies
    def _job_due(self, event: JobDue) -> None:
        if event.job == "uplift" and "uplift" not in event.without:
            posted = [day for day in self._coming if day <= self._market.today]
            self.restated = sorted(set[date]().union(*map(self._coming.pop, posted)))


def default_charge_shares(activity: Activity, load: DailyLoad, month: Month) -> ActivityShares | None:
    """SDCMMARS by a month's activity. Defaulters count, and exempt load and participants do not (Protocols 26)."""
    exempt = activity.exemptions.in_month(month, "default_charge")
    firms, exempt_load = without_participants(activity.counted(month, _DEFAULT_CHARGE), exempt), load.exempt_in(month)
    for own in firms.values():
        own["URTAML"] = {qse: charged_load(it, exempt_load.get(qse, 0)) for qse, it in own.get("URTAML", {}).items()}
    closed_out = {firm for firm, it in activity.standings.firms.items() if it.standing == "closed_out"}
    return largest_totals(month, firms, _DEFAULT_CHARGE).without(closed_out)


def _days_of(month: Month) -> Iterator[date]:
    return days(first_day(month), last_day(month))
