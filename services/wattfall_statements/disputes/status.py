"""The documents behind the disputes' reports, and their explanations."""

from datetime import date
from functools import partial

from wattfall_core.archive import Archive
from wattfall_core.events.disputes import Dispute, DisputeChanged, DisputeStepRefused, GrantShared
from wattfall_core.market import Market
from wattfall_core.money import Cents, plain
from wattfall_core.service import explains
from wattfall_core.state import Body, Changes, State, applies
from wattfall_core.times import local
from wattfall_core.trace import Trace, figure, sum_of
from wattfall_statements.disputes.register import Register
from wattfall_statements.disputes.steps import data_request_day, fitting_steps

_STILL_TO_COME = {
    "statement": "to go on the day's next statement",
    "invoice": "to be invoiced on the next business day",
    "elsewhere": "for upstream or mended data to correct",
}


class DisputesView(State):
    def __init__(self, market: Market, register: Register, changes: Changes) -> None:
        self._market, self._register, self._changes = market, register, changes
        self._history: Archive[str, tuple[Body, ...]] = Archive()

    @applies
    def _changed(self, event: DisputeChanged) -> None:
        dispute, key = event.dispute, event.dispute.dispute_id
        self._changes.show("disputes", key, partial(self._summary, dispute, data_request_day(self._market, dispute)))
        self._changes.show("dispute-days", key, partial(self._days, dispute))
        explains("disputes", self._changes, key, lambda: _explained(dispute).told_to())
        self._note(dispute, event, code=dispute.rejection if event.step == "file" else "", note=event.note)

    @applies
    def _refused(self, event: DisputeStepRefused) -> None:
        if dispute := self._register.disputes.get(event.dispute_id):
            self._note(dispute, event, code=event.code, note=event.cause, refused=True)

    @applies
    def _shared(self, event: GrantShared) -> None:
        for party in event.trace.parts:
            explains("disputes", self._changes, f"{event.reference}.{party}", partial(self._share, event, party))

    def _share(self, event: GrantShared, party: str) -> Body:
        return event.trace.told_to(party) | {"counter_party": self._market.counter_party(party)}

    def _note(self, dispute: Dispute, event: DisputeChanged | DisputeStepRefused, **more: object) -> None:
        row = {"time": local(self._market.now), "step": event.step, "taken_by": event.taken_by}
        row |= {"reference": event.reference, "granted": plain(dispute.granted()), **_standing(dispute)}
        rows = self._history[dispute.dispute_id] = (*self._history.get(dispute.dispute_id, ()), {**row, **more})
        self._changes.show("dispute-history", dispute.dispute_id, lambda: self._about(dispute) | {"rows": list(rows)})

    def _about(self, dispute: Dispute) -> Body:
        firm = self._market.counter_party(dispute.participant_id)
        return {"dispute_id": dispute.dispute_id, "participant_id": dispute.participant_id, "counter_party": firm}

    def _summary(self, dispute: Dispute, request_by: date) -> Body:
        filing = dispute.filing
        return self._about(dispute) | {
            "filed": local(dispute.filed),
            "market": filing.market or "",
            "first_day": _text(min(filing.days, default=None)),
            "last_day": _text(max(filing.days, default=None)),
            "invoice_id": filing.invoice_id,
            "invoice_date": _text(dispute.items[0].issued if filing.invoice_id and dispute.items else None),
            "charge_type": filing.charge_type,
            "amount": plain(filing.total),
            "recoverable": plain(sum(_recoverable(dispute, it) for it in range(len(dispute.items)))),
            "granted": plain(dispute.granted()),
            "corrected": plain(dispute.corrected()),
            "deadline": _text(min((it.deadline for it in dispute.items), default=None)),
            **_standing(dispute),
            "rejection": dispute.rejection,
            "ended": _text(dispute.ended),
            "steps": " ".join(fitting_steps(dispute)),
            "request_by": _text(request_by if dispute.awaiting == "decision" else None),
            "filing": filing.model_dump(mode="json", exclude={"amounts"}, exclude_defaults=True),
            "as_stored": filing.model_dump_json(exclude_defaults=True),  # for its XML, with the amounts in cents
        }

    def _days(self, dispute: Dispute) -> Body:
        rows = [
            {
                "operating_day": _text(item.operating_day),
                "against": item.against,
                "issued": _text(item.issued),
                "deadline": _text(item.deadline),
                "amount": plain(item.amount),
                "recoverable": plain(_recoverable(dispute, place)),
                "granted": plain(dispute.granted(place)),
                "corrected": plain(dispute.corrected(place)),
                "corrected_on": " ".join(
                    dict.fromkeys(it.made_on for it in dispute.corrections if it.item == place and it.made_on)
                ),
            }
            for place, item in enumerate(dispute.items)
        ]
        return self._about(dispute) | {"rows": rows}


def _standing(dispute: Dispute) -> dict[str, str]:
    due = dispute.settle_by if dispute.awaiting == "decision" else dispute.due
    return {"status": dispute.status, "outcome": dispute.outcome, "awaiting": dispute.awaiting, "due": _text(due)}


def _recoverable(dispute: Dispute, place: int) -> Cents:
    return 0 if dispute.rejection else dispute.items[place].recoverable


def _text(day: date | None) -> str:
    return day.isoformat() if day else ""


def _explained(dispute: Dispute) -> Trace:
    standing = _standing(dispute)
    notes = [dispute.status, dispute.rejection, dispute.outcome]
    if dispute.awaiting:
        notes.append(f"awaits {dispute.awaiting}" + f" by {standing['due']}" * bool(standing["due"]))
    return sum_of(
        f"Granted in dispute {dispute.dispute_id}",
        *(_explained_item(dispute, it) for it in range(len(dispute.items))),
        section="9.14",
        note="; ".join(it.replace("_", " ") for it in notes if it),
        document=f"disputes/{dispute.dispute_id}",
    )


def _explained_item(dispute: Dispute, place: int) -> Trace:
    item, bounds = dispute.items[place], [figure("Disputed", dispute.items[place].amount)]
    if item.limit is not None:
        note = "the change from the previous statement, or the fee that was charged, less what other disputes hold"
        bounds.append(figure("Limit", item.limit, note=note))
    recoverable = figure(
        "Recoverable",
        _recoverable(dispute, place),
        *bounds,
        formula="" if dispute.rejection or item.limit is None else "min(disputed, limit)",
        section="9.14",
        note=f"the last day to file is {item.deadline}: {item.rule}",
    )
    grants = (
        figure(
            f"Decision {it.decision_id}",
            it.amount,
            note=f"corrected on {it.made_on}" if it.made_on else _STILL_TO_COME[it.means],
        )
        for it in dispute.corrections
        if it.item == place
    )
    label = f"On {item.against or item.operating_day}"
    return figure(
        label, dispute.granted(place), *grants, recoverable, formula="the decisions, up to what is recoverable"
    )
