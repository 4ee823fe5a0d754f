"""What the operator's bank reports, and what is released to it."""

from datetime import date, datetime, time
from functools import cached_property
from typing import Literal, Self

from wattfall_core.bank_text import account_key
from wattfall_core.events.bank import Restore
from wattfall_core.events.inputs.base import Input
from wattfall_core.model import Instant
from wattfall_core.money import Cents
from wattfall_core.times import at, end_of

Method = Literal["wire", "ach", "other"]
# A charge is a fee or interest. A transfer is the operator's own money, or a draw on security.
EntryKind = Literal["payment", "return", "charge", "transfer"]


class BankEntryReported(Input):
    """One movement that the bank has booked. Positive is a credit to the account."""

    rank = 58
    answered_by = ("payments", "auctions")
    key_column = "entry_id"
    starts_clock = True
    sent_by = "upstream"

    entry_id: str
    account: str
    day: date
    booked: Instant | None = None  # where the bank gives a time
    amount: Cents
    method: Method = "other"
    kind: EntryKind = "payment"
    text: str = ""
    bank_reference: str = ""
    reference: str = ""  # the sender's own
    party_name: str = ""
    party_account: str = ""
    batch_total: Cents = 0  # where the bank booked it with others as one sum
    final_count: int = 0  # how many entries of this amount the day's final report has; 0 until one lists it
    is_whole_day: bool = False  # whether that report has the day's closing balance, so that it leaves none out
    statement_part: str = ""  # which of a day's camt.053 statements, or of their pages, lists it
    value_day: date | None = None  # the day on which the bank makes all of it available, if that is a later one
    float_days: int = 0  # or after how many bank days it does
    wrapped_accounts: tuple[str, ...] = ()  # what `party_account` is if a line of the text breaks off within it
    reported: Instant | None = None  # when the bank wrote its latest report of it; a table and 0.1.0 do not say
    formats: tuple[str, ...] = ()  # of the reports that give it
    shares_references: bool = False  # whether two formats have been seen to give a payment like it under one id
    former_ids: tuple[str, ...] = ()  # under which 0.1.0 took the same lines, where it read them differently
    adds_to: str = ""  # the entry whose details it gives, from a later report
    withdraws: str = ""  # the entry that it cancels. Only payments records such an entry

    @property
    def key(self) -> str:
        return self.entry_id

    @property
    def party_accounts(self) -> set[str]:
        """The other party's account number, in each way that the bank's text can be read."""
        return set(map(account_key, (self.party_account, *self.wrapped_accounts))) - {""}

    @property
    def group(self) -> tuple[str, date, Cents]:
        """The account, day and amount, on which every report of one movement agrees."""
        return account_key(self.account), self.day, self.amount

    @property
    def booking(self) -> tuple[str, date, Cents, str]:
        """Like `group`, for a batch, which one report may give as a sum and another in its parts."""
        return account_key(self.account), self.day, self.batch_total or self.amount, self.bank_reference

    def on_terms_of(self, other: "BankEntryReported") -> Self:
        """This entry, with the method and value date from another report of it where this one says less."""
        method = other.method if other.method == "ach" or self.method == "other" else self.method
        later = {"value_day": self.value_day or other.value_day, "float_days": self.float_days or other.float_days}
        return self.model_copy(update={"method": method, **later})

    def effective(self, opening_time: time) -> datetime:
        """With only a date, money that arrives is on time, and a debit is known before that day's release.

        A payout that comes back does so after that day's payouts.
        """
        if self.booked:
            return self.booked
        if self.kind == "return":
            return end_of(self.day) if self.amount > 0 else at(self.day, opening_time)
        return at(self.day, opening_time) if self.amount > 0 else at(self.day)

    def content(self) -> bytes:
        """Only `group` counts, since a later report may word an entry, or time it, differently."""
        return " ".join(map(str, self.group)).encode()


class BankBalanceReported(Input):
    """An account's booked balance at the end of a day."""

    rank = 60
    answered_by = ("payments", "auctions")  # it may end the wait of a cut-off
    revisable = True
    key_column = "closing_balance"
    sent_by = "upstream"
    to_undo = "put it back with that day's balance"

    account: str
    day: date
    amount: Cents
    entry_ids: tuple[str, ...] = ()  # all that its report lists for that day; a table and 0.1.0 do not say
    statement_id: str = ""  # of a camt.053 that is not in pages, under which the bank may issue it anew
    reported: Instant | None = None  # when the bank wrote that
    former_day: date | None = None  # under which 0.1.0 took it, where that is another

    @property
    def key(self) -> str:
        return f"{account_key(self.account)} {self.day}"

    def effective(self, opening_time: time) -> datetime:
        return end_of(self.day)

    def content(self) -> bytes:
        return b"%d" % self.amount

    def figures(self) -> object:
        return self.amount


class BankReportCorrected(Input):
    """The bank has replaced, or deleted, what it had reported of an account's day."""

    rank = 58
    answered_by = ("payments", "auctions")
    revisable = True
    sent_by = "upstream"

    account: str
    day: date
    reported: Instant
    format: str = ""  # of the reports that it replaces; blank for all
    entries: tuple[BankEntryReported, ...] = ()  # all that the day now has
    closing_balance: Cents | None = None
    is_deletion: bool = False  # and no report has taken the place of what was deleted yet

    @property
    def key(self) -> str:
        return f"{account_key(self.account)} {self.day}"

    @cached_property
    def entry_ids(self) -> frozenset[str]:
        return frozenset(it.entry_id for it in self.entries)

    def effective(self, opening_time: time) -> datetime:
        return at(self.day)

    def content(self) -> bytes:
        return f"{self.reported} {self.is_deletion} {sorted(self.entry_ids)}".encode()


class BounceReported(Input):
    """The bank rejected a payment instruction, or the payee's bank sent it back."""

    rank = 59
    answered_by = ("payments",)
    key_column = "bounced_instruction_id"
    sent_by = "upstream"
    to_undo = "check that the instruction did bounce twice"

    instruction_id: str
    bounced: Instant
    reason: str = ""

    @property
    def key(self) -> str:
        return f"{self.instruction_id} {self.bounced.isoformat()}"

    def effective(self, opening_time: time) -> datetime:
        return self.bounced

    def figures(self) -> object:
        return self.instruction_id


class ReleaseRequested(Input):
    """A request for a payment file of all that is ready. It has no table, so no folder or upstream can replay it."""

    rank = 80
    answered_by = ("payments",)

    request_id: str
    requested_by: str = ""  # the caller, over HTTP
    message_id: str = ""  # to ask, in place of a new release, whether that one's file may be written
    restore: Restore | None = None  # the latest mark beside the journal

    @property
    def key(self) -> str:
        return self.request_id


class ReleaseWritten(Input):
    """A release's file is on disk under a hidden name. Only the copy that is recorded here may take the real one."""

    rank = 81
    answered_by = ("payments",)

    message_id: str
    copy_id: str

    @property
    def key(self) -> str:
        return self.message_id
