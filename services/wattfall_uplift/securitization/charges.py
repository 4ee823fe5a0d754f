"""Shares and invoices the monthly default charge and the daily uplift charge (Protocols 26 and 27).

The bonds' trustee is the one payee of each cycle. What a short-pay cuts from it is its claim, which the next charge of
that kind funds, as an uplift funds other payees' claims.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import date
from typing import NamedTuple

from wattfall_core.alerts import Alerts
from wattfall_core.billing import Defaults, fundings, invoices_of
from wattfall_core.events.base import Event
from wattfall_core.events.billing import SECURITIZATION_KINDS, Cycle, CycleInvoiced, CycleKind, Funding, Item
from wattfall_core.events.securitization import SECTIONS, Charge
from wattfall_core.market import Market
from wattfall_core.model import CycleId, ParticipantId
from wattfall_core.money import Cents, summed
from wattfall_core.state import State, applies
from wattfall_core.terms import Run, posting_day, statement_day
from wattfall_core.times import DAY, Month, add_months, days, first_day, month_of, months
from wattfall_core.trace import Trace, allocation, figure, sum_by_party, sum_of
from wattfall_uplift.activity import Activity
from wattfall_uplift.events import ChargeNoticed, ChargeShared
from wattfall_uplift.securitization.records import DailyLoad, Notices, default_charge_shares

LONGEST_TO_INITIAL = 40 * DAY  # from an operating day to its initial statement, whatever the parameters and holidays


class Line(NamedTuple):
    """One line on a cycle's invoices, with the explanation of each recipient's amount."""

    description: str
    period: str
    trace: Trace


def default_charge_day(market: Market, month: Month) -> date:
    """When a month's default charge is invoiced."""
    start = first_day(month)
    return market.calendar.business_days_after(start - DAY, market.parameters_on(start).default_charge_business_day)


def charge_due_date(market: Market, charge: Charge, invoice_date: date) -> date:
    rules = market.parameters_on(invoice_date)
    bank_days = rules.default_charge_due_bank_days if charge == "default" else rules.uplift_charge_due_bank_days
    return market.calendar.bank_days_after(invoice_date, bank_days)


def latest_posted_month(market: Market, day: date, run: Run) -> Month:
    """The latest month whose days all have their initial or final statements by then."""
    month = add_months(month_of(day), -1)
    while posting_day(market, month, run) > day:
        month = add_months(month, -1)
    return month


class Charges(State):
    """What each month and day has been charged. `issue` answers the `uplift` job with whatever is due."""

    def __init__(
        self, market: Market, notices: Notices, activity: Activity, load: DailyLoad, defaults: Defaults
    ) -> None:
        self._market, self._notices, self._activity, self._load = market, notices, activity, load
        self._defaults = defaults
        self._shared: dict[str, tuple[int, dict[ParticipantId, Cents]]] = {}  # by period: its latest version
        self._issued = Counter[str]()  # cycles, by kind and date

    def charged(self, period: str) -> dict[ParticipantId, Cents]:
        """What a month or an operating day has been charged so far."""
        return self._shared[period][1] if period in self._shared else {}

    def issue(self, alerts: Alerts) -> Iterator[Event]:
        """A charge with nothing to share it by waits, with an alert, and holds up no other."""
        waiting: dict[str, str] = {}
        yield from self._default_charge(waiting)
        yield from self._reallocation()
        yield from self._uplift_charge(waiting)
        yield from alerts.exactly("securitization_waits", waiting)

    def _default_charge(self, waiting: dict[str, str]) -> Iterator[Event]:
        market, activity, lines = self._market, self._activity, list[tuple[Line, ChargeNoticed]]()
        if not (start := self._notices.billed_from.get("default")):
            return
        for month in months(month_of(start), month_of(market.today)):
            if month in self._shared or not (notice := self._notices.on("default", first_day(month))):
                continue
            if not start <= (day := default_charge_day(market, month)) <= market.today:
                continue
            basis = latest_posted_month(market, day, "final")
            bases = basis, activity.stand_ins.get(basis, basis)
            if not (
                shares := next(filter(None, (default_charge_shares(activity, self._load, it) for it in bases)), None)
            ):
                waiting[month] = (
                    f"The default charge of this month waits for the activity of {basis}. "
                    "Send it, or name another month with a use_activity decision."
                )
                continue
            shared = shares.allocation(figure("TSDCMA", notice.amount))
            trace = figure(f"SDCRSCP for {month}", shared.parts, shared, formula="TSDCMA × SDCMMARS")
            mwh = summed(part for members in shares.member_mwh.values() for part in members.items())
            yield self._version("default", month, "securitization_default", mwh, trace)
            lines.append((Line("Securitization default charge", month, trace), notice))
        if lines:
            yield self._charge_invoices("default", "securitization_default", lines)

    def _uplift_charge(self, waiting: dict[str, str]) -> Iterator[Event]:
        market, lines = self._market, list[tuple[Line, ChargeNoticed]]()
        if not (start := self._notices.billed_from.get("uplift")):
            return
        for day in days(start - LONGEST_TO_INITIAL, market.today):
            if (period := day.isoformat()) in self._shared or not (notice := self._notices.on("uplift", day)):
                continue
            if not start <= statement_day(market, day, "rtm_initial") <= market.today:
                continue
            if (load := self._load.charged(day)).total:
                trace = _lasucamt(day, notice.amount, load)
                yield self._version("uplift", period, "securitization_uplift", load.parts, trace)
                lines.append((Line("Securitization uplift charge", period, trace), notice))
            elif self._load.has_load(day) or day >= (market.first_day or day):
                waiting[period] = "The uplift charge of this day waits: no QSE has load that bears it. Send its load."
        if lines:
            yield self._charge_invoices("uplift", "securitization_uplift", lines)

    def _reallocation(self) -> Iterator[Event]:
        """Share again each charged day that has a later statement, and bill the differences, which sum to zero."""
        lines = []
        for day in self._load.restated:
            if (period := day.isoformat()) not in self._shared or not (load := self._load.charged(day)).total:
                continue
            before = figure("Charged before", self.charged(period))
            now = _lasucamt(day, before.total, load)
            if change := summed([*now.parts.items(), *((qse, -it) for qse, it in before.parts.items())]):
                yield self._version("uplift", period, "securitization_reallocation", load.parts, now)
                trace = figure(f"Reallocation for {day}", change, now, before, formula="LASUCAMT − charged before")
                lines.append(Line("Securitization uplift charge, reallocated", period, trace))
        if lines:
            yield self._invoices("uplift", "securitization_reallocation", lines)

    def _charge_invoices(
        self, charge: Charge, kind: CycleKind, charged: Sequence[tuple[Line, ChargeNoticed]]
    ) -> CycleInvoiced:
        """The charges, raised by what earlier ones left uncollected, and their remittance to the trustee."""
        lines, funds = [line for line, _ in charged], tuple[Funding, ...]()
        if unremitted := {it.cycle_id: it.amount for it in self._defaults.unremitted if it.kind == kind}:
            rest = sum_of("uncollected", *(figure(f"In {it}", amount) for it, amount in unremitted.items()))
            own = sum_by_party("own charge", *(it.trace for it in lines))
            raised = allocation("Raise for earlier short-pays", rest, figure(own.label, own.parts), "all the charges")
            lines.append(Line("Raise for what earlier charges left uncollected", "", raised))
            funds = fundings(unremitted.items(), raised.parts)
        for line, notice in charged:
            remitted = figure(f"Remitted for {line.period}", {notice.trustee: -notice.amount})
            lines.append(Line(f"{line.description}, remitted to the trustee", line.period, remitted))
        return self._invoices(charge, kind, lines, funds)

    def _invoices(
        self, charge: Charge, kind: CycleKind, lines: Sequence[Line], funds: tuple[Funding, ...] = ()
    ) -> CycleInvoiced:
        market, cycle_id = self._market, self._cycle_id(kind)
        due = charge_due_date(market, charge, market.today)
        label = f"{lines[0].description}, invoiced on {market.today}"
        invoiced = sum_by_party(label, *(it.trace for it in lines), section=SECTIONS[charge])
        cycle = Cycle(
            cycle_id=cycle_id,
            kind=kind,
            period=lines[0].period if charge == "default" else "",
            invoice_date=market.today,
            due_date=due,
            payout_date=market.calendar.next_joint_day(due),
            invoices=invoices_of(cycle_id, invoiced.parts),
            funds=funds,
        )
        items = (Item(description=it.description, period=it.period, amounts=it.trace.parts) for it in lines)
        return CycleInvoiced(issuer="uplift", cycle=cycle, items=tuple(items), trace=invoiced)

    def _cycle_id(self, kind: CycleKind) -> CycleId:
        """A job that is run again on the same day can issue a second cycle of a kind."""
        series = f"{kind}-{self._market.today}"
        return f"{series}-{self._issued[series] + 1}" if series in self._issued else series

    def _version(
        self, charge: Charge, period: str, kind: CycleKind, mwh: dict[ParticipantId, int], shared: Trace
    ) -> ChargeShared:
        number = self._shared[period][0] + 1 if period in self._shared else 1
        return ChargeShared(
            charge=charge, period=period, number=number, cycle_id=self._cycle_id(kind), mwh=mwh, amounts=shared.parts
        )

    @applies
    def _charge_shared(self, event: ChargeShared) -> None:
        self._shared[event.period] = event.number, event.amounts

    @applies
    def _invoiced(self, event: CycleInvoiced) -> None:
        if event.cycle.kind in SECURITIZATION_KINDS:
            series = f"{event.cycle.kind}-{event.cycle.invoice_date}"
            self._issued[series] += 1


def _lasucamt(day: date, sucda: Cents, load: Trace) -> Trace:
    return allocation(f"LASUCAMT for {day}", figure("SUCDA", sucda), load, "all QSEs' load")
