"""Holds the bills to each other: a statement to its lines and its history, and an invoice to its statements."""

from collections.abc import Sequence
from decimal import Decimal, InvalidOperation

from wattfall_core.events.inputs.bills import InvoicedStatement, InvoiceReceived
from wattfall_desk.shadow.codes import Codes
from wattfall_desk.shadow.comparison import Cause, Comparison, Figure, Place
from wattfall_desk.shadow.lines import Version


def tie_statements(versions: Sequence[Version], found: Comparison) -> None:
    """The versions of one participant, market and day."""
    by_channel = {it.bill.channel: it for it in versions}
    for version in versions:
        _tie_total(version, found)
        _tie_net(version, found)
        for earlier in version.history:
            if earlier.total is not None and (own := by_channel.get(earlier.channel)):
                detail = f"Its history does not have the total of version {earlier.channel}, in {own.place.file}."
                found.tie(version.place, "PrevTotal", earlier.total, own.bill.total, 1, detail)


def _tie_total(version: Version, found: Comparison) -> None:
    amounts, total = [it.amount for it in version.lines.values()], version.bill.total
    summed, terms = sum(it or 0 for it in amounts), len(version.bill.lines)
    if None not in amounts and abs(total - summed - version.repeated) > terms:
        is_change = not version.is_first and total == version.bill.net
        detail = "Its total is its change, and we read it as a whole amount." * is_change
        cause: Cause = "reading" if is_change else "total"
        found.tie(
            version.place, "StatementTotal", total, summed, terms, detail or "It is not the sum of its lines.", cause
        )


def _tie_net(version: Version, found: Comparison) -> None:
    bill, history = version.bill, version.history
    before = history[-1].total if history else None
    if before is None:
        before = version.previous.bill.total if version.previous else 0 if version.is_first else None
    if before is not None:
        is_whole = bool(before) and bill.net == bill.total
        detail = "It is the whole total, and we read it as a change." if is_whole else "It is not the change in total"
        detail += " from the previous version." * (not is_whole)
        found.tie(
            version.place, "NetAmount", bill.net, bill.total - before, 2, detail, "reading" if is_whole else "total"
        )
    elif version.lines and None not in (billed := [it.billed for it in version.lines.values()]):
        detail = "It is not the sum of its lines' BillAmounts."
        found.tie(version.place, "NetAmount", bill.net, sum(it or 0 for it in billed), len(billed), detail)
    else:
        why = "The statement has no history, and the folder lacks its previous version."
        found.skip(version.place, "NetAmount", bill.net, "Statement XML", why)


class Invoices:
    """Ties each invoice to the statements in the folder."""

    def __init__(self, versions: Sequence[Version], codes: Codes, found: Comparison) -> None:
        self._versions, self._codes, self._found = versions, codes, found
        self._by_id: dict[str, list[Version]] = {}
        for it in versions:
            self._by_id.setdefault(it.bill.statement_id, []).append(it)
        self._invoiced: dict[str, str] = {}  # the invoice of each statement, by the statement's key
        self.unseen: dict[
            tuple[object, ...], Decimal
        ] = {}  # by day, market and participant, a version that is not here

    def tie(self, invoices: Sequence[InvoiceReceived]) -> None:
        for invoice in sorted(invoices, key=lambda it: (it.issued, it.invoice_number)):
            self._tie_invoice(invoice)
        dated = {(it.participant_id, it.issued): it for it in invoices}
        for version in self._versions:
            bill = version.bill
            if bill.key in self._invoiced or not bill.net:
                continue
            if netting := dated.get((bill.participant_id, bill.issued)):
                detail = f"The invoice is missing the line of {bill.statement_id}, which was issued on its day."
                place = Place(bill.operating_day, netting.source.file, version.kind.market, netting)
                self._found.tie(place, "StatementAmount", 0, bill.net, 0, detail, "missing_line")
            else:
                why = "No invoice in the folder lists this statement."
                self._found.skip(version.place, "Settlement Invoice", bill.net, "STL_Invoice XML", why)

    def _tie_invoice(self, invoice: InvoiceReceived) -> None:
        found, place = self._found, Place(None, invoice.source.file, "", invoice)
        for run in invoice.runs:
            for line in run.lines:
                self._tie_line(invoice, line, run.group)
            if run.lines:
                detail = f"The subtotal of {run.group or 'a group'} is not the sum of its lines."
                found.tie(place, "Subtotal", run.subtotal, sum(it.amount for it in run.lines), len(run.lines), detail)
            elif run.subtotal:
                found.skip(
                    place, run.group or "Subtotal", run.subtotal, "", "This part of the invoice has no statement."
                )
        if invoice.total is None:
            found.contradiction(place, "InvoiceTotal", "it is not an amount, so the subtotals' sum is used")
        else:
            summed, detail = sum(it.subtotal for it in invoice.runs), "It is not the sum of its subtotals."
            is_reversed = invoice.total == -summed
            detail = "Its sign is not that of its subtotals." if is_reversed else detail
            cause: Cause = "reading" if is_reversed else "total"
            found.tie(place, "InvoiceTotal", invoice.total, summed, len(invoice.runs), detail, cause)

    def _tie_line(self, invoice: InvoiceReceived, line: InvoicedStatement, group: str) -> None:
        found, kind, number = self._found, self._codes.kind_on_invoice(line, group), _number(line.channel)
        version = self._statement_of(invoice, line)
        market = version.kind.market if version else kind.market if kind else ""
        place = Place(line.operating_day, invoice.source.file, market, invoice)
        if number is not None and (not version or number > version.number):
            key = line.operating_day, market, invoice.participant_id
            self.unseen[key] = max(number, self.unseen.get(key, number))
        if not version or (number is not None and number > version.number and line.amount != version.bill.net):
            why = (
                f"The invoice bills {line.statement_type}, version {line.channel or 'unknown'}, which the folder lacks."
            )
            found.skip(place, line.statement_id or "StatementAmount", line.amount, "Statement XML", why)
            return
        bill = version.bill
        if first := self._invoiced.get(bill.key):
            detail = f"{bill.statement_id} is already billed on {first}."
            found.tie(place, "StatementAmount", line.amount, 0, 0, detail, "billed_twice")
            return
        self._invoiced[bill.key] = invoice.invoice_number
        pairs = {
            "OperatingDate": (line.operating_day, bill.operating_day),
            "SaveChannel": (version.number if number is None else number, version.number),
            "RecipientAccountID": (invoice.participant_id, bill.participant_id),
        }
        for element, (here, there) in pairs.items():
            if here != there:
                found.contradiction(place, element, f"it gives {here} for {bill.statement_id}, which has {there}")
        is_whole = line.amount == bill.total
        detail = f"The invoice does not bill the NetAmount of {bill.statement_id}{', but its total' * is_whole}."
        cause: Cause = "reading" if is_whole else "total"
        agrees = found.tie(place, "StatementAmount", line.amount, bill.net, 1, detail, cause)
        figure = Figure(place, "tie", "StatementAmount", line.amount, bill.net, 1, detail=bill.statement_id)
        found.lines.append(figure if agrees else figure._replace(cause=cause))

    def _statement_of(self, invoice: InvoiceReceived, line: InvoicedStatement) -> Version | None:
        """The statement with a line's id. If several have it, the one that is most like the line."""

        def likeness(it: Version) -> tuple[bool, ...]:
            bill = it.bill
            is_its = bill.participant_id == invoice.participant_id
            return (
                is_its,
                bill.operating_day == line.operating_day,
                bill.channel == line.channel,
                bill.net == line.amount,
            )

        return max(self._by_id.get(line.statement_id, ()), key=likeness, default=None) if line.statement_id else None


def _number(channel: str) -> Decimal | None:
    """An invoice's schema lets a channel be any word."""
    try:
        return number if (number := Decimal(channel)).is_finite() else None
    except InvalidOperation:
        return None
