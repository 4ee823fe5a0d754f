"""The problems of one reading, kept few enough to read."""

from collections import Counter

from wattfall.problems import BadInput, Problem

CAP = 20  # for each file and column


class Findings:
    def __init__(self) -> None:
        self._problems: list[Problem] = []
        self._counts: Counter[tuple[str, str | None]] = Counter()

    def add(self, file: str, cause: str, row: int | None = None, column: str | None = None) -> None:
        self._counts[file, column] += 1
        if self._counts[file, column] <= CAP:
            self._problems.append(Problem(file, cause, row, column))

    def raise_any(self) -> None:
        if not self._problems:
            return
        more = [
            Problem(file, f"has more problems than the {CAP} shown", column=column)
            for (file, column), count in self._counts.items()
            if count > CAP
        ]
        in_order = sorted(self._problems, key=lambda it: it.row or 0) + more
        raise BadInput(sorted(in_order, key=lambda it: it.file))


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
