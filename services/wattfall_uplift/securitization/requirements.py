"""What each firm must hold in escrow for the securitization charges: SDCCE and LASUCCE (Protocols 26 and 27)."""

from collections.abc import Iterable, Iterator, Mapping

from wattfall_core.events.base import Event
from wattfall_core.events.securitization import SECTIONS, Charge, EscrowRequired
from wattfall_core.market import Market
from wattfall_core.model import CounterPartyId
from wattfall_core.money import Cents, Energy, dollars, summed
from wattfall_core.state import State, applies
from wattfall_core.terms import posting_day
from wattfall_core.times import DAY, Month, last_day
from wattfall_core.trace import Trace, figure
from wattfall_uplift import formulas
from wattfall_uplift.activity import Activity
from wattfall_uplift.events import NewLoadEstimated
from wattfall_uplift.securitization.records import DailyLoad, Notices, default_charge_shares


class EscrowRequirements(State):
    """Works both requirements out afresh on each business day, and announces one that has changed."""

    def __init__(self, market: Market, notices: Notices, activity: Activity, load: DailyLoad) -> None:
        self._market, self._notices, self._activity, self._load = market, notices, activity, load
        self._estimates: dict[CounterPartyId, NewLoadEstimated] = {}
        self._announced: dict[Charge, Trace] = {}

    def review(self) -> Iterator[Event]:
        for charge in sorted(self._notices.billed_from):
            required = self._sdcce() if charge == "default" else self._lasucce()
            if required and required != self._announced.get(charge):
                yield EscrowRequired(charge=charge, trace=required)

    def new_firms(self) -> dict[CounterPartyId, Energy]:
        """The estimated load of each firm that is still new."""
        since = self._market.today - self._market.parameters.new_firm_escrow_days * DAY
        return {firm: it.energy for firm, it in sorted(self._estimates.items()) if last_day(it.first_month) >= since}

    def _sdcce(self) -> Trace | None:
        """None until a month with activity has its initial statements."""
        each_month = (
            default_charge_shares(self._activity, self._load, it) for it in self._posted(self._activity.months)
        )
        if not (shares := next(filter(None, each_month), None)):
            return None
        coming, whole = self._notices.in_escrow("default"), sum(shares.firm_mwh.values())
        return self._requirement(
            "default",
            {firm: formulas.sdcce(coming, formulas.ratio_share(it, whole)) for firm, it in shares.firm_mwh.items()},
            figure(
                f"its largest total in {shares.month}",
                shares.firm_mwh,
                note=shares.total_names,
                unit="MWh",
                by_counter_party=True,
            ),
            figure("those of all firms", whole, unit="MWh"),
            formula=f"SDCMMARS × the next {len(coming)} months' TSDCMA of {dollars(sum(coming))}",
        )

    def _lasucce(self) -> Trace | None:
        """None until a month with load has its initial statements."""
        market = self._market
        each_month = ((it, self._load.initial_in(it)) for it in self._posted(self._load.months()))
        month, by_qse = next((it for it in each_month if it[1]), ("", {}))
        if not by_qse:
            return None
        load, whole = summed((market.counter_party(qse), it) for qse, it in by_qse.items()), sum(by_qse.values())
        new, coming = self.new_firms(), self._notices.in_escrow("uplift")
        shares = {it: formulas.escrow_load_share(load.get(it, 0), whole, new.get(it, 0)) for it in sorted(load | new)}
        floor = "its share is at least this ÷ (all firms' load + this)"
        return self._requirement(
            "uplift",
            {firm: formulas.lasucce(coming, share) for firm, share in shares.items()},
            figure(f"its load in {month}", load, unit="MWh", by_counter_party=True),
            figure("its estimate as a new firm", new, unit="MWh", by_counter_party=True, note=floor),
            figure("all firms' load", whole, unit="MWh"),
            formula=f"its share of load × the next {len(coming)} days' SUCDA of {dollars(sum(coming))}",
        )

    def _posted(self, known: Iterable[Month]) -> Iterator[Month]:
        """Those of the months whose days all have their initial statements, the latest first."""
        return (
            it for it in sorted(known, reverse=True) if posting_day(self._market, it, "initial") <= self._market.today
        )

    def _requirement(
        self, charge: Charge, amounts: Mapping[CounterPartyId, Cents], *inputs: Trace, formula: str
    ) -> Trace:
        standings = self._activity.standings
        return figure(
            "SDCCE" if charge == "default" else "LASUCCE",
            {firm: it for firm, it in amounts.items() if it and standings[firm].standing != "closed_out"},
            *inputs,
            formula=formula,
            section=SECTIONS[charge],
            by_counter_party=True,
        )

    @applies
    def _estimated(self, event: NewLoadEstimated) -> None:
        self._estimates[event.counter_party] = event

    @applies
    def _required(self, event: EscrowRequired) -> None:
        self._announced[event.charge] = event.trace
