"""Keeps what the formulas of Total Potential Exposure read: profiles, statements, estimates, invoices and factors."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date

from wattfall_core.accounts import invoiced_participant
from wattfall_core.events.inputs.market import RulesAdopted
from wattfall_core.events.payments import BalancesBroughtForward, CycleOpened, MoneyMoved, PaymentsReversed
from wattfall_core.events.turns import TurnOpened
from wattfall_core.market import Market
from wattfall_core.model import CounterPartyId, ParticipantId
from wattfall_core.money import Cents
from wattfall_core.parameters import Parameters
from wattfall_core.state import State, applies
from wattfall_core.trace import Trace, figure
from wattfall_credit.assessment import AsOf, OutdatedFirms
from wattfall_credit.events import (
    CreditProfiled,
    FactorsPublished,
    Figure,
    FigureStated,
    FirmInvoiceListed,
    LiabilityEstimated,
    StatementIssued,
    VolumeItem,
    VolumePriced,
)
from wattfall_credit.liability.formulas import Firm, Liability, Settlements
from wattfall_credit.liability.windows import MarketDay, market_day


@dataclass(slots=True)
class _Side:
    """What is known of a firm's QSEs, or of its account holders."""

    settlements: Settlements = field(default_factory=Settlements)
    listed: dict[str, FirmInvoiceListed] = field(default_factory=dict)  # invoices that are collected elsewhere
    in_books: Cents = 0  # what the ledger has unsettled of their invoices
    settled: tuple[date, Cents] = (date.min, 0)  # what has left the ledger, and counts until that day


@dataclass(slots=True)
class _Records:
    qses: _Side = field(default_factory=_Side)
    holders: _Side = field(default_factory=_Side)
    values: dict[date, dict[VolumeItem, dict[str, int]]] = field(default_factory=dict)
    stated: dict[Figure, FigureStated] = field(default_factory=dict)
    own: dict[Figure, Trace] = field(default_factory=dict)


class LiabilityRecords(State):
    """The records of every firm, since its profile may come later. A change marks a profiled firm for assessment."""

    def __init__(self, market: Market, as_of: AsOf, outdated: OutdatedFirms) -> None:
        self._market, self._as_of, self._outdated = market, as_of, outdated
        self._firms: dict[CounterPartyId, _Records] = defaultdict(_Records)
        self._factors: dict[date, FactorsPublished] = {}
        self._listed_for: dict[str, ParticipantId] = {}  # by invoice number, while it counts
        self._days: dict[date, MarketDay] = {}  # found as they are asked for, under `_days_rules`
        self._days_rules: tuple[Parameters, RulesAdopted | None] | None = None

    def liability(self, firm: CounterPartyId, fce: Trace, pul: Trace, independent: Cents, security: Cents) -> Liability:
        """The TPE of a firm that has a profile, given the figures that come from its CRRs and its account."""
        market, records = self._market, self._firms[firm]
        known = Firm(
            profile=self._as_of.profiles[firm],
            has_qse=any(market.participants[it].role == "qse" for it in market.members[firm]),
            qses=records.qses.settlements,
            holders=records.holders.settlements,
            open_invoices=(self._open_invoices(records.qses), self._open_invoices(records.holders)),
            values=records.values,
            stated=records.stated,
            own=records.own | {"fce": fce, "pul": pul},
            independent_amount=independent,
            security=security,
        )
        rules = self._as_of.rules
        if not (self._days_rules and self._days_rules[0] is rules and self._days_rules[1] is market.rules):
            self._days, self._days_rules = {}, (rules, market.rules)
        return Liability(rules, self._as_of.today, self._day, known)

    def supply(self, firm: CounterPartyId, name: Figure, own: Trace) -> None:
        """Give Wattfall's own figure for one that can be stated. It stands until the next, but a stated one wins.

        Call it from the handler of a state in the service's `by_cause`, whose event has a stage in `assessment`. Then
        the firm is assessed within the turn, under that stage's cause. An enforcement level is in hundredths.
        """
        self._to_change(firm).own[name] = own

    def _day(self, day: date) -> MarketDay:
        if day not in self._days:
            self._days[day] = market_day(self._as_of.rules, self._market.calendar, self._factors, day)
        return self._days[day]

    def _open_invoices(self, side: _Side) -> list[Trace]:
        """Each counts until the business day after its payment. Credits net, and so does what a payee was cut."""
        until, settled = side.settled
        amounts = {f"Invoice {name}": self._counted(it) for name, it in sorted(side.listed.items())}
        amounts["Unsettled in the ledger"] = side.in_books
        amounts[f"Settled, and counted until {until}"] = settled if until > self._as_of.today else 0
        return [figure(label, amount) for label, amount in amounts.items() if amount]

    def _counted(self, invoice: FirmInvoiceListed) -> Cents:
        after, today = self._market.calendar.business_days_after, self._as_of.today
        return sum(it.billed for it in invoice.parts if not it.paid or today < after(it.paid, 1))

    def _to_change(self, firm: CounterPartyId) -> _Records:
        if firm in self._as_of.profiles:
            self._outdated.account_changed(firm)
        return self._firms[firm]

    def _side_to_change(self, participant_id: ParticipantId) -> _Side:
        participant = self._market.participants[participant_id]
        records = self._to_change(participant.counter_party)
        return records.qses if participant.role == "qse" else records.holders

    @applies
    def _day_began(self, event: TurnOpened) -> None:
        for firm in self._as_of.profiles:
            self._outdated.account_changed(firm)

    @applies
    def _profiled(self, event: CreditProfiled) -> None:
        self._to_change(event.counter_party)

    @applies
    def _factors_published(self, event: FactorsPublished) -> None:
        self._factors[event.day] = event
        self._days = {day: it for day, it in self._days.items() if day < event.day}
        for firm in self._as_of.profiles:
            self._outdated.account_changed(firm)

    @applies
    def _statement_issued(self, event: StatementIssued) -> None:
        own, key = self._side_to_change(event.participant_id).settlements, (event.market, event.operating_day)
        if event.run != "initial":
            if (earlier := own.issued_on.get(event.key)) is not None:  # a correction may give another date
                del own.later[earlier][event.key]
            own.later.setdefault(event.issued, {})[event.key], own.issued_on[event.key] = event, event.issued
            return
        own.initial.setdefault(key, {})[event.participant_id] = event
        if key in own.unsettled:
            own.unsettled[key].pop(event.participant_id, None)
            if not own.unsettled[key]:
                del own.unsettled[key]

    @applies
    def _estimated(self, event: LiabilityEstimated) -> None:
        own, key = self._side_to_change(event.participant_id).settlements, (event.market, event.operating_day)
        own.estimates.setdefault(key, {})[event.participant_id] = event.estimate
        if event.participant_id not in own.initial.get(key, ()):
            own.unsettled.setdefault(key, {})[event.participant_id] = event.estimate

    @applies
    def _invoice_listed(self, event: FirmInvoiceListed) -> None:
        if earlier := self._listed_for.get(event.key):  # a correction may name another participant
            self._side_to_change(earlier).listed.pop(event.key, None)
        side = self._side_to_change(event.participant_id)
        side.listed[event.key], self._listed_for[event.key] = event, event.participant_id
        for name in [
            name for name, it in side.listed.items() if not self._counted(it) and all(p.paid for p in it.parts)
        ]:
            del side.listed[name], self._listed_for[name]

    @applies
    def _volume_priced(self, event: VolumePriced) -> None:
        of_day = self._to_change(event.counter_party).values.setdefault(event.operating_day, {})
        of_day.setdefault(event.item, {})[event.location] = event.energy * event.price

    @applies
    def _figure_stated(self, event: FigureStated) -> None:
        stated = self._to_change(event.counter_party).stated
        if event.day >= stated.get(event.figure, event).day:
            stated[event.figure] = event

    @applies
    def _money_moved(self, event: MoneyMoved) -> None:
        """Follow each participant's invoices through the ledger's postings, whatever settles them."""
        market = self._market
        for account, amount in event.postings.items():
            if (participant_id := invoiced_participant(account)) not in market.participants:
                continue
            side = self._side_to_change(participant_id)
            side.in_books += amount
            if not isinstance(event, CycleOpened | BalancesBroughtForward):
                settled = side.settled[1] if side.settled[0] > market.today else 0
                # A payment that is taken back counts again at once, unless it has not stopped counting.
                change = min(amount, max(0, settled)) if isinstance(event, PaymentsReversed) else amount
                side.settled = market.calendar.business_days_after(market.today, 1), settled - change
