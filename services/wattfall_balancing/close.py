"""The monthly close: CARD, then the balancing account, each refunding DAM short-pays under one cap.

Protocols 7.6(4), (5), 7.9.3.4, 7.9.3.5 and 9.4.3(e).
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import takewhile
from typing import NamedTuple

from wattfall_balancing.card import DEDUCTION, card_invoices, credited, items_of, refund_of
from wattfall_balancing.funds import Funds, MonthFunds
from wattfall_balancing.load import LoadShares
from wattfall_core.agenda import Work
from wattfall_core.billing import Pooling, fundings, invoices_of
from wattfall_core.events.auctions import MARKET_WIDE
from wattfall_core.events.balancing import AccountShared, MonthClosed, MonthDeferred
from wattfall_core.events.base import Event
from wattfall_core.events.billing import BALANCING_ACCOUNT, Cycle, CycleInvoiced
from wattfall_core.events.payments import Need
from wattfall_core.market import Market
from wattfall_core.model import CycleId
from wattfall_core.money import Cents, added, in_order, less, positive
from wattfall_core.parameters import Parameters
from wattfall_core.terms import balancing_terms, card_day, refunds_from
from wattfall_core.times import Month, month_of, months
from wattfall_core.trace import Trace, allocation, difference, figure, sum_of


class Close(NamedTuple):
    """Where a month's money goes, before it is shared among participants."""

    totals: MonthClosed
    card_refunds: dict[CycleId, Cents]
    account_refunds: dict[CycleId, Cents]
    shortfalls: Trace  # each holder's
    to_holders: Trace
    to_share: Trace  # load's part, before the refunds are deducted from it


def agenda(market: Market, funds: Funds) -> Iterator[Work]:
    """When `close_months` may next act."""
    yield Work("month_close") if funds.deferred else Work("month_close", card_day(market, funds.next_month))


def close_months(
    market: Market,
    funds: Funds,
    needs: Sequence[Need],
    shares_of: Callable[[Month], LoadShares | None],
    merge: Pooling | None = None,
) -> Iterator[Event]:
    """Close each month whose day has come, and issue its invoices. One with money to pay out and no load is deferred.

    A forecast passes `merge`, and gets fewer invoices and no items.
    """
    begun = months(funds.next_month, month_of(market.today))
    due = [*sorted(funds.deferred), *takewhile(lambda month: card_day(market, month) <= market.today, begun)]
    unfunded = needs_to_refund(market, needs) if due else {}
    for month in due:
        own = funds.months.get(month, MonthFunds())
        close = close_month(market.parameters, month, own, funds.fund, unfunded)
        has_revenue, account_pays = any(own.pools.values()), close.totals.account != close.totals.to_fund
        shares = shares_of(month) if has_revenue or account_pays else None
        if (has_revenue or account_pays) and not shares:
            if month not in funds.deferred:
                yield MonthDeferred(month=month)
            continue
        if market.parameters.balancing_method == "protocols_2026":
            yield _first_run(market.parameters, close, shares)
        if shares:
            unfunded = less(less(unfunded, close.card_refunds), close.account_refunds)
            if has_revenue:
                yield from card_invoices(market, month, own.pools, close.card_refunds, shares, merge)
            if account_pays:
                yield balancing_invoices(market, close, shares, merge)
        yield close.totals


def needs_to_refund(market: Market, needs: Sequence[Need]) -> dict[CycleId, Cents]:
    """The needs of the DAM cycles that have waited long enough for refunds, oldest first (Protocols 9.4.3(e))."""
    rules = market.parameters
    return {it.cycle_id: it.amount for it in needs if refunds_from(rules, it.kind, it.due_date) <= market.today}


def close_month(rules: Parameters, month: Month, own: MonthFunds, fund: Cents, needs: Mapping[CycleId, Cents]) -> Close:
    """Divide a month's auction revenue and balancing account. `fund` is what earlier months left, or their deficit."""
    # 7.5.7(1): auction revenue refunds the needs, oldest first, up to the cap.
    revenue, cap = sum(own.pools.values()), sum(needs.values()) if rules.refund_cap is None else rules.refund_cap
    card_refunds = in_order(min(revenue, cap), needs.items())
    card_refund = sum(card_refunds.values())

    # 7.9.3.4: the account, with the fund, first makes up the CRR holders' shortfalls.
    account, shortfalls, to_holders = account_of(month, own, fund)

    # 7.6(4): it then refunds the needs that remain, up to what is left of the cap. The fund is not used for this.
    spare = min(own.account, account.total) - to_holders.total
    account_refunds = in_order(min(spare, cap - card_refund), less(needs, card_refunds).items())
    account_refund = sum(account_refunds.values())

    # 7.9.3.5: the fund keeps the rest up to its own cap, and load gets what is over.
    kept, to_share = left_for_load(account, to_holders, account_refund, rules.balancing_fund_cap)

    totals = MonthClosed(
        month=month,
        revenue=revenue,
        card_refund=card_refund,
        account=own.account,
        to_holders=to_holders.total,
        balancing_refund=account_refund,
        to_fund=kept - fund,
        to_load=to_share.total - account_refund,
        fund=kept,
    )
    return Close(totals, card_refunds, account_refunds, shortfalls, to_holders, to_share)


def account_of(month: Month, own: MonthFunds, fund: Cents) -> tuple[Trace, Trace, Trace]:
    """A month's account with the fund, each holder's shortfalls, and what the account refunds of all those."""
    account = sum_of(
        f"Balancing account for {month}",
        figure("Hourly excesses", own.excess, formula="Σ max(0, rent + charges − credits)", section="7.6(1)"),
        figure("Option charges", own.option_charges, section="7.7"),
        *([figure("Fund brought forward" if fund > 0 else "Deficit brought forward", fund)] if fund else []),
    )
    shortfalls, formula = figure("own shortfall", own.owed_to_holders), "the lesser of the account and all shortfalls"
    to_holders = figure("paid to holders", min(max(account.total, 0), shortfalls.total), account, formula=formula)
    return account, shortfalls, to_holders


def left_for_load(account: Trace, to_holders: Trace, claims_refund: Cents, cap: Cents) -> tuple[Cents, Trace]:
    """The closing fund, and load's part before `claims_refund` is deducted from it."""
    kept = min(account.total - to_holders.total - claims_refund, cap)
    taken = [figure("Paid to holders", to_holders.total), *([figure("Kept in the fund", kept)] if kept else [])]
    return kept, difference("what the holders left", account, *taken)


def allocations(
    to_holders: Trace, shortfalls: Trace, to_share: Trace, shares: LoadShares | None
) -> tuple[Trace, Trace]:
    """Minus CRRRAMT for each holder, and minus LACRRAMT for each QSE. Only a part of zero needs no shares."""
    load = shares.load_in(MARKET_WIDE) if shares else figure("own load", {}, unit="MWh")
    holders = allocation("Refund of shortfalls", to_holders, shortfalls, "all shortfalls")
    return holders, allocation("Allocation to load", to_share, load, "all load")


def _first_run(rules: Parameters, close: Close, shares: LoadShares | None) -> AccountShared:
    """What a true-up or resettlement will start from."""
    totals, (holders, allocated) = close.totals, allocations(close.to_holders, close.shortfalls, close.to_share, shares)
    return AccountShared(
        month=totals.month,
        run="initial",
        number=1,
        opening_fund=totals.fund - totals.to_fund,
        fund_cap=rules.balancing_fund_cap,
        account=totals.account,
        shortfalls=close.shortfalls.total,
        refunded=added([holders.parts]),
        allocated=added([allocated.parts]),
        claims_refund=totals.balancing_refund,
        closing_fund=totals.fund,
        to_fund=totals.to_fund,
        fund=totals.fund,
        load=shares.by_pool[MARKET_WIDE] if shares else {},
        load_basis=shares.basis if shares else "",
    )


def balancing_invoices(market: Market, close: Close, shares: LoadShares, merge: Pooling | None) -> CycleInvoiced:
    """The balancing account's invoices: to holders by their shortfalls, and to QSEs by load share (Protocols 9.12)."""
    month, load, refund = close.totals.month, shares.load_in(MARKET_WIDE), refund_of(close.account_refunds)
    holders, allocated = allocations(close.to_holders, close.shortfalls, close.to_share, shares)
    deducted = allocation("Deduction", refund, load, "that of all QSEs", section="7.6(4)")
    # Spare cents can fall so that a QSE would owe one, on an invoice that is only ever paid out.
    if positive(less(deducted.parts, allocated.parts)):
        weight = figure("own allocation", allocated.parts)
        deducted = allocation("Deduction", refund, weight, "that of all QSEs", section="7.6(4)")
    lines = {
        "Refund of CRR shortfalls": credited(holders.parts),
        "Balancing account allocated to load": credited(allocated.parts),
        DEDUCTION: deducted.parts,
    }
    invoiced = figure(
        f"Balancing account close for {month}",
        added(lines.values()),
        *((holders, allocated, deducted) if refund.total else (holders, allocated)),
        formula="deduction − allocation − refund of shortfalls",
        section="7.9.3.5",
    )
    cycle_id, payout = f"balancing-{month}", balancing_terms(market, month, market.today).payout_date
    cycle = Cycle(
        cycle_id=cycle_id,
        kind="balancing",
        period=month,
        invoice_date=market.today,
        due_date=payout,
        payout_date=payout,
        invoices=invoices_of(cycle_id, merge(invoiced.parts) if merge else invoiced.parts),
        keeps={BALANCING_ACCOUNT: close.totals.to_fund - close.totals.account},
        funds=fundings(close.account_refunds.items(), deducted.parts),
    )
    return CycleInvoiced(issuer="balancing", cycle=cycle, items=() if merge else items_of(month, lines), trace=invoiced)
