"""The credit service: its states, and how it answers a turn."""

from collections.abc import Iterator, Sequence
from itertools import chain

from wattfall_core.events.base import Event
from wattfall_core.events.bidding import BidsEntered
from wattfall_core.events.controls import CoverCheckDue
from wattfall_core.events.credit import CallsChanged, Cause, Exposure, ExposureAssessed
from wattfall_core.events.turns import JobDue
from wattfall_core.holdings import Holdings
from wattfall_core.instruments import Instruments
from wattfall_core.model import CounterPartyId
from wattfall_core.money import Cents
from wattfall_core.prices import Prices
from wattfall_core.service import Service
from wattfall_core.state import Fold, State
from wattfall_credit.backlog import Backlog
from wattfall_credit.basis import Basis
from wattfall_credit.bidding import AuctionCredit
from wattfall_credit.book import Book
from wattfall_credit.calls import Calls
from wattfall_credit.cover import Cover
from wattfall_credit.coverage import Coverage
from wattfall_credit.deferred import DeferredView
from wattfall_credit.fce import Fce
from wattfall_credit.gaps import Gaps
from wattfall_credit.history import History
from wattfall_credit.paths import Points
from wattfall_credit.position import Position, credit_position, recorded
from wattfall_credit.standing import Standings
from wattfall_credit.status import CreditView, ExclusionsView
from wattfall_credit.timeline import Timeline
from wattfall_credit.touched import Touched
from wattfall_credit.watch import expiry_alerts, price_alerts

_Causes = dict[CounterPartyId, dict[Cause, tuple[Cents, Cents]]]
_NONE = Exposure()
_WITHOUT_FORECAST = "It is down or slow. Exposure goes on with its last figure of the uplift to come."


class Credit(Service):
    name = "credit"
    answers = frozenset({BidsEntered, CoverCheckDue})

    def __init__(self) -> None:
        super().__init__()
        market, changes = self.market, self.changes
        self.basis, self.points, self.touched = basis, points, touched = Basis(), Points(), Touched()
        self.prices, self.holdings, instruments = Prices(), Holdings(), Instruments(market)
        history, book = History(basis, self.prices, points), Book(market, basis, self.holdings, points)
        self.fce, self.gaps = Fce(basis, book, history, touched), Gaps(basis, self.prices, changes)
        self.coverage = Coverage(self.fce, points, touched)
        self.standings = Standings(market, basis, instruments, touched)
        staged = (basis, self.prices, self.gaps, history, self.holdings, book, self.fce, instruments, self.standings)
        self.backlog = Backlog(market, basis, self.standings, touched, Fold(*staged, ExclusionsView(basis, changes)))
        self.calls, self.timeline = Calls(market, changes), Timeline(market, changes)
        self.view = CreditView(self.standings, self.fce, self.coverage, points, touched, self.outages, changes)
        self.auction_credit, self.cover = AuctionCredit(market, self.fce, points), Cover()

    def states(self) -> Sequence[State]:
        deferred = DeferredView(self.market, self.changes)
        return self.backlog, self.calls, self.timeline, self.view, deferred, self.auction_credit, self.cover

    def decide(self, news: Sequence[Event]) -> Iterator[Event]:
        yield from self._assess(is_job=any(isinstance(it, JobDue) for it in news))
        absent = {it: _WITHOUT_FORECAST for it in self.outages.excused if it != self.name}
        yield from self.alerts.exactly("service_absent", absent)
        for entered in (it for it in news if isinstance(it, BidsEntered)):
            yield self.auction_credit.answer(entered, self.view.exposures, self.calls.missed)
        yield from (self.cover.assess(it, self.view.exposures) for it in news if isinstance(it, CoverCheckDue))

    def _assess(self, is_job: bool) -> Iterator[Event]:
        overdue = self.calls.overdue(is_job)
        put_off = list(self.view.exposures) if self.calls.have_waited else []
        has_missed_turns = self.name in self.outages.stale
        if not (self.backlog or overdue or put_off or has_missed_turns):
            return
        positions, causes, stages = self._measure()
        self.coverage.refresh()
        for firm in chain(self.touched.to_assess, overdue.values(), put_off):
            positions[firm] = self._position(firm)
        self.touched.to_assess.clear()
        firms = sorted(positions)
        due = [] if self.calls.must_wait else firms
        calls = [it for firm in due for it in self.calls.review(firm, positions[firm], self.standings[firm], overdue)]
        if calls:
            yield CallsChanged(calls=tuple(calls))
        assessed = {firm: self._exposure(firm, positions[firm]) for firm in firms}
        changed = {firm: it for firm, it in assessed.items() if firm in causes or it != self.view.exposures.get(firm)}
        yield ExposureAssessed(exposures=changed, causes={firm: causes[firm] for firm in firms if firm in causes})

        if overdue or any(it.closed for it in calls):
            missed = sorted(it for own in self.calls.missed.values() for it in own.items())
            yield from self.alerts.exactly("call_missed", dict(missed))
        if stages & {"time", "prices", "awards", "rules"}:
            yield from price_alerts(self.alerts, self.basis, self.coverage, self.gaps, self.points)
        if stages & {"time", "payments", "rules"}:
            yield from expiry_alerts(self.alerts, self.standings)

    def _measure(self) -> tuple[dict[CounterPartyId, Position], _Causes, set[Cause]]:
        """Apply the backlog a cause at a time, so that the causes add up to the whole change.

        After a restart every firm is measured first as it was. That differs only under a release with other rules.
        """
        positions: dict[CounterPartyId, Position] = {}
        causes: _Causes = {}
        stages: set[Cause] = set()
        for cause in chain([None], self.backlog.stages()):
            self.fce.refresh()
            stages.update([cause] if cause else [])
            for firm in self.touched.to_assess:
                old, new = positions.get(firm) or self.view.exposures.get(firm, _NONE), self._position(firm)
                positions[firm] = new
                if new.fce != old.fce or new.exposure != old.exposure:
                    own = causes.setdefault(firm, {})
                    fce, exposure = own.get(cause or "rules", (0, 0))
                    own[cause or "rules"] = fce + new.fce - old.fce, exposure + new.exposure - old.exposure
            self.touched.to_assess.clear()
        return positions, causes, stages

    def _position(self, firm: CounterPartyId) -> Position:
        return credit_position(self.basis.rules, *self.fce.of(firm), self.standings[firm])

    def _exposure(self, firm: CounterPartyId, position: Position) -> Exposure:
        expiring = sum(left for _, _, left in self.standings.expiring(firm))
        incomplete = self.coverage.is_incomplete(firm)
        return recorded(position, self.standings[firm], expiring, firm in self.calls.missed, incomplete)
