"""The invoices of the balancing account's close (Protocols 7.9.3.4, 7.9.3.5)."""

from collections.abc import Mapping
from typing import NamedTuple

from wattfall_balancing.funds import MonthFunds
from wattfall_balancing.items import DEDUCTION, credited, items_of
from wattfall_balancing.load import Shares
from wattfall_core.billing import Pooling, fundings, invoices_of
from wattfall_core.events.auctions import MARKET_WIDE
from wattfall_core.events.balancing import MonthClosed
from wattfall_core.events.billing import BALANCING_ACCOUNT, Cycle, CycleInvoiced
from wattfall_core.market import Market
from wattfall_core.model import CycleId, ParticipantId
from wattfall_core.money import Cents, allocate, summed
from wattfall_core.terms import balancing_terms
from wattfall_core.trace import Trace, figure, split


class _Parts(NamedTuple):
    holders: dict[ParticipantId, Cents]
    allocation: dict[ParticipantId, Cents]
    deduction: dict[ParticipantId, Cents]
    by_load: bool  # whether load weighs the deduction, or else the allocation does


def balancing_invoices(
    market: Market,
    closed: MonthClosed,
    funds: MonthFunds,
    refunds: Mapping[CycleId, Cents],
    shares: Shares,
    pooled: Pooling | None,
) -> CycleInvoiced:
    month, loads, refund = closed.month, shares.by_pool[MARKET_WIDE], closed.balancing_refund
    holders, allocation = allocate(closed.to_holders, funds.owed_to_holders), allocate(closed.to_load + refund, loads)
    deduction = allocate(refund, loads)
    # Spare cents can fall so that a QSE would owe one, on an invoice that is only ever paid out.
    by_load = all(deduction[qse] <= allocation[qse] for qse in loads)
    deduction = deduction if by_load else allocate(refund, allocation)
    lines = {
        "Refund of CRR shortfalls": credited(holders),
        "Balancing account allocated to load": credited(allocation),
        DEDUCTION: deduction,
    }
    amounts = summed(part for line in lines.values() for part in line.items())
    cycle_id, payout = f"balancing-{month}", balancing_terms(market, month, market.today).payout_date
    cycle = Cycle(
        cycle_id=cycle_id,
        kind="balancing",
        period=month,
        invoice_date=market.today,
        due_date=payout,
        payout_date=payout,
        invoices=invoices_of(cycle_id, pooled(amounts) if pooled else amounts),
        keeps={BALANCING_ACCOUNT: closed.to_fund - closed.account},
        funds=fundings(refunds.items(), deduction),
    )
    if pooled:
        return CycleInvoiced(issuer="balancing", cycle=cycle)
    traces = _traces(closed, funds, refunds, shares, _Parts(holders, allocation, deduction, by_load))
    label, formula = f"Balancing account close for {month}", "deduction − allocation − refund of shortfalls"
    trace = figure(label, amounts, *traces, formula=formula, section="7.9.3.5")
    return CycleInvoiced(issuer="balancing", cycle=cycle, items=items_of(month, lines), trace=trace)


def _traces(
    closed: MonthClosed, funds: MonthFunds, refunds: Mapping[CycleId, Cents], shares: Shares, parts: _Parts
) -> list[Trace]:
    before = closed.fund - closed.to_fund
    brought = [figure("Fund brought forward" if before > 0 else "Deficit brought forward", before)] if before else []
    account = figure(
        f"Balancing account for {closed.month}",
        closed.account + before,
        figure("Hourly excesses", funds.excess, formula="Σ max(0, rent + charges − credits)", section="7.6(1)"),
        figure("Option charges", funds.option_charges, section="7.7"),
        *brought,
    )
    formula = "the lesser of the account and all shortfalls"
    for_holders = figure("paid to holders", closed.to_holders, account, formula=formula)
    taken = figure("Paid to holders", closed.to_holders), figure("Kept in the fund", closed.fund)
    left = figure("what the holders left", sum(parts.allocation.values()), account, *taken[: 2 if closed.fund else 1])
    load = figure("own load", shares.by_pool[MARKET_WIDE], unit="MWh", note=shares.basis)
    shortfall = figure("own shortfall", funds.owed_to_holders)
    traces = [
        split("Refund of shortfalls", parts.holders, for_holders, shortfall, "all shortfalls"),
        split("Allocation to load", parts.allocation, left, load, "all load"),
    ]
    if refunds:
        each = (figure(f"For {cycle_id}", part) for cycle_id, part in refunds.items())
        for_claims = figure("refund of DAM claims", closed.balancing_refund, *each)
        weight = load if parts.by_load else figure("own allocation", parts.allocation)
        traces.append(split("Deduction", parts.deduction, for_claims, weight, "that of all QSEs", section="7.6(4)"))
    return traces
