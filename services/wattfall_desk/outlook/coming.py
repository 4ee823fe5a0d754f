"""Turns a scenario into the inputs that each day would bring, dated by the market's calendar.

An operating day first has an estimate, then a statement. A business day's statements make one invoice, which is paid.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from datetime import date

from wattfall_core.events.inputs.base import Input
from wattfall_core.model import ParticipantId
from wattfall_core.money import Cents, Price, divide, dollars
from wattfall_core.terms import energy_terms, statement_day, uplift_terms
from wattfall_core.times import DAY, days
from wattfall_core.wording import a_few, counted
from wattfall_credit.events import (
    EnergyMarket,
    Expected,
    FactorsPublished,
    FirmInvoiceListed,
    InvoicePart,
    LiabilityEstimated,
    StatementIssued,
    StatementRun,
    VolumeItem,
    VolumePriced,
)
from wattfall_credit.forward import CreditForward
from wattfall_credit.liability.formulas import VALUE_PER_CENT
from wattfall_credit.liability.settlements import Amount
from wattfall_credit.liability.windows import ONE
from wattfall_desk.books import Books
from wattfall_desk.outlook.crrs import ASSUMED, CrrDays
from wattfall_desk.outlook.recent import DAYS, Recent
from wattfall_desk.outlook.scenarios import MARKETS, Scenario, per_mwh
from wattfall_uplift.service import Uplift

# Whether a MWh is charged or paid in each market. Real time settles a day-ahead award back.
_SIGNS: dict[EnergyMarket, dict[VolumeItem, int]] = {
    "dam": {"dam_bid": 1, "dam_ptp": 1, "dam_offer": -1, "dam_ancillary": -1}
}
_SIGNS["rtm"] = {"load": 1, "net_sale": 1, "generation": -1, "net_purchase": -1}
_SIGNS["rtm"] |= {item: -sign for item, sign in _SIGNS["dam"].items()}
_LATER_RUNS: tuple[StatementRun, ...] = ("final", "true_up")
_FUTURES_DAYS, _RTAEP_DAYS = 21, 7  # Protocols 16.11.4.3.3 and 16.11.4.2


class Coming:
    """Ask for each day after the books' own, in order."""

    def __init__(self, books: Books, forward: CreditForward, recent: Recent, scenario: Scenario) -> None:
        self._books, self._market, self._forward = books, books.market, forward
        self._recent, self._scenario, self._crrs = recent, scenario, CrrDays(books, scenario)
        self._today = forward.known.look_back.days[-1]
        self._members = sorted(self._market.members[books.firm])
        self._qses = [it for it in self._members if self._market.participants[it].role == "qse"]
        estimate = books.service(Uplift).announcements.estimate
        self._uplift = [it for it in estimate.sets if it.amount and it.invoice_date > books.day] if estimate else []
        self._to_issue: dict[date, list[Amount]] = defaultdict(list)
        self._stated = {it[:4] for it in forward.known.amounts if it.issued}
        for it in (it for it in forward.known.amounts if not it.issued):
            expected = self._from_table(*it[:4])
            self._schedule(it if expected is None else it._replace(amount=expected))
        # The first operating day that is still to be given: of each market's estimates, of each later run, of volumes.
        self._next = {"dam": self._today.dam_window[-1] + DAY, "rtm": self._today.rtm_window[-1] + DAY}
        self._next["volumes"] = self._today.rtm_window[0]
        for run in _LATER_RUNS:
            self._next[run] = self._first_unstated(f"rtm_{run}")

    def inputs(self, day: date) -> list[Input]:
        inputs = [*self._crrs.published(day), *self._factors(day), *self._estimates(day), *self._volumes(day)]
        if day == self._books.day + DAY:
            inputs += self._payments()
        self._schedule_later_runs(day)
        statements = [StatementIssued(source=ASSUMED, **it._asdict()) for it in self._to_issue.pop(day, ())]
        return [*inputs, *statements, *self._invoices(day, statements), *self._uplift_invoices(day)]

    def _through(self, name: str, last: date) -> Iterator[date]:
        first, self._next[name] = self._next[name], last + DAY
        return days(first, last)

    # Estimates and statements

    def _estimates(self, day: date) -> Iterator[LiabilityEstimated]:
        for market in MARKETS:
            for it in self._through(market, day + DAY if market == "dam" else day):
                for name in self._members:
                    if (amount := self._amount(name, market, it)) is not None:
                        self._schedule(Amount(name, market, "initial", it, amount))
                        yield LiabilityEstimated(
                            source=ASSUMED, operating_day=it, participant_id=name, market=market, estimate=amount
                        )

    def _amount(self, name: ParticipantId, market: EnergyMarket, day: date) -> Cents | None:
        """What a day that the books lack comes to. One that they skip, among others that they have, had no activity."""
        known, scenario = self._recent.days.get((name, market), {}), self._scenario
        if day in known:
            return None
        if (amount := self._from_table(name, market, "initial", day)) is not None:
            return amount
        if day < max(known, default=day):
            return None
        if market == "dam" and (amount := self._crrs.amount(name, day)) is not None:
            return amount
        if (mean := self._recent.amounts.get((name, market))) is None:
            return None
        return divide(mean * (scenario.level(day, market) if name in self._qses else scenario.spread(day)), ONE)

    def _from_table(self, name: ParticipantId, market: EnergyMarket, run: StatementRun, day: date) -> Cents | None:
        """The amount that the table states, or that its MWh and prices come to. A day with any MWh has all of them."""
        rows = self._scenario.expected.get(day, ())
        own = [it for it in rows if self._whose(it) == name]
        column = f"{market if run == 'initial' else run}_amount"
        if stated := [amount for it in own if (amount := getattr(it, column)) is not None]:
            return int(sum(stated))
        if run != "initial" or name not in self._qses or not any(it.volumes for it in rows):
            return None
        values = (
            _SIGNS[market].get(item, 0) * mwh * ((it.dam_price if market == "dam" else it.rt_price) or 0)
            for it in own
            for item, mwh in it.volumes.items()
        )
        return divide(sum(values), VALUE_PER_CENT)

    def _whose(self, row: Expected) -> ParticipantId:
        return row.participant_id or (self._qses or self._members)[0]

    def _schedule(self, it: Amount) -> None:
        """Give it its statement on the calendar's day, or if that has passed, on the next business day."""
        dated = statement_day(self._market, it.operating_day, "dam" if it.market == "dam" else f"rtm_{it.run}")
        issued = max(dated, self._market.calendar.business_days_after(self._books.day, 1))
        self._to_issue[issued].append(it._replace(issued=issued))

    def _first_unstated(self, kind: str) -> date:
        today = self._books.day
        day = (
            today - (statement_day(self._market, today, kind) - today) + 7 * DAY
        )  # a little too late, however it rolls
        while statement_day(self._market, day - DAY, kind) > today:
            day -= DAY
        return day

    def _schedule_later_runs(self, day: date) -> None:
        commenced = self._books.credit.as_of.profiles[self._books.firm].commenced
        for run in _LATER_RUNS:
            while statement_day(self._market, it := self._next[run], f"rtm_{run}") <= day:
                self._next[run] += DAY
                for name in (name for name in self._members if (name, "rtm", run, it) not in self._stated):
                    amount = self._from_table(name, "rtm", run, it)
                    if amount is None and it >= commenced:
                        amount = self._recent.resettled.get((name, run))
                    if amount is not None:
                        self._schedule(Amount(name, "rtm", run, it, amount))

    # Invoices

    def _invoices(self, day: date, statements: Sequence[StatementIssued]) -> Iterator[FirmInvoiceListed]:
        billed = Counter[ParticipantId]()
        for it in statements:
            billed[it.participant_id] += it.amount
        for name, amount in billed.items():
            part = InvoicePart(billed=amount, paid=self._paid_on(day, amount))
            number = f"{name} of {day}, assumed"
            yield FirmInvoiceListed(
                source=ASSUMED, invoice_number=number, participant_id=name, issued=day, parts=(part,)
            )

    def _uplift_invoices(self, day: date) -> Iterator[FirmInvoiceListed]:
        """An announced default's invoice leaves PUL on its date, and is outstanding from then until it is paid."""
        if amount := sum(it.amount or 0 for it in self._uplift if it.invoice_date == day):
            part = InvoicePart(billed=amount, paid=uplift_terms(self._market, day).due_date)
            number, name = f"Uplift of {day}, assumed", (self._qses or self._members)[0]
            yield FirmInvoiceListed(
                source=ASSUMED, invoice_number=number, participant_id=name, issued=day, parts=(part,)
            )

    def _payments(self) -> Iterator[FirmInvoiceListed]:
        """The open invoices, each corrected to show its payment."""
        soonest = self._market.calendar.next_joint_day(self._books.day)
        for invoice in (it for it in self._forward.known.invoices if not all(part.paid for part in it.parts)):
            parts = tuple(
                InvoicePart(billed=it.billed, paid=it.paid or max(soonest, self._paid_on(invoice.issued, it.billed)))
                for it in invoice.parts
            )
            yield invoice.model_copy(update={"parts": parts})

    def _paid_on(self, issued: date, billed: Cents) -> date:
        terms = energy_terms(self._market, "settlement", issued)
        return terms.due_date if billed > 0 else terms.payout_date

    # Volumes and factors

    def _volumes(self, through: date) -> Iterator[VolumePriced]:
        recent, scenario = self._recent, self._scenario
        for day in (it for it in self._through("volumes", through) if it not in recent.volume_days):
            rows = [
                (item, f"{it.participant_id} {it.location}", mwh, _price_of(item, it))
                for it in scenario.expected.get(day, ())
                for item, mwh in it.volumes.items()
            ]
            if not rows and day > max(recent.volume_days, default=day):
                for item, (mwh, price) in recent.volumes.items():
                    times = scenario.spread(day) if item in _SIGNS["dam"] else scenario.level(day, "rtm")
                    rows.append((item, "", mwh, divide(price * times, ONE)))
            for item, place, mwh, price in rows:
                yield VolumePriced(
                    source=ASSUMED,
                    operating_day=day,
                    counter_party=self._books.firm,
                    item=item,
                    location=place,
                    energy=mwh,
                    price=price,
                )

    def _factors(self, day: date) -> Iterator[FactorsPublished]:
        """The table's, or today's as their definitions would move them, with futures that foresee the scenario."""
        scenario, today = self._scenario, self._today
        cells = (
            (name, getattr(it, name)) for it in scenario.expected.get(day, ()) for name in ("rfaf", "dfaf", "rtaep")
        )
        if stated := {name: value for name, value in cells if value is not None}:
            yield FactorsPublished(source=ASSUMED, day=day, **stated)
        if day < scenario.factors_move_from:
            return

        def mean(market: EnergyMarket, span: Sequence[date]) -> int:
            return max(1, divide(sum(scenario.level(it, market) for it in span), len(span)))

        windows, futures = self._forward.windows(day), mean("rtm", list(days(day, day + (_FUTURES_DAYS - 1) * DAY)))
        last_week = mean("rtm", list(days(day - _RTAEP_DAYS * DAY, day - DAY)))
        yield FactorsPublished(
            source=ASSUMED,
            day=day,
            rfaf=divide(today.rfaf * futures, mean("rtm", windows.rtm_window)),
            dfaf=divide(today.dfaf * futures, mean("dam", windows.dam_window)),
            rtaep=today.rtaep and divide(today.rtaep * last_week, ONE),
        )

    # What was assumed, in words

    def assumptions(self) -> Iterator[str]:
        yield from self._scenario.assumptions
        yield from self._of_unused_rows()
        yield from self._of_days()
        yield from self._of_crrs()
        factors = f"RFAF {self._today.rfaf / ONE:g} and DFAF {self._today.dfaf / ONE:g}"
        if self._qses and self._scenario.factors_move_from < date.max:
            yield (
                f"{factors} move from {self._scenario.factors_move_from}, when futures come to foresee the prices: each"
                f" is multiplied by the mean price of the {_FUTURES_DAYS} days ahead, over that of its window."
                " RTAEP follows the last week's prices."
            )
        elif self._qses:
            yield f"{factors} hold, with RTAEP{', until the table gives others' * bool(self._scenario.expected)}."
        yield (
            "Each statement comes on its calendar day and equals its estimate. A day's statements make one invoice. The"
            " firm pays on the due date, and is paid on the payout date. No auction or CARD invoice comes."
        )
        if self._uplift:
            yield "Each estimated uplift invoice comes on its date, and is paid when it is due."
        yield from self._of_arrears()
        yield "Apart from security, rows of the firm's own tables that are dated ahead do not count."
        if stated := sorted(self._forward.known.stated):
            yield f"The stated figures stand: {', '.join(stated)}."

    def _of_unused_rows(self) -> Iterator[str]:
        rows = [it for own in self._scenario.expected.values() for it in own]
        places = {it.location for it in rows if it.location and it.dam_price is not None and not it.volumes}
        if unused := sorted(places.difference(self._crrs.wanted if self._crrs.last_priced else ())):
            yield f"The prices at {a_few(unused)} count for nothing: they have no MWh, and price none of the CRRs."
        if unused := sorted({self._whose(it) for it in rows if it.volumes}.difference(self._qses)):
            yield f"The MWh of {a_few(unused)} come to no amount, because only a QSE has energy."

    def _of_days(self) -> Iterator[str]:
        recent = self._recent
        means = [
            f"{name} {dollars(amount)} in the {market.upper()}"
            for (name, market), amount in recent.amounts.items()
            if market != "dam" or self._crrs.amount(name, self._books.day) is None
        ]
        if means:
            yield (
                f"A flat day owes the mean of the last {DAYS} that the books have: {', '.join(means)}. So do the latest"
                " days that have no estimate yet. A day that the books have keeps its estimate."
            )
        if ended := [f"{name} in the {it.upper()}" for name, it in sorted(recent.days.keys() - recent.amounts.keys())]:
            yield f"The books have nothing in {DAYS} days for {', '.join(ended)}, so a flat day has nothing either."
        if self._qses and not any(name in self._qses for name, _ in recent.days):
            yield "The books have no statements or estimates of the QSEs, so a flat day has no energy."
        if volumes := [
            f"{item} {mwh / 10**6:,.0f} MWh at {per_mwh(price)}" for item, (mwh, price) in recent.volumes.items()
        ]:
            yield f"A flat day's volumes are {', '.join(volumes)}. No shock or storm changes the MWh."
        if recent.resettled:
            yield "Final and true-up statements go on at their recent daily means."

    def _of_crrs(self) -> Iterator[str]:
        if last := self._crrs.last_priced:
            yield (
                f"A flat day has the hourly DAM prices of its weekday in the week to {last}. They enter FCE, and settle"
                " the CRRs, with no deration, and nothing for one with refund or without a price."
            )
        elif self._books.months:
            yield "No price file has the points of the firm's CRRs, so no scenario moves their FCE."
        elif self._books.holders:
            yield "The folder has no CRRs of the firm. Its account holders' amounts move only with shock_times."
        if self._books.months:
            yield f"No CRR is bought or sold. Each month runs off at its end, and the last is {self._books.months[-1]}."

    def _of_arrears(self) -> Iterator[str]:
        known, today = self._forward.known, self._books.day
        parts = ((invoice.issued, it.billed) for invoice in known.invoices for it in invoice.parts if not it.paid)
        if late := [billed for issued, billed in parts if self._paid_on(issued, billed) <= today]:
            yield (
                f"The books have {counted(len(late), 'invoice')} unpaid past the usual date, for {dollars(sum(late))}."
                " That is settled on the next day on which money moves."
            )
        last = {"dam": self._today.dam_window[-1], "rtm": self._today.rtm_window[-1]}
        if late := [it.amount for it in known.amounts if not it.issued and it.operating_day <= last[it.market]]:
            yield (
                f"The books have {counted(len(late), 'estimate')} with no statement past its date, for "
                f"{dollars(sum(late))}. That is stated and invoiced on the next business day."
            )


def _price_of(item: VolumeItem, row: Expected) -> Price:
    """The price at which Minimum Current Exposure takes a volume: for a day-ahead award, the spread."""
    return (row.dam_price or 0) - (row.rt_price or 0) if item in _SIGNS["dam"] else row.rt_price or 0
