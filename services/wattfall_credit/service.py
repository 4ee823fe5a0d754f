"""The credit service: its states, and how it answers a turn."""

from collections.abc import Iterator, Sequence
from functools import partial

from wattfall_core.delegation import Ask, Delegating
from wattfall_core.events.base import Event, type_of
from wattfall_core.events.bidding import BiddingClosed, BidsEntered
from wattfall_core.events.controls import CoverCheckDue
from wattfall_core.events.credit import Call, CallsChanged, Cause, Exposure, ExposureAssessed
from wattfall_core.events.standing import Breaches
from wattfall_core.events.turns import JobDue
from wattfall_core.holdings import Holdings
from wattfall_core.instruments import Instruments
from wattfall_core.model import CounterPartyId
from wattfall_core.money import Cents
from wattfall_core.prices import Prices
from wattfall_core.state import Fold, State
from wattfall_credit.accounts import CreditAccounts
from wattfall_credit.announced_uplift import AnnouncedUplift
from wattfall_credit.assessment import AsOf, OutdatedFirms, PendingEvents
from wattfall_credit.bidding.book import StandingBids
from wattfall_credit.bidding.dam import DamLimits
from wattfall_credit.bidding.drafts import DraftBids
from wattfall_credit.bidding.limits import AuctionCredit, Locks
from wattfall_credit.bidding.views import BiddingCreditView
from wattfall_credit.calls import Calls
from wattfall_credit.enforcement import Enforcement
from wattfall_credit.formulas import CreditPosition
from wattfall_credit.incremental.fce import IncrementalFce
from wattfall_credit.levels import Levels
from wattfall_credit.liability.expectations import Expectations
from wattfall_credit.liability.overnight import Overnight
from wattfall_credit.liability.records import LiabilityRecords
from wattfall_credit.positions import Positions
from wattfall_credit.price_quality import PriceCoverage, PriceGaps, price_alerts
from wattfall_credit.provisional import ProvisionalExposure
from wattfall_credit.returns import Returns
from wattfall_credit.shadow_prices import ShadowPrices
from wattfall_credit.valuation.interface import Valuation
from wattfall_credit.valuation.local import LocalValuation
from wattfall_credit.valuation.lots import WITH_LOTS, without_lots
from wattfall_credit.valuation.packed_prices import PackedDays
from wattfall_credit.valuation.remote import RemoteValuation
from wattfall_credit.views import WITH_DETAILS, DieView, ExclusionsView, ExposureView, HistoryView

_Moves = dict[CounterPartyId, dict[Cause, tuple[Cents, Cents]]]  # the change in FCE, and in exposure
_NO_EXPOSURE = Exposure()
_WITHOUT_FORECAST = "It is down or slow. Exposure goes on with its last figure of the uplift to come."


class Credit(Delegating):
    """Assesses the firms that a turn concerns and sends their calls. It also answers auctions and payments."""

    name = "credit"
    answers = frozenset({BidsEntered, CoverCheckDue})

    def __init__(self, has_workers: bool = False) -> None:
        super().__init__(has_workers)
        market, changes = self.market, self.changes
        self.as_of, self.outdated = as_of, outdated = AsOf(), OutdatedFirms()
        self.prices, self.instruments = (
            Prices(PackedDays() if has_workers else None),
            (instruments := Instruments(market)),
        )
        self._remote = RemoteValuation(as_of, outdated) if has_workers else None
        self.valuation: Valuation = self._remote or LocalValuation(market, as_of, self.prices, outdated)
        self.gaps = PriceGaps(as_of, self.prices, changes)
        self.accounts = CreditAccounts(market, as_of, instruments, outdated)
        self.announced_uplift = AnnouncedUplift(as_of, self.accounts, outdated)
        self.records = LiabilityRecords(market, as_of, outdated)
        self.overnight, self.expectations = Overnight(market, as_of), Expectations()
        self.shadow_prices = ShadowPrices()
        self.levels = Levels(as_of, self.accounts, instruments, self.records, outdated)
        self.positions = Positions(market, as_of, self.accounts, self.records, self.levels)
        exclusions, locks = ExclusionsView(as_of, changes), Locks(self.records)
        # These states see an event only when `pending` passes it on.
        crrs = self.prices, self.gaps, self.valuation
        accounts = self.accounts, self.announced_uplift
        by_cause = Fold(as_of, *crrs, instruments, *accounts, self.records, self.levels, locks, exclusions)
        self.pending = PendingEvents(market, as_of, self.accounts.firms, outdated, by_cause)
        if self._remote:
            self._remote.pending = self.pending
        breaches = Breaches()
        self.calls, self.bids = Calls(market, self.levels, breaches, changes), StandingBids(market)
        self.view = ExposureView(self.accounts, as_of, self.valuation, outdated, self.outages, changes, self.position)
        self.auctions = AuctionCredit(
            market, as_of, self.valuation, self.bids, locks, self.view.exposures, self._is_barred
        )
        self._bidding_view = BiddingCreditView(market, as_of, self.auctions, changes)
        self.drafts = DraftBids()
        self.dam = DamLimits(market, as_of, self.view.exposures, self._is_barred, changes)
        self.returns = Returns(
            as_of, self.accounts, instruments, self.calls, self.view.exposures, outdated, changes, self.position
        )
        self.enforcement = Enforcement(
            market, breaches, self.calls, self.levels, self.valuation, self.view.exposures, changes
        )

    @property
    def fce(self) -> IncrementalFce:
        """The portfolios themselves, for the desk and for studies. Only a valuation in this process has them."""
        return self._local.fce

    @property
    def coverage(self) -> PriceCoverage:
        return self._local.coverage

    @property
    def holdings(self) -> Holdings:
        return self._local.holdings

    @property
    def _local(self) -> LocalValuation:
        assert isinstance(self.valuation, LocalValuation), "the workers have the portfolios"
        return self.valuation

    def states(self) -> Sequence[State]:
        history, die = HistoryView(self.market, self.changes), DieView(self.market, self.changes)
        return (
            self.as_of.standings,
            self.pending,
            self.overnight,
            self.expectations,
            self.shadow_prices,
            self.calls,
            history,
            self.view,
            die,
            self.returns,
            self._bidding_view,
            self.bids,
            self.drafts,
            self.dam,
            *self.enforcement.states(),
        )

    def connect(self, ask: Ask | None) -> None:
        if self._remote:
            self._remote.ask = ask

    def has_long_work(self) -> bool:
        return self.pending.moves_valuation or not self.valuation.is_current

    def must_prepare(self) -> bool:
        if not self.valuation.is_current:
            return bool(self.as_of.adopted and (self._remote or self.changes))
        return bool(self._remote and self._bidding_view.unscreened())

    def prepare(self) -> None:
        self.valuation.refresh()
        if self._remote:
            self._bidding_view.screen_all()

    def lacking_details(self) -> int:
        return len(self._remote.lacking_details) if self._remote else 0

    def awaits_details(self, name: tuple[str, str]) -> bool:
        return bool(self._remote and name[0] in WITH_DETAILS and name[1] in self._remote.lacking_details)

    def fetch_details(self, most: int) -> None:
        if self._remote:
            self._remote.fetch_details(most)
            self.view.show_outdated()

    def slimmed(self, line: bytes) -> bytes:
        return without_lots(line) if type_of(line) in WITH_LOTS else line

    def decide(self, news: Sequence[Event]) -> Iterator[Event]:
        yield from self.dam.from_last_evening()
        yield from self.auctions.releases()
        yield from self._assess(is_job=any(isinstance(it, JobDue) for it in news))
        if not self.calls.must_wait:
            yield from self.dam.revisions()
        yield from self.enforcement.answer(self.alerts)
        absent = {it: _WITHOUT_FORECAST for it in self.outages.excused if it != self.name}
        yield from self.alerts.exactly("service_absent", absent)
        entered = {it.auction_id: it for it in news if isinstance(it, BidsEntered)}
        for auction_id in sorted({*entered, *(it.auction_id for it in news if isinstance(it, BiddingClosed))}):
            yield from self.auctions.close(auction_id, entered.get(auction_id))
            if self.pending:  # its locks, which the next auction must count
                yield from self._assess(is_job=False)
        for due in (it for it in news if isinstance(it, CoverCheckDue)):
            yield from self.enforcement.report(due.counter_party)
            yield self.returns.answer(due)

    def _assess(self, is_job: bool) -> Iterator[Event]:
        """Take in the pending events. Yields the calls, the exposures and the alerts that have changed."""
        overdue = self.calls.overdue(is_job)
        postponed = list(self.view.exposures) if self.calls.have_waited else self.overnight.have_waited()
        has_missed_turns = self.name in self.outages.stale
        if not (self.pending or overdue or postponed or has_missed_turns):
            return
        positions, moves, causes = self._measure_by_cause()
        for firm in {*self.outdated.to_assess, *overdue.values(), *postponed} - positions.keys():
            positions[firm] = self.position(firm)
        self.outdated.to_assess.clear()
        firms = sorted(positions)
        waiting = self.overnight.waiting().difference(overdue.values())
        due = [] if self.calls.must_wait else firms
        calls = [it for firm in due for it in self._review(firm, positions[firm], overdue, firm in waiting)]
        if calls:
            yield CallsChanged(calls=tuple(calls))
        assessed = {firm: self._exposure(firm, positions[firm]) for firm in firms}
        changed = {firm: it for firm, it in assessed.items() if firm in moves or it != self.view.exposures.get(firm)}
        yield ExposureAssessed(exposures=changed, causes={firm: moves[firm] for firm in firms if firm in moves})

        for firm in (it for it in firms if it in self.as_of.profiles):
            if (liability := positions[firm].liability) and liability.lacks:
                text = (
                    f"The Initial Estimated Liability of {firm} is too low, as it has no {' or '.join(liability.lacks)}"
                )
                yield from self.alerts.sound("iel_incomplete", firm, text)
            else:
                yield from self.alerts.clear("iel_incomplete", firm)
        if overdue or any(it.closed for it in calls):
            missed = sorted(it for own in self.calls.missed.values() for it in own.items())
            yield from self.alerts.exactly("call_missed", dict(missed))
        if causes & {"time", "prices", "awards", "rules"}:
            yield from price_alerts(self.alerts, self.as_of, self.valuation.shortfalls(), self.gaps)
        if causes & {"time", "payments", "rules"}:
            yield from self.accounts.expiry_alerts(self.alerts)

    def _review(
        self, firm: CounterPartyId, position: CreditPosition, overdue: dict[str, CounterPartyId], is_waiting: bool
    ) -> Iterator[Call]:
        account, posted = self.accounts[firm], 0
        if self.market.parameters.call_deadlines != "draft":  # the drafts net a posting against a rise
            security = account.security - (account.guarantees if position.liability else 0)
            posted = security - self.view.exposures.get(firm, _NO_EXPOSURE).security
        if is_waiting:
            return self.calls.take_posting(firm, position, posted)
        return self.calls.review(firm, position, account, overdue, posted)

    def _measure_by_cause(self) -> tuple[dict[CounterPartyId, CreditPosition], _Moves, set[Cause]]:
        """Apply the pending events a cause at a time. Returns the new positions, what moved each, and the causes.

        After a restart every firm is first measured before any event. That differs from what was recorded only under
        a release with other rules, so the difference counts as `rules`.
        """
        positions: dict[CounterPartyId, CreditPosition] = {}
        moves: _Moves = {}
        causes: set[Cause] = set()
        for cause in self.valuation.by_cause(self.pending):
            causes.update([cause] if cause else [])
            for firm in self.outdated.to_assess:
                old, new = positions.get(firm) or self.view.exposures.get(firm, _NO_EXPOSURE), self.position(firm)
                positions[firm] = new
                if new.fce != old.fce or new.exposure != old.exposure:
                    own = moves.setdefault(firm, {})
                    fce, exposure = own.get(cause or "rules", (0, 0))
                    own[cause or "rules"] = fce + new.fce - old.fce, exposure + new.exposure - old.exposure
            self.outdated.to_assess.clear()
        return positions, moves, causes

    def position(self, firm: CounterPartyId) -> CreditPosition:
        return self.positions.of(firm, *self.valuation.of(firm), partial(self.valuation.caveats, firm))

    def _is_barred(self, firm: CounterPartyId) -> bool:
        return self.positions.is_barred(firm, firm in self.calls.missed)

    def _exposure(self, firm: CounterPartyId, position: CreditPosition) -> Exposure:
        return self.positions.exposure(firm, position, self.valuation.is_incomplete(firm), self._is_barred(firm))

    def preview(self) -> ProvisionalExposure:
        return ProvisionalExposure(self)
