"""Gathers the invoices that upstream settlement submits into cycles."""

from collections.abc import Iterator, Sequence
from datetime import date
from itertools import groupby

from wattfall_core.alerts import Alerts
from wattfall_core.events.base import Event
from wattfall_core.events.billing import (
    BALANCING_ACCOUNT,
    FEES,
    Cycle,
    CycleInvoiced,
    EnergyKind,
    Invoice,
    invoice_id_in,
)
from wattfall_core.events.inputs.cash import InvoiceSubmitted
from wattfall_core.money import Cents, dollars, summed
from wattfall_core.terms import energy_terms
from wattfall_core.timetable import has_run
from wattfall_core.trace import figure
from wattfall_payments.books import Books
from wattfall_payments.opening import issue, open_cycle


def open_submitted(books: Books, alerts: Alerts) -> Iterator[Event]:
    """A DAM or RTM cycle that sums below its fees is held until further invoices make it whole."""

    def series_of(invoice: InvoiceSubmitted) -> tuple[date, EnergyKind]:
        is_netted = books.market.parameters_on(invoice.invoice_date).energy_invoicing == "netted"
        return invoice.invoice_date, "settlement" if is_netted else invoice.kind

    waiting, held = sorted(books.submitted.values(), key=lambda it: (series_of(it), it.participant_id, it.key)), {}
    for (invoice_date, kind), group in groupby(waiting, series_of):
        invoices = list(group)
        total, fees = sum(it.amount for it in invoices), sum(it.admin_fee for it in invoices)
        if total < fees:
            held[f"{kind}-{invoice_date}"] = (
                f"Its {len(invoices)} invoices sum to {dollars(total)}, below its fees of {dollars(fees)}. "
                "Nothing is collected or paid on them until the missing invoices arrive."
            )
            continue
        keeps = summed([(FEES, fees), (BALANCING_ACCOUNT, total - fees)])
        cycle = energy_cycle(books, kind, invoice_date, keeps)
        if kind == "settlement":
            yield from issue(books, _netted(cycle, invoices))
        else:
            billed = (
                Invoice(**{name: getattr(it, name) for name in Invoice.model_fields}) for it in invoices if it.amount
            )
            yield from open_cycle(books, cycle.model_copy(update={"invoices": tuple(billed)}))
    yield from alerts.exactly("cycle_held", held)


def energy_cycle(books: Books, kind: EnergyKind, invoice_date: date, keeps: dict[str, Cents]) -> Cycle:
    """The next cycle of a kind and date, still without its invoices."""
    market, series = books.market, f"{kind}-{invoice_date}"
    due, payout = energy_terms(market, kind, invoice_date)
    if due < market.today or has_run(market, due, "due"):
        due = market.calendar.next_joint_day(market.today)  # nobody is in default on an invoice they never had
        payout = market.calendar.next_joint_day(due)
    earlier = books.cycles_opened.get(series, 0)
    return Cycle(
        cycle_id=f"{series}-{earlier + 1}" if earlier else series,
        kind=kind,
        invoice_date=invoice_date,
        due_date=due,
        payout_date=payout,
        invoices=(),
        keeps=keeps,
    )


def _netted(cycle: Cycle, statements: Sequence[InvoiceSubmitted]) -> CycleInvoiced:
    """One invoice a participant for the day's DAM and RTM amounts. RMR stays senior as far as it is still owed."""
    amounts = summed((it.participant_id, it.amount) for it in statements)
    rmr = summed((it.participant_id, it.rmr) for it in statements)
    invoices = tuple(
        Invoice(
            invoice_id=invoice_id_in(cycle.cycle_id, party),
            participant_id=party,
            amount=amount,
            rmr=min(rmr.get(party, 0), max(-amount, 0)),
        )
        for party, amount in amounts.items()
    )
    by_kind = (
        figure(kind.upper(), summed((it.participant_id, it.amount) for it in statements if it.kind == kind))
        for kind in ("dam", "rtm")
    )
    return CycleInvoiced(
        issuer="payments",
        cycle=cycle.model_copy(update={"invoices": invoices, "statements": tuple(it.invoice_id for it in statements)}),
        trace=figure(f"Settlement of {cycle.invoice_date}", amounts, *by_kind, formula="DAM + RTM", section="9.6"),
    )
