"""Keeps what the formulas of Total Potential Exposure read: profiles, statements, estimates, invoices and factors."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

from wattfall_core.accounts import invoiced_participant
from wattfall_core.events.inputs.market import RulesAdopted
from wattfall_core.events.payments import BalancesBroughtForward, CycleOpened, MoneyMoved, PaymentsReversed
from wattfall_core.events.statements import StatementsIssued
from wattfall_core.events.turns import TurnOpened
from wattfall_core.market import Market
from wattfall_core.model import CounterPartyId, ParticipantId
from wattfall_core.money import Cents
from wattfall_core.parameters import Parameters
from wattfall_core.state import State, applies
from wattfall_core.trace import Trace
from wattfall_credit.assessment import AsOf, OutdatedFirms
from wattfall_credit.events import (
    CreditProfiled,
    FactorsPublished,
    Figure,
    FigureStated,
    FirmInvoiceListed,
    LiabilityEstimated,
    StatementIssued,
    VolumePriced,
)
from wattfall_credit.liability.formulas import VALUE_PER_CENT, Firm, Liability
from wattfall_credit.liability.settlements import Amount, Settlements, Statement, Volume, Volumes
from wattfall_credit.liability.terms import Term
from wattfall_credit.liability.windows import LookBack, MarketDay, look_back, market_day, paid_since


@dataclass(slots=True)
class _Side:
    """What is known of a firm's QSEs, or of its account holders."""

    settlements: Settlements = field(default_factory=Settlements)
    listed: dict[str, FirmInvoiceListed] = field(default_factory=dict)  # invoices that are collected elsewhere
    in_books: Cents = 0  # what the ledger has unsettled of their invoices
    settled: tuple[date, Cents] = (date.min, 0)  # what has left the ledger, and counts until that day

    def open_invoices(self, days: LookBack) -> dict[str, Cents]:
        """Each counts until the business day after its payment. Credits net, and so does what a payee was cut."""
        amounts = {f"Invoice {name}": sum(_outstanding(it, days.paid_since)) for name, it in self.listed.items()}
        amounts["Unsettled in the ledger"] = self.in_books
        until, settled = self.settled
        if until > days.days[-1].day:
            amounts[f"Settled, and counted until {until}"] = settled
        return amounts


def _outstanding(invoice: FirmInvoiceListed, since: date) -> list[Cents]:
    """The parts of an invoice that are unpaid, or were paid on that day or later."""
    return [it.billed for it in invoice.parts if not it.paid or it.paid >= since]


@dataclass(slots=True)
class _Records:
    qses: _Side = field(default_factory=_Side)
    holders: _Side = field(default_factory=_Side)
    volumes: Volumes = field(default_factory=Volumes)
    stated: dict[Figure, FigureStated] = field(default_factory=dict)
    own: dict[Figure, Trace] = field(default_factory=dict)


class Known(NamedTuple):
    """What the books have of one firm's days, from which those to come can be assumed."""

    amounts: list[Amount]
    volumes: list[Volume]
    invoices: list[FirmInvoiceListed]
    stated: frozenset[Figure]
    look_back: LookBack


class LiabilityRecords(State):
    """The records of every firm, since its profile may come later. A change marks a profiled firm for assessment."""

    def __init__(self, market: Market, as_of: AsOf, outdated: OutdatedFirms) -> None:
        self._market, self._as_of, self._outdated = market, as_of, outdated
        self._firms: dict[CounterPartyId, _Records] = defaultdict(_Records)
        self._factors: dict[date, FactorsPublished] = {}
        self._listed_for: dict[str, ParticipantId] = {}  # by invoice number, while it counts
        self._look_back: LookBack | None = None
        self._days: dict[date, MarketDay] = {}  # those of the last look-back, as found under `_days_rules`
        self._days_rules: tuple[Parameters, RulesAdopted | None] | None = None

    def all_stated(self, firm: CounterPartyId) -> dict[Figure, FigureStated]:
        """The latest statement of each figure that has been stated for a firm."""
        return self._firms[firm].stated if firm in self._firms else {}

    def liability(self, firm: CounterPartyId, fce: Term, pul: Term, independent: Cents, security: Cents) -> Liability:
        """The TPE of a firm that has a profile, given the figures that come from its CRRs and its account."""
        market, records, days = self._market, self._firms[firm], self._looking_back()
        known = Firm(
            profile=self._as_of.profiles[firm],
            has_qse=any(market.participants[it].role == "qse" for it in market.members[firm]),
            qses=records.qses.settlements,
            holders=records.holders.settlements,
            open_invoices=(records.qses.open_invoices(days), records.holders.open_invoices(days)),
            volumes=records.volumes,
            stated=records.stated,
            own={**records.own, "fce": fce, "pul": pul},
            independent_amount=independent,
            security=security,
        )
        return Liability(self._as_of.rules, days, known)

    def known(self, firm: CounterPartyId) -> Known:
        records = self._firms[firm]
        sides = records.qses, records.holders
        return Known(
            [it for side in sides for it in side.settlements.amounts()],
            records.volumes.rows(),
            [it for side in sides for it in side.listed.values()],
            frozenset(records.stated),
            self._looking_back(),
        )

    def supply(self, firm: CounterPartyId, name: Figure, own: Trace) -> None:
        """Give Wattfall's own figure for one that can be stated. It stands until the next, but a stated one wins.

        Call it from the handler of a state in the service's `by_cause`, whose event has a stage in `assessment`. Then
        the firm is assessed within the turn, under that stage's cause. An enforcement level is in hundredths.
        """
        self._to_change(firm).own[name] = own

    def stated(self, firm: CounterPartyId, name: Figure) -> Cents:
        """The operator's own figure, or zero if it has stated none."""
        return it.stated if (it := self._firms[firm].stated.get(name)) else 0

    def is_stated(self, firm: CounterPartyId, name: Figure) -> bool:
        return name in self._firms[firm].stated

    def _looking_back(self) -> LookBack:
        """Today's look-back. Its days are found once, and again only after new rules or factors."""
        rules, market, today = self._as_of.rules, self._market, self._as_of.today
        if not (self._days_rules and self._days_rules[0] is rules and self._days_rules[1] is market.rules):
            self._days, self._look_back, self._days_rules = {}, None, (rules, market.rules)
            for records in self._firms.values():
                records.qses.settlements.windows_moved()
        if not self._look_back or self._look_back.days[-1].day != today:
            self._look_back = look_back(
                rules,
                market.calendar,
                today,
                lambda it: self._days.get(it) or market_day(rules, market, self._factors, it),
            )
            self._days = {it.day: it for it in self._look_back.days}
        return self._look_back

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
        self._days, self._look_back = {day: it for day, it in self._days.items() if day < event.day}, None
        for firm in self._as_of.profiles:
            self._outdated.account_changed(firm)

    @applies
    def _statement_listed(self, event: StatementIssued) -> None:
        own, statement = self._side_to_change(event.participant_id), Statement(event.issued, event.amount, True)
        own.settlements.add_statement(event.market, event.run, event.operating_day, event.participant_id, statement)

    @applies
    def _statements_issued(self, event: StatementsIssued) -> None:
        """A resettlement is in none of the formulas' windows. It counts in OIA once it is invoiced."""
        day = event.operating_day
        if event.run != "resettlement":
            for participant_id, amount in event.net_amounts().items():
                own, statement = self._side_to_change(participant_id), Statement(event.issued, amount, False)
                own.settlements.add_statement(event.market, event.run, day, participant_id, statement)
        if event.market == "rtm":
            earlier = [firm for firm, it in self._firms.items() if it.volumes.has_day(day)]
            for firm in {*earlier, *event.priced_volumes}:
                values = {item: it * VALUE_PER_CENT for item, it in event.priced_volumes.get(firm, {}).items()}
                self._to_change(firm).volumes.set_day(day, values)

    @applies
    def _estimated(self, event: LiabilityEstimated) -> None:
        own = self._side_to_change(event.participant_id).settlements
        own.add_estimate(event.market, event.operating_day, event.participant_id, event.estimate)

    @applies
    def _invoice_listed(self, event: FirmInvoiceListed) -> None:
        if earlier := self._listed_for.get(event.key):  # a correction may name another participant
            self._side_to_change(earlier).listed.pop(event.key, None)
        side = self._side_to_change(event.participant_id)
        side.listed[event.key], self._listed_for[event.key] = event, event.participant_id
        since = paid_since(self._market.calendar, self._as_of.today)
        for name in [name for name, it in side.listed.items() if not _outstanding(it, since)]:
            del side.listed[name], self._listed_for[name]

    @applies
    def _volume_priced(self, event: VolumePriced) -> None:
        volumes = self._to_change(event.counter_party).volumes
        volumes.add_row(event.location, Volume(event.operating_day, event.item, event.energy, event.price))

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
