"""The documents behind the forecast's reports: one for each participant, one of totals, and one of all cycles."""

from collections.abc import Callable
from functools import partial

from wattfall_core.events.forecast import ExpectedSale, ForecastRevised
from wattfall_core.events.payments import CycleCutOff
from wattfall_core.model import ParticipantId
from wattfall_core.money import ENERGY_PLACES, plain, trimmed
from wattfall_core.service import explains
from wattfall_core.state import Body, Changes, State, applies
from wattfall_core.trace import Trace, figure, sum_of
from wattfall_forecast.current import CurrentState
from wattfall_forecast.outlook import UNFUNDED, Outlook


class ForecastView(State):
    """Publishes the latest forecast. `detail` gives the payments behind its totals."""

    def __init__(self, current: CurrentState, changes: Changes, detail: Callable[[ForecastRevised], Outlook]) -> None:
        self._market, self._payments, self._changes, self._detail = current.market, current.payments, changes, detail
        self._latest = ForecastRevised()

    @applies
    def _revised(self, event: ForecastRevised) -> None:
        self._changes.show("forecast-totals", "all", self._totals)  # first, so that it waits for none of the others
        parties = {*self._latest.receives, *self._latest.bears, *event.receives, *event.bears}
        for firm in sorted({it.counter_party for it in (*self._latest.sales, *event.sales)}):
            sales = [it for it in event.sales if it.counter_party == firm]
            self._changes.show("forecast-sales", f"sales-{firm}", partial(_sales, firm, sales))
            explains("forecast", self._changes, f"sales-{firm}", partial(_sales_explanation, firm, sales))
        self._latest = event
        for party in sorted(parties):
            self._changes.show("forecast", party or "?", partial(self._own, party))
        self._changes.show("forecast-cycles", "all", self._cycles)

    @applies
    def _cut_off(self, event: CycleCutOff) -> None:
        """A cut that was expected has come, which need not bring a new forecast."""
        if event.cuts and self._has_repayments():
            self._changes.show("forecast-cycles", "all", self._cycles)

    def _has_repayments(self) -> bool:
        return bool(self._latest.by_source or self._latest.unfunded)

    def _cycles(self) -> Body:
        rows = [
            {
                "cycle_id": cycle_id,
                "basis": "cut" if self._payments.is_cut_off(cycle_id) else "expected",
                "date": str(day or ""),
                "source": source,
                "amount": plain(amount),
            }
            for cycle_id, day, source, amount in (
                self._detail(self._latest).by_cycle() if self._has_repayments() else ()
            )
        ]
        return {"rows": rows}

    def _own(self, party: ParticipantId) -> Body | None:
        latest = self._latest
        if party not in latest.receives and party not in latest.bears:
            return None
        return {
            "participant_id": party,
            "counter_party": self._market.counter_party(party),
            "receives_in_all": plain(latest.receives.get(party, 0)),
            "bears_in_all": plain(latest.bears.get(party, 0)),
            "rows": self._detail(latest).rows_of(party),
        }

    def _totals(self) -> Body:
        latest = self._latest
        end = latest.end_date.isoformat() if latest.end_date else ""
        rows = [
            {"source": source, "amount": plain(amount), "end_date": end} for source, amount in latest.by_source.items()
        ]
        unfunded = [{"source": UNFUNDED, "amount": plain(latest.unfunded), "end_date": ""}]
        return {"rows": rows + unfunded if latest.unfunded else rows}


def _sales(firm: str, sales: list[ExpectedSale]) -> Body | None:
    return {"figure_id": f"sales-{firm}", "counter_party": firm, "rows": list(map(_sale, sales))} if sales else None


def _sale(sale: ExpectedSale) -> Body:
    estimate = sale.estimate
    return {
        "lot_id": sale.lot_id,
        "basis": "estimate" if estimate else "sold",
        "sale_date": str(sale.sale_date or ""),
        "payout_date": str(sale.payout_date),
        "at_clearing_prices": plain(estimate.at_clearing_prices) if estimate else "",
        "haircut": plain(estimate.haircut) if estimate else "",
        "amount": plain(sale.amount),
        "mwh": trimmed(estimate.energy, ENERGY_PLACES) if estimate else "",
        "unpriced_mwh": trimmed(estimate.unpriced, ENERGY_PLACES) if estimate else "",
    }


def _sales_explanation(firm: str, sales: list[ExpectedSale]) -> Body | None:
    label = f"Expected from the CRRs of {firm}"
    return sum_of(label, *map(_sale_trace, sales), section="16.11.6").told_to() if sales else None


def _sale_trace(sale: ExpectedSale) -> Trace:
    if not (estimate := sale.estimate):
        return figure(f"Price of lot {sale.lot_id}", sale.amount, note=f"taken as applied on {sale.payout_date}")
    return figure(
        f"Estimate for lot {sale.lot_id}" if sale.lot_id else "Estimate, if they are repossessed",
        sale.amount,
        figure("At the latest clearing prices", estimate.at_clearing_prices, formula="Σ price × MW × hours"),
        figure("Haircut", estimate.haircut, formula="lot_haircut_percent × Σ |price × MW × hours|"),
        figure("CRRs of the months after the sale", estimate.energy, unit="MWh"),
        figure("Of which unpriced, and counted as nothing", estimate.unpriced, unit="MWh"),
        formula="max(0, value − haircut)",
        note=f"an estimate, and no bid: taken as sold on {sale.sale_date} and applied on {sale.payout_date}",
    )
