"""Lays out a firm's exposure as the tree that `wattfall explain` shows.

Each amount is what a formula returned, and each formula's wording stands above it in `formulas`. The totals are those
that the journal recorded, so an explanation agrees with the report even after a rule has changed.
"""

from collections.abc import Callable, Sequence
from datetime import date

from wattfall_core.events.credit import Exposure
from wattfall_core.model import CounterPartyId, Point
from wattfall_core.money import ENERGY_PLACES, Cents, dollars
from wattfall_core.parameters import Parameters
from wattfall_core.trace import Trace, figure
from wattfall_credit import formulas
from wattfall_credit.formulas import WORDING, CreditAccount, CreditPosition, Formula, to_cents
from wattfall_credit.incremental.bases import Share, mwh_by_basis, percent
from wattfall_credit.incremental.fce import LargestPaths
from wattfall_credit.incremental.paths import NO_POINT
from wattfall_credit.liability.formulas import Liability
from wattfall_credit.liability.terms import Term, workings
from wattfall_credit.stand_ins import Basis
from wattfall_credit.valuation.interface import Caveats, MonthValue

_CAVEATS = (
    "incomplete: no prices for {}",
    "history starts only on {}",
    "prices end on {}",
    "an estimate: {}% of the MWh rest on ERCOT's published adders",
)
BASIS_IN_WORDS: dict[Basis, str] = {
    "prices": "own prices",
    "published": "ERCOT's published adders",
    "proxy": "a proxy's prices",
    "unpriced": "unpriced",
}
_BASIS_NOTES: dict[Basis, str] = {
    "published": "an estimate, summed path by path",
    "proxy": "blind to congestion between a point and its proxy",
    "unpriced": "obligations count only at their EACP, and options earn nothing",
}


def _result(formula: Formula, amount: Cents, *inputs: Trace, note: str = "", **names: object) -> Trace:
    """The trace of an amount that a formula gave. `names` fill in the blanks of its wording."""
    wording = {field: text.format_map(names) for field, text in WORDING[formula].items()}
    return figure(wording.pop("label"), amount, *inputs, note=note, **wording)


def exposure_trace(
    firm: CounterPartyId, rules: Parameters, recorded: Exposure, account: CreditAccount, caveats: Caveats
) -> Trace:
    """A firm's exposure, down to FCEOBL, FCEOPT and the balances of its account."""
    die = _result(
        formulas.die,
        recorded.die,
        figure("Unpaid on long-term auction invoices", account.unpaid_long_term),
        *(figure(f"Paid, and counted until {day}", amount) for day, amount in account.recently_paid.items()),
    )
    crrs = figure("FCEOBL", recorded.fceobl), figure("FCEOPT", recorded.fceopt)

    owed = figure("Unpaid invoices that DIE does not count", recorded.unpaid)
    if recorded.unbilled:
        unbilled = figure("Unbilled", recorded.unbilled, note=f"upstream's estimate of {account.estimated}")
        both = formulas.unpaid_and_unbilled
        owed = _result(both, both(recorded.unpaid, recorded.unbilled), owed, unbilled)

    expiring = f", of which {dollars(recorded.expiring)} expires soon" if recorded.expiring else ""
    return _result(
        formulas.exposure,
        recorded.exposure,
        _result(formulas.fce, recorded.fce, *crrs, die, note=_lacks(caveats)),
        figure("Independent amount", recorded.independent_amount),
        owed,
        uplift_trace(rules, recorded.uplift, account),
        note=f"status {recorded.status}: security {dollars(recorded.security)}{expiring}, "
        f"past due {dollars(recorded.past_due)}, auction credit {dollars(recorded.auction_credit)}",
        firm=firm,
    )


def _lacks(caveats: Caveats) -> str:
    return "; ".join(label.format(it) for label, it in zip(_CAVEATS, caveats, strict=True) if it)


def fce_and_pul(
    rules: Parameters, position: CreditPosition, account: CreditAccount, caveats: Callable[[], Caveats]
) -> tuple[Term, Term]:
    """The two terms of Total Potential Exposure that the simplified position has computed already. FCE has no DIE."""
    crrs = Term("FCEOBL", position.fceobl), Term("FCEOPT", position.fceopt)
    return (
        Term(
            "FCE",
            position.fceobl + position.fceopt,
            lambda: workings(*crrs, section="16.11.4.5", note=_lacks(caveats())),
        ),
        Term(
            "Potential uplift (PUL)", position.uplift, lambda: workings(uplift_trace(rules, position.uplift, account))
        ),
    )


def uplift_trace(rules: Parameters, amount: Cents, account: CreditAccount) -> Trace:
    """The part of the forecast's uplift that counts in exposure."""
    within_year, later, in_later_years = account.uplift
    inputs = [figure("Within a year", within_year)]
    if later:
        inputs += figure("Later", later), figure(f"In the next {rules.later_uplift_years} years", in_later_years)
    return _result(formulas.uplift_in_exposure, amount, *inputs, *account.uplift_traces, rules=rules)


def liability_trace(firm: CounterPartyId, recorded: Exposure, liability: Liability) -> Trace:
    """A firm's Total Potential Exposure, and then its shortfall and credit limits."""
    parts = (liability.rows[it].trace() for it in ("tpe", "shortfall", "aclc", "acld"))
    note = f"status {recorded.status}: security {dollars(recorded.security)}, past due {dollars(recorded.past_due)}"
    return figure(f"Exposure of {firm}", recorded.exposure, *parts, note=note)


def crr_trace(
    firm: CounterPartyId,
    recorded: Exposure,
    portfolios: Sequence[MonthValue],
    obligations: LargestPaths,
    options: LargestPaths,
) -> Trace:
    """A firm's FCEOBL and FCEOPT by month and by path. It is a tree of its own, as it is large and changes seldom."""
    obligation_months = (_obligation_month(it) for it in portfolios if it.has_obligations)
    option_months = (
        figure(it.month, to_cents(it.fceopt), _volume(it.option_mwh)) for it in portfolios if it.option_mwh
    )
    return figure(
        f"CRRs of {firm}",
        None,
        _result(formulas.fceobl, recorded.fceobl, *obligation_months),
        _result(formulas.fceopt, recorded.fceopt, *option_months),
        *_by_path("FCEOBL", recorded.fceobl, obligations),
        *_by_path("FCEOPT", recorded.fceopt, options),
    )


def _obligation_month(portfolio: MonthValue) -> Trace:
    mwh = portfolio.mwh
    at_pwa = figure("MWh × PWA", None, note="no price history")
    ended = f"in the window that ended {date.fromordinal(portfolio.pwa_day)}" if portfolio.pwa_day else ""
    if portfolio.at_adders is not None:
        total, at_adders = to_cents(portfolio.at_pwa), to_cents(portfolio.at_adders)
        parts = [figure("MWh × published adder, summed over paths", at_adders)]
        parts += [figure("The other paths", total - at_adders, note=ended)] if ended else []
        at_pwa = figure("MWh × PWA", total, *parts, note=f"PWA {portfolio.at_pwa / mwh:.4f}, an estimate")
    elif ended:
        at_pwa = figure("MWh × PWA", to_cents(portfolio.at_pwa), note=f"PWA {portfolio.at_pwa / mwh:.4f}, {ended}")
    at_pwacp = figure("MWh × PWACP", to_cents(portfolio.at_pwacp), note=f"PWACP {portfolio.at_pwacp / mwh:.4f}")
    return figure(portfolio.month, to_cents(portfolio.fceobl), _volume(mwh), at_pwa, at_pwacp)


def _by_path(name: str, total: Cents, largest: LargestPaths) -> list[Trace]:
    parts = [
        figure(_path_name(*it.path), it.amount, note=f"{it.mwh:,.1f} MWh at {-it.amount / 100 / it.mwh:.4f}")
        for it in largest.paths
    ]
    if largest.others:
        parts.append(figure(f"{largest.others:,} more", total - sum(it.amount for it in largest.paths)))
    return [figure(f"{name} by path, largest first", total, *parts)] if parts else []


def _path_name(source: Point, sink: Point, block: str) -> str:
    return f"Flowgate right on {sink}, {block}" if source == NO_POINT else f"{source} → {sink}, {block}"


def basis_trace(firm: CounterPartyId, shares: list[Share]) -> Trace:
    """How many of the MWh behind a firm's FCE rest on each basis."""
    by_basis = mwh_by_basis(shares)
    total, parts = sum(by_basis.values()), []
    for basis, mwh in by_basis.items():
        notes = [f"{percent(mwh, total)}%", _BASIS_NOTES.get(basis, "") if mwh else ""]
        if basis == "published" and mwh:
            notes.append(f"the oldest adder is of {min(it.adders_of for it in shares if it.adders_of)}")
            if elsewhere := sum(it.other_month_mwh for it in shares):
                notes.append(f"{elsewhere:,.1f} MWh take the adder of another month's file")
        label = BASIS_IN_WORDS[basis]
        parts.append(_volume(mwh, label[0].upper() + label[1:], note="; ".join(filter(None, notes))))
    return _volume(total, f"What the FCE of {firm} rests on", *parts, note="obligations, and options to next month")


def _volume(mwh: float, label: str = "Volume", *parts: Trace, note: str = "") -> Trace:
    return figure(label, round(mwh * 1000) * 10 ** (ENERGY_PLACES - 3), *parts, unit="MWh", note=note)
