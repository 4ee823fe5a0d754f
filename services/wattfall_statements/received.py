"""What a desk has received from ERCOT, and the firm's own data to check it with. A market's books keep none of it."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date, datetime
from math import inf
from typing import Literal

import numpy as np

from wattfall_core.events.inputs.bills import (
    CodeMapped,
    CreditFigureReported,
    DamAward,
    DamAwardsReceived,
    InvoiceReceived,
    StatementReceived,
)
from wattfall_core.market import Market
from wattfall_core.money import Price
from wattfall_core.prices import DayPrices
from wattfall_core.state import State, applies
from wattfall_core.times import hours_in
from wattfall_statements.columns import Columns, Text, integers
from wattfall_statements.days import Piece, Pieces, Sources
from wattfall_statements.events import DeterminantsReported, RealTimePricesPublished

Revised = Literal["price", "quantity"]
_Dated = dict[date, dict[float, Columns]]  # by day, and by the POSIX time from which the rows count, or 0


class Received(State):
    """Each input is whole, since it comes from a folder, and replaces the last under its key."""

    def __init__(self, market: Market | None = None) -> None:
        """With no market it keeps whatever it is given."""
        self._market = market
        self.statements: dict[str, StatementReceived] = {}
        self.invoices: dict[str, InvoiceReceived] = {}
        self.figures: dict[str, CreditFigureReported] = {}
        self.codes: dict[str, str] = {}  # by ERCOT's word, in capitals
        self.awards: dict[date, tuple[DamAward, ...]] = {}
        self.determinants: _Dated = {}
        self.real_time_prices: _Dated = {}

    def revisions(self, day: date) -> dict[float, Revised]:
        """The times at which a day's determinants or real-time prices were corrected, and which: quantity or price."""
        times: dict[float, Revised] = {at: "quantity" for at in self.determinants.get(day, ()) if at}
        times.update((at, "price") for at in self.real_time_prices.get(day, ()) if at)
        return times

    def sources(self, day: date, dam: DayPrices | None, fee_rate: Price = 0, before: float = inf) -> Sources:
        """A day's data without what was dated at the time `before` or later.

        An award counts unless the table has that participant's determinant, and its price unless `dam` has one.
        """
        typed, awards = _pieces(self.determinants.get(day, {}), before), self.awards.get(day, ())
        known = kinds(typed)
        if awarded := [it for it in awards if (it.participant_id, it.determinant) not in known]:
            typed = (Piece(0, _as_determinants(awarded)), *typed)
        real_time = _pieces(self.real_time_prices.get(day, {}), before)
        return Sources.of(day, typed, _with_awarded_prices(dam, awards, hours_in(day)), real_time, fee_rate)

    @applies
    def _statement(self, event: StatementReceived) -> None:
        self.statements[event.key] = event

    @applies
    def _invoice(self, event: InvoiceReceived) -> None:
        self.invoices[event.key] = event

    @applies
    def _figure(self, event: CreditFigureReported) -> None:
        self.figures[event.key] = event

    @applies
    def _code(self, event: CodeMapped) -> None:
        self.codes[event.key] = event.read_as

    @applies
    def _awards(self, event: DamAwardsReceived) -> None:
        self.awards[event.day] = event.awards

    @applies
    def _rows(self, event: DeterminantsReported | RealTimePricesPublished) -> None:
        if self._market is None or self._market.desk:
            kept = self.determinants if isinstance(event, DeterminantsReported) else self.real_time_prices
            kept.setdefault(event.day, {})[_posix(event.dated)] = event.rows


def _posix(instant: datetime | None) -> float:
    return instant.timestamp() if instant else 0


def _pieces(dated: Mapping[float, Columns], before: float) -> Pieces:
    return tuple(Piece(at, dated[at]) for at in sorted(dated) if at < before)


def kinds(determinants: Pieces) -> set[tuple[str, str]]:
    """Each participant with each of its determinants."""
    found = set[tuple[str, str]]()
    for _, rows in determinants:
        parties, names = rows.names("participant"), rows.names("determinant")
        pairs = np.unique(integers(rows.array("participant")) * len(names) + integers(rows.array("determinant")))
        found.update((parties[it // len(names)], names[it % len(names)]) for it in pairs.tolist())
    return found


def _as_determinants(awards: Sequence[DamAward]) -> Columns:
    def text(cells: Iterable[str]) -> Text:
        return Text(list(cells), np.arange(len(awards)))

    of_paths = [it.price if it.sink else None for it in awards]
    return Columns.of(
        {
            "participant": text(it.participant_id for it in awards),
            "determinant": text(it.determinant for it in awards),
            "point": text(it.point or it.resource for it in awards),
            "sink": text(it.sink for it in awards),
            "site": text("" for _ in awards),
            "device": text(f"award {n}" for n in range(len(awards))),  # several bids may clear at one point
            "interval": np.array([4 * it.hour for it in awards]),
            "value": np.array([it.power for it in awards]),
            "price": np.array([it or 0 for it in of_paths], np.int64),
            "has_price": np.array([it is not None for it in of_paths], np.int64),
        }
    )


def _with_awarded_prices(dam: DayPrices | None, awards: Sequence[DamAward], hours: int) -> DayPrices | None:
    if not (priced := [it for it in awards if it.price is not None and not it.sink]):
        return dam
    rows = dict(dam.rows) if dam else {}
    for it in priced:
        rows.setdefault(it.point, len(rows))
    hourly = np.full((len(rows), hours), np.nan)
    if dam:
        hourly[: len(dam.rows)] = dam.hourly
    for it in priced:
        if np.isnan(hourly[rows[it.point], it.hour]):
            hourly[rows[it.point], it.hour] = it.price
    return DayPrices(rows, hourly)
