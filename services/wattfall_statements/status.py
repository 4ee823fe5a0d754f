"""The documents behind the reports: each statement, its lines, and its workings.

The journal has each line's amount. The workings are too bulky for it, so they are computed again, from the data as it
stood at the statement's issue, when the documents are published.
"""

from datetime import date
from functools import lru_cache, partial
from typing import TYPE_CHECKING

from wattfall_core.events.statements import EnergyMarket, StatementsIssued
from wattfall_core.events.turns import JobDue
from wattfall_core.market import Market
from wattfall_core.model import ParticipantId
from wattfall_core.money import Cents, plain
from wattfall_core.state import Body, Changes, State, applies
from wattfall_statements.charge_types import CHARGES
from wattfall_statements.columns import Columns
from wattfall_statements.days import Days, Pieces, Sources

if TYPE_CHECKING:
    from wattfall_statements.assessment import Given


class StatementsView(State):
    """Publishes each version once. One whose data has not changed refers to the workings of the version before."""

    def __init__(self, market: Market, days: Days, changes: Changes) -> None:
        self._market, self._days, self._changes = market, days, changes
        self._worked: dict[tuple[date, EnergyMarket], tuple[str, int, str]] = {}  # a digest, a fee rate and a batch

    @applies
    def _issued(self, event: StatementsIssued) -> None:
        day, sources = event.operating_day, self._days.sources(event.operating_day)
        known, basis = self._days.open[day], (sources.digest, sources.fee_rate)
        if self._worked.get((day, event.market), ())[:2] != basis:
            self._worked[day, event.market] = *basis, event.batch
        others = tuple(known.accounts[event.market].assessed.values())
        show = partial(self._show, event, sources, known.upstream, others, self._worked[day, event.market][2])
        self._changes.later(event.batch, show)

    @applies
    def _job_due(self, event: JobDue) -> None:
        if event.job == "day_start":
            self._worked = {key: it for key, it in self._worked.items() if key[0] in self._days.open}

    def _show(
        self, event: StatementsIssued, sources: Sources, upstream: Pieces, others: tuple[bytes, ...], worked_in: str
    ) -> None:
        from wattfall_statements.assessment import given

        lines: dict[ParticipantId, list[Given]] = {}
        for line in given(upstream, others, event.market):
            lines.setdefault(line.participant, []).append(line)
        for party in event.amounts:
            key = event.statement_id(party)
            self._changes.show("settlement-statements", key, partial(self._statement, event, party, worked_in))
            self._changes.show("statement-lines", key, partial(self._lines, event, party, lines.get(party, [])))
            if worked_in == event.batch:
                self._changes.show("statement-workings", key, partial(self._workings, event, party, sources))

    def _about(self, event: StatementsIssued, party: ParticipantId) -> Body:
        return {
            "statement_id": event.statement_id(party),
            "operating_day": event.operating_day.isoformat(),
            "market": event.market,
            "run": event.run,
            "version": event.number,
            "participant_id": party,
            "counter_party": self._market.counter_party(party),
        }

    def _statement(self, event: StatementsIssued, party: ParticipantId, worked_in: str) -> Body:
        basis = "incomplete" if party in event.incomplete else "estimate" if party in event.estimated else ""
        return self._about(event, party) | {
            "issued": event.issued.isoformat(),
            "total": plain(sum(event.amounts[party].values())),
            "billed": plain(sum(event.billed.get(party, {}).values())),
            "cause": event.cause,
            "basis": basis,
            "workings": f"{worked_in}.{party}",
            "type": event.type,
            "name": self._market.participants[party].name,
        }

    def _lines(self, event: StatementsIssued, party: ParticipantId, given: "list[Given]") -> Body:
        rows = []
        for code, amount in event.amounts[party].items():
            own = [it for it in given if it.charge_type == code]
            rows.append(
                {
                    "charge_type": code,
                    "amount": plain(amount),
                    "billed": plain(event.billed.get(party, {}).get(code, 0)),
                    "given": plain(sum(it.amount for it in own)),
                    "source": ", ".join(["statements"] * (code in CHARGES) + [it.source for it in own]),
                    "parts": [{"source": it.source, "amount": it.amount, "hourly": list(it.hourly)} for it in own],
                }
            )
        return self._about(event, party) | {"rows": rows}

    def _workings(self, event: StatementsIssued, party: ParticipantId, sources: Sources) -> Body | None:
        if not (found := _workings_of(sources, event.market).get(party)):
            return None
        amount, products = found
        about = {"products": products.count, "amount": plain(amount)}
        return self._about(event, party) | about | {"packed": products.model_dump(mode="json", exclude_defaults=True)}


@lru_cache(maxsize=1)  # a version's documents are made one after another
def _workings_of(sources: Sources, market: EnergyMarket) -> dict[ParticipantId, tuple[Cents, Columns]]:
    from wattfall_statements.assessment import workings

    return workings(sources, market)
