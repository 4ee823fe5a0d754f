"""FCEOBL and FCEOPT for the whole market, recomputing only what an event or a new day has touched."""

from collections import Counter
from collections.abc import Sequence
from math import fsum

from wattfall_core.events.auctions import AwardsInvoiced, HoldingsOpened, LotsRecorded, OwnershipChanged
from wattfall_core.events.inputs.credit import PricesExcluded
from wattfall_core.events.inputs.market import PointListed
from wattfall_core.events.inputs.prices import PricesPublished
from wattfall_core.events.turns import TurnOpened
from wattfall_core.model import CounterPartyId
from wattfall_core.money import Cents
from wattfall_core.parameters import Parameters
from wattfall_core.state import State, applies
from wattfall_core.times import month_of
from wattfall_credit.adders import Adders
from wattfall_credit.basis import Basis
from wattfall_credit.book import Book
from wattfall_credit.history import History, Revision
from wattfall_credit.obligations import WorstDays, find_worst_days
from wattfall_credit.options import Options, earning, near_months
from wattfall_credit.portfolio import Portfolio, to_cents
from wattfall_credit.touched import Touched


class Fce(State):
    """All that it holds is a cache: after a restart, the first refresh gives the same figures."""

    def __init__(self, basis: Basis, book: Book, history: History, touched: Touched) -> None:
        self.basis, self.book, self.history, self._touched = basis, book, history, touched
        self.adders = Adders(history, only_positive=True)
        self.searched = Counter[CounterPartyId]()  # how many portfolios have had their look-back searched
        self.rebuilt: set[CounterPartyId] = set()  # whose paths may differ, until a reader clears it
        self.version = 0
        self._is_current = False
        self._rules: Parameters | None = None
        self._month = ""
        self._worst_days: WorstDays | None = None
        self._options: Options | None = None
        self._totals: dict[CounterPartyId, tuple[Cents, Cents]] = {}

    def of(self, firm: CounterPartyId) -> tuple[Cents, Cents]:
        """FCEOBL and FCEOPT, each rounded once."""
        return self._totals.get(firm, (0, 0))

    def options(self, portfolios: Sequence[Portfolio]) -> Options | None:
        near = earning(portfolios, self.basis.today)
        return Options(near, self.basis, self.history, self.adders) if near else None

    def refresh(self) -> None:
        if self._is_current and self._rules is self.basis.adopted:
            return
        new_rules, new_month = self._rules is not self.basis.adopted, self._month != month_of(self.basis.today)
        self._is_current, self._rules, self._month = True, self.basis.adopted, month_of(self.basis.today)
        self.version += 1
        changed = set(self.book.firms) if new_month else set()
        if new_month:
            self.book.expire()
            self._worst_days = self._options = None
            self.adders.forget()  # or it would keep the paths of months gone by
        valued = self._revise(self.history.refresh(), new_rules) if self.book.months else []
        built, rebuilt = self.book.rebuild()
        if rebuilt:
            self._worst_days = self._options = None
            self._search(built)
            if options := self.options(built):
                options.credit()
        self.rebuilt |= changed | rebuilt
        self._total(changed.union(rebuilt, (it.firm for it in valued)))

    def _revise(self, revision: Revision, new_rules: bool) -> list[Portfolio]:
        """Bring the portfolios that there are up to the new look-back. Gives those that were valued again."""
        if not (revision.afresh or revision.swapped or revision.moved is not None or new_rules):
            return []
        if revision.afresh or revision.moved is not None:
            self._worst_days = self._options = None
        if revision.afresh:
            self.adders.forget()
            valued = list(self.book)
            self._search(valued)
        else:
            self.adders.revise(revision)
            if not self._worst_days and (held := [it for it in self.book if len(it.obligations)]):
                self._worst_days = WorstDays(held, self.history)
            valued = []
            if self._worst_days:
                self._touched.to_itemise.update(it.firm for it in self._worst_days.slide())
                valued = self._worst_days.revise(revision)
                self.searched.update(it.firm for it in valued)
        near = [self.book.months[it] for it in near_months(self.basis.today) if it in self.book.months]
        self._options = self._options or self.options([it for book in near for it in book.portfolios.values()])
        return valued + (self._options.credit() if self._options else [])

    def _search(self, portfolios: Sequence[Portfolio]) -> None:
        held = [it for it in portfolios if len(it.obligations)]
        find_worst_days(held, self.history)
        self.searched.update(it.firm for it in held)

    def _total(self, firms: set[CounterPartyId]) -> None:
        for firm in firms:
            own = self.book.firms[firm].values()
            self._totals[firm] = to_cents(fsum([it.fceobl for it in own])), to_cents(fsum([it.fceopt for it in own]))
        self._touched.crrs(firms)

    @applies
    def _outdated(
        self,
        event: TurnOpened
        | PricesPublished
        | PointListed
        | PricesExcluded
        | AwardsInvoiced
        | LotsRecorded
        | HoldingsOpened
        | OwnershipChanged,
    ) -> None:
        self._is_current = False
