"""Clears a CRR auction: one linear program over the network and the credit limits (Protocols 7.5.5.3).

`program.py` states it, `network.py` computes its flows, `rounds.py` solves it, and `results.py` prices the awards.
"""

from collections.abc import Callable, Iterable
from typing import SupportsFloat

from wattfall_auctions.solver.network import ClearingFailed
from wattfall_auctions.solver.program import Auction
from wattfall_auctions.solver.results import results
from wattfall_auctions.solver.rounds import solve
from wattfall_core.bids import Bids, Clearing, CreditLimits
from wattfall_core.events.inputs.crrs import Strip
from wattfall_core.grid import Network
from wattfall_core.power_flow import NoPowerFlow

__all__ = ["ClearingFailed", "clear"]


def clear(
    network: Network,
    bids: Bids,
    held: Iterable[Strip] = (),
    capacity_percent: SupportsFloat = 100,
    credit: CreditLimits | None = None,
    progress: Callable[[str], None] = lambda _: None,
) -> Clearing:
    """Each bid's award and clearing price. The order of the bids, and of the CRRs already `held`, changes nothing.

    `held` includes the CRRs that offers would sell. Raises ClearingFailed if the network has no power flow, or if no
    optimum is found within the bounds on rounds and pivots.
    """
    progress("Computing shift factors")
    try:
        auction = Auction(network, bids, held, float(capacity_percent) / 100, credit)
    except NoPowerFlow as fault:
        raise ClearingFailed(f"The network cannot be used: {fault}.") from fault
    solution = solve(auction, progress)
    progress("Pricing the bids")
    return results(auction, solution)
