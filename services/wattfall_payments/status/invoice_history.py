"""One invoice's history, and the row and explanation that are made of it."""

from dataclasses import dataclass, field
from datetime import date, datetime
from itertools import accumulate
from typing import get_args

from wattfall_core.events.billing import Cycle, Invoice, Item
from wattfall_core.events.inputs.cash import InvoiceSubmitted
from wattfall_core.events.payments import SECURITY_FORMS, Means, Payment
from wattfall_core.events.securitization import EscrowMeans
from wattfall_core.market import Market
from wattfall_core.money import Cents, plain, summed
from wattfall_core.state import Body
from wattfall_core.times import day_of, local
from wattfall_core.trace import FromFiles, Trace, figure

_MEANS: dict[Means, str] = {
    "receipt": "Paid by receipt {}",
    "credit": "Paid from the payer's credit, out of {}",
    "scenario": "Paid on time by the scenario",
    "netting": "Netted against invoice {}",
    "withheld": "Withheld from payout {}",
    "write_off": "Written off by decision {}",
    "cash": "Drawn from cash security",
    "letter_of_credit": "Drawn on letters of credit",
    "surety_bond": "Drawn on surety bonds",
    "guarantee": "Drawn on guarantees",
    "escrow_cash": "Drawn from the cash in its escrow",
    "escrow_letter_of_credit": "Drawn on the letters of credit in its escrow",
}
_REFERS_TO: dict[Means, str] = {"receipt": "receipts", "netting": "invoices", "withheld": "payouts"}
_SECTIONS = {"paid_late": "9.4.3(a)", "drawn": "9.4.3(b)", "offset": "9.4.3(c)", "recovered": "9.4.3(g)"}
# The states of a charge with nothing left, and the means that give each. The first that applies is shown.
_ENDINGS: dict[str, tuple[Means, ...]] = {
    "written_off": ("write_off",),
    "drawn": (*SECURITY_FORMS, *get_args(EscrowMeans)),
    "offset": ("netting", "withheld"),
}


@dataclass(slots=True)
class InvoiceHistory:
    """One invoice: what it is made of, and what has paid it."""

    cycle: Cycle
    invoice: Invoice
    statements: tuple[InvoiceSubmitted, ...]  # from upstream; or else the issuer's items
    items: tuple[Item, ...]
    issued: Body  # names, bank details and terms as they were then
    unpaid_at_due: Cents = 0
    fell_due: datetime | None = None
    payments: list[tuple[datetime, Payment]] = field(default_factory=list)  # one that is undone follows, negated

    @property
    def left(self) -> Cents:
        return self.payments[-1][1].left if self.payments else max(0, self.invoice.amount)

    @property
    def last_paid(self) -> date:
        return day_of(self.payments[-1][0])

    @property
    def written_off(self) -> Cents:
        return sum(it.amount for _, it in self.payments if it.means == "write_off")

    @property
    def ending(self) -> str:
        """The state of a charge that has nothing left."""
        paid = summed((it.means, it.amount) for _, it in self.payments)
        return next((state for state, means in _ENDINGS.items() if any(map(paid.get, means))), "paid")

    def recover(self, now: datetime, payment: Payment) -> None:
        """Record a payment of written-off debt, which takes the place of so much of the write-off."""
        undone = {"amount": -payment.amount, "means": "write_off", "counts_as": "written_off"}
        undone["reference"] = payment.reference if payment.means == "receipt" else ""
        self.payments += (now, payment.model_copy(update=undone)), (now, payment)

    def reverse(self, now: datetime, undone: Payment) -> None:
        """Record that a payment was taken back, in the column in which it had counted."""
        made = [it for _, it in reversed(self.payments) if (it.means, it.reference) == (undone.means, undone.reference)]
        original = next(it for it, stands in zip(made, accumulate(it.amount for it in made), strict=True) if stands > 0)
        if original.counts_as == "paid" and undone.counts_as != "paid":
            self.unpaid_at_due += undone.amount
        self.payments.append((now, original.model_copy(update={"amount": -undone.amount, "left": undone.left})))

    def row(self, market: Market) -> Body:
        """What the invoices and debts reports share."""
        invoice = self.invoice
        return {
            "invoice_id": invoice.invoice_id,
            **terms_of(self.cycle),
            "participant_id": invoice.participant_id,
            "counter_party": market.counter_party(invoice.participant_id),
            "amount": plain(invoice.amount),
            "outstanding": plain(self.left),
        }

    def document(self, market: Market, state: str, closed: date | None) -> Body:
        """Its row in the invoices report, with what the printed invoice needs."""
        standing = {"state": state, "closed_date": str(closed or "")}
        return self.row(market) | standing | {"items": self.lines(), "issued": self.issued}

    def debt(self) -> Body:
        """Its amounts in the debts report.

        `on_time` is the part that was at the bank by the due time, though it was matched or reported later.
        """
        paid = summed((payment.counts_as, payment.amount) for _, payment in self.payments)
        on_time = sum(
            it.amount for _, it in self.payments if it.good_at and self.fell_due and it.good_at <= self.fell_due
        )
        amounts = {column: paid.get(column, 0) for column in (*_SECTIONS, "written_off")}
        return {
            name: plain(it)
            for name, it in (amounts | {"unpaid_at_due": self.unpaid_at_due, "on_time": on_time}).items()
        }

    def lines(self) -> list[Body]:
        """The lines that the printed invoice shows."""
        party = self.invoice.participant_id
        lines = [(it.description, it.period, it.amounts.get(party, 0)) for it in self.items]
        if self.cycle.carried_over:
            lines.append(("Balance brought forward", str(self.cycle.invoice_date), self.invoice.amount))
        for it in self.statements:
            day, named = str(it.operating_day or ""), f" ({it.invoice_id})" if self.cycle.statements else ""
            lines += [
                (f"{it.kind.upper()} charges and payments{named}", day, it.amount + it.rmr - it.admin_fee),
                ("Reliability-must-run service", day, -it.rmr),
                ("Administrative fee", day, it.admin_fee),
            ]
        rows = [{"description": text, "period": period, "amount": plain(it)} for text, period, it in lines]
        for row, item in zip(rows, self.items, strict=False):
            if item.batch:
                row |= {"statement_id": f"{item.batch}.{party}", "version": str(item.number)}
        if self.cycle.kind == "uplift":  # it has one item for each short-paid cycle that it funds, in the same order
            for row, funding in zip(rows, self.cycle.funds, strict=False):
                row["cycle_id"] = funding.cycle_id
        return [row for row, (_, _, amount) in zip(rows, lines, strict=True) if amount]

    def explanation(self) -> Body:
        cycle, invoice = self.cycle, self.invoice
        amount = FromFiles(
            label=f"Invoice {invoice.invoice_id} to {invoice.participant_id}",
            document=f"invoices/{invoice.invoice_id}",
            amount=invoice.amount,
            inputs=senior_parts(invoice),
            note=f"in {cycle.cycle_id}, due {cycle.due_date}, paid out {cycle.payout_date}",
            sources=tuple(str(it.source) for it in self.statements),
        )
        if invoice.amount < 0:
            return amount.told_to()
        payments = (_payment(time, payment) for time, payment in self.payments)
        return figure("Left to pay", self.left, amount, *payments, formula="invoice − payments").told_to()


def senior_parts(invoice: Invoice | InvoiceSubmitted) -> tuple[Trace, ...]:
    parts = {"Of which RMR, a senior credit": invoice.rmr, "Of which administrative fee": invoice.admin_fee}
    return tuple(figure(label, part) for label, part in parts.items() if part)


def _payment(time: datetime, payment: Payment) -> Trace:
    if payment.amount < 0 and not payment.reference:
        return figure("Write-off undone", payment.amount, note=local(time))
    if payment.amount < 0:
        label = "Write-off undone by" if payment.means == "write_off" else "Taken back with"
        document = f"receipts/{payment.reference}"
        return figure(f"{label} receipt {payment.reference}", payment.amount, note=local(time), document=document)
    note = local(time) + (f"; at the bank from {local(payment.good_at)}" if payment.good_at else "")
    label = _MEANS[payment.means].format(payment.reference)
    document = f"{report}/{payment.reference}" if (report := _REFERS_TO.get(payment.means)) else ""
    return figure(label, payment.amount, note=note, section=_SECTIONS.get(payment.counts_as, ""), document=document)


def terms_of(cycle: Cycle) -> Body:
    dates = {name: getattr(cycle, name).isoformat() for name in ("invoice_date", "due_date", "payout_date")}
    version = {"final": cycle.final} | ({"resettlement": True} if cycle.resettlement else {})
    return {"cycle_id": cycle.cycle_id, "kind": cycle.kind, "period": cycle.period, **version, **dates}
