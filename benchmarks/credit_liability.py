"""Total Potential Exposure (TPE) for every firm of an invented market, beside that market's FCE. Times are CPU time.

The whole market's FCE is the turn of credit.py in which every award arrives, timed before any firm has a profile. Then
each firm gets one, and statements, estimates and volumes for `--history` days, with a final and a true-up for each day.

A day's TPE is all the turns of a business day that concern it: midnight, with that day's statements, and the opening,
with its estimates, factors and invoices. It covers applying those events, measuring each cause, the calls and the
events that credit records. As for FCE, it leaves out decoding the journal and rendering documents.
"""

import argparse
import gc
import statistics
import sys
from collections.abc import Iterator
from copy import deepcopy
from datetime import date, time
from random import Random

from credit import invoiced, timed, turn
from invented import COMPLETED, INVOICED, SOURCE, Invented, sized
from measuring import compare
from wattfall_core.events.base import Event
from wattfall_core.events.inputs.market import ParticipantRegistered
from wattfall_core.events.statements import StatementsIssued
from wattfall_core.events.turns import JobDue
from wattfall_core.market import Market
from wattfall_core.rulebooks import adopt
from wattfall_core.terms import statement_day
from wattfall_core.times import DAY, at, days
from wattfall_credit.events import (
    CreditProfiled,
    FactorsPublished,
    FirmInvoiceListed,
    InvoicePart,
    LiabilityEstimated,
    StatementIssued,
)
from wattfall_credit.service import Credit
from wattfall_runtime.environment import collect_seldom

_OPENING, _NOON = time(8), time(12)
_REPEATS = 3  # the best of them counts
_RUNS = {  # by the name that the calendar has for each
    "dam": ("dam", "initial"),
    "rtm_initial": ("rtm", "initial"),
    "rtm_final": ("rtm", "final"),
    "rtm_true_up": ("rtm", "true_up"),
}
_ITEMS = "load", "generation", "net_sale", "net_purchase", "dam_offer", "dam_bid", "dam_ptp"


class Settled:
    """What the invented market's participants are billed, day by day."""

    def __init__(self, market: Invented, calendar: Market) -> None:
        self._random, self._calendar, self._people = Random(market.seed), calendar, market.registered
        self.qses = [it for it in market.registered if it.role == "qse"]
        self.firms = sorted({it.counter_party for it in market.registered})

    def profiles(self) -> Iterator[Event]:
        for number, firm in enumerate(self.firms):
            represents = ("load", "generation", "both", "neither")[number % 4]
            yield CreditProfiled(
                source=SOURCE,
                counter_party=firm,
                represents=represents,
                commenced=date(2020, 1, 1),
                esi_ids=number * 2000,
            )

    def statements(self, today: date) -> Iterator[Event]:
        for kind, (market, run) in _RUNS.items():
            for day in days(today - 200 * DAY, today):
                if statement_day(self._calendar, day, kind) == today:
                    amounts = {it.participant_id: {"RTEIAMT": self.amount()} for it in self._recipients(market)}
                    volumes = {it: {item: self.amount() for item in _ITEMS} for it in self.firms if market == "rtm"}
                    version = {"market": market, "operating_day": day, "run": run, "number": 1, "issued": today}
                    yield StatementsIssued(**version, amounts=amounts, billed=amounts, priced_volumes=volumes)

    def inputs(self, today: date) -> Iterator[Event]:
        yield FactorsPublished(source=SOURCE, day=today, rfaf=self._random.randint(800_000, 1_400_000), dfaf=1_050_000)
        for market, day in (("dam", today + DAY), ("rtm", today)):
            for it in self._recipients(market):
                own = {"operating_day": day, "participant_id": it.participant_id, "market": market}
                yield LiabilityEstimated(source=SOURCE, estimate=self.amount(), **own)

    def invoices(self, today: date) -> Iterator[Event]:
        for it in self._people:
            part, name = InvoicePart(billed=self.amount(), paid=today + 2 * DAY), it.participant_id
            yield FirmInvoiceListed(
                source=SOURCE, invoice_number=f"{today} {name}", participant_id=name, issued=today, parts=(part,)
            )

    def amount(self) -> int:
        return self._random.randint(-2_000_000, 8_000_000)

    def _recipients(self, market: str) -> list[ParticipantRegistered]:
        return self._people if market == "dam" else self.qses


def whole_fce(market: Invented) -> tuple[Credit, float]:
    """The service with all prices and awards in it, and the time that the awards took."""
    cold, now = Credit(), at(INVOICED, _NOON)
    history = [it for it in market.priced_days if it <= INVOICED]
    turn(cold, now, [adopt("invented", "ercot-2026"), *market.registered, *market.listed])
    for start in range(0, len(history), 31):
        turn(cold, now, map(market.published, history[start : start + 31]))
    seconds = []
    for _ in range(_REPEATS):
        credit = deepcopy(cold, {id(cold.prices.days): cold.prices.days})
        gc.collect()  # the copy before it
        seconds.append(turn(credit, now, invoiced(market.awards, "LT", COMPLETED)))
    return credit, min(seconds)


def a_day(credit: Credit, settled: Settled, today: date) -> float:
    seconds = turn(credit, at(today), [JobDue(day=today, job="day_start"), *settled.statements(today)])
    if not credit.market.calendar.is_business_day(today):
        return seconds + turn(credit, at(today, _OPENING), settled.inputs(today))
    seconds += turn(credit, at(today, _OPENING), settled.inputs(today))
    return seconds + turn(credit, at(today, _OPENING), [JobDue(day=today, job="opening"), *settled.invoices(today)])


def an_update(credit: Credit, settled: Settled, today: date) -> float:
    """One QSE's initial statement is corrected, so far back that most of its firm's look-back changes."""
    day, seconds = today - 25 * DAY, []
    for qse in settled.qses[:: max(1, len(settled.qses) // 50)]:
        own = {"operating_day": day, "participant_id": qse.participant_id, "market": "rtm", "run": "initial"}
        corrected = StatementIssued(source=SOURCE, issued=day + 5 * DAY, amount=10**9, **own)
        before = credit.view.exposures[qse.counter_party].liability
        seconds.append(turn(credit, at(today, _NOON), [corrected]))
        if credit.view.exposures[qse.counter_party].liability == before:
            sys.exit(f"a corrected statement did not move the TPE of {qse.counter_party}")
    return statistics.median(seconds)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--history", type=int, default=64, metavar="N", help="days of statements before those timed")
    market, arguments = sized(parser)
    if market.participants <= market.firms + market.firms // 10:
        parser.error("there are too few participants for any to be a QSE")
    collect_seldom()
    credit, whole = whole_fce(market)
    settled = Settled(market, credit.market)
    history = days(INVOICED - arguments.history * DAY, INVOICED)
    past = (it for day in history for it in (*settled.inputs(day), *settled.statements(day)))
    turn(credit, at(INVOICED, _NOON), [*settled.profiles(), *past])
    timed_days = list(days(INVOICED + DAY, INVOICED + 7 * DAY))
    seconds = {day: a_day(credit, settled, day) for day in timed_days}
    business = [it for day, it in seconds.items() if credit.market.calendar.is_business_day(day)]
    rendering = timed(lambda: [render() for render in credit.changes.take().values()])
    update = an_update(credit, settled, timed_days[-1])
    print(market)
    compare(
        "A business day's TPE for all firms, over the market's FCE", statistics.median(business), whole, "s", at_most=1
    )
    compare("The slowest day's, over the market's FCE", max(business), whole, "s")
    compare("The market's FCE, over one firm's update of TPE", whole, update, "s", at_least=100)
    compare("A business day's TPE, over one firm's update", statistics.median(business), update, "s", at_least=100)
    print(f"Rendering every document: {rendering:.2f} s")


if __name__ == "__main__":
    main()
