"""The parts of a firm's desk, where the books are one. They are only read, and only by that firm or by its staff."""

from collections import OrderedDict
from collections.abc import Awaitable, Callable
from datetime import date
from threading import Lock
from typing import Annotated, Literal, TypeVar
from weakref import WeakKeyDictionary

from fastapi import Query, Response
from pydantic import BaseModel, Field

from wattfall_core.declaration import Report
from wattfall_core.events.inputs.desk import DeskOpened
from wattfall_desk.books import Books, replayed
from wattfall_desk.part import Answer, Part
from wattfall_desk.parts import PARTS
from wattfall_desk.selection import Selection, summed_report
from wattfall_gateway import guard
from wattfall_gateway.errors import Refusal, bad
from wattfall_gateway.gateway import Call, Gateway
from wattfall_gateway.routes.shapes import (
    AsOf,
    Column,
    Limit,
    OtherSearches,
    Search,
    Sort,
    Text,
    Where,
    as_json,
    columns_of,
    download,
    formats,
)
from wattfall_runtime.ports import Journal
from wattfall_runtime.reports.formats import dated, tabular
from wattfall_runtime.reports.listing import columns_named, condition, order_named

_T = TypeVar("_T")
_ANSWERS_KEPT = 2 * len(PARTS)
router = guard.router("Desk")
Settings = Annotated[list[Text], Query(alias="set", description="Options of the part, each as `OPTION=VALUE`")]
SumBy = Annotated[Text, Query(description="Columns with commas between, by which amounts and MWh are summed")]


class DeskTable(BaseModel):
    name: str
    about: str
    columns: list[Column]


class DeskRows(DeskTable):
    rows: list[dict[str, str]]


class DeskPage(BaseModel):
    rows: list[dict[str, str]]
    total: int = Field(description="Of the rows on all pages")


class DeskField(BaseModel):
    """An option, as a form would ask for it."""

    name: str
    type: Literal["text", "amount", "number", "date"]
    choices: list[str] = Field(description="Empty unless it must be one of a few words")
    only_if: dict[str, list[str]] = Field(description="It applies only while these options have one of these values")


class DeskPart(BaseModel):
    name: str
    about: str
    needs: str = Field(description="The files without which it has nothing to say")
    options: dict[str, str]
    fields: list[DeskField]
    tables: list[DeskTable]


class Desk(BaseModel):
    counter_party: str
    holders: list[str]
    as_of: date
    parts: list[DeskPart]


class WantedFile(BaseModel):
    file: str
    gives: str


class DeskAnswer(BaseModel):
    as_of: date
    headlines: list[str]
    notes: list[str]
    wants: list[WantedFile]
    tables: list[DeskRows]


def desk_for(call: Call) -> DeskOpened | None:
    """The desk, if the books are one and the caller may see it. To any other firm it does not exist."""
    desk = call.gateway.market().desk
    return desk if desk and (call.who.is_staff or call.who.counter_party == desk.counter_party) else None


def _required(call: Call, name: str | None = None) -> DeskOpened:
    if not (desk := desk_for(call)):
        raise Refusal("not_found", "These books are no desk of yours. `wattfall desk` makes one.")
    if name is not None and name not in PARTS:
        raise Refusal("not_found", f"The desk has no such part. It has {', '.join(PARTS)}.")
    return desk


@router.get("/desk")
async def desk(call: Call) -> Desk:
    """Whose desk the books are, and its parts with their options and tables."""
    own = _required(call)
    parts = [
        DeskPart(
            name=it.name,
            about=it.about,
            needs=it.needs,
            options={name: option.about for name, option in it.options.items()},
            fields=[DeskField(name=name, **option._asdict()) for name, option in it.options.items()],
            tables=_tables(it),
        )
        for it in PARTS.values()
    ]
    return Desk(
        counter_party=own.counter_party, holders=list(own.holders), as_of=call.gateway.market().today, parts=parts
    )


@router.get("/desk/{part}", response_model=DeskAnswer)
async def desk_part(
    call: Call,
    part: str,
    settings: Settings = [],  # noqa: B006
    as_of: AsOf = None,
    rows: Annotated[bool, Query(description="With false, `tables` is empty. Read each by the page instead.")] = True,
) -> Response:
    """One part's answer: its headlines, its tables, what it assumed, and the files that would add to it."""
    _required(call, part)

    def written(day: date, answer: Answer) -> Response:
        whole = DeskAnswer(
            as_of=day,
            headlines=list(answer.headlines),
            notes=list(answer.notes),
            wants=[WantedFile(**it._asdict()) for it in answer.wants],
            tables=[DeskRows(**dict(it), rows=list(answer.tables[it.name])) for it in _tables(PARTS[part]) if rows],
        )
        return as_json(whole)

    return await _answer(call, PARTS[part], _options(settings), as_of, written)


@router.get("/desk/{part}/{table}", response_class=Response, responses=formats("csv", "json", "xlsx"))
async def desk_table(
    call: Call,
    part: str,
    table: str,
    settings: Settings = [],  # noqa: B006
    where: Where = [],  # noqa: B006
    q: Search = "",
    or_q: OtherSearches = [],  # noqa: B006
    sum_by: SumBy = "",
    sort: Sort = "",
    form: Annotated[Literal["csv", "json", "xlsx"], Query(alias="format")] = "csv",
    as_of: AsOf = None,
) -> Response:
    """One of a part's tables, as a file. Its last two columns give its day and, in the first row, its assumptions."""
    own, report, options = _required(call, part), _table_named(part, table), _options(settings)
    selection = _selection(report, where, [q, *or_q], sum_by, sort)

    def written(day: date, answer: Answer) -> Response:
        said = [f"{own.counter_party}, as of {day}.", *PARTS[part].assumptions(answer, options)]
        chosen = summed_report(report, selection.sum_by), selection.of(report, answer.tables[table])
        return download(tabular(form, table, *dated(*chosen, day, said)), f"{table}-{day}", form)

    return await _answer(call, PARTS[part], options, as_of, written)


@router.get("/desk/{part}/{table}/rows", response_model=DeskPage)
async def desk_rows(
    call: Call,
    part: str,
    table: str,
    settings: Settings = [],  # noqa: B006
    where: Where = [],  # noqa: B006
    q: Search = "",
    or_q: OtherSearches = [],  # noqa: B006
    sum_by: SumBy = "",
    sort: Sort = "",
    offset: Annotated[int, Query(ge=0)] = 0,
    limit: Limit = 1000,
    as_of: AsOf = None,
) -> Response:
    """A page of one table's rows, or of their sums."""
    _required(call, part)
    report = _table_named(part, table)
    selection = _selection(report, where, [q, *or_q], sum_by, sort)

    def written(_: date, answer: Answer) -> Response:
        rows = selection.of(report, answer.tables[table])
        return as_json(DeskPage(rows=rows[offset : offset + limit], total=len(rows)))

    return await _answer(call, PARTS[part], _options(settings), as_of, written)


def _table_named(part: str, table: str) -> Report:
    if not (report := PARTS[part].tables.get(table)):
        raise Refusal("not_found", f"The part has no such table. It has {', '.join(PARTS[part].tables)}.")
    return report


def _selection(report: Report, where: list[str], texts: list[str], sum_by: str, sort: str) -> Selection:
    """Raises BadInput for a parameter that does not fit the table."""

    def parsed(name: str, parse: Callable[[Report, str], _T], of: Report, text: str) -> _T:
        try:
            return parse(of, text)
        except ValueError as error:
            raise bad(name, f"{text!r}: {error}") from None

    conditions = [parsed("where", condition, report, it) for it in where]
    keys = parsed("sum_by", columns_named, report, sum_by)
    order = parsed("sort", order_named, summed_report(report, keys), sort)
    return Selection(conditions, [it for it in texts if it], keys, order)


def _options(settings: list[str]) -> dict[str, str]:
    if malformed := [it for it in settings if "=" not in it]:
        raise bad("set", f"{malformed[0]!r} is not OPTION=VALUE")
    return {name: text for name, _, text in (it.partition("=") for it in settings)}


def _tables(part: Part) -> list[DeskTable]:
    return [DeskTable(name=name, about=it.about, columns=columns_of(it)) for name, it in part.tables.items()]


class _LastBooks:
    """The books that were last read and their latest answers, so that a page's charts and tables share one reading.

    Services cache what they compute, so only one thread at a time may read them.
    """

    def __init__(self) -> None:
        self.lock, self.version = Lock(), object()
        self.books: Books | None = None
        self.answers = OrderedDict[object, Answer]()

    async def answer(self, books: Books, part: Part, options: dict[str, str]) -> Answer:
        if (question := (part.name, frozenset(options.items()))) not in self.answers:
            self.answers[question] = await part.lazy_answer(books, options)
        self.answers.move_to_end(question)
        if len(self.answers) > _ANSWERS_KEPT:
            self.answers.popitem(last=False)
        return self.answers[question]


_LAST = WeakKeyDictionary[Gateway, _LastBooks]()


async def _answer(
    call: Call, part: Part, options: dict[str, str], as_of: date | None, write: Callable[[date, Answer], Response]
) -> Response:
    """The answer is also written in the study's thread, as a long table would hold up every other request."""

    async def answered(books: Books) -> Response:
        return write(books.day, await _LAST[call.gateway].answer(books, part, options))

    return await of_books(call, as_of, answered)


async def of_books(call: Call, as_of: date | None, work: Callable[[Books], Awaitable[_T]]) -> _T:
    """Run `work` on the desk's books, now or at the end of a past day."""
    last, latest = _LAST.setdefault(call.gateway, _LastBooks()), call.gateway.backend.latest
    version = latest and latest.turn, as_of

    async def answered(journal: Journal) -> _T:
        with last.lock:  # each study has a thread and a loop of its own, so this blocks no other request
            if not last.books or last.version != version:
                last.books = None
                last.answers.clear()
                last.books, last.version = await replayed(journal, as_of), version
            return await work(last.books)

    return await call.study(answered)
