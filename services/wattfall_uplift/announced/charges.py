"""A firm's securitization charges and escrows, from the market's notices and its own shares (Protocols 26 and 27)."""

from collections.abc import Iterator
from datetime import date
from fractions import Fraction
from typing import NamedTuple

from wattfall_core.events.securitization import Charge
from wattfall_core.market import Market
from wattfall_core.money import Cents, Energy
from wattfall_core.terms import statement_day
from wattfall_core.times import Month, days, first_day, month_of, months
from wattfall_uplift import formulas
from wattfall_uplift.announced.records import Announcements
from wattfall_uplift.events import ShareAnnounced, Shared
from wattfall_uplift.securitization.charges import (
    LONGEST_TO_INITIAL,
    charge_due_date,
    default_charge_day,
    latest_posted_month,
)
from wattfall_uplift.securitization.records import Notices

# The default charge leaves a little out of MMA, so the share of default uplift can stand in for its own.
SHARES_OF: dict[Charge, tuple[Shared, ...]] = {
    "default": ("default_charge", "default_uplift"),
    "uplift": ("uplift_charge",),
}


class Borne(NamedTuple):
    """The firm's part of an amount. It and the ratio are None if no share is known."""

    charge: Charge
    market_amount: Cents
    month: Month  # whose activity or load shares it
    share: ShareAnnounced | None  # which may be another month's, or another kind
    ratio: Fraction | None
    amount: Cents | None


class Invoiced(NamedTuple):
    """A month's default charge, or an operating day's uplift charge."""

    invoice_date: date
    due_date: date
    period: str
    borne: Borne


def charges_between(
    market: Market, notices: Notices, announcements: Announcements, first: date, last: date
) -> list[Invoiced]:
    """The charges that are invoiced from one day to another, by date."""
    found = []
    for charge, period, day, amount, month in _noticed(market, notices, first, last):
        if amount and first <= day <= last:
            share = announcements.share(month, *SHARES_OF[charge])
            ratio = formulas.ratio_share(share.firm_mwh, share.market_mwh) if share else None
            formula = formulas.sdcrscp if charge == "default" else formulas.lasucamt
            borne = Borne(charge, amount, month, share, ratio, None if ratio is None else formula(amount, ratio))
            found.append(Invoiced(day, charge_due_date(market, charge, day), period, borne))
    return sorted(found, key=lambda it: it.invoice_date)


def _noticed(
    market: Market, notices: Notices, first: date, last: date
) -> Iterator[tuple[Charge, str, date, Cents, Month]]:
    """Each charge that may be invoiced then: its period, invoice date, amount, and the month that shares it."""
    for month in months(month_of(first), month_of(last)):
        day, amount = default_charge_day(market, month), notices.amount_on("default", first_day(month))
        yield "default", month, day, amount, latest_posted_month(market, day, "final")
    for it in days(first - LONGEST_TO_INITIAL, last):
        day = statement_day(market, it, "rtm_initial")
        yield "uplift", it.isoformat(), day, notices.amount_on("uplift", it), month_of(it)


def escrows_today(market: Market, notices: Notices, announcements: Announcements, new_load: Energy) -> list[Borne]:
    """SDCCE and LASUCCE, for each charge that has anything to come. `new_load` is a new firm's estimate of its load."""
    month, found = latest_posted_month(market, market.today, "initial"), []
    for charge, kinds in SHARES_OF.items():
        if not any(coming := notices.in_escrow(charge)):
            continue
        share, ratio, amount = announcements.share(month, *kinds), None, None
        if share and charge == "default":
            amount = formulas.sdcce(coming, ratio := formulas.ratio_share(share.firm_mwh, share.market_mwh))
        elif share:
            ratio = formulas.escrow_load_share(share.firm_mwh, share.market_mwh, new_load)
            amount = formulas.lasucce(coming, ratio)
        found.append(Borne(charge, sum(coming), month, share, ratio, amount))
    return found
