"""The close-out of a firm that was terminated or has left, with its final statement (Protocols 16.11.7)."""

from collections.abc import Iterator

from wattfall_core import accounts
from wattfall_core.events.base import Event
from wattfall_core.events.credit import CallsReported
from wattfall_core.events.payments import SECURITY_FORMS
from wattfall_core.events.standing import ClosedOut
from wattfall_core.model import CounterPartyId
from wattfall_core.money import Cents, dollars, less, summed
from wattfall_core.times import DAY
from wattfall_core.wording import a_few
from wattfall_payments import collection, security, write_offs
from wattfall_payments.books import Books
from wattfall_payments.enforcement import holds
from wattfall_payments.enforcement.records import Enforcement
from wattfall_payments.escrows import rules as escrows
from wattfall_payments.events import HoldbackEnded
from wattfall_payments.refusal import Refusal
from wattfall_payments.reversals import RecentReceipts


def check_nothing_can_fall_due(books: Books, recent: RecentReceipts, report: CallsReported) -> None:
    """Raises Refusal while the firm holds CRRs, or its security may still be needed for another invoice."""
    firm, market = report.counter_party, books.market
    members = market.members[firm]
    if report.holds_crrs:
        raise Refusal("crrs_held", f"{firm} still holds CRRs; they must be transferred, repossessed or run out")
    for lot in books.resales.lots.values():
        if (lot.counter_party, lot.origin) == (firm, "repossessed") and (
            lot.is_unsold or lot.state == "sold" or lot.unapplied
        ):
            raise Refusal("crrs_held", f"lot {lot.lot_id} must first be voided, or sold and its proceeds applied")
    first_day = (books.standings[firm].ended or market.today) + market.parameters.close_out_days * DAY
    if market.today < first_day:
        raise Refusal("more_may_fall_due", f"the last days of {firm} can be settled again until {first_day}")
    issued = (it for book in books.cycles.values() if not book.cut_off for it in book.cycle.invoices)
    coming = [it.invoice_id for it in issued if it.participant_id in members]
    coming += (key for key, it in books.submitted.items() if it.participant_id in members)
    if coming:
        raise Refusal("invoices_open", f"{firm} has invoices that have not reached their cut-off: {a_few(coming)}")
    if report.to_come:
        cause = f"{dollars(report.to_come)} is estimated for {firm} as unbilled or as uplift to come"
        raise Refusal("more_may_fall_due", cause)
    clearing = [key for key, it in books.unapplied.uncleared.items() if it.participant_id in members]
    credits = books.unapplied.credits.get(firm, {})
    if unsure := clearing + [key for key, it in credits.items() if it.is_ach and key in recent.receipts]:
        raise Refusal("receipt_not_final", f"the bank of {firm} can still take back {a_few(unsure)}")


def is_anything_held(books: Books, firm: CounterPartyId) -> bool:
    """Whether the firm has any credit, security or escrow."""
    return bool(_credit(books, firm) or _security(books, firm) or books.escrows.by_form(firm))


def close_out(records: Enforcement, firm: CounterPartyId, decision_id: str) -> Iterator[Event]:
    """Pay the firm's debts from its credit, security and escrow. What is left goes back, unless a debt remains.

    Debt that was written off comes last, and is paid only from credit and cash. Nothing goes back while any is left.
    """
    books = records.books
    debts, credit, posted = _debts(books, firm), _credit(books, firm), _security(books, firm)
    for form, amount in books.escrows.by_form(firm).items():
        posted[form] = posted.get(form, 0) + amount
    if firm in books.stays.holdbacks:
        yield HoldbackEnded(counter_party=firm)
    yield from collection.collect(books, firm)
    yield from escrows.dissolve(books, firm, decision_id)  # only once each has paid its own charge
    yield from collection.collect(books, firm)
    lost = write_offs.recoverable(books, firm, is_offset=False)
    yield from _pay_written_off(books, firm, decision_id)
    debts = summed([*debts.items(), *less(lost, books.written_off.get(firm, {})).items()])
    left, credit_left, security_left = _debts(books, firm), _credit(books, firm), _security(books, firm)
    written_off = sum(books.written_off.get(firm, {}).values())
    if not (left or written_off):
        for form, amount in security_left.items():
            name = f"close_out-{decision_id}.{form}"
            # Cash goes through the firm's credit to the bank. Any other form only leaves the books.
            reference = f"refund-{decision_id}" if form == "cash" else ""
            yield security.change(books, name, firm, form, -amount, credit_reference=reference)  # type: ignore[arg-type]
        yield from holds.pay_back(books, firm, list(books.unapplied.credits.get(firm, {})), decision_id, "close_out")
    kept = _credit(books, firm) + sum(_security(books, firm).values())
    released = sum(it for form, it in security_left.items() if form != "cash") if not kept else 0
    members = books.market.members[firm]
    yield ClosedOut(
        counter_party=firm,
        number=records.closed_out[firm] + 1,
        decision_id=decision_id,
        debts=debts,
        credit=credit,
        security=posted,
        credit_applied=credit - credit_left,
        security_applied=sum(posted.values()) - sum(security_left.values()),
        paid_back=credit_left + sum(security_left.values()) - released - kept,
        released=released,
        kept=kept,
        left=left,
        written_off=written_off,
        claims=-sum(books.ledger[account(it)] for it in members for account in (accounts.claims, accounts.rights)),
    )
    yield from records.restated(firm, standing="closed_out", hold="", level=0, forms=(), level_until=None)


def _pay_written_off(books: Books, firm: CounterPartyId, decision_id: str) -> Iterator[Event]:
    """Cash security goes through the firm's credit, as it does when it is paid back."""
    for reference in list(books.unapplied.credits.get(firm, {})):
        yield from write_offs.recover_from(books, firm, reference, "credit")
    if amount := min(security.held(books, firm, "cash"), sum(books.written_off.get(firm, {}).values())):
        name = f"close_out-{decision_id}.written_off"
        yield security.change(books, name, firm, "cash", -amount, credit_reference=name)
        yield from write_offs.recover_from(books, firm, name, "credit")


def _debts(books: Books, firm: CounterPartyId) -> dict[str, Cents]:
    return {it: books.left(it) for it in books.overdue(firm)}


def _credit(books: Books, firm: CounterPartyId) -> Cents:
    return -books.ledger[accounts.credit(firm)]


def _security(books: Books, firm: CounterPartyId) -> dict[str, Cents]:
    return {form: held for form in SECURITY_FORMS if (held := security.held(books, firm, form))}
