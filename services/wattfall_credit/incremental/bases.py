"""How many of a firm's MWh rest on each basis: own prices, a published adder, a proxy, or nothing.

They are the MWh that FCE depends on: all obligations, and the options of this month and the next. A month counts whole.
"""

from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

import numpy as np

from wattfall_core.calendars import hours_of
from wattfall_core.model import CounterPartyId, Hedge
from wattfall_core.prices import Floats
from wattfall_core.times import Month
from wattfall_credit.formulas import option_months
from wattfall_credit.incremental.fce import IncrementalFce
from wattfall_credit.incremental.paths import Ints, unpacked
from wattfall_credit.incremental.portfolios import by_block
from wattfall_credit.stand_ins import BASES, Basis

_PUBLISHED = BASES.index("published")


class Held(NamedTuple):
    """A firm's obligations, or its options, in one month, as columns."""

    month: Month
    hedge: Hedge
    keys: Ints
    mwh: Floats
    basis: Ints  # places in BASES
    publication: Ints  # places in `PublishedAdders.publications`, or -1


class Share(NamedTuple):
    """The MWh of one month and hedge type that rest on one basis."""

    month: Month
    hedge: Hedge
    basis: Basis
    mwh: float
    adders_of: date | None = None  # the day of the oldest published adder among them
    other_month_mwh: float = 0.0  # those whose adder was published for another month


def held_by(fce: IncrementalFce, firm: CounterPartyId) -> Iterator[Held]:
    """Each of the firm's positions with its basis. `fce` must have been refreshed."""
    earning = option_months(fce.as_of.today)
    for it in fce.portfolios.of(firm):
        kinds: list[tuple[Hedge, Ints]] = [("OBL", it.obligations), ("OPT", it.options)]
        for side, (hedge, keys) in enumerate(kinds if it.month in earning else kinds[:1]):
            if len(keys):
                source, sink, block = unpacked(keys)
                mwh = it.mw * by_block(hours_of(it.month))[block] if side else it.mwh
                places = it.published[side].places if it.published else np.full(len(keys), -1)
                ends = np.maximum(fce.point_bases[source], fce.point_bases[sink])
                yield Held(it.month, hedge, keys, mwh, np.where(places < 0, ends, _PUBLISHED), places)


def shares_of(fce: IncrementalFce, firm: CounterPartyId) -> list[Share]:
    """By month, hedge type and basis, and only those with any MWh."""
    shares = []
    for held in held_by(fce, firm):
        for basis, mwh in zip(BASES, np.bincount(held.basis, held.mwh, len(BASES)).tolist(), strict=True):
            if mwh and basis == "published":
                sums = np.bincount(held.publication + 1, held.mwh)[1:].tolist()
                used = {it: own for it, own in zip(fce.published.publications, sums, strict=False) if own}
                elsewhere = sum(own for it, own in used.items() if it.month != held.month)
                shares.append(Share(held.month, held.hedge, basis, mwh, min(used).day, elsewhere))
            elif mwh:
                shares.append(Share(held.month, held.hedge, basis, mwh))
    return shares


def mwh_by_basis(shares: list[Share]) -> dict[Basis, float]:
    return {basis: sum(it.mwh for it in shares if it.basis == basis) for basis in BASES}


def percent(mwh: float, total: float) -> str:
    """A share to one decimal place. It shows as 0.0 or 100.0 only if it is none or all."""
    share = 100 * mwh / total if total else 0.0
    return f"{min(max(share, 0.1), 99.9) if 0 < mwh < total else share:.1f}"
