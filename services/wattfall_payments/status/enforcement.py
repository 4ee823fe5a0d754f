"""The reports of ageing, standing, breaches and final statements, with their explanations."""

from collections.abc import Iterable, Mapping
from datetime import date
from functools import partial

from wattfall_core.events.payments import (
    AnyPayout,
    CreditRefunded,
    CycleFellDue,
    CycleOpened,
    PaymentsApplied,
    PaymentsReversed,
)
from wattfall_core.events.standing import BreachChanged, ClosedOut, StandingChanged
from wattfall_core.events.turns import JobDue
from wattfall_core.model import CounterPartyId, InvoiceId
from wattfall_core.money import Cents, plain, summed
from wattfall_core.state import Body, applies
from wattfall_core.times import local
from wattfall_core.trace import Trace, difference, figure, sum_of
from wattfall_payments.enforcement.reports import BUCKETS
from wattfall_payments.status.view import View


def bucket_of(days: int) -> str:
    """The column of the ageing for what has been overdue so long."""
    return next(name for name, last in BUCKETS.items() if last is None or days <= last)


class AgeingView(View):
    """Shows what each firm has overdue. A firm's rows are made anew each day, and when its debts change."""

    @applies
    def _job_due(self, event: JobDue) -> None:
        if event.job == "day_start":
            self._outdate(self.books.debtors())

    @applies
    def _fell_due(self, event: CycleFellDue) -> None:
        self._outdate(map(self.books.payer, event.short_pays))

    @applies
    def _paid(self, event: PaymentsApplied | PaymentsReversed) -> None:
        revoked, firm_of = self.books.standings.revoked, self.market.counter_party
        late = (
            it for it in event.payments if it.counts_as != "paid" or (revoked and firm_of(it.participant_id) in revoked)
        )
        self._outdate(firm_of(it.participant_id) for it in late)

    @applies
    def _called_in(self, event: StandingChanged | CycleOpened) -> None:
        self._outdate(self.books.standings.revoked)

    def _outdate(self, firms: Iterable[CounterPartyId]) -> None:
        for firm in sorted(set(firms)):
            self.show("ageing", firm, partial(self._invoices, firm))
            self.show("ageing-by-firm", firm, partial(self._totals, firm))

    def _overdue(self, firm: CounterPartyId) -> list[tuple[InvoiceId, date, int]]:
        """Each overdue invoice, with the day from which it is overdue, and for how many days."""
        standing, aged = self.books.standings[firm], []
        for invoice_id in self.books.overdue(firm):
            cycle = self.books.book_of(invoice_id).cycle
            called_in = max(standing.revoked_on, cycle.invoice_date) if standing.revoked_on else date.max
            due = min(cycle.due_date, called_in)
            aged.append((invoice_id, due, max(0, (self.market.today - due).days)))
        return aged

    def _invoices(self, firm: CounterPartyId) -> Body | None:
        rows = [
            {
                "participant_id": self.books.invoices[invoice_id].participant_id,
                "invoice_id": invoice_id,
                "kind": self.books.book_of(invoice_id).cycle.kind,
                "due_date": str(due),
                "days": str(days),
                "bucket": bucket_of(days),
                "outstanding": plain(self.books.left(invoice_id)),
            }
            for invoice_id, due, days in self._overdue(firm)
        ]
        return {"counter_party": firm, "rows": rows} if rows else None

    def _totals(self, firm: CounterPartyId) -> Body | None:
        if not (aged := self._overdue(firm)):
            return None
        totals = summed((bucket_of(days), self.books.left(invoice_id)) for invoice_id, _, days in aged)
        return {
            "counter_party": firm,
            "invoices": str(len(aged)),
            "oldest": str(min(due for _, due, _ in aged)),
            **{name: plain(totals.get(name, 0)) for name in BUCKETS},
            "overdue": plain(sum(totals.values())),
        }


class StandingView(View):
    """Shows each firm's standing, its breaches and its final statement."""

    @applies
    def _standing_changed(self, event: StandingChanged) -> None:
        self.show("standing", event.counter_party, partial(self._standing, event.counter_party))

    @applies
    def _credit_changed(self, event: AnyPayout | PaymentsApplied | CreditRefunded) -> None:
        for firm in sorted(self.books.standings.held):
            self.show("standing", firm, partial(self._standing, firm))

    @applies
    def _breach_changed(self, event: BreachChanged) -> None:
        self.show("breaches", event.breach_id, partial(_breach, event))
        self.explains(event.breach_id, _breach_trace(event).told_to, under="standing")

    @applies
    def _closed_out(self, event: ClosedOut) -> None:
        key, standing = final_statement_id(event), self.books.standings[event.counter_party]
        facts = {"statement_id": key, "date": str(self.market.today), "exit": _exit(standing)}
        self.show("final-statements", key, partial(_final_statement, event, facts | {"ended": str(standing.ended)}))
        self.explains(key, _final_trace(event).told_to, under="standing")

    def _standing(self, firm: CounterPartyId) -> Body:
        standing, credits = self.books.standings[firm], self.books.unapplied.credits.get(firm, {})
        return {
            **standing.model_dump(include={"counter_party", "standing", "hold"}),
            **{name: str(getattr(standing, name) or "") for name in ("since", "level_until", "ended")},
            "level": str(standing.level),
            "forms": " ".join(standing.forms),
            "held": plain(sum(it.amount for it in credits.values() if it.is_withheld) if standing.hold else 0),
            "exit": _exit(standing),
        }


def final_statement_id(event: ClosedOut) -> str:
    return f"final-{event.number}.{event.counter_party}"


def _exit(standing: StandingChanged) -> str:
    return "revoked" if standing.revoked else "voluntary" if standing.ended else ""


def _breach(breach: BreachChanged) -> Body:
    unpaid = breach.invoices | breach.calls
    times = ("noticed", "cure_by", "defaulted", "closed")
    return {
        **breach.model_dump(include={"breach_id", "counter_party", "state"}),
        **{name: local(it) if (it := getattr(breach, name)) else "" for name in times},
        "date": str(breach.day),
        "amount": plain(sum(unpaid.values())),
        "unpaid": " ".join(unpaid),
        "default_id": "default" + breach.breach_id.removeprefix("breach") if breach.defaulted else "",
        "of_calls": bool(breach.calls),
        "items": _listed(unpaid),
        "uncured": _listed(breach.uncured),
    }


def _breach_trace(breach: BreachChanged) -> Trace:
    calls = (figure(f"Call {key}", it) for key, it in breach.calls.items())
    note = f"{breach.state}; noticed at {local(breach.noticed)}, and to be cured by {local(breach.cure_by)}"
    label = f"Payment Breach of {breach.counter_party} on {breach.day}"
    return sum_of(label, *_invoice_figures(breach.invoices), *calls, note=note, section="16.11.6")


def _final_statement(event: ClosedOut, facts: Body) -> Body:
    amounts = ("credit", "credit_applied", "security_applied", "paid_back", "released", "kept", "written_off", "claims")
    totals = {"debts": event.debts, "security": event.security, "debt_left": event.left}
    return {
        **facts,
        **event.model_dump(include={"counter_party", "decision_id"}),
        **{name: plain(getattr(event, name)) for name in amounts},
        **{name: plain(sum(parts.values())) for name, parts in totals.items()},
        "forms": _listed(event.security),
        "items": _listed(event.left),
    }


def _final_trace(event: ClosedOut) -> Trace:
    applied = figure("Paid from its credit", event.credit_applied), figure("Drawn on security", event.security_applied)
    forms = (figure(form.replace("_", " "), it) for form, it in event.security.items())
    held = figure("Credit", event.credit), sum_of("Security", *forms)
    gone = *applied, figure("Released, other than cash", event.released), figure("Kept against debt", event.kept)
    return figure(
        f"Close-out of {event.counter_party}",
        None,
        difference("Debt that is left", sum_of("Debts", *_invoice_figures(event.debts)), *applied),
        difference("Paid back", sum_of("Held for the firm", *held), *gone, formula="held − applied − released − kept"),
        note=f"decision {event.decision_id}",
        section="16.11.7",
    )


def _invoice_figures(amounts: Mapping[InvoiceId, Cents]) -> list[Trace]:
    return [figure(f"Invoice {key}", it, document=f"invoices/{key}") for key, it in amounts.items()]


def _listed(amounts: Mapping[str, Cents]) -> list[list[str]]:
    return [[key, plain(it)] for key, it in amounts.items()]
