"""When each kind of invoice is issued, falls due and is paid out. A published calendar overrides the rule."""

from datetime import date
from typing import Literal, NamedTuple

from wattfall_core.events.inputs.market import CalendarKind, calendar_key
from wattfall_core.market import Market
from wattfall_core.parameters import Parameters
from wattfall_core.times import DAY, Month, add_months, first_day, last_day, month_of

Run = Literal["initial", "final"]
_CARD_KINDS: dict[Run, CalendarKind] = {"initial": "card", "final": "card_true_up"}


class Terms(NamedTuple):
    """When an invoice must be paid, and when its payees are."""

    due_date: date
    payout_date: date


def energy_terms(market: Market, kind: CalendarKind, invoice_date: date) -> Terms:
    """The dates of a DAM, RTM or netted settlement invoice (Protocols 9.4.1)."""
    due = market.calendar.bank_days_after(invoice_date, market.parameters_on(invoice_date).energy_due_bank_days)
    return _terms(market, kind, "", invoice_date, due)


def auction_terms(market: Market, invoice_date: date, month: Month, deferred: bool) -> Terms:
    """The dates of a CRR auction invoice (Protocols 9.9.1).

    A deferred one, of a long-term auction, is due in the month before its operating month, and never sooner than one
    that is not deferred.
    """
    rules, start = market.parameters_on(invoice_date), invoice_date
    if deferred:
        start = max(start, first_day(add_months(month, -1)).replace(day=rules.long_term_due_after_day))
    due = market.calendar.bank_days_after(start, rules.auction_due_bank_days)
    return _terms(market, "auction", month, invoice_date, due, any_period=not deferred)


def statement_day(market: Market, operating_day: date, kind: str) -> date:
    """When a statement is posted (Protocols 9.2.4, 9.5.4 to 9.5.8)."""
    rules = market.parameters_on(operating_day)
    if kind == "dam":
        return market.calendar.business_days_after(operating_day, rules.dam_statement_business_days)
    waits = {"rtm_initial": rules.initial_posting_days, "rtm_final": rules.final_posting_days}
    rolled = market.calendar.business_day_from(operating_day + waits.get(kind, rules.true_up_days) * DAY)
    if kind == "rtm_initial" and (least := rules.initial_least_business_days):
        return max(rolled, market.calendar.business_days_after(operating_day, least))
    return rolled


def posting_day(market: Market, month: Month, run: Run) -> date:
    """When the initial or final RTM statement of a month's last day is posted."""
    return statement_day(market, last_day(month), f"rtm_{run}")


def card_day(market: Market, month: Month, run: Run = "initial") -> date:
    """When a month's CARD, or its true-up, is invoiced: the business day after the posting (Protocols 9.10)."""
    computed = market.calendar.business_days_after(posting_day(market, month, run), 1)
    if run == "initial":  # the balancing account closes with it
        computed = _issue_day(market, "balancing", month, computed)
    return _issue_day(market, _CARD_KINDS[run], month, computed)


def card_terms(market: Market, month: Month, invoice_date: date, run: Run = "initial") -> Terms:
    """The dates of an invoice of the CRR auction revenue distribution (CARD)."""
    due = market.calendar.bank_days_after(invoice_date, market.parameters_on(invoice_date).card_due_bank_days)
    return _terms(market, _CARD_KINDS[run], month, invoice_date, due)


def balancing_terms(market: Market, month: Month, invoice_date: date) -> Terms:
    """The dates of a CRR balancing account invoice (Protocols 9.13).

    It is paid out with an RTM invoice dated on the posting, the business day before, and is due on that payout day.
    """
    posting = market.calendar.business_day_before(invoice_date)
    netted = market.parameters_on(posting).energy_invoicing == "netted"
    rtm = energy_terms(market, "settlement" if netted else "rtm", posting)
    payout = _terms(market, "balancing", month, invoice_date, rtm.due_date).payout_date
    return Terms(payout, payout)


def balancing_rerun_terms(market: Market, invoice_date: date) -> Terms:
    """The dates of a true-up or resettlement of the balancing account, which can be a debit (Protocols 9.13.2)."""
    bank_days = market.parameters_on(invoice_date).balancing_resettlement_due_bank_days
    due = market.calendar.bank_days_after(invoice_date, bank_days)
    return Terms(due, market.calendar.next_joint_day(due))


def uplift_terms(market: Market, invoice_date: date) -> Terms:
    due = market.calendar.bank_days_after(invoice_date, market.parameters_on(invoice_date).uplift_due_bank_days)
    return _terms(market, "uplift", "", invoice_date, due)


def late_fee_day(market: Market, month: Month) -> date:
    """When a month's late fees are invoiced (Protocols 9.7.5)."""
    start = first_day(add_months(month, 1))
    computed = market.calendar.business_day_from(start.replace(day=market.parameters_on(start).late_fee_day))
    return _issue_day(market, "late_fee", month, computed)


def late_fee_months(market: Market, day: date) -> list[Month]:
    """The months whose fees are invoiced on a day. A late day of one month can roll into the next."""
    published = (it.period for it in market.published.values() if it.kind == "late_fee")
    candidates = {add_months(month_of(day), -2), add_months(month_of(day), -1), *published}
    return sorted(month for month in candidates if late_fee_day(market, month) == day)


def late_fee_terms(market: Market, month: Month, invoice_date: date) -> Terms:
    calendar, count = market.calendar, market.parameters_on(invoice_date).late_fee_due_business_days
    due = calendar.joint_day_from(calendar.business_days_after(invoice_date, count))
    return _terms(market, "late_fee", month, invoice_date, due)


def refunds_from(rules: Parameters, kind: str, due_date: date) -> date:
    """The first day on which auction revenue may refund a cycle's claims (Protocols 9.4.3(e))."""
    if not rules.refunds or kind != "dam":
        return date.max
    return first_day(add_months(month_of(due_date), rules.refund_wait_months))


def _issue_day(market: Market, kind: CalendarKind, month: Month, computed: date) -> date:
    published = market.published.get(calendar_key(kind, month, computed))
    return market.calendar.business_day_from(published.invoice_date) if published else computed


def _terms(
    market: Market, kind: CalendarKind, period: Month, invoice_date: date, due: date, any_period: bool = True
) -> Terms:
    """The published dates if there are any, or else `due` and the next joint day.

    An invoice that misses its published date gets its full time to pay. Money moves only on joint days.
    """
    calendar = market.calendar
    keys = (
        (calendar_key(kind, it, invoice_date) for it in ((period, "") if any_period else (period,)))
        if market.published
        else ()
    )
    for published in filter(None, map(market.published.get, keys)):
        if invoice_date <= calendar.business_day_from(published.invoice_date):
            due, payout = calendar.joint_day_from(published.due_date), calendar.joint_day_from(published.payout_date)
            return Terms(due, payout if kind == "balancing" else max(payout, calendar.next_joint_day(due)))
    return Terms(due, calendar.next_joint_day(due))
