"""Who loses when a debt is written off, and how that is undone if it is paid after all.

Funders' rights fall with the debt. Claims fall only in cycles that no refund, uplift or later charge can fund.
"""

from collections.abc import Iterator

from wattfall_core import accounts
from wattfall_core.events.base import Event
from wattfall_core.events.billing import CHARGE_OF, FUNDED_KINDS
from wattfall_core.events.payments import LossBorne, Means, Payment, WriteOffRecovered
from wattfall_core.model import CounterPartyId, InvoiceId, ParticipantId
from wattfall_core.money import Cents, allocate, in_order, summed
from wattfall_payments.books import Books
from wattfall_payments.cycle_book import CycleBook
from wattfall_payments.ledger import Draft


def bear_loss(books: Books, book: CycleBook) -> Iterator[Event]:
    """Cancel rights, and then claims that nobody will fund, by the amount of a cycle's written-off debt.

    The earliest funding is the last to be repaid, and so the first to fall. Later funding falls as it comes.
    """
    if not book.written_off:
        return
    parts = in_order(book.written_off, enumerate(sum(it.values()) for it in book.rights))
    rights = {funding: summed(allocate(part, book.rights[funding]).items()) for funding, part in parts.items()}
    unfunded = 0 if book.cycle.kind in (*FUNDED_KINDS, *CHARGE_OF) else sum(book.claims.values())
    claims = summed(allocate(min(unfunded, book.written_off - sum(parts.values())), book.claims).items())
    draft, loss = Draft(books.ledger), accounts.written_off(book.cycle.cycle_id)
    draft.move_each(claims, accounts.claims, loss)
    for lost in rights.values():
        draft.move_each(lost, accounts.rights, loss)
    if claims or rights:
        yield LossBorne(cycle_id=book.cycle.cycle_id, rights=rights, claims=claims, postings=draft.done())


def release_reserved(books: Books, book: CycleBook, bearer: ParticipantId, amount: Cents) -> Iterator[Event]:
    """Make a written-off uplift invoice a need again of the cycles that it was to fund, the newest first."""
    if reserved := in_order(amount, reversed(book.to_fund.items())):
        draft, cycle_id = Draft(books.ledger), book.cycle.cycle_id
        draft.move(sum(reserved.values()), accounts.FUNDING, accounts.written_off(cycle_id))
        yield LossBorne(cycle_id=cycle_id, reserved=reserved, bearer=bearer, postings=draft.done())


def recoverable(books: Books, firm: CounterPartyId, is_offset: bool) -> dict[InvoiceId, Cents]:
    """A firm's written-off debt, oldest first. With `is_offset`, only that which a withheld payout may pay."""
    own = books.written_off.get(firm, {})
    return {it: own[it] for it in books.oldest_first(own) if not is_offset or books.can_be_offset(it)}


def recover_from(books: Books, firm: CounterPartyId, reference: str, means: Means) -> Iterator[Event]:
    """Pay a firm's written-off debt with what is left of one of its credits."""
    if credit := books.unapplied.credits.get(firm, {}).get(reference):
        for invoice_id in recoverable(books, firm, credit.is_withheld):
            yield from recover(books, invoice_id, reference, means)


def recover(books: Books, invoice_id: InvoiceId, reference: str, means: Means = "receipt") -> Iterator[Event]:
    """Pay written-off debt from what is left of a credit. The loss is undone in the opposite order to its bearing."""
    book, firm, party = books.book_of(invoice_id), books.payer(invoice_id), books.invoices[invoice_id].participant_id
    if not (amount := min(books.written_off[firm][invoice_id], books.unapplied.credit(firm, reference))):
        return
    reserved = in_order(amount, book.lost_reserved.get(party, {}).items())
    borne = max(0, amount - sum(reserved.values()) - book.written_off)
    claims = summed(allocate(min(borne, sum(book.lost_claims.values())), book.lost_claims).items())
    latest_first = ((it, sum(book.lost_rights[it].values())) for it in sorted(book.lost_rights, reverse=True))
    parts = in_order(borne - sum(claims.values()), latest_first)
    rights = {funding: summed(allocate(part, book.lost_rights[funding]).items()) for funding, part in parts.items()}

    draft, cycle_id = Draft(books.ledger), book.cycle.cycle_id
    loss = accounts.written_off(cycle_id)
    draft.move(amount, accounts.credit(firm), accounts.UNAPPLIED_CASH)
    draft.move(amount, accounts.cash(cycle_id), loss)
    draft.move(sum(reserved.values()), loss, accounts.FUNDING)
    for account, restored in ((accounts.claims, claims), *((accounts.rights, it) for it in rights.values())):
        draft.move_each({owner: -part for owner, part in restored.items()}, account, loss)
    payment = Payment(
        invoice_id=invoice_id,
        cycle_id=cycle_id,
        participant_id=party,
        amount=amount,
        left=books.left(invoice_id),
        means=means,
        counts_as="recovered",
        reference=reference,
    )
    yield WriteOffRecovered(payment=payment, rights=rights, claims=claims, reserved=reserved, postings=draft.done())
