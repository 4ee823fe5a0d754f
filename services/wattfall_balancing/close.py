"""The monthly run: CARD, then the balancing account, each refunding DAM claims under one cap (Protocols 9.4.3(e))."""

from collections.abc import Callable, Iterator, Sequence
from itertools import takewhile
from typing import NamedTuple

from wattfall_balancing.account import balancing_invoices
from wattfall_balancing.card import card_invoices
from wattfall_balancing.funds import Funds, MonthFunds
from wattfall_balancing.load import Shares
from wattfall_core.billing import Pooling
from wattfall_core.events.balancing import MonthClosed, MonthDeferred
from wattfall_core.events.base import Event
from wattfall_core.events.payments import Need
from wattfall_core.market import Market
from wattfall_core.model import CycleId
from wattfall_core.money import Cents, in_order, less
from wattfall_core.parameters import Parameters
from wattfall_core.terms import card_day, refunds_from
from wattfall_core.times import Month, month_of, months


class _Run(NamedTuple):
    closed: MonthClosed
    by_card: dict[CycleId, Cents]
    by_account: dict[CycleId, Cents]


def eligible(market: Market, needs: Sequence[Need]) -> dict[CycleId, Cents]:
    rules = market.parameters
    return {it.cycle_id: it.amount for it in needs if refunds_from(rules, it.kind, it.due_date) <= market.today}


def close_months(
    market: Market,
    funds: Funds,
    needs: Sequence[Need],
    shares_of: Callable[[Month], Shares | None],
    pooled: Pooling | None = None,
) -> Iterator[Event]:
    """Run each month whose day has come. One with money to pay out and no load waits."""
    begun = months(funds.next_month, month_of(market.today))
    due = [*sorted(funds.deferred), *takewhile(lambda month: card_day(market, month) <= market.today, begun)]
    unfunded = eligible(market, needs) if due else {}
    for month in due:
        own = funds.months.get(month, MonthFunds())
        closed, by_card, by_account = _run(market.parameters, month, own, funds.fund, unfunded)
        has_revenue, account_pays = any(own.pools.values()), closed.account != closed.to_fund
        if not (has_revenue or account_pays):
            yield closed
        elif shares := shares_of(month):
            unfunded = less(less(unfunded, by_card), by_account)
            if has_revenue:
                yield from card_invoices(market, month, own.pools, by_card, shares, pooled)
            if account_pays:
                yield balancing_invoices(market, closed, own, by_account, shares, pooled)
            yield closed
        elif month not in funds.deferred:
            yield MonthDeferred(month=month)


def _run(rules: Parameters, month: Month, own: MonthFunds, fund: Cents, unfunded: dict[CycleId, Cents]) -> _Run:
    """The account pays holders, claims, the fund and load, in that order. The fund helps only the holders (7.9.3.5)."""
    revenue, room = sum(own.pools.values()), sum(unfunded.values()) if rules.refund_cap is None else rules.refund_cap
    by_card = in_order(min(revenue, room), unfunded.items())
    card_refund, available = sum(by_card.values()), own.account + fund
    to_holders = min(max(available, 0), sum(own.owed_to_holders.values()))
    spare = min(own.account, available) - to_holders
    by_account = in_order(min(spare, room - card_refund), less(unfunded, by_card).items())
    left = available - to_holders - sum(by_account.values())
    kept = min(left, rules.balancing_fund_cap)
    closed = MonthClosed(
        month=month,
        revenue=revenue,
        card_refund=card_refund,
        account=own.account,
        to_holders=to_holders,
        balancing_refund=sum(by_account.values()),
        to_fund=kept - fund,
        to_load=left - kept,
        fund=kept,
    )
    return _Run(closed, by_card, by_account)
