"""Why a counter-party's exposure is what it is, from the working that the assessment left behind."""

from collections.abc import Sequence
from datetime import date

from wattfall_core.events.credit import Exposure
from wattfall_core.money import ENERGY_PLACES, Cents, dollars
from wattfall_core.parameters import Parameters
from wattfall_core.trace import Trace, figure
from wattfall_credit.contributions import Largest
from wattfall_credit.coverage import Caveats
from wattfall_credit.portfolio import Portfolio, to_cents
from wattfall_credit.standing import Standing

_CAVEATS = ("incomplete: no prices for", "history starts only on", "prices end on")


def explanation(firm: str, rules: Parameters, exposure: Exposure, standing: Standing, caveats: Caveats) -> Trace:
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
        note="; ".join(f"{label} {it}" for label, it in zip(_CAVEATS, caveats, strict=True) if it),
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
    owed = figure("Unpaid invoices that DIE does not count", exposure.unpaid)
    if exposure.unbilled:
        unbilled = figure("Unbilled", exposure.unbilled, note=f"upstream's estimate of {standing.estimated}")
        total = max(0, exposure.unpaid + exposure.unbilled)
        owed = figure("Unpaid and unbilled", total, owed, unbilled, formula="max(0, unpaid + unbilled)")
    expiring = f", of which {dollars(exposure.expiring)} expires soon" if exposure.expiring else ""
    return figure(
        f"Exposure of {firm}",
        exposure.exposure,
        fce,
        figure("Independent amount", exposure.independent_amount),
        owed,
        uplift,
        formula="max(0, FCE) + independent amount + unpaid and unbilled + forecast uplift",
        section="16.11.4.1",
        note=f"status {exposure.status}: security {dollars(exposure.security)}{expiring}, "
        f"past due {dollars(exposure.past_due)}, auction credit {dollars(exposure.auction_credit)}",
    )


def by_month(
    firm: str, exposure: Exposure, portfolios: Sequence[Portfolio], obligations: Largest, options: Largest
) -> Trace:
    """Apart from the rest, since it is large and changes with prices and positions only."""
    fceobl = figure(
        "FCEOBL",
        exposure.fceobl,
        *(_obligations(it) for it in portfolios if len(it.obligations)),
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
    paths = _paths("FCEOBL", exposure.fceobl, obligations) + _paths("FCEOPT", exposure.fceopt, options)
    return figure(f"CRRs of {firm}", None, fceobl, fceopt, *paths)


def _paths(name: str, total: Cents, largest: Largest) -> list[Trace]:
    parts = [
        figure("{} → {}, {}".format(*it.path), it.amount, note=f"{it.mwh:,.1f} MWh at {-it.amount / 100 / it.mwh:.4f}")
        for it in largest.paths
    ]
    if largest.others:
        parts.append(figure(f"{largest.others:,} more", total - sum(it.amount for it in largest.paths)))
    return [figure(f"{name} by path, largest first", total, *parts)] if parts else []


def _obligations(portfolio: Portfolio) -> Trace:
    energy = float(portfolio.energy.sum())
    at_worst = figure("MWh × PWA", None, note="no price history")
    if portfolio.worst_day:
        note = (
            f"PWA {portfolio.at_worst / energy:.4f}, in the window that ended {date.fromordinal(portfolio.worst_day)}"
        )
        at_worst = figure("MWh × PWA", to_cents(portfolio.at_worst), note=note)
    at_auction = figure(
        "MWh × PWACP", to_cents(portfolio.at_auction), note=f"PWACP {portfolio.at_auction / energy:.4f}"
    )
    return figure(portfolio.month, to_cents(portfolio.fceobl), _energy(energy), at_worst, at_auction)


def _energy(mwh: float) -> Trace:
    return figure("Volume", round(mwh * 1000) * 10 ** (ENERGY_PLACES - 3), unit="MWh")
