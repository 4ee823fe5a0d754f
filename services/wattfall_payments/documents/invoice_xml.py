"""An invoice as XML, in ERCOT's schema for its kind."""

import re
from collections.abc import Mapping
from datetime import date
from hashlib import sha256
from itertools import groupby
from textwrap import wrap
from xml.sax.saxutils import quoteattr

from lxml import etree
from lxml.etree import _Element as Element

from wattfall_core.events.resale import RESALE_CYCLES
from wattfall_core.money import Cents, cents, dollars, plain
from wattfall_core.problems import BadInput, Problem
from wattfall_core.times import month_of
from wattfall_payments.documents.invoice import Invoice, lacks_bank_details

_TOKEN = 64
_LONGEST = {"InvoiceTerms": 254, "ProductID": 30}
_EXACT_DIGITS = 15  # what the schemas' widest number, a double, keeps
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_DESCRIBES_A_PRODUCT = ("auction_id", "month", "source", "sink", "block", "mw", "hours")


class Writer:
    """Builds an invoice's XML, and refuses a value that its schema cannot hold.

    A `numbered` schema wants an id of digits. It also limits the due time, and does not limit the length of the terms.
    """

    def __init__(self, invoice: Invoice, root: str, prefix: str, numbered: bool = False) -> None:
        """The schemas that want a `numbered` id also limit the due time, and not the length of the terms."""
        self.invoice, self.root, self._numbered = invoice, etree.Element(root), numbered
        fits = not numbered and len(invoice.invoice_id) <= 32
        self.number = invoice.invoice_id if fits else prefix + number_of(invoice.invoice_id)
        self.note(self.root, invoice_id=invoice.invoice_id, cycle_id=invoice.cycle_id, kind=invoice.kind)

    def add(self, parent: Element, tag: str, fields: Mapping[str, str | Cents | date] | None = None) -> Element:
        """Add an element that has one child for each field."""
        element = etree.SubElement(parent, tag)
        self.extend(element, fields or {})
        return element

    def extend(self, element: Element, fields: Mapping[str, str | Cents | date]) -> None:
        for name, value in fields.items():
            etree.SubElement(element, name).text = self._text(name, value)

    def note(self, element: Element, **facts: str) -> None:
        """Add facts that the schema has no element for, as a processing instruction, which validation passes over."""
        pairs = (f"{name}={quoteattr(self._legible(name, value))}" for name, value in facts.items())
        element.append(etree.ProcessingInstruction("wattfall", " ".join(pairs)))

    def accounts(self, section: str, prefix: str) -> None:
        """Add both parties' accounts.

        The recipient's bank details are left blank. The schemas call the operator ERCOT.
        """
        invoice, operator = self.invoice, self.invoice.operator
        bank = ("FinancialInst", "BankName", "BankAcctNum", "RoutingNum")
        recipient = {"AccountName": invoice.name, "AccountID": invoice.participant_id} | dict.fromkeys(bank, "")
        ours = operator.bank_name, operator.name, operator.account_number, operator.routing_number
        accounts = self.add(self.root, "AccountSection")
        self.add(accounts, section, {prefix + name: value for name, value in recipient.items()})
        self.add(accounts, "ERCOT_SECTION", {f"ERCOT{name}": value for name, value in zip(bank, ours, strict=True)})

    def summary(self, before: Mapping[str, str], **after: Cents) -> bytes:
        """Add the closing section, between the fields `before` and the totals `after`, and give the whole document."""
        invoice = self.invoice
        if self._numbered and invoice.due_time.hour in (0, 10):
            raise self.refusal(
                f"its schema's pattern for times leaves out the due time, {invoice.due_time:%H:%M}", "bad_value"
            )
        fields: dict[str, str | Cents | date] = {
            **before,
            "InvoiceID": self.number,
            "InvoiceDate": invoice.invoice_date,
            "InvoiceDueDate": invoice.due_date,
            "InvoiceDueTime": f"{invoice.payout_time if invoice.is_only_paid_out else invoice.due_time:%H:%M}",
            "InvoiceTerms": _terms(invoice),
            "InvoicePayoutDate": invoice.payout_date,
            **(after or {"InvoiceTotal": invoice.amount}),
        }
        self.add(self.root, "SummarySection", fields)
        return etree.tostring(self.root, xml_declaration=True, encoding="UTF-8", pretty_print=True)

    def refusal(self, cause: str, code: str) -> BadInput:
        return BadInput(
            [Problem(self.invoice.invoice_id, f"cannot be written as XML: {cause}; use --format pdf", code=code)]
        )

    def _text(self, name: str, value: str | Cents | date) -> str:
        if isinstance(value, date):
            return f"{value:%m/%d/%Y}"
        if isinstance(value, int):
            if len(str(abs(value))) > _EXACT_DIGITS:
                raise self.refusal(
                    f"{name} is {dollars(value)}, and its schema keeps only {_EXACT_DIGITS} digits", "out_of_range"
                )
            return plain(value)
        if len(value) > (longest := _LONGEST.get(name, _TOKEN)) and not (self._numbered and name == "InvoiceTerms"):
            raise self.refusal(f"{name} has {len(value)} characters, and its schema allows {longest}", "too_large")
        return self._legible(name, value)

    def _legible(self, name: str, value: str) -> str:
        if _NOT_XML.search(value):
            raise self.refusal(f"{name} holds a character that XML does not allow", "bad_value")
        return value


def number_of(invoice_id: str) -> str:
    """Twenty digits to stand for an id that a schema cannot hold. They depend on the id alone."""
    return f"{int.from_bytes(sha256(invoice_id.encode()).digest()) % 10**20:020d}"


def month_name(month: str) -> str:
    return f"{_MONTHS[int(month[5:7]) - 1]} {month[:4]}"


def pieces(description: str) -> list[str]:
    """A description in lines that are short enough for an element."""
    return wrap(description, _TOKEN)


def _terms(invoice: Invoice) -> str:
    terms = [f"Reference {invoice.invoice_id}."]
    if invoice.amount > 0:
        terms.append(f"Pay by {invoice.payment_methods}.")
    if not invoice.is_only_paid_out and lacks_bank_details(invoice.operator):
        terms.append("Bank details not given.")
    if invoice.amount > 0 or invoice.kind in ("uplift", "late_fee"):
        offset = " or withheld" if invoice.can_be_offset else ""
        terms.append(f"Overdue amounts are drawn from {invoice.drawn_from}{offset}. {invoice.late_fee_terms}")
    return " ".join(terms)


def as_xml(invoice: Invoice) -> bytes:
    """Raises BadInput if the invoice has a value that its schema cannot hold."""
    writers = {"auction": _auction, "card": _monthly, "balancing": _monthly, "uplift": _uplift}
    writers |= dict.fromkeys(("dam", "rtm", "settlement"), _settlement)
    is_lot = invoice.cycle_id.startswith(RESALE_CYCLES)  # a lot has one price, and none for each CRR
    return (_miscellaneous if is_lot else writers.get(invoice.kind, _miscellaneous))(invoice)


def _settlement(invoice: Invoice) -> bytes:
    """Settlement_Invoice.xsd. Statements of one type share a group, and each of upstream's lines has its own.

    A line needs an operating day, so one that has none is only a group with a subtotal.
    """
    xml = Writer(invoice, "STL_Invoice", "STL", numbered=True)
    xml.accounts("RecipientSection", "Recipient")
    data = xml.add(xml.root, "InvoiceData")
    for (name, _), run in groupby(invoice.items, lambda it: (it.description, "" if it.statement_id else id(it))):
        group, items = xml.add(data, "InvoiceGroup"), list(run)
        group.set("name", name)
        for item in (it for it in items if len(it.period) == len("2026-01-31")):
            detail: dict[str, str | Cents | date] = {
                "StatementType": pieces(name)[0],
                "OperatingDate": date.fromisoformat(item.period),
                "StatementID": item.statement_id,
                "SaveChannel": item.version,
                "StatementAmount": item.amount,
            }
            xml.add(group, "InvoiceDetail", detail)
        xml.extend(group, {"Subtotal": sum(it.amount for it in items)})
    periods = sorted({it.period for it in invoice.items if it.period})
    return xml.summary({"TimePeriod": " to ".join(dict.fromkeys(periods[:1] + periods[-1:]))})


def _auction(invoice: Invoice) -> bytes:
    """CRR_Auction_Invoice.xsd."""
    xml = Writer(invoice, "CRRAuctionInvoice", "CRR")
    xml.accounts("CRRSection", "CRR")
    data = xml.add(xml.root, "InvoiceData")
    for row in invoice.products:
        detail = xml.add(
            data,
            "InvoiceDetail",
            {
                "ProductID": row["crr_id"],
                "HedgeType": row["hedge"],
                "PCRRType": row["pcrr"],
                "BuyerSeller": "S" if row["mw"].startswith("-") else "B",
                "Amount": cents(row["amount"]),
                "ClearingPrice": row["price"],
                "AwardFee": cents(row["option_charge"]),
            },
        )
        xml.note(detail, **{name: row[name] for name in _DESCRIBES_A_PRODUCT})
    awards, fees = (sum(cents(it[column]) for it in invoice.products) for column in ("amount", "option_charge"))
    if rest := invoice.amount - awards - fees:
        blank = {"HedgeType": "", "PCRRType": "", "BuyerSeller": "B"}
        xml.add(data, "InvoiceDetail", {"ProductID": "Option bidding fee", **blank, "Amount": 0, "AwardFee": rest})
    months = invoice.period.split("/")
    period = (
        month_name(months[0]) if len(months) == 1 else "-".join(it.replace("-", "") for it in (months[0], months[-1]))
    )
    return xml.summary(
        {"AuctionType": "", "TimePeriod": period},
        InvoiceSubtotalAmount=awards,
        InvoiceSubtotalAwardFees=fees + rest,
        InvoiceTotalAmount=invoice.amount,
    )


def _monthly(invoice: Invoice) -> bytes:
    """CARD_Invoice.xsd and BalAcct_Invoice.xsd."""
    is_card = invoice.kind == "card"
    xml = Writer(invoice, "CARD_Invoice", "CARD") if is_card else Writer(invoice, "BalAcct_Invoice", "BAL")
    xml.accounts(*(("QSESection", "QSE") if is_card else ("RecipientSection", "")))
    version = xml.add(xml.add(xml.root, "InvoiceData"), "InvoiceDetail", {"InvoiceVersion": invoice.version})
    for item in invoice.items:
        first, *rest = pieces(item.description)
        fields = {"BillDetermCode": "", "Description": first}
        detail = xml.add(version, "VersionDetail", {**fields, "Amount": item.amount, "BillAmount": item.amount})
        if rest or item.period != invoice.period:
            xml.note(detail, description=item.description, period=item.period)
    xml.extend(version, {"SubTotal": invoice.amount})
    return xml.summary(({"AuctionType": ""} if is_card else {}) | {"TimePeriod": month_name(invoice.period)})


def _uplift(invoice: Invoice) -> bytes:
    """Default_Uplift_Invoice.xsd. Its amounts are the recipient's own part of this set."""
    xml = Writer(invoice, "DEF_Invoice", "DEF", numbered=True)
    xml.accounts("RecipientSection", "Recipient")
    group = xml.add(xml.add(xml.root, "UpliftInvoiceData"), "UpliftGroup")
    group.set("name", invoice.cycle_id)
    for item in invoice.items:
        cycle_id, due = item.cycle_id or invoice.cycle_id, invoice.short_paid.get(item.cycle_id, invoice.due_date)
        xml.add(group, "UpliftDetail", {"InvoiceDue": due, "Reference": cycle_id, "UpliftedAmount": item.amount})
    total = invoice.amount
    xml.add(group, "UpliftHeader", {"Subtotal": total, "PreviousUplifts": 0, "Reduction": 0, "Total": total})
    xml.extend(group, {"BillableAmount": total})
    return xml.summary({"TimePeriod": month_name(month_of(invoice.invoice_date))})


def _miscellaneous(invoice: Invoice) -> bytes:
    """Misc_Invoice.xsd, for late fees, the administrative fee and securitization."""
    xml = Writer(invoice, "Misc_Invoice", "MISC")
    xml.accounts("RecipientSection", "Recipient")
    data = xml.add(xml.root, "InvoiceData")
    for item in invoice.items:
        lines = pieces(item.description)
        one, two, three = [*lines, "", ""][:3]
        fields = {"DescriptionOne": one, "DescriptionTwo": two, "DescriptionThree": three}
        detail = xml.add(data, "InvoiceDetail", {**fields, "DescriptionFour": item.period, "DetailAmount": item.amount})
        if len(lines) > 3:
            xml.note(detail, description=item.description)
    return xml.summary({"Category": invoice.category})
