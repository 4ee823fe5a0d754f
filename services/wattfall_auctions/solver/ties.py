"""Equal bids of different counter-parties share pro rata, as far as each one's credit goes."""

import numpy as np

from wattfall_auctions.solver.auction import Auction
from wattfall_auctions.solver.basics import NOISE, Floats, totals

MOST_PASSES = 50  # credit that one tie frees can serve another


def share_ties(auction: Auction, awards: Floats) -> None:
    """A tie's total stays, and so do the flows and the value: the awards are still an optimum."""
    counts = np.bincount(auction.tie)
    won, wanted = totals(auction.tie, awards, len(counts)), totals(auction.tie, auction.size, len(counts))
    starts = np.cumsum(counts) - counts
    marginal = np.flatnonzero((counts > 1) & (won > 0) & (won < wanted))
    left = auction.credit_limit - auction.credit_used(awards)
    for _ in range(MOST_PASSES):
        before = awards.copy()
        for tie in marginal:
            run = slice(starts[tie], starts[tie] + counts[tie])
            party, need, size = auction.party[run], auction.need[run], auction.size[run]
            spare = np.maximum(0, left[party]) / np.bincount(party)[party]
            more = np.divide(spare, need, out=np.full(len(need), np.inf), where=need > 0)
            shares = _pro_rata(won[tie], size, np.minimum(size, awards[run] + more))
            np.subtract.at(left, party, need * (shares - awards[run]))
            awards[run] = shares
        if np.abs(awards - before).max(initial=0) < NOISE:
            return


def _pro_rata(total: float, sizes: Floats, caps: Floats) -> Floats:
    """Give each the same part of its size, or its cap where that is less."""
    shares, is_open = caps.copy(), sizes > 0
    while is_open.any():  # each pass closes at least one
        even = sizes * (total - caps[~is_open].sum()) / sizes[is_open].sum()
        is_capped = is_open & (even > caps)
        if not is_capped.any():
            shares[is_open] = np.maximum(0, even[is_open])
            break
        is_open &= ~is_capped
    return shares
