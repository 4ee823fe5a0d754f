"""A what-if's rows: the variant less the baseline, by counter-party."""

from collections.abc import Mapping
from datetime import date

from wattfall_core.declaration import Report
from wattfall_core.events.credit import Status
from wattfall_core.model import CounterPartyId
from wattfall_core.money import Cents, plain
from wattfall_runtime.reports.listing import Row
from wattfall_studies.outcomes import Outcome
from wattfall_studies.study import LABELS, OPERATOR

MONEY = "net$ paid$ received$ drawn$ will_receive$ will_bear$ unsettled$ debt$ claims$ rights$"
CREDIT = (
    "exposure_before$ exposure_after$ security_before$ security_after$ status_before status_after first_status_change"
)
REPORT = Report("Who gains and loses", f"counter_party {MONEY} {CREDIT}")

Outcomes = Mapping[CounterPartyId, Outcome]
Statuses = Mapping[date, Status]


def compared(
    at_end: tuple[Outcomes, Outcomes],
    settled: tuple[Outcomes, Outcomes],
    statuses: tuple[Mapping[CounterPartyId, Statuses], Mapping[CounterPartyId, Statuses]],
    last_day: date,
) -> list[Row]:
    """Those for whom anything differs, the greatest loss first. `settled` is once the open invoices are paid out."""
    nets = {firm: it.net - settled[0].get(firm, Outcome()).net for firm, it in settled[1].items() if firm != OPERATOR}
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
    money["unsettled"] += net - (after.net - before.net)
    return money | {"net": net}


def _first_change(before: Statuses, after: Statuses, last_day: date) -> str:
    """A call can come and go before the last day, so the first day that ends otherwise is named."""
    was = now = "ok"
    for day in sorted(it for it in {*before, *after} if it <= last_day):
        was, now = before.get(day, was), after.get(day, now)
        if was != now:
            return f"{day}: {now} instead of {was}"
    return ""
