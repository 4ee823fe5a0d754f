"""Runs every check on the bills in a desk's books, and gives the findings as tables."""

from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import date

from wattfall_core.events.inputs.bills import InvoiceReceived, StatementReceived
from wattfall_core.money import Cents, cents, dollars, plain
from wattfall_core.wording import a_few, counted
from wattfall_desk.books import Books
from wattfall_desk.part import Answer, Want
from wattfall_desk.shadow.charges import DayCheck, Recomputed
from wattfall_desk.shadow.codes import Codes
from wattfall_desk.shadow.comparison import Comparison, Figure, Place
from wattfall_desk.shadow.credit import Liabilities, compare_credit, liability_of
from wattfall_desk.shadow.disputes import Contact, Disputes, Draft
from wattfall_desk.shadow.lines import Version, versions_by_day
from wattfall_desk.shadow.ties import Invoices, tie_statements
from wattfall_statements.charge_types import AWARDS
from wattfall_statements.reading import ending
from wattfall_statements.received import Received, kinds
from wattfall_statements.versions import scheduled_day

_Row = dict[str, str]
_NO_AMOUNTS = ("date", "counter_party")


async def shadowed(books: Books, received: Received, contact: Contact, earlier: Liabilities) -> Answer:
    """`earlier` has the firm's liability on other days than that of the books."""
    found, codes = Comparison(), Codes(received.codes)
    statements = [it for it in received.statements.values() if it.issued <= books.day]
    invoices = [it for it in received.invoices.values() if it.issued <= books.day]
    figures = [it for it in received.figures.values() if it.day <= books.day]
    days = versions_by_day(statements, codes, found)
    ties, ours = Invoices([it for versions in days for it in versions], codes, found), Recomputed(books, received)
    ties.tie(invoices)
    latest = {_day_of(versions[-1]): versions[-1] for versions in days}
    for versions in days:
        tie_statements(versions, found)
        day, _, party = key = _day_of(last := versions[-1])
        unseen = str(number) if (number := ties.unseen.get(key, last.number)) > last.number else ""
        DayCheck(ours, versions, latest.get((day, "dam", party)), unseen).run(found)
    if statements:
        _name_absent_statements(books, received, latest, found)
    compare_credit(books, figures, await _liabilities(books, earlier), codes, found)

    disputes = Disputes(books.market, days)
    differences = sorted(found.differences, key=lambda it: (it.is_superseded, -abs(it.gap)))
    drafts = sorted(disputes.drafts(differences, contact), key=lambda it: -abs(it.amount))
    tables = {
        "shadow": [_difference_row(it, disputes) for it in differences],
        "shadow-unchecked": [
            _place_row(place) | {"subject": subject, "amount": _plain(amount), "needs": needs, "why": why}
            for place, subject, amount, needs, why in found.unchecked
        ],
        "shadow-lines": [_figure_row(it) for it in sorted(found.lines, key=lambda it: -abs(it.gap))],
        "shadow-disputes": list(map(_draft_row, drafts)),
        "shadow-drafts": [{"draft": it.name, "xml": it.xml.decode()} for it in drafts],
    }
    counts = {"statement": len(statements), "invoice": len(invoices), "credit figure": len(figures)}
    waiting = len(received.statements) + len(received.invoices) + len(received.figures) - sum(counts.values())
    notes = [*_notes(received, [*statements, *invoices], days), *_later(waiting, books.day)]
    return Answer(tables, [*_headlines(counts, found, drafts), *_later(waiting, books.day)], notes, _wants(found))


def _day_of(version: Version) -> tuple[date, str, str]:
    return version.bill.operating_day, version.kind.market, version.bill.participant_id


async def _liabilities(books: Books, earlier: Liabilities) -> Liabilities:
    """A store also remembers the main components of the days on which they changed."""
    history = {
        date.fromisoformat(row["date"]): {name: cents(it) for name, it in row.items() if name not in _NO_AMOUNTS}
        for row in await books.rows("liability-history")
    }
    return {**history, **earlier, books.day: await liability_of(books)}


def _name_absent_statements(
    books: Books, received: Received, latest: dict[tuple[date, str, str], Version], found: Comparison
) -> None:
    """The days with awards or meter data whose first statement is due, and is not in the folder."""
    for day in sorted({*received.awards, *received.determinants}):
        pairs = kinds(received.sources(day, None).determinants)
        due = {("rtm", party) for party, _ in pairs} | {("dam", party) for party, name in pairs if name in AWARDS}
        for market, party in sorted(due):
            if (day, market, party) not in latest and scheduled_day(books.market, day, market, "initial") <= books.day:  # type: ignore[arg-type]
                why = f"The folder has data of {party} for the day, and its {market.upper()} statement is missing."
                found.skip(Place(day, "", market), f"{market.upper()} statement", None, "Statement XML", why)


def _headlines(counts: dict[str, int], found: Comparison, drafts: Sequence[Draft]) -> Iterator[str]:
    if not (read := [counted(count, noun) for noun, count in counts.items() if count]):
        return
    standing = [it for it in found.differences if not it.is_superseded]
    if largest := max(standing, key=lambda it: abs(it.gap), default=None):
        where = " ".join(map(str, filter(None, (largest.subject, largest.place.day and f"of {largest.place.day}"))))
        size = f" The largest is {dollars(largest.gap)}, in {where}." if largest.gap else ""
        yield f"{counted(len(standing), 'difference')} in {', '.join(read)}.{size}"
    else:
        recomputed = sum(it.check != "tie" for it in found.lines)
        outcome = f"{counted(recomputed, 'figure')} agreed with ours" if recomputed else "nothing could be recomputed"
        yield f"No difference in {', '.join(read)}: {outcome}."
    if drafts:
        asked, first = sum(it.recoverable for it in drafts), min(it.deadline.last_day for it in drafts)
        yield f"{counted(len(drafts), 'draft dispute')} for {dollars(asked)}. The first deadline is {first}."
    if found.unchecked:
        yield f"Unchecked: {a_few(list(dict.fromkeys(it.subject for it in found.unchecked)))}."


def _later(count: int, day: date) -> list[str]:
    return [f"{counted(count, 'bill')} or credit figures dated after {day} wait for a later day."] * bool(count)


def _notes(
    received: Received, bills: Sequence[StatementReceived | InvoiceReceived], days: Sequence[Sequence[Version]]
) -> Iterator[str]:
    if bills:
        yield "ERCOT's schemas explain no element, so their reading is assumed. The table bill_codes remaps any code."
    for account, party in sorted({(it.account, it.participant_id) for it in bills if it.account != it.participant_id}):
        yield f"The account {account} is taken to be the participant {party}."
    if any(it.price is not None for awards in received.awards.values() for it in awards) and days:
        yield "Where the folder has no DAM price, an award's own is used, and is taken to be right."
    if any(isinstance(it, InvoiceReceived) for it in bills):
        yield "For credit, an invoice counts as paid on its due or payout date, unless firm_invoices has it."


def _wants(found: Comparison) -> list[Want]:
    needed = Counter(it.needs for it in found.unchecked if it.needs)
    return [
        Want(file, f"a check of {counted(count, 'more figure')} of ERCOT's") for file, count in needed.most_common()
    ]


def _plain(amount: Cents | None) -> str:
    return "" if amount is None else plain(amount)


def _place_row(place: Place) -> _Row:
    day, file, market, bill = place
    row = {"operating_day": str(day or ""), "market": market, "file": file, "document": "credit report" * (not market)}
    if not bill:
        return row
    if isinstance(bill, InvoiceReceived):
        return row | {"participant_id": bill.participant_id, "document": bill.invoice_number}
    return row | {"participant_id": bill.participant_id, "document": bill.statement_id, "version": bill.channel}


def _figure_row(it: Figure) -> _Row:
    amounts = {"ercot": it.theirs, "ours": it.ours, "difference": it.gap, "tolerance": it.tolerance}
    row = {name: plain(amount or 0) for name, amount in amounts.items() if it.theirs is not None}
    words = {"charge_type": it.subject, "check": it.check, "cause": it.cause or "", "detail": it.detail}
    return _place_row(it.place) | row | words


def _difference_row(it: Figure, disputes: Disputes) -> _Row:
    row = _figure_row(it) | {"state": "superseded" if it.is_superseded else "open"}
    if it.interval and it.place.day:
        row |= {"interval": str(it.interval), "ending": ending(it.place.day, it.interval, it.minutes)}
    deadline = None if it.is_superseded else disputes.deadline(it.place)
    return row | {"dispute_by": str(deadline.last_day)} if deadline else row


def _draft_row(it: Draft) -> _Row:
    amounts = {"difference": plain(it.amount), "recoverable": plain(it.recoverable)}
    deadline = {"dispute_by": str(it.deadline.last_day), "rule": it.deadline.rule}
    return _place_row(it.first.place) | amounts | deadline | {"draft": it.name, "charge_type": it.first.subject}
