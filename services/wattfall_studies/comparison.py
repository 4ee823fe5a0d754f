"""A what-if's rows: where each counter-party stands with the change, less where it stands without."""

from collections.abc import Callable, Iterable, Mapping
from datetime import date
from typing import NamedTuple

from wattfall_core import accounts
from wattfall_core.declaration import Report
from wattfall_core.events.billing import is_operator
from wattfall_core.events.credit import Exposure, Status
from wattfall_core.model import CounterPartyId, ParticipantId
from wattfall_core.money import Cents, plain
from wattfall_runtime.reports.listing import Row
from wattfall_studies.study import LABELS, OPERATOR, UNNAMED
from wattfall_studies.tally import Tally

MONEY = "net$ paid$ received$ drawn$ will_receive$ will_bear$ unsettled$ debt$ claims$ rights$"
CREDIT = (
    "exposure_before$ exposure_after$ security_before$ security_after$ status_before status_after first_status_change"
)
REPORT = Report("Who gains and loses", f"counter_party {MONEY} {CREDIT}")


class Outcome(NamedTuple):
    """Where a counter-party stands in one run. The amounts are money columns of REPORT."""

    paid: Cents = 0
    received: Cents = 0
    drawn: Cents = 0
    will_receive: Cents = 0
    will_bear: Cents = 0
    debt: Cents = 0
    claims: Cents = 0
    rights: Cents = 0
    position: Exposure = Exposure()

    @property
    def itemised(self) -> Cents:
        """The part of its gain that has a column of its own. The rest is `unsettled`."""
        return self.received - self.paid - self.drawn + self.will_receive - self.will_bear


Outcomes = Mapping[CounterPartyId, Outcome]
Statuses = Mapping[date, Status]


def outcomes(tally: Tally) -> dict[CounterPartyId, Outcome]:
    """Each party's money. Only the difference between two runs means anything."""
    forecast = tally.forecast
    return {firm: _outcome(tally, firm, members) for firm, members in tally.members().items()} | {
        UNNAMED: Outcome(will_bear=forecast.bears.get(UNNAMED, 0)),
        OPERATOR: Outcome(will_receive=_sum(forecast.receives, filter(is_operator, forecast.receives))),
    }


def _outcome(tally: Tally, firm: CounterPartyId, members: list[ParticipantId]) -> Outcome:
    def owed_to(account: Callable[[str], str]) -> Cents:
        return sum(tally.owed_to(account, it) for it in members)

    cash, position = tally.cash, tally.exposures[firm]
    return Outcome(
        paid=_sum(cash.applied, members) + tally.credit_of(firm),
        received=_sum(cash.received, members),
        drawn=_sum(cash.drawn, members),
        will_receive=_sum(tally.forecast.receives, members),
        will_bear=_sum(tally.forecast.bears, members),
        debt=position.past_due,
        claims=owed_to(accounts.claims),
        rights=owed_to(accounts.rights),
        position=position,
    )


def _sum(amounts: Mapping[str, Cents], parties: Iterable[str]) -> Cents:
    return sum(amounts.get(it, 0) for it in parties)


def compared(
    at_end: tuple[Outcomes, Outcomes],
    gains: tuple[Mapping[CounterPartyId, Cents], Mapping[CounterPartyId, Cents]],
    statuses: tuple[Mapping[CounterPartyId, Statuses], Mapping[CounterPartyId, Statuses]],
    last_day: date,
) -> list[Row]:
    """A row for each party for which anything differs, the greatest loss first.

    Each pair is the baseline and the variant. `at_end` is on the last day, and `gains` are those in the end.
    """
    nets = {firm: gains[1].get(firm, 0) - gains[0].get(firm, 0) for firm in at_end[1]}
    nets[OPERATOR] = -sum(nets.values())
    ranked = []
    for firm, after in at_end[1].items():
        before = at_end[0].get(firm, Outcome())
        money = _differences(before, after, nets[firm])
        first = _first_change(statuses[0].get(firm, {}), statuses[1].get(firm, {}), last_day)
        was, now = ((it.position.exposure, it.position.security, it.position.status) for it in (before, after))
        if any(money.values()) or first or was != now:
            row = dict.fromkeys(REPORT.columns, "") | {name: plain(it) for name, it in money.items()}
            row["counter_party"] = LABELS.get(firm, firm)
            if firm not in LABELS:
                for side, (exposure, security, status) in (("before", was), ("after", now)):
                    row |= {f"exposure_{side}": plain(exposure), f"security_{side}": plain(security)}
                    row |= {f"status_{side}": status, "first_status_change": first}
            ranked.append(((firm in LABELS, nets[firm], was[0] - now[0], firm), row))
    return [row for _, row in sorted(ranked, key=lambda it: it[0])]


def _differences(before: Outcome, after: Outcome, net: Cents) -> dict[str, Cents]:
    money = {name: getattr(after, name) - getattr(before, name) for name in Outcome._fields if name != "position"}
    return money | {"net": net, "unsettled": net - (after.itemised - before.itemised)}


def _first_change(before: Statuses, after: Statuses, last_day: date) -> str:
    """The first day that ends with another credit status, in words. A call can come and go before the last day."""
    was = now = "ok"
    for day in sorted(it for it in {*before, *after} if it <= last_day):
        was, now = before.get(day, was), after.get(day, now)
        if was != now:
            return f"{day}: {now} instead of {was}"
    return ""
