"""The checks of single bids and offers (Protocols 7.5.2.3). `wattfall clear` makes them too."""

from collections import Counter
from collections.abc import Callable, Iterator

from wattfall_core.bids import Bids, blocks_in
from wattfall_core.events.bidding import Refusal
from wattfall_core.events.inputs.crrs import Product
from wattfall_core.grid import Network
from wattfall_core.model import ParticipantId
from wattfall_core.money import POWER_PLACES, PRICE_PLACES, Price, trimmed
from wattfall_core.times import Month, months

Faults = Iterator[tuple[int, Refusal]]


def below_minimum(bids: Bids, minimum: Price) -> Faults:
    for line, (hedge, power, price) in enumerate(zip(bids.hedge, bids.power, bids.price, strict=True)):
        if hedge != "OBL" and power > 0 and price < minimum:
            bid, least = trimmed(price, PRICE_PLACES), trimmed(minimum, PRICE_PLACES)
            text = f"An option or flowgate right is bid at {bid}, and the minimum is ${least} per MWh."
            yield line, Refusal(check="minimum_price", text=text)


def outside_term(bids: Bids, first: Month, last: Month) -> Faults:
    for line, term in enumerate(zip(bids.first_month, bids.last_month, strict=True)):
        if term[0] < first or term[1] > last:
            text = f"It runs from {term[0]} to {term[1]}, and the auction sells from {first} to {last}."
            yield line, Refusal(check="outside_term", text=text)


def off_the_network(bids: Bids, network: Network) -> Faults:
    for line, (hedge, *ends) in enumerate(zip(bids.hedge, bids.source, bids.sink, strict=True)):
        known, kind = (network.flowgates, "flowgate") if hedge == "FGR" else (network.points, "point")
        if unknown := [it for it in ends if it not in known]:
            yield line, Refusal(check="unknown_point", text=f"The network has no {kind} {unknown[0]}.")


class Offers:
    """Sets offers against what their holders own, so that no MW is offered twice."""

    def __init__(self, owned: Callable[[Month, ParticipantId], Counter[Product]]) -> None:
        self._owned = owned
        self._left: dict[tuple[Month, ParticipantId], Counter[Product]] = {}

    def not_owned(self, bids: Bids) -> list[tuple[int, Refusal]]:
        """Those that are owned use their MW up."""
        offers = (line for line, power in enumerate(bids.power) if power < 0)
        return [(line, Refusal(check="not_owned", text=text)) for line in offers if (text := self._take(bids, line))]

    def _take(self, bids: Bids, line: int) -> str:
        holder, power, taken = bids.holder[line], -bids.power[line], []
        for month in months(bids.first_month[line], bids.last_month[line]):
            if (left := self._left.get((month, holder))) is None:
                left = self._left[month, holder] = self._owned(month, holder)
            for block in blocks_in(bids.time_of_use[line]):
                product = bids.hedge[line], bids.source[line], bids.sink[line], block
                if left[product] < power:
                    has, offered = trimmed(left[product], POWER_PLACES), trimmed(power, POWER_PLACES)
                    return f"{holder} has {has} MW of {' '.join(product)} left to offer for {month}, not {offered} MW."
                taken.append((left, product))
        for left, product in taken:
            left[product] -= power
        return ""
