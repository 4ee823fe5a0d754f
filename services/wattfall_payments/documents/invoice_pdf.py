"""An invoice as a PDF (Protocols 9.7.3.1, 9.7.5, 9.8, 9.10, 9.12)."""

from collections.abc import Sequence
from datetime import date, time
from decimal import Decimal

from wattfall_core.money import cents, dollars, grouped
from wattfall_payments.documents.invoice import BANK_DETAILS, Invoice, lacks_bank_details
from wattfall_payments.documents.pdf import BODY, LABEL, LARGE, STRONG, TITLE, Column, Fonts, Pages, fact, long_date
from wattfall_runtime.reports.listing import Row

_HEDGES = {"OBL": "Obligation", "OPT": "Option", "FGR": "Flowgate right"}
_AMOUNT = Column("Amount ($)", 2, True)
_PRODUCTS = (
    Column("CRR", 44),
    Column("Month", 36),
    Column("Product", 68),
    Column("Source", 66),
    Column("Sink", 66),
    Column("Block", 39),
    Column("MW", 32, True),
    Column("Hours", 30, True),
    Column("$/MWh", 44, True),
    Column("Amount ($)", 56, True),
    Column("Option charge ($)", 43, True),
)


def as_pdf(invoice: Invoice, fonts: Fonts) -> bytes:
    pages = Pages(f"Invoice {invoice.invoice_id}", invoice.operator.name, invoice.invoice_date, fonts)
    pages.masthead(invoice.title, invoice.operator.name)
    _head(pages, invoice)
    pages.heading("Charges and payments")
    pages.table(
        (Column("Description", 6.4), Column("Activity month" if invoice.kind == "uplift" else "Period", 2.6), _AMOUNT),
        ((it.description, it.period.replace("/", " to ") or "Not given", grouped(it.amount)) for it in invoice.items),
        ("Net amount", "", grouped(invoice.amount)),
    )
    pages.paragraph("US dollars. A positive amount is owed by you, and a negative one to you.", LABEL)
    if not invoice.is_only_paid_out:
        _remittance(pages, invoice)
        _terms(pages, invoice)
    if invoice.products:
        _products(pages, invoice.products)
    return pages.done()


def _head(pages: Pages, invoice: Invoice) -> None:
    """The recipient, the references and dates, and the amount with its deadline."""
    pages.blocks(
        [*fact("Invoice recipient", invoice.name, LARGE), (f"Participant id: {invoice.participant_id}", BODY)],
        fact("Invoice reference", invoice.invoice_id, LARGE),
    )
    period = f"{invoice.period}, {invoice.version} distribution" if invoice.kind == "card" else invoice.period
    if invoice.kind == "balancing" and not invoice.is_only_paid_out:
        period = f"{period}, {invoice.version}"
    period = period.replace("/", " to ")
    pages.blocks(
        fact("Run date", long_date(invoice.invoice_date)),
        fact("Period", period) if period else [],
        fact("Uplift reference" if invoice.kind == "uplift" else "Payment cycle", invoice.cycle_id),
        shares=(1, 1, 2),
    )
    if invoice.amount > 0:
        label, payment = "Net amount due", fact("Payment due", _moment(invoice.due_date, invoice.due_time), LARGE)
    else:
        label = "Net amount payable to you"
        payment = fact("Payment to you", _moment(invoice.payout_date, invoice.payout_time), LARGE)
    pages.blocks(fact(label, dollars(abs(invoice.amount)), TITLE), payment, tinted=True)


def _moment(day: date, clock: time) -> str:
    return f"{long_date(day)}, {clock.isoformat('seconds' if clock.second else 'minutes')} Central"


def _remittance(pages: Pages, invoice: Invoice) -> None:
    operator = invoice.operator
    pages.heading("Remittance details")
    if invoice.amount > 0:
        pages.paragraph(f"Pay by {invoice.payment_methods}, quoting the reference {invoice.invoice_id}.")
        if invoice.takes_ach:
            pages.paragraph("An ACH payment counts only once it has cleared, so send it early.")
    else:
        pages.paragraph("You have nothing to pay on this invoice.")
    if given := any(getattr(operator, name) for name in BANK_DETAILS):
        details = {"name": "Beneficiary"} | BANK_DETAILS
        pages.blocks(*(fact(label, getattr(operator, name) or "Not given", STRONG) for name, label in details.items()))
    if lacks_bank_details(operator):
        advice = " Ask the operator for them before you pay." if invoice.amount > 0 else ""
        pages.paragraph(f"The operator's bank details are {'incomplete' if given else 'not given'}.{advice}", STRONG)


def _terms(pages: Pages, invoice: Invoice) -> None:
    if invoice.amount < 0:
        cut = "" if invoice.kind == "auction" else " It is reduced if this cycle's payers do not pay in full."
        pages.heading("Payment terms")
        offset = (
            "withheld against any overdue invoice of your counter-party" if invoice.can_be_offset else "never netted"
        )
        pages.paragraph(f"This payment is {offset}.{cut}")
    if invoice.amount > 0 or invoice.kind in ("uplift", "late_fee"):
        offset = ", and withhold it from payments to the payer" if invoice.can_be_offset else ". It is never netted"
        pages.heading("Overdue terms")
        pages.paragraph(
            "An amount that is unpaid at the due time is a short-pay, and is announced to all participants. "
            f"The operator may draw it from the payer's {invoice.drawn_from}{offset}. "
            f"{invoice.late_fee_terms} A dispute does not postpone payment."
        )


def _products(pages: Pages, products: Sequence[Row]) -> None:
    """The table of an auction invoice's awards."""
    pages.heading(f"Products of auction {products[0]['auction_id']}")
    totals = (grouped(sum(cents(it[column]) for it in products)) for column in ("amount", "option_charge"))
    pages.table(_PRODUCTS, map(_product, products), ("Total", *[""] * 8, *totals), size=7)
    charged = " A pre-assigned CRR is charged a part of a positive price." * any(it["pcrr"] for it in products)
    pages.paragraph(f"An amount is price × MW × hours, and is negative for a sale at a positive price.{charged}", LABEL)


def _product(row: Row) -> Sequence[str]:
    side = "sold" if row["mw"].startswith("-") else "bought"
    if row["pcrr"]:
        side = f"pre-assigned, {row['pcrr'].replace('_', ' ')}"
    return (
        row["crr_id"],
        row["month"],
        f"{_HEDGES[row['hedge']]} {side}",
        *(row[column] for column in ("source", "sink", "block")),
        row["mw"].removeprefix("-"),
        row["hours"],
        f"{Decimal(row['price']):.6f}",
        grouped(cents(row["amount"])),
        grouped(charge) if (charge := cents(row["option_charge"])) else "",
    )
