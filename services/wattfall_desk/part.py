"""A part of the desk is a function from the desk's books and its options to tables and notes."""

from collections.abc import Awaitable, Callable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property, partial
from typing import Any, Literal, NamedTuple

from wattfall_core.declaration import Report
from wattfall_core.problems import BadInput, Problem
from wattfall_core.times import Month
from wattfall_core.wording import did_you_mean
from wattfall_desk.books import Books

CRR_FILES = "ERCOT's MarketResults or BaseLoading, with CRRs of the firm"  # what most parts need


class Option(NamedTuple):
    """What a user may choose for a part. The command, the Python API and the gateway all give it as text."""

    about: str
    parse: Callable[[str], Any] = str  # its ValueError finishes a sentence that begins with the text
    # For a form: what kind of field it is, and the values of other options with which alone it applies.
    type: Literal["text", "amount", "number", "date"] = "text"
    choices: Sequence[str] = ()
    only_if: Mapping[str, Sequence[str]] = {}


class Want(NamedTuple):
    """A file that the folder lacks, and what it would add."""

    file: str  # "SourceAndSinkShadowPrices for 2027-07"
    gives: str  # "a value for 12% of the MWh"


def some_months(months: Sequence[Month]) -> str:
    """How a want names the months that its file is for. They are in order."""
    return ", ".join(months) if len(months) < 3 else f"{len(months)} months from {months[0]}"


class Later(Sequence[dict[str, str]]):
    """A long table whose rows are made only if they are read, which the first screen does not do."""

    def __init__(self, make: Callable[[], Iterable[dict[str, str]]]) -> None:
        self._make = make

    @cached_property
    def _rows(self) -> list[dict[str, str]]:
        return list(self._make())

    def __len__(self) -> int:
        return len(self._rows)

    def __getitem__(self, place: Any) -> Any:
        return self._rows[place]

    def __iter__(self) -> Iterator[dict[str, str]]:
        return iter(self._rows)


class Answer(NamedTuple):
    """What a part finds. Cells are text, as in a report. A table that is left out has no rows."""

    tables: Mapping[str, Sequence[dict[str, str]]] = {}
    headlines: Sequence[str] = ()  # its one to three lines on the screen of `wattfall desk`
    notes: Sequence[str] = ()  # what was assumed, and what limits the rows
    wants: Sequence[Want] = ()


class Part(NamedTuple):
    """One question that the desk answers.

    `make` is given the `Books`, and by keyword those options that the user chose. Its answer is empty if the books hold
    nothing for it. It must not change the books, which other parts read after it.
    """

    name: str
    about: str
    make: Callable[..., Awaitable[Answer]]
    tables: Mapping[str, Report]  # by names that no other part has
    options: Mapping[str, Option] = {}  # likewise
    on_first_screen: bool = True  # whether `wattfall desk` runs it unasked, for its headlines and wants
    needs: str = ""  # the files without which it has nothing to say

    async def answer(self, books: Books, options: Mapping[str, str] | None = None, with_tables: bool = True) -> Answer:
        """Run it, and give each of its tables with just its columns. Raises BadInput for a bad option."""
        answer = await self.lazy_answer(books, options or {})
        return answer._replace(tables={name: list(rows) for name, rows in answer.tables.items() if with_tables})

    async def lazy_answer(self, books: Books, options: Mapping[str, str]) -> Answer:
        """The same, but a table's rows are made when they are first read. That reads the books."""
        answer = await self.make(books, **{name: self._parsed(name, text) for name, text in options.items()})

        def rows(name: str) -> Iterable[dict[str, str]]:
            columns = self.tables[name].columns
            return ({it: row.get(it, "") for it in columns} for row in answer.tables.get(name, ()))

        return answer._replace(tables={name: Later(partial(rows, name)) for name in self.tables})

    def assumptions(self, answer: Answer, options: Mapping[str, str]) -> list[str]:
        """What a file of its rows must say: the options that were chosen, and the answer's notes."""
        chosen = ", ".join(f"{name}={text}" for name, text in options.items() if name in self.options)
        return [*([f"Options: {chosen}."] if chosen else []), *answer.notes]

    def _parsed(self, name: str, text: str) -> Any:
        if name not in self.options:
            cause = f"is no option of {self.name}{did_you_mean(name, self.options)}"
            raise BadInput([Problem(name, cause, code="bad_argument")])
        try:
            return self.options[name].parse(text)
        except ValueError as error:
            raise BadInput([Problem(name, f"{text!r} {error}", code="bad_argument")]) from None
