"""One worker's share of the valuation: the firms of some partitions, valued from the journal's lead lane.

It holds events back and applies them by cause exactly as credit does. So it numbers the settlement points in the same
order, adds a portfolio's positions in the same order, and gets the same bits.
"""

import zlib
from collections.abc import Collection
from typing import NamedTuple

from wattfall_core.delegation import PARTITIONS, GoneTooFar, Share
from wattfall_core.events.auctions import LotId, LotsRecorded, OwnershipChanged
from wattfall_core.events.base import decode, type_of
from wattfall_core.events.credit import ExposureAssessed
from wattfall_core.events.inputs.market import ParticipantRegistered, RulesAdopted
from wattfall_core.events.inputs.prices import PricesPublished
from wattfall_core.events.standing import StandingChanged
from wattfall_core.events.turns import TurnOpened
from wattfall_core.model import CounterPartyId
from wattfall_core.prices import Prices
from wattfall_core.state import Fold, State, applies
from wattfall_credit.assessment import MOVE_VALUATION, AsOf, OutdatedFirms, PendingEvents
from wattfall_credit.valuation import messages
from wattfall_credit.valuation.local import LocalValuation
from wattfall_credit.valuation.lots import WITH_LOTS, sifted, sizes_by_holder
from wattfall_credit.valuation.messages import FirmDetails, FirmValue, Totals
from wattfall_credit.valuation.packed_prices import PackedDays
from wattfall_credit.valuation.placement import Placement

_APPLIED = MOVE_VALUATION | {ParticipantRegistered, RulesAdopted, StandingChanged}


class _PackedPrices(NamedTuple):
    """A day's prices as their compressed line. One turn can bring years of them, and decoded they are far larger."""

    line: bytes


class _Unpacking(State):
    def __init__(self, fold: Fold) -> None:
        self._fold = fold

    @applies
    def _packed(self, event: _PackedPrices) -> None:
        self._fold.apply(decode(zlib.decompress(event.line)))


class ValuationShare(Share):
    """Keeps the lots of its own firms, and the prices and EACPs of the whole market."""

    def __init__(self, partitions: Collection[int], name: str) -> None:
        super().__init__(partitions, name)
        self._market, self._outdated, as_of, prices = Placement(), OutdatedFirms(), AsOf(), Prices(PackedDays())
        self.valuation = LocalValuation(self._market, as_of, prices, self._outdated)
        by_cause = Fold(as_of, prices, self.valuation, _Unpacking(Fold(prices, self.valuation)))
        self._pending = PendingEvents(self._market, as_of, (), self._outdated, by_cause)
        self._fold = Fold(self._market, self._pending)
        self._own_lots: set[LotId] = set()
        self._packed: dict[bytes, bytes] = {}  # large lines that have yet to be read, by the short ones that stand in
        self._of_last_turn: list[bytes] = []
        self._stand_ins = self._revision = 0
        self._values: list[dict[CounterPartyId, FirmValue]] = [{} for _ in range(PARTITIONS)]
        # What the pending events did, from the question that applied them until the next entry. It may be asked again.
        self._moves: tuple[Totals, dict[int, Totals]] | None = None

    def slimmed(self, line: bytes) -> bytes:
        if (kind := type_of(line)) in WITH_LOTS or kind is PricesPublished:
            self._stand_ins += 1
            stand_in = b"%s 0 %d" % (kind.__name__.encode(), self._stand_ins)
            self._packed[stand_in] = zlib.compress(line, 1)
            return stand_in
        return line if kind in _APPLIED or kind is ExposureAssessed else b""

    def read(self, lines: list[bytes]) -> None:
        self._moves = None
        for line in lines:
            kind, packed = type_of(line), self._packed.pop(line, None)
            if packed and kind is PricesPublished:
                self._pending.hold_with(kind, _PackedPrices(packed))
            elif kind in WITH_LOTS:
                self._hold_lots(zlib.decompress(packed) if packed else line)
            elif kind is ExposureAssessed:
                list(self._pending.apply_by_cause())
            elif kind in _APPLIED:
                if kind is TurnOpened:
                    self._drop_void()
                event = decode(line)
                self._fold.apply(self._of_own_lots(event) if isinstance(event, OwnershipChanged) else event)

    def reply(self, partition: int, question: bytes) -> bytes:
        whole = messages.Question.model_validate_json(question)
        if self._moves and not whole.with_pending:
            raise GoneTooFar
        if whole.with_pending and self._pending.moves_valuation:
            self._moves = self._measure_by_cause()
        self._refresh()
        return self._reply(partition, whole.asked).to_bytes()

    def _reply(self, partition: int, asked: messages.Asked) -> messages.Message:
        valuation = self.valuation
        match asked:
            case messages.AskValues():
                firms, (before, stages) = self._values[partition], self._moves or ({}, {})
                return messages.Values(
                    firms=firms,
                    before=_only(before, firms),
                    stages={stage: _only(it, firms) for stage, it in stages.items()},
                    shortfalls=valuation.shortfalls(),
                )
            case messages.AskDetails():
                return messages.Details(firms={it: self._details(it) for it in asked.firms})
            case messages.AskHolding():
                return messages.Holding(holds_crrs=valuation.holds_crrs(asked.firm))
            case messages.AskPrices():
                adders, eacps = valuation.path_prices(asked.paths, asked.months, asked.in_force)
                places = {path: place for place, path in enumerate(asked.paths)}
                return messages.PricesOfPaths(
                    adders={places[path]: it for path, it in adders.items()},
                    eacps={month: {places[path]: it for path, it in own.items()} for month, own in eacps.items()},
                )

    def _details(self, firm: CounterPartyId) -> FirmDetails:
        largest = [(list(it.paths), it.others) for it in self.valuation.largest_paths(firm)]
        return FirmDetails(self.valuation.months(firm), self.valuation.shares(firm), largest)

    def _measure_by_cause(self) -> tuple[Totals, dict[int, Totals]]:
        """Apply the pending events. Gives the `before` and the `stages` of `Values`."""
        valuation, before, stages = self.valuation, Totals(), dict[int, Totals]()
        latest: Totals = {}
        for cause in valuation.by_cause(self._pending):
            totals = {firm: valuation.of(firm) for firm in valuation.fce.portfolios.firms}
            if cause:
                moved = stages[self._pending.stage] = {
                    firm: it for firm, it in totals.items() if it != latest.get(firm, (0, 0))
                }
                before = {firm: latest.get(firm, (0, 0)) for firm in moved} | before
            latest = totals
        return before, stages

    def _refresh(self) -> None:
        valuation, outdated = self.valuation, self._outdated
        valuation.refresh()
        self._revision += 1
        revision = f"{self.name}.{self._revision}"
        for firms in (outdated.to_assess, outdated.to_show_by_month, outdated.to_show_by_basis):
            while firms:
                firm = firms.pop()
                own = self._values[self._market.partitions[firm]]
                if firm not in own or own[firm].revision != revision:
                    caveats, is_incomplete = valuation.caveats(firm), valuation.is_incomplete(firm)
                    own[firm] = FirmValue(valuation.of(firm), caveats, is_incomplete, revision)

    def _drop_void(self) -> None:
        """What was packed for the last turn and never read came from an entry that does not stand."""
        for line in self._of_last_turn:
            self._packed.pop(line, None)
        self._of_last_turn = list(self._packed)

    def _hold_lots(self, line: bytes) -> None:
        """The share's own lots go on as a transfer's would, since `LotPrices` has all that sets an EACP."""
        market, sizes = self._market, sizes_by_holder(line)
        market.place(sizes)
        prices, own = sifted(
            line, {it for it in sizes if market.partitions[market.counter_party(it)] in self.partitions}
        )
        self._own_lots.update(it.key for it in own)
        self._pending.hold_with(LotsRecorded, prices)
        self._fold.apply(LotsRecorded.model_construct(month=prices.month, lots=tuple(own)))

    def _of_own_lots(self, event: OwnershipChanged) -> OwnershipChanged:
        counted, held_back = (tuple(filter(self._own_lots.__contains__, it)) for it in (event.counted, event.held_back))
        return OwnershipChanged(counted=counted, held_back=held_back)


def _only(totals: Totals, firms: Collection[CounterPartyId]) -> Totals:
    return {firm: it for firm, it in totals.items() if firm in firms}
