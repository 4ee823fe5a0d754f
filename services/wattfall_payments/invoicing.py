"""How invoices enter the books: from upstream, from statements, from another service, or as opening balances."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date

from wattfall_core import accounts
from wattfall_core.agenda import Work
from wattfall_core.alerts import Alerts
from wattfall_core.events.base import Event
from wattfall_core.events.billing import (
    BALANCING_ACCOUNT,
    EARLIER_BOOKS,
    FEES,
    Cycle,
    CycleInvoiced,
    EnergyKind,
    Invoice,
    Item,
    invoice_id_in,
)
from wattfall_core.events.inputs.cash import InvoiceSubmitted
from wattfall_core.events.inputs.defaults import DefaultCarriedOver
from wattfall_core.events.payments import BalancesBroughtForward, CycleFellDue, CycleOpened
from wattfall_core.events.statements import ADMIN_FEE, STATEMENT_TYPES, StatementsIssued
from wattfall_core.model import ParticipantId
from wattfall_core.money import Cents, dollars, summed
from wattfall_core.terms import energy_terms
from wattfall_core.times import at
from wattfall_core.timetable import has_run
from wattfall_core.trace import figure, sum_by_party
from wattfall_payments.books import Books
from wattfall_payments.ledger import Draft
from wattfall_payments.receipts import pay_from_credit


def open_submitted(books: Books, alerts: Alerts) -> Iterator[Event]:
    """Gather upstream's invoices and the statements that are due into cycles, by kind and date, and open those.

    A cycle that sums to less than its fees is held, with an alert, until further invoices make it whole.
    """
    waiting: dict[tuple[date, EnergyKind], tuple[list[InvoiceSubmitted], list[StatementsIssued]]] = {}
    for invoice in sorted(books.submitted.values(), key=lambda it: (it.participant_id, it.key)):
        is_netted = books.market.parameters_on(invoice.invoice_date).energy_invoicing == "netted"
        series = invoice.invoice_date, "settlement" if is_netted else invoice.kind
        waiting.setdefault(series, ([], []))[0].append(invoice)
    for batch in due_batches(books):
        waiting.setdefault((batch.issued, "settlement"), ([], []))[1].append(batch)
    held = {}
    for (invoice_date, kind), (invoices, batches) in sorted(waiting.items()):
        upstream_fees, billed = sum(it.admin_fee for it in invoices), [_sums(it.billed) for it in batches]
        total = sum(it.amount for it in invoices) + sum(total for total, _ in billed)
        fees = upstream_fees + sum(fees for _, fees in billed)
        if total + (given_back := sum(map(_given_back, batches))) < fees:
            count = len(invoices) + sum(len(it.billed) for it in batches)
            held[f"{kind}-{invoice_date}"] = (
                f"Its {count} invoices{' and statements' * bool(batches)} sum to {dollars(total)}, below its fees of "
                f"{dollars(fees)}. Nothing is collected or paid on them until the missing invoices arrive."
            )
            if batches:
                held[f"{kind}-{invoice_date}"] += (
                    f" Send the {dollars(fees - total - given_back)} that is lacking, such as load's LARTRNAMT, as"
                    f" `invoices` dated {invoice_date}. As `upstream_charges` it would be only on a later statement."
                )
            continue
        keeps = summed([(FEES, fees), (BALANCING_ACCOUNT, total - fees)])
        cycle = energy_cycle(books, kind, invoice_date, keeps)
        if kind == "settlement":
            yield from issue(books, _netted(cycle, invoices, batches))
            yield from _alert_of_repeated_fees(alerts, cycle, invoices, batches)
        else:
            own = (
                Invoice(**{name: getattr(it, name) for name in Invoice.model_fields}) for it in invoices if it.amount
            )
            yield from open_cycle(books, cycle.model_copy(update={"invoices": tuple(own)}))
    yield from alerts.exactly("cycle_held", held)


def agenda(books: Books) -> Iterator[Work]:
    """Statements are invoiced in whichever turn first finds them due."""
    return (Work(day=it.issued) for it in books.batches.values())


def due_batches(books: Books) -> list[StatementsIssued]:
    """The statements to invoice, in an invoice's order. They wait for upstream's, at the day's opening."""
    market, types = books.market, list(STATEMENT_TYPES.values())
    opened = (it for it in books.batches.values() if market.now >= at(it.issued, market.parameters.opening_time))
    return sorted(opened, key=lambda it: (types.index(it.type), it.operating_day))


def _sums(lines: Mapping[ParticipantId, Mapping[str, Cents]]) -> tuple[Cents, Cents]:
    """The sum of all lines, and that of the administrative fees among them."""
    return sum(sum(it.values()) for it in lines.values()), sum(it.get(ADMIN_FEE, 0) for it in lines.values())


def _given_back(batch: StatementsIssued) -> Cents:
    """What the balancing account pays in: a later version may return what the day's earlier ones brought it."""
    whole, change = (total - fees for total, fees in (_sums(batch.amounts), _sums(batch.billed)))
    return max(0, min(-change, whole - change))


def _alert_of_repeated_fees(
    alerts: Alerts, cycle: Cycle, invoices: Sequence[InvoiceSubmitted], batches: Sequence[StatementsIssued]
) -> Iterator[Event]:
    charged = {(party, it.operating_day) for it in batches for party, own in it.billed.items() if ADMIN_FEE in own}
    any_day = {*charged, *((party, None) for party, _ in charged)}  # an invoice that names no day may be for any
    if twice := [it.invoice_id for it in invoices if it.admin_fee and (it.participant_id, it.operating_day) in any_day]:
        text = f"{len(twice)} of upstream's invoices, such as {twice[0]}, carry a fee that a statement charges too."
        yield from alerts.sound("admin_fee_repeated", cycle.cycle_id, text)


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


def _netted(cycle: Cycle, statements: Sequence[InvoiceSubmitted], batches: Sequence[StatementsIssued]) -> CycleInvoiced:
    """Net each participant's DAM and RTM amounts into one invoice. RMR stays senior as far as it is still owed."""
    items = tuple(
        Item(
            description=it.type,
            period=it.operating_day.isoformat(),
            amounts=summed(it.net_amounts().items()),
            batch=it.batch,
            number=it.number,
        )
        for it in batches
    )
    ours = (
        figure(
            f"{it.description} statement for {it.period}",
            it.amounts,
            note=f"its id is {it.batch}, a dot, and the participant's id",
        )
        for it in items
    )
    by_kind = (
        figure(kind.upper(), summed((it.participant_id, it.amount) for it in statements if it.kind == kind))
        for kind in ("dam", "rtm")
    )
    net = sum_by_party(f"Settlement of {cycle.invoice_date}", *ours, *by_kind, formula="DAM + RTM", section="9.6")
    rmr = summed((it.participant_id, it.rmr) for it in statements)
    invoices = tuple(
        Invoice(
            invoice_id=invoice_id_in(cycle.cycle_id, party),
            participant_id=party,
            amount=amount,
            rmr=min(rmr.get(party, 0), max(-amount, 0)),
        )
        for party, amount in net.parts.items()
    )
    netted = {"statements": tuple(it.invoice_id for it in statements), "batches": tuple(it.batch for it in batches)}
    return CycleInvoiced(
        issuer="payments", cycle=cycle.model_copy(update={"invoices": invoices, **netted}), items=items, trace=net
    )


def issue(books: Books, invoiced: CycleInvoiced) -> Iterator[Event]:
    """Record invoices that payments makes itself, and open their cycle."""
    yield invoiced
    yield from open_cycle(books, invoiced.cycle)


def open_cycle(books: Books, cycle: Cycle) -> Iterator[Event]:
    """Enter a cycle in the books, and pay those of its invoices for which money came in advance."""
    yield opened(cycle)
    awaited = books.unapplied.awaited
    for invoice_id in (it.invoice_id for it in cycle.invoices if it.invoice_id in awaited):
        if (payer := books.payer(invoice_id)) in awaited[invoice_id]:
            yield from pay_from_credit(books, payer, [invoice_id])


def opened(cycle: Cycle) -> CycleOpened:
    """The event that opens a cycle: it posts each invoice as a receivable or a payable."""
    postings = summed(
        [
            *(
                ((accounts.receivable if it.amount > 0 else accounts.payable)(it.participant_id), it.amount)
                for it in cycle.invoices
            ),
            *((accounts.fund(fund), -amount) for fund, amount in cycle.keeps.items()),
            *((accounts.FUNDING, -funding.amount) for funding in cycle.funds),
        ]
    )
    assert sum(postings.values()) == 0, f"{cycle.cycle_id} does not sum to what it keeps and funds"
    return CycleOpened(cycle=cycle, postings=postings)


def carry_over(books: Books, default: DefaultCarriedOver) -> Iterator[Event]:
    """Take over a default that earlier books left unfinished, from its opening balances.

    The cycle enters as one that has been paid out, with its own dates, so its refunds and uplift keep theirs.
    """
    cycle = Cycle(
        cycle_id=f"{default.key}-opening",
        kind=default.kind,
        invoice_date=default.invoice_date,
        due_date=default.due_date,
        payout_date=books.market.calendar.next_joint_day(default.due_date),
        carried_over=True,
        invoices=tuple(Invoice(**it.model_dump()) for it in default.debts),
        keeps={EARLIER_BOOKS: sum(it.amount for it in default.debts)},
    )
    yield CycleInvoiced(issuer="payments", cycle=cycle)
    yield opened(cycle)
    yield CycleFellDue(cycle_id=cycle.cycle_id, short_pays={it.invoice_id: it.amount for it in default.debts})
    draft = Draft(books.ledger)
    for account, balances in [
        (accounts.claims, default.claims),
        *((accounts.rights, it) for it in default.rights.values()),
    ]:
        for party, amount in balances.items():
            draft.move(amount, accounts.fund(EARLIER_BOOKS), account(party))
    yield BalancesBroughtForward(
        cycle_id=cycle.cycle_id,
        claims=default.claims,
        rights=default.rights,
        last_uplift=default.last_uplift,
        postings=draft.done(),
    )
