"""Rows of security that have no security_id: which of them the books hold already, and which may count twice.

The reader numbers such rows by their order. That is only a guess, since people move, copy, edit and delete rows. So
each is matched here to a known posting by its cells. A new row that is most likely an old one is refused, and one that
only may be is taken with an alert.
"""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date, timedelta
from itertools import chain, count
from typing import NamedTuple

from wattfall_core.events.base import decode_each
from wattfall_core.events.inputs.cash import SecurityPosted
from wattfall_core.events.turns import InputsDeferred, InputsHeld, InputsWithdrawn, TurnFailed
from wattfall_core.market import Market
from wattfall_core.money import Cents, dollars
from wattfall_core.problems import Caution, Problem
from wattfall_core.state import State, applies

_OWN_ID = "give it a security_id of its own"
# A folder's row that has moved to another file may be a further posting while its day is this recent.
_LATE_ROWS = timedelta(days=3)
_NO_INSTRUMENT = {"instrument": "", "issuer": "", "evergreen": None}


class _Terms(NamedTuple):
    """The cells of a row of security, apart from its id."""

    day: date
    counter_party: str
    form: str
    amount: Cents
    expires: date | None
    instrument: str

    @classmethod
    def of(cls, posted: SecurityPosted) -> "_Terms":
        return cls(posted.day, posted.counter_party, posted.form, posted.amount, posted.expires, posted.instrument)

    def but_one(self) -> list[tuple[object, ...]]:
        """The terms with each cell left out in turn. Two rows share one of these if they differ in one cell at most."""
        return [(name, *self[:n], *self[n + 1 :]) for n, name in enumerate(self._fields)]


class Postings(State):
    """Every posting of security that is taken, waiting or withdrawn, indexed by its cells."""

    def __init__(self, market: Market) -> None:
        self._market = market
        self._known: dict[str, SecurityPosted] = {}  # taken or waiting
        self._withdrawn: dict[str, SecurityPosted] = {}
        self._ids: dict[tuple[_Terms, bool], dict[str, None]] = {}  # of both, by terms and whether it had no id

    def identified(self, rows: Sequence[SecurityPosted], is_folder: bool) -> tuple[list[SecurityPosted], list[Problem]]:
        """The rows under their lasting ids, and the refusals of likely copies and edits.

        `is_folder` says that these are all the rows of a market folder, so that an earlier row which they lack has been
        removed.
        """
        if not (is_folder or any(it.is_numbered for it in rows)):
            return list(rows), []
        rows = self._renumbered(rows)
        if not (fresh := [it for it in rows if it.key not in self._known and it.key not in self._withdrawn]):
            return rows, []
        given = {it.key for it in rows}
        others = [it for it in self._known.values() if it.key not in given]
        gone = [it for it in others if is_folder and not it.source.is_record]
        problems = [*_copies(fresh, rows), *(_edits(fresh, gone) if is_folder else _changed_amounts(fresh, others))]
        likely = dict(chain(_edited_copies(fresh, rows), _resemblances(fresh, others, gone)))
        return [
            it.model_copy(update={"resembles": likely[it.key]}) if it.key in likely else it for it in rows
        ], problems

    def as_taken(self, rows: Sequence[SecurityPosted], warnings: list[Problem]) -> list[SecurityPosted]:
        """A folder's rows, where each one that was taken without its instrument's cells loses them, with a warning.

        Release 0.1.0 ignored those columns, so its folders would otherwise be refused as edited.
        """
        rows = list(rows)
        for n, row in enumerate(rows):
            if row != (bare := row.model_copy(update=_NO_INSTRUMENT)) and self._was_taken_as(bare):
                cause = "was taken without its instrument, issuer and evergreen, so they are not read; clear them"
                warnings.append(Caution(row.source.file, cause, row.source.row, code="field_ignored"))
                rows[n] = bare
        return rows

    def _was_taken_as(self, row: SecurityPosted) -> bool:
        """A row with no id must be in its old place, since it could otherwise be a further instrument."""
        for key in self._ids.get((_Terms.of(row), True), ()) if row.is_numbered else (row.key,):
            known = self._known.get(key)
            if known and (not row.is_numbered or (known.source == row.source and not known.is_numbered)):
                return known.content() == row.model_copy(update={"security_id": key}).content()
        return False

    def doubled(self, rows: Iterable[SecurityPosted]) -> Iterator[Caution]:
        """A warning for each row that is about to count, and may repeat another posting."""
        earlier: dict[tuple[_Terms, bool], SecurityPosted] = {}
        rows = list(rows)
        together = {it.key: it for it in rows}
        for row in rows:
            terms, has_no_id = _Terms.of(row), _has_no_id(row)
            groups = [(terms, True), (terms, False)] if has_no_id else [(terms, True)]  # equal rows with ids are apart
            known = (self._known.get(key) for it in groups for key in self._ids.get(it, ()) if key != row.key)
            twin = next(filter(None, chain(known, map(earlier.get, groups))), None)
            earlier.setdefault((terms, has_no_id), row)
            if other := twin or self._known.get(row.resembles) or together.get(row.resembles):
                cause = (
                    f"{'is the same as' if twin else 'may be an edit of'} {_described(other)}, and one has no"
                    " security_id. Both count; if they are one posting, `correct` the wrong one to 0"
                )
                code = "possible_repeat" if twin else "possible_edit"
                yield Caution(row.source.file, cause, row.source.row, subject=row.key, code=code)

    def passed_over(self, rows: Iterable[SecurityPosted]) -> Iterator[Caution]:
        """A warning for each row with no id that is not counted, because another file has said the same."""
        for row in rows:
            known = self._known.get(row.key) if row.is_numbered else None
            if not known or known.source.file == row.source.file:
                continue
            if known.source.is_record or row.source.is_record or row.day + _LATE_ROWS >= self._market.today:
                cause = (
                    f"has no security_id, and is the same as {_described(known)}, so it is not counted again."
                    f" If it is a further posting, {_OWN_ID}; if not, its id is {known.key!r}"
                )
                yield Caution(row.source.file, cause, row.source.row, subject=row.key, code="repeat_not_counted")

    def _renumbered(self, rows: Sequence[SecurityPosted]) -> list[SecurityPosted]:
        """Give each row with no id that of an equal posting, first from its own file, or else a new number."""
        used, ids = {it.key for it in rows if not it.is_numbered}, dict[int, str]()
        numbered = [(n, it) for n, it in enumerate(rows) if it.is_numbered]
        for in_own_file in (True, False):
            candidates: dict[object, Iterator[str]] = {}  # shared by equal rows, so that each is tried once
            for n, row in numbered:
                keys = candidates.setdefault((_Terms.of(row), row.source.file), self._candidates(row, in_own_file))
                if n not in ids and (same := next((it for it in keys if it not in used), None)):
                    ids[n] = same
                    used.add(same)
        numbers: dict[str, Iterator[str]] = {}
        for n, row in (it for it in numbered if it[0] not in ids):
            free = numbers.setdefault(row.numbered_id(1), map(row.numbered_id, count(1)))
            ids[n] = next(it for it in free if it not in used and it not in self._known and it not in self._withdrawn)
        return [
            it if ids.get(n, it.key) == it.key else it.model_copy(update={"security_id": ids[n]})
            for n, it in enumerate(rows)
        ]

    def _candidates(self, row: SecurityPosted, in_own_file: bool) -> Iterator[str]:
        """The ids of the postings that the row may be. A new upload brings back one that was withdrawn."""
        for key in self._ids.get((_Terms.of(row), True), ()):
            posting = self._known.get(key) or self._withdrawn[key]
            may_be_elsewhere = not in_own_file and (key in self._known or not row.source.is_record)
            if posting.source.file == row.source.file or may_be_elsewhere:
                yield key

    @applies
    def _posted(self, event: SecurityPosted) -> None:
        earlier = self._withdrawn.pop(event.key, None) or self._known.get(event.key)
        if earlier and earlier != event:
            del self._ids[_Terms.of(earlier), _has_no_id(earlier)][event.key]
        self._known[event.key] = event
        self._ids.setdefault((_Terms.of(event), _has_no_id(event)), {})[event.key] = None

    @applies
    def _waits(self, event: InputsDeferred | InputsHeld | TurnFailed) -> None:
        for posted in decode_each(event.voided if isinstance(event, TurnFailed) else event.inputs, SecurityPosted):
            self._posted(posted)

    @applies
    def _withdrew(self, event: InputsWithdrawn) -> None:
        for withdrawn in event.of(SecurityPosted):
            self._posted(withdrawn)
            self._withdrawn[withdrawn.key] = self._known.pop(withdrawn.key)


def _has_no_id(posted: SecurityPosted) -> bool:
    """Whether its row had no security_id. Release 0.1.0 did not record that, so there the id's form tells."""
    number = posted.key.rpartition("#")[2]
    return posted.is_numbered or (number.isdecimal() and posted.key == posted.numbered_id(int(number)))


def _described(posted: SecurityPosted) -> str:
    return f"the {dollars(posted.amount)} of {posted.counter_party} on {posted.day} ({posted.source})"


def _copies(fresh: Sequence[SecurityPosted], rows: Sequence[SecurityPosted]) -> Iterator[Problem]:
    """Refuse each new row with no id that another of the given files also has."""
    new = {it.key for it in fresh}
    first: dict[_Terms, SecurityPosted] = {}
    for row in sorted(rows, key=lambda it: (it.key in new, it.is_numbered)):
        original = first.setdefault(_Terms.of(row), row)
        if row.key in new and row.is_numbered and original.source.file != row.source.file:
            cause = f"is the same as {original.source}; remove the copy, or if it is a further posting, {_OWN_ID}"
            yield row.source.problem(cause, "security_id", code="repeated")


def _edited_copies(fresh: Sequence[SecurityPosted], rows: Sequence[SecurityPosted]) -> Iterator[tuple[str, str]]:
    """Pairs of ids: a new row, and one in another file that differs only in amount and expiry, or by a few days."""
    new, first = {it.key for it in fresh}, dict[object, SecurityPosted]()
    for row in sorted(rows, key=lambda it: (it.key in new, it.day)):
        terms = _Terms.of(row)
        if row.key in new and row.is_numbered:
            near = (terms._replace(day=row.day + timedelta(it)) for it in range(-_LATE_ROWS.days, _LATE_ROWS.days + 1))
            alike = filter(None, map(first.get, (terms[:3], *near)))
            if old := next((it for it in alike if it.source.file != row.source.file), None):
                yield row.key, old.key
        first.setdefault(terms[:3], row)
        first.setdefault(terms, row)


def _edits(fresh: Sequence[SecurityPosted], gone: Sequence[SecurityPosted]) -> Iterator[Problem]:
    """Refuse each new row that is a removed one with one cell changed. The removed row still counts, so both would."""
    near = {likeness: it for it in gone for likeness in _Terms.of(it).but_one()}
    unnamed = {_Terms.of(it): it for it in gone if _has_no_id(it)}
    for row in fresh:
        if not row.is_numbered:
            if old := unnamed.get(_Terms.of(row)):
                cause = f"was taken with no security_id ({old.source}); leave that blank, or write {old.key!r}"
                yield row.source.problem(
                    f"{cause}. If it is a further posting, keep the old row too", "security_id", code="id_reused"
                )
        elif old := next((near[it] for it in _Terms.of(row).but_one() if it in near), None):
            cause = (
                f"looks like an edit of {_described(old)}, which was already taken as {old.key!r} and still counts."
                f" Put that row back, and `correct` it if it is wrong. If this is a further posting, {_OWN_ID}"
            )
            yield row.source.problem(cause, "security_id", code="id_reused")


def _changed_amounts(fresh: Sequence[SecurityPosted], others: Sequence[SecurityPosted]) -> Iterator[Problem]:
    """Refuse an uploaded row with the day, firm and form of a known one, unless that one comes with it."""
    firsts = {_Terms.of(it)[:3]: it for it in others if _has_no_id(it)}
    for row in fresh:
        if row.is_numbered and (old := firsts.get(_Terms.of(row)[:3])):
            cause = f"{old.key!r} was already taken with other content ({old.source}); the first stands"
            yield row.source.problem(
                f"{cause}. If this is a further posting, {_OWN_ID}", "security_id", code="id_reused"
            )


def _resemblances(
    fresh: Sequence[SecurityPosted], others: Sequence[SecurityPosted], gone: Sequence[SecurityPosted]
) -> Iterator[tuple[str, str]]:
    """Pairs of ids: a new row that may be an edit, and the posting that it would be an edit of."""
    near = {likeness: it for it in others for likeness in _likenesses(it)}
    unnamed = {likeness: it for it in gone if _has_no_id(it) for likeness in _likenesses(it)}
    related = {trait: it for it in gone for trait in (it.counter_party, it.amount)}
    for row in fresh:
        among = near if row.is_numbered else unnamed
        old = next((among[it] for it in _likenesses(row) if it in among), None)
        if row.is_numbered:
            old = old or related.get(row.counter_party) or related.get(row.amount)
        if old:
            yield row.key, old.key


def _likenesses(posted: SecurityPosted) -> list[tuple[object, ...]]:
    """The keys that a row shares with its likely edits.

    Two firms often post the same on one day, so a change of firm counts only in files of one name.
    """
    name = posted.source.file.rpartition("/")[2]
    return [(*it, name) if it[0] == "counter_party" else it for it in _Terms.of(posted).but_one()]
