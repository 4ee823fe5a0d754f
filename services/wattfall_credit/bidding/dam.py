"""Each firm's credit limit in the DAM, for the market system that screens its bids there (Protocols 16.11.4.6.2).

The DAM for an operating day runs on the morning before it. Its limit is the firm's ACLD of the evening before that.
"""

from collections.abc import Callable, Iterator, Mapping
from datetime import date, time
from functools import partial

from wattfall_core.events.bidding import DamLimitSet
from wattfall_core.events.credit import Exposure, ExposureAssessed
from wattfall_core.market import Market
from wattfall_core.model import CounterPartyId
from wattfall_core.money import plain
from wattfall_core.state import Body, Changes, State, applies
from wattfall_core.times import DAY, at
from wattfall_credit.assessment import AsOf

_DAM_CLOSES = time(10)
_FIGURES = ("acld", "remainder_collateral", "tpes", "tpea")


class DamLimits(State):
    """Each firm's latest limit, and the `dam-limits` report. Only a firm with a QSE and an ACLD has one."""

    def __init__(
        self,
        market: Market,
        as_of: AsOf,
        exposures: Mapping[CounterPartyId, Exposure],
        is_barred: Callable[[CounterPartyId], bool],
        changes: Changes,
    ) -> None:
        self._market, self._as_of, self._changes = market, as_of, changes
        self._exposures, self._is_barred = exposures, is_barred
        self._assessed_on = date.min
        self._latest: dict[CounterPartyId, DamLimitSet] = {}

    def from_last_evening(self) -> Iterator[DamLimitSet]:
        """The limits of today's DAM. Ask before a day's first assessment, while yesterday's figures still stand."""
        if self._assessed_on == self._as_of.today == self._market.today - DAY:
            yield from self.revisions()

    def revisions(self) -> Iterator[DamLimitSet]:
        """Until today's DAM closes: a limit for each firm that has none, and a new one where a bar has come or gone."""
        market = self._market
        if not self._as_of.profiles or market.now >= at(market.today, _DAM_CLOSES):
            return
        day = market.today + DAY
        for firm in sorted(self._as_of.profiles):
            latest, barred = self._latest.get(firm), self._is_barred(firm)
            if latest and latest.operating_day == day:
                if latest.barred != barred:
                    yield latest.model_copy(update={"barred": barred, "limit": 0 if barred else latest.acld})
            elif (liability := self._liability_with_qse(firm)) is not None:
                figures = {name: liability.get(name, 0) for name in _FIGURES}
                limit = 0 if barred else figures["acld"]
                yield DamLimitSet(
                    counter_party=firm,
                    operating_day=day,
                    limit=limit,
                    barred=barred,
                    as_of=self._assessed_on,
                    **figures,
                )

    def _liability_with_qse(self, firm: CounterPartyId) -> Mapping[str, int] | None:
        has_qse = any(self._market.participants[it].role == "qse" for it in self._market.members[firm])
        return self._exposures[firm].liability if has_qse and firm in self._exposures else None

    @applies
    def _assessed(self, event: ExposureAssessed) -> None:
        self._assessed_on = self._market.today

    @applies
    def _set(self, event: DamLimitSet) -> None:
        self._latest[event.counter_party] = event
        limit_id = f"dam-limit-{event.operating_day}.{event.counter_party}"
        self._changes.show("dam-limits", limit_id, partial(_row, limit_id, event))


def _row(limit_id: str, it: DamLimitSet) -> Body:
    return {
        "limit_id": limit_id,
        "operating_day": it.operating_day.isoformat(),
        "counter_party": it.counter_party,
        "as_of": it.as_of.isoformat(),
        "barred": "yes" if it.barred else "no",
        **{name: plain(getattr(it, name)) for name in ("limit", *_FIGURES)},
    }
