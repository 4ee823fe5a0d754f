"""A what-if's sale of a debtor's CRRs at a given price. It is played by the operator's own decisions."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import date, datetime, timedelta

from wattfall_core.events.inputs.base import Input, Source
from wattfall_core.events.inputs.decisions import Action, DecisionApproved, DecisionEntered
from wattfall_core.events.inputs.market import ParticipantRegistered
from wattfall_core.events.resale import LotBid, Resale
from wattfall_core.model import CounterPartyId
from wattfall_core.money import Cents, dollars
from wattfall_core.times import DAY, at, local
from wattfall_studies.run import Run
from wattfall_studies.study import BUYER, SELL_FLAG

_SOURCE = Source(file=SELL_FLAG)
_STEP = timedelta(seconds=1)
_MOST_DAYS = 30  # from a sale to its proceeds. It takes about a week, unless the buyer is not paying


class Sales:
    """Sells each firm's CRRs to a buyer from outside the market, on the first day after the firm is in default."""

    def __init__(self, run: Run, prices: Mapping[CounterPartyId, Cents]) -> None:
        self._run, self._prices = run, prices
        self._begun: dict[CounterPartyId, tuple[str, date]] = {}  # the lot, and the day of its sale
        self._ended: set[CounterPartyId] = set()

    async def play(self, runs: Sequence[Run], until: date | None, limit: date, on_day: Callable[[date], None]) -> None:
        """Play both runs day by day while a sale is under way, or up to `until` while one may still begin."""
        while (today := self._run.market.today) < (until or limit) and len(self._ended) < len(self._prices):
            self._run.pending += (steps := list(self._steps(at(today + DAY))))
            if not (until or steps) and self._begun.keys() <= self._ended:
                return
            for run in runs:
                await run.play_to(today + DAY, on_day)

    def notes(self) -> Iterator[str]:
        for firm, price in sorted(self._prices.items()):
            lot = self._lot(firm)
            if firm not in self._begun:
                yield f"The CRRs of {firm} are not sold, as it is not in default before the last day."
            elif lot and lot.sales and lot.sales[-1].buyer == BUYER:
                paid = f"{dollars(lot.applied)} is applied by the last day"
                yield f"The CRRs of {firm} are sold for {dollars(price)} on {self._begun[firm][1]}, and {paid}."
            elif lot and lot.state == "voided":
                yield f"The lot of {firm} is voided: it has no CRRs of later months, or the price is not positive."
            else:
                yield f"The CRRs of {firm} are not sold: a decision to do so is refused."

    def _lot(self, firm: CounterPartyId) -> Resale | None:
        return self._run.tally.resales.lots.get(self._begun[firm][0]) if firm in self._begun else None

    def _steps(self, now: datetime) -> Iterator[Input]:
        """The inputs that move each sale on, at the start of a day."""
        for firm in sorted(self._prices.keys() - self._ended):
            lot = self._lot(firm)
            if firm not in self._begun:
                yield from self._sale(firm, now)
            elif not lot or lot.state not in ("sold", "paid", "delivered") or self._is_stuck(firm):
                self._ended.add(firm)
            elif lot.state != "sold":
                yield from _decided(f"what-if proceeds {firm}", now, "apply_proceeds", lot.lot_id)
                self._ended.add(firm)

    def _is_stuck(self, firm: CounterPartyId) -> bool:
        return (self._run.market.today - self._begun[firm][1]).days > _MOST_DAYS

    def _sale(self, firm: CounterPartyId, now: datetime) -> Iterator[Input]:
        """Repossess, unless a lot already waits, and hold an auction of one bid. Real bids for that lot lapse."""
        tally = self._run.tally
        own = (it for it in tally.resales.lots.values() if it.counter_party == firm and it.origin == "repossessed")
        lot = next((it for it in own if it.is_unsold), None)
        if not lot and tally.exposures[firm].status != "default":
            return
        if not self._begun:
            yield ParticipantRegistered(
                source=_SOURCE, participant_id=BUYER, name=BUYER, role="crrah", counter_party=BUYER
            )
        lot_id = lot.lot_id if lot else f"what-if lot {firm}"
        self._begun[firm] = lot_id, self._run.market.today + DAY
        if not lot:
            yield from _decided(lot_id, now, "repossess", firm)
        yield from _decided(f"what-if offer {firm}", now + _STEP, "offer_lot", lot_id, local(now + 2 * _STEP))
        sent, price = now + 2 * _STEP, self._prices[firm]
        yield LotBid(
            source=_SOURCE, bid_id=f"what-if {firm}", sent=sent, lot_id=lot_id, participant_id=BUYER, price=price
        )
        yield from _decided(f"what-if sale {firm}", now + 3 * _STEP, "sell_lot", lot_id)


def _decided(decision_id: str, now: datetime, action: Action, subject: str, target: str = "") -> Iterator[Input]:
    yield DecisionEntered(
        source=_SOURCE,
        decision_id=decision_id,
        entered=now,
        action=action,
        subject=subject,
        target=target,
        reason="what-if",
        entered_by="what-if",
    )
    yield DecisionApproved(source=_SOURCE, decision_id=decision_id, approved=now, approved_by="assumed")
