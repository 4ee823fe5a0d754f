"""An auction cleared from files alone, with no market around it: `wattfall clear`."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from datetime import date
from itertools import chain
from typing import NamedTuple, TypeVar

from wattfall_auctions.bidding.admission import Offers, below_minimum, off_the_network
from wattfall_auctions.bidding.closing import awards_of, constraint_row, result_row
from wattfall_auctions.solver import clear
from wattfall_core import rulebooks
from wattfall_core.bids import Bids, Clearing, CreditLimits, Terms, blocks_in, credit_requirements, joined
from wattfall_core.events.inputs.base import Input
from wattfall_core.events.inputs.bidding import CreditLimitChosen, PortfolioSubmitted
from wattfall_core.events.inputs.crrs import HoldingsListed, Product, Strip
from wattfall_core.events.inputs.market import ParticipantRegistered
from wattfall_core.events.inputs.networks import BranchesListed
from wattfall_core.grid import Network
from wattfall_core.model import ParticipantId
from wattfall_core.money import POWER_PLACES, dollars, trimmed
from wattfall_core.networks import Networks, Part
from wattfall_core.problems import BadInput, Problem
from wattfall_core.times import Month, months
from wattfall_runtime.reports.listing import Row
from wattfall_tables.findings import Findings

OPTIONAL_TABLES = ("point_buses", "contingencies", "flowgates", "holdings", "credit_limits", "participants")
_MOST_REMARKS = 10
_T = TypeVar("_T")
_Owned = dict[tuple[Month, ParticipantId], Counter[Product]]


class Cleared(NamedTuple):
    """The rows of the awards and of the binding constraints, and a summary for the user."""

    awards: list[Row]
    constraints: list[Row]
    summary: list[str]


class StandaloneAuction:
    """A network and bids, checked as a market would check them, under the default rulebook's latest parameters.

    With no holdings table, offers are taken to be owned. With no participants, each holder is its own counter-party.
    """

    def __init__(self, inputs: Sequence[Input], case: str) -> None:
        """Raises BadInput. `case` is the network's file, for messages."""
        self._inputs, rules = inputs, rulebooks.adopt("clear").parameters_on(date.max)
        self._terms = Terms(
            minimum_price=rules.minimum_option_price,
            credit_method=rules.bid_credit_method,
            adder=rules.obligation_credit_adder,
            multiplier=rules.obligation_credit_multiplier,
        )
        findings = Findings()
        self._network, portfolios = (
            self._build_network(case),
            _latest_portfolios(self._all(PortfolioSubmitted), findings),
        )
        self._bids = joined([it.bids for it in portfolios])
        listed = self._all(HoldingsListed)
        self._owned = _holdings_listed(listed) if listed else _holdings_offered(self._bids)
        offers = Offers(lambda *key: self._owned.get(key, Counter()).copy())
        for portfolio in portfolios:
            bids = portfolio.bids
            checks = below_minimum(bids, self._terms.minimum_price), off_the_network(bids, self._network)
            for line, refusal in chain(*checks, offers.not_owned(bids)):
                place = portfolio.places.source(line)
                findings.add(place.file, f"{refusal.check}: {refusal.text}", place.row, code=refusal.check)
        self._credit = self._credit_limits(findings)
        findings.raise_any()

    def clear(self, capacity_percent: float, progress: Callable[[str], None]) -> Cleared:
        """Solve the auction on that share of the network's capacity. Raises ClearingFailed if the solver fails."""
        held = [Strip.of(it, month, power) for (month, _), own in self._owned.items() for it, power in own.items()]
        clearing = clear(self._network, self._bids, held, capacity_percent, self._credit, progress)
        awards, won_by = awards_of(self._bids, clearing)
        rows = [result_row(self._bids, awards, won_by, row) for row in range(len(won_by))]
        return Cleared(rows, list(map(constraint_row, clearing.constraints)), list(_summary(self._bids, clearing)))

    def _all(self, kind: type[_T]) -> list[_T]:
        return [it for it in self._inputs if isinstance(it, kind)]

    def _build_network(self, place: str) -> Network:
        names = [it.network for it in self._all(BranchesListed)]
        if len(names) != 1:
            raise BadInput([Problem(place, f"holds {len(names)} networks; give one", code="bad_value")])
        parts = [it for it in self._inputs if isinstance(it, Part)]
        used = {type(it) for it in parts if it.network in ("", *names)}
        if stray := next((it for it in parts if type(it) not in used), None):
            raise BadInput([stray.source.problem(f"has no rows for the network {names[0]}", "network", "unknown_name")])
        networks = Networks().amended(parts)
        if problems := networks.faults(parts):
            raise BadInput(problems)
        return networks.build(names[0])

    def _credit_limits(self, findings: Findings) -> CreditLimits | None:
        firm_of = {it.participant_id: it.counter_party for it in self._all(ParticipantRegistered)}
        firms, limits = [firm_of.get(it, it) for it in self._bids.holder], dict[str, int]()
        holder_limits, firm_of = dict[str, int](), dict(zip(self._bids.holder, firms, strict=True)) | firm_of
        known, auctions = set(firm_of.values()), {"", *(it.auction_id for it in self._all(PortfolioSubmitted))}
        for it in sorted(self._all(CreditLimitChosen), key=lambda it: it.auction_id):
            if it.counter_party not in known:
                cause = f"{it.counter_party!r} is no bidder; name a holder, or add a participants table"
                findings.add(it.source.file, cause, it.source.row, "counter_party", "unknown_name")
            elif it.participant_id and firm_of.get(it.participant_id) != it.counter_party:
                cause = f"{it.participant_id!r} is no account holder of {it.counter_party}; see the participants table"
                findings.add(it.source.file, cause, it.source.row, "participant_id", "unknown_name")
            elif it.credit_limit is not None and it.auction_id in auctions:
                own = holder_limits if it.participant_id else limits
                own[it.participant_id or it.counter_party] = it.credit_limit
        if not (limits or holder_limits):
            return None
        return CreditLimits(firms, credit_requirements(self._bids, self._terms), limits, holder_limits)


def _latest_portfolios(versions: Sequence[PortfolioSubmitted], findings: Findings) -> list[PortfolioSubmitted]:
    """The last version of each portfolio, since in a market each replaces the one before."""
    latest: dict[str, PortfolioSubmitted] = {}
    for it in sorted(versions, key=lambda it: (it.submitted is not None, it.submitted)):
        if (last := latest.get(it.portfolio_id)) and last.key == it.key:
            findings.add(
                it.source.file, f"{it.key!r} is repeated; it is also in {last.source}", it.source.row, code="repeated"
            )
        latest[it.portfolio_id] = it
    return list(latest.values())


def _holdings_listed(lists: Sequence[HoldingsListed]) -> _Owned:
    owned: _Owned = {}
    for listed in lists:
        held = listed.held
        products = zip(held.hedge, held.source, held.sink, held.block, strict=True)
        for holder, product, power in zip(held.holder, products, held.power, strict=True):
            owned.setdefault((listed.month, holder), Counter())[product] += power
    return owned


def _holdings_offered(bids: Bids) -> _Owned:
    """Holdings that just cover the offers."""
    owned: _Owned = {}
    for line in (line for line, power in enumerate(bids.power) if power < 0):
        for month in months(bids.first_month[line], bids.last_month[line]):
            for block in blocks_in(bids.time_of_use[line]):
                product = bids.hedge[line], bids.source[line], bids.sink[line], block
                owned.setdefault((month, bids.holder[line]), Counter())[product] -= bids.power[line]
    return owned


def _summary(bids: Bids, clearing: Clearing) -> Iterator[str]:
    yield from _first([it.text for it in clearing.remarks], "remarks on the network")
    spent = [
        f"{name} ran out of credit: its awards take {dollars(use.used)} of {dollars(use.limit)}."
        for name, use in (*sorted(clearing.credit.items()), *sorted(clearing.holder_credit.items()))
        if use.shadow_price
    ]
    yield from _first(spent, "that ran out of credit")
    won = f"{sum(map(bool, clearing.awarded)):,} of {len(bids.bid_id):,} bids and offers won"
    yield f"{won}, for a value of {dollars(clearing.value)}. Binding constraints: {len(clearing.constraints):,}."
    if clearing.overload:
        yield f"Truncating to 0.1 MW leaves up to {trimmed(clearing.overload, POWER_PLACES)} MW over a limit."


def _first(lines: Sequence[str], what: str) -> Iterator[str]:
    yield from lines[:_MOST_REMARKS]
    if len(lines) > _MOST_REMARKS:
        yield f"... and {len(lines) - _MOST_REMARKS:,} more {what}."
