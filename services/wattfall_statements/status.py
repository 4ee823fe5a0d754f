"""The documents behind the reports: each statement, its lines, and the data that it rests on.

Intervals are not stored. The day's packed rows are published once, and `reading.py` works them out on demand.
"""

from datetime import date
from functools import partial
from typing import TYPE_CHECKING

from wattfall_core.events.statements import StatementsIssued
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
    """Publishes each version once, and each piece of data with the first version that uses it."""

    def __init__(self, market: Market, days: Days, changes: Changes) -> None:
        self._market, self._days, self._changes = market, days, changes
        self._shown: dict[date, set[str]] = {}  # the ids of each open day's pieces

    @applies
    def _issued(self, event: StatementsIssued) -> None:
        day, sources = event.operating_day, self._days.sources(event.operating_day)
        known, shown = self._days.open[day], self._shown.setdefault(day, set())
        version: Body = {"fee_rate": sources.fee_rate, "count": 0}
        for kind, pieces in {"determinants": sources.determinants, "prices": sources.prices(event.market)}.items():
            version[kind] = ids = [f"{day}.{it.rows.digest}" for it in pieces]
            version["count"] += sum(it.rows.count for it in pieces)
            for key, piece in zip(ids, pieces, strict=True):
                if key not in shown:
                    self._changes.show("statement-data", key, partial(_piece, key, day, kind, piece.rows))
            shown.update(ids)
        self._changes.show("statement-data", event.batch, partial(_data, event.batch, day, "version", version))
        others = tuple(known.accounts[event.market].assessed.values())
        self._changes.later(event.batch, partial(self._show, event, sources, known.upstream, others))

    @applies
    def _job_due(self, event: JobDue) -> None:
        if event.job == "day_start":
            self._shown = {day: it for day, it in self._shown.items() if day in self._days.open}

    def _show(self, event: StatementsIssued, sources: Sources, upstream: Pieces, others: tuple[bytes, ...]) -> None:
        from wattfall_statements.assessment import assessed, given

        lines: dict[ParticipantId, list[Given]] = {}
        for line in given(upstream, others, event.market):
            lines.setdefault(line.participant, []).append(line)
        computed = assessed(sources, event.market).amounts  # from the data and not the event, for the audit to compare
        for party in event.amounts:
            key, own = event.statement_id(party), sum(computed.get(party, {}).values())
            self._changes.show("settlement-statements", key, partial(self._statement, event, party, own))
            self._changes.show("statement-lines", key, partial(self._lines, event, party, lines.get(party, [])))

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

    def _statement(self, event: StatementsIssued, party: ParticipantId, computed: Cents) -> Body:
        basis = "incomplete" if party in event.incomplete else "estimate" if party in event.estimated else ""
        return self._about(event, party) | {
            "issued": event.issued.isoformat(),
            "total": plain(sum(event.amounts[party].values())),
            "billed": plain(sum(event.billed.get(party, {}).values())),
            "cause": event.cause,
            "basis": basis,
            "computed": plain(computed),
            "data_id": event.batch,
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


def _piece(key: str, day: date, kind: str, rows: Columns) -> Body:
    return _data(key, day, kind, {"count": rows.count, "packed": rows.model_dump(mode="json", exclude_defaults=True)})


def _data(key: str, day: date, kind: str, content: Body) -> Body:
    return {"data_id": key, "operating_day": day.isoformat(), "kind": kind} | content
