"""By when each difference must be disputed, and a draft of that dispute in ERCOT's schema."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import timedelta
from typing import NamedTuple

from wattfall_core.dispute_deadlines import Deadline, Disputed, Periods, deadline_of
from wattfall_core.events.disputes import DisputedAmount, Filing
from wattfall_core.events.inputs.bills import InvoiceReceived
from wattfall_core.market import Market
from wattfall_core.money import Cents, dollars
from wattfall_core.times import DAY, at
from wattfall_desk.shadow.comparison import Figure, Place
from wattfall_desk.shadow.lines import Version
from wattfall_statements.disputes.filing_xml import as_xml
from wattfall_statements.reading import ending
from wattfall_statements.versions import scheduled_day

_MOST_REASONS = 12


class Contact(NamedTuple):
    name: str = ""
    email: str = ""
    phone: str = ""


class Draft(NamedTuple):
    """A dispute of one charge type and day, or of one item of an invoice."""

    name: str
    first: Figure
    amount: Cents  # what ERCOT billed beyond ours
    recoverable: Cents
    deadline: Deadline
    xml: bytes


class Disputes:
    def __init__(self, market: Market, days: Iterable[Sequence[Version]]) -> None:
        self._market, self._days = market, {it.bill.key: versions for versions in days for it in versions}

    def deadline(self, place: Place) -> Deadline | None:
        """A dispute is judged on its day's latest statement. A credit figure has no deadline."""
        market, bill = self._market, place.bill
        if not bill:
            return None
        if isinstance(bill, InvoiceReceived):
            return deadline_of(
                market.calendar, "invoice", bill.issued, None, Periods.of(market.parameters_on(bill.issued))
            )
        versions, day = self._days[bill.key], bill.operating_day
        (name, run, _), issued = versions[-1].kind, versions[-1].bill.issued
        true_up = scheduled_day(market, day, "rtm", "true_up")
        disputed: Disputed = "dam" if (name, run) == ("dam", "initial") else f"{name}_{run}"  # type: ignore[assignment]
        if disputed == "rtm_resettlement" and (issued > true_up or any(it.kind.run == "true_up" for it in versions)):
            disputed = "rtm_after_true_up"
        return deadline_of(market.calendar, disputed, issued, day, Periods.of(market.parameters_on(issued)), true_up)

    def drafts(self, differences: Iterable[Figure], contact: Contact) -> Iterator[Draft]:
        """A line that differs from ours often fails a tie for the same reason, and is then disputed only once."""
        groups: dict[str, list[Figure]] = {}
        for it in differences:
            if (bill := it.place.bill) and it.gap and not it.is_superseded:
                if isinstance(bill, InvoiceReceived):
                    words = bill.invoice_number, it.place.day, it.place.market, it.subject
                else:
                    words = bill.participant_id, it.place.day, it.place.market, it.subject
                groups.setdefault("-".join(map(str, filter(None, words))), []).append(it)
        for name, own in groups.items():
            recomputed = sorted((it for it in own if it.check == "recomputed"), key=lambda it: it.interval)
            yield self._draft(name, recomputed or [max(own, key=lambda it: abs(it.gap))], contact)

    def _draft(self, name: str, own: Sequence[Figure], contact: Contact) -> Draft:
        first, amount = own[0], sum(it.gap for it in own)
        day, _, market, bill = first.place
        deadline, recoverable = self.deadline(first.place), max(amount, 0)
        assert bill and deadline
        is_invoice = isinstance(bill, InvoiceReceived)
        if deadline.only_the_change and (change := self._change(bill.key, first.subject)) is not None:
            recoverable = min(recoverable, max(change, 0))
        period = {}
        if day:
            length, last = timedelta(minutes=first.minutes), own[-1].interval
            start, end = (at(day) + (first.interval - 1) * length, at(day) + last * length)
            period = {"period_start": start if last else at(day), "period_end": end if last else at(day + DAY)}
        document = bill.invoice_number if isinstance(bill, InvoiceReceived) else bill.statement_id
        filing = Filing(
            market=market or None,  # type: ignore[arg-type]
            invoice_id=document if is_invoice else "",
            amounts=(DisputedAmount(operating_day=day, amount=recoverable or amount),),
            charge_type=first.subject,
            dispute_type="Invoice" if is_invoice else "Statement",
            reasons=" ".join(_reasons(f"{bill.name or bill.participant_id} ({bill.account})", document, own, amount)),
            contact_name=contact.name,
            contact_email=contact.email,
            contact_phone=contact.phone,
            **period,
        )
        return Draft(name, first, amount, recoverable, deadline, as_xml(filing, bill.issued))

    def _change(self, key: str, charge_type: str) -> Cents | None:
        """What a day's latest statement bills of a charge type, if it shows that."""
        latest = self._days[key][-1]
        if not (line := latest.lines.get(charge_type)):
            return None
        before = latest.amount_before(charge_type)
        return line.billed if before is None or line.amount is None else line.amount - before


def _reasons(firm: str, document: str, own: Sequence[Figure], amount: Cents) -> Iterator[str]:
    side = "more" if amount > 0 else "less"
    yield f"{document} bills {firm} {dollars(abs(amount))} {side} for {own[0].subject} than we compute."
    for it in own[:_MOST_REASONS]:
        when = (
            f"Interval {it.interval}, ending {ending(it.place.day, it.interval, it.minutes)}: "
            if it.interval and it.place.day
            else ""
        )
        yield f"{when}{dollars(it.theirs or 0)} against our {dollars(it.ours or 0)}. {it.detail}"
    if len(own) > _MOST_REASONS:
        yield f"{len(own) - _MOST_REASONS} more intervals differ."
