"""The problems of one reading, kept few enough to read."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager

from wattfall_core.problems import BadInput, Problem

CAP = 20  # for each file and column


class Findings:
    """Collects the problems and warnings of one reading, so that a user sees them all at once.

    Only the first `cap` problems of each file and column are kept.
    """

    def __init__(self, cap: float = CAP, cautions: list[Problem] | None = None) -> None:
        """`cautions` is a caller's list, for the warnings that a sender is given. Only `validate` shows the others."""
        self.cap = cap
        self.problems: list[Problem] = []
        self.warnings: list[Problem] = []
        self.cautions = self.warnings if cautions is None else cautions
        self._counts: Counter[tuple[str, str | None]] = Counter()

    def add(
        self, file: str, cause: str, row: int | None = None, column: str | None = None, code: str = "invalid"
    ) -> None:
        """Note a problem. `code` is one of `wattfall_core.problems.CODES`."""
        self.keep(Problem(file, cause, row, column, code=code))

    def keep(self, problem: Problem) -> None:
        """Like `add`, for a problem that is already made. It keeps its class and its further fields."""
        self._counts[problem.file, problem.column] += 1
        if self._counts[problem.file, problem.column] <= self.cap:
            self.problems.append(problem)

    def warn(self, file: str, cause: str, row: int | None = None, column: str | None = None, *, code: str) -> None:
        """Note what can be read, but is probably wrong. `code` is one of `wattfall_core.problems.WARNING_CODES`."""
        self.warnings.append(Problem(file, cause, row, column, code=code))

    @contextmanager
    def reporting(self) -> Iterator[None]:
        """Catch BadInput and note its problems, so that one unreadable file does not stop the next being read."""
        try:
            yield
        except BadInput as error:
            for problem in error.problems:
                self.keep(problem)

    def raise_any(self, advice: str = "") -> None:
        """Raise BadInput if there are problems, by file and row. `advice` says where to see those past the cap."""
        if not self.problems:
            return
        more = [
            Problem(
                file,
                f"has more problems than the {self.cap} shown{advice and f'; {advice}'}",
                column=column,
                code="more_problems",
            )
            for (file, column), count in self._counts.items()
            if count > self.cap
        ]
        in_order = sorted(self.problems, key=lambda it: it.row or 0) + more
        raise BadInput(sorted(in_order, key=lambda it: it.file))


class UnreadableError(BadInput):
    """A fault that ends the reading of a file."""

    def __init__(self, file: str, cause: str, row: int | None = None, code: str = "unreadable_file") -> None:
        super().__init__([Problem(file, cause, row, code=code)])


class Refused(Exception):
    """Like UnreadableError, from a format's parser, which is not told the file's name. Its caller adds that."""

    def __init__(self, cause: str, line: int | None = None, code: str = "unreadable_file") -> None:
        self.cause, self.line, self.code = cause, line, code


def quoted(value: object) -> str:
    """A value for a message: short, and with no character that a terminal would act on."""
    try:
        text = str(value)
    except (ValueError, RecursionError):  # a number of thousands of digits, or lists nested as deep
        return "a huge value"
    return repr(text if len(text) <= 80 else f"{text[:77]}...")


def printable(name: str) -> str:
    """A file's name without the undecodable bytes and control characters that one may hold."""
    return "".join(letter if letter.isprintable() else "?" for letter in name)
