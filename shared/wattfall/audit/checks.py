"""The invariants. Each fault names the check that it breaks."""

from collections import Counter
from collections.abc import Iterator

from wattfall import accounts
from wattfall.audit.tally import Tally
from wattfall.events.base import Event
from wattfall.events.payments import CycleCutOff, CycleFellDue, CycleOpened, MoneyMoved, Payout, ReceiptBooked
from wattfall.money import dollars

Faults = Iterator[tuple[str, str]]

CHECKS = {
    "chain": "Every entry matches its hash and follows the one before",
    "balance": "Debits equal credits",
    "inputs": "Invoices and receipts are booked once, as they were given",
    "cover": "Every payout is covered by its cycle's cash or a named advance",
    "cuts": "Each cycle's cuts equal its claims",
    "twice": "No invoice, claim or right is paid twice",
    "reconcile": "Debts, claims and rights reconcile, with each other and with the ledger",
    "reports": "The trial balance is the journal's",
}


def faults_of(event: Event, tally: Tally) -> Faults:
    """Check an event, and enter it in the tally."""
    yield from _as_given(event, tally)
    yield from _shortfall_is_borne(event, tally)
    tally.handlers[type(event)](tally, event)
    if isinstance(event, MoneyMoved):
        tally.ledger.update(event.postings)
        if difference := sum(event.postings.values()):
            yield "balance", f"debits exceed credits by {dollars(difference)} in {type(event).__name__}"
        for account in event.postings:
            if account.startswith(("cash:", "collateral:")) and tally.ledger[account] < 0:
                yield "cover", f"{account} is overdrawn by {dollars(-tally.ledger[account])}"
    if isinstance(event, Payout) and (cash := tally.cycles[event.cycle_id].cash) < 0:
        yield "cover", f"{event.cycle_id} pays out {dollars(-cash)} more than it has"


def _as_given(event: Event, tally: Tally) -> Faults:
    if isinstance(event, ReceiptBooked) and tally.reported.get(event.receipt_id) != event.amount:
        yield "inputs", f"receipt {event.receipt_id} is booked twice, or not as it was reported"
    if isinstance(event, CycleOpened):
        for invoice in event.cycle.invoices:
            if tally.issued.get(invoice.invoice_id) != (invoice.participant_id, invoice.amount):
                yield "inputs", f"invoice {invoice.invoice_id} is booked twice, or not as it was issued"


def _shortfall_is_borne(event: Event, tally: Tally) -> Faults:
    if isinstance(event, CycleFellDue) and event.short_pays != +tally.cycles[event.cycle_id].unpaid:
        yield "reconcile", f"the short-pays announced in {event.cycle_id} are not its unpaid invoices"
    if isinstance(event, CycleCutOff):
        cycle, borne = tally.cycles[event.cycle_id], sum(event.cuts.values()) + event.reserved
        if cycle.is_cut_off:
            yield "twice", f"{event.cycle_id} is cut off twice"
        if borne != cycle.unpaid.total():
            yield "cuts", f"{event.cycle_id} lacks {dollars(cycle.unpaid.total())}, but its claims are {dollars(borne)}"


def unreconciled(tally: Tally) -> Faults:
    """What must hold after each entry, of every cycle that it touched."""
    touched, tally.touched = tally.touched, set()
    for cycle_id in sorted(touched):
        cycle = tally.cycles[cycle_id]
        for what, owed in (
            ("invoice", cycle.unpaid),
            ("credit", cycle.payable),
            ("claim", cycle.claims),
            ("right", cycle.rights),
        ):
            for party, amount in (-owed).items():
                yield "twice", f"in {cycle_id}, {what} {party} is overpaid by {dollars(amount)}"
        if cycle.cash != (booked := tally.ledger[accounts.cash(cycle_id)]):
            yield "cover", f"{cycle_id} has {dollars(cycle.cash)} in cash, but the ledger shows {dollars(booked)}"
        if not cycle.is_cut_off:
            continue
        for payee, amount in (+cycle.payable).items():
            yield "cuts", f"in {cycle_id}, {payee} is paid {dollars(amount)} short and has no claim for it"
        coming, owed_on = cycle.unpaid.total() + cycle.held, cycle.claims.total() + cycle.rights.total() + cycle.to_fund
        if coming != owed_on:
            yield "reconcile", f"{cycle_id} has {dollars(coming)} in debts and recoveries, and owes {dollars(owed_on)}"
        if cycle.cash != cycle.held:
            yield "reconcile", f"{cycle_id} has {dollars(cycle.cash)} in cash, and {dollars(cycle.held)} in recoveries"


def closing_faults(tally: Tally) -> Faults:
    """Each party's accounts in the ledger are the sum of its invoices, claims and rights."""
    expected = Counter[str]()
    for cycle in tally.cycles.values():
        for invoice_id, amount in cycle.unpaid.items():
            expected[accounts.receivable(tally.payers.get(invoice_id, ""))] += amount
        for account, owed in (
            (accounts.payable, cycle.payable),
            (accounts.claims, cycle.claims),
            (accounts.rights, cycle.rights),
        ):
            expected.subtract({account(party): amount for party, amount in owed.items()})
        expected[accounts.FUNDING] -= cycle.to_fund
    expected[accounts.UNAPPLIED_CASH] = -sum(
        it for name, it in tally.ledger.items() if name.startswith(accounts.credit(""))
    )
    kinds = tuple(account("") for account in (accounts.receivable, accounts.payable, accounts.claims, accounts.rights))
    for name in sorted({*expected, *(name for name in tally.ledger if name.startswith(kinds))}):
        if expected[name] != tally.ledger[name]:
            yield (
                "reconcile",
                f"{name} should be {dollars(expected[name])}, but the ledger shows {dollars(tally.ledger[name])}",
            )
