"""Why a counter-party's exposure is what it is, from the working that the assessment left behind."""

from collections.abc import Sequence
from datetime import date

from wattfall.events.credit import Exposure
from wattfall.money import ENERGY_PLACES, dollars
from wattfall.parameters import Parameters
from wattfall.trace import Trace, figure
from wattfall_credit.portfolio import Portfolio, to_cents
from wattfall_credit.standing import Standing


def explanation(firm: str, rules: Parameters, exposure: Exposure, standing: Standing, caveat: str) -> Trace:
    fce = figure(
        "FCE",
        exposure.fce,
        figure("FCEOBL", exposure.fceobl),
        figure("FCEOPT", exposure.fceopt),
        figure(
            "DIE",
            exposure.die,
            figure("Unpaid on long-term auction invoices", standing.deferred),
            *(figure(f"Paid, and counted until {day}", amount) for day, amount in standing.arrived.items()),
            section="16.11.4.5(1)",
        ),
        formula="FCEOBL + FCEOPT + DIE",
        note=caveat,
    )
    within_year, later, in_later_years = standing.uplift
    uplift = figure(
        "Forecast uplift",
        exposure.uplift,
        figure("Within a year", within_year),
        *(
            [figure("Later", later), figure(f"In the next {rules.later_uplift_years} years", in_later_years)]
            if later
            else []
        ),
        formula=f"within a year + min({rules.later_uplift_percent}% of later, {rules.later_uplift_years} years of it)",
    )
    return figure(
        f"Exposure of {firm}",
        exposure.exposure,
        fce,
        figure("Independent amount", exposure.independent_amount),
        figure("Unpaid invoices that DIE does not count", exposure.unpaid),
        uplift,
        formula="max(0, FCE) + independent amount + unpaid invoices + forecast uplift",
        section="16.11.4.1",
        note=f"status {exposure.status}: security {dollars(exposure.security)}, past due {dollars(exposure.past_due)}",
    )


def by_month(firm: str, exposure: Exposure, portfolios: Sequence[Portfolio]) -> Trace:
    """Apart from the rest, since it is large and changes with prices and positions only."""
    fceobl = figure(
        "FCEOBL",
        exposure.fceobl,
        *(_obligations(it) for it in portfolios if it.points["OBL"]),
        formula="Σ over months of MWh × −min(0, PWA, PWACP)",
        section="16.11.4.5(2)",
        rounding="once, on the sum",
    )
    fceopt = figure(
        "FCEOPT",
        exposure.fceopt,
        *(figure(it.month, to_cents(it.fceopt), _energy(it.option_energy)) for it in portfolios if it.option_energy),
        formula="−Σ option MWh × max(0, adder), from today to the end of next month",
        section="16.11.4.5(3)",
    )
    return figure(f"CRRs of {firm}, by month", None, fceobl, fceopt)


def _obligations(portfolio: Portfolio) -> Trace:
    energy = float(portfolio.energy.sum())
    at_worst = figure("MWh × PWA", None, note="no price history")
    if portfolio.worst_day:
        note = (
            f"PWA {portfolio.at_worst / energy:.4f}, in the window that ended {date.fromordinal(portfolio.worst_day)}"
        )
        at_worst = figure("MWh × PWA", to_cents(portfolio.at_worst), note=note)
    at_auction = figure(
        "MWh × PWACP", portfolio.at_auction_prices, note=f"PWACP {portfolio.at_auction_prices / 100 / energy:.4f}"
    )
    return figure(portfolio.month, to_cents(portfolio.fceobl), _energy(energy), at_worst, at_auction)


def _energy(mwh: float) -> Trace:
    return figure("Volume", round(mwh * 1000) * 10 ** (ENERGY_PLACES - 3), unit="MWh")
