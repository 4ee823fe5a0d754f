"""A set of uplift invoices."""

from collections.abc import Mapping, Sequence

from wattfall_core.billing import Pooling, fundings, invoices_of
from wattfall_core.events.billing import Cycle, CycleInvoiced, Funding, Item
from wattfall_core.market import Market
from wattfall_core.model import CycleId, ParticipantId
from wattfall_core.money import Cents, summed
from wattfall_core.terms import uplift_terms
from wattfall_core.times import Month
from wattfall_core.trace import Trace, figure, split
from wattfall_uplift.activity import Shares


def uplift_invoices(
    market: Market, months: Sequence[tuple[Mapping[CycleId, Cents], Shares]], pooled: Pooling | None = None
) -> CycleInvoiced:
    """The parts for cycles that were due in one month are summed, and shared by that month's weights."""
    owed, funds = list[tuple[ParticipantId, Cents]](), list[tuple[Month, Funding]]()
    for parts, shares in months:
        _, participants = shares.allocate(sum(parts.values()))
        owed += participants.items()
        funds += ((shares.month, funding) for funding in fundings(parts.items(), participants))
    amounts, cycle_id = summed(owed), f"uplift-{market.today}"
    due, payout = uplift_terms(market, market.today)
    cycle = Cycle(
        cycle_id=cycle_id,
        kind="uplift",
        invoice_date=market.today,
        due_date=due,
        payout_date=payout,
        invoices=invoices_of(cycle_id, pooled(amounts) if pooled else amounts),
        funds=tuple(funding for _, funding in funds),
    )
    if pooled:
        return CycleInvoiced(issuer="uplift", cycle=cycle)
    items = tuple(
        Item(description=f"Default uplift of short-paid cycle {it.cycle_id}", period=month, amounts=it.bearers)
        for month, it in funds
    )
    traces = (_trace(parts, shares) for parts, shares in months)
    trace = figure(f"Default uplift of {market.today}", amounts, *traces, section=market.section("uplift_method"))
    return CycleInvoiced(issuer="uplift", cycle=cycle, items=items, trace=trace)


def _trace(parts: Mapping[CycleId, Cents], shares: Shares) -> Trace:
    firms, participants = shares.allocate(sum(parts.values()))
    uplifted = figure(
        "amount uplifted",
        sum(parts.values()),
        *(figure(f"For {cycle_id}", amount) for cycle_id, amount in parts.items()),
        formula="the eligible needs, oldest first, up to the cap",
    )
    of_firm = {"unit": "MWh", "by_counter_party": True}
    largest = figure("its largest total", shares.figures, note=shares.names, **of_firm)
    share = split(
        "counter-party's share", firms, uplifted, largest, "those of all firms not in default", by_counter_party=True
    )
    own = figure(
        "own MWh", {it: energy for members in shares.members.values() for it, energy in members.items()}, unit="MWh"
    )
    whole = figure("counter-party's MWh", shares.figures, **of_firm)
    return split(f"Share by activity in {shares.month}", participants, share, own, whole)
