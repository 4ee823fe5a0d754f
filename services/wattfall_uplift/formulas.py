"""One firm's share of an uplift, of each securitization charge and of each escrow (Protocols 9.19, 26 and 27).

These need only the figures that the operator announces, so a firm can check its bills with no market. In a whole
market the invoices must sum to the amount, so spare cents are shared out, and an invoice may differ from these by one.
"""

from collections.abc import Iterable
from fractions import Fraction
from typing import NamedTuple

from wattfall_core.money import Cents, Energy, divide


class UpliftShare(NamedTuple):
    """What a firm is invoiced in each set of an uplift."""

    sets: tuple[Cents, ...]
    is_lower_bound: bool  # MMATOT may still include a defaulter that will pay none of it

    @property
    def total(self) -> Cents:
        return sum(self.sets)


def ratio_share(own: Energy, everyones: Energy) -> Fraction:
    """A firm's part of the market's MWh: MMARS, SDCMMARS or DQSELSELRS. Raises ValueError if it is no part of them."""
    if not 0 <= own <= everyones:
        raise ValueError("a firm's MWh must be from zero up to the market's total")
    return Fraction(own, everyones or 1)


def durscp(
    tspa: Cents, mma: Energy, mmatot: Energy, cap: Cents | None, defaulters_mma: Energy | None = None
) -> UpliftShare:
    """A firm's default uplift, TSPA × MMA ÷ MMATOT, in sets that each collect at most `cap` (Protocols 9.19.1).

    `defaulters_mma` is an estimate of what a posted MMATOT still includes of the defaulters, or 0 if it includes none.
    Raises ValueError for figures that cannot be.
    """
    if tspa < 0 or (defaulters_mma or 0) < 0 or (cap is not None and cap <= 0):
        raise ValueError("the short-pays and the defaulters' MWh cannot be negative, and a cap must be above zero")
    mmars = ratio_share(mma, mmatot - (defaulters_mma or 0))
    full, rest = divmod(tspa, cap) if cap else (0, tspa)
    sets = (_part(cap or 0, mmars),) * full + ((_part(rest, mmars),) if rest else ())
    return UpliftShare(sets, defaulters_mma is None)


def sdcrscp(tsdcma: Cents, sdcmmars: Fraction) -> Cents:
    """A firm's securitization default charge for a month (Protocols 26)."""
    return _part(tsdcma, sdcmmars)


def sdcce(coming_tsdcma: Iterable[Cents], sdcmmars: Fraction) -> Cents:
    """The escrow for a firm's default charges: its share of the coming months' amounts (Protocols 26)."""
    return _part(sum(coming_tsdcma), sdcmmars)


def charged_load(load: Energy, excluded: Energy) -> Energy:
    """A QSE's load that bears the uplift charge: without opted-out load, exempt load and DC exports (Protocols 27)."""
    return max(0, load - excluded)


def lasucamt(sucda: Cents, dqselselrs: Fraction) -> Cents:
    """A QSE's securitization uplift charge for an operating day (Protocols 27)."""
    return _part(sucda, dqselselrs)


def escrow_load_share(load: Energy, market_load: Energy, estimate: Energy = 0) -> Fraction:
    """A firm's share of a month's charged load. A new firm's is at least what its `estimate` would be of it."""
    return max(ratio_share(load, market_load), ratio_share(estimate, market_load + estimate))


def lasucce(coming_sucda: Iterable[Cents], load_share: Fraction) -> Cents:
    """The escrow for a firm's uplift charges: its share of the coming days' amounts (Protocols 27)."""
    return _part(sum(coming_sucda), load_share)


def _part(amount: Cents, share: Fraction) -> Cents:
    return divide(amount * share.numerator, share.denominator)
