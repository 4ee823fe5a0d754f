"""The audit's checks of the books: of each event, of each cycle after each entry, and of the ledger at the end."""

from collections import Counter

from wattfall_core import accounts
from wattfall_core.events.base import Event
from wattfall_core.events.payments import CycleCutOff, CycleFellDue, MoneyMoved, Payout
from wattfall_core.money import dollars
from wattfall_studies.audit.account_runs import run_faults
from wattfall_studies.audit.faults import Faults
from wattfall_studies.audit.tally import Tally
from wattfall_studies.audit.vouching import decision_faults, input_faults

_ACCOUNTED_FOR = (
    "receivable:", "payable:", "claims:", "rights:", "credit:", "security:", "collateral:", "bounced:", "written_off:",
    "escrow:", "escrow_held:", accounts.SUSPENSE,
)  # fmt: skip


def faults_of(event: Event, tally: Tally) -> Faults:
    """Check one event against the books so far, and then enter it in them."""
    yield from (("inputs", fault) for fault in input_faults(event, tally))
    yield from (("decisions", fault) for fault in decision_faults(event, tally))
    yield from (("inputs", fault) for fault in tally.collateral.check(event, tally))
    yield from _shortfall_is_borne(event, tally)
    yield from (("reconcile", fault) for fault in run_faults(event, tally))
    yield from tally.instructions.check(event, tally)
    yield from tally.escrows.check(event, tally)
    yield from tally.sales.check(event, tally)
    yield from tally.lots.check(event, tally)
    yield from tally.grants.check(event, tally)
    tally.handlers[type(event)](tally, event)
    if isinstance(event, MoneyMoved):
        tally.ledger.update(event.postings)
        if difference := sum(event.postings.values()):
            yield "balance", f"debits exceed credits by {dollars(difference)} in {type(event).__name__}"
        for account in event.postings:
            if account.startswith(("cash:", "collateral:")) and tally.ledger[account] < 0:
                yield "cover", f"{account} is overdrawn by {dollars(-tally.ledger[account])}"
            if account.startswith(("credit:", "security:", "escrow:", "bounced:")) and tally.ledger[account] > 0:
                yield "cover", f"{account} is overdrawn by {dollars(tally.ledger[account])}"
    if isinstance(event, Payout) and (cash := tally.cycles[event.cycle_id].cash) < 0:
        yield "cover", f"{event.cycle_id} pays out {dollars(-cash)} more than it has"


def _shortfall_is_borne(event: Event, tally: Tally) -> Faults:
    """A cycle's short-pays are its unpaid invoices, and at its cut-off somebody bears all of them."""
    if isinstance(event, CycleFellDue) and event.short_pays != +tally.cycles[event.cycle_id].unpaid:
        yield "reconcile", f"the short-pays announced in {event.cycle_id} are not its unpaid invoices"
    if isinstance(event, CycleCutOff):
        cycle, borne = tally.cycles[event.cycle_id], sum(event.cuts.values()) + event.reserved
        borne += cycle.rights.total()  # borrowed
        if cycle.is_cut_off:
            yield "twice", f"{event.cycle_id} is cut off twice"
        if borne != cycle.unpaid.total():
            yield "cuts", f"{event.cycle_id} lacks {dollars(cycle.unpaid.total())}, but its claims are {dollars(borne)}"


def unreconciled(tally: Tally) -> Faults:
    """Check each cycle that the last entry touched: nothing is overpaid, and its cash, debts and claims agree."""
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
        coming = cycle.unpaid.total() + cycle.held + cycle.written_off
        owed_on = cycle.claims.total() + cycle.rights.total() + cycle.to_fund
        if coming != owed_on:
            yield "reconcile", f"{cycle_id} has {dollars(coming)} in debts and recoveries, and owes {dollars(owed_on)}"
        if cycle.written_off < 0 or (cycle.written_off and cycle.rights.total()):
            yield "reconcile", f"in {cycle_id}, rights have not fallen by just what was written off"
        if cycle.cash != cycle.held:
            yield "reconcile", f"{cycle_id} has {dollars(cycle.cash)} in cash, and {dollars(cycle.held)} in recoveries"


def closing_faults(tally: Tally) -> Faults:
    """Check that each party's accounts in the ledger are the sum of its invoices, claims, rights and deposits."""
    expected = Counter[str]()
    for cycle_id, cycle in tally.cycles.items():
        expected[accounts.written_off(cycle_id)] += cycle.written_off
        for invoice_id, amount in cycle.unpaid.items():
            expected[accounts.receivable(tally.payers.get(invoice_id, ""))] += amount
        for account, owed in (
            (accounts.payable, cycle.payable),
            (accounts.claims, cycle.claims),
            (accounts.rights, cycle.rights),
        ):
            expected.subtract({account(party): amount for party, amount in owed.items()})
        expected[accounts.FUNDING] -= cycle.to_fund
    for name, amount in tally.deposits.items():
        expected[name] -= amount
        expected[_asset_behind(name)] += amount
    for name, amount in tally.escrows.held.items():
        expected[name] -= amount
        expected[accounts.escrow_held(name.rpartition(":")[2])] += amount
    yield from (("reconcile", fault) for fault in (*tally.escrows.unfinished(), *tally.lots.unfinished()))
    for name in sorted({*expected, *(name for name in tally.ledger if name.startswith(_ACCOUNTED_FOR))}):
        if expected[name] != (booked := tally.ledger[name]):
            yield "reconcile", f"{name} should be {dollars(expected[name])}, but the ledger shows {dollars(booked)}"


def _asset_behind(deposit: str) -> str:
    """The account that holds the cash or collateral for a deposit's account."""
    if deposit == accounts.SUSPENSE:
        return accounts.SUSPENSE_CASH
    if deposit.startswith(accounts.bounced("")):
        return accounts.BOUNCED_CASH
    is_credit = deposit.startswith(accounts.credit(""))
    return accounts.UNAPPLIED_CASH if is_credit else accounts.collateral(deposit.rpartition(":")[2])
