"""The parts of a firm's desk, where the books are one. They are only read, and only by that firm or by its staff."""

from collections.abc import Awaitable, Callable
from datetime import date
from threading import Lock
from typing import Annotated, Literal, TypeVar
from weakref import WeakKeyDictionary

from fastapi import Query, Response
from pydantic import BaseModel

from wattfall_core.events.inputs.desk import DeskOpened
from wattfall_desk.books import Books, replayed
from wattfall_desk.part import Answer, Part
from wattfall_desk.parts import PARTS
from wattfall_gateway import guard
from wattfall_gateway.errors import Refusal, bad
from wattfall_gateway.gateway import Call, Gateway
from wattfall_gateway.routes.shapes import AsOf, Column, Text, as_json, columns_of, download, formats
from wattfall_runtime.ports import Journal
from wattfall_runtime.reports.formats import tabular

_T = TypeVar("_T")
router = guard.router("Desk")
Settings = Annotated[list[Text], Query(alias="set", description="Options of the part, each as `OPTION=VALUE`")]


class DeskTable(BaseModel):
    name: str
    about: str
    columns: list[Column]


class DeskRows(DeskTable):
    rows: list[dict[str, str]]


class DeskPart(BaseModel):
    name: str
    about: str
    options: dict[str, str]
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
    return desk if desk and ("oversee" in call.who.rights or call.who.counter_party == desk.counter_party) else None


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
            options={name: option.about for name, option in it.options.items()},
            tables=_tables(it),
        )
        for it in PARTS.values()
    ]
    return Desk(
        counter_party=own.counter_party, holders=list(own.holders), as_of=call.gateway.market().today, parts=parts
    )


@router.get("/desk/{part}", response_model=DeskAnswer)
async def desk_part(call: Call, part: str, settings: Settings = [], as_of: AsOf = None) -> Response:  # noqa: B006
    """One part's answer: its headlines, its tables, what it assumed, and the files that would add to it."""
    _required(call, part)

    def written(day: date, answer: Answer) -> Response:
        whole = DeskAnswer(
            as_of=day,
            headlines=list(answer.headlines),
            notes=list(answer.notes),
            wants=[WantedFile(**it._asdict()) for it in answer.wants],
            tables=[DeskRows(**dict(it), rows=list(answer.tables[it.name])) for it in _tables(PARTS[part])],
        )
        return as_json(whole)

    return await _answer(call, PARTS[part], settings, as_of, written)


@router.get("/desk/{part}/{table}", response_class=Response, responses=formats("csv", "json", "xlsx"))
async def desk_table(
    call: Call,
    part: str,
    table: str,
    settings: Settings = [],  # noqa: B006
    form: Annotated[Literal["csv", "json", "xlsx"], Query(alias="format")] = "csv",
    as_of: AsOf = None,
) -> Response:
    """One of a part's tables, as a file."""
    _required(call, part)
    if not (report := PARTS[part].tables.get(table)):
        raise Refusal("not_found", f"The part has no such table. It has {', '.join(PARTS[part].tables)}.")

    def written(_: date, answer: Answer) -> Response:
        return download(tabular(form, table, report, answer.tables[table]), table, form)

    return await _answer(call, PARTS[part], settings, as_of, written)


def _tables(part: Part) -> list[DeskTable]:
    return [DeskTable(name=name, about=it.about, columns=columns_of(it)) for name, it in part.tables.items()]


class _LastBooks:
    """The books that were last read, so that a page of parts reads the journal once.

    Services cache what they compute, so only one thread at a time may read them.
    """

    def __init__(self) -> None:
        self.lock, self.version = Lock(), object()
        self.books: Books | None = None


_LAST = WeakKeyDictionary[Gateway, _LastBooks]()


async def _answer(
    call: Call, part: Part, settings: list[str], as_of: date | None, write: Callable[[date, Answer], Response]
) -> Response:
    """The answer is also written in the study's thread, as a long table would hold up every other request."""
    if malformed := [it for it in settings if "=" not in it]:
        raise bad("set", f"{malformed[0]!r} is not OPTION=VALUE")
    options = {name: text for name, _, text in (it.partition("=") for it in settings)}

    async def answered(books: Books) -> Response:
        return write(books.day, await part.answer(books, options))

    return await of_books(call, as_of, answered)


async def of_books(call: Call, as_of: date | None, work: Callable[[Books], Awaitable[_T]]) -> _T:
    """Run `work` on the desk's books, now or at the end of a past day."""
    last, latest = _LAST.setdefault(call.gateway, _LastBooks()), call.gateway.backend.latest
    version = latest and latest.turn, as_of

    async def answered(journal: Journal) -> _T:
        with last.lock:  # each study has a thread and a loop of its own, so this blocks no other request
            if not last.books or last.version != version:
                last.books = None
                last.books, last.version = await replayed(journal, as_of), version
            return await work(last.books)

    return await call.study(answered)
