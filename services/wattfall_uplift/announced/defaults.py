"""A firm's share of announced defaults, set by set (Protocols 9.19.1).

The sets are found by the market's own rules, so the defaults of several months share one cap, oldest first.
"""

from collections.abc import Iterator, Sequence
from datetime import date
from fractions import Fraction
from typing import Literal, NamedTuple

from wattfall_core.events.payments import Need
from wattfall_core.events.uplift import ExpectedUplift, UpliftEstimated
from wattfall_core.market import Market
from wattfall_core.model import CounterPartyId
from wattfall_core.money import Cents, Energy, less
from wattfall_core.times import DAY, Month, first_day, months_later
from wattfall_core.trace import Trace, figure
from wattfall_uplift.announced.records import Announcements
from wattfall_uplift.events import DefaultAnnounced, ShareAnnounced
from wattfall_uplift.formulas import durscp, ratio_share
from wattfall_uplift.sets import MOST_YEARS, activity_month, needs_to_uplift, next_set_day

Certainty = Literal["estimate", "lower bound", "unknown"]


class Default(NamedTuple):
    """A month's short-pays, with the share by which the firm bears them."""

    announced: DefaultAnnounced
    need: Need
    month: Month  # whose activity shares it
    share: ShareAnnounced | None  # which may be another month's

    @property
    def defaulters_mma(self) -> Energy | None:
        """What comes off MMATOT. None if no estimate was given, or one that is more than all the other firms have."""
        given, share = self.announced.defaulters_mma, self.share
        return given if share and (given or 0) <= share.market_mwh - share.firm_mwh else None

    @property
    def certainty(self) -> Certainty:
        return "unknown" if not self.share else "lower bound" if self.defaulters_mma is None else "estimate"

    @property
    def mmars(self) -> Fraction | None:
        share = self.share
        return ratio_share(share.firm_mwh, share.market_mwh - (self.defaulters_mma or 0)) if share else None

    def part_of(self, amount: Cents) -> Cents | None:
        """The firm's part of what one set collects."""
        share = self.share
        return durscp(amount, share.firm_mwh, share.market_mwh, None, self.defaulters_mma).total if share else None


def defaults_of(market: Market, announcements: Announcements) -> list[Default]:
    """The defaults that leave something to uplift, in the order in which they become eligible.

    With no day given, a short-pay is taken as due on its month's first day, which brings its invoices soonest.
    """
    found = []
    for month, it in sorted(announcements.defaults.items()):
        due = it.due_date or first_day(month)
        rules, need = market.parameters_on(due), Need(cycle_id=month, kind="dam", due_date=due, amount=it.tspa)
        basis = activity_month(rules, need)
        if it.first_invoice:
            need = need.model_copy(update={"due_date": it.first_invoice - rules.uplift_wait_days * DAY})
        if it.tspa:
            found.append(Default(it, need, basis, announcements.share(basis, "default_uplift")))
    return sorted(found, key=lambda it: it.need.due_date)


def estimate_uplift(market: Market, firm: CounterPartyId, announcements: Announcements) -> UpliftEstimated:
    defaults = {it.announced.due_month: it for it in defaults_of(market, announcements)}
    sets = tuple(
        ExpectedUplift(invoice_date=day, due_month=month, market_amount=part, amount=defaults[month].part_of(part))
        for day, parts in _sets(market, [it.need for it in defaults.values()])
        for month, part in parts.items()
    )
    return UpliftEstimated(counter_party=firm, sets=sets, traces=tuple(_trace(it, sets) for it in defaults.values()))


def _sets(market: Market, needs: Sequence[Need]) -> Iterator[tuple[date, dict[Month, Cents]]]:
    """Each set's day, and what it collects of each need."""
    end, last = months_later(market.today, 12 * MOST_YEARS), date.min
    while needs and (day := next_set_day(market, max(last, needs[0].due_date - DAY), needs, last)) and day < end:
        yield day, (parts := needs_to_uplift(market, day, needs, last))
        left, last = less({it.cycle_id: it.amount for it in needs}, parts), day
        needs = [it.model_copy(update={"amount": left[it.cycle_id]}) for it in needs if it.cycle_id in left]


def _trace(default: Default, sets: Sequence[ExpectedUplift]) -> Trace:
    month, share = default.announced.due_month, default.share
    label, tspa = f"Share of the short-pays of {month}, in all its sets", figure("TSPA", default.announced.tspa)
    if not share:
        return figure(label, None, tspa, note=f"not counted, as MMA and MMATOT of {default.month} are not known")
    return figure(
        label,
        sum(it.amount or 0 for it in sets if it.due_month == month),
        tspa,
        figure(f"MMA in {share.month}", share.firm_mwh, unit="MWh"),
        figure("MMATOT", share.market_mwh, unit="MWh"),
        figure("The defaulters' MMA", default.defaulters_mma or 0, unit="MWh"),
        formula="TSPA × MMA ÷ (MMATOT − the defaulters' MMA)",
        section="9.19.1",
        rounding="each set to the nearest cent",
        note=default.certainty,
    )
