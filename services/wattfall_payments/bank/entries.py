"""The bank's entries, what became of each, and which of them only repeat another."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date

from wattfall.archive import Archive
from wattfall.bank_pairs import likeliest_pairs
from wattfall.bank_text import account_key
from wattfall.events.bank import BankEntryMatched
from wattfall.events.inputs.bank import BankEntryReported
from wattfall.market import Market
from wattfall.money import Cents
from wattfall.state import State, applies

Entry = BankEntryReported
_Group = tuple[str, date, Cents]


class Entries(State):
    def __init__(self, market: Market) -> None:
        self.market = market
        self.by_id: Archive[str, Entry] = Archive()
        self.unmatched: dict[str, Entry] = {}
        self.aside: dict[str, dict[str, Entry]] = {}  # by account, where that is not the settlement account
        self.accounts: set[str] = set()  # all that the bank reports on, and so all the operator's own
        self._single: Archive[_Group, dict[str, Entry]] = Archive()  # those that only one report has given
        self._movements: Archive[_Group, list[Entry]] = Archive()  # all that repeat no other
        self._whole: Archive[_Group, None] = Archive()  # those that a report with a closing balance has given
        self._final_counts: Archive[_Group, int] = Archive()
        self._bookings: Archive[tuple[str, date, Cents, str], Entry] = Archive()

    def is_settlement(self, account: str) -> bool:
        return account_key(self.market.operator.account_number) in ("", account_key(account))

    def wrongly_aside(self) -> list[Entry]:
        """Those of an account that has since been named as the settlement account."""
        return [it for account, aside in self.aside.items() if self.is_settlement(account) for it in aside.values()]

    def repeats(self, fresh: Sequence[Entry]) -> dict[str, str]:
        """The fresh entries that another report gave under another id, each with that one's."""
        in_parts = {it.booking: it for it in fresh if it.batch_total}
        repeats, groups = {}, defaultdict(list)
        for entry in fresh:
            first = self._bookings.get(entry.booking) or in_parts.get(entry.booking, entry)
            if entry.bank_reference and bool(first.batch_total) != bool(entry.batch_total):
                repeats[entry.entry_id] = first.entry_id
            else:
                groups[entry.group].append(entry)
        return repeats | {it: of for group, entries in groups.items() for it, of in self._surplus(group, entries)}

    def _surplus(self, group: _Group, fresh: list[Entry]) -> Iterator[tuple[str, str]]:
        """The final report says how many payments of an amount a day had. Any more are intraday ones, renumbered."""
        final_count = max(self._final_counts.get(group, 0), *(it.final_count for it in fresh))
        surplus = len(self._movements.get(group, ())) + len(fresh) - final_count
        if not final_count or surplus <= 0:
            return
        single = [*self._single.get(group, {}).values(), *fresh]
        finals, early = [it for it in single if it.final_count], [it for it in single if not it.final_count]
        new = {it.entry_id for it in fresh}
        pairs = likeliest_pairs(finals, early, lambda one, other: bool({finals[one].key, early[other].key} & new))
        repeats: dict[str, str] = {}
        for one, other in pairs[:surplus]:
            final, intraday = finals[one].entry_id, early[other].entry_id
            repeats |= {intraday: final} if intraday in new else {final: intraday}
        yield from repeats.items()
        if len(repeats) < surplus and (group in self._whole or any(it.is_whole_day for it in fresh)):
            # The day has no room for more, so a third report, or a second format, has numbered them anew.
            rest, known = [it for it in fresh if it.key not in repeats], self._movements.get(group, [])
            for one, other in likeliest_pairs(rest, known)[: surplus - len(repeats)]:
                yield rest[one].key, known[other].key

    @applies
    def _reported(self, event: BankEntryReported) -> None:
        self.by_id[event.entry_id] = event
        self.accounts.add(account_key(event.account))

    @applies
    def _matched(self, event: BankEntryMatched) -> None:
        entry, was_unmatched = self.by_id[event.entry_id], self.unmatched.pop(event.entry_id, None)
        group, account = entry.group, account_key(entry.account)
        if event.outcome == "other_account":
            self.aside.setdefault(account, {})[entry.entry_id] = entry
            return
        self.aside.get(account, {}).pop(entry.entry_id, None)
        self._final_counts[group] = max(self._final_counts.get(group, 0), entry.final_count)
        if entry.is_whole_day:
            self._whole[group] = None
        if event.outcome == "repeat":
            self._single.get(group, {}).pop(event.matches[0], None)
        elif not was_unmatched:
            self._single.setdefault(group, {})[entry.entry_id] = entry
            self._movements.setdefault(group, []).append(entry)
            self._bookings.setdefault(entry.booking, entry)
        if event.outcome == "unmatched":
            self.unmatched[entry.entry_id] = entry
