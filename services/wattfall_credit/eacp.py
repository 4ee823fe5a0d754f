"""Effective auction clearing prices (Protocols 16.11.4.5(2))."""

from datetime import date

from wattfall.events.auctions import AwardsInvoiced
from wattfall.money import Price
from wattfall.times import Month
from wattfall_credit.portfolio import Path


class ClearingPrices:
    """Among all invoiced obligation awards on a path, the price in the latest auction, and the lowest if several."""

    def __init__(self) -> None:
        self._prices: dict[Month, dict[Path, Price]] = {}
        self._completed: dict[Month, dict[Path, date]] = {}

    def of(self, month: Month) -> dict[Path, Price]:
        return self._prices.get(month, {})

    def record(self, invoiced: AwardsInvoiced) -> None:
        prices, completed = self._prices.setdefault(invoiced.month, {}), self._completed.setdefault(invoiced.month, {})
        for lot in invoiced.lots:
            for hedge, path, price in zip(
                lot.hedge, zip(lot.source, lot.sink, lot.block, strict=True), lot.price, strict=True
            ):
                if hedge == "OBL" and (
                    path not in prices or (invoiced.completed, -price) > (completed[path], -prices[path])
                ):
                    prices[path], completed[path] = price, invoiced.completed
