"""Merges the reports of one reading into one input for each movement of money, and gives each its id.

Reports repeat each other, and a BAI2 correction or deletion, or a reissued camt statement, replaces earlier ones. What
an earlier reading gave is not known here: `bank/duplicates.py` compares with the books.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from hashlib import blake2b
from itertools import product

from wattfall_core.bank_text import account_key
from wattfall_core.events.inputs.bank import BankBalanceReported, BankEntryReported, BankReportCorrected
from wattfall_core.events.inputs.base import Input
from wattfall_core.money import Cents
from wattfall_payments.bank.duplicates import likeliest_pairs
from wattfall_payments.inputs.bank_files.report import STATEMENTS, Line, Replacement, Report

AccountDay = tuple[str, date]
Entry = BankEntryReported
_DETAILS = ("text", "bank_reference", "reference", "party_name", "party_account", "wrapped_accounts")


@dataclass
class Correction:
    """The latest replacement of an account's day, and what that day has after it."""

    report: Report
    replacement: Replacement
    entries: list[BankEntryReported] = field(default_factory=list)
    balance: BankBalanceReported | None = None

    def replaces(self, other: Report) -> bool:
        """Whether it replaces that report. It replaces those of another format only if it has a closing balance."""
        own = self.report
        if other is own or (other.format != own.format and not self._is_whole_day):
            return False
        if other.created == own.created and other.source.file == own.source.file:
            return other.position < own.position
        return other.created <= own.created

    @property
    def _is_whole_day(self) -> bool:
        return any(it.account == self.replacement.account for it in self.report.balances)

    def reported(self) -> BankReportCorrected:
        return BankReportCorrected(
            source=self.replacement.source,
            account=self.replacement.account,
            day=self.replacement.day,
            reported=self.report.created,
            format="" if self._is_whole_day else self.report.format,
            entries=tuple(self.entries),
            closing_balance=self.balance.amount if self.balance else None,
            is_deletion=self.replacement.is_deletion and not (self.entries or self.balance),
        )


def _corrections_in(reports: Sequence[Report]) -> dict[AccountDay, Correction]:
    found = [Correction(report, it) for report in reports for it in report.replacements]
    found += _reissues(reports)
    found.sort(key=lambda it: (it.report.created, it.report.position))
    return {(account_key(it.replacement.account), it.replacement.day): it for it in found}


def _reissues(reports: Sequence[Report]) -> Iterator[Correction]:
    """The camt statements that are corrections.

    camt has no mark for one. It is a day's only statement that comes again and lacks one of its entries.
    """
    by_day = defaultdict(list)
    for report in reports:
        for balance in report.balances if report.format == "camt.053" else ():
            by_day[account_key(balance.account), balance.day].append(report)
    for (_, day), statements in by_day.items():
        *earlier, last = sorted(statements, key=lambda it: it.created)
        is_only = last.statement_id and all(it.statement_id == last.statement_id for it in earlier)
        if is_only and any(it.created < last.created and _amounts(it, day) - _amounts(last, day) for it in earlier):
            yield Correction(last, Replacement(last.source, last.balances[0].account, day))


def _amounts(report: Report, day: date) -> Counter[Cents]:
    """A report's amounts of one day as the bank booked them: a batch is its sum, whether or not its parts are given."""
    entries = [it for it, _ in report.lines if it.day == day]
    batches = {it.booking: it.batch_total for it in entries if it.batch_total}
    return Counter([*batches.values(), *(it.amount for it in entries if not it.batch_total)])


@dataclass(eq=False)
class _Movement:
    """One movement of money, with the reports that give it."""

    entry: Entry
    is_final: bool = False
    is_whole_day: bool = False
    mark: str | None = None  # from the first final report of it, or else from the first of all
    pieces: dict[str, str] = field(default_factory=dict)  # by series
    reports: list[Report] = field(default_factory=list)
    formers: list[Entry] = field(default_factory=list)

    def may_be(self, entry: Entry, report: Report) -> bool:
        """Whether that entry may be this movement.

        An intraday and a final report, or two formats, may differ in references.
        """
        if self.pieces.get(report.series, report.piece) != report.piece:
            return False
        if self.is_final != report.is_final or self.is_whole_day or report.closes(entry):
            return True
        return not (entry.bank_reference and self.entry.bank_reference)

    def add(self, line: Line, report: Report) -> None:
        """Take another report's line for it. The later wording stands, with whatever only the earlier one gave."""
        entry, earlier = line.entry, self.entry
        kept = {name: getattr(earlier, name) for name in _DETAILS if not getattr(entry, name)}
        if entry is not earlier:
            self.entry = entry.on_terms_of(earlier).model_copy(update=kept | {"booked": earlier.booked or entry.booked})
        if self.mark is None or report.is_final != self.is_final:
            self.mark = _mark(entry)
        self.is_final, self.is_whole_day = report.is_final, self.is_whole_day or report.closes(entry)
        if report.series:
            self.pieces[report.series] = report.piece
        self.reports.append(report)
        self.formers += filter(None, [line.former])


def merged(reports: Sequence[Report]) -> list[Input]:
    """The corrections, the entries and the closing balances that these reports come to."""
    reports = sorted(reports, key=lambda it: (it.is_final, it.created))
    in_parts = {it.booking for report in reports for it, _ in report.lines if it.batch_total and it.bank_reference}
    sums = {
        it.booking: it for report in reports for it, _ in report.lines if it.booking in in_parts and not it.batch_total
    }
    movements: dict[object, list[_Movement]] = defaultdict(list)
    for report in reports:
        groups = defaultdict(list)
        for entry, former in report.lines:
            if not (whole := sums.get(entry.booking)):
                groups[entry.group].append(Line(entry, former))
            elif entry.batch_total:  # a sum gives way to its parts
                groups[entry.group].append(Line(entry.on_terms_of(whole), former))
        for group, lines in groups.items():
            _add(lines, report, movements[group])
    corrections, former_ids = _corrections_in(reports), _FormerIds()
    entries = [it for equal in movements.values() for it in _with_ids(equal, corrections, former_ids)]
    listed = defaultdict(list)
    for entry in (it for it in entries if it.is_whole_day):
        listed[entry.group[:2]].append(entry.entry_id)
    balances = (
        it.model_copy(update={"entry_ids": tuple(listed[account_key(it.account), it.day])})
        for it in _balances(reports, corrections)
    )
    return [*(it.reported() for it in corrections.values()), *entries, *balances]


def _balances(reports: Sequence[Report], corrections: dict[AccountDay, Correction]) -> list[BankBalanceReported]:
    """The latest closing balance of each account and day that no correction has replaced."""
    latest = {}
    for report in reports:
        for balance in report.balances:
            correction = corrections.get((account_key(balance.account), balance.day))
            if correction and not correction.replaces(report):
                correction.balance = balance
            if not correction or correction.balance is balance:
                latest[balance.key] = balance
    return list(latest.values())


def _add(lines: Sequence[Line], report: Report, known: list[_Movement]) -> None:
    """Pair a report's entries of one day and amount with the known ones: by reference, and then by likeness.

    Two reports of the whole day list the same payments, so they pair with each other before any intraday one.
    """
    free, unpaired = dict.fromkeys(known), {number: it.entry for number, it in enumerate(lines)}
    whole = [it for it in known if it.is_whole_day] if report.closes(lines[0].entry) else []
    for among, pairs in product((whole, known), (_by_reference, _by_likeness)):
        for number, movement in list(pairs(unpaired, [it for it in among if it in free], report)):
            if number in unpaired and movement in free:
                movement.add(lines[number], report)
                del free[movement], unpaired[number]
    for number, entry in unpaired.items():
        known.append(_Movement(entry))
        known[-1].add(lines[number], report)


def _by_reference(entries: dict[int, Entry], known: list[_Movement], report: Report) -> Iterator[tuple[int, _Movement]]:
    def wording(entry: Entry) -> tuple[str, ...]:
        return (entry.bank_reference,) if entry.bank_reference else (entry.text, entry.reference, entry.party_account)

    worded = defaultdict(list)
    for movement in reversed(known):
        if movement.entry.bank_reference or movement.may_be(movement.entry, report):
            worded[wording(movement.entry)].append(movement)
    return ((number, worded[wording(it)].pop()) for number, it in entries.items() if worded[wording(it)])


def _by_likeness(entries: dict[int, Entry], known: list[_Movement], report: Report) -> Iterator[tuple[int, _Movement]]:
    numbers, ours = list(entries), list(entries.values())
    pairs = likeliest_pairs(ours, [it.entry for it in known], lambda one, other: known[other].may_be(ours[one], report))
    return ((numbers[one], known[other]) for one, other in pairs)


def _mark(entry: Entry) -> str:
    return entry.bank_reference or account_key(entry.party_account)


def _entry_id(entry: Entry, place: int, mark: str) -> str:
    """An entry's id: from its account, day, amount and mark, and its place among the entries that share all four."""
    identity = b"%s %d %s" % (entry.content(), place, mark.encode())
    return f"{entry.day:%Y%m%d}-{blake2b(identity, digest_size=6).hexdigest()}"


class _FormerIds:
    """The ids that 0.1.0 gave to lines that are now read differently. The parts of a batch share their sum's."""

    def __init__(self) -> None:
        self._seen = Counter[tuple[object, str]]()
        self._ids: dict[int, str] = {}

    def of(self, movement: _Movement) -> tuple[str, ...]:
        account = movement.entry.account
        formers = {((account, it.day, it.amount), _mark(it)): it for it in movement.formers}
        for key, former in formers.items():
            if id(former) not in self._ids:
                self._seen[key] += 1
                placed = former.model_copy(update={"account": account})
                self._ids[id(former)] = _entry_id(placed, self._seen[key], key[1])
        return tuple(self._ids[id(it)] for it in formers.values())


def _with_ids(
    movements: Sequence[_Movement], corrections: dict[AccountDay, Correction], former_ids: _FormerIds
) -> Iterator[Entry]:
    """The entries of one account, day and amount that no correction has dropped, each with its id."""
    correction = corrections.get(movements[0].entry.group[:2])
    standing = [it for it in movements if not (correction and all(map(correction.replaces, it.reports)))]
    count, seen = sum(it.is_final for it in standing), Counter[str]()
    formats = {it: {report.format for report in it.reports} for it in movements}
    share_references = any(len(it) > 1 for it in formats.values())
    for movement in standing:
        seen[mark := movement.mark or ""] += 1
        entry = movement.entry.model_copy(
            update={
                "entry_id": _entry_id(movement.entry, seen[mark], mark),
                "final_count": count * movement.is_final,
                "is_whole_day": movement.is_whole_day,
                "statement_part": movement.pieces.get(STATEMENTS, ""),
                "reported": max(it.created for it in movement.reports),
                "formats": tuple(sorted(formats[movement])),
                "shares_references": share_references,
                "former_ids": former_ids.of(movement),
            }
        )
        if correction:
            correction.entries.append(entry)
        yield entry
