"""What a what-if asks, and the inputs that put it to the books."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

from wattfall_core.events.inputs.base import Input, Source
from wattfall_core.events.inputs.cash import ReceiptReported, SecurityPosted
from wattfall_core.events.inputs.market import ParticipantRegistered, RulesAdopted, ScenarioSet
from wattfall_core.events.inputs.prices import PricesPublished
from wattfall_core.market import Market
from wattfall_core.model import CounterPartyId, Point
from wattfall_core.money import Cents, Price
from wattfall_intake.folder.loose import Amendment, Loose
from wattfall_studies.amending import amended
from wattfall_studies.study import check_firms


@dataclass(frozen=True)
class Change:
    files: Loose = field(default_factory=Loose)
    rulebook: str = ""
    stops_paying: Mapping[CounterPartyId, date | None] = field(default_factory=dict)  # from that due date, or now
    posts: Mapping[CounterPartyId, Cents] = field(default_factory=dict)  # cash security, now
    shifts: Mapping[Point, Price] = field(default_factory=dict)


class Premises(NamedTuple):
    """What one run takes. `pay_on_time` is None until somebody says."""

    rules: RulesAdopted
    stops_paying: dict[CounterPartyId, date]
    pay_on_time: bool | None = None
    inputs: tuple[Input, ...] = ()

    def scenario(self, named: Sequence[str], pay_on_time: bool = True) -> ScenarioSet:
        """An invoice that a receipt of this run names is left to that receipt, and so are those in `named`."""
        quoted = (it.invoice_id for it in self.inputs if isinstance(it, ReceiptReported) and it.invoice_id)
        return ScenarioSet(
            source=Source(file="what-if"),
            pay_on_time=pay_on_time if self.pay_on_time is None else self.pay_on_time,
            stops_paying=self.stops_paying,
            named_invoices=tuple(sorted({*named, *quoted})),
            is_assumed=True,
        )


def as_it_is(market: Market) -> Premises:
    assert market.rules
    return Premises(market.rules, market.scenario.stops_paying)


def with_change(before: Premises, change: Change, market: Market) -> Premises:
    """Flags go over .toml files, and those over a market folder's settings."""
    files, pay_on_time, stops = change.files, before.pay_on_time, dict(before.stops_paying)
    inputs = _merged(before.inputs, [*files.inputs, *_dated_now(change, market.today)])
    registered = (it for it in inputs if isinstance(it, ParticipantRegistered))
    check_firms(_firms_named(change), [*market.participants.values(), *registered])
    if files.scenario:
        pay_on_time, stops = files.scenario.pay_on_time, dict(files.scenario.stops_paying)
    rules = files.rules or before.rules
    for amendment in (*files.amendments, Amendment("--rulebook", change.rulebook)):
        rules = amended(rules, amendment)
        stops |= amendment.stops_paying
        pay_on_time = pay_on_time if amendment.pay_on_time is None else amendment.pay_on_time
    for firm, day in change.stops_paying.items():
        stops[firm] = day or min(market.today, stops.get(firm, date.max))
    return Premises(rules, stops, pay_on_time, inputs)


def _merged(earlier: Sequence[Input], later: Sequence[Input]) -> tuple[Input, ...]:
    """A row replaces one of the same id. Prices only correct the hours that they give."""
    replaced = {(type(it), it.key) for it in later if not isinstance(it, PricesPublished)}
    return (*(it for it in earlier if (type(it), it.key) not in replaced), *later)


def _dated_now(change: Change, today: date) -> Iterator[Input]:
    for portfolio in change.files.portfolios:
        yield portfolio.model_copy(update={"auction_id": f"what-if {portfolio.source.file}", "completed": today})
    for firm, amount in change.posts.items():
        yield SecurityPosted(
            source=Source(file="--post"),
            security_id=f"what-if {firm}",
            day=today,
            counter_party=firm,
            form="cash",
            amount=amount,
        )


def _firms_named(change: Change) -> Iterator[tuple[str, CounterPartyId]]:
    yield from (("--stops-paying", firm) for firm in change.stops_paying)
    yield from (("--post", firm) for firm in change.posts)
    yield from ((it.file, firm) for it in change.files.amendments for firm in it.stops_paying)
