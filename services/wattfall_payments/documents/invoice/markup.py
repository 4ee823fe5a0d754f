"""An invoice as XML, after ERCOT's schema for its kind."""

from datetime import date

from wattfall_core.money import cents
from wattfall_core.times import month_of
from wattfall_payments.documents.invoice import wording
from wattfall_payments.documents.invoice.fields import Writer, month_name, pieces
from wattfall_payments.documents.invoice.issued import Invoice

_DESCRIBES_A_PRODUCT = ("auction_id", "month", "source", "sink", "block", "mw", "hours")


def as_xml(invoice: Invoice) -> bytes:
    writers = {"auction": _auction, "card": _monthly, "balancing": _monthly, "uplift": _uplift}
    writers |= dict.fromkeys(("dam", "rtm", "settlement"), _settlement)
    return writers.get(invoice.kind, _miscellaneous)(invoice)


def _settlement(invoice: Invoice) -> bytes:
    """Settlement_Invoice.xsd. A line needs an operating day, so one that has none is only a group with a subtotal."""
    xml = Writer(invoice, "STL_Invoice", "STL", numbered=True)
    xml.accounts("RecipientSection", "Recipient")
    data = xml.add(xml.root, "InvoiceData")
    for item in invoice.items:
        group = xml.add(data, "InvoiceGroup")
        group.set("name", item.description)
        if len(item.period) == len("2026-01-31"):
            xml.add(
                group,
                "InvoiceDetail",
                {
                    "StatementType": pieces(item.description)[0],
                    "OperatingDate": date.fromisoformat(item.period),
                    "StatementID": "",
                    "SaveChannel": "",
                    "StatementAmount": item.amount,
                },
            )
        xml.extend(group, {"Subtotal": item.amount})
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
    version = xml.add(xml.add(xml.root, "InvoiceData"), "InvoiceDetail", {"InvoiceVersion": wording.run(invoice)})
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
        cycle_id, due = invoice.short_paid.get(item, (invoice.cycle_id, invoice.due_date))
        xml.add(group, "UpliftDetail", {"InvoiceDue": due, "Reference": cycle_id, "UpliftedAmount": item.amount})
    total = invoice.amount
    xml.add(group, "UpliftHeader", {"Subtotal": total, "PreviousUplifts": 0, "Reduction": 0, "Total": total})
    xml.extend(group, {"BillableAmount": total})
    return xml.summary({"TimePeriod": month_name(month_of(invoice.invoice_date))})


def _miscellaneous(invoice: Invoice) -> bytes:
    """Misc_Invoice.xsd, for late fees and the administrative fee."""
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
    return xml.summary({"Category": wording.title(invoice).removesuffix(" Invoice")})
