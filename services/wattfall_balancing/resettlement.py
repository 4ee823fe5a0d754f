"""The balancing account's later runs: a true-up with final load, and a resettlement of a month that has changed.

Protocols 9.12 and 9.13.2. Each recomputes the month with its original opening fund, and bills the difference.
"""

from collections.abc import Callable, Iterator

from wattfall_balancing.card import credited, items_of
from wattfall_balancing.close import account_of, allocations, left_for_load
from wattfall_balancing.funds import Funds
from wattfall_balancing.load import FinalRuns, Load, LoadShares
from wattfall_core.billing import invoices_of
from wattfall_core.events.auctions import MARKET_WIDE
from wattfall_core.events.balancing import AccountRun, AccountShared
from wattfall_core.events.base import Event
from wattfall_core.events.billing import BALANCING_ACCOUNT, Cycle, CycleInvoiced
from wattfall_core.market import Market
from wattfall_core.money import Cents, summed
from wattfall_core.state import applies
from wattfall_core.terms import balancing_rerun_terms
from wattfall_core.times import Month
from wattfall_core.trace import Trace, difference, figure, sum_of


class LaterRuns(FinalRuns):
    """Issues the true-ups and resettlements of the months that were closed under `protocols_2026`."""

    def __init__(self, market: Market, load: Load, funds: Funds) -> None:
        super().__init__(market, load)
        self._funds = funds

    def issue(self, shares_of: Callable[[Month], LoadShares | None]) -> Iterator[Event]:
        """Run each month that is due. A true-up takes in any change that would have been resettled that day."""
        market, funds, final = self._market, self._funds, dict(self.due())
        for month in sorted({*final, *funds.changed}):
            if month in final:
                yield from run_again(market, funds, month, "true_up", final[month])
            else:
                before = funds.last_run[month]
                shares = LoadShares(before.load_basis, {MARKET_WIDE: before.load}) if before.load else shares_of(month)
                yield from run_again(market, funds, month, "resettlement", shares)

    def contents(self) -> object:
        """What it holds now, to compare with another copy."""
        return self._new_load.copy()

    def _has_run(self, month: Month) -> bool:
        return month in self._funds.last_run

    @applies
    def _account_shared(self, event: AccountShared) -> None:
        if event.run == "true_up":
            self._new_load.discard(event.month)


def later_fund(fund: Cents, change: Cents, cap: Cents) -> Cents:
    """Today's fund, after a change in an earlier month's closing fund. Load takes the rest of the change.

    The change never carries it above its cap or below zero, nor further out if it is outside those already.
    """
    return min(max(fund + change, min(fund, 0)), max(fund, cap))


def run_again(
    market: Market, funds: Funds, month: Month, run: AccountRun, shares: LoadShares | None
) -> Iterator[Event]:
    """Share out a closed month's account afresh. If load has a part and there are no shares, the run waits."""
    before, own = funds.last_run[month], funds.closed[month]
    account, shortfalls, to_holders = account_of(month, own, before.opening_fund)
    kept, surplus = left_for_load(account, to_holders, before.claims_refund, before.fund_cap)
    fund = later_fund(funds.fund, kept - before.closing_fund, market.parameters.balancing_fund_cap)
    overflow = _overflow(before, kept, funds.fund, fund)
    to_share = sum_of("load's part", surplus, overflow) if overflow.total else surplus
    if to_share.total and not shares:
        return
    holders, allocated = allocations(to_holders, shortfalls, to_share, shares)
    after = before.model_copy(
        update={
            "run": run,
            "number": before.number + 1,
            "account": own.account,
            "shortfalls": shortfalls.total,
            "refunded": summed(holders.parts.items()),
            "allocated": summed(allocated.parts.items()),
            "closing_fund": kept,
            "overflow": overflow.total,
            "to_fund": fund - funds.fund,
            "fund": fund,
            "load": shares.by_pool[MARKET_WIDE] if shares else {},
            "load_basis": shares.basis if shares else "",
        }
    )
    yield after
    yield from _invoices(market, before, after, holders, allocated)


def _overflow(before: AccountShared, closing_fund: Cents, fund_before: Cents, fund: Cents) -> Trace:
    """What load has taken in the fund's place, over all of a month's later runs."""
    change = difference(
        "Change in the month's closing fund", figure("Now", closing_fund), figure("Before", before.closing_fund)
    )
    taken = figure("Taken by today's fund", fund - fund_before, figure("Today's fund before", fund_before))
    return sum_of(
        "Beyond the bounds of the fund",
        figure("In earlier runs", before.overflow),
        difference("In this run", change, taken, formula="change − taken by today's fund"),
        section="reading",
    )


def _invoices(
    market: Market, before: AccountShared, after: AccountShared, holders: Trace, allocated: Trace
) -> Iterator[CycleInvoiced]:
    """The differences from the last run. They can be debits, so they fall due, and are paid out the joint day after."""
    month, is_true_up = after.month, after.run == "true_up"
    lines = {
        "Refund of CRR shortfalls": credited(after.refunded),
        "Less shortfalls refunded before": before.refunded,
        "Balancing account allocated to load": credited(after.allocated),
        "Less allocated to load before": before.allocated,
    }
    invoiced = figure(
        f"Balancing account for {month}, {'true-up' if is_true_up else 'resettlement'}",
        summed(part for line in lines.values() for part in line.items()),
        figure("Refunded before", before.refunded),
        figure("Allocated before", before.allocated),
        holders,
        allocated,
        formula="refunded before + allocated before − refund of shortfalls − allocation",
        section="9.12",
    )
    if not invoiced.parts:
        return
    due, payout = balancing_rerun_terms(market, market.today)
    cycle = Cycle(
        cycle_id=after.cycle_id,
        kind="balancing",
        period=month,
        invoice_date=market.today,
        due_date=due,
        payout_date=payout,
        final=is_true_up,
        resettlement=not is_true_up,
        invoices=invoices_of(after.cycle_id, invoiced.parts),
        keeps=summed([(BALANCING_ACCOUNT, after.to_fund - (after.account - before.account))]),
    )
    yield CycleInvoiced(issuer="balancing", cycle=cycle, items=items_of(month, lines), trace=invoiced)
