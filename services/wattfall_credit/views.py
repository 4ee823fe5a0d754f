"""Keeps the status documents behind the reports of exposure, its history, DIE and price exclusions."""

from collections.abc import Callable, Iterable
from datetime import date
from functools import partial

from wattfall_core.events.credit import CAUSES, Cause, Exposure, ExposureAssessed
from wattfall_core.events.inputs.credit import PricesExcluded
from wattfall_core.events.payments import CycleOpened, PaymentsApplied
from wattfall_core.events.turns import FollowerFailed, FollowerRecovered, JobDue
from wattfall_core.market import Market
from wattfall_core.model import CounterPartyId, CycleId
from wattfall_core.money import Cents, decimal, divide, plain
from wattfall_core.service import Outages, explains
from wattfall_core.state import Body, Changes, State, applies
from wattfall_core.times import Month, local
from wattfall_credit.accounts import CreditAccounts
from wattfall_credit.assessment import AsOf, OutdatedFirms
from wattfall_credit.explanations import basis_trace, crr_trace, exposure_trace, liability_trace
from wattfall_credit.formulas import CreditPosition, leaves_die, to_cents
from wattfall_credit.incremental.bases import Share, percent
from wattfall_credit.liability.formulas import COMPONENTS
from wattfall_credit.reports import REPORTS
from wattfall_credit.valuation.interface import Caveats, MonthValue, Valuation

# The collections that show a valuation's months, shares or largest paths. Their keys are firms.
WITH_DETAILS = frozenset({"exposure-by-month", "exposure-by-basis", "explanations.fce", "explanations.basis"})
_AMOUNTS = [name for name in (*Exposure.model_fields, "fce") if name not in ("status", "incomplete", "liability")]
_AMOUNTS_IN_HISTORY = ("fceobl", "fceopt", "die", "fce", "exposure", "security")
_COMPONENTS_IN_HISTORY = REPORTS["liability-history"].columns[2:]
_ByDay = dict[str, Exposure]  # as each day ended
_Moves = list[tuple[str, dict[Cause, tuple[Cents, Cents]]]]  # each assessment's day, and its changes by cause


class ExposureView(State):
    """Each firm's last recorded exposure, with its reports, also by month and by basis, and its explanations."""

    def __init__(
        self,
        accounts: CreditAccounts,
        as_of: AsOf,
        valuation: Valuation,
        outdated: OutdatedFirms,
        outages: Outages,
        changes: Changes,
        position_of: Callable[[CounterPartyId], CreditPosition],
    ) -> None:
        self._position_of = position_of
        self._accounts, self._as_of, self._valuation = accounts, as_of, valuation
        self._outdated, self._outages, self._changes = outdated, outages, changes
        self.exposures: dict[CounterPartyId, Exposure] = {}

    @applies
    def _assessed(self, event: ExposureAssessed) -> None:
        for firm, it in event.exposures.items():
            before = self.exposures.get(firm)
            if it.liability != (before.liability if before else None):
                self._changes.show("liability", firm, partial(_liability_rows, firm, it.liability))
        self.exposures.update(event.exposures)
        self._outdated.to_show.update(event.exposures)
        self.show_outdated()

    def show_outdated(self) -> None:
        self._changes.later("outdated firms", self._show_outdated)

    @applies
    def _staleness_changed(self, event: FollowerFailed | FollowerRecovered) -> None:
        self.show_again(self.exposures)

    def show_again(self, firms: Iterable[CounterPartyId]) -> None:
        """Publish these firms' recorded exposures, although they may not have changed."""
        for firm in filter(self.exposures.__contains__, firms):
            self._changes.show("exposure", firm, partial(self._row, firm))

    def _show_outdated(self) -> None:
        """Publish every outdated firm, and not only those assessed anew: parts can change where a total does not."""
        self._valuation.refresh()
        outdated, changes = self._outdated, self._changes
        for firm in sorted(outdated.to_show & self.exposures.keys()):
            changes.show("exposure", firm, partial(self._row, firm))
            explains("credit", changes, firm, partial(self._exposure_explained, firm))
        for firm in sorted(outdated.to_show_by_month & self.exposures.keys()):
            changes.show("exposure-by-month", firm, partial(self._months, firm))
            explains("fce", changes, firm, partial(self._crrs_explained, firm))
        for firm in sorted(outdated.to_show_by_basis & self.exposures.keys()):
            changes.show("exposure-by-basis", firm, partial(self._bases, firm))
            explains("basis", changes, firm, partial(self._bases_explained, firm))
        outdated.to_show, outdated.to_show_by_month, outdated.to_show_by_basis = set(), set(), set()

    def _row(self, firm: CounterPartyId) -> Body:
        return exposure_row(firm, self.exposures[firm], self._valuation.caveats(firm), self._outages)

    def _months(self, firm: CounterPartyId) -> Body | None:
        rows = [_month_row(it) for it in self._valuation.months(firm) if it.has_obligations or it.option_mwh]
        return {"counter_party": firm, "rows": rows} if rows else None

    def _bases(self, firm: CounterPartyId) -> Body | None:
        shares = self._valuation.shares(firm)
        total = sum(it.mwh for it in shares)
        return {"counter_party": firm, "rows": [_basis_row(it, total) for it in shares]} if shares else None

    def _bases_explained(self, firm: CounterPartyId) -> Body | None:
        return basis_trace(firm, shares).told_to() if (shares := self._valuation.shares(firm)) else None

    def _exposure_explained(self, firm: CounterPartyId) -> Body:
        if self._as_of.has_full_tpe(firm) and (liability := self._position_of(firm).liability):
            return liability_trace(firm, self.exposures[firm], liability).told_to()
        rules, caveats = self._as_of.rules, self._valuation.caveats(firm)
        return exposure_trace(firm, rules, self.exposures[firm], self._accounts[firm], caveats).told_to()

    def _crrs_explained(self, firm: CounterPartyId) -> Body | None:
        if not (portfolios := self._valuation.months(firm)):
            return None
        return crr_trace(firm, self.exposures[firm], portfolios, *self._valuation.largest_paths(firm)).told_to()


def exposure_row(
    firm: CounterPartyId, it: Exposure, caveats: Caveats, outages: Outages, is_provisional: bool = False
) -> Body:
    return {
        "counter_party": firm,
        **{name: plain(getattr(it, name)) for name in _AMOUNTS},
        "status": it.status,
        "method": "simplified" if it.liability is None else "protocols_2026",
        "use": decimal(divide(it.exposure * 1000, it.security), 1) if it.security > 0 else "",
        **caveats._asdict(),
        "stale": ", ".join(f"{name} since {local(it.since)}" for name, it in outages.stale.items()),
        "provisional": "yes" if is_provisional else "",
    }


def _liability_rows(firm: CounterPartyId, amounts: dict[str, Cents] | None) -> Body | None:
    if amounts is None:
        return None
    return {
        "counter_party": firm,
        "rows": [{"component": it, "amount": plain(amounts.get(it, 0))} for it in COMPONENTS],
    }


def _month_row(portfolio: MonthValue) -> Body:
    mwh, day = portfolio.mwh, portfolio.pwa_day
    return {
        "month": portfolio.month,
        "obligation_mwh": f"{mwh:.1f}",
        "pwa": f"{portfolio.at_pwa / mwh:.6f}" if day or portfolio.at_adders is not None else "",
        "pwa_day": date.fromordinal(day).isoformat() if day else "",
        "pwacp": f"{portfolio.at_pwacp / mwh:.6f}" if mwh else "",
        "fceobl": plain(to_cents(portfolio.fceobl)),
        "option_mwh": f"{portfolio.option_mwh:.1f}",
        "fceopt": plain(to_cents(portfolio.fceopt)),
    }


def _basis_row(share: Share, total: float) -> Body:
    return {
        "month": share.month,
        "hedge_type": share.hedge,
        "basis": share.basis,
        "mwh": f"{share.mwh:.1f}",
        "share": percent(share.mwh, total),
        "adders_of": share.adders_of.isoformat() if share.adders_of else "",
        "other_month_mwh": f"{share.other_month_mwh:.1f}" if share.adders_of else "",
    }


class HistoryView(State):
    """The reports of each firm's history and of what changed it. A document is one firm's month.

    Only each firm's latest month is kept in memory, since an earlier one never changes.
    """

    def __init__(self, market: Market, changes: Changes) -> None:
        self._market, self._changes = market, changes
        self._latest: dict[CounterPartyId, tuple[str, _ByDay, _Moves]] = {}

    @applies
    def _assessed(self, event: ExposureAssessed) -> None:
        today, show = self._market.today.isoformat(), self._changes.show
        for firm, exposure in event.exposures.items():
            key = f"{firm} {today[:7]}"
            if firm not in self._latest or self._latest[firm][0] != key:
                self._latest[firm] = key, {}, []
            _, by_day, moves = self._latest[firm]
            replaced, by_day[today] = by_day.get(today, exposure), exposure
            show("exposure-history", key, partial(_history_rows, firm, by_day))
            if exposure.liability is not None or replaced.liability is not None:  # a close-out takes today's row away
                show("liability-history", key, partial(_liability_history, firm, by_day))
            if causes := event.causes.get(firm):
                moves.append((today, causes))
                show("exposure-changes", key, partial(_change_rows, firm, moves))


def _history_rows(firm: CounterPartyId, by_day: _ByDay) -> Body:
    amounts = {name: [plain(getattr(it, name)) for it in by_day.values()] for name in _AMOUNTS_IN_HISTORY}
    columns = {"date": list(by_day), **amounts, "status": [it.status for it in by_day.values()]}
    return {"counter_party": firm, "columns": columns}


def _liability_history(firm: CounterPartyId, by_day: _ByDay) -> Body | None:
    days = {day: it.liability for day, it in by_day.items() if it.liability is not None}
    amounts = {name: [plain(it.get(name, 0)) for it in days.values()] for name in _COMPONENTS_IN_HISTORY}
    return {"counter_party": firm, "columns": {"date": list(days), **amounts}} if days else None


def _change_rows(firm: CounterPartyId, moves: _Moves) -> Body:
    sums: dict[tuple[str, int], tuple[Cents, Cents]] = {}
    for day, causes in moves:
        for cause, (fce, exposure) in causes.items():
            key = day, CAUSES.index(cause)
            before = sums.get(key, (0, 0))
            sums[key] = before[0] + fce, before[1] + exposure
    rows = [(day, CAUSES[cause], plain(it[0]), plain(it[1])) for (day, cause), it in sorted(sums.items()) if any(it)]
    names = ("date", "cause", "fce", "exposure")
    return {"counter_party": firm, "columns": {name: [row[n] for row in rows] for n, name in enumerate(names)}}


class DieView(State):
    """The `die-by-month` report: each firm's DIE, by the operating month of its long-term auction invoices."""

    def __init__(self, market: Market, changes: Changes) -> None:
        self._market, self._changes = market, changes
        self._months: dict[CycleId, Month] = {}
        self._die: dict[tuple[CounterPartyId, Month], Cents] = {}
        self._leaving: list[tuple[date, CounterPartyId, Month, Cents]] = []  # payments, each with its `leaves_die`

    @applies
    def _opened(self, event: CycleOpened) -> None:
        if (cycle := event.cycle).long_term:
            self._months[cycle.cycle_id] = cycle.period
            for invoice in cycle.invoices:
                self._add(self._market.counter_party(invoice.participant_id), cycle.period, max(invoice.amount, 0))

    @applies
    def _paid(self, event: PaymentsApplied) -> None:
        for payment in event.payments:
            if month := self._months.get(payment.cycle_id):
                firm = self._market.counter_party(payment.participant_id)
                day = leaves_die(self._market.calendar, self._market.today, payment)
                self._leaving.append((day, firm, month, payment.amount))
        self._drop_paid()

    @applies
    def _job_due(self, event: JobDue) -> None:
        self._drop_paid()

    def _drop_paid(self) -> None:
        for day, firm, month, amount in self._leaving:
            if day <= self._market.today:
                self._add(firm, month, -amount)
        self._leaving = [it for it in self._leaving if it[0] > self._market.today]

    def _add(self, firm: CounterPartyId, month: Month, amount: Cents) -> None:
        if amount:
            die = self._die[firm, month] = self._die.get((firm, month), 0) + amount
            row = {"counter_party": firm, "month": month, "die": plain(die)} if die else None
            self._changes.show("die-by-month", f"{firm} {month}", lambda: row)


class ExclusionsView(State):
    """The `price-exclusions` report, which lists those in force."""

    def __init__(self, as_of: AsOf, changes: Changes) -> None:
        self._as_of, self._changes = as_of, changes

    @applies
    def _excluded(self, event: PricesExcluded) -> None:
        in_force = self._as_of.exclusions.get(event.key)
        self._changes.show("price-exclusions", event.key, partial(_exclusion_row, in_force))


def _exclusion_row(excluded: PricesExcluded | None) -> Body | None:
    if excluded is None:
        return None
    row = excluded.model_dump(mode="json", exclude={"one_end", "other_end"})
    return row | {"source": excluded.one_end, "sink": excluded.other_end, "withdrawn": row["withdrawn"] or ""}
