"""What credit may ask of the valuation of CRRs, and the plain results that it gets."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from datetime import date
from typing import NamedTuple

from wattfall_core.events.credit import Cause
from wattfall_core.model import CounterPartyId, Point
from wattfall_core.money import Cents
from wattfall_core.state import State
from wattfall_core.times import Month
from wattfall_credit.assessment import PendingEvents
from wattfall_credit.bidding.screening import PathPrices
from wattfall_credit.incremental.bases import Share
from wattfall_credit.incremental.fce import LargestPaths
from wattfall_credit.incremental.paths import Path


class Caveats(NamedTuple):
    """What one firm's FCE lacks, as columns of the exposure report. Each is blank where all is well."""

    unpriced_points: str
    history_only_from: str
    prices_only_to: str
    estimated: str = ""  # the percentage of its MWh that rest on published adders


class MonthValue(NamedTuple):
    """The value of one firm's CRRs in one month, in dollars. The fields mean what they do in a `Portfolio`."""

    month: Month
    has_obligations: bool
    mwh: float  # of its obligations
    at_pwa: float
    at_pwacp: float
    at_adders: float | None
    pwa_day: int
    fceobl: float
    option_mwh: float
    fceopt: float


class Shortfalls(NamedTuple):
    """The points whose prices fall short, for the alerts. Each list is sorted."""

    missing: list[Point]  # held, with no full window
    short: list[Point]  # held, with windows that start after the look-back does
    ended: dict[date, list[Point]]  # held, by their last day with a price if that is before today
    unknown: list[Point]  # named by a price exclusion, and not listed, priced or held


class Valuation(State, ABC):
    """Each firm's FCEOBL and FCEOPT, and what the reports say of them. It applies events after `AsOf` and `Prices`.

    `by_cause` and `refresh` do the work, and mark as outdated the firms that it concerns. The other methods give the
    figures as those left them.
    """

    @property
    @abstractmethod
    def is_current(self) -> bool:
        """Whether it has been refreshed since the last event that it applied."""

    @abstractmethod
    def by_cause(self, pending: PendingEvents) -> Iterator[Cause | None]:
        """Yield None, and then apply and yield each pending cause, with `of` up to date each time. Then refresh."""

    @abstractmethod
    def refresh(self) -> None:
        """Bring all its figures up to the events that it has applied."""

    @abstractmethod
    def of(self, firm: CounterPartyId) -> tuple[Cents, Cents]:
        """A firm's FCEOBL and FCEOPT."""

    @abstractmethod
    def caveats(self, firm: CounterPartyId) -> Caveats: ...

    @abstractmethod
    def is_incomplete(self, firm: CounterPartyId) -> bool:
        """Whether the firm holds a point that has no full window."""

    @abstractmethod
    def shortfalls(self) -> Shortfalls: ...

    @abstractmethod
    def months(self, firm: CounterPartyId) -> list[MonthValue]:
        """The months in which the firm holds anything, earliest first."""

    @abstractmethod
    def shares(self, firm: CounterPartyId) -> list[Share]:
        """How many of the firm's MWh rest on each basis."""

    @abstractmethod
    def largest_paths(self, firm: CounterPartyId) -> tuple[LargestPaths, LargestPaths]:
        """The paths that contribute most to the firm's FCEOBL, and to its FCEOPT."""

    @abstractmethod
    def holds_crrs(self, firm: CounterPartyId) -> bool:
        """Whether any of the firm's holders has a position in this month or a later one."""

    @abstractmethod
    def path_prices(self, paths: Sequence[Path], months: Sequence[Month], in_force: bool) -> PathPrices:
        """Those of any paths' adders and EACPs that are below zero, by the FCE in force or by the drafts'."""
