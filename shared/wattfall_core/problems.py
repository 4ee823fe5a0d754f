"""Faults that a user can mend. They are shown as messages, never as tracebacks."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

# Why an input is refused. A later release may add codes, and may give a finer one where this gives `invalid`.
CODES = {
    "unreadable_file": "The file cannot be opened, is damaged, or is of a kind that is not read",
    "too_large": "The input is past a limit of size, rows or nesting",
    "bad_header": "The header is no table's, or lacks, repeats or misspells a column",
    "missing_value": "A cell that must be filled is blank",
    "bad_value": "A cell does not hold what its column takes",
    "stray_row": "A row is a total or a note, or stands above the header",
    "bad_row": "The cells of a row do not agree with each other, or with the rows that belong to it",
    "repeated": "Two rows give the same thing",
    "totals_differ": "A bank file's control totals, counts or balances do not agree with its entries",
    "wrong_currency": "A bank file gives the settlement account, or one of its amounts, in another currency than USD",
    "bad_setting": "A key or a value of a settings file is wrong",
    "out_of_range": "A number or a date is outside its range",
    "unknown_name": "A row names something that the books and the other rows do not have",
    "id_reused": "The books already have this id, with other content",
    "conflict": "The input contradicts what the books hold",
    "already_waiting": "A decision with the same action, subject and target waits for approval. The cause gives its id",
    "more_problems": "The file or column has more problems than are listed",
    "bad_record": "A record or a request's body is not JSON, or does not have the shape that its topic or route takes",
    "bad_argument": "A flag, an argument or a parameter of a request is wrong or missing",
    "no_books": "The store or the market does not exist, or nothing has been played into it yet",
    "newer_release": "A later release of Wattfall wrote it",
    "study_failed": "A service failed while a study was played, so the study has no result",
    "invalid": "Any other fault",
}

# Why an input that is not refused is probably wrong. A later release may add codes. None is also one of CODES.
WARNING_CODES = {
    "file_ignored": "A file, a member of a zip or a sheet of a workbook is not read",
    "field_ignored": "A column or a JSON field is not one of its table's, and is not read",
    "encoding_guessed": "A text file is not UTF-8, so its accented letters may be misread",
    "cut_short": "A text file ends in the middle of a row",
    "possible_repeat": "A posting, a bid or an instalment is the same as another, and both count",
    "possible_edit": "A row or a file seems to be edited, renamed or deleted, and what it said before still counts",
    "repeat_not_counted": "A posting with no id is the same as one in another file, so it is counted once",
    "row_withdrawn": "A row that was withdrawn is still in the folder, and is passed over",
    "unknown_reference": "A row names an auction or a network that the folder does not have yet",
    "price_gap": "Prices are missing for some days, points or hours",
    "nothing_to_correct": "A price correction is for a day that has no prices",
    "unpriced_point": "An award's source or sink has no prices and no proxy",
    "short_cycle": "A day's DAM or RTM invoices sum to less than their fees, so their cycle will be held",
    "partial_address": "An address lacks the city or the country that a wire needs",
    "clock_not_started": "No input starts the market's clock",
    "early_start": "The first input is so long before the next that its year may be mistyped",
    "not_checked": "What refers to a table is not checked, because some of that table could not be read",
    "no_store_yet": "The store does not exist, so the folder is checked as a new market",
    "controls_off": "One person can change bank details or return security. `wattfall validate` gives this as advice",
}

_LONGEST = 1_000  # characters
_MOST_TOLD = 20
_UNSHOWABLE = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff]")


@dataclass(frozen=True)
class Problem:
    """One fault in an input, with its place. Rows count from 1, as an editor or spreadsheet shows them.

    A refusal's `code` is one of CODES or of the `refusals` that a service declares, and a warning's is one of
    WARNING_CODES. It stays the same from release to release, while the wording of `cause` may change.
    """

    file: str
    cause: str
    row: int | None = None
    column: str | None = None
    code: str = field(default="invalid", compare=False, kw_only=True)

    def __post_init__(self) -> None:
        """Shorten each text and mask control characters, since it may quote the input to a terminal or a log."""
        for name in ("file", "cause", "column"):
            if (text := getattr(self, name)) and (len(text) > _LONGEST or not text.isprintable()):
                text = _UNSHOWABLE.sub("?", text)
                short = f"{text[: _LONGEST // 2 - 3]}...{text[-_LONGEST // 2 :]}" if len(text) > _LONGEST else text
                object.__setattr__(self, name, short)

    def __str__(self) -> str:
        row = f", row {self.row}" if self.row else ""
        column = f", column {self.column}" if self.column else ""
        return f"{self.file}{row}{column}: {self.cause}"


class ReusedId(Problem):
    """A known id came with other content. The first stands."""


@dataclass(frozen=True, kw_only=True)
class FailedLookup(Problem):
    """A refusal that came of searching the rows of `table`, for `name` if it was one name.

    If some of those rows could not be read, it may only follow from that, and `wattfall validate` leaves it out.
    """

    table: str
    name: str = ""


@dataclass(frozen=True, kw_only=True)
class BadSetting(Problem):
    """A fault in the value of one key of a settings file. The file's reader finds the line by `key`."""

    key: str
    code: str = field(default="bad_setting", compare=False)


@dataclass(frozen=True)
class Caution(Problem):
    """A warning: it refuses nothing. One with a `subject` can also become an alert, when no caller can be told."""

    subject: str = ""


def told(warnings: Sequence[Problem]) -> list[str]:
    """The first few warnings, as lines for a person."""
    rest = len(warnings) - _MOST_TOLD
    more = [f"There are {rest:,} more warnings; `wattfall validate` lists them all."] if rest > 0 else []
    return [*(f"Warning: {it}" for it in warnings[:_MOST_TOLD]), *more]


class BadInput(Exception):
    """An input is refused, for these problems."""

    def __init__(self, problems: Iterable[Problem]) -> None:
        self.problems = list(problems)
        super().__init__("\n".join(map(str, self.problems)))


class BrokenJournal(Exception):
    """The journal cannot be trusted past this point, so the reader stops."""


class NewerJournal(BrokenJournal):
    """The journal is whole, but holds what only a later release understands."""

    def __init__(self, unknown: str) -> None:
        super().__init__(f"a newer release has written {unknown}; upgrade Wattfall to read it")


class Fenced(Exception):
    """Another author's entry stands in the place that this one wrote for, so its state must be rebuilt."""
