"""Finds the bank entries that only repeat a payment which the books already have under another id.

A bank reports one movement of money several times: intraday and final, in two formats, as a batch's sum and as its
parts, and sometimes on two days. Its references differ between those reports. This compares a new entry with the books;
the files of one reading are compared with each other in `inputs/bank_files/merging.py`.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date, timedelta
from itertools import chain

from wattfall_core.archive import Archive
from wattfall_core.bank_text import account_key, squashed, words_of
from wattfall_core.events.inputs.bank import BankBalanceReported, BankEntryReported
from wattfall_core.money import Cents

Entry = BankEntryReported
Quoted = Callable[[Entry], set[str]]  # the invoices that an entry quotes
_Group = tuple[str, date, Cents]

_DAYS_APART = 4  # a long weekend
_TIME_APART = timedelta(minutes=5)  # between two systems' stamps on one payment
_DISTINCTIVE = 6  # characters. A shorter reference may be a number that starts again each day
_MOST_COMPARED = 40_000  # in one round, so that a thousand equal payments stay quick


class Movements:
    """An index of the movements of money, each known by the first entry that gave it. `Entries` keeps it up to date."""

    def __init__(self, by_id: Archive[str, Entry]) -> None:
        self._by_id = by_id
        self.withdrawn: set[str] = set()
        self._by_day: Archive[tuple[str, date], list[str]] = Archive()
        self._formats: Archive[tuple[str, date], set[str]] = Archive()  # that each day has come in
        self._by_group: Archive[_Group, list[str]] = Archive()
        self._by_reference: Archive[tuple[str, date, str], list[str]] = Archive()
        self._by_fingerprint: Archive[tuple[str, Cents, str], dict[date, list[str]]] = Archive()
        self._bookings: Archive[tuple[str, date, Cents, str], str] = Archive()
        self._batches: Archive[_Group, list[str]] = Archive()  # by their totals, one part of each
        self._repeated: Archive[str, set[str]] = Archive()  # those that another report has given too, with its formats
        self.redated: set[str] = set()  # those that it gave on another day
        self._whole: Archive[_Group, None] = Archive()  # those that a report with a closing balance has given
        self._final_counts: Archive[_Group, int] = Archive()
        self._first: Archive[str, str] = Archive()  # of each repeat
        self._listed: Archive[str, date] = Archive()  # the day on which a final report first had it

    def add(self, entry: Entry) -> None:
        """Record an entry as a new movement."""
        self._count(entry, entry.entry_id)
        self._by_day.setdefault(entry.group[:2], []).append(entry.entry_id)
        self._formats.setdefault(entry.group[:2], set()).update(entry.formats or [""])
        self._by_group.setdefault(entry.group, []).append(entry.entry_id)
        self._by_reference.setdefault((*entry.group[:2], entry.bank_reference), []).append(entry.entry_id)
        for fingerprint in _fingerprints(entry):
            self._by_fingerprint.setdefault(fingerprint, {}).setdefault(entry.day, []).append(entry.entry_id)
        if not self._booked(entry):
            self._bookings[entry.booking] = entry.entry_id
            if entry.batch_total:
                self._batches.setdefault(entry.booking[:3], []).append(entry.entry_id)

    def add_repeat(self, entry: Entry, first: Entry) -> None:
        """Record that an entry repeats the movement `first`."""
        self._count(entry, first.entry_id)
        self._first[entry.entry_id] = first.entry_id
        self._repeated[first.entry_id] = self._repeated.get(first.entry_id, set()) | set(entry.formats)
        if entry.day != first.day:
            self.redated.add(first.entry_id)
        elif entry.batch_total and not first.batch_total:
            self._bookings[entry.booking] = first.entry_id  # for the batch's other parts

    def withdraw(self, entry: Entry) -> None:
        self.withdrawn.add(entry.entry_id)

    def close(self, balance: BankBalanceReported) -> None:
        """Record that a final report lists these entries.

        Intake drops a final report's entry if an intraday one gave it the same id, so only the balance names them all.
        """
        for entry in self._as_listed(balance):
            self._count(entry, self._first.get(entry.entry_id, entry.entry_id))

    def _as_listed(self, balance: BankBalanceReported) -> list[Entry]:
        """A balance's entries, each marked as final and with the count of its amount."""
        listed = [self._by_id[it] for it in balance.entry_ids if it in self._by_id]
        counts = Counter(it.amount for it in listed)
        return [it.model_copy(update={"final_count": counts[it.amount], "is_whole_day": True}) for it in listed]

    def _count(self, entry: Entry, first_id: str) -> None:
        if entry.final_count:
            self._listed.setdefault(first_id, entry.day)
        self._final_counts[entry.group] = max(self._final_counts.get(entry.group, 0), entry.final_count)
        if entry.is_whole_day:
            self._whole[entry.group] = None

    def on(self, account: str, day: date) -> list[Entry]:
        """An account's movements of a day, without those that a report has since put on another day."""
        return self._not_withdrawn(
            it for it in self._by_day.get((account_key(account), day), ()) if it not in self.redated
        )

    def with_reference(self, entry: Entry) -> list[Entry]:
        """The movements with this entry's account, day and bank reference."""
        return self._not_withdrawn(self._by_reference.get((*entry.group[:2], entry.bank_reference), ()))

    def mistaken_repeats(self, balance: BankBalanceReported) -> Iterator[Entry]:
        """The entries that were taken for repeats, and that this final report shows to be payments of their own.

        It lists such an entry beside another of the same movement, or another day's final report has that movement.
        """
        listed = self._as_listed(balance)
        seen = {it.entry_id for it in listed if it.entry_id not in self._first}
        for entry in (it for it in listed if it.entry_id in self._first):
            first = self._by_id[self._first[entry.entry_id]]
            if first.amount == entry.amount and first.entry_id not in self.withdrawn:
                if first.entry_id in seen or self._listed.get(first.entry_id, entry.day) != entry.day:
                    yield entry
                seen.add(first.entry_id)

    def repeats(self, fresh: Sequence[Entry]) -> dict[str, str]:
        """The repeats that a batch's reference or the final report's count shows, each with the first entry's id."""
        in_parts = {it.booking: it for it in fresh if it.batch_total}
        repeats, groups = {}, defaultdict(list)
        for entry in fresh:
            first = self._booked(entry) or in_parts.get(entry.booking, entry)
            if entry.bank_reference and bool(first.batch_total) != bool(entry.batch_total):
                repeats[entry.entry_id] = first.entry_id
            else:
                groups[entry.group].append(entry)
        return repeats | {it: of for group, entries in groups.items() for it, of in self._surplus(group, entries)}

    def _surplus(self, group: _Group, fresh: list[Entry]) -> Iterator[tuple[str, str]]:
        """The repeats among entries of one account, day and amount, each with the first entry's id.

        The final report says how many such payments there were. Any more are intraday ones under other references.
        """
        final_count = max(self._final_counts.get(group, 0), *(it.final_count for it in fresh))
        if not final_count:
            return
        known = self._not_withdrawn(self._by_group.get(group, ()))
        if (surplus := len(known) + len(fresh) - final_count) <= 0:
            return
        single = [*(it for it in known if it.entry_id not in self._repeated), *fresh]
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
            rest = [it for it in fresh if it.key not in repeats]
            pairs = likeliest_pairs(rest, known, lambda one, other: not _are_in_two_parts(rest[one], known[other]))
            for one, other in pairs[: surplus - len(repeats)]:
                yield rest[one].key, known[other].key

    def first_of(self, entry: Entry, quoted: Quoted) -> Entry | None:
        """The movement that an entry repeats though no count shows it: in another format, or on another day."""
        booked = self._booked(entry) if entry.batch_total else None
        if booked and not booked.batch_total and booked.entry_id in self._repeated:  # as another part has shown
            return booked
        for first in self._as_sum_or_batch(entry):
            whole, part = (entry, first) if first.batch_total else (first, entry)
            # A sum is from no one party, unless it is one payment less a charge.
            if not whole.party_account or whole.party_accounts & part.party_accounts:
                return first
        alike = chain(self._in_another_format(entry, quoted), self._on_another_day(entry))
        return next((it for it in alike if not _differ(entry, it, quoted)), None)

    def _as_sum_or_batch(self, entry: Entry) -> list[Entry]:
        """For a batch's part, the sums that it may belong to. For a sum, the batches that it may be."""
        if not entry.batch_total:
            return self._not_in_its_format(entry, self._batches.get(entry.group, ()))
        is_known = (booked := self._booked(entry)) and booked.batch_total
        sums = () if is_known else self._by_group.get(entry.booking[:3], ())
        return [it for it in self._not_in_its_format(entry, sums) if not it.batch_total]

    def _in_another_format(self, entry: Entry, quoted: Quoted) -> Iterator[Entry]:
        """The intraday movements that this intraday entry may repeat. Each format may have references of its own."""
        if entry.final_count or entry.shares_references:
            return
        for first in self._not_in_its_format(entry, self._by_group.get(entry.group, ())):
            apart = abs(entry.booked - first.booked) if entry.booked and first.booked else None
            is_alike = apart is not None or entry.party_accounts & first.party_accounts or quoted(entry) & quoted(first)
            if first.formats and not first.final_count and is_alike and not (apart and apart > _TIME_APART):
                yield first

    def _on_another_day(self, entry: Entry) -> Iterator[Entry]:
        """Nearby days' movements with its fingerprint.

        A payment after hours is notified one day and booked the next.
        """
        for fingerprint in _fingerprints(entry) if entry.reported else ():
            near = (
                ids
                for day, ids in self._by_fingerprint.get(fingerprint, {}).items()
                if 0 < abs((day - entry.day).days) <= _DAYS_APART
            )
            for first in self._not_withdrawn(it for ids in near for it in ids if it not in self.redated):
                if not (entry.final_count and first.entry_id in self._listed):
                    yield first

    def _not_in_its_format(self, entry: Entry, ids: Iterable[str]) -> list[Entry]:
        """Those of `ids` that no report in this entry's format gave.

        Within a format, two references are two payments.
        """
        own = set(entry.formats)
        if not own or self._formats.get(entry.group[:2], own) <= own:  # as on most days, however many entries they have
            return []
        return [it for it in self._not_withdrawn(ids) if own.isdisjoint((*it.formats, *self._repeated.get(it.key, ())))]

    def _booked(self, entry: Entry) -> Entry | None:
        """The movement that the books have for this entry's batch: its first part, or its sum."""
        first = self._bookings.get(entry.booking)
        return self._by_id[first] if first and first not in self.withdrawn else None

    def _not_withdrawn(self, ids: Iterable[str]) -> list[Entry]:
        return [self._by_id[it] for it in ids if it not in self.withdrawn]


def _fingerprints(entry: Entry) -> list[tuple[str, Cents, str]]:
    """What identifies a payment whichever day it is booked on: its amount with the bank's reference, or its instant."""
    reference = squashed(entry.bank_reference)
    found = (reference if len(reference) >= _DISTINCTIVE else "", entry.booked.isoformat() if entry.booked else "")
    return [(account_key(entry.account), entry.amount, it) for it in found if it]


def _are_in_two_parts(one: Entry, other: Entry) -> bool:
    """Whether they are in different statements, or pages, of one day. Those add to each other, and repeat nothing."""
    return bool(one.statement_part and other.statement_part) and one.statement_part != other.statement_part


def _differ(one: Entry, other: Entry, quoted: Quoted) -> bool:
    """Whether two entries cannot be one payment: their parties, their kinds or the invoices that they quote differ."""
    invoices = quoted(one), quoted(other)
    are_other_invoices = all(invoices) and invoices[0].isdisjoint(invoices[1])
    return have_other_parties(one, other) or one.kind != other.kind or are_other_invoices


def likeliest_pairs(
    ours: Sequence[Entry],
    theirs: Sequence[Entry],
    may_pair: Callable[[int, int], bool] = lambda _, __: True,
) -> list[tuple[int, int]]:
    """Pair two reports' entries of one day and amount by the words that they share, the most alike first.

    Gives their positions in `ours` and `theirs`. Two senders' entries never pair.
    """
    if not (ours and theirs):
        return []
    left, right = ({n: (it.party_accounts, _words(it)) for n, it in enumerate(side)} for side in (ours, theirs))
    pairs: list[tuple[int, int]] = []
    while left and right:
        others, reach, before = list(right), _MOST_COMPARED // len(left) + 1, len(pairs)
        scored = [
            (-len(marks & right[other][1]) / (len(marks | right[other][1]) or 1), one, other)
            for place, (one, (accounts, marks)) in enumerate(left.items())
            for other in others[max(0, place - reach) : place + reach]
            if not _are_other(accounts, right[other][0]) and may_pair(one, other)
        ]
        for _, one, other in sorted(scored):
            if one in left and other in right:
                pairs.append((one, other))
                del left[one], right[other]
        if len(pairs) == before:
            break
    return pairs


def have_other_parties(one: Entry, other: Entry) -> bool:
    """Whether both entries name the other party's account, and name different ones."""
    return _are_other(one.party_accounts, other.party_accounts)


def _are_other(ours: set[str], theirs: set[str]) -> bool:
    return bool(ours and theirs) and ours.isdisjoint(theirs)


def _words(entry: Entry) -> set[str]:
    return set(words_of(f"{entry.bank_reference} {entry.reference} {entry.party_name} {entry.text}")) | {
        account_key(entry.party_account)
    }
