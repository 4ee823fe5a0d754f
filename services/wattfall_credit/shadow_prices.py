"""The shadow prices of auctions that were run elsewhere. They move no exposure: a desk marks its CRRs to them."""

from collections.abc import Iterator

from wattfall_core.state import State, applies
from wattfall_core.times import Month
from wattfall_credit.events import PointsPriced


class ShadowPrices(State):
    """The prices that stand for each auction and month."""

    def __init__(self) -> None:
        self._priced: dict[tuple[Month, str], PointsPriced] = {}

    def __iter__(self) -> Iterator[PointsPriced]:
        return iter(self._priced.values())

    @applies
    def _points_priced(self, event: PointsPriced) -> None:
        self._priced[event.month, event.auction] = event
