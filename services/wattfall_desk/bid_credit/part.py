"""The desk's part for bid credit: the bids in the firm's folder, against its own ACLC."""

from wattfall_core.money import Cents, Price, dollars
from wattfall_core.times import month_of
from wattfall_core.wording import counted
from wattfall_desk.bid_credit.answer import TABLES, Drafts, bid_credit
from wattfall_desk.bid_credit.files import ASSUMED, LIMIT
from wattfall_desk.books import Books
from wattfall_desk.part import Answer, Part


def against_books(
    books: Books,
    drafts: Drafts,
    limit: Cents | None,
    assumed: Price | None,
    strict: bool = False,
) -> Answer:
    """Screen some bids within the lesser of a limit and what is free of the firm's ACLC, where that is known."""
    auctions, notes = books.credit.auctions, []
    if books.desk.knows_security:
        lock = auctions.lock("", books.firm, screening=0)
        locked = f", less {dollars(lock.other_locks)} that is already locked" if lock.other_locks else ""
        notes.append(f"The firm may bid with {dollars(lock.credit)}{locked}.")
        limit = lock.limit if limit is None else min(limit, lock.limit)
    elif limit is None:
        notes.append("Without a security table the firm's ACLC is not known, so the bids are held to no limit.")
    estimates = auctions.path_prices(books.firm, drafts.bids)
    answer = bid_credit(drafts, books.credit.fce.published, limit, assumed, strict, estimates)
    return answer._replace(notes=[*notes, *answer.notes])


async def of_folder(books: Books, bid_limit: Cents | None = None, assume_adder: Price | None = None) -> Answer:
    """Bids for a month that has begun belong to an auction that is over, and are left out."""
    held = Drafts.of(books.credit.drafts.portfolios)
    drafts = held.after(month_of(books.day))
    past = len(held.sources) - len(drafts.sources)
    notes = [f"Left out, as their first month has begun: {counted(past, 'bid')}."] if past else []
    if not drafts.sources:
        return Answer(notes=notes)
    answer = against_books(books, drafts, bid_limit, assume_adder)
    return answer._replace(notes=[*notes, *answer.notes])


BID_CREDIT = Part(
    "bid-credit",
    "The credit that the firm's bids will lock, and which to drop to fit its limit",
    of_folder,
    TABLES,
    {"bid_limit": LIMIT, "assume_adder": ASSUMED},
    needs="a `bids` file for a coming month, and ERCOT's PathSpecificAdders",
)
