"""A treasury that releases daily to a bank that pays whatever it is sent, while the books are restored from backups.

No payee may ever get more than it is owed, and once everything is accounted for, each has had all of it.
"""

from collections import Counter
from contextlib import nullcontext
from datetime import time

from simulator.dice import Chance
from simulator.failure import require, require_every_turn_answered
from simulator.market import SETTLEMENT_ACCOUNT
from simulator.memory import MemoryJournal, MemoryStatus, finish
from wattfall_core.events.bank import InstructionsReleased, Restore
from wattfall_core.events.inputs import bidding
from wattfall_core.events.inputs.bank import BankBalanceReported, BankEntryReported
from wattfall_core.events.inputs.base import Source
from wattfall_core.events.inputs.cash import ReceiptReported, SecurityPosted
from wattfall_core.events.inputs.decisions import DecisionApproved, DecisionEntered
from wattfall_core.events.inputs.market import ControlsSet
from wattfall_core.events.payments import AnyPayout
from wattfall_core.times import DAY, at, days
from wattfall_payments.releases.sending import Held, ask
from wattfall_runtime.embedded import Embedded
from wattfall_runtime.reports.listing import rows_of

_STYLES = ("each by id", "each by account", "each unnamed", "file by id", "file by first wire", "file unnamed")
_KEPT_BACK = ("no_bank_details", "awaits_top_up")


class Bank:
    """It pays a file on its execution date, even one that it has had before, and words its debits as it likes."""

    def __init__(self, dice, make):
        self._dice, self._make = dice, make
        self.paid, self.debits = Counter(), []
        self.true_ids = {}  # by debit: what the bank would say if it were rung up

    def pay(self, release):
        dice, style = self._dice, self._dice.choice(_STYLES)
        for wire in release.transfers:
            self.paid[wire.payee] += wire.amount
        for wires in [release.transfers] if style.startswith("file") else [[it] for it in release.transfers]:
            first, day = wires[0], release.execution_date
            texts = {"each by id": first.instruction_id, "file by first wire": first.instruction_id}
            fee = dice.choice([0, 3] if len(wires) > 1 else [0, 0, 0, 3])
            debit = self._make(
                BankEntryReported,
                entry_id=f"B{len(self.debits)}",
                account=SETTLEMENT_ACCOUNT,
                day=day,
                booked=dice.choice([None, at(day, time(14, 30))]),
                amount=-sum(it.amount for it in wires) - fee,
                text=release.message_id if style == "file by id" else texts.get(style, "WIRE OUT"),
                party_account=first.to.account_number if style == "each by account" else "",
            )
            self.debits.append(debit)
            self.true_ids[debit.entry_id] = [it.instruction_id for it in wires]

    def report(self, day):
        balance = 10**12 + sum(it.amount for it in self.debits if it.day <= day)
        closing = self._make(BankBalanceReported, account=SETTLEMENT_ACCOUNT, day=day, amount=balance)
        return [*(it for it in self.debits if it.day == day), closing]


class _Books:
    """One life of the books, from their start or from a restore."""

    def __init__(self, entries=(), mark=None):
        self.written, self._status, self.mark = MemoryJournal(entries), MemoryStatus(), mark
        self._services = finish(Embedded.resume(self.written, self._status))
        self.market = self._services.intake.market

    def play(self, inputs, until):
        finish(self._services.play(self._services.intake.screen(inputs), until))

    def rows(self, report, **where):
        return finish(rows_of(self._status, report, where))

    def events(self, kinds):
        return [it for entry in self.written.entries for it in entry.events(kinds)]

    def status(self):
        return nullcontext(self._status)

    async def restore_mark(self):
        return self.mark

    async def record(self, inputs):
        self.play(inputs, self.market.now)


def _is_played(given):
    """This bank reports no receipts, so the scenario alone pays invoices. Nor is credit there to answer anything."""
    is_return = isinstance(given, SecurityPosted) and given.amount < 0
    return not (is_return or isinstance(given, ReceiptReported) or type(given).__module__ == bidding.__name__)


class Treasury:
    def __init__(self, market, seed, seen, note):
        self._dice, self._make, self._seen, self._note = Chance(f"bank {seed}"), market.dice.make, seen, note
        self._days = list(days(market.dice.start, market.dice.start + min(market.dice.days, 14) * DAY))
        self._folder = list(filter(_is_played, market.inputs))  # it outlives the books
        self._folder.append(self._make(ControlsSet, enabled=True))
        self._bank, self._books, self._backups = Bank(self._dice, self._make), _Books(), []
        self._reported = self._days[0] - DAY

    def play(self):
        dice = self._dice
        for day in self._days:
            self._now = at(day, time(15, 30))
            self._fetch_reports(day - dice.choice([1, 1, 1, 3]) * DAY)
            self._books.play(self._folder, self._now)
            if self._books.market.rules is None:
                continue
            self._backups.append((day, list(self._books.written.entries)))
            if dice.chance(0.8) and self._release() and dice.chance(0.6):
                self._restore(day)
                self._release()
            self._look_into_holds(is_careful=dice.chance(0.5))
        self._close()

    def _fetch_reports(self, through):
        for day in days(self._reported + DAY, through):
            self._folder += self._bank.report(day)
        self._reported = max(self._reported, through)

    def _release(self):
        """Gives whether a file went to the bank."""
        try:
            made = finish(ask(self._books, Source(file="treasury"), request_id=f"R{self._dice.getrandbits(64)}"))
        except Held:
            self._seen.update(f"release held by: {it['kind']}" for it in self._books.rows("release-holds"))
            return False
        if made:
            self._bank.pay(self._books.events({InstructionsReleased})[-1])
            self._note(f"{made['message_id']} pays {made['amount']}")
            self._seen["release after a restore"] += bool(self._books.mark)
            over = self._bank.paid - self._owed()
            require(not over, f"payees are paid more than they are owed, in cents: {dict(over)}")
        return bool(made)

    def _restore(self, today):
        day, entries = self._dice.choice(self._backups[-4:])
        restore_id = f"restore-{self._dice.getrandbits(32):08x}"
        mark = Restore(restore_id=restore_id, first_day=day, last_day=self._dice.choice([today, None]))
        self._books = _Books(entries, mark)
        self._books.play(self._folder, self._now)
        self._seen["fault: restored from an older backup"] += 1
        self._note(f"on {today}, the books are restored as of {day}")

    def _look_into_holds(self, is_careful):
        """A hasty desk matches a debit to just its first wire. No desk confirms a restore with debits still to come."""
        for entry in self._books.rows("bank-entries", outcome="unmatched"):
            paid = self._bank.true_ids[entry["entry_id"]]
            self._decide("match", entry["entry_id"], " ".join([*paid, "charge"]) if is_careful else paid[0])
        is_all_reported = all(it.day <= self._reported for it in self._bank.debits)
        for hold in self._books.rows("release-holds", kind="restore") if is_all_reported else ():
            self._decide("confirm_restore", hold["subject"])

    def _decide(self, action, subject, target=""):
        known = {"decision_id": f"T{len(self._folder)}"}
        fields = {"action": action, "subject": subject, "target": target, "reason": "invented", "entered_by": "desk-1"}
        self._folder.append(self._make(DecisionEntered, entered=self._now, **known, **fields))
        self._folder.append(self._make(DecisionApproved, approved=self._now, approved_by="desk-2", **known))
        self._books.play(self._folder[-2:], self._now)

    def _close(self):
        """Holds must end, and no payee may be taken for paid when it was not."""
        self._now = at(self._days[-1] + 5 * DAY)
        self._fetch_reports(self._days[-1] + 4 * DAY)
        self._books.play(self._folder, self._now)
        self._look_into_holds(is_careful=True)
        self._release()
        require_every_turn_answered(self._books.written.entries)
        kept = {it["participant_id"] for it in self._books.rows("instructions") if it["state"] in _KEPT_BACK}
        short = {payee: it for payee, it in (self._owed() - self._bank.paid).items() if payee not in kept}
        require(not short, f"payees are never paid, in cents: {short}; see {self._books.rows('release-holds')}")

    def _owed(self):
        owed = Counter()
        for payout in self._books.events(set(AnyPayout.__args__)):
            owed.update({it: amount for it, amount in payout.amounts.items() if not it.startswith("operator:")})
            owed.subtract(payout.withheld)
        return owed
